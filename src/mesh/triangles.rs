//! A set of triangles that answers nearest-point and ray queries, eight triangles at a time.

use glam::Vec3;
use rayon::prelude::*;

use crate::geometry::{Aabb, Beam, Bvh, sort_into_packets};
use crate::simd::{Float, Int, LANES, Vector};
use crate::triangles::Packet;

/// Not along any axis or diagonal, so that rays seldom meet an edge.
const SKEW: Vec3 = Vec3::new(0.536_214, 0.723_891, 0.434_122);

/// In voxel coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Triangle {
    pub corners: [Vec3; 3],
    /// How far the surface stands out from the triangle, to keep something thin from falling between samples.
    pub thickening: f32,
    /// The model's face that gives it its colour.
    pub face: u32,
    /// Triangles with the same number never cross each other.
    pub part: u32,
}

impl Triangle {
    /// Twice the area in length.
    pub fn area_vector(&self) -> Vec3 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a)
    }

    pub fn normal(&self) -> Vec3 {
        self.area_vector().normalize_or_zero()
    }

    pub fn center(&self) -> Vec3 {
        self.corners.iter().sum::<Vec3>() / 3.0
    }

    /// From the centre to the farthest corner.
    pub fn radius(&self) -> f32 {
        self.corners.iter().map(|corner| corner.distance(self.center())).fold(0.0, f32::max)
    }

    /// Cut across the longest side.
    pub fn halves(&self) -> [Self; 2] {
        let mut corners = self.corners;
        let length = |side: &usize| corners[*side].distance_squared(corners[(side + 1) % 3]).to_bits();
        let longest = (0..3).max_by_key(length).unwrap_or(0);
        corners.rotate_left(longest);
        let [a, b, c] = corners;
        [[a, a.midpoint(b), c], [a.midpoint(b), b, c]].map(|corners| Self { corners, ..*self })
    }
}

struct Group {
    packet: Packet,
    normal: Vector,
    thickening: Float,
    part: Int,
}

impl Group {
    fn new(triangles: &[Triangle]) -> Self {
        let lane = |index: usize| &triangles[index.min(triangles.len() - 1)];
        let packet = Packet::new(triangles, |triangle| &triangle.corners);
        Self {
            packet,
            normal: packet.normals(),
            thickening: Float::from_fn(|i| lane(i).thickening),
            part: Int::from_unsigned(std::array::from_fn(|i| lane(i).part)),
        }
    }

    fn bounds(&self, shared_thickening: f32) -> Aabb {
        self.packet.bounds().grown(self.thickening.greatest() - shared_thickening)
    }

    #[inline(always)]
    fn offsets(&self, point: Vector) -> Vector {
        self.packet.offsets(&self.normal, point)
    }
}

#[derive(Clone, Copy)]
pub struct Nearest {
    /// To the thickened triangle.
    pub distance: f32,
    pub triangle: usize,
}

#[derive(Clone, Copy)]
pub struct Crossing {
    pub distance: f32,
    /// The cosine between the ray and the triangle's normal: positive on its back.
    pub slope: f32,
}

pub struct TriangleSet {
    pub triangles: Vec<Triangle>,
    groups: Vec<Group>,
    index: Bvh,
    /// What all the triangles are thickened by. The index leaves it out, which keeps its boxes tight.
    shared_thickening: f32,
}

impl TriangleSet {
    pub fn new(triangles: Vec<Triangle>) -> Self {
        let mut order: Vec<(Vec3, u32)> = triangles.iter().map(Triangle::center).zip(0..).collect();
        sort_into_packets(&mut order, &|entry| entry.0);
        let triangles: Vec<Triangle> = order.par_iter().map(|entry| triangles[entry.1 as usize]).collect();
        let groups: Vec<Group> = triangles.par_chunks(LANES).map(Group::new).collect();
        let shared_thickening = triangles.iter().map(|triangle| triangle.thickening).reduce(f32::min).unwrap_or(0.0);
        let index = Bvh::of_sorted(groups.iter().map(|group| group.bounds(shared_thickening)));
        Self { triangles, groups, index, shared_thickening }
    }

    /// The nearest triangle, to within the share `tolerance` of its distance. `guess` is one that is probably
    /// close, to prune with.
    #[inline]
    pub fn nearest(&self, point: Vec3, guess: usize, tolerance: f32) -> Nearest {
        let point = Vector::from(point);
        let mut best = Nearest { distance: f32::INFINITY, triangle: 0 };
        let mut try_group = |index: usize| {
            let group = &self.groups[index];
            let distances = group.offsets(point).length() - group.thickening;
            let distance = distances.least();
            if distance < best.distance {
                best = Nearest { distance, triangle: index * LANES + distances.eq(distance).first().unwrap_or(0) };
            }
            ((best.distance + self.shared_thickening) * (1.0 - tolerance)).max(1e-6).powi(2)
        };
        let first = guess / LANES;
        let mut limit = try_group(first);
        self.index.search(
            limit,
            |boxes| boxes.distance_squared(point),
            |index| {
                if index != first {
                    limit = try_group(index);
                }
                limit
            },
        );
        best
    }

    /// Calls `found` with each triangle within `radius` of `point`, and the vector from it to the point.
    pub fn visit_near(&self, point: Vec3, radius: f32, mut found: impl FnMut(&Triangle, Vec3)) {
        self.index.visit(
            |boxes| boxes.distance_squared(point.into()).le(radius * radius),
            |index| {
                let offsets = self.groups[index].offsets(point.into());
                for lane in offsets.length().le(radius).lanes() {
                    self.triangles.get(index * LANES + lane).inspect(|triangle| found(triangle, offsets.lane(lane)));
                }
            },
        );
    }

    /// Whether any triangle of another part is within `radius` of `point`.
    pub fn has_neighbour(&self, point: Vec3, radius: f32, part: u32) -> bool {
        let mut limit = radius * radius;
        self.index.search(
            limit,
            |boxes| boxes.distance_squared(point.into()),
            |index| {
                let group = &self.groups[index];
                let others = !group.part.eq(part as i32);
                if others.any() && (others & group.offsets(point.into()).length().lt(radius)).any() {
                    limit = -1.0;
                }
                limit
            },
        );
        limit < 0.0
    }

    fn visit_crossings(&self, origin: Vec3, direction: Vec3, length: f32, mut found: impl FnMut(Crossing)) {
        let beam = Beam::new(Aabb::ball(origin, 1e-3), direction, Vec3::ZERO, length);
        self.index.visit(
            |boxes| beam.meets(boxes),
            |index| {
                let group = &self.groups[index];
                let distances = group.packet.crossings(&group.normal, origin, direction, 0.0);
                let real = Float::RAMP.lt((self.triangles.len() - index * LANES) as f32);
                for lane in (real & distances.gt(0.0) & distances.le(length)).lanes() {
                    found(Crossing { distance: distances.lane(lane), slope: group.normal.lane(lane).dot(direction) });
                }
            },
        );
    }

    /// The first triangle along a unit `direction` that `accept`s, within `length`.
    pub fn first_crossing(
        &self,
        origin: Vec3,
        direction: Vec3,
        length: f32,
        accept: impl Fn(&Crossing) -> bool,
    ) -> Option<Crossing> {
        let mut first: Option<Crossing> = None;
        self.visit_crossings(origin, direction, length, |crossing| {
            if accept(&crossing) && first.is_none_or(|first| crossing.distance < first.distance) {
                first = Some(crossing);
            }
        });
        first
    }

    /// For a set of closed surfaces: whether more of them wind round `point` outwards than inwards.
    pub fn encloses(&self, point: Vec3) -> bool {
        // A ray through an edge counts it twice, so two rays have to agree.
        [SKEW, Vec3::new(-SKEW.z, SKEW.x, -SKEW.y)].into_iter().all(|direction| {
            let mut winding = 0;
            self.visit_crossings(point, direction, f32::INFINITY, |crossing| winding += crossing.slope.signum() as i32);
            winding > 0
        })
    }
}
