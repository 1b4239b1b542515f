//! Copies of unsaved work, which outlast a crash. Each visit to the editor keeps its own, so none overwrites another's.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::files::{Durability, FileError, Source, Store, write_atomically};

/// Work that an earlier visit left unsaved.
pub struct Leftover {
    pub path: PathBuf,
    pub text: String,
    /// A hash of the saved text that it was made from.
    pub parent: u64,
}

pub struct Recovery {
    folder: Option<PathBuf>,
    /// The start of the names of this level's copies.
    prefix: String,
    own: Option<PathBuf>,
}

impl Recovery {
    /// Copies are kept within the folder of the settings.
    pub fn new(level: &Source, settings: Option<&Path>) -> Self {
        let whole = level.path.canonicalize().ok().filter(|_| matches!(level.store, Store::Disk));
        let hash = xxh3_64(whole.as_ref().unwrap_or(&level.path).as_os_str().as_encoded_bytes());
        let stem = String::from_iter(level.path.file_stem().unwrap_or_default().to_string_lossy().chars().take(32));
        Self {
            folder: settings.map(|it| it.join("recovery")),
            prefix: format!("{stem}-{:08x}-", hash as u32),
            own: None,
        }
    }

    /// The newest, if there are several.
    pub fn leftover(&self) -> Option<Leftover> {
        let entries = std::fs::read_dir(self.folder.as_ref()?).ok()?.flatten();
        let read = |entry: std::fs::DirEntry| {
            let name = entry.file_name().into_string().ok().filter(|_| Some(entry.path()) != self.own)?;
            let parent = u64::from_str_radix(name.strip_prefix(&self.prefix)?.split_once('-')?.0, 16).ok()?;
            let text = std::fs::read_to_string(entry.path()).ok()?;
            Some((entry.metadata().ok()?.modified().ok()?, Leftover { path: entry.path(), text, parent }))
        };
        entries.filter_map(read).max_by_key(|(time, _)| *time).map(|(_, leftover)| leftover)
    }

    /// Keeps a `text` that was made from a saved one with the hash `parent`, and says where.
    pub fn keep(&mut self, text: &str, parent: u64) -> Result<&Path, FileError> {
        let folder = self.folder.as_ref().ok_or(FileError::new(Path::new("recovery"), "there is no home folder"))?;
        let mut names = (1_u64..).map(|number| folder.join(format!("{}{parent:x}-{number}.toml", self.prefix)));
        let path = self.own.get_or_insert_with(|| names.find(|path| !path.exists()).unwrap_or_default());
        write_atomically(path, text.as_bytes(), Durability::Cached)?;
        Ok(path)
    }

    pub fn own_copy(&self) -> Option<&Path> {
        self.own.as_deref()
    }

    pub fn forget(&mut self) {
        self.own.take().map(std::fs::remove_file);
    }
}
