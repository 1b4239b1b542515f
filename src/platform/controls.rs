//! Gathers signals from all devices into what is held, what was tapped, and how far to look.

use glam::Vec2;
use minifb::Key;

use super::{Action, Bindings, Control, PadButton, Signal, StickAxis};

/// Sticks at rest wander about this far from the centre.
const DEAD_ZONE: f32 = 0.175;
/// Degrees a second of turn and of look, at full stick and for a held key.
const STICK_RATES: Vec2 = Vec2::new(240.0, 130.0);
const KEY_RATES: Vec2 = Vec2::new(170.0, 100.0);
/// A look key starts at this share of its rate and reaches all of it in `KEY_RAMP` seconds, so taps aim finely.
const KEY_START: f32 = 0.25;
const KEY_RAMP: f32 = 0.35;
/// The time that a tap too short to be seen held counts for, in seconds.
const TAP_TIME: f32 = 0.03;
const DEGREES_PER_PIXEL: f32 = 0.12;
/// Seconds before a held direction repeats in a menu, and between repeats.
const REPEAT_DELAY: f32 = 0.4;
const REPEAT_INTERVAL: f32 = 0.11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Navigation {
    Up,
    Down,
    Left,
    Right,
    Confirm,
    Back,
}

/// Something that happens once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    /// `control` is `None` for a stick, which the inspector leaves to the camera.
    Press {
        control: Option<Control>,
        navigation: Option<Navigation>,
    },
    /// A direction that is still held.
    Repeat {
        control: Option<Control>,
        navigation: Navigation,
    },
    Point(Vec2),
    Scroll(i32),
    Pause,
}

/// Menus use fixed controls, so no change of bindings can lock anyone out of them.
fn navigation(control: Control) -> Option<Navigation> {
    use Control::{Key as K, Pad};
    Some(match control {
        K(Key::Up) | Pad(PadButton::Up) => Navigation::Up,
        K(Key::Down) | Pad(PadButton::Down) => Navigation::Down,
        K(Key::Left) | Pad(PadButton::Left) => Navigation::Left,
        K(Key::Right) | Pad(PadButton::Right) => Navigation::Right,
        K(Key::Enter | Key::NumPadEnter | Key::Space) | Pad(PadButton::South) => Navigation::Confirm,
        K(Key::Escape | Key::Backspace) | Pad(PadButton::East) => Navigation::Back,
        _ => return None,
    })
}

/// Removes the dead zone by length, so that directions are kept, and raises what is left to `power`.
fn shaped(stick: Vec2, power: i32) -> Vec2 {
    stick.normalize_or_zero() * ((stick.length() - DEAD_ZONE) / (1.0 - DEAD_ZONE)).clamp(0.0, 1.0).powi(power)
}

struct Held {
    control: Control,
    seconds: f32,
    /// A menu took the press, so it means nothing to the game.
    is_spent: bool,
}

struct Repeater {
    control: Option<Control>,
    navigation: Navigation,
    wait: f32,
}

#[derive(Default)]
pub struct Controls {
    pub bindings: Bindings,
    /// Whether a gamepad was touched more recently than the keyboard or mouse.
    pub prefers_pad: bool,
    held: Vec<Held>,
    /// Pressed since the last tick, however briefly.
    tapped: Vec<Control>,
    move_stick: Vec2,
    look_stick: Vec2,
    /// Degrees of turn and look from the mouse and from finished taps.
    nudge: Vec2,
    repeater: Option<Repeater>,
}

impl Controls {
    pub fn new(bindings: Bindings) -> Self {
        Self { bindings, ..Self::default() }
    }

    pub fn accept(&mut self, signal: Signal) -> Option<Command> {
        match signal {
            // The system repeats a held key.
            Signal::Press(control) if self.held.iter().any(|held| held.control == control) => {}
            Signal::Press(control) => {
                self.prefers_pad = matches!(control, Control::Pad(_));
                self.held.push(Held { control, seconds: 0.0, is_spent: false });
                self.tapped.push(control);
                return Some(self.press(Some(control), navigation(control)));
            }
            Signal::Release(control) => {
                let place = self.held.iter().position(|held| held.control == control)?;
                let held = self.held.swap_remove(place);
                if held.seconds == 0.0 && !held.is_spent {
                    self.nudge += self.key_look(&held, TAP_TIME);
                }
                self.repeater.take_if(|repeater| repeater.control == Some(control));
            }
            Signal::Motion(pixels) => self.nudge -= pixels * DEGREES_PER_PIXEL,
            Signal::Pointer(place) => return Some(Command::Point(place)),
            Signal::Scroll(notches) => return Some(Command::Scroll(notches)),
            Signal::Stick(axis, value) => return self.tilt(axis, value),
            Signal::FocusLost | Signal::PadUnplugged => {
                *self = Self::new(std::mem::take(&mut self.bindings));
                return Some(Command::Pause);
            }
        }
        None
    }

    fn press(&mut self, control: Option<Control>, navigation: Option<Navigation>) -> Command {
        let direction = navigation.filter(|navigation| !matches!(navigation, Navigation::Confirm | Navigation::Back));
        self.repeater = direction.map(|navigation| Repeater { control, navigation, wait: REPEAT_DELAY });
        Command::Press { control, navigation }
    }

    fn tilt(&mut self, axis: StickAxis, value: f32) -> Option<Command> {
        *match axis {
            StickAxis::MoveX => &mut self.move_stick.x,
            StickAxis::MoveY => &mut self.move_stick.y,
            StickAxis::LookX => &mut self.look_stick.x,
            StickAxis::LookY => &mut self.look_stick.y,
        } = if value.is_finite() { value } else { 0.0 };
        self.prefers_pad |= value.abs() > 0.5;
        let stick = self.move_stick;
        if stick.length() < 0.4 {
            self.repeater.take_if(|repeater| repeater.control.is_none());
        }
        let direction = match stick.x.abs() > stick.y.abs() {
            true => [Navigation::Left, Navigation::Right][usize::from(stick.x > 0.0)],
            false => [Navigation::Down, Navigation::Up][usize::from(stick.y > 0.0)],
        };
        (stick.length() > 0.65 && self.repeater.is_none()).then(|| self.press(None, Some(direction)))
    }

    /// Keeps a press from reaching the game.
    pub fn spend(&mut self, control: Control) {
        self.tapped.retain(|&tapped| tapped != control);
        self.held.iter_mut().filter(|held| held.control == control).for_each(|held| held.is_spent = true);
    }

    pub fn repeat(&mut self, seconds: f32) -> Option<Command> {
        let repeater = self.repeater.as_mut()?;
        repeater.wait -= seconds;
        (repeater.wait < 0.0).then(|| {
            repeater.wait = REPEAT_INTERVAL;
            Command::Repeat { control: repeater.control, navigation: repeater.navigation }
        })
    }

    pub fn was_tapped(&self, action: Action) -> bool {
        self.bindings.controls(action).iter().any(|control| self.tapped.contains(control))
    }

    /// Held now, or tapped since the last tick.
    pub fn is_active(&self, action: Action) -> bool {
        let controls = self.bindings.controls(action);
        self.was_tapped(action) || self.held.iter().any(|held| !held.is_spent && controls.contains(&held.control))
    }

    /// Whether it is held, even if its press was spent.
    pub fn is_down(&self, control: Control) -> bool {
        self.held.iter().any(|held| held.control == control)
    }

    pub fn forget_taps(&mut self) {
        self.tapped.clear();
    }

    pub fn axis(&self, negative: Action, positive: Action) -> f32 {
        f32::from(self.is_active(positive)) - f32::from(self.is_active(negative))
    }

    /// Right and forward, each from -1 to 1.
    pub fn movement(&self) -> Vec2 {
        let keys = Vec2::new(self.axis(Action::Left, Action::Right), self.axis(Action::Back, Action::Forward));
        (keys + shaped(self.move_stick, 1)).clamp(Vec2::NEG_ONE, Vec2::ONE)
    }

    /// The integral of the key's ramp over the next `seconds`, so the frame rate makes no difference.
    fn key_look(&self, held: &Held, seconds: f32) -> Vec2 {
        let turned = |time: f32| {
            let ramping = time.min(KEY_RAMP);
            ramping * (KEY_START + (1.0 - KEY_START) * ramping / (2.0 * KEY_RAMP)) + (time - ramping)
        };
        let direction = |action| match action {
            Action::TurnLeft => Vec2::X,
            Action::TurnRight => Vec2::NEG_X,
            Action::LookUp => Vec2::Y,
            Action::LookDown => Vec2::NEG_Y,
            _ => Vec2::ZERO,
        };
        self.bindings.actions(held.control).map(direction).sum::<Vec2>()
            * KEY_RATES
            * (turned(held.seconds + seconds) - turned(held.seconds))
    }

    /// Degrees to the left and up that were asked for in the last `seconds`.
    pub fn take_look(&mut self, seconds: f32) -> Vec2 {
        let keys: Vec2 = self.held.iter().filter(|held| !held.is_spent).map(|held| self.key_look(held, seconds)).sum();
        self.held.iter_mut().for_each(|held| held.seconds += seconds);
        let stick = shaped(self.look_stick, 2) * Vec2::new(-1.0, 1.0) * STICK_RATES * seconds;
        std::mem::take(&mut self.nudge) + keys + stick
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn look_speed_does_not_depend_on_the_frame_rate() {
        let after_a_second = |frames: u16| {
            let mut controls = Controls::default();
            controls.accept(Signal::Press(Control::Key(Key::Left)));
            controls.accept(Signal::Stick(StickAxis::LookY, 1.0));
            (0..frames).map(|_| controls.take_look(1.0 / f32::from(frames))).sum::<Vec2>()
        };
        let expected = Vec2::new(170.0 * (1.0 - 0.35 * 0.375), 130.0);
        for frames in [7, 60, 500] {
            assert!(after_a_second(frames).distance(expected) < 0.05, "{frames} frames");
        }
    }

    #[test]
    fn the_dead_zone_is_round_and_the_response_squared() {
        assert_eq!(shaped(Vec2::splat(0.12), 2), Vec2::ZERO);
        let halfway = shaped(Vec2::new(0.6, 0.8) * (1.0 + DEAD_ZONE) * 0.5, 2);
        assert!(halfway.distance(Vec2::new(0.6, 0.8) * 0.25) < 1e-5);
    }

    #[test]
    fn a_tap_within_one_frame_counts() {
        let mut controls = Controls::default();
        for key in [Key::Space, Key::Right] {
            controls.accept(Signal::Press(Control::Key(key)));
            controls.accept(Signal::Release(Control::Key(key)));
        }
        assert!(controls.is_active(Action::Jump) && controls.take_look(0.016).x < -1.0);
        controls.forget_taps();
        assert!(!controls.is_active(Action::Jump));
    }
}
