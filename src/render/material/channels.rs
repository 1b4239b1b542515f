//! The material at each pixel of a block.

use crate::render::view::tile::{BLOCK, Rows};
use crate::scene::Material;
use crate::simd::{Float, Vector};

/// Something that most blocks do without. It is zero wherever it has not been written.
#[derive(Clone, Copy, Default)]
pub struct Channel<T> {
    is_used: bool,
    rows: Rows<T>,
}

impl<T: Copy + Default> Channel<T> {
    #[inline(always)]
    pub fn get(&self) -> Option<&Rows<T>> {
        self.is_used.then_some(&self.rows)
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> T {
        self.get().map_or_else(T::default, |rows| rows[y])
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut T {
        if !std::mem::replace(&mut self.is_used, true) {
            self.rows = Rows::default();
        }
        &mut self.rows[y]
    }
}

#[derive(Clone, Copy, Default)]
pub struct Materials {
    /// One bit for each pixel that is worth a reflection.
    pub mirrors: u64,
    /// As its root.
    pub albedo: Rows<Vector>,
    pub gloss: Rows<Float>,
    pub metal: Channel<Float>,
    /// Light given off, as a multiple of the albedo and as a colour of its own.
    pub glow: Channel<Float>,
    pub emission: Channel<Vector>,
    /// What normal maps add to the normals.
    pub tilt: Channel<Vector>,
    /// In a transparent layer: the share of its own light that shows, and the share of what is behind it.
    pub opacity: Rows<Float>,
    pub transmittance: Rows<Vector>,
}

impl Materials {
    /// Leaves nothing but a colour and this `gloss`.
    #[inline(always)]
    pub fn make_plain(&mut self, gloss: f32) {
        (self.mirrors, self.gloss) = (0, [gloss.into(); BLOCK]);
        (self.metal.is_used, self.glow.is_used) = (false, false);
        (self.emission.is_used, self.tilt.is_used) = (false, false);
    }

    /// Gives each pixel of a row a share of a material's metal and glow.
    #[inline(always)]
    pub fn add_finish(&mut self, y: usize, material: &Material, shares: Float) {
        if material.metal > 0.0 {
            *self.metal.row_mut(y) += shares * material.metal;
        }
        if material.glow > 0.0 {
            *self.glow.row_mut(y) += shares * material.glow;
        }
    }

    /// Keeps only `shares` of a row's metal and glow.
    pub fn fade_finish(&mut self, y: usize, shares: Float) {
        self.metal.rows[y] = self.metal.rows[y] * shares;
        self.glow.rows[y] = self.glow.rows[y] * shares;
        self.emission.rows[y] = self.emission.rows[y] * shares;
    }

    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        !(self.metal.is_used | self.glow.is_used | self.emission.is_used | self.tilt.is_used)
    }
}
