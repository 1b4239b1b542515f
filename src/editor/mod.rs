//! The editor, with no device in it. `docs/editing.md` is its manual.
//!
//! The level's text is what is edited, and the level is read from it again, so what is saved is what is seen. Only a stroke
//! goes straight into the scene, by the very calls that reading its table will make.

mod altering;
mod draft;
mod dragging;
mod kit;
mod placing;
mod pointing;
mod recovery;
mod saving;
mod spelling;
mod stock;
mod stroking;
mod work;

pub use dragging::Button;
pub use kit::{Dial, Thing, Tool, cycled};
pub use pointing::bounds_of;
pub use work::Way;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use glam::{Vec2, Vec3};
use xxhash_rust::xxh3::xxh3_64;

use crate::files::{FileError, Source};
use crate::geometry::{Aabb, Pose};
use crate::level::outline::{Kind, Outline};
use crate::level::strokes::{Brush, Stroke, Tip, Touch, fullness};
use crate::level::{Level, LevelError, Reuse};
use crate::scene::{Body, Material, RayVisibility, Scene, Solid, srgb};
use altering::{Alteration, Subject};
use draft::Draft;
use dragging::Drag;
use kit::Kit;
use pointing::{item_ahead, spot_ahead};
use recovery::{Leftover, Recovery};
use saving::{Home, Saved};
use work::{Snapshot, Work};

/// A level that takes longer than this to read follows a drag only as an outline, until that ends.
const QUICK_READING: Duration = Duration::from_millis(40);
/// No dab is made past this share of a level's limits, so that the level always loads.
const FULLEST: f32 = 0.9;
const GHOST_COLOR: u32 = 0x70d8ff;

/// The folders that the editor uses besides the level's own.
#[derive(Clone, Default)]
pub struct Folders {
    pub cache: Option<PathBuf>,
    pub settings: Option<PathBuf>,
    /// For copies of built-in levels.
    pub working: PathBuf,
}

/// What is being done while a button is held.
enum Act {
    Stroke { stroke: Stroke, material: String },
    Drag { drag: Box<Drag>, draft: Draft, wanted: Option<Alteration>, shown: Option<Alteration>, is_slow: bool },
}

struct Gesture {
    act: Act,
    before: Snapshot,
}

pub struct Editor {
    pub kit: Kit,
    work: Work,
    gesture: Option<Gesture>,
    home: Home,
    recovery: Recovery,
    leftover: Option<Leftover>,
    /// Hashes of the text as it was opened, and as it was last saved.
    opened: u64,
    saved: u64,
    /// Since work was restored and until it is saved, the hash of the saved text that it was made from.
    restored_from: Option<u64>,
    settings: Option<PathBuf>,
    /// What the user has yet to be told.
    pub news: Vec<String>,
}

fn hash(draft: &Draft) -> u64 {
    xxh3_64(draft.0.as_bytes())
}

/// Whether an earlier visit left unsaved work on a level.
pub fn has_leftover(level: &Source, folders: &Folders) -> bool {
    Recovery::new(level, folders.settings.as_deref()).leftover().is_some()
}

/// Changing the level.
impl Editor {
    pub fn open(level: &Level, folders: &Folders) -> Result<Self, LevelError> {
        let (home, text) = Home::of(level, &folders.working)?;
        let work = Work::new(text, home.source.clone(), folders.cache.clone(), level)?;
        let (recovery, opened) = (Recovery::new(&level.source, folders.settings.as_deref()), hash(&work.draft));
        let (kit, leftover) = (Kit::default(), recovery.leftover());
        Ok(Self {
            kit,
            work,
            gesture: None,
            home,
            recovery,
            leftover,
            opened,
            saved: opened,
            restored_from: None,
            settings: folders.settings.clone(),
            news: Vec::new(),
        })
    }

    fn keep_safe(&mut self) {
        if self.has_unsaved_work() {
            let failure = self.keep_copy().err();
            self.news.extend(failure.map(|error| format!("warning: {error}; save often")));
        } else if self.restored_from.is_none() {
            // Restored work that has been undone has no other copy.
            self.recovery.forget();
        }
    }

    fn keep_copy(&mut self) -> Result<&Path, FileError> {
        self.recovery.keep(&self.work.draft.0, self.restored_from.unwrap_or(self.saved))
    }

    /// The window is closing.
    pub fn close(&mut self) {
        self.release();
        let kept = self
            .recovery
            .own_copy()
            .map(|path| format!("unsaved work is kept in {}, and will be offered next time", path.display()));
        self.news.extend(kept);
    }

    /// Makes one step of an edit of the text. If that says why it cannot be made, or leaves no level, nothing changes.
    fn edit(&mut self, change: impl FnOnce(&mut Draft, &Self) -> Result<Reuse, String>) {
        self.release();
        let (before, mut draft) = (self.work.snapshot(), self.work.draft.clone());
        let changed = change(&mut draft, self);
        let read = |reuse| self.work.adopt(draft, reuse).map(|()| reuse).map_err(|error| format!("not done: {error}"));
        match changed.and_then(read) {
            Ok(reuse) => self.work.commit(before, reuse),
            Err(why) => self.news.push(why),
        }
        self.keep_safe();
    }

    fn brush(&mut self, touch: Touch) -> Brush {
        let material = stock::material(&self.kit.material, self.outline());
        stroking::brush_of(&self.kit, touch, self.work.edition.level.scene.add_material(material))
    }

    pub fn press(&mut self, button: Button, eye: &Pose) {
        self.release();
        let touch = match (self.kit.tool, button) {
            (Tool::Sculpt, Button::Main) => Touch::Add,
            (Tool::Sculpt, Button::Other) => Touch::Subtract,
            (Tool::Paint, Button::Main) => Touch::Paint,
            (Tool::Paint, Button::Other) => Touch::Unpaint,
            (Tool::Place, Button::Main) => return self.place(eye),
            (Tool::Place, Button::Other) => return self.turn(Dial::Delete, 1, eye),
            (tool, _) => {
                let Some(pointed) = item_ahead(&self.work.edition, eye) else { return };
                let mut draft = self.work.draft.clone();
                let drag = Box::new(Drag::new(Subject::new(pointed, &mut draft), tool, button, eye));
                let act = Act::Drag { drag, draft, wanted: None, shown: None, is_slow: false };
                return self.gesture = Some(Gesture { act, before: self.work.snapshot() });
            }
        };
        let (stroke, material) = (Stroke { brush: self.brush(touch), points: Vec::new() }, self.kit.material.clone());
        self.gesture = Some(Gesture { act: Act::Stroke { stroke, material }, before: self.work.snapshot() });
        self.hold(eye, Vec2::ZERO);
    }

    /// Goes on with what a press began. `look` is the degrees to the left and up that have been asked for since last time.
    pub fn hold(&mut self, eye: &Pose, look: Vec2) {
        let Self { kit, work, gesture: Some(Gesture { act, before }), .. } = self else { return };
        // The brush follows the surface as it was, or clay would grow towards the eye.
        let ground = &before.edition.level.scene;
        match act {
            Act::Stroke { stroke, .. } => {
                let (strokes, scene) = (&work.edition.outline.strokes, &mut work.edition.level.scene);
                if fullness(strokes.iter().chain([&*stroke]), scene) < FULLEST {
                    return stroking::advance(stroke, kit.snap(spot_ahead(ground, eye).point), kit.grid, scene);
                }
                self.news.push("The level has all the strokes that it can hold".into());
                self.release();
            }
            Act::Drag { drag, wanted, is_slow, .. } => {
                *wanted = drag.advance(eye, look, kit, ground);
                if !*is_slow {
                    self.follow_drag();
                }
            }
        }
    }

    fn follow_drag(&mut self) {
        let Some(Gesture { act: Act::Drag { drag, draft, wanted, shown, is_slow }, before }) = &mut self.gesture else {
            return;
        };
        if wanted == shown {
            return;
        }
        let (start, mut draft) = (Instant::now(), if wanted.is_some() { draft.clone() } else { before.draft.clone() });
        let altered = wanted.map_or(Ok(()), |alteration| drag.subject.alter(alteration, &mut draft));
        let read = |()| self.work.adopt(draft, drag.subject.reuse()).map_err(|error| format!("not done: {error}"));
        let refusal = altered.and_then(read).err();
        // A refusal is not repeated in every frame.
        (*shown, *is_slow) = (*wanted, start.elapsed() > QUICK_READING || refusal.is_some());
        self.news.extend(refusal);
    }

    pub fn release(&mut self) {
        self.follow_drag();
        let Some(Gesture { act, before }) = self.gesture.take() else { return };
        let Work { draft, edition, .. } = &mut self.work;
        let reuse = match act {
            Act::Drag { drag, .. } => drag.subject.reuse(),
            Act::Stroke { stroke, .. } if stroke.points.is_empty() => return,
            Act::Stroke { stroke, material } => {
                if stroke.brush.touch.has_material() {
                    edition.outline.materials.extend(stock::take(&material, &edition.outline, draft));
                }
                draft.add_row(Kind::Stroke, &stroking::fields(&stroke, &material));
                edition.outline.strokes.push(stroke);
                Reuse::Bakes
            }
        };
        self.work.commit(before, reuse);
        self.keep_safe();
    }

    fn place(&mut self, eye: &Pose) {
        self.edit(|draft, Self { kit, work, .. }| {
            let scene = &work.edition.level.scene;
            if kit.thing == Thing::Object {
                stock::take(&kit.material, &work.edition.outline, draft);
            }
            placing::place(kit, placing::position(spot_ahead(scene, eye), kit, scene), eye, draft);
            Ok(if kit.thing == Thing::Object { Reuse::Bakes } else { Reuse::Solids })
        });
    }

    /// By a `step` up or down.
    pub fn turn(&mut self, dial: Dial, step: i32, eye: &Pose) {
        self.release();
        if !matches!(dial, Dial::Restyle | Dial::Copy | Dial::Delete) {
            let edition = &self.work.edition;
            return self.kit.turn(dial, step, &edition.outline, spot_ahead(&edition.level.scene, eye).point);
        }
        self.edit(|draft, editor| {
            let pointed = item_ahead(&editor.work.edition, eye).ok_or("Point at something first")?;
            let subject = Subject::new(pointed, draft);
            match dial {
                Dial::Restyle => {
                    let names = stock::names(editor.outline());
                    let next = subject.material().map_or(names[0], |own| cycled(&names, own, step));
                    subject.restyle(next, draft).map(|()| _ = stock::take(next, editor.outline(), draft))
                }
                // The copy goes to the right of it, along the nearer of the world's axes.
                Dial::Copy => {
                    let right = eye.axes().x_axis;
                    let side = Vec3::AXES[right.abs().max_position()] * right.signum();
                    subject.copy(side * pointed.bounds.size().min(Vec3::splat(pointing::WORLD * 0.01)), draft)
                }
                _ => subject.delete(draft),
            }?;
            // Deleting a change numbers the copies of objects afresh.
            Ok(if pointed.item.kind() == Kind::Change { Reuse::Bakes } else { subject.reuse() })
        });
    }

    pub fn step(&mut self, way: Way) {
        self.release();
        match self.work.step(way) {
            Ok(true) => self.keep_safe(),
            Ok(false) => self.news.push(format!("Nothing to {}", format!("{way:?}").to_lowercase())),
            Err(error) => self.news.push(error.to_string()),
        }
    }

    pub fn save(&mut self) {
        self.release();
        let news = match self.home.save(&self.work.draft.0) {
            Ok(Saved { detour }) => {
                (self.saved, self.work.source) = (hash(&self.work.draft), self.home.source.clone());
                self.recovery.forget();
                // It may have been saved under a new name, which is the one that will be opened next.
                (self.recovery, self.restored_from) =
                    (Recovery::new(&self.home.source, self.settings.as_deref()), None);
                let saved = format!("saved {}", self.home.path.display());
                detour.map_or(saved.clone(), |cause| format!("warning: {cause}\n{saved} instead"))
            }
            Err(error) => match self.keep_copy() {
                Ok(path) => format!("error: {error}\nyour work is kept in {}", path.display()),
                Err(other) => format!("error: {error}\nerror: {other}\nyour work is NOT saved"),
            },
        };
        self.news.push(news);
    }

    /// Takes up the unsaved work of an earlier visit, as one step of undo.
    pub fn restore(&mut self) {
        let Some(Leftover { path, text, parent }) = self.leftover.take() else { return };
        let told = self.news.len();
        self.recovery.forget();
        self.restored_from = Some(parent);
        self.edit(|draft, _| {
            draft.0 = text;
            Ok(Reuse::Bakes)
        });
        if self.news.len() > told {
            return self.news.push(format!("that work is still in {}", path.display()));
        } else if parent != self.saved {
            self.home.distrust();
        }
        std::fs::remove_file(path).ok();
        self.leftover = self.recovery.leftover();
    }

    pub fn discard_leftover(&mut self) {
        self.leftover.take().map(|leftover| std::fs::remove_file(leftover.path));
        self.leftover = self.recovery.leftover();
    }
}

/// What there is to see.
impl Editor {
    pub fn outline(&self) -> &Outline {
        &self.work.edition.outline
    }

    pub fn scene(&self) -> &Scene {
        &self.work.edition.level.scene
    }

    /// The level as it now is, to be played.
    pub fn level(&mut self) -> Level {
        self.release();
        let mut level = self.work.snapshot().edition.level;
        level.source = self.work.source.clone();
        level
    }

    /// The file that saving writes.
    pub fn path(&self) -> &Path {
        &self.home.path
    }

    /// It differs for any two texts.
    pub fn version(&self) -> u64 {
        hash(&self.work.draft)
    }

    pub fn is_edited(&self) -> bool {
        self.version() != self.opened
    }

    pub fn has_unsaved_work(&self) -> bool {
        self.version() != self.saved
    }

    pub fn has_leftover(&self) -> bool {
        self.leftover.is_some()
    }

    /// Whether what would turn the view turns or resizes something instead.
    pub fn takes_look(&self) -> bool {
        matches!(&self.gesture, Some(Gesture { act: Act::Drag { drag, .. }, .. }) if drag.takes_look())
    }

    /// The corners of a box round what the tool in hand would act on.
    pub fn selection(&self, eye: &Pose) -> Option<[Vec3; 8]> {
        let (pointed, alteration) = match &self.gesture {
            Some(Gesture { act: Act::Drag { drag, wanted, .. }, .. }) => (drag.subject.pointed, *wanted),
            _ if matches!(self.kit.tool, Tool::Sculpt | Tool::Paint) => return None,
            _ => (item_ahead(&self.work.edition, eye)?, None),
        };
        // A plane is outlined only near the crosshair.
        let is_endless = pointing::is_endless(pointed.bounds);
        let shown = if is_endless { pointed.bounds.within(Aabb::ball(pointed.point, 1.0)) } else { pointed.bounds };
        let corner = |at: usize| alteration.map_or(shown.corner(at), |it| it.carry(shown.corner(at), pointed.bounds));
        Some(std::array::from_fn(corner))
    }

    /// Readies the scene to be drawn, with a ghost of what a press would put down.
    pub fn stage(&mut self, eye: &Pose) {
        /// That of the ghost of a thing which has no shape, in metres.
        const MARKER: f32 = 0.15;
        let (kit, level) = (&self.kit, &mut self.work.edition.level);
        let ghost = Material { opacity: 0.35, glow: 0.8, gloss: 0.0, ..Material::plain(srgb(GHOST_COLOR)) };
        let brush = stroking::brush_of(kit, Touch::Add, level.scene.add_material(ghost));
        let (spot, plain) = (spot_ahead(&level.scene, eye), Brush { rough: 0.0, mirror: None, ..brush });
        let place = || placing::position(spot, kit, &level.scene);
        let tools: Vec<_> = match (kit.tool, kit.thing) {
            _ if self.gesture.is_some() => Vec::new(),
            (Tool::Sculpt | Tool::Paint, _) => brush.tools(kit.snap(spot.point)).collect(),
            (Tool::Place, Thing::Object) => plain.tools(place()).collect(),
            (Tool::Place, thing) if thing != Thing::Sun => {
                Brush { tip: Tip::Sphere, radius: MARKER, ..plain }.tools(place()).collect()
            }
            _ => Vec::new(),
        };
        let mut props = self.work.preview.props(level, eye.position);
        let solid = |tool| Solid::new(Body::new(tool, Vec::new(), 0.0), Vec::new(), RayVisibility::Transparent);
        props.solids.extend(tools.into_iter().map(solid));
        level.scene.set_transients(props);
    }
}

#[cfg(test)]
mod tests;
