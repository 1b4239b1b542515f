//! Plans a level from a model file. A scene that can be walked in is entered; any other model is shown on a floor.

use glam::Vec3;

use super::plan::{MAX_LAMPS, Plan};
use super::{LevelError, LoadOptions, markers, standing};
use crate::files::Source;
use crate::geometry::{Aabb, Pose, rotation};
use crate::mesh::{Assembly, Extent, Format, Progress, PunctualLight, Request, Resolution, Sign};
use crate::scene::{Lamp, Material, Object, Pattern, Spot, srgb};
use crate::sdf::{MaterialId, Placement, Primitive, Shape};
use crate::texture::Library;

/// The longest side of a model whose own size, read as metres, is not one to walk round.
const SHOWN_SIZE: f32 = 3.0;
/// Longest sides that are taken as metres, from a statue to a building.
const LIKELY_METRES: std::ops::RangeInclusive<f32> = 2.0..=12.0;
/// A life-size model has to fit within this many metres of the origin, and be at least this long.
const FARTHEST: f32 = 1e5;
const SMALLEST: f32 = 1e-3;
/// Exporters disagree a thousandfold about the units of light. So lamps keep their proportions, and the middle one is
/// brought within these intensities.
const USUAL_LAMP: [f32; 2] = [0.5, 4.0];

fn add_lights(plan: &mut Plan, lights: &[PunctualLight], scale: f32) {
    let mut intensities = Vec::from_iter(
        lights.iter().filter(|light| light.position.is_some() && light.intensity > 0.0).map(|light| light.intensity),
    );
    intensities.sort_by(f32::total_cmp);
    let gain = intensities
        .get(intensities.len() / 2)
        .map_or(1.0, |middle| middle.clamp(USUAL_LAMP[0], USUAL_LAMP[1]) / middle);
    for light in lights.iter().filter(|light| light.intensity > 0.0) {
        let Some(position) = light.position else {
            (plan.sun.direction, plan.sun.color, plan.sun.intensity) =
                (-light.direction, light.color, light.intensity.clamp(0.5, 2.5));
            continue;
        };
        let intensity = (light.intensity * gain).min(100.0);
        plan.lamps.push(Lamp {
            position: position * scale,
            color: light.color * intensity,
            range: light.range.map_or(8.0 * intensity.sqrt(), |range| range * scale).clamp(0.1, 60.0),
            bulb: Some(0.1),
            spot: light.cone.map(|[inner, outer]| {
                Spot::new(light.direction, outer.to_degrees().clamp(1.0, 180.0), 1.0 - (inner / outer).min(1.0))
            }),
            ..Lamp::default()
        });
    }
}

/// Puts a floor under what is within `bounds`, and the player in front of it.
fn exhibit(plan: &mut Plan, bounds: Aabb) {
    let (size, base) = (bounds.size(), bounds.foot());
    let floor = plan.add_material(Material {
        pattern: Pattern::Tiles,
        indestructible: true,
        ..Material::plain(srgb(0x8f9a8c))
    });
    plan.objects.insert(0, Shape::primitive(Primitive::PLANE, Vec3::Y * base.y, floor).into());
    let feet = Vec3::Z * (size.z * 0.5 + size.x.max(size.y).max(size.z * 0.8) + 1.0);
    let facing = |eye: Vec3| Pose::looking_along(base + eye, Vec3::Y * size.y * 0.5 - eye);
    let eye = feet + Vec3::Y * plan.player.build.eye_height();
    plan.player.start = Pose::new(base + feet, 0.0, facing(eye).pitch.min(0.0));
    plan.bench_path = (0..=24_u16)
        .map(|step| f32::from(step) * 15.0)
        .map(|yaw| Pose { yaw, ..facing(rotation(Vec3::Y * yaw) * eye) })
        .collect();
}

pub fn read(source: &Source, options: &LoadOptions) -> Result<Plan, LevelError> {
    let scale = options.scale.or((Format::of(&source.path) == Some(Format::Gltf)).then_some(1.0));
    let extent = scale
        .map_or(Extent { longest: SHOWN_SIZE, ..Extent::default() }, |scale| Extent { scale, ..Extent::default() });
    let request = Request { source: source.clone(), resolution: Resolution::Following(extent), sign: Sign::Auto };
    let assembly = Progress::shown(|progress| {
        Assembly::load(&request, options.cache.as_deref(), &mut Library::default(), progress)
    })?;
    let (mut plan, longest) = (Plan::default(), assembly.size().max_element());
    plan.sky.indirect = true;
    if let Some(scale) = scale {
        let bounds = assembly.bounds().mapped(|corner| corner * scale);
        if bounds.min.abs().max(bounds.max.abs()).max_element() > FARTHEST || longest as f32 * scale < SMALLEST {
            return Err(source
                .error("in metres it is too small, too large or too far from its origin; try another `--scale`")
                .into());
        } else if assembly.lights.len() > MAX_LAMPS {
            return Err(source.error(format!("there are more than {MAX_LAMPS} lights, which is the limit")).into());
        }
        let object = |instance: &crate::mesh::Instance| {
            let mut shape = assembly.shape_of(instance, MaterialId::default());
            (shape.placement.position, shape.placement.scale) =
                (shape.placement.position * scale, shape.placement.scale * scale);
            Object::from(shape)
        };
        plan.objects = assembly.instances.iter().map(object).collect();
        add_lights(&mut plan, &assembly.lights, scale);
        let marked = markers::apply(&mut plan, &assembly, scale, source)?;
        let scene = plan.scene().map_err(|error| source.error(error))?;
        let is_glowing = |mesh: &crate::mesh::Mesh| !mesh.triangles.glowing.is_empty();
        let has_light = !plan.lamps.is_empty() || assembly.meshes.iter().any(is_glowing);
        match marked.or_else(|| standing::best_start(&scene, bounds)) {
            // Where no daylight gets in and there is no lamp, bounced light would leave nothing to see.
            Some(start) => {
                (plan.player.start, plan.sky.indirect) =
                    (start, has_light || standing::has_daylight(&scene, start.position))
            }
            None => exhibit(&mut plan, bounds),
        }
    } else {
        let scale = if LIKELY_METRES.contains(&(longest as f32)) { 1.0 } else { f64::from(SHOWN_SIZE) / longest };
        if scale < 1.0 {
            eprintln!(
                "note: {}: it is {longest:.4} units long, and is shown shrunk to {SHOWN_SIZE} m; `--scale 1` opens it with a metre to each unit",
                source.path.display()
            );
        }
        let (size, form) = (
            (assembly.size() * scale).as_vec3(),
            assembly.form(Some((assembly.height() * scale) as f32), MaterialId::default()),
        );
        plan.objects.push(Shape::new(form, Placement::IDENTITY, MaterialId::default()).into());
        exhibit(&mut plan, Aabb::around(Vec3::Y * size.y * 0.5, size * 0.5));
    }
    plan.meshes = assembly.meshes;
    Ok(plan)
}
