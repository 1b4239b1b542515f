//! The world as a union of solids, with its materials, lights and spatial index.
//!
//! Level solids are indexed once, by the boxes they stay within for all time, so animation never rebuilds the
//! index. Props (enemies, shots, the weapon in hand) are replaced every frame and are drawn but not collided with.

mod body;
mod build;
mod crowd;
mod field_contact;
mod light;
mod material;
mod mesh_contact;
mod mesh_surface;
mod puff;
mod query;
mod solid;

pub use body::{Body, Fit};
pub use build::Object;
pub use field_contact::{Contact, REACH};
pub use light::{Lamp, LampPart, Sky, Spot, Sun, falloff};
pub use material::{Material, Pattern, srgb};
pub use mesh_surface::{FIELD_MARGIN, MeshSurface};
pub use puff::Puff;
pub use solid::{CUT_DEPTH, Cutter, Paint, Presence, Solid};

use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec3;

use crate::geometry::{Aabb, Boxes, Bvh};
use crate::sdf::MaterialId;
use crate::simd::{Float, Mask};

/// Past this many craters, explosions still do damage but cut nothing: refilling an old hole could bury someone.
pub const MAX_CRATERS: usize = 512;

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
    /// The level's own solids, then the props.
    solids: Vec<Solid>,
    level_solids: usize,
    level_index: Bvh,
    prop_index: Bvh,
    animated: Vec<SolidId>,
    craters: Vec<Sphere>,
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

    /// Calls `found` with each solid, props included, whose box passes `test`.
    #[inline(always)]
    pub fn visit<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(SolidId, &'a Solid)) {
        for (index, first) in [(&self.level_index, 0), (&self.prop_index, self.level_solids)] {
            index.visit(&test, |item| found(SolidId(first + item), &self.solids[first + item]));
        }
    }

    /// Calls `found` with the level's solids that `cost` less than a limit, cheapest first. It returns the new limit.
    #[inline(always)]
    pub fn search<'a>(
        &'a self,
        limit: f32,
        cost: impl Fn(&Boxes) -> Float,
        mut found: impl FnMut(SolidId, &'a Solid) -> f32,
    ) {
        self.level_index.search(limit, cost, |item| found(SolidId(item), &self.solids[item]));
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

    pub fn animated(&self) -> &[SolidId] {
        &self.animated
    }

    /// Oldest first.
    pub fn craters(&self) -> &[Sphere] {
        &self.craters
    }

    /// Cuts a ball out of every destructible level solid that it touches.
    pub fn add_crater(&mut self, center: Vec3, radius: f32) {
        if self.craters.len() == MAX_CRATERS {
            return;
        }
        let region = Aabb::ball(center, radius);
        let mut touched = Vec::new();
        self.level_index.visit(|boxes| boxes.overlap(&region), |item| touched.push(item));
        touched.retain(|&item| {
            let solid = &self.solids[item];
            let is_protected = solid.body.shape.any_material(|material| self.material(material).indestructible);
            !is_protected && solid.distance_near(center.into(), &region).lane(0) < radius
        });
        self.craters.extend((!touched.is_empty()).then_some(Sphere { center, radius }));
        for item in touched {
            let lining = self.add_material(self.material(self.solids[item].body.shape.material).scorched());
            self.solids[item].add_crater(center, radius, lining, self.time);
        }
    }
}

#[cfg(test)]
mod mesh_tests;
#[cfg(test)]
mod tests;
