//! A volume that grows as it is edited, and takes back the bricks that it no longer needs.

use glam::{IVec3, UVec3, Vec3};

use crate::geometry::Aabb;
use crate::sdf::Volume;
use crate::sdf::bricks::{Encoded, Place, Samples, grid, rows};
use crate::sdf::pool::{BrickPool, level_entry};
use crate::sdf::volume::{BRICK_BYTES, CELLS, Grid};
use crate::simd::Float;

/// An edit reaches this far beyond its tool. Where none has reached, the field has this value.
pub const BAND: f32 = 8.0;

/// A box of whole blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blocks {
    pub first: IVec3,
    pub count: UVec3,
}

impl Blocks {
    /// Those that hold `region`.
    pub fn over(region: Aabb) -> Self {
        let [first, last] = [region.min, region.max].map(|corner| (corner / CELLS as f32).floor().as_ivec3());
        Self { first, count: (last - first + 1).as_uvec3() }
    }

    pub fn union(self, other: Self) -> Self {
        let first = self.first.min(other.first);
        Self { first, count: (self.end().max(other.end()) - first).as_uvec3() }
    }

    pub(super) fn within(self, other: Self) -> Option<Self> {
        let (first, end) = (self.first.max(other.first), self.end().min(other.end()));
        end.cmpgt(first).all().then(|| Self { first, count: (end - first).as_uvec3() })
    }

    fn end(self) -> IVec3 {
        self.first + self.count.as_ivec3()
    }

    pub(super) fn each(self) -> impl Iterator<Item = IVec3> {
        grid(self.count).map(move |block| self.first + block.as_ivec3())
    }

    /// Where one of them is in an index of them all.
    fn place_of(self, block: IVec3) -> usize {
        (block - self.first).as_uvec3().dot(UVec3::new(1, self.count.x, self.count.x * self.count.y)) as usize
    }
}

/// The first sample of a block.
pub(super) fn corner(block: IVec3) -> Vec3 {
    block.as_vec3() * CELLS as f32
}

/// The signed distance to all that has been put into it. Away from the surface, that is a lower bound on its size.
#[derive(Clone, Debug)]
pub struct LiveVolume {
    pool: BrickPool,
    blocks: Blocks,
}

impl Default for LiveVolume {
    /// It has nothing in it, and its bounds are the point at zero.
    fn default() -> Self {
        let pool = BrickPool::new(UVec3::ONE, BAND, Aabb::ball(Vec3::ZERO, 0.0));
        Self { pool, blocks: Blocks { first: IVec3::ZERO, count: UVec3::ONE } }
    }
}

impl LiveVolume {
    /// The size below which its surface has no holes or detail.
    pub const DETAIL: f32 = 2.0;

    /// Its coordinates are counted from [`Self::origin`], and its bounds hold all that is inside.
    #[inline(always)]
    pub fn volume(&self) -> &Volume {
        &self.pool.volume
    }

    /// Whether nothing has been put into it.
    pub fn is_empty(&self) -> bool {
        self.pool.volume.bounds.size() == Vec3::ZERO
    }

    /// Where the volume's own coordinates start. It moves as the volume grows.
    pub fn origin(&self) -> Vec3 {
        corner(self.blocks.first)
    }

    pub fn blocks(&self) -> Blocks {
        self.blocks
    }

    /// The memory that it takes, in bricks.
    pub fn room(&self) -> usize {
        self.pool.volume.bytes().div_ceil(BRICK_BYTES)
    }

    /// Lays the index out afresh for other blocks. Bricks stay where they are.
    fn reindex(&mut self, blocks: Blocks) {
        let mut index = vec![level_entry(BAND); blocks.count.element_product() as usize];
        let first = blocks.first.max(self.blocks.first);
        let shared = (blocks.end().min(self.blocks.end()) - first).max(IVec3::ZERO).as_uvec3();
        for row in (Blocks { first, count: shared.with_x(shared.x.min(1)) }).each() {
            let entries = &self.pool.volume.index[self.blocks.place_of(row)..][..shared.x as usize];
            index[blocks.place_of(row)..][..entries.len()].copy_from_slice(entries);
        }
        self.pool.volume.bounds = self.pool.volume.bounds.shifted(self.origin() - corner(blocks.first));
        (self.pool.volume.grid, self.pool.volume.index, self.blocks) = (Grid::of(blocks.count), index, blocks);
    }

    /// Grows until it has these blocks.
    pub(super) fn cover(&mut self, blocks: Blocks) {
        if self.blocks.union(blocks) != self.blocks {
            self.reindex(self.blocks.union(blocks));
        }
    }

    /// A copy of what it has within `region`.
    pub fn cropped(&self, region: Aabb) -> Self {
        let own = Aabb { min: self.origin(), max: corner(self.blocks.end() - 1) };
        let blocks = Blocks::over(region.mapped(|point| point.clamp(own.min, own.max)));
        let mut part = Self::default();
        part.reindex(blocks);
        blocks.each().for_each(|block| part.write(block, &mut self.read(block), BAND));
        let kept = Aabb { min: Vec3::ZERO, max: corner(blocks.count.as_ivec3()) };
        part.pool.volume.bounds =
            self.pool.volume.bounds.mapped(|point| (point + self.origin() - part.origin()).clamp(kept.min, kept.max));
        part
    }

    /// The value throughout a block, if it is level.
    pub(super) fn level(&self, block: IVec3) -> Option<f32> {
        self.pool.level(self.blocks.place_of(block))
    }

    pub(super) fn read(&self, block: IVec3) -> Samples {
        self.pool.read(self.blocks.place_of(block))
    }

    /// Makes a block level.
    pub(super) fn fill(&mut self, block: IVec3, value: f32) {
        self.pool.fill(self.blocks.place_of(block), value);
    }

    /// A block whose samples are all at least `far` outside, or all beyond the band inside, is made level instead.
    pub(super) fn write(&mut self, block: IVec3, samples: &mut Samples, far: f32) {
        let least = rows(samples).fold(Float::INFINITY, Float::min).least();
        let greatest = rows(samples).fold(-Float::INFINITY, Float::max).greatest();
        if least >= far || greatest <= -BAND || least == greatest {
            return self.fill(block, 0.0_f32.clamp(least, greatest));
        }
        self.pool.store(self.blocks.place_of(block), &Encoded::new(Place { level: 0, brick: UVec3::ZERO }, samples));
    }

    /// Makes its bounds hold `region`.
    pub(super) fn include(&mut self, region: Aabb) {
        self.pool.volume.bounds = self.pool.volume.bounds.union(region.shifted(-self.origin()));
    }
}
