//! The kinds of enemy. A new one is a row of [`BREEDS`] and a function in [`figures`].

mod builder;
mod figures;
pub mod parts;

pub use builder::{Figure, Paints, Posture};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Attack {
    /// Shots of plasma, each this many degrees to the side.
    Volley { speed: f32, sides: &'static [f32] },
    /// Takes this much health from a player that it reaches.
    Bite(i32),
    /// A shot that blows a crater. It is fired at cover too.
    Shell { speed: f32 },
}

#[derive(Debug)]
pub struct Breed {
    pub name: &'static str,
    pub figure: fn(&Posture) -> Figure,
    pub color: u32,
    pub flies: bool,
    /// Of its middle above its feet, or the spot that it starts over. In metres.
    pub height: f32,
    /// Its trunk is within this many metres of its middle, and none of it is beyond `span`.
    pub reach: f32,
    pub span: f32,
    pub health: i32,
    /// Metres a second.
    pub speed: f32,
    /// The distance that it likes to fight from.
    pub range: f32,
    /// Ticks between attacks, at the least.
    pub reload: u32,
    pub attack: Attack,
    /// When it dies it becomes two of these, which join up again if they are left to.
    pub halves: Option<&'static str>,
    /// If it has a heart of this radius, only that can be hurt, and its body has to be carved away first.
    pub heart: Option<f32>,
    /// What it is worth in an arena.
    pub points: u32,
}

impl PartialEq for Breed {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

const STOMPER: Breed = Breed {
    name: "stomper",
    figure: figures::stomper,
    color: 0xd8413a,
    flies: false,
    height: 1.15,
    reach: 1.6,
    span: 1.8,
    health: 110,
    speed: 2.6,
    range: 4.5,
    reload: 250,
    attack: Attack::Volley { speed: 10.5, sides: &[-9.0, 0.0, 9.0] },
    halves: None,
    heart: None,
    points: 30,
};

const SINGLE_SHOT: Attack = Attack::Volley { speed: 14.0, sides: &[0.0] };

/// The first is what a level gets if it names none.
#[rustfmt::skip]
pub static BREEDS: [Breed; 7] = [
    Breed { name: "drifter", figure: figures::drifter, color: 0x8a4fe0, flies: true, height: 1.3, health: 40,
        speed: 3.2, range: 9.0, reload: 170, attack: SINGLE_SHOT, points: 15, ..STOMPER },
    STOMPER,
    Breed { name: "sentry", figure: figures::sentry, color: 0x3a8fb8, height: 1.1, health: 30, range: 8.0,
        attack: SINGLE_SHOT, points: 10, ..STOMPER },
    Breed { name: "rusher", figure: figures::rusher, color: 0xf0a020, height: 0.7, health: 30, speed: 6.2,
        range: 0.0, reload: 100, attack: Attack::Bite(9), points: 15, ..STOMPER },
    Breed { name: "splitter", figure: figures::splitter, color: 0x58c840, height: 0.8, health: 70, speed: 2.2,
        attack: Attack::Volley { speed: 9.0, sides: &[-4.0, 4.0] }, halves: Some("splinter"), points: 20, ..STOMPER },
    Breed { name: "splinter", figure: figures::splinter, color: 0x58c840, height: 0.5, health: 20, speed: 4.0,
        range: 0.0, reload: 110, attack: Attack::Bite(5), points: 5, ..STOMPER },
    Breed { name: "warden", figure: figures::warden, color: 0x9a7458, flies: true, height: 4.5, reach: 2.8,
        span: 5.4, health: 700, speed: 1.8, range: 14.0, reload: 260, attack: Attack::Shell { speed: 13.0 }, heart: Some(1.0),
        points: 300, ..STOMPER },
];

pub fn named(name: &str) -> Option<&'static Breed> {
    BREEDS.iter().find(|breed| breed.name == name)
}

impl Breed {
    /// The kind that two of these join into.
    pub fn whole(&self) -> Option<&'static Self> {
        BREEDS.iter().find(|breed| breed.halves == Some(self.name))
    }
}
