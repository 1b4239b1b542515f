//! Reading and writing files: from disk or from the binary, within limits, in any encoding people save them in.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use etcetera::BaseStrategy;

/// Something wrong with a file, ready to show to the user.
#[derive(Debug, thiserror::Error)]
#[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct FileError {
    pub file: String,
    pub line: Option<usize>,
    pub cause: String,
}

impl FileError {
    pub fn new(file: &Path, cause: impl ToString) -> Self {
        Self { file: file.display().to_string(), line: None, cause: cause.to_string() }
    }

    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}

/// A file that is compiled into the binary. It is found by its name, whatever folder that is said to be in.
#[derive(Debug)]
pub struct Embedded {
    pub path: &'static str,
    pub bytes: &'static [u8],
}

/// Where a level and the files that it names are kept.
#[derive(Clone, Copy, Debug)]
pub enum Store {
    Disk,
    Binary(&'static [Embedded]),
}

#[derive(Clone, Debug)]
pub struct Source {
    pub store: Store,
    pub path: PathBuf,
}

pub const MEGABYTE: u64 = 1 << 20;

impl Source {
    pub fn on_disk(path: impl Into<PathBuf>) -> Self {
        Self { store: Store::Disk, path: path.into() }
    }

    /// The file that `name` means when it is written inside this one. Either kind of slash will do.
    pub fn sibling(&self, name: &str) -> Self {
        Self { store: self.store, path: self.path.parent().unwrap_or(Path::new("")).join(name.replace('\\', "/")) }
    }

    /// The file that another program meant by `name`, as it would be found on the author's machine: in any letter
    /// case, and by the longest end of its path that exists here, since exporters often write the whole of it.
    pub fn find(&self, name: &str) -> Option<Self> {
        /// Deeper paths are tried by their last parts only.
        const MAX_PARTS: usize = 16;
        if let exact = self.sibling(name)
            && exact.is_file()
        {
            return Some(exact);
        }
        let parts: Vec<&str> = name.split(['/', '\\']).filter(|part| !part.is_empty()).collect();
        let in_textures = ["textures", parts.last()?];
        let endings = (parts.len().saturating_sub(MAX_PARTS)..parts.len()).map(|first| &parts[first..]);
        let locate =
            |parts: &[&str]| parts.iter().try_fold(self.sibling("").path, |folder, part| in_any_case(&folder, part));
        let mut found = endings.chain([&in_textures[..]]).filter_map(locate).map(Self::on_disk);
        found.find(|source| matches!(self.store, Store::Disk) && source.is_file())
    }

    pub fn error(&self, cause: impl ToString) -> FileError {
        FileError::new(&self.path, cause)
    }

    /// Whether this is an ordinary file, which unlike a pipe or a device cannot block a reader.
    pub fn is_file(&self) -> bool {
        match self.store {
            Store::Disk => self.path.is_file(),
            Store::Binary(_) => self.read(u64::MAX).is_ok(),
        }
    }

    pub fn read(&self, limit: u64) -> Result<Cow<'static, [u8]>, FileError> {
        if let Store::Binary(files) = self.store {
            let file = files.iter().find(|file| Path::new(file.path).file_name() == self.path.file_name());
            return file.map(|file| file.bytes.into()).ok_or_else(|| self.error("there is no such built-in file"));
        }
        if self.path.is_dir() {
            return Err(self.error("this is a folder, not a file"));
        }
        let unreadable = |error: io::Error| self.error(format!("cannot read it: {error}"));
        let file = std::fs::File::open(&self.path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        let mut bytes = Vec::new();
        if size <= limit {
            bytes.reserve(size as usize);
            file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        }
        if size.max(bytes.len() as u64) > limit {
            return Err(self.error(format!("the file is larger than the limit of {} MB", limit / MEGABYTE)));
        }
        Ok(bytes.into())
    }

    pub fn read_text(&self, limit: u64) -> Result<String, FileError> {
        Ok(decode(&self.read(limit)?).into_owned())
    }
}

/// The entry of `folder` called `name`, or failing that the first whose name differs only in letter case.
pub fn in_any_case(folder: &Path, name: &str) -> Option<PathBuf> {
    if let exact = folder.join(name)
        && exact.exists()
    {
        return Some(exact);
    }
    let (wanted, entries) = (name.to_lowercase(), std::fs::read_dir(folder.join(".")).ok()?.flatten());
    let names = entries.map(|entry| entry.file_name()).filter(|name| name.to_string_lossy().to_lowercase() == wanted);
    names.min().map(|name| folder.join(name))
}

/// A guess at the encoding of text that is not Unicode. A few accents or curly quotes are too little to guess from, and
/// are taken as Windows-1252; other scripts give themselves away by runs of high bytes.
fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    const SAMPLE_BYTES: usize = 1 << 20;
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    if !sample.windows(4).any(|run| run.iter().filter(|byte| !byte.is_ascii()).count() >= 3) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() == bytes.len());
    detector.guess(None, chardetng::Utf8Detection::Deny)
}

pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        // All these formats start in ASCII, so zero bytes there give away UTF-16 that has no mark.
        (None, [1..=255, 0, 1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, 0, 1..=255, ..]) => UTF_16BE,
        (None, _) => str::from_utf8(bytes).map_or_else(|_| legacy_encoding(bytes), |_| UTF_8),
    }
}

/// Text with `\n` line ends and no byte-order mark, from UTF-8, UTF-16 or a legacy encoding.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match str::from_utf8(bytes) {
        // The usual case is checked only once.
        Ok(text) if !text.starts_with('\u{feff}') && !bytes.iter().take(4).any(|&byte| byte == 0) => text.into(),
        _ => encoding_of(bytes).decode_with_bom_removal(bytes).0,
    };
    // Ctrl-Z is how old DOS tools end a file.
    if text.contains('\r') || text.ends_with('\u{1a}') || text.starts_with('\u{feff}') {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    text
}

#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    /// It is on the disk before it replaces the old one.
    Synced,
    /// For what can be made again, or is about to be written again.
    Cached,
}

/// Writes the whole file or, if anything fails, leaves the old one as it was. A link is followed, and the file keeps
/// its permissions.
pub fn write_atomically(path: &Path, bytes: &[u8], durability: Durability) -> Result<(), FileError> {
    let write = || {
        let (path, old) = (&path.canonicalize().unwrap_or(path.to_owned()), path.metadata().ok());
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            // A pipe or a device cannot be replaced.
            return std::fs::write(path, bytes);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
        file.write_all(bytes)?;
        old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
        if durability == Durability::Synced {
            file.as_file().sync_all()?;
        }
        file.persist(path).map(drop).map_err(io::Error::from)
    };
    write().map_err(|error| unwritable(path, error))
}

pub fn unwritable(path: &Path, error: impl std::fmt::Display) -> FileError {
    FileError::new(path, format!("cannot write it: {error}"))
}

pub fn cache_folder() -> Option<PathBuf> {
    Some(etcetera::choose_base_strategy().ok()?.cache_dir().join("conefire"))
}

pub fn config_folder() -> Option<PathBuf> {
    Some(etcetera::choose_base_strategy().ok()?.config_dir().join("conefire"))
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_alike() {
        let text = "a = \"Würfel\"\nb\n";
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
        };
        let variants = [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            WINDOWS_1252.encode(text).0.into_owned(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            utf16("", u16::to_be_bytes),
        ];
        variants.iter().for_each(|bytes| assert_eq!(decode(bytes), text));
    }

    #[test]
    fn oversized_files_are_refused_unread() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(3 * MEGABYTE).unwrap();
        let error = Source::on_disk(file.path()).read(2 * MEGABYTE).unwrap_err();
        assert!(error.cause.contains("limit of 2 MB"));
    }
}
