//! Which solids the merged field holds.

use glam::Vec3;

use crate::geometry::{Aabb, Boxes};
use crate::scene::{Fit, RayVisibility, Scene, Solid, SolidId, Sphere};
use crate::simd::Mask;

/// Rays that scatter from a point gain from the field if it is in the boxes of this many members.
const CROWD: usize = 5;

/// A convex solid is left out, because its hull answers a ray in less time than marching takes. So is a stretched one,
/// whose field understates so much that it would widen its own shadow.
pub fn belongs(solid: &Solid) -> bool {
    let is_marched = solid.body.fit == Fit::Loose && !solid.body.is_stretched;
    is_marched && solid.visibility == RayVisibility::Opaque && solid.role.is_seen() && !solid.is_animated()
}

/// Whether rays from `point` would have to be marched through many solids at once. Elsewhere, hulls skip the empty
/// space for less than the merged field does.
pub fn is_crowded(scene: &Scene, point: Vec3) -> bool {
    let (region, mut count) = (Aabb::ball(point, 0.0), 0);
    scene.visit_level(|boxes| boxes.overlap(&region), |_, solid| count += usize::from(belongs(solid)));
    count >= CROWD
}

pub struct Members {
    /// By the number of each solid, its box, if it is a member.
    places: Vec<Option<Aabb>>,
    /// Holds all that are members or have been.
    pub bounds: Aabb,
}

impl Members {
    pub(super) fn of(scene: &Scene) -> Self {
        let mut members = Self { places: Vec::new(), bounds: Aabb::EMPTY };
        scene.level_solids().iter().enumerate().for_each(|(number, solid)| _ = members.review(SolidId(number), solid));
        members
    }

    #[inline(always)]
    pub fn has(&self, id: SolidId) -> bool {
        self.places.get(id.0).is_some_and(Option::is_some)
    }

    /// Calls `found` with each member whose box passes `test`.
    #[inline(always)]
    pub(super) fn visit<'a>(&self, scene: &'a Scene, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(&'a Solid)) {
        scene.visit_level(test, |id, solid| {
            if self.has(id) {
                found(solid);
            }
        });
    }

    /// Looks again at the solids in the `dirty` regions, and at those that can be set moving. Returns the places where
    /// the field has changed: the regions that touch a member, and the boxes of those that have come or gone.
    pub(super) fn update(&mut self, scene: &Scene, dirty: &[Sphere]) -> Vec<Sphere> {
        let (solids, mut changed) = (scene.level_solids(), Vec::new());
        for &region in dirty {
            let (bounds, mut touches) = (Aabb::ball(region.center, region.radius), false);
            scene.visit_level(
                |boxes| boxes.overlap(&bounds),
                |id, solid| {
                    changed.extend(self.review(id, solid));
                    touches |= self.has(id);
                },
            );
            changed.extend(touches.then_some(region));
        }
        // The loose solids are the last of the level's.
        for (number, solid) in solids.iter().enumerate().skip(solids.len() - scene.movable().count()) {
            changed.extend(self.review(SolidId(number), solid));
        }
        changed
    }

    /// Where the solid was if it has left, and where it is if it has joined. One can take the number of another.
    fn review(&mut self, id: SolidId, solid: &Solid) -> impl Iterator<Item = Sphere> + use<> {
        self.places.resize(self.places.len().max(id.0 + 1), None);
        let place = belongs(solid).then_some(solid.body.bounds);
        self.bounds = self.bounds.union(place.unwrap_or(Aabb::EMPTY));
        let old = std::mem::replace(&mut self.places[id.0], place);
        [old, place].into_iter().flatten().filter(move |_| old != place).map(Sphere::round)
    }
}
