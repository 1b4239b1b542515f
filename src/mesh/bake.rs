//! Samples a model's signed distance into bricks, from the coarsest level down.
//!
//! Each level measures afresh within a band about the surface, and beyond it repeats its parent's interpolated
//! value. A brick with no sample in its band is left out. So levels meet without a step, and the many far samples,
//! which are the dearest to measure, are never measured finely.

use std::collections::HashMap;

use glam::{UVec3, Vec3};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::coloring::{ColorCount, Rgb, color_at, color_bricks, variety};
use super::cutouts::{Cutouts, Trim};
use super::geometry::{Enclosure, gather, orient_normals};
use super::model::Model;
use super::repair::{LEAST_THICKNESS, Repaired, repair};
use super::sign::{Interior, Scanlines};
use super::triangles::{Triangle, TriangleSet};
use super::{Findings, Progress, Sign};
use crate::geometry::Aabb;
use crate::sdf::Volume;
use crate::sdf::volume::{
    BASE_STEPS, BRICK_BYTES, BrickRef, CELLS, Colors, Grid, PADDING, STEPS_PER_CELL, TAIL_BYTES, TOP_LEVEL,
};
use crate::simd::{Float, LANES, Vector};
use crate::triangles::{Geometry, Sides};

/// Moves the mesh off the lattice, so that flat faces and seams do not lie exactly on samples.
const OFFSET: Vec3 = Vec3::new(0.313, 0.287, 0.341);
/// How far each level measures outside the surface, in its own cells. The parent's error at that distance is
/// within a voxel above the truth and three tenths below it.
const OUTER_BANDS: [f32; TOP_LEVEL as usize] = [3.2, 4.0, 4.6];
/// Nothing is drawn or walked in deep inside, so the inner band is thinner.
const INNER_BAND: f32 = 2.0;
/// Colours are looked up this many voxels out: to the far corner of any cell that the surface passes through, and a
/// little more for a mesh that has been rounded.
const COLOR_BAND: f32 = 2.2;
/// From this many triangles on they are far smaller than voxels, and nearly as good ones are not worth telling apart.
const DENSE_MESH: usize = 200_000;
/// The search goes nearest first, so the error is far below this share in practice.
const DENSE_TOLERANCE: f32 = 0.1;

pub struct Baked {
    pub volume: Volume,
    pub geometry: Geometry,
    pub method: &'static str,
    pub findings: Findings,
}

/// Distances in voxels, X fastest.
type Samples = [f32; BRICK_BYTES];

/// A brick's position among those of its level.
#[derive(Clone, Copy)]
struct Place {
    level: u32,
    brick: UVec3,
}

struct Brick {
    place: Place,
    base: i32,
    bytes: [u8; BRICK_BYTES],
    colors: Option<Box<[Rgb; BRICK_BYTES]>>,
}

struct Baker<'a> {
    model: &'a Model,
    written: &'a [Triangle],
    surface: TriangleSet,
    interior: Interior,
    blocks: UVec3,
    variety: ColorCount,
    progress: &'a Progress,
}

fn cube(side: u32) -> impl Iterator<Item = UVec3> {
    grid(UVec3::splat(side))
}

/// X fastest.
fn grid(size: UVec3) -> impl Iterator<Item = UVec3> {
    (0..size.element_product()).map(move |i| UVec3::new(i % size.x, i / size.x % size.y, i / (size.x * size.y)))
}

/// What `parent` interpolates at the samples of one of its eight children.
fn inherit(parent: &Samples, octant: UVec3) -> Samples {
    let mut samples = *parent;
    for (axis, stride) in [1, 8, 64].into_iter().enumerate() {
        let (coarse, first) = (samples, (octant[axis] * CELLS) as usize);
        for (index, sample) in samples.iter_mut().enumerate() {
            let along = index / stride % 8;
            let at = |position: usize| coarse[index - along * stride + position * stride];
            *sample = (at((first + along) / 2) + at((first + along).div_ceil(2))) * 0.5;
        }
    }
    samples
}

impl Baker<'_> {
    /// How much of a sample comes from measuring, given what the parent has there.
    fn freshness(level: u32, inherited: f32) -> f32 {
        let cells = inherited / (1 << level) as f32;
        OUTER_BANDS
            .get(level as usize)
            .map_or(1.0, |band| (band - cells).min((cells + INNER_BAND) * 4.0).clamp(0.0, 1.0))
    }

    fn color(&self, triangle: &Triangle, point: Vec3) -> Vec3 {
        let face = triangle.face as usize;
        color_at(self.model, face, self.written[face].corners, point)
    }

    /// Turns inherited `samples` into this brick's own.
    fn measure(&self, place: Place, samples: &mut Samples) -> Brick {
        let spacing = (1 << place.level) as f32;
        let mut colors =
            (matches!(self.variety, ColorCount::Many) && place.level == 0).then(|| Box::new([[0; 3]; BRICK_BYTES]));
        let tolerance = if self.surface.triangles.len() < DENSE_MESH { 0.0 } else { DENSE_TOLERANCE };
        let (mut guess, mut color) = (0, None);
        for mut corner in cube(4) {
            // Eight neighbours are measured together. Snaking through the brick makes each answer a good guess for the next.
            corner.x ^= (corner.y & 1) * 3;
            corner.y ^= (corner.z & 1) * 3;
            let cells: [UVec3; LANES] =
                std::array::from_fn(|i| corner * 2 + (UVec3::splat(i as u32) >> UVec3::new(0, 1, 2) & 1));
            let indices = cells.map(|cell| cell.dot(UVec3::new(1, 8, 64)) as usize);
            let places = cells.map(|cell| (place.brick * CELLS + cell) << place.level);
            let freshness = Float::from_fn(|i| Self::freshness(place.level, samples[indices[i]]));
            let fresh = freshness.gt(0.0);
            let points = Vector::from_fn(|i| places[i].as_vec3());
            let found = if fresh.any() {
                self.surface.nearest_to_each(points, fresh, guess, tolerance)
            } else {
                Default::default()
            };
            for (lane, (index, nearest)) in indices.into_iter().zip(found).enumerate() {
                if fresh.has(lane) {
                    let triangle = &self.surface.triangles[nearest.triangle];
                    let mut distance = nearest.distance;
                    if self.interior.holds(places[lane], distance, &self.surface) {
                        distance = -distance - 2.0 * triangle.thickening;
                    } else if place.level == TOP_LEVEL {
                        // Interpolation overshoots round corners; take off half of the most that it can.
                        distance -= spacing * spacing / (8.0 * distance.max(spacing * 2.0));
                    }
                    samples[index] += (distance - samples[index]) * freshness.lane(lane);
                    guess = nearest.group;
                    if let Some(colors) = colors.as_mut().filter(|_| color.is_none() || distance < COLOR_BAND) {
                        let rgb = (self.color(triangle, points.lane(lane)) * 255.0 + 0.5).as_u8vec3().to_array();
                        if color.replace(rgb).is_none() {
                            colors.fill(rgb);
                        }
                    }
                }
                // Samples outside the band repeat the last colour, which keeps a brick of one colour flat.
                if let (Some(colors), Some(color)) = (&mut colors, color) {
                    colors[index] = color;
                }
            }
        }

        let steps = samples.map(|distance| (distance * STEPS_PER_CELL / spacing + 0.5).floor() as i32);
        let lowest = steps.iter().copied().min().unwrap_or(0);
        // Only a sign that jumps can overflow a brick, and then the values near zero matter most.
        let highest = steps.iter().copied().max().unwrap_or(0);
        let base = lowest.max((highest - 248).min(-120)).div_euclid(BASE_STEPS).clamp(-512, 511);
        let bytes = steps.map(|steps| (steps - base * BASE_STEPS).clamp(0, 255) as u8);
        *samples = bytes.map(|byte| (i32::from(byte) + base * BASE_STEPS) as f32 * spacing / STEPS_PER_CELL);
        Brick { place, base, bytes, colors }
    }

    /// The brick at `place`, if any block still needs it, and the finer ones within it.
    fn refine(&self, place: Place, mut samples: Samples, share: f64) -> Vec<Brick> {
        let brick = self.measure(place, &mut samples);
        let Some(level) = place.level.checked_sub(1) else {
            self.progress.advance(share);
            return vec![brick];
        };
        let in_grid = |octant: &UVec3| ((place.brick * 2 + octant) << level).cmplt(self.blocks).all();
        let octants: Vec<UVec3> = cube(2).filter(in_grid).collect();
        let share = share / octants.len() as f64;
        let refine_octant = |&octant: &UVec3| {
            let inherited = inherit(&samples, octant);
            if inherited.iter().all(|&value| Self::freshness(level, value) == 0.0) {
                self.progress.advance(share);
                return Vec::new();
            }
            self.refine(Place { level, brick: place.brick * 2 + octant }, inherited, share)
        };
        let children: Vec<Vec<Brick>> = octants.par_iter().map(refine_octant).collect();
        let is_needed = children.iter().any(Vec::is_empty);
        is_needed.then_some(brick).into_iter().chain(children.into_iter().flatten()).collect()
    }

    fn volume(&self, bounds: Aabb) -> Volume {
        let roots: Vec<UVec3> = grid(self.blocks.map(|blocks| blocks.div_ceil(1 << TOP_LEVEL))).collect();
        let refine_root =
            |&brick| self.refine(Place { level: TOP_LEVEL, brick }, [0.0; BRICK_BYTES], 1.0 / roots.len() as f64);
        let mut bricks: Vec<Brick> = roots.par_iter().flat_map_iter(refine_root).collect();
        // Finest first: only those have colours, so the list of them can stop early.
        bricks.sort_by_cached_key(|brick| brick.place.level);

        // Along a flat face many bricks are alike. Keeping one of each spares memory, and cache misses with it.
        let (mut unique, mut known) = (Vec::<&Brick>::new(), HashMap::new());
        let mut numbers = Vec::with_capacity(bricks.len());
        for brick in &bricks {
            let colors = brick.colors.as_ref().map(|colors| xxh3_128(colors.as_flattened()));
            numbers.push(*known.entry((xxh3_128(&brick.bytes), colors)).or_insert_with(|| {
                unique.push(brick);
                unique.len() as u32 - 1
            }));
        }

        let mut index = vec![0; self.blocks.element_product() as usize];
        for (number, Brick { place, base, .. }) in numbers.into_iter().zip(&bricks).rev() {
            let entry = BrickRef { brick: number, level: place.level, base: *base }.pack();
            let covered = cube(1 << place.level).map(|block| (place.brick << place.level) + block);
            for block in covered.filter(|block| block.cmplt(self.blocks).all()) {
                index[(block.x + self.blocks.x * (block.y + self.blocks.y * block.z)) as usize] = entry;
            }
        }
        Volume {
            grid: Grid::of(self.blocks),
            index,
            bricks: Vec::from_iter(unique.iter().flat_map(|brick| brick.bytes).chain([0; TAIL_BYTES]))[..].into(),
            colors: match self.variety {
                ColorCount::None => Colors::Unpainted,
                ColorCount::One(color) => Colors::Uniform(color),
                ColorCount::Many => {
                    Colors::Baked(color_bricks(unique.iter().map_while(|brick| brick.colors.as_deref())))
                }
            },
            bounds,
            thickening: self.surface.triangles.iter().map(|triangle| triangle.thickening).fold(0.0, f32::max),
        }
    }
}

pub fn bake(model: &Model, resolution: u32, sign: Sign, progress: &Progress) -> Baked {
    let positions: Vec<Vec3> =
        model.positions.iter().map(|unit| unit * resolution as f32 + (OFFSET + PADDING)).collect();
    let bounds = Aabb::of_points(positions.iter().copied());
    let blocks = ((bounds.max + PADDING) / CELLS as f32).ceil().as_uvec3();
    let thickening = if sign == Sign::Shell { LEAST_THICKNESS * 0.5 } else { 0.0 };
    let as_triangle = |(corners, face): (&[u32; 3], u32)| Triangle {
        corners: corners.map(|corner| positions[corner as usize]),
        thickening,
        face,
        part: 0,
    };
    let written: Vec<Triangle> = model.faces.iter().zip(0..).map(as_triangle).collect();

    let (mut findings, cutouts) = (Findings::default(), Cutouts::new(model, &positions));
    let as_written = |sides: Sides| Enclosure { sides: vec![sides; written.len()], caps: Vec::new() };
    let (surface, interior, enclosure, method) = match sign {
        _ if let Some(brushes) = model.brushes.clone() => {
            let voxel = (model.bounds[1] - model.bounds[0]).max_element() / f64::from(resolution);
            let origin = model.bounds[0] - (OFFSET + PADDING).as_dvec3() * voxel;
            let opaque = Some(cutouts.trim(&written, Trim::Field)).filter(|opaque| !opaque.is_empty());
            let surface = TriangleSet::new(opaque.unwrap_or_else(|| written.clone()));
            (surface, Interior::Brushes { brushes, origin, voxel }, as_written(Sides::Outward), "brushes")
        }
        Sign::Shell => {
            let opaque = Some(cutouts.trim(&written, Trim::Field)).filter(|opaque| !opaque.is_empty());
            (
                TriangleSet::new(opaque.unwrap_or_else(|| written.clone())),
                Interior::Empty,
                as_written(Sides::Sheet),
                "shell",
            )
        }
        // These may be open or wound either way, so both sides are drawn and only the field knows the inside.
        Sign::Rays => (TriangleSet::new(written.clone()), Interior::Rays, as_written(Sides::Sheet), "rays"),
        Sign::Normals => (TriangleSet::new(written.clone()), Interior::Normals, as_written(Sides::Sheet), "normals"),
        Sign::Auto => match repair(&positions, &model.faces, &written, &cutouts, &mut findings) {
            repaired if repaired.closed.is_empty() => (repaired.surface, Interior::Empty, repaired.enclosure, "shell"),
            Repaired { surface, closed, has_sheets, enclosure } => {
                let interior = Interior::Winding(Scanlines::new(&closed, blocks * CELLS + 1));
                (surface, interior, enclosure, if has_sheets { "winding+shell" } else { "winding" })
            }
        },
    };
    let baker = Baker { model, written: &written, surface, interior, blocks, variety: variety(model), progress };
    let (volume, mut geometry) =
        rayon::join(move || baker.volume(bounds), || gather(model, &positions, &written, &enclosure, &cutouts));
    orient_normals(&mut geometry, &volume);
    Baked { volume, geometry, method, findings }
}
