//! Where two editions of a level differ, so that the light in the rest of it can be kept.

use rustc_hash::FxHashSet;

use super::{Lamp, Material, Solid, Sphere};
use crate::geometry::Aabb;

/// A solid or a lamp, as far as light can tell.
pub struct Trace {
    bounds: Aabb,
    looks: [f32; 3],
}

impl Trace {
    pub fn of_solid(solid: &Solid, materials: &[Material]) -> impl Iterator<Item = Self> {
        let looks = materials[usize::from(solid.body.shape.material.0)].mean_albedo().to_array();
        let cuts = solid.cutters.iter().filter(|cutter| !cutter.is_carving()).map(|cutter| &cutter.body);
        cuts.chain([&solid.body]).map(move |body| Self { bounds: body.envelope(), looks })
    }

    pub fn of_lamp(lamp: &Lamp) -> Self {
        Self { bounds: Aabb::ball(lamp.position, lamp.range), looks: lamp.color.to_array() }
    }

    fn key(&self) -> [[u32; 3]; 3] {
        [self.bounds.min.to_array(), self.bounds.max.to_array(), self.looks].map(|three| three.map(f32::to_bits))
    }
}

/// The places of those that only one side has.
pub fn between(sides: [Vec<Trace>; 2]) -> Vec<Sphere> {
    let keys = sides.each_ref().map(|side| FxHashSet::from_iter(side.iter().map(Trace::key)));
    let is_shared = |trace: &&Trace| keys.iter().all(|keys| keys.contains(&trace.key()));
    sides.iter().flatten().filter(|trace| !is_shared(trace)).map(|trace| Sphere::round(trace.bounds)).collect()
}
