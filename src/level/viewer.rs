//! The level that shows a lone OBJ file: the model on a floor, at a size to walk round.

use std::path::Path;

use glam::Vec3;

use super::{Level, LevelError, parse};
use crate::files::Source;
use crate::geometry::Pose;
use crate::mesh::{self, Extent, Progress, Request, Resolution, Sign};
use crate::scene::{Material, Pattern, Scene, srgb};
use crate::sdf::{MaterialId, Part, Placement, Primitive, Shape};
use crate::texture::Library;

/// The longest side of a model whose own size, read as metres, is not one to walk round.
const SHOWN_SIZE: f32 = 3.0;
/// Longest sides that are taken as metres, from a statue to a building.
const LIKELY_METRES: std::ops::RangeInclusive<f32> = 2.0..=12.0;

pub fn load(source: &Source, cache: Option<&Path>) -> Result<Level, LevelError> {
    let resolution = Resolution::Following(Extent { longest: SHOWN_SIZE, ..Extent::default() });
    let request = Request { source: source.clone(), resolution, sign: Sign::Auto };
    let mesh = Progress::shown(|progress| mesh::load(&request, cache, &mut Library::default(), progress))?;
    let longest = mesh.size().max_element();
    let scale = if LIKELY_METRES.contains(&(longest as f32)) { 1.0 } else { f64::from(SHOWN_SIZE) / longest };
    let size = (mesh.size() * scale).as_vec3();

    let form = mesh.form(Some((mesh.height() * scale) as f32));
    let shapes = [
        Shape::primitive(Primitive::PLANE, Vec3::ZERO, MaterialId(1)),
        Shape::new(form, Placement::IDENTITY, MaterialId::default()),
    ];
    let floor = Material { pattern: Pattern::Tiles, indestructible: true, ..Material::plain(srgb(0x8f9a8c)) };
    let scene = Scene::new(&shapes.map(|shape| Part::added(shape, 0.0)), vec![Material::neutral(), floor], Vec::new());

    let distance = size.z * 0.5 + size.x.max(size.y).max(size.z * 0.8) + 1.0;
    let mut level = parse("version = 1\n[[object]]\nshape = 'plane'", source, None)?;
    level.start.position = Vec3::Z * distance;
    let facing = |eye: Vec3| Pose::looking_along(eye, Vec3::Y * size.y * 0.5 - eye);
    level.start.pitch = facing(level.start_eye().position).pitch.min(0.0);
    let orbit = |step: u16| {
        let yaw = f32::from(step) * 15.0;
        Pose { yaw, ..facing(crate::geometry::rotation(Vec3::Y * yaw) * level.start_eye().position) }
    };
    level.bench_path = (0..=24).map(orbit).collect();
    level.scene = scene.map_err(|error| source.error(error))?;
    level.scene.sky.indirect = true;
    level.warnings = mesh.warnings().collect();
    (level.objects, level.meshes) = (2, vec![mesh]);
    Ok(level)
}
