use glam::Vec3;

use super::*;
use crate::geometry::{Frame, Span};
use crate::testing::{level_of, random_point};

const FORMULAS: [Primitive; 9] = [
    Primitive::Box(crate::geometry::Aabb { min: Vec3::new(-1.0, -0.5, -0.7), max: Vec3::new(1.0, 0.5, 0.7) }),
    Primitive::BoxFrame { half: Vec3::ONE, thickness: 0.3 },
    Primitive::Sphere { radius: 1.0 },
    Primitive::Ellipsoid { radii: Vec3::new(1.2, 0.5, 0.8) },
    Primitive::Octahedron { radius: 1.0 },
    Primitive::Cylinder { radius: 0.6, bottom: -1.0, top: 1.0 },
    Primitive::Cone { radius: 1.0, half_height: 1.0 },
    Primitive::Capsule { radius: 0.4, half_length: 0.7 },
    Primitive::Torus { major: 1.0, minor: 0.3 },
];

fn primitives() -> impl Iterator<Item = Primitive> {
    let (size, hills) = (Vec3::new(2.0, 0.8, 1.6), Hills { wavelength: 1.0, octaves: 2, seed: 1 });
    let terrain = Terrain::new(&Heights::of_hills(hills, glam::vec2(size.x, size.z)), size, 0.5);
    FORMULAS.into_iter().chain([Primitive::Terrain(terrain.into())])
}

fn at(primitive: &Primitive, point: Vec3) -> f32 {
    primitive.distance(point.into()).lane(0)
}

#[test]
fn distances_match_closed_forms() {
    let [cuboid, frame, sphere, ellipsoid, octahedron, cylinder, cone, capsule, torus] = &FORMULAS;
    let cases = [
        (cuboid, [4.0, 4.5, 0.0], 5.0),
        (cuboid, [0.0, 0.1, 0.0], -0.4),
        (frame, [0.0, 0.0, 0.0], 0.7 * 2.0_f32.sqrt()),
        (frame, [0.0, 0.85, 0.85], -0.15),
        (sphere, [0.0, 3.0, 4.0], 4.0),
        (ellipsoid, [0.0, 2.0, 0.0], 1.5),
        (ellipsoid, [0.0, 0.0, 0.0], -0.5),
        (octahedron, [0.0, 3.0, 0.0], 2.0),
        (octahedron, [1.0, 1.0, 1.0], 2.0 / 3.0_f32.sqrt()),
        (octahedron, [1.5, 1.5, 0.0], 2.0_f32.sqrt()),
        (cylinder, [3.6, 5.0, 0.0], 5.0),
        (cone, [0.0, 3.0, 0.0], 2.0),
        (cone, [0.0, -0.9, 0.0], -0.1),
        (cone, [2.5, 1.0, 0.0], 5.0_f32.sqrt()),
        (capsule, [3.0, 4.7, 0.0], 4.6),
        (torus, [0.0, 0.0, 0.0], 0.7),
        (&Primitive::PLANE, [900.0, -2.5, 3.0], -2.5),
    ];
    for (primitive, point, expected) in cases {
        let distance = at(primitive, point.into());
        assert!((distance - expected).abs() < 1e-5, "{primitive:?} at {point:?}: {distance}");
    }
}

/// A hull's entry stands in for marching, so the two must agree.
#[test]
fn hulls_agree_with_their_fields() {
    let mut rng = fastrand::Rng::with_seed(2);
    for primitive in primitives() {
        for round in 0..400 {
            let origin = random_point(&mut rng, 1.0).normalize() * 3.0;
            let aimed = (random_point(&mut rng, 1.2) - origin).normalize();
            // Rays along an axis divide by zero unless that is seen to.
            let (origin, direction) = if round < 30 {
                (origin * 0.2 - Vec3::AXES[round % 3] * 3.0, Vec3::AXES[round % 3])
            } else {
                (origin, aimed)
            };
            let rays = Rays { origin: origin.into(), direction: direction.into() };
            let (hull, growth) = (primitive.hull(), rng.f32() * 0.3);
            let (span, cone) = (hull.span(&rays), hull.cone_span(&rays, growth.into()));
            let holds = |span: &Span, t: f32| span.enter.lane(0) <= t && t <= span.exit.lane(0);
            for t in (0..120).map(|step| step as f32 * 0.05) {
                let distance = at(&primitive, origin + direction * t);
                assert!(distance > -1e-3 || holds(&span, t), "{primitive:?} leaves its hull");
                assert!(
                    distance < 1e-3 || !holds(&span, t) || !primitive.fills_hull(),
                    "{primitive:?} does not fill its hull"
                );
                let beside = origin + direction * t + random_point(&mut rng, 1.0).signum() * growth * t;
                assert!(at(&primitive, beside) > -1e-3 || holds(&cone, t), "a cone misses {primitive:?}");
            }
            if span.is_open().all() && primitive.fills_hull() {
                let point = rays.at(span.enter);
                let lifted = point.lane(0) + hull.normal(point).lane(0).normalize() * 0.01;
                assert!((at(&primitive, lifted) - 0.01).abs() < 5e-4, "{primitive:?} has a wrong normal at {lifted}");
            }
        }
    }
}

#[test]
fn trees_are_lipschitz_and_stay_within_their_bounds() {
    let trees = [
        "{ shape = 'torus', major_radius = 1, minor_radius = 0.3, scale = [2, 0.5, 1], rotation = [20, 40, 60], round = 0.2 }",
        "{ shape = 'sphere', radius = 1, displace = { amplitude = 0.3, wavelength = 0.5, speed = 1 }, shell = 0.1 }",
        "{ shape = 'cone', radius = 1, height = 2, round = 0.4, spin = [50, 0, 20], move = { offset = [1, 0, 0] } }",
        "{ shape = 'morph', from = { shape = 'octahedron', radius = 2 }, to = { shape = 'box_frame', size = [2, 2, 2], thickness = 0.2 } }",
        "{ shape = 'group', spin = [0, 70, 0], scale = 1.3, parts = [{ shape = 'box', size = [1, 1, 1] },
            { shape = 'capsule', radius = 0.3, height = 2, position = [0.8, 0, 0], blend = 0.9, mirror = 'x' },
            { shape = 'sphere', radius = 0.5, op = 'subtract', blend = 0.2 }, { shape = 'sphere', radius = 1.3, op = 'intersect' }] }",
    ];
    let mut rng = fastrand::Rng::with_seed(3);
    for tree in trees {
        let mut shape = level_of(&[tree]).scene.level_solids()[0].body.shape.clone();
        let envelope = shape.envelope();
        for _ in 0..3000 {
            shape.pose(&Frame::IDENTITY, rng.f32() * 9.0);
            let (a, step) = (random_point(&mut rng, 2.6), random_point(&mut rng, 0.1));
            let [here, there] = [a, a + step].map(|point| shape.distance(point.into()).lane(0));
            assert!((here - there).abs() <= step.length() * 1.002 + 1e-5, "{tree} is too steep at {a}");
            let direction = step.normalize();
            assert!(
                here > 0.0 || a.dot(direction) <= shape.support(direction) && envelope.distance(a) == 0.0,
                "{tree} escapes at {a}"
            );
        }
    }
}
