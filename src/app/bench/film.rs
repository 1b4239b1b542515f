//! `--film`: a folder of numbered pictures.

use std::fs::File;
use std::path::PathBuf;

use crate::app::picture::write_png;
use crate::files::{FileError, unwritable};
use crate::render::Image;

pub struct Film {
    folder: PathBuf,
}

impl Film {
    /// Makes the folder and tries writing in it, so that a bad one is known before any frame is timed.
    pub fn create(folder: PathBuf, frames: usize) -> Result<Self, FileError> {
        if folder.exists() && !folder.is_dir() {
            return Err(FileError::new(&folder, "this is a file; `--film` needs a folder"));
        }
        let tried = std::fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder));
        tried.map_err(|error| unwritable(&folder, error))?;
        let film = Self { folder };
        // A video encoder would run on into them, but they are the user's to delete.
        if let leftover = film.path_of(frames)
            && leftover.exists()
        {
            eprintln!("warning: {}: this frame and any after it are left from a longer film", leftover.display());
        }
        Ok(film)
    }

    fn path_of(&self, frame: usize) -> PathBuf {
        self.folder.join(format!("{frame:05}.png"))
    }

    /// Done when it returns: encoding in the background would take a core from the next timed frame.
    pub fn save(&self, frame: usize, image: &Image) -> Result<(), FileError> {
        let path = self.path_of(frame);
        let file = File::create(&path).map_err(|error| unwritable(&path, error))?;
        write_png(file, image).map_err(|error| unwritable(&path, error))
    }
}
