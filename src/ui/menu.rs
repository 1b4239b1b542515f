//! A list of rows with one selected: its look and its layout, but not what the rows do.

use glam::{IVec2, Vec2};

use super::canvas::{Align, CAPITAL, Canvas, GLYPH, LINE, OPAQUE, Style, unit_for};
use super::color;
use crate::render::Size;

const PADDING: i32 = 10;

pub struct Row {
    pub label: String,
    /// Shown on the right, between arrows if left and right change it.
    pub value: String,
    pub is_adjustable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    /// Large, over a dimmed picture.
    Center,
    /// Compact, leaving the picture to be looked at.
    Left,
}

pub struct Menu {
    pub title: String,
    /// Lines under the title.
    pub note: String,
    pub rows: Vec<Row>,
    pub selected: usize,
    pub anchor: Anchor,
}

/// The row under the mouse.
pub struct Pointed {
    pub row: usize,
    /// Whether it is over the arrow that lowers the row's value.
    pub lowers: bool,
}

struct Layout {
    corner: IVec2,
    size: IVec2,
    first_row: i32,
    pitch: i32,
}

impl Row {
    fn shown_value(&self) -> String {
        if self.is_adjustable { format!("< {} >", self.value) } else { self.value.clone() }
    }
}

impl Menu {
    fn layout(&self, screen: IVec2) -> Layout {
        let (columns, pitch, heading) = if self.anchor == Anchor::Center { (46, 15, 30) } else { (32, LINE, 17) };
        let heading = heading + LINE * self.note.lines().count().max(1) as i32;
        let size = IVec2::new(columns * GLYPH, heading + self.rows.len() as i32 * pitch) + 2 * PADDING;
        let corner = if self.anchor == Anchor::Center { (screen - size) / 2 } else { IVec2::new(6, 36) };
        Layout { corner, size, first_row: corner.y + PADDING + heading, pitch }
    }

    /// `pointer` is in pixels of a window of the given size.
    pub fn pointed(&self, pointer: Vec2, window: Size) -> Option<Pointed> {
        let unit = unit_for(window);
        let layout = self.layout(IVec2::new(window.width as i32, window.height as i32) / unit);
        let place = pointer.as_ivec2() / unit;
        let row = usize::try_from((place.y - layout.first_row).div_euclid(layout.pitch)).ok()?;
        let from_right = layout.corner.x + layout.size.x - PADDING - place.x;
        let value_width = super::canvas::width_of(&self.rows.get(row)?.shown_value());
        let lowers = from_right > value_width / 2 && from_right < value_width + 2 * GLYPH;
        (0..layout.size.x).contains(&(place.x - layout.corner.x)).then_some(Pointed { row, lowers })
    }

    pub fn draw(&self, canvas: &mut Canvas) {
        let Layout { corner, size, first_row, pitch } = self.layout(canvas.size);
        let mut title = Style::new(color::ACCENT, Align::Center);
        if self.anchor == Anchor::Center {
            canvas.fill(IVec2::ZERO, canvas.size, color::PANEL, 70);
            title = title.large();
        }
        canvas.fill(corner, size, color::PANEL, 220);
        canvas.fill(corner, size.with_y(1), color::ACCENT, OPAQUE);
        let top = corner + IVec2::new(size.x / 2, PADDING);
        canvas.text(top, &self.title, title);
        for (line, row) in self.note.lines().zip(title.magnify..) {
            canvas.text(top + IVec2::Y * LINE * row, line, Style::new(color::DIM, Align::Center));
        }
        for (index, row) in self.rows.iter().enumerate() {
            let y = first_row + index as i32 * pitch;
            let is_selected = index == self.selected;
            if is_selected {
                canvas.fill(IVec2::new(corner.x, y), size.with_y(pitch), color::ACCENT, 70);
            }
            let (tone, y) = (if is_selected { color::TEXT } else { color::DIM }, y + (pitch - CAPITAL + 1) / 2);
            canvas.text(IVec2::new(corner.x + PADDING, y), &row.label, Style::new(tone, Align::Left));
            canvas.text(IVec2::new(corner.x + size.x - PADDING, y), &row.shown_value(), Style::new(tone, Align::Right));
        }
    }
}
