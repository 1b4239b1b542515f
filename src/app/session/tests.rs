//! Play and menus, driven by the signals that devices give.

use clap::Parser;
use glam::Vec3;
use minifb::Key;

use super::*;
use crate::files::Source;
use crate::render::{Mode, View};

const WINDOW: Size = Size { width: 640, height: 360 };
const WALK: &str = "version = 1\n[[object]]\nshape = 'plane'\n";

struct Rig {
    session: Session,
    folder: tempfile::TempDir,
}

impl Rig {
    fn new(level: &str, arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("level.toml");
        std::fs::write(&path, level).unwrap();
        let options = Options::parse_from(["conefire", "level.toml"].iter().chain(arguments));
        let level = Loader::default().load(&Source::on_disk(path)).unwrap();
        Self { session: Session::new(level, None, Loader::default(), &options, Some(folder.path())), folder }
    }

    /// Gives the signals, then runs for about `seconds` at 50 frames a second.
    fn run(&mut self, signals: impl IntoIterator<Item = Signal>, seconds: f32) -> Vec<Event> {
        let mut events = self.session.update(signals, 0.02, WINDOW);
        self.wait_for_loading();
        for _ in 1..(seconds * 50.0) as u32 {
            events.extend(self.session.update([], 0.02, WINDOW));
            self.wait_for_loading();
        }
        events
    }

    fn wait_for_loading(&mut self) {
        while self.session.loader.is_busy() {
            std::thread::sleep(Duration::from_millis(1));
            self.session.finish_loading();
        }
    }

    fn tap(&mut self, keys: &[Key]) {
        keys.iter().for_each(|&key| _ = self.run([true, false].map(|is_down| both(key, is_down)).concat(), 0.0));
    }

    fn page(&self) -> Option<Page> {
        self.session.menus.page()
    }

    fn feet(&self) -> Vec3 {
        self.session.game.player.walker.feet
    }

    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }
}

/// A key comes by its label and by its place.
fn both(key: Key, is_down: bool) -> Vec<Signal> {
    [Control::Key(key)]
        .into_iter()
        .chain(Control::Key(key).by_place())
        .map(|control| Signal::of(control, is_down))
        .collect()
}

fn hold(key: Key) -> Vec<Signal> {
    both(key, true)
}

#[cfg(feature = "gamepad")]
#[test]
fn a_gamepad_alone_plays_and_works_the_menus() {
    use gilrs::{Axis, Button};

    use crate::game::{EventKind, Weapon};
    use crate::platform::gamepad::{axis_signal, button_signal, event_signal};

    let tap = |rig: &mut Rig, buttons: &[Button]| -> Vec<Event> {
        buttons
            .iter()
            .flat_map(|&button| rig.run([true, false].map(|is_down| button_signal(button, is_down).unwrap()), 0.1))
            .collect()
    };
    let mut rig = Rig::new(WALK, &[]);
    rig.run([axis_signal(Axis::LeftStickX, 0.1), axis_signal(Axis::RightStickX, 0.15)].map(Option::unwrap), 0.5);
    assert_eq!((rig.feet(), rig.session.game.player.yaw), (Vec3::Z * 8.0, 0.0), "a stick at rest moved the player");
    rig.run([axis_signal(Axis::LeftStickX, 0.0), axis_signal(Axis::LeftStickY, 1.0)].map(Option::unwrap), 1.0);
    rig.run([axis_signal(Axis::LeftStickY, 0.0), axis_signal(Axis::RightStickX, 1.0)].map(Option::unwrap), 0.5);
    rig.run(axis_signal(Axis::RightStickX, 0.0), 0.1);
    assert!((rig.feet().z - 1.0).abs() < 0.1 && (rig.session.game.player.yaw + 120.0).abs() < 0.5);

    let events = tap(&mut rig, &[Button::North, Button::RightTrigger2, Button::South]);
    assert!(events[0].kind == EventKind::Shot(Weapon::Launcher) && rig.feet().y > 0.3);

    tap(&mut rig, &[Button::Start, Button::DPadDown, Button::DPadDown, Button::DPadDown, Button::South]);
    assert_eq!(rig.page(), Some(Page::Settings));
    rig.run([-1.0, 0.0].map(|tilt| axis_signal(Axis::LeftStickY, tilt).unwrap()), 0.1);
    tap(&mut rig, &[Button::DPadRight, Button::East, Button::East]);
    assert!(rig.page().is_none() && rig.file("settings.toml").contains("invert_look = true"));
    rig.run(axis_signal(Axis::RightStickY, 1.0), 0.2);
    assert!(rig.session.game.player.pitch < -20.0);

    rig.run(event_signal(gilrs::EventType::Disconnected), 0.1);
    assert_eq!(rig.page(), Some(Page::Pause));
    tap(&mut rig, &[Button::DPadUp, Button::South]);
    assert!(rig.session.is_over());
}

#[test]
fn losing_focus_pauses_frees_the_mouse_and_lets_go_of_keys() {
    let mut rig = Rig::new(WALK, &[]);
    rig.run(hold(Key::W), 0.2);
    let ticks = rig.session.game.ticks;
    rig.run([Signal::FocusLost], 1.0);
    assert!(
        !rig.session.wants_mouse() && rig.session.game.ticks == ticks && rig.session.title().starts_with("conefire")
    );
    // Space resumes, and must not also jump.
    rig.run(hold(Key::Space), 0.5);
    assert!(rig.session.wants_mouse() && rig.session.game.player.walker.velocity == Vec3::ZERO);
}

#[test]
fn the_mouse_works_the_menus() {
    let mut rig = Rig::new(WALK, &[]);
    let click = |x, y| {
        [Signal::Pointer(Vec2::new(x, y)), Signal::Press(Control::MouseLeft), Signal::Release(Control::MouseLeft)]
    };
    rig.tap(&[Key::Escape]);
    rig.run(click(320.0, 206.0), 0.1);
    rig.run(click(452.0, 139.0), 0.1);
    assert_eq!((rig.page(), rig.session.config.chosen().fov), (Some(Page::Settings), 55));
}

#[test]
fn a_win_is_timed_and_leads_to_the_next_level() {
    let mut rig = Rig::new(&format!("next = 'second.toml'\n{WALK}[exit]\nposition = [0, 0, 4]"), &[]);
    std::fs::write(rig.folder.path().join("second.toml"), WALK).unwrap();
    rig.run(hold(Key::W), 3.0);
    assert!(
        rig.page() == Some(Page::Ending)
            && rig
                .file("times.toml")
                .replace('\'', "\"")
                .contains(&format!("level.toml, rules 4, normal\" = {}", rig.session.game.played))
    );
    rig.tap(&[Key::Enter]);
    assert_eq!((rig.page(), rig.session.game.level.name.as_str()), (None, "second"));
}

#[test]
fn a_recorded_session_replays_exactly() {
    let mut rig = Rig::new(&format!("{WALK}[[enemy]]\nposition = [0, 0, 0]"), &["--record", "unused.demo"]);
    let mut rng = fastrand::Rng::with_seed(15);
    let keys = [Key::W, Key::A, Key::Space, Key::F, Key::Left, Key::Q];
    for frame in 0..400 {
        let signals = [
            Signal::of(Control::Key(keys[rng.usize(..6)]), rng.bool()),
            Signal::Motion(Vec2::new(rng.f32(), rng.f32() - 0.5) * 9.0),
        ];
        rig.session.update(signals, rng.f32() * 0.03, WINDOW);
        if frame == 100 {
            rig.tap(&[Key::Escape, Key::Down, Key::Enter]);
        }
    }
    let text = rig.session.recording().unwrap().to_string();
    let mut game = Game::new(rig.session.game.level.clone());
    Demo::parse(&text, &Source::on_disk("a.demo")).unwrap().inputs().for_each(|input| game.tick(&input));
    assert!(
        text.contains("restart")
            && game.player == rig.session.game.player
            && game.enemy_positions().eq(rig.session.game.enemy_positions())
    );
}

#[test]
fn saving_reloads_in_place_and_a_broken_save_keeps_the_old_level() {
    let mut rig = Rig::new(WALK, &[]);
    rig.run(hold(Key::W), 0.5);
    rig.run(both(Key::W, false), 0.5);
    let place = rig.feet();
    let save = |rig: &mut Rig, name: &str, text: &str| {
        std::fs::write(rig.folder.path().join(name), text).unwrap();
        rig.run([], 0.6);
        (rig.session.game.level.objects, rig.session.notices.fault.clone().unwrap_or_default())
    };
    let (objects, fault) = save(&mut rig, "level.toml", &format!("{WALK}[[object]]\nshape = 'mesh'\nfile = 'a.obj'"));
    assert!(objects == 1 && fault.contains("a.obj"), "{fault}");
    assert_eq!(save(&mut rig, "a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3"), (2, String::new()));
    save(&mut rig, "a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 1 2 4 3");
    assert_eq!((rig.session.game.level.meshes[0].facts.triangles, rig.feet()), (2, place));
}

#[test]
fn the_free_camera_flies_through_floors_rolls_and_orbits() {
    let mut rig = Rig::new(WALK, &["--camera", "0,2,2,0,-45"]);
    rig.tap(&[Key::O]);
    rig.run(hold(Key::D), 1.0);
    let pose = rig.session.listener();
    assert!((pose.position.length() - 8.0_f32.sqrt()).abs() < 0.01 && pose.position.x > 1.5);
    rig.tap(&[Key::O, Key::D]);
    rig.run([hold(Key::C), hold(Key::Z)].concat(), 1.0);
    assert!(rig.session.listener().position.y < -2.0 && (rig.session.listener().roll - 60.0).abs() < 1.0);
    assert_eq!(rig.session.game.ticks, 0);
}

#[test]
fn every_row_of_the_inspector_changes_something_and_draws_at_any_size() {
    let mut rig = Rig::new(WALK, &[]);
    rig.tap(&[Key::F1]);
    let mut frame = Image::default();
    for (row, (width, height)) in (0..21).zip([(1, 1), (40, 700), (320, 200)].into_iter().cycle()) {
        let reading = |rig: &Rig| rig.session.inspector_view().unwrap().rows.swap_remove(row).value;
        let before = reading(&rig);
        rig.tap(&[Key::Right, Key::Down]);
        assert_ne!(reading(&rig), before);
        rig.session.update([], 0.01, Size { width, height });
        rig.session.draw(&mut frame);
        assert_eq!(frame.size, Size { width, height });
    }
    assert_eq!(
        (rig.session.config.render.mode, rig.session.config.render.view, rig.session.game.player.yaw),
        (Mode::Cones, View::Depth, 0.0)
    );
}

#[test]
fn enemies_wait_for_the_first_move() {
    let mut rig = Rig::new(&format!("{WALK}[[enemy]]\nposition = [0, 0, 0]"), &[]);
    rig.run([], 8.0);
    let whole = rig.session.game.player.health;
    assert_eq!(whole as i32, 100);
    rig.tap(&[Key::Space]);
    rig.run([], 8.0);
    assert!(rig.session.game.player.health < whole);
}

#[test]
fn a_key_is_rebound_from_the_menu_unless_it_is_escape() {
    let mut rig = Rig::new(WALK, &[]);
    rig.tap(&[Key::Escape, Key::Up, Key::Up, Key::Up, Key::Enter, Key::Up, Key::Up, Key::Enter]);
    let before = rig.file("settings.toml");
    rig.tap(&[Key::Enter, Key::Escape]);
    assert_eq!((rig.page(), &rig.file("settings.toml")), (Some(Page::Controls), &before));
    rig.tap(&[Key::Enter, Key::I, Key::Escape, Key::Escape]);
    rig.run(hold(Key::I), 0.5);
    assert!(rig.page().is_none() && rig.feet().z < 6.0 && rig.file("settings.toml") != before, "{}", rig.feet());
}

#[test]
fn rebinding_says_what_it_unbound_and_the_controls_can_be_reset() {
    let mut rig = Rig::new(WALK, &[]);
    let before = rig.file("settings.toml");
    rig.tap(&[Key::Escape, Key::Up, Key::Up, Key::Up, Key::Enter, Key::Up, Key::Up, Key::Enter, Key::Enter, Key::Q]);
    assert_eq!(rig.session.notices.news(), Some("Q no longer does Swap weapon"));
    rig.tap(&[Key::Up, Key::Up, Key::Enter]);
    assert_eq!((&rig.session.controls.bindings, rig.file("settings.toml")), (&Bindings::default(), before));
}

#[test]
fn enemies_wait_while_the_inspector_is_open() {
    let mut rig = Rig::new(&format!("{WALK}[[enemy]]\nposition = [0, 0, 0]"), &[]);
    rig.tap(&[Key::Space, Key::F1]);
    let ticks = rig.session.game.ticks;
    rig.run(hold(Key::W), 4.0);
    rig.tap(&[Key::F2, Key::W]);
    rig.run([], 4.0);
    assert_eq!((rig.session.game.ticks, rig.session.game.player.health), (ticks, 100));
    rig.tap(&[Key::F1]);
    rig.run([], 8.0);
    assert!(rig.session.game.player.health < 100);
}

#[test]
fn each_control_is_explained_until_it_has_been_tried() {
    let mut rig = Rig::new(WALK, &[]);
    rig.run(hold(Key::W), 20.0);
    assert!(rig.session.hint().is_some_and(|hint| hint.contains("jump") && !hint.contains("move")));
    rig.tap(&[Key::Space, Key::F, Key::Q, Key::Left]);
    assert_eq!(rig.session.hint(), None);
}

fn click(control: Control) -> [Signal; 2] {
    [Signal::Press(control), Signal::Release(control)]
}

impl Rig {
    fn chord(&mut self, key: Key) {
        self.run([both(Key::LeftCtrl, true), both(key, true)].concat(), 0.1);
        self.run([both(key, false), both(Key::LeftCtrl, false)].concat(), 0.1);
    }
}

const TO_EDIT: &str =
    "version = 1\n[player]\npitch = -45\n[[object]]\nshape = 'plane'\n[exit]\nposition = [0, 0, -9]\n";
/// Under the crosshair there.
const AIMED_AT: Vec3 = Vec3::new(0.0, 0.0, 6.35);

#[test]
fn the_editor_adds_carves_undoes_and_saves_while_the_game_waits() {
    let mut rig = Rig::new(TO_EDIT, &["--edit"]);
    let ball = |rig: &Rig| rig.session.editor.as_ref().unwrap().scene().distance(AIMED_AT + Vec3::Y * 0.3) < 0.0;
    rig.run(click(Control::MouseLeft), 0.1);
    assert!(ball(&rig) && rig.session.wants_mouse());
    rig.run(click(Control::MouseRight), 0.1);
    assert!(!ball(&rig));
    rig.chord(Key::Z);
    assert!(ball(&rig) && rig.file("level.toml") == TO_EDIT);
    rig.chord(Key::S);
    assert_eq!(rig.file("level.toml").matches("[[stroke]]").count(), 1);
    rig.chord(Key::Y);
    assert!(!ball(&rig));
    assert_eq!((rig.session.listener(), rig.session.game.ticks), (rig.session.game.player.eye(), 0));
}

#[test]
fn leaving_the_editor_plays_the_edit_from_the_camera_and_sets_no_time() {
    let mut rig = Rig::new(TO_EDIT, &[]);
    rig.tap(&[Key::F4, Key::F]);
    rig.run(hold(Key::D), 0.5);
    rig.run(both(Key::D, false), 0.1);
    rig.tap(&[Key::F4]);
    rig.run([], 0.5);
    assert!(
        rig.feet().distance(Vec3::new(3.0, 0.0, 8.0)) < 0.1
            && rig.session.game.scene.distance(AIMED_AT + Vec3::Y * 0.3) < 0.0
    );
    rig.tap(&[Key::Escape, Key::Down, Key::Enter]);
    rig.run([hold(Key::W), hold(Key::Space)].concat(), 4.0);
    assert!(rig.session.game.state == State::Won && !rig.folder.path().join("times.toml").exists());
}

#[test]
fn a_look_into_the_editor_leaves_the_game_as_it_was() {
    let mut rig = Rig::new(TO_EDIT, &[]);
    rig.run(hold(Key::W), 0.5);
    let ticks = rig.session.game.ticks;
    rig.run(both(Key::W, false).into_iter().chain(click(Control::Key(Key::F4))), 1.0);
    rig.tap(&[Key::F4]);
    assert!(rig.session.records.is_eligible && (ticks..ticks + 6).contains(&rig.session.game.ticks));
}

#[test]
fn a_gamepad_alone_edits_and_saves() {
    use crate::platform::PadButton::*;
    let mut rig = Rig::new(TO_EDIT, &[]);
    let enter = [Start, Up, Up, South];
    let edits = [Down, Right, RightTrigger, LeftTrigger, LeftBumper, North, North, Right, RightTrigger, West];
    let leave = [Start, Down, South];
    enter.into_iter().chain(edits).chain(leave).for_each(|button| _ = rig.run(click(Control::Pad(button)), 0.1));
    let saved = rig.file("level.toml");
    assert!(
        saved.contains("[[stroke]]\nshape = \"box\"") && saved.contains("[[light]]") && !saved.contains("subtract"),
        "{saved}"
    );
    assert!(rig.session.visit.is_none() && rig.session.game.scene.level_lamps().len() == 1);
}

#[test]
fn f4_gives_way_to_a_user_s_own_binding() {
    let bindings: Bindings = toml::from_str("jump = ['F4']").unwrap();
    assert_eq!(Vec::from_iter(bindings.actions(Control::Key(Key::F4))), [Action::Jump]);
}
