//! Gamepads, through `gilrs`. Any that is plugged in, at any time, plays.

use gilrs::ff::{BaseEffect, BaseEffectType, Effect, EffectBuilder, Repeat, Replay, Ticks};
use gilrs::{Axis, Button, EventType, GamepadId, Gilrs};

use super::{Control, PadButton, Signal, StickAxis};

pub fn button_signal(button: Button, is_down: bool) -> Option<Signal> {
    let button = match button {
        Button::South => PadButton::South,
        Button::East => PadButton::East,
        Button::West => PadButton::West,
        Button::North => PadButton::North,
        Button::LeftTrigger => PadButton::LeftBumper,
        Button::RightTrigger => PadButton::RightBumper,
        Button::LeftTrigger2 => PadButton::LeftTrigger,
        Button::RightTrigger2 => PadButton::RightTrigger,
        Button::LeftThumb => PadButton::LeftStick,
        Button::RightThumb => PadButton::RightStick,
        Button::Select => PadButton::Select,
        Button::Start => PadButton::Start,
        Button::DPadUp => PadButton::Up,
        Button::DPadDown => PadButton::Down,
        Button::DPadLeft => PadButton::Left,
        Button::DPadRight => PadButton::Right,
        _ => return None,
    };
    Some(Signal::of(Control::Pad(button), is_down))
}

pub fn axis_signal(axis: Axis, value: f32) -> Option<Signal> {
    let axis = match axis {
        Axis::LeftStickX => StickAxis::MoveX,
        Axis::LeftStickY => StickAxis::MoveY,
        Axis::RightStickX => StickAxis::LookX,
        Axis::RightStickY => StickAxis::LookY,
        // Pads with no known mapping report their triggers as axes.
        Axis::LeftZ => return button_signal(Button::LeftTrigger2, value > 0.3),
        Axis::RightZ => return button_signal(Button::RightTrigger2, value > 0.3),
        _ => return None,
    };
    Some(Signal::Stick(axis, value))
}

pub fn event_signal(event: EventType) -> Option<Signal> {
    match event {
        EventType::ButtonPressed(button, _) => button_signal(button, true),
        EventType::ButtonReleased(button, _) => button_signal(button, false),
        EventType::AxisChanged(axis, value, _) => axis_signal(axis, value),
        EventType::Disconnected => Some(Signal::PadUnplugged),
        _ => None,
    }
}

pub struct Gamepads {
    gilrs: Option<Gilrs>,
    last_used: Option<GamepadId>,
    /// An effect stops when it is dropped.
    rumble: Option<Effect>,
}

impl Gamepads {
    pub fn open() -> Self {
        // By default `gilrs` drops small movements and applies the dead zone that a pad claims; ours is enough.
        let builder = gilrs::GilrsBuilder::new().with_default_filters(false).set_axis_to_btn(0.3, 0.2);
        let gilrs = builder.build().inspect_err(|error| eprintln!("note: playing without gamepads: {error}")).ok();
        Self { gilrs, last_used: None, rumble: None }
    }

    pub fn poll(&mut self, signals: &mut Vec<Signal>) {
        use gilrs::Filter;
        let Some(gilrs) = &mut self.gilrs else { return };
        while let Some(event) = gilrs.next_event().filter_ev(&gilrs::ev::filter::axis_dpad_to_button, gilrs) {
            gilrs.update(&event);
            let signal = event_signal(event.event);
            if matches!(signal, Some(Signal::Press(_))) {
                self.last_used = Some(event.id);
            }
            signals.extend(signal);
        }
    }

    /// `strength` is from 0 to 1. Pads that cannot rumble stay still.
    pub fn rumble(&mut self, strength: f32, milliseconds: u32) {
        let (Some(gilrs), Some(id)) = (&mut self.gilrs, self.last_used) else { return };
        let length = Ticks::from_ms(milliseconds);
        let effect = BaseEffect {
            kind: BaseEffectType::Strong { magnitude: (strength * f32::from(u16::MAX)) as u16 },
            scheduling: Replay { play_for: length, ..Replay::default() },
            ..BaseEffect::default()
        };
        let effect = EffectBuilder::new().add_effect(effect).repeat(Repeat::For(length)).gamepads(&[id]).finish(gilrs);
        self.rumble = effect.ok().filter(|effect| effect.play().is_ok());
    }
}
