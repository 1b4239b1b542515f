//! The times of the last few seconds of frames.

use std::collections::VecDeque;

use glam::IVec2;

use super::canvas::{Align, Canvas, OPAQUE, Style};
use super::color;

const FRAMES: usize = 160;
const BUDGET_MS: f32 = 1000.0 / 60.0;
/// The height of the line at the budget, in units; the graph is twice as high.
const BUDGET_HEIGHT: i32 = 28;

#[derive(Default)]
pub struct FrameGraph {
    milliseconds: VecDeque<f32>,
}

impl FrameGraph {
    pub fn push(&mut self, milliseconds: f32) {
        if self.milliseconds.len() == FRAMES {
            self.milliseconds.pop_front();
        }
        self.milliseconds.push_back(milliseconds);
    }

    /// Of the last half second or so.
    pub fn mean(&self) -> f32 {
        let recent = self.milliseconds.iter().rev().take(30);
        recent.clone().sum::<f32>() / recent.len().max(1) as f32
    }

    pub fn draw(&self, canvas: &mut Canvas) {
        let size = IVec2::new(FRAMES as i32, BUDGET_HEIGHT * 2);
        let corner = IVec2::new(canvas.size.x - size.x - 10, 24);
        canvas.fill(corner, size, color::PANEL, 200);
        for (&time, x) in self.milliseconds.iter().zip(0..) {
            let height = ((time / BUDGET_MS * BUDGET_HEIGHT as f32) as i32).clamp(1, size.y);
            let tone = if time > BUDGET_MS { color::BAD } else { color::GOOD };
            canvas.fill(corner + IVec2::new(x, size.y - height), IVec2::new(1, height), tone, OPAQUE);
        }
        canvas.fill(corner + IVec2::Y * BUDGET_HEIGHT, size.with_y(1), color::TEXT, 140);
        canvas.text(corner + IVec2::new(2, BUDGET_HEIGHT - 10), "16.7 ms", Style::new(color::DIM, Align::Left).small());
    }
}
