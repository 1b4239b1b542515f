//! What rays have hit, and the points on those surfaces that are then lit.

use super::list::{Candidate, TIE};
use crate::scene::Paint;
use crate::sdf::MaterialId;
use crate::simd::{Float, Int, Mask, Vector};

/// Nothing is drawn nearer than this, in metres; from inside a solid, this is where it is hit.
pub const NEAREST: f32 = 1e-3;

/// Enough for a level's materials and the scorched twin of each.
const MATERIAL_BITS: u32 = 12;
pub const MATERIAL_MASK: i32 = (1 << MATERIAL_BITS) - 1;

#[inline(always)]
pub fn material_of(paint_key: i32) -> MaterialId {
    MaterialId((paint_key & MATERIAL_MASK) as u16)
}

/// The [`Hits::paint_key`] of triangles that show the materials of their own file.
pub const OWN_MATERIALS: i32 = 1 << 30;
/// Such a key with this bit holds a pixel's gloss and metal too, in a byte each above the material.
const COATED: i32 = 1 << 29;

#[inline(always)]
pub fn coated_key(gloss: Float, metal: Float) -> Int {
    let byte = |share: Float| (share.saturate() * 255.0).to_int();
    (byte(gloss) | byte(metal) << 8) << MATERIAL_BITS | (OWN_MATERIALS | COATED)
}

/// What [`coated_key`] has put in keys. It is of use only where they are `coated`.
pub struct Coats {
    pub coated: Mask,
    pub gloss: Float,
    pub metal: Float,
}

impl Coats {
    #[inline(always)]
    pub fn of(keys: Int) -> Self {
        let share = |shift: u32| (keys >> (MATERIAL_BITS + shift) & 255).to_float() * (1.0 / 255.0);
        Self { coated: !keys.lt(OWN_MATERIALS | COATED), gloss: share(0), metal: share(8) }
    }

    /// Those that are smooth enough to be worth a reflection.
    #[inline(always)]
    pub fn mirror(&self) -> Mask {
        self.coated & (self.gloss.gt(0.72) | self.metal.gt(0.3) & self.gloss.gt(0.45))
    }
}

/// What a [`Hits::paint_key`] holds above the material.
#[inline(always)]
pub fn owner_bits(candidate: &Candidate) -> i32 {
    if candidate.solid.paint == Paint::World { 0 } else { (candidate.id + 1) << MATERIAL_BITS }
}

/// What eight rays hit.
#[derive(Clone, Copy)]
pub struct Hits {
    /// Infinity for the sky.
    pub depth: Float,
    pub normal: Vector,
    /// -1 for the sky.
    pub solid: Int,
    /// Equal for pixels that can be coloured together: a material, and above it the solid if its colours are its own.
    pub paint_key: Int,
    pub steps: Float,
}

impl Default for Hits {
    #[inline(always)]
    fn default() -> Self {
        Self::SKY
    }
}

impl Hits {
    pub const SKY: Self = Self {
        depth: Float::INFINITY,
        normal: Vector::ZERO,
        solid: Int::splat(-1),
        paint_key: Int::splat(-1),
        steps: Float::ZERO,
    };

    #[inline(always)]
    pub fn is_surface(&self) -> Mask {
        self.depth.lt(f32::INFINITY)
    }

    /// The depth that a hit on `candidate` has to beat. Of coplanar faces, the later object's shows.
    #[inline(always)]
    pub fn depth_to_beat(&self, candidate: &Candidate) -> Float {
        self.depth * self.solid.lt(candidate.id).select(1.0 + TIE, 1.0 - TIE)
    }

    #[inline(always)]
    pub fn record(&mut self, hit: Mask, depth: Float, normal: Vector, candidate: &Candidate, material: Int) {
        self.depth = hit.select(depth, self.depth);
        self.normal = self.normal.replace(hit, normal);
        self.solid = self.solid.replace(hit, candidate.id);
        self.paint_key = self.paint_key.replace(hit, material | owner_bits(candidate));
    }
}

/// Eight points on surfaces.
#[derive(Clone, Copy, Default)]
pub struct ShadingPoints {
    pub point: Vector,
    pub normal: Vector,
    pub solid: Int,
    /// How far above the surface shadow rays have to start, to be clear of the error in its field. In metres.
    pub lift: Float,
    pub active: Mask,
}

impl AsRef<Self> for ShadingPoints {
    #[inline(always)]
    fn as_ref(&self) -> &Self {
        self
    }
}
