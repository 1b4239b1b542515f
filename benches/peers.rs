//! conefire beside `mesh_to_sdf` and `fidget`, in one run: `cargo bench --features peers`.

mod common;

use std::f32::consts::TAU;
use std::fmt::Write;
use std::path::Path;

use common::{ROUNDS, compare, conefire, frame_ms, median, milliseconds};
use fidget::context::Tree;
use fidget::jit::JitShape;
use fidget::raster::voxel::{EvalConfig, RenderConfig, RenderSize, render};
use glam::{Mat3, Vec3};
use mesh_to_sdf::{Grid, SignMethod, Topology, generate_grid_sdf};

const RESOLUTION: usize = 128;

struct Mesh {
    vertices: Vec<[f32; 3]>,
    indices: Vec<u32>,
}

/// A closed, lumpy ball of `4 * rings * (rings - 1)` triangles.
fn lumpy_ball(rings: u32) -> Mesh {
    let sides = rings * 2;
    let mut vertices = vec![[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]];
    for (ring, side) in (1..rings).flat_map(|ring| (0..sides).map(move |side| (ring, side))) {
        let [down, round] = [ring, side].map(|step| step as f32 * TAU / sides as f32);
        let radius = 1.0 + 0.12 * (5.0 * down).sin() * (4.0 * round).sin() * down.sin();
        vertices.push((Vec3::new(down.sin() * round.cos(), down.cos(), down.sin() * round.sin()) * radius).into());
    }
    let at = |ring: u32, side: u32| {
        if ring.is_multiple_of(rings) { ring / rings } else { 2 + (ring - 1) * sides + side % sides }
    };
    let quads = (0..rings).flat_map(|ring| {
        (0..sides).map(move |side| [at(ring, side), at(ring, side + 1), at(ring + 1, side + 1), at(ring + 1, side)])
    });
    let triangles = quads.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
    Mesh { vertices, indices: triangles.filter(|[a, b, c]| a != b && b != c).flatten().collect() }
}

/// Both sides go from triangles in memory to a signed field with the same voxel size.
fn compare_baking(folder: &Path, rings: u32) {
    let Mesh { vertices, indices } = lumpy_ball(rings);
    let mut obj = String::new();
    vertices.iter().for_each(|[x, y, z]| writeln!(obj, "v {x} {y} {z}").unwrap());
    indices.chunks(3).for_each(|face| writeln!(obj, "f {} {} {}", face[0] + 1, face[1] + 1, face[2] + 1).unwrap());
    std::fs::write(folder.join("ball.obj"), obj).unwrap();
    let level = folder.join("ball.toml");
    std::fs::write(
        &level,
        format!("version = 1\n[[object]]\nshape = 'mesh'\nfile = 'ball.obj'\nresolution = {RESOLUTION}"),
    )
    .unwrap();

    let half = vertices.iter().fold(Vec3::ZERO, |half, &vertex| half.max(Vec3::from(vertex).abs()));
    let cells = (half / half.max_element() * RESOLUTION as f32).round().as_usizevec3().into();
    let grid = Grid::from_bounding_box(&(-half).to_array(), &half.to_array(), cells);
    let theirs = || {
        milliseconds(|| {
            drop(generate_grid_sdf(&vertices, Topology::TriangleList(Some(&indices)), &grid, SignMethod::Raycast))
        })
    };
    let mut read_ms = Vec::new();
    let ours = || {
        let report = conefire(&level, "--check --no-cache")["meshes"][0].take();
        read_ms.push(report["read_ms"].as_f64().unwrap());
        report["bake_ms"].as_f64().unwrap()
    };
    compare(&format!("baking {} triangles: mesh_to_sdf against conefire", indices.len() / 3), 3, theirs, ours);
    println!("  conefire also took {:.0} ms to read the OBJ file", median(read_ms));
}

const CARVED_CUBE: &str = "version = 1
[bench]
path = [[0, 0, 5, 0, 0]]
[[object]]
shape = 'group'
spin = [28.6, 20, 0]
parts = [
  { shape = 'box', size = [2, 2, 2] },
  { shape = 'cylinder', radius = 0.625, height = 3, op = 'subtract', rotation = [0, 0, 90] },
  { shape = 'cylinder', radius = 0.625, height = 3, op = 'subtract', rotation = [90, 0, 0] },
  { shape = 'cylinder', radius = 0.625, height = 3, op = 'subtract' },
]";

/// A cube drilled along each axis, spinning for two seconds.
fn compare_rendering(folder: &Path) {
    const FRAMES: u16 = 120;
    // Half the height of conefire's view at the cube, so that it covers about as much of both pictures.
    const HALF_VIEW: f32 = 2.0;
    let level = folder.join("cube.toml");
    std::fs::write(&level, CARVED_CUBE).unwrap();

    let (x, y, z) = Tree::axes();
    let hole = |a: &Tree, b: &Tree| -((a.square() + b.square()).sqrt() - 0.625);
    let cube = (x.abs().max(y.abs()).max(z.abs()) - 1.0).max(hole(&x, &y)).max(hole(&y, &z)).max(hole(&x, &z));
    let shape = JitShape::from(cube);
    let mut coverage = Vec::new();
    let mut draw = |frame: u16| {
        let time = f32::from(frame) / 60.0;
        let turn =
            Mat3::from_rotation_y((20.0 * time).to_radians()) * Mat3::from_rotation_x((28.6 * time).to_radians());
        let world_to_model = glam::Mat4::from_mat3(turn.transpose() * HALF_VIEW).to_cols_array_2d().into();
        let config = RenderConfig { image_size: RenderSize::new(800, 600, 600), world_to_model };
        let mut image = None;
        let time = milliseconds(|| image = render(shape.clone().try_into().unwrap(), &config, &EvalConfig::default()));
        coverage.push(image.unwrap().iter().filter(|pixel| pixel.depth > 0).count() as f64 / 4800.0);
        time
    };
    let theirs = || median((0..FRAMES).step_by(4).map(&mut draw).collect());
    let ours =
        || frame_ms(&level, &format!("--frames {FRAMES} --size 800x600 --fov 46.83 --shadows off --ao off --aa off"));
    compare("carved cube at 800x600: fidget against conefire", ROUNDS, theirs, ours);
    println!("  the cube covers {:.0}% of fidget's picture", median(coverage));
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let only = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    if "render".starts_with(&only) {
        compare_rendering(folder.path());
    }
    if "bake".starts_with(&only) {
        [39, 159, 501].into_iter().for_each(|rings| compare_baking(folder.path(), rings));
    }
}
