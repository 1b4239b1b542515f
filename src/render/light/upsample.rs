//! Lights a block from a quarter of its pixels.
//!
//! Sixteen pixels are lit in full. Each of the others mixes those of the four around it that lie on its own
//! surface. The few that have no such neighbour, or whose neighbours report a sharp shadow, are packed together
//! and lit themselves.

use super::lighting::{Footprint, Light, Lighting, Samples};
use crate::render::candidates::hits::{Hits, ShadingPoints};
use crate::render::view::camera::Camera;
use crate::render::view::lattice::{BEFORE, Scattered, TOWARDS, pick, pick_vectors, row_bits, spread};
use crate::render::view::tile::{BLOCK, Rows};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets};

/// A neighbour is on the same surface if its depth differs by less than this many pixels' worth.
const DEPTH_TOLERANCE: f32 = 14.0;

/// Equal for normals that point roughly the same way; nine bits.
#[inline(always)]
pub fn facing_key(normal: Vector) -> Int {
    let bucket = |component: Float| component.fast_mul_add(2.4, 4.5).to_int();
    bucket(normal.x) << 6 | bucket(normal.y) << 3 | bucket(normal.z)
}

/// One row of samples, spread out so that each lane has the one to its left or to its right.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    key: Int,
    depth: Float,
    sky: Float,
    sun: Float,
    /// Set if the sample's direct light cannot stand for others.
    undersampled: Mask,
    lamps: Vector,
    bounced: Vector,
}

/// A sample stands for a disc of this many pixels.
const LATTICE_RADIUS: f32 = 1.1;
/// A surface seen at a slant spreads its samples out, but a cosine below this counts as this.
const LEAST_COSINE: f32 = 0.2;
/// No weight is less than this, so a pixel can borrow from a far neighbour when the near ones are on other surfaces.
const LEAST_WEIGHT: f32 = 1e-3;
/// Neighbours that differ more than this about the sun have the edge of a shadow between them.
const MAX_VARIANCE: f32 = 0.07;

impl Neighbours {
    #[inline(always)]
    fn spread(&self, first: u32, has_lamps: bool, has_probes: bool) -> Self {
        let colors = |Vector { x, y, z }, is_there| {
            if is_there { Vector::new(spread(x, first), spread(y, first), spread(z, first)) } else { Vector::ZERO }
        };
        Self {
            key: spread(self.key.as_float_bits(), first).to_bits(),
            depth: spread(self.depth, first),
            sky: spread(self.sky, first),
            sun: spread(self.sun, first),
            undersampled: spread(self.undersampled.keep(1.0), first).gt(0.0),
            lamps: colors(self.lamps, has_lamps),
            bounced: colors(self.bounced, has_probes),
        }
    }
}

/// A traced block, ready to be lit.
pub struct Block<'b, 'a> {
    pub lighting: &'b Lighting<'a>,
    pub camera: &'b Camera,
    pub hits: &'b Rows<Hits>,
    pub shading: &'b Rows<ShadingPoints>,
}

impl Block<'_, '_> {
    #[inline(always)]
    fn light_lattice(&self, keys: &Rows<Int>) -> [Neighbours; 2] {
        let Self { lighting, camera, hits, shading } = *self;
        let depths = packets!(2, |half| pick(half, |y| hits[y].depth));
        let samples = packets!(2, |half| {
            let active = depths[half].lt(f32::INFINITY);
            let (point, normal) = (pick_vectors(half, |y| shading[y].point), pick_vectors(half, |y| shading[y].normal));
            let solid = pick(half, |y| shading[y].solid.as_float_bits()).to_bits();
            let depth = active.keep(depths[half]);
            let pixel = depth * camera.pixel;
            let slant = depth * (point - camera.eye).dot(normal).abs().max(depth * LEAST_COSINE + 1e-9).fast_recip();
            Samples {
                shading: ShadingPoints { point, normal, solid, lift: Float::ZERO, active },
                footprint: Footprint { radius: pixel * slant * LATTICE_RADIUS, pixel, to_drawn: Vector::ZERO },
            }
        });
        let direct = lighting.direct(&samples);
        packets!(2, |half| Neighbours {
            key: pick(half, |y| keys[y].as_float_bits()).to_bits(),
            depth: depths[half],
            sky: lighting.sky(&samples[half].shading),
            sun: direct[half].sun,
            undersampled: direct[half].undersampled,
            lamps: direct[half].lamps,
            bounced: self.bounced_on_lattice(&samples[half].shading, pick(half, |y| keys[y].as_float_bits()).to_bits()),
        })
    }

    /// Bounced light is so smooth that one sample does for the three beside it, if they are on its surface.
    #[inline(always)]
    fn bounced_on_lattice(&self, shading: &ShadingPoints, keys: Int) -> Vector {
        const LEADERS: [u32; LANES] = [1, 1, 2, 2, 1, 1, 2, 2];
        /// Normals that are less alike than this need samples of their own.
        const ALIKE: f32 = 0.99;
        if self.lighting.setup.probes.is_none() {
            return Vector::ZERO;
        }
        let lead = |values: Vector| values.map(|value| value.shuffle(LEADERS));
        let follows = keys.eq(keys.as_float_bits().shuffle(LEADERS).to_bits())
            & shading.normal.fast_dot(lead(shading.normal)).gt(ALIKE)
            & (shading.point - lead(shading.point))
                .length_squared()
                .lt((shading.point - self.camera.eye).length_squared() * (self.camera.pixel * DEPTH_TOLERANCE).powi(2))
            & !Mask::from_bits(0b0110);
        let light = self.lighting.bounced(&ShadingPoints { active: shading.active & !follows, ..*shading });
        light.replace(follows, lead(light))
    }

    #[inline(never)]
    pub fn light_sparsely(&self, light: &mut Rows<Light>) {
        let (has_lamps, has_probes) = (self.lighting.has_lamps(), self.lighting.setup.probes.is_some());
        let mut bounced = [Vector::ZERO; BLOCK];
        // A sample that faces away from the sun has no ray, and knows nothing of its shadows.
        let is_sunward = |y: usize| self.hits[y].normal.dot(self.lighting.setup.sun_direction).gt(0.0);
        let keys = packets!(BLOCK, |y| self.hits[y].solid << 10
            | Int::splat(0).replace(is_sunward(y), 1 << 9)
            | facing_key(self.hits[y].normal));
        let samples = self.light_lattice(&keys);
        let share = |towards: Float| towards.clamp(LEAST_WEIGHT, 1.0 - LEAST_WEIGHT);
        let across = [1.0 - share(Float::new(TOWARDS)), share(Float::new(TOWARDS))];

        // One bit for each pixel that needs its own light: all of it, or only the direct part.
        let (mut unmatched, mut sharp) = (0, 0);
        let sides = |row: usize| {
            packets!(2, |side| samples[row / 2].spread((row % 2 * 4 + side) as u32, has_lamps, has_probes))
        };
        let around = [sides(0), sides(1), sides(2), sides(3)];
        for y in 0..BLOCK {
            let depth = self.hits[y].depth;
            let tolerance = depth * (self.camera.pixel * DEPTH_TOLERANCE);
            let (mut total, mut sum, down) = (Float::ZERO, Light::default(), share(TOWARDS[y].into()));
            let (mut squares, mut undersampled) = (Float::ZERO, Mask::NONE);
            for (row, down) in around[BEFORE[y] as usize..].iter().zip([1.0 - down, down]) {
                for (neighbours, across) in row.iter().zip(across) {
                    let is_same_surface = neighbours.key.eq(keys[y]) & (neighbours.depth - depth).abs().lt(tolerance);
                    let weight = is_same_surface.keep(across * down);
                    total += weight;
                    undersampled |= is_same_surface & neighbours.undersampled;
                    sum.sun = neighbours.sun.fast_mul_add(weight, sum.sun);
                    squares = neighbours.sun.squared().fast_mul_add(weight, squares);
                    sum.sky = neighbours.sky.fast_mul_add(weight, sum.sky);
                    if has_lamps {
                        sum.lamps = neighbours.lamps.fast_mul_add(weight, sum.lamps);
                    }
                    if has_probes {
                        bounced[y] = neighbours.bounced.fast_mul_add(weight, bounced[y]);
                    }
                }
            }
            let scale = total.max(1e-9).fast_recip();
            light[y] = Light { sun: sum.sun * scale, sky: sum.sky * scale, lamps: sum.lamps * scale };
            bounced[y] = bounced[y] * scale;
            unmatched |= row_bits(self.shading[y].active & total.le(0.0), y);
            let variance = squares * scale - light[y].sun.squared();
            sharp |= row_bits(undersampled | variance.gt(MAX_VARIANCE), y);
        }

        let mut unlit = sharp | unmatched;
        while unlit != 0 {
            if unlit.count_ones() > 8 {
                self.light_scattered::<2>(&mut unlit, light);
            } else {
                self.light_scattered::<1>(&mut unlit, light);
            }
        }
        while unmatched != 0 {
            let pixels = Scattered::take(&mut unmatched);
            let shading = self.samples_at(&pixels).shading;
            pixels.scatter(&self.lighting.sky(&shading), light, |row| &mut row.sky);
            if has_probes {
                pixels.scatter_vectors(&self.lighting.bounced(&shading), &mut bounced, |row| row);
            }
        }
        if has_probes {
            light.iter_mut().zip(bounced).for_each(|(light, bounced)| light.lamps += bounced);
        }
    }

    #[inline(always)]
    fn samples_at(&self, pixels: &Scattered) -> Samples {
        let shading = ShadingPoints {
            point: pixels.gather_vectors(self.shading, |row| &row.point),
            normal: pixels.gather_vectors(self.shading, |row| &row.normal),
            solid: pixels.gather_ints(self.shading, |row| &row.solid),
            lift: Float::ZERO,
            active: Mask::ALL,
        };
        Samples {
            shading,
            footprint: Footprint {
                radius: Float::ZERO,
                to_drawn: Vector::ZERO,
                pixel: pixels.gather(self.hits, |row| &row.depth) * self.camera.pixel,
            },
        }
    }

    /// Gives the next `N` packets of the `unlit` pixels their direct light.
    #[inline(always)]
    fn light_scattered<const N: usize>(&self, unlit: &mut u64, light: &mut Rows<Light>) {
        let pixels = packets!(N, |_i| Scattered::take(unlit));
        for (pixels, direct) in pixels.iter().zip(&self.lighting.direct(&packets!(N, |i| self.samples_at(&pixels[i]))))
        {
            pixels.scatter(&direct.sun, light, |row| &mut row.sun);
            if self.lighting.has_lamps() {
                pixels.scatter_vectors(&direct.lamps, light, |row| &mut row.lamps);
            }
        }
    }

    /// Lights every pixel in full.
    #[inline(never)]
    pub fn light_fully(&self, light: &mut Rows<Light>) {
        for (pair, light) in light.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let samples = packets!(2, |i| {
                let (shading, depth) = (self.shading[pair * 2 + i], self.hits[pair * 2 + i].depth);
                Samples {
                    shading,
                    footprint: Footprint {
                        radius: Float::ZERO,
                        to_drawn: Vector::ZERO,
                        pixel: shading.active.keep(depth) * self.camera.pixel,
                    },
                }
            });
            let direct = self.lighting.direct(&samples);
            *light = packets!(2, |i| Light {
                sun: direct[i].sun,
                sky: self.lighting.sky(&samples[i].shading),
                lamps: direct[i].lamps + self.lighting.bounced(&samples[i].shading)
            });
        }
    }
}
