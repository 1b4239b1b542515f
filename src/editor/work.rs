//! A level's text and the level that it gives, kept in step, with every edit that can be undone.

use std::path::PathBuf;

use super::draft::{Draft, Splice};
use crate::files::{Source, decode};
use crate::game::Preview;
use crate::level::{Edition, Level, LevelError, Reuse, revise};
use crate::scene::{Sphere, Transients};

/// So many steps each way keep the level that they lead to. It shares all but the bricks that differ. The rest read the
/// text again.
const KEPT_EDITIONS: usize = 12;

/// The text and the level at the start of an edit.
pub struct Snapshot {
    pub draft: Draft,
    pub edition: Edition,
}

/// The way from one version to its neighbour.
struct Step {
    splice: Splice,
    edition: Option<Edition>,
    reuse: Reuse,
    /// Where the two have different bricks.
    sculpted: Vec<Sphere>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Undo,
    Redo,
}

pub struct Work {
    pub draft: Draft,
    pub edition: Edition,
    pub preview: Preview,
    pub source: Source,
    cache: Option<PathBuf>,
    /// For each [`Way`], with the next step last.
    steps: [Vec<Step>; 2],
}

impl Work {
    /// `level` is what the text gave when it was last read, or is its base.
    pub fn new(text: String, source: Source, cache: Option<PathBuf>, level: &Level) -> Result<Self, LevelError> {
        let plain = decode(text.as_bytes());
        let reuse = if level.was_read_from(&plain) { Reuse::Solids } else { Reuse::Bakes };
        let mut edition = revise(&plain, &source, cache.as_deref(), level, reuse)?;
        edition.level.scene.succeed(&level.scene, &[]);
        let preview = Preview::of(&mut edition.level);
        Ok(Self { draft: Draft(text), edition, preview, source, cache, steps: Default::default() })
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.edition.level.scene.set_transients(Transients::default());
        Snapshot { draft: self.draft.clone(), edition: self.edition.clone() }
    }

    /// Returns the one that it replaces.
    fn show(&mut self, mut edition: Edition, sculpted: &[Sphere]) -> Edition {
        edition.level.scene.succeed(&self.edition.level.scene, sculpted);
        self.preview = Preview::of(&mut edition.level);
        std::mem::replace(&mut self.edition, edition)
    }

    fn read(&self, draft: &Draft, reuse: Reuse) -> Result<Edition, LevelError> {
        let Edition { level, outline } = &self.edition;
        let mut edition = revise(&decode(draft.0.as_bytes()), &self.source, self.cache.as_deref(), level, reuse)?;
        // A texture that has been read again is not equal to the one that the kept solids have.
        for named in edition.outline.materials.iter_mut().filter(|_| reuse == Reuse::Solids) {
            outline.materials.iter().find(|old| old.name == named.name).inspect(|old| named.clone_from(old));
        }
        Ok(edition)
    }

    /// Takes up another text, unless that is no level.
    pub fn adopt(&mut self, draft: Draft, reuse: Reuse) -> Result<(), LevelError> {
        self.show(self.read(&draft, reuse)?, &[]);
        self.draft = draft;
        Ok(())
    }

    fn push(&mut self, way: Way, step: Step) {
        let steps = &mut self.steps[way as usize];
        steps.push(step);
        steps.iter_mut().rev().nth(KEPT_EDITIONS).into_iter().for_each(|old| old.edition = None);
    }

    /// Makes one step of all that has been done since a snapshot.
    pub fn commit(&mut self, before: Snapshot, reuse: Reuse) {
        if before.draft.0 != self.draft.0 {
            let known = before.edition.level.scene.dirty_regions().len();
            let sculpted = self.edition.level.scene.dirty_regions()[known..].to_vec();
            let splice = self.draft.splice_to(&before.draft);
            self.push(Way::Undo, Step { splice, edition: Some(before.edition), reuse, sculpted });
            self.steps[Way::Redo as usize].clear();
        }
    }

    /// Says whether there was a step to take.
    pub fn step(&mut self, way: Way) -> Result<bool, LevelError> {
        let Some(Step { splice, edition, reuse, sculpted }) = self.steps[way as usize].pop() else { return Ok(false) };
        let mut draft = self.draft.clone();
        let back = draft.swap(splice);
        match edition.map_or_else(|| self.read(&draft, reuse), Ok) {
            Ok(edition) => {
                let (edition, other) = (Some(self.show(edition, &sculpted)), [Way::Redo, Way::Undo][way as usize]);
                self.draft = draft;
                self.push(other, Step { splice: back, edition, reuse, sculpted });
                Ok(true)
            }
            Err(error) => {
                self.push(way, Step { splice: draft.swap(back), edition: None, reuse, sculpted });
                Err(error)
            }
        }
    }
}
