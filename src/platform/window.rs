//! The window and its keyboard, through `minifb`.

use std::cell::RefCell;
use std::rc::Rc;

use glam::Vec2;
use minifb::{InputCallback, Key, MouseButton, MouseMode, ScaleMode, WindowOptions};

use super::mouse::Mouse;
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
        self.0.borrow_mut().push(Signal::of(Control::Key(key), is_down));
    }
}

pub struct Window {
    /// Declared first, so that it lets go before the window closes.
    mouse: Option<Mouse>,
    window: minifb::Window,
    queue: KeyQueue,
    /// `is_active` stays false with no window manager, so only a change from true means that focus was lost.
    was_active: bool,
    is_captured: bool,
    buttons: [bool; 3],
    pointer: Option<Vec2>,
    title: String,
}

impl Window {
    pub fn open(title: &str, size: Size) -> Result<Self, minifb::Error> {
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
            was_active: false,
            is_captured: false,
            buttons: [false; 3],
            pointer: None,
            title: title.into(),
        })
    }

    pub fn is_open(&self) -> bool {
        self.window.is_open()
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
        if let Some(mouse) = &mut self.mouse
            && wanted != self.is_captured
            && mouse.set_captured(&self.window, wanted)
        {
            self.is_captured = wanted;
            self.window.set_cursor_visibility(!wanted);
        }
    }

    /// Reads the state that `minifb` forgets at its next update.
    fn sample(&mut self) {
        let mut signals = self.queue.0.borrow_mut();
        for (was_down, (button, control)) in self.buttons.iter_mut().zip(BUTTONS) {
            let is_down = self.window.get_mouse_down(button);
            if std::mem::replace(was_down, is_down) != is_down {
                signals.push(Signal::of(control, is_down));
            }
        }
        if self.window.get_scroll_wheel().is_some() {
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
        let is_active = self.window.is_active();
        if std::mem::replace(&mut self.was_active, is_active) && !is_active {
            signals.push(Signal::FocusLost);
        }
    }

    pub fn present(&mut self, image: &Image) -> Result<(), minifb::Error> {
        self.window.update_with_buffer(&image.pixels, image.size.width, image.size.height)?;
        self.sample();
        Ok(())
    }
}
