//! Convex containers with closed-form ray and cone tests.
//!
//! Tracing a shape starts where the ray enters its hull. Boxes, cylinders, cones, spheres and ellipsoids are their
//! own hulls, so for them that start is already the hit.

use glam::{Vec3, Vec3Swizzles};

use crate::geometry::{Aabb, Frame, Span};
use crate::simd::{Float, Vector};

#[derive(Clone, Copy, Debug, Default)]
pub struct Rays {
    pub origin: Vector,
    pub direction: Vector,
}

impl Rays {
    #[inline(always)]
    pub fn at(&self, t: Float) -> Vector {
        self.origin + self.direction * t
    }

    /// The same rays in a shape's own space; `t` keeps its meaning.
    #[inline(always)]
    pub fn local(&self, frame: &Frame) -> Self {
        Self { origin: frame.local_points(self.origin), direction: frame.local_directions(self.direction) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hull {
    Box(Aabb),
    /// Round about Y, with a radius of `radius - taper * y`.
    Column {
        radius: f32,
        taper: f32,
        bottom: f32,
        top: f32,
    },
    /// An ellipsoid, by the reciprocals of its radii.
    Ball {
        shrink: Vec3,
    },
}

#[inline(always)]
fn slab(origin: Float, direction: Float, low: f32, high: f32) -> Span {
    let rate = 1.0 / (direction + 1e-20);
    let (a, b) = ((low - origin) * rate, (high - origin) * rate);
    Span::new(a.min(b), a.max(b))
}

/// Where `|o + t d| <= radius + t * growth`. A miss gives a short backward span at the closest approach.
#[inline(always)]
fn within_radius(o: Vector, d: Vector, radius: Float, growth: Float) -> Span {
    let a = d.length_squared() - growth.squared();
    let a = a.abs().max(1e-12).copysign(a);
    let b = o.dot(d) - radius * growth;
    // The textbook discriminant cancels to noise for a small, distant shape; this form of it does not.
    let discriminant = (d * radius - o * growth).length_squared() - o.cross(d).length_squared();
    let root = discriminant.abs().sqrt();
    // A ray along the axis has no discriminant, and is inside for all `t` or for none.
    let parallel = a.abs().le(1e-12) & o.length_squared().lt(radius.squared());
    let root = parallel.select(1.0, discriminant.gt(0.0).select(root, root * -1e-2 - 1e-5 * (a + b.abs())));
    let rate = 1.0 / a;
    let (first, second) = ((-b - root) * rate, (root - b) * rate);
    // When the radius changes faster than the ray moves away, the span is open at one end.
    let open = a.lt(0.0);
    let widening = growth.gt(0.0);
    Span::new((open & !widening).select(f32::NEG_INFINITY, first), (open & widening).select(f32::INFINITY, second))
}

#[inline(always)]
fn level(v: Vector) -> Vector {
    Vector { y: Float::ZERO, ..v }
}

impl Hull {
    pub fn ball(radii: Vec3) -> Self {
        Self::Ball { shrink: radii.recip() }
    }

    #[inline(always)]
    pub fn span(&self, rays: &Rays) -> Span {
        let Rays { origin: o, direction: d } = *rays;
        match *self {
            Self::Box(Aabb { min, max }) => {
                slab(o.x, d.x, min.x, max.x).within(slab(o.y, d.y, min.y, max.y)).within(slab(o.z, d.z, min.z, max.z))
            }
            Self::Column { radius, taper: 0.0, bottom, top } => {
                // The commonest curved case, spelled out in two dimensions.
                let dx = d.x + 1e-12;
                let rate = 1.0 / (dx * dx + d.z * d.z);
                let middle = -(o.x * dx + o.z * d.z) * rate;
                let room = radius * radius - (o.x + dx * middle).squared() - (o.z + d.z * middle).squared();
                let half = room.gt(0.0).select((room * rate).abs().sqrt(), middle.abs() * -1e-5 - 1e-5);
                Span::new(middle - half, middle + half).within(slab(o.y, d.y, bottom, top))
            }
            Self::Column { radius, taper, bottom, top } => {
                within_radius(level(o), level(d), radius - o.y * taper, d.y * -taper)
                    .within(slab(o.y, d.y, bottom, top))
            }
            Self::Ball { shrink } => {
                let (o, d) = (o * shrink, d * shrink);
                let rate = 1.0 / d.length_squared();
                let middle = -o.dot(d) * rate;
                let room = 1.0 - (o + d * middle).length_squared();
                let half = room.gt(0.0).select((room * rate).abs().sqrt(), middle.abs() * -1e-5 - 1e-5);
                Span::new(middle - half, middle + half)
            }
        }
    }

    /// Like [`Self::span`] for cones: covers every `t >= 0` at which the box of half-size `t * growth` about a ray
    /// touches the hull.
    #[inline(always)]
    pub fn cone_span(&self, rays: &Rays, growth: Vector) -> Span {
        let Rays { origin: o, direction: d } = *rays;
        let slab = |span: Span, o: Float, d: Float, growth: Float, low: f32, high: f32| {
            span.reaching(low - o, growth + d).reaching(o - high, growth - d)
        };
        let ahead = Span::new(0.0, f32::INFINITY);
        // A cone that widens just as fast as it moves has no usable roots; a slightly wider one does.
        let within_radius = |o: Vector, d: Vector, radius: Float, growth: Float| {
            let is_critical = (d.length_squared() - growth.squared()).abs().lt(d.length_squared() * 2e-3);
            within_radius(o, d, radius, is_critical.select(growth + growth.abs() * 3e-3, growth))
        };
        match *self {
            Self::Box(Aabb { min, max }) => {
                let span = slab(ahead, o.x, d.x, growth.x, min.x, max.x);
                slab(slab(span, o.y, d.y, growth.y, min.y, max.y), o.z, d.z, growth.z, min.z, max.z)
            }
            Self::Column { radius, taper, bottom, top } => {
                let widening = growth.x.hypot(growth.z) + (growth.y - d.y) * taper;
                let round = within_radius(level(o), level(d), radius - o.y * taper, widening);
                slab(ahead, o.y, d.y, growth.y, bottom, top).within(round)
            }
            Self::Ball { shrink } => {
                ahead.within(within_radius(o * shrink, d * shrink, Float::ONE, (growth * shrink).length()))
            }
        }
    }

    /// The outward direction at points on the hull. Not of unit length.
    #[inline(always)]
    pub fn normal(&self, p: Vector) -> Vector {
        match *self {
            Self::Box(Aabb { min, max }) => {
                let (over, under) = (p - max, Vector::from(min) - p);
                let out = over.max(under);
                let on_y = out.y.ge(out.x.max(out.z));
                let on_x = !on_y & out.x.ge(out.z);
                let sign = (over - under).map(|side| Float::ONE.copysign(side));
                Vector::new(on_x.keep(sign.x), on_y.keep(sign.y), (!(on_x | on_y)).keep(sign.z))
            }
            Self::Column { radius, taper, bottom, top } => {
                let from_axis = p.x.hypot(p.z);
                let (over, under) = (p.y - top, bottom - p.y);
                let on_cap = over.max(under).ge(from_axis - radius + p.y * taper);
                let cap = Vector { y: Float::ONE.copysign(over - under), ..Vector::ZERO };
                Vector { y: from_axis * taper, ..p }.replace(on_cap, cap)
            }
            Self::Ball { shrink } => p * (shrink * shrink),
        }
    }

    /// How far the hull extends along `direction`, in multiples of its length.
    pub fn support(&self, direction: Vec3) -> f32 {
        match *self {
            Self::Box(bounds) => bounds.support(direction),
            Self::Column { radius, taper, bottom, top } => {
                let rim = |y: f32| y * direction.y + (radius - taper * y) * direction.xz().length();
                rim(bottom).max(rim(top))
            }
            Self::Ball { shrink } => (direction / shrink).length(),
        }
    }

    /// A hull that holds everything within `margin` of this one.
    pub fn grown(&self, margin: f32) -> Self {
        match *self {
            _ if margin == 0.0 => *self,
            Self::Box(bounds) => Self::Box(bounds.grown(margin)),
            Self::Column { radius, taper, bottom, top } => Self::Column {
                radius: radius + margin * (1.0 + taper),
                taper,
                bottom: bottom - margin,
                top: top + margin,
            },
            Self::Ball { shrink } => Self::Ball { shrink: shrink / (1.0 + margin * shrink.max_element()) },
        }
    }
}
