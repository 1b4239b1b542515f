//! The `twist` modifier: each slice across Y is turned by an angle that grows evenly from one end to the other.
//!
//! At a radius `r`, a twist of `k` radians a unit shears space by `s = k r`. A unit gradient with the parts `a` along Y
//! and `b` round it gets the length `sqrt(1 + 2 s a b + s² b²)`, which is at most `s / 2 + sqrt(1 + s² / 4)`.

use std::f32::consts::TAU;

use super::angles::{SinCos, sin_cos};
use super::slope::{CREASE_MARGIN, Slope};
use super::warp::{Exactness, Straight, TooTight, Unwarped};
use super::{Hull, Primitive};
use crate::simd::{Float, Vector};

/// The most that the rim may move round for each unit along. Steps shorten in proportion.
const MAX_SHEAR: f32 = 10.0;

#[derive(Clone, Debug)]
pub struct Twist {
    straight: Straight,
    /// Radians for each unit along Y.
    rate: f32,
}

#[inline(always)]
fn slope_under(shear: Float) -> Float {
    shear * 0.5 + (shear.squared() * 0.25 + 1.0).sqrt()
}

impl Twist {
    pub fn new(straight: Straight, degrees: f32) -> Result<Self, TooTight> {
        let length = straight.bounds.size().y;
        let most_degrees = (MAX_SHEAR * length / straight.radius).to_degrees();
        if degrees.abs() > most_degrees {
            return Err(TooTight { most_degrees });
        }
        Ok(Self { straight, rate: degrees.to_radians() / length })
    }

    fn container(&self) -> Primitive {
        let Straight { bounds, radius, .. } = self.straight;
        Primitive::Cylinder { radius, bottom: bounds.min.y, top: bounds.max.y }
    }

    /// The field is never less than the distance to this.
    pub fn hull(&self) -> Hull {
        self.container().hull().grown(CREASE_MARGIN)
    }

    /// The most by which any length in the shape shrinks, as a factor.
    pub fn squeeze(&self) -> f32 {
        slope_under((self.rate.abs() * self.straight.radius).into()).lane(0)
    }

    /// How far [`Self::unwarp`] can move as `p` moves by `reach`.
    pub fn straight_reach(&self, p: Vector, reach: Float) -> Float {
        reach * slope_under((p.x.hypot(p.z) + reach) * self.rate.abs())
    }

    #[inline(always)]
    pub fn unwarp(&self, p: Vector) -> Unwarped {
        let (Straight { bounds, radius, exactness }, rate) = (self.straight, self.rate.abs());
        let SinCos { sin, cos } = sin_cos(p.y.clamp(bounds.min.y, bounds.max.y) * (self.rate / TAU));
        // A true distance has the same gradient all the way to the surface, so `r b` is at most the shape's own radius.
        // Between the ends of a prism, either `a` or `b` is 0 too.
        let slope = match exactness {
            Exactness::Prism => Slope::constant((1.0 + (rate * radius) * (rate * radius)).sqrt()),
            Exactness::Exact => Slope::constant(self.squeeze()),
            Exactness::Bound => Slope { here: slope_under(p.x.hypot(p.z) * rate), drift: rate, steepest: f32::MAX },
        };
        Unwarped {
            points: Vector::new(p.x * cos - p.z * sin, p.y, p.x * sin + p.z * cos),
            slope,
            floor: self.container().distance(p) - CREASE_MARGIN,
            ceiling: Float::INFINITY,
        }
    }
}
