//! Reads `[[object]]` tables into shape trees.

use glam::Vec3;

use super::diagnostic::{Problem, closest};
use super::looks::{MATERIAL_KEYS, Materials};
use super::meshes::Meshes;
use super::repeat::{mirrors, repeats};
use super::sculptures::{MAX_BLENDED_SHAPES, Sculptures, too_many_blended};
use super::table::{ANGLE, COORDINATE, LENGTH, MARGIN, SHARE, Table, Value};
use super::terrains::{self, Terrains};
use super::wiring::{OBJECT_KEYS, Wiring};
use super::{brush, deforms, surface};
use crate::scene::{Object, Origin};
use crate::sdf::{Cycle, Displacement, Form, MaterialId, Morph, Operator, Part, Placement, Primitive, Shape, Travel};

/// Primitives and meshes in a level, counting every copy.
const MAX_SHAPES: usize = 200_000;
const MAX_NESTING: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plane,
    Box,
    Ellipsoid,
    BoxFrame,
    Sphere,
    Octahedron,
    Cylinder,
    Cone,
    Capsule,
    Torus,
    Mesh,
    Group,
    Morph,
    Brush,
    Terrain,
}

const KINDS: [(&str, Kind); 15] = [
    ("plane", Kind::Plane),
    ("box", Kind::Box),
    ("ellipsoid", Kind::Ellipsoid),
    ("box_frame", Kind::BoxFrame),
    ("sphere", Kind::Sphere),
    ("octahedron", Kind::Octahedron),
    ("cylinder", Kind::Cylinder),
    ("cone", Kind::Cone),
    ("capsule", Kind::Capsule),
    ("torus", Kind::Torus),
    ("mesh", Kind::Mesh),
    ("group", Kind::Group),
    ("morph", Kind::Morph),
    ("brush", Kind::Brush),
    ("terrain", Kind::Terrain),
];

const COMMON_KEYS: [&str; 17] = [
    "shape", "op", "blend", "position", "rotation", "scale", "material", "round", "spin", "move", "shell", "displace",
    "rough", "twist", "bend", "repeat", "mirror",
];

impl Kind {
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Plane => &[],
            Self::Box | Self::Ellipsoid => &["size"],
            Self::BoxFrame => &["size", "thickness"],
            Self::Sphere | Self::Octahedron => &["radius"],
            Self::Cylinder | Self::Cone | Self::Capsule => &["radius", "height"],
            Self::Torus => &["major_radius", "minor_radius"],
            Self::Mesh => &["file", "resolution", "height", "sign"],
            Self::Brush => &["points", "planes"],
            Self::Terrain => &terrains::KEYS,
            Self::Group => &["parts", "voxel"],
            Self::Morph => &["from", "to", "amount", "period", "phase"],
        }
    }

    /// Reads the `shape` key, and checks the other keys against it.
    fn of(table: &Table, depth: usize) -> Result<Self, Problem> {
        let object_keys = || OBJECT_KEYS.iter().chain(&[surface::KEY]);
        if let Some(value) = object_keys().find_map(|key| table.get(key)).filter(|_| depth > 0) {
            return Err(value.problem(format!("`{}` belongs to a whole object, not to a part of one", value.key)));
        }
        let any_keys = || KINDS.iter().flat_map(|kind| kind.1.keys()).chain(&COMMON_KEYS).chain(object_keys()).copied();
        if table.get("shape").is_none() {
            table.allow(&any_keys().collect::<Vec<_>>())?;
        }
        let shape = table.require("shape")?;
        let kind = shape.choice(&KINDS)?;
        let keys = [kind.keys(), &COMMON_KEYS, &OBJECT_KEYS, &[surface::KEY]].concat();
        if let Some(key) = table.stranger(&keys)
            && any_keys().any(|known| known == *key.get_ref())
        {
            let name = shape.text()?.to_lowercase();
            let own = if kind == Self::Plane { "no sizes".into() } else { format!("`{}`", kind.keys().join("`, `")) };
            let guess = closest(key.get_ref(), keys.iter().copied()).map(|key| format!("did you mean `{key}`?"));
            let problem = Problem::new(key.span(), format!("the key `{}` does not belong to a {name}", key.get_ref()));
            return Err(problem.with_help(guess.unwrap_or(format!("a {name} takes {own}"))));
        }
        if let Some(value) = MATERIAL_KEYS.iter().find_map(|key| table.get(key)) {
            let problem = value.problem(format!("`{}` belongs to a material, not to an object", value.key));
            return Err(
                problem.with_help("put it in a `[materials.NAME]` table, and give the object `material = \"NAME\"`")
            );
        }
        table.allow(&keys).map(|()| kind)
    }
}

/// What an object inherits from the groups around it.
#[derive(Clone, Copy)]
struct Context {
    depth: usize,
    material: MaterialId,
    /// The greatest and least enlargement so far.
    most_scale: f32,
    least_scale: f32,
    /// Whether it is part of something blended, intersected or modified.
    is_reshaped: bool,
    /// Whether it is part of a group that is being read to be baked.
    is_sculpted: bool,
}

struct Reader<'r, 'a, 'd> {
    materials: &'r Materials<'r>,
    meshes: &'r mut Meshes<'a>,
    sculptures: &'r mut Sculptures<'d>,
    terrains: &'r mut Terrains<'a>,
    shapes: usize,
}

fn cycle(table: &Table, period: f32) -> Result<Cycle, Problem> {
    Ok(Cycle { period: table.number("period", 0.1..=1e6, period)?, phase: table.number("phase", SHARE, 0.0)? })
}

fn placement(table: &Table) -> Result<Placement, Problem> {
    // A negative factor mirrors.
    let factor = |value: Value| match value.number(-1e6..=1e6)? {
        factor if factor.abs() < 1e-6 => {
            Err(value.problem("`scale` must be within the limits of 0.000001 and 1000000, either way"))
        }
        factor => Ok(factor),
    };
    let travel =
        |table: Table| Ok(Travel { offset: table.require("offset")?.vector(COORDINATE)?, cycle: cycle(&table, 6.0)? });
    Ok(Placement {
        position: table.vector("position", COORDINATE)?,
        rotation: table.vector("rotation", ANGLE)?,
        scale: match table.get("scale") {
            Some(scale) if scale.is_list() => {
                let [x, y, z] = scale.array("three numbers, [x, y, z]")?.map(factor);
                Vec3::new(x?, y?, z?)
            }
            scale => Vec3::splat(scale.map_or(Ok(1.0), factor)?),
        },
        spin: table.vector("spin", -3600.0..=3600.0)?,
        travel: table.section("move", &["offset", "period", "phase"])?.map(travel).transpose()?,
    })
}

fn displacement(table: Table) -> Result<Displacement, Problem> {
    let amplitude = table.require("amplitude")?.number(MARGIN)?;
    // Steeper waves would shrink every step towards nothing.
    let wavelength = table.number("wavelength", (amplitude * 0.25).max(1e-3)..=2e5, (amplitude * 8.0).max(1e-3))?;
    Ok(Displacement { amplitude, wavelength, speed: table.number("speed", -100.0..=100.0, 0.0)? })
}

fn primitive(kind: Kind, table: &Table) -> Result<Primitive, Problem> {
    let length = |key: &str| table.require(key)?.number(LENGTH);
    let size = || table.require("size")?.vector(LENGTH);
    Ok(match kind {
        Kind::Box => Primitive::cuboid(size()?),
        Kind::Ellipsoid => Primitive::Ellipsoid { radii: size()? * 0.5 },
        Kind::BoxFrame => {
            Primitive::BoxFrame { half: size()? * 0.5, thickness: length("thickness")?.min(size()?.min_element()) }
        }
        Kind::Sphere => Primitive::Sphere { radius: length("radius")? },
        Kind::Octahedron => Primitive::Octahedron { radius: length("radius")? },
        Kind::Cylinder => Primitive::cylinder(length("radius")?, length("height")?),
        Kind::Cone => Primitive::Cone { radius: length("radius")?, half_height: length("height")? * 0.5 },
        Kind::Capsule => {
            let (radius, height) = (length("radius")?, length("height")?);
            if height < radius * 2.0 {
                return Err(table
                    .require("height")?
                    .problem("a capsule's `height` includes its caps, so it is at least twice its `radius`"));
            }
            Primitive::Capsule { radius, half_length: height * 0.5 - radius }
        }
        Kind::Torus => Primitive::Torus { major: length("major_radius")?, minor: length("minor_radius")? },
        _ => Primitive::PLANE,
    })
}

/// Whether an object changes the surface of what it is made of, other than by cutting it.
fn reshapes(kind: Kind, table: &Table) -> Result<bool, Problem> {
    let is_joined = |part: &Table| {
        part.get("blend").is_some()
            || part.get("op").is_some_and(|op| op.text().is_ok_and(|op| op.trim().eq_ignore_ascii_case("intersect")))
    };
    let is_modified =
        ["round", "shell", "displace", "rough", "twist", "bend"].iter().any(|key| table.get(key).is_some());
    Ok(kind == Kind::Morph
        || is_modified
        || table.get("voxel").is_some()
        || table.tables("parts", MAX_SHAPES)?.iter().any(is_joined))
}

/// A group takes the material of its first part, so that a group of one material is seen to be one.
fn group(parts: Vec<Part>, placement: Placement) -> Shape {
    let material = parts.first().map_or(MaterialId::default(), |part| part.shape.material);
    Shape::new(Form::Group(parts), placement, material)
}

fn union(mut shapes: Vec<Shape>) -> Shape {
    match shapes.len() {
        1 => shapes.swap_remove(0),
        _ => group(shapes.into_iter().map(|shape| Part::added(shape, 0.0)).collect(), Placement::IDENTITY),
    }
}

/// `shape` as moved by `outer`.
fn copy_of(shape: &Shape, outer: &Placement) -> Shape {
    let mut copy = shape.clone();
    if *outer != Placement::at(outer.position) {
        return group(vec![Part::added(copy, 0.0)], *outer);
    }
    copy.placement.position += outer.position;
    copy
}

impl Reader<'_, '_, '_> {
    fn form(&mut self, kind: Kind, table: &Table, context: Context) -> Result<Form, Problem> {
        let inner = Context { depth: context.depth + 1, ..context };
        match kind {
            Kind::Group => {
                let list = table.require("parts")?;
                let parts = self.parts(&table.tables("parts", MAX_SHAPES)?, inner)?;
                match parts.first() {
                    Some(first) if first.operator == Operator::Add => Ok(Form::Group(parts)),
                    _ => Err(list.problem("a group's `parts` must start with one that is added")),
                }
            }
            Kind::Morph => {
                let mut end = |key: &str| {
                    let end = table.require(key)?.table()?;
                    if let Some(value) = end.get("op").or(end.get("blend")) {
                        return Err(value.problem(format!("`{}` does not belong to an end of a morph", value.key)));
                    }
                    self.copies(&end, inner).map(union)
                };
                let (from, to, amount) = (end("from")?, end("to")?, table.maybe_number("amount", SHARE)?);
                if let (Some(_), Some(timing)) = (amount, table.get("period").or(table.get("phase"))) {
                    return Err(timing.problem("a morph has either a fixed `amount`, or a `period` and `phase`"));
                }
                let cycle = amount.is_none().then_some(cycle(table, 4.0)?);
                Ok(Form::Morph(Box::new(Morph { from, to, amount: amount.unwrap_or(0.0), cycle })))
            }
            _ => {
                let form = match kind {
                    Kind::Mesh => self.meshes.form(table, context.most_scale, context.is_reshaped, context.material)?,
                    Kind::Brush => brush::form(&brush::read(table)?, context.material),
                    Kind::Terrain => Form::Primitive(self.terrains.read(table)?),
                    _ => Form::Primitive(primitive(kind, table)?),
                };
                self.shapes += if let Form::Group(parts) = &form { parts.len().max(1) } else { 1 };
                Ok(form)
            }
        }
    }

    /// Only what is not still to be blended or modified is baked for speed, since bricks are truest at their surface.
    fn shape(&mut self, table: &Table, outer: Context) -> Result<Shape, Problem> {
        let shape = self.settled(table, outer)?;
        Ok(if outer.is_reshaped { shape } else { self.sculptures.hasten(table, shape, outer.most_scale) })
    }

    /// The outermost group that can be baked is. If one turns out not to be, it is read again for those within it.
    fn settled(&mut self, table: &Table, outer: Context) -> Result<Shape, Problem> {
        if !outer.is_sculpted && table.get("parts").is_some() && reshapes(Kind::of(table, outer.depth)?, table)? {
            let before = self.shapes;
            self.sculptures.finest_voxel = None;
            let formula = self.formula(table, Context { is_sculpted: true, ..outer })?;
            match self.sculptures.settle(table, formula, outer.most_scale)? {
                Some(shape) => return Ok(shape),
                None => self.shapes = before,
            }
        }
        self.formula(table, outer)
    }

    fn formula(&mut self, table: &Table, outer: Context) -> Result<Shape, Problem> {
        if outer.depth > MAX_NESTING {
            return Err(table.problem(format!("groups are nested more than {MAX_NESTING} deep, which is the limit")));
        }
        let (kind, placement) = (Kind::of(table, outer.depth)?, placement(table)?);
        let context = Context {
            material: table.get("material").map_or(Ok(outer.material), |name| self.materials.named(name))?,
            most_scale: outer.most_scale * placement.scale.abs().max_element(),
            least_scale: outer.least_scale * placement.scale.abs().min_element(),
            is_reshaped: outer.is_reshaped || reshapes(kind, table)?,
            ..outer
        };
        if context.most_scale > 1e6 || context.least_scale < 1e-6 || context.most_scale > context.least_scale * 1000.0 {
            let cause =
                "with its groups, `scale` passes a limit: a millionfold either way, or a thousandfold between axes";
            return Err(table.get("scale").map_or(table.problem(cause), |scale| scale.problem(cause)));
        }
        let mut shape = match self.form(kind, table, context)? {
            Form::Group(parts) if !parts.is_empty() => group(parts, placement),
            form => Shape::new(form, placement, context.material),
        };
        shape.round = table.number("round", MARGIN, 0.0)?;
        shape.shell = table.maybe_number("shell", LENGTH)?;
        shape.displacement =
            table.section("displace", &["amplitude", "wavelength", "speed"])?.map(displacement).transpose()?;
        shape = deforms::apply(table, shape)?;
        if let (true, 0.0, Form::Primitive(primitive)) =
            (kind != Kind::Plane && shape.is_plain(), shape.round, &mut shape.form)
            && let Some(stretched) = primitive.stretched(placement.scale.abs())
        {
            (*primitive, shape.placement.scale) = (stretched, placement.scale.signum());
        }
        self.sculptures.note_voxel(table, &mut shape)?;
        if !outer.is_sculpted
            && shape.sharp_parts(|operator| operator != Operator::Intersect).is_none()
            && shape.leaves() > MAX_BLENDED_SHAPES
        {
            return Err(too_many_blended(table));
        }
        Ok(shape)
    }

    /// The object, then its repeats and mirror images.
    fn copies(&mut self, table: &Table, context: Context) -> Result<Vec<Shape>, Problem> {
        let before = self.shapes;
        let mut shapes = vec![self.shape(table, context)?];
        for placements in [repeats(table)?, mirrors(table)?] {
            self.shapes = before + (self.shapes - before) * placements.len();
            if self.shapes > MAX_SHAPES {
                return Err(table.problem(format!(
                    "with every copy, the level has more than {MAX_SHAPES} shapes, which is the limit"
                )));
            }
            if placements.len() > 1 {
                shapes = placements.iter().flat_map(|outer| shapes.iter().map(|shape| copy_of(shape, outer))).collect();
            }
        }
        Ok(shapes)
    }

    fn parts(&mut self, tables: &[Table], context: Context) -> Result<Vec<Part>, Problem> {
        let mut parts = Vec::new();
        for table in tables {
            let operators =
                [("add", Operator::Add), ("subtract", Operator::Subtract), ("intersect", Operator::Intersect)];
            let (operator, blend) = (table.choice("op", &operators)?, table.number("blend", MARGIN, 0.0)?);
            let only_for_parts = table.get("blend").or(table.get("op").filter(|_| operator == Operator::Intersect));
            if let (0, Some(value)) = (context.depth, only_for_parts) {
                let problem = value.problem("`blend` and `op = \"intersect\"` belong only to the parts of a group");
                return Err(problem.with_help("put the shapes in the `parts` of a `shape = \"group\"`"));
            }
            // A cut shows the material of what it cuts, unless it names its own.
            let material = if operator == Operator::Add { context.material } else { MaterialId::default() };
            let mut shapes = self.copies(table, Context { material, ..context })?;
            if operator == Operator::Intersect {
                shapes = vec![union(shapes)];
            }
            parts.extend(shapes.into_iter().map(|shape| Part {
                shape,
                operator,
                blend: if blend < 1e-6 { 0.0 } else { blend },
            }));
        }
        Ok(parts)
    }
}

pub fn read<'a>(
    root: &Table,
    materials: &Materials,
    meshes: &mut Meshes<'a>,
    terrains: &mut Terrains<'a>,
    sculptures: &mut Sculptures,
    wiring: &mut Wiring,
) -> Result<Vec<Object>, Problem> {
    let tables = root.tables("object", MAX_SHAPES)?;
    if tables.is_empty() && root.get("base").is_none() {
        return Err(root
            .problem("the level has no objects")
            .with_help("add a floor: `[[object]]`, then `shape = \"plane\"`"));
    }
    let context = Context {
        depth: 0,
        material: MaterialId::default(),
        most_scale: 1.0,
        least_scale: 1.0,
        is_reshaped: false,
        is_sculpted: false,
    };
    let (mut reader, mut objects) = (Reader { materials, meshes, terrains, sculptures, shapes: 0 }, Vec::new());
    for (number, table) in (0..).zip(&tables) {
        let (first, parts) = (objects.len(), reader.parts(std::slice::from_ref(table), context)?);
        objects.extend(parts.into_iter().map(|part| Object { origin: Origin::Object(number), ..part.into() }));
        surface::read(table, &mut objects[first..])?;
        wiring.object(table, &mut objects[first..])?;
    }
    Ok(objects)
}
