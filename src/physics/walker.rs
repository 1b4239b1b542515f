//! The character controller: takes the velocity that a walker wants and makes the move that the level allows.

use glam::Vec3;

use super::capsule::{Build, RADIUS, Rest, SKIN, Stance, WALKABLE, free_spot, push_out};
use super::planes::{Plane, Planes};
use super::{GRAVITY, Step};
use crate::scene::{Contact, REACH, Scene, SolidId};

/// The fastest fall, in metres a second.
const TERMINAL_SPEED: f32 = 50.0;
/// No single move is longer than this, so the capsule's axis never crosses a surface, however thin.
const LONGEST_MOVE: f32 = RADIUS * 0.5;
/// Contacts steeper than this cosine are walls, which do not stop a descent.
const WALL: f32 = 0.1;
/// Contacts flatter than this cosine are level floor, not the edge of a step.
const LEVEL: f32 = 0.98;
/// A walker that is this near to its ground has settled, in metres.
const SETTLED: f32 = 3e-4;
/// A move that is longer than `LEAST_MOVE` metres is blocked if it makes less than this share of its way.
const UNHINDERED: f32 = 0.98;
const LEAST_MOVE: f32 = 1e-4;
/// A climb is worth making if it gains this share of the move.
const LEAST_GAIN: f32 = 0.01;
/// A move that ends this near to where sliding would put it is already sliding along a wall, in metres.
const SLIDING: f32 = 2e-3;
/// A step may be this much higher than the walker's own, and a drop this much deeper. In metres.
const STEP_UP_SLACK: f32 = 0.005;
const STEP_DOWN_SLACK: f32 = 0.02;
/// A climb goes at least this many metres forward, or the capsule would come down beside the edge instead of on it.
const LEAST_STRIDE: f32 = 0.012;

/// What a walker stands on.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Ground {
    solid: SolidId,
    /// The height of the ground itself: on the edge of a stair the feet hang below it.
    height: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Walker {
    pub feet: Vec3,
    pub velocity: Vec3,
    pub build: Build,
    /// The share of gravity that it feels.
    pub weight: f32,
    /// The velocity of the ground that it stands on, or in the air, of the ground that it left.
    pub drift: Vec3,
    ground: Option<Ground>,
}

/// What the ground did to a walker during a step.
#[derive(Clone, Copy, Default)]
pub struct Carried {
    pub shift: Vec3,
    /// In degrees of yaw.
    pub turn: f32,
}

struct Landing {
    feet: Vec3,
    ground: Ground,
}

fn lowest_center(feet: Vec3) -> Vec3 {
    feet + Vec3::Y * RADIUS
}

/// The contacts of the capsule's lowest sphere. A solid that is both floor and wall gives only the nearer of them,
/// so where no floor turns up it is asked again from a little lower.
fn underfoot(scene: &Scene, feet: Vec3, within: f32, mut found: impl FnMut(Contact)) {
    const LOWER: f32 = 0.05;
    let (mut has_wall, mut has_floor) = (false, false);
    scene.contacts_of(lowest_center(feet), within, |contact| {
        *if contact.normal.y >= WALKABLE { &mut has_floor } else { &mut has_wall } = true;
        found(contact);
    });
    if has_wall && !has_floor {
        scene.contacts_of(lowest_center(feet) - Vec3::Y * LOWER, within, |contact| {
            let distance = contact.distance + LOWER * contact.normal.y;
            if contact.normal.y > 0.9 && distance < within {
                found(Contact { distance, ..contact });
            }
        });
    }
}

/// The height of the level ground just behind a steep contact, if that contact is the edge of a step.
fn ledge_behind(scene: &Scene, feet: Vec3, contact: &Contact) -> Option<f32> {
    const LOOK_FROM: f32 = 0.15;
    let point = lowest_center(feet) - contact.normal * contact.distance;
    let inward = -contact.normal.with_y(0.0).normalize_or_zero();
    // Close in for a thin kerb, and farther for the rounded edge of a mesh.
    [0.015, 0.09].into_iter().find_map(|depth| {
        let hit = scene.cast(point + inward * depth + Vec3::Y * LOOK_FROM, Vec3::NEG_Y, LOOK_FROM + 0.08)?;
        (hit.distance > 0.0 && hit.normal.y >= WALKABLE).then_some(point.y + LOOK_FROM - hit.distance)
    })
}

/// How readily something counts as ground.
#[derive(Clone, Copy)]
struct GroundTest {
    /// The farthest that it can be, in metres.
    gap: f32,
    /// The least that an edge's normal can rise.
    least_edge: f32,
}

/// Generous, because the distance to the edge of a mesh is only good to part of a voxel.
const WALKING: GroundTest = GroundTest { gap: 0.035, least_edge: WALL };
/// Only the top of an edge catches a fall, or a jump would reach higher than it looks.
const LANDING: GroundTest = GroundTest { gap: SKIN, least_edge: 0.55 };

/// What holds up a capsule at `feet`.
fn ground_at(scene: &Scene, feet: Vec3, test: GroundTest) -> Option<Ground> {
    let (mut best, mut any, mut planes) = (None::<Ground>, None, Planes::default());
    underfoot(scene, feet, RADIUS + test.gap, |contact| {
        let height = match contact.normal.y {
            rise if rise >= WALKABLE => Some(feet.y + RADIUS - rise * contact.distance),
            rise if rise >= test.least_edge => ledge_behind(scene, feet, &contact),
            _ => None,
        };
        if let Some(height) = height.filter(|&height| best.is_none_or(|best| height < best.height)) {
            best = Some(Ground { solid: contact.solid, height });
        }
        planes.add(Plane { normal: contact.normal, depth: 0.0 });
        any = Some(contact.solid);
    });
    // Between steep faces the crease is the ground, if it is level enough. Otherwise a crevice would be a trap.
    let is_wedged = || planes.clip(Vec3::NEG_Y).length_squared() < 1.0 - WALKABLE * WALKABLE;
    best.or_else(|| any.filter(|_| is_wedged()).map(|solid| Ground { solid, height: feet.y }))
}

/// Lowers the capsule by up to `depth` until it stands on something.
fn settle(scene: &Scene, start: Vec3, height: f32, depth: f32) -> Option<Landing> {
    let mut feet = start;
    // Usually the ground is right there, and a short look is cheaper.
    let mut look = RADIUS + SKIN * 4.0;
    for _ in 0..10 {
        let mut fall = look - RADIUS;
        underfoot(scene, feet, look, |contact| {
            if contact.normal.y > WALL {
                fall = fall.min((contact.distance - RADIUS) / contact.normal.y);
            }
        });
        if fall.abs() < SETTLED {
            break;
        }
        feet.y -= fall.max(-SKIN * 4.0);
        look = if fall < SKIN { look } else { REACH };
        if feet.y < start.y - depth {
            return None;
        }
    }
    if feet != start {
        feet = push_out(scene, feet, height, Stance::Airborne)?.feet;
    }
    ground_at(scene, feet, WALKING).map(|ground| Landing { feet, ground })
}

impl Walker {
    pub fn new(scene: &Scene, feet: Vec3, build: Build) -> Self {
        Self {
            feet,
            velocity: Vec3::ZERO,
            build,
            weight: 1.0,
            drift: Vec3::ZERO,
            ground: ground_at(scene, feet, WALKING),
        }
    }

    pub fn is_grounded(&self) -> bool {
        self.ground.is_some()
    }

    /// The solid underfoot.
    pub fn ground(&self) -> Option<SolidId> {
        self.ground.map(|ground| ground.solid)
    }

    /// Adds to the velocity and leaves the ground.
    pub fn launch(&mut self, impulse: Vec3) {
        self.velocity += impulse;
        if impulse.y > 0.0 && self.ground.take().is_some() {
            self.velocity.y += std::mem::take(&mut self.drift.y).max(0.0);
        }
    }

    /// Moves for one step; the scene is already at its end.
    pub fn advance(&mut self, scene: &Scene, step: Step) -> Carried {
        /// The turn is measured along an arm that is this many metres long.
        const ARM: f32 = 0.25;
        let (before, mut turn) = (self.feet, 0.0);
        if let Some(ground) = &mut self.ground
            && let body = &scene.solid(ground.solid).body
            && body.is_animated()
        {
            let carried = body.carry(self.feet, step.start, step.end);
            self.feet += (carried - before).clamp_length_max(LONGEST_MOVE);
            ground.height += self.feet.y - before.y;
            let arm = body.carry(before + Vec3::X * ARM, step.start, step.end) - carried;
            turn = if body.turns() { libm::atan2f(-arm.z, arm.x).to_degrees() } else { 0.0 };
        }
        let carried = Carried { shift: self.feet - before, turn };
        if self.is_grounded() {
            self.drift = carried.shift / step.duration;
        }

        let fall = if self.is_grounded() { 0.0 } else { GRAVITY * self.weight * step.duration * 0.5 };
        self.velocity = (self.velocity - Vec3::Y * fall).clamp_length_max(TERMINAL_SPEED);
        let moves = ((self.velocity.length() + self.drift.length()) * step.duration / LONGEST_MOVE).ceil().max(1.0);
        for _ in 0..moves as u32 {
            let has_moved = match self.ground {
                Some(ground) => self.walk(scene, ground, step.duration / moves),
                None => self.fly(scene, step.duration / moves),
            };
            if !has_moved {
                // Staying put is safe, unless something has moved in on the walker.
                self.feet = free_spot(scene, self.feet, self.build.height);
                self.velocity = Vec3::ZERO;
                self.ground = ground_at(scene, self.feet, WALKING);
            }
        }
        if !self.is_grounded() {
            self.velocity.y -= fall;
        }
        carried
    }

    fn walk(&mut self, scene: &Scene, ground: Ground, seconds: f32) -> bool {
        self.velocity.y = 0.0;
        let (wanted, Build { height, step, .. }) = (self.velocity * seconds, self.build);
        let Some(Rest { feet, touching }) = push_out(scene, self.feet + wanted, height, Stance::Standing) else {
            return false;
        };
        let progress = |to: Vec3| (to - self.feet).dot(wanted);
        let within_a_step = |landing: &Landing| landing.ground.height <= ground.height + step + STEP_UP_SLACK;
        let is_blocked = progress(feet) < wanted.length_squared() * UNHINDERED && wanted.length() > LEAST_MOVE;
        let is_better = |landing: &Landing| {
            within_a_step(landing) && progress(landing.feet) > progress(feet) + wanted.length_squared() * LEAST_GAIN
        };
        // Under a lintel the full rise would put the head in it, so where an edge is underfoot lower ones are tried too.
        let mut has_edge = false;
        if is_blocked {
            underfoot(scene, feet, RADIUS + SKIN, |contact| has_edge |= (WALL..LEVEL).contains(&contact.normal.y));
        }
        let rises = if has_edge { &[1.0, 0.4, 0.15, 0.05][..] } else { &[1.0] };
        let landing = rises
            .iter()
            .filter(|_| is_blocked)
            .find_map(|share| self.climb(scene, wanted, step * share).filter(is_better))
            .or_else(|| {
                // On first meeting a wall the speed is kept for one more move, in case that can climb it.
                if (feet - self.feet).with_y(0.0).distance(touching.clip(wanted).with_y(0.0)) < SLIDING {
                    self.velocity = touching.clip(self.velocity).with_y(0.0);
                }
                settle(scene, feet, height, step + STEP_DOWN_SLACK)
            });
        self.feet = landing.as_ref().map_or(feet, |landing| landing.feet);
        self.ground = landing.map(|landing| landing.ground);
        self.drift.y *= f32::from(self.is_grounded());
        true
    }

    /// Up, forward and down again.
    fn climb(&self, scene: &Scene, wanted: Vec3, rise: f32) -> Option<Landing> {
        let (mut feet, Build { height, step, .. }) = (self.feet, self.build);
        for _ in 0..2 {
            feet = push_out(scene, feet + Vec3::Y * rise * 0.5, height, Stance::Airborne)?.feet;
        }
        feet = push_out(scene, feet + wanted.clamp_length_min(LEAST_STRIDE), height, Stance::Airborne)?.feet;
        settle(scene, feet, height, feet.y - self.feet.y + step * 0.5)
    }

    fn fly(&mut self, scene: &Scene, seconds: f32) -> bool {
        let Some(rest) =
            push_out(scene, self.feet + (self.velocity + self.drift) * seconds, self.build.height, Stance::Airborne)
        else {
            return false;
        };
        self.drift = rest.touching.clip(self.drift);
        let clipped = rest.touching.clip(self.velocity);
        self.feet = rest.feet;
        if self.velocity.y <= 0.0 || clipped.y > self.velocity.y {
            self.ground = ground_at(scene, self.feet, LANDING);
        }
        self.velocity = match self.ground {
            Some(_) => self.velocity.with_y(0.0),
            // Running into a steep slope must not turn into flight.
            None => clipped.with_y(clipped.y.min(self.velocity.y.max(0.0))),
        };
        true
    }
}
