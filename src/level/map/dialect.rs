//! The games that a map can have been made for. They give the same flags different meanings.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    /// Our own maps are in this one.
    Quake,
    Quake2,
    Quake3,
    HalfLife,
}

/// Words that only one game's maps have.
const TELLTALES: [(&str, Dialect); 9] = [
    ("patchDef", Dialect::Quake3),
    ("\"light_environment\"", Dialect::HalfLife),
    ("\"light_spot\"", Dialect::HalfLife),
    ("\"multi_manager\"", Dialect::HalfLife),
    ("\"rendermode\"", Dialect::HalfLife),
    ("\"target_changelevel\"", Dialect::Quake2),
    ("\"target_speaker\"", Dialect::Quake2),
    ("\"monster_soldier", Dialect::Quake2),
    ("\"ammo_bullets\"", Dialect::Quake2),
];

impl Dialect {
    /// TrenchBroom names the game in a comment at the top. Without that, it goes by the classes.
    pub fn of(text: &str) -> Self {
        let named = text.lines().take(4).find_map(|line| line.trim().strip_prefix("// Game:"));
        match named.map(|name| name.trim().to_lowercase()).as_deref() {
            Some("quake" | "conefire" | "hexen 2") => Self::Quake,
            Some("quake 2" | "daikatana" | "kingpin" | "heretic 2" | "d-day: normandy") => Self::Quake2,
            Some("quake 3") => Self::Quake3,
            Some("half-life") => Self::HalfLife,
            _ => TELLTALES.iter().find(|telltale| text.contains(telltale.0)).map_or(Self::Quake, |telltale| telltale.1),
        }
    }

    pub fn has_skill_flags(self) -> bool {
        matches!(self, Self::Quake | Self::Quake2)
    }
}
