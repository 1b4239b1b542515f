//! The interface's typefaces, DejaVu Sans Condensed Bold and DejaVu Sans Mono, at any size.

use std::sync::{Arc, LazyLock};

use ab_glyph::{Font, FontRef, GlyphId, ScaleFont};
use glam::IVec2;

use super::stamp::{Stamp, Stamps};

/// The height of the type, in heights of a capital.
const TYPE_HEIGHT: f32 = 1.6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Face {
    Text,
    /// For errors, which point at a column of the line above.
    Mono,
}

impl Face {
    fn font(self) -> &'static FontRef<'static> {
        static FONTS: LazyLock<[FontRef; 2]> = LazyLock::new(|| {
            [dejavu::sans_condensed::bold(), dejavu::sans_mono::regular()]
                .map(|bytes| FontRef::try_from_slice(bytes).expect("the built-in fonts are valid"))
        });
        &FONTS[self as usize]
    }

    fn id(self, letter: char) -> GlyphId {
        Some(self.font().glyph_id(letter)).filter(|id| id.0 != 0).unwrap_or(self.font().glyph_id('?'))
    }

    /// From one letter to the next, in heights of a capital.
    pub fn advance(self, letter: char) -> f32 {
        self.font().as_scaled(TYPE_HEIGHT).h_advance(self.id(letter))
    }

    /// With capitals that are `height` pixels high, from the top of those.
    pub fn stamp(self, letter: char, height: i32) -> Arc<Stamp> {
        static STAMPS: Stamps<(Face, char, i32)> = Stamps::new();
        STAMPS.get((self, letter, height), || {
            let placed = self.id(letter).with_scale_and_position(height as f32 * TYPE_HEIGHT, (0.0, height as f32));
            let mut stamp = Stamp::default();
            if let Some(outline) = self.font().outline_glyph(placed) {
                let corner = IVec2::new(outline.px_bounds().min.x as i32, outline.px_bounds().min.y as i32);
                outline.draw(|x, y, share| stamp.cover(corner + IVec2::new(x as i32, y as i32), share));
            }
            stamp
        })
    }
}
