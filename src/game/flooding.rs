//! Liquid fills the craters that open into it.
//!
//! Each gets an upright cylinder of that liquid, most of which is hidden in the ground round it. Craters that overlap are
//! one basin, which fills to the liquid's own level, or to where it would spill out.

use glam::{IVec3, Vec3};

use crate::geometry::{Frame, rotation};
use crate::scene::{Body, Material, RayVisibility, Role, Scene, Solid, SolidId, Sphere};
use crate::sdf::{Primitive, Shape};

/// A basin has at most this many craters, and a level this many that are filled.
const LARGEST_BASIN: usize = 24;
const MOST_FILLS: usize = 128;
/// A crater is searched for liquid on a grid with this many steps from its middle to its side.
const STEPS: i32 = 4;
/// Its side is searched for leaks at so many bearings, and at heights this many metres apart.
const BEARINGS: u8 = 24;
const SLICE: f32 = 0.2;

struct Fill {
    crater: Sphere,
    solid: SolidId,
}

/// A liquid that a crater opens into, and the height of its surface.
struct Source {
    material: Material,
    level: f32,
}

#[derive(Default)]
pub struct Flooding(Vec<Fill>);

fn is_open(scene: &Scene, point: Vec3) -> bool {
    scene.field(point.into()).lane(0) > 0.0
}

fn source_in(crater: Sphere, scene: &Scene) -> Option<Source> {
    /// Halvings of the distance to the surface.
    const ROUNDS: u32 = 14;
    let steps = || -STEPS..=STEPS;
    let grid = steps().flat_map(|y| steps().flat_map(move |z| steps().map(move |x| IVec3::new(x, y, z))));
    let mut points = grid
        .filter(|step| step.length_squared() <= STEPS * STEPS)
        .map(|step| crater.center + step.as_vec3() * (crater.radius / STEPS as f32));
    let wet =
        points.find(|&at| scene.liquid_at(at).is_some() && is_open(scene, at) && scene.is_clear(crater.center, at))?;
    let (mut under, mut over) = (wet.y, crater.center.y + crater.radius);
    for _ in 0..ROUNDS {
        let middle = under.midpoint(over);
        *if scene.liquid_at(wet.with_y(middle)).is_some() { &mut under } else { &mut over } = middle;
    }
    Some(Source { material: scene.liquid_at(wet)?.clone(), level: under })
}

/// The craters that are joined to the newest.
fn basin(craters: &[Sphere]) -> Vec<Sphere> {
    /// Their cores meet if they are nearer than this share of their bounds.
    const JOINED: f32 = 0.7;
    let (mut basin, mut next) = (Vec::from_iter(craters.last().copied()), 0);
    while let Some(&own) = basin.get(next) {
        for other in craters.iter().filter(|it| it.center.distance(own.center) < (it.radius + own.radius) * JOINED) {
            if basin.len() < LARGEST_BASIN && !basin.contains(other) {
                basin.push(*other);
            }
        }
        next += 1;
    }
    basin
}

/// The height up to which one crater of a basin holds liquid, if that is under `level`.
fn brim(crater: Sphere, basin: &[Sphere], level: f32, scene: &Scene) -> f32 {
    let bottom = crater.center.y - crater.radius;
    if scene.cast(crater.center, Vec3::NEG_Y, crater.radius).is_none() && basin.len() == 1 {
        return bottom;
    }
    let leaks = |height: &f32| {
        (0..BEARINGS).any(|bearing| {
            let way = rotation(Vec3::Y * (f32::from(bearing) * 360.0 / f32::from(BEARINGS))) * Vec3::X;
            let point = (crater.center + way * crater.radius).with_y(*height);
            let is_in_basin = basin.iter().any(|other| *other != crater && other.center.distance(point) < other.radius);
            !is_in_basin && is_open(scene, point) && scene.liquid_at(point).is_none()
        })
    };
    let heights = std::iter::successors(Some(bottom), |height| Some(height + SLICE));
    let spill = heights.take_while(|&height| height < level.min(crater.center.y + crater.radius)).find(leaks);
    spill.map_or(level, |height| height - SLICE)
}

impl Flooding {
    /// Fills the basin of the newest crater, or drains it if that has made it leak.
    pub fn answer_crater(&mut self, scene: &mut Scene) {
        let basin = basin(scene.craters());
        let drained = Vec::from_iter(self.0.extract_if(.., |fill| basin.contains(&fill.crater)));
        drained.iter().for_each(|fill| scene.remove(fill.solid));
        let searched = if drained.is_empty() { &basin[..basin.len().min(1)] } else { &basin };
        let Some(Source { material, level }) = searched.iter().find_map(|&crater| source_in(crater, scene)) else {
            return;
        };
        let level = basin.iter().fold(level, |level, &crater| brim(crater, &basin, level, scene));
        let visibility = if material.opacity < 1.0 { RayVisibility::Transparent } else { RayVisibility::Shadowless };
        let material = scene.add_material(material);
        for crater @ Sphere { center, radius } in basin {
            let depth = scene.cast(center, Vec3::NEG_Y, radius).map_or(radius, |hit| hit.distance + SLICE);
            let (bottom, top) = (-depth, (level - center.y).min(radius));
            if top > bottom + SLICE && self.0.len() < MOST_FILLS {
                let shape = Shape::primitive(Primitive::Cylinder { radius, bottom, top }, center, material);
                let mut liquid = Solid::new(Body::fixed(shape, &Frame::IDENTITY, 0.0), Vec::new(), visibility);
                liquid.role = Role::Decoration;
                self.0.push(Fill { crater, solid: scene.add_loose(liquid) });
            }
        }
    }
}
