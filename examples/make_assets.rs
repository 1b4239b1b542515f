//! Writes the meshes and images in `assets/`: `cargo run --example make_assets`. All are in metres, standing on y = 0.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use glam::{DVec2, DVec3, dvec2, dvec3};

const IMAGE_METRES: f64 = 3.0;
const IMAGE_SIDE: u32 = 384;

/// Closed parts with outward faces. They may overlap.
#[derive(Default)]
struct Mesh {
    vertices: Vec<DVec3>,
    faces: Vec<Vec<usize>>,
}

#[derive(PartialEq)]
enum Ends {
    Capped,
    /// The last ring joins the first.
    Looped,
}

impl Mesh {
    /// Joins rings of equal length, each anticlockwise as seen from the next.
    fn loft(&mut self, rings: &[Vec<DVec3>], ends: Ends) {
        let (first, around) = (self.vertices.len(), rings[0].len());
        self.vertices.extend(rings.iter().flatten());
        let at = |ring: usize, place: usize| first + ring % rings.len() * around + place % around;
        for ring in 0..rings.len() - usize::from(ends == Ends::Capped) {
            self.faces
                .extend((0..around).map(|i| vec![at(ring, i), at(ring, i + 1), at(ring + 1, i + 1), at(ring + 1, i)]));
        }
        if ends == Ends::Capped {
            self.faces.push((0..around).rev().map(|i| at(0, i)).collect());
            self.faces.push((0..around).map(|i| at(rings.len() - 1, i)).collect());
        }
    }

    /// An anticlockwise outline in X and Y, from one Z to a greater.
    fn extrude(&mut self, outline: &[DVec2], back: f64, front: f64) {
        self.loft(&[back, front].map(|z| outline.iter().map(|point| point.extend(z)).collect()), Ends::Capped);
    }

    /// Rings of (radius, height), from the bottom.
    fn lathe(&mut self, profile: &[DVec2], sides: u32, mut radius_scale: impl FnMut(usize) -> f64) {
        let mut ring = |(index, point): (usize, &DVec2)| {
            let corner = |side: u32| {
                let direction =
                    DVec2::from_angle(TAU * f64::from(side) / f64::from(sides)) * point.x * radius_scale(index);
                dvec3(direction.x, point.y, -direction.y)
            };
            (0..sides).map(corner).collect()
        };
        self.loft(&profile.iter().enumerate().map(&mut ring).collect::<Vec<_>>(), Ends::Capped);
    }

    fn text(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::from("# Written by examples/make_assets.rs\n");
        self.vertices.iter().try_for_each(|v| writeln!(text, "v {:.4} {:.4} {:.4}", v.x, v.y, v.z))?;
        for face in &self.faces {
            writeln!(text, "f{}", face.iter().map(|index| format!(" {}", index + 1)).collect::<String>())?;
        }
        Ok(text)
    }

    fn block(&mut self, min: [f64; 3], max: [f64; 3]) {
        self.extrude(&points([[min[0], min[1]], [max[0], min[1]], [max[0], max[1]], [min[0], max[1]]]), min[2], max[2]);
    }

    /// With an image laid along the axis that each face is most nearly across.
    fn textured_text(&self, material: &str) -> Result<String, std::fmt::Error> {
        let mut text = format!("# Written by examples/make_assets.rs\nmtllib masonry.mtl\nusemtl {material}\n");
        self.vertices.iter().try_for_each(|v| writeln!(text, "v {:.4} {:.4} {:.4}", v.x, v.y, v.z))?;
        for face in &self.faces {
            let [a, b, c] = [0, 1, 2].map(|corner| self.vertices[face[corner]]);
            let [across, up] = [[2, 1], [0, 2], [0, 1]][(b - a).cross(c - a).abs().max_position()];
            let place = |index: &usize| self.vertices[*index] / IMAGE_METRES;
            face.iter().map(place).try_for_each(|place| writeln!(text, "vt {:.4} {:.4}", place[across], place[up]))?;
            let corners =
                face.iter().enumerate().map(|(corner, index)| format!(" {}/-{}", index + 1, face.len() - corner));
            writeln!(text, "f{}", corners.collect::<String>())?;
        }
        Ok(text)
    }
}

fn points<const N: usize>(pairs: [[f64; 2]; N]) -> Vec<DVec2> {
    pairs.map(DVec2::from).into()
}

/// From 0 to 1 in `steps` steps.
fn shares(steps: u32) -> impl DoubleEndedIterator<Item = f64> {
    (0..=steps).map(move |step| f64::from(step) / f64::from(steps))
}

/// A gate 4.4 wide with a 2.8 opening, under a pediment.
fn arch() -> Mesh {
    let mut outline = points([[1.4, 0.0], [2.2, 0.0], [2.2, 4.4], [2.5, 4.4], [2.5, 4.7], [0.0, 5.6]]);
    outline.extend(points([[-2.5, 4.7], [-2.5, 4.4], [-2.2, 4.4], [-2.2, 0.0], [-1.4, 0.0]]));
    outline.extend(shares(40).rev().map(|share| DVec2::from_angle(share * PI) * 1.4 + dvec2(0.0, 2.4)));
    let mut mesh = Mesh::default();
    mesh.extrude(&outline, -0.55, 0.55);
    mesh.extrude(&points([[-0.22, 3.7], [0.22, 3.7], [0.36, 4.55], [-0.36, 4.55]]), -0.7, 0.7);
    mesh
}

/// Eight steps up to 2.4 along +X, 4 long and 4 wide.
fn stairs() -> Mesh {
    let mut outline = points([[-2.0, 0.0], [2.0, 0.0]]);
    for step in (0..8).rev().map(f64::from) {
        outline.extend([1.0, 0.0].map(|side| dvec2((step + side) * 0.5 - 2.0, (step + 1.0) * 0.3)));
    }
    let mut mesh = Mesh::default();
    mesh.extrude(&outline, -2.0, 2.0);
    mesh
}

/// A humpbacked span 8 long along X and 2.8 wide, with kerbs.
fn bridge() -> Mesh {
    let section = points([
        [1.4, -0.35],
        [1.4, 0.3],
        [1.15, 0.3],
        [1.15, 0.0],
        [-1.15, 0.0],
        [-1.15, 0.3],
        [-1.4, 0.3],
        [-1.4, -0.35],
    ]);
    let ring = |share: f64| {
        let x = share * 8.0 - 4.0;
        section.iter().rev().map(|point| dvec3(x, point.y + 0.8 * (1.0 - x * x / 16.0), point.x)).collect()
    };
    let mut mesh = Mesh::default();
    mesh.loft(&shares(48).map(ring).collect::<Vec<_>>(), Ends::Capped);
    mesh
}

/// A bellied vat 3 high.
fn crucible() -> Mesh {
    let mut profile = points([[1.1, 0.0], [1.1, 0.25]]);
    profile.extend(shares(24).map(|share| dvec2(0.85 + 0.6 * (share * 2.4).sin(), 0.3 + share * 2.4)));
    profile.extend(points([[1.5, 2.72], [1.5, 3.0], [1.1, 3.0], [1.1, 2.6]]));
    let mut mesh = Mesh::default();
    mesh.lathe(&profile, 72, |_| 1.0);
    mesh
}

/// A crag 12 across, flat on top at y = 0 and hanging below it.
fn island() -> Mesh {
    let profile = points([[0.3, -7.0], [2.4, -4.6], [4.6, -2.4], [6.0, -0.7], [6.0, 0.0]]);
    let mut rng = fastrand::Rng::with_seed(7);
    let mut mesh = Mesh::default();
    mesh.lathe(&profile, 12, |ring| if ring < 3 { 0.78 + rng.f64() * 0.4 } else { 1.0 });
    mesh
}

/// A trefoil knot about 2.3 high, standing upright.
fn knot() -> Mesh {
    let curve = |t: f64| {
        dvec3(t.sin() + 2.0 * (2.0 * t).sin(), 2.0 * (2.0 * t).cos() - t.cos() + 2.6, -1.3 * (3.0 * t).sin()) * 0.36
    };
    let ring = |share: f64| {
        let t = share * TAU;
        let along = (curve(t + 1e-4) - curve(t - 1e-4)).normalize();
        let side = along.cross(DVec3::Z).normalize();
        let offset = |share: f64| side * (share * TAU).cos() + along.cross(side) * (share * TAU).sin();
        shares(20).skip(1).map(|share| curve(t) + offset(share) * 0.19).collect()
    };
    let mut mesh = Mesh::default();
    mesh.loft(&shares(160).skip(1).map(ring).collect::<Vec<_>>(), Ends::Looped);
    mesh
}

/// 6 long and 5 high, with a plinth, a cornice and a pier at each end.
fn wall() -> Mesh {
    let mut mesh = Mesh::default();
    mesh.block([-2.9, 0.0, -0.3], [2.9, 4.9, 0.3]);
    mesh.block([-2.8, 0.0, -0.42], [2.8, 0.5, 0.42]);
    mesh.block([-2.8, 4.4, -0.45], [2.8, 4.95, 0.45]);
    [-3.0, 2.6].into_iter().for_each(|x| mesh.block([x, 0.0, -0.52], [x + 0.4, 5.0, 0.52]));
    mesh
}

fn column() -> Mesh {
    let mut mesh = Mesh::default();
    mesh.lathe(&points([[0.62, 0.0], [0.62, 0.3], [0.45, 0.5], [0.4, 4.3], [0.62, 4.65], [0.62, 5.0]]), 8, |_| 1.0);
    mesh
}

/// A square of floor or roof, 6 across, with its top at zero.
fn slab() -> Mesh {
    let mut mesh = Mesh::default();
    mesh.block([-3.0, -0.4, -3.0], [3.0, 0.0, 3.0]);
    mesh
}

/// Smooth noise from 0 to 1 that repeats after `cells`, at a place from 0 to 1.
fn noise(place: DVec2, cells: u64) -> f64 {
    let (cell, share) = ((place * cells as f64).floor().as_u64vec2(), (place * cells as f64).fract());
    let at = |x: u64, y: u64| {
        fastrand::Rng::with_seed((cell.x + x) % cells * 7919 + (cell.y + y) % cells * 104_729 + cells).f64()
    };
    let share = share * share * (3.0 - 2.0 * share);
    let row = |y: u64| at(0, y) + (at(1, y) - at(0, y)) * share.x;
    row(0) + (row(1) - row(0)) * share.y
}

/// Courses of weathered stones, `count` across and down, each lit a little from above.
fn stonework(count: DVec2, color: DVec3) -> image::RgbImage {
    image::RgbImage::from_fn(IMAGE_SIDE, IMAGE_SIDE, |x, y| {
        let place = dvec2(x.into(), y.into()) / f64::from(IMAGE_SIDE);
        let course = (place.y * count.y).floor();
        let stone = place * count + DVec2::X * course * 0.382;
        let mut rng = fastrand::Rng::with_seed((stone.x.floor() % count.x + course * 31.0) as u64);
        let grain: f64 = [(4, 0.3), (12, 0.25), (40, 0.2), (128, 0.18)]
            .map(|(cells, weight)| (noise(place, cells) - 0.5) * weight)
            .iter()
            .sum();
        let inset = (stone.fract().min(1.0 - stone.fract()) / count).min_element() * IMAGE_METRES + grain * 0.03;
        let shade =
            (0.45 + inset * 22.0).clamp(0.45, 1.0) * (0.84 + 0.2 * rng.f64() + grain * 0.8 - 0.08 * stone.fract().y);
        image::Rgb((color * shade * dvec3(1.0, 1.0 - 0.04 * rng.f64(), 1.0 - 0.1 * rng.f64())).as_u8vec3().to_array())
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let meshes = [
        ("arch", arch()),
        ("stairs", stairs()),
        ("bridge", bridge()),
        ("crucible", crucible()),
        ("island", island()),
        ("knot", knot()),
    ];
    for (name, mesh) in meshes {
        std::fs::write(format!("{}/assets/{name}.obj", env!("CARGO_MANIFEST_DIR")), mesh.text()?)?;
    }
    let path = |name: &str| format!("{}/assets/{name}", env!("CARGO_MANIFEST_DIR"));
    for (name, mesh, material) in
        [("wall.obj", wall(), "ashlar"), ("column.obj", column(), "ashlar"), ("slab.obj", slab(), "flags")]
    {
        std::fs::write(path(name), mesh.textured_text(material)?)?;
    }
    std::fs::write(
        path("masonry.mtl"),
        ["ashlar", "flags"].map(|name| format!("newmtl {name}\nKd 1 1 1\nmap_Kd {name}.png\n")).concat(),
    )?;
    stonework(dvec2(3.0, 6.0), dvec3(222.0, 204.0, 174.0)).save(path("ashlar.png"))?;
    stonework(dvec2(3.0, 4.0), dvec3(190.0, 188.0, 186.0)).save(path("flags.png"))?;
    Ok(())
}
