//! What a player can ask for in one tick.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Weapon {
    Blaster,
    Launcher,
    Foamer,
}

impl Weapon {
    pub fn next(self) -> Self {
        match self {
            Self::Blaster => Self::Launcher,
            Self::Launcher => Self::Foamer,
            Self::Foamer => Self::Blaster,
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

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Difficulty {
    Easy,
    #[default]
    Normal,
    Hard,
}

impl Difficulty {
    /// What the player's wounds are multiplied by.
    pub fn harm(self) -> f32 {
        [0.5, 1.0, 1.6][self as usize]
    }

    /// The same for the speed of enemies' shots.
    pub fn pace(self) -> f32 {
        [0.8, 1.0, 1.3][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["easy", "normal", "hard"][self as usize]
    }
}
