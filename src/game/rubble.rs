//! What falls when a crater cuts it off: it tumbles, crushes what is under it, and stays where it lands.

use glam::Vec3;

use super::{EventKind, Game, TICK};
use crate::geometry::{Aabb, Rigid};
use crate::physics::{RADIUS, Step, Tumbler};
use crate::scene::{Hold, SolidId};

/// Past this many falling pieces the oldest is stopped where it is, or crumbles if it is in the air.
const MOST_FALLING: usize = 6;
/// Past this many solids that have come to rest, the smallest crumble.
const MOST_RESTING: usize = 128;
/// A piece that is still rocking after this many seconds is stopped.
const LONGEST_FALL: f32 = 15.0;
/// A piece kills an enemy that it meets at this many metres a second, and hurts the player by this much for each.
const CRUSHING_SPEED: f32 = 2.5;
const CRUSHING_DAMAGE: f32 = 4.0;
/// The speed at which a blast sends the top of a piece away from whoever fired it, in metres a second.
const TIPPING: f32 = 5.0;

#[derive(Clone, Debug)]
struct Piece {
    body: Tumbler,
    /// Where each of its solids had been driven to when it broke off.
    earlier: Vec<Rigid>,
    age: f32,
    has_hurt: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Rubble {
    falling: Vec<Piece>,
    resting: Vec<SolidId>,
}

impl Game {
    /// Frees what the newest crater has cut off. It was blown at `center` by something that flew along `heading`.
    pub(super) fn break_loose(&mut self, center: Vec3, heading: Vec3) {
        let away = heading.with_y(0.0).normalize_or_zero();
        for fragment in self.scene.break_loose().into_iter().rev() {
            let mut body = Tumbler::new(&self.scene, fragment);
            // A piece that stood over the blast topples like a felled tree.
            let height = body.center.y - center.y;
            if height > 0.0 {
                body.spin =
                    Vec3::Y.cross(away) * (TIPPING * 0.5 / body.radius.max(1.0)) * (height / body.radius).min(1.0);
                body.velocity = body.spin.cross(Vec3::Y * height.min(body.radius));
            }
            let earlier = body
                .solids
                .iter()
                .map(|&id| self.scene.solid(id).body.drive().map_or(Rigid::IDENTITY, |drive| drive.to))
                .collect();
            self.rubble.falling.push(Piece { body, earlier, age: 0.0, has_hurt: false });
        }
    }

    fn crush(&mut self, piece: &mut Piece) {
        let body = &piece.body;
        let force = |scene: &_, center: Vec3, reach: f32| {
            let speed = body.velocity_at(center).length();
            let is_met = || {
                body.distance(
                    scene,
                    crate::simd::Vector::from_fn(|lane| center + Vec3::Y * (reach * (lane as f32 / 3.5 - 1.0))),
                )
                .least()
                    < RADIUS + 0.15
            };
            (speed > CRUSHING_SPEED && center.distance(body.center) < body.radius + 2.0 && is_met()).then_some(speed)
        };
        for enemy in self.enemies.iter_mut().filter(|enemy| enemy.is_alive()) {
            if force(&self.scene, enemy.center(), 0.6).is_some() {
                enemy.crush(&mut self.events);
            }
        }
        let is_rider = self.player.walker.ground().is_some_and(|ground| body.solids.contains(&ground));
        if let Some(speed) = force(&self.scene, self.player.center(), 0.55).filter(|_| !piece.has_hurt && !is_rider) {
            self.hurt_player((speed * CRUSHING_DAMAGE) as i32, body.center);
            piece.has_hurt = true;
        }
    }

    pub(super) fn move_rubble(&mut self, step: Step) {
        let falling = std::mem::take(&mut self.rubble.falling);
        let excess = falling.len().saturating_sub(MOST_FALLING);
        for (place, mut piece) in falling.into_iter().enumerate() {
            let jolt = piece.body.advance(&self.scene, TICK);
            piece.age += TICK;
            for (&id, earlier) in piece.body.solids.iter().zip(&piece.earlier) {
                self.scene.drive(id, piece.body.motion().after(earlier), step.start, step.end);
            }
            if jolt > 2.0 {
                self.events.push(EventKind::Thud, piece.body.center);
            }
            self.crush(&mut piece);
            let Tumbler { ref solids, center, radius, velocity, .. } = piece.body;
            let is_stopped = place < excess || piece.age > LONGEST_FALL;
            if center.y + radius < self.level.fall_limit || is_stopped && (jolt == 0.0 || velocity.length() > 1.0) {
                solids.iter().for_each(|&id| self.scene.remove(id));
                self.events.push(EventKind::Thud, center);
            } else if is_stopped || piece.body.is_at_rest() {
                solids.iter().for_each(|&id| self.scene.set_hold(id, Hold::Contact));
                self.rubble.resting.retain(|id| !solids.contains(id));
                self.rubble.resting.extend(solids);
                self.navigator.forget(Aabb::ball(center, radius));
            } else {
                self.rubble.falling.push(piece);
            }
        }
        // A solid that has broken up again is gone, and its place may be another's by now.
        let is_rubble = |id: &SolidId| {
            self.scene.solid(*id).role.is_felt()
                && self.scene.solid(*id).hold == Hold::Contact
                && self.scene.solid(*id).body.drive().is_some()
        };
        self.rubble.resting.retain(is_rubble);
        if self.rubble.resting.len() > MOST_RESTING {
            let smallest = self
                .rubble
                .resting
                .iter()
                .min_by_key(|&&id| self.scene.solid(id).body.bounds.size().length().to_bits());
            smallest.inspect(|&&id| self.scene.remove(id));
        }
    }
}
