//! Turns a level's objects into solids.
//!
//! Groups with sharp joins are taken apart, so that each part has its own tight bounds and short list of cutters.
//! Only blends, intersections and modified groups stay whole as trees.

use glam::Vec3;

use super::{Body, Cutter, Lamp, Material, Presence, Scene, Sky, Solid, SolidId, Sun};
use crate::geometry::Bvh;
use crate::sdf::{Form, MaterialId, Operator, Part, Placement, Primitive, Shape};

/// The most pairs of a solid and a cutter that overlaps it.
const MAX_CUTS: usize = 500_000;

/// A top-level object is a part of the level, with no blend.
pub type Object = Part;

#[derive(Debug, thiserror::Error)]
#[error("subtracted objects overlap other objects more than {MAX_CUTS} times, which is the limit")]
pub struct TooManyCuts;

/// A cutter with the solids it applies to: those of its group that came before it.
struct Cut {
    body: Body,
    targets: std::ops::Range<usize>,
}

#[derive(Default)]
struct Flattened {
    bodies: Vec<Body>,
    cuts: Vec<Cut>,
}

impl Flattened {
    fn add_parts(&mut self, parts: &[Part], ancestors: &[Placement]) {
        let first = self.bodies.len();
        for part in parts {
            if part.operator == Operator::Subtract {
                self.add_cut(&part.shape, ancestors, first);
            } else if let Some(inner) = part.shape.sharp_parts(|operator| operator != Operator::Intersect) {
                self.add_parts(inner, &[ancestors, &[part.shape.placement]].concat());
            } else {
                self.bodies.push(Body::new(part.shape.clone(), ancestors.to_vec(), 0.0));
            }
        }
    }

    fn add_cut(&mut self, shape: &Shape, ancestors: &[Placement], first: usize) {
        if let Some(inner) = shape.sharp_parts(|operator| operator == Operator::Add) {
            let ancestors = [ancestors, &[shape.placement]].concat();
            inner.iter().for_each(|part| self.add_cut(&part.shape, &ancestors, first));
        } else {
            let body = Body::new(shape.clone(), ancestors.to_vec(), 0.0);
            self.cuts.push(Cut { body, targets: first..self.bodies.len() });
        }
    }
}

/// Lengthens a box or cylinder cutter through each face that lies outside `solid`. The hole is the same, but the
/// field in its mouth no longer feels the cutter's end as a film that would darken it and slow every ray.
fn run_through(cutter: &Body, solid: &Body) -> Body {
    const EXTRA_METRES: f32 = 1.0;
    let mut cutter = cutter.clone();
    if cutter.is_animated() || solid.is_animated() || !cutter.shape.is_plain() {
        return cutter;
    }
    let frame = *cutter.shape.frame();
    let extend = |face: &mut f32, axis: usize, side: f32| {
        let normal = frame.to_local.row(axis) * side;
        let per_metre = normal.length();
        let solid_end = solid.support(normal / per_metre) * per_metre - normal.dot(frame.origin);
        if solid_end <= *face * side + 1e-4 * per_metre {
            *face += side * EXTRA_METRES * per_metre;
        }
    };
    match &mut cutter.shape.form {
        Form::Primitive(Primitive::Box(bounds)) => (0..3).for_each(|axis| {
            extend(&mut bounds.min[axis], axis, -1.0);
            extend(&mut bounds.max[axis], axis, 1.0);
        }),
        Form::Primitive(Primitive::Cylinder { bottom, top, .. }) => {
            extend(bottom, 1, -1.0);
            extend(top, 1, 1.0);
        }
        _ => {}
    }
    cutter.pose(0.0);
    cutter
}

/// Whether two still bodies share any volume, as far as the cutter's own axes can tell.
fn may_cut(cutter: &Body, solid: &Body) -> bool {
    let axes = (0..3).map(|axis| cutter.frame.to_local.row(axis).normalize()).chain(Vec3::AXES);
    let overlap = |direction: Vec3| cutter.support(direction) + solid.support(-direction) > 1e-5;
    cutter.is_animated() || solid.is_animated() || axes.into_iter().all(|axis| overlap(axis) && overlap(-axis))
}

impl Scene {
    /// `materials[0]` is for objects that name none.
    pub fn new(objects: &[Object], materials: Vec<Material>, lamps: Vec<Lamp>) -> Result<Self, TooManyCuts> {
        let mut flattened = Flattened::default();
        flattened.add_parts(objects, &[]);
        let Flattened { bodies, cuts } = flattened;
        let level_index = Bvh::new(bodies.iter().map(Body::envelope));

        let mut cutters = vec![Vec::new(); bodies.len()];
        let mut pairs = 0;
        for cut in &cuts {
            let region = cut.body.envelope();
            let lining = Some(cut.body.shape.material).filter(|&material| material != MaterialId::default());
            level_index.visit(
                |boxes| boxes.overlap(&region),
                |item| {
                    if cut.targets.contains(&item) && may_cut(&cut.body, &bodies[item]) {
                        cutters[item].push(Cutter { body: run_through(&cut.body, &bodies[item]), lining });
                        pairs += cut.body.leaves as usize;
                    }
                },
            );
            if pairs > MAX_CUTS {
                return Err(TooManyCuts);
            }
        }

        let solid = |(body, cutters): (Body, Vec<Cutter>)| {
            // A glowing shape usually houses a lamp, which it must not black out.
            let glows = materials[usize::from(body.shape.material.0)].glow > 0.0;
            Solid::new(body, cutters, if glows { Presence::Shadowless } else { Presence::Full })
        };
        let solids: Vec<Solid> = bodies.into_iter().zip(cutters).map(solid).collect();
        Ok(Self {
            materials,
            sun: Sun::default(),
            sky: Sky::default(),
            level_lamps: lamps.len(),
            lamps,
            level_solids: solids.len(),
            animated: (0..solids.len()).filter(|&i| solids[i].is_animated()).map(SolidId).collect(),
            solids,
            level_index,
            prop_index: Bvh::default(),
            craters: 0,
            time: 0.0,
        })
    }
}
