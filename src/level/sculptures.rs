//! Decides which of a level's groups are baked into sculptures, and keeps them within the level's limit.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::diagnostic::{Document, Problem};
use super::table::Table;
use crate::geometry::Frame;
use crate::mesh::Progress;
use crate::sdf::volume::BRICK_BYTES;
use crate::sdf::{Form, Operator, Placement, Primitive, Sculpting, Sculpture, Shape, TooFine, Unsculptable};

/// Every shape of a blend that is not baked is evaluated at every step of every ray that comes near it.
pub const MAX_BLENDED_SHAPES: u32 = 256;
/// A formula of this many shapes is as cheap as a lookup.
const FEW_SHAPES: u32 = 8;
const MAX_MEGABYTES: usize = 400;
const VOXELS: std::ops::RangeInclusive<f32> = 1e-3..=1e4;
/// Shapes that are baked only for speed have a limit of their own, so they never crowd out a group that must be baked.
const SPARE_MEGABYTES: usize = 100;
/// Only so many are tried, which bounds the time that they add to loading.
const MAX_SPARE_BAKES: usize = 64;
/// Their voxel is a power of two within these, in metres, that gives about so many along their longest side. It
/// is also fine enough for their roughness.
const SPARE_VOXELS: [f32; 2] = [1.0 / 64.0, 0.125];
const SPARE_RESOLUTION: f32 = 64.0;
/// The longest side of one, in metres. A shorter shape would be too few voxels across, and a longer one would not fit.
const SPARE_SIDES: std::ops::RangeInclusive<f32> = 0.5..=500.0;
/// The bricks' error moves the surface by as many times more as the field understates distance.
const MAX_SPARE_STEEPNESS: f32 = 8.0;
/// A sharp leaf reads its formula as well as its brick, so a bake gains nothing if more than one in so many is sharp.
const LEAVES_TO_SHARP: usize = 3;

/// The memory that a level's bakes may take, in bricks.
#[derive(Clone, Copy)]
pub struct Room {
    groups: usize,
    /// See [`SPARE_MEGABYTES`].
    spare: usize,
}

impl Room {
    pub const FULL: Self =
        Self { groups: MAX_MEGABYTES * 1_000_000 / BRICK_BYTES, spare: SPARE_MEGABYTES * 1_000_000 / BRICK_BYTES };
    #[cfg(test)]
    pub const NONE: Self = Self { groups: 0, spare: 0 };
}

/// A group, or a lone shape, that has been baked.
#[derive(Clone, Debug)]
pub struct SculptedGroup {
    /// Where it starts in the level's text.
    pub line: usize,
    /// In metres.
    pub voxel: f32,
    pub bake_time: Duration,
    pub sculpture: Arc<Sculpture>,
}

#[derive(Clone, Debug)]
pub struct Known {
    shape: Shape,
    group: SculptedGroup,
}

/// By a hash of all that went into each.
pub type BakedGroups = BTreeMap<u64, Known>;

pub struct Sculptures<'a> {
    document: &'a Document<'a>,
    /// Those of an earlier edition of the level, and those of this one.
    earlier: &'a BakedGroups,
    pub baked: BakedGroups,
    /// By where their tables start, so that a second reading of the text bakes nothing twice.
    known: BTreeMap<usize, Known>,
    room: Room,
    /// Where the tables start that have been tried in the spare room.
    tried: BTreeSet<usize>,
    /// The finest `voxel` of the groups that have been read since it was last taken.
    pub finest_voxel: Option<f32>,
}

/// Whether anything changes within a shape, as against its moving as a whole.
fn animates_inside(shape: &mut Shape) -> bool {
    let placement = std::mem::replace(&mut shape.placement, Placement::IDENTITY);
    let is_animated = shape.is_animated();
    shape.placement = placement;
    is_animated
}

/// Whether it has a mesh that is not baked yet, so that the text will be read again.
fn awaits_mesh(shape: &Shape) -> bool {
    shape.any(&|node| matches!(&node.form, Form::Group(parts) if parts.is_empty()))
}

/// Whether a shape of few parts still costs more than a lookup. A twist or a bend of a primitive costs less.
fn is_dear(shape: &Shape) -> bool {
    shape.any(&|node| node.roughness.is_some() || matches!(node.form, Form::Primitive(Primitive::Terrain(_))))
}

/// The voxel for baking a shape for speed alone, in metres, if bricks can do it justice.
fn spare_voxel(shape: &Shape, scale: f32) -> Option<f32> {
    let is_too_steep = shape.any(&|node| {
        matches!(&node.form, Form::Primitive(Primitive::Terrain(terrain)) if terrain.steepest() > MAX_SPARE_STEEPNESS)
    });
    let mut unplaced = shape.clone();
    unplaced.placement = Placement { scale: shape.placement.scale, ..Placement::IDENTITY };
    unplaced.pose(&Frame::IDENTITY, 0.0);
    let lumps = unplaced.finest_roughness() * scale;
    let longest = unplaced.envelope().size().max_element() * scale;
    let [finest, mut voxel] = SPARE_VOXELS;
    while voxel > (longest / SPARE_RESOLUTION).min(lumps).max(finest) {
        voxel *= 0.5;
    }
    (!is_too_steep && voxel <= lumps && SPARE_SIDES.contains(&longest)).then_some(voxel)
}

pub fn too_many_blended(table: &Table) -> Problem {
    let cause = format!(
        "more than {MAX_BLENDED_SHAPES} shapes are blended, intersected or modified as one and cannot be pruned, which \
         is the limit"
    );
    table.problem(cause).with_help("only a still group can have more; put what moves, morphs or is endless in another")
}

fn too_fine(table: &Table, voxel: Option<f32>, TooFine { workable }: TooFine) -> Problem {
    let place = |cause: String| table.get("voxel").map_or(table.problem(&cause), |value| value.problem(&cause));
    match voxel.zip(workable) {
        Some((voxel, workable)) => place(format!(
            "a `voxel` of {voxel} is too fine for a group of this size: it passes the limit of the grid, or that of \
             {MAX_MEGABYTES} MB for a level's baked groups"
        ))
        .with_help(format!("`voxel = {workable}` would work")),
        None => place(format!("the level's baked groups take more than {MAX_MEGABYTES} MB, which is the limit"))
            .with_help("give the largest of them a larger `voxel`"),
    }
}

impl<'a> Sculptures<'a> {
    pub fn new(document: &'a Document<'a>, room: Room, earlier: &'a BakedGroups) -> Self {
        Self {
            document,
            earlier,
            baked: BakedGroups::new(),
            known: BTreeMap::new(),
            room,
            tried: BTreeSet::new(),
            finest_voxel: None,
        }
    }

    /// Takes note of the `voxel` of any group.
    pub fn note_voxel(&mut self, table: &Table, shape: &mut Shape) -> Result<(), Problem> {
        let Some(value) = table.get("voxel") else { return Ok(()) };
        let voxel = value.number(VOXELS)?;
        if animates_inside(shape) {
            let problem = value.problem("a group with `voxel` is baked, so nothing inside it can be animated");
            return Err(problem.with_help("take `voxel` away, or put what moves in another object"));
        }
        self.finest_voxel = Some(self.finest_voxel.map_or(voxel, |finest| finest.min(voxel)));
        Ok(())
    }

    /// The shape to use for the group that `table` was read into, under a parent with `scale` metres to a unit. `None`
    /// if it cannot be baked as a whole, though groups within it may be.
    pub fn settle(&mut self, table: &Table, mut shape: Shape, scale: f32) -> Result<Option<Shape>, Problem> {
        let (finest, own) = (self.finest_voxel.take(), table.maybe_number("voxel", VOXELS)?);
        let is_list = shape.sharp_parts(|operator| operator != Operator::Intersect).is_some();
        if let Some(known) = self.known.get(&table.span.start) {
            return Ok(Some(known.shape.clone()));
        } else if finest.is_none() && shape.leaves() <= FEW_SHAPES {
            return Ok(Some(shape));
        } else if is_list && own.is_none() || animates_inside(&mut shape) {
            return Ok(None);
        } else if awaits_mesh(&shape) {
            // Until the text is read again, the group is as empty.
            return Ok(Some(Shape::new(Form::Group(Vec::new()), shape.placement, shape.material)));
        }

        let voxel = own.or(finest);
        let may_stay_formula = voxel.is_none() && shape.leaves() <= MAX_BLENDED_SHAPES;
        let how = Sculpting { voxel, scale, room: self.room.groups, most_unpruned: MAX_BLENDED_SHAPES };
        match self.bake(table, shape, how) {
            Ok(known) => {
                self.room.groups -= known.group.sculpture.stats.room;
                Ok(Some(self.keep(table, known)))
            }
            Err(Unsculptable::TooFine(_)) if may_stay_formula => Ok(None),
            Err(Unsculptable::TooFine(fault)) => Err(too_fine(table, voxel, fault)),
            Err(Unsculptable::TooManyUnpruned | Unsculptable::Endless) => Ok(None),
        }
    }

    /// A shape of few parts as it is, or baked if it has terrain or `rough`, and the bake is faster.
    pub fn hasten(&mut self, table: &Table, mut shape: Shape, scale: f32) -> Shape {
        if let Some(known) = self.known.get(&table.span.start) {
            return known.shape.clone();
        }
        // The parts of a list are solids of their own, and each has had its turn.
        let is_list = shape.sharp_parts(|operator| operator != Operator::Intersect).is_some();
        let is_candidate = !is_list && shape.leaves() <= FEW_SHAPES && is_dear(&shape) && !awaits_mesh(&shape);
        let has_bake = || shape.any(&|node| matches!(node.form, Form::Sculpted { .. }));
        if !is_candidate || self.tried.len() == MAX_SPARE_BAKES || has_bake() || animates_inside(&mut shape) {
            return shape;
        }
        let Some(voxel) = spare_voxel(&shape, scale).filter(|_| self.tried.insert(table.span.start)) else {
            return shape;
        };
        let how = Sculpting { voxel: Some(voxel), scale, room: self.room.spare, most_unpruned: MAX_BLENDED_SHAPES };
        let gains = |baked: &Sculpture| baked.stats.sharp_leaves * LEAVES_TO_SHARP <= baked.stats.leaves;
        match self.bake(table, shape.clone(), how) {
            Ok(known) if gains(&known.group.sculpture) => {
                self.room.spare -= known.group.sculpture.stats.room;
                self.keep(table, known)
            }
            Ok(known) => {
                self.baked.retain(|_, other| !Arc::ptr_eq(&other.group.sculpture, &known.group.sculpture));
                shape
            }
            Err(_) => shape,
        }
    }

    /// A group that has only been moved or turned is not baked again.
    fn bake(&mut self, table: &Table, shape: Shape, how: Sculpting) -> Result<Known, Unsculptable> {
        let hash = Cell::new(table.fingerprint(&["position", "rotation"]) ^ u64::from(how.scale.to_bits()));
        // The numbers of its materials are not in its text.
        shape.any(&|node| {
            hash.set(xxh3_64_with_seed(&node.material.0.to_le_bytes(), hash.get()));
            false
        });
        let mut known = match self.earlier.get(&hash.get()).filter(|it| it.group.sculpture.stats.room <= how.room) {
            Some(known) => known.clone(),
            None => self.bake_afresh(table, shape.clone(), how)?,
        };
        known.shape.placement = Placement { scale: known.shape.placement.scale, ..shape.placement };
        self.baked.insert(hash.get(), known.clone());
        Ok(known)
    }

    fn bake_afresh(&self, table: &Table, shape: Shape, how: Sculpting) -> Result<Known, Unsculptable> {
        let start = Instant::now();
        let shape = Progress::shown(|progress| {
            progress.begin(&self.document.source.path);
            shape.sculpted(how, &|share| progress.advance(share))
        })?;
        let Form::Sculpted { sculpture, fit } = &shape.form else { unreachable!("a bake gives a sculpture") };
        let group = SculptedGroup {
            line: self.document.text[..table.span.start].matches('\n').count() + 1,
            voxel: fit.least_scale * how.scale,
            bake_time: start.elapsed(),
            sculpture: sculpture.clone(),
        };
        Ok(Known { shape, group })
    }

    fn keep(&mut self, table: &Table, known: Known) -> Shape {
        self.known.entry(table.span.start).or_insert(known).shape.clone()
    }

    /// In the order of the text.
    pub fn groups(&self) -> Vec<SculptedGroup> {
        self.known.values().map(|known| known.group.clone()).collect()
    }
}
