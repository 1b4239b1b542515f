//! An explosion: the crater that it leaves, and what it does to those near it.

use glam::Vec3;

use super::crater::crater_of;
use super::debris::Burst;
use super::enemy::Enemy;
use super::events::Events;
use super::player::Player;
use crate::scene::{Crater, Mark, REACH, Scene, SolidId, Sphere};

/// A blast has its full strength out to `CORE`, and none beyond `RADIUS`. In metres.
const CORE: f32 = 0.7;
const RADIUS: f32 = 4.2;
const DAMAGE: f32 = 120.0;
/// The player takes this share of that.
const PLAYER_SHARE: f32 = 0.3;
/// The speed at which it throws a body, in metres a second, and the share of that which it adds upwards.
const THROW: f32 = 7.0;
const LIFT: f32 = 0.3;
/// The hole that it takes out of an enemy that can be carved, in metres.
const BITE: f32 = 1.25;
/// It dents any other this far from its middle, in metres.
const SKIN: f32 = 0.55;
/// The radius of its soot round a crater, and on what it could not break. In metres.
const RIM_SCORCH: f32 = 2.75;
const SCORCH: f32 = 1.5;
/// Its chunks are found from this far off the surface, where rays spread over more of it. In metres.
const BURST_STANDOFF: f32 = 0.3;

/// Cuts the `crater` of a blast at `center` and scorches its rim, and says whether that took anything.
pub fn dig(scene: &mut Scene, crater: &Crater, center: Vec3) -> bool {
    let has_cut = scene.blow(crater);
    let scorch =
        if has_cut { Mark { center: crater.center, radius: RIM_SCORCH } } else { Mark { center, radius: SCORCH } };
    scene.add_mark(scorch, None);
    has_cut
}

/// Leaves what a blast at `center` would, but for what that throws out or brings down.
pub fn dig_crater(scene: &mut Scene, center: Vec3) {
    dig(scene, &crater_of(scene, center), center);
}

/// Who fired. Enemies are not hurt by their own side's blasts, but the player is.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Player,
    Enemies,
}

#[derive(Clone, Copy)]
pub struct Blast {
    pub center: Vec3,
    /// The way that its shot was fired.
    pub heading: Vec3,
    pub side: Side,
}

impl Blast {
    pub fn burst(&self, crater: &Crater) -> Burst {
        let region = Sphere { center: self.center + crater.facing * BURST_STANDOFF, radius: crater.bounds().radius };
        Burst { region, floor: crater.floor, chunks: 14, size: 0.42, speed: 8.0 }
    }

    /// The solids that it is right beside.
    pub fn struck(&self, scene: &Scene) -> Vec<SolidId> {
        let mut struck = Vec::new();
        scene.contacts_of(self.center, REACH, |contact| struck.push(contact.solid));
        struck
    }

    /// Up to 1; `None` out of reach or behind cover.
    fn strength_at(&self, target: Vec3, scene: &Scene) -> Option<f32> {
        let strength = (1.0 - (self.center.distance(target) - CORE) / (RADIUS - CORE)).min(1.0);
        (strength > 0.0 && scene.is_clear(self.center, target)).then_some(strength)
    }

    fn push(&self, target: Vec3, strength: f32) -> Vec3 {
        ((target - self.center).normalize_or_zero() + Vec3::Y * LIFT) * strength * THROW
    }

    pub fn wound(&self, scene: &Scene, enemies: &mut [Enemy], player: &mut Player, events: &mut Events) {
        for enemy in enemies.iter_mut().filter(|enemy| enemy.is_alive() && self.side == Side::Player) {
            let target = enemy.center();
            if enemy.breed.heart.is_some() {
                if target.distance(self.center) < enemy.breed.span {
                    enemy.wound(DAMAGE as i32, Vec3::ZERO, Sphere { center: self.center, radius: BITE }, events);
                }
            } else if let Some(strength) = self.strength_at(target, scene) {
                let bite = Sphere { center: target.move_towards(self.center, SKIN), radius: BITE * strength };
                enemy.wound((DAMAGE * strength) as i32, self.push(target, strength), bite, events);
            }
        }
        if let Some(strength) = self.strength_at(player.center(), scene) {
            player.walker.launch(self.push(player.center(), strength));
            player.hurt((DAMAGE * PLAYER_SHARE * strength) as i32, self.center, events);
        }
    }
}
