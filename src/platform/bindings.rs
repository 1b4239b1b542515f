//! Which keys and buttons do what, as data that the settings file can change.

use std::collections::BTreeMap;

use minifb::Key;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Forward,
    Back,
    Left,
    Right,
    TurnLeft,
    TurnRight,
    LookUp,
    LookDown,
    Jump,
    Fire,
    SwapWeapon,
    Blaster,
    Launcher,
    Foam,
    Menu,
    Inspector,
    FreeCamera,
    Sink,
    RollLeft,
    RollRight,
    Orbit,
    PrintPose,
    Screenshot,
    Fullscreen,
    Editor,
}

impl Action {
    /// What the menus call it: its name, as words.
    pub fn label(self) -> String {
        let mut label = String::new();
        for letter in format!("{self:?}").chars() {
            if letter.is_uppercase() && !label.is_empty() {
                label.extend([' ', letter.to_ascii_lowercase()]);
            } else {
                label.push(letter);
            }
        }
        label
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PadButton {
    South,
    East,
    West,
    North,
    LeftBumper,
    RightBumper,
    LeftTrigger,
    RightTrigger,
    LeftStick,
    RightStick,
    Select,
    Start,
    Up,
    Down,
    Left,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Control {
    /// The key that has this label.
    Key(Key),
    /// The key that is where a US keyboard has this letter or digit.
    Place(Key),
    MouseLeft,
    MouseMiddle,
    MouseRight,
    /// A notch either way.
    Wheel,
    Pad(PadButton),
}

macro_rules! all {
    ($variant:path, $kind:ident: $($name:ident)*) => { [$($variant($kind::$name)),*] };
}

fn every_control() -> impl Iterator<Item = Control> {
    let keys = all!(Control::Key, Key:
        A B C D E F G H I J K L M N O P Q R S T U V W X Y Z Key0 Key1 Key2 Key3 Key4 Key5 Key6 Key7 Key8 Key9
        F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 F11 F12 Up Down Left Right Apostrophe Backquote Backslash Comma Equal
        LeftBracket Minus Period RightBracket Semicolon Slash Backspace Delete End Enter Escape Home Insert Menu
        PageDown PageUp Pause Space Tab CapsLock LeftShift RightShift LeftCtrl RightCtrl LeftAlt RightAlt
        NumPad0 NumPad1 NumPad2 NumPad3 NumPad4 NumPad5 NumPad6 NumPad7 NumPad8 NumPad9
        NumPadDot NumPadSlash NumPadAsterisk NumPadMinus NumPadPlus NumPadEnter);
    let buttons = all!(Control::Pad, PadButton:
        South East West North LeftBumper RightBumper LeftTrigger RightTrigger LeftStick RightStick Select Start
        Up Down Left Right);
    keys.into_iter()
        .chain(keys.into_iter().filter_map(Control::by_place))
        .chain([Control::MouseLeft, Control::MouseMiddle, Control::MouseRight, Control::Wheel])
        .chain(buttons)
}

impl Control {
    /// The place of a letter or a digit on a US keyboard.
    pub fn by_place(self) -> Option<Self> {
        if let Self::Key(key) = self { (key <= Key::Z).then_some(Self::Place(key)) } else { None }
    }

    /// What the player is told to press.
    pub fn label(self) -> String {
        String::from(self).replace("Place", "")
    }
}

impl From<Control> for String {
    fn from(control: Control) -> Self {
        match control {
            Control::Key(key) => format!("{key:?}").replace("Key", ""),
            Control::Place(key) => format!("Place{key:?}").replace("Key", ""),
            Control::Pad(button) => format!("Pad{button:?}"),
            mouse => format!("{mouse:?}"),
        }
    }
}

impl TryFrom<String> for Control {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let found = every_control().find(|&control| String::from(control).eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| {
            format!(
                "unknown key or button `{name}`; names are like W, PlaceW, 1, Space, LeftCtrl, MouseLeft and PadSouth"
            )
        })
    }
}

/// An action that a file leaves out keeps its default, unless it is newer than the format and its key is in use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "BTreeMap<Action, Vec<Control>>")]
pub struct Bindings(BTreeMap<Action, Vec<Control>>);

impl From<BTreeMap<Action, Vec<Control>>> for Bindings {
    fn from(chosen: BTreeMap<Action, Vec<Control>>) -> Self {
        // A file that goes by labels goes wholly by them, so that no key can mean two things.
        let (mut bindings, mut used) = (Self::default(), chosen.values().flatten());
        let is_by_label = used.clone().any(|control| control.by_place().is_some())
            && !used.any(|control| matches!(control, Control::Place(_)));
        for control in bindings.0.values_mut().flatten().filter(|_| is_by_label) {
            *control = if let Control::Place(key) = *control { Control::Key(key) } else { *control };
        }
        let is_taken = |control: &Control| chosen.values().any(|taken| taken.contains(control));
        [Action::Foam, Action::Fullscreen, Action::Editor]
            .iter()
            .for_each(|newer| bindings.0.entry(*newer).or_default().retain(|control| !is_taken(control)));
        bindings.0.extend(chosen);
        // The first release wrote its defaults by their labels. A file that has kept them all means the usual places.
        let by_place = |controls: &Vec<Control>| {
            Vec::from_iter(controls.iter().map(|control| control.by_place().unwrap_or(*control)))
        };
        if bindings.0.values().map(by_place).eq(Self::default().0.into_values()) { Self::default() } else { bindings }
    }
}

impl Default for Bindings {
    fn default() -> Self {
        use Control::{Key as K, MouseLeft, MouseRight, Pad, Place, Wheel};
        Self(BTreeMap::from([
            (Action::Forward, vec![Place(Key::W)]),
            (Action::Back, vec![Place(Key::S)]),
            (Action::Left, vec![Place(Key::A)]),
            (Action::Right, vec![Place(Key::D)]),
            (Action::TurnLeft, vec![K(Key::Left)]),
            (Action::TurnRight, vec![K(Key::Right)]),
            (Action::LookUp, vec![K(Key::Up)]),
            (Action::LookDown, vec![K(Key::Down)]),
            (Action::Jump, vec![K(Key::Space), Pad(PadButton::South), Pad(PadButton::LeftTrigger)]),
            (
                Action::Fire,
                vec![Place(Key::F), MouseLeft, K(Key::LeftCtrl), K(Key::RightCtrl), Pad(PadButton::RightTrigger)],
            ),
            (Action::SwapWeapon, vec![Place(Key::Q), MouseRight, Wheel, Pad(PadButton::North)]),
            (Action::Blaster, vec![Place(Key::Key1)]),
            (Action::Launcher, vec![Place(Key::Key2)]),
            (Action::Foam, vec![Place(Key::Key3)]),
            (Action::Fullscreen, vec![K(Key::F11)]),
            (Action::Menu, vec![K(Key::Escape), Pad(PadButton::Start)]),
            (Action::Inspector, vec![K(Key::F1), Pad(PadButton::Select)]),
            (Action::FreeCamera, vec![K(Key::F2), Pad(PadButton::LeftStick)]),
            (Action::Sink, vec![Place(Key::C), Pad(PadButton::East)]),
            (Action::RollLeft, vec![Place(Key::Z), Pad(PadButton::LeftBumper)]),
            (Action::RollRight, vec![Place(Key::X), Pad(PadButton::RightBumper)]),
            (Action::Orbit, vec![Place(Key::O), Pad(PadButton::RightStick)]),
            (Action::PrintPose, vec![K(Key::F3)]),
            (Action::Editor, vec![K(Key::F4)]),
            (Action::Screenshot, vec![K(Key::F12)]),
        ]))
    }
}

impl Bindings {
    /// Makes `control` the action's first of its kind of device, and returns the other actions that it was taken from.
    pub fn bind(&mut self, action: Action, control: Control) -> Vec<Action> {
        let is_pad = |control: &Control| matches!(control, Control::Pad(_));
        let is_same = |other: &mut Control| other.by_place().unwrap_or(*other) == control;
        let loses = |(&other, controls): (&Action, &mut Vec<Control>)| {
            (controls.extract_if(.., is_same).count() > 0 && other != action).then_some(other)
        };
        let unbound = self.0.iter_mut().filter_map(loses).collect();
        let controls = self.0.entry(action).or_default();
        match controls.iter_mut().find(|other| is_pad(other) == is_pad(&control)) {
            Some(first) => *first = control,
            None => controls.push(control),
        }
        unbound
    }

    pub fn actions(&self, control: Control) -> impl Iterator<Item = Action> {
        self.0.iter().filter(move |(_, controls)| controls.contains(&control)).map(|(&action, _)| action)
    }

    pub fn controls(&self, action: Action) -> &[Control] {
        self.0.get(&action).map_or(&[], Vec::as_slice)
    }
}
