//! Rectangles and text in interface units, which are whole multiples of a pixel.

use glam::IVec2;

use crate::render::{Image, Size, mix};

/// The width of a character and the height of a capital, in units.
pub const GLYPH: i32 = 6;
pub const CAPITAL: i32 = 8;
/// From one line of text to the next.
pub const LINE: i32 = 11;
pub const OPAQUE: u32 = 256;

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
    Right,
}

#[derive(Clone, Copy)]
pub struct Style {
    pub color: u32,
    pub align: Align,
    pub magnify: i32,
}

impl Style {
    pub fn new(color: u32, align: Align) -> Self {
        Self { color, align, magnify: 1 }
    }

    pub fn large(self) -> Self {
        Self { magnify: 2, ..self }
    }
}

pub struct Canvas<'a> {
    image: &'a mut Image,
    /// Pixels to a unit.
    unit: i32,
    /// In units: about 640 by 360 at any resolution.
    pub size: IVec2,
}

pub fn unit_for(size: Size) -> i32 {
    ((size.height + 90) / 360).min((size.width + 40) / 560).max(1) as i32
}

pub fn width_of(text: &str) -> i32 {
    text.chars().count() as i32 * GLYPH
}

impl<'a> Canvas<'a> {
    pub fn new(image: &'a mut Image) -> Self {
        let unit = unit_for(image.size);
        Self { size: IVec2::new(image.size.width as i32, image.size.height as i32) / unit, unit, image }
    }

    /// `opacity` is out of [`OPAQUE`].
    pub fn fill(&mut self, corner: IVec2, size: IVec2, color: u32, opacity: u32) {
        let Size { width, height } = self.image.size;
        let limit = IVec2::new(width as i32, height as i32);
        // The last unit also takes the odd pixels at the edge.
        let end = IVec2::select((corner + size).cmpge(self.size), limit, (corner + size) * self.unit);
        let start = (corner * self.unit).clamp(IVec2::ZERO, limit);
        let (start, end) = (start.as_usizevec2(), end.max(start).as_usizevec2());
        for row in self.image.pixels.chunks_exact_mut(width).take(end.y).skip(start.y) {
            row[start.x..end.x].iter_mut().for_each(|pixel| *pixel = mix(*pixel, color, opacity));
        }
    }

    /// One line with a drop shadow, so that it reads on any background.
    pub fn text(&mut self, place: IVec2, text: &str, style: Style) {
        let width = width_of(text) * style.magnify;
        let left = match style.align {
            Align::Left => 0,
            Align::Center => width / 2,
            Align::Right => width,
        };
        let (cell, Size { width, height }) = (GLYPH * style.magnify * self.unit, self.image.size);
        for (offset, color, opacity) in [((self.unit + 1) / 2, 0, 200), (0, style.color, OPAQUE)] {
            for (letter, column) in text.chars().zip(0..self.size.x / GLYPH + 1) {
                let corner = (place - IVec2::X * left) * self.unit + offset + IVec2::X * (column * cell);
                for inked in &super::font::glyph(letter, cell).pixels {
                    let at = (corner + inked.offset).as_usizevec2();
                    if at.x < width && at.y < height {
                        let pixel = &mut self.image.pixels[at.y * width + at.x];
                        *pixel = mix(*pixel, color, inked.coverage * opacity / OPAQUE);
                    }
                }
            }
        }
    }

    /// Lines on a dark panel across the screen from `top`, broken where they are too long. Returns its height.
    pub fn notice(&mut self, top: i32, text: &str, color: u32) -> i32 {
        let columns = ((self.size.x - 24) / GLYPH).max(1) as usize;
        let letters: Vec<Vec<char>> = text.lines().map(|line| line.chars().collect()).collect();
        let lines: Vec<String> =
            letters.iter().flat_map(|line| line.chunks(columns)).take(16).map(String::from_iter).collect();
        let width = lines.iter().map(|line| width_of(line)).max().unwrap_or(0);
        let (corner, size) =
            (IVec2::new((self.size.x - width) / 2, top), IVec2::new(width, lines.len() as i32 * LINE - 3));
        self.fill(corner - 5, size + 10, super::color::PANEL, 200);
        for (line, row) in lines.iter().zip(0..) {
            self.text(corner + IVec2::Y * row * LINE, line, Style::new(color, Align::Left));
        }
        size.y + 12
    }
}
