//! Loads levels on a thread of their own, so that the window goes on drawing the old one meanwhile.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use super::watcher::Watcher;
use crate::app::loader::Loader;
use crate::files::Source;
use crate::level::{Level, LevelError};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Start,
    /// The player stays where they are.
    Reload,
}

struct Job {
    thread: JoinHandle<Result<Arc<Level>, LevelError>>,
    purpose: Purpose,
}

pub struct Loaded {
    pub level: Arc<Level>,
    pub purpose: Purpose,
}

pub struct BackgroundLoader {
    loader: Loader,
    watcher: Watcher,
    job: Option<Job>,
}

impl BackgroundLoader {
    pub fn new(loader: Loader, current: &Level) -> Self {
        Self { loader, watcher: Watcher::new(current.files()), job: None }
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    pub fn start(&mut self, source: Source, purpose: Purpose) {
        let loader = self.loader.clone();
        // A frame needs every thread of the common pool, so baking has a pool of its own.
        let thread = std::thread::spawn(move || {
            match rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build() {
                Ok(pool) => pool.install(|| loader.load(&source)),
                Err(_) => loader.load(&source),
            }
        });
        self.job = Some(Job { thread, purpose });
    }

    /// Takes these files as they now are, since it was the game that saved them.
    pub fn follow_afresh(&mut self, files: Vec<PathBuf>) {
        self.watcher = Watcher::new(files);
    }

    /// The same as [`Self::watch`], but it only says so.
    pub fn has_changed(&mut self, elapsed: f32) -> bool {
        self.watcher.has_changed(elapsed)
    }

    /// Starts to load the `current` level again if its files have been saved.
    pub fn watch(&mut self, current: &Level, elapsed: f32) {
        if !self.is_busy() && self.watcher.has_changed(elapsed) {
            self.start(current.source.clone(), Purpose::Reload);
        }
    }

    /// A level that has finished loading, whose files are followed from now on. If it is broken this says why, and the
    /// file at fault is followed along with those of the `current` level.
    pub fn finish(&mut self, current: &Level) -> Option<Result<Loaded, String>> {
        let Job { thread, purpose } = self.job.take_if(|job| job.thread.is_finished())?;
        Some(match thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Ok(level) => {
                self.watcher.follow(level.files());
                Ok(Loaded { level, purpose })
            }
            Err(error) => {
                let fault = error.to_string();
                self.watcher.follow(current.files().into_iter().chain(error.culprit).collect());
                Err(fault)
            }
        })
    }
}
