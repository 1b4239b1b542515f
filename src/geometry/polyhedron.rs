//! Convex polyhedra, each what is behind a set of planes. Editors call them brushes.

use glam::DVec3;

use super::Aabb;

/// Points this near a plane are on it, in metres.
pub const ON_PLANE: f64 = 3e-4;
/// A face starts as a square that reaches this far, in metres.
const BOUNDLESS: f64 = 1e6;

/// The points with `normal . p <= offset`. The normal is of unit length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HalfSpace {
    pub normal: DVec3,
    pub offset: f64,
}

impl HalfSpace {
    /// Behind three points that run anticlockwise.
    pub fn behind([a, b, c]: [DVec3; 3]) -> Option<Self> {
        let normal = (b - a).cross(c - a).try_normalize()?;
        Some(Self { normal, offset: normal.dot(a) })
    }

    pub fn height(&self, point: DVec3) -> f64 {
        self.normal.dot(point) - self.offset
    }

    pub fn flipped(&self) -> Self {
        Self { normal: -self.normal, offset: -self.offset }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.normal.abs_diff_eq(other.normal, 1e-7) && (self.offset - other.offset).abs() < ON_PLANE
    }
}

/// Convex and flat, with its corners anticlockwise from the front.
#[derive(Clone, Debug, Default)]
pub struct Polygon(pub Vec<DVec3>);

impl Polygon {
    fn covering(plane: &HalfSpace) -> Self {
        let across = plane.normal.any_orthonormal_vector() * BOUNDLESS;
        let along = plane.normal.cross(across);
        Self([across, along, -across, -along].map(|corner| plane.normal * plane.offset + corner).into())
    }

    /// The part of it that is within `space`; empty if none is.
    pub fn clipped(&self, space: &HalfSpace) -> Self {
        let mut kept = Vec::with_capacity(self.0.len() + 1);
        for (&from, &to) in self.0.iter().zip(self.0.iter().cycle().skip(1)) {
            let (start, end) = (space.height(from), space.height(to));
            kept.extend((start <= ON_PLANE).then_some(from));
            if start.min(end) < -ON_PLANE && start.max(end) > ON_PLANE {
                kept.push(from.lerp(to, start / (start - end)));
            }
        }
        Self(if kept.len() < 3 { Vec::new() } else { kept })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn center(&self) -> DVec3 {
        self.0.iter().sum::<DVec3>() / self.0.len() as f64
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::of_points(self.0.iter().map(|corner| corner.as_vec3()))
    }

    pub fn triangles(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.0.windows(2).skip(1).map(|pair| [self.0[0], pair[0], pair[1]])
    }
}

#[derive(Clone, Debug)]
pub struct Facet {
    pub plane: HalfSpace,
    pub polygon: Polygon,
    /// Its place among the planes that were given.
    pub number: usize,
}

#[derive(Clone, Debug)]
pub struct Polyhedron {
    pub facets: Vec<Facet>,
    pub bounds: Aabb,
}

impl Polyhedron {
    /// `None` unless the planes enclose something on every side. Those that do not touch it are dropped.
    pub fn new(planes: &[HalfSpace]) -> Option<Self> {
        let facet = |(number, &plane): (usize, &HalfSpace)| {
            let others = planes.iter().filter(|other| !other.is_like(&plane));
            let polygon = others.fold(Polygon::covering(&plane), |polygon, other| polygon.clipped(other));
            let is_repeated = planes[..number].iter().any(|other| other.is_like(&plane));
            (!polygon.is_empty() && !is_repeated).then_some(Facet { plane, polygon, number })
        };
        let facets: Vec<Facet> = planes.iter().enumerate().filter_map(facet).collect();
        let bounds = facets.iter().fold(Aabb::EMPTY, |all, facet| all.union(facet.polygon.bounds()));
        let is_bounded = f64::from(bounds.min.abs().max(bounds.max.abs()).max_element()) < BOUNDLESS * 0.4;
        let is_thick = |facet: &Facet| {
            facets.iter().flat_map(|other| &other.polygon.0).any(|&corner| facet.plane.height(corner) < -ON_PLANE)
        };
        (facets.len() >= 4 && is_bounded && facets.iter().all(is_thick)).then_some(Self { facets, bounds })
    }

    /// The convex hull of a few points: every plane through three of them that has the rest behind it.
    pub fn round(points: &[DVec3]) -> Option<Self> {
        let mut planes = Vec::<HalfSpace>::new();
        for (third, &c) in points.iter().enumerate() {
            for (second, &b) in points[..third].iter().enumerate() {
                let through = points[..second].iter().filter_map(|&a| HalfSpace::behind([a, b, c]));
                for plane in through.flat_map(|plane| [plane, plane.flipped()]) {
                    let holds_face = |known: &HalfSpace| known.normal.dot(plane.normal) > 1.0 - 1e-7;
                    if points.iter().all(|&point| plane.height(point) < ON_PLANE) && !planes.iter().any(holds_face) {
                        planes.push(plane);
                    }
                }
            }
        }
        Self::new(&planes)
    }

    /// The greatest height above its planes: exact inside, and a lower bound outside near its edges.
    pub fn distance(&self, point: DVec3) -> f64 {
        self.facets.iter().map(|facet| facet.plane.height(point)).fold(f64::MIN, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hull_of_a_cube_and_its_middle_is_six_squares() {
        let corners = (0..8).map(|corner| Aabb::ball(glam::Vec3::ZERO, 1.0).corner(corner).as_dvec3());
        let cube = Polyhedron::round(&Vec::from_iter(corners.chain([DVec3::ZERO]))).unwrap();
        assert_eq!(Vec::from_iter(cube.facets.iter().map(|facet| facet.polygon.0.len())), [4; 6]);
        assert_eq!(cube.distance(DVec3::new(0.0, 3.0, 0.5)), 2.0);
        let open: Vec<HalfSpace> = cube.facets[1..].iter().map(|facet| facet.plane).collect();
        assert!(Polyhedron::new(&open).is_none());
        assert!(Polyhedron::round(&[DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::X + DVec3::Y]).is_none());
    }
}
