//! The directions in which probes look: sets of 256 that each cover the sphere evenly, in packets that lie close together.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use glam::{Vec2, Vec3};

use crate::geometry::Aabb;
use crate::render::light::probes::face_shares;
use crate::simd::{Float, LANES, Vector};

pub const MAX_SETS: usize = 16;
pub const SET_PACKETS: usize = 32;
const SET_RAYS: usize = SET_PACKETS * LANES;

pub struct DirectionSet {
    pub packets: [Vector; SET_PACKETS],
    /// The middle of each packet, eight packets to a vector.
    pub axes: [Vector; SET_PACKETS / LANES],
    /// The farthest that a ray is from its packet's axis, one metre on.
    pub spreads: [Float; SET_PACKETS / LANES],
    /// For each face of an ambient cube, the sum of the cosines to it.
    pub cosines: [f32; 6],
}

pub static DIRECTIONS: LazyLock<Vec<DirectionSet>> = LazyLock::new(|| (0..MAX_SETS).map(DirectionSet::new).collect());

/// Halves the directions again and again across their longest extent.
fn sort_into_packets(directions: &mut [Vec3]) {
    if directions.len() > LANES {
        let axis = Aabb::of_points(directions.iter().copied()).size().max_position();
        directions.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
        directions.chunks_mut(directions.len() / 2).for_each(sort_into_packets);
    }
}

impl DirectionSet {
    /// A Fibonacci spiral. Each set is shifted to fall in the gaps of those before it.
    fn new(set: usize) -> Self {
        const GOLDEN: f32 = 0.618_034;
        let (shift, turn) = (((set as u8).reverse_bits() as f32 / 256.0 + 0.53).fract(), set as f32 * 0.754_878);
        let direction = |ray: usize| {
            let y = 1.0 - (ray as f32 + shift) * (2.0 / SET_RAYS as f32);
            let flat = Vec2::from_angle((ray as f32 * GOLDEN + turn).fract() * TAU) * (1.0 - y * y).sqrt();
            Vec3::new(flat.x, y, flat.y)
        };
        let mut all: Vec<Vec3> = (0..SET_RAYS).map(direction).collect();
        sort_into_packets(&mut all);
        let packets: [Vector; SET_PACKETS] =
            std::array::from_fn(|packet| Vector::from_fn(|lane| all[packet * LANES + lane]));
        let axis = |packet: usize| packets[packet].mean().normalize();
        let spread = |packet: usize| (packets[packet] - axis(packet)).length().greatest();
        Self {
            axes: std::array::from_fn(|group| Vector::from_fn(|lane| axis(group * LANES + lane))),
            spreads: std::array::from_fn(|group| Float::from_fn(|lane| spread(group * LANES + lane))),
            cosines: std::array::from_fn(|face| {
                packets.iter().map(|&packet| face_shares(packet, |cosine| cosine)[face].total()).sum()
            }),
            packets,
        }
    }
}
