//! A list of rows with one selected: its look and its layout, but not what the rows do.

use glam::{IVec2, Vec2};

use super::canvas::{Align, Canvas, OPAQUE, Scale, Style};
use super::color;
use crate::render::Size;

const PADDING: i32 = 10;
/// A click this far to the left of a value still counts as on its arrow.
const ARROW_SLACK: i32 = 12;
const NOTE: Style = Style::new(color::DIM, Align::Center).small();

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
        if self.is_adjustable { format!("‹ {} ›", self.value) } else { self.value.clone() }
    }
}

impl Menu {
    fn style(&self, color: u32, align: Align) -> Style {
        if self.anchor == Anchor::Center { Style::new(color, align) } else { Style::new(color, align).small() }
    }

    fn title_style(&self) -> Style {
        let style = self.style(color::ACCENT, Align::Center);
        if self.anchor == Anchor::Center { style.large() } else { style }
    }

    fn layout(&self, screen: IVec2) -> Layout {
        let (width, pitch) = if self.anchor == Anchor::Center { (330, 18) } else { (192, NOTE.line()) };
        let heading = self.title_style().line() + NOTE.line() * self.note.lines().count().max(1) as i32 + 4;
        let size = IVec2::new(width, heading + self.rows.len() as i32 * pitch) + 2 * PADDING;
        let corner = if self.anchor == Anchor::Center { (screen - size) / 2 } else { IVec2::new(6, 6) };
        Layout { corner, size, first_row: corner.y + PADDING + heading, pitch }
    }

    /// `pointer` is in pixels of a window of the given size.
    pub fn pointed(&self, pointer: Vec2, window: Size) -> Option<Pointed> {
        let Scale { unit, size } = Scale::of(window);
        let (layout, place) = (self.layout(size), (pointer / unit).as_ivec2());
        let row = usize::try_from((place.y - layout.first_row).div_euclid(layout.pitch)).ok()?;
        let from_right = layout.corner.x + layout.size.x - PADDING - place.x;
        let value_width = self.style(color::TEXT, Align::Right).width_of(&self.rows.get(row)?.shown_value());
        let lowers = from_right > value_width / 2 && from_right < value_width + ARROW_SLACK;
        (0..layout.size.x).contains(&(place.x - layout.corner.x)).then_some(Pointed { row, lowers })
    }

    pub fn draw(&self, canvas: &mut Canvas) {
        let Layout { corner, size, first_row, pitch } = self.layout(canvas.size);
        if self.anchor == Anchor::Center {
            canvas.fill(IVec2::ZERO, canvas.size, color::PANEL, 70);
        }
        canvas.fill(corner, size, color::PANEL, 220);
        canvas.fill(corner, size.with_y(1), color::ACCENT, OPAQUE);
        let top = corner + IVec2::new(size.x / 2, PADDING);
        canvas.text(top, &self.title, self.title_style());
        for (line, row) in self.note.lines().zip(0..) {
            canvas.text(top + IVec2::Y * (self.title_style().line() + NOTE.line() * row), line, NOTE);
        }
        for (index, row) in self.rows.iter().enumerate() {
            let y = first_row + index as i32 * pitch;
            let is_selected = index == self.selected;
            if is_selected {
                canvas.fill(IVec2::new(corner.x, y), size.with_y(pitch), color::ACCENT, 70);
            }
            let tone = if is_selected { color::TEXT } else { color::DIM };
            let y = y + (pitch - self.style(tone, Align::Left).capital) / 2;
            canvas.text(IVec2::new(corner.x + PADDING, y), &row.label, self.style(tone, Align::Left));
            canvas.text(IVec2::new(corner.x + size.x - PADDING, y), &row.shown_value(), self.style(tone, Align::Right));
        }
    }
}
