//! A winding gorge with caves in its walls, as one blended group. More parts add crags and pits over the same ground.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Vec3, vec3};

pub const USUAL_PARTS: usize = 2000;
/// The block that is carved, in metres. The gorge runs along Z, with its floor near y = 0.
const BLOCK: Vec3 = vec3(60.0, 18.0, 90.0);
const TOP: f32 = 14.0;
const HALF_LENGTH: f32 = 38.0;
/// Where along the gorge each cave opens, and on which side.
const CAVES: [[f32; 2]; 5] = [[27.0, 1.0], [14.0, -1.0], [0.0, 1.0], [-13.0, -1.0], [-26.0, 1.0]];
const EYE_HEIGHT: f32 = 2.4;
/// No crag comes this near to the line that the camera follows.
const HEADROOM: f32 = 1.5;
/// A place on one hollow's wall is in the air if it is this far inside another.
const BURIED: f32 = 0.15;

const LOOKS: &str = r##"[sun]
direction = [0.4, 0.8, 0.3]

[materials.sandstone]
color = "#c9935f"
gloss = 0

[materials.slate]
color = "#5d6470"
gloss = 0.2

[materials.moss]
color = "#5f7d3a"
gloss = 0
"##;

/// A ball that is carved out.
struct Hollow {
    center: Vec3,
    radius: f32,
    is_cave: bool,
}

fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + rng.f32() * (high - low)
}

/// Where the camera is, in the middle of the gorge.
fn middle(z: f32) -> Vec3 {
    vec3(7.0 * libm::sinf(z * 0.09) + 2.0 * libm::sinf(z * 0.21 + 1.0), EYE_HEIGHT, z)
}

fn list(v: Vec3) -> String {
    format!("[{:.2}, {:.2}, {:.2}]", v.x, v.y, v.z)
}

fn hollows(rng: &mut Rng) -> Vec<Hollow> {
    let mut hollows = Vec::new();
    for z in (0..=25).map(|step| HALF_LENGTH * (1.0 - step as f32 / 12.5)) {
        hollows.push(Hollow { center: middle(z).with_y(4.6), radius: 4.3, is_cave: false });
        for [height, radius] in [[8.5, 4.8], [13.5, 6.5]] {
            let center = middle(z).with_y(height) + Vec3::X * between(rng, -1.5, 1.5);
            hollows.push(Hollow { center, radius: radius + rng.f32(), is_cave: false });
        }
    }
    for [z, side] in CAVES {
        let (mut center, mut bearing) = (middle(z) + vec3(side * 3.5, 0.0, 0.0), 0.0);
        for step in 0..9 {
            let radius = if step == 8 { 3.4 } else { between(rng, 1.8, 2.4) };
            hollows.push(Hollow { center: center.with_y(radius + 0.2), radius, is_cave: true });
            bearing += between(rng, -0.4, 0.4);
            center += vec3(side * libm::cosf(bearing), 0.0, libm::sinf(bearing)) * 1.6;
        }
    }
    hollows
}

/// A crag, boulder, stalactite or pit somewhere on the walls, unless the place that it drew is no good.
fn feature(rng: &mut Rng, hollows: &[Hollow]) -> Option<String> {
    let hollow = &hollows[rng.usize(..hollows.len())];
    let (up, angle) = (between(rng, -1.0, 1.0), rng.f32() * TAU);
    let way = vec3(libm::cosf(angle), 0.0, libm::sinf(angle)) * (1.0 - up * up).sqrt() + Vec3::Y * up;
    let (place, radius) = (hollow.center + way * (hollow.radius + 0.3), between(rng, 0.3, 0.85));
    let is_in_air = hollows.iter().any(|other| place.distance(other.center) < other.radius - BURIED);
    if is_in_air || place.y > TOP || place.distance(middle(place.z)) < HEADROOM + radius {
        return None;
    }
    let (across, turn) = (radius * 2.0, list(vec3(rng.f32() * 30.0, rng.f32() * 90.0, rng.f32() * 30.0)));
    let ball = format!(r#"shape = "sphere", radius = {radius:.2}"#);
    let form = match rng.u32(..10) {
        _ if hollow.is_cave && up > 0.7 => format!(
            r#"shape = "cone", radius = {:.2}, height = {:.2}, rotation = [180, 0, 0], material = "slate""#,
            radius * 0.6,
            across * 1.5
        ),
        0..3 => format!(r#"{ball}, op = "subtract""#),
        _ if hollow.is_cave => format!(r#"{ball}, material = "slate""#),
        3..7 if up < -0.5 => format!(r#"{ball}, material = "moss""#),
        3 => format!(r#"shape = "box", size = {}, rotation = {turn}, round = 0.1"#, list(vec3(across, radius, across))),
        _ => ball,
    };
    Some(format!("{form}, position = {}, blend = {:.2}", list(place), radius * 0.7))
}

/// The text of a level with at least as many `parts` as the bare gorge needs.
pub fn level(parts: usize) -> String {
    let mut rng = Rng::with_seed(19);
    let hollows = hollows(&mut rng);
    let carve = |Hollow { center, radius, is_cave }: &Hollow| {
        let rest = if *is_cave { r#"blend = 1, material = "slate""# } else { "blend = 1.6" };
        format!(r#"shape = "sphere", radius = {radius:.2}, position = {}, op = "subtract", {rest}"#, list(*center))
    };
    let block =
        format!(r#"shape = "box", size = {}, position = {}"#, list(BLOCK), list(Vec3::Y * (TOP - BLOCK.y * 0.5)));
    let mut lines = Vec::from_iter([block].into_iter().chain(hollows.iter().map(carve)));
    while lines.len() < parts {
        lines.extend(feature(&mut rng, &hollows));
    }

    let pose = |step: u8| {
        let z = 34.0 - f32::from(step) * 5.0;
        let (eye, ahead) = (middle(z), middle(z - 8.0) - middle(z));
        format!("  [{:.2}, {EYE_HEIGHT}, {z}, {:.1}, 6],\n", eye.x, libm::atan2f(-ahead.x, -ahead.z).to_degrees())
    };
    let (path, start) = (String::from_iter((0..13).map(pose)), list(middle(34.0).with_y(1.3)));
    let parts = String::from_iter(lines.iter().map(|line| format!("  {{ {line} }},\n")));
    format!(
        "# Written by `cargo run --example make_gorge`.\nversion = 1\nname = \"gorge\"\n\n[player]\nposition = {start}\n\n\
         [bench]\npath = [\n{path}]\n\n{LOOKS}\n[[object]]\nshape = \"group\"\nmaterial = \"sandstone\"\nparts = [\n{parts}]\n"
    )
}
