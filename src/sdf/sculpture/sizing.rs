//! Chooses a sculpture's grid, and says before any baking whether a voxel is too fine.

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use super::formula::{Formula, Piece};
use super::prune::{Pruner, Purpose};
use crate::geometry::Aabb;
use crate::sdf::volume::{CELLS, MAX_BLOCKS, MAX_LAYER_BLOCKS, PADDING};
use crate::simd::{LANES, Vector};

/// A chosen voxel is a power of two within these, in metres, unless memory needs a coarser one.
const CHOSEN_VOXELS: [f32; 2] = [1.0 / 64.0, 0.125];
/// It is no finer than this share of the longest side, within those limits, so that a few specks do not set it.
const CHOSEN_RESOLUTION: f32 = 256.0;
/// It aims for this many voxels to the size of the detail.
const VOXELS_TO_DETAIL: f32 = 2.0;
/// It keeps to this many bricks, and to this share of those that the level has left.
const CHOSEN_BRICKS: f32 = 200_000.0;
const CHOSEN_SHARE: f32 = 0.5;
/// About how many points the estimate samples.
const ESTIMATE_POINTS: f32 = 65_536.0;
/// A block gets a brick of its own if its middle is within about this many voxels of the surface.
const LEAF_REACH: f32 = 8.0;
/// Bricks of all levels for each of the finest, with something to spare.
const BRICKS_TO_LEAF: f32 = 1.3;
/// The voxels that are suggested, in each power of ten.
const ROUND_SIZES: [f64; 10] = [1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 6.4, 8.0];

/// The voxel that was asked for would pass a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TooFine {
    /// A voxel that fits, in metres. There is none if the level has no room left at all.
    pub workable: Option<f32>,
}

/// Where a volume's voxels are in the formula's space.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub origin: Vec3,
    pub voxel: f32,
    pub blocks: UVec3,
}

impl Lattice {
    /// `None` if the index cannot hold it.
    pub fn new(region: Aabb, voxel: f32) -> Option<Self> {
        // With samples on whole numbers of voxels, faces at round coordinates are stored exactly.
        let origin = ((region.min / voxel).floor() - PADDING) * voxel;
        let blocks = (((region.max - origin) / voxel + PADDING) / CELLS as f32).ceil();
        let fits = (blocks.x * blocks.y).max(blocks.z) <= MAX_LAYER_BLOCKS as f32
            && blocks.element_product() <= MAX_BLOCKS as f32;
        fits.then(|| Self { origin, voxel, blocks: blocks.as_uvec3() })
    }

    #[inline(always)]
    pub fn in_units(&self, voxels: Vector) -> Vector {
        voxels * self.voxel + self.origin
    }

    pub fn in_voxels(&self, bounds: Aabb) -> Aabb {
        Aabb { min: (bounds.min - self.origin) / self.voxel, max: (bounds.max - self.origin) / self.voxel }
    }

    /// The index and the leaves' offsets take the room of this many bricks.
    pub fn index_bricks(&self) -> usize {
        self.blocks.element_product() as usize * 2 * size_of::<u32>() / crate::sdf::volume::BRICK_BYTES
    }
}

/// Bits 0, 1 and 2 of a lane choose the far side in X, Y and Z.
pub fn octant(lane: usize) -> UVec3 {
    UVec3::splat(lane as u32) >> UVec3::new(0, 1, 2) & 1
}

/// How far the surface is from points that are scattered evenly through a region. The share of them that are near it
/// gives the volume that bricks will have to fill, whatever the voxel.
pub struct SizeEstimate {
    region: Aabb,
    /// Metres in a unit.
    scale: f32,
    /// In order.
    distances: Vec<f32>,
    volume_of_each: f32,
}

fn scatter<P: Piece>(formula: &Formula<P>, list: &[u32], cube: Aabb, levels: u32, region: &Aabb) -> Vec<f32> {
    let half = cube.size() * 0.5;
    let corner = |lane: usize| cube.min + octant(lane).as_vec3() * half;
    if levels == 0 {
        let seed = xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&cube.min));
        let mut rng = fastrand::Rng::with_seed(seed);
        let points = Vector::from_fn(|lane| corner(lane) + Vec3::new(rng.f32(), rng.f32(), rng.f32()) * half);
        return formula.distances(list, &[points])[0].abs().lanes().to_vec();
    }
    let mut pruner = Pruner::new(formula, list, Purpose::Distance);
    pruner.look(&Vector::from_fn(|lane| corner(lane) + half * 0.5), half.length() * 0.5);
    let within = |lane: usize| {
        let cube = Aabb { min: corner(lane), max: corner(lane) + half };
        scatter(formula, &pruner.survivors(1 << lane), cube, levels - 1, region)
    };
    (0..LANES).into_par_iter().filter(|&lane| region.holds(corner(lane))).flat_map_iter(within).collect()
}

impl SizeEstimate {
    pub fn new<P: Piece>(formula: &Formula<P>, region: Aabb, scale: f32) -> Self {
        /// Bricks stand out from the region, so the samples do too, by this share of its longest side.
        const MARGIN: f32 = 0.01;
        let sampled = region.grown(region.size().max_element() * MARGIN);
        let (size, mut levels) = (sampled.size(), 0);
        let spacing = |levels: u32| size.max_element() / (2 << levels) as f32;
        while (size / spacing(levels + 1)).element_product() < ESTIMATE_POINTS * 2.0 {
            levels += 1;
        }
        let cube = Aabb { min: sampled.min, max: sampled.min + size.max_element() };
        let mut distances = scatter(formula, &formula.whole, cube, levels, &sampled);
        distances.sort_unstable_by(f32::total_cmp);
        Self { region, scale, distances, volume_of_each: Vec3::splat(spacing(levels)).element_product() }
    }

    /// The grid for a voxel of so many metres, if it is expected to take no more than `room` bricks.
    pub fn lattice(&self, metres: f32, room: f32) -> Option<Lattice> {
        let lattice = Lattice::new(self.region, metres / self.scale)?;
        let near = self.distances.partition_point(|&distance| distance < lattice.voxel * LEAF_REACH);
        let leaves = near as f32 * self.volume_of_each / Vec3::splat(lattice.voxel * CELLS as f32).element_product();
        // Every block is under a brick of the coarsest level, which covers 512 of them.
        let coarsest = lattice.blocks.map(|blocks| blocks.div_ceil(8)).element_product();
        (leaves * BRICKS_TO_LEAF + (coarsest as usize + lattice.index_bricks()) as f32 <= room).then_some(lattice)
    }

    /// The finest round voxel from `least` metres up that fits in `room` bricks.
    pub fn workable(&self, least: f32, room: f32) -> Option<f32> {
        let powers = std::iter::successors(Some(1e-4), |power| Some(power * 10.0)).take(10);
        let sizes = powers.flat_map(|power| ROUND_SIZES.map(|size| (size * power) as f32));
        sizes.filter(|&size| size >= least).find(|&size| self.lattice(size, room).is_some())
    }

    /// A voxel, in metres, for a surface with `detail` of so many units.
    pub fn choose(&self, detail: f32, room: f32) -> Option<f32> {
        let wanted = (detail / VOXELS_TO_DETAIL).max(self.region.size().max_element() / CHOSEN_RESOLUTION) * self.scale;
        let [finest, mut voxel] = CHOSEN_VOXELS;
        while voxel > wanted.max(finest) {
            voxel *= 0.5;
        }
        let room = (room * CHOSEN_SHARE).min(CHOSEN_BRICKS);
        self.lattice(voxel, room).map(|_| voxel).or_else(|| self.workable(voxel, room))
    }
}
