//! The window and its keyboard, through `minifb`.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use glam::Vec2;
use minifb::{InputCallback, Key, MouseButton, MouseMode, ScaleMode, WindowOptions};

use super::mouse::{self, Mouse};
use super::{Control, Signal};
use crate::render::{Image, Size};

const BUTTONS: [(MouseButton, Control); 3] = [
    (MouseButton::Left, Control::MouseLeft),
    (MouseButton::Middle, Control::MouseMiddle),
    (MouseButton::Right, Control::MouseRight),
];

/// Key events as they arrive. Asking for the keys' state once a frame would lose short taps.
#[derive(Clone, Default)]
struct KeyQueue(Rc<RefCell<Vec<Signal>>>);

impl InputCallback for KeyQueue {
    fn add_char(&mut self, _: u32) {}

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        // Where the system names a key by its place, that serves for both of the ways that it can be bound.
        let place = Control::Key(key).by_place().filter(|_| mouse::KEYS_ARE_PLACES);
        self.0
            .borrow_mut()
            .extend([Control::Key(key)].into_iter().chain(place).map(|control| Signal::of(control, is_down)));
    }
}

pub struct Window {
    /// Declared first, so that it lets go before the window closes.
    mouse: Option<Mouse>,
    window: minifb::Window,
    queue: KeyQueue,
    has_focus: bool,
    is_fullscreen: bool,
    /// When the wheel last moved. A trackpad reports one swipe for many frames.
    last_scroll: Instant,
    is_captured: bool,
    buttons: [bool; 3],
    pointer: Option<Vec2>,
    title: String,
    /// Windows and macOS repaint from the last buffer whenever they like, so it is kept until the next.
    shown: Image,
}

impl Window {
    pub fn open(title: &str, size: Size) -> Result<Self, minifb::Error> {
        mouse::prepare();
        let options = WindowOptions { resize: true, scale_mode: ScaleMode::UpperLeft, ..WindowOptions::default() };
        let mut window = minifb::Window::new(title, size.width, size.height, options)?;
        // Its limiter sleeps after reading input, which would add that much lag.
        window.set_target_fps(0);
        let queue = KeyQueue::default();
        window.set_input_callback(Box::new(queue.clone()));
        let mouse = Mouse::attach(&window);
        Ok(Self {
            mouse,
            window,
            queue,
            has_focus: false,
            is_fullscreen: false,
            last_scroll: Instant::now(),
            is_captured: false,
            buttons: [false; 3],
            pointer: None,
            title: title.into(),
            shown: Image::default(),
        })
    }

    pub fn is_open(&self) -> bool {
        self.window.is_open()
    }

    pub fn has_focus(&self) -> bool {
        self.has_focus
    }

    /// A window manager ignores the request until it has shown the window, which the focus is a sign of.
    pub fn set_fullscreen(&mut self, wanted: bool) {
        if let Some(mouse) = self.mouse.as_mut().filter(|_| self.has_focus && wanted != self.is_fullscreen) {
            mouse.set_fullscreen(&self.window, wanted);
            self.is_fullscreen = wanted;
        }
    }

    pub fn size(&self) -> Size {
        let (width, height) = self.window.get_size();
        Size { width: width.clamp(1, 8192), height: height.clamp(1, 8192) }
    }

    pub fn set_title(&mut self, title: String) {
        if title != self.title {
            self.window.set_title(&title);
            self.title = title;
        }
    }

    /// Hides the cursor and keeps it in the window, or frees it.
    pub fn set_captured(&mut self, wanted: bool) {
        let wanted = wanted && self.has_focus;
        if let Some(mouse) = self.mouse.as_mut().filter(|_| wanted != self.is_captured) {
            // XWayland moves a pointer only while it is hidden, so that comes first.
            self.window.set_cursor_visibility(!wanted);
            self.is_captured = mouse.set_captured(&self.window, wanted) == wanted;
        }
    }

    /// Reads the state that `minifb` forgets at its next update.
    fn sample(&mut self) {
        let mut signals = self.queue.0.borrow_mut();
        for (was_down, (button, control)) in self.buttons.iter_mut().zip(BUTTONS) {
            let is_down = self.window.get_mouse_down(button);
            if std::mem::replace(was_down, is_down) != is_down && !mouse::REPORTS_CLICKS {
                signals.push(Signal::of(control, is_down));
            }
        }
        const SWIPE_GAP: Duration = Duration::from_millis(120);
        let scroll = self.window.get_scroll_wheel().filter(|(_, away)| *away != 0.0);
        signals.extend(scroll.map(|(_, away)| Signal::Scroll(away.signum() as i32)));
        if self.window.get_scroll_wheel().is_some()
            && std::mem::replace(&mut self.last_scroll, Instant::now()).elapsed() > SWIPE_GAP
        {
            signals.extend([Signal::Press(Control::Wheel), Signal::Release(Control::Wheel)]);
        }
    }

    pub fn poll(&mut self, signals: &mut Vec<Signal>) {
        self.window.update();
        self.sample();
        let pointer = self.window.get_mouse_pos(MouseMode::Pass).map(Vec2::from);
        if std::mem::replace(&mut self.pointer, pointer) != pointer && !self.is_captured {
            signals.extend(pointer.map(Signal::Pointer));
        }
        signals.append(&mut self.queue.0.borrow_mut());
        if let Some(mouse) = &mut self.mouse {
            mouse.poll(&self.window, self.is_captured, signals);
        }
        let has_focus = self.mouse.as_ref().is_none_or(|mouse| mouse.has_focus(&mut self.window));
        if std::mem::replace(&mut self.has_focus, has_focus) && !has_focus {
            signals.push(Signal::FocusLost);
        }
    }

    /// Takes `image`, and leaves an old one in its place.
    pub fn present(&mut self, image: &mut Image) -> Result<(), minifb::Error> {
        std::mem::swap(&mut self.shown, image);
        self.window.update_with_buffer(&self.shown.pixels, self.shown.size.width, self.shown.size.height)?;
        self.sample();
        Ok(())
    }
}
