use std::f32::consts::PI;

use glam::Vec3;
use rustc_hash::FxHashSet;

use super::contour::Contour;
use super::*;
use crate::files::Source;
use crate::geometry::Aabb;
use crate::level;
use crate::simd::{Float, Vector};
use crate::testing::{level_of, level_with};

fn corners(surface: &Surface) -> impl Iterator<Item = [Vec3; 3]> {
    surface.triangles.iter().map(|triangle| triangle.map(|at| surface.positions[at as usize]))
}

fn volume(surface: &Surface) -> f32 {
    corners(surface).map(|[a, b, c]| f64::from(a.cross(b).dot(c))).sum::<f64>() as f32 / 6.0
}

/// Each edge is gone along once in each direction.
fn is_watertight(surface: &Surface) -> bool {
    let edges = FxHashSet::from_iter(Surface::edges(&surface.triangles));
    edges.len() == surface.triangles.len() * 3 && edges.iter().all(|&[from, to]| edges.contains(&[to, from]))
}

#[test]
fn even_noise_gives_a_watertight_surface() {
    let noise = |points: Vector, _: &Aabb| {
        let seed = |lane: usize| {
            points.lane(lane).to_array().iter().fold(0, |all: u64, at| all.rotate_left(21) ^ u64::from(at.to_bits()))
        };
        Float::from_fn(|lane| fastrand::Rng::with_seed(seed(lane)).f32() - 0.5)
    };
    // It is longer than a chunk.
    let bounds = Aabb { min: Vec3::ZERO, max: Vec3::new(100.0, 12.0, 12.0) };
    let surface = Contour { field: &noise, color: &|_| Vector::ZERO, bounds, cell: 1.0 }.surface();
    // Half the samples are inside, and where a cube leaves the choice they are kept apart.
    assert!((0.3..0.5).contains(&(volume(&surface) / 14_400.0)), "{}", volume(&surface));
    assert!(is_watertight(&surface));
}

#[test]
fn solids_keep_their_volumes() {
    for (object, expected, tolerance) in [
        ("{ shape = 'box', size = [1, 2, 3], rotation = [10, 20, 30], scale = [-1, 1, 1] }", 6.0, 1e-5),
        ("{ shape = 'sphere', radius = 2 }", 32.0 * PI / 3.0, 0.01),
        ("{ shape = 'torus', major_radius = 2, minor_radius = 0.5 }", PI * PI, 0.03),
        ("{ shape = 'box', size = [4, 4, 0.3] }, { shape = 'box', size = [1, 2, 1], op = 'subtract' }", 4.2, 0.03),
        ("{ shape = 'mesh', file = 'slab.obj' }", 14.4, 1e-3),
        ("{ shape = 'plane' }", 400.0, 0.03),
    ] {
        let [surface] = &surfaces(&level_of(&[object]).scene)[..] else { panic!("{object}") };
        assert!((volume(surface) / expected - 1.0).abs() < tolerance, "{object}: {}", volume(surface));
        assert!(is_watertight(surface) || object.contains("mesh"), "{object}");
    }
}

const SCULPTED: &str = "{ shape = 'group', voxel = 0.1, material = 'red', parts = [{ shape = 'box', size = [12, 2, 6] }, \
    { shape = 'sphere', radius = 1.2, position = [-4, 1, 0], blend = 0.5, material = 'blue', repeat = { count = 3, step = [4, 0, 0] } }] }";
const STROKES: &str = "[materials.red]\ncolor = '#ff0000'\n[materials.blue]\ncolor = '#0000ff'\n[materials.green]\ncolor = '#00ff00'\n\
    [[stroke]]\nop = 'subtract'\nrough = 1\npoints = [[2, 1, 2], [2, 0.6, 2]]\n[[stroke]]\nmaterial = 'blue'\npoints = [[-2, 1.3, 2]]\n\
    [[stroke]]\nop = 'paint'\nmaterial = 'green'\npoints = [[2, 1, -2]]";

#[test]
fn a_sculpture_is_watertight_within_a_voxel_and_in_its_colours() {
    let scene = level_with(&[SCULPTED], STROKES).scene;
    let surfaces = surfaces(&scene);
    for (surface, solid) in surfaces.iter().zip(scene.level_solids()) {
        let miss =
            |[a, b, c]: [Vec3; 3]| solid.distance_near(((a + b + c) / 3.0).into(), &solid.body.bounds).lane(0).abs();
        let worst = corners(surface).map(miss).fold(0.0, f32::max);
        assert!(is_watertight(surface) && worst < 0.1, "{worst}");
    }
    let Surface { positions, colors, triangles } = &surfaces[0];
    // Its faces have 22,000 cells.
    assert!(triangles.len() < 22_000, "{}", triangles.len());
    for (place, expected) in [([6.0, -1.0, 3.0], Vec3::X), ([0.0, 2.2, 0.0], Vec3::Z), ([2.0, 1.0, -2.0], Vec3::Y)] {
        let nearest = (0..positions.len()).min_by_key(|&at| positions[at].distance(place.into()).to_bits()).unwrap();
        assert!(colors[nearest].distance(expected) < 0.3, "{place:?}: {}", colors[nearest]);
    }
}

#[test]
fn each_type_of_file_opens_again_as_the_same_shape() {
    let (scene, folder) = (level_with(&[SCULPTED], STROKES).scene, tempfile::tempdir().unwrap());
    for name in ["a.glb", "a.obj", "a.STL"] {
        let path = folder.path().join(name);
        write(&scene, &path).unwrap();
        let again =
            level::load(&Source::on_disk(path), &level::LoadOptions { scale: Some(1.0), cache: None }).unwrap().scene;
        for x in (-11..=11_i8).flat_map(|step| [0.0, 2.0].map(|z| Vec3::new(f32::from(step) * 0.5 + 0.03, 5.0, z))) {
            let [then, now] = [&scene, &again].map(|scene| scene.cast(x, Vec3::NEG_Y, 9.0).unwrap());
            assert!((then.distance - now.distance).abs() * then.normal.normalize().y < 0.1, "{name} at {x}");
        }
    }
}
