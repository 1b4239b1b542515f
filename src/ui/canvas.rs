//! Rectangles, text and icons in interface units, which grow with the window.

use glam::{IVec2, Vec2};

use super::font::Face;
use super::icons::Icon;
use super::stamp::Stamp;
use crate::render::{Image, Size, mix};

pub const OPAQUE: u32 = 256;

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
    Right,
}

#[derive(Clone, Copy)]
pub struct Style {
    color: u32,
    align: Align,
    face: Face,
    /// The height of a capital, in units.
    pub capital: i32,
}

impl Style {
    pub const fn new(color: u32, align: Align) -> Self {
        Self { color, align, face: Face::Text, capital: 9 }
    }

    pub const fn small(self) -> Self {
        Self { capital: 7, ..self }
    }

    pub const fn large(self) -> Self {
        Self { capital: 17, ..self }
    }

    pub const fn mono(self) -> Self {
        Self { face: Face::Mono, ..self.small() }
    }

    /// From one line of text to the next.
    pub const fn line(self) -> i32 {
        self.capital * 8 / 5
    }

    pub fn width_of(self, text: &str) -> i32 {
        (text.chars().map(|letter| self.face.advance(letter)).sum::<f32>() * self.capital as f32).ceil() as i32
    }

    /// The first lines of a text, broken at a space where they are wider than `room`, or else where they must be.
    fn wrapped(self, text: &str, room: i32) -> Vec<&str> {
        const MOST_LINES: usize = 16;
        let mut lines = Vec::new();
        for mut rest in text.lines() {
            while lines.len() < MOST_LINES {
                let mut width = 0.0;
                let mut overflows = |letter| {
                    width += self.face.advance(letter) * self.capital as f32;
                    width > room as f32
                };
                let Some((end, _)) = rest.char_indices().find(|&(at, letter)| overflows(letter) && at > 0) else {
                    lines.push(rest);
                    break;
                };
                let (line, next) = rest.split_at(rest[..end].rfind(' ').map_or(end, |space| space + 1));
                lines.push(line.trim_end());
                rest = next;
            }
        }
        lines
    }
}

/// How many pixels a unit is, and how many units a window has: at least 560 by 360, unless it is tiny.
#[derive(Clone, Copy)]
pub struct Scale {
    pub unit: f32,
    pub size: IVec2,
}

impl Scale {
    pub fn of(window: Size) -> Self {
        const LEAST_UNIT: f32 = 0.7;
        let pixels = Vec2::new(window.width as f32, window.height as f32);
        let unit = (pixels / Vec2::new(560.0, 360.0)).min_element().max(LEAST_UNIT);
        Self { unit, size: (pixels / unit).round().as_ivec2() }
    }
}

pub struct Canvas<'a> {
    image: &'a mut Image,
    unit: f32,
    /// In units.
    pub size: IVec2,
}

impl<'a> Canvas<'a> {
    pub fn new(image: &'a mut Image) -> Self {
        let Scale { unit, size } = Scale::of(image.size);
        Self { image, unit, size }
    }

    fn pixel(&self, place: IVec2) -> IVec2 {
        (place.as_vec2() * self.unit).round().as_ivec2()
    }

    /// `opacity` is out of [`OPAQUE`].
    pub fn fill(&mut self, corner: IVec2, size: IVec2, color: u32, opacity: u32) {
        let Size { width, height } = self.image.size;
        let limit = IVec2::new(width as i32, height as i32);
        // The last unit also takes the odd pixels at the edge.
        let end = IVec2::select((corner + size).cmpge(self.size), limit, self.pixel(corner + size).min(limit));
        let start = self.pixel(corner).clamp(IVec2::ZERO, limit);
        let (start, end) = (start.as_usizevec2(), end.max(start).as_usizevec2());
        for row in self.image.pixels.chunks_exact_mut(width).take(end.y).skip(start.y) {
            row[start.x..end.x].iter_mut().for_each(|pixel| *pixel = mix(*pixel, color, opacity));
        }
    }

    /// In pixels. It is a unit wide, and is cut off at the edges.
    pub fn line(&mut self, mut from: Vec2, mut to: Vec2, color: u32) {
        let (Size { width, height }, thickness) = (self.image.size, self.unit.round().max(1.0) as usize);
        let (limit, way) = (Vec2::new(width as f32, height as f32), to - from);
        let [near, far] = [-from / way, (limit - from) / way];
        let (enter, exit) = (near.min(far).max_element().max(0.0), near.max(far).min_element().min(1.0));
        (from, to) = (from + way * enter, from + way * exit);
        let steps = if enter < exit { (to - from).abs().max_element() as usize + 1 } else { 0 };
        for at in (0..steps).map(|step| from.lerp(to, step as f32 / steps as f32).as_usizevec2()) {
            for row in self.image.pixels.chunks_exact_mut(width).skip(at.y).take(thickness) {
                row.iter_mut().skip(at.x).take(thickness).for_each(|pixel| *pixel = color);
            }
        }
    }

    pub fn unit_at(&self, pixel: Vec2) -> IVec2 {
        (pixel / self.unit).as_ivec2()
    }

    /// A gauge that is `share` full.
    pub fn bar(&mut self, corner: IVec2, size: IVec2, share: f32, color: u32) {
        let inner = size - 4;
        let full = inner.with_x((share.clamp(0.0, 1.0) * inner.x as f32).ceil() as i32);
        self.fill(corner, size, super::color::PANEL, 190);
        self.fill(corner + 2, full, color, OPAQUE);
        self.fill(corner + 2, full.with_y(inner.y / 3), 0xff_ffff, 70);
    }

    /// With a drop shadow, so that it reads on any background. `corner` is in pixels.
    fn print(&mut self, stamp: &Stamp, corner: IVec2, color: u32) {
        let Size { width, height } = self.image.size;
        for (offset, color, opacity) in [((self.unit * 0.7).ceil() as i32, 0, 190), (0, color, OPAQUE)] {
            for inked in &stamp.pixels {
                let at = (corner + offset + inked.offset).as_usizevec2();
                if at.x < width && at.y < height {
                    let pixel = &mut self.image.pixels[at.y * width + at.x];
                    *pixel = mix(*pixel, color, inked.coverage * opacity / OPAQUE);
                }
            }
        }
    }

    pub fn icon(&mut self, corner: IVec2, side: i32, icon: Icon, color: u32) {
        self.print(&icon.stamp((side as f32 * self.unit).round() as i32), self.pixel(corner), color);
    }

    /// One line, with the top of its capitals at `place`.
    pub fn text(&mut self, place: IVec2, text: &str, style: Style) {
        let left = match style.align {
            Align::Left => 0,
            Align::Center => style.width_of(text) / 2,
            Align::Right => style.width_of(text),
        };
        let (corner, capital) = (self.pixel(place - IVec2::X * left), style.capital as f32 * self.unit);
        let mut across = 0.0_f32;
        for letter in text.chars() {
            let stamp = style.face.stamp(letter, capital.round() as i32);
            self.print(&stamp, corner + IVec2::X * across.round() as i32, style.color);
            across += style.face.advance(letter) * capital;
        }
    }

    /// Lines on a dark panel in the middle of the screen from `top`. Returns its height.
    pub fn notice(&mut self, top: i32, text: &str, style: Style) -> i32 {
        const PADDING: i32 = 6;
        let lines = style.wrapped(text, self.size.x - if style.face == Face::Mono { 24 } else { self.size.x / 4 });
        let width = lines.iter().map(|line| style.width_of(line)).max().unwrap_or(0);
        let size = IVec2::new(width, (lines.len() as i32 - 1) * style.line() + style.capital);
        let corner = IVec2::new((self.size.x - width) / 2, top);
        self.fill(corner - PADDING, size + 2 * PADDING, super::color::PANEL, 190);
        let start = corner + IVec2::X * if matches!(style.align, Align::Center) { width / 2 } else { 0 };
        for (line, row) in lines.iter().zip(0..) {
            self.text(start + IVec2::Y * row * style.line(), line, style);
        }
        size.y + 2 * PADDING + 3
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_spaces_and_long_words_break_anywhere() {
        let style = Style::new(0, Align::Left).mono();
        let room = style.width_of("0123456789");
        assert_eq!(
            style.wrapped("one two three\n\nabcdefghijklmn", room),
            ["one two", "three", "", "abcdefghij", "klmn"]
        );
    }

    #[test]
    fn what_is_drawn_covers_the_same_share_of_any_window() {
        let shares = [[640, 360], [1000, 562], [1920, 1080]].map(|[width, height]| {
            let mut image = Image { size: Size { width, height }, pixels: vec![0; width * height] };
            let mut canvas = Canvas::new(&mut image);
            canvas.text(IVec2::splat(9), "100 health", Style::new(0xff, Align::Left).large());
            canvas.icon(IVec2::splat(50), 24, Icon::Grenade, 0xff);
            image.pixels.iter().sum::<u32>() as f32 / (width * height) as f32
        });
        assert!(shares.iter().all(|share| (share / shares[2] - 1.0).abs() < 0.15), "{shares:?}");
    }
}
