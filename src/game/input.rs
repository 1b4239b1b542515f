//! What a player can ask for in one tick.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weapon {
    Blaster,
    Launcher,
}

impl Weapon {
    pub fn other(self) -> Self {
        match self {
            Self::Blaster => Self::Launcher,
            Self::Launcher => Self::Blaster,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Input {
    /// From -1 to 1.
    pub forward: f32,
    pub right: f32,
    /// Degrees added to yaw and to pitch.
    pub turn: f32,
    pub look: f32,
    pub jump: bool,
    pub fire: bool,
    pub weapon: Option<Weapon>,
    /// Starts the level afresh before the tick.
    pub restart: bool,
}
