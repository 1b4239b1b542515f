//! The promises to users, as tests: what a release wrote still opens, and play changes only with its version.
//!
//! `tests/released/` holds each release's files, and its README says how they were made. They are added to, never
//! rewritten. Settings and times are private to `app`, so their tests are in `app/stored.rs`.

mod levels;
mod looks;
mod play;
mod releases;

pub use releases::{v1_file, v2_file};
