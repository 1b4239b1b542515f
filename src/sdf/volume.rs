//! Baked distance volumes: sparse 8x8x8 bricks of bytes at four levels of detail, sampled in voxel coordinates.
//!
//! Space is divided into blocks of seven voxels. The index gives each block the finest brick that covers it: full
//! detail at the surface, half as fine a little way off, and so on. Neighbouring bricks repeat their border
//! samples, so a lookup is one index entry and one cell whatever the level, and lanes never diverge.

use glam::{UVec3, Vec3};
use serde::{Deserialize, Serialize};

use crate::geometry::Aabb;
use crate::simd::{Float, Int, Vector, gather, gather_cell_faces};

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
    pub blocks: UVec3,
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
struct Cells {
    entry: Int,
    offset: Int,
    fraction: Vector,
}

impl Cells {
    #[inline(always)]
    fn interpolate(&self, bricks: &[u8]) -> Float {
        let [near, far] = gather_cell_faces(bricks, self.offset);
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

    #[inline(always)]
    fn clamp(&self, p: Vector) -> Vector {
        p.max(0.0).min((self.blocks * CELLS).as_vec3() - 1e-3)
    }

    #[inline(always)]
    fn cells(&self, inside: Vector) -> Cells {
        let scaled = inside * (1.0 / CELLS as f32);
        let block = scaled.map(Float::floor);
        let row = block.y + block.z * self.blocks.y as f32;
        let entry = gather(&self.index, (block.x + row * self.blocks.x as f32).to_int());
        let in_bricks = scaled * ((Int::splat(127) - (entry & 3)) << 23).as_float_bits();
        let in_cells = (in_bricks - in_bricks.map(Float::floor)) * (CELLS as f32 - 1e-6);
        let cell = in_cells.map(Float::floor);
        let offset = ((entry & 0x3f_fffc) << 7) + (cell.x + cell.y * 8.0 + cell.z * 64.0).to_int();
        Cells { entry, offset, fraction: in_cells - cell }
    }

    /// The signed distance in voxels, anywhere in space.
    #[inline(never)]
    pub fn distance(&self, p: Vector) -> Float {
        let inside = self.clamp(p);
        let cells = self.cells(inside);
        let base = ((cells.entry >> 22) << BASE_STEPS.ilog2()).to_float();
        let step = (((cells.entry & 3) + 127) << 23).as_float_bits() * (1.0 / STEPS_PER_CELL);
        let distance = (cells.interpolate(&self.bricks) + base) * step;
        let beyond = (p - inside).abs();
        let outside = beyond.sum().gt(0.0);
        if outside.none() {
            return distance;
        }
        // By the law of cosines: the surface is `distance` from the grid's edge and at least the padding within it.
        // This meets the sampled field at the edge, so the box casts no shadow and stops nobody.
        let squared = distance.squared() + beyond.length_squared() + beyond.sum() * (2.0 * (PADDING - self.thickening));
        outside.select(squared.sqrt(), distance)
    }

    /// The edge, in voxels, of the brick that serves each point; 0 outside the grid.
    pub fn brick_size(&self, p: Vector) -> Float {
        let inside = self.clamp(p);
        let size = (((self.cells(inside).entry & 3) + 127) << 23).as_float_bits() * CELLS as f32;
        (p - inside).abs().sum().le(0.0).keep(size)
    }

    /// The mesh's own colour near its surface, if it has one.
    #[inline]
    pub fn color(&self, p: Vector) -> Option<Vector> {
        match &self.colors {
            Colors::Unpainted => None,
            Colors::Uniform(color) => Some((*color).into()),
            Colors::Baked([red, green, blue]) => {
                let cells = self.cells(self.clamp(p));
                Some(
                    Vector::new(cells.interpolate(red), cells.interpolate(green), cells.interpolate(blue))
                        * (1.0 / 255.0),
                )
            }
        }
    }
}
