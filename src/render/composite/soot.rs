//! Darkens the surfaces that lie within the scene's marks.
//!
//! It multiplies their shaded colour, not their albedo, so a patch under a mark is still interpolated.

use glam::Vec3;

use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::hits::Hits;
use crate::render::gbuffer::buffer::GBuffer;
use crate::render::material::pattern::noise;
use crate::render::view::camera::{Camera, Outline};
use crate::render::view::tile::{BLOCK, BLOCKS, Rows, TileBuffer, block_in, blocks_of, row_directions, tile_buffer};
use crate::scene::{Mark, Material, Scene};
use crate::sdf::MaterialId;
use crate::simd::{Float, Vector, packets, set_bits};

/// The share of the light that the thickest soot takes from a surface, and from the fresh lining of a crater.
const DARKEST: f32 = 0.86;
const ON_LINING: f32 = 0.3;
/// Soot is at its thickest where a point's squared distance from the rim, as a share, is more than one over this.
const SHARPNESS: f32 = 2.8;
/// Noise eats this far into that share, with this many blotches to a mark's radius.
const RAGGEDNESS: f32 = 0.55;
const BLOTCHES: f32 = 5.5;
/// The noise is laid on a plane that is askew to every wall and floor.
const NOISE_AXES: [Vec3; 2] = [Vec3::new(0.79, 0.0, -0.61), Vec3::new(-0.36, 0.81, -0.46)];

struct SeenMark {
    mark: Mark,
    outline: Outline,
}

/// The marks of one frame.
pub struct SeenMarks(Vec<SeenMark>);

impl SeenMarks {
    pub fn new(scene: &Scene, camera: &Camera) -> Self {
        let see = |mark: Mark| Some(SeenMark { mark, outline: camera.outline_of(mark.center, mark.radius)? });
        Self(scene.marks().filter_map(see).collect())
    }
}

/// The soot on one tile.
pub struct Soot {
    near: Vec<Mark>,
    /// The blocks that have any, and the share of each pixel's light that it leaves.
    blocks: u64,
    left: Box<TileBuffer<Float>>,
}

fn darkest_on(material: &Material) -> f32 {
    match material {
        _ if material.glow > 0.0 => 0.0,
        _ if material.is_lining => ON_LINING,
        _ => DARKEST,
    }
}

/// Props are passing through, so they take none.
#[inline(always)]
fn darkest_in(scene: &Scene, hits: &Hits) -> Float {
    let (mut darkest, mut left) = (Float::ZERO, hits.is_surface() & hits.solid.lt(scene.level_solids().len() as i32));
    while let Some(lane) = left.first() {
        // A triangle has no material of the level's.
        let id = hits.material.lane(lane);
        let alike = left & hits.material.eq(id);
        (darkest, left) =
            (alike.select(darkest_on(scene.material(MaterialId(id.max(0) as u16))), darkest), left & !alike);
    }
    darkest
}

impl Soot {
    pub fn new() -> Self {
        Self { near: Vec::new(), blocks: 0, left: tile_buffer() }
    }

    /// The G-buffer's patches must not have been shaded yet.
    #[inline(never)]
    pub fn find(&mut self, marks: &SeenMarks, scene: &Scene, gbuffer: &GBuffer) {
        self.blocks = 0;
        self.near.clear();
        self.near.extend(marks.0.iter().filter(|seen| seen.outline.overlaps(gbuffer.tile)).map(|seen| seen.mark));
        if self.near.is_empty() {
            return;
        }
        for block in set_bits(gbuffer.filled) {
            let hits = &gbuffer.hits[block];
            let depths = packets!(BLOCK, |y| hits[y].is_surface().keep(hits[y].depth));
            self.find_in_block(gbuffer, block, &depths, |y| darkest_in(scene, &hits[y]));
        }
        for patch in &gbuffer.patches {
            let darkest = darkest_in(scene, &patch.controls);
            for block in set_bits(blocks_of(patch.quad)) {
                self.find_in_block(gbuffer, block, &patch.depths(block_in(gbuffer.tile, block)), |_| darkest);
            }
        }
    }

    #[inline(always)]
    fn find_in_block(
        &mut self,
        gbuffer: &GBuffer,
        block: usize,
        depths: &Rows<Float>,
        darkest: impl Fn(usize) -> Float,
    ) {
        let directions = row_directions(block_in(gbuffer.tile, block), gbuffer.camera);
        let points = packets!(BLOCK, |y| gbuffer.camera.points(directions[y], depths[y]));
        let spread = |all: Boxes, row: &Vector| Boxes { min: all.min.min(*row), max: all.max.max(*row) };
        let bounds: Aabb = points.iter().fold(Boxes::empty(), spread).union();
        // For each pixel: how far it is inside the mark that it is deepest in, and that mark's scale.
        let (mut inside, mut scales, mut is_marked) = ([Float::ZERO; BLOCK], [Float::ZERO; BLOCK], false);
        for &Mark { center, radius } in self.near.iter().filter(|mark| bounds.distance(mark.center) < mark.radius) {
            is_marked = true;
            for y in 0..BLOCK {
                let offset = points[y] - center;
                let own = offset.fast_dot(offset).fast_mul_add(-1.0 / (radius * radius), 1.0);
                (inside[y], scales[y]) = (inside[y].max(own), own.gt(inside[y]).select(BLOTCHES / radius, scales[y]));
            }
        }
        if !is_marked {
            return;
        }
        self.blocks |= 1 << block;
        self.left[block % BLOCKS] = packets!(BLOCK, |y| {
            let [u, v] = NOISE_AXES.map(|axis| points[y].fast_dot(axis) * scales[y]);
            let blotches = noise(u, v).fast_lerp(noise(u * 3.1 + v, v * 3.1 - u), 0.35.into());
            let thickness = (blotches.fast_mul_add(-RAGGEDNESS, inside[y]) * SHARPNESS).smoothstep();
            thickness.fast_mul_add(-darkest(y), 1.0)
        });
    }

    #[inline(always)]
    pub fn darken(&self, colors: &mut TileBuffer<Vector>) {
        for block in set_bits(self.blocks).map(|block| block % BLOCKS) {
            colors[block].iter_mut().zip(&self.left[block]).for_each(|(color, left)| *color = *color * *left);
        }
    }
}
