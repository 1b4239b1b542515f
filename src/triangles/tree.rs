//! Triangles in leaves of up to eight, under a bounding volume hierarchy.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Packet;
use crate::geometry::{Aabb, Bvh};
use crate::simd::{LANES, Mask};

/// The places along each axis at which a split is tried.
const BINS: usize = 12;
/// Below this many triangles a split is not worth a second thread.
const PARALLEL_TRIANGLES: usize = 4096;
/// Past this depth groups are simply halved, which bounds the recursion for any input.
const MAX_DEPTH: u32 = 48;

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
    pub index: Bvh,
}

/// A triangle's box, or that of several.
#[derive(Clone, Copy)]
struct Item {
    min: Vec3A,
    max: Vec3A,
    /// The triangle's number, or how many there are.
    number: u32,
}

impl Item {
    const NONE: Self = Self { min: Vec3A::MAX, max: Vec3A::MIN, number: 0 };

    fn joined(self, other: &Self, count: u32) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max), number: self.number + count }
    }

    /// The surface area heuristic: the chance that a ray meets the box, times the leaves that it would then test.
    fn cost(&self) -> f32 {
        Aabb { min: self.min.into(), max: self.max.into() }.half_area() * self.number.div_ceil(LANES as u32) as f32
    }
}

/// Reorders `items` into two groups and says where they part, unless their centres cannot be told apart.
fn cheapest_split(items: &mut [Item]) -> Option<usize> {
    let center = |item: &Item| item.min + item.max;
    let (low, high) =
        items.iter().map(center).fold((Vec3A::MAX, Vec3A::MIN), |(low, high), c| (low.min(c), high.max(c)));
    let scale = BINS as f32 / (high - low).max(Vec3A::splat(1e-12));
    let bins_of = |item: &Item| ((center(item) - low) * scale).min(Vec3A::splat(BINS as f32 - 1.0)).as_uvec3();
    let mut bins = [[Item::NONE; BINS]; 3];
    for item in items.iter() {
        for (bins, bin) in bins.iter_mut().zip(bins_of(item).to_array()) {
            bins[bin as usize] = bins[bin as usize].joined(item, 1);
        }
    }
    let (mut least, mut best) = (f32::INFINITY, None);
    for (axis, bins) in bins.iter().enumerate() {
        let (mut onward, mut before) = (*bins, Item::NONE);
        (1..BINS).rev().for_each(|bin| onward[bin - 1] = onward[bin - 1].joined(&onward[bin], onward[bin].number));
        for bin in 1..BINS {
            before = before.joined(&bins[bin - 1], bins[bin - 1].number);
            let cost = before.cost() + onward[bin].cost();
            if before.number > 0 && onward[bin].number > 0 && cost < least {
                (least, best) = (cost, Some((axis, bin as u32)));
            }
        }
    }
    let (axis, bin) = best?;
    let mut middle = 0;
    for index in 0..items.len() {
        if bins_of(&items[index])[axis] < bin {
            items.swap(index, middle);
            middle += 1;
        }
    }
    Some(middle)
}

/// Reorders `items` into compact leaves, and appends the size of each.
fn split_into_leaves(items: &mut [Item], depth: u32, sizes: &mut Vec<u8>) {
    let count = items.len();
    if count <= LANES {
        return sizes.push(count as u8);
    }
    let middle = (depth < MAX_DEPTH).then(|| cheapest_split(items)).flatten().unwrap_or(count / 2);
    let (left, right) = items.split_at_mut(middle);
    if count < PARALLEL_TRIANGLES {
        split_into_leaves(left, depth + 1, sizes);
        return split_into_leaves(right, depth + 1, sizes);
    }
    let mut later = Vec::new();
    rayon::join(|| split_into_leaves(left, depth + 1, sizes), || split_into_leaves(right, depth + 1, &mut later));
    sizes.append(&mut later);
}

impl TriangleTree {
    /// Also gives the tree's order: for each of its triangles, the position that it had in `triangles`.
    pub fn new(triangles: &[TreeTriangle]) -> (Self, Vec<u32>) {
        let item = |(triangle, number): (&TreeTriangle, u32)| {
            let Aabb { min, max } = Aabb::of_points(triangle.corners);
            Item { min: min.into(), max: max.into(), number }
        };
        let (mut items, mut sizes): (Vec<Item>, _) = (triangles.iter().zip(0..).map(item).collect(), Vec::new());
        if !items.is_empty() {
            split_into_leaves(&mut items, 0, &mut sizes);
        }
        let order: Vec<u32> = items.into_iter().map(|item| item.number).collect();
        let ranges =
            sizes.into_iter().scan(0, |end, size| Some(std::mem::replace(end, *end + usize::from(size))..*end));
        let leaf = |range: std::ops::Range<usize>| {
            let members: Vec<TreeTriangle> =
                order[range.clone()].iter().map(|&number| triangles[number as usize]).collect();
            Leaf::new(&members, range.start as u32)
        };
        let leaves: Vec<Leaf> = Vec::from_iter(ranges).into_par_iter().map(leaf).collect();
        (Self { index: Bvh::new(leaves.iter().map(|leaf| leaf.packet.bounds())), leaves }, order)
    }
}
