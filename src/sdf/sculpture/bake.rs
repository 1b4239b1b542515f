//! Walks an octree over a formula, pruning its list at each split and sampling bricks from what is left.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::{UVec3, Vec3};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::field::{Census, EXACT_BAND, Sculpted};
use super::formula::{Formula, Piece};
use super::leaves::{Leaves, PaintSamples, Painting, Record, SHORT_LIST};
use super::prune::{ALL_LANES, Pruner, Purpose};
use super::sizing::{Lattice, Survey, TooFine, octant};
use crate::geometry::Aabb;
use crate::sdf::bricks::{self, Encoded, Indexed, Place, Samples, freshness, inherit, overshoot};
use crate::sdf::volume::{BRICK_BYTES, CELLS, Colors, FARTHEST, Grid, TOP_LEVEL};
use crate::sdf::{MaterialId, Volume};
use crate::simd::{Float, LANES, Vector, packets};

/// Half the diagonal of a unit cube, rounded up.
const HALF_DIAGONAL: f32 = 0.867;
/// A cube's list holds this many voxels beyond it.
const LIST_MARGIN: f32 = 0.5;
/// How many cells under the surface each level measures. A parent can miss a small hollow by 1.7.
const INNER_BAND: f32 = 3.0;
/// A leaf's list has to hold round the samples that are within this many voxels of the surface. Between samples the
/// bricks differ from the nearest one by less than 1.2.
const NEAR: f32 = EXACT_BAND[1] + 1.2;
/// A leaf is sharp if its bricks are off by this many voxels in the middle of a cell that is this near to the surface.
const SHARP_ERROR: f32 = 0.12;
const SURFACE_CELL: f32 = 0.75;
/// A list that is this long for a leaf's whole cube will not come out short.
const HOPELESS_LIST: u32 = SHORT_LIST * 8;

/// What is to be baked. Lengths are in the formula's units unless they are said to be metres.
#[derive(Clone, Copy)]
pub struct Order {
    /// The box that the surface stays within.
    pub bounds: Aabb,
    /// The part of it to bake. Outside this, only the endless parts shape the surface.
    pub region: Aabb,
    /// The size below which the surface has no holes or detail.
    pub detail: f32,
    /// Metres in a unit.
    pub scale: f32,
    /// In metres. Without it, one is chosen.
    pub voxel: Option<f32>,
    /// The most memory that it may take, in bricks.
    pub room: usize,
}

struct Brick {
    encoded: Encoded,
    is_sharp: bool,
}

/// What a cube of the octree has come to.
#[derive(Default)]
struct Harvest {
    /// Boxed, as they are handed up through every level.
    #[expect(clippy::vec_box)]
    bricks: Vec<Box<Brick>>,
    records: Vec<Record>,
    census: Census,
}

impl Harvest {
    fn absorb(&mut self, other: Self) {
        self.bricks.extend(other.bricks);
        self.records.extend(other.records);
        self.census.leaves += other.census.leaves;
        self.census.sharp_leaves += other.census.sharp_leaves;
        self.census.listed_leaves += other.census.listed_leaves;
        self.census.listed_parts += other.census.listed_parts;
    }
}

struct Baker<'a, P> {
    formula: &'a Formula<P>,
    lattice: Lattice,
    purpose: Purpose,
    /// Both in bytes.
    room: usize,
    used: AtomicUsize,
    progress: &'a (dyn Fn(f64) + Sync),
}

/// Where a sample is in its brick, in cells.
fn sample_place(sample: usize) -> Vec3 {
    Vec3::new((sample % 8) as f32, (sample / 8 % 8) as f32, (sample / 64) as f32)
}

/// The first sample of a brick, in voxels.
fn corner(place: Place) -> Vec3 {
    (place.brick << place.level).as_vec3() * CELLS as f32
}

impl<P: Piece> Baker<'_, P> {
    fn is_full(&self) -> bool {
        self.used.load(Ordering::Relaxed) > self.room
    }

    /// In voxels, as the points are.
    fn distances<const N: usize>(&self, list: &[u32], points: [Vector; N]) -> [Float; N] {
        let distances = self.formula.distances(list, &packets!(N, |i| self.lattice.in_units(points[i])));
        packets!(N, |i| (distances[i] / self.lattice.voxel).clamp(-FARTHEST, FARTHEST))
    }

    /// The middles of a cube's eight octants.
    fn octant_middles(&self, place: Place) -> Vector {
        let side = (CELLS << place.level) as f32 * 0.5;
        self.lattice.in_units(Vector::from_fn(|lane| corner(place) + (octant(lane).as_vec3() + 0.5) * side))
    }

    /// Prunes a cube's list for its octants.
    fn split<'a>(&'a self, place: Place, list: &'a [u32], purpose: Purpose) -> Pruner<'a, P> {
        let side = (CELLS << place.level) as f32 * 0.5;
        let mut pruner = Pruner::new(self.formula, list, purpose);
        pruner.look(&self.octant_middles(place), (side + 2.0 * LIST_MARGIN) * HALF_DIAGONAL * self.lattice.voxel);
        pruner
    }

    /// The formula at a brick's samples, each octant of them from its own list. Those that are not `wanted` may be
    /// left endlessly far away.
    fn measure(&self, place: Place, list: &[u32], wanted: impl Fn(usize) -> bool) -> Samples {
        let (pruner, spacing) = (self.split(place, list, Purpose::Distance), (1 << place.level) as f32);
        // Half an octant is four packets, each of two rows of four samples.
        let in_packet = |lane: usize| lane % 4 + lane / 4 * 8;
        let (rows, mut samples) = (Vector::from_fn(|lane| sample_place(in_packet(lane))), [f32::INFINITY; BRICK_BYTES]);
        for lane in 0..LANES {
            let (first, mut own_list) = (octant(lane).dot(UVec3::new(4, 32, 256)) as usize, None);
            for starts in [first, first + 128].map(|first| [0, 16, 64, 80].map(|packet| first + packet)) {
                if !starts.iter().any(|start| (0..LANES).any(|lane| wanted(start + in_packet(lane)))) {
                    continue;
                }
                let points = starts.map(|start| (rows + sample_place(start)) * spacing + corner(place));
                let distances = self.distances(own_list.get_or_insert_with(|| pruner.survivors(1 << lane)), points);
                for (start, distances) in starts.into_iter().zip(distances) {
                    (0..LANES).for_each(|lane| samples[start + in_packet(lane)] = distances.lane(lane));
                }
            }
        }
        samples
    }

    /// Lays `measured` values over the inherited `samples`.
    fn encode(&self, place: Place, samples: &mut Samples, measured: &Samples) -> Encoded {
        let spacing = (1 << place.level) as f32;
        for (sample, &measured) in samples.iter_mut().zip(measured) {
            let margin = if place.level == TOP_LEVEL && measured > 0.0 { overshoot(measured, spacing) } else { 0.0 };
            *sample += (measured.min(FARTHEST) - margin - *sample) * freshness(place.level, *sample, INNER_BAND);
        }
        self.used.fetch_add(BRICK_BYTES, Ordering::Relaxed);
        Encoded::new(place, samples)
    }

    /// Some of a leaf's samples, eight at a time, and where they are. The last is repeated to fill its packet.
    fn packets<'a>(&self, place: Place, samples: &'a [usize]) -> impl Iterator<Item = (&'a [usize], Vector)> {
        let points = move |some: &[usize]| Vector::from_fn(|lane| sample_place(some[lane.min(some.len() - 1)]));
        samples.chunks(LANES).map(move |some| (some, points(some) + corner(place)))
    }

    /// Prunes once more, for a small ball round each of the `near` samples. `None` if the list is still long.
    fn short_list(&self, place: Place, list: &[u32], near: &[usize], purpose: Purpose) -> Option<Vec<u32>> {
        match self.formula.cost(list) {
            1 => return Some(list.to_vec()),
            cost if cost > HOPELESS_LIST => return None,
            _ => {}
        }
        let mut pruner = Pruner::new(self.formula, list, purpose);
        for (_, points) in self.packets(place, near) {
            pruner.look(&self.lattice.in_units(points), HALF_DIAGONAL * self.lattice.voxel);
        }
        Some(pruner.survivors(ALL_LANES)).filter(|list| self.formula.cost(list) <= SHORT_LIST)
    }

    /// Whether the bricks stray from the formula at the surface. They stray most in the middles of cells.
    fn is_sharp(&self, place: Place, list: &[u32], samples: &Samples) -> bool {
        let middle =
            |cell: usize| [0, 1, 8, 9, 64, 65, 72, 73].iter().map(|step| samples[cell + step]).sum::<f32>() / 8.0;
        let rows = (0..CELLS as usize).flat_map(|z| (0..CELLS as usize).map(move |y| z * 64 + y * 8));
        let cells = rows.flat_map(|row| row..row + CELLS as usize);
        let cells: Vec<usize> = cells.filter(|&cell| middle(cell).abs() < EXACT_BAND[1]).collect();
        self.packets(place, &cells).any(|(cells, corners)| {
            let baked = Float::from_fn(|lane| middle(cells[lane.min(cells.len() - 1)]));
            let [exact] = self.distances(list, [corners + 0.5]);
            ((baked - exact).abs().gt(SHARP_ERROR) & exact.abs().lt(SURFACE_CELL)).any()
        })
    }

    /// A record with no list, and the one paint that counts most in the middle of a cube.
    fn plain_record(&self, place: Place, list: &[u32]) -> Option<Record> {
        (self.purpose == Purpose::Paint).then(|| {
            let middle = self.lattice.in_units((corner(place) + (CELLS << place.level) as f32 * 0.5).into());
            let paint = self.formula.mix(list, &middle, self.lattice.voxel).first.lane(0);
            Record::new(place, &[], Painting::Pure(paint as u16))
        })
    }

    /// The record of a leaf that the surface is near, whose `short` list may be empty.
    fn record(&self, place: Place, list: &[u32], short: &[u32], near: &[usize], is_sharp: bool) -> Record {
        if self.purpose == Purpose::Distance {
            return Record::new(place, short, Painting::Pure(0));
        }
        let listed = self.short_list(place, list, near, Purpose::Paint);
        let list = listed.as_deref().unwrap_or(list);
        if let Some(only) = self.formula.only_paint(list) {
            return Record::new(place, short, Painting::Pure(only));
        }
        let mix = |points| self.formula.mix(list, &self.lattice.in_units(points), self.lattice.voxel);
        let mixes = Vec::from_iter(self.packets(place, near).map(|(samples, points)| (samples, mix(points))));
        let paint = mixes[0].1.first.lane(0);
        let is_pure = mixes.iter().all(|(_, mix)| (mix.first.eq(paint) & mix.second.eq(paint)).all());
        // In a sharp leaf, a part may lie between the samples.
        if is_pure && !(is_sharp && listed.is_some()) {
            return Record::new(place, short, Painting::Pure(paint as u16));
        } else if listed.is_some() {
            return Record::new(place, short, Painting::Listed(list));
        }
        let mut sampled = PaintSamples::filled(paint as u16);
        for (samples, mix) in &mixes {
            samples.iter().enumerate().for_each(|(lane, &sample)| sampled.set(sample, mix, lane));
        }
        Record::new(place, short, Painting::Sampled(&sampled.0))
    }

    fn leaf(&self, place: Place, list: &[u32], mut samples: Samples) -> Harvest {
        // The parent's samples are two voxels apart, so it is off by up to the half diagonal of such a cell.
        let measured = self.measure(place, list, |sample| samples[sample].abs() < NEAR + 2.0 * HALF_DIAGONAL);
        let encoded = self.encode(place, &mut samples, &measured);
        let near: Vec<usize> = (0..BRICK_BYTES).filter(|&sample| measured[sample].abs() < NEAR).collect();
        let (mut harvest, mut is_sharp) = (Harvest::default(), false);
        if near.is_empty() {
            harvest.records.extend(self.plain_record(place, list));
        } else {
            let short = self.short_list(place, list, &near, Purpose::Distance).unwrap_or_default();
            is_sharp = !short.is_empty() && self.is_sharp(place, &short, &samples);
            let record = self.record(place, list, &short, &near, is_sharp);
            self.used.fetch_add(record.bytes(), Ordering::Relaxed);
            harvest.records.push(record);
            harvest.census = Census {
                leaves: 1,
                sharp_leaves: is_sharp.into(),
                listed_leaves: (!short.is_empty()).into(),
                listed_parts: self.formula.cost(&short) as usize,
                ..Census::default()
            };
        }
        harvest.bricks.push(Box::new(Brick { encoded, is_sharp }));
        harvest
    }

    /// All that is within the cube at `place`, which is `share` of the work. Above the coarsest level of bricks there
    /// is only pruning, and `samples` are zero.
    fn refine(&self, place: Place, list: &[u32], mut samples: Samples, share: f64) -> Harvest {
        let Some(level) = place.level.checked_sub(1) else {
            (self.progress)(share);
            return self.leaf(place, list, samples);
        };
        let encoded = (place.level <= TOP_LEVEL).then(|| {
            let measured =
                self.measure(place, list, |sample| freshness(place.level, samples[sample], INNER_BAND) > 0.0);
            self.encode(place, &mut samples, &measured)
        });
        let child = |lane: usize| Place { level, brick: place.brick * 2 + octant(lane) };
        let lanes =
            Vec::from_iter((0..LANES).filter(|&lane| (child(lane).brick << level).cmplt(self.lattice.blocks).all()));
        let (pruner, share) = (self.split(place, list, self.purpose), share / lanes.len() as f64);
        let refine_octant = |&lane: &usize| {
            let (inherited, list) = (inherit(&samples, octant(lane)), pruner.survivors(1 << lane));
            if self.is_full() || inherited.iter().all(|&value| freshness(level, value, INNER_BAND) == 0.0) {
                (self.progress)(share);
                return Harvest {
                    records: self.plain_record(child(lane), &list).into_iter().collect(),
                    ..Harvest::default()
                };
            }
            self.refine(child(lane), &list, inherited, share)
        };
        let children: Vec<Harvest> = lanes.par_iter().map(refine_octant).collect();
        let mut harvest = Harvest::default();
        if children.iter().any(|child| child.bricks.is_empty()) {
            harvest.bricks.extend(encoded.map(|encoded| Box::new(Brick { encoded, is_sharp: false })));
        }
        children.into_iter().for_each(|child| harvest.absorb(child));
        harvest
    }
}

/// `None` if it does not fit in `room` bricks.
fn harvest<P: Piece>(
    formula: &Formula<P>,
    lattice: Lattice,
    room: usize,
    progress: &(dyn Fn(f64) + Sync),
) -> Option<Harvest> {
    let purpose = if formula.paints.len() > 1 { Purpose::Paint } else { Purpose::Distance };
    let used = AtomicUsize::new(lattice.index_bricks() * BRICK_BYTES);
    let baker = Baker { formula, lattice, purpose, room: room * BRICK_BYTES, used, progress };
    let root =
        Place { level: lattice.blocks.max_element().next_power_of_two().ilog2().max(TOP_LEVEL), brick: UVec3::ZERO };
    let mut harvest = baker.refine(root, &formula.whole, [0.0; BRICK_BYTES], 1.0);
    harvest.census.room = baker.used.load(Ordering::Relaxed).div_ceil(BRICK_BYTES);
    (!baker.is_full()).then_some(harvest)
}

fn assemble<P: Piece>(formula: Formula<P>, order: &Order, lattice: Lattice, harvest: Harvest) -> Sculpted<P> {
    let Harvest { mut bricks, records, census } = harvest;
    // Sharp leaves come first, so that a brick's number says whether it is one.
    bricks.sort_by_key(|brick| (brick.encoded.place.level, !brick.is_sharp));
    let encoded = Vec::from_iter(bricks.iter().map(|brick| &brick.encoded));
    let likeness = |brick: usize| (xxh3_128(&encoded[brick].bytes), bricks[brick].is_sharp);
    let Indexed { index, bricks: bytes, kept } = bricks::index(lattice.blocks, &encoded, likeness);
    let mut materials: Vec<MaterialId> = formula.paints.iter().map(|paint| paint.material).collect();
    let paint_materials = materials.iter().map(|material| material.0.into()).collect();
    materials.sort_by_key(|material| material.0);
    materials.dedup();
    Sculpted {
        volume: Volume {
            grid: Grid::of(lattice.blocks),
            index,
            bricks: bytes,
            colors: Colors::Unpainted,
            bounds: lattice.in_voxels(order.region),
            thickening: 0.0,
        },
        bounds: lattice.in_voxels(order.bounds).grown(SHARP_ERROR),
        detail: order.detail / lattice.voxel,
        census: Census { parts: formula.cost(&formula.whole), ..census },
        lattice,
        leaves: Leaves::new(lattice.blocks, records),
        sharp_bricks: kept.partition_point(|&brick| bricks[brick].is_sharp) as u32,
        endless: if order.region == order.bounds { Vec::new() } else { formula.endless_list(&formula.whole) },
        paint_materials,
        materials,
        has_colors: formula.paints.iter().any(|paint| paint.colors.is_some()),
        formula,
    }
}

/// `progress` is told of each share of the work as it is done.
pub fn bake<P: Piece>(
    formula: Formula<P>,
    order: &Order,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Sculpted<P>, TooFine> {
    /// If a bake outgrows the survey's estimate, a voxel this much coarser takes less than half the room.
    const RETREAT: f32 = 1.5;
    let (survey, room) = (Survey::new(&formula, order.region, order.scale), order.room as f32);
    let mut voxel = order.voxel.or_else(|| survey.choose(order.detail, room));
    while let Some(metres) = voxel {
        let lattice =
            survey.lattice(metres, room).ok_or_else(|| TooFine { workable: survey.workable(metres, room) })?;
        if let Some(harvest) = harvest(&formula, lattice, order.room, progress) {
            return Ok(assemble(formula, order, lattice, harvest));
        }
        voxel = survey.workable(metres * RETREAT, room);
        if order.voxel.is_some() {
            break;
        }
    }
    Err(TooFine { workable: voxel })
}
