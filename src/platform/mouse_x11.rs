//! Mouse capture on X11.
//!
//! Button events are moved to a second connection, where they queue up: `minifb` keeps only the buttons' latest
//! state, and would lose a click that is shorter than a frame.
#![allow(unsafe_code)]

use glam::{IVec2, Vec2};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11_dl::xlib::{self, Display, Xlib};

use super::{Control, Signal};

const BUTTON_EVENTS: std::ffi::c_long = xlib::ButtonPressMask | xlib::ButtonReleaseMask;

pub struct Mouse {
    xlib: Xlib,
    /// Our own connection, open for as long as this lives.
    display: *mut Display,
    window: xlib::Window,
    /// Where the captured pointer was left.
    anchor: IVec2,
}

fn center(window: &minifb::Window) -> IVec2 {
    let (width, height) = window.get_size();
    IVec2::new(width as i32, height as i32) / 2
}

impl Mouse {
    pub fn attach(window: &minifb::Window) -> Option<Self> {
        let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else { return None };
        let RawDisplayHandle::Xlib(theirs) = window.display_handle().ok()?.as_raw() else { return None };
        let (xlib, theirs) = (Xlib::open().ok()?, theirs.display?.as_ptr().cast());
        // SAFETY: `theirs` and the window are alive while `window` is borrowed, and ours is checked for null. Only one
        // connection may select button events, so theirs lets go, and the server has seen that, before ours asks.
        unsafe {
            let display = (xlib.XOpenDisplay)((xlib.XDisplayString)(theirs));
            let mut attributes: xlib::XWindowAttributes = std::mem::zeroed();
            if display.is_null() || (xlib.XGetWindowAttributes)(theirs, handle.window, &mut attributes) == 0 {
                return None;
            }
            (xlib.XSelectInput)(theirs, handle.window, attributes.your_event_mask & !BUTTON_EVENTS);
            (xlib.XSync)(theirs, xlib::False);
            (xlib.XSelectInput)(display, handle.window, BUTTON_EVENTS);
            Some(Self { xlib, display, window: handle.window, anchor: IVec2::ZERO })
        }
    }

    /// Says whether it worked: a grab fails until the window is on screen.
    pub fn set_captured(&mut self, window: &minifb::Window, wanted: bool) -> bool {
        let Self { xlib, display, window: id, .. } = self;
        // SAFETY: the connection is open, and the window outlives this.
        unsafe {
            if !wanted {
                (xlib.XUngrabPointer)(*display, xlib::CurrentTime);
                (xlib.XFlush)(*display);
                return true;
            }
            let (mask, mode) = (BUTTON_EVENTS as u32, xlib::GrabModeAsync);
            if (xlib.XGrabPointer)(*display, *id, xlib::False, mask, mode, mode, *id, 0, xlib::CurrentTime)
                != xlib::GrabSuccess
            {
                return false;
            }
            self.anchor = center(window);
            (xlib.XWarpPointer)(*display, 0, *id, 0, 0, 0, 0, self.anchor.x, self.anchor.y);
        }
        true
    }

    fn next_button(&self) -> Option<xlib::XButtonEvent> {
        // SAFETY: the connection is open, events are plain data, and the mask admits only button events.
        unsafe {
            let mut event: xlib::XEvent = std::mem::zeroed();
            ((self.xlib.XCheckMaskEvent)(self.display, BUTTON_EVENTS, &mut event) != 0).then_some(event.button)
        }
    }

    pub fn poll(&mut self, window: &minifb::Window, is_captured: bool, signals: &mut Vec<Signal>) {
        while let Some(event) = self.next_button() {
            let control = match event.button {
                xlib::Button1 => Control::MouseLeft,
                xlib::Button2 => Control::MouseMiddle,
                xlib::Button3 => Control::MouseRight,
                xlib::Button4 | xlib::Button5 => Control::Wheel,
                _ => continue,
            };
            if !is_captured {
                signals.push(Signal::Pointer(IVec2::new(event.x, event.y).as_vec2()));
            }
            signals.push(Signal::of(control, event.type_ == xlib::ButtonPress));
        }
        if !is_captured {
            return;
        }
        let (mut root, mut child, mut on_root, mut at, mut buttons) = (0, 0, IVec2::ZERO, self.anchor, 0);
        let center = center(window);
        // SAFETY: the connection is open, the window outlives this, and every pointer is to a local.
        unsafe {
            let (x, y) = (&mut at.x, &mut at.y);
            (self.xlib.XQueryPointer)(
                self.display,
                self.window,
                &mut root,
                &mut child,
                &mut on_root.x,
                &mut on_root.y,
                x,
                y,
                &mut buttons,
            );
            // A relative warp keeps any motion that came after the query.
            if at != center {
                (self.xlib.XWarpPointer)(self.display, 0, 0, 0, 0, 0, 0, center.x - at.x, center.y - at.y);
                (self.xlib.XFlush)(self.display);
            }
        }
        let motion: Vec2 = (at - std::mem::replace(&mut self.anchor, center)).as_vec2();
        signals.extend((motion != Vec2::ZERO).then_some(Signal::Motion(motion)));
    }
}

impl Drop for Mouse {
    fn drop(&mut self) {
        // SAFETY: the connection is open and is not used again. Closing it ends any grab.
        unsafe { (self.xlib.XCloseDisplay)(self.display) };
    }
}
