//! Reminders of the controls, in the player's own bindings and for the device in their hands.

use super::free_camera::FreeCamera;
use crate::game::{Game, Input};
use crate::platform::{Action, Control, Controls};

pub fn label(controls: &Controls, action: Action) -> String {
    let mut bound = controls.bindings.controls(action).iter();
    let control = bound.find(|control| matches!(control, Control::Pad(_)) == controls.prefers_pad);
    control.map_or("-".into(), |&control| control.label().replace("Pad", ""))
}

pub fn flying(controls: &Controls, camera: &FreeCamera) -> String {
    let [jump, sink, left, right, orbit, back] =
        [Action::Jump, Action::Sink, Action::RollLeft, Action::RollRight, Action::Orbit, Action::FreeCamera]
            .map(|action| label(controls, action));
    let state = if camera.pivot.is_some() { "stop orbiting" } else { "orbit" };
    format!("{jump}, {sink}: up, down     {left}, {right}: roll     {orbit}: {state}     {back}: return")
}

#[derive(Clone, Copy, PartialEq)]
enum Skill {
    Move,
    Look,
    Jump,
    Fire,
    Swap,
}

/// What the player has yet to do for the first time. Each is explained until they have.
pub struct Untried(Vec<Skill>);

impl Default for Untried {
    fn default() -> Self {
        Self(vec![Skill::Move, Skill::Look, Skill::Jump, Skill::Fire, Skill::Swap])
    }
}

impl Untried {
    pub fn watch(&mut self, input: &Input) {
        self.0.retain(|skill| match skill {
            Skill::Move => input.forward == 0.0 && input.right == 0.0,
            Skill::Look => input.turn == 0.0 && input.look == 0.0,
            Skill::Jump => !input.jump,
            Skill::Fire => !input.fire,
            Skill::Swap => input.weapon.is_none(),
        });
    }

    pub fn hint(&self, controls: &Controls, game: &Game) -> Option<String> {
        let (pad, name) = (controls.prefers_pad, |action| label(controls, action));
        let explain = |skill: &Skill| match skill {
            Skill::Move if pad => "Left stick: move".into(),
            Skill::Move => [Action::Forward, Action::Left, Action::Back, Action::Right].map(name).concat() + ": move",
            Skill::Look => if pad { "Right stick: look" } else { "Mouse or arrows: look" }.into(),
            Skill::Jump => name(Action::Jump) + ": jump",
            Skill::Fire => format!("{}{}: fire", if pad { "" } else { "Click or " }, name(Action::Fire)),
            Skill::Swap => name(Action::SwapWeapon) + ": swap weapon",
        };
        let menu = self.0.contains(&Skill::Move).then(|| name(Action::Menu) + ": menu");
        let parts = Vec::from_iter(self.0.iter().map(explain).chain(menu));
        let has_goal =
            game.tally.kills == 0 && game.enemies_left() > 0 && game.level.exit.is_some_and(|exit| !exit.is_open);
        let goal = has_goal.then(|| "Melt every enemy, then find the exit.".to_owned());
        let lines = Vec::from_iter(goal.into_iter().chain(parts.chunks(3).map(|line| line.join("     "))));
        (!parts.is_empty()).then(|| lines.join("\n"))
    }
}
