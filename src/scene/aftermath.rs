//! What is left to do after a crater, in steps that each fit in a tick.

use super::cells::Cells;
use super::fittings::held_within;
use super::fragment::{Fragment, break_off, drop_fittings};
use super::solids::Solids;
use super::support::Search;
use super::{Material, SolidId};
use crate::geometry::Aabb;

#[derive(Clone, Debug)]
pub struct Aftermath {
    search: Option<Search>,
    /// What that has found and has yet to be freed, largest first.
    pieces: Vec<Cells>,
    /// Those near the crater that hung on something before it.
    fittings: Vec<SolidId>,
}

impl Aftermath {
    /// For a crater that is about to be blown within `region`.
    pub(super) fn before_crater(solids: &Solids, region: Aabb) -> Self {
        Self {
            search: Some(Search::before_crater(solids, region)),
            pieces: Vec::new(),
            fittings: held_within(solids, region),
        }
    }

    pub fn is_over(&self) -> bool {
        self.search.is_none() && self.pieces.is_empty() && self.fittings.is_empty()
    }

    /// Takes the search a little further, or else frees the smallest piece, or else a fitting.
    pub(super) fn advance(&mut self, solids: &mut Solids, materials: &mut Vec<Material>) -> Option<Fragment> {
        if let Some(search) = &mut self.search {
            (self.pieces, self.search) = (search.advance(solids)?, None);
            return None;
        }
        match self.pieces.pop() {
            Some(piece) => break_off(solids, materials, &piece),
            None => drop_fittings(solids, &[self.fittings.pop()?], Fragment::default()),
        }
    }
}
