//! How frame time answers to threads, pixels, objects, lamps, craters, parts and anti-aliasing: `cargo bench`.

mod common;
#[path = "../examples/make_gorge/gorge.rs"]
mod gorge;

use std::fmt::Write;
use std::path::Path;

use common::{ROUNDS, compare, conefire, frame_ms, milliseconds};

/// A field of `rows` by 50 pillars. The first 20 rows are in view, and the rest are behind the camera.
fn pillars(rows: i32) -> String {
    let mut text = "version = 1\n[bench]\npath = [[1.5, 6, 4, 0, -20]]\n[[object]]\nshape = 'plane'\n".to_owned();
    for (row, column) in (0..rows).flat_map(|row| (-25..25).map(move |column| (row, column))) {
        let (x, z) = (column * 3, if row < 20 { -row * 3 } else { row * 3 });
        writeln!(text, "[[object]]\nshape = 'box'\nsize = [1, 2, 1]\nposition = [{x}, 1, {z}]").unwrap();
    }
    text
}

/// Lamps with shadows among the pillars that are in view. With 500 of them, about ten reach any point.
fn lamps(count: u32) -> String {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(2), String::new());
    for _ in 0..count {
        let (x, z) = (rng.f32() * 150.0 - 75.0, rng.f32() * -60.0);
        writeln!(text, "[[light]]\nposition = [{x}, 2.5, {z}]\nrange = 8\nintensity = 1\nshadows = true").unwrap();
    }
    text
}

/// Where `count` grenades go off on the courtyard's ground, for `--craters`.
fn craters(count: u32) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let place = |_| {
        let (x, z) = (rng.f32() * 30.0 - 15.0, rng.f32() * 64.0 - 39.0);
        format!("{x} {} {z}\n", if z < -16.0 { 2.5 } else { 0.1 })
    };
    (0..count).map(place).collect()
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: String| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let versus = |name: &str, what: &str, first: &str, second: &str| {
        let time = |arguments: &str| frame_ms(Path::new(name), &format!("--frames 40 {arguments}"));
        compare(&format!("{name}: {what}"), ROUNDS, || time(first), || time(second));
    };
    for name in ["courtyard", "foundry", "citadel"] {
        versus(name, "one thread against two", "--threads 1", "--threads 2");
    }
    versus("courtyard", "reference against patches", "--mode reference", "");
    versus("courtyard", "1080p against 720p", "--size 1920x1080", "");
    versus("courtyard", "anti-aliasing on against off", "", "--aa off");

    let [dark, lit] = [0, 500].map(|count| file(&format!("lamps-{count}.toml"), pillars(20) + &lamps(count)));
    for indirect in ["on", "off"] {
        let time = |level: &Path| frame_ms(level, &format!("--frames 40 --indirect {indirect}"));
        compare(&format!("500 lamps against none, indirect light {indirect}"), ROUNDS, || time(&lit), || time(&dark));
    }

    let [few, many, most] = [20, 200, 2000].map(|rows| file(&format!("{rows}.toml"), pillars(rows)));
    compare(
        "10,000 objects against 1,000, the rest out of sight",
        ROUNDS,
        || frame_ms(&many, "--frames 60"),
        || frame_ms(&few, "--frames 60"),
    );
    let load_ms = |level: &Path| milliseconds(|| drop(conefire(level, "--check")));
    compare("loading 100,000 objects against 10,000", ROUNDS, || load_ms(&most), || load_ms(&many));

    let [usual, crowded] =
        [1, 10].map(|times| file(&format!("gorge-{times}.toml"), gorge::level(gorge::USUAL_PARTS * times)));
    compare(
        "gorge: ten times the parts over the same ground",
        ROUNDS,
        || frame_ms(&crowded, "--frames 60"),
        || frame_ms(&usual, "--frames 60"),
    );
    compare("gorge: loading ten times the parts", ROUNDS, || load_ms(&crowded), || load_ms(&usual));

    let pitted = format!("--craters {}", file("craters.txt", craters(200)).display());
    versus("courtyard", "200 craters against none", &pitted, "");
}
