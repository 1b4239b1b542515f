//! `--probe`: the distance that collision uses, at points read from standard input.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;
use std::sync::Arc;

use super::points::point;
use super::{Failure, Options};
use crate::files::FileError;
use crate::level::Level;

const MAX_LINE_BYTES: u64 = 4096;

pub fn run(level: Arc<Level>, options: &Options) -> Result<(), Failure> {
    let mut scene = Arc::unwrap_or_clone(level).scene;
    scene.set_time(options.time.unwrap_or(0.0));
    let (mut input, mut out) = (BufReader::new(std::io::stdin()), BufWriter::new(std::io::stdout().lock()));
    let mut bytes = Vec::new();
    for number in 1.. {
        let fail = |cause: String| FileError::new(Path::new("standard input"), cause).at_line(number);
        // A program on the other end may be waiting for an answer before it asks again.
        if input.buffer().is_empty() {
            out.flush()?;
        }
        bytes.clear();
        if input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).map_err(|error| fail(error.to_string()))?
            == 0
        {
            break;
        }
        if let Some(point) = point(&String::from_utf8_lossy(&bytes)).map_err(fail)? {
            writeln!(out, "{}", scene.distance(point))?;
        }
    }
    Ok(out.flush()?)
}
