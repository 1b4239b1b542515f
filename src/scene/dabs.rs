//! What one touch of a brush does to a level's solids. It costs the same however many came before it.

use rayon::prelude::*;

use super::breakage::plain_material;
use super::build::solid_of;
use super::carving::carve;
use super::clay::{self, Sense};
use super::solids::Solids;
use super::{Body, Material, Object, Origin, Paint, Solid, SolidId, Sphere, query};
use crate::geometry::Aabb;
use crate::sdf::{MaterialId, Shape, smooth_min};
use crate::simd::Vector;

/// A fillet runs to a copy of the surface that it joins, which is hidden this far behind that. In metres.
const HIDDEN_DEPTH: f32 = 0.03;

/// The solids that are seen and reach into `region`, in the scene's order.
fn solids_in(solids: &Solids, region: Aabb, counts: impl Fn(&Solid) -> bool) -> Vec<SolidId> {
    let mut found = Vec::new();
    solids.visit_level(
        |boxes| boxes.overlap(&region),
        |id, solid| found.extend((solid.role.is_seen() && counts(solid)).then_some(id)),
    );
    found.sort_unstable_by_key(|id| id.0);
    found
}

/// A `tool` with a fillet `blend` wide: to the solids if it is to be added, and to the air if it is to cut.
pub fn filleted(tool: &Shape, blend: f32, sense: Sense, solids: &Solids) -> Shape {
    if blend == 0.0 {
        return tool.clone();
    }
    let region = clay::bounds_of(tool).grown(blend);
    let meshes = solids_in(solids, region, |solid| solid.body.mesh_surface().is_some());
    let depth = HIDDEN_DEPTH + meshes.iter().map(|&id| solids[id].body.voxel * 0.5).fold(0.0, f32::max);
    let sign = if let Sense::Add = sense { 1.0 } else { -1.0 };
    let joined = |points: Vector| {
        let own = tool.distance(points);
        smooth_min(own, query::field(solids, points) * sign + depth, blend).max(own - blend)
    };
    let mut baked = clay::start(region, tool.material);
    clay::work(&mut baked, Sense::Add, &joined, region);
    baked
}

fn work_clay(solid: &mut Solid, sense: Sense, tool: &Shape) {
    clay::work(&mut solid.body.shape, sense, &|points| tool.distance(points), clay::bounds_of(tool));
    solid.body.pose(0.0);
}

pub fn add(tool: &Shape, material: MaterialId, solids: &mut Solids, materials: &[Material]) {
    let region = clay::bounds_of(tool);
    let can_join = |solid: &Solid| solid.origin == Origin::Clay && clay::can_join(&solid.body.shape, region, material);
    let id = solids_in(solids, clay::neighbourhood(region), can_join).first().copied().unwrap_or_else(|| {
        let object = Object { origin: Origin::Clay, ..clay::start(region, material).into() };
        solids.add_loose(solid_of(
            Body::new(object.part.shape.clone(), Vec::new(), 0.0),
            Vec::new(),
            &object,
            materials,
        ))
    });
    work_clay(&mut solids[id], Sense::Add, tool);
    solids.note_growth(Sphere::round(region));
}

/// The material of the faces that a brush cuts in a solid. It looks like the solid's own where it was first cut, but has a
/// number of its own, by which the renderer tells bricks from the solid's exact faces.
fn cut_face_of(solid: &Solid, region: Aabb, materials: &mut Vec<Material>) -> MaterialId {
    let earlier = solid.cutters.iter().filter(|cutter| cutter.is_carving()).find_map(|cutter| cutter.lining);
    earlier.unwrap_or_else(|| {
        let own = solid.body.shape.material_at(&region.center().into()).lane(0) as usize;
        let look = match solid.paint {
            Paint::Baked => plain_material(solid, region.center(), materials),
            _ => materials[own].clone(),
        };
        let copy = materials.iter().rposition(|other| *other == look).filter(|&place| place != own);
        MaterialId(copy.unwrap_or_else(|| {
            materials.push(look);
            materials.len() - 1
        }) as u16)
    })
}

/// Cuts every solid but liquids, indestructible or not.
pub fn subtract(tool: &Shape, solids: &mut Solids, materials: &mut Vec<Material>) {
    let region = clay::bounds_of(tool);
    let ball = Sphere::round(region);
    let is_cut = |solid: &Solid| {
        (solid.origin == Origin::Clay || !materials[usize::from(solid.body.shape.material.0)].is_liquid)
            && solid.distance_near(ball.center.into(), &region).lane(0) < ball.radius
    };
    let touched = solids_in(solids, region, is_cut);
    let lining = |solid: &Solid, materials: &mut _| {
        (solid.origin != Origin::Clay).then(|| cut_face_of(solid, region, materials))
    };
    let jobs = Vec::from_iter(solids.each_mut(&touched).map(|solid| (lining(solid, materials), solid)));
    jobs.into_par_iter().for_each(|(lining, solid)| match lining {
        Some(lining) => _ = carve(solid, tool, lining, 0.0),
        None => work_clay(solid, Sense::Cut, tool),
    });
    solids.mark_dirty(ball);
}

/// The memory that clay and carvings take, in bricks.
pub fn room_of(solids: &Solids) -> usize {
    let of_solid = |solid: &Solid| {
        solid.cutters.iter().map(|it| &it.body).chain([&solid.body]).map(|it| clay::room_of(&it.shape)).sum::<usize>()
    };
    solids.level().iter().map(of_solid).sum()
}
