use std::fmt::Write;

use std::path::Path;

use glam::{DVec3, Vec3};

use super::baked::load;
use super::materials::Companions;
use super::*;
use crate::files::{FileError, MEGABYTE, Source};
use crate::testing::{corpus_file, mutated, project_file, random_point, triangle_distance};
use crate::texture::Library;

const TETRAHEDRON: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n";
/// A cube's faces by the corners of [`corners`]: bottom, top, then the sides, all looking outwards.
const FACES: [[i32; 4]; 6] = [[0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5], [0, 2, 3, 1], [4, 5, 7, 6]];

fn corners(min: [f64; 3], max: [f64; 3]) -> String {
    let pick = |corner: usize, axis: usize| if corner >> axis & 1 == 0 { min[axis] } else { max[axis] };
    (0..8).map(|i| format!("v {} {} {}\n", pick(i, 0), pick(i, 1), pick(i, 2))).collect()
}

/// Faces on the last eight vertices.
fn faces<'a>(faces: impl IntoIterator<Item = &'a [i32; 4]>) -> String {
    faces.into_iter().map(|[a, b, c, d]| format!("f {} {} {} {}\n", a - 8, b - 8, c - 8, d - 8)).collect()
}

fn reversed() -> [[i32; 4]; 6] {
    FACES.map(|[a, b, c, d]| [a, d, c, b])
}

fn cuboid(min: [f64; 3], max: [f64; 3]) -> String {
    corners(min, max) + &faces(&FACES)
}

fn load_file(source: Source, resolution: u32, sign: Sign, cache: Option<&Path>) -> Result<Mesh, FileError> {
    load(
        &Request { source, resolution: Resolution::Fixed(resolution), sign },
        cache,
        &mut Library::default(),
        &Progress::default(),
    )
}

fn try_bake(files: &[(&str, &[u8])], resolution: u32, sign: Sign) -> Result<Mesh, FileError> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    load_file(Source::on_disk(folder.path().join(files[0].0)), resolution, sign, None)
}

fn baked(obj: &str) -> Mesh {
    try_bake(&[("a.obj", obj.as_bytes())], 32, Sign::Auto).unwrap()
}

/// A point in the file's coordinates, in voxels.
fn voxel(mesh: &Mesh, point: [f64; 3]) -> Vec3 {
    ((DVec3::from(point) - mesh.facts.bounds[0]) / mesh.facts.voxel_size).as_vec3() + mesh.volume.bounds.min
}

fn distance(mesh: &Mesh, point: [f64; 3]) -> f64 {
    f64::from(mesh.volume.distance(voxel(mesh, point).into()).lane(0)) * mesh.facts.voxel_size
}

#[test]
fn every_way_of_writing_a_file_reads_alike() {
    let control = baked(TETRAHEDRON);
    let variants = [
        format!("\u{feff}{}", TETRAHEDRON.replace('\n', "\r")),
        TETRAHEDRON.replace('\n', " # note\n").replace(' ', " \t"),
        TETRAHEDRON.replace("v 1 0 0", "v 1,0 \\\n0 0 0.5"),
        TETRAHEDRON.replace("f 1 3 2", "f -4/9/9 -2// -3"),
        format!("# C:\\models\\\nmtllib no such file.mtl\nusemtl\n{TETRAHEDRON}v 9 9 9\nl 1 2 5\np 5\nf 1 5\nvt 0.5\n"),
        format!("f 1 3 2\n{}", TETRAHEDRON.replace("f 1 3 2\n", "")),
    ];
    for text in variants {
        let mesh = baked(&text);
        assert!(
            (mesh.facts.face_area - (1.5 + 0.75_f64.sqrt())).abs() < 1e-9 && mesh.facts.bounds == control.facts.bounds,
            "{text}"
        );
        assert!(mesh.volume.bricks == control.volume.bricks, "{text}");
    }
}

#[test]
fn concave_faces_keep_their_notches() {
    let mesh = baked("v 3 1 0\nv 1 1 0\nv 1 3 0\nv 0 3 0\nv 0 0 0\nv 3 0 0\nf 1 2 3 4 5 6");
    assert!((mesh.facts.face_area - 5.0).abs() < 1e-9 && distance(&mesh, [1.7, 1.7, 0.0]) > 0.5);
}

#[test]
fn faults_name_the_file_the_line_and_the_cause() {
    let cases = [
        ("v 0 0 0\nv 1 0 0\nl 1 2\n", "a.obj:3: no faces"),
        ("", "a.obj:1: no faces"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\nf 1 2 3", "a.obj:4: bad index"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2", "a.obj:4: bad index"),
        ("v 0 0 0\nf -1 -2 -3", "a.obj:2: bad index"),
        ("v 0 0 0\nv 1 nan 0", "a.obj:2: the coordinate `nan` is not a finite number"),
        ("v 0 0 1e999", "a.obj:1: the coordinate"),
        ("v 0 0", "a.obj:1: a vertex needs three"),
        ("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3", "no faces with any area"),
        (
            &format!("v 0 0 0\n{}", format!("f{}\n", " 1".repeat(20_000)).repeat(501)),
            "a.obj:502: there are more than 10000000 triangles",
        ),
    ];
    for (text, message) in cases {
        let error = try_bake(&[("a.obj", text.as_bytes())], 16, Sign::Auto).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

/// Compares the whole field with that of the cube from 0 to 2, which would show any speck, streak or lid.
fn assert_is_the_cube(mesh: &Mesh, what: &str) {
    let mut rng = fastrand::Rng::with_seed(9);
    for _ in 0..4000 {
        let point = random_point(&mut rng, 1.4);
        let beyond = point.abs() - 1.0;
        let expected = f64::from(beyond.max(Vec3::ZERO).length() + beyond.max_element().min(0.0));
        let found = distance(mesh, (point + 1.0).as_dvec3().into());
        let tolerance = if expected > -0.1 { 0.04 + expected.abs() * 0.1 } else { -expected * 0.6 };
        assert!((found - expected).abs() < tolerance, "{what}: {found} for {expected} at {}", point + 1.0);
    }
}

#[test]
fn messy_cubes_are_all_the_same_solid() {
    let (low, high) = ([0.0; 3], [2.0; 3]);
    let cube = corners(low, high);
    let holed_top =
        "v 0.9 2 0.9\nv 1.1 2 0.9\nv 1.1 2 1.1\nv 0.9 2 1.1\nf 3 7 12 9\nf 7 8 11 12\nf 8 4 10 11\nf 4 3 9 10\n";
    let cases = [
        ("open at the bottom", format!("{cube}{}", faces(&FACES[1..]))),
        ("holed", format!("{cube}{}{}{holed_top}", faces(&FACES[..1]), faces(&FACES[2..]))),
        ("short of a triangle", format!("{cube}{}f 5 6 8\n", faces(&FACES[..5]))),
        (
            "cracked",
            FACES.iter().zip(0..).map(|(face, i)| corners([1e-4 * f64::from(i); 3], high) + &faces([face])).collect(),
        ),
        ("written twice", cuboid(low, high).repeat(2)),
        ("partly written twice", cuboid(low, high) + &faces(&FACES[2..4])),
        ("in both windings", format!("{cube}{}{}", faces(&reversed()), faces(&FACES))),
        ("partly in both windings", cuboid(low, high) + &faces(&reversed()[..2])),
        ("with faces turned", format!("{cube}{}{}", faces(&reversed()[..2]), faces(&FACES[2..]))),
        ("with faces of no area", cuboid(low, high) + "v 1 0 0\nf 1 1 2\nf 1 9 2\nf 3 3 3\n"),
        ("unwelded", FACES.iter().map(|face| format!("{cube}{}", faces([face]))).collect()),
        (
            "of overlapping parts",
            cuboid(low, [1.3, 2.0, 2.0]) + &cuboid([0.7, 0.0, 0.0], high) + &cuboid([0.5; 3], [1.5; 3]),
        ),
        ("of touching parts", cuboid(low, [1.0, 2.0, 2.0]) + &cuboid([1.0, 0.0, 0.0], high)),
    ];
    for (what, text) in cases {
        assert_is_the_cube(&baked(&text), what);
    }
    for sign in [Sign::Rays, Sign::Normals] {
        assert_is_the_cube(
            &try_bake(&[("a.obj", cuboid(low, high).as_bytes())], 32, sign).unwrap(),
            &format!("{sign:?}"),
        );
    }
}

#[test]
fn rooms_cups_and_shells_have_air_inside_and_no_lids() {
    let cube = corners([0.0; 3], [2.0; 3]);
    let room = baked(&format!("{cube}{}{}", faces(&reversed()), cuboid([0.2, 0.0, 0.2], [0.7, 0.7, 0.7])));
    let cup = baked(&format!("{cube}{}{}", faces(&FACES[..1]), faces(&FACES[2..])));
    let shell = try_bake(&[("a.obj", cuboid([0.0; 3], [2.0; 3]).as_bytes())], 32, Sign::Shell).unwrap();
    let hollow = baked(&format!("{}{}{}", cuboid([0.0; 3], [2.0; 3]), corners([0.3; 3], [1.7; 3]), faces(&reversed())));
    for mesh in [&room, &cup, &shell, &hollow] {
        assert!(distance(mesh, [1.1, 1.1, 1.1]) > 0.4 && distance(mesh, [1.99, 1.0, 1.0]) < 0.0);
    }
    assert!(
        distance(&room, [0.45, 0.3, 0.45]) < -0.1
            && distance(&cup, [1.0, 2.0, 1.0]) > 0.7
            && distance(&hollow, [1.85, 1.0, 1.0]) < -0.1
    );
    assert_eq!([&room, &cup, &hollow].map(|mesh| mesh.facts.method.as_str()), ["winding+shell", "shell", "winding"]);
}

#[test]
fn a_two_sided_tunnel_stays_open_and_a_raised_open_bottom_is_solid() {
    let sides = [&FACES[..4], &reversed()[..4]].concat();
    assert!(distance(&baked(&(corners([0.0; 3], [3.0, 3.0, 20.0]) + &faces(&sides))), [1.5, 1.5, 10.0]) > 0.5);
    let on_a_post =
        format!("{}{}{}", corners([0.0; 3], [2.0; 3]), faces(&FACES[1..]), cuboid([2.5, -0.3, 0.0], [3.0, 1.0, 0.5]));
    assert!(distance(&baked(&on_a_post), [1.0; 3]) < -0.5);
}

#[test]
fn sheets_thinner_than_a_voxel_have_no_holes() {
    let mut rng = fastrand::Rng::with_seed(10);
    let slanted = baked("v 0 0 0\nv 2 0.7 0\nv 2 2 2\nv 0 1.3 2\nf 1 2 3 4");
    let blade = baked(
        "v 0 0 0\nv 0 0 2\nv 2 0 0\nv 2 0 2\nv 2 0.3 0\nv 2 0.3 2\nf 1 3 4 2\nf 1 2 6 5\nf 3 5 6 4\nf 1 5 3\nf 2 4 6",
    );
    let plate = baked(&cuboid([0.0; 3], [2.0, 0.001, 2.0]));
    for _ in 0..2000 {
        let (u, v) = (rng.f64() * 2.0, rng.f64() * 2.0);
        assert!(
            u > 1.9 || (v - 1.0).abs() > 0.9 || distance(&blade, [u, u * 0.075, v]) < 0.0,
            "the blade is gone at {u}"
        );
        assert!(distance(&slanted, [u, u * 0.35 + v * 0.65, v]) < 0.0 && distance(&plate, [u, 0.0, v]) < 0.0);
    }
}

#[test]
fn units_and_origin_make_no_difference() {
    let control = baked(&cuboid([0.0; 3], [2.0; 3]));
    for (origin, size) in [(0.0, 0.002), (0.0, 2e6), (4e7, 2.0)] {
        let mesh = baked(&cuboid([origin; 3], [origin + size; 3]));
        assert!(mesh.volume.bricks == control.volume.bricks);
        assert!(mesh.fit(Some(3.0)).world_point(mesh.volume.bounds.max).distance(Vec3::new(1.5, 3.0, 1.5)) < 1e-4);
    }
}

/// How many times the triangles wrap round `point`, by the solid angles that they cover: 1 inside and 0 outside.
fn winding_number(point: DVec3, triangles: &[[DVec3; 3]]) -> f64 {
    let half_angle = |triangle: &[DVec3; 3]| {
        let [a, b, c] = triangle.map(|corner| (corner - point).normalize());
        a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a))
    };
    triangles.iter().map(half_angle).sum::<f64>() / std::f64::consts::TAU
}

fn assert_matches_brute_force(source: Source) {
    let mesh = load_file(source.clone(), 128, Sign::Auto, None).unwrap();
    let bytes = source.read(u64::MAX - 1).unwrap();
    let (model, _) = obj::read(&bytes, &source, &mut Companions::new(&source, &mut Library::default())).unwrap();
    let corner = |index: u32| (model.positions[index as usize] * 128.0 + mesh.volume.bounds.min).as_dvec3();
    let triangles: Vec<[DVec3; 3]> = model.faces.iter().map(|face| face.map(corner)).collect();
    let mut rng = fastrand::Rng::with_seed(11);
    let (mut near_errors, mut least_ratio, mut most_excess) = (Vec::new(), f64::MAX, f64::MIN);
    for reach in [1.5, 1.5, 8.0, 30.0, 90.0, 600.0].into_iter().cycle().take(3000) {
        let [a, b, c] = triangles[rng.usize(..triangles.len())];
        let point = a.lerp(b, rng.f64()).lerp(c, rng.f64()) + random_point(&mut rng, reach).as_dvec3();
        let truth = triangles.iter().map(|&triangle| triangle_distance(point, triangle)).fold(f64::MAX, f64::min);
        let found = f64::from(mesh.volume.distance(point.as_vec3().into()).lane(0));
        let is_inside = winding_number(point, &triangles) > 0.5;
        if truth < 2.0 {
            near_errors.push((found - if is_inside { -truth } else { truth }).abs());
        } else if !is_inside {
            (least_ratio, most_excess) = (least_ratio.min(found / truth), most_excess.max(found - truth));
        }
        assert!(truth < 1.0 || (found < 0.0) == is_inside, "{}: {found} at {point}", source.path.display());
    }
    near_errors.sort_by(f64::total_cmp);
    let p95 = near_errors[near_errors.len() * 95 / 100];
    println!(
        "{}: p95 {p95:.3} voxels near, far ratio at least {least_ratio:.3}, excess at most {most_excess:.2}",
        source.path.display()
    );
    assert!(p95 <= 0.25 && least_ratio >= 0.7 && most_excess <= 1.0);
}

#[test]
fn the_field_matches_brute_force() {
    ["knot", "stairs", "crucible"]
        .into_iter()
        .for_each(|name| assert_matches_brute_force(Source::on_disk(project_file(&format!("assets/{name}.obj")))));
}

#[test]
fn a_ball_has_smooth_normals_and_a_field_with_no_steps() {
    let mut text = String::new();
    for (ring, side) in (0..=128).flat_map(|ring| (0..256).map(move |side| (ring, side))) {
        let [(sin_a, cos_a), (sin_b, cos_b)] =
            [ring, side].map(|step| (f64::from(step) * std::f64::consts::PI / 128.0).sin_cos());
        writeln!(text, "v {} {} {}", sin_a * cos_b, cos_a, sin_a * sin_b).unwrap();
        let at = |down: i32, along: i32| (ring + down) * 256 + (side + along) % 256 + 1;
        if ring < 128 {
            writeln!(text, "f {} {} {} {}", at(0, 0), at(0, 1), at(1, 1), at(1, 0)).unwrap();
        }
    }
    let mesh = try_bake(&[("a.obj", text.as_bytes())], 64, Sign::Auto).unwrap();
    let (mut rng, center) = (fastrand::Rng::with_seed(12), mesh.volume.bounds.center());
    let field = |point: Vec3| mesh.volume.distance(point.into()).lane(0);
    for _ in 0..200 {
        let outward = random_point(&mut rng, 1.0).normalize();
        let normal =
            crate::sdf::gradient((center + outward * 32.7).into(), 0.7.into(), |p| mesh.volume.distance(p)).lane(0);
        assert!(normal.angle_between(outward).to_degrees() < 3.0);
        for radius in (0..600).map(|step| 32.0 + step as f32 * 0.05) {
            assert!(
                (field(center + outward * (radius + 0.05)) - field(center + outward * radius)).abs() < 0.3,
                "a step at {radius}"
            );
        }
    }
}

#[test]
fn colours_come_from_materials_vertices_and_textures() {
    let color = |mesh: &Mesh, point| mesh.volume.color(voxel(mesh, point).into()).map(|color| color.lane(0).round());
    let cube = corners([0.0; 3], [2.0; 3]);
    assert_eq!(color(&baked(&cuboid([0.0; 3], [2.0; 3])), [1.0, 2.0, 1.0]), None);
    let painted = baked(&(cube.replace('\n', " 0 0 255\n") + &faces(&FACES)));
    assert_eq!(color(&painted, [1.0, 2.0, 1.0]), Some(Vec3::Z));

    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 1, 2);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data(&[0, 255, 0, 255, 255, 0]).unwrap();
    let obj = format!(
        "mtllib my paints.mtl\n{cube}usemtl rot ü\n{}{}usemtl skin\nvt 0 0\nvt 0 1\nf 3/1 7/2 8/2 4/1\n",
        faces(&FACES[..1]),
        faces(&FACES[2..])
    );
    let mtl = b"newmtl rot \xfc\nKd 1 0 0\nNs broken\nnewmtl skin\nKd 1\nmap_Kd -s 1 1 1 C:\\art\\my skin.png\n";
    let mesh =
        try_bake(&[("a.obj", obj.as_bytes()), ("my paints.mtl", mtl), ("my skin.png", &png)], 32, Sign::Auto).unwrap();
    let seen = [[1.0, 0.0, 1.0], [1.0, 2.0, 1.5], [1.0, 2.0, 0.5]].map(|point| color(&mesh, point).unwrap());
    assert_eq!(seen, [Vec3::X, Vec3::Y, Vec3::new(1.0, 1.0, 0.0)]);
}

#[test]
fn a_bad_cache_costs_a_bake_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let (obj, cache) = (folder.path().join("a.obj"), folder.path().join("cache"));
    std::fs::write(&obj, format!("mtllib a.mtl\nusemtl a\n{TETRAHEDRON}")).unwrap();
    let expected = load_file(Source::on_disk(&obj), 16, Sign::Auto, None).unwrap();
    let is_cached = |cache: &Path| {
        let mesh = load_file(Source::on_disk(&obj), 16, Sign::Auto, Some(cache)).unwrap();
        assert!(mesh.volume.bricks == expected.volume.bricks && mesh.volume.index == expected.volume.index);
        mesh.was_cached
    };
    assert!(!is_cached(&cache) && is_cached(&cache));
    let entry = std::fs::read_dir(&cache).unwrap().next().unwrap().unwrap().path();
    let bytes = std::fs::read(&entry).unwrap();
    for broken in [&bytes[..bytes.len() / 2], &[], &[&bytes[..900], b"?", &bytes[901..]].concat()] {
        std::fs::write(&entry, broken).unwrap();
        assert!(!is_cached(&cache) && is_cached(&cache));
    }
    std::fs::write(folder.path().join("a.mtl"), "newmtl a\nKd 1 0 0").unwrap();
    assert!(!is_cached(&cache) && is_cached(&cache));
    assert!(!load_file(Source::on_disk(&obj), 32, Sign::Auto, Some(&cache)).unwrap().was_cached);
    // A file is in the way of the folder.
    assert!(!is_cached(&obj) && !is_cached(&obj));
}

#[test]
fn mutated_files_bake_or_are_refused() {
    let mut rng = fastrand::Rng::with_seed(13);
    let obj =
        format!("mtllib a.mtl\nusemtl a\nvt 0.5 1\n{}{TETRAHEDRON}f 1/1 2/1 3/1 4/1 5/1\n", cuboid([0.5; 3], [2.0; 3]));
    for _ in 0..400 {
        let files = [
            ("a.obj", &mutated(&obj, &mut rng)[..]),
            ("a.mtl", &mutated("newmtl a\nKd 0.5 0.1 1\nmap_Kd -o 1 a.png\n", &mut rng)),
        ];
        match try_bake(&files, 16, [Sign::Auto, Sign::Auto, Sign::Rays, Sign::Normals, Sign::Shell][rng.usize(..5)]) {
            Ok(mesh) => assert!(mesh.volume.distance(random_point(&mut rng, 40.0).into()).lane(0).is_finite()),
            Err(error) => assert!(error.file.ends_with("a.obj")),
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn real_files_give_their_expected_area_and_bounds() {
    let table = corpus_file("meshes/expected.tsv").read_text(MEGABYTE).unwrap();
    for row in table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
        let result = load_file(corpus_file(&format!("meshes/{}", row[0])), 48, Sign::Auto, None);
        let area: f64 = row[1].parse().unwrap();
        if area == 0.0 {
            assert!(result.unwrap_err().cause.contains("no faces"), "{}", row[0]);
            continue;
        }
        let facts = result.unwrap().facts;
        assert!((facts.face_area / area - 1.0).abs() < 0.02, "{}: {}", row[0], facts.face_area);
        for (found, expected) in facts.bounds.iter().zip(&row[2..4]) {
            let expected =
                DVec3::from_slice(&expected.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<_>>());
            assert!(found.distance(expected) <= expected.length() * 1e-5 + 1e-9, "{}: {found}", row[0]);
        }
    }
    let quirk = |path| load_file(Source::on_disk(path), 32, Sign::Auto, None).unwrap().volume;
    let control = quirk(corpus_file("meshes/quirks/control.obj").path);
    let files = std::fs::read_dir(corpus_file("meshes/quirks").path).unwrap().map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.extension().unwrap() == "obj") {
        assert!(quirk(path.clone()).bricks == control.bricks, "{}", path.display());
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn real_meshes_are_accurate_and_sparse() {
    let spot = corpus_file("meshes/common3d/spot.obj");
    assert_matches_brute_force(spot.clone());
    assert_matches_brute_force(corpus_file("meshes/trimesh/fuze.obj"));
    let bytes = load_file(spot, 256, Sign::Auto, None).unwrap().volume.bytes();
    println!("spot at 256: {bytes} bytes");
    assert!(bytes <= 256 * 256 * 256 / 4);
}
