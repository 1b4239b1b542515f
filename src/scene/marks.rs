//! Soot on surfaces, from blasts and bolts. A mark is a ball of space that darkens whatever is in it.

use std::collections::VecDeque;

use glam::Vec3;

use super::solids::Solids;
use super::{Role, SolidId};

/// Past this many, the oldest goes.
const MOST_MARKS: usize = 256;
/// A mark replaces one that is no larger, and whose middle is within this share of its radius.
const OVERLAP: f32 = 0.45;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub center: Vec3,
    pub radius: f32,
}

#[derive(Clone, Copy, Debug)]
struct Kept {
    /// In the space of its carrier, if it has one.
    mark: Mark,
    /// The moving solid that it is on.
    carrier: Option<SolidId>,
}

impl Kept {
    fn placed(&self, solids: &Solids) -> Mark {
        let carried = |id: SolidId| solids[id].body.shape.frame().world_point(self.mark.center);
        Mark { center: self.carrier.map_or(self.mark.center, carried), ..self.mark }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Marks(VecDeque<Kept>);

impl Marks {
    /// It moves with the solid that it is `on`.
    pub fn add(&mut self, mark: Mark, on: Option<SolidId>, solids: &Solids) {
        self.0.retain(|old| {
            let Mark { center, radius } = old.placed(solids);
            let is_covered = radius <= mark.radius && center.distance(mark.center) < mark.radius * OVERLAP;
            !is_covered && old.carrier.is_none_or(|id| solids[id].role != Role::Removed)
        });
        if self.0.len() == MOST_MARKS {
            self.0.pop_front();
        }
        let carrier = on.filter(|&id| solids[id].body.moves());
        let center = carrier.map_or(mark.center, |id| solids[id].body.shape.frame().local_point(mark.center));
        self.0.push_back(Kept { mark: Mark { center, ..mark }, carrier });
    }

    /// Where they are now.
    pub fn placed(&self, solids: &Solids) -> impl Iterator<Item = Mark> {
        self.0.iter().map(|kept| kept.placed(solids))
    }
}
