//! The `bend` modifier: the Y axis becomes an arc that curves towards +X, and keeps its length and its place at the
//! origin. Beyond the shape's ends, space goes on straight.
//!
//! The arc has the radius `R`. At `r` from its centre, lengths along it are `r / R` of what they were, so on the inner
//! side the field steepens by `R / r`. It has no bound at the centre, and it jumps on the seam behind the centre, where
//! the spaces beyond the two ends meet. Near those the distance to the shape's bent box stands in for it.

use std::f64::consts::FRAC_PI_2;

use glam::{DVec2, Vec2};

use super::angles::angle_of;
use super::slope::{CREASE_MARGIN, Slope};
use super::warp::{Exactness, Straight, TooTight, Unwarped};
use super::{Hull, Primitive};
use crate::geometry::Aabb;
use crate::simd::{Float, Vector};

/// With more, the ends would be nearer to the seam than [`CLEARANCE`] allows.
pub const MAX_DEGREES: f32 = 340.0;
/// The shape may reach this share of the way from the arc to its centre.
const MAX_REACH: f32 = 0.9;
/// The shape's own field is read for at least this share of the way from its inner side to the centre.
const CLEARANCE: f32 = 0.15;
/// A ball that touches the centre or the seam is taken to a ball of this radius, which holds any shape.
const ANYWHERE: f32 = 1e7;

#[derive(Clone, Debug)]
pub struct Bend {
    straight: Straight,
    radius: f32,
    /// The middle of the arc, and the way from there to its centre.
    middle: Vec2,
    inward: Vec2,
    /// The cosine and sine of the angle from the middle to an end.
    to_end: Vec2,
    /// How far the ends are inward of the middle.
    rise: f32,
}

fn direction(radians: f64) -> DVec2 {
    DVec2::new(libm::cos(radians), libm::sin(radians))
}

/// Where the point that was `inward` along X goes, at an angle round an arc of this `radius`.
fn bent(radius: f64, inward: f32, radians: f64) -> Vec2 {
    let spoke = direction(radians) * (radius - f64::from(inward));
    DVec2::new(radius - spoke.x, spoke.y).as_vec2()
}

impl Bend {
    /// `degrees` is above 0, and at most [`MAX_DEGREES`].
    pub fn new(straight: Straight, degrees: f32) -> Result<Self, TooTight> {
        let (length, reach) = (straight.bounds.size().y, straight.bounds.max.x);
        let radius = length / degrees.to_radians();
        if reach > radius * MAX_REACH {
            return Err(TooTight { most_degrees: (length * MAX_REACH / reach).to_degrees() });
        }
        let [to_middle, to_end] = [straight.bounds.center().y, length * 0.5].map(|y| f64::from(y) / f64::from(radius));
        Ok(Self {
            straight,
            radius,
            middle: bent(radius.into(), 0.0, to_middle),
            inward: direction(-to_middle).as_vec2(),
            to_end: direction(to_end).as_vec2(),
            rise: bent(radius.into(), 0.0, to_end).x,
        })
    }

    fn inner_radius(&self) -> f32 {
        self.radius - self.straight.bounds.max.x
    }

    fn margin(&self) -> f32 {
        CREASE_MARGIN.min(self.inner_radius() * CLEARANCE * 0.5)
    }

    /// The field is never less than the distance to this.
    pub fn hull(&self) -> Hull {
        let (Aabb { min, max }, radius) = (self.straight.bounds, f64::from(self.radius));
        let [first, last] = [min.y, max.y].map(|y| f64::from(y) / radius);
        // An arc goes farthest along an axis at an end, or at a whole number of quarter turns.
        let quarters = (0..4).map(|step| (((first / FRAC_PI_2).ceil() + f64::from(step)) * FRAC_PI_2).min(last));
        let edges = |angle| [min, max].map(|corner| bent(radius, corner.x, angle).extend(corner.z));
        Hull::Box(Aabb::of_points(quarters.chain([first, last]).flat_map(edges)).grown(self.margin()))
    }

    /// The most by which any length in the shape shrinks, as a factor.
    pub fn squeeze(&self) -> f32 {
        (self.radius / self.inner_radius()).max(1.0)
    }

    /// The X and Y of `p` from the middle of the arc: towards its centre, and along it.
    #[inline(always)]
    fn about_middle(&self, p: Vector) -> [Float; 2] {
        let (dx, dy, inward) = (p.x - self.middle.x, p.y - self.middle.y, self.inward);
        [dx * inward.x + dy * inward.y, dy * inward.x - dx * inward.y]
    }

    /// How far [`Self::unwarp`] can move as `p` moves by `reach`. It does not hold for a prism.
    pub fn straight_reach(&self, p: Vector, reach: Float) -> Float {
        let [x, side] = self.about_middle(p);
        let (y, outward) = (side.abs(), self.radius - x);
        let from_center = outward.hypot(y);
        let is_clear = outward.lt(0.0).select(y, from_center).gt(reach);
        is_clear.select((reach * (self.radius / (from_center - reach)).max(1.0)).min(ANYWHERE), ANYWHERE)
    }

    #[inline(always)]
    pub fn unwarp(&self, p: Vector) -> Unwarped {
        let Self { straight: Straight { bounds, exactness, .. }, radius, to_end, rise, .. } = *self;
        // From the middle of the arc, with the half of it that the point is nearer to folded onto +Y.
        let [x, side] = self.about_middle(p);
        let (y, outward) = (side.abs(), radius - x);
        let from_center = outward.hypot(y);
        let past_end = y * to_end.x - outward * to_end.y;
        let is_past = past_end.gt(0.0);

        // This is `radius - from_center`, in a form that does not cancel to noise for a slight bend.
        let off_arc = (x * (outward + radius) - y.squared()) / (from_center + radius);
        let across = is_past.select(x * to_end.x - y * to_end.y + rise, off_arc);
        let place = |from_middle: Float| Vector::new(across, from_middle.copysign(side) + bounds.center().y, p.z);
        // Only its ends tell how far along a prism a point is, so the distance to them will do, and is not stretched.
        let by_ends = (past_end + bounds.size().y * 0.5).max(0.0);
        let floor = Primitive::Box(bounds).distance(place(by_ends)) - self.margin();
        if exactness == Exactness::Prism {
            return Unwarped { points: place(by_ends), slope: Slope::constant(1.0), floor, ceiling: Float::INFINITY };
        }

        let clearance = self.inner_radius() * CLEARANCE;
        let least = self.inner_radius() - clearance;
        let to_seam = outward.lt(0.0).select(y, from_center);
        Unwarped {
            points: place(is_past.select(by_ends, angle_of(outward, y) * radius)),
            slope: Slope {
                here: (radius / from_center.max(least)).max(1.0),
                drift: radius / (least * least),
                steepest: (radius / least).max(1.0),
            },
            floor,
            ceiling: (from_center - least).min(to_seam) + (clearance - self.margin()),
        }
    }
}
