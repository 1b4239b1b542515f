//! The levels and meshes that are compiled into the binary.

use crate::files::{Embedded, Source, Store};

/// The campaign in order, then the arena and the showcase.
pub const NAMES: [&str; 8] = ["courtyard", "foundry", "spire", TITLE, "crypt", FINALE, ARENA, "showcase"];
#[cfg(test)]
pub const CAMPAIGN: usize = 6;
pub const FINALE: &str = "citadel";
pub const ARENA: &str = "arena";
/// The title screen flies along its bench path.
pub const TITLE: &str = "chasm";

/// What `--new` writes.
pub const STARTER: &str = include_str!("../../levels/starter.toml");

macro_rules! embed {
    ($($name:literal from $path:literal),* $(,)?) => {
        &[$(Embedded { path: $name, bytes: include_bytes!(concat!("../../", $path)) }),*]
    };
}

/// Meshes go by the paths that the level files use for them.
const FILES: &[Embedded] = embed![
    "courtyard" from "levels/courtyard.toml",
    "foundry" from "levels/foundry.toml",
    "spire" from "levels/spire.toml",
    "chasm" from "levels/chasm.toml",
    "crypt" from "levels/crypt.toml",
    "citadel" from "levels/citadel.toml",
    "arena" from "levels/arena.toml",
    "showcase" from "levels/showcase.toml",
    "../assets/arch.obj" from "assets/arch.obj",
    "../assets/bridge.obj" from "assets/bridge.obj",
    "../assets/crucible.obj" from "assets/crucible.obj",
    "../assets/island.obj" from "assets/island.obj",
    "../assets/knot.obj" from "assets/knot.obj",
    "../assets/wall.obj" from "assets/wall.obj",
    "../assets/column.obj" from "assets/column.obj",
    "../assets/slab.obj" from "assets/slab.obj",
    "../assets/masonry.mtl" from "assets/masonry.mtl",
    "../assets/ashlar.png" from "assets/ashlar.png",
    "../assets/flags.png" from "assets/flags.png",
    "../assets/stairs.obj" from "assets/stairs.obj",
];

pub fn source(name: &str) -> Option<Source> {
    let name = NAMES.iter().find(|known| known.eq_ignore_ascii_case(name))?;
    Some(Source { store: Store::Binary(FILES), path: name.into() })
}
