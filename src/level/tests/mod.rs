use glam::Vec3;

use super::builtin;
use crate::files::decode;
use crate::game::{Framing, Game, Input};
use crate::render::{Camera, Renderer, Settings, Size};
use crate::testing::{self, FLOOR, builtin_level, level_of, level_with, mutated, project_file};

fn error_of(text: &str) -> String {
    testing::parse(text).map(|level| level.name).unwrap_err().to_string()
}

mod fgd;
mod formats;
mod known_faults;
mod maps;
mod sculpting;
mod sculptures;

#[test]
fn errors_read_like_rustcs() {
    let error = error_of("version = 1\n[[object]]\nshape = 'sphere'\nraduis = 1\n");
    let expected = "error: unknown key `raduis`\n --> FILE:4:1\n  |\n4 | raduis = 1\n  | ^^^^^^\n  |\n  = help: did you mean `radius`?";
    assert_eq!(error, expected.replace("FILE", &project_file("assets/test.toml").display().to_string()));
}

#[test]
fn each_mistake_is_named() {
    let nested =
        (0..18).fold("{ shape = 'plane' }".to_owned(), |inner, _| format!("{{ shape = 'group', parts = [{inner}] }}"));
    let cases = [
        ("shape = 'shpere'", "did you mean `sphere`?"),
        ("shap = 'plane'", "did you mean `shape`?"),
        ("shape = 'plane'\nmaterial = 'stoen'\n[materials.stone]", "did you mean `stone`?"),
        ("shape = 'box'\nradius = 1", "`radius` does not belong to a box"),
        ("shape = 'box'", "`size` is missing"),
        ("shape = 'plane'\ncolor = '#ffffff'", "belongs to a material"),
        ("shape = 'plane'\nmove = [0, 1, 0]", "move = { offset = ..."),
        ("shape = 'sphere'\nradius = .5", "0.5"),
        ("shape = 'sphere'\nradius = -1", "cannot be negative"),
        ("shape = 'sphere'\nradius = 0", "within the limits"),
        ("shape = 'sphere'\nradius = nan", "finite"),
        ("shape = 'box'\nsize = [1, inf, 1]", "finite"),
        ("shape = 'sphere'\nradius = '1'", "must be a number"),
        ("shape = 'sphere'\nradius = 1,5", "decimal comma"),
        ("shape = 'box'\nsize = [1,5, 2, 3]", "decimal comma"),
        ("shape = \u{201c}box\u{201d}", "curly quotes"),
        ("shape = 'mesh'\nfile = \"C:\\models\\a.obj\"", "backslash"),
        ("shape = 'mesh'\nfile = 'absent.obj'", "absent.obj: cannot read it"),
        ("shape = 'mesh'\nfile = 'arch.obj'\nresolution = 1000", "16 and 512"),
        ("shape = 'plane'\nblend = 1", "only to the parts of a group"),
        ("shape = 'group'\nparts = []", "must start with one that is added"),
        ("shape = 'plane'\n[materials.a]\ncolor = #ffffff", "in quotes"),
        ("shape = 'plane'\n[sun]\ndirection = [0, 0, 0]", "cannot be zero"),
        ("shape = 'plane'\n[[light]]\nposition = [0, 1, 0]\ndirection = [0, 0, 0]", "cannot be zero"),
        ("shape = 'plane'\n[[light]]\nposition = [0, 1, 0]\nangle = 20", "needs a `direction`"),
        ("shape = 'plane'\n[[lights]]", "did you mean `light`?"),
        ("shape = 'plane'\nrepeat = { count = [1000, 1000, 1000], step = [1, 1, 1] }", "limit"),
        (
            "shape = 'group'\nrepeat = { count = 90000 }\nparts = [{ shape = 'plane', repeat = { count = 90000 } }]",
            "200000 shapes",
        ),
        ("shape = 'group'\nparts = [{ shape = 'plane', blend = 1, repeat = { count = 300 } }]", "blended"),
        (&format!("shape = 'group'\nparts = [{nested}]"), "nested more than 16"),
        (&format!("shape = {}", "[".repeat(100_000)), "not valid TOML"),
    ];
    for (object, cause) in cases {
        let error = error_of(&format!("version = 1\n[[object]]\n{object}"));
        assert!(error.contains(cause) && error.contains("test.toml:"), "{error}");
    }
    assert!(error_of("version = 2\nnovelty = 1").contains("newer format"));
    assert!(error_of("").contains("no `version`") && error_of("version = 1").contains("no objects"));
}

#[test]
fn names_and_paths_are_read_as_people_type_them() {
    for file in [r"'..\assets\arch.obj'", r#""..\\assets\\arch.obj""#, "' ./arch.obj'"] {
        assert_eq!(
            level_of(&[&format!("{{ shape = ' MESH', file = {file}, resolution = 16.0 }}")]).meshes[0].facts.triangles,
            216
        );
    }
    // TOML reads the `\b` as a backspace.
    assert_eq!(level_of(&[r#"{ shape = "Mesh", file = ".\bridge.obj", resolution = 16 }"#]).meshes.len(), 1);
    assert_eq!(level_of(&["{ shape = 'Box-Frame', size = [1, 1, 1], thickness = 0.1, op = 'ADD' }"]).objects, 1);
}

#[test]
fn a_start_inside_a_solid_is_a_warning_and_the_player_is_moved_out() {
    let level = level_with(&[FLOOR, "{ shape = 'box', size = [6, 6, 6] }"], "[player]\nposition = [0, 0, 0]");
    assert!(
        level.warnings[0].starts_with("warning: the player starts inside a solid")
            && level.warnings[0].contains("test.toml:5:12")
    );
    testing::assert_clear(&Game::new(level.into()));
}

#[test]
fn likely_slips_are_warnings() {
    let cases = [
        ("next = 'absent.toml'", "names no file"),
        ("[player]\nfall_limit = 20", "above the player's start"),
        ("[sun]\ndirection = [0, -1, 0]", "below the horizon"),
        ("[exit]\nposition = [0, -5, 0]", "cannot be reached"),
    ];
    for (rest, warning) in cases {
        assert!(level_with(&[FLOOR], rest).warnings.concat().contains(warning), "{rest}");
    }
}

#[test]
fn modifiers_put_the_surface_where_the_manual_says() {
    let ball = "shape = 'sphere', radius = 0.5, position = [3, 0, 1]";
    let morph = "shape = 'morph', from = { shape = 'sphere', radius = 1 }, to = { shape = 'sphere', radius = 3 }";
    let cases = [
        (format!("{ball}, repeat = {{ count = 3, step = [2, 1, 0] }}"), [7.0, 2.0, 1.0], -0.5),
        (format!("{ball}, repeat = {{ count = [2, 1, 3], step = [2, 9, 4] }}"), [5.0, 0.0, 9.0], -0.5),
        (format!("{ball}, repeat = {{ count = 4, center = [0, 0, 1] }}"), [0.0, 0.0, -2.0], -0.5),
        (format!("{ball}, repeat = {{ count = 3, angle = 90, step = [0, 1, 0] }}"), [-3.0, 2.0, -1.0], -0.5),
        (format!("{ball}, mirror = 'xz'"), [-3.0, 0.0, -1.0], -0.5),
        (format!("{ball}, round = 0.25, scale = 2"), [3.0, 0.0, 1.0], -1.5),
        (format!("{ball}, shell = 0.1"), [3.0, 0.0, 1.0], 0.4),
        (format!("{ball}, scale = [4, 1, 1]"), [5.3, 0.0, 1.0], 0.3),
        (format!("{ball}, move = {{ offset = [0, 4, 0], period = 4 }}"), [3.0, 2.0, 1.0], -0.5),
        (format!("{morph}, amount = 0.25"), [0.0; 3], -1.5),
        (format!("{morph}, period = 2"), [0.0; 3], -3.0),
        ("shape = 'box', size = [4, 1, 1], spin = [0, 0, 90]".into(), [0.0, 2.2, 0.0], 0.2),
        (
            "shape = 'mesh', file = 'stairs.obj', height = 4.8, position = [0, 1, 0], resolution = 64".into(),
            [3.5, 6.0, 0.0],
            0.2,
        ),
    ];
    for (object, point, expected) in cases {
        let mut scene = level_of(&[&format!("{{ {object} }}")]).scene;
        scene.set_time(1.0);
        let distance = scene.distance(point.into());
        assert!((distance - expected).abs() < 0.01, "{object}: {distance}");
    }
}

#[test]
fn the_sun_turns_with_its_spin() {
    let sun = level_with(&[FLOOR], "[sun]\ndirection = [0, 3, 4]\nspin = [0, 45, 0]").scene.sun;
    assert!(sun.direction_at(2.0).distance(Vec3::new(0.8, 0.6, 0.0)) < 1e-5);
}

#[test]
fn instances_share_a_volume_fit_for_the_largest() {
    let arch = |height: f32| format!("{{ shape = 'mesh', file = 'arch.obj', height = {height} }}");
    let resolutions =
        |objects: &[&str]| level_of(objects).meshes.iter().map(|mesh| mesh.facts.resolution).collect::<Vec<_>>();
    assert_eq!((resolutions(&[&arch(1.0)]), resolutions(&[&arch(1.0), &arch(5.0)])), (vec![64], vec![96]));
    // One that is drawn from its field needs voxels half the size.
    assert_eq!(resolutions(&[&arch(1.0), &arch(2.5).replace(" }", ", round = 0.1 }")]), [96]);
}

#[test]
fn fifty_thousand_objects_load() {
    let objects: Vec<String> = (0..50_000)
        .map(|i| format!("{{ shape = 'sphere', radius = 1, position = [{}, 0, {}] }}", i % 250 * 3, i / 250 * -3))
        .collect();
    let level = level_of(&objects.iter().map(String::as_str).collect::<Vec<_>>());
    assert_eq!((level.objects, level.scene.distance(Vec3::new(747.0, 0.0, -597.0))), (50_000, -1.0));
}

#[test]
fn the_campaign_runs_from_one_level_to_the_next() {
    let next = |name| builtin_level(name).next.clone().map(|source| source.path);
    for pair in builtin::NAMES[..builtin::CAMPAIGN].windows(2) {
        assert_eq!(next(pair[0]), Some(pair[1].into()));
    }
}

#[test]
fn every_example_in_the_manual_loads() {
    let manual = ["levels", "logic"]
        .map(|page| std::fs::read_to_string(project_file(&format!("docs/{page}.md"))).unwrap())
        .concat();
    let examples: Vec<&str> = manual.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(examples.len() > 10);
    for example in examples.into_iter().chain([builtin::STARTER]) {
        let head = if example.contains("version =") { "" } else { "version = 1\n" };
        let tail = if example.contains("[[object]]") { "" } else { "\n[[object]]\nshape = 'plane'" };
        let level = testing::parse(&format!("{head}{example}{tail}"));
        assert_eq!(level.unwrap_or_else(|error| panic!("{error}")).warnings, [""; 0]);
    }
}

#[test]
fn mutated_levels_play_and_draw_or_are_refused() {
    let mut rng = fastrand::Rng::with_seed(14);
    let showcase = std::fs::read_to_string(project_file("levels/showcase.toml")).unwrap();
    let showcase = showcase.replace("shape = \"mesh\"\nfile = \"../assets/knot.obj\"", "shape = \"cone\"\nradius = 1");
    for round in 0..1200 {
        let text = mutated(if round % 3 == 0 { builtin::STARTER } else { &showcase }, &mut rng);
        match testing::parse(&decode(&text)) {
            Ok(level) => {
                let mut game = Game::new(level.into());
                (0..4).for_each(|_| game.tick(&Input { forward: 1.0, fire: true, ..Input::default() }));
                let camera = Camera::new(&game.stage(&Framing::default()), 60.0, Size { width: 24, height: 16 });
                assert_eq!(Renderer::default().draw(&game.scene, &camera, &Settings::default()).work.pixels, 24 * 16);
                assert!(game.player.walker.feet.is_finite());
            }
            Err(error) => assert!(error.to_string().contains("test.toml")),
        }
    }
}
