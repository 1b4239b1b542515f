//! The timing and the aim of an enemy's attacks. Each has a wind-up that is seen and heard, and can be dodged.

use fastrand::Rng;
use glam::Vec3;

use crate::bestiary::{Attack, Breed};

/// An enemy's eye swells for this many ticks before it attacks: the player's cue to move.
const WIND_UP: u32 = 54;
/// One that loses its chance has this many more to wait when it gets another.
const HESITATION: u32 = 10;
/// A biter rears up when the player is this near, and bites if they are then within this. In metres.
const REARING_GAP: f32 = 1.4;
const BITE_REACH: f32 = 1.1;
/// This share of shots go where the player will be, and the rest where they are. So neither running straight nor
/// swaying from side to side is safe.
const LEADING_SHARE: f32 = 0.65;

/// What an enemy has to attack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opening {
    None,
    /// It knows roughly where the player is.
    Rumour,
    /// The player is just behind something that can be shot away.
    Cover,
    Sight,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beat {
    WindUp,
    Strike,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Attacker {
    /// Ticks until it strikes.
    reload: u32,
}

impl Attacker {
    pub fn new(rng: &mut Rng) -> Self {
        Self { reload: WIND_UP + rng.u32(60..200) }
    }

    /// From 0 to 1 through the wind-up.
    pub fn charge(&self) -> f32 {
        1.0 - (self.reload as f32 / WIND_UP as f32).min(1.0)
    }

    /// The player is `gap` metres away.
    pub fn advance(&mut self, breed: &Breed, opening: Opening, gap: f32, rng: &mut Rng) -> Option<Beat> {
        let has_chance = match breed.attack {
            Attack::Volley { .. } => matches!(opening, Opening::Sight | Opening::Cover),
            Attack::Shell { .. } => opening != Opening::None,
            // It gets ready on the run, and once it has reared it bites whether or not anyone is there.
            Attack::Bite(_) if self.reload != WIND_UP + 1 => opening != Opening::None,
            Attack::Bite(_) if opening == Opening::Sight && gap < REARING_GAP => true,
            Attack::Bite(_) => return None,
        };
        self.reload = if has_chance { self.reload - 1 } else { self.reload.max(WIND_UP + HESITATION) };
        match self.reload {
            WIND_UP => Some(Beat::WindUp),
            0 => {
                self.reload = (breed.reload + rng.u32(0..90)).max(WIND_UP + 1);
                (!matches!(breed.attack, Attack::Bite(_)) || gap < BITE_REACH).then_some(Beat::Strike)
            }
            _ => None,
        }
    }
}

/// The unit direction for a shot of this `speed`, at a target that is `offset` away and has this `velocity`.
pub fn aim(offset: Vec3, velocity: Vec3, speed: f32, rng: &mut Rng) -> Vec3 {
    /// The time of flight settles in a few rounds, unless the target is too fast to be caught.
    const ROUNDS: u32 = 6;
    const LONGEST_LEAD: f32 = 3.0;
    let lead = if rng.f32() < LEADING_SHARE { velocity } else { Vec3::ZERO };
    (0..ROUNDS)
        .fold(offset, |meeting, _| offset + lead * (meeting.length() / speed).min(LONGEST_LEAD))
        .normalize_or(Vec3::NEG_Z)
}
