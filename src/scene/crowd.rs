//! Lamps in a crowd. Where ten overlap, none casts a shadow that can be told from the others, except near by. So each
//! keeps a short range in which it is worked out for every pixel, and the rest of its light is left to the probes.

use glam::Vec3;

use super::light::{Lamp, falloff};
use crate::geometry::{Aabb, Bvh};
use crate::simd::{Float, Vector};

/// Up to this many lamps are all worked out in full.
const FEW_LAMPS: usize = 32;
/// A lamp stands out wherever it gives this share of all the light.
const STANDS_OUT: f32 = 0.3;
/// Its sharp part fades to nothing by this multiple of the distance to which it does.
const FADE: f32 = 1.3;
/// The distances that are tried, as shares of its range.
const TRIED: [f32; 7] = [0.6, 0.5, 0.4, 0.32, 0.25, 0.2, 0.15];

/// A range counts as no more than this for that, in metres.
const LONGEST_TRIED: f32 = 14.0;

/// Sets the [`Lamp::sharp_range`] of those that are lost among the others. `index` holds their whole ranges.
pub fn find_sharp_ranges(lamps: &mut [Lamp], index: &Bvh) {
    if lamps.len() <= FEW_LAMPS {
        return;
    }
    let directions = Vector::from_fn(|lane| Aabb::ball(Vec3::ZERO, 1.0).corner(lane).normalize());
    let light = |lamp: &Lamp, points: Vector| {
        falloff((points - lamp.position).length_squared(), lamp.range) * lamp.color.element_sum()
    };
    let sharp_range = |lamp: &Lamp| {
        let range = lamp.range.min(LONGEST_TRIED);
        let stands_out = |share: &f32| {
            let (points, region, mut all) =
                (directions * (range * share) + lamp.position, Aabb::ball(lamp.position, range * share), Float::ZERO);
            index.visit(|boxes| boxes.overlap(&region), |other| all += light(&lamps[other], points));
            light(lamp, points).total() >= all.total() * STANDS_OUT
        };
        // The probes are too slow to flicker and too far apart for a spot's rim.
        let is_lost =
            lamp.sharp_range.is_none() && lamp.flicker == 0.0 && lamp.spot.is_none() && !stands_out(&TRIED[0]);
        is_lost.then(|| range * FADE * TRIED.into_iter().find(stands_out).unwrap_or(TRIED[TRIED.len() - 1]))
    };
    let ranges: Vec<Option<f32>> = lamps.iter().map(sharp_range).collect();
    lamps.iter_mut().zip(ranges).for_each(|(lamp, range)| lamp.sharp_range = lamp.sharp_range.or(range));
}
