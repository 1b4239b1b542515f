//! How a game is going.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Playing,
    Won,
    Lost,
}

/// Why a game was lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    Death,
    /// The exit has fallen out of the world.
    Exit,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub kills: u32,
    pub secrets: u32,
    pub deaths: u32,
    /// These two are for an arena.
    pub score: u32,
    pub waves: u32,
}
