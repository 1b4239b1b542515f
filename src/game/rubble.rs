//! What falls when a crater cuts it off: it tumbles, crushes what is under it, and breaks or stays where it lands.

use glam::Vec3;

use super::clock::TICK;
use super::debris::{Burst, Debris};
use super::enemy::Enemy;
use super::events::{EventKind, Events};
use super::fracture::{BREAKING_SPEED, Crack, crack_in};
use super::player::Player;
use crate::geometry::{Aabb, Rigid};
use crate::physics::{RADIUS, RigidBody, Step};
use crate::scene::{Aftermath, Crater, Fragment, Scene, SolidId, Sphere, Support};
use crate::simd::Vector;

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
/// A piece is felled if its middle is this share of its radius over the blast. That ends once what was its upright rises
/// by less than `FELLED`, or after so many seconds.
const FELLING_HEIGHT: f32 = 0.8;
const FELLED: f32 = 0.1;
const LONGEST_FELLING: f32 = 4.0;
/// A piece meets a body that it comes this near to, in metres.
const CRUSHING_GAP: f32 = 0.15;
/// No part of a body is farther than this from its middle, in metres.
const BODY_REACH: f32 = 2.0;
/// Half the length of the upright line that stands for an enemy's body and for the player's, in metres.
const ENEMY_HALF_HEIGHT: f32 = 0.6;
const PLAYER_HALF_HEIGHT: f32 = 0.55;
/// A harder landing than this is heard, and a piece that is stopped at more than this crumbles. In metres a second.
const THUD_SPEED: f32 = 2.0;
const CRUMBLING_SPEED: f32 = 1.0;
/// Each half of a piece that breaks feels this share of the shock, and springs away at this many metres a second.
const SHARED_SHOCK: f32 = 0.7;
const SPRING: f32 = 1.6;
/// The radius of the chip that a crack takes out, in metres.
const CHIP: f32 = 0.42;
/// What is left of a shock after each tick. A long piece takes a few to land.
const SHOCK_FADING: f32 = 0.9;

struct Piece {
    body: RigidBody,
    /// Where each of its solids had been driven to when it broke off.
    earlier: Vec<Rigid>,
    /// Those of its [`Fragment`].
    cells: Vec<Vec3>,
    /// The speed that it has lately lost in landing, in metres a second.
    shock: f32,
    /// The only axis that it can turn about, while it is being felled.
    hinge: Option<Vec3>,
    age: f32,
    has_hurt: bool,
}

impl Piece {
    fn new(scene: &Scene, fragment: Fragment) -> Self {
        let driven_to = |&id: &SolidId| scene.solid(id).body.drive().map_or(Rigid::IDENTITY, |drive| drive.to);
        let (earlier, cells) = (fragment.solids.iter().map(driven_to).collect(), fragment.cells.clone());
        Self {
            body: RigidBody::new(scene, fragment),
            earlier,
            cells,
            shock: 0.0,
            hinge: None,
            age: 0.0,
            has_hurt: false,
        }
    }

    /// A ragged end lands on one corner, which would slew a pillar away from where it was aimed.
    fn keep_to_hinge(&mut self) {
        let motion = self.body.motion();
        let uprightness = (motion.point(self.body.center + Vec3::Y) - motion.point(self.body.center)).y;
        self.hinge.take_if(|_| self.age > LONGEST_FELLING || uprightness < FELLED);
        if let Some(hinge) = self.hinge {
            self.body.spin = self.body.spin.project_onto_normalized(hinge);
            self.body.velocity = self.body.velocity.reject_from_normalized(hinge);
        }
    }

    /// Its halves, if its last landing has broken it.
    fn shatter(&mut self, scene: &mut Scene, debris: &mut Debris) -> Option<Vec<Self>> {
        let (motion, shock) = (self.body.motion(), std::mem::take(&mut self.shock));
        let cells = self.cells.iter().map(|&cell| motion.point(cell)).collect();
        let whole = Fragment { solids: self.body.solids.clone(), cells };
        let Crack { point, normal } = crack_in(&whole, self.body.center, scene)?;
        let top = scene.cast(point + Vec3::Y * self.body.radius, Vec3::NEG_Y, self.body.radius);
        let top = top.map_or(point, |hit| point + Vec3::Y * (self.body.radius - hit.distance));
        let region = Sphere { center: top + Vec3::Y * CHIP, radius: 3.0 * CHIP };
        debris.throw(scene, Burst { region, floor: f32::MIN, chunks: 7, size: 0.4, speed: 5.0 });
        scene.chip(&whole.solids, &Crater::at(top, CHIP));
        let halves = scene.split(whole, point, normal).into_iter().zip([-1.0, 1.0]);
        let spring = |(half, side): (Fragment, f32)| {
            let mut piece = Self { shock: shock * SHARED_SHOCK, has_hurt: self.has_hurt, ..Self::new(scene, half) };
            piece.body.velocity = self.body.velocity_at(piece.body.center) + (normal * side + Vec3::Y) * SPRING;
            piece.body.spin =
                self.body.spin + (Vec3::Y.cross(normal) + Vec3::Y * 0.5) * (side * SPRING / self.body.radius);
            piece
        };
        Some(halves.filter(|(half, _)| !half.solids.is_empty() && !half.cells.is_empty()).map(spring).collect())
    }

    /// The speed at which it meets an upright body, if that is enough to crush.
    fn blow_to(&self, scene: &Scene, center: Vec3, half_height: f32) -> Option<f32> {
        let speed = self.body.velocity_at(center).length();
        let spine = || Vector::from_fn(|lane| center + Vec3::Y * (half_height * (lane as f32 / 3.5 - 1.0)));
        let is_crushing = speed > CRUSHING_SPEED
            && center.distance(self.body.center) < self.body.radius + BODY_REACH
            && self.body.distance(scene, spine()).least() < RADIUS + CRUSHING_GAP;
        is_crushing.then_some(speed)
    }

    fn crush(&mut self, scene: &Scene, enemies: &mut [Enemy], player: &mut Player, events: &mut Events) {
        for enemy in enemies.iter_mut().filter(|enemy| enemy.is_alive()) {
            if self.blow_to(scene, enemy.center(), ENEMY_HALF_HEIGHT).is_some() {
                enemy.crush(events);
            }
        }
        let is_rider = player.walker.ground().is_some_and(|ground| self.body.solids.contains(&ground));
        if !self.has_hurt
            && !is_rider
            && let Some(speed) = self.blow_to(scene, player.center(), PLAYER_HALF_HEIGHT)
        {
            player.hurt((speed * CRUSHING_DAMAGE) as i32, self.body.center, events);
            self.has_hurt = true;
        }
    }
}

/// A crater that may have cut something off.
struct Collapse {
    aftermath: Aftermath,
    center: Vec3,
    /// Level, and away from whoever fired.
    away: Vec3,
}

pub struct Rubble {
    collapse: Option<Collapse>,
    /// Oldest first.
    falling: Vec<Piece>,
    resting: Vec<SolidId>,
    fall_limit: f32,
}

impl Rubble {
    /// Pieces that fall below `fall_limit` are gone.
    pub fn new(fall_limit: f32) -> Self {
        Self { collapse: None, falling: Vec::new(), resting: Vec::new(), fall_limit }
    }

    /// Has what the newest crater cut off freed over the next ticks. It was blown at `center` by something that flew along
    /// `heading`.
    pub fn note_crater(&mut self, scene: &mut Scene, center: Vec3, heading: Vec3) {
        let away = heading.with_y(0.0).normalize_or_zero();
        self.collapse = scene.take_aftermath().map(|aftermath| Collapse { aftermath, center, away });
    }

    /// Has to come before another crater, since a search takes the level to be as its own crater left it.
    pub fn finish_collapse(&mut self, scene: &mut Scene) {
        while self.collapse.is_some() {
            self.break_loose(scene);
        }
    }

    /// Does one tick's share of the collapse.
    fn break_loose(&mut self, scene: &mut Scene) {
        let Some(Collapse { aftermath, center, away }) = &mut self.collapse else { return };
        if let Some(fragment) = scene.break_loose(aftermath) {
            let Piece { body, hinge, .. } = self.falling.push_mut(Piece::new(scene, fragment));
            // A piece that stood over the blast topples like a felled tree.
            let height = body.center.y - center.y;
            if height > 0.0 {
                body.spin =
                    Vec3::Y.cross(*away) * (TIPPING * 0.5 / body.radius.max(1.0)) * (height / body.radius).min(1.0);
                body.velocity = body.spin.cross(Vec3::Y * height.min(body.radius));
                *hinge = body.spin.try_normalize().filter(|_| height > FELLING_HEIGHT * body.radius);
            }
        }
        self.collapse.take_if(|collapse| collapse.aftermath.is_over());
    }

    /// Breaks one piece that has landed hard, while there is room for another to fall.
    fn shatter(&mut self, scene: &mut Scene, debris: &mut Debris) {
        if self.falling.len() < MOST_FALLING
            && let Some(place) = self.falling.iter().position(|piece| piece.shock > BREAKING_SPEED)
            && let Some(halves) = self.falling[place].shatter(scene, debris)
        {
            self.falling.splice(place..=place, halves);
        }
    }

    /// The solids that are on their way down.
    pub fn falling(&self) -> impl Iterator<Item = SolidId> {
        self.falling.iter().flat_map(|piece| &piece.body.solids).copied()
    }

    /// Returns the regions in which pieces have come to rest.
    pub fn advance(
        &mut self,
        scene: &mut Scene,
        step: Step,
        enemies: &mut [Enemy],
        player: &mut Player,
        debris: &mut Debris,
        events: &mut Events,
    ) -> Vec<Aabb> {
        self.break_loose(scene);
        self.shatter(scene, debris);
        let (falling, mut settled) = (std::mem::take(&mut self.falling), Vec::new());
        let excess = falling.len().saturating_sub(MOST_FALLING);
        for (place, mut piece) in falling.into_iter().enumerate() {
            let jolt = piece.body.advance(scene, TICK);
            piece.age += TICK;
            piece.keep_to_hinge();
            piece.shock = piece.shock * SHOCK_FADING + if jolt > THUD_SPEED { jolt } else { 0.0 };
            for (&id, earlier) in piece.body.solids.iter().zip(&piece.earlier) {
                scene.drive(id, piece.body.motion().after(earlier), step.start, step.end);
            }
            if jolt > THUD_SPEED {
                events.push(EventKind::Thud, piece.body.center);
            }
            piece.crush(scene, enemies, player, events);
            let RigidBody { ref solids, center, radius, velocity, .. } = piece.body;
            let is_stopped = place < excess || piece.age > LONGEST_FALL;
            if center.y + radius < self.fall_limit || is_stopped && (jolt == 0.0 || velocity.length() > CRUMBLING_SPEED)
            {
                solids.iter().for_each(|&id| scene.remove(id));
                events.push(EventKind::Thud, center);
            } else if is_stopped || piece.body.is_at_rest() {
                solids.iter().for_each(|&id| scene.set_support(id, Support::Resting));
                self.resting.retain(|id| !solids.contains(id));
                self.resting.extend(solids);
                settled.push(Aabb::ball(center, radius));
            } else {
                self.falling.push(piece);
            }
        }
        self.thin_out(scene);
        settled
    }

    fn thin_out(&mut self, scene: &mut Scene) {
        // A solid that has broken up again is gone, and its place may be another's by now.
        self.resting.retain(|&id| {
            let solid = scene.solid(id);
            solid.role.collides() && solid.support == Support::Resting && solid.body.drive().is_some()
        });
        if self.resting.len() > MOST_RESTING {
            let smallest = self.resting.iter().min_by_key(|&&id| scene.solid(id).body.bounds.size().length().to_bits());
            smallest.inspect(|&&id| scene.remove(id));
        }
    }
}
