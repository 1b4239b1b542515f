//! Sorts triangles into groups of up to eight that have small boxes.

use std::ops::Range;

use glam::{Vec3, Vec3A};

use crate::geometry::Aabb;
use crate::simd::LANES;

/// The places along each axis at which a split is tried.
const BINS: usize = 12;
/// About this many triangles are enough to choose a split by.
const SAMPLE: usize = 256;
/// Below this many triangles a split is not worth a second thread.
const PARALLEL_TRIANGLES: usize = 4096;
/// Past this depth groups are simply halved, which bounds the recursion for any input.
const MAX_DEPTH: u32 = 48;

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
    for item in items.iter().step_by(items.len() / SAMPLE + 1) {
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

pub struct Grouping {
    /// The triangles' numbers, group by group.
    pub order: Vec<u32>,
    /// Each group's stretch of `order`.
    pub groups: Vec<Range<usize>>,
}

impl Grouping {
    pub fn new(triangles: impl Iterator<Item = [Vec3; 3]>) -> Self {
        let item = |(corners, number): ([Vec3; 3], u32)| {
            let Aabb { min, max } = Aabb::of_points(corners);
            Item { min: min.into(), max: max.into(), number }
        };
        let (mut items, mut sizes): (Vec<Item>, _) = (triangles.zip(0..).map(item).collect(), Vec::new());
        if !items.is_empty() {
            split_into_leaves(&mut items, 0, &mut sizes);
        }
        let groups =
            sizes.into_iter().scan(0, |end, size| Some(std::mem::replace(end, *end + usize::from(size))..*end));
        Self { order: items.into_iter().map(|item| item.number).collect(), groups: groups.collect() }
    }
}
