//! A baked sculpture, and what can be asked of it. Points and distances are in its voxels.

use glam::{Mat3, Vec3};

use super::formula::{Formula, Paint, Piece};
use super::leaves::{Leaves, PaintSamples, Painting, alike};
use super::sizing::Lattice;
use crate::geometry::{Aabb, Frame};
use crate::sdf::volume::CELLS;
use crate::sdf::{Lookup, MaterialId, MaterialMix, STENCIL, Volume, stencil};
use crate::simd::{Float, Int, Mask, Vector, gather, packets};

/// In a sharp leaf the list gives the field where the bricks read less than the first of these, and has faded into
/// them by the second. Bricks are never as much as a voxel too high, so no surface is missed.
pub(super) const EXACT_BAND: [f32; 2] = [0.9, 1.3];

/// Counts that say how a bake came out.
#[derive(Clone, Copy, Debug, Default)]
pub struct BakeStats {
    /// Primitives and volumes.
    pub parts: u32,
    /// Bricks of the finest level that the surface is near.
    pub leaves: usize,
    pub sharp_leaves: usize,
    /// Those that have a short list, and the parts in all of those lists.
    pub listed_leaves: usize,
    pub listed_parts: usize,
    /// What it takes of a level's limit, in bricks.
    pub room: usize,
}

pub struct Sculpted<P> {
    pub volume: Volume,
    /// The box that the surface stays within. With endless parts it is larger than the volume.
    pub bounds: Aabb,
    /// The size below which the surface has no holes or detail.
    pub detail: f32,
    pub stats: BakeStats,
    pub(super) formula: Formula<P>,
    pub(super) lattice: Lattice,
    pub(super) leaves: Leaves,
    /// The bricks of sharp leaves are numbered from 0 up to this.
    pub(super) sharp_bricks: u32,
    /// The list that holds outside the volume. It is empty unless there are endless parts.
    pub(super) endless: Vec<u32>,
    /// The material of each paint, and each of those once.
    pub(super) paint_materials: Vec<u32>,
    pub(super) materials: Vec<MaterialId>,
    pub(super) has_colors: bool,
}

impl<P> std::fmt::Debug for Sculpted<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Sculpture({} parts, {} bricks)", self.stats.parts, self.volume.brick_count())
    }
}

impl<P: Piece> Sculpted<P> {
    /// Places its voxels in the space of its parts.
    pub fn fit(&self) -> Frame {
        Frame::new(self.lattice.origin, Mat3::IDENTITY, Vec3::splat(self.lattice.voxel))
    }

    /// The inverse of [`Self::fit`].
    pub fn unfit(&self) -> Frame {
        let Lattice { origin, voxel, .. } = self.lattice;
        Frame::new(-origin / voxel, Mat3::IDENTITY, Vec3::splat(1.0 / voxel))
    }

    pub fn bytes(&self) -> usize {
        let Formula { steps, placed, pieces, .. } = &self.formula;
        let parts = size_of_val(steps.as_slice()) + size_of_val(placed.as_slice()) + size_of_val(pieces.as_slice());
        self.volume.bytes() + self.leaves.bytes() + parts
    }

    /// All that its surface can show.
    pub fn materials(&self) -> &[MaterialId] {
        &self.materials
    }

    /// Whether any part shows the colours that are baked into a mesh.
    pub fn has_colors(&self) -> bool {
        self.has_colors
    }

    /// Whether it goes on outside its volume, where only [`Self::finish`] knows the field.
    #[inline(always)]
    pub fn is_endless(&self) -> bool {
        !self.endless.is_empty()
    }

    #[inline(always)]
    pub fn distances<const N: usize>(&self, p: &[Vector; N]) -> [Float; N] {
        let lookups = self.volume.lookups(p);
        packets!(N, |i| self.finish(&lookups[i]))
    }

    /// The field where a lookup in the volume was begun: the bricks, but for the formula at the surface of sharp leaves.
    #[inline(always)]
    pub fn finish(&self, lookup: &Lookup) -> Float {
        let baked = self.volume.finish(lookup);
        let sharp = self.is_sharp(lookup) & baked.abs().lt(EXACT_BAND[1]);
        if sharp.none() && !self.is_endless() { baked } else { self.corrected(lookup.points(), baked, sharp) }
    }

    /// The lanes of a lookup that are in a leaf with an edge, or with something thin.
    #[inline(always)]
    pub fn is_sharp(&self, lookup: &Lookup) -> Mask {
        lookup.has_brick_before(self.sharp_bricks)
    }

    /// The same for points.
    #[inline(always)]
    pub fn is_sharp_at(&self, p: &Vector) -> Mask {
        self.is_sharp(&self.volume.lookups(&[*p])[0])
    }

    #[inline(always)]
    fn listed<const N: usize>(&self, list: &[u32], in_units: &[Vector; N]) -> [Float; N] {
        let distances = self.formula.distances(list, in_units);
        packets!(N, |i| distances[i] * (1.0 / self.lattice.voxel))
    }

    #[inline(never)]
    fn corrected(&self, p: &Vector, baked: Float, sharp: Mask) -> Float {
        let (in_units, outside, mut field) = ([self.lattice.in_units(*p)], self.volume.is_outside(p), baked);
        if sharp.any() {
            let fade = ((baked.abs() - EXACT_BAND[0]) * (1.0 / (EXACT_BAND[1] - EXACT_BAND[0]))).saturate();
            for (record, lanes) in self.leaves.records(self.volume.blocks(*p), sharp & !outside) {
                field = lanes.select(self.listed(self.leaves.list(record), &in_units)[0].lerp(baked, fade), field);
            }
        }
        if self.is_endless() && outside.any() {
            // Out here the volume gives a bound on the distance to all that is in it.
            field = outside.select(self.listed(&self.endless, &in_units)[0].clamp(-baked, baked), field);
        }
        field
    }

    /// The formula on a [`stencil`] round `lanes` of the `anchors`, from the list of each one's leaf, and the lanes that it
    /// was found for: those whose list has no more than their `longest` words.
    ///
    /// A list is exact for points that are within half a voxel of its leaf, and a voxel and a half of the surface.
    #[inline(always)]
    pub fn surface_stencil(&self, anchors: &Vector, lanes: Mask, step: Float, longest: Float) -> ([Float; 4], Mask) {
        let (centers, step_in_units) = (self.lattice.in_units(*anchors), step * self.lattice.voxel);
        let (mut distances, mut found) = ([Float::ZERO; 4], Mask::NONE);
        for (record, lanes) in
            self.leaves.records(self.volume.blocks(*anchors), lanes & !self.volume.is_outside(anchors))
        {
            let list = self.leaves.list(record);
            let lanes = lanes & longest.ge(list.len() as f32);
            let own = match lanes.bits().count_ones() {
                count if count == 0 || list.is_empty() => continue,
                1 | 2 => self.packed_stencils::<1>(list, &centers, step_in_units, lanes),
                3 | 4 => self.packed_stencils::<2>(list, &centers, step_in_units, lanes),
                _ => self.listed(list, &stencil(centers, step_in_units)),
            };
            (distances, found) = (packets!(4, |i| lanes.select(own[i], distances[i])), found | lanes);
        }
        (distances, found)
    }

    /// Few of a packet's rays share a list, so their stencils are evaluated two to a packet.
    #[inline(always)]
    fn packed_stencils<const N: usize>(&self, list: &[u32], centers: &Vector, step: Float, lanes: Mask) -> [Float; 4] {
        let mut each = lanes.lanes();
        let pairs = packets!(N, |_i| [each.next().unwrap_or(0) as i32, each.next().map_or(-1, |lane| lane as i32)]);
        let points = packets!(N, |i| {
            let from = Int::splat(pairs[i][0]).replace(Float::RAMP.ge(4.0), pairs[i][1] & 7).unsigned();
            centers.map(|along| along.shuffle(from)) + Vector::from_fn(|lane| STENCIL[lane % 4]) * step.shuffle(from)
        });
        let mut distances = [Float::ZERO; 4];
        for ([first, second], found) in pairs.into_iter().zip(self.listed(list, &points)).rev() {
            let is_second = Float::RAMP.eq(second as f32);
            let (own, start) = (is_second | Float::RAMP.eq(first as f32), Int::splat(0).replace(is_second, 4));
            distances = packets!(4, |i| own.select(found.shuffle((start + i as i32).unsigned()), distances[i]));
        }
        distances
    }

    /// As numbers of paints.
    fn paint_mix(&self, p: &Vector, lanes: Mask) -> MaterialMix {
        let mut mix = MaterialMix::pure(Int::splat(0));
        let listed = |list| self.formula.mix(list, &self.lattice.in_units(*p), self.lattice.voxel);
        let mut take = |lanes: Mask, own: MaterialMix| {
            mix.first = mix.first.replace(lanes, own.first);
            mix.second = mix.second.replace(lanes, own.second);
            mix.share = lanes.select(own.share, mix.share);
        };
        let beyond = if self.is_endless() { lanes & self.volume.is_outside(p) } else { Mask::NONE };
        if beyond.any() {
            take(beyond, listed(&self.endless));
        }
        for (record, lanes) in self.leaves.records(self.volume.blocks(*p), lanes & !beyond) {
            let own = match self.leaves.painting(record) {
                Painting::Pure(paint) => MaterialMix::pure(Int::splat(paint.into())),
                Painting::Listed(list) => listed(list),
                Painting::Sampled(words) => PaintSamples::mix(words, self.volume.in_block(*p) * CELLS as f32, lanes),
            };
            take(lanes, own);
        }
        mix
    }

    /// The materials at `lanes` of points on the surface.
    #[inline(always)]
    pub fn material_mix(&self, p: &Vector, lanes: Mask) -> MaterialMix {
        if let [only] = self.materials[..] {
            return MaterialMix::pure(Int::splat(only.0.into()));
        }
        let MaterialMix { first, second, share } = self.paint_mix(p, lanes);
        MaterialMix {
            first: gather(&self.paint_materials, first),
            second: gather(&self.paint_materials, second),
            share,
        }
    }

    /// The pieces whose baked colours show at points on the surface, each with the lanes where they do.
    pub fn colored_pieces(&self, p: &Vector) -> impl Iterator<Item = (&P, Mask)> {
        let paints = if self.has_colors { self.paint_mix(p, Mask::ALL).first } else { Int::splat(0) };
        alike(paints, Mask::ALL).filter_map(|(paint, lanes)| {
            let Paint { colors, .. } = self.formula.paints.get(paint)?;
            Some((&self.formula.pieces[(*colors)? as usize], lanes))
        })
    }
}
