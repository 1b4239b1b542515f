//! A scene's lamps, and the indexes that find those whose light reaches a place.

use super::crowd::find_sharp_ranges;
use super::{Lamp, LampPart};
use crate::geometry::{Aabb, Boxes, Bvh};
use crate::simd::Mask;

/// Which of a scene's solids and lamps are meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Everything,
    /// The level's own, without the props.
    Level,
}

#[derive(Clone, Debug)]
pub struct Lamps {
    /// The level's own, then the few that came with the props, which are in no index.
    all: Vec<Lamp>,
    first_prop: usize,
    whole_index: Bvh,
    sharp_index: Bvh,
}

impl Lamps {
    pub fn new(mut all: Vec<Lamp>) -> Self {
        let index =
            |lamps: &[Lamp], part| Bvh::new(lamps.iter().map(|lamp| Aabb::ball(lamp.position, lamp.range_of(part))));
        let whole_index = index(&all, LampPart::Whole);
        find_sharp_ranges(&mut all, &whole_index);
        Self { first_prop: all.len(), whole_index, sharp_index: index(&all, LampPart::Sharp), all }
    }

    pub fn all(&self) -> &[Lamp] {
        &self.all
    }

    pub fn level(&self) -> &[Lamp] {
        &self.all[..self.first_prop]
    }

    pub fn put_out(&mut self, number: usize) {
        (self.all[number].color, self.all[number].switch) = (glam::Vec3::ZERO, None);
    }

    /// Throws every switch that has this `name`, and calls `changed` with its lamp.
    pub fn switch(&mut self, name: usize, mut changed: impl FnMut(&Lamp)) {
        for lamp in &mut self.all {
            if let Some(switch) = lamp.switch.as_mut().filter(|switch| switch.name == name) {
                std::mem::swap(&mut switch.other, &mut lamp.color);
                changed(lamp);
            }
        }
    }

    pub fn set_props(&mut self, lamps: Vec<Lamp>) {
        self.all.truncate(self.first_prop);
        self.all.extend(lamps);
    }

    #[inline(always)]
    pub fn visit<'a>(
        &'a self,
        scope: Scope,
        part: LampPart,
        test: impl Fn(&Boxes) -> Mask,
        mut found: impl FnMut(&'a Lamp),
    ) {
        let index = if part == LampPart::Sharp { &self.sharp_index } else { &self.whole_index };
        index.visit(test, |item| Some(&self.all[item]).filter(|lamp| lamp.is_lit()).into_iter().for_each(&mut found));
        if scope == Scope::Everything {
            (self.first_prop..self.all.len()).for_each(|item| found(&self.all[item]));
        }
    }
}
