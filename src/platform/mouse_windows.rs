//! Mouse capture on Windows: the cursor is fenced in, and put back in the middle after every frame.
#![allow(unsafe_code)]

use glam::IVec2;
use windows_sys::Win32::Foundation::{POINT, RECT};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    ClipCursor, GWL_STYLE, GetCursorPos, GetWindowLongW, GetWindowRect, SW_MAXIMIZE, SW_RESTORE, SetCursorPos,
    SetProcessDPIAware, SetWindowLongW, ShowWindow, WS_CAPTION, WS_THICKFRAME,
};

use super::Signal;

/// Keeps the cursor off the frame and the title bar, in pixels.
const INSET: i32 = 48;

pub const KEYS_ARE_PLACES: bool = true;

/// Has to come before the first window, or Windows stretches the picture on a fine screen.
pub fn prepare() {
    // SAFETY: it takes no arguments, and may be called at any time.
    unsafe { SetProcessDPIAware() };
}

pub struct Mouse {
    /// Where the captured cursor was left, on the screen.
    anchor: IVec2,
}

impl Mouse {
    pub fn attach(_window: &minifb::Window) -> Option<Self> {
        Some(Self { anchor: IVec2::ZERO })
    }

    fn recenter(&mut self, window: &minifb::Window) -> bool {
        let mut outer = RECT::default();
        // SAFETY: the handle is that of a live window, and the pointers are to locals.
        unsafe {
            if GetWindowRect(window.get_window_handle(), &mut outer) == 0 {
                return false;
            }
            let RECT { left, top, right, bottom } = outer;
            self.anchor = IVec2::new(left + right, top + bottom) / 2;
            ClipCursor(&RECT { left: left + INSET, top: top + INSET, right: right - INSET, bottom: bottom - INSET });
            SetCursorPos(self.anchor.x, self.anchor.y) != 0
        }
    }

    pub fn set_captured(&mut self, window: &minifb::Window, wanted: bool) -> bool {
        if wanted { self.recenter(window) } else { release() }
    }

    pub fn has_focus(&self, window: &mut minifb::Window) -> bool {
        window.is_active()
    }

    /// A window with no frame covers the whole screen when it is maximised.
    pub fn set_fullscreen(&mut self, window: &minifb::Window, wanted: bool) {
        let (handle, frame) = (window.get_window_handle(), (WS_CAPTION | WS_THICKFRAME) as i32);
        // SAFETY: the handle is that of a live window.
        unsafe {
            let style = GetWindowLongW(handle, GWL_STYLE);
            SetWindowLongW(handle, GWL_STYLE, if wanted { style & !frame } else { style | frame });
            ShowWindow(handle, if wanted { SW_MAXIMIZE } else { SW_RESTORE });
        }
    }

    pub fn poll(&mut self, window: &minifb::Window, is_captured: bool, signals: &mut Vec<Signal>) {
        let mut at = POINT::default();
        // SAFETY: the pointer is to a local.
        if is_captured && unsafe { GetCursorPos(&mut at) } != 0 {
            signals.push(Signal::Motion((IVec2::new(at.x, at.y) - self.anchor).as_vec2()));
            self.recenter(window);
        }
    }
}

fn release() -> bool {
    // SAFETY: null is the documented way to lift the fence.
    unsafe { ClipCursor(std::ptr::null()) != 0 }
}

impl Drop for Mouse {
    fn drop(&mut self) {
        release();
    }
}
