//! Walks an octree over a formula, pruning its list at each split and sampling bricks from what is left.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::{UVec3, Vec3};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_128;

use super::field::{BakeStats, EXACT_BAND, Sculpted};
use super::formula::{Formula, Piece};
use super::leaves::{Leaves, PaintSamples, Painting, Record, SHORT_LIST};
use super::prune::{ALL_LANES, Pruner, Purpose};
use super::sizing::{Lattice, SizeEstimate, TooFine, octant};
use crate::geometry::Aabb;
use crate::sdf::bricks::{self, Encoded, Indexed, Place, Samples, freshness, inherit, is_needless, overshoot, rows};
use crate::sdf::volume::{BRICK_BYTES, CELLS, Colors, FARTHEST, Grid, TOP_LEVEL};
use crate::sdf::{MaterialId, MaterialMix, Volume};
use crate::simd::{Float, Int, LANES, Mask, Vector, packets};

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
const HOPELESS_LIST: u32 = SHORT_LIST * 6;
/// Nor will one that is this long after it has been pruned round the samples for paint.
const HOPELESS_PAINT_LIST: u32 = SHORT_LIST * 2;
/// A list of so few words is quicker to evaluate than to prune.
const TINY_LIST: usize = 4;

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
struct BakedCube {
    /// Boxed, as they are handed up through every level.
    #[expect(clippy::vec_box)]
    bricks: Vec<Box<Brick>>,
    records: Vec<Record>,
    stats: BakeStats,
}

impl BakedCube {
    fn absorb(&mut self, other: Self) {
        self.bricks.extend(other.bricks);
        self.records.extend(other.records);
        self.stats.leaves += other.stats.leaves;
        self.stats.sharp_leaves += other.stats.sharp_leaves;
        self.stats.listed_leaves += other.stats.listed_leaves;
        self.stats.listed_parts += other.stats.listed_parts;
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

/// Eight of a leaf's samples, and where they are in voxels.
struct SamplePacket {
    samples: Int,
    points: Vector,
}

/// The samples that are near the surface. The last is repeated to fill its packet.
fn near_samples(place: Place, measured: &Samples) -> Vec<SamplePacket> {
    let (mut near, mut count) = ([0; BRICK_BYTES + LANES], 0);
    for (sample, distance) in (0..).zip(measured) {
        near[count] = sample;
        count += usize::from(distance.abs() < NEAR);
    }
    let last = near[count.saturating_sub(1)];
    near[count..][..LANES].fill(last);
    let packet = |&samples: &[u32; LANES]| {
        let samples = Int::from_unsigned(samples);
        let cells = Vector::from([samples & 7, samples >> 3 & 7, samples >> 6].map(Int::to_float));
        SamplePacket { samples, points: cells + corner(place) }
    };
    near.as_chunks().0[..count.div_ceil(LANES)].iter().map(packet).collect()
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

    /// The formula at a brick's samples, each octant of them from its own list. Those whose `inherited` value is not
    /// `wanted` may be left endlessly far away.
    fn measure(&self, place: Place, list: &[u32], inherited: &Samples, wanted: impl Fn(Float) -> Mask) -> Samples {
        let pruner = (list.len() > TINY_LIST).then(|| self.split(place, list, Purpose::Distance));
        let (spacing, mut samples) = ((1 << place.level) as f32, [f32::INFINITY; BRICK_BYTES]);
        let mut wanted_in = [0; BRICK_BYTES / LANES];
        wanted_in.iter_mut().zip(rows(inherited)).for_each(|(bits, row)| *bits = wanted(row).bits());
        // Half an octant is four packets, each of two half rows.
        let in_packet = Vector::from_fn(|lane| sample_place(lane % 4 + lane / 4 * 8));
        for lane in 0..LANES {
            let (first, mut own) = (octant(lane).dot(UVec3::new(4, 32, 256)) as usize, None);
            for starts in [first, first + 128].map(|first| [0, 16, 64, 80].map(|packet| first + packet)) {
                if starts
                    .iter()
                    .all(|start| (wanted_in[start / 8] | wanted_in[start / 8 + 1]) >> (start % 8) & 0xf == 0)
                {
                    continue;
                }
                let list =
                    pruner.as_ref().map_or(list, |pruner| own.get_or_insert_with(|| pruner.survivors(1 << lane)));
                let points = packets!(4, |i| (in_packet + sample_place(starts[i])) * spacing + corner(place));
                for (start, distances) in starts.into_iter().zip(self.distances(list, points)) {
                    samples[start..][..4].copy_from_slice(&distances.lanes()[..4]);
                    samples[start + 8..][..4].copy_from_slice(&distances.lanes()[4..]);
                }
            }
        }
        samples
    }

    /// Lays `measured` values over the inherited `samples`.
    fn encode(&self, place: Place, samples: &mut Samples, measured: &Samples) -> Encoded {
        for (row, measured) in samples.as_chunks_mut().0.iter_mut().zip(rows(measured)) {
            let (inherited, mut measured) = (Float::new(*row), measured.min(FARTHEST));
            if place.level == TOP_LEVEL {
                measured = measured - measured.gt(0.0).keep(overshoot(measured, (1 << TOP_LEVEL) as f32));
            }
            *row = (inherited + (measured - inherited) * freshness(place.level, inherited, INNER_BAND)).into();
        }
        self.used.fetch_add(BRICK_BYTES, Ordering::Relaxed);
        Encoded::new(place, samples)
    }

    /// Prunes once more, for a small ball round each of the `near` samples.
    fn tighten(&self, list: &[u32], near: &[SamplePacket], purpose: Purpose) -> Vec<u32> {
        if list.len() == 1 || self.formula.cost(list) > HOPELESS_LIST {
            return list.to_vec();
        }
        let mut pruner = Pruner::new(self.formula, list, purpose);
        for packet in near {
            pruner.look(&self.lattice.in_units(packet.points), HALF_DIAGONAL * self.lattice.voxel);
        }
        pruner.survivors(ALL_LANES)
    }

    /// Whether the bricks stray from the formula at the surface. They stray most in the middles of cells.
    fn is_sharp(&self, place: Place, list: &[u32], samples: &Samples) -> bool {
        const CELLS_IN_ROW: u32 = (1 << CELLS) - 1;
        (0..CELLS as usize).flat_map(|z| (0..CELLS as usize).map(move |y| z * 64 + y * 8)).any(|row| {
            let [a, b, c, d] = [0, 8, 64, 72].map(|step| Float::load(samples, row + step));
            let faces = (a + b) + (c + d);
            let baked = (faces + faces.shuffle([1, 2, 3, 4, 5, 6, 7, 7])) * 0.125;
            if baked.abs().lt(EXACT_BAND[1]).bits() & CELLS_IN_ROW == 0 {
                return false;
            }
            let first = Vector::from(corner(place) + sample_place(row) + 0.5);
            let [exact] = self.distances(list, [Vector { x: first.x + Float::RAMP, ..first }]);
            ((baked - exact).abs().gt(SHARP_ERROR) & exact.abs().lt(SURFACE_CELL)).bits() & CELLS_IN_ROW != 0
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

    /// The record of a leaf that the surface is near. `list` gives its paints, and its `short` list may be empty.
    fn record(&self, place: Place, list: &[u32], short: &[u32], near: &[SamplePacket], is_sharp: bool) -> Record {
        if self.purpose == Purpose::Distance {
            return Record::new(place, short, Painting::Pure(0));
        } else if let Some(only) = self.formula.only_paint(list) {
            return Record::new(place, short, Painting::Pure(only));
        }
        let mix =
            |packet: &SamplePacket| self.formula.mix(list, &self.lattice.in_units(packet.points), self.lattice.voxel);
        let (paint, is_short) = (mix(&near[0]).first.lane(0), self.formula.cost(list) <= SHORT_LIST);
        let is_pure = |mix: &MaterialMix| (mix.first.eq(paint) & mix.second.eq(paint)).all();
        if is_short {
            // In a sharp leaf, a part may lie between the samples.
            let is_pure = !is_sharp && near.iter().all(|packet| is_pure(&mix(packet)));
            return Record::new(
                place,
                short,
                if is_pure { Painting::Pure(paint as u16) } else { Painting::Listed(list) },
            );
        }
        let mixes = Vec::from_iter(near.iter().map(mix));
        if mixes.iter().all(is_pure) {
            return Record::new(place, short, Painting::Pure(paint as u16));
        }
        let mut sampled = PaintSamples::filled(paint as u16);
        for (packet, mix) in near.iter().zip(&mixes) {
            (0..LANES).for_each(|lane| sampled.set(packet.samples.lane(lane) as usize, mix, lane));
        }
        Record::new(place, short, Painting::Sampled(&sampled.0))
    }

    fn leaf(&self, place: Place, list: &[u32], mut samples: Samples) -> BakedCube {
        // The parent's samples are two voxels apart, so it is off by up to the half diagonal of such a cell.
        let measured = self.measure(place, list, &samples, |inherited| inherited.abs().lt(NEAR + 2.0 * HALF_DIAGONAL));
        let (encoded, near) = (self.encode(place, &mut samples, &measured), near_samples(place, &measured));
        let (mut baked_cube, mut is_sharp) = (BakedCube::default(), false);
        if near.is_empty() {
            baked_cube.records.extend(self.plain_record(place, list));
        } else {
            let list = self.tighten(list, &near, self.purpose);
            let mut short = match self.purpose {
                Purpose::Distance => list.clone(),
                Purpose::Paint if self.formula.cost(&list) > HOPELESS_PAINT_LIST => Vec::new(),
                Purpose::Paint => self.tighten(&list, &near, Purpose::Distance),
            };
            if self.formula.cost(&short) > SHORT_LIST {
                short.clear();
            }
            is_sharp = !short.is_empty() && self.is_sharp(place, &short, &samples);
            let record = self.record(place, &list, &short, &near, is_sharp);
            self.used.fetch_add(record.bytes(), Ordering::Relaxed);
            baked_cube.records.push(record);
            baked_cube.stats = BakeStats {
                leaves: 1,
                sharp_leaves: is_sharp.into(),
                listed_leaves: (!short.is_empty()).into(),
                listed_parts: self.formula.cost(&short) as usize,
                ..BakeStats::default()
            };
        }
        baked_cube.bricks.push(Box::new(Brick { encoded, is_sharp }));
        baked_cube
    }

    /// All that is within the cube at `place`, which is `share` of the work. Above the coarsest level of bricks there
    /// is only pruning, and `samples` are zero.
    fn refine(&self, place: Place, list: &[u32], mut samples: Samples, share: f64) -> BakedCube {
        let Some(level) = place.level.checked_sub(1) else {
            (self.progress)(share);
            return self.leaf(place, list, samples);
        };
        let encoded = (place.level <= TOP_LEVEL).then(|| {
            let measured =
                self.measure(place, list, &samples, |inherited| freshness(place.level, inherited, INNER_BAND).gt(0.0));
            self.encode(place, &mut samples, &measured)
        });
        let child = |lane: usize| Place { level, brick: place.brick * 2 + octant(lane) };
        let lanes =
            Vec::from_iter((0..LANES).filter(|&lane| (child(lane).brick << level).cmplt(self.lattice.blocks).all()));
        let (pruner, share) = (self.split(place, list, self.purpose), share / lanes.len() as f64);
        let refine_octant = |&lane: &usize| {
            let (inherited, list) = (inherit(&samples, octant(lane)), pruner.survivors(1 << lane));
            if self.is_full() || is_needless(level, &inherited, INNER_BAND) {
                (self.progress)(share);
                return BakedCube {
                    records: self.plain_record(child(lane), &list).into_iter().collect(),
                    ..BakedCube::default()
                };
            }
            self.refine(child(lane), &list, inherited, share)
        };
        let children: Vec<BakedCube> = lanes.par_iter().map(refine_octant).collect();
        let mut baked_cube = BakedCube::default();
        if children.iter().any(|child| child.bricks.is_empty()) {
            baked_cube.bricks.extend(encoded.map(|encoded| Box::new(Brick { encoded, is_sharp: false })));
        }
        children.into_iter().for_each(|child| baked_cube.absorb(child));
        baked_cube
    }
}

/// `None` if it does not fit in `room` bricks.
fn baked_cube<P: Piece>(
    formula: &Formula<P>,
    lattice: Lattice,
    room: usize,
    progress: &(dyn Fn(f64) + Sync),
) -> Option<BakedCube> {
    let purpose = if formula.paints.len() > 1 { Purpose::Paint } else { Purpose::Distance };
    let used = AtomicUsize::new(lattice.index_bricks() * BRICK_BYTES);
    let baker = Baker { formula, lattice, purpose, room: room * BRICK_BYTES, used, progress };
    let root =
        Place { level: lattice.blocks.max_element().next_power_of_two().ilog2().max(TOP_LEVEL), brick: UVec3::ZERO };
    let mut baked_cube = baker.refine(root, &formula.whole, [0.0; BRICK_BYTES], 1.0);
    baked_cube.stats.room = baker.used.load(Ordering::Relaxed).div_ceil(BRICK_BYTES);
    (!baker.is_full()).then_some(baked_cube)
}

fn assemble<P: Piece>(formula: Formula<P>, order: &Order, lattice: Lattice, baked_cube: BakedCube) -> Sculpted<P> {
    let BakedCube { mut bricks, records, stats } = baked_cube;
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
        stats: BakeStats { parts: formula.cost(&formula.whole), ..stats },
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
    /// If a bake outgrows its estimate, a voxel this much coarser takes less than half the room.
    const RETREAT: f32 = 1.5;
    let (estimate, room) = (SizeEstimate::new(&formula, order.region, order.scale), order.room as f32);
    let mut voxel = order.voxel.or_else(|| estimate.choose(order.detail, room));
    while let Some(metres) = voxel {
        let lattice =
            estimate.lattice(metres, room).ok_or_else(|| TooFine { workable: estimate.workable(metres, room) })?;
        if let Some(baked_cube) = baked_cube(&formula, lattice, order.room, progress) {
            return Ok(assemble(formula, order, lattice, baked_cube));
        }
        voxel = estimate.workable(metres * RETREAT, room);
        if order.voxel.is_some() {
            break;
        }
    }
    Err(TooFine { workable: voxel })
}
