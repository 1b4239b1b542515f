//! Turns a level's objects into solids.
//!
//! Groups with sharp joins are taken apart, so that each part has its own tight bounds and short list of cutters.
//! Only blends, intersections and modified groups stay whole as trees.

use glam::Vec3;

use super::fittings::can_be_fitted;
use super::solids::Solids;
use super::{Body, Cutter, Drive, Material, Origin, Paint, RayVisibility, Role, Solid, Support, Surface};
use crate::geometry::{Aabb, Bvh};
use crate::sdf::{Form, MaterialId, Operator, Part, Placement, Primitive, Shape};
use crate::simd::Vector;

/// The most pairs of a solid and a cutter that overlaps it.
const MAX_CUTS: usize = 500_000;

/// A top-level part of the level, which has no blend.
#[derive(Clone, Debug)]
pub struct Object {
    pub part: Part,
    pub role: Role,
    /// The group of solids that it belongs to, if the game is to move or remove it. See [`super::Scene::group`].
    pub group: Option<usize>,
    pub is_driven: bool,
    pub casts_shadows: bool,
    /// See [`Solid::surface`].
    pub surface: Option<Surface>,
    pub origin: Origin,
}

impl From<Part> for Object {
    fn from(part: Part) -> Self {
        Self {
            part,
            role: Role::Normal,
            group: None,
            is_driven: false,
            casts_shadows: true,
            surface: None,
            origin: Origin::Play,
        }
    }
}

impl From<Shape> for Object {
    fn from(shape: Shape) -> Self {
        Part::added(shape, 0.0).into()
    }
}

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
    /// Their cutters apply to the bodies from `first` on.
    fn add_parts(&mut self, parts: &[Part], ancestors: &[Placement], first: usize) {
        for part in parts {
            if part.operator == Operator::Subtract {
                self.add_cut(&part.shape, ancestors, first);
            } else if let Some(inner) = part.shape.sharp_parts(|operator| operator != Operator::Intersect) {
                self.add_parts(inner, &[ancestors, &[part.shape.placement]].concat(), self.bodies.len());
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

/// Moves faces of a box or cylinder cutter outwards. `spare` gets the face's outward normal and a function that gives
/// the corners of the slab of some thickness beyond it, and says how many metres are safe.
fn lengthen(cutter: &mut Body, spare: impl Fn(Vec3, &dyn Fn(f32) -> Vector) -> f32) {
    let frame = *cutter.shape.frame();
    let is_simple = !cutter.is_animated() && cutter.shape.is_plain() && cutter.shape.round == 0.0;
    let Form::Primitive(primitive) = &mut cutter.shape.form else { return };
    let axes = match primitive {
        Primitive::Box(_) if is_simple => 0..3,
        Primitive::Cylinder { .. } if is_simple => 1..2,
        _ => return,
    };
    for (axis, side) in axes.flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let bounds = Aabb::from_support(|direction| primitive.hull().support(direction));
        let (row, face) = (frame.to_local.row(axis), if side < 0.0 { bounds.min[axis] } else { bounds.max[axis] });
        let moved = |metres: f32| face + side * metres * row.length();
        let slab = |metres: f32| {
            let mut slab = bounds;
            (slab.min[axis], slab.max[axis]) = (face, moved(metres));
            Vector::from_fn(|corner| frame.world_point(slab.corner(corner)))
        };
        let moved = moved(spare(row.normalize() * side, &slab));
        match primitive {
            Primitive::Box(bounds) => (if side < 0.0 { &mut bounds.min } else { &mut bounds.max })[axis] = moved,
            Primitive::Cylinder { bottom, top, .. } => *if side < 0.0 { bottom } else { top } = moved,
            _ => {}
        }
    }
    cutter.pose(0.0);
}

/// Runs each cutter on through every face that opens into air: out of the solid, into its hollow, or into another
/// cutter. The holes are the same, but the field no longer feels those faces as films that would darken a doorway
/// and slow every ray through it.
fn run_through(cutters: &mut [Cutter], solid: &Body) {
    const FLUSH: f32 = 1e-4;
    const MAX_COMPARED: usize = 256;
    if solid.is_animated() {
        return;
    }
    let is_room = |body: &&Body| body.is_convex && !body.is_animated() && cutters.len() <= MAX_COMPARED;
    let rooms: Vec<Body> = cutters.iter().map(|cutter| &cutter.body).filter(is_room).cloned().collect();
    let hollow = solid.shape.hollow();
    for cutter in cutters {
        let near = cutter.body.bounds.grown(FLUSH);
        let voids = rooms.iter().filter(|room| room.bounds.overlaps(&near)).map(|room| &room.shape).chain(&hollow);
        lengthen(&mut cutter.body, |normal, slab| {
            if solid.support(normal) <= slab(0.0).lane(0).dot(normal) + FLUSH {
                return 1.0;
            }
            // A convex void that holds the corners holds it all.
            let is_air = |metres: &f32| voids.clone().any(|void| void.distance(slab(*metres)).le(FLUSH).all());
            [0.6, 0.25, 0.1].into_iter().find(is_air).unwrap_or(0.0)
        });
    }
}

/// Whether two still bodies share any volume, as far as the cutter's own axes can tell.
fn may_cut(cutter: &Body, solid: &Body) -> bool {
    /// Bodies that share less than this only touch, in metres.
    const LEAST_OVERLAP: f32 = 1e-5;
    let axes = (0..3).map(|axis| cutter.frame.to_local.row(axis).normalize()).chain(Vec3::AXES);
    let overlap = |direction: Vec3| cutter.support(direction) + solid.support(-direction) > LEAST_OVERLAP;
    cutter.is_animated() || solid.is_animated() || axes.into_iter().all(|axis| overlap(axis) && overlap(-axis))
}

/// One of the solids that an object, its `owner`, comes apart into.
pub fn solid_of(body: Body, mut cutters: Vec<Cutter>, owner: &Object, materials: &[Material]) -> Solid {
    run_through(&mut cutters, &body);
    // A glowing shape usually houses a lamp, which it must not black out.
    let material = &materials[usize::from(body.shape.material.0)];
    let visibility = match material {
        _ if material.opacity < 1.0 || body.is_clear_mesh() => RayVisibility::Transparent,
        _ if material.glow > 0.0 || material.is_liquid || !owner.casts_shadows => RayVisibility::Shadowless,
        _ => RayVisibility::Opaque,
    };
    // An image that was laid along the world's axes would be smeared across the faces of a turned shape.
    let is_askew = material.texture.is_some() && !body.shape.frame().is_axis_aligned();
    let mut solid = Solid::new(body, cutters, visibility);
    if is_askew && solid.paint == Paint::World {
        solid.paint = Paint::Attached;
    }
    (solid.surface, solid.origin) = (owner.surface, owner.origin);
    solid.role = Role::of(owner.role.is_seen(), owner.role.collides() && !material.is_liquid);
    let is_protected = solid.body.shape.any_material(|id| materials[usize::from(id.0)].indestructible);
    if owner.is_driven || solid.is_endless() || is_protected || solid.is_animated() {
        solid.support = Support::Anchored;
    }
    if owner.role == Role::Decoration && !owner.is_driven && !material.is_liquid && can_be_fitted(&solid) {
        solid.support = Support::Fitted;
    }
    if owner.is_driven {
        solid.set_drive(Drive::resting(solid.body.bounds.center()));
    }
    solid
}

/// `materials[0]` is for objects that name none.
pub fn solids_of(objects: &[Object], materials: &[Material]) -> Result<Solids, TooManyCuts> {
    let (mut flattened, mut owners) = (Flattened::default(), Vec::new());
    for object in objects {
        flattened.add_parts(std::slice::from_ref(&object.part), &[], 0);
        owners.resize(flattened.bodies.len(), object);
    }
    let Flattened { bodies, cuts } = flattened;
    let index = Bvh::new(bodies.iter().map(Body::envelope));

    let mut cutters = vec![Vec::new(); bodies.len()];
    let mut pairs = 0;
    for cut in &cuts {
        let region = cut.body.envelope();
        let lining = Some(cut.body.shape.material).filter(|&material| material != MaterialId::default());
        index.visit(
            |boxes| boxes.overlap(&region),
            |item| {
                if cut.targets.contains(&item) && may_cut(&cut.body, &bodies[item]) {
                    cutters[item].push(Cutter { body: cut.body.clone(), lining });
                    pairs += cut.body.leaves as usize;
                }
            },
        );
        if pairs > MAX_CUTS {
            return Err(TooManyCuts);
        }
    }

    let solid = |((body, cutters), owner): (_, &Object)| (solid_of(body, cutters, owner, materials), owner.group);
    Ok(Solids::new(bodies.into_iter().zip(cutters).zip(owners).map(solid).collect(), index))
}
