//! Decides which of a level's groups are baked into sculptures, and keeps them within the level's limit.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::diagnostic::{Document, Problem};
use super::table::Table;
use crate::mesh::Progress;
use crate::sdf::volume::BRICK_BYTES;
use crate::sdf::{Form, Operator, Placement, Sculpting, Sculpture, Shape, TooFine, Unsculptable};

/// Every shape of a blend that is not baked is evaluated at every step of every ray that comes near it.
pub const MAX_BLENDED_SHAPES: u32 = 256;
/// A formula of this many shapes is as cheap as a lookup.
const FEW_SHAPES: u32 = 8;
const MAX_MEGABYTES: usize = 400;
const VOXELS: std::ops::RangeInclusive<f32> = 1e-3..=1e4;

/// A group that has been baked.
#[derive(Clone, Debug)]
pub struct SculptedGroup {
    /// Where it starts in the level's text.
    pub line: usize,
    /// In metres.
    pub voxel: f32,
    pub bake_time: Duration,
    pub sculpture: Arc<Sculpture>,
}

struct Known {
    shape: Shape,
    group: SculptedGroup,
}

pub struct Sculptures<'a> {
    document: &'a Document<'a>,
    /// By where their tables start, so that a second reading of the text bakes nothing twice.
    known: BTreeMap<usize, Known>,
    /// In bricks.
    room: usize,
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
    pub fn new(document: &'a Document<'a>) -> Self {
        Self { document, known: BTreeMap::new(), room: MAX_MEGABYTES * 1_000_000 / BRICK_BYTES, finest_voxel: None }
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
        } else if shape.any(&|node| matches!(&node.form, Form::Group(parts) if parts.is_empty())) {
            // That stands for a mesh which is not baked yet, so the text will be read again. Until then the group is as empty.
            return Ok(Some(Shape::new(Form::Group(Vec::new()), shape.placement, shape.material)));
        }

        let voxel = own.or(finest);
        let may_stay_formula = voxel.is_none() && shape.leaves() <= MAX_BLENDED_SHAPES;
        let (how, start) =
            (Sculpting { voxel, scale, room: self.room, most_unpruned: MAX_BLENDED_SHAPES }, Instant::now());
        let baked = Progress::shown(|progress| {
            progress.begin(&self.document.source.path);
            shape.sculpted(how, &|share| progress.advance(share))
        });
        let shape = match baked {
            Ok(shape) => shape,
            Err(Unsculptable::TooFine(_)) if may_stay_formula => return Ok(None),
            Err(Unsculptable::TooFine(fault)) => return Err(too_fine(table, voxel, fault)),
            Err(Unsculptable::TooManyUnpruned | Unsculptable::Endless) => return Ok(None),
        };
        if let Form::Sculpted { sculpture, fit } = &shape.form {
            self.room -= sculpture.census.room;
            let group = SculptedGroup {
                line: self.document.text[..table.span.start].matches('\n').count() + 1,
                voxel: fit.least_scale * scale,
                bake_time: start.elapsed(),
                sculpture: sculpture.clone(),
            };
            self.known.insert(table.span.start, Known { shape: shape.clone(), group });
        }
        Ok(Some(shape))
    }

    /// In the order of the text.
    pub fn into_groups(self) -> Vec<SculptedGroup> {
        self.known.into_values().map(|known| known.group).collect()
    }
}
