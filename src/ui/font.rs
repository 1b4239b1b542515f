//! The interface's typeface, drawn at any size and kept once it has been.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use ab_glyph::{Font, FontRef};
use glam::IVec2;

/// The height of the type, and of its baseline under the top of a line, in widths of a character.
const TYPE_HEIGHT: f32 = 1.93;
const BASELINE: f32 = 1.3;

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(epaint_default_fonts::HACK_REGULAR).expect("the built-in font is valid"));

/// Pixels that are covered no more than this are left out.
const FAINTEST: u32 = 8;

pub struct GlyphPixel {
    /// From the top left of the cell.
    pub offset: IVec2,
    /// Out of 256.
    pub coverage: u32,
}

#[derive(Default)]
pub struct Glyph {
    pub pixels: Vec<GlyphPixel>,
}

/// A character in a cell that is `width` pixels wide.
pub fn glyph(letter: char, width: i32) -> Arc<Glyph> {
    type Drawn = HashMap<(char, i32), Arc<Glyph>>;
    static DRAWN: LazyLock<Mutex<Drawn>> = LazyLock::new(Mutex::default);
    let draw = || {
        let id = Some(FONT.glyph_id(letter)).filter(|id| id.0 != 0).unwrap_or(FONT.glyph_id('?'));
        let placed = id.with_scale_and_position(width as f32 * TYPE_HEIGHT, (0.0, (width as f32 * BASELINE).round()));
        let mut glyph = Glyph::default();
        if let Some(outline) = FONT.outline_glyph(placed) {
            let corner = IVec2::new(outline.px_bounds().min.x as i32, outline.px_bounds().min.y as i32);
            // The root thickens thin strokes, which would otherwise fade on a busy picture.
            outline.draw(|x, y, cover| {
                glyph.pixels.push(GlyphPixel {
                    offset: corner + IVec2::new(x as i32, y as i32),
                    coverage: (cover.min(1.0).sqrt() * 256.0) as u32,
                })
            });
            glyph.pixels.retain(|pixel| pixel.coverage > FAINTEST);
        }
        Arc::new(glyph)
    };
    DRAWN.lock().unwrap_or_else(PoisonError::into_inner).entry((letter, width)).or_insert_with(draw).clone()
}
