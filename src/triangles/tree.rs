//! Triangles in leaves of up to eight, under a bounding volume hierarchy.

use glam::Vec3;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Grouping, Packet};
use crate::geometry::{Aabb, Bvh};
use crate::simd::{LANES, Mask};

/// What is on the two sides of a triangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sides {
    /// Air on both.
    Sheet,
    /// Air in front, where the corners run anticlockwise, and solid behind.
    Outward,
    /// The other way round.
    Inward,
}

#[derive(Clone, Copy)]
pub struct TreeTriangle {
    pub corners: [Vec3; 3],
    pub sides: Sides,
    pub material: u16,
    /// Whether its material cuts a hole in it.
    pub has_holes: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[repr(align(64))]
pub struct Leaf {
    pub packet: Packet,
    pub materials: [u16; LANES],
    /// The number of its first triangle, in the tree's order.
    pub first: u32,
    /// One bit for each lane.
    used: u8,
    outward: u8,
    inward: u8,
    holed: u8,
}

impl Leaf {
    fn new(triangles: &[TreeTriangle], first: u32) -> Self {
        let bits =
            |test: fn(&TreeTriangle) -> bool| triangles.iter().rev().fold(0, |bits, t| bits << 1 | u8::from(test(t)));
        Self {
            packet: Packet::new(triangles, |triangle| &triangle.corners),
            materials: std::array::from_fn(|lane| triangles.get(lane).map_or(0, |triangle| triangle.material)),
            first,
            used: bits(|_| true),
            outward: bits(|triangle| triangle.sides == Sides::Outward),
            inward: bits(|triangle| triangle.sides == Sides::Inward),
            holed: bits(|triangle| triangle.has_holes),
        }
    }

    #[inline(always)]
    pub fn used(&self) -> Mask {
        Mask::from_bits(self.used.into())
    }

    #[inline(always)]
    pub fn with_sides(&self, sides: Sides) -> Mask {
        Mask::from_bits(u32::from(match sides {
            Sides::Sheet => self.used & !(self.outward | self.inward),
            Sides::Outward => self.outward,
            Sides::Inward => self.inward,
        }))
    }

    #[inline(always)]
    pub fn holed(&self) -> Mask {
        Mask::from_bits(self.holed.into())
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct TriangleTree {
    pub leaves: Vec<Leaf>,
    /// For collision.
    pub index: Bvh,
    /// For drawing, which is free to take the leaves in whatever order is fastest.
    pub drawing_index: Bvh,
}

impl TriangleTree {
    /// Also gives the tree's order: for each of its triangles, the position that it had in `triangles`.
    pub fn new(triangles: &[TreeTriangle]) -> (Self, Vec<u32>) {
        let Grouping { order, groups } = Grouping::new(triangles.iter().map(|triangle| triangle.corners));
        let leaf = |range: std::ops::Range<usize>| {
            let members: Vec<TreeTriangle> =
                order[range.clone()].iter().map(|&number| triangles[number as usize]).collect();
            Leaf::new(&members, range.start as u32)
        };
        (Self::over(groups.into_par_iter().map(leaf).collect()), order)
    }

    fn over(leaves: Vec<Leaf>) -> Self {
        let bounds = || leaves.iter().map(|leaf| leaf.packet.bounds());
        Self { index: Bvh::new(bounds()), drawing_index: Bvh::clustered(bounds()), leaves }
    }

    pub(super) fn near(&self, region: &Aabb) -> Self {
        let mut leaves = Vec::new();
        self.index.visit(|boxes| boxes.overlap(region), |item| leaves.push(self.leaves[item].clone()));
        Self::over(leaves)
    }
}
