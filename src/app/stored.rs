//! What is kept between runs: the player's settings and best times, each a versioned TOML file.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml_edit::DocumentMut;

use crate::files::{Durability, FileError, MEGABYTE, Source, unwritable, write_atomically};
use crate::game::Difficulty;
use crate::platform::Bindings;
use crate::render::{Occlusion, Settings};

const VERSION: i64 = 1;
pub const SENSITIVITY: RangeInclusive<f64> = 0.1..=5.0;
pub const FOV: RangeInclusive<u32> = 40..=110;
pub const RENDER_SCALE: RangeInclusive<u32> = 25..=100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Quality {
    Low,
    Medium,
    High,
}

impl Quality {
    pub fn applied_to(self, settings: Settings) -> Settings {
        let occlusion = if self == Self::High { Occlusion::Taps } else { Occlusion::Off };
        let (is_low, off_if) = (self == Self::Low, |is_off: bool| is_off.then_some(false));
        Settings {
            occlusion,
            shadows: !is_low,
            antialias: !is_low,
            indirect: off_if(is_low),
            reflections: off_if(self != Self::High),
            smoke: !is_low,
            ..settings
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Preferences {
    pub sensitivity: f64,
    pub invert_look: bool,
    pub fov: u32,
    /// Per cent, as is `render_scale`.
    pub volume: u32,
    pub quality: Quality,
    /// Frames a second; 0 for no cap.
    pub frame_cap: u32,
    pub render_scale: u32,
    pub auto_scale: bool,
    pub fullscreen: bool,
    pub frame_counter: bool,
    pub difficulty: Difficulty,
    pub bindings: Bindings,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            sensitivity: 1.0,
            invert_look: false,
            fov: 60,
            volume: 80,
            quality: Quality::High,
            frame_cap: 120,
            render_scale: 100,
            auto_scale: true,
            fullscreen: false,
            frame_counter: false,
            difficulty: Difficulty::Normal,
            bindings: Bindings::default(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BestTimes {
    /// Times under the first rules, in ticks, by a built-in level's name or a level file's full path. They are kept,
    /// but are not ranked against newer ones.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub ticks: BTreeMap<String, u64>,
    /// Ticks, or an arena's score, by the same name with the rules and the difficulty after it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub best: BTreeMap<String, u64>,
}

pub trait Content: Default + Serialize + DeserializeOwned {
    const FILE: &str;

    /// What is wrong with values that are well formed.
    fn fault(&self) -> Option<String> {
        None
    }
}

impl Content for BestTimes {
    const FILE: &str = "times.toml";
}

impl Content for Preferences {
    const FILE: &str = "settings.toml";

    fn fault(&self) -> Option<String> {
        fn outside<T: PartialOrd + std::fmt::Display>(key: &str, value: T, range: RangeInclusive<T>) -> Option<String> {
            (!range.contains(&value)).then(|| format!("`{key}` must be from {} to {}", range.start(), range.end()))
        }
        outside("sensitivity", self.sensitivity, SENSITIVITY)
            .or(outside("fov", self.fov, FOV))
            .or(outside("volume", self.volume, 0..=100))
            .or(outside("frame_cap", self.frame_cap, 0..=1000))
            .or(outside("render_scale", self.render_scale, RENDER_SCALE))
    }
}

/// A value and the file that it lives in.
#[derive(Default)]
pub struct Stored<T> {
    pub value: T,
    path: Option<PathBuf>,
    /// The value as it last stood in the file, so that only what has changed is written.
    saved: DocumentMut,
}

fn read<T: Content>(path: &Path) -> Result<(T, DocumentMut), FileError> {
    let source = Source::on_disk(path);
    let text = source.read_text(MEGABYTE)?;
    let document: DocumentMut = text.parse().map_err(|error| source.error(error))?;
    let cause = match document.get("version").and_then(toml_edit::Item::as_integer) {
        Some(1..=VERSION) => None,
        Some(version) if version > VERSION => Some("it is from a newer conefire"),
        _ => Some("it needs the line `version = 1`"),
    };
    cause.map_or(Ok(()), |cause| Err(source.error(cause)))?;
    let mut table: toml::Table = text.parse().map_err(|error| source.error(error))?;
    table.remove("version");
    let value: T = table.try_into().map_err(|error| source.error(error.to_string().trim().replace('\n', " ")))?;
    value.fault().map_or(Ok((value, document)), |cause| Err(source.error(cause)))
}

fn document_of(value: &impl Serialize) -> DocumentMut {
    toml::to_string(value).ok().and_then(|text| format!("version = {VERSION}\n{text}").parse().ok()).unwrap_or_default()
}

/// Copies into `file` the values of `new` that differ from `old`, keeping the comments round them.
fn merge(file: &mut dyn toml_edit::TableLike, old: Option<&dyn toml_edit::TableLike>, new: &dyn toml_edit::TableLike) {
    for (key, item) in new.iter() {
        let before = old.and_then(|old| old.get(key));
        match (file.get_mut(key), item.as_table_like()) {
            (Some(ours), Some(table)) => ours
                .as_table_like_mut()
                .into_iter()
                .for_each(|ours| merge(ours, before.and_then(|b| b.as_table_like()), table)),
            _ if before.is_some_and(|before| before.to_string() == item.to_string()) => {}
            (Some(toml_edit::Item::Value(ours)), None) => {
                let decor = ours.decor().clone();
                *ours = item.as_value().unwrap_or(ours).clone();
                *ours.decor_mut() = decor;
            }
            _ => _ = file.insert(key, item.clone()),
        }
    }
}

impl<T: Content> Stored<T> {
    /// A broken file gives the defaults and a warning, and is never written over.
    pub fn load(folder: Option<&Path>, warnings: &mut Vec<String>) -> Self {
        let path = folder.map(|folder| folder.join(T::FILE));
        let value = match path.as_deref().filter(|path| path.exists()).map(read::<T>) {
            Some(Ok((value, _))) => value,
            Some(Err(error)) => {
                warnings.push(format!(
                    "warning: {}\nThe file is kept as it is, and defaults are used.",
                    error.to_string().trim()
                ));
                return Self::default();
            }
            None => T::default(),
        };
        Self { saved: document_of(&value), value, path }
    }

    /// Writes what has changed, leaving the rest of the file as its owner has it, even if they edited it meanwhile.
    pub fn save(&mut self) -> Result<(), FileError> {
        let Some(path) = &self.path else { return Ok(()) };
        let new = document_of(&self.value);
        let mut file = new.clone();
        if path.exists() {
            if new.to_string() == self.saved.to_string() {
                return Ok(());
            }
            file = read::<T>(path).map_err(|error| unwritable(path, error.cause))?.1;
            merge(file.as_table_mut(), Some(self.saved.as_table()), new.as_table());
        }
        write_atomically(path, file.to_string().as_bytes(), Durability::Synced)?;
        self.saved = new;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::platform::{Action, Control};

    fn load(folder: &Path) -> (Stored<Preferences>, Vec<String>) {
        let mut warnings = Vec::new();
        (Stored::load(Some(folder), &mut warnings), warnings)
    }

    #[test]
    fn saving_keeps_comments_and_bindings() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.toml");
        std::fs::write(
            &path,
            "\u{feff}version = 1\r\nfov = 75 # wide\r\nsensitivity = 2\r\n[bindings]\r\nforward = ['z']\r\n",
        )
        .unwrap();
        let (mut stored, warnings) = load(folder.path());
        assert_eq!((stored.value.fov, stored.value.sensitivity, warnings.len()), (75, 2.0, 0));
        assert_eq!(stored.value.bindings.controls(Action::Forward), [Control::Key(minifb::Key::Z)]);
        assert_eq!(stored.value.bindings.controls(Action::Back), [Control::Key(minifb::Key::S)]);
        (stored.value.fov, stored.value.volume) = (90, 10);
        stored.save().unwrap();
        assert!(std::fs::read_to_string(&path).unwrap().contains("fov = 90 # wide"));
        assert_eq!(load(folder.path()).0.value, stored.value);
    }

    #[test]
    fn the_first_release_s_settings_and_times_open_whole() {
        let folder = crate::released::v1_file("config");
        let (Stored { value, .. }, mut warnings) = load(&folder);
        let Preferences { sensitivity, invert_look, fov, volume, quality, frame_cap, render_scale, .. } = value;
        assert_eq!((sensitivity, invert_look, fov, volume), (1.7, true, 75, 35));
        assert_eq!((quality, frame_cap, render_scale, value.auto_scale), (Quality::Medium, 144, 80, false));
        assert_eq!(value.bindings.controls(Action::Left), [Control::Key(minifb::Key::Q)]);
        assert_eq!(value.bindings.controls(Action::SwapWeapon).len(), 4);
        let times = Stored::<BestTimes>::load(Some(&folder), &mut warnings).value.ticks;
        assert_eq!((times["courtyard"], times["/levels/my level.toml"], warnings), (4321, 987, Vec::new()));
    }

    #[test]
    fn the_second_release_s_settings_open_whole() {
        use minifb::Key;
        let folder = crate::released::v2_file("config");
        let (Stored { value, .. }, warnings) = load(&folder);
        let Preferences { sensitivity, invert_look, fov, volume, quality, frame_cap, render_scale, .. } = value;
        assert_eq!((sensitivity, invert_look, fov, volume, warnings), (1.3, true, 80, 50, Vec::new()));
        assert_eq!((quality, frame_cap, render_scale, value.auto_scale), (Quality::Low, 144, 75, false));
        assert_eq!((value.fullscreen, value.difficulty), (true, Difficulty::Hard));
        assert_eq!(value.bindings.controls(Action::Forward), [Control::Place(Key::E)]);
        assert_eq!(value.bindings.controls(Action::Foam), [Control::Place(Key::Key4)]);
        assert_eq!(value.bindings.controls(Action::Screenshot), [Control::Key(Key::F9)]);

        // Every control in the file does what the file says, and nothing else.
        let file: toml::Table = std::fs::read_to_string(folder.join("settings.toml")).unwrap().parse().unwrap();
        let written: BTreeMap<Action, Vec<Control>> = file["bindings"].clone().try_into().unwrap();
        assert_eq!(written.len(), 24);
        for (action, controls) in written {
            assert_eq!(value.bindings.controls(action), controls);
            assert!(controls.iter().all(|&control| value.bindings.actions(control).eq([action])), "{action:?}");
        }
    }

    #[test]
    fn the_second_release_s_times_open_whole() {
        let mut warnings = Vec::new();
        let times = Stored::<BestTimes>::load(Some(&crate::released::v2_file("config")), &mut warnings).value;
        let best =
            |level: &str, difficulty: Difficulty| times.best[&format!("{level}, rules 3, {}", difficulty.name())];
        assert_eq!(best("arena", Difficulty::Hard), 0);
        assert_eq!([Difficulty::Easy, Difficulty::Hard].map(|at| best("/tmp/levels/works.toml", at)), [1154; 2]);
        assert_eq!(best("/tmp/levels/vault.map", Difficulty::Easy), 809);
        assert_eq!((times.best.len(), times.ticks["courtyard"], warnings), (4, 4321, Vec::new()));
    }

    #[test]
    fn the_first_save_writes_everything() {
        let folder = tempfile::tempdir().unwrap();
        load(folder.path()).0.save().unwrap();
        let text = std::fs::read_to_string(folder.path().join("settings.toml")).unwrap();
        assert!(text.starts_with("version = 1\n") && text.contains("blaster = [\"Place1\"]"), "{text}");
        assert_eq!(read::<Preferences>(&folder.path().join("settings.toml")).unwrap().0, Preferences::default());
    }

    #[test]
    fn a_broken_file_is_reported_and_kept() {
        let cases = [
            ("version = 1\nfov = ", "line 2"),
            ("version = 2", "newer"),
            ("fov = 70", "version"),
            ("version = 1\nsensitivity = nan", "sensitivity"),
            ("version = 1\nfoo = 1", "foo"),
            ("version = 1\n[bindings]\njump = ['Spaec']", "Spaec"),
        ];
        for (text, cause) in cases {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("settings.toml");
            std::fs::write(&path, text).unwrap();
            let (mut stored, warnings) = load(folder.path());
            assert!(warnings[0].contains("settings.toml") && warnings[0].contains(cause), "{warnings:?}");
            assert_eq!(stored.value, Preferences::default());
            stored.value.fov = 80;
            stored.save().unwrap();
            assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
        }
    }
}
