//! The `rough` modifier: seeded, rocky noise on a surface.

use glam::{Mat3, Vec3};

use super::noise::{FACETED_SLOPE, faceted};
use crate::simd::{Float, Vector};

struct Octave {
    /// Its part of the amplitude.
    share: f32,
    /// Cells of the noise's lattice to a wavelength.
    cells: f32,
}

const OCTAVES: [Octave; 3] =
    [Octave { share: 0.66, cells: 2.0 }, Octave { share: 0.25, cells: 4.3 }, Octave { share: 0.09, cells: 9.1 }];
/// The turn from each octave to the next, so that no lattice lines up with another or with a box's faces.
const TURN: Mat3 = Mat3::from_cols(
    Vec3::new(3.0 / 7.0, 6.0 / 7.0, 2.0 / 7.0),
    Vec3::new(-6.0 / 7.0, 2.0 / 7.0, 3.0 / 7.0),
    Vec3::new(2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0),
);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Roughness {
    /// The farthest that the surface moves, in or out.
    pub amplitude: f32,
    /// From one of the largest lumps to the next.
    pub wavelength: f32,
    pub seed: u32,
}

impl Roughness {
    /// The size below which the noise has no detail: half of its smallest cell.
    pub fn finest_detail(&self) -> f32 {
        self.wavelength / OCTAVES[OCTAVES.len() - 1].cells * 0.5
    }

    /// Roughens a world `distance`. The points `p` are in the shape's own units, each of which is `unit` in the world.
    ///
    /// Each octave divides the field by the slope that it adds, but only within a few of its own heights of the surface.
    /// So the fine octaves, which are as steep as the coarse one, shorten only the last steps.
    #[inline(never)]
    pub fn apply(&self, mut distance: Float, p: &Vector, unit: f32) -> Float {
        let (mut p, mut divided_by) = (*p, 1.0);
        for (index, Octave { share, cells }) in (0_u32..).zip(OCTAVES) {
            let (height, frequency) = (self.amplitude * share / divided_by, cells / self.wavelength);
            let slope = 1.0 + height * frequency * FACETED_SLOPE;
            let (height, shrink) = (height * unit, 1.0 / slope);
            let far = distance - height;
            p = p.transformed(&TURN);
            distance = if far.ge((distance + height) * shrink).all() {
                far
            } else {
                ((distance + faceted(p * frequency, self.seed ^ index.reverse_bits()) * height) * shrink).max(far)
            };
            divided_by *= slope;
        }
        distance
    }
}
