//! The convex space round a point that no wall crosses. Light that was worked out at the point is used only within it,
//! which is what keeps it from leaking into the next room.

use glam::{Vec3, Vec4};

use crate::sdf::WORLD_RADIUS;
use crate::simd::{Float, LANES, Vector, packets, transpose};

const MAX_WALLS: usize = 6;
/// What is up to this far behind a wall's plane is still in the free space, in metres. A wall that is thicker than this
/// lets nothing through.
pub const WALL_SLACK: f32 = 0.12;

/// Where a ray from the point met a surface.
#[derive(Clone, Copy)]
pub struct Wall {
    pub point: Vec3,
    /// Of unit length, towards the free space.
    pub normal: Vec3,
    /// How far behind it the free space may go on.
    pub sunk: f32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Walls {
    All,
    /// Leaves out the sides of pillars, crates and the like, whose planes cut off much that is in plain sight.
    Firm,
}

#[derive(Clone, Copy, Default)]
pub struct FreeSpace {
    count: u32,
    /// The first so many are firm: there is no way round them near by.
    firm_count: u32,
    /// Each gives the depth behind a wall as `plane . (point, 1)`.
    planes: [Vec4; MAX_WALLS],
}

impl FreeSpace {
    /// Takes the nearest of the `walls`, then the nearest that is still in the free space, and so on. Those within `rough`
    /// of a plane are bumps on the same wall.
    pub fn round(center: Vec3, walls: &mut [Wall], rough: f32) -> Self {
        walls.sort_unstable_by_key(|wall| wall.point.distance_squared(center).to_bits());
        let mut free_space = Self::default();
        for wall in walls {
            let is_known = |plane: &Vec4| {
                let depth = plane.dot(wall.point.extend(1.0)) + wall.sunk;
                depth > if plane.truncate().dot(wall.normal) < -0.7 { -rough } else { 0.0 }
            };
            if free_space.walls().len() < MAX_WALLS && !free_space.walls().iter().any(is_known) {
                free_space.planes[free_space.count as usize] =
                    (-wall.normal).extend(wall.normal.dot(wall.point) - wall.sunk);
                free_space.count += 1;
            }
        }
        free_space
    }

    /// Finds which walls are firm, from the `ends` of rays that stop at surfaces or at the edge of the place.
    pub fn test_walls(&mut self, ends: &[Vec3], rough: f32) {
        /// A wall is firm if there are this many rays that end on it for each that gets past.
        const FIRM: usize = 8;
        let is_firm = |plane: &Vec4| {
            let beyond = |depth: f32| ends.iter().filter(|end| plane.dot(end.extend(1.0)) > depth).count();
            beyond(rough) * FIRM <= beyond(-rough)
        };
        let walls = &mut self.planes[..self.count as usize];
        walls.sort_by_cached_key(|plane| !is_firm(plane));
        self.firm_count = walls.partition_point(is_firm) as u32;
    }

    #[inline(always)]
    fn walls(&self) -> &[Vec4] {
        &self.planes[..(self.count as usize).min(MAX_WALLS)]
    }

    /// How far points are behind its walls; negative inside it.
    #[inline(always)]
    pub fn depths(&self, points: &Vector) -> Float {
        let behind = |plane: &Vec4| {
            points.x.fast_mul_add(plane.x, points.y.fast_mul_add(plane.y, points.z.fast_mul_add(plane.z, plane.w)))
        };
        self.walls().iter().fold(Float::splat(-WORLD_RADIUS), |most, plane| most.max(behind(plane)))
    }

    #[inline(always)]
    pub fn depth(&self, point: Vec3) -> f32 {
        self.walls().iter().fold(-WORLD_RADIUS, |most, plane| most.max(plane.dot(point.extend(1.0))))
    }
}

/// Eight spaces, one in each lane.
#[derive(Clone, Copy, Default)]
pub struct FreeSpaces {
    /// The most walls that any has.
    count: usize,
    firm_counts: Float,
    planes: [[Float; 4]; MAX_WALLS],
}

impl FreeSpaces {
    #[inline(always)]
    pub fn load(&mut self, spaces: [&FreeSpace; LANES]) {
        let counts = Float::from_fn(|lane| spaces[lane].count as f32);
        (self.count, self.firm_counts) =
            (counts.greatest() as usize, Float::from_fn(|lane| spaces[lane].firm_count as f32));
        for (pair, planes) in self.planes.as_chunks_mut::<2>().0.iter_mut().enumerate().take(self.count.div_ceil(2)) {
            let [a, b, c, d, e, f, g, h] = transpose(packets!(LANES, |lane| Float::load(
                bytemuck::cast_slice(&spaces[lane].planes),
                pair * LANES
            )));
            let offset = |offset: Float, wall: usize| counts.gt(wall as f32).select(offset, -WORLD_RADIUS);
            *planes = [[a, b, c, offset(d, pair * 2)], [e, f, g, offset(h, pair * 2 + 1)]];
        }
    }

    /// How far a point is behind the walls of each.
    #[inline(always)]
    pub fn depths(&self, point: Vec3, which: Walls) -> Float {
        let mut most = Float::splat(-WORLD_RADIUS);
        for (wall, [x, y, z, offset]) in self.planes.iter().enumerate().take(self.count) {
            let depth = x.fast_mul_add(point.x, y.fast_mul_add(point.y, z.fast_mul_add(point.z, *offset)));
            most = most.max(if which == Walls::All {
                depth
            } else {
                self.firm_counts.gt(wall as f32).select(depth, most)
            });
        }
        most
    }
}
