//! What is kept of each release, and the checksum that holds it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use xxhash_rust::xxh3::Xxh3;

use crate::files::Source;
use crate::game::demo::Demo;
use crate::level::{self, Level};
use crate::testing::project_file;

pub struct Release {
    /// Within `tests/released`.
    pub folder: &'static str,
    checksum: u64,
    /// Its `RULES_VERSION`.
    pub rules: u32,
    /// The fingerprint of its demos under each `RULES_VERSION`, from its own on. Only the last may be changed, and
    /// only until that version is released.
    pub play_by_rules: &'static [u64],
    /// Files in its `levels` folder. Each has a picture of the same stem.
    pub levels: &'static [&'static str],
    /// Those of them that also have a demo of the same stem.
    pub played: &'static [&'static str],
}

pub const RELEASES: [Release; 2] = [V1, V2];

pub const V1: Release = Release {
    folder: "v1",
    checksum: 0xc51b_1c72_1388_9c02,
    rules: 1,
    play_by_rules: &[0x54b0_abff_5ddd_de2e, 0x5b37_4717_aca7_99ca, 0x8e7d_df6f_799a_9dde, 0xe9be_a1ff_c743_cdf7],
    levels: &["courtyard.toml", "foundry.toml", "spire.toml", "showcase.toml", "starter.toml"],
    played: &["courtyard.toml", "foundry.toml", "spire.toml"],
};

pub const V2: Release = Release {
    folder: "v2",
    checksum: 0xc7fc_ede0_378a_0c17,
    rules: 3,
    play_by_rules: &[0x011f_4778_b949_934c, 0x1b13_83b0_674d_2b21],
    levels: &[
        "courtyard.toml",
        "foundry.toml",
        "spire.toml",
        "crypt.toml",
        "citadel.toml",
        "arena.toml",
        "showcase.toml",
        "starter.toml",
        "works.toml",
        "vault.map",
        "gallery.glb",
    ],
    played: &[
        "courtyard.toml",
        "foundry.toml",
        "spire.toml",
        "crypt.toml",
        "citadel.toml",
        "arena.toml",
        "works.toml",
        "vault.map",
        "gallery.glb",
    ],
};

pub fn v1_file(path: &str) -> PathBuf {
    V1.file(path)
}

pub fn v2_file(path: &str) -> PathBuf {
    V2.file(path)
}

impl Release {
    pub fn file(&self, path: &str) -> PathBuf {
        project_file("tests/released").join(self.folder).join(path)
    }

    /// Baked once for all the tests that use it.
    pub fn level(&self, name: &str) -> Arc<Level> {
        static LEVELS: Mutex<BTreeMap<PathBuf, Arc<Level>>> = Mutex::new(BTreeMap::new());
        let load = |path: &PathBuf| {
            Arc::new(level::load(&Source::on_disk(path), &Default::default()).unwrap_or_else(|error| panic!("{error}")))
        };
        let mut levels = LEVELS.lock().unwrap_or_else(PoisonError::into_inner);
        levels.entry(self.file("levels").join(name)).or_insert_with_key(load).clone()
    }

    pub fn demo_of(&self, level: &str) -> Demo {
        Demo::load(&Source::on_disk(self.file("levels").join(level).with_extension("demo"))).unwrap()
    }
}

fn hash_folder(folder: &Path, hasher: &mut Xxh3) {
    let mut paths: Vec<PathBuf> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        hasher.update(path.file_name().unwrap().as_encoded_bytes());
        if path.is_dir() { hash_folder(&path, hasher) } else { hasher.update(&std::fs::read(&path).unwrap()) }
    }
}

#[test]
fn released_files_are_never_rewritten() {
    for release in RELEASES {
        let mut hasher = Xxh3::new();
        hash_folder(&release.file(""), &mut hasher);
        let found = hasher.digest();
        assert!(found == release.checksum, "{} has changed: its checksum is {found:#018x}", release.folder);
    }
}
