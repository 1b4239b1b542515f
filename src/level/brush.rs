//! A convex brush as a shape: its box, less what is beyond each of its slanted faces.
//!
//! Boxes and their cutters are hit in closed form, so a brush needs no tracer of its own. Its distance is the greatest
//! of its planes', which is a lower bound near its edges.

use glam::{DVec3, Vec3};

use super::diagnostic::Problem;
use super::table::{COORDINATE, Table, Value};
use crate::geometry::{Aabb, HalfSpace, Polyhedron, Pose};
use crate::sdf::{Form, MaterialId, Operator, Part, Placement, Primitive, Shape};

const MAX_POINTS: usize = 64;

pub fn form(brush: &Polyhedron, material: MaterialId) -> Form {
    let (whole, reach) = (Primitive::Box(brush.bounds), brush.bounds.size().length() + 1.0);
    let beyond = |plane: HalfSpace| {
        let middle = brush.bounds.center().as_dvec3();
        let facing = Pose::looking_along(Vec3::ZERO, -plane.normal.as_vec3());
        let position = (middle - plane.normal * plane.height(middle)).as_vec3();
        let placement = Placement { rotation: Vec3::new(facing.pitch, facing.yaw, 0.0), ..Placement::at(position) };
        let slab = Primitive::Box(Aabb { min: Vec3::new(-reach, -reach, 0.0), max: Vec3::splat(reach) });
        Part {
            shape: Shape::new(Form::Primitive(slab), placement, MaterialId::default()),
            operator: Operator::Subtract,
            blend: 0.0,
        }
    };
    let slanted =
        brush.facets.iter().map(|facet| facet.plane).filter(|plane| plane.normal.abs().max_element() < 1.0 - 1e-9);
    let parts: Vec<Part> = [Part::added(Shape::primitive(whole.clone(), Vec3::ZERO, material), 0.0)]
        .into_iter()
        .chain(slanted.map(beyond))
        .collect();
    if parts.len() == 1 { Form::Primitive(whole) } else { Form::Group(parts) }
}

pub fn read(table: &Table) -> Result<Polyhedron, Problem> {
    let (list, has_planes) = match (table.get("points"), table.get("planes")) {
        (Some(list), None) | (None, Some(list)) => (list, list.key == "planes"),
        _ => return Err(table.problem("a brush has either `points` or `planes`")),
    };
    if list.list()?.len() > MAX_POINTS {
        return Err(list.problem(format!("a brush has more than {MAX_POINTS} `{}`, which is the limit", list.key)));
    }
    let plane = |plane: Value| {
        let [x, y, z, offset] =
            plane.array("lists of four numbers, [nx, ny, nz, distance]")?.map(|n| n.number(COORDINATE).map(f64::from));
        let normal =
            DVec3::new(x?, y?, z?).try_normalize().ok_or_else(|| plane.problem("a plane's normal cannot be zero"))?;
        Ok(HalfSpace { normal, offset: offset? })
    };
    let brush = match has_planes {
        true => Polyhedron::new(&list.list()?.map(plane).collect::<Result<Vec<_>, Problem>>()?),
        false => Polyhedron::round(
            &list.list()?.map(|point| Ok(point.vector(COORDINATE)?.as_dvec3())).collect::<Result<Vec<_>, Problem>>()?,
        ),
    };
    brush.ok_or_else(|| list.problem(format!("these `{}` enclose no volume, or are open on one side", list.key)))
}
