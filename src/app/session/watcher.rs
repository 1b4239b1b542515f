//! Notices when a level's files are saved. Polling a handful of paths is cheap, and unlike change notifications it
//! is not fooled by editors that save by renaming.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

const POLL_SECONDS: f32 = 0.15;

#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    modified: SystemTime,
    length: u64,
}

fn stamp(path: &Path) -> Option<Stamp> {
    let metadata = path.metadata().ok()?;
    Some(Stamp { modified: metadata.modified().ok()?, length: metadata.len() })
}

struct Watched {
    path: PathBuf,
    stamp: Option<Stamp>,
}

#[derive(Default)]
pub struct Watcher {
    files: Vec<Watched>,
    since_poll: f32,
    /// A change was seen at the last poll, and may still be being written.
    is_unsettled: bool,
}

impl Watcher {
    pub fn new(paths: Vec<PathBuf>) -> Self {
        let mut watcher = Self::default();
        watcher.follow(paths);
        watcher
    }

    /// Files already followed keep their stamps, so that a save made during a load is still noticed.
    pub fn follow(&mut self, paths: Vec<PathBuf>) {
        let watched = |path: PathBuf| {
            let known = self.files.iter().find(|file| file.path == path);
            Watched { stamp: known.map_or_else(|| stamp(&path), |file| file.stamp), path }
        };
        self.files = paths.into_iter().map(watched).collect();
    }

    /// True once, when files have changed and then stayed as they are for one poll.
    pub fn has_changed(&mut self, elapsed: f32) -> bool {
        self.since_poll += elapsed;
        if self.since_poll < POLL_SECONDS {
            return false;
        }
        self.since_poll = 0.0;
        let mut is_changing = false;
        for file in &mut self.files {
            let now = stamp(&file.path);
            is_changing |= std::mem::replace(&mut file.stamp, now) != now;
        }
        std::mem::replace(&mut self.is_unsettled, is_changing) && !is_changing
    }
}
