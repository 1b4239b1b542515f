//! The G-buffer: the depth, normal and material of the surfaces that a tile shows, however they were found.
//!
//! Each block of the tile is plain sky, lies in a patch, or is filled in pixel by pixel.

use crate::geometry::{Aabb, Boxes};
use crate::render::candidates::hits::Hits;
use crate::render::material::channels::Materials;
use crate::render::material::coats::lay_coats;
use crate::render::material::painter::{Coverage, Painter, Relief};
use crate::render::material::palette::Palette;
use crate::render::view::camera::{Camera, Quad};
use crate::render::view::quadratic::{CONTROL_X, CONTROL_Y};
use crate::render::view::stats::Work;
use crate::render::view::tile::{
    BLOCK, BLOCKS, Pixel, Rows, TILE, TileBuffer, block_at, block_in, blocks_of, row_directions, tile_buffer,
};
use crate::render::visibility::faces::FieldRow;
use crate::render::visibility::lattice::Lattice;
use crate::render::visibility::patch::Patch;
use crate::render::visibility::visible::Visible;
use crate::simd::{Float, Int, LANES, Vector, gather_packets, packets, set_bits};

/// The part of a G-buffer that is too large to make for each frame.
pub struct Storage {
    hits: Box<TileBuffer<Hits>>,
    materials: Box<[Materials; BLOCKS]>,
    lattice: Lattice,
}

impl Storage {
    pub fn new() -> Self {
        Self { hits: tile_buffer(), materials: Box::new([Materials::default(); BLOCKS]), lattice: Lattice::new() }
    }
}

/// How a quad came to be drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Sky,
    /// Surface and light both interpolated.
    Patch,
    /// An interpolated surface or a single triangle, lit and shaded pixel by pixel.
    FinelyLit,
    Traced,
}

#[derive(Clone, Copy)]
pub struct DrawnQuad {
    pub quad: Quad,
    pub outcome: Outcome,
}

pub struct GBuffer<'a> {
    pub camera: &'a Camera,
    pub tile: Quad,
    pub hits: &'a mut TileBuffer<Hits>,
    pub materials: &'a mut [Materials; BLOCKS],
    pub coverage: [Coverage; BLOCKS],
    /// The blocks that are to be lit and shaded pixel by pixel, and those of them that had a ray for each pixel.
    pub filled: u64,
    pub traced: u64,
    /// Those that one triangle fills, or one square of the lattice.
    pub flat: u64,
    /// The blocks that show a solid whose field is a formula, and those that show one whose field is baked.
    pub formulas: u64,
    pub baked: u64,
    /// The blocks that hold a pixel which mirrors. They may lie in a patch.
    pub mirrors: u64,
    /// The blocks that no solid enters.
    pub sky: u64,
    /// The patches that have yet to be shaded, and the quads that have been interpolated.
    pub patches: Vec<Patch<'a>>,
    pub interpolated: Vec<DrawnQuad>,
    /// What has been found for the whole tile at once, and goes into each block as that is filled.
    pub triangles: Visible<'a>,
    pub lattice: &'a mut Lattice,
    pub painter: Painter<'a>,
}

/// Across and down.
#[inline(always)]
fn coordinates(pixels: &[Pixel; LANES]) -> (Int, Int) {
    let both = Int::from_unsigned(pixels.map(|pixel| u32::from(pixel.x) | u32::from(pixel.y) << 8));
    (both & 0xff, both >> 8)
}

impl<'a> GBuffer<'a> {
    pub fn new(camera: &'a Camera, palette: &'a Palette<'a>, storage: &'a mut Storage) -> Self {
        Self {
            camera,
            tile: Quad { x: 0, y: 0, size: TILE },
            hits: &mut storage.hits,
            materials: &mut storage.materials,
            coverage: [Coverage::default(); BLOCKS],
            filled: 0,
            traced: 0,
            flat: 0,
            formulas: 0,
            baked: 0,
            mirrors: 0,
            sky: 0,
            patches: Vec::new(),
            interpolated: Vec::new(),
            triangles: Visible::new(),
            lattice: &mut storage.lattice,
            painter: Painter::new(camera, palette),
        }
    }

    /// Empties it for a tile, or for another layer of one.
    pub fn clear(&mut self, tile: Quad) {
        (self.tile, self.filled, self.traced, self.flat) = (tile, 0, 0, 0);
        (self.formulas, self.baked, self.mirrors, self.sky) = (0, 0, 0, 0);
        (self.triangles.touched, self.lattice.touched) = (0, 0);
        self.interpolated.clear();
    }

    /// Fills a block with what the triangles and the lattice show there, and whatever `trace` finds in front of them.
    #[inline(always)]
    pub fn fill(&mut self, block: usize, trace: Option<impl FnOnce(&mut Rows<Hits>)>) {
        let hits = &mut self.hits[block];
        let is_smooth = match [self.triangles.touched, self.lattice.touched].map(|blocks| blocks >> block & 1 != 0) {
            [false, false] => {
                *hits = [Hits::SKY; BLOCK];
                false
            }
            [false, true] => {
                self.lattice.write_block(block, hits)
                    && hits[0].is_surface().all()
                    && hits[BLOCK - 1].is_surface().all()
            }
            [true, has_lattice] => {
                self.painter.triangles.load(&self.triangles, block, hits, &mut self.materials[block]);
                has_lattice && self.lattice.merge_into(block, hits)
            }
        } && trace.is_none();
        trace.into_iter().for_each(|trace| trace(hits));
        self.paint(block, if is_smooth { Relief::Smooth } else { Relief::Unknown });
        let is_one_face = self.triangles.flat >> block & 1 != 0 && self.coverage[block].triangles == u64::MAX;
        self.filled |= 1 << block;
        self.traced |= u64::from(!is_one_face && !is_smooth) << block;
        self.flat |= u64::from(is_one_face || is_smooth && self.lattice.whole >> block & 1 != 0) << block;
    }

    /// Writes out a block of a patch pixel by pixel. It does not count as [filled](Self::filled).
    #[inline(never)]
    pub fn expand(&mut self, patch: &Patch, block: usize) -> &Materials {
        patch.write_block(block_in(self.tile, block), &mut self.hits[block]);
        self.paint(block, Relief::Smooth);
        &self.materials[block]
    }

    #[inline(always)]
    fn paint(&mut self, block: usize, relief: Relief) {
        let (quad, materials) = (block_in(self.tile, block), &mut self.materials[block]);
        let coverage = self.painter.paint(quad, relief, &self.triangles, &mut self.hits[block], materials);
        if !self.painter.palette.scene.coats().is_empty() {
            lay_coats(self.painter.palette, self.camera, quad, &self.hits[block], materials);
        }
        self.coverage[block] = coverage;
        self.formulas |= u64::from(coverage.surface != coverage.baked) << block;
        self.baked |= u64::from(coverage.baked != 0) << block;
        self.mirrors |= u64::from(materials.mirrors != 0) << block;
    }

    #[inline(always)]
    pub fn hits_at(&self, pixels: &[Pixel; LANES]) -> Hits {
        const PACKETS: usize = size_of::<Hits>() / size_of::<Float>();
        let (x, y) = coordinates(pixels);
        let row = y & !7 | x >> 3;
        let first = (row << 3 | y & 7) * (PACKETS * LANES) as i32 + (x & 7);
        bytemuck::must_cast(gather_packets::<PACKETS>(bytemuck::must_cast_slice(self.hits.as_flattened()), first))
    }

    /// How the field lies over the surface at each of those pixels, which have these `hits`.
    #[inline(always)]
    pub fn fields_at(&self, pixels: &[Pixel; LANES], hits: &Hits) -> FieldRow {
        if self.baked == 0 {
            return FieldRow::default();
        }
        let (mut fields, mut on_fields) = (FieldRow::default(), hits.is_surface());
        if self.triangles.touched != 0 {
            let mut marks = [0; LANES];
            for (mark, pixel) in marks.iter_mut().zip(pixels) {
                let is_triangle = self.coverage[pixel.block()].triangles >> (pixel.row() * BLOCK + pixel.lane()) & 1;
                *mark = self.triangles.blocks[pixel.block()].marks[pixel.row()].lane(pixel.lane()) as u32
                    * is_triangle as u32;
            }
            fields = self.triangles.fields_of(Int::from_unsigned(marks));
            on_fields &= Int::from_unsigned(marks).eq(0);
        }
        while let Some(lane) = on_fields.first() {
            let alike = on_fields & hits.solid.eq(hits.solid.lane(lane)) & hits.material.eq(hits.material.lane(lane));
            let voxel = self.painter.palette.solid_in(hits, lane).voxel_under(hits.material_in(lane));
            (fields.voxel, on_fields) = (alike.select(voxel, fields.voxel), on_fields & !alike);
        }
        fields
    }

    #[inline(always)]
    pub fn directions_at(&self, pixels: &[Pixel; LANES]) -> Vector {
        let (x, y) = coordinates(pixels);
        self.camera.directions(x.to_float() + (self.tile.x as f32 + 0.5), y.to_float() + (self.tile.y as f32 + 0.5))
    }

    /// The distance along each pixel's ray; infinity for the sky. The patches must not have been shaded yet.
    #[inline(never)]
    pub fn find_distances(&self, distances: &mut TileBuffer<Float>) {
        let mut put = |block: usize, depths: Rows<Float>| {
            let directions = row_directions(block_in(self.tile, block), self.camera);
            distances[block] = packets!(BLOCK, |y| depths[y] * directions[y].length());
        };
        set_bits(self.filled).for_each(|block| put(block, packets!(BLOCK, |y| self.hits[block][y].depth)));
        for patch in &self.patches {
            set_bits(blocks_of(patch.quad)).for_each(|block| put(block, patch.depths(block_in(self.tile, block))));
        }
        set_bits(self.sky).for_each(|block| distances[block] = [Float::INFINITY; BLOCK]);
    }

    /// A box round the surfaces in the filled blocks.
    pub fn bounds(&self) -> Aabb {
        let (mut near, mut far) = (Float::INFINITY, Float::ZERO);
        for hits in set_bits(self.filled).flat_map(|block| &self.hits[block]) {
            (near, far) = (near.min(hits.depth), far.max(hits.is_surface().keep(hits.depth)));
        }
        let corners = self.tile.directions(self.camera, CONTROL_X, CONTROL_Y);
        let [near, far] =
            [near.least().min(far.greatest()), far.greatest()].map(|z| self.camera.points(corners, z.into()));
        Boxes { min: near.min(far), max: near.max(far) }.union()
    }

    /// The blocks that may hold an edge. One triangle has none, and the shadows on a baked field are soft.
    pub fn edges(&self) -> u64 {
        self.traced | self.filled & self.formulas
    }

    /// How many pixels it has, and how many of those had no ray of their own.
    pub fn work(&self) -> Work {
        let pixels = self.tile.visible_pixels(self.camera.size);
        let traced = set_bits(self.traced).map(|block| block_in(self.tile, block).visible_pixels(self.camera.size));
        Work { pixels, interpolated: pixels - traced.sum::<u64>(), ..Work::default() }
    }

    /// Every quad of the tile, once it has been shaded.
    pub fn subdivision(&self) -> Vec<DrawnQuad> {
        let interpolated = self.interpolated.iter().fold(0, |blocks, drawn| blocks | blocks_of(drawn.quad));
        let filled =
            set_bits(self.filled & !interpolated).map(|block| block_in(self.tile, block)).map(|quad| DrawnQuad {
                quad,
                outcome: if self.traced >> block_at(quad.x, quad.y) & 1 == 0 {
                    Outcome::FinelyLit
                } else {
                    Outcome::Traced
                },
            });
        filled.chain(self.interpolated.iter().copied()).collect()
    }
}
