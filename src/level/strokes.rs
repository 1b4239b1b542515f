//! `[[stroke]]` tables: a brush, and the points that it touched. Loading makes the same edits that the editor made, in the
//! same order, so a level comes back to the bit.

use glam::Vec3;

use super::diagnostic::Problem;
use super::looks::Materials;
use super::table::{COORDINATE, Limits, SHARE, Table};
use crate::geometry::Frame;
use crate::scene::Scene;
use crate::sdf::volume::BRICK_BYTES;
use crate::sdf::{Form, MaterialId, Placement, Primitive, Roughness, Shape};

/// In metres.
const RADII: Limits = 0.2..=4.0;
const BLENDS: Limits = 0.0..=1.0;
/// At its roughest, a brush's lumps are this high and this far apart, as shares of its radius.
const LUMP_HEIGHT: f32 = 0.45;
const LUMP_SPACING: f32 = 1.8;
/// The most [`Brush::effort`] that all of a level's dabs may take, and the most memory.
const MAX_EFFORT: f32 = 200_000.0;
const MAX_MEGABYTES: usize = 400;
/// Memory is checked after this many dabs.
const CHECK_INTERVAL: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Touch {
    Add,
    Subtract,
    Paint,
    Unpaint,
}

impl Touch {
    pub fn has_material(self) -> bool {
        matches!(self, Self::Add | Self::Paint)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tip {
    Sphere,
    Box,
    Cylinder,
    Cone,
}

pub const TOUCHES: [(&str, Touch); 4] =
    [("add", Touch::Add), ("subtract", Touch::Subtract), ("paint", Touch::Paint), ("unpaint", Touch::Unpaint)];
pub const TIPS: [(&str, Tip); 4] =
    [("sphere", Tip::Sphere), ("box", Tip::Box), ("cylinder", Tip::Cylinder), ("cone", Tip::Cone)];
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The plane on which one coordinate has this value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mirror {
    pub axis: usize,
    pub at: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Brush {
    pub touch: Touch,
    pub tip: Tip,
    /// Half its width, and the width of its fillet or of paint's soft edge. In metres.
    pub radius: f32,
    pub blend: f32,
    /// From 0 to 1.
    pub rough: f32,
    pub material: MaterialId,
    pub mirror: Option<Mirror>,
}

#[derive(Clone, Debug)]
pub struct Stroke {
    pub brush: Brush,
    pub points: Vec<Vec3>,
}

impl Brush {
    /// A point, and its mirror image.
    pub fn places(&self, point: Vec3) -> impl Iterator<Item = Vec3> + use<> {
        let image = self.mirror.map(|Mirror { axis, at }| point + Vec3::AXES[axis] * (2.0 * (at - point[axis])));
        [point].into_iter().chain(image)
    }

    /// Its shape at `point`, and the mirror image of that. They are posed.
    pub fn tools(&self, point: Vec3) -> impl Iterator<Item = Shape> {
        let Self { radius, rough, .. } = *self;
        let primitive = match self.tip {
            Tip::Sphere => Primitive::Sphere { radius },
            Tip::Box => Primitive::cuboid(Vec3::splat(2.0 * radius)),
            Tip::Cylinder => Primitive::cylinder(radius, 2.0 * radius),
            Tip::Cone => Primitive::Cone { radius, half_height: radius },
        };
        // Adding zero turns a negative zero, which text does not keep, into the other.
        let seed = (point + 0.0).to_array().iter().fold(0, |seed: u32, at| seed.rotate_left(11) ^ at.to_bits());
        let lumps = Roughness { amplitude: rough * radius * LUMP_HEIGHT, wavelength: radius * LUMP_SPACING, seed };
        let flip = self.mirror.map_or(Vec3::ONE, |mirror| Vec3::ONE - 2.0 * Vec3::AXES[mirror.axis]);
        self.places(point).zip([Vec3::ONE, flip]).map(move |(place, scale)| {
            let placement = Placement { scale, ..Placement::at(place) };
            let mut tool = Shape::new(Form::Primitive(primitive.clone()), placement, self.material);
            tool.roughness = (rough > 0.0).then_some(lumps);
            tool.pose(&Frame::IDENTITY, 0.0);
            tool
        })
    }

    pub fn dab(&self, point: Vec3, scene: &mut Scene) {
        // Materials that are alike are one, whatever their names, and in whatever order they came.
        let material = scene.add_material(scene.material(self.material).clone());
        for tool in self.tools(point) {
            match self.touch {
                Touch::Add => scene.add_clay(&tool, self.blend, material),
                Touch::Subtract => scene.subtract(&tool, self.blend),
                Touch::Paint => scene.paint(&tool, self.blend, material),
                Touch::Unpaint => scene.unpaint(&tool),
            }
        }
    }

    /// A measure of the time that a dab takes: it edits bricks to a metre beyond itself.
    fn effort(&self) -> f32 {
        (self.radius + self.blend + 1.0).powi(3) * if self.mirror.is_some() { 2.0 } else { 1.0 }
    }
}

/// How near some strokes, and the `scene` that they have made, are to the limits. It is 1 at either.
pub fn fullness<'s>(strokes: impl Iterator<Item = &'s Stroke>, scene: &Scene) -> f32 {
    let effort = strokes.map(|stroke| stroke.brush.effort() * stroke.points.len() as f32).sum::<f32>();
    (effort / MAX_EFFORT).max((scene.sculpted_room() * BRICK_BYTES) as f32 / (MAX_MEGABYTES as f32 * 1e6))
}

fn mirror(table: Table, offset: Vec3) -> Result<Mirror, Problem> {
    let mut given = (0..3).filter_map(|axis| Some((axis, table.get(AXES[axis])?)));
    match [given.next(), given.next()] {
        [Some((axis, at)), None] => Ok(Mirror { axis, at: at.number(COORDINATE)? + offset[axis] }),
        _ => Err(table.problem("a stroke's `mirror` is one plane, such as `{ x = 0 }`")),
    }
}

fn stroke(table: &Table, materials: &Materials) -> Result<Stroke, Problem> {
    table.allow(&["op", "shape", "radius", "blend", "rough", "material", "mirror", "offset", "points"])?;
    let offset = table.vector("offset", COORDINATE)?;
    let brush = Brush {
        touch: table.choice("op", &TOUCHES)?,
        tip: table.choice("shape", &TIPS)?,
        radius: table.number("radius", RADII, 0.5)?,
        blend: table.number("blend", BLENDS, 0.0)?,
        rough: table.number("rough", SHARE, 0.0)?,
        material: table.get("material").map_or(Ok(MaterialId::default()), |name| materials.named(name))?,
        mirror: table.section("mirror", &AXES)?.map(|table| mirror(table, offset)).transpose()?,
    };
    let points = table.require("points")?.list()?.map(|point| Ok(point.vector(COORDINATE)? + offset));
    Ok(Stroke { brush, points: points.collect::<Result<_, Problem>>()? })
}

pub fn read(root: &Table, materials: &Materials) -> Result<Vec<Stroke>, Problem> {
    root.tables("stroke", usize::MAX)?.iter().map(|table| stroke(table, materials)).collect()
}

/// Sculpts a scene with the `strokes` that were read from `root`.
pub fn apply(strokes: &[Stroke], root: &Table, scene: &mut Scene) -> Result<(), Problem> {
    let dabs = strokes.iter().flat_map(|stroke| stroke.points.iter().map(|&point| (stroke.brush, point)));
    for (count, (brush, point)) in dabs.enumerate() {
        if count % CHECK_INTERVAL == 0 && fullness(strokes.iter(), scene) > 1.0 {
            let cause = format!(
                "the strokes pass a limit: {MAX_MEGABYTES} MB, or the work of {:.0} dabs of radius 0.5",
                MAX_EFFORT / 1.5_f32.powi(3)
            );
            return Err(root.require("stroke")?.problem(cause).with_help("large forms cost less as parts of a group"));
        }
        brush.dab(point, scene);
    }
    Ok(())
}
