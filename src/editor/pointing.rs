//! What is under the crosshair.

use glam::Vec3;

use crate::geometry::{Aabb, Pose};
use crate::level::Edition;
use crate::level::outline::{Fixture, Item, Kind, Outline};
use crate::level::strokes::{Stroke, Touch};
use crate::scene::{Origin, Scene, Solid, SolidId};

/// Nothing farther than this is pointed at. With only sky ahead, the brush floats `IN_AIR` off. In metres.
const FARTHEST: f32 = 300.0;
const IN_AIR: f32 = 6.0;
/// A fixture is this wide to point at, and is passed over while the eye is this near to it. In metres.
const FIXTURE_RADIUS: f32 = 0.6;
const TOO_NEAR: f32 = 1.5;
/// A face was made by a cut if it is this near to that cut's surface, in metres.
const ON_CUT: f32 = 0.01;
/// Edits stay well within what a level's text can say, in metres.
pub const WORLD: f32 = 9e4;

#[derive(Clone, Copy)]
pub struct Spot {
    pub point: Vec3,
    pub normal: Vec3,
    pub solid: Option<SolidId>,
}

/// Liquids are looked through, and so is a solid that the eye is inside.
pub fn spot_ahead(scene: &Scene, eye: &Pose) -> Spot {
    let (way, region) = (eye.forward(), Aabb::ball(eye.position, 0.0));
    let counts = |_, solid: &Solid| {
        let is_round_eye =
            || solid.body.mesh_surface().is_none() && solid.distance_near(eye.position.into(), &region).lane(0) <= 0.0;
        solid.role.is_seen() && !scene.material(solid.body.shape.material).is_liquid && !is_round_eye()
    };
    let (solid, hit) = scene.cast_among(&counts, eye.position, way, FARTHEST).unzip();
    let point = eye.position + way * hit.map_or(IN_AIR, |hit| hit.distance);
    Spot {
        point: point.clamp(Vec3::splat(-WORLD), Vec3::splat(WORLD)),
        normal: hit.map_or(Vec3::ZERO, |hit| hit.normal),
        solid,
    }
}

#[derive(Clone, Copy)]
pub struct Pointed {
    pub item: Item,
    /// What it is, which a copy's `item` does not tell.
    pub kind: Kind,
    pub bounds: Aabb,
    /// Where the crosshair is on it.
    pub point: Vec3,
}

pub fn is_endless(bounds: Aabb) -> bool {
    bounds.size().max_element() > WORLD
}

pub fn bounds_of(fixture: &Fixture) -> Aabb {
    match fixture.kind {
        Kind::Light => Aabb::ball(fixture.position, 0.25),
        _ => Aabb::around(fixture.position + Vec3::Y * 0.9, Vec3::new(0.5, 0.9, 0.5)),
    }
}

fn fixture_ahead(outline: &Outline, eye: &Pose, within: f32) -> Option<Pointed> {
    let pointed = |fixture: &Fixture| {
        let bounds = bounds_of(fixture);
        let along = (bounds.center() - eye.position).dot(eye.forward());
        let point = eye.position + eye.forward() * along;
        let is_met = point.distance(bounds.center()) < FIXTURE_RADIUS || bounds.holds(point);
        (is_met && (TOO_NEAR..within + FIXTURE_RADIUS).contains(&along)).then_some(Pointed {
            item: fixture.item,
            kind: fixture.kind,
            bounds,
            point,
        })
    };
    outline.fixtures.iter().filter_map(pointed).min_by_key(|it| it.point.distance(eye.position).to_bits())
}

/// The stroke that most probably laid the clay at `point`.
fn stroke_at(outline: &Outline, point: Vec3) -> Option<Pointed> {
    let dabs = |Stroke { brush, points }: &Stroke| {
        Vec::from_iter(points.iter().flat_map(|&at| brush.places(at)).map(|at| Aabb::ball(at, brush.radius)))
    };
    let miss = |stroke: &Stroke| {
        dabs(stroke).iter().map(|dab| (dab.center().distance(point) - stroke.brush.radius).abs().to_bits()).min()
    };
    let added =
        outline.strokes.iter().enumerate().filter(|(_, it)| it.brush.touch == Touch::Add && !it.points.is_empty());
    let (row, stroke) = added.rev().min_by_key(|(_, stroke)| miss(stroke))?;
    let bounds = dabs(stroke).into_iter().fold(Aabb::EMPTY, Aabb::union);
    Some(Pointed { item: Item::Row(Kind::Stroke, row), kind: Kind::Stroke, bounds, point })
}

fn solid_at(Edition { level, outline }: &Edition, solid: &Solid, point: Vec3) -> Option<Pointed> {
    if solid.origin == Origin::Clay {
        return stroke_at(outline, point);
    }
    let is_inside = solid.body.shape.distance(point.into()).lane(0) < -ON_CUT;
    let cut = outline.cuts.iter().find(|cut| is_inside && cut.shape.distance(point.into()).lane(0).abs() < ON_CUT);
    let Some(cut) = cut else {
        let siblings = level.scene.level_solids().iter().filter(|other| other.origin == solid.origin);
        let bounds = siblings.fold(Aabb::EMPTY, |all, other| all.union(other.body.bounds));
        return Some(Pointed { item: Item::of(solid.origin)?, kind: Kind::Object, bounds, point });
    };
    Some(Pointed {
        item: cut.item,
        kind: Kind::Object,
        bounds: Aabb::from_support(|axis| cut.shape.support(axis)),
        point,
    })
}

pub fn item_ahead(edition: &Edition, eye: &Pose) -> Option<Pointed> {
    let Spot { point, solid, .. } = spot_ahead(&edition.level.scene, eye);
    let within = solid.map_or(FARTHEST, |_| point.distance(eye.position));
    fixture_ahead(&edition.outline, eye, within).or_else(|| solid_at(edition, edition.level.scene.solid(solid?), point))
}
