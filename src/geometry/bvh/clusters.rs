//! Groups boxes into a tree from the bottom up, so that a search opens as few nodes as it can.
//!
//! The chance that a search meets a box goes with its surface area. So boxes are lined up along a Morton curve, and each
//! pairs off with the neighbour that makes the smallest box with it, round after round (Meister and Bittner, 2018). That
//! leaves floors and walls near the root, where a split from the top down would bury them among small props. Each
//! cluster also notes the cheapest way to spread itself over the lanes of a wide node (Ylitie and others, 2017).

use glam::{Vec3, Vec3A};

use crate::geometry::Aabb;
use crate::simd::LANES;

/// A cluster looks this many places each way for its partner.
const REACH: usize = 16;
/// After this many rounds neighbours simply pair off, which bounds the time and the depth for any input.
const CHOOSY_ROUNDS: usize = 128;
/// Of a Morton code, along each axis.
const MORTON_BITS: u32 = 21;

/// A place in [`Clusters`]. The items come first, under their own numbers.
pub type ClusterId = u32;

struct Cluster {
    /// `None` for an item.
    halves: Option<[ClusterId; 2]>,
    /// The least total area of the nodes below it, if it may take one lane, two lanes and so on.
    costs: [f32; LANES],
}

pub struct Clusters(Vec<Cluster>);

/// A cluster that has no parent yet.
#[derive(Clone, Copy)]
struct Root {
    min: Vec3A,
    max: Vec3A,
    id: ClusterId,
}

impl Root {
    /// Half the area of the box round both.
    #[inline(always)]
    fn area_with(&self, other: &Self) -> f32 {
        let size = self.max.max(other.max) - self.min.min(other.min);
        size.dot(Vec3A::new(size.y, size.z, size.x))
    }
}

fn along_morton_curve(items: &[Aabb]) -> Vec<Root> {
    let centers = Aabb::of_points(items.iter().map(Aabb::center));
    let last = ((1 << MORTON_BITS) - 1) as f32;
    let scale = last / centers.size().max_element().max(f32::MIN_POSITIVE.sqrt());
    let spread = |along: u32| (0..MORTON_BITS).fold(0, |code, bit| code | u64::from(along >> bit & 1) << (3 * bit));
    let mut roots: Vec<Root> =
        items.iter().zip(0..).map(|(item, id)| Root { min: item.min.into(), max: item.max.into(), id }).collect();
    roots.sort_by_cached_key(|root| {
        let cell = ((items[root.id as usize].center() - centers.min) * scale).min(Vec3::splat(last)).as_uvec3();
        spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2
    });
    roots
}

/// For each root, the place of the one that it would join.
fn partners(roots: &[Root], reach: usize) -> Vec<usize> {
    // Each starts with a neighbour that also starts with it, so that equal boxes pair off at once.
    let mut partners: Vec<usize> = (0..roots.len()).map(|own| (own ^ 1).min(roots.len() - 1)).collect();
    let area =
        |own: usize, other: usize| if own == other { f32::INFINITY } else { roots[own].area_with(&roots[other]) };
    let mut least: Vec<f32> = partners.iter().enumerate().map(|(own, &other)| area(own, other)).collect();
    for first in 0..roots.len() {
        for second in first + 1..roots.len().min(first + 1 + reach) {
            let area = roots[first].area_with(&roots[second]);
            for (own, other) in [(first, second), (second, first)] {
                if area < least[own] {
                    (least[own], partners[own]) = (area, other);
                }
            }
        }
    }
    partners
}

impl Clusters {
    pub fn new(items: &[Aabb]) -> Self {
        let mut clusters = Self(items.iter().map(|_| Cluster { halves: None, costs: [0.0; LANES] }).collect());
        let (mut roots, mut round) = (along_morton_curve(items), 0);
        while roots.len() > 1 {
            let partners = partners(&roots, if round < CHOOSY_ROUNDS { REACH } else { 0 });
            let next = partners.iter().enumerate().filter_map(|(own, &other)| match partners[other] == own {
                true if own < other => Some(clusters.join(&roots[own], &roots[other])),
                true if own > other => None,
                _ => Some(roots[own]),
            });
            (roots, round) = (next.collect(), round + 1);
        }
        clusters
    }

    fn join(&mut self, first: &Root, second: &Root) -> Root {
        let halves = [first.id, second.id];
        let shared = |lanes: usize| self.cost(halves, self.best_share(halves, lanes), lanes);
        let mut costs = [first.area_with(second) + shared(LANES); LANES];
        (2..=LANES).for_each(|lanes| costs[lanes - 1] = costs[lanes - 2].min(shared(lanes)));
        self.0.push(Cluster { halves: Some(halves), costs });
        Root { min: first.min.min(second.min), max: first.max.max(second.max), id: self.0.len() as ClusterId - 1 }
    }

    /// If the first of two clusters takes `share` of so many `lanes`.
    fn cost(&self, [first, second]: [ClusterId; 2], share: usize, lanes: usize) -> f32 {
        self.0[first as usize].costs[share - 1] + self.0[second as usize].costs[lanes - share - 1]
    }

    fn best_share(&self, halves: [ClusterId; 2], lanes: usize) -> usize {
        (1..lanes).min_by(|&a, &b| self.cost(halves, a, lanes).total_cmp(&self.cost(halves, b, lanes))).unwrap_or(1)
    }

    /// `None` if there are no items.
    pub fn root(&self) -> Option<ClusterId> {
        (self.0.len() as ClusterId).checked_sub(1)
    }

    /// The children of the wide node that stands for a cluster: at most [`LANES`]. An item is its own only child.
    pub fn children(&self, id: ClusterId) -> Vec<ClusterId> {
        let mut children = Vec::with_capacity(LANES);
        self.open(id, LANES, &mut children);
        children
    }

    fn open(&self, id: ClusterId, lanes: usize, children: &mut Vec<ClusterId>) {
        let Some(halves) = self.0[id as usize].halves else { return children.push(id) };
        let share = self.best_share(halves, lanes);
        for (half, lanes) in halves.into_iter().zip([share, lanes - share]) {
            let costs = &self.0[half as usize].costs;
            if costs[lanes - 1] < costs[0] { self.open(half, lanes, children) } else { children.push(half) }
        }
    }
}
