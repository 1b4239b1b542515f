//! Placing and altering things, against the text that a person would have written.

use super::*;

const BOX: &str = "version = 1\n\n[[object]]\nshape = 'plane'\n\n# A crate.\n[[object]]\nshape = 'box'\nsize = [2, 2, 1]\nposition = [0, 1, 0]  # its middle\n\n[sky]\n";

#[test]
fn a_drag_rewrites_only_the_value_that_it_changes() {
    let (eye, moved) = (over(0.0, 0.0), Pose::new(Vec3::new(2.1, 5.0, -0.9), 0.0, -90.0));
    for (tool, button, to, look, written) in [
        (Tool::Move, Button::Main, moved, Vec2::ZERO, "[2, 1, -1]  # its middle"),
        (Tool::Move, Button::Other, moved, Vec2::ZERO, "[0, 2, 0]  # its middle"),
        (Tool::Turn, Button::Main, eye, Vec2::X * -44.0, "[0, 1, 0]  # its middle\nrotation = [0, 90, 0]"),
        (Tool::Resize, Button::Main, eye, Vec2::Y * 30.0, "[0, 2, 0]  # its middle\nscale = 2"),
        (Tool::Resize, Button::Other, eye, Vec2::Y * -30.0, "[0, 0.5, 0]  # its middle\nscale = [1, 0.5, 1]"),
        (Tool::Move, Button::Main, eye, Vec2::ZERO, "[0, 1, 0]  # its middle"),
    ] {
        let mut bench = Bench::new(BOX);
        (bench.editor.kit.tool, bench.editor.kit.grid) = (tool, 0.5);
        bench.drag(button, &eye, &to, look);
        assert_eq!(bench.text(), BOX.replace("[0, 1, 0]  # its middle", written));
        bench.editor.step(Way::Undo);
        assert_eq!(bench.text(), BOX);
    }
}

#[test]
fn what_is_pointed_at_is_copied_restyled_and_deleted() {
    let mut bench = Bench::new(BOX);
    bench.editor.turn(Dial::Copy, 1, &over(0.0, 0.0));
    bench.editor.turn(Dial::Restyle, 1, &over(2.0, 0.0));
    bench.editor.turn(Dial::Delete, 1, &over(0.0, 0.0));
    let expected = "version = 1\n\n[[object]]\nshape = 'plane'\n\n# A crate.\n\n[sky]\n\n[[object]]\nshape = 'box'\nsize = [2, 2, 1]\n\
        position = [2, 1, 0]  # its middle\nmaterial = \"clay\"\n\n[materials.clay]\ncolor = \"#c8906c\"\n";
    assert_eq!((bench.text(), bench.distance(2.0, 1.0, 0.0)), (expected, -0.5));
}

#[test]
fn an_edit_that_would_leave_no_level_is_refused() {
    let mut bench = Bench::new(FLOOR);
    bench.editor.turn(Dial::Delete, 1, &over(0.0, 0.0));
    assert!(bench.text() == FLOOR && bench.editor.news[0].contains("no objects"), "{:?}", bench.editor.news);
}

#[test]
fn a_doorway_and_a_lump_of_clay_can_be_picked_up() {
    let mut bench = Bench::new(&format!(
        "{BOX}[[object]]\nop = 'subtract'\nshape = 'box'\nsize = [0.5, 1, 2]\nposition = [0, 2, 0]\n"
    ));
    bench.click(Button::Main, &over(5.0, 0.0));
    bench.editor.kit.tool = Tool::Move;
    bench.drag(Button::Main, &over(0.0, 0.0), &over(0.5, 0.0), Vec2::ZERO);
    bench.drag(Button::Main, &over(5.0, 0.0), &over(7.0, 0.0), Vec2::ZERO);
    assert_eq!([0.0, 0.5].map(|x| bench.distance(x, 1.8, 0.0) > 0.0), [false, true]);
    assert_eq!([5.0, 7.0].map(|x| bench.distance(x, 0.3, 0.0) > 0.0), [true, false]);
}

#[test]
fn every_thing_can_be_placed_in_each_style_of_text() {
    for text in STYLES {
        let mut bench = Bench::new(text);
        bench.editor.kit.tool = Tool::Place;
        for (place, thing) in (0_u8..).zip(Thing::all()) {
            bench.editor.kit.thing = thing;
            let eye = over(f32::from(place) * 0.25 - 2.0, 4.0);
            bench.click(Button::Main, &if thing == Thing::Sun { Pose::new(Vec3::ZERO, 90.0, 30.0) } else { eye });
        }
        assert_eq!(bench.editor.news, [""; 0]);
        let level = bench.saved();
        assert_eq!((level.enemies.len(), level.pickups.len()), (6, 3));
        assert_eq!((level.start.position.x, level.exit.unwrap().position.x), (1.0, 1.25));
        assert!(level.scene.sun.direction.abs_diff_eq(Vec3::new(-0.866, 0.5, 0.0), 1e-3));
    }
}

#[test]
fn moving_a_baked_group_or_a_mesh_bakes_nothing() {
    for text in [STYLES[0], STYLES[2]] {
        let mut bench = Bench::new(text);
        let bakes = |level: Level| {
            let groups = level.sculptures.iter().map(|it| std::sync::Arc::as_ptr(&it.sculpture).addr());
            Vec::from_iter(groups.chain(level.meshes.iter().map(|it| std::sync::Arc::as_ptr(&it.volume).addr())))
        };
        let before = bakes(bench.editor.level());
        bench.editor.kit.tool = Tool::Move;
        bench.drag(Button::Main, &over(0.0, 0.0), &over(1.0, 0.0), Vec2::ZERO);
        assert!(bench.editor.is_edited() && before.len() == 1 && bakes(bench.editor.level()) == before);
        assert_same_level(&bench.saved(), &bench.editor.level(), &mut fastrand::Rng::with_seed(1), bench.text());
    }
}
