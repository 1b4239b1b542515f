//! A bounding volume hierarchy with eight children to a node, so that one vector test covers them all.

mod build;
mod clusters;

use serde::{Deserialize, Serialize};

use super::Boxes;
use crate::simd::{Float, Int, LANES, Mask, prefetch, set_bits};

/// Marks a child that is an item rather than a node.
const ITEM: u32 = 1 << 31;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[repr(align(64))]
struct Node {
    boxes: Boxes,
    children: [u32; LANES],
    /// One bit for each lane in use.
    used: u32,
}

/// Queries name items by their position among the boxes that it was built from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bvh {
    /// The root is last.
    nodes: Vec<Node>,
}

/// Leads a best-first search.
pub trait Visitor {
    /// What it keeps about a node's boxes, for [`Self::enters`].
    type BoxTests;
    /// Whether the tree is large enough for its nodes and items to be worth sending for early.
    const FETCHES: bool = false;

    /// A lower bound on what each box can hold.
    fn test_boxes(&self, boxes: &Boxes) -> (Float, Self::BoxTests);
    /// Boxes that cost this much are passed over.
    fn limit(&self) -> f32;
    /// A first look at all of a node's boxes, before any is sent for.
    fn may_enter(&self, _tests: &Self::BoxTests) -> Mask {
        Mask::ALL
    }
    /// A last look at a box, when its turn comes.
    fn enters(&self, _tests: &Self::BoxTests, _lane: usize) -> bool {
        true
    }
    /// Gets each item a little before [`Self::found`] may.
    fn fetch(&self, _item: usize) {}
    fn found(&mut self, item: usize);
}

struct ByCost<C, F> {
    limit: f32,
    cost: C,
    found: F,
}

impl<C: Fn(&Boxes) -> Float, F: FnMut(usize) -> f32> Visitor for ByCost<C, F> {
    type BoxTests = ();

    #[inline(always)]
    fn test_boxes(&self, boxes: &Boxes) -> (Float, ()) {
        ((self.cost)(boxes), ())
    }

    #[inline(always)]
    fn limit(&self) -> f32 {
        self.limit
    }

    #[inline(always)]
    fn found(&mut self, item: usize) {
        self.limit = (self.found)(item);
    }
}

impl Bvh {
    /// Calls `found` with each item whose box passes `test`.
    #[inline(always)]
    pub fn visit(&self, test: impl Fn(&Boxes) -> Mask, mut found: impl FnMut(usize)) {
        if let Some(root) = self.nodes.last() {
            self.visit_below(root, &test, &mut found);
        }
    }

    fn visit_below(&self, node: &Node, test: &impl Fn(&Boxes) -> Mask, found: &mut impl FnMut(usize)) {
        for lane in set_bits((test(&node.boxes).bits() & node.used).into()) {
            match node.children[lane % LANES] {
                child if child & ITEM != 0 => found((child & !ITEM) as usize),
                child => self.visit_below(&self.nodes[child as usize], test, found),
            }
        }
    }

    /// Whether `accepts` any item whose box passes `test`.
    #[inline(always)]
    pub fn any(&self, test: impl Fn(&Boxes) -> Mask, accepts: impl Fn(usize) -> bool) -> bool {
        self.nodes.last().is_some_and(|root| self.any_below(root, &test, &accepts))
    }

    fn any_below<'n>(
        &'n self,
        mut node: &'n Node,
        test: &impl Fn(&Boxes) -> Mask,
        accepts: &impl Fn(usize) -> bool,
    ) -> bool {
        loop {
            // The last child that is a node is left to this loop, so a path with no forks makes no calls.
            let mut next = None;
            for child in set_bits((test(&node.boxes).bits() & node.used).into()).map(|lane| node.children[lane % LANES])
            {
                let is_found = match child & ITEM {
                    0 => next
                        .replace(&self.nodes[child as usize])
                        .is_some_and(|other| self.any_below(other, test, accepts)),
                    _ => accepts((child & !ITEM) as usize),
                };
                if is_found {
                    return true;
                }
            }
            let Some(next) = next else { return false };
            node = next;
        }
    }

    /// Best-first search. `cost` bounds from below what a box can hold. `found` gets each item that may cost less
    /// than the limit, and returns the new limit.
    #[inline(always)]
    pub fn search(&self, limit: f32, cost: impl Fn(&Boxes) -> Float, found: impl FnMut(usize) -> f32) {
        self.walk(&mut ByCost { limit, cost, found });
    }

    /// Best-first search, led by `visitor`.
    #[inline(always)]
    pub fn walk(&self, visitor: &mut impl Visitor) {
        if let Some(root) = self.nodes.last() {
            self.walk_below(root, visitor);
        }
    }

    fn walk_below<G: Visitor>(&self, node: &Node, visitor: &mut G) {
        let (costs, tests) = visitor.test_boxes(&node.boxes);
        // With its lane in the lowest bits of each cost, one minimum finds both.
        let lanes = Int::from_unsigned([0, 1, 2, 3, 4, 5, 6, 7]);
        let keys = (costs.max(f32::MIN_POSITIVE).min(f32::MAX).to_bits() & !7 | lanes).as_float_bits();
        let mut open = costs.lt(visitor.limit()) & Mask::from_bits(node.used);
        if G::FETCHES {
            open &= visitor.may_enter(&tests);
        }
        for child in open.lanes().map(|lane| node.children[lane]).filter(|_| G::FETCHES) {
            if child & ITEM != 0 {
                visitor.fetch((child & !ITEM) as usize)
            } else {
                prefetch(&self.nodes[child as usize])
            }
        }
        while open.any() {
            let least = open.select(keys, f32::INFINITY).least();
            let lane = least.to_bits() as usize % LANES;
            match node.children[lane] {
                _ if !visitor.enters(&tests, lane) => {}
                child if child & ITEM != 0 => visitor.found((child & !ITEM) as usize),
                child => self.walk_below(&self.nodes[child as usize], visitor),
            }
            open &= costs.lt(visitor.limit()) & keys.gt(least);
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;
    use crate::geometry::{Aabb, Beam};
    use crate::testing::random_point;

    #[test]
    fn awkward_boxes_make_a_shallow_tree_that_holds_each_once() {
        let kinds: [fn(f32) -> Aabb; 4] = [
            |_| Aabb::ball(Vec3::ZERO, 0.0),
            |place| Aabb::ball(Vec3::ZERO, place),
            |place| Aabb::ball(Vec3::X * place * place, 1.0),
            |place| Aabb::ball(Vec3::X * place, 1e30),
        ];
        for kind in kinds {
            let bvh = Bvh::clustered((0..5000).map(|place| kind(place as f32)));
            let mut found = Vec::new();
            bvh.visit(|_| Mask::ALL, |item| found.push(item));
            found.sort_unstable();
            assert_eq!(found, Vec::from_iter(0..5000));
            // Children come before their parents.
            let mut heights = Vec::new();
            for node in &bvh.nodes {
                heights.push(
                    1 + node.children.iter().filter_map(|&child| heights.get(child as usize)).max().unwrap_or(&0),
                );
            }
            assert!(heights.last() < Some(&150), "{:?}", heights.last());
        }
    }

    #[test]
    fn queries_agree_with_brute_force() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in [0, 1, 7, 9, 65, 700] {
            let boxes: Vec<Aabb> = (0..count).map(|_| Aabb::ball(random_point(&mut rng, 9.0), rng.f32())).collect();
            for bvh in [Bvh::new(boxes.clone()), Bvh::clustered(boxes.clone()), Bvh::quick(boxes.clone())] {
                assert_eq!(bvh.any(|_| Mask::ALL, |item| item + 1 == count), count > 0);
                let region = Aabb::ball(random_point(&mut rng, 5.0), 3.0);
                let mut found = Vec::new();
                bvh.visit(|nodes| nodes.overlap(&region), |item| found.push(item));
                found.sort_unstable();
                assert_eq!(found, (0..count).filter(|&i| boxes[i].overlaps(&region)).collect::<Vec<_>>());
                for item in 0..count {
                    assert_eq!(bvh.any(|nodes| nodes.overlap(&region), |other| other == item), found.contains(&item));
                }

                let point = region.center();
                let mut nearest = f32::INFINITY;
                bvh.search(
                    nearest,
                    |nodes| nodes.distance_squared(point.into()).sqrt(),
                    |item| {
                        nearest = nearest.min(boxes[item].distance(point));
                        nearest
                    },
                );
                assert_eq!(nearest, boxes.iter().map(|b| b.distance(point)).fold(f32::INFINITY, f32::min));

                let direction = random_point(&mut rng, 1.0);
                let beam = Beam::new(Aabb::ball(point, 0.5), direction, Vec3::splat(0.1), 10.0);
                found.clear();
                bvh.visit(|nodes| beam.meets(nodes), |item| found.push(item));
                for t in (0..100).map(|step| step as f32 * 0.1) {
                    let swept = Aabb::ball(point + direction * t, 0.5 + 0.1 * t);
                    assert!((0..count).all(|i| !boxes[i].overlaps(&swept) || found.contains(&i)));
                }
            }
        }
    }
}
