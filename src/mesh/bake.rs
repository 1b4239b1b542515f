//! Samples a model's signed distance into [bricks](crate::sdf::bricks), from the coarsest level down.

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
use crate::sdf::bricks::{
    self, Encoded, Indexed, Place, Samples, cube, freshness, grid, inherit, is_needless, overshoot,
};
use crate::sdf::volume::{BRICK_BYTES, CELLS, Colors, Grid, PADDING, TOP_LEVEL};
use crate::simd::{Float, LANES, Vector};
use crate::triangles::{Geometry, Sides};

/// Moves the mesh off the lattice, so that flat faces and seams do not lie exactly on samples.
const OFFSET: Vec3 = Vec3::new(0.313, 0.287, 0.341);
/// Nothing is drawn or walked in deep inside, so the band that is measured there is thin, in cells.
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

struct Brick {
    encoded: Encoded,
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

impl Baker<'_> {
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
            let freshness = freshness(place.level, Float::from_fn(|i| samples[indices[i]]), INNER_BAND);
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
                        distance -= overshoot(distance.into(), spacing).lane(0);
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

        Brick { encoded: Encoded::new(place, samples), colors }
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
            if is_needless(level, &inherited, INNER_BAND) {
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
        bricks.sort_by_cached_key(|brick| brick.encoded.place.level);

        let encoded = Vec::from_iter(bricks.iter().map(|brick| &brick.encoded));
        let likeness = |brick: usize| {
            (
                xxh3_128(&encoded[brick].bytes),
                bricks[brick].colors.as_ref().map(|colors| xxh3_128(colors.as_flattened())),
            )
        };
        let Indexed { index, bricks: bytes, kept } = bricks::index(self.blocks, &encoded, likeness);
        Volume {
            grid: Grid::of(self.blocks),
            index,
            bricks: bytes,
            colors: match self.variety {
                ColorCount::None => Colors::Unpainted,
                ColorCount::One(color) => Colors::Uniform(color),
                ColorCount::Many => {
                    Colors::Baked(color_bricks(kept.iter().map_while(|&brick| bricks[brick].colors.as_deref())))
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
