//! Cuts balls out of the level.

use std::sync::Arc;

use glam::Vec3;

use super::material::intern;
use super::solids::Solids;
use super::{Material, Sphere};
use crate::geometry::Aabb;
use crate::sdf::MaterialId;
use crate::simd::Vector;
use crate::triangles::{Sides, TreeTriangle, TriangleTree};

/// A crater that would take less than this from a solid leaves it alone, in metres. So explosions in one place soon stop
/// adding cutters.
const LEAST_BITE: f32 = 0.04;
/// What is left of a sealed level's outer wall, in metres.
const SEAL_THICKNESS: f32 = 0.08;
/// A seal's triangles that are smaller than this have no normal to speak of, in square metres.
const LEAST_AREA: f32 = 5e-7;

/// The outer skin of a level that has nothing beyond it. No crater breaks it.
pub struct Seal(TriangleTree);

impl std::fmt::Debug for Seal {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Seal({} leaves)", self.0.leaves.len())
    }
}

impl Seal {
    pub fn new(triangles: impl Iterator<Item = [Vec3; 3]>) -> Self {
        let sheet = |corners| TreeTriangle { corners, sides: Sides::Sheet, material: 0, has_holes: false };
        let has_area = |[a, b, c]: &[Vec3; 3]| (b - a).cross(c - a).length() > 2.0 * LEAST_AREA;
        Self(TriangleTree::new(&Vec::from_iter(triangles.filter(has_area).map(sheet))).0)
    }

    /// From its nearest point, if that is within `reach`.
    fn offset(&self, point: Vec3, mut reach: f32) -> Option<Vec3> {
        let (mut best, point) = (None, Vector::from(point));
        self.0.index.search(
            reach,
            |boxes| boxes.distance_squared(point).sqrt(),
            |item| {
                let leaf = &self.0.leaves[item];
                let offsets = leaf.packet.offsets(&leaf.packet.normals(), point);
                for offset in leaf.used().lanes().map(|lane| offsets.lane(lane)) {
                    if offset.length() < reach {
                        (best, reach) = (Some(offset), offset.length());
                    }
                }
                reach
            },
        );
        best
    }

    /// Backs a crater away from the skin, and shrinks it where there is no room for that.
    fn restrain(&self, Sphere { mut center, radius }: Sphere) -> Sphere {
        /// One for each wall of a corner.
        const ROUNDS: u32 = 3;
        let reach = radius + SEAL_THICKNESS;
        for _ in 0..ROUNDS {
            let Some(offset) = self.offset(center, reach) else { break };
            // A step that is shorter than the room beyond it cannot cross the skin.
            let ahead = center + offset.normalize_or_zero() * (reach - offset.length());
            let room = self.offset(ahead, reach).map_or(reach, Vec3::length);
            center = if room + offset.length() > ahead.distance(center) { ahead } else { center };
        }
        Sphere { center, radius: self.offset(center, reach).map_or(reach, Vec3::length) - SEAL_THICKNESS }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Craters {
    /// Oldest first.
    pub blown: Vec<Sphere>,
    pub seal: Option<Arc<Seal>>,
}

impl Craters {
    /// Cuts a ball out of every destructible solid that it touches, and says whether there were any. The scorched
    /// linings that it leaves are added to `materials`.
    pub fn blow(&mut self, wanted: Sphere, solids: &mut Solids, materials: &mut Vec<Material>) -> bool {
        let crater @ Sphere { center, radius } = self.seal.as_ref().map_or(wanted, |seal| seal.restrain(wanted));
        let (region, mut touched) = (Aabb::ball(center, radius), Vec::new());
        let is_protected = |id: MaterialId| {
            let material = &materials[usize::from(id.0)];
            material.indestructible || material.is_liquid
        };
        solids.visit_level(
            |boxes| boxes.overlap(&region),
            |id, solid| {
                let is_cut = solid.role.is_seen()
                    && !solid.body.shape.any_material(is_protected)
                    && solid.distance_near(center.into(), &region).lane(0).max(0.0) < radius - LEAST_BITE;
                touched.extend(is_cut.then_some(id));
            },
        );
        if touched.is_empty() {
            return false;
        }
        let time = solids.time();
        for id in touched {
            let scorched = materials[usize::from(solids[id].body.shape.material.0)].scorched();
            solids[id].add_crater(center, radius, intern(materials, scorched), self.blown.len() as u32, time);
        }
        self.blown.push(crater);
        solids.mark_dirty(crater);
        true
    }
}
