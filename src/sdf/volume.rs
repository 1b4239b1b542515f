//! Baked distance volumes: sparse 8x8x8 bricks of bytes at four levels of detail, sampled in voxel coordinates.
//!
//! Space is divided into blocks of seven voxels. The index gives each block the finest brick that covers it: full
//! detail at the surface, half as fine a little way off, and so on. Neighbouring bricks repeat their border
//! samples, so a lookup is one index entry and one cell whatever the level, and lanes never diverge.

use glam::Vec3;
use serde::{Deserialize, Serialize};

use crate::geometry::Aabb;
use crate::simd::{Float, Int, Vector, gather, gather_cell_faces, packets};

/// Cells along the edge of a brick.
pub const CELLS: u32 = 7;
pub const BRICK_BYTES: usize = 512;
/// The coarsest level; level `n` has samples `2^n` voxels apart.
pub const TOP_LEVEL: u32 = 3;
/// Voxels of air between the mesh and the edge of the grid.
pub const PADDING: f32 = 7.0;
/// Steps of a byte to one cell. A brick's diagonal is 12.2 cells, so 255 steps span any brick without clamping.
pub const STEPS_PER_CELL: f32 = 20.0;
/// A brick's bytes count up from a multiple of this many steps, so shared samples decode identically.
pub const BASE_STEPS: i32 = 8;
/// Spare bytes after the last brick, for wide loads.
pub const TAIL_BYTES: usize = 16;

/// What the index holds for a block.
#[derive(Clone, Copy, Debug)]
pub struct BrickRef {
    pub brick: u32,
    pub level: u32,
    /// The value of byte 0, in units of [`BASE_STEPS`]; from -512 to 511.
    pub base: i32,
}

impl BrickRef {
    pub fn pack(self) -> u32 {
        (self.base << 22) as u32 | self.brick << 2 | self.level
    }
}

/// Colours are stored as the square root of linear light, like those of materials.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Colors {
    Unpainted,
    Uniform(Vec3),
    /// Red, green and blue bricks, laid out like the distances, for the finest level only.
    Baked([Vec<u8>; 3]),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Volume {
    /// How many blocks there are along each axis.
    pub blocks: Vec3,
    /// A packed [`BrickRef`] for each block, X fastest.
    pub index: Vec<u32>,
    pub bricks: Vec<u8>,
    pub colors: Colors,
    /// The box of the triangles.
    pub bounds: Aabb,
    /// The most by which a sheet was thickened on each side.
    pub thickening: f32,
}

impl std::fmt::Debug for Volume {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Volume({} bricks)", self.brick_count())
    }
}

/// The cell around each of eight points.
#[derive(Clone, Copy, Default)]
struct Cells {
    entry: Int,
    offset: Int,
    fraction: Vector,
}

impl Cells {
    /// `in_blocks` are the points in units of a block, and `entry` what the index holds for them.
    #[inline(always)]
    fn find(in_blocks: Vector, entry: Int) -> Self {
        let in_bricks = in_blocks * ((Int::splat(127) - (entry & 3)) << 23).as_float_bits();
        let in_cells = (in_bricks - in_bricks.floor()) * (CELLS as f32 - 1e-6);
        let within_brick = in_cells.x.to_int() + (in_cells.y.to_int() << 3) + (in_cells.z.to_int() << 6);
        let offset = ((entry & 0x3f_fffc) << 7) + within_brick;
        Self { entry, offset, fraction: in_cells - in_cells.floor() }
    }

    /// How many voxels wide a cell is.
    #[inline(always)]
    fn size(&self) -> Float {
        (((self.entry & 3) + 127) << 23).as_float_bits()
    }

    #[inline(always)]
    fn interpolate(&self, [near, far]: [Int; 2]) -> Float {
        let Vector { x, y, z } = self.fraction;
        let face = |bytes: Int| {
            let corner = |shift: u32| (bytes >> shift & 0xff).to_float();
            corner(0).lerp(corner(8), x).lerp(corner(16).lerp(corner(24), x), y)
        };
        face(near).lerp(face(far), z)
    }
}

impl Volume {
    pub fn brick_count(&self) -> usize {
        self.bricks.len() / BRICK_BYTES
    }

    pub fn bytes(&self) -> usize {
        let colors = if let Colors::Baked(planes) = &self.colors { planes.iter().map(Vec::len).sum() } else { 0 };
        self.bricks.len() + colors + size_of_val(self.index.as_slice())
    }

    /// Holds every point where the field is negative.
    pub fn surface_bounds(&self) -> Aabb {
        self.bounds.grown(self.thickening + 0.1)
    }

    /// The nearest points of the grid, in units of a block.
    #[inline(always)]
    fn in_blocks(&self, p: Vector) -> Vector {
        (p * (1.0 / CELLS as f32)).max(0.0).min(self.blocks - 1e-4)
    }

    #[inline(always)]
    fn entries(&self, in_blocks: Vector) -> Int {
        let block = in_blocks.floor();
        gather(&self.index, (block.x + block.y * self.blocks.x + block.z * (self.blocks.x * self.blocks.y)).to_int())
    }

    #[inline(always)]
    fn cells(&self, p: Vector) -> Cells {
        let in_blocks = self.in_blocks(p);
        Cells::find(in_blocks, self.entries(in_blocks))
    }

    /// How far outside the grid each point is along each axis, in voxels.
    #[inline(always)]
    fn beyond(&self, p: Vector) -> Vector {
        (p - self.blocks * CELLS as f32).max(-p).max(0.0)
    }

    /// The signed distance in voxels, anywhere in space.
    ///
    /// A lookup is one long chain of dependent loads, so the packets go through each link of it together.
    #[inline(always)]
    pub fn distances<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        let in_blocks = packets!(N, |i| self.in_blocks(p[i]));
        let entries = packets!(N, |i| self.entries(in_blocks[i]));
        let cells = packets!(N, |i| Cells::find(in_blocks[i], entries[i]));
        let corners = packets!(N, |i| gather_cell_faces(&self.bricks, cells[i].offset));
        packets!(N, |i| {
            let base = ((entries[i] >> 22) << BASE_STEPS.ilog2()).to_float();
            let distance = (cells[i].interpolate(corners[i]) + base) * (cells[i].size() * (1.0 / STEPS_PER_CELL));
            let scaled = p[i] * (1.0 / CELLS as f32);
            let outside = !(scaled.x.eq(in_blocks[i].x) & scaled.y.eq(in_blocks[i].y) & scaled.z.eq(in_blocks[i].z));
            if outside.none() {
                distance
            } else {
                let beyond = self.beyond(p[i]);
                // By the law of cosines: the surface is `distance` from the grid's edge, and the padding within it.
                // This meets the sampled field at the edge, so the box casts no shadow and stops nobody.
                let farther = beyond.length_squared() + beyond.sum() * (2.0 * (PADDING - self.thickening));
                outside.select((distance.squared() + farther).sqrt(), distance)
            }
        })
    }

    #[cfg(test)]
    pub fn distance(&self, p: Vector) -> Float {
        self.distances(&[p])[0]
    }

    /// The edge, in voxels, of the brick that serves each point; 0 outside the grid.
    pub fn brick_size(&self, p: Vector) -> Float {
        self.beyond(p).sum().le(0.0).keep(self.cells(p).size() * CELLS as f32)
    }

    /// The mesh's own colour near its surface, if it has one.
    #[inline(always)]
    pub fn color(&self, p: Vector) -> Option<Vector> {
        match &self.colors {
            Colors::Unpainted => None,
            Colors::Uniform(color) => Some((*color).into()),
            Colors::Baked(planes) => {
                let cells = self.cells(p);
                let [red, green, blue] =
                    packets!(3, |i| cells.interpolate(gather_cell_faces(&planes[i], cells.offset)));
                Some(Vector::new(red, green, blue) * (1.0 / 255.0))
            }
        }
    }
}
