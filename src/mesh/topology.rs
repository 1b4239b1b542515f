//! How a model's faces hang together: welds them, drops repeats, makes windings agree, and finds the pieces and
//! the holes in them.

use std::collections::BTreeMap;

use glam::Vec3;
use rayon::prelude::*;

use super::Findings;

/// Vertices that share one of this many cells along a voxel are the same vertex.
pub const TIGHT_WELD: f32 = 1024.0;

#[derive(Clone, Copy)]
pub struct Face {
    pub corners: [u32; 3],
    /// The model's face that this was.
    pub source: u32,
    /// Written in both windings, so it says nothing of which side is out.
    is_two_sided: bool,
}

impl Face {
    fn flip(&mut self) {
        self.corners.swap(1, 2);
    }

    fn points(&self, positions: &[Vec3]) -> [Vec3; 3] {
        self.corners.map(|corner| positions[corner as usize])
    }

    fn area(&self, positions: &[Vec3]) -> f32 {
        let [a, b, c] = self.points(positions);
        (b - a).cross(c - a).length() * 0.5
    }

    /// The corners in rising order, and whether that kept the winding.
    fn canonical(&self) -> ([u32; 3], bool) {
        let [a, b, c] = self.corners;
        let mut sorted = self.corners;
        sorted.sort_unstable();
        (sorted, u8::from(a < b) + u8::from(b < c) + u8::from(c < a) == 2)
    }
}

/// Faces that belong together and agree in their winding.
pub struct Piece {
    pub faces: Vec<Face>,
    /// The rim of each hole, in the direction of the faces' edges. A closed piece has none.
    pub holes: Vec<Vec<u32>>,
    /// Whether the faces may pass through each other, as touching brushes of a level editor do.
    pub is_tangled: bool,
}

impl Piece {
    /// Whether it was made to be seen from both sides.
    pub fn is_two_sided(&self) -> bool {
        self.faces.iter().all(|face| face.is_two_sided)
    }
}

/// One face's use of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    /// The lower vertex number, then the higher.
    ends: [u32; 2],
    face: u32,
    runs_upward: bool,
}

fn half_edges(faces: &[Face]) -> Vec<HalfEdge> {
    let of_face = |(face, index): (&Face, u32)| {
        [0, 1, 2].map(|side| {
            let (from, to) = (face.corners[side], face.corners[(side + 1) % 3]);
            HalfEdge { ends: [from.min(to), from.max(to)], face: index, runs_upward: from < to }
        })
    };
    let mut edges: Vec<HalfEdge> = faces.iter().zip(0..).flat_map(of_face).collect();
    edges.par_sort_unstable_by_key(|edge| u64::from(edge.ends[0]) << 32 | u64::from(edge.ends[1]));
    edges
}

/// Chains the edges that no face cancels into loops.
fn holes(faces: &[Face]) -> Vec<Vec<u32>> {
    let mut onward: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for uses in half_edges(faces).chunk_by(|a, b| a.ends == b.ends) {
        let surplus: i32 = uses.iter().map(|edge| if edge.runs_upward { 1 } else { -1 }).sum();
        let [low, high] = uses[0].ends;
        for _ in 0..surplus.abs() {
            let (from, to) = if surplus > 0 { (low, high) } else { (high, low) };
            onward.entry(from).or_default().push(to);
        }
    }
    // As many of these edges leave a vertex as reach it, so a walk always comes back to itself.
    let mut loops = Vec::new();
    while let Some(&start) = onward.keys().next() {
        let (mut path, mut places) = (vec![start], BTreeMap::from([(start, 0)]));
        while let Some(next) = path.last().and_then(|here| onward.get_mut(here)?.pop()) {
            if let Some(&place) = places.get(&next) {
                loops.push(path[place..].to_vec());
                path.drain(place + 1..).for_each(|vertex| _ = places.remove(&vertex));
            } else {
                places.insert(next, path.len());
                path.push(next);
            }
        }
        onward.remove(&start);
    }
    loops
}

/// Positive if the faces look outwards.
pub fn volume(triangles: impl Iterator<Item = [Vec3; 3]> + Clone) -> f64 {
    let count = triangles.clone().count() as f64 * 3.0;
    let center = triangles.clone().flatten().map(Vec3::as_dvec3).sum::<glam::DVec3>() / count;
    let cone = |corners: [Vec3; 3]| {
        let [a, b, c] = corners.map(|corner| corner.as_dvec3() - center);
        a.dot(b.cross(c)) / 6.0
    };
    triangles.map(cone).sum()
}

/// Faces joined by edges that exactly two share, turned to agree with each other.
struct Patch {
    faces: Vec<Face>,
    /// Whether every edge has a neighbour in the patch, wound the opposite way.
    is_sealed: bool,
}

fn patches(mut faces: Vec<Face>, positions: &[Vec3], findings: &mut Findings) -> Vec<Patch> {
    #[derive(Clone, Copy)]
    struct Link {
        face: u32,
        disagrees: bool,
    }
    let mut links = vec![[None::<Link>; 3]; faces.len()];
    for uses in half_edges(&faces).chunk_by(|a, b| a.ends == b.ends) {
        if let [a, b] = uses {
            for (from, to) in [(a, b), (b, a)] {
                if let Some(free) = links[from.face as usize].iter_mut().find(|link| link.is_none()) {
                    *free = Some(Link { face: to.face, disagrees: a.runs_upward == b.runs_upward });
                }
            }
        }
    }
    let mut turned: Vec<Option<bool>> = vec![None; faces.len()];
    let mut found = Vec::new();
    for seed in 0..faces.len() {
        if turned[seed].is_some() {
            continue;
        }
        turned[seed] = Some(false);
        let (mut members, mut next, mut is_sealed, mut votes) = (vec![seed], 0, true, 0.0);
        while let Some(&face) = members.get(next) {
            next += 1;
            let is_turned = turned[face] == Some(true);
            is_sealed &= links[face][2].is_some();
            for link in links[face].iter().flatten() {
                let wanted = Some(is_turned != link.disagrees);
                if turned[link.face as usize].is_none() {
                    turned[link.face as usize] = wanted;
                    members.push(link.face as usize);
                }
                is_sealed &= turned[link.face as usize] == wanted;
            }
            if is_turned {
                faces[face].flip();
            }
            if !faces[face].is_two_sided {
                votes += f64::from(faces[face].area(positions)) * if is_turned { -1.0 } else { 1.0 };
            }
        }
        // The winding that most of the area was written with wins. With none to go by, the faces look outwards.
        members.sort_unstable();
        if votes == 0.0 {
            votes = volume(members.iter().map(|&face| faces[face].points(positions)));
        }
        for &face in &members {
            if votes < 0.0 {
                faces[face].flip();
            }
            findings.flipped += usize::from(!faces[face].is_two_sided && turned[face] != Some(votes < 0.0));
        }
        found.push(Patch { faces: members.into_iter().map(|face| faces[face]).collect(), is_sealed });
    }
    found
}

fn without_repeats(faces: &[Face], findings: &mut Findings) -> Vec<Face> {
    let mut sorted: Vec<_> = faces.iter().map(|face| (face.canonical().0, *face)).collect();
    sorted.par_sort_unstable_by_key(|(corners, face)| (*corners, face.source));
    let merge = |copies: &[([u32; 3], Face)]| {
        let first = copies[0].1;
        let is_two_sided = copies[1..].iter().any(|(_, copy)| copy.canonical().1 != first.canonical().1);
        findings.two_sided += usize::from(is_two_sided);
        findings.duplicates += copies.len() - 1 - usize::from(is_two_sided);
        Face { is_two_sided, ..first }
    };
    sorted.chunk_by(|a, b| a.0 == b.0).map(merge).collect()
}

/// Splits faces that are joined by their vertices into closed pieces and what remains.
fn pieces_of(written: Vec<Face>, positions: &[Vec3], findings: &mut Findings) -> Vec<Piece> {
    // The usual case, and the one that large meshes are: a single sealed surface, which can have no repeats.
    let mut as_written = Findings::default();
    if let Ok([Patch { faces, is_sealed: true }]) =
        <[Patch; 1]>::try_from(patches(written.clone(), positions, &mut as_written))
        && faces.len() > 2
    {
        findings.flipped += as_written.flipped;
        return vec![Piece { faces, holes: Vec::new(), is_tangled: false }];
    }
    let unique = without_repeats(&written, findings);
    let two_sided_area: f32 =
        unique.iter().map(|face| face.area(positions) * if face.is_two_sided { 1.0 } else { -1.0 }).sum();
    // Closed solids that touch repeat each other's faces, and dropping the repeats would open them.
    if unique.len() < written.len() && two_sided_area < 0.0 && holes(&written).is_empty() && !holes(&unique).is_empty()
    {
        let is_balanced = unique.iter().all(|face| !face.is_two_sided)
            || patches(unique.clone(), positions, &mut Findings::default()).len() > 1;
        if is_balanced {
            return vec![Piece { faces: written, holes: Vec::new(), is_tangled: true }];
        }
    }
    let (mut pieces, mut open, mut open_patches) = (Vec::new(), Vec::new(), 0);
    for Patch { faces, is_sealed } in patches(unique, positions, findings) {
        let holes = if is_sealed { Vec::new() } else { holes(&faces) };
        if holes.is_empty() || faces.iter().all(|face| face.is_two_sided) {
            pieces.push(Piece { faces, holes, is_tangled: false });
        } else {
            open.extend(faces);
            open_patches += 1;
        }
    }
    if !open.is_empty() {
        pieces.push(Piece { holes: holes(&open), faces: open, is_tangled: open_patches > 1 });
    }
    pieces
}

fn root(parents: &mut [u32], mut vertex: u32) -> u32 {
    while parents[vertex as usize] != vertex {
        parents[vertex as usize] = parents[parents[vertex as usize] as usize];
        vertex = parents[vertex as usize];
    }
    vertex
}

/// For each vertex, the one that stands for all that share a cell with it in any of `grids` shifted grids.
pub fn weld(positions: &[Vec3], cells_per_voxel: f32, grids: u8) -> Vec<u32> {
    let mut parents: Vec<u32> = (0..positions.len() as u32).collect();
    for shift in (0..grids).map(|grid| 0.5 + f32::from(grid) / f32::from(grids)) {
        let cell = |position: &Vec3| {
            (position * cells_per_voxel + shift).as_u64vec3().dot(glam::U64Vec3::new(1, 1 << 21, 1 << 42))
        };
        let mut by_cell: Vec<(u64, u32)> = positions.iter().map(cell).zip(0..).collect();
        by_cell.par_sort_unstable();
        by_cell
            .windows(2)
            .filter(|pair| pair[0].0 == pair[1].0)
            .for_each(|pair| join(&mut parents, pair[0].1, pair[1].1));
    }
    (0..positions.len() as u32).map(|vertex| root(&mut parents, vertex)).collect()
}

fn join(parents: &mut [u32], a: u32, b: u32) {
    let (a, b) = (root(parents, a), root(parents, b));
    parents[a.max(b) as usize] = a.min(b);
}

/// `positions` are in voxels.
pub fn pieces(positions: &[Vec3], corners: &[[u32; 3]], findings: &mut Findings) -> Vec<Piece> {
    let rim_edges = |pieces: &[Piece]| pieces.iter().flat_map(|piece| &piece.holes).map(Vec::len).sum::<usize>();
    let tight = welded_pieces(positions, corners, &weld(positions, TIGHT_WELD, 1), findings);
    if rim_edges(&tight) * 50 < corners.len() {
        return tight;
    }
    // So many holes may be cracks between corners that were rounded apart. Four grids join any within 1/64 of a voxel.
    let mut loose_findings = Findings::default();
    let loose = welded_pieces(positions, corners, &weld(positions, 16.0, 4), &mut loose_findings);
    if rim_edges(&loose) * 2 > rim_edges(&tight) {
        return tight;
    }
    *findings = loose_findings;
    loose
}

fn welded_pieces(positions: &[Vec3], corners: &[[u32; 3]], welded: &[u32], findings: &mut Findings) -> Vec<Piece> {
    let mut faces = Vec::with_capacity(corners.len());
    let mut parents: Vec<u32> = (0..positions.len() as u32).collect();
    for (corners, source) in corners.iter().zip(0..) {
        let face = Face { corners: corners.map(|corner| welded[corner as usize]), source, is_two_sided: false };
        let [a, b, c] = face.corners;
        findings.degenerate += usize::from(face.area(positions) < 1e-9);
        // A sliver with three different corners stays: it may be sealing a crack.
        if a != b && b != c && c != a {
            join(&mut parents, a, b);
            join(&mut parents, a, c);
            faces.push(face);
        }
    }
    let mut groups: BTreeMap<u32, Vec<Face>> = BTreeMap::new();
    faces.into_iter().for_each(|face| groups.entry(root(&mut parents, face.corners[0])).or_default().push(face));
    groups.into_values().flat_map(|group| pieces_of(group, positions, findings)).collect()
}
