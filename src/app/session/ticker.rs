//! Turns frames of any length into the game's fixed ticks, and the controls into an input for each.

use glam::Vec2;

use crate::game::{Framing, Input, TICK, Weapon};
use crate::platform::{Action, Controls};

/// What has passed or been asked for, but has not yet been ticked.
#[derive(Default)]
pub struct Ticker {
    pub seconds: f32,
    /// In degrees.
    pub look: Vec2,
    pub wants_restart: bool,
}

impl Ticker {
    pub fn is_due(&self) -> bool {
        self.seconds >= TICK
    }

    /// Whether the player asks for nothing at all.
    pub fn is_idle(&self, controls: &Controls) -> bool {
        self.asked(self.look, controls, Weapon::Blaster) == Input::default()
    }

    /// The input for the next tick. The look that is waiting is shared evenly among the ticks that are due.
    pub fn take_input(&mut self, controls: &mut Controls, next_weapon: Weapon) -> Input {
        let look = self.look * (1.0 / (self.seconds / TICK).floor());
        let input = self.asked(look, controls, next_weapon);
        (self.look, self.wants_restart) = (self.look - look, false);
        controls.forget_taps();
        input
    }

    /// What the player asks of a tick that takes `look`.
    fn asked(&self, look: Vec2, controls: &Controls, next_weapon: Weapon) -> Input {
        let chosen = [
            (Action::Blaster, Weapon::Blaster),
            (Action::Launcher, Weapon::Launcher),
            (Action::Foam, Weapon::Foamer),
            (Action::SwapWeapon, next_weapon),
        ];
        Input {
            forward: controls.movement().y,
            right: controls.movement().x,
            turn: look.x,
            look: look.y,
            jump: controls.is_active(Action::Jump),
            fire: controls.is_active(Action::Fire),
            weapon: chosen.into_iter().find(|choice| controls.was_tapped(choice.0)).map(|choice| choice.1),
            restart: self.wants_restart,
        }
    }

    /// The moment between two ticks that a frame drawn now should show.
    pub fn framing(&self) -> Framing {
        Framing { lag: 1.0 - self.seconds / TICK, turn: self.look.x, look: self.look.y, ..Framing::default() }
    }
}
