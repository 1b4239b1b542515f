//! A set of triangles that answers nearest-point and ray queries, eight triangles at a time.

use std::ops::Range;

use glam::Vec3;
use rayon::prelude::*;

use crate::geometry::{Aabb, Beam, Boxes, Bvh};
use crate::simd::{Float, Int, LANES, Mask, Vector};
use crate::triangles::{Grouping, Packet, SKEW};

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
    bounds: Aabb,
    /// Its stretch of [`TriangleSet::triangles`].
    members: Range<usize>,
}

impl Group {
    fn new(all: &[Triangle], members: Range<usize>) -> Self {
        let triangles = &all[members.clone()];
        let lane = |index: usize| &triangles[index.min(triangles.len() - 1)];
        let packet = Packet::new(triangles, |triangle| &triangle.corners);
        Self {
            packet,
            normal: packet.normals(),
            thickening: Float::from_fn(|i| lane(i).thickening),
            part: Int::from_unsigned(std::array::from_fn(|i| lane(i).part)),
            bounds: packet.bounds(),
            members,
        }
    }

    fn bounds(&self, shared_thickening: f32) -> Aabb {
        self.bounds.grown((self.thickening.greatest() - shared_thickening).max(0.0))
    }

    #[inline(always)]
    fn offsets(&self, point: Vector) -> Vector {
        self.packet.offsets(&self.normal, point)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Nearest {
    /// To the thickened triangle.
    pub distance: f32,
    pub triangle: usize,
    /// What holds it.
    pub group: usize,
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
    /// The most that triangles are thickened by, if most of them are. The index leaves it out, which keeps its boxes tight.
    shared_thickening: f32,
}

impl TriangleSet {
    pub fn new(triangles: Vec<Triangle>) -> Self {
        let Grouping { order, groups } = Grouping::new(triangles.iter().map(|triangle| triangle.corners));
        let triangles: Vec<Triangle> = order.par_iter().map(|&number| triangles[number as usize]).collect();
        let groups: Vec<Group> = groups.into_par_iter().map(|members| Group::new(&triangles, members)).collect();
        let most = triangles.iter().map(|triangle| triangle.thickening).fold(0.0, f32::max);
        let thickened = groups.iter().filter(|group| group.thickening.greatest() > most * 0.5).count();
        let shared_thickening = if thickened * 2 > groups.len() { most } else { 0.0 };
        let index = Bvh::new(groups.iter().map(|group| group.bounds(shared_thickening)));
        Self { triangles, groups, index, shared_thickening }
    }

    pub fn nearest(&self, point: Vec3) -> Nearest {
        self.nearest_to_each(point.into(), Float::RAMP.eq(0.0), 0, 0.0)[0]
    }

    /// The nearest triangle to each of the `asking` points, to within the share `tolerance` of its distance. They lie
    /// close together, and share one search. `guess` is a group that is probably close, to prune with.
    #[inline]
    pub fn nearest_to_each(&self, points: Vector, asking: Mask, guess: usize, tolerance: f32) -> [Nearest; LANES] {
        let (mut best, mut distances) = ([Nearest::default(); LANES], Float::INFINITY);
        let mut try_group = |index: usize| {
            let group = &self.groups[index];
            let Aabb { min, max } = group.bounds;
            let gap = Boxes { min: min.into(), max: max.into() }.distance_squared(points).sqrt();
            for lane in (asking & gap.lt((distances + group.thickening.greatest()) * (1.0 - tolerance))).lanes() {
                let own = group.offsets(points.lane(lane).into()).length() - group.thickening;
                if let distance = own.least()
                    && distance < distances.lane(lane)
                {
                    let triangle = group.members.start + own.eq(distance).first().unwrap_or(0);
                    (best[lane], distances.lanes_mut()[lane]) =
                        (Nearest { distance, triangle, group: index }, distance);
                }
            }
            ((asking.select(distances, f32::MIN).greatest() + self.shared_thickening) * (1.0 - tolerance))
                .max(1e-6)
                .powi(2)
        };
        let mut limit = try_group(guess);
        let mut region = Boxes::empty();
        region.include(points, asking);
        let region = region.union();
        let gap = |boxes: &Boxes| {
            (boxes.min - region.max).max(Vector::from(region.min) - boxes.max).max(0.0).length_squared()
        };
        self.index.search(limit, gap, |index| {
            if index != guess {
                limit = try_group(index);
            }
            limit
        });
        best
    }

    /// Calls `found` with each triangle within `radius` of `point`, and the vector from it to the point.
    pub fn visit_near(&self, point: Vec3, radius: f32, mut found: impl FnMut(&Triangle, Vec3)) {
        self.index.visit(
            |boxes| boxes.distance_squared(point.into()).le(radius * radius),
            |index| {
                let offsets = self.groups[index].offsets(point.into());
                for lane in offsets.length().le(radius).lanes() {
                    self.triangles[self.groups[index].members.clone()]
                        .get(lane)
                        .inspect(|triangle| found(triangle, offsets.lane(lane)));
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
                let real = Float::RAMP.lt(group.members.len() as f32);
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
