//! The timing of the weapon in hand.

use super::input::{Input, Weapon};

/// A press this many ticks before the weapon is ready still fires.
const FIRE_GRACE: u32 = 30;
/// A weapon that has just been drawn is ready within this many ticks, however slow the last one was.
const LONGEST_SWAP: u32 = 40;

#[derive(Clone, Debug, PartialEq)]
pub struct Gun {
    /// Ticks until it can fire.
    cooldown: u32,
    /// A press that came while it was not ready is honoured for this many more ticks.
    buffered: u32,
    was_pressed: bool,
    /// Ticks since it was drawn.
    pub drawn_for: u32,
}

impl Gun {
    pub const READY: Self = Self { cooldown: 0, buffered: 0, was_pressed: false, drawn_for: u32::MAX };

    /// Swaps `weapon` if `input` asks for another, and says whether it fires in this tick.
    pub fn advance(&mut self, weapon: &mut Weapon, input: &Input) -> bool {
        self.cooldown = self.cooldown.saturating_sub(1);
        self.drawn_for = self.drawn_for.saturating_add(1);
        if let Some(wanted) = input.weapon.filter(|wanted| wanted != weapon) {
            (*weapon, self.drawn_for, self.cooldown) = (wanted, 0, self.cooldown.min(LONGEST_SWAP));
        }
        self.buffered = if input.fire && !self.was_pressed { FIRE_GRACE } else { self.buffered.saturating_sub(1) };
        self.was_pressed = input.fire;
        let fires = self.cooldown == 0 && (input.fire || self.buffered > 0);
        if fires {
            (self.cooldown, self.buffered) = (ticks_between_shots(*weapon), 0);
        }
        fires
    }
}

fn ticks_between_shots(weapon: Weapon) -> u32 {
    match weapon {
        Weapon::Blaster => 20,
        Weapon::Launcher => 84,
        Weapon::Foamer => 40,
    }
}
