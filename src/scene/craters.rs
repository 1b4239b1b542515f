//! Blows craters in the level, and keeps the memory that they take within a limit.

use std::sync::Arc;

use glam::Vec3;
use rayon::prelude::*;

use super::breakage::lining_of;
use super::carving::{bounds_in, carve};
use super::solids::Solids;
use super::{Aftermath, Material, Solid, SolidId, Sphere, Substance, Support};
use crate::geometry::Frame;
use crate::sdf::Shape;
use crate::simd::Vector;
use crate::triangles::{Sides, TreeTriangle, TriangleTree};

/// All the carvings of a level take at most this many bricks, which is 128 MB.
const MOST_ROOM: usize = 1 << 18;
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

#[derive(Clone, Debug)]
pub struct Craters {
    /// Oldest first.
    pub blown: Vec<Sphere>,
    pub seal: Option<Arc<Seal>>,
    /// That of the newest, until it has been asked for.
    pub aftermath: Option<Aftermath>,
    /// The most memory that the carvings may take, in bricks.
    pub room: usize,
}

impl Default for Craters {
    fn default() -> Self {
        Self { blown: Vec::new(), seal: None, aftermath: None, room: MOST_ROOM }
    }
}

impl Craters {
    /// Cuts every destructible solid within a ball, and says whether that took anything. `tool` gives what is taken of each
    /// substance, in the ball that the seal allows. The linings that it leaves are added to `materials`.
    pub fn blow(
        &mut self,
        wanted: Sphere,
        tool: &(dyn Fn(Sphere, Substance) -> Shape + Sync),
        solids: &mut Solids,
        materials: &mut Vec<Material>,
    ) -> bool {
        let crater @ Sphere { center, radius } = self.seal.as_ref().map_or(wanted, |seal| seal.restrain(wanted));
        let usual = tool(crater, Substance::Stone);
        let (region, mut touched) = (bounds_in(&usual, &Frame::IDENTITY), Vec::new());
        solids.visit_level(
            |boxes| boxes.overlap(&region),
            |id, solid| {
                let is_cut = solid.is_destructible(materials)
                    && solid.distance_near(center.into(), &region).lane(0).max(0.0) < radius;
                touched.extend(is_cut.then_some(id));
            },
        );
        if touched.is_empty() {
            return false;
        }
        let (aftermath, time) = (Aftermath::before_crater(solids, region), solids.time());
        let is_swallowed = |id: &mut SolidId| {
            let Solid { body, support, .. } = &solids[*id];
            *support == Support::Resting && usual.distance(Vector::from_fn(|at| body.bounds.corner(at))).lt(0.0).all()
        };
        let swallowed = Vec::from_iter(touched.extract_if(.., is_swallowed));
        swallowed.iter().for_each(|&id| solids.remove(id));
        let jobs = Vec::from_iter(solids.each_mut(&touched).map(|solid| (lining_of(solid, center, materials), solid)));
        let cut = jobs.into_par_iter().map(|(lining, solid)| {
            usize::from(carve(solid, &tool(crater, materials[usize::from(lining.0)].substance), lining, time))
        });
        let has_cut = cut.sum::<usize>() + swallowed.len() > 0;
        if has_cut {
            self.blown.push(crater);
            self.aftermath = Some(aftermath);
            solids.mark_dirty(crater);
            self.heal_farthest(center, solids, materials);
        }
        has_cut
    }

    /// While the carvings take too much memory, undoes the one that is farthest from `center`. Those that the level was
    /// sculpted with do not count.
    fn heal_farthest(&self, center: Vec3, solids: &mut Solids, materials: &[Material]) {
        struct Carving {
            solid: SolidId,
            place: usize,
            room: usize,
            distance: f32,
        }
        loop {
            let of_solid = |(id, solid): (usize, &Solid)| {
                Vec::from_iter(solid.cutters.iter().enumerate().filter_map(|(place, cutter)| {
                    let is_damage = cutter.lining.is_none_or(|id| materials[usize::from(id.0)].is_lining);
                    let room = cutter.body.shape.live_volume().filter(|_| is_damage)?.volume.room();
                    Some(Carving { solid: SolidId(id), place, room, distance: cutter.body.bounds.distance(center) })
                }))
            };
            let carvings = Vec::from_iter(solids.level().iter().enumerate().flat_map(of_solid));
            let is_full = carvings.iter().map(|carving| carving.room).sum::<usize>() > self.room;
            let farthest = carvings.iter().max_by(|a, b| a.distance.total_cmp(&b.distance));
            let Some(farthest) = farthest.filter(|farthest| is_full && farthest.distance > 0.0) else { return };
            let solid = &mut solids[farthest.solid];
            let healed = solid.take_cutter(farthest.place);
            // One that only carries the distance would go on cutting what has come back.
            solid.cutters.retain(|cutter| cutter.lining.is_some() || !cutter.is_carving());
            solid.index_cutters();
            solids.mark_dirty(Sphere::round(healed.body.bounds));
        }
    }
}
