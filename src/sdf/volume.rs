//! Baked distance volumes: sparse 8x8x8 bricks of bytes at four levels of detail, sampled in voxel coordinates.
//!
//! Space is divided into blocks of seven voxels. The index gives each block the finest brick that covers it: full
//! detail at the surface, half as fine a little way off, and so on. Neighbouring bricks repeat their border
//! samples, so a lookup is one index entry and one cell whatever the level, and lanes never diverge.

use glam::{UVec3, Vec3};
use serde::{Deserialize, Serialize};

use crate::geometry::Aabb;
use crate::simd::{
    AlignedBytes, Float, Int, LANES, Mask, Pair, Vector, gather, gather_cell_faces, packets, prefetch_at,
};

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

/// The index counts blocks in sixteen bits: along Z, and in each layer across it.
pub const MAX_LAYER_BLOCKS: u32 = i16::MAX as u32;
pub const MAX_BLOCKS: u32 = 1 << 24;
/// The greatest distance that the coarsest bricks can hold, in voxels.
pub const FARTHEST: f32 = 1600.0;
/// The bits of an index entry that number its brick.
const BRICK_BITS: i32 = 0x3f_fffc;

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

    pub fn unpack(entry: u32) -> Self {
        Self { brick: (entry & BRICK_BITS as u32) >> 2, level: entry & 3, base: entry as i32 >> 22 }
    }
}

/// Colours are stored as the square root of linear light, like those of materials.
#[derive(Clone, Serialize, Deserialize)]
pub enum Colors {
    Unpainted,
    Uniform(Vec3),
    Baked(ColorBricks),
}

/// Colours for the bricks of the finest level. Bricks of one flat colour, which most are, share their storage.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ColorBricks {
    /// For each brick of distances, which brick of the planes has its colours.
    pub slots: Vec<u32>,
    /// The colours of the first slots, which are the flat ones.
    pub flat: Vec<Vec3>,
    /// Red, green and blue.
    pub planes: [AlignedBytes; 3],
}

/// The size of a volume, in the forms that a lookup needs.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Grid {
    /// In voxels.
    extent: Vec3,
    /// The greatest of [`Volume::positions`].
    last_position: Vec3,
    /// From a block's index entry to the next along Y, and in the upper half along Z.
    strides: i32,
}

impl Grid {
    pub fn of(blocks: UVec3) -> Self {
        Self {
            extent: (blocks * CELLS).as_vec3(),
            // Past 256 blocks, one less than the end would round to the end itself.
            last_position: (blocks << FRACTION_BITS).as_vec3().map(|end| end.next_down().floor()),
            strides: (blocks.x | (blocks.x * blocks.y) << 16) as i32,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Volume {
    pub grid: Grid,
    /// A packed [`BrickRef`] for each block, X fastest.
    pub index: Vec<u32>,
    pub bricks: AlignedBytes,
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

/// Positions are counted in blocks with this many bits of fraction.
const FRACTION_BITS: u32 = 16;
/// [`Cells::interpolate`] gives bytes with this many bits of fraction.
const VALUE_BITS: u32 = 21;

/// The cell around each of eight points. This is fixed-point work, which is quick and the same on every CPU.
#[derive(Clone, Copy, Default)]
struct Cells {
    entry: Int,
    offset: Int,
    /// The position in the cell: X and Z out of 32768 in both halves, and the weights of the two rows out of 16384.
    x: Pair,
    z: Pair,
    rows: Pair,
}

impl Cells {
    /// `entry` is what the index holds for the positions.
    #[inline(always)]
    fn find([x, y, z]: [Int; 3], entry: Int) -> Self {
        let in_cells = |position: Int| (position.shifted_right(entry & 3) & 0xffff) * CELLS as i32;
        let [x, y, z] = [in_cells(x), in_cells(y), in_cells(z)];
        let offset = ((entry & BRICK_BITS) << 7) + (x >> 16) + (y >> 16 << 3) + (z >> 16 << 6);
        let down = (y & 0xffff) >> 2;
        let rows = Pair::halves((Int::splat(1 << 14) - down) | down << 16);
        Self { entry, offset, x: Pair::twice((x & 0xffff) >> 1), z: Pair::twice((z & 0xffff) >> 1), rows }
    }

    /// How many voxels wide a cell is.
    #[inline(always)]
    fn size(&self) -> Float {
        (((self.entry & 3) + 127) << 23).as_float_bits()
    }

    #[inline(always)]
    fn interpolate(&self, [near, far]: [Int; 2]) -> Int {
        let face =
            |bytes: Int| Pair::halves(bytes << 7 & 0x7f80_7f80).lerp(Pair::halves(bytes >> 1 & 0x7f80_7f80), self.x);
        face(near).lerp(face(far), self.z).dot(self.rows)
    }
}

/// A lookup whose cells are on their way from memory.
#[derive(Clone, Copy, Default)]
pub struct Lookup {
    points: Vector,
    cells: Cells,
}

impl Lookup {
    #[inline(always)]
    pub fn points(&self) -> &Vector {
        &self.points
    }

    /// The lanes whose brick has a number below `brick`.
    #[inline(always)]
    pub fn has_brick_before(&self, brick: u32) -> Mask {
        (self.cells.entry & BRICK_BITS).lt((brick << 2) as i32)
    }
}

impl Volume {
    pub fn brick_count(&self) -> usize {
        self.bricks.len() / BRICK_BYTES
    }

    pub fn bytes(&self) -> usize {
        let colors = match &self.colors {
            Colors::Baked(colors) => colors.planes[0].len() * 3 + size_of_val(colors.slots.as_slice()),
            _ => 0,
        };
        self.bricks.len() + colors + size_of_val(self.index.as_slice())
    }

    /// How far beyond its bounds the field can be negative.
    pub fn margin(&self) -> f32 {
        self.thickening + 0.1
    }

    pub fn surface_bounds(&self) -> Aabb {
        self.bounds.grown(self.margin())
    }

    /// The nearest points of the grid, in blocks.
    #[inline(always)]
    fn positions(&self, p: Vector) -> [Int; 3] {
        const ONE: f32 = (1 << FRACTION_BITS) as f32;
        let Vector { x, y, z } = (p * (ONE / CELLS as f32)).max(0.0).min(self.grid.last_position);
        [x.to_int(), y.to_int(), z.to_int()]
    }

    #[inline(always)]
    fn blocks_at(&self, [x, y, z]: [Int; 3]) -> Int {
        let strides = Int::splat(self.grid.strides);
        (x >> FRACTION_BITS) + Pair::halves(y >> FRACTION_BITS | z & !0xffff).dot(Pair::halves(strides))
    }

    #[inline(always)]
    fn entries(&self, positions: [Int; 3]) -> Int {
        gather(&self.index, self.blocks_at(positions))
    }

    #[inline(always)]
    fn cells(&self, p: Vector) -> Cells {
        let positions = self.positions(p);
        Cells::find(positions, self.entries(positions))
    }

    /// Where the nearest block to each point is in the index.
    #[inline(always)]
    pub fn blocks(&self, p: Vector) -> Int {
        self.blocks_at(self.positions(p))
    }

    /// How far through that block each point is, from 0 to 1.
    #[inline(always)]
    pub fn in_block(&self, p: Vector) -> Vector {
        Vector::from(self.positions(p).map(|position| (position & 0xffff).to_float()))
            * (1.0 / (1 << FRACTION_BITS) as f32)
    }

    #[inline(always)]
    pub fn is_outside(&self, p: &Vector) -> Mask {
        p.min(Vector::from(self.grid.extent) - *p).min_element().lt(0.0)
    }

    /// How far outside the grid each point is along each axis, in voxels.
    #[inline(always)]
    fn beyond(&self, p: Vector) -> Vector {
        (p - self.grid.extent).max(-p).max(0.0)
    }

    /// The signed distance in voxels, anywhere in space.
    ///
    /// A lookup is one long chain of dependent loads, so the packets go through each link of it together.
    #[inline(always)]
    pub fn distances<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        let positions = packets!(N, |i| self.positions(p[i]));
        let entries = packets!(N, |i| self.entries(positions[i]));
        let cells = packets!(N, |i| Cells::find(positions[i], entries[i]));
        let corners = packets!(N, |i| gather_cell_faces(&self.bricks, cells[i].offset));
        packets!(N, |i| self.decode(&p[i], &cells[i], corners[i]))
    }

    /// Lookups that are to be finished at once.
    #[inline(always)]
    pub fn lookups<const N: usize>(&self, p: &[Vector; N]) -> [Lookup; N] {
        packets!(N, |i| Lookup { points: p[i], cells: self.cells(p[i]) })
    }

    /// The first half of [`Self::distances`]. With many begun before any is finished, none waits for memory.
    #[inline(always)]
    pub fn begin(&self, points: Vector, lookup: &mut Lookup) {
        *lookup = Lookup { points, cells: self.cells(points) };
        // Lanes are cheaper to read back from memory than to extract one by one.
        let offsets = std::hint::black_box(&lookup.cells.offset);
        // Neighbouring lanes mostly read the same lines.
        for offset in (0..LANES).step_by(2).map(|lane| offsets.lane(lane)) {
            prefetch_at(&self.bricks, offset as usize);
            prefetch_at(&self.bricks, offset as usize + BRICK_BYTES / 8);
        }
    }

    #[inline(always)]
    pub fn finish(&self, lookup: &Lookup) -> Float {
        self.decode(&lookup.points, &lookup.cells, gather_cell_faces(&self.bricks, lookup.cells.offset))
    }

    #[inline(always)]
    fn decode(&self, p: &Vector, cells: &Cells, corners: [Int; 2]) -> Float {
        // Eight bits of fraction are given up to make room for the base.
        let base = cells.entry >> 22 << (BASE_STEPS.ilog2() + VALUE_BITS - 8);
        let step = cells.size() * (1.0 / (STEPS_PER_CELL * (1 << (VALUE_BITS - 8)) as f32));
        let distance = ((cells.interpolate(corners) >> 8) + base).to_float() * step;
        let outside = self.is_outside(p);
        if outside.none() {
            return distance;
        }
        let beyond = self.beyond(*p);
        // By the law of cosines: the surface is `distance` from the grid's edge, and the padding within it.
        // This meets the sampled field at the edge, so the box casts no shadow and stops nobody.
        let farther = beyond.length_squared() + beyond.sum() * (2.0 * (PADDING - self.thickening));
        outside.select((distance.squared() + farther).sqrt(), distance)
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
            Colors::Baked(ColorBricks { slots, flat, planes }) => {
                let positions = self.positions(p);
                let entry = self.entries(positions);
                let slot = gather(slots, (entry & BRICK_BITS) >> 2);
                if let Some(color) = flat.get(slot.lane(0) as usize).filter(|_| slot.eq(slot.lane(0)).all()) {
                    return Some((*color).into());
                }
                let cells = Cells::find(positions, entry);
                let offset = slot << 9 | cells.offset & 0x1ff;
                let [red, green, blue] =
                    packets!(3, |i| cells.interpolate(gather_cell_faces(&planes[i], offset)).to_float());
                Some(Vector::new(red, green, blue) * (1.0 / (255 << VALUE_BITS) as f32))
            }
        }
    }
}
