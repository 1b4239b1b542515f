//! What `minifb` does not do on X11: mouse capture, keys by their places, true focus and fullscreen.
//!
//! Button events are moved to a second connection, where they queue up: `minifb` keeps only the buttons' latest
//! state, and would lose a click that is shorter than a frame.
#![allow(unsafe_code)]

use glam::{IVec2, Vec2};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11_dl::xlib::{self, Display, Xlib};

use super::{Control, Signal};

#[path = "keys_x11.rs"]
mod keys;

const BUTTON_EVENTS: std::ffi::c_long = xlib::ButtonPressMask | xlib::ButtonReleaseMask;

const KEY_EVENTS: std::ffi::c_long = xlib::KeyPressMask | xlib::KeyReleaseMask;
/// Whether `minifb` names keys by their places. Here it goes by the letters of the first layout.
pub const KEYS_ARE_PLACES: bool = false;
/// Whether [`Mouse::poll`] gives every click. Here it gives only those that `minifb` does not see.
pub const REPORTS_CLICKS: bool = false;

/// Has to come before the first window. `minifb` crashes if the input method that the desktop names is not running, and
/// a game has no use for one.
pub fn prepare() {
    // SAFETY: the other threads that exist so far are idle workers, which do not read the environment.
    unsafe { std::env::set_var("XMODIFIERS", "@im=none") };
}

pub struct Mouse {
    xlib: Xlib,
    /// Our own connection, open for as long as this lives.
    display: *mut Display,
    window: xlib::Window,
    /// Where the captured pointer was left, on the screen. The window may move under it, as on going fullscreen.
    anchor: IVec2,
    /// The first motion after a capture may be the way from wherever the pointer was, and is dropped.
    is_settled: bool,
}

fn center(window: &minifb::Window) -> IVec2 {
    let (width, height) = window.get_size();
    IVec2::new(width as i32, height as i32) / 2
}

enum Raw {
    Key(xlib::XKeyEvent),
    Button(xlib::XButtonEvent),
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
            (xlib.XSelectInput)(display, handle.window, BUTTON_EVENTS | KEY_EVENTS);
            (xlib.XFlush)(display);
            Some(Self { xlib, display, window: handle.window, anchor: IVec2::ZERO, is_settled: false })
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
            self.is_settled = false;
            (xlib.XWarpPointer)(*display, 0, *id, 0, 0, 0, 0, center(window).x, center(window).y);
        }
        true
    }

    /// A keyboard that is grabbed for a moment, as by a volume key, does not count as lost. With no window manager
    /// nothing has the focus, and keys go to the window under the pointer.
    pub fn has_focus(&self, _window: &mut minifb::Window) -> bool {
        let (mut focus, mut revert) = (0, 0);
        // SAFETY: the connection is open, and the pointers are to locals.
        unsafe { (self.xlib.XGetInputFocus)(self.display, &mut focus, &mut revert) };
        focus == self.window || focus == xlib::PointerRoot as xlib::Window
    }

    /// Asks the window manager.
    pub fn set_fullscreen(&mut self, _window: &minifb::Window, wanted: bool) {
        let Self { xlib, display, window, .. } = self;
        // SAFETY: the connection is open, the names are C strings, and an event is plain data.
        unsafe {
            let atom = |name: &std::ffi::CStr| (xlib.XInternAtom)(*display, name.as_ptr(), xlib::False);
            let mut message: xlib::XClientMessageEvent = std::mem::zeroed();
            (message.type_, message.window, message.format) = (xlib::ClientMessage, *window, 32);
            message.message_type = atom(c"_NET_WM_STATE");
            message.data.set_long(0, wanted.into());
            message.data.set_long(1, atom(c"_NET_WM_STATE_FULLSCREEN") as _);
            let mask = xlib::SubstructureRedirectMask | xlib::SubstructureNotifyMask;
            (xlib.XSendEvent)(*display, (xlib.XDefaultRootWindow)(*display), xlib::False, mask, &mut message.into());
            (xlib.XFlush)(*display);
        }
    }

    fn next_event(&self) -> Option<Raw> {
        // SAFETY: the connection is open, events are plain data, and the mask admits only these two kinds.
        unsafe {
            let mut event: xlib::XEvent = std::mem::zeroed();
            ((self.xlib.XCheckMaskEvent)(self.display, KEY_EVENTS | BUTTON_EVENTS, &mut event) != 0).then_some(
                match event.type_ {
                    xlib::KeyPress | xlib::KeyRelease => Raw::Key(event.key),
                    _ => Raw::Button(event.button),
                },
            )
        }
    }

    /// `minifb` has already put the same keys in `signals` by their labels. Each is moved to its turn among the places and
    /// the clicks, or else a quick Ctrl+S would be over before S was known by its place, and would come before a click.
    fn poll_events(&self, is_captured: bool, signals: &mut Vec<Signal>) {
        let is_label =
            |signal: &mut Signal| matches!(signal, Signal::Press(Control::Key(_)) | Signal::Release(Control::Key(_)));
        let mut labels = Vec::from_iter(signals.extract_if(.., is_label));
        let mut events = std::iter::from_fn(|| self.next_event()).peekable();
        while let Some(event) = events.next() {
            match event {
                // A key that is held repeats as a release and a press at the same instant. The press is kept, since it
                // may be the first that this connection sees.
                Raw::Key(key)
                    if key.type_ == xlib::KeyRelease
                        && matches!(events.peek(), Some(Raw::Key(next)) if (next.keycode, next.time) == (key.keycode, key.time)) =>
                    {}
                Raw::Key(key) => {
                    let is_down = key.type_ == xlib::KeyPress;
                    let own = labels.iter().position(|label| matches!(label, Signal::Press(_)) == is_down);
                    signals.extend(labels.drain(..own.map_or(0, |own| own + 1)));
                    signals.extend(keys::at(key.keycode).map(|key| Signal::of(Control::Place(key), is_down)));
                }
                Raw::Button(button) => {
                    let (control, scroll) = match button.button {
                        xlib::Button1 => (Control::MouseLeft, None),
                        xlib::Button2 => (Control::MouseMiddle, None),
                        xlib::Button3 => (Control::MouseRight, None),
                        xlib::Button4 => (Control::Wheel, Some(Signal::Scroll(1))),
                        xlib::Button5 => (Control::Wheel, Some(Signal::Scroll(-1))),
                        _ => continue,
                    };
                    let is_down = button.type_ == xlib::ButtonPress;
                    signals.extend((!is_captured).then_some(Signal::Pointer(IVec2::new(button.x, button.y).as_vec2())));
                    signals.extend(scroll.filter(|_| is_down).into_iter().chain([Signal::of(control, is_down)]));
                }
            }
        }
        signals.append(&mut labels);
    }

    pub fn poll(&mut self, window: &minifb::Window, is_captured: bool, signals: &mut Vec<Signal>) {
        self.poll_events(is_captured, signals);
        if !is_captured {
            return;
        }
        let (mut root, mut child, mut on_root, mut at, mut buttons) = (0, 0, self.anchor, IVec2::ZERO, 0);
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
        let motion: Vec2 = (on_root - std::mem::replace(&mut self.anchor, on_root + center - at)).as_vec2();
        signals.extend(
            (std::mem::replace(&mut self.is_settled, true) && motion != Vec2::ZERO).then_some(Signal::Motion(motion)),
        );
    }
}

impl Drop for Mouse {
    fn drop(&mut self) {
        // SAFETY: the connection is open and is not used again. Closing it ends any grab.
        unsafe { (self.xlib.XCloseDisplay)(self.display) };
    }
}
