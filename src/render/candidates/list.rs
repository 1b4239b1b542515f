//! The short list of solids, each with its short list of cutters, that a group of rays has to consider.

use crate::geometry::Boxes;
use crate::scene::{Cutter, Solid, SolidId};
use crate::simd::Mask;

/// Hits closer together than this share of their depth are on coplanar faces.
pub const TIE: f32 = 2e-5;

/// The depths between which view rays can meet something.
#[derive(Clone, Copy, Debug)]
pub struct Depths {
    pub near: f32,
    pub far: f32,
}

impl Depths {
    pub const ANY: Self = Self { near: 0.0, far: f32::INFINITY };
}

#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub cutter: &'a Cutter,
    pub depths: Depths,
}

/// How view rays find a solid's surface.
#[derive(Clone, Copy, PartialEq)]
pub enum Representation {
    /// By its hull, or by marching its field a block at a time.
    Field,
    /// By marching its field, a whole tile at a time.
    Lattice,
    /// On a mesh's triangles, or on the faces that its cutters leave.
    Triangles,
}

#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub solid: &'a Solid,
    pub id: i32,
    pub representation: Representation,
    pub depths: Depths,
    /// The blocks of the tile that it is to be drawn in. A carved solid is one candidate where that shows, and another
    /// where it does not.
    pub blocks: u64,
    /// Whether it stopped both of the cones that found it, and so may fill their quad.
    pub stops_cones: bool,
    /// This candidate's stretch of [`CandidateList::cuts`].
    pub first_cut: u32,
    pub cut_count: u32,
}

#[derive(Default)]
pub struct CandidateList<'a> {
    pub solids: Vec<Candidate<'a>>,
    pub cuts: Vec<Cut<'a>>,
}

impl<'a> CandidateList<'a> {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.solids.clear();
        self.cuts.clear();
    }

    /// Adds a solid with those of its cutters that pass `test`, the carvings last.
    #[inline(always)]
    pub fn add(&mut self, id: SolidId, solid: &'a Solid, test: impl Fn(&Boxes) -> Mask) {
        let first_cut = self.cuts.len() as u32;
        solid.visit_cutters(test, |cutter| self.cuts.push(Cut { cutter, depths: Depths::ANY }));
        let cut_count = self.cuts.len() as u32 - first_cut;
        if cut_count > 1 && solid.is_carved() {
            self.cuts[first_cut as usize..].sort_by_key(|cut| cut.cutter.is_carving());
        }
        self.solids.push(Candidate {
            solid,
            id: id.0 as i32,
            representation: Representation::Field,
            depths: Depths::ANY,
            blocks: u64::MAX,
            stops_cones: false,
            first_cut,
            cut_count,
        });
    }

    #[inline(always)]
    pub fn cuts_of(&self, candidate: &Candidate) -> &[Cut<'a>] {
        &self.cuts[candidate.first_cut as usize..][..candidate.cut_count as usize]
    }
}
