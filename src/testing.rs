//! What the tests of several modules share.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use glam::Vec3;

use crate::files::Source;
use crate::game::demo::Demo;
use crate::game::{Game, Input};
use crate::level::{self, Level, LevelError, builtin};
use crate::render::{Image, Size};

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

pub fn level_of(objects: &[&str]) -> Level {
    level_with(objects, "")
}

/// Baked once for all the tests that use it.
pub fn builtin_level(name: &str) -> Arc<Level> {
    static LEVELS: [OnceLock<Arc<Level>>; builtin::NAMES.len()] = [const { OnceLock::new() }; _];
    let place = builtin::NAMES.iter().position(|known| *known == name).unwrap();
    LEVELS[place].get_or_init(|| Arc::new(level::load(&builtin::source(name).unwrap(), None).unwrap())).clone()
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
    for height in [0.35, 0.9, 1.45] {
        let distance = game.scene.distance(feet + Vec3::Y * height);
        assert!(distance > 0.32, "tick {}: {distance} from a solid, {height} above {feet}", game.ticks);
    }
}

/// Something that a person mashing the controls might hold.
pub fn random_input(rng: &mut fastrand::Rng) -> Input {
    let weapons = [None, None, Some(crate::game::Weapon::Blaster), Some(crate::game::Weapon::Launcher)];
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
pub fn mutated(text: &str, rng: &mut fastrand::Rng) -> Vec<u8> {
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
    let mut bytes = text.as_bytes().to_vec();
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
