//! Mouse capture on macOS: the cursor is parted from the mouse, whose motion is read directly.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_void};

use glam::IVec2;

use super::Signal;

#[link(name = "CoreGraphics", kind = "framework")]
unsafe extern "C" {
    safe fn CGAssociateMouseAndMouseCursorPosition(connected: u32) -> i32;
    safe fn CGWarpMouseCursorPosition(place: Point) -> i32;
    fn CGGetLastMouseDelta(x: *mut i32, y: *mut i32);
}

#[link(name = "objc")]
unsafe extern "C" {
    fn sel_registerName(name: *const c_char) -> *mut c_void;
    /// Declared with the arguments of the one message that is sent.
    fn objc_msgSend(receiver: *mut c_void, selector: *mut c_void, sender: *mut c_void);
}

#[repr(C)]
struct Point {
    x: f64,
    y: f64,
}

pub const KEYS_ARE_PLACES: bool = true;
pub const REPORTS_CLICKS: bool = false;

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

    pub fn set_captured(&mut self, window: &minifb::Window, wanted: bool) -> bool {
        if wanted {
            // Clicks go to whatever the cursor was left over.
            let ((left, top), (width, height)) = (window.get_position(), window.get_size());
            CGWarpMouseCursorPosition(Point {
                x: left as f64 + width as f64 * 0.5,
                y: top as f64 + height as f64 * 0.5,
            });
        }
        take_motion();
        CGAssociateMouseAndMouseCursorPosition(u32::from(!wanted)) == 0
    }

    /// `minifb` 0.29 has this the wrong way round on macOS.
    pub fn has_focus(&self, window: &mut minifb::Window) -> bool {
        !window.is_active()
    }

    /// Called only when what is wanted has changed.
    pub fn set_fullscreen(&mut self, window: &minifb::Window, _wanted: bool) {
        // SAFETY: the handle is a live `NSWindow`, and this is its thread. The sender may be null.
        unsafe {
            objc_msgSend(
                window.get_window_handle(),
                sel_registerName(c"toggleFullScreen:".as_ptr()),
                std::ptr::null_mut(),
            )
        };
    }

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
