//! A rigid piece that falls, tumbles and comes to rest.
//!
//! It is a scattering of points on the piece's own surface. Each asks the level's field how far it is from anything, and
//! those that are about to touch push back in turn, a few rounds over, with impulses.

use glam::{DQuat, Mat3, Vec3};

use super::GRAVITY;
use crate::geometry::{Boxes, Rigid, turn_about};
use crate::scene::{Fragment, Scene, SolidId};
use crate::sdf::gradient;
use crate::simd::{Float, LANES, Vector};

/// Points are at least this many metres apart, and are picked from this many of the piece's cells.
const MOST_POINTS: usize = 192;
const LEAST_SPACING: f32 = 0.22;
const MOST_CANDIDATES: usize = 4000;
const MOST_CONTACTS: usize = 32;
const ROUNDS: usize = 8;
const FRICTION: f32 = 0.8;
/// Overlap up to this many metres is left alone. Beyond it, points are pushed out at this rate, up to this speed.
const SLOP: f32 = 0.01;
const PUSH_RATE: f32 = 12.0;
const FASTEST_PUSH: f32 = 1.0;
/// No point moves faster than this, in metres a second.
const FASTEST: f32 = 24.0;
/// The share of its spin that it loses each second while it touches something, so that what is round stops rolling.
const ROLLING_DRAG: f32 = 0.6;
/// It is at rest once no point has been faster than this for this many seconds.
const RESTING_SPEED: f32 = 0.12;
const RESTING_TIME: f32 = 0.4;
/// The stencils of the gradients that lead cells to the surface and that give contacts their normals, in metres.
const SURFACE_STENCIL: f32 = 0.02;
const CONTACT_STENCIL: f32 = 0.01;
/// A gradient counts as at least this long, so that it can be divided by.
const LEAST_SLOPE: f32 = 1e-9;
/// A point that has come this near to the surface is on it, in metres.
const ON_SURFACE: f32 = 0.03;
/// Each cell's inertia about its own middle, for a mass of 1, which keeps that of a thin rod invertible.
const CELL_INERTIA: f32 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub struct RigidBody {
    pub solids: Vec<SolidId>,
    /// Of its centre of mass, then and now.
    origin: Vec3,
    pub center: Vec3,
    rotation: DQuat,
    pub velocity: Vec3,
    /// Radians a second about each axis.
    pub spin: Vec3,
    /// For a mass of 1, as it first stood.
    inverse_inertia: Mat3,
    /// From the centre, as it first stood.
    points: Vec<Vec3>,
    pub radius: f32,
    still_for: f32,
}

struct ContactPoint {
    arm: Vec3,
    normal: Vec3,
    distance: f32,
    /// The impulses so far.
    push: f32,
    drag: Vec3,
}

fn packet(points: &[Vec3]) -> Vector {
    Vector::from_fn(|lane| points[lane.min(points.len() - 1)])
}

fn distance_to(scene: &Scene, solids: &[SolidId], points: Vector) -> Float {
    let region = Boxes { min: points, max: points }.union().grown(0.3);
    solids.iter().fold(Float::INFINITY, |least, &id| least.min(scene.solid(id).distance_near(points, &region)))
}

/// Points that are spread over the surface, each as far as can be from those before it. So corners come first.
fn surface_points(scene: &Scene, fragment: &Fragment, center: Vec3) -> Vec<Vec3> {
    let field = |points: Vector| distance_to(scene, &fragment.solids, points);
    let cells =
        Vec::from_iter(fragment.cells.iter().copied().step_by(fragment.cells.len().div_ceil(MOST_CANDIDATES) | 1));
    let mut candidates = Vec::new();
    for cells in cells.chunks(LANES) {
        let mut points = packet(cells);
        for _ in 0..2 {
            let slope = gradient(points, SURFACE_STENCIL.into(), field);
            points = points - slope * (field(points) / slope.length().max(LEAST_SLOPE));
        }
        candidates.extend(
            field(points)
                .abs()
                .lt(ON_SURFACE)
                .lanes()
                .map(|lane| (points.lane(lane) - center, points.lane(lane).distance(center) + 1e3)),
        );
    }
    let mut points = Vec::new();
    while let Some(&(point, gap)) = candidates.iter().max_by(|a, b| a.1.total_cmp(&b.1))
        && gap > LEAST_SPACING
        && points.len() < MOST_POINTS
    {
        points.push(point);
        candidates.iter_mut().for_each(|(other, gap)| *gap = gap.min(other.distance(point)));
    }
    points
}

impl RigidBody {
    pub fn new(scene: &Scene, fragment: Fragment) -> Self {
        let count = fragment.cells.len() as f32;
        let center =
            (fragment.cells.iter().map(|cell| cell.as_dvec3()).sum::<glam::DVec3>() / f64::from(count)).as_vec3();
        let moment = |arm: Vec3| {
            Mat3::from_diagonal(Vec3::splat(arm.length_squared() + CELL_INERTIA))
                - Mat3::from_cols(arm * arm.x, arm * arm.y, arm * arm.z)
        };
        let inertia = fragment.cells.iter().fold(Mat3::ZERO, |sum, cell| sum + moment(cell - center)) / count;
        let mut points = surface_points(scene, &fragment, center);
        points.extend(points.is_empty().then_some(Vec3::ZERO));
        // Neighbours share a packet, so that each packet is near few solids.
        let axis = crate::geometry::Aabb::of_points(points.iter().copied()).size().max_position();
        points.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
        Self {
            solids: fragment.solids,
            origin: center,
            center,
            rotation: DQuat::IDENTITY,
            velocity: Vec3::ZERO,
            spin: Vec3::ZERO,
            inverse_inertia: inertia.inverse(),
            radius: points.iter().map(|point| point.length()).fold(0.1, f32::max),
            points,
            still_for: 0.0,
        }
    }

    /// From where it broke off to where it is.
    pub fn motion(&self) -> Rigid {
        Rigid::about(self.origin, self.rotation, self.center)
    }

    pub fn velocity_at(&self, point: Vec3) -> Vec3 {
        self.velocity + self.spin.cross(point - self.center)
    }

    pub fn distance(&self, scene: &Scene, points: Vector) -> Float {
        distance_to(scene, &self.solids, points)
    }

    pub fn is_at_rest(&self) -> bool {
        self.still_for > RESTING_TIME
    }

    fn top_speed(&self) -> f32 {
        self.velocity.length() + self.spin.length() * self.radius
    }

    fn contacts(&self, scene: &Scene, turn: &Mat3, reach: f32) -> Vec<ContactPoint> {
        let mut contacts = Vec::new();
        for own in self.points.chunks(LANES) {
            let arms = packet(own).transformed(turn);
            let points = arms + self.center;
            let region = Boxes { min: points, max: points }.union().grown(reach);
            scene.visit_level(
                |boxes| boxes.overlap(&region),
                |id, solid| {
                    if solid.role != crate::scene::Role::Normal || self.solids.contains(&id) {
                        return;
                    }
                    let field = |points: Vector| solid.distance_near(points, &region);
                    let distance = field(points);
                    let near = distance.lt(reach) & Float::RAMP.lt(own.len() as f32);
                    if near.any() {
                        let slope = gradient(points, (CONTACT_STENCIL + solid.body.voxel * 0.5).into(), field);
                        contacts.extend(near.lanes().map(|lane| ContactPoint {
                            arm: arms.lane(lane),
                            normal: slope.lane(lane).normalize_or(Vec3::Y),
                            distance: distance.lane(lane),
                            push: 0.0,
                            drag: Vec3::ZERO,
                        }));
                    }
                },
            );
        }
        // Too many are thinned out evenly, since the deepest alone could all be at one end.
        let stride = contacts.len().div_ceil(MOST_CONTACTS).max(1);
        let deepest = |group: &mut [ContactPoint]| {
            group.sort_by(|a, b| a.distance.total_cmp(&b.distance));
            ContactPoint { ..group[0] }
        };
        contacts.chunks_mut(stride).map(deepest).collect()
    }

    /// Moves for `seconds`, and returns the speed that the level took from it.
    pub fn advance(&mut self, scene: &Scene, seconds: f32) -> f32 {
        self.velocity.y -= GRAVITY * seconds;
        let (turn, before) = (self.motion().frame().to_world, self.velocity);
        let inverse_inertia = turn * self.inverse_inertia * turn.transpose();
        let mut contacts = self.contacts(scene, &turn, self.top_speed() * seconds + 2.0 * SLOP);
        for _ in 0..ROUNDS {
            for contact in &mut contacts {
                let inverse_mass =
                    |way: Vec3| 1.0 + way.dot((inverse_inertia * contact.arm.cross(way)).cross(contact.arm));
                let relative = self.velocity + self.spin.cross(contact.arm);
                // A point that is still clear may close the gap, and no more.
                let least = if contact.distance > 0.0 {
                    -contact.distance / seconds
                } else {
                    ((-contact.distance - SLOP) * PUSH_RATE).clamp(0.0, FASTEST_PUSH)
                };
                let push =
                    (contact.push + (least - relative.dot(contact.normal)) / inverse_mass(contact.normal)).max(0.0);
                let sliding = relative.reject_from_normalized(contact.normal);
                let drag = (contact.drag - sliding / inverse_mass(sliding.normalize_or_zero()))
                    .clamp_length_max(FRICTION * push);
                let impulse = contact.normal * (push - contact.push) + drag - contact.drag;
                (contact.push, contact.drag) = (push, drag);
                self.velocity += impulse;
                self.spin += inverse_inertia * contact.arm.cross(impulse);
            }
        }
        if contacts.iter().any(|contact| contact.push > 0.0) {
            self.spin *= 1.0 - ROLLING_DRAG * seconds;
        }
        (self.velocity, self.spin) =
            (self.velocity.clamp_length_max(FASTEST), self.spin.clamp_length_max(FASTEST / self.radius));
        self.center += self.velocity * seconds;
        self.rotation = (turn_about((self.spin * seconds).as_dvec3()) * self.rotation).normalize();
        self.still_for = if self.top_speed() < RESTING_SPEED { self.still_for + seconds } else { 0.0 };
        self.velocity.distance(before)
    }
}
