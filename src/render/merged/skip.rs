//! Takes rays across empty space, to where they next come near a member.

use glam::Vec3;

use super::field::{MergedField, MergedLookup};
use crate::geometry::Span;
use crate::render::view::stats::EvalCounter;
use crate::sdf::{Hull, Rays};
use crate::simd::{Float, LANES, Packed, Vector, lanes_among};

/// A ray is near a surface within this many voxels. Unless it only grazes that, it lands within this many more.
const NEAR_VOXELS: f32 = 0.3;
const LANDING_VOXELS: f32 = 8.0;
const MAX_STEPS: u32 = 48;
/// It reads a level whose voxel is up to this share of the way that it has come, where its steps are longer.
const VOXEL_SHARE: f32 = 1.0 / 32.0;

/// For each packet of unit `directions` from `origin`, the first stretch within its span where a ray may meet a member.
/// That is empty if there is none, and is all the rest of the span where the field is not known.
///
/// The rays scatter, and take very different numbers of steps. So those that go on are packed together after each.
#[inline(never)]
pub fn landings(
    field: &MergedField,
    origin: Vec3,
    directions: &[Vector],
    spans: &[Span],
    evals: &EvalCounter,
) -> Vec<Span> {
    let mut live = Packed::with_capacity(directions.len() * LANES);
    for (packet, (&direction, span)) in directions.iter().zip(spans).enumerate() {
        let span = span.within(Hull::Box(field.members.bounds).span(&Rays { origin: origin.into(), direction }));
        let number = Float::RAMP + (packet * LANES) as f32;
        live.push([direction.x, direction.y, direction.z, span.enter, span.exit, number], span.enter.lt(span.exit));
    }
    let mut landings = vec![Span::new(f32::INFINITY, f32::INFINITY); directions.len()];
    let mut lookups = vec![MergedLookup::default(); directions.len()];
    for step in 1..=MAX_STEPS {
        let rows = live.restart();
        if rows == 0 {
            break;
        }
        evals.add(rows.div_ceil(LANES) as u32);
        for (first, lookup) in (0..rows).step_by(LANES).zip(&mut lookups) {
            let [x, y, z, t, ..] = live.packet(first);
            field.begin(Vector::new(x, y, z).fast_mul_add(t, origin), t * VOXEL_SHARE, lookup);
        }
        for (first, lookup) in (0..rows).step_by(LANES).zip(&lookups) {
            let ([x, y, z, t, end, number], reading) = (live.packet(first), field.finish(lookup));
            let (distance, near) = (reading.lower_bound(), if step < MAX_STEPS { NEAR_VOXELS } else { f32::INFINITY });
            let (t, is_near) = (t + distance, distance.le(reading.voxel * near));
            let is_short = lanes_among(first, rows) & t.le(end);
            let landed = reading.is_known.select(reading.voxel.fast_mul_add(LANDING_VOXELS, t), f32::INFINITY);
            for lane in (is_short & is_near).lanes() {
                let ray = number.lane(lane) as usize;
                let Span { enter, exit } = &mut landings[ray / LANES];
                (enter.lanes_mut()[ray % LANES], exit.lanes_mut()[ray % LANES]) = (t.lane(lane), landed.lane(lane));
            }
            live.push([x, y, z, t, end, number], is_short & !is_near);
        }
    }
    landings
}
