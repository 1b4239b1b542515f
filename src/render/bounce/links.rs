//! A probe's rays, merged so that gathering reads each surfel once however many rays have landed on it.

use glam::Vec3;

use super::directions::{DIRECTIONS, SET_PACKETS};
use super::surfels::unpack_light;
use crate::render::light::probes::{AmbientCube, face_shares};
use crate::simd::{Float, Int, LANES, Vector, gather};

/// Eight surfels, each with the sum of the directions of the rays that reach it.
#[derive(Clone, Copy, Default)]
struct Bundles {
    surfels: Int,
    directions: Vector,
}

#[derive(Clone, Default)]
pub struct Links {
    bundles: Vec<Bundles>,
    /// For each face of an ambient cube, the sum of the cosines to it.
    cosines: [f32; 6],
}

pub struct Gathered {
    pub light: AmbientCube,
    /// How many rays' worth the light comes from: all of them if it is even, and one if a single ray brings it all.
    pub effective_rays: f32,
}

impl Links {
    /// `sets` has the surfel of each ray of the first few of [`DIRECTIONS`].
    pub fn merged<'s>(sets: impl ExactSizeIterator<Item = &'s [Int; SET_PACKETS]>) -> Self {
        let mut sums: Vec<(u32, Vec3)> = Vec::with_capacity(SET_PACKETS * LANES);
        let mut places = rustc_hash::FxHashMap::with_capacity_and_hasher(SET_PACKETS * LANES, Default::default());
        let mut cosines = [0.0; 6];
        for (surfels, directions) in sets.zip(&*DIRECTIONS) {
            cosines.iter_mut().zip(directions.cosines).for_each(|(sum, own)| *sum += own);
            for (surfels, directions) in surfels.iter().zip(&directions.packets) {
                for (lane, surfel) in surfels.unsigned().into_iter().enumerate() {
                    // Within an octant, directions add without any part of them cancelling.
                    let direction = directions.lane(lane);
                    let place =
                        *places.entry(surfel << 3 | direction.is_negative_bitmask()).or_insert(sums.len() as u32);
                    match sums.get_mut(place as usize) {
                        Some((_, sum)) => *sum += direction,
                        None => sums.push((surfel, direction)),
                    }
                }
            }
        }
        let bundle = |sums: &[(u32, Vec3)]| {
            let sum = |lane: usize| sums.get(lane).copied().unwrap_or_default();
            Bundles {
                surfels: Int::from_unsigned(std::array::from_fn(|lane| sum(lane).0)),
                directions: Vector::from_fn(|lane| sum(lane).1),
            }
        };
        Self { bundles: sums.chunks(LANES).map(bundle).collect(), cosines }
    }

    pub fn packets(&self) -> usize {
        self.bundles.len()
    }

    /// `veil` is an even light that is added for the count of effective rays alone.
    #[inline(never)]
    pub fn gather(&self, radiance: &[u32], veil: Vec3) -> Gathered {
        let (mut sums, mut total, mut squares) = ([Vector::ZERO; 6], Float::ZERO, Float::ZERO);
        for Bundles { surfels, directions } in &self.bundles {
            let light = unpack_light(gather(radiance, *surfels));
            sums.iter_mut()
                .zip(face_shares(*directions, |cosine| cosine))
                .for_each(|(sum, share)| *sum = light.fast_mul_add(share, *sum));
            let brightness = light.sum() + veil.element_sum();
            let brought = brightness * directions.length_squared().fast_sqrt();
            (total, squares) = (total + brought, brought.fast_mul_add(brightness, squares));
        }
        Gathered {
            light: AmbientCube(std::array::from_fn(|face| {
                sums[face].mean() * LANES as f32 / self.cosines[face].max(1.0)
            })),
            effective_rays: if squares.total() > 0.0 { total.total().powi(2) / squares.total() } else { f32::INFINITY },
        }
    }
}
