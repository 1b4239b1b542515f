//! The world as a union of solids, with its materials, lights and spatial index.
//!
//! There are three kinds of solid, each with its own index. Fixed ones are indexed once, by the boxes that they stay
//! within for all time. Loose ones (doors, foam, fallen pieces) are indexed again whenever one moves. Props (enemies,
//! shots, the weapon in hand) are replaced every frame, and are drawn but not collided with.

mod body;
mod build;
mod craters;
mod crowd;
mod drive;
mod field_contact;
mod fragment;
mod light;
mod loose;
mod material;
mod mesh_contact;
mod mesh_surface;
mod puff;
mod query;
mod solid;
mod support;

pub use body::{Body, Fit};
pub use build::{Object, TooManyCuts};
pub use craters::Seal;
pub use drive::Drive;
pub use field_contact::{Contact, REACH, RayHit};
pub use fragment::Fragment;
pub use light::{Lamp, LampPart, Sky, Spot, Sun, falloff};
pub use material::{Material, Pattern, polish, srgb};
pub use mesh_surface::{FIELD_MARGIN, MeshSurface};
pub use puff::Puff;
pub use query::Filter;
pub use solid::{CUT_DEPTH, Cutter, Hold, Paint, RayVisibility, Role, Solid};

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec3;

use crate::geometry::{Aabb, Boxes, Bvh};
use crate::sdf::MaterialId;
use crate::simd::{Float, Mask};

/// A solid's position in its scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SolidId(pub usize);

/// Equal for a scene and its clones, so that what is kept from frame to frame can tell when it has a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SceneId(u64);

impl SceneId {
    fn fresh() -> Self {
        static BUILT: AtomicU64 = AtomicU64::new(0);
        Self(BUILT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sphere {
    pub center: Vec3,
    pub radius: f32,
}

impl Sphere {
    pub fn round(bounds: Aabb) -> Self {
        Self { center: bounds.center(), radius: bounds.size().length() * 0.5 }
    }
}

/// What the game adds to a scene for one frame.
#[derive(Default)]
pub struct Passing {
    pub solids: Vec<Solid>,
    pub lamps: Vec<Lamp>,
    pub puffs: Vec<Puff>,
}

/// Which of a scene's solids and lamps are meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Everything,
    /// The level's own, without the props.
    Level,
}

#[derive(Clone, Debug)]
pub struct Scene {
    pub id: SceneId,
    pub materials: Vec<Material>,
    pub sun: Sun,
    pub sky: Sky,
    /// The level's own lamps, then those that came with the props.
    lamps: Vec<Lamp>,
    level_lamps: usize,
    lamp_index: Bvh,
    sharp_lamp_index: Bvh,
    pub puffs: Vec<Puff>,
    /// The fixed solids, then the loose ones, which together are the level's, then the props.
    solids: Vec<Solid>,
    fixed_solids: usize,
    level_solids: usize,
    /// For each solid that the level started with.
    groups: Vec<Option<usize>>,
    fixed_index: Bvh,
    loose_index: Bvh,
    prop_index: Bvh,
    animated: Vec<SolidId>,
    craters: Vec<Sphere>,
    /// Where matter has come or gone all at once, oldest first.
    dirty_regions: Vec<Sphere>,
    pub seal: Option<Arc<Seal>>,
    time: f32,
}

impl Scene {
    pub fn time(&self) -> f32 {
        self.time
    }

    /// Moves everything animated to where it is `time` seconds into the level.
    pub fn set_time(&mut self, time: f32) {
        self.time = time;
        for id in &self.animated {
            self.solids[id.0].pose(time);
        }
        self.pose_loose();
    }

    #[inline(always)]
    pub fn solid(&self, id: SolidId) -> &Solid {
        &self.solids[id.0]
    }

    pub fn level_solids(&self) -> &[Solid] {
        &self.solids[..self.level_solids]
    }

    #[inline(always)]
    pub fn material(&self, id: MaterialId) -> &Material {
        &self.materials[usize::from(id.0)]
    }

    pub fn add_material(&mut self, material: Material) -> MaterialId {
        let known = self.materials.iter().position(|other| *other == material);
        MaterialId(known.unwrap_or_else(|| {
            self.materials.push(material);
            self.materials.len() - 1
        }) as u16)
    }

    pub fn lamps(&self) -> &[Lamp] {
        &self.lamps
    }

    /// Replaces the last frame's props, lamps and puffs.
    pub fn set_passing(&mut self, Passing { solids, lamps, puffs }: Passing) {
        self.puffs = puffs;
        self.solids.truncate(self.level_solids);
        self.solids.extend(solids);
        self.prop_index = Bvh::quick(self.solids[self.level_solids..].iter().map(|prop| prop.body.bounds));
        self.lamps.truncate(self.level_lamps);
        self.lamps.extend(lamps);
    }

    /// The indexes of the level's solids, each with the first solid that it holds.
    #[inline(always)]
    fn level_indexes(&self) -> [(&Bvh, usize); 2] {
        [(&self.fixed_index, 0), (&self.loose_index, self.fixed_solids)]
    }

    /// Calls `found` with each of the level's solids whose box passes `test`, whatever its role.
    #[inline(always)]
    pub fn visit_level<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(SolidId, &'a Solid)) {
        for (index, first) in self.level_indexes() {
            index.visit(&test, |item| found(SolidId(first + item), &self.solids[first + item]));
        }
    }

    /// Calls `found` with each solid that is seen, props included, whose box passes `test`.
    #[inline(always)]
    pub fn visit<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(SolidId, &'a Solid)) {
        let [fixed, loose] = self.level_indexes();
        for (index, first) in [fixed, loose, (&self.prop_index, self.level_solids)] {
            index.visit(&test, |item| {
                if self.solids[first + item].role.is_seen() {
                    found(SolidId(first + item), &self.solids[first + item]);
                }
            });
        }
    }

    /// Calls `found` with the level's solids that `cost` less than a limit, cheapest first. It returns the new limit.
    #[inline(always)]
    pub fn search<'a>(
        &'a self,
        mut limit: f32,
        cost: impl Fn(&Boxes) -> Float,
        mut found: impl FnMut(SolidId, &'a Solid) -> f32,
    ) {
        for (index, first) in self.level_indexes() {
            index.search(limit, &cost, |item| {
                limit = found(SolidId(first + item), &self.solids[first + item]);
                limit
            });
        }
    }

    /// Calls `found` with each lamp whose light may reach a box that passes `test`.
    #[inline(always)]
    pub fn visit_lamps<'a>(
        &'a self,
        scope: Scope,
        part: LampPart,
        test: impl Fn(&Boxes) -> Mask,
        mut found: impl FnMut(&'a Lamp),
    ) {
        let index = if part == LampPart::Sharp { &self.sharp_lamp_index } else { &self.lamp_index };
        index.visit(test, |item| found(&self.lamps[item]));
        if scope == Scope::Everything {
            (self.level_lamps..self.lamps.len()).for_each(|item| found(&self.lamps[item]));
        }
    }

    pub fn level_lamps(&self) -> &[Lamp] {
        &self.lamps[..self.level_lamps]
    }

    pub fn props(&self) -> &[Solid] {
        &self.solids[self.level_solids..]
    }

    /// The level's solids that can move. Later ones are only ever added at the end.
    pub fn movable(&self) -> impl Iterator<Item = &Solid> {
        self.animated.iter().map(|id| self.solid(*id)).chain(&self.solids[self.fixed_solids..self.level_solids])
    }

    pub fn dirty_regions(&self) -> &[Sphere] {
        &self.dirty_regions
    }

    /// Oldest first.
    pub fn craters(&self) -> &[Sphere] {
        &self.craters
    }
}

#[cfg(test)]
mod mesh_tests;
#[cfg(test)]
mod tests;
