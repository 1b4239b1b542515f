//! Finds the surface of a field by marching cubes, so that every edge has exactly two triangles.
//!
//! The usual table of cases, and surface nets, give some edges four where a face of a cube has its inside corners
//! diagonally opposite. So the cases are worked out here, by following the surface round the faces of the cube.

use std::sync::LazyLock;

use glam::{UVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::simplify::simplify;
use super::surface::Surface;
use crate::geometry::Aabb;
use crate::sdf::bricks::grid;
use crate::simd::{Float, LANES, Vector};

/// Cubes along a block, whose samples are two packets wide, and blocks along a chunk, which is simplified by itself.
const BLOCK: u32 = 2 * LANES as u32 - 1;
const CHUNK: u32 = 6;
/// No field changes more than this many times as fast as the point moves.
const STEEPEST: f32 = 1.8;
/// A vertex stays this share of an edge from its ends, so that no two coincide.
const END_GAP: f32 = 0.02;
/// The samples are moved off round numbers by this share of a cube, since faces tend to lie on those.
const SKEW: Vec3 = Vec3::new(0.37, 0.41, 0.43);
/// A loop with this many sides may cross a face twice, and then a fan from one of its corners could lie in that face.
const LONG_LOOP: usize = 6;

#[derive(Clone, Copy, PartialEq)]
struct Edge {
    /// The lower of its corners, each bit of whose number stands for an axis.
    corner: usize,
    axis: usize,
}

/// The loops of edges that the surface crosses in a cube, given a bit for each corner that is inside.
fn loops_of(inside: usize) -> Vec<Vec<Edge>> {
    let (is_inside, mut links) = (|corner: usize| inside >> corner & 1 != 0, Vec::new());
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let [u, v] = [1, 2].map(|turn| 1 << ((axis + turn) % 3));
        let corners = if side == 1 { [0, u, u | v, v] } else { [0, v, u | v, u] }.map(|at| at | side << axis);
        let at = |place: usize| corners[place % 4];
        let edge = |place: usize| Edge {
            corner: at(place) & at(place + 1),
            axis: (at(place) ^ at(place + 1)).ilog2() as usize,
        };
        // Going anticlockwise round the face, each way in is joined to the next way out.
        for entry in (0..4).filter(|&place| !is_inside(at(place)) && is_inside(at(place + 1))) {
            links.extend(
                (entry + 1..entry + 4).find(|place| !is_inside(at(place + 1))).map(|exit| [edge(entry), edge(exit)]),
            );
        }
    }
    let mut loops = Vec::new();
    while let Some([first, mut next]) = links.pop() {
        let edges: &mut Vec<Edge> = loops.push_mut(vec![first]);
        while let Some(link) = links.iter().position(|link| link[0] == next) {
            edges.push(std::mem::replace(&mut next, links.swap_remove(link)[1]));
        }
    }
    loops
}

static CASES: LazyLock<Vec<Vec<Vec<Edge>>>> = LazyLock::new(|| (0..256).map(loops_of).collect());

fn offset_of(corner: usize) -> UVec3 {
    UVec3::new(1, 2, 4).map(|bit| u32::from(corner as u32 & bit != 0))
}

/// Tells a vertex from all others: a sample, and then the axis of the edge from it, or from 3 on a loop of its cube.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(UVec3, usize);

#[derive(Default)]
struct Builder {
    surface: Surface,
    keys: Vec<Key>,
    numbers: FxHashMap<Key, u32>,
}

impl Builder {
    fn vertex(&mut self, key: Key, position: Vec3) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.surface.positions.push(position);
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }
}

pub struct Contour<'f> {
    /// The distance at points within a region.
    pub field: &'f (dyn Fn(Vector, &Aabb) -> Float + Sync),
    pub color: &'f (dyn Fn(Vector) -> Vector + Sync),
    /// The surface is closed off at this.
    pub bounds: Aabb,
    /// The side of a cube, in metres.
    pub cell: f32,
}

impl Contour<'_> {
    fn origin(&self) -> Vec3 {
        self.bounds.min - (SKEW + 1.0) * self.cell
    }

    fn region(&self, first: UVec3, cubes: u32) -> Aabb {
        Aabb::of_points([first, first + cubes].map(|sample| self.origin() + sample.as_vec3() * self.cell))
    }

    fn distance(&self, points: Vector, region: &Aabb) -> Float {
        let beyond = (Vector::from(self.bounds.min) - points).max(points - self.bounds.max).max_element();
        (self.field)(points, region).max(beyond)
    }

    fn may_hold_surface(&self, first: UVec3, cubes: u32) -> bool {
        let region = self.region(first, cubes);
        self.distance(region.center().into(), &region).lane(0).abs() < region.size().length() * 0.5 * STEEPEST
    }

    fn march_block(&self, first: UVec3, out: &mut Builder) {
        const SIDE: usize = BLOCK as usize + 1;
        let (region, mut samples) = (self.region(first, BLOCK).grown(self.cell), [[[0.0; SIDE]; SIDE]; SIDE]);
        for packet in grid(UVec3::new(2, BLOCK + 1, BLOCK + 1)) {
            let at = Vector::from((first + packet.with_x(packet.x * LANES as u32)).as_vec3());
            let points = Vector { x: at.x + Float::RAMP, ..at } * self.cell + self.origin();
            self.distance(points, &region)
                .store(&mut samples[packet.z as usize][packet.y as usize], packet.x as usize * LANES);
        }
        let sample = |at: UVec3| samples[at.z as usize][at.y as usize][at.x as usize];
        for cube in grid(UVec3::splat(BLOCK)) {
            let inside =
                (0..8).fold(0, |bits, corner| bits | usize::from(sample(cube + offset_of(corner)) < 0.0) << corner);
            for (number, edges) in CASES[inside].iter().enumerate() {
                let ring = Vec::from_iter(edges.iter().map(|&Edge { corner, axis }| {
                    let from = cube + offset_of(corner);
                    let share = sample(from) / (sample(from) - sample(from + UVec3::AXES[axis]));
                    let place = (first + from).as_vec3() + Vec3::AXES[axis] * share.clamp(END_GAP, 1.0 - END_GAP);
                    out.vertex(Key(first + from, axis), self.origin() + place * self.cell)
                }));
                let (mut hub, mut sides) = (ring[0], 1..ring.len() - 1);
                if ring.len() >= LONG_LOOP {
                    let sum = ring.iter().map(|&vertex| out.surface.positions[vertex as usize]).sum::<Vec3>();
                    (hub, sides) = (out.vertex(Key(first + cube, 3 + number), sum / ring.len() as f32), 0..ring.len());
                }
                out.surface.triangles.extend(sides.map(|side| [hub, ring[side], ring[(side + 1) % ring.len()]]));
            }
        }
    }

    fn march_chunk(&self, first: UVec3) -> Builder {
        let mut out = Builder::default();
        let blocks = grid(UVec3::splat(CHUNK)).map(|block| first + block * BLOCK);
        blocks.filter(|&block| self.may_hold_surface(block, BLOCK)).for_each(|block| self.march_block(block, &mut out));
        let Surface { positions, colors, .. } = &mut out.surface;
        for packet in positions.chunks(LANES) {
            let found = (self.color)(Vector::from_fn(|lane| packet[lane.min(packet.len() - 1)]));
            colors.extend((0..packet.len()).map(|lane| found.lane(lane)));
        }
        let keys = simplify(&mut out.surface, self.cell).into_iter().map(|old| out.keys[old]).collect();
        Builder { surface: out.surface, keys, ..Builder::default() }
    }

    pub fn surface(&self) -> Surface {
        let chunks = ((self.bounds.size() / self.cell + 3.0) / (CHUNK * BLOCK) as f32).ceil().as_uvec3();
        let chunks = Vec::from_iter(grid(chunks).map(|chunk| chunk * CHUNK * BLOCK));
        let chunks = chunks.into_par_iter().filter(|&first| self.may_hold_surface(first, CHUNK * BLOCK));
        let mut whole = Builder::default();
        for Builder { surface, keys, .. } in chunks.map(|first| self.march_chunk(first)).collect::<Vec<_>>() {
            let numbers = Vec::from_iter(keys.into_iter().enumerate().map(|(old, key)| {
                let number = whole.vertex(key, surface.positions[old]);
                whole.surface.colors.resize(whole.keys.len(), surface.colors[old]);
                number
            }));
            whole.surface.triangles.extend(surface.triangles.iter().map(|it| it.map(|old| numbers[old as usize])));
        }
        simplify(&mut whole.surface, self.cell);
        whole.surface
    }
}
