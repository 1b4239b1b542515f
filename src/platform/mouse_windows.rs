//! Mouse capture on Windows: the cursor is fenced in, and put back in the middle after every frame.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};

use glam::IVec2;
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, POINT, RECT, WPARAM};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CallWindowProcW, ClipCursor, DefWindowProcW, GWL_STYLE, GWLP_WNDPROC, GetCursorPos, GetWindowLongW, GetWindowRect,
    SW_MAXIMIZE, SW_RESTORE, SetCursorPos, SetProcessDPIAware, SetWindowLongPtrW, SetWindowLongW, ShowWindow,
    WM_LBUTTONDOWN, WM_LBUTTONUP, WM_MBUTTONDOWN, WM_MBUTTONUP, WM_RBUTTONDOWN, WM_RBUTTONUP, WM_SYSKEYDOWN, WNDPROC,
    WS_CAPTION, WS_THICKFRAME,
};

use super::{Control, Signal};

/// Keeps the cursor off the frame and the title bar, in pixels.
const INSET: i32 = 48;

pub const KEYS_ARE_PLACES: bool = true;
pub const REPORTS_CLICKS: bool = true;

/// Has to come before the first window, or Windows stretches the picture on a fine screen.
pub fn prepare() {
    // SAFETY: it takes no arguments, and may be called at any time.
    unsafe { SetProcessDPIAware() };
}

thread_local! {
    /// The window procedure of `minifb`, which ours stands in front of.
    static INNER: Cell<WNDPROC> = const { Cell::new(None) };
    static CLICKS: RefCell<Vec<Signal>> = const { RefCell::new(Vec::new()) };
}

/// Notes each click, since `minifb` keeps only whether a button is down, and lets Alt+F4 reach the system.
unsafe extern "system" fn intercept(window: HWND, message: u32, word: WPARAM, long: LPARAM) -> LRESULT {
    const F4: WPARAM = 0x73;
    let click = match message {
        WM_LBUTTONDOWN | WM_LBUTTONUP => Some(Signal::of(Control::MouseLeft, message == WM_LBUTTONDOWN)),
        WM_MBUTTONDOWN | WM_MBUTTONUP => Some(Signal::of(Control::MouseMiddle, message == WM_MBUTTONDOWN)),
        WM_RBUTTONDOWN | WM_RBUTTONUP => Some(Signal::of(Control::MouseRight, message == WM_RBUTTONDOWN)),
        _ => None,
    };
    CLICKS.with_borrow_mut(|clicks| clicks.extend(click));
    // SAFETY: the arguments are passed on as the system gave them, to a procedure of the same window.
    unsafe {
        if message == WM_SYSKEYDOWN && word == F4 {
            DefWindowProcW(window, message, word, long)
        } else {
            CallWindowProcW(INNER.get(), window, message, word, long)
        }
    }
}

pub struct Mouse {
    /// Where the captured cursor was left, on the screen.
    anchor: IVec2,
}

impl Mouse {
    pub fn attach(window: &minifb::Window) -> Option<Self> {
        // SAFETY: the handle is that of a live window of this thread, and what comes back is its procedure or zero.
        INNER.set(unsafe {
            let inner = SetWindowLongPtrW(window.get_window_handle(), GWLP_WNDPROC, intercept as *const () as isize);
            std::mem::transmute::<isize, WNDPROC>(inner)
        });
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
        CLICKS.with_borrow_mut(|clicks| signals.append(clicks));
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
