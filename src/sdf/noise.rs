//! Seeded noise, from integer hashes and plain arithmetic, so that it has the same bits everywhere.

use crate::simd::{Float, Int, Mask, Vector};

/// Large odd numbers: what one step along each axis, and from one seed to the next, adds to a lattice point's key.
const AXIS_KEYS: [i32; 3] = [0x2c1b_3c6d, 0x297a_2d39, 0x5bd1_e995];
const SEED_KEY: i32 = 0x68e3_1da5;
/// Coordinates are held within this, so that they fit an integer.
const FARTHEST: f32 = 1e9;

/// The steepest that [`faceted`] gets: it can change by 2 along each of three axes, which makes 2√3.
pub const FACETED_SLOPE: f32 = 3.4642;

/// From -1 to 1.
#[inline(always)]
fn value_at(key: Int) -> Float {
    let mixed = (key ^ key >> 15) * 0x2545_f491;
    let mixed = (mixed ^ mixed >> 13) * 0x4f6c_dd1d;
    (mixed >> 8 & 0xff_ffff).to_float() * (1.0 / 0x80_0000 as f32) - 1.0
}

/// The unit cube of the lattice that each point is in.
struct Cell {
    /// That of its lowest corner.
    key: Int,
    /// From that corner to the point.
    offset: Vector,
}

impl Cell {
    #[inline(always)]
    fn of(p: Vector, seed: u32) -> Self {
        let p = p.max(-FARTHEST).min(FARTHEST);
        let (corner, [x, y, z]) = (p.map(Float::floor), AXIS_KEYS);
        let key = corner.x.to_int() * x + corner.y.to_int() * y + corner.z.to_int() * z;
        Self { key: key + (seed as i32).wrapping_mul(SEED_KEY), offset: p - corner }
    }
}

/// Noise from -1 to 1 that is made of flat facets, like broken stone. Each unit cube is cut into six tetrahedra round
/// its diagonal, and the noise is linear in each.
#[inline(always)]
pub fn faceted(p: Vector, seed: u32) -> Float {
    let Cell { key, offset } = Cell::of(p, seed);
    let Vector { x, y, z } = offset;
    let [x_key, y_key, z_key] = AXIS_KEYS;
    let axis_key = |is_x: Mask, is_y: Mask| Int::splat(z_key).replace(is_y, y_key).replace(is_x, x_key);
    // The tetrahedron's corners lie on the path across the cube that takes the axes in falling order of offset.
    let (most, least) = (offset.max_element(), offset.min_element());
    let middle = x.min(y).max(x.max(y).min(z));
    let last = key + x_key + y_key + z_key;
    let (second, third) = (key + axis_key(x.eq(most), y.eq(most)), last - axis_key(x.eq(least), y.eq(least)));
    let near = value_at(key) * (1.0 - most) + value_at(second) * (most - middle);
    (near + value_at(third) * (middle - least) + value_at(last) * least).clamp(-1.0, 1.0)
}

/// Smooth noise from -1 to 1 over a plane, with about one rise or fall in each unit.
pub fn rolling(x: Float, z: Float, seed: u32) -> Float {
    let Cell { key, offset } = Cell::of(Vector::new(x, Float::ZERO, z), seed);
    let [x_key, _, z_key] = AXIS_KEYS;
    let row = |key: Int| value_at(key).lerp(value_at(key + x_key), offset.x.smoothstep());
    row(key).lerp(row(key + z_key), offset.z.smoothstep())
}
