//! What is touched of a mesh is what is drawn of it.

use glam::Vec3;

use crate::testing::{box_obj, crossing, level_among, level_of, random_point, triangle_distance, world_triangles};

#[test]
fn distances_and_rays_are_those_of_the_triangles_at_any_size() {
    let mut rng = fastrand::Rng::with_seed(51);
    let meshes = [
        "file = 'knot.obj', height = 2",
        "file = 'stairs.obj', scale = [4, 1, 0.3], rotation = [10, 40, 0], resolution = 48",
        "file = 'arch.obj', scale = [-1, 1, 1], height = 100, resolution = 64",
        "file = 'arch.obj', sign = 'shell', resolution = 24",
    ];
    for mesh in meshes {
        let scene = level_of(&[&format!("{{ shape = 'mesh', {mesh} }}")]).scene;
        let triangles = world_triangles(&scene.level_solids()[0].body.mesh_surface().unwrap());
        for _ in 0..400 {
            let [a, b, c] = triangles[rng.usize(..triangles.len())];
            let point = a.lerp(b, rng.f64()).lerp(c, rng.f64()).as_vec3() + random_point(&mut rng, 0.4);
            let (found, direction) = (scene.distance(point), random_point(&mut rng, 1.0).normalize());
            let expected =
                triangles.iter().map(|&t| triangle_distance(point.as_dvec3(), t)).fold(f64::MAX, f64::min) as f32;
            // Inside, the nearest triangle may be one that is buried in another part.
            assert!(found < 0.0 || (found - expected).abs() < 1e-3, "{mesh}: {found} for {expected} at {point}");
            let crossings =
                || triangles.iter().filter_map(|&t| Some((crossing(point.as_dvec3(), direction.as_dvec3(), t)?, t)));
            let leaving: f64 =
                crossings().map(|(_, [a, b, c])| (b - a).cross(c - a).dot(direction.as_dvec3()).signum()).sum();
            assert_eq!(found < 0.0, leaving != 0.0 && !mesh.contains("shell"), "{mesh}: {found} at {point}");
            if found > 0.002 {
                let expected = crossings().map(|(t, _)| t as f32).filter(|&t| t < 5.0).reduce(f32::min);
                let found = scene.cast(point, direction, 5.0).map(|hit| hit.distance);
                assert!(
                    found == expected || found.zip(expected).is_some_and(|(a, b)| (a - b).abs() < 2e-3),
                    "{mesh}: {found:?} for {expected:?}"
                );
            }
        }
    }
}

#[test]
fn a_cut_mesh_is_touched_where_a_cut_box_is() {
    let mut rng = fastrand::Rng::with_seed(52);
    let door = "{ shape = 'box', size = [1.2, 2, 1.1], position = [1.5, 0, 0], op = 'subtract' }";
    // A far triangle makes the level 40 m long, and its voxels coarse.
    let far = "v 40 0 0\nv 40 1 0\nv 40 0 1\nf -1 -2 -3\n";
    let sheet = "v -3 -2 0\nv 3 -2 0\nv 3 2 0\nv -3 2 0\nf 1 2 3 4\n";
    for (obj, thickness) in [(&box_obj([-3.0, -2.0, -0.5], [3.0, 2.0, 0.5])[..], 1.0), (sheet, 0.012)] {
        let solid = format!("{{ shape = 'box', size = [6, 4, {thickness}] }}");
        let [mesh, solid] = ["{ shape = 'mesh', file = 'm.obj', resolution = 256 }", &solid].map(|body| {
            let mut scene = level_among(&[("m.obj", format!("{obj}{far}").as_bytes())], &[body, door], "").scene;
            scene.add_crater(Vec3::new(-1.2, 0.1, 0.4), 1.3);
            scene
        });
        let mut errors = Vec::new();
        for _ in 0..1500 {
            let (point, direction) =
                (random_point(&mut rng, 1.0) * Vec3::new(3.0, 1.8, 1.0), random_point(&mut rng, 1.0).normalize());
            if (0.02..0.65).contains(&solid.distance(point)) {
                let [a, b] =
                    [&mesh, &solid].map(|scene| scene.cast(point, direction, 2.0).map_or(2.0, |hit| hit.distance));
                errors.push([(mesh.distance(point) - solid.distance(point)).abs(), (a - b).abs() * direction.z.abs()]);
            }
        }
        // The box's own distances near a cut are found by a fan of rays, which can pass a thin rim.
        for kind in 0..2 {
            let wrong = errors.iter().filter(|error| error[kind] > 0.02).count();
            assert!(wrong * 50 < errors.len(), "{thickness}, kind {kind}: {wrong} of {}", errors.len());
        }
    }
}

#[test]
fn a_stretched_corner_is_found_by_the_field_alone() {
    let scene = level_of(&["{ shape = 'octahedron', radius = 1, scale = [8, 1, 1] }"]).scene;
    for beyond in [Vec3::new(0.2, 0.01, 0.0), Vec3::new(0.5, 0.2, -0.1), Vec3::new(0.3, -0.3, 0.3)] {
        let found = scene.distance(Vec3::X * 8.0 + beyond);
        assert!((found - beyond.length()).abs() < 0.02, "{found} at {beyond}");
    }
}
