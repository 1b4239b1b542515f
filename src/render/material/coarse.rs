//! Works out something smooth at sixteen of a block's pixels, and interpolates the rest.

use super::projection::ViewRays;
use crate::render::candidates::hits::Hits;
use crate::render::view::tile::{BLOCK, Rows};
use crate::simd::{Float, Mask, Vector, packets};

/// The columns and the rows that are sampled.
const PLACES: [usize; 4] = [0, 2, 5, 7];

/// How much each sample counts at each pixel: the cubics that are 1 at one place and 0 at the others.
const WEIGHTS: [[f32; BLOCK]; 4] = {
    let (mut weights, mut term) = ([[1.0; BLOCK]; 4], 0);
    while term < 4 * 4 * BLOCK {
        let (own, other, pixel) = (term % 4, term / 4 % 4, term / 16);
        if own != other {
            weights[own][pixel] *= (pixel as f32 - PLACES[other] as f32) / (PLACES[own] as f32 - PLACES[other] as f32);
        }
        term += 1;
    }
    weights
};

/// The rays of the samples, two rows to a packet.
#[inline(always)]
pub fn sampled_rays(directions: &Rows<Vector>, hits: &Rows<Hits>) -> [ViewRays; 2] {
    let columns: [u32; BLOCK] = std::array::from_fn(|lane| PLACES[lane % 4] as u32);
    let pair =
        |upper: Float, lower: Float| Mask::from_bits(0x0f).select(upper.shuffle(columns), lower.shuffle(columns));
    let pairs = |a: Vector, b: Vector| Vector::new(pair(a.x, b.x), pair(a.y, b.y), pair(a.z, b.z));
    packets!(2, |half| {
        let (upper, lower) = (PLACES[half * 2], PLACES[half * 2 + 1]);
        ViewRays {
            direction: pairs(directions[upper], directions[lower]),
            depth: pair(hits[upper].depth, hits[lower].depth),
            normal: pairs(hits[upper].normal, hits[lower].normal),
        }
    })
}

/// From the values at [`sampled_rays`].
#[inline(always)]
pub fn interpolated(samples: [Float; 2]) -> Rows<Float> {
    let rows = packets!(4, |row| {
        let sample = |column: usize| samples[row / 2].shuffle([(row % 2 * 4 + column) as u32; BLOCK]);
        (1..4).fold(sample(0) * Float::new(WEIGHTS[0]), |sum, it| sample(it).fast_mul_add(Float::new(WEIGHTS[it]), sum))
    });
    packets!(BLOCK, |y| match PLACES.iter().position(|&place| place == y) {
        Some(row) => rows[row],
        None => (1..4).fold(rows[0] * WEIGHTS[0][y], |sum, row| rows[row].fast_mul_add(WEIGHTS[row][y], sum)),
    })
}

#[inline(always)]
pub fn interpolated_colors([upper, lower]: [Vector; 2]) -> Rows<Vector> {
    let (red, green, blue) =
        (interpolated([upper.x, lower.x]), interpolated([upper.y, lower.y]), interpolated([upper.z, lower.z]));
    packets!(BLOCK, |y| Vector::new(red[y], green[y], blue[y]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_reproduced() {
        let cubic = |x: Float, y: Float| x * x * x * 0.01 - x * y * y * 0.02 + y * 0.3 + 1.0;
        let hits: Rows<Hits> = packets!(BLOCK, |y| Hits { depth: cubic(Float::RAMP, (y as f32).into()), ..Hits::SKY });
        let found = interpolated(sampled_rays(&[Vector::ZERO; BLOCK], &hits).map(|rays| rays.depth));
        assert!(found.iter().zip(&hits).all(|(found, hits)| (*found - hits.depth).abs().lt(1e-4).all()));
    }
}
