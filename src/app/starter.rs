//! `--new` and `--list`.

use std::io::{ErrorKind, Write};
use std::path::Path;

use super::Failure;
use crate::files::{FileError, unwritable};
use crate::level::builtin;

pub fn write(path: &Path) -> Result<(), Failure> {
    let written = std::fs::File::create_new(path).and_then(|mut file| file.write_all(builtin::STARTER.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => FileError::new(path, "it already exists, and `--new` never overwrites"),
        _ => unwritable(path, error),
    })?;
    Ok(writeln!(
        std::io::stdout(),
        "wrote {0}; play it with: conefire {0}\nsculpt and build it with: conefire {0} --edit (or press F4 while playing)",
        path.display()
    )?)
}

pub fn list() -> Result<(), Failure> {
    Ok(builtin::NAMES.iter().try_for_each(|name| writeln!(std::io::stdout(), "{name}"))?)
}
