//! A scene's solids, and the indexes that find them.
//!
//! There are three kinds of solid, each with its own index. Fixed ones are indexed once, by the boxes that they stay
//! within for all time. Loose ones (doors, foam, fallen pieces) are indexed again whenever one moves. Props (enemies,
//! shots, the weapon in hand) are replaced every frame, and are drawn but not collided with.

use std::ops::{Index, IndexMut};

use super::{Drive, Role, Solid, SolidId, Sphere};
use crate::geometry::{Boxes, Bvh, Rigid};
use crate::simd::{Float, Mask};

#[derive(Clone, Debug)]
pub struct Solids {
    /// The fixed ones, then the loose ones, which together are the level's, then the props.
    all: Vec<Solid>,
    first_loose: usize,
    first_prop: usize,
    fixed_index: Bvh,
    loose_index: Bvh,
    prop_index: Bvh,
    /// For each solid that the level started with.
    groups: Vec<Option<usize>>,
    /// The fixed ones that follow the clock.
    animated: Vec<SolidId>,
    /// Where matter has come or gone all at once, oldest first.
    dirty_regions: Vec<Sphere>,
    /// The level time that they are posed at.
    time: f32,
}

impl Index<SolidId> for Solids {
    type Output = Solid;

    #[inline(always)]
    fn index(&self, id: SolidId) -> &Solid {
        &self.all[id.0]
    }
}

/// For changes that leave a solid within its box, such as a new cutter.
impl IndexMut<SolidId> for Solids {
    fn index_mut(&mut self, id: SolidId) -> &mut Solid {
        &mut self.all[id.0]
    }
}

impl Solids {
    /// Takes each solid with its group. `index` holds all their envelopes, and is kept if none of them is loose.
    pub fn new(mut solids: Vec<(Solid, Option<usize>)>, index: Bvh) -> Self {
        solids.sort_by_key(|(solid, _)| solid.body.drive().is_some());
        let (all, groups): (Vec<Solid>, _) = solids.into_iter().unzip();
        let (fixed, loose) = all.split_at(all.partition_point(|solid| solid.body.drive().is_none()));
        Self {
            first_loose: fixed.len(),
            first_prop: all.len(),
            fixed_index: if loose.is_empty() {
                index
            } else {
                Bvh::new(fixed.iter().map(|solid| solid.body.envelope()))
            },
            loose_index: index_as_posed(loose),
            prop_index: Bvh::default(),
            groups,
            animated: (0..fixed.len()).filter(|&place| fixed[place].is_animated()).map(SolidId).collect(),
            dirty_regions: Vec::new(),
            time: 0.0,
            all,
        }
    }

    pub fn level(&self) -> &[Solid] {
        &self.all[..self.first_prop]
    }

    fn loose(&self) -> &[Solid] {
        &self.all[self.first_loose..self.first_prop]
    }

    pub fn props(&self) -> &[Solid] {
        &self.all[self.first_prop..]
    }

    /// Those that are named, in the scene's order.
    pub fn each_mut(&mut self, ids: &[SolidId]) -> impl Iterator<Item = &mut Solid> {
        let mut places = Vec::from_iter(ids.iter().map(|id| id.0));
        places.sort_unstable();
        let (mut rest, mut passed) = (self.all.iter_mut(), 0);
        places.into_iter().filter_map(move |place| rest.nth(place - std::mem::replace(&mut passed, place + 1)))
    }

    pub fn movable(&self) -> impl Iterator<Item = &Solid> {
        self.animated.iter().map(|&id| &self[id]).chain(self.loose())
    }

    pub fn group(&self, group: usize) -> Vec<SolidId> {
        (0..self.groups.len()).filter(|&solid| self.groups[solid] == Some(group)).map(SolidId).collect()
    }

    pub fn group_of(&self, id: SolidId) -> Option<usize> {
        self.groups.get(id.0).copied().flatten()
    }

    pub fn dirty_regions(&self) -> &[Sphere] {
        &self.dirty_regions
    }

    pub fn mark_dirty(&mut self, region: Sphere) {
        self.dirty_regions.push(region);
    }

    pub fn set_dirty_regions(&mut self, regions: Vec<Sphere>) {
        self.dirty_regions = regions;
    }

    pub fn time(&self) -> f32 {
        self.time
    }

    pub fn pose(&mut self, time: f32) {
        self.time = time;
        for id in &self.animated {
            self.all[id.0].pose(time);
        }
        let mut has_moved = false;
        for solid in &mut self.all[self.first_loose..self.first_prop] {
            if solid.role != Role::Removed && solid.body.is_due(time) {
                solid.pose(time);
                has_moved = true;
            }
        }
        if has_moved {
            self.loose_index = index_as_posed(self.loose());
        }
    }

    pub fn set_props(&mut self, props: Vec<Solid>) {
        self.all.truncate(self.first_prop);
        self.all.extend(props);
        self.prop_index = index_as_posed(self.props());
    }

    /// It takes the place of one that has gone, if there is one. The props are dropped until the next frame.
    pub fn add_loose(&mut self, solid: Solid) -> SolidId {
        self.all.truncate(self.first_prop);
        self.prop_index = Bvh::default();
        self.mark_dirty(Sphere::round(solid.body.bounds));
        let spare = (self.groups.len()..self.first_prop).find(|&slot| self.all[slot].role == Role::Removed);
        match spare {
            Some(slot) => self.all[slot] = solid,
            None => self.all.push(solid),
        }
        self.first_prop = self.all.len();
        self.loose_index = index_as_posed(self.loose());
        SolidId(spare.unwrap_or(self.first_prop - 1))
    }

    /// A loose solid has grown into `region`.
    pub fn note_growth(&mut self, region: Sphere) {
        self.mark_dirty(region);
        self.loose_index = index_as_posed(self.loose());
    }

    pub fn remove(&mut self, id: SolidId) {
        self[id].cutters.clear();
        self[id].index_cutters();
        if std::mem::replace(&mut self[id].role, Role::Removed).is_seen() {
            self.mark_dirty(Sphere::round(self[id].body.bounds));
        }
    }

    pub fn drive(&mut self, id: SolidId, to: Rigid, start: f32, end: f32) {
        let solid = &mut self[id];
        let last = solid.body.drive().copied().unwrap_or_else(|| Drive::resting(solid.body.bounds.center()));
        solid.set_drive(Drive { from: last.at(start), to, start, end, ..last });
    }

    /// The indexes of the level's solids, each with the first solid that it holds.
    #[inline(always)]
    fn level_indexes(&self) -> [(&Bvh, usize); 2] {
        [(&self.fixed_index, 0), (&self.loose_index, self.first_loose)]
    }

    #[inline(always)]
    pub fn visit_level<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(SolidId, &'a Solid)) {
        for (index, first) in self.level_indexes() {
            index.visit(&test, |item| found(SolidId(first + item), &self.all[first + item]));
        }
    }

    #[inline(always)]
    pub fn visit<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(SolidId, &'a Solid)) {
        let [fixed, loose] = self.level_indexes();
        for (index, first) in [fixed, loose, (&self.prop_index, self.first_prop)] {
            index.visit(&test, |item| {
                if self.all[first + item].role.is_seen() {
                    found(SolidId(first + item), &self.all[first + item]);
                }
            });
        }
    }

    #[inline(always)]
    pub fn search<'a>(
        &'a self,
        mut limit: f32,
        cost: impl Fn(&Boxes) -> Float,
        mut found: impl FnMut(SolidId, &'a Solid) -> f32,
    ) {
        for (index, first) in self.level_indexes() {
            index.search(limit, &cost, |item| {
                limit = found(SolidId(first + item), &self.all[first + item]);
                limit
            });
        }
    }
}

fn index_as_posed(solids: &[Solid]) -> Bvh {
    Bvh::quick(solids.iter().map(|solid| solid.body.bounds))
}
