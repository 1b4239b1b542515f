//! Lights a block from a quarter of its pixels.
//!
//! Sixteen pixels are lit in full. Each of the others mixes those of the four around it that lie on its own
//! surface. The few that have no such neighbour, or whose neighbours report a sharp shadow, are packed together
//! and lit themselves.

use super::block::Rows;
use super::camera::Camera;
use super::lighting::{Footprint, Light, Lighting};
use super::occlusion::Sites;
use super::tile::BLOCK;
use super::trace::Hits;
use crate::simd::{Float, Int, LANES, Mask, Vector, set_bits};

/// The rows and columns that are sampled. They include the borders, so nothing is extrapolated.
const SAMPLED: [usize; 4] = [0, 2, 5, 7];
/// For each row or column, the sample before it, and how far it is towards the next.
const BEFORE: [u32; BLOCK] = [0, 0, 1, 1, 1, 1, 2, 2];
const TOWARDS: [f32; BLOCK] = [0.001, 0.5, 0.001, 0.333, 0.667, 0.999, 0.5, 0.999];
/// A neighbour is on the same surface if its depth differs by less than this many pixels' worth.
const DEPTH_TOLERANCE: f32 = 14.0;

/// Equal for pixels on one solid that face roughly the same way.
#[inline(always)]
fn surface_key(hits: &Hits) -> Int {
    let bucket = |component: Float| component.fast_mul_add(2.4, 4.5).to_int();
    hits.solid << 9 | bucket(hits.normal.x) << 6 | bucket(hits.normal.y) << 3 | bucket(hits.normal.z)
}

/// One row of samples, spread out so that each lane has the one to its left or to its right.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    key: Int,
    depth: Float,
    sky: Float,
    /// Far below zero if the sample's direct light cannot stand for others.
    sun: Float,
    lamps: Vector,
}

const ROUGH: f32 = -1e9;

impl Neighbours {
    #[inline(always)]
    fn spread(&self, first: u32, has_lamps: bool) -> Self {
        let spread = |value: Float| value.shuffle(BEFORE.map(|column| column + first));
        Self {
            key: spread(self.key.as_float_bits()).to_bits(),
            depth: spread(self.depth),
            sky: spread(self.sky),
            sun: spread(self.sun),
            lamps: if has_lamps { self.lamps.map(spread) } else { Vector::ZERO },
        }
    }
}

/// Lights two of the sampled rows as one packet.
#[inline(always)]
fn sample(
    lighting: &Lighting,
    camera: &Camera,
    rows: [usize; 2],
    hits: &Rows<Hits>,
    sites: &Rows<Sites>,
    keys: &Rows<Int>,
) -> Neighbours {
    let [upper, lower] = rows;
    let join = |upper: Float, lower: Float| {
        const COLUMNS: [u32; LANES] = [0, 2, 5, 7, 0, 2, 5, 7];
        Float::RAMP.lt(4.0).select(upper.shuffle(COLUMNS), lower.shuffle(COLUMNS))
    };
    let join_ints = |a: Int, b: Int| join(a.as_float_bits(), b.as_float_bits()).to_bits();
    let join_vectors = |a: Vector, b: Vector| Vector::new(join(a.x, b.x), join(a.y, b.y), join(a.z, b.z));
    let depth = join(hits[upper].depth, hits[lower].depth);
    let active = depth.lt(f32::INFINITY);
    let packet = Sites {
        point: join_vectors(sites[upper].point, sites[lower].point),
        normal: join_vectors(sites[upper].normal, sites[lower].normal),
        solid: join_ints(sites[upper].solid, sites[lower].solid),
        active,
    };
    let depth = active.keep(depth);
    let pixel = depth * camera.pixel;
    // A surface seen at a slant spreads its pixels out.
    let slant = depth * (packet.point - camera.eye).dot(packet.normal).abs().max(depth * 0.25 + 1e-9).fast_recip();
    let footprint = Footprint { radius: pixel * slant * 1.3, pixel };
    let sun = lighting.sun(&packet, &footprint);
    let mut samples = Neighbours {
        key: join_ints(keys[upper], keys[lower]),
        depth,
        sky: lighting.sky(&packet, &footprint).value,
        ..Default::default()
    };
    let mut rough = sun.rough;
    if lighting.has_lamps() {
        let lamps = lighting.lamps(&packet, &footprint);
        samples.lamps = lamps.value;
        rough |= lamps.rough;
    }
    Neighbours { sun: rough.select(ROUGH, sun.value), ..samples }
}

#[inline(never)]
pub fn light_block(
    lighting: &Lighting,
    camera: &Camera,
    hits: &Rows<Hits>,
    sites: &Rows<Sites>,
    light: &mut Rows<Light>,
) {
    let has_lamps = lighting.has_lamps();
    let mut keys = [Int::splat(0); BLOCK];
    keys.iter_mut().zip(hits).for_each(|(key, hits)| *key = surface_key(hits));
    let mut around = [[Neighbours::default(); 2]; 4];
    for half in 0..2 {
        let samples = sample(lighting, camera, [SAMPLED[half * 2], SAMPLED[half * 2 + 1]], hits, sites, &keys);
        around[half * 2] = [samples.spread(0, has_lamps), samples.spread(1, has_lamps)];
        around[half * 2 + 1] = [samples.spread(4, has_lamps), samples.spread(5, has_lamps)];
    }

    // One bit for each pixel that needs its own light: all of it, or only the direct part.
    let (mut strangers, mut sharp) = (0_u64, 0_u64);
    let across = [1.0 - Float::new(TOWARDS), Float::new(TOWARDS)];
    for y in 0..BLOCK {
        let depth = hits[y].depth;
        let tolerance = depth * (camera.pixel * DEPTH_TOLERANCE);
        let (mut total, mut sum) = (Float::ZERO, Light { sun: Float::ZERO, sky: Float::ZERO, lamps: Vector::ZERO });
        for (row, down) in around[BEFORE[y] as usize..].iter().zip([1.0 - TOWARDS[y], TOWARDS[y]]) {
            for (neighbours, across) in row.iter().zip(across) {
                let weight =
                    (neighbours.key.eq(keys[y]) & (neighbours.depth - depth).abs().lt(tolerance)).keep(across * down);
                total += weight;
                sum.sun = neighbours.sun.fast_mul_add(weight, sum.sun);
                sum.sky = neighbours.sky.fast_mul_add(weight, sum.sky);
                if has_lamps {
                    sum.lamps = neighbours.lamps.fast_mul_add(weight, sum.lamps);
                }
            }
        }
        let share = total.max(1e-9).fast_recip();
        light[y] = Light { sun: sum.sun * share, sky: sum.sky * share, lamps: sum.lamps * share };
        let bits = |mask: Mask| u64::from((mask & sites[y].active).bits()) << (y * LANES);
        strangers |= bits(total.le(0.0));
        sharp |= bits(sum.sun.lt(0.0));
    }

    // Strangers go first, so that the later packets can skip occlusion.
    let mut pixels = set_bits(strangers).chain(set_bits(sharp)).peekable();
    while let Some(&first) = pixels.peek() {
        let mut places = [first; LANES];
        places.iter_mut().zip(&mut pixels).for_each(|(place, pixel)| *place = pixel);
        let pick =
            |value: &dyn Fn(usize) -> Float| Float::from_fn(|i| value(places[i] / LANES % BLOCK).lane(places[i]));
        let packet = Sites {
            point: Vector::from_fn(|i| sites[places[i] / LANES % BLOCK].point.lane(places[i])),
            normal: Vector::from_fn(|i| sites[places[i] / LANES % BLOCK].normal.lane(places[i])),
            solid: pick(&|y| sites[y].solid.as_float_bits()).to_bits(),
            active: Mask::ALL,
        };
        let footprint = Footprint { radius: Float::ZERO, pixel: pick(&|y| hits[y].depth) * camera.pixel };
        let sun = lighting.sun(&packet, &footprint).value;
        let sky = (strangers >> first & 1 != 0).then(|| lighting.sky(&packet, &footprint).value);
        let lamps = has_lamps.then(|| lighting.lamps(&packet, &footprint).value);
        for (i, place) in places.into_iter().enumerate() {
            let (row, lane) = (&mut light[place / LANES % BLOCK], place % LANES);
            row.sun.lanes_mut()[lane] = sun.lane(i);
            if let Some(sky) = &sky {
                row.sky.lanes_mut()[lane] = sky.lane(i);
            }
            if let Some(lamps) = &lamps {
                row.lamps.set_lane(lane, lamps.lane(i));
            }
        }
    }
}
