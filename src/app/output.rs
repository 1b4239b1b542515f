//! What actions give back: lines of JSON, or a failure.

use std::io;

use crate::files::FileError;
use crate::level::LevelError;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Level(#[from] LevelError),
    #[error("error: {0}")]
    File(#[from] FileError),
    #[error("error: cannot write to standard output: {0}")]
    Output(#[from] io::Error),
    #[error("error: {0}")]
    Other(String),
}

/// Writes a value as one line of JSON.
pub fn write_json(out: &mut impl io::Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}
