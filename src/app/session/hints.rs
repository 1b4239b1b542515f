//! Reminders of the controls, in the player's own bindings and for the device in their hands.

use super::free_camera::FreeCamera;
use crate::game::{Game, seconds};
use crate::platform::{Action, Control, Controls};

/// How long the controls are shown at the start of a level, in seconds.
const HINT_SECONDS: f32 = 7.0;

fn label(controls: &Controls, action: Action) -> String {
    let mut bound = controls.bindings.controls(action).iter();
    let control = bound.find(|control| matches!(control, Control::Pad(_)) == controls.prefers_pad);
    control.map_or("-".into(), |&control| control.label().replace("Pad", ""))
}

pub fn flying(controls: &Controls, camera: &FreeCamera) -> String {
    let [jump, sink, left, right, orbit, back] =
        [Action::Jump, Action::Sink, Action::RollLeft, Action::RollRight, Action::Orbit, Action::FreeCamera]
            .map(|action| label(controls, action));
    let state = if camera.pivot.is_some() { "stop orbiting" } else { "orbit" };
    format!("{jump}/{sink} up/down  {left}/{right} roll  {orbit} {state}  {back} return")
}

pub fn playing(controls: &Controls, game: &Game) -> Option<String> {
    if seconds(game.played) >= HINT_SECONDS {
        return None;
    }
    let (pad, name) = (controls.prefers_pad, |action| label(controls, action));
    let moving = if pad {
        "Left stick".into()
    } else {
        [Action::Forward, Action::Left, Action::Back, Action::Right].map(name).concat()
    };
    let [jump, fire, swap, menu] = [Action::Jump, Action::Fire, Action::SwapWeapon, Action::Menu].map(name);
    let (looking, click) = if pad { ("Right stick", "") } else { ("Mouse or arrows", "Click or ") };
    let goal = if game.level.exit.is_some_and(|exit| !exit.is_open) {
        "Melt every enemy, then find the exit. Grenades break walls.\n"
    } else {
        ""
    };
    Some(format!(
        "{goal}{moving} move   {looking} look   {jump} jump\n{click}{fire} fire   {swap} swap weapon   {menu} menu"
    ))
}
