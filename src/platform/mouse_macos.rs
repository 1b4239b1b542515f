//! Mouse capture on macOS: the cursor is parted from the mouse, whose motion is read directly.
#![allow(unsafe_code)]

use glam::IVec2;

use super::Signal;

#[link(name = "CoreGraphics", kind = "framework")]
unsafe extern "C" {
    safe fn CGAssociateMouseAndMouseCursorPosition(connected: u32) -> i32;
    fn CGGetLastMouseDelta(x: *mut i32, y: *mut i32);
}

pub const KEYS_ARE_PLACES: bool = true;

pub fn prepare() {}

pub struct Mouse;

fn take_motion() -> IVec2 {
    let mut motion = IVec2::ZERO;
    // SAFETY: both pointers are to a local.
    unsafe { CGGetLastMouseDelta(&mut motion.x, &mut motion.y) };
    motion
}

impl Mouse {
    pub fn attach(_window: &minifb::Window) -> Option<Self> {
        Some(Self)
    }

    pub fn set_captured(&mut self, _window: &minifb::Window, wanted: bool) -> bool {
        take_motion();
        CGAssociateMouseAndMouseCursorPosition(u32::from(!wanted)) == 0
    }

    /// `minifb` 0.29 has this the wrong way round on macOS.
    pub fn has_focus(&self, window: &mut minifb::Window) -> bool {
        !window.is_active()
    }

    /// `minifb` offers no way to; the window's own green button does it.
    pub fn set_fullscreen(&mut self, _window: &minifb::Window, _wanted: bool) {}

    pub fn poll(&mut self, _window: &minifb::Window, is_captured: bool, signals: &mut Vec<Signal>) {
        if is_captured {
            signals.push(Signal::Motion(take_motion().as_vec2()));
        }
    }
}

impl Drop for Mouse {
    fn drop(&mut self) {
        CGAssociateMouseAndMouseCursorPosition(1);
    }
}
