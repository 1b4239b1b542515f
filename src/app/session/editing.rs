//! The editor in the window: its keys and buttons, its camera and its panel.

use glam::Vec2;
use minifb::Key;

use super::choices::{moved, step_of};
use super::free_camera::FreeCamera;
use super::hints::label;
use crate::editor::{Button, Dial, Editor, Thing, Tool, Way, bounds_of};
use crate::geometry::Pose;
use crate::level::outline::Kind;
use crate::platform::{Action, Control, Controls, Navigation, PadButton};
use crate::render::Camera;
use crate::ui::{Anchor, Canvas, Menu, Row, hud, overlay};

/// Shift makes the camera this many times as fast.
const HASTE: f32 = 4.0;
/// Lights and the start are labelled within this many metres.
const LABEL_RANGE: f32 = 25.0;
const DIGITS: [Key; 8] = [Key::Key1, Key::Key2, Key::Key3, Key::Key4, Key::Key5, Key::Key6, Key::Key7, Key::Key8];
const CTRL: [Control; 2] = [Control::Key(Key::LeftCtrl), Control::Key(Key::RightCtrl)];
const SHIFT: [Control; 3] =
    [Control::Key(Key::LeftShift), Control::Key(Key::RightShift), Control::Pad(PadButton::LeftStick)];

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Press(Button),
    Step(Way),
    Save,
    Turn(Dial, i32),
    /// Moves the d-pad's row of the panel.
    Select(Navigation),
    /// The control is kept from the camera, and does nothing else.
    Withhold,
}

/// One stay in the editor.
pub struct Visit {
    pub camera: FreeCamera,
    /// The [`Editor::version`] that it began with.
    pub version: u64,
    /// The d-pad's row of the panel.
    row: usize,
    /// The control that holds a stroke or a drag.
    held: Option<Control>,
}

fn is_held(controls: &Controls, any: &[Control]) -> bool {
    any.iter().any(|&control| controls.is_down(control))
}

impl Visit {
    pub fn new(eye: Pose, editor: &Editor) -> Self {
        Self { camera: FreeCamera::new(Pose { roll: 0.0, ..eye }, 0.0), version: editor.version(), row: 0, held: None }
    }

    /// `None` leaves the control to the camera and the session.
    pub fn interpret(
        &self,
        control: Control,
        navigation: Option<Navigation>,
        controls: &Controls,
        editor: &Editor,
    ) -> Option<Order> {
        use {
            Control::{Key as K, Pad},
            PadButton as P,
        };
        let (dials, is_shifted) = (editor.kit.dials(), is_held(controls, &SHIFT));
        let (step, action) = (if is_shifted { -1 } else { 1 }, controls.bindings.actions(control).next());
        let digit = DIGITS.iter().position(|&digit| control == Control::Place(digit));
        let is_for_play = matches!(action, None | Some(Action::Blaster | Action::Launcher | Action::Foam));
        Some(match (control, navigation) {
            (K(Key::S), _) if is_held(controls, &CTRL) => Order::Save,
            (K(Key::Y), _) if is_held(controls, &CTRL) => Order::Step(Way::Redo),
            (K(Key::Z), _) if is_held(controls, &CTRL) => Order::Step(if is_shifted { Way::Redo } else { Way::Undo }),
            (Control::Place(_), _) if is_held(controls, &CTRL) => Order::Withhold,
            _ if CTRL.contains(&control) || control == Control::Wheel => Order::Withhold,
            (Control::MouseLeft | Pad(P::RightTrigger), _) => Order::Press(Button::Main),
            (Control::MouseRight | Pad(P::LeftTrigger), _) => Order::Press(Button::Other),
            (Pad(P::LeftBumper), _) => Order::Step(Way::Undo),
            (Pad(P::RightBumper), _) => Order::Step(Way::Redo),
            (Pad(P::West), _) => Order::Save,
            (Pad(P::North), _) => Order::Turn(Dial::Tool, step),
            (Pad(P::Up | P::Down), Some(navigation)) => Order::Select(navigation),
            (Pad(P::Left | P::Right), Some(navigation)) => {
                Order::Turn(dials[self.row % dials.len()], step_of(navigation))
            }
            (K(Key::Tab), _) if is_for_play => Order::Turn(Dial::Tool, step),
            (K(Key::Delete), _) if is_for_play && dials.contains(&Dial::Delete) => Order::Turn(Dial::Delete, step),
            _ if is_for_play => Order::Turn(*dials.get(digit?)?, step),
            _ => match action? {
                Action::Fire => Order::Press(Button::Main),
                Action::SwapWeapon => Order::Press(Button::Other),
                Action::RollLeft | Action::RollRight | Action::Orbit | Action::FreeCamera | Action::Inspector => {
                    Order::Withhold
                }
                _ => return None,
            },
        })
    }

    pub fn obey(&mut self, order: Order, control: Control, editor: &mut Editor) {
        let (eye, rows) = (&self.camera.pose, editor.kit.dials().len());
        match order {
            Order::Press(button) => {
                editor.press(button, eye);
                self.held = Some(control);
            }
            Order::Step(way) => editor.step(way),
            Order::Save => editor.save(),
            Order::Turn(dial, step) => editor.turn(dial, step, eye),
            Order::Select(navigation) => self.row = moved(self.row % rows, navigation, rows),
            Order::Withhold => {}
        }
    }

    pub fn advance(&mut self, controls: &Controls, look: Vec2, elapsed: f32, editor: &mut Editor) {
        let pace = if is_held(controls, &SHIFT) { HASTE } else { 1.0 };
        self.camera.fly(controls, if editor.takes_look() { Vec2::ZERO } else { look }, elapsed * pace);
        editor.hold(&self.camera.pose, look);
        if self.held.take_if(|&mut control| !controls.is_down(control)).is_some() {
            editor.release();
        }
    }

    fn panel(&self, controls: &Controls, editor: &Editor) -> Menu {
        let row = |(number, &dial): (usize, &Dial)| {
            let name = if dial == Dial::Restyle { "Next material".into() } else { format!("{dial:?}") };
            let (value, key) = (
                editor.kit.reading(dial),
                if controls.prefers_pad { String::new() } else { format!("{}  ", number + 1) },
            );
            Row { label: key + &name, is_adjustable: controls.prefers_pad && !value.is_empty(), value }
        };
        let rows = Vec::from_iter(editor.kit.dials().iter().enumerate().map(row));
        let name = String::from_iter(editor.path().file_name().unwrap_or_default().to_string_lossy().chars().take(22));
        let note = if editor.has_unsaved_work() { name + " (not saved)" } else { name };
        let selected = if controls.prefers_pad { self.row % rows.len() } else { 0 };
        Menu { title: "EDITOR".into(), note, rows, selected, anchor: Anchor::Left }
    }

    fn keys(controls: &Controls, editor: &Editor) -> String {
        let [main, other] = match editor.kit.tool {
            Tool::Sculpt => ["add", "carve"],
            Tool::Paint => ["paint", "wipe paint off"],
            Tool::Place if editor.kit.thing == Thing::Sun => ["put the sun there", "delete"],
            Tool::Place => ["place", "delete"],
            Tool::Move => ["hold to drag", "hold to lift"],
            Tool::Turn => ["hold to turn", "hold to tilt"],
            Tool::Resize => ["hold to resize", "hold for height"],
        };
        let [fire, swap, rise, sink, menu, leave] =
            [Action::Fire, Action::SwapWeapon, Action::Jump, Action::Sink, Action::Menu, Action::Editor]
                .map(|action| label(controls, action));
        let steps =
            [Action::Forward, Action::Left, Action::Back, Action::Right].map(|action| label(controls, action)).concat();
        let keys = match controls.prefers_pad {
            true => format!(
                "Right trigger: {main}     Left trigger: {other}\nD-pad: the panel     North: next tool     {rise}, {sink}: up, down\n\
                 Bumpers: undo, redo     West: save     {menu}: menu, and play"
            ),
            false => format!(
                "Click or {fire}: {main}     Right click or {swap}: {other}     Tab: next tool\n\
                 {steps}, {rise}, {sink}: fly     Shift: faster     {menu}: menu\n\
                 Numbers: the panel (Shift: back)     Wheel: size\n\
                 Ctrl+Z, Ctrl+Y: undo, redo     Ctrl+S: save     {leave}: play"
            ),
        };
        if editor.has_leftover() {
            format!("There is unsaved work from last time. {menu} offers it.\n{keys}")
        } else {
            keys
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, camera: &Camera, controls: &Controls, editor: &Editor) {
        for fixture in editor.outline().fixtures.iter().filter(|it| matches!(it.kind, Kind::Light | Kind::Player)) {
            let middle = bounds_of(fixture).center();
            if (1.5..LABEL_RANGE).contains(&middle.distance(camera.eye)) && editor.scene().is_clear(camera.eye, middle)
            {
                overlay::label(canvas, camera, middle, if fixture.kind == Kind::Light { "light" } else { "start" });
            }
        }
        editor.selection(&self.camera.pose).inspect(|&corners| overlay::outline(canvas, camera, corners));
        hud::plain_crosshair(canvas);
        self.panel(controls, editor).draw(canvas);
        hud::legend(canvas, &Self::keys(controls, editor));
    }
}
