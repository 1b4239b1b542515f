//! Holds pruned lists and baked fields to the plain formula.

use std::sync::Arc;

use fastrand::Rng;
use glam::{Vec2, Vec3};
use xxhash_rust::xxh3::xxh3_128;

use super::leaves::Painting;
use super::prune::{Pruner, Purpose};
use crate::geometry::Frame;
use crate::sdf::{
    Deformation, Displacement, Form, Heights, Hills, MaterialId, Morph, Operator, Part, Placement, Primitive,
    Roughness, Sculpting, Sculpture, Shape, Terrain, gradient, stencil,
};
use crate::simd::{LANES, Mask, Vector};
use crate::testing::random_point;

const VOXEL: f32 = 0.1;
/// What rounding, and the trace of a hidden part, can add up to. In metres.
const EXACT: f32 = 2e-4;

fn group(parts: Vec<Part>) -> Shape {
    Shape::new(Form::Group(parts), Placement::IDENTITY, MaterialId(1))
}

fn ball(radius: f32, position: Vec3, material: u16) -> Shape {
    Shape::primitive(Primitive::Sphere { radius }, position, MaterialId(material))
}

fn slab(material: u16) -> Part {
    Part::added(
        Shape::primitive(Primitive::cuboid(Vec3::new(8.0, 4.0, 8.0)), Vec3::Y * -2.0, MaterialId(material)),
        0.0,
    )
}

fn cut(shape: Shape, blend: f32) -> Part {
    Part { shape, operator: Operator::Subtract, blend }
}

/// Whether a random group may have ellipsoids, whose fields are steeper than a distance.
#[derive(Clone, Copy, PartialEq)]
enum Slopes {
    Gentle,
    Any,
}

fn random_shape(rng: &mut Rng, depth: u32, slopes: Slopes) -> Shape {
    let (size, sides) = (0.3 + rng.f32() * 0.6, random_point(rng, 0.35) + 0.5);
    let form = match rng.u32(..if depth < 2 { 11 } else { 9 }) {
        0 => Form::Primitive(Primitive::cuboid(sides * 2.0)),
        1 => Form::Primitive(Primitive::cylinder(size, sides.y * 2.0)),
        2 => Form::Primitive(Primitive::Cone { radius: size, half_height: sides.y }),
        3 => Form::Primitive(Primitive::Torus { major: size, minor: size * 0.3 }),
        4 => Form::Primitive(Primitive::Capsule { radius: size * 0.5, half_length: sides.y }),
        5 if slopes == Slopes::Any => Form::Primitive(Primitive::Ellipsoid { radii: sides }),
        5..9 => Form::Primitive(Primitive::Sphere { radius: size }),
        _ => Form::Group(random_parts(rng, 4, depth + 1, slopes)),
    };
    let placement = Placement {
        rotation: random_point(rng, 180.0),
        scale: [Vec3::ONE, Vec3::ONE, Vec3::new(-1.2, 1.2, 1.2), sides + 0.5][rng.usize(..4)],
        ..Placement::at(random_point(rng, if depth == 0 { 2.2 } else { 0.6 }))
    };
    let mut shape = Shape::new(form, placement, MaterialId(rng.u16(1..4)));
    match rng.u32(..9) {
        0 => shape.round = 0.1,
        1 => shape.shell = Some(0.15),
        2 => shape.displacement = Some(Displacement { amplitude: 0.06, wavelength: 0.7, speed: 0.0 }),
        _ => {}
    }
    shape
}

fn random_parts(rng: &mut Rng, count: u32, depth: u32, slopes: Slopes) -> Vec<Part> {
    let part = |number: u32| {
        let (blend, shape) = (if rng.u32(..3) == 0 { 0.0 } else { rng.f32() * 0.5 }, random_shape(rng, depth, slopes));
        match rng.u32(..12) {
            0..4 if number > 0 => cut(shape, blend),
            4 if number > 0 => {
                let shape = ball(if depth == 0 { 3.0 } else { 1.0 }, random_point(rng, 0.5), 0);
                Part { shape, operator: Operator::Intersect, blend }
            }
            _ => Part::added(shape, blend),
        }
    };
    (0..count).map(part).collect()
}

/// One shape, both ways.
struct Twins {
    plain: Shape,
    baked: Shape,
}

impl Twins {
    fn new(mut plain: Shape, voxel: f32) -> Self {
        let how = Sculpting { voxel: Some(voxel), scale: 1.0, room: 100_000, most_unpruned: 256 };
        let mut baked = plain.clone().sculpted(how, &|_| {}).unwrap();
        [&mut plain, &mut baked].into_iter().for_each(|shape| shape.pose(&Frame::IDENTITY, 0.0));
        Self { plain, baked }
    }

    fn random(seed: u64, slopes: Slopes) -> Self {
        Self::new(group(random_parts(&mut Rng::with_seed(seed), 30, 0, slopes)), VOXEL)
    }

    fn sculpture(&self) -> &Sculpture {
        self.baked.sculpture().unwrap()
    }

    /// Where points come to by following the plain formula's gradient.
    fn landings(&self, mut points: Vector) -> Vector {
        for _ in 0..10 {
            let slope = gradient(points, 1e-3.into(), |p| self.plain.distance(p));
            points = points - slope * (self.plain.distance(points) / slope.length().max(1e-9));
        }
        points
    }

    fn is_on_surface(&self, points: Vector) -> Mask {
        self.plain.distance(points).abs().lt(1e-3)
    }

    /// Points on the plain formula's surface, within `half` of the origin.
    fn surface_points(&self, rng: &mut Rng, half: f32) -> Vec<Vec3> {
        let mut found = Vec::new();
        for _ in 0..100 {
            let points = self.landings(Vector::from_fn(|_| random_point(rng, half)));
            found.extend(self.is_on_surface(points).lanes().map(|lane| points.lane(lane)));
        }
        assert!(found.len() > 100, "only {} points reached the surface", found.len());
        found
    }

    fn has_list_at(&self, point: Vec3) -> bool {
        let (sculpture, local) = (self.sculpture(), self.baked.frame().local_points(point.into()));
        let mut records = sculpture.leaves.records(sculpture.volume.blocks(local), Mask::ALL);
        records.all(|(record, _)| !sculpture.leaves.list(record).is_empty())
    }

    /// How much of `material` there is at `point`.
    fn amount(&self, material: i32, point: Vec3) -> f32 {
        let mix = self.baked.material_mix(&point.into(), Mask::ALL);
        (mix.first.eq(material).keep(1.0 - mix.share) + mix.second.eq(material).keep(mix.share)).lane(0)
    }

    /// Where the surface is under a point.
    fn ground(&self, x: f32, z: f32) -> Vec3 {
        (0..200).fold(Vec3::new(x, 3.0, z), |point, _| point - Vec3::Y * at(&self.plain, point))
    }
}

fn at(shape: &Shape, point: Vec3) -> f32 {
    shape.distance(point.into()).lane(0)
}

/// Gives how many parts were kept, and out of how many.
fn assert_pruning_is_exact(twins: &Twins, name: &str, rng: &mut Rng) -> [u32; 2] {
    let (formula, mut kept, mut all) = (&twins.sculpture().formula, 0, 0);
    for purpose in [Purpose::Distance, Purpose::Paint].repeat(10) {
        let (middles, reach) = (Vector::from_fn(|_| random_point(rng, 3.0)), 0.02 + rng.f32() * 0.4);
        let mut pruner = Pruner::new(formula, &formula.whole, purpose);
        pruner.look(&middles, reach);
        for lane in 0..LANES {
            let list = pruner.survivors(1 << lane);
            let points = Vector::from_fn(|_| middles.lane(lane) + random_point(rng, 1.0).normalize() * reach);
            let error = (formula.distances(&list, &[points])[0] - twins.plain.distance(points)).abs().greatest();
            assert!(error < EXACT, "{name} is off by {error} near {}", middles.lane(lane));
            (kept, all) = (kept + formula.cost(&list), all + twins.plain.leaves());
        }
    }
    [kept, all]
}

fn assert_surface_is_kept(twins: &Twins, name: &str, rng: &mut Rng) {
    let points = twins.surface_points(rng, 3.0);
    let close = points.iter().filter(|&&point| at(&twins.baked, point).abs() < VOXEL * 0.16).count();
    let listed = Vec::from_iter(points.iter().filter(|&&point| twins.has_list_at(point)));
    assert!(close * 100 >= points.len() * 99, "{name}: {close} of {} are close", points.len());
    assert!(listed.len() * 10 >= points.len() * 9, "{name}: {} of {} have lists", listed.len(), points.len());
    for some in listed.chunks_exact(LANES) {
        let anchors = Vector::from_fn(|lane| *some[lane]);
        let around = stencil(anchors, (VOXEL * 0.45).into());
        let local = twins.baked.frame().local_points(anchors);
        let (found, lanes) = twins.sculpture().surface_stencil(&local, Mask::ALL, 0.45.into(), f32::INFINITY.into());
        assert!(lanes.all());
        for (exact, points) in found.into_iter().zip(around) {
            let error = (exact * VOXEL - twins.plain.distance(points)).abs().greatest();
            assert!(error < EXACT, "{name} is off by {error} near one of {some:?}");
        }
    }
    let grown = |point: &Vec3| twins.baked.envelope().distance(*point) < 1e-3;
    assert!(points.iter().all(grown), "{name} leaves its box");
}

/// A step from anywhere must end less than a voxel into the solid. The formula is itself only a lower bound, so the
/// measure is the way to the nearest point of the surface that can be found.
fn assert_steps_are_safe(twins: &Twins, name: &str, half: f32, rng: &mut Rng) {
    let surface = twins.surface_points(rng, 3.0);
    for _ in 0..300 {
        let points = Vector::from_fn(|_| random_point(rng, half));
        let landings = twins.landings(points);
        let own = twins.is_on_surface(landings).select((landings - points).length(), f32::INFINITY);
        let way = surface.iter().fold(own, |least, &other| least.min((points - other).length()));
        let excess = (twins.baked.distance(points) - way).greatest();
        assert!(excess < VOXEL * 0.9, "{name} overstates by {excess} at one of {points:?}");
    }
}

#[test]
fn a_pruned_list_gives_the_formula_throughout_its_ball() {
    let (mut rng, mut kept, mut all) = (Rng::with_seed(1), 0, 0);
    for seed in 0..25 {
        let twins = Twins::new(group(random_parts(&mut Rng::with_seed(seed), 40, 0, Slopes::Any)), 1.0);
        let counts = assert_pruning_is_exact(&twins, &format!("group {seed}"), &mut rng);
        (kept, all) = (kept + counts[0], all + counts[1]);
    }
    assert!(kept * 4 < all, "{kept} of {all} parts were kept");
}

#[test]
fn the_baked_surface_is_the_formulas() {
    let mut rng = Rng::with_seed(2);
    for seed in 0..12 {
        assert_surface_is_kept(&Twins::random(seed, Slopes::Any), &format!("group {seed}"), &mut rng);
    }
}

#[test]
fn no_level_of_bricks_overstates_the_distance() {
    let mut rng = Rng::with_seed(3);
    for seed in 20..29 {
        let half = [3.0, 5.0, 30.0][seed as usize % 3];
        assert_steps_are_safe(&Twins::random(seed, Slopes::Gentle), &format!("group {seed}"), half, &mut rng);
    }
}

/// Holds what `make` makes of a few seeds to its formula. Pruning must keep less than `most_kept` of its parts.
fn assert_bakes_truly(most_kept: f32, make: impl Fn(&mut Rng) -> Shape) {
    for seed in 0..3 {
        let (mut rng, name) = (Rng::with_seed(seed), format!("seed {seed}"));
        let twins = Twins::new(make(&mut rng), VOXEL);
        let [kept, all] = assert_pruning_is_exact(&twins, &name, &mut rng);
        assert!((kept as f32) < all as f32 * most_kept, "{name}: {kept} of {all} parts were kept");
        assert_surface_is_kept(&twins, &name, &mut rng);
        assert_steps_are_safe(&twins, &name, 4.0, &mut rng);
    }
}

fn roughened(mut shape: Shape, rng: &mut Rng) -> Shape {
    shape.roughness = Some(Roughness { amplitude: 0.08, wavelength: 1.2, seed: rng.u32(..) });
    shape
}

fn twisted(shape: Shape, degrees: f32) -> Shape {
    shape.deformed(Deformation::Twist { degrees, axis: Vec3::Y }).unwrap()
}

fn bent(shape: Shape, degrees: f32) -> Shape {
    shape.deformed(Deformation::Bend { degrees, axis: Vec3::Y, toward: Vec3::X }).unwrap()
}

/// More blended balls than could be evaluated as one, some of them cuts, in an upright wall.
fn wall_of_balls(rng: &mut Rng) -> Shape {
    let part = |number: u32| {
        let shape = ball(0.15 + rng.f32() * 0.1, random_point(rng, 1.0) * Vec3::new(0.3, 4.0, 3.0), rng.u16(1..4));
        if number % 5 == 4 { cut(shape, 0.05) } else { Part::added(shape, 0.05) }
    };
    group((0..300).map(part).collect())
}

fn scattered(form: Form, rng: &mut Rng) -> Shape {
    let placement = Placement { rotation: random_point(rng, 180.0), ..Placement::at(random_point(rng, 2.5)) };
    Shape::new(form, placement, MaterialId(rng.u16(1..4)))
}

/// Up to twenty times as long as it is thin.
fn long_ellipsoid(rng: &mut Rng) -> Form {
    let thin = 0.1 + rng.f32() * 0.2;
    Form::Primitive(Primitive::Ellipsoid { radii: Vec3::new(thin, 2.0, if rng.bool() { thin } else { 0.8 }) })
}

#[test]
fn a_terrain_is_carved_by_hundreds_of_parts() {
    assert_bakes_truly(0.1, |rng| {
        let heights = Heights::of_hills(Hills { wavelength: 5.0, octaves: 3, seed: rng.u32(..) }, Vec2::splat(10.0));
        let terrain = Primitive::Terrain(Arc::new(Terrain::new(&heights, Vec3::new(10.0, 2.0, 10.0), 2.0)));
        let mut parts = vec![Part::added(Shape::primitive(terrain, Vec3::ZERO, MaterialId(1)), 0.0)];
        for number in 0..300 {
            let shape = ball(0.2 + rng.f32() * 0.4, random_point(rng, 1.0) * Vec3::new(5.0, 2.0, 5.0), 2);
            parts.push(if number % 4 == 0 { Part::added(shape, 0.2) } else { cut(shape, 0.2) });
        }
        group(parts)
    });
}

#[test]
fn parts_can_be_rough_twisted_and_bent() {
    assert_bakes_truly(0.5, |rng| {
        let mut parts = random_parts(rng, 24, 0, Slopes::Gentle);
        for (number, part) in parts.iter_mut().enumerate() {
            let shape = part.shape.clone();
            let tried = match number % 4 {
                0 => Ok(roughened(shape, rng)),
                1 => shape.deformed(Deformation::Twist { degrees: 60.0, axis: Vec3::X }),
                2 => shape.deformed(Deformation::Bend { degrees: 20.0, axis: Vec3::Y, toward: Vec3::Z }),
                _ => Ok(shape),
            };
            // A flat shape cannot be bent so far, and stays straight.
            tried.into_iter().for_each(|shape| part.shape = shape);
        }
        group(parts)
    });
}

#[test]
fn a_big_rough_group_is_pruned_inside() {
    assert_bakes_truly(0.15, |rng| roughened(wall_of_balls(rng), rng));
}

#[test]
fn a_big_twisted_group_is_pruned_inside() {
    assert_bakes_truly(0.15, |rng| twisted(wall_of_balls(rng), 90.0));
}

#[test]
fn a_big_bent_group_is_pruned_inside() {
    assert_bakes_truly(0.3, |rng| bent(wall_of_balls(rng), 200.0));
}

#[test]
fn a_big_group_can_be_twisted_bent_and_scaled_at_once() {
    assert_bakes_truly(0.3, |rng| {
        let mut shape = bent(twisted(wall_of_balls(rng), 15.0), 40.0);
        shape.placement.scale = Vec3::new(1.5, 1.3, -1.3);
        shape
    });
}

#[test]
fn long_ellipsoids_are_baked_truly() {
    assert_bakes_truly(0.6, |rng| {
        group((0..16).map(|_| Part::added(scattered(long_ellipsoid(rng), rng), 0.1)).collect())
    });
}

#[test]
fn long_ellipsoids_are_pruned_truly_as_cuts_and_within_other_parts() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let part = |number: u32| {
            let (plain, other) = (scattered(long_ellipsoid(rng), rng), scattered(long_ellipsoid(rng), rng));
            let shape = match number % 3 {
                0 => plain,
                1 => twisted(plain, 120.0),
                _ => {
                    let from = group(vec![Part::added(plain, 0.0), cut(other.clone(), 0.2)]);
                    let morph = Morph { from, to: other, amount: 0.2, cycle: None };
                    Shape::new(Form::Morph(Box::new(morph)), Placement::IDENTITY, MaterialId(2))
                }
            };
            if number % 4 == 3 { cut(shape, 0.1) } else { Part::added(shape, 0.1) }
        };
        let twins = Twins::new(group((0..24).map(part).collect()), 1.0);
        let [kept, all] = assert_pruning_is_exact(&twins, &format!("seed {seed}"), rng);
        assert!(kept * 5 < all * 4, "seed {seed}: {kept} of {all} parts were kept");
    }
}

#[test]
fn levels_meet_without_a_step() {
    const STRIDE: f32 = 0.004;
    let twins = Twins::new(
        group(vec![
            slab(1),
            Part::added(ball(0.6, Vec3::ZERO, 1), 0.4),
            Part::added(ball(0.5, Vec3::Y * 12.0, 1), 0.4),
        ]),
        VOXEL,
    );
    let mut rng = Rng::with_seed(4);
    for _ in 0..40 {
        let (start, way) =
            (twins.ground(rng.f32() * 3.0, rng.f32()), (random_point(&mut rng, 0.5) + Vec3::Y).normalize());
        let field = Vec::from_iter((0..2000).map(|step| at(&twins.baked, start + way * (step as f32 * STRIDE))));
        for pair in field.windows(2) {
            // A byte's step is a twentieth of a cell, and cells grow with distance.
            assert!((pair[1] - pair[0]).abs() < STRIDE * 1.5 + VOXEL * 0.03 + pair[0] * 0.01, "{pair:?} from {start}");
        }
    }
}

#[test]
fn a_bake_is_the_same_on_any_number_of_threads_and_any_build() {
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let twins = pool.install(|| Twins::random(7, Slopes::Any));
        let Sculpture { volume, leaves, .. } = twins.sculpture();
        let checksum = xxh3_128(&volume.bricks) ^ xxh3_128(bytemuck::cast_slice(&volume.index)) ^ leaves.checksum();
        assert_eq!(format!("{checksum:032x}"), "e3aa7b06a7814b8bff043c0aa033eafa", "on {threads} threads");
    }
}

#[test]
fn edges_and_specks_are_sharp_but_gentle_blends_are_not() {
    let balls = (0..12).map(|i| Part::added(ball(0.8, Vec3::new(i as f32 * 0.7, (i % 3) as f32 * 0.5, 0.0), 1), 0.6));
    assert_eq!(Twins::new(group(balls.collect()), VOXEL).sculpture().stats.sharp_leaves, 0);

    let speck = Vec3::new(0.35, 1.05, 0.45);
    let twins = Twins::new(group(vec![slab(1), Part::added(ball(0.02, speck, 1), 0.0)]), VOXEL);
    assert!((at(&twins.baked, speck) + 0.02).abs() < EXACT, "{}", at(&twins.baked, speck));
    let within_edge = Vec3::new(3.96, -0.04, 1.23);
    assert!((at(&twins.baked, within_edge) + 0.04).abs() < EXACT, "{}", at(&twins.baked, within_edge));
}

/// In a row, each part is nearer than all before it, so only a later one can show that it does not matter.
#[test]
fn rows_within_groups_are_pruned_too() {
    for blend in [0.0, 0.1] {
        let row = (0..300).map(|i| Part::added(ball(0.3, Vec3::X * (i as f32 * 0.4), 1), blend));
        let mut row = group(row.collect());
        row.round = 0.05;
        let stats = Twins::new(group(vec![slab(1), Part::added(row, 0.3)]), VOXEL).sculpture().stats;
        assert_eq!(stats.listed_leaves, stats.leaves);
        assert!(stats.listed_parts < stats.leaves * 7, "{stats:?}");
    }
}

#[test]
fn a_plane_goes_on_beyond_the_bricks() {
    let mut rng = Rng::with_seed(5);
    let plane = Part::added(Shape::primitive(Primitive::PLANE, Vec3::ZERO, MaterialId(2)), 0.5);
    let mut parts = Vec::from_iter((0..10).map(|_| Part::added(ball(0.7, random_point(&mut rng, 1.5), 1), 0.5)));
    parts.extend([plane, cut(ball(1.0, Vec3::X * 3.0, 0), 0.3)]);
    let twins = Twins::new(group(parts), VOXEL);
    assert!(twins.sculpture().is_endless() && twins.sculpture().volume.brick_count() < 5000);
    for point in twins.surface_points(&mut rng, 9.0).into_iter().chain([Vec3::new(900.0, 0.0, -5000.0)]) {
        assert!(at(&twins.baked, point).abs() < VOXEL * 0.16, "{} at {point}", at(&twins.baked, point));
    }
    for point in (0..3000).map(|_| random_point(&mut rng, 12.0)) {
        let (baked, plain) = (at(&twins.baked, point), at(&twins.plain, point));
        assert!(plain.abs() < VOXEL || (0.5..1.3).contains(&(baked / plain)), "{baked} for {plain} at {point}");
    }
    assert_eq!(twins.amount(2, Vec3::X * 80.0), 1.0);
    assert!(twins.baked.support(Vec3::X) > 1e5 && twins.baked.support(Vec3::Y) < 4.0);
}

#[test]
fn materials_blend_across_a_join_without_a_jump() {
    let balls =
        [Part::added(ball(0.8, Vec3::Y * -0.3, 2), 0.6), Part::added(ball(0.7, Vec3::new(1.0, -0.3, 0.5), 3), 0.6)];
    let twins = Twins::new(group([slab(1)].into_iter().chain(balls).collect()), VOXEL);
    let way = Vec::from_iter((0..1200).map(|step| twins.ground(step as f32 * 0.005 - 3.0, 0.1)));
    assert_eq!([twins.amount(1, way[0]), twins.amount(2, twins.ground(-0.1, -0.1)).round()], [1.0; 2]);
    for material in 1..=3 {
        let amounts = Vec::from_iter(way.iter().map(|&point| twins.amount(material, point)));
        assert!(amounts.iter().filter(|amount| (0.2..0.8).contains(*amount)).count() > 20, "{material} is never mixed");
        let jump = amounts.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        assert!(jump < 0.1, "{material} jumps by {jump}");
    }
}

#[test]
fn a_cut_shows_what_it_cuts_unless_it_names_a_lining() {
    let (lined, bare) = (Vec3::new(-1.2, 0.0, 0.0), Vec3::new(1.4, -0.8, 0.0));
    let twins = Twins::new(group(vec![slab(1), cut(ball(1.0, lined, 2), 0.2), cut(ball(1.2, bare, 0), 0.2)]), VOXEL);
    assert_eq!(twins.amount(2, lined - Vec3::Y), 1.0);
    assert_eq!(twins.amount(1, bare - Vec3::X * 1.2), 1.0);
    assert_eq!(twins.baked.material_at(&(lined - Vec3::Y).into()).lane(0), 2);
    assert_eq!([0, 1, 2].map(|id| twins.baked.any_material(|own| own == MaterialId(id))), [false, true, true]);
}

#[test]
fn crowded_leaves_keep_their_surface_and_paints_in_samples() {
    let mut rng = Rng::with_seed(6);
    let pebble = |_| {
        let place = random_point(&mut rng, 1.5).with_y(0.0);
        Part::added(ball(0.3, place, if place.x < 0.0 { 2 } else { 3 }), 0.2)
    };
    let twins = Twins::new(group([slab(1)].into_iter().chain((0..800).map(pebble)).collect()), VOXEL);
    let (sculpture, middle) = (twins.sculpture(), twins.ground(0.0, 0.0));
    let blocks = sculpture.volume.blocks(twins.baked.frame().local_points(middle.into()));
    let (record, _) = sculpture.leaves.records(blocks, Mask::ALL).next().unwrap();
    assert!(!twins.has_list_at(middle) && matches!(sculpture.leaves.painting(record), Painting::Sampled(_)));
    for point in (0..100).map(|step| twins.ground(step as f32 * 0.02 - 1.0, 0.03)) {
        let distance = twins.baked.distance(point.into());
        assert!(distance.lane(0).abs() < VOXEL * 0.2, "{} at {point}", distance.lane(0));
        let exact = sculpture.formula.mix(&sculpture.formula.whole, &point.into(), VOXEL);
        let material = sculpture.paint_materials[exact.first.lane(0) as usize] as i32;
        assert!((twins.amount(material, point) - (1.0 - exact.share.lane(0))).abs() < 0.2, "at {point}");
    }
}
