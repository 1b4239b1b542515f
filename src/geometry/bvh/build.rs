//! The ways to arrange boxes into a [`Bvh`].

use super::clusters::{ClusterId, Clusters};
use super::{Bvh, ITEM, Node};
use crate::geometry::{Aabb, Boxes};
use crate::simd::{LANES, Vector};

#[derive(Clone, Copy)]
struct Entry {
    bounds: Aabb,
    child: u32,
}

impl Bvh {
    /// Splits the boxes from the top down. Collision breaks ties by this tree's order, so to change it is to change the
    /// rules of play.
    pub fn new(bounds: impl IntoIterator<Item = Aabb>) -> Self {
        let mut entries = items(bounds);
        let mut bvh = Self::default();
        if !entries.is_empty() {
            bvh.add_node(&mut entries);
        }
        bvh
    }

    fn add_node(&mut self, entries: &mut [Entry]) -> Entry {
        let mut groups = vec![entries];
        while groups.len() < LANES {
            // Open the group that is the most likely to be visited, keeping those that fill one node for last.
            let urge = |group: &[Entry]| area(group) * if group.len() > LANES { 1e3 } else { 1.0 };
            let splittable = (0..groups.len()).filter(|&i| groups[i].len() > 1);
            let Some((widest, _)) = splittable.map(|i| (i, urge(groups[i]))).max_by(|a, b| a.1.total_cmp(&b.1)) else {
                break;
            };
            let group = groups.swap_remove(widest);
            let middle = best_split(group);
            let (left, right) = group.split_at_mut(middle);
            groups.extend([left, right]);
        }
        let children: Vec<Entry> =
            groups.into_iter().map(|group| if group.len() == 1 { group[0] } else { self.add_node(group) }).collect();
        self.push(&children)
    }

    /// Groups the boxes from the bottom up, for searches that open fewer nodes.
    pub fn clustered(bounds: impl IntoIterator<Item = Aabb>) -> Self {
        let (items, mut bvh): (Vec<Aabb>, _) = (bounds.into_iter().collect(), Self::default());
        let clusters = Clusters::new(&items);
        if let Some(root) = clusters.root() {
            bvh.add_cluster(root, &clusters, &items);
        }
        bvh
    }

    fn add_cluster(&mut self, cluster: ClusterId, clusters: &Clusters, items: &[Aabb]) -> Entry {
        let entry = |child: ClusterId| match items.get(child as usize) {
            Some(&bounds) => Entry { bounds, child: child | ITEM },
            None => self.add_cluster(child, clusters, items),
        };
        let children: Vec<Entry> = clusters.children(cluster).into_iter().map(entry).collect();
        self.push(&children)
    }

    /// A rougher tree in a fraction of the time, for things that are indexed afresh every frame.
    pub fn quick(bounds: impl IntoIterator<Item = Aabb>) -> Self {
        let mut entries = items(bounds);
        sort_into_packets(&mut entries);

        let mut bvh = Self::default();
        while entries.len() > 1 || entries.len() == 1 && bvh.nodes.is_empty() {
            entries = entries.chunks(LANES).map(|children| bvh.push(children)).collect();
        }
        bvh
    }

    fn push(&mut self, children: &[Entry]) -> Entry {
        let child = |lane: usize| children[lane.min(children.len() - 1)];
        let boxes =
            Boxes { min: Vector::from_fn(|i| child(i).bounds.min), max: Vector::from_fn(|i| child(i).bounds.max) };
        let used = (1 << children.len()) - 1;
        self.nodes.push(Node { boxes, children: std::array::from_fn(|lane| child(lane).child), used });
        Entry { bounds: boxes.union(), child: self.nodes.len() as u32 - 1 }
    }
}

fn items(bounds: impl IntoIterator<Item = Aabb>) -> Vec<Entry> {
    bounds.into_iter().zip(0..).map(|(bounds, index)| Entry { bounds, child: index | ITEM }).collect()
}

fn area(entries: &[Entry]) -> f32 {
    entries.iter().fold(Aabb::EMPTY, |all, entry| all.union(entry.bounds)).half_area()
}

/// Reorders `entries` and says where to part them, by the surface area heuristic. Size is a fourth axis, because
/// a level mixes floors and walls with small props that share their centres.
fn best_split(entries: &mut [Entry]) -> usize {
    /// A sample this large is enough to choose by.
    const SAMPLE: usize = 48;
    let key = |entry: &Entry, axis: usize| match axis {
        3 => entry.bounds.size().max_element(),
        _ => entry.bounds.center()[axis],
    };
    let order =
        |axis: usize| move |a: &Entry, b: &Entry| key(a, axis).total_cmp(&key(b, axis)).then(a.child.cmp(&b.child));
    let stride = if entries.len() > 256 { entries.len() / SAMPLE } else { 1 };
    let mut sample: Vec<Entry> = entries.iter().step_by(stride).copied().collect();
    let (mut best_cost, mut best_axis, mut best_eighths) = (f32::INFINITY, 0, 4);
    for axis in 0..4 {
        sample.sort_unstable_by(order(axis));
        for eighths in [4, 3, 5, 2, 6, 1, 7] {
            let (left, right) = sample.split_at((sample.len() * eighths / 8).max(1));
            let cost = area(left) * left.len() as f32 + area(right) * right.len() as f32;
            if cost < best_cost * 0.999 {
                (best_cost, best_axis, best_eighths) = (cost, axis, eighths);
            }
        }
    }
    let middle = (entries.len() * best_eighths / 8).max(1);
    entries.select_nth_unstable_by(middle, order(best_axis));
    middle
}

/// Orders `items` so that every aligned run of 8, 64, 512 and so on is compact in space.
fn sort_into_packets(items: &mut [Entry]) {
    if items.len() <= LANES {
        return;
    }
    let position = |entry: &Entry| entry.bounds.center();
    let sampled = items.iter().step_by(items.len() / 256 + 1).map(position);
    let axis = Aabb::of_points(sampled).size().max_position();
    let middle = items.len().next_power_of_two() / 2;
    items.select_nth_unstable_by(middle, |a, b| position(a)[axis].total_cmp(&position(b)[axis]));
    let (left, right) = items.split_at_mut(middle);
    sort_into_packets(left);
    sort_into_packets(right);
}
