//! Surfels: small patches of surface that each have one colour and one light. They are made where probes' rays land.

use std::f32::consts::TAU;

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::changes::Changes;
use crate::geometry::Aabb;
use crate::render::candidates::hits::Hits;
use crate::render::light::free_space::{FreeSpace, WALL_SLACK, Wall};
use crate::render::light::lighting::Lighting;
use crate::render::light::probe_reader::ProbeReader;
use crate::render::light::probes::ProbeGrid;
use crate::render::light::samples::Samples;
use crate::render::light::setup::LightSetup;
use crate::render::material::palette::Palette;
use crate::render::visibility::caster::Caster;
use crate::scene::{Fit, Lamp, Scope, SolidId, Sphere};
use crate::sdf::Rays;
use crate::simd::{Float, Int, LANES, Mask, Vector, packets};

/// The first numbers stand for the two halves of the sky.
pub const SKY_ABOVE: u32 = 0;
pub const SKY_BELOW: u32 = 1;
const FIRST_SURFEL: usize = 2;
/// Keeps the faces of the cubes that surfels are filed in off whole coordinates, where floors and walls tend to be.
const OFFSET: f32 = 0.37;
/// A cube holds at most this many surfels of one solid that face one way.
const MAX_PER_KEY: usize = 12;
/// A surfel takes in what is this far above or below its plane: in metres, or as a share of its size if that is more.
/// It is less than any room is wide, so the inside of one wall is never taken for the outside of the next.
const RELIEF: f32 = 0.6;
const RELIEF_SHARE: f32 = 0.15;
/// It takes in nothing whose normal has a lower cosine with its own. At the corner of a house that stands askew, the
/// inside of one wall is filed with the outside of the next.
const LEAST_COSINE: f32 = 0.4;
/// Its walls are looked for this share of its size above it, or this many voxels.
const RAISE: f32 = 0.08;
const RAISE_VOXELS: f32 = 2.5;
/// No surface sends back more than this, so that light in a white room dies out.
const WHITEST: f32 = 0.97;
/// Where its direct light is sampled, across a square of side 1: no two share a row or a column.
const SAMPLES: [Float; 2] = [
    Float::new([-0.4375, -0.3125, -0.1875, -0.0625, 0.0625, 0.1875, 0.3125, 0.4375]),
    Float::new([-0.1875, 0.1875, -0.4375, -0.0625, 0.3125, -0.3125, 0.0625, 0.4375]),
];
/// Fewer surfels than this are not worth sharing out among the threads.
const LEAST_SHARE: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    cube: IVec3,
    solid: i32,
    /// The cube's side is a power of two, and this is that float's exponent.
    exponent: u8,
    /// Which of the cube's six sides the surface faces most.
    facing: u8,
    glows: bool,
}

/// Where one ray has landed.
#[derive(Clone, Copy)]
pub struct SurfaceHit {
    pub point: Vec3,
    pub normal: Vec3,
    pub solid: i32,
    pub material: i32,
    /// See [`Palette::mesh_emission`].
    pub emission: Vec3,
    /// Of the surfel that it wants; a power of two.
    pub size: f32,
}

impl SurfaceHit {
    fn key(&self) -> Key {
        let axis = self.normal.abs().max_position();
        Key {
            cube: (self.point / self.size + OFFSET).floor().as_ivec3(),
            solid: self.solid,
            exponent: (self.size.to_bits() >> 23) as u8,
            facing: axis as u8 * 2 + u8::from(self.normal[axis] < 0.0),
            glows: self.emission != Vec3::ZERO,
        }
    }

    /// The middle of its cube.
    fn middle(&self) -> Vec3 {
        (self.key().cube.as_vec3() + (0.5 - OFFSET)) * self.size
    }
}

#[derive(Clone, Copy)]
pub struct Surfel {
    pub hit: SurfaceHit,
    free_space: FreeSpace,
    albedo: Vec3,
    emission: Vec3,
    /// The share of the sun's light that falls on it.
    sun: f32,
    lamps: Vec3,
}

impl Surfel {
    /// How far a hit is outside it; negative within.
    #[inline(always)]
    fn excess(&self, other: &SurfaceHit) -> f32 {
        let SurfaceHit { point, normal, size, .. } = self.hit;
        let off_plane = (other.point - point).dot(normal).abs() - RELIEF.max(size * RELIEF_SHARE);
        (self.free_space.depth(other.point) - WALL_SLACK)
            .max(off_plane)
            .max((LEAST_COSINE - other.normal.dot(normal)) * size)
    }

    fn new(hit: SurfaceHit, caster: &mut Caster, palette: &Palette) -> Self {
        let voxel = palette.scene.solid(SolidId(hit.solid as usize)).body.voxel;
        let origin = hit.point + hit.normal * (hit.size * RAISE).max(voxel * RAISE_VOXELS);
        let (across, along) = hit.normal.any_orthonormal_pair();
        let direction = Vector::from_fn(|lane| {
            let (sin, cos) = (lane as f32 * (TAU / LANES as f32)).sin_cos();
            across * cos + along * sin
        });
        let rays = Rays { origin: origin.into(), direction };
        let hits = caster.cast(&rays, (hit.size * 1.5).into());
        let wall =
            |lane: usize| Wall { point: rays.at(hits.depth).lane(lane), normal: hits.normal.lane(lane), sunk: 0.0 };
        let mut walls: Vec<Wall> = (hits.is_surface() & hits.depth.gt(0.0)).lanes().map(wall).collect();
        let own =
            Hits { depth: Float::ZERO, solid: Int::splat(hit.solid), material: Int::splat(hit.material), ..Hits::SKY };
        let colors = palette.mean_colors(&own, &hit.point.into());
        Self {
            hit,
            free_space: FreeSpace::round(origin, &mut walls, hit.size * RAISE),
            albedo: colors.albedo.lane(0).min(Vec3::splat(WHITEST)),
            emission: colors.emission.lane(0) + hit.emission,
            sun: 0.0,
            lamps: Vec3::ZERO,
        }
    }

    /// Samples the sun and the lamps at eight points across it.
    fn light_directly(&mut self, lighting: &mut Lighting) {
        let SurfaceHit { point, normal, size, solid, .. } = self.hit;
        let (scene, (across, along)) = (lighting.setup.scene, normal.any_orthonormal_pair());
        let body = &scene.solid(SolidId(solid as usize)).body;
        let middle = self.hit.middle() - normal * (self.hit.middle() - point).dot(normal);
        let spread = (Vector::from(across) * SAMPLES[0] + Vector::from(along) * SAMPLES[1]) * size + middle;
        let spread = spread.max(body.bounds.min).min(body.bounds.max);
        // A sample that falls beyond a wall is drawn back to this side of it.
        let (own, theirs) = (self.free_space.depth(point).min(-1e-6), self.free_space.depths(&spread));
        let share = theirs.gt(0.0).select(own * 0.7 / (own - theirs), 1.0);
        let lift = if body.fit == Fit::Exact { 0.0 } else { body.voxel + size * RAISE };
        let direct = lighting.direct(&Samples {
            point: Vector::from(point).fast_lerp(spread, share),
            normal: normal.into(),
            solid: Int::splat(solid),
            lift: lift.into(),
            active: Mask::ALL,
            to_drawn: (normal * lift).into(),
            ..Samples::default()
        });
        self.sun = direct.sun.total() / LANES as f32 * normal.dot(lighting.setup.sun_direction).max(0.0);
        self.lamps = direct.irradiance.mean();
    }
}

/// Three bytes that share an exponent, so that a probe reads a surfel's light with one load.
fn pack_light(light: Vec3) -> u32 {
    let exponent = (light.max_element().max(1e-12) * (2.0 / 255.0)).to_bits() >> 23;
    let UVec3 { x, y, z } = (light / f32::from_bits(exponent << 23) + 0.5).as_uvec3().min(UVec3::splat(255));
    exponent << 24 | x << 16 | y << 8 | z
}

#[inline(always)]
pub fn unpack_light(packed: Int) -> Vector {
    Vector::from_bytes(packed) * (packed >> 1 & 0x7f80_0000).as_float_bits()
}

/// The little that has to be known of every surfel whenever the eye moves.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub point: Vec3,
    size: f32,
    /// The finest lattice that has been given probes for it, if any.
    pub lattice: u8,
}

pub struct Surfels {
    pub anchors: Vec<Option<Anchor>>,
    /// Those that have yet to be given probes.
    pub fresh: Vec<u32>,
    /// By number. Those of the sky, and those that have been forgotten, are `None`.
    all: Vec<Option<Surfel>>,
    /// The light that leaves each.
    pub radiance: Vec<u32>,
    by_key: FxHashMap<Key, Vec<u32>>,
    spare: Vec<u32>,
    /// Those whose direct light has to be worked out, oldest first, and whether each is among them.
    stale: std::collections::VecDeque<u32>,
    is_stale: Vec<bool>,
    /// Those that have never been lit.
    unlit: Vec<u32>,
    /// Whose turn it is to take light from the probes.
    turn: usize,
}

impl Surfels {
    pub fn new() -> Self {
        Self {
            anchors: vec![None; FIRST_SURFEL],
            fresh: Vec::new(),
            all: vec![None; FIRST_SURFEL],
            radiance: vec![0; FIRST_SURFEL],
            by_key: FxHashMap::default(),
            spare: Vec::new(),
            stale: Default::default(),
            is_stale: vec![false; FIRST_SURFEL],
            unlit: Vec::new(),
            turn: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn normal(&self, number: u32) -> Vec3 {
        self.all[number as usize].as_ref().map_or(Vec3::ZERO, |surfel| surfel.hit.normal)
    }

    /// The surfel that a hit lies on, if it has been made.
    #[inline(always)]
    pub fn find(&self, hit: &SurfaceHit) -> Option<u32> {
        let numbers = self.by_key.get(&hit.key())?;
        let excess =
            |number: &u32| self.all[*number as usize].as_ref().map_or(f32::INFINITY, |surfel| surfel.excess(hit));
        let within = numbers.iter().find(|number| excess(number) <= 0.0);
        let nearest =
            || numbers.iter().min_by(|a, b| excess(a).total_cmp(&excess(b))).filter(|_| numbers.len() == MAX_PER_KEY);
        within.or_else(nearest).copied()
    }

    pub fn find_or_make(&mut self, hit: &SurfaceHit, caster: &mut Caster, palette: &Palette) -> u32 {
        if let Some(number) = self.find(hit) {
            return number;
        }
        let number = self.spare.pop().unwrap_or_else(|| {
            self.all.push(None);
            self.anchors.push(None);
            self.radiance.push(0);
            self.is_stale.push(false);
            self.all.len() as u32 - 1
        });
        self.all[number as usize] = Some(Surfel::new(*hit, caster, palette));
        self.by_key.entry(hit.key()).or_default().push(number);
        self.unlit.push(number);
        self.fresh.push(number);
        self.anchors[number as usize] = Some(Anchor { point: hit.point, size: hit.size, lattice: u8::MAX });
        number
    }

    /// Forgets those that are more than `reach` of their own sizes from the eye along any axis.
    pub fn forget_beyond(&mut self, eye: Vec3, reach: f32) {
        for (anchor, number) in self.anchors.iter_mut().zip(0..) {
            if anchor.take_if(|anchor| (anchor.point - eye).abs().max_element() > anchor.size * reach).is_some()
                && let Some(Surfel { hit, .. }) = self.all[number as usize].take()
            {
                let mut others = self.by_key.remove(&hit.key()).unwrap_or_default();
                others.retain(|&other| other != number);
                self.by_key.extend((!others.is_empty()).then_some((hit.key(), others)));
                self.spare.push(number);
            }
        }
    }

    /// Queues those whose direct light the changes may have altered.
    pub fn notice(&mut self, changes: &Changes, light: &LightSetup) {
        let has_sun = light.sun_light != Vec3::ZERO;
        if changes.regions.is_empty() && !changes.sun_has_moved {
            return;
        }
        let lamps_near = |place: &Sphere| {
            let (region, mut lamps) = (Aabb::ball(place.center, place.radius), Vec::new());
            light.scene.visit_lamps(
                Scope::Level,
                light.lamp_part,
                |boxes| boxes.overlap(&region),
                |lamp| lamps.extend(lamp.bulb.map(|_| lamp)),
            );
            lamps
        };
        let lamps: Vec<Vec<&Lamp>> = changes.regions.iter().map(lamps_near).collect();
        for (number, anchor) in self.anchors.iter().enumerate() {
            let Some(Anchor { point, size, .. }) = anchor.filter(|_| !self.is_stale[number]) else { continue };
            let is_shaded_by = |(place, lamps): (&Sphere, &Vec<&Lamp>)| {
                let offset = place.center - point;
                let passes = |way: Vec3, most: f32| {
                    offset.distance(way * (offset.dot(way) / way.length_squared()).clamp(0.0, most))
                        < place.radius + size * 0.7
                };
                has_sun && passes(light.sun_direction, f32::INFINITY)
                    || lamps
                        .iter()
                        .any(|lamp| lamp.position.distance(point) < lamp.range && passes(lamp.position - point, 1.0))
            };
            let is_sunny = || {
                self.all[number]
                    .as_ref()
                    .is_some_and(|surfel| surfel.sun > 0.0 || surfel.hit.normal.dot(light.sun_direction) > 0.0)
            };
            if changes.sun_has_moved && is_sunny() || changes.regions.iter().zip(&lamps).any(is_shaded_by) {
                self.is_stale[number] = true;
                if changes.is_sudden {
                    self.stale.push_front(number as u32)
                } else {
                    self.stale.push_back(number as u32)
                }
            }
        }
    }

    /// Lights all the new ones and up to `most` stale ones, and returns their numbers.
    pub fn light_directly(&mut self, light: &LightSetup, most: usize) -> Vec<u32> {
        let mut numbers = std::mem::take(&mut self.unlit);
        numbers.extend(self.stale.drain(..most.min(self.stale.len())));
        let lit = numbers.par_iter().with_min_len(LEAST_SHARE).map_init(
            || Lighting::new(light),
            |lighting, &number| {
                let mut surfel = self.all[number as usize];
                surfel.iter_mut().for_each(|surfel| surfel.light_directly(lighting));
                surfel
            },
        );
        for (surfel, &number) in Vec::from_par_iter(lit).into_iter().zip(&numbers) {
            (self.all[number as usize], self.is_stale[number as usize]) = (surfel, false);
        }
        numbers
    }

    pub fn leave_unlit(&mut self) {
        self.unlit.clear();
    }

    /// The numbers of the next `count`, which go round and round.
    pub fn next_turns(&mut self, count: usize) -> impl Iterator<Item = u32> + use<> {
        let (first, all, count) = (self.turn, self.all.len(), count.min(self.all.len()));
        self.turn = (first + count) % all;
        (first..first + count).map(move |number| (number % all) as u32)
    }

    /// Adds the probes' light to the direct light of these, and sends the sum back out.
    pub fn bounce(&mut self, numbers: &[u32], grid: &ProbeGrid, light: &LightSetup) {
        let radiance = numbers.par_chunks(LANES).with_min_len(LEAST_SHARE * 2).map_init(
            || ProbeReader::new(grid),
            |probes, numbers| {
                let surfels: [Option<&Surfel>; LANES] =
                    std::array::from_fn(|lane| self.all[*numbers.get(lane)? as usize].as_ref());
                let points = Vector::from_fn(|lane| surfels[lane].map_or(Vec3::ZERO, |surfel| surfel.hit.point));
                let normals = Vector::from_fn(|lane| surfels[lane].map_or(Vec3::ZERO, |surfel| surfel.hit.normal));
                let bounced = probes.light(&points, &normals, normals.length_squared().gt(0.0));
                packets!(LANES, |lane| surfels[lane].map_or(0, |surfel| {
                    pack_light(
                        surfel.albedo * (light.sun_light * surfel.sun + surfel.lamps + bounced.lane(lane))
                            + surfel.emission,
                    )
                }))
            },
        );
        for (packed, &number) in Vec::from_par_iter(radiance).as_flattened().iter().zip(numbers) {
            self.radiance[number as usize] = *packed;
        }
        self.radiance[SKY_ABOVE as usize] = pack_light(light.sky_above);
        self.radiance[SKY_BELOW as usize] = pack_light(light.sky_below);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_light_keeps_its_brightest_channel_to_a_hundredth() {
        assert_eq!(unpack_light(Int::splat(pack_light(Vec3::ZERO) as i32)).lane(0), Vec3::ZERO);
        for light in (-20..20).map(|power| Vec3::new(0.3, 1.0, 0.02) * 1.7_f32.powi(power)) {
            let found = unpack_light(Int::splat(pack_light(light) as i32)).lane(0);
            assert!((found - light).abs().max_element() < light.y * 0.01, "{found} for {light}");
        }
    }
}
