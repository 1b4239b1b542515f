//! A stroke that is being drawn.

use glam::Vec3;

use super::draft::{Field, list, tidy};
use super::kit::{Kit, PRECISION, snapped};
use crate::level::strokes::{AXES, Brush, Mirror, Stroke, TIPS, TOUCHES, Tip, Touch};
use crate::scene::Scene;
use crate::sdf::MaterialId;

/// Dabs are this far apart, as a share of the radius. A hand that is faster is caught up with at so many a frame.
const SPACING: f32 = 0.45;
const MOST_A_FRAME: u32 = 2;
/// The brush leaps a gap of more than this many radii, as it does where it slips off an edge.
const LEAP: f32 = 6.0;
const POINTS_A_LINE: usize = 4;

pub fn brush_of(kit: &Kit, touch: Touch, material: MaterialId) -> Brush {
    Brush { touch, tip: kit.tip, radius: kit.radius, blend: kit.blend, rough: kit.rough, material, mirror: kit.mirror }
}

/// Draws towards the `target`. On a `grid`, it goes from point to point of that.
pub fn advance(stroke: &mut Stroke, target: Vec3, grid: f32, scene: &mut Scene) {
    let radius = stroke.brush.radius;
    for _ in 0..MOST_A_FRAME {
        let next = match stroke.points.last() {
            Some(last) if last.distance(target) < if grid > 0.0 { grid * 0.5 } else { radius * SPACING } => return,
            Some(last) if grid == 0.0 && last.distance(target) < radius * LEAP => {
                last.move_towards(target, radius * SPACING)
            }
            _ => target,
        };
        stroke.brush.dab(*stroke.points.push_mut(next.map(|at| tidy(snapped(at, PRECISION)))), scene);
    }
}

fn name_in<T: PartialEq>(names: &[(&'static str, T)], value: T) -> &'static str {
    names.iter().find(|named| named.1 == value).map_or("", |named| named.0)
}

/// Leaves out what is as it is by default.
pub fn fields(Stroke { brush, points }: &Stroke, material: &str) -> Vec<Field> {
    let lines = Vec::from_iter(
        points.chunks(POINTS_A_LINE).map(|line| Vec::from_iter(line.iter().copied().map(list)).join(", ")),
    );
    let points =
        if let [line] = &lines[..] { format!("[{line}]") } else { format!("[\n  {},\n]", lines.join(",\n  ")) };
    let fields = [
        (brush.touch != Touch::Add).then(|| Field::text("op", name_in(&TOUCHES, brush.touch))),
        (brush.tip != Tip::Sphere).then(|| Field::text("shape", name_in(&TIPS, brush.tip))),
        Some(Field::new("radius", brush.radius)),
        (brush.blend > 0.0).then(|| Field::new("blend", brush.blend)),
        (brush.rough > 0.0).then(|| Field::new("rough", brush.rough)),
        brush.touch.has_material().then(|| Field::text("material", material)),
        brush.mirror.map(|Mirror { axis, at }| Field::new("mirror", format!("{{ {} = {at} }}", AXES[axis]))),
        Some(Field::new("points", points)),
    ];
    fields.into_iter().flatten().collect()
}
