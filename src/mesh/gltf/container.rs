//! The chunks of a GLB file.

use super::data::Read;

const HEADER_BYTES: usize = 12;

pub struct Chunks<'a> {
    pub json: &'a [u8],
    pub binary: Option<&'a [u8]>,
}

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// A file that is no GLB is all JSON. Chunks of unknown types are passed over, as the format says.
pub fn chunks_of(bytes: &[u8]) -> Read<Chunks<'_>> {
    if !bytes.starts_with(b"glTF") {
        return Ok(Chunks { json: bytes, binary: None });
    }
    let cut_short = || "this GLB file is cut short".to_owned();
    let (version, length) = word(bytes, 4).zip(word(bytes, 8)).ok_or_else(cut_short)?;
    if version != 2 {
        return Err(format!("this is a GLB file of version {version}, and only 2 is read"));
    } else if length < HEADER_BYTES {
        return Err("this is not a valid GLB file: its header gives no length".into());
    }
    let (mut rest, mut json, mut binary) = (bytes.get(HEADER_BYTES..length).ok_or_else(cut_short)?, None, None);
    while let Some((size, after)) = word(rest, 0).zip(rest.get(8..)) {
        let (data, next) = after.split_at_checked(size).ok_or_else(cut_short)?;
        match &rest[4..8] {
            b"JSON" => json = json.or(Some(data)),
            b"BIN\0" => binary = binary.or(Some(data)),
            _ => {}
        }
        rest = next;
    }
    Ok(Chunks { json: json.ok_or("this is not a valid GLB 2 file: it has no JSON chunk")?, binary })
}
