//! Rewrites the rock of `levels/chasm.toml`, which is all that follows its marker: `cargo run --example make_chasm`.
//!
//! The gorges are carved a stratum at a time by overlapping discs, each of which lines its cut with its stratum's colour.
//! Crags are then blended onto whatever walls that leaves.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::{Vec2, Vec3, vec2, vec3};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/levels/chasm.toml");
const MARKER: &str = "# The rest is written by `cargo run --example make_chasm`.\n";
const PARTS: usize = 2400;
/// The radius of a disc's rim, in metres.
const RIM: f32 = 0.9;

struct Stratum {
    bottom: f32,
    top: f32,
    /// How much wider than the floor it is, at the least and at the most.
    flare: [f32; 2],
    material: &'static str,
}

const fn stratum(bottom: f32, top: f32, flare: [f32; 2], material: &'static str) -> Stratum {
    Stratum { bottom, top, flare, material }
}

const FLOOR: Stratum = stratum(0.0, 2.0, [0.0, 0.0], "sand");
const WALLS: [Stratum; 6] = [
    stratum(0.9, 3.6, [0.3, 1.1], "red"),
    stratum(3.0, 5.4, [-0.2, 0.7], "cream"),
    stratum(4.8, 8.0, [0.5, 1.6], "ochre"),
    stratum(7.4, 9.8, [0.0, 1.0], "red"),
    stratum(9.2, 12.4, [1.2, 2.4], "cream"),
    stratum(11.8, 19.0, [2.2, 3.8], "ochre"),
];
const CAVE: [Stratum; 2] = [stratum(0.9, 4.0, [0.3, 1.0], "umber"), stratum(3.0, 6.2, [-1.8, -0.6], "umber")];
const DEPTHS: [Stratum; 3] = [
    stratum(-4.0, 2.0, [0.0, 0.0], "red"),
    stratum(-8.0, -3.2, [-0.4, 0.5], "umber"),
    stratum(-13.0, -7.2, [-1.2, -0.4], "umber"),
];

/// A flat cylinder with a rounded rim.
struct Disc {
    center: Vec3,
    radius: f32,
    half_height: f32,
    material: &'static str,
}

impl Disc {
    fn distance(&self, point: Vec3) -> f32 {
        let offset = point - self.center;
        let beyond = vec2(offset.with_y(0.0).length() - self.radius, offset.y.abs() - self.half_height) + RIM;
        beyond.max(Vec2::ZERO).length() + beyond.max_element().min(0.0) - RIM
    }
}

struct Rock {
    rng: Rng,
    discs: Vec<Disc>,
    parts: Vec<String>,
}

fn list(v: Vec3) -> String {
    format!("[{:.1}, {:.1}, {:.1}]", v.x, v.y, v.z)
}

fn ball(center: Vec3, radius: f32, blend: f32, material: &str) -> String {
    format!(
        r#"shape = "sphere", radius = {radius:.2}, position = {}, blend = {blend:.1}, material = "{material}""#,
        list(center)
    )
}

/// A ledge of one bed of the rock, `thickness` metres from top to bottom.
fn ledge(center: Vec3, radius: f32, thickness: f32, material: &str) -> String {
    format!(
        r#"shape = "cylinder", radius = {radius:.1}, height = 0.1, round = {:.2}, position = {}, blend = 0.6, material = "{material}""#,
        thickness * 0.5,
        list(center)
    )
}

/// Where the level's lessons need the rock to stay as it was carved.
fn is_kept_clear(Vec3 { x, y, z }: Vec3) -> bool {
    let plug = x.abs() < 2.5 && y < 3.5 && (6.0..16.0).contains(&z);
    let arch = (-27.5..-20.5).contains(&z) && y < 11.0;
    let bridge = x.abs() < 4.0 && (-52.0..-35.0).contains(&z) && y > -3.0;
    let hoard = x > 5.0 && y < 3.5 && (-3.0..3.0).contains(&z);
    plug || arch || bridge || hoard
}

impl Rock {
    fn between(&mut self, low: f32, high: f32) -> f32 {
        low + self.rng.f32() * (high - low)
    }

    /// Hollows out some strata round a point of the ground.
    fn carve(&mut self, [x, z]: [f32; 2], radius: f32, strata: &[Stratum]) {
        for &Stratum { bottom, top, flare: [least, most], material } in strata {
            let (center, half_height) = (vec3(x, bottom.midpoint(top), z), (top - bottom) * 0.5);
            let radius = radius + self.between(least, most);
            self.discs.push(Disc { center, radius, half_height, material });
        }
    }

    fn carve_gorge(&mut self, place: [f32; 2], radius: f32) {
        self.carve(place, radius, &[FLOOR]);
        self.carve(place, radius, &WALLS);
    }

    fn carve_all(&mut self) {
        for z in (0..9_u8).map(|step| 40.0 - f32::from(step) * 2.6) {
            self.carve_gorge([3.6 * libm::sinf((z - 19.2) * 0.24), z], 4.6);
        }
        // The cave, a side chamber that is walled off from it, and the passage out.
        for [x, z, radius] in [
            [0.0, 5.6, 3.6],
            [-1.5, 2.0, 5.5],
            [1.0, -1.0, 5.8],
            [-2.5, -4.0, 4.5],
            [11.6, 0.0, 2.2],
            [0.0, -7.5, 2.6],
            [0.0, -10.0, 2.4],
        ] {
            self.carve([x, z], radius, &[FLOOR]);
            self.carve([x, z], radius, &CAVE[..if radius > 3.0 { 2 } else { 1 }]);
        }
        self.carve([-2.0, 0.5], 1.9, &[stratum(4.5, 19.0, [0.0, 0.0], "ochre")]);
        for [x, z, radius] in [
            [0.0, -17.0, 6.0],
            [-4.5, -21.0, 6.5],
            [4.5, -21.0, 6.5],
            [-5.0, -27.0, 6.5],
            [5.0, -27.0, 6.5],
            [0.0, -32.0, 7.0],
            [0.0, -38.0, 6.5],
            [0.0, -45.0, 6.5],
            [0.0, -51.0, 6.0],
            [0.0, -56.5, 7.0],
        ] {
            self.carve_gorge([x, z], radius);
        }
        for x in (-4..=4_i8).map(|step| f32::from(step) * 2.0) {
            self.carve([x, -24.0], 2.3, &[stratum(-1.7, 2.0, [0.0, 0.0], "red")]);
        }
        for x in (-5..=5_i8).map(|step| f32::from(step) * 3.0) {
            self.carve([x, -43.5], 5.6, &DEPTHS);
        }
        // Each stratum is cut after those under it, so that its colour lies over theirs.
        self.discs.sort_by(|a, b| (a.center.y - a.half_height).total_cmp(&(b.center.y - b.half_height)));
        self.parts.extend(self.discs.iter().map(|&Disc { center, radius, half_height, material }| {
            let (radius, height, place) = (radius - RIM, 2.0 * (half_height - RIM), list(center));
            let blend = if center.y < 1.5 { 0.15 } else { 0.7 };
            format!(
                r#"shape = "cylinder", radius = {radius:.1}, height = {height:.1}, round = {RIM}, position = {place}, op = "subtract", blend = {blend}, material = "{material}""#
            )
        }));
    }

    /// A crag, a pit, a cushion of moss or a stalactite, unless the place that it drew is no good.
    fn feature(&mut self) -> Option<String> {
        let Disc { center, radius, half_height, material } = self.discs[self.rng.usize(..self.discs.len())];
        let (sin, cos) = libm::sincosf(self.rng.f32() * TAU);
        let (size, hangs) = (self.between(0.35, 1.0), material == "umber" && center.y > 4.0 && self.rng.bool());
        let (out, up) = match hangs {
            true => (radius * self.rng.f32().sqrt(), half_height + 0.1),
            false => (radius + size * 0.45, half_height * self.between(-0.7, 0.7)),
        };
        let place = center + vec3(cos * out, up, sin * out);
        if place.y > 16.0 || is_kept_clear(place) || self.discs.iter().any(|disc| disc.distance(place) < 0.0) {
            return None;
        }
        Some(match self.rng.u32(..10) {
            _ if hangs => format!(
                r#"shape = "cone", radius = {:.2}, height = {:.1}, round = 0.12, rotation = [180, 0, 0], position = {}, blend = 0.6, material = "cream""#,
                size * 0.5,
                size * 3.6,
                list(place - Vec3::Y * size * 0.6)
            ),
            _ if material == "sand" => ball(place, size, 0.5, "moss"),
            0..4 => {
                ledge(place - vec3(cos, 0.0, sin) * size * 1.5, size * 1.5, size * 0.7 + 0.2, material)
                    + r#", op = "subtract""#
            }
            _ => ledge(place + vec3(cos, 0.0, sin) * size * 1.2, size * 1.7, size * 0.8 + 0.15, material),
        })
    }

    /// Stacks of balls on the plateau, with a cap on each.
    fn add_hoodoos(&mut self) {
        while self.parts.len() < self.discs.len() + 150 {
            let foot = vec3(self.between(-20.0, 20.0), 16.0, self.between(-62.0, 42.0));
            if self.discs.iter().all(|disc| disc.distance(foot) > 1.8) {
                let girth = self.between(0.7, 1.2);
                for (step, (radius, material)) in
                    (0..5_u8).zip([(2.0, "ochre"), (1.4, "red"), (1.1, "cream"), (0.95, "red"), (1.5, "umber")])
                {
                    self.parts.push(ball(
                        foot + Vec3::Y * (f32::from(step) * 1.6 * girth),
                        radius * girth,
                        0.8,
                        material,
                    ));
                }
            }
        }
    }
}

/// It grows out of the east wall by a thin neck, and stops short of the west one.
fn arch(rng: &mut Rng) -> Vec<String> {
    let mut parts = Vec::new();
    for x in (-11..=17_i8).map(|step| f32::from(step) * 0.75) {
        let (center, girth) = (vec3(x, 8.2 - x * x * 0.02, -24.0), if (7.4..10.4).contains(&x) { 0.5 } else { 1.05 });
        parts.push(ball(center, girth, 0.4, if girth < 1.0 { "cream" } else { "ochre" }));
        for (rise, material) in [(-0.7, "umber"), (0.0, "ochre"), (0.7, "cream")].into_iter().filter(|_| x < 6.0) {
            let bed = ((center.y + rise) / 0.7).round() * 0.7;
            parts.push(ledge(vec3(x, bed, center.z + rng.f32() * 0.7 - 0.35), 0.6 + rng.f32() * 0.7, 0.5, material));
        }
    }
    parts
}

fn group(parts: &[String]) -> String {
    let lines = String::from_iter(parts.iter().map(|part| format!("  {{ {part} }},\n")));
    format!("\n[[object]]\nshape = \"group\"\nvoxel = 0.125\nparts = [\n{lines}]\n")
}

fn main() -> std::io::Result<()> {
    let block = r#"shape = "box", size = [44, 30, 116], position = [0, 1, -9], material = "ochre""#.to_owned();
    let mut rock = Rock { rng: Rng::with_seed(20), discs: Vec::new(), parts: vec![block] };
    rock.carve_all();
    rock.add_hoodoos();
    while rock.parts.len() < PARTS {
        let feature = rock.feature();
        rock.parts.extend(feature);
    }
    let text = std::fs::read_to_string(PATH)?;
    let kept = text.split_once(MARKER).map_or(text.as_str(), |(kept, _)| kept);
    std::fs::write(PATH, [kept, MARKER, &group(&rock.parts), &group(&arch(&mut rock.rng))].concat())
}
