//! Devices: the window, keyboard, mouse, gamepads and sound. Each turns what happened into plain [`Signal`]s, so
//! everything above this module runs, and is tested, with no device at all.

mod bindings;
mod controls;
#[cfg_attr(not(feature = "gamepad"), path = "gamepad_null.rs")]
pub mod gamepad;
#[cfg_attr(windows, path = "mouse_windows.rs")]
#[cfg_attr(target_os = "macos", path = "mouse_macos.rs")]
#[cfg_attr(all(unix, not(target_os = "macos")), path = "mouse_x11.rs")]
mod mouse;
#[cfg_attr(any(not(feature = "sound"), all(windows, target_env = "gnu")), path = "sound_null.rs")]
pub mod sound;
#[cfg(all(feature = "sound", not(all(windows, target_env = "gnu"))))]
mod synth;
mod window;

pub use bindings::{Action, Bindings, Control, PadButton};
pub use controls::{Command, Controls, Navigation};
pub use window::Window;

use glam::Vec2;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "gamepad"), allow(dead_code))]
pub enum StickAxis {
    MoveX,
    MoveY,
    LookX,
    LookY,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "gamepad"), allow(dead_code))]
pub enum Signal {
    Press(Control),
    Release(Control),
    /// The captured mouse moved by this many pixels, right and down.
    Motion(Vec2),
    /// The free mouse is now at this pixel of the window.
    Pointer(Vec2),
    /// The wheel turned a notch: 1 away from the user, or -1.
    Scroll(i32),
    /// From -1 to 1, right and up, with no dead zone applied.
    Stick(StickAxis, f32),
    FocusLost,
    PadUnplugged,
}

impl Signal {
    pub fn of(control: Control, is_down: bool) -> Self {
        if is_down { Self::Press(control) } else { Self::Release(control) }
    }
}
