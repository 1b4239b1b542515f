//! Shows how baking is going, once it has taken long enough to notice.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

const QUIET_TIME: Duration = Duration::from_millis(500);
const WHOLE: u64 = 1 << 32;

#[derive(Default)]
pub struct Progress {
    file: Mutex<String>,
    /// Out of [`WHOLE`].
    done: AtomicU64,
}

impl Progress {
    pub fn begin(&self, file: &Path) {
        self.done.store(0, Ordering::Relaxed);
        if let Ok(mut current) = self.file.lock() {
            *current = file.display().to_string();
        }
    }

    pub fn advance(&self, share: f64) {
        self.done.fetch_add((share * WHOLE as f64) as u64, Ordering::Relaxed);
    }

    /// Runs `work`, with a bar on a terminal, or otherwise a line for each file, after half a second.
    pub fn shown<T>(work: impl FnOnce(&Self) -> T) -> T {
        let progress = &Self::default();
        let (finished, watching) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let style = ProgressStyle::with_template("baking {msg} {wide_bar} {percent}%");
                let bar = ProgressBar::new(WHOLE).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
                let mut wait = QUIET_TIME;
                while watching.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                    let file = progress.file.lock().map(|file| file.clone()).unwrap_or_default();
                    if !std::io::stderr().is_terminal() && file != bar.message() {
                        eprintln!("baking {file}");
                    }
                    bar.set_message(file);
                    bar.set_position(progress.done.load(Ordering::Relaxed));
                    wait = QUIET_TIME / 5;
                }
                bar.finish_and_clear();
            });
            let result = work(progress);
            drop(finished);
            result
        })
    }
}
