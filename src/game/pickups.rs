//! Health, grenades and keys that lie about.

use glam::Vec3;

use super::events::{EventKind, Events};
use super::player::{MAX_HEALTH, Player, TOUCH};
use super::signals::Signals;
use crate::level::logic::Logic;
use crate::level::{PickupKind, PickupSpawn};

const HEALTH: i32 = 35;
const GRENADES: u32 = 4;
/// A pickup floats this far over its spot, in metres.
pub const HOVER: f32 = 0.8;

/// Gives the player those that they touch and have a use for.
pub fn collect(
    pickups: &mut Vec<PickupSpawn>,
    logic: &Logic,
    player: &mut Player,
    keys: &mut Vec<usize>,
    signals: &mut Signals,
    events: &mut Events,
) {
    pickups.retain(|pickup| {
        if (pickup.position + Vec3::Y * HOVER).distance(player.center()) > TOUCH {
            return true;
        }
        match pickup.kind {
            PickupKind::Health if player.health == MAX_HEALTH => return true,
            PickupKind::Health => player.health = (player.health + HEALTH).min(MAX_HEALTH),
            PickupKind::Grenades => player.grenades = player.grenades.map(|count| count + GRENADES),
            PickupKind::Key(key) => {
                keys.push(key);
                events.say(format!("You have the {} key", logic.keys[key].name));
            }
        }
        events.push(EventKind::Pickup, pickup.position);
        signals.send(pickup.target);
        false
    });
}
