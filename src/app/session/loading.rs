//! Loads levels on a thread of their own, so that the window goes on drawing the old one meanwhile.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::menus::Page;
use super::{Session, Tape};
use crate::files::Source;
use crate::game::Game;
use crate::level::{Level, LevelError};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Start,
    /// The player stays where they are.
    Reload,
}

pub struct Loading {
    thread: JoinHandle<Result<Arc<Level>, LevelError>>,
    purpose: Purpose,
}

impl Session {
    pub(super) fn load(&mut self, source: Source, purpose: Purpose) {
        let loader = self.loader.clone();
        // A frame needs every thread of the common pool, so baking has a pool of its own.
        let thread = std::thread::spawn(move || {
            match rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build() {
                Ok(pool) => pool.install(|| loader.load(&source)),
                Err(_) => loader.load(&source),
            }
        });
        self.loading = Some(Loading { thread, purpose });
    }

    /// A demo holds one level as it was, so it stops when that changes.
    fn stop_tape(&mut self) {
        self.tape = match std::mem::replace(&mut self.tape, Tape::None) {
            Tape::Recording(demo) => {
                self.announce("the recording ends here, because the level has changed".into());
                Tape::Recorded(demo)
            }
            Tape::Replaying(_) | Tape::Title(_) => Tape::None,
            tape => tape,
        };
    }

    #[cfg(test)]
    pub(super) fn wait_for_loading(&mut self) {
        while self.loading.is_some() {
            std::thread::sleep(std::time::Duration::from_millis(1));
            self.finish_loading();
        }
    }

    /// Takes up a level that has been loaded, and follows its files. If it is broken, says why and goes on with the old one.
    pub(super) fn finish_loading(&mut self) {
        let Some(Loading { thread, purpose }) = self.loading.take_if(|loading| loading.thread.is_finished()) else {
            return;
        };
        let level = match thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Ok(level) => level,
            Err(error) => {
                eprintln!("{error}");
                self.fault = Some(error.to_string());
                return self.watcher.follow(self.game.level.files().into_iter().chain(error.culprit).collect());
            }
        };
        self.stop_tape();
        self.watcher.follow(level.files());
        (self.fault, self.counts_for_best) = (None, purpose == Purpose::Start);
        if purpose == Purpose::Start {
            (self.game, self.menu, self.free_camera) = (Game::at(self.preferences.value.difficulty, level), None, None);
            return;
        }
        self.announce(format!("reloaded {}", level.source.path.display()));
        if let (Some(news), Some(warning)) = (&mut self.news, level.warnings.first()) {
            news.text = format!("{}\n{warning}", news.text);
        }
        self.game.reload(level);
        self.menu.take_if(|menu| menu.page == Page::Ending);
    }
}
