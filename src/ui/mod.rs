//! The HUD, menus and text, drawn over a finished frame.

mod canvas;
mod font;
mod graph;
pub mod hud;
mod icons;
mod menu;
pub mod overlay;
mod stamp;

pub use canvas::Canvas;
pub use graph::FrameGraph;
pub use menu::{Anchor, Menu, Row};

/// The interface's colours.
mod color {
    pub const TEXT: u32 = 0xf4f1e8;
    pub const DIM: u32 = 0xa9b0bd;
    pub const PANEL: u32 = 0x10131c;
    pub const ACCENT: u32 = 0xffb040;
    pub const GOOD: u32 = 0x5cf08a;
    pub const BAD: u32 = 0xff4a3c;
}

/// A time such as `1:07.25`.
pub fn clock(seconds: f32) -> String {
    let hundredths = (seconds * 100.0).round() as u64;
    format!("{}:{:02}.{:02}", hundredths / 6000, hundredths / 100 % 60, hundredths % 100)
}
