//! The pictures in Quake's WAD2 and Half-Life's WAD3 archives.

use image::{Rgba, RgbaImage};

const ENTRY_BYTES: usize = 32;
const NAME_BYTES: usize = 16;
pub const PALETTE_BYTES: usize = 768;
const MAX_SIDE: usize = 4096;
/// Quake draws the colours from this one on at full brightness, and the last is clear in a cut-out.
const FIRST_BRIGHT: u8 = 224;
const CLEAR: u8 = 255;

fn number(bytes: &[u8], at: usize) -> Option<usize> {
    bytes.get(at..)?.first_chunk().map(|bytes| u32::from_le_bytes(*bytes) as usize)
}

struct Lump {
    /// In lower case.
    name: String,
    start: usize,
}

pub struct Wad {
    bytes: Vec<u8>,
    lumps: Vec<Lump>,
}

pub struct Picture {
    pub color: RgbaImage,
    /// The texels that glow, on black.
    pub glow: Option<RgbaImage>,
}

impl Wad {
    pub fn new(bytes: Vec<u8>) -> Option<Self> {
        let directory =
            bytes.get(number(&bytes, 8)?..).filter(|_| bytes.starts_with(b"WAD2") || bytes.starts_with(b"WAD3"))?;
        let lump = |entry: &[u8]| {
            let name = entry[NAME_BYTES..].split(|&byte| byte == 0).next()?;
            Some(Lump { name: String::from_utf8_lossy(name).to_lowercase(), start: number(entry, 0)? })
        };
        let lumps = directory
            .as_chunks::<ENTRY_BYTES>()
            .0
            .iter()
            .take(number(&bytes, 4)?)
            .filter_map(|entry| lump(entry))
            .collect();
        Some(Self { bytes, lumps })
    }

    fn lump(&self, name: &str) -> Option<&[u8]> {
        self.bytes.get(self.lumps.iter().find(|lump| lump.name == name)?.start..)
    }

    pub fn palette(&self) -> Option<&[u8]> {
        self.lump("palette")?.get(..PALETTE_BYTES)
    }

    pub fn needs_palette(&self) -> bool {
        self.bytes.starts_with(b"WAD2")
    }

    /// A lump is a name, a size and the starts of four mipmap levels. In WAD3 its own palette follows the last.
    pub fn picture(&self, name: &str, palette: &[u8]) -> Option<Picture> {
        let lump = self.lump(name)?;
        let [width, height] = [16, 20].map(|at| number(lump, at).filter(|side| (1..=MAX_SIDE).contains(side)));
        let (width, height) = (width?, height?);
        let texels = lump.get(number(lump, 24)?..)?.get(..width * height)?;
        let palette =
            if self.needs_palette() { palette } else { lump.get(number(lump, 36)? + width * height / 64 + 2..)? };
        let (palette, is_cut) = (palette.get(..PALETTE_BYTES)?.as_chunks::<3>().0, name.starts_with('{'));
        let is_bright = |index: u8| self.needs_palette() && (FIRST_BRIGHT..CLEAR).contains(&index);
        let image = |keeps: &dyn Fn(u8) -> bool| {
            RgbaImage::from_fn(width as u32, height as u32, |x, y| {
                let index = texels[y as usize * width + x as usize];
                let [red, green, blue] = if keeps(index) { palette[usize::from(index)] } else { [0; 3] };
                Rgba([red, green, blue, if is_cut && index == CLEAR { 0 } else { u8::MAX }])
            })
        };
        Some(Picture {
            color: image(&|_| true),
            glow: texels.iter().any(|&index| is_bright(index)).then(|| image(&is_bright)),
        })
    }
}
