mod building;
mod files;
mod sculpting;
mod timing;

use super::*;
use crate::level::{self, LoadOptions, builtin};
use crate::testing::{project_file, random_point};

const FLOOR: &str = "version = 1\n[[object]]\nshape = 'plane'\n";

/// An editor on a file in a folder of its own.
struct Bench {
    editor: Editor,
    folder: tempfile::TempDir,
    source: Source,
}

fn load(source: &Source) -> Level {
    level::load(source, &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn folders(folder: &tempfile::TempDir) -> Folders {
    Folders { cache: None, settings: Some(folder.path().join("settings")), working: folder.path().into() }
}

/// From 4 m above a point.
fn over(x: f32, z: f32) -> Pose {
    Pose::new(Vec3::new(x, 4.0, z), 0.0, -90.0)
}

impl Bench {
    fn on(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let source = Source::on_disk(folder.path().join(name));
        std::fs::copy(project_file("assets/arch.obj"), folder.path().join("arch.obj")).unwrap();
        std::fs::write(&source.path, bytes).unwrap();
        Self { editor: Editor::open(&load(&source), &folders(&folder)).unwrap(), folder, source }
    }

    fn new(text: &str) -> Self {
        Self::on("level.toml", text)
    }

    fn reopen(&mut self) {
        self.editor = Editor::open(&load(&self.source), &folders(&self.folder)).unwrap();
    }

    fn click(&mut self, button: Button, eye: &Pose) {
        self.editor.press(button, eye);
        self.editor.release();
    }

    /// Holds a button while the eye goes from one pose to another, and `look` is asked for.
    fn drag(&mut self, button: Button, from: &Pose, to: &Pose, look: Vec2) {
        self.editor.press(button, from);
        (1..=12_u8).for_each(|step| self.editor.hold(&from.lerp(to, f32::from(step) / 12.0), look / 12.0));
        self.editor.release();
    }

    fn distance(&self, x: f32, y: f32, z: f32) -> f32 {
        self.editor.scene().distance(Vec3::new(x, y, z))
    }

    fn text(&self) -> &str {
        &self.editor.work.draft.0
    }

    fn saved(&mut self) -> Level {
        self.editor.save();
        load(&Source::on_disk(self.editor.path()))
    }

    fn random_edit(&mut self, rng: &mut fastrand::Rng) {
        let eye = |rng: &mut fastrand::Rng| {
            let position = random_point(rng, 5.0).with_y(4.0 + rng.f32() * 2.0);
            Pose::looking_along(position, random_point(rng, 2.5) - position)
        };
        let (from, button) = (eye(rng), if rng.u8(..3) == 0 { Button::Other } else { Button::Main });
        let to = from.lerp(&eye(rng), 0.1);
        self.editor.kit.tool = rng
            .choice([
                Tool::Sculpt,
                Tool::Sculpt,
                Tool::Sculpt,
                Tool::Paint,
                Tool::Place,
                Tool::Move,
                Tool::Turn,
                Tool::Resize,
            ])
            .unwrap();
        self.editor.kit.radius = rng.choice([0.25, 0.5, 0.8]).unwrap();
        match rng.u8(..10) {
            0 => self.editor.step(Way::Undo),
            1 => self.editor.step(Way::Redo),
            _ => {
                let dial = *rng
                    .choice(
                        self.editor
                            .kit
                            .dials()
                            .iter()
                            .filter(|it| !matches!(it, Dial::Tool | Dial::Size))
                            .collect::<Vec<_>>(),
                    )
                    .unwrap();
                self.editor.turn(dial, rng.i32(-1..=1), &from);
                self.drag(button, &from, &to, random_point(rng, 12.0).truncate());
            }
        }
    }
}

fn assert_same_level(a: &Level, b: &Level, rng: &mut fastrand::Rng, text: &str) {
    let paint_at = |scene: &Scene, point: Vec3| {
        Vec::from_iter(
            scene.coats().iter().map(|it| (scene.material(it.material()).color, it.cover(point.into()).lane(0))),
        )
    };
    for point in (0..1500).map(|_| random_point(rng, 4.0)) {
        assert_eq!(a.scene.distance(point), b.scene.distance(point), "at {point} in\n{text}");
        assert_eq!(paint_at(&a.scene, point), paint_at(&b.scene, point), "at {point} in\n{text}");
    }
    let things = |level: &Level| {
        format!("{:?}", (&level.pickups, level.exit, level.scene.level_lamps(), &level.scene.sun, level.enemies.len()))
    };
    assert_eq!(things(a), things(b));
}

/// The same level in each of TOML's ways of writing it.
const STYLES: [&str; 3] = [
    "# Mine.\nversion = 1   # always\n\n[[object]]\nshape = 'plane'\n\n# A wall.\n[[object]]\nshape = \"box\"\nsize = [5,2,  1]\n\
     position = [0, 1, -2] # here\n[object.move]\noffset = [0, 0, 0]\n\n[[object]]\nshape = 'mesh'\nfile = 'arch.obj'\nheight = 2\n\
     [[light]]\nposition = [1, 2, 1]\n[exit]\nposition = [-2, 0, 2]",
    "version = 1\r\nstroke = []\r\nmaterials = { red = { color = '#ff0000' } }\r\nobject = [\r\n  { shape = 'plane' }, # floor\r\n  \
     { shape = 'terrain', size = [6, 1, 6], material = 'red' },\r\n]\r\nlight = [{position=[1,2,1]}]\r\nexit = {position=[-2,0,2]}\r\n",
    "version = 1\nsun.intensity = 1\nexit.position = [-2, 0, 2]\nmaterials.red.color = '#ff0000'\n[player]\n[[object]]\nshape = 'group'\n\
     voxel = 0.2\n[[object.parts]]\nshape = 'box'\nsize = [9, 1, 9]\n[[object.parts]]\nshape = 'sphere'\nradius = 1.5\nblend = 0.5\n",
];

#[test]
fn any_edits_come_back_when_saved_and_loaded_and_leave_nothing_when_undone() {
    for (seed, text) in (0..6).zip(STYLES.iter().cycle()) {
        let (mut bench, mut rng) = (Bench::new(text), fastrand::Rng::with_seed(seed));
        (0..24).for_each(|_| bench.random_edit(&mut rng));
        let refusals = Vec::from_iter(bench.editor.news.iter().filter(|it| it.contains("TOML")));
        assert!(bench.editor.is_edited() && refusals.is_empty(), "{refusals:?}");
        assert_same_level(&bench.saved(), &bench.editor.level(), &mut rng, bench.text());
        (0..48).for_each(|_| bench.editor.step(Way::Undo));
        assert_same_level(&bench.saved(), &bench.editor.level(), &mut rng, bench.text());
        assert_eq!(std::fs::read_to_string(&bench.source.path).unwrap(), *text);
    }
}
