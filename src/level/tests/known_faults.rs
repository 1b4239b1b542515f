//! The corpus's small models and maps, each of which shows one kind of feature, against the values that come with them.
#![cfg(corpus)]

use glam::{IVec3, Vec3};

use crate::game::demo::Demo;
use crate::game::{Framing, Game};
use crate::geometry::Pose;
use crate::render::{Camera, Renderer, Settings, Size, View};
use crate::testing::{corpus_file, corpus_level};

/// `file` is under the folder of the known faults, and the `demo` is beside it.
fn played(file: &str, demo: Option<&str>) -> Game {
    let mut game = Game::new(corpus_level(&format!("open-faults/{file}")));
    let demo = demo
        .map(|name| Demo::load(&corpus_file(&format!("open-faults/{file}")).sibling(&format!("{name}.demo"))).unwrap());
    demo.iter().flat_map(Demo::inputs).for_each(|input| game.tick(&input));
    game
}

fn pixels<const N: usize>(
    mut game: Game,
    camera: Option<Pose>,
    settings: &Settings,
    places: [[usize; 2]; N],
) -> [IVec3; N] {
    let (pose, mut renderer) = (game.stage(&Framing { camera, ..Framing::default() }), Renderer::default());
    renderer.draw(&game.scene, &Camera::new(&pose, 60.0, Size { width: 640, height: 360 }), settings);
    places.map(|[x, y]| {
        IVec3::from_array([16, 8, 0].map(|shift| (renderer.image.pixels[y * 640 + x] >> shift & 0xff) as i32))
    })
}

fn from_above(height: f32) -> Option<Pose> {
    Some(Pose::new(Vec3::Y * height, 0.0, -90.0))
}

#[test]
fn maps_leave_the_player_where_their_games_would() {
    let mut wrong = Vec::new();
    for (map, demo, axis, expected) in [
        ("angles-pitch/level", "wait", 1, 3.75),
        ("external-map/level", "walk", 0, 1.4),
        ("fgd-keys/teleporter", "walk", 0, 7.65),
        ("ignored-classes/level", "walk", 0, 1.65),
        ("omitted-layer/level", "walk", 0, 5.65),
        ("other-game-flags/level", "walk", 0, 5.65),
        ("other-game-flags/contents", "walk", 0, 5.65),
        ("other-game-flags/half-life", "walk", 0, -0.35),
        ("quake3-patches/level", "walk", 1, 1.44),
        ("rotating-door/level", "walk", 0, 7.65),
        ("secret-door/level", "late", 0, -0.35),
        ("secret-door/zero", "late", 0, 4.65),
        ("secret-door/named", "late", 0, 4.65),
        ("secret-door/lift", "step", 1, 3.0),
        ("trigger-refire/level", "wait", 1, 2.5),
    ] {
        let feet = played(&format!("maps/{map}.map"), Some(demo)).player.walker.feet;
        wrong.extend(((feet[axis] - expected).abs() > 0.06).then(|| format!("{map}: {feet}")));
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn maps_hurt_explode_speak_and_warn_as_they_should() {
    assert_eq!(played("maps/angles-pitch/level.map", None).player.pitch, -20.0);
    assert_eq!(played("maps/hurt-rate/level.map", Some("wait")).player.health, 90);
    assert_eq!(played("maps/ignored-classes/trap.map", Some("wait")).player.health, 91);
    assert_eq!(played("maps/ignored-classes/level.map", Some("shoot")).scene.craters().len(), 1);
    assert_eq!(played("maps/fgd-keys/level.map", Some("walk")).message(), Some("Opened from the other side"));
    assert!(played("maps/omitted-layer/level.map", None).level.pickups.is_empty());
    assert!(played("maps/broken-wiring/level.map", None).level.warnings.concat().contains("nothing: `gaet`"));
}

#[test]
fn maps_look_as_they_should() {
    let (usual, fixed) = (Settings::default(), Settings { adapts_exposure: Some(false), ..Settings::default() });
    for map in ["glass-brushes/level", "glass-brushes/half-life", "other-game-flags/window"] {
        let [pane] = pixels(played(&format!("maps/{map}.map"), None), None, &usual, [[320, 180]]);
        assert!((pane - IVec3::new(212, 74, 178)).abs().max_element() < 25, "{map}: {pane}");
    }
    let [lit, dark] =
        pixels(played("maps/angles-pitch/spot.map", None), from_above(4.5), &fixed, [[525, 180], [115, 180]]);
    assert!(lit.x > 2 * dark.x, "{lit}, {dark}");
    let front = Some(Pose::new(Vec3::new(0.0, 2.0, 5.0), 0.0, 0.0));
    let [left, right] = pixels(played("maps/phong-brushes/level.map", None), front, &usual, [[316, 180], [324, 180]]);
    assert!((left.x - right.x).abs() <= 8, "{left}, {right}");
    let [arm, gap] = pixels(
        played("maps/rotating-door/spinner.map", Some("wait")),
        from_above(10.0),
        &usual,
        [[320, 110], [390, 180]],
    );
    assert!(arm.x > 2 * arm.z && gap.x < gap.z + 30, "{arm}, {gap}");
    let side = Some(Pose::new(Vec3::Y * 2.0, -90.0, 0.0));
    let [[off], [on]] = [None, Some("walk")]
        .map(|demo| pixels(played("maps/switched-lights/level.map", demo), side, &fixed, [[320, 180]]));
    assert!((off.x - 41).abs() < 12 && (on.x - 170).abs() < 12, "{off}, {on}");
}

#[test]
fn models_look_as_they_should() {
    const RED: [i32; 3] = [208, 48, 32];
    const BLUE: [i32; 3] = [32, 96, 208];
    const SKY: [i32; 3] = [0; 3];
    let (eye, mut wrong) = (Some(Pose::new(Vec3::new(0.0, 1.0, 3.6), 0.0, 0.0)), Vec::new());
    for (level, view, place, expected) in [
        ("glb-extra-chunk/level", View::Albedo, [320, 180], RED),
        ("mask-alpha/level", View::Albedo, [224, 119], SKY),
        ("mask-alpha/level", View::Albedo, [371, 119], SKY),
        ("mask-alpha/level", View::Albedo, [423, 119], BLUE),
        ("morph-weights/level", View::Albedo, [222, 92], RED),
        ("morph-weights/level", View::Albedo, [417, 165], RED),
        ("morph-weights/level", View::Albedo, [417, 92], SKY),
        ("node-visibility/level", View::Albedo, [320, 180], BLUE),
        ("node-visibility/level", View::Albedo, [471, 123], SKY),
        ("ply-names/level", View::Albedo, [320, 180], [200, 40, 30]),
        ("ply-names/strips", View::Albedo, [320, 180], [200, 40, 30]),
        ("skinned-pose/level", View::Albedo, [411, 180], RED),
        ("skinned-pose/level", View::Albedo, [320, 225], RED),
        ("skinned-pose/level", View::Albedo, [182, 106], SKY),
        ("spec-gloss-metal/level", View::Shaded, [300, 180], [201, 159, 73]),
    ] {
        let [found] = pixels(
            played(&format!("models/{level}.toml"), None),
            eye,
            &Settings { view, ..Settings::default() },
            [place],
        );
        wrong.extend(
            ((found - IVec3::from(expected)).abs().max_element() > 6).then(|| format!("{level} at {place:?}: {found}")),
        );
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn models_say_what_is_wrong_and_share_what_they_can() {
    let level = |file: &str| corpus_level(&format!("open-faults/models/{file}"));
    let doubts = level("marker-near-miss/m.gltf").warnings.concat();
    assert_eq!(
        ["plaeyr", "enemy_rusher", "pickup-health", "pivot"].map(|it| doubts.contains(it)),
        [true, true, true, false]
    );
    for file in ["stl-cut-short/text.stl", "stl-cut-short/binary.stl"] {
        assert!(level(file).warnings.concat().contains("cut short after 7"), "{file}");
    }
    let copies = level("tagged-copies/m.gltf");
    assert_eq!(
        (copies.meshes.len(), copies.scene.level_solids().iter().filter(|it| it.role.collides()).count()),
        (2, 1)
    );
    let refused = crate::level::load(&corpus_file("open-faults/models/huge-counts/m.gltf"), &Default::default());
    assert!(refused.unwrap_err().to_string().contains("60000000 elements"));
}
