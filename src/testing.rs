//! What the tests of several modules share.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use glam::{DVec3, Vec3};

use crate::files::Source;
use crate::game::demo::Demo;
use crate::game::{Game, Input, Weapon};
use crate::level::{self, Level, LevelError, builtin};
use crate::render::{Image, Size};
use crate::scene::MeshSurface;
use crate::simd::Mask;
use crate::triangles::Leaf;

pub const FLOOR: &str = "{ shape = 'plane' }";

/// Within a cube that reaches `half` from the origin.
pub fn random_point(rng: &mut fastrand::Rng, half: f32) -> Vec3 {
    (Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0) * half
}

pub fn project_file(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A PNG file of three channels.
pub fn read_picture(path: &Path) -> Image {
    let file = std::fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut bytes).unwrap();
    let pixels = bytes.as_chunks().0.iter().map(|&[red, green, blue]| u32::from_be_bytes([0, red, green, blue]));
    Image { size: Size { width: info.width as usize, height: info.height as usize }, pixels: pixels.collect() }
}

/// A file among the third-party meshes and levels.
pub fn corpus_file(path: &str) -> Source {
    Source::on_disk(PathBuf::from(std::env::var_os("CONEFIRE_CORPUS").expect("CONEFIRE_CORPUS is set")).join(path))
}

/// Reads level text as if it lay in the `assets` folder.
pub fn parse(text: &str) -> Result<Level, LevelError> {
    level::parse(text, &Source::on_disk(project_file("assets/test.toml")), None)
}

/// A level of the given inline tables, followed by `rest`.
pub fn level_with(objects: &[&str], rest: &str) -> Level {
    parse(&format!("version = 1\nobject = [{}]\n{rest}", objects.join(",\n"))).unwrap_or_else(|error| panic!("{error}"))
}

/// A level of one inline table, with no room to bake anything.
pub fn unbaked_level(object: &str) -> Result<Level, LevelError> {
    let source = Source::on_disk(project_file("assets/test.toml"));
    level::parse_within(level::Room::NONE, &format!("version = 1\nobject = [{object}]"), &source, None)
}

pub fn level_of(objects: &[&str]) -> Level {
    level_with(objects, "")
}

/// A level whose objects may name the given files.
pub fn level_among(files: &[(&str, &[u8])], objects: &[&str], rest: &str) -> Level {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    let text = format!("version = 1\nobject = [{}]\n{rest}", objects.join(",\n"));
    level::parse(&text, &Source::on_disk(folder.path().join("test.toml")), None)
        .unwrap_or_else(|error| panic!("{error}"))
}

/// A third-party level. Its meshes are baked once for all the tests.
pub fn corpus_level(path: &str) -> Arc<Level> {
    static LEVELS: Mutex<BTreeMap<String, Arc<Level>>> = Mutex::new(BTreeMap::new());
    let load = || Arc::new(level::load(&corpus_file(path), &Default::default()).unwrap());
    LEVELS.lock().unwrap_or_else(PoisonError::into_inner).entry(path.into()).or_insert_with(load).clone()
}

/// An image file of `side` by `side` pixels, each `0xaarrggbb` by its column and row.
pub fn image_file(format: image::ImageFormat, side: u32, pixel: impl Fn(u32, u32) -> u32) -> Vec<u8> {
    let rgba = image::RgbaImage::from_fn(side, side, |x, y| image::Rgba(pixel(x, y).rotate_left(8).to_be_bytes()));
    let (image, mut file) = (image::DynamicImage::from(rgba), std::io::Cursor::new(Vec::new()));
    let image = if format == image::ImageFormat::Jpeg { image.into_rgb8().into() } else { image };
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// A closed box, as OBJ text that can follow any other.
pub fn box_obj(min: [f32; 3], max: [f32; 3]) -> String {
    let pick = |corner: usize, axis: usize| if corner >> axis & 1 == 0 { min[axis] } else { max[axis] };
    let corners: String = (0..8).map(|i| format!("v {} {} {}\n", pick(i, 0), pick(i, 1), pick(i, 2))).collect();
    corners + "f -8 -7 -3 -4\nf -6 -2 -1 -5\nf -8 -4 -2 -6\nf -7 -5 -1 -3\nf -8 -6 -5 -7\nf -4 -3 -1 -2\n"
}

/// The same faces, turned to look the other way.
pub fn inside_out(obj: &str) -> String {
    let turn = |line: &str| line.strip_prefix("f ").map(|corners| Vec::from_iter(corners.split(' ').rev()).join(" "));
    obj.lines().map(|line| turn(line).map_or(format!("{line}\n"), |corners| format!("f {corners}\n"))).collect()
}

/// The triangles of a mesh in the world.
pub fn world_triangles(mesh: &MeshSurface) -> Vec<[DVec3; 3]> {
    triangles_where(mesh, Leaf::used)
}

pub fn triangles_where(mesh: &MeshSurface, lanes: fn(&Leaf) -> Mask) -> Vec<[DVec3; 3]> {
    let place = |corner: Vec3| mesh.frame.origin.as_dvec3() + mesh.frame.to_world.as_dmat3() * corner.as_dvec3();
    let of_leaf =
        |leaf: &Leaf| Vec::from_iter(lanes(leaf).lanes().map(|lane| leaf.packet.corners.map(|c| place(c.lane(lane)))));
    mesh.triangles.geometry.drawn.leaves.iter().flat_map(of_leaf).collect()
}

/// How far along a ray it crosses a triangle, from either side, by Cramer's rule.
pub fn crossing(origin: DVec3, direction: DVec3, [a, b, c]: [DVec3; 3]) -> Option<f64> {
    let (across, offset) = (direction.cross(c - a), origin - a);
    let (volume, along) = ((b - a).dot(across), offset.cross(b - a));
    let [u, v, t] = [offset.dot(across), direction.dot(along), (c - a).dot(along)].map(|part| part / volume);
    (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && t > 0.0).then_some(t)
}

/// The textbook way, in double precision and apart from the engine's.
pub fn triangle_distance(point: DVec3, [a, b, c]: [DVec3; 3]) -> f64 {
    let to_edge = |from: DVec3, to: DVec3| {
        point.distance(from.lerp(to, ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0)))
    };
    let normal = (b - a).cross(c - a).normalize();
    let [u, v, height] = (glam::DMat3::from_cols(b - a, c - a, normal).inverse() * (point - a)).to_array();
    if u >= 0.0 && v >= 0.0 && u + v <= 1.0 {
        height.abs()
    } else {
        to_edge(a, b).min(to_edge(b, c)).min(to_edge(c, a))
    }
}

/// Baked once for all the tests that use it.
pub fn builtin_level(name: &str) -> Arc<Level> {
    static LEVELS: [OnceLock<Arc<Level>>; builtin::NAMES.len()] = [const { OnceLock::new() }; _];
    let place = builtin::NAMES.iter().position(|known| *known == name).unwrap();
    LEVELS[place]
        .get_or_init(|| Arc::new(level::load(&builtin::source(name).unwrap(), &Default::default()).unwrap()))
        .clone()
}

/// The inputs for demo lines that are parted by semicolons.
pub fn inputs(lines: &str) -> impl Iterator<Item = Input> + use<> {
    Demo::parse(&format!("conefire-demo 1\n{}", lines.replace(';', "\n")), &Source::on_disk("test.demo"))
        .unwrap()
        .inputs()
}

/// Plays demo lines, checking at every tick that the player is in no solid.
pub fn play(game: &mut Game, lines: &str) {
    for input in inputs(lines) {
        game.tick(&input);
        assert_clear(game);
    }
}

pub fn assert_clear(game: &Game) {
    let feet = game.player.walker.feet;
    assert!(feet.is_finite() && game.player.walker.velocity.is_finite());
    let top = game.player.walker.build.height;
    for height in [0.35, top * 0.5, top - 0.35] {
        let distance = game.scene.distance(feet + Vec3::Y * height);
        assert!(distance > 0.32, "tick {}: {distance} from a solid, {height} above {feet}", game.ticks);
    }
}

/// Something that a person mashing the controls might hold.
pub fn random_input(rng: &mut fastrand::Rng) -> Input {
    let weapons = [None, Some(Weapon::Foamer), Some(Weapon::Blaster), Some(Weapon::Launcher)];
    Input {
        forward: [1.0, 1.0, 1.0, 0.0, -1.0, 0.4][rng.usize(..6)],
        right: f32::from(rng.i8(-1..=1)),
        turn: (rng.f32() - 0.5) * 4.0,
        look: (rng.f32() - 0.5) * 1.5,
        jump: rng.f32() < 0.25,
        fire: rng.bool(),
        weapon: weapons[rng.usize(..4)],
        restart: false,
    }
}

/// `text` with a few of the slips and oddities that break parsers.
pub fn mutated(text: impl AsRef<[u8]>, rng: &mut fastrand::Rng) -> Vec<u8> {
    const SNIPPETS: [&str; 22] = [
        "-",
        "0",
        "-1",
        "1e30",
        "1e-30",
        "nan",
        "inf",
        "99999999999999999999",
        "0.0001",
        "99999",
        "\"",
        "[",
        "]",
        "{",
        "=",
        ",",
        "\n",
        "\\",
        "#",
        "/",
        "é",
        "\0",
    ];
    let mut bytes = text.as_ref().to_vec();
    for _ in 0..rng.usize(1..4) {
        let (at, snippet) =
            (rng.usize(..bytes.len().max(1)).min(bytes.len()), SNIPPETS[rng.usize(..SNIPPETS.len())].bytes());
        let end = (at + rng.usize(..40)).min(bytes.len());
        match rng.u8(..8) {
            0 => drop(bytes.drain(at..end)),
            1 => drop(bytes.splice(at..at, snippet)),
            2 => bytes.extend_from_within(at..end),
            3 => bytes.truncate(at.max(bytes.len() / 2)),
            // Most often a number is changed, since that leaves the file well formed and so reaches further in.
            _ => {
                let start = (at..bytes.len()).find(|&i| bytes[i].is_ascii_digit()).unwrap_or(at);
                let length = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
                drop(bytes.splice(start..start + length, SNIPPETS[rng.usize(1..10)].bytes()));
            }
        }
    }
    bytes
}
