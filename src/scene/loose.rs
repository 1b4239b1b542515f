//! The solids that the game adds, moves and takes away.

use super::{Drive, Hold, Role, Scene, Solid, SolidId, Sphere};
use crate::geometry::{Bvh, Rigid};

impl Scene {
    /// The solids that came from the objects of one [`super::Object::group`].
    pub fn group(&self, group: usize) -> Vec<SolidId> {
        (0..self.groups.len()).filter(|&solid| self.groups[solid] == Some(group)).map(SolidId).collect()
    }

    pub fn group_of(&self, id: SolidId) -> Option<usize> {
        self.groups.get(id.0).copied().flatten()
    }

    fn index_loose(&mut self) {
        let loose = &self.solids[self.fixed_solids..self.level_solids];
        self.loose_index = Bvh::quick(loose.iter().map(|solid| solid.body.bounds));
    }

    pub(super) fn pose_loose(&mut self) {
        let (time, mut has_moved) = (self.time, false);
        for solid in &mut self.solids[self.fixed_solids..self.level_solids] {
            if solid.role != Role::Gone && solid.body.is_due(time) {
                solid.pose(time);
                has_moved = true;
            }
        }
        if has_moved {
            self.index_loose();
        }
    }

    /// Adds a solid to the level, in the place of one that has gone if there is one.
    pub fn add_loose(&mut self, solid: Solid) -> SolidId {
        self.solids.truncate(self.level_solids);
        self.prop_index = Bvh::default();
        self.dirty_regions.push(Sphere::round(solid.body.bounds));
        let spare = (self.groups.len()..self.level_solids).find(|&slot| self.solids[slot].role == Role::Gone);
        match spare {
            Some(slot) => self.solids[slot] = solid,
            None => self.solids.push(solid),
        }
        self.level_solids = self.solids.len();
        self.index_loose();
        SolidId(spare.unwrap_or(self.level_solids - 1))
    }

    pub fn remove(&mut self, id: SolidId) {
        if std::mem::replace(&mut self.solids[id.0].role, Role::Gone).is_seen() {
            self.dirty_regions.push(Sphere::round(self.solid(id).body.bounds));
        }
    }

    /// Has a loose solid move to `to` between two times. [`Self::set_time`] carries that out.
    pub fn drive(&mut self, id: SolidId, to: Rigid, start: f32, end: f32) {
        let solid = &mut self.solids[id.0];
        let last = solid.body.drive().copied().unwrap_or_else(|| Drive::resting(solid.body.bounds.center()));
        solid.set_drive(Drive { from: last.at(start), to, start, end, ..last });
    }

    pub fn set_hold(&mut self, id: SolidId, hold: Hold) {
        self.solids[id.0].hold = hold;
    }
}
