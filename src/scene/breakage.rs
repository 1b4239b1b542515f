//! The shapes that a blast takes out of stone, wood and metal, and the look of what it lays bare.
//!
//! Each is a few boxes or balls, not a ball with noise on it. Their fields are true distances, so rays cross a crater in
//! long steps, and the flat facets between their edges can be interpolated.

use fastrand::Rng;
use glam::Vec3;

use super::material::intern;
use super::{Material, Paint, Solid, Sphere, Substance};
use crate::geometry::{Aabb, Frame, Pose, rotation};
use crate::sdf::{Form, MaterialId, Operator, Part, Placement, Primitive, Shape};

/// A crater's jags reach out to this many times the radius of its core.
const SPREAD: f32 = 1.42;
/// The degrees between one direction and the next on a spiral that covers a ball evenly.
const GOLDEN_ANGLE: f32 = 137.5;
/// A mesh's colours are rounded to this many steps, so that few materials are made from them.
const COLOR_STEPS: f32 = 12.0;

#[derive(Clone, Copy, Debug)]
pub struct Crater {
    pub center: Vec3,
    /// That of its core, all of which is taken.
    pub radius: f32,
    /// Nothing under this height is taken.
    pub floor: f32,
    /// The way that the surface which it is blown in faces. Planks lie across this.
    pub facing: Vec3,
    /// How far that surface is in front of its middle.
    pub depth: f32,
}

fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + (high - low) * rng.f32()
}

fn any_turn(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 360.0
}

/// One of `count` directions that are spread evenly, with the whole set given a `turn`.
pub fn spread_direction(index: u8, count: u8, turn: Vec3) -> Vec3 {
    let height = (2.0 * f32::from(index) + 1.0) / f32::from(count) - 1.0;
    let ring = rotation(Vec3::Y * (f32::from(index) * GOLDEN_ANGLE)) * Vec3::X * (1.0 - height * height).sqrt();
    rotation(turn) * ring.with_y(height)
}

fn part(operator: Operator, primitive: Primitive, position: Vec3, rotation: Vec3) -> Part {
    let placement = Placement { rotation, ..Placement::at(position) };
    Part { shape: Shape::new(Form::Primitive(primitive), placement, MaterialId::default()), operator, blend: 0.0 }
}

fn ball(operator: Operator, position: Vec3, radius: f32) -> Part {
    part(operator, Primitive::Sphere { radius }, position, Vec3::ZERO)
}

/// What three cubes have in common is a lump with flat facets. The corners of smaller ones stick out of it.
fn stone(rng: &mut Rng, jags: &[Vec3]) -> Vec<Part> {
    let cube = |operator| part(operator, Primitive::cuboid(Vec3::splat(1.86)), Vec3::ZERO, any_turn(rng));
    let mut parts = Vec::from([Operator::Add, Operator::Intersect, Operator::Intersect].map(cube));
    parts.extend(jags.iter().map(|jag| {
        let size = Vec3::new(between(rng, 0.3, 0.7), between(rng, 0.3, 0.7), between(rng, 0.5, 0.9));
        part(Operator::Add, Primitive::cuboid(size), jag * between(rng, 0.85, 1.05), any_turn(rng))
    }));
    parts
}

/// A stack of slabs along `stacking`, each a plank that has snapped at lengths of its own.
fn wood(rng: &mut Rng, stacking: Vec3) -> Vec<Part> {
    const PLANKS: u8 = 6;
    const WIDTH: f32 = 0.24;
    /// In degrees. It tapers the splinters that are left between the slabs.
    const SKEW: f32 = 16.0;
    let plank = |index: u8| {
        let offset = (f32::from(index) + 0.5) / f32::from(PLANKS) * 2.2 - 1.1;
        let chord = (SPREAD * SPREAD - offset * offset).sqrt();
        let mut ends = || Vec3::new(between(rng, 0.55, 1.0), between(rng, 0.55, 1.0), between(rng, 0.55, 1.0)) * chord;
        let flatten = |corner: Vec3| corner * (1.0 - stacking) + stacking * (WIDTH * 0.5);
        let slab = Aabb { min: -flatten(ends()), max: flatten(ends()) };
        let skew = (any_turn(rng) / 360.0 - 0.5) * SKEW;
        part(Operator::Add, Primitive::Box(slab), stacking * offset, skew)
    };
    [ball(Operator::Add, Vec3::ZERO, 1.0)].into_iter().chain((0..PLANKS).map(plank)).collect()
}

/// Shallow dimples that run into each other.
fn metal(rng: &mut Rng, jags: &[Vec3]) -> Vec<Part> {
    let dimple = |jag: &Vec3| Part {
        blend: 0.08,
        ..ball(Operator::Add, jag * between(rng, 0.68, 0.82), between(rng, 0.3, 0.44))
    };
    [ball(Operator::Add, Vec3::ZERO, 0.95)].into_iter().chain(jags.iter().map(dimple)).collect()
}

impl Crater {
    /// One with no floor and no grain.
    pub fn at(center: Vec3, radius: f32) -> Self {
        Self { center, radius, floor: f32::MIN, facing: Vec3::Z, depth: 0.0 }
    }

    /// It takes nothing outside this.
    pub fn bounds(&self) -> Sphere {
        Sphere { center: self.center, radius: self.radius * SPREAD }
    }

    /// Places on a ball of radius 1: most of them round the rim, where they show, and the rest at the back.
    fn jags(&self, rng: &mut Rng) -> Vec<Vec3> {
        const ON_RIM: u8 = 10;
        const AT_BACK: u8 = 4;
        let axes = Pose::looking_along(Vec3::ZERO, -self.facing).axes();
        let mut ring = |count: u8, height: f32| {
            Vec::from_iter((0..count).map(|index| {
                let (height, turn) =
                    ((height + between(rng, -0.2, 0.1)).clamp(-0.95, 0.9), f32::from(index) + rng.f32() * 0.7);
                let across =
                    rotation(Vec3::Z * (turn * 360.0 / f32::from(count))) * Vec3::X * (1.0 - height * height).sqrt();
                axes * across.with_z(height)
            }))
        };
        [ring(ON_RIM, self.depth / self.radius), ring(AT_BACK, -0.65)].concat()
    }

    /// What it takes of a substance, once it has been fitted to `bounds`. Its place decides its jags.
    pub(super) fn tool(&self, bounds: Sphere, substance: Substance) -> Shape {
        let seed =
            self.center.to_array().iter().fold(0, |seed: u64, at| seed.rotate_left(21) ^ u64::from(at.to_bits()));
        let (rng, radius) = (&mut Rng::with_seed(seed), bounds.radius / SPREAD);
        let jags = self.jags(rng);
        let mut parts = match substance {
            Substance::Stone => stone(rng, &jags),
            Substance::Wood => wood(rng, if self.facing.abs().max_position() == 1 { Vec3::Z } else { Vec3::Y }),
            Substance::Metal => metal(rng, &jags),
        };
        parts.push(ball(Operator::Intersect, Vec3::ZERO, SPREAD));
        let (room, floor) = (Aabb::ball(Vec3::ZERO, 2.0 * SPREAD), (self.floor - bounds.center.y) / radius);
        if floor > -SPREAD {
            let above = Primitive::Box(Aabb { min: room.min.with_y(floor.min(0.0)), ..room });
            parts.push(part(Operator::Intersect, above, Vec3::ZERO, Vec3::ZERO));
        }
        let placement = Placement { scale: Vec3::splat(radius), ..Placement::at(bounds.center) };
        let mut tool = Shape::new(Form::Group(parts), placement, MaterialId::default());
        tool.pose(&Frame::IDENTITY, 0.0);
        tool
    }
}

/// The colour and the substance of a solid's uncut surface near `point`, as a material with no pattern.
pub fn plain_material(solid: &Solid, point: Vec3, materials: &[Material]) -> Material {
    let shape = &solid.body.shape;
    if let (Paint::Baked, Form::Mesh { volume, triangles, .. }) = (solid.paint, &shape.form)
        && let Some(color) = volume.color(shape.frame().local_points(point.into()))
    {
        let root = (color.lane(0) * COLOR_STEPS).round() / COLOR_STEPS;
        let is_metal = triangles.materials.iter().all(|material| material.is_metal());
        let substance = if is_metal { Substance::Metal } else { Substance::Stone };
        return Material { substance, ..Material::plain(root * root) };
    }
    let own = &materials[shape.material_at(&point.into()).lane(0) as usize];
    Material { substance: own.substance, ..Material::plain(own.mean_albedo()) }
}

/// The material of the faces that a cut near `point` leaves. A solid keeps its first, so that its craters share a carving.
pub fn lining_of(solid: &Solid, point: Vec3, materials: &mut Vec<Material>) -> MaterialId {
    let mut linings = solid.cutters.iter().filter(|cutter| cutter.is_carving()).filter_map(|cutter| cutter.lining);
    let earlier = linings.find(|id| materials[usize::from(id.0)].is_lining);
    earlier.unwrap_or_else(|| {
        let surface = match solid.paint {
            Paint::Baked => {
                let field = solid.body.shape.distance(point.into());
                let inward = solid.body.normals(point.into()).lane(0).normalize_or_zero() * field.lane(0);
                plain_material(solid, point - inward, materials)
            }
            _ => materials[usize::from(solid.body.shape.material.0)].clone(),
        };
        intern(materials, Material::lining(surface.substance, surface.mean_color()))
    })
}
