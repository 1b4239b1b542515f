//! The chunks that a blast throws out, and the dust that hangs after it. Neither affects the rules.

use std::collections::VecDeque;

use fastrand::Rng;
use glam::{Mat3, Vec3};

use super::clock::TICK;
use crate::geometry::{Frame, Pose, rotation};
use crate::physics::{GRAVITY, WALKABLE};
use crate::scene::{Puff, Scene, Sphere, Substance, spread_direction};
use crate::sdf::MaterialId;

/// Past this many chunks, the oldest goes.
const MOST_CHUNKS: usize = 48;
/// A chunk lies about for this many seconds, and shrinks away in the last of them.
const CHUNK_LIFE: f32 = 14.0;
/// The shares of its speed that a chunk keeps off a surface and along it.
const RESTITUTION: f32 = 0.35;
const SLIDING: f32 = 0.55;
/// It settles on a floor at less than this, in metres a second.
const SETTLING_SPEED: f32 = 1.3;
/// A chunk that has settled looks for its floor once in this many ticks.
const FLOOR_INTERVAL: u32 = 16;
/// It tumbles by this many degrees for each metre that it flies.
const TUMBLE: f32 = 110.0;
const MOST_CLOUDS: usize = 4;
/// In seconds.
const CLOUD_LIFE: f32 = 2.6;

/// How much is thrown, and how hard.
#[derive(Clone, Copy)]
pub struct Burst {
    /// Matter is taken from within this.
    pub region: Sphere,
    /// And from above this height.
    pub floor: f32,
    pub chunks: u8,
    /// Of the largest chunk, in metres, and of the fastest, in metres a second.
    pub size: f32,
    pub speed: f32,
}

pub struct Chunk {
    center: Vec3,
    last_center: Vec3,
    /// Zero once it has settled.
    velocity: Vec3,
    /// It is thinnest along Y.
    size: Vec3,
    turn: Mat3,
    /// In degrees for each metre.
    tumble: Vec3,
    pub material: MaterialId,
    ticks: u32,
}

impl Chunk {
    fn age(&self) -> f32 {
        self.ticks as f32 * TICK
    }

    pub fn size(&self) -> Vec3 {
        self.size * (CHUNK_LIFE - self.age()).clamp(0.05, 1.0)
    }

    /// `lag` ticks ago.
    pub fn frame(&self, lag: f32) -> Frame {
        Frame::new(self.center.lerp(self.last_center, lag), self.turn, Vec3::ONE)
    }

    /// It is a point that keeps half its thickness off whatever its ray meets.
    fn advance(&mut self, scene: &Scene) {
        let clearance = self.size.y * 0.5;
        (self.last_center, self.ticks) = (self.center, self.ticks + 1);
        let has_floor = || scene.shoot(self.center, Vec3::NEG_Y, self.size.y).is_some();
        if self.velocity == Vec3::ZERO && (!self.ticks.is_multiple_of(FLOOR_INTERVAL) || has_floor()) {
            return;
        }
        self.velocity.y -= GRAVITY * TICK;
        let (way, length) = (self.velocity.normalize_or(Vec3::NEG_Y), self.velocity.length() * TICK);
        let hit = scene.shoot(self.center, way, length + clearance).map(|(_, hit)| hit);
        let Some(hit) = hit.filter(|hit| hit.normal.dot(way) < 0.0) else {
            self.center += way * length;
            self.turn = rotation(self.tumble * length) * self.turn;
            return;
        };
        let into = hit.normal * self.velocity.dot(hit.normal);
        self.velocity = (self.velocity - into) * SLIDING - into * RESTITUTION;
        if hit.normal.y > WALKABLE && self.velocity.length() < SETTLING_SPEED {
            let lying = Pose::looking_along(Vec3::ZERO, self.turn.z_axis.reject_from_normalized(hit.normal));
            self.center += way * hit.distance + hit.normal * (clearance * 0.7);
            (self.velocity, self.turn) = (Vec3::ZERO, lying.axes());
        }
    }
}

struct Cloud {
    region: Sphere,
    albedo: Vec3,
    age: f32,
}

pub struct Debris {
    /// Oldest first, as the clouds are.
    pub chunks: VecDeque<Chunk>,
    clouds: VecDeque<Cloud>,
    rng: Rng,
}

impl Default for Debris {
    fn default() -> Self {
        Self { chunks: VecDeque::new(), clouds: VecDeque::new(), rng: Rng::with_seed(0) }
    }
}

/// Chips are blocky, splinters are long and scraps of metal are flat.
fn proportions(substance: Substance) -> Vec3 {
    match substance {
        Substance::Stone => Vec3::new(0.8, 0.55, 1.0),
        Substance::Wood => Vec3::new(0.28, 0.16, 2.2),
        Substance::Metal => Vec3::new(0.9, 0.1, 1.2),
    }
}

impl Debris {
    /// Throws chunks of each destructible surface that is in sight from the middle of the burst. It has to come before
    /// those are cut away.
    pub fn throw(&mut self, scene: &mut Scene, Burst { region, floor, chunks, size, speed }: Burst) {
        let Self { rng, .. } = self;
        let mut any_turn = || Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 360.0;
        // A third or more of the rays meet something.
        let (turn, rays) = (any_turn(), chunks * 3);
        let (mut albedo, mut count) = (Vec3::ZERO, 0);
        for way in (0..rays).map(|index| spread_direction(index, rays, turn)) {
            let found = scene.shoot(region.center, way, region.radius).filter(|&(id, _)| scene.is_destructible(id));
            let Some((solid, hit)) = found.filter(|_| count < chunks) else { continue };
            let point = region.center + way * hit.distance;
            if point.y < floor {
                continue;
            }
            let material = scene.add_material(scene.plain_material(solid, point));
            let [share, pace, _] = (any_turn() / 360.0).to_array();
            let scatter = way.reject_from_normalized(hit.normal) + (any_turn() / 360.0 - 0.5) * 0.8;
            let size = proportions(scene.material(material).substance) * size * (0.4 + 0.6 * share * share);
            let center = point + hit.normal * size.y;
            self.chunks.push_back(Chunk {
                center,
                last_center: center,
                velocity: (hit.normal * 0.7 + scatter * 0.6 + Vec3::Y * 0.5) * speed * (0.25 + 0.75 * pace),
                size,
                turn: rotation(any_turn()),
                tumble: (any_turn() / 180.0 - 1.0) * TUMBLE,
                material,
                ticks: 0,
            });
            (albedo, count) = (albedo + scene.material(material).mean_albedo(), count + 1);
        }
        self.chunks.drain(..self.chunks.len().saturating_sub(MOST_CHUNKS));
        if count > 1 {
            let albedo = (albedo / f32::from(count)).lerp(Vec3::splat(0.5), 0.4);
            self.clouds.push_back(Cloud { region, albedo, age: 0.0 });
            self.clouds.drain(..self.clouds.len().saturating_sub(MOST_CLOUDS));
        }
    }

    pub fn advance(&mut self, scene: &Scene) {
        self.chunks.iter_mut().for_each(|chunk| chunk.advance(scene));
        self.chunks.retain(|chunk| chunk.age() < CHUNK_LIFE);
        self.clouds.iter_mut().for_each(|cloud| cloud.age += TICK);
        self.clouds.retain(|cloud| cloud.age < CLOUD_LIFE);
    }

    /// Each cloud swells quickly, drifts up and thins out.
    pub fn dust(&self) -> impl Iterator<Item = Puff> {
        self.clouds.iter().map(|&Cloud { region, albedo, age }| Puff {
            center: region.center + Vec3::Y * (0.25 * age),
            radius: region.radius * (0.6 + 0.6 * age.sqrt()),
            thickness: 6.0 * (age * 6.0).min(1.0) * (1.0 - age / CLOUD_LIFE).powi(2),
            glow: Vec3::ZERO,
            albedo,
            turbulence: 0.75,
        })
    }
}
