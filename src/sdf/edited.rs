//! A live volume as a shape.

use std::sync::Arc;

use super::{Form, LiveVolume, MaterialId, Placement, Shape};
use crate::geometry::{Aabb, Frame};

/// A shape's live volume, as it is posed.
#[derive(Clone, Copy)]
pub struct PosedVolume<'a> {
    pub volume: &'a LiveVolume,
    /// From the voxels that edits are given in to the world.
    pub frame: Frame,
}

impl Shape {
    /// It has nothing in it yet. `fit` places its voxels.
    pub fn live(fit: Frame, material: MaterialId) -> Self {
        Self::new(Form::Live { volume: Arc::default(), fit }, Placement::IDENTITY, material)
    }

    pub fn live_volume(&self) -> Option<PosedVolume<'_>> {
        let Form::Live { volume, .. } = &self.form else { return None };
        Some(PosedVolume { volume, frame: self.frame.nest(&Frame::at(-volume.origin())) })
    }

    /// Changes its live volume, if it has one. It has to be posed again afterwards.
    pub fn edit(&mut self, change: impl FnOnce(&mut LiveVolume)) {
        if let Form::Live { volume, .. } = &mut self.form {
            change(Arc::make_mut(volume));
        }
    }

    /// Leaves only what its live volume has within a box of the world. It has to be posed again afterwards.
    pub fn crop(&mut self, region: Aabb) {
        let part = self.live_volume().map(|live| live.volume.cropped(region.mapped(|at| live.frame.local_point(at))));
        if let (Form::Live { volume, .. }, Some(part)) = (&mut self.form, part) {
            *volume = Arc::new(part);
        }
    }
}
