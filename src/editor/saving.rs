//! Where a level's text comes from, and where it is saved. Only a file that is as it was last seen is ever replaced.

use std::path::{Path, PathBuf};

use super::draft::Field;
use super::spelling::Spelling;
use crate::files::{Durability, FileError, Source, Store, unwritable, write_atomically};
use crate::level::{Level, MAX_FILE_BYTES, is_imported};

/// How a built-in level names the files that it uses.
const BUILT_IN_ASSETS: &str = "../assets/";

/// `STEM.toml`, or else the first of `STEM-2.toml` and so on that is not taken.
fn free_name(beside: &Path, suffix: &str) -> PathBuf {
    let stem = beside.file_stem().unwrap_or_default().to_string_lossy();
    let number = |number: u64| if number == 1 { String::new() } else { format!("-{number}") };
    let mut names = (1..).map(|it| beside.with_file_name(format!("{stem}{suffix}{}.toml", number(it))));
    names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

pub struct Home {
    /// What the text is read as: the names in it are from here.
    pub source: Source,
    pub path: PathBuf,
    /// The bytes that were last seen there. `None` if it is a file that has yet to be made.
    seen: Option<Vec<u8>>,
    spelling: Spelling,
    /// The folder that a built-in level's copy looks for its meshes and images in.
    assets: Option<PathBuf>,
}

pub struct Saved {
    /// Why it was not saved to the file that it came from.
    pub detour: Option<FileError>,
}

impl Home {
    /// Also returns the text. That of a model or a map is a new one, which builds on it. A built-in level's copy goes in
    /// the `working` folder.
    pub fn of(level: &Level, working: &Path) -> Result<(Self, String), FileError> {
        let source = level.source.clone();
        if is_imported(&source) {
            let (path, name) = (free_name(&source.path, ""), source.path.file_name().unwrap_or_default());
            let base = Field::text("base", &name.to_string_lossy()).value;
            let scale = level.base_scale().map(|scale| format!("base_scale = {scale}\n")).unwrap_or_default();
            let home =
                Self { source: Source::on_disk(&path), path, seen: None, spelling: Spelling::default(), assets: None };
            return Ok((home, format!("version = 1\nbase = {base}\n{scale}")));
        } else if !source.is_file() {
            return Err(source.error("it is no longer an ordinary file, so it cannot be edited"));
        }
        let bytes = source.read(MAX_FILE_BYTES)?;
        let (spelling, text) = Spelling::of(&bytes);
        if let Store::Disk = source.store {
            return Ok((
                Self { path: source.path.clone(), source, seen: Some(bytes.into_owned()), spelling, assets: None },
                text,
            ));
        }
        let path = free_name(&working.join(&source.path), "");
        let folder = format!("{}-assets/", path.file_stem().unwrap_or_default().to_string_lossy());
        let assets = text.contains(BUILT_IN_ASSETS).then(|| path.with_file_name(&folder));
        Ok((Self { source, path, seen: None, spelling, assets }, text.replace(BUILT_IN_ASSETS, &folder)))
    }

    /// Has the next save leave the file alone, since the text was made from another version of it.
    pub fn distrust(&mut self) {
        self.seen.iter_mut().for_each(Vec::clear);
    }

    fn write_assets(&self) -> Result<(), FileError> {
        let (Store::Binary(files), Some(folder)) = (self.source.store, &self.assets) else { return Ok(()) };
        for file in files {
            let copy = file.path.strip_prefix(BUILT_IN_ASSETS).map(|name| folder.join(name));
            if let Some(copy) = copy.filter(|copy| !copy.exists()) {
                write_atomically(&copy, file.bytes, Durability::Synced)?;
            }
        }
        Ok(())
    }

    /// The file at `path` has to be missing, or to hold the `expected` bytes.
    fn write(&mut self, text: &str, path: PathBuf, expected: Option<&[u8]>) -> Result<(), FileError> {
        let found = std::fs::read(&path).ok();
        if found.is_some() && found.as_deref() != expected {
            return Err(FileError::new(&path, "it has changed on disk, and was left as it is"));
        }
        self.write_assets()?;
        let bytes = self.spelling.spell(text);
        if found.as_ref() != Some(&bytes) {
            // Replacing a file takes only the right to write its folder.
            if path.metadata().is_ok_and(|file| file.permissions().readonly()) {
                return Err(unwritable(&path, "it is read-only"));
            }
            write_atomically(&path, &bytes, Durability::Synced)?;
        }
        (self.source, self.path, self.seen) = (Source::on_disk(&path), path, Some(bytes));
        Ok(())
    }

    /// If its own file will not do, it moves to a new one beside that.
    pub fn save(&mut self, text: &str) -> Result<Saved, FileError> {
        let Err(cause) = self.write(text, self.path.clone(), self.seen.clone().as_deref()) else {
            return Ok(Saved { detour: None });
        };
        match self.write(text, free_name(&self.path, "-edited"), None) {
            Ok(()) => Ok(Saved { detour: Some(cause) }),
            Err(_) => Err(cause),
        }
    }
}
