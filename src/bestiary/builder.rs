//! What a figure is made from: soft flesh that blends together, and hard trim that does not.

use std::f32::consts::FRAC_PI_2;

use glam::Vec3;
use libm::sincosf;

use super::parts::{ball, blended, block, limb, oval, rod, spike, turned};
use crate::sdf::{MaterialId, Shape};

#[derive(Clone, Copy, Default)]
pub struct Paints {
    pub skin: MaterialId,
    pub armour: MaterialId,
    pub bone: MaterialId,
}

/// How an enemy holds itself.
pub struct Posture {
    pub time: f32,
    /// Metres moved.
    pub stride: f32,
    /// These run from 0 to 1: still to full speed, at ease to firing, unhurt to just hit, and whole to gone.
    pub pace: f32,
    pub charge: f32,
    pub flinch: f32,
    pub melt: f32,
    /// How far its middle is above the ground.
    pub height: f32,
    pub paints: Paints,
}

pub struct Figure {
    /// Each is a solid of its own.
    pub shapes: Vec<Shape>,
    pub eye: Vec3,
    pub eye_radius: f32,
}

/// As the figure melts, all that is added runs down into a puddle.
pub struct Builder<'a> {
    posture: &'a Posture,
    bob: f32,
    flesh: Vec<Shape>,
    trim: Vec<Shape>,
}

impl<'a> Builder<'a> {
    pub fn new(posture: &'a Posture, bob: f32) -> Self {
        Self { posture, bob, flesh: Vec::with_capacity(8), trim: Vec::with_capacity(8) }
    }

    fn place(&self, [x, y, z]: [f32; 3]) -> Vec3 {
        let Posture { flinch, melt, height, .. } = *self.posture;
        // A hit rocks it back on its heels.
        let point = Vec3::new(x, y + self.bob, z + flinch * 0.16 * (y + height).min(2.0));
        let (fallen, drained) = ((melt * 1.8).min(1.0), (melt - 0.35).max(0.0) * 0.75);
        point.lerp((point * 1.7).with_y(-height - 0.15 - drained), fallen * fallen * (3.0 - 2.0 * fallen))
    }

    fn thinning(&self) -> f32 {
        let squared = self.posture.melt * self.posture.melt;
        1.0 - squared * squared
    }

    pub fn ball(&mut self, center: [f32; 3], radius: f32) {
        self.flesh.push(ball(self.place(center), radius * self.thinning(), self.posture.paints.skin));
    }

    pub fn limb(&mut self, from: [f32; 3], to: [f32; 3], radius: f32) {
        self.flesh.push(limb(self.place(from), self.place(to), radius * self.thinning(), self.posture.paints.skin));
    }

    /// A leg that swings with the stride. `side` is 1 or -1. Returns where its foot is.
    pub fn leg(&mut self, hip: [f32; 3], side: f32, radius: f32) -> [f32; 3] {
        let Posture { stride, pace, height, .. } = *self.posture;
        let (swing, lift) = sincosf(stride * 4.0 + side * FRAC_PI_2);
        let foot = [hip[0] * 1.33, radius + 0.02 - height + lift.max(0.0) * 0.18 * pace, hip[2] - swing * 0.36 * pace];
        self.limb(hip, foot, radius);
        foot
    }

    /// A horn, a claw or a tooth.
    pub fn spike(&mut self, base: [f32; 3], tip: [f32; 3], radius: f32, paint: MaterialId) {
        self.trim.push(spike(self.place(base), self.place(tip), radius * self.thinning(), paint));
    }

    pub fn barrel(&mut self, from: [f32; 3], to: [f32; 3], radius: f32) {
        self.trim.push(rod(self.place(from), self.place(to), radius * self.thinning(), self.posture.paints.armour));
    }

    /// An oval, turned by so many `degrees`.
    pub fn plate(&mut self, center: [f32; 3], radii: [f32; 3], degrees: [f32; 3], paint: MaterialId) {
        self.trim.push(turned(oval(self.place(center), Vec3::from(radii) * self.thinning(), paint), degrees.into()));
    }

    /// A box, likewise.
    pub fn slab(&mut self, center: [f32; 3], size: [f32; 3], degrees: [f32; 3], paint: MaterialId) {
        let size = Vec3::from(size) * self.thinning().max(f32::EPSILON);
        self.trim.push(turned(block(self.place(center), size, paint), degrees.into()));
    }

    pub fn with_eye(mut self, eye: [f32; 3], eye_radius: f32) -> Figure {
        let (eye, blend) = (self.place(eye), (0.2 + 0.5 * self.posture.melt) * self.thinning());
        if !self.flesh.is_empty() {
            self.trim.insert(0, blended(self.flesh, blend, self.posture.paints.skin));
        }
        Figure { shapes: self.trim, eye, eye_radius }
    }
}
