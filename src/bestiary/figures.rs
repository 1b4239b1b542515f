//! The body of each kind of enemy, in its own space facing -Z. Shots are tested against the very shape that is drawn.

use std::f32::consts::FRAC_PI_2;

use glam::Vec3;
use libm::{cosf, sincosf, sinf};

use super::parts::{ball, blended, limb};
use crate::sdf::{MaterialId, Shape};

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
    pub skin: MaterialId,
}

pub struct Figure {
    pub body: Shape,
    pub eye: Vec3,
    pub eye_radius: f32,
}

/// A body of balls and limbs that blend together, and run into a puddle as it melts.
struct BodyBuilder<'a> {
    posture: &'a Posture,
    bob: f32,
    shapes: Vec<Shape>,
}

impl<'a> BodyBuilder<'a> {
    fn new(posture: &'a Posture, bob: f32) -> Self {
        Self { posture, bob, shapes: Vec::with_capacity(8) }
    }

    fn place(&self, [x, y, z]: [f32; 3]) -> Vec3 {
        // A hit rocks it back on its heels.
        let rocking = self.posture.flinch * 0.16 * (y + self.posture.height);
        let (point, melt) = (Vec3::new(x, y + self.bob, z + rocking), self.posture.melt);
        let (fallen, drained) = ((melt * 1.8).min(1.0), (melt - 0.35).max(0.0) * 0.75);
        point.lerp((point * 1.7).with_y(-self.posture.height - 0.15 - drained), fallen * fallen * (3.0 - 2.0 * fallen))
    }

    fn thinning(&self) -> f32 {
        let squared = self.posture.melt * self.posture.melt;
        1.0 - squared * squared
    }

    fn ball(&mut self, center: [f32; 3], radius: f32) {
        self.shapes.push(ball(self.place(center), radius * self.thinning(), self.posture.skin));
    }

    fn limb(&mut self, from: [f32; 3], to: [f32; 3], radius: f32) {
        self.shapes.push(limb(self.place(from), self.place(to), radius * self.thinning(), self.posture.skin));
    }

    /// A leg that swings with the stride. `side` is 1 or -1.
    fn leg(&mut self, hip: [f32; 3], side: f32, radius: f32) {
        let Posture { stride, pace, height, .. } = *self.posture;
        let (swing, lift) = sincosf(stride * 4.0 + side * FRAC_PI_2);
        self.limb(
            hip,
            [hip[0] * 1.33, radius + 0.02 - height + lift.max(0.0) * 0.18 * pace, hip[2] - swing * 0.36 * pace],
            radius,
        );
    }

    fn with_eye(self, eye: [f32; 3], eye_radius: f32) -> Figure {
        let (eye, blend) = (self.place(eye), (0.2 + 0.5 * self.posture.melt) * self.thinning());
        Figure { body: blended(self.shapes, blend, self.posture.skin), eye, eye_radius }
    }
}

pub fn drifter(posture @ &Posture { time, stride, pace, charge, .. }: &Posture) -> Figure {
    let mut builder = BodyBuilder::new(posture, 0.06 * sinf(time * 2.5 + stride));
    builder.ball([0.0, 0.05, 0.0], 0.43 + 0.05 * charge);
    for arm in [0.0, 1.0, 2.0, 3.0] {
        let (sin, cos) = sincosf((arm + 0.5) * FRAC_PI_2);
        let spread = 0.42 + 0.2 * sinf(time * 4.0 + arm * 1.3 + stride) + 0.25 * charge;
        builder.limb(
            [sin * 0.22, -0.25, cos * 0.22],
            [sin * spread, spread * 0.5 - 1.02, cos * spread + 0.2 * pace],
            0.07,
        );
    }
    builder.with_eye([0.0, 0.07, -0.28], 0.23)
}

pub fn stomper(posture @ &Posture { time, stride, pace, charge, .. }: &Posture) -> Figure {
    let mut builder = BodyBuilder::new(posture, 0.05 * pace * cosf(stride * 8.0) + 0.02 * sinf(time * 2.0));
    builder.ball([0.0, 0.1, 0.0], 0.5 + 0.04 * charge);
    for side in [-1.0, 1.0] {
        let swing = sinf(stride * 4.0 + side * FRAC_PI_2);
        builder.leg([side * 0.24, -0.3, 0.05], side, 0.16);
        builder.limb(
            [side * 0.55, 0.25, 0.0],
            [side * 0.78, charge * 0.7 - 0.45, swing * 0.25 * pace - 0.15 - charge * 0.3],
            0.15,
        );
        builder.limb([side * 0.22, 0.5, 0.0], [side * 0.42, 0.85, -0.1], 0.045);
    }
    builder.with_eye([0.0, 0.17, -0.36], 0.23)
}

pub fn sentry(posture @ &Posture { time, charge, .. }: &Posture) -> Figure {
    let mut builder = BodyBuilder::new(posture, 0.02 * sinf(time * 3.0));
    builder.limb([0.0, -0.15, 0.0], [0.0, 0.25, 0.0], 0.3 + 0.03 * charge);
    [-1.0, 1.0].into_iter().for_each(|side| builder.leg([side * 0.18, -0.35, 0.0], side, 0.08));
    builder.with_eye([0.0, 0.27, -0.2], 0.17)
}

pub fn rusher(posture @ &Posture { time, stride, pace, .. }: &Posture) -> Figure {
    let mut builder = BodyBuilder::new(posture, 0.06 * pace * cosf(stride * 4.0));
    builder.limb([0.0, 0.1, -0.25], [0.0, 0.0, 0.3], 0.33);
    builder.limb([0.0, 0.15, 0.5], [0.2 * sinf(time * 9.0), 0.5, 0.9], 0.05);
    for side in [-1.0, 1.0] {
        builder.leg([side * 0.25, -0.15, -0.3], side, 0.07);
        builder.leg([side * 0.25, -0.15, 0.3], -side, 0.07);
    }
    builder.with_eye([0.0, 0.15, -0.47], 0.17)
}

/// Two lobes that strain apart.
pub fn splitter(posture @ &Posture { time, stride, charge, .. }: &Posture) -> Figure {
    let (mut builder, strain) =
        (BodyBuilder::new(posture, 0.0), 0.38 + 0.1 * sinf(time * 3.0 + stride) + 0.15 * charge);
    for side in [-1.0, 1.0] {
        builder.ball([side * strain, -0.25 + side * 0.06 * sinf(stride * 5.0), 0.0], 0.55);
    }
    builder.ball([0.0, 0.3, 0.0], 0.36);
    builder.with_eye([0.0, 0.3, -0.25], 0.21)
}

pub fn splinter(posture @ &Posture { stride, pace, .. }: &Posture) -> Figure {
    let mut builder = BodyBuilder::new(posture, 0.2 * pace * sinf(stride * 3.0).abs());
    builder.ball([0.0, -0.08, 0.0], 0.42);
    builder.ball([0.0, 0.28, 0.1], 0.16);
    builder.with_eye([0.0, 0.03, -0.3], 0.16)
}

/// The boulder round its heart. It is one ball, so that the holes that are blown in it are drawn in closed form.
pub fn warden(&Posture { melt, skin, .. }: &Posture) -> Figure {
    Figure {
        body: ball(Vec3::ZERO, 2.6 * (1.0 - melt * melt), skin),
        eye: Vec3::new(0.0, 1.7, -1.85),
        eye_radius: 0.45,
    }
}
