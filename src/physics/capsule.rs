//! The upright capsule that walkers are: eight spheres in a column, one in each lane.

use glam::Vec3;

use super::planes::{Plane, Planes};
use crate::scene::{Contact, Scene};
use crate::simd::{Float, LANES, Vector};

pub const RADIUS: f32 = 0.35;
/// The cosine of the steepest slope that can be stood on: 46 degrees, and a hair for rounding.
pub const WALKABLE: f32 = 0.6935;
/// Surfaces this near count as touching, in metres.
pub const SKIN: f32 = 0.01;
/// Overlap that is left alone, in metres.
const SLOP: f32 = 5e-4;
/// Overlap that is put up with where pushing out does not settle.
const WORST_OVERLAP: f32 = 8e-3;

/// A walker's body, in metres and metres a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Build {
    pub height: f32,
    /// The highest ledge that is climbed without a jump, and the deepest drop that is followed.
    pub step: f32,
    pub jump: f32,
    pub speed: f32,
}

impl Default for Build {
    fn default() -> Self {
        Self { height: 1.8, step: 0.45, jump: 1.1, speed: 7.0 }
    }
}

impl Build {
    pub fn eye_height(&self) -> f32 {
        self.height - 0.15
    }
}

/// How contacts push.
#[derive(Clone, Copy, PartialEq)]
pub enum Stance {
    /// Along their normals.
    Airborne,
    /// Floors push straight up and all else straight sideways, so a walker neither slides down a ramp nor is
    /// lifted by running at a steep slope.
    Standing,
}

/// A place where the capsule fits, with what it touches there.
pub struct Rest {
    pub feet: Vec3,
    pub touching: Planes,
}

fn spheres(feet: Vec3, height: f32) -> Vector {
    let spacing = (height - 2.0 * RADIUS) / (LANES - 1) as f32;
    Vector { y: Float::RAMP * spacing + (feet.y + RADIUS), ..feet.into() }
}

fn plane_of(contact: &Contact, stance: Stance) -> Plane {
    let depth = RADIUS - contact.distance;
    let sideways = contact.normal.with_y(0.0);
    match stance {
        Stance::Standing if contact.normal.y >= WALKABLE => Plane { normal: Vec3::Y, depth: depth / contact.normal.y },
        Stance::Standing if sideways.length() > 0.3 => {
            Plane { normal: sideways.normalize(), depth: depth / sideways.length() }
        }
        _ => Plane { normal: contact.normal, depth },
    }
}

/// Moves the capsule out of whatever it overlaps; `None` if there is no room nearby.
pub fn push_out(scene: &Scene, start: Vec3, height: f32, stance: Stance) -> Option<Rest> {
    const ROUNDS: u32 = 5;
    let mut feet = start;
    // A solid gives only its nearest point, so in a crease of one solid the other face is known from earlier rounds.
    let mut met = Planes::default();
    for round in 0..=ROUNDS {
        let (mut touching, mut overlap) = (met.clone(), 0.0_f32);
        scene.contacts(spheres(feet, height), RADIUS + SKIN, |contact| {
            overlap = overlap.max(RADIUS - contact.distance);
            touching.add(plane_of(&contact, stance));
        });
        let change = (overlap > SLOP && round < ROUNDS).then(|| touching.solve()).flatten();
        // A longer push could carry the capsule through a thin wall.
        match change.filter(|change| (feet + change).distance(start) < RADIUS * 0.9) {
            Some(change) => (feet, met) = (feet + change, touching.after(change, SKIN)),
            None => return (overlap < WORST_OVERLAP).then_some(Rest { feet, touching }),
        }
    }
    None
}

/// Whether the capsule overlaps nothing where it is.
pub fn fits(scene: &Scene, feet: Vec3, height: f32) -> bool {
    let mut is_clear = true;
    scene.contacts(spheres(feet, height), RADIUS - WORST_OVERLAP, |_| is_clear = false);
    is_clear
}

/// The nearest place to `feet` where the capsule fits, favouring those above.
pub fn free_spot(scene: &Scene, feet: Vec3, height: f32) -> Vec3 {
    if let Some(rest) = push_out(scene, feet, height, Stance::Airborne) {
        return rest.feet;
    }
    let sideways = (0..8).map(|turn| crate::geometry::rotation(Vec3::Y * 45.0 * turn as f32) * Vec3::Z);
    let directions: Vec<Vec3> = [Vec3::Y * 1.5].into_iter().chain(sideways).chain([Vec3::NEG_Y * 0.5]).collect();
    let distances =
        std::iter::successors(Some(0.1), |distance| Some(distance * 1.25)).take_while(|&distance| distance < 1e7);
    let mut candidates =
        distances.flat_map(|distance| directions.iter().map(move |direction| feet + direction * distance));
    candidates.find_map(|place| push_out(scene, place, height, Stance::Airborne)).map_or(feet, |rest| rest.feet)
}
