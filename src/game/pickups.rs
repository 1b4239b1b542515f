//! Health, grenades, keys and the foam gun, lying about.

use glam::Vec3;

use super::events::{EventKind, Events};
use super::player::{MAX_HEALTH, Player, TOUCH};
use super::signals::Signals;
use super::spot::Spot;
use crate::level::logic::{Logic, Signal};
use crate::level::{PickupKind, PickupSpawn};

const HEALTH: i32 = 35;
const GRENADES: u32 = 4;
/// A pickup floats this far over its spot, in metres.
const HOVER: f32 = 0.8;

#[derive(Clone, Debug, PartialEq)]
pub struct Pickup {
    pub kind: PickupKind,
    pub spot: Spot,
    /// Sent when it is taken.
    target: Option<Signal>,
}

impl From<&PickupSpawn> for Pickup {
    fn from(&PickupSpawn { kind, position, target }: &PickupSpawn) -> Self {
        Self { kind, spot: Spot::new(position), target }
    }
}

impl Pickup {
    pub fn center(&self) -> Vec3 {
        self.spot.position + Vec3::Y * HOVER
    }

    /// Whether the level may be impossible to win without it.
    fn is_needed(&self) -> bool {
        matches!(self.kind, PickupKind::Key(_) | PickupKind::Foam) || self.target.is_some()
    }
}

/// Gives the player those that they touch and have a use for. Of those under `fall_limit`, the needed ones come to the
/// player, and the others are lost.
pub fn collect(
    pickups: &mut Vec<Pickup>,
    fall_limit: f32,
    logic: &Logic,
    player: &mut Player,
    keys: &mut Vec<usize>,
    signals: &mut Signals,
    events: &mut Events,
) {
    pickups.retain(|pickup| {
        let has_fallen = pickup.spot.position.y < fall_limit;
        if has_fallen && !pickup.is_needed() {
            return false;
        } else if !has_fallen && pickup.center().distance(player.center()) > TOUCH {
            return true;
        }
        match pickup.kind {
            PickupKind::Health if player.health == MAX_HEALTH && !has_fallen => return true,
            PickupKind::Health => player.health = (player.health + HEALTH).min(MAX_HEALTH),
            PickupKind::Grenades => player.kit.grenades = player.kit.grenades.map(|count| count + GRENADES),
            PickupKind::Foam => {
                player.kit.has_foam = true;
                events.say("You have the foam gun".into());
            }
            PickupKind::Key(key) => {
                keys.push(key);
                events.say(format!("You have the {} key", logic.keys[key].name));
            }
        }
        events.push(EventKind::Pickup, pickup.spot.position);
        signals.send(pickup.target);
        false
    });
}
