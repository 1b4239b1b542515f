//! The world as a union of solids, with its materials, lights and spatial index.
//!
//! Level solids are indexed once, by the boxes they stay within for all time, so animation never rebuilds the
//! index. Props (enemies, shots, the weapon in hand) are replaced every frame and are drawn but not collided with.

mod body;
mod build;
mod field_contact;
mod light;
mod material;
mod mesh_contact;
mod mesh_surface;
mod query;
mod solid;

pub use body::{Body, Fit};
pub use build::Object;
pub use field_contact::{Contact, REACH};
pub use light::{Lamp, Sky, Spot, Sun};
pub use material::{Material, Pattern, srgb};
pub use mesh_surface::{FIELD_MARGIN, MeshSurface};
pub use solid::{CUT_DEPTH, Cutter, Paint, Presence, Solid};

use glam::Vec3;

use crate::geometry::{Aabb, Boxes, Bvh};
use crate::sdf::MaterialId;
use crate::simd::Mask;

/// Past this many craters, explosions still do damage but cut nothing: refilling an old hole could bury someone.
pub const MAX_CRATERS: usize = 512;

/// A solid's position in its scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SolidId(pub usize);

#[derive(Clone, Debug)]
pub struct Scene {
    pub materials: Vec<Material>,
    pub sun: Sun,
    pub sky: Sky,
    /// The level's own lamps, then those that came with the props.
    lamps: Vec<Lamp>,
    level_lamps: usize,
    /// The level's own solids, then the props.
    solids: Vec<Solid>,
    level_solids: usize,
    level_index: Bvh,
    prop_index: Bvh,
    animated: Vec<SolidId>,
    craters: usize,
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

    /// Replaces the last frame's props and the lamps that they carried.
    pub fn set_props(&mut self, props: impl IntoIterator<Item = Solid>, lamps: impl IntoIterator<Item = Lamp>) {
        self.solids.truncate(self.level_solids);
        self.solids.extend(props);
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

    pub fn craters(&self) -> usize {
        self.craters
    }

    /// Cuts a ball out of every destructible level solid that it touches.
    pub fn add_crater(&mut self, center: Vec3, radius: f32) {
        if self.craters == MAX_CRATERS {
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
        self.craters += usize::from(!touched.is_empty());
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
