//! TrenchBroom maps.

use glam::Vec3;

use super::formats::{floor_under, open};
use crate::files::Source;
use crate::game::{Game, State};
use crate::level::{self, LoadOptions};
use crate::testing::{corpus_level, mutated, play, project_file};

/// A box in the standard format, with Quake 2's flags.
pub fn brush([x0, y0, z0]: [i32; 3], [x1, y1, z1]: [i32; 3], texture: &str) -> String {
    let faces = [
        [[x0, 0, 0], [x0, 1, 0], [x0, 0, 1]],
        [[0, y0, 0], [0, y0, 1], [1, y0, 0]],
        [[0, 0, z0], [1, 0, z0], [0, 1, z0]],
        [[x1, 0, 0], [x1, 0, 1], [x1, 1, 0]],
        [[0, y1, 0], [1, y1, 0], [0, y1, 1]],
        [[0, 0, z1], [0, 1, z1], [1, 0, z1]],
    ];
    let face = |points: [[i32; 3]; 3]| {
        format!("{}{texture} 0 0 0 1 1 0 0 0\n", points.map(|[x, y, z]| format!("( {x} {y} {z} ) ")).concat())
    };
    format!("{{\n{}}}\n", faces.map(face).concat())
}

/// Sealed, 8 by 8 by 4 metres inside, with a thin wall across it.
fn room() -> String {
    let walls = [
        ([-144, -144, -16], [144, 144, 0]),
        ([-144, -144, 128], [144, 144, 144]),
        ([-144, -144, 0], [-128, 144, 128]),
        ([128, -144, 0], [144, 144, 128]),
        ([-128, -144, 0], [128, -128, 128]),
        ([-128, 128, 0], [128, 144, 128]),
        ([0, -128, 0], [8, 128, 128]),
    ];
    let start = "{\n\"classname\" \"info_player_start\"\n\"origin\" \"-64 32 24\"\n\"angle\" \"90\"\n}\n";
    format!(
        "{{\n\"classname\" \"worldspawn\"\n\"wad\" \"C:\\wads\\\"\n{}}}\n{start}{{\n\"classname\" \"ufo\"\n}}",
        walls.map(|(min, max)| brush(min, max, "stone")).concat()
    )
}

#[test]
fn a_map_has_the_stated_axes_and_warns_of_what_it_lacks() {
    let level = open("a.map", room().as_bytes(), None).unwrap();
    assert_eq!(
        (level.start.position.round(), level.start.yaw, level.build.step),
        (Vec3::new(-2.0, 0.0, -1.0), 0.0, 0.5625)
    );
    assert!(
        level.warnings.iter().any(|warning| warning.contains("`stone`"))
            && level.warnings.last().unwrap().contains("`ufo`")
    );
}

#[test]
fn craters_open_inner_walls_but_never_the_void() {
    let (mut level, mut rng) = (open("a.map", room().as_bytes(), None).unwrap(), fastrand::Rng::with_seed(3));
    level.scene.add_crater(Vec3::new(-0.1, 1.6, 0.0), 1.5);
    assert!(level.scene.is_clear(Vec3::new(-2.0, 1.6, 0.0), Vec3::new(2.0, 1.6, 0.0)));
    for _ in 0..150 {
        let (eye, way) = (Vec3::new(-2.0, 2.0, 0.0), crate::testing::random_point(&mut rng, 1.0).normalize());
        let hit = level.scene.cast(eye, way, 20.0).expect("a crater has opened the map");
        level.scene.add_crater(eye + way * (hit.distance - 0.1), 1.5);
    }
    assert!(floor_under(&level, Vec3::new(-2.0, 2.0, 0.0)).is_some_and(|floor| (-0.5..-0.1).contains(&floor)));
}

#[test]
fn mutated_maps_play_or_are_refused() {
    let (mut rng, text) = (fastrand::Rng::with_seed(12), room());
    for _ in 0..60 {
        match open("a.map", &mutated(&text, &mut rng), Some(0.02)) {
            Ok(level) => Game::new(level.into()).tick(&Default::default()),
            Err(error) => assert!(error.to_string().contains("a.map"), "{error}"),
        }
    }
}

#[test]
fn the_example_map_is_won_by_its_key_and_door() {
    let level =
        level::load(&Source::on_disk(project_file("editors/trenchbroom/example/example.map")), &LoadOptions::default())
            .unwrap();
    assert_eq!(level.warnings, [""; 0]);
    let mut game = Game::new(level.into());
    play(&mut game, "900 forward=1");
    assert_eq!((game.state, game.keys.len()), (State::Won, 1));
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn third_party_maps_open_with_their_textures_and_a_floor_to_start_on() {
    let quake = ["dm/lqdm2", "e0/e0m1", "e1/e1m2", "e2/e2m4"].map(|name| format!("librequake/lq1/maps/src/{name}"));
    let others = [
        "ericw-tools/hl_currents",
        "ericw-tools/q1_loose_textures",
        "bevy_trenchbroom/maps/example",
        "qodot/maps/4-special-textures",
    ];
    for name in quake.iter().map(String::as_str).chain(others) {
        let level = corpus_level(&format!("maps/{name}.map"));
        assert!(floor_under(&level, level.start.position + Vec3::Y).is_some(), "{name}");
        assert!(level.warnings.iter().all(|warning| warning.contains("classes")), "{:?}", level.warnings);
        assert!(level.scene.is_sealed() || !name.starts_with("libre"), "{name} is not sealed");
    }
}

fn entity(keys: &[(&str, &str)], brushes: &str) -> String {
    let keys: String = keys.iter().map(|(key, value)| format!("\"{key}\" \"{value}\"\n")).collect();
    format!("\n{{\n{keys}{brushes}}}\n")
}

#[test]
fn groups_in_an_omitted_layer_are_left_out() {
    let layer = entity(&[("classname", "func_group"), ("_tb_id", "1"), ("_tb_layer_omit_from_export", "1")], "");
    let group = entity(&[("classname", "func_group"), ("_tb_id", "2"), ("_tb_layer", "1")], "");
    let dog = |group| entity(&[("classname", "monster_dog"), ("origin", "64 0 24"), ("_tb_group", group)], "");
    let level = open("a.map", [room(), layer, group, dog("2"), dog("3")].concat().as_bytes(), None).unwrap();
    assert_eq!(level.enemies.len(), 1);
}

#[test]
fn a_train_waits_for_its_name_once_and_loops_where_its_corners_do() {
    let corner = |[name, origin, next]: [&str; 3]| {
        entity(&[("classname", "path_corner"), ("targetname", name), ("origin", origin), ("target", next)], "")
    };
    let corners = [["a", "32 0 0", "b"], ["b", "64 0 0", "c"], ["c", "96 0 0", "b"]].map(corner).concat();
    let keys = [("classname", "func_train"), ("targetname", "go"), ("target", "a")];
    let map = [room(), corners, entity(&keys, &brush([0; 3], [8; 3], "office/clipboard"))].concat();
    let train = &open("a.map", map.as_bytes(), None).unwrap().logic.movers[0];
    let stops = std::iter::successors(Some(0), |&stop| Some(train.stop_after(stop))).map(|stop| train.stops[stop]);
    assert_eq!(Vec::from_iter(stops.clone().take(6).map(|stop| stop.offset.x)), [1.0, 1.0, 2.0, 3.0, 2.0, 3.0]);
    assert_eq!(stops.take(9).filter(|stop| stop.halt == level::logic::Halt::UntilCalled).count(), 1);
}
