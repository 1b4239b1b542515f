//! A renderer that is too simple to be wrong, and too slow to use. It takes the shapes' distance functions and the
//! meshes' triangles, and nothing else: every ray meets every solid, with no quads, hulls, hierarchies or closed forms.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::*;
use crate::geometry::Aabb;
use crate::render::view::settings::Overrides;
use crate::scene::Solid;
use crate::sdf::gradient;
use crate::simd::{Float, Vector};
use crate::testing::{crossing, world_triangles};

const EVERYWHERE: Aabb = Aabb { min: Vec3::splat(-1e9), max: Vec3::splat(1e9) };
const FAR: f32 = 60.0;

struct Oracle<'a> {
    scene: &'a Scene,
    /// For each solid that is drawn from them.
    triangles: Vec<Option<Vec<[DVec3; 3]>>>,
}

#[derive(Clone, Copy)]
struct Hit {
    distance: f32,
    normal: Vec3,
    /// From the surface out to where its field is surely positive.
    lift: f32,
}

fn field(solid: &Solid, points: Vector) -> Float {
    solid.distance_near(points, &EVERYWHERE)
}

impl<'a> Oracle<'a> {
    fn new(scene: &'a Scene) -> Self {
        let triangles =
            scene.level_solids().iter().map(|solid| solid.body.mesh_surface().map(|mesh| world_triangles(&mesh)));
        Self { scene, triangles: triangles.collect() }
    }

    fn march(solid: &Solid, eye: Vec3, ray: Vec3) -> Option<Hit> {
        let mut t = 0.0;
        while t < FAR {
            let (point, field) = (Vector::from(eye + ray * t), |points| field(solid, points));
            match field(point).lane(0) {
                ..0.0 => {
                    return Some(Hit {
                        distance: t,
                        normal: gradient(point, 1e-3.into(), field).lane(0).normalize(),
                        lift: 2e-3,
                    });
                }
                distance => t += distance + 1e-4 * (1.0 + t),
            }
        }
        None
    }

    fn cross(solid: &Solid, triangles: &[[DVec3; 3]], eye: Vec3, ray: Vec3) -> Option<Hit> {
        let hit = |&[a, b, c]: &[DVec3; 3]| {
            let (distance, normal) =
                (crossing(eye.as_dvec3(), ray.as_dvec3(), [a, b, c])? as f32, (b - a).cross(c - a).normalize());
            let normal = normal.as_vec3() * -normal.as_vec3().dot(ray).signum();
            Some(Hit { distance, normal, lift: solid.body.voxel * 0.4 })
        };
        triangles.iter().filter_map(hit).min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    fn see(&self, eye: Vec3, ray: Vec3) -> Option<Hit> {
        let hits =
            self.scene.level_solids().iter().zip(&self.triangles).filter_map(|(solid, triangles)| match triangles {
                Some(triangles) => Self::cross(solid, triangles, eye, ray),
                None => Self::march(solid, eye, ray),
            });
        hits.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    fn nearest(&self, points: Vector) -> Float {
        self.scene.level_solids().iter().fold(Float::INFINITY, |nearest, solid| nearest.min(field(solid, points)))
    }

    /// The least of `distance / (t tan(softness))`, sampled every centimetre for eight metres.
    fn sun(&self, point: Vec3, hit: &Hit) -> f32 {
        let (sun, softness) = (self.scene.sun.direction, self.scene.sun.softness.to_radians().tan());
        let clearance =
            (0..100).map(|packet| (Float::RAMP + (packet * 8 + 1) as f32) * 0.01).fold(1.0_f32, |least, t| {
                least.min(
                    (self.nearest(Vector::from(sun) * t + (point + hit.normal * hit.lift)) / (t * softness)).least(),
                )
            });
        Float::splat(clearance).smoothstep().lane(0) * (hit.normal.dot(sun) * 8.0).clamp(0.0, 1.0)
    }

    fn sky(&self, point: Vec3, hit: &Hit) -> f32 {
        let heights = Float::new([0.05, 0.13, 0.23, 0.35, 0.5, 1.0, 1.0, 1.0]);
        let shortfalls = (0.96 - self.nearest(Vector::from(hit.normal) * heights + point) / heights).saturate();
        1.0 - (shortfalls * Float::new([0.16, 0.17, 0.18, 0.18, 0.18, 0.0, 0.0, 0.0])).lanes().iter().sum::<f32>()
    }
}

/// What the oracle sees from [`EYE`].
struct Truth {
    distances: Vec<f32>,
    shadow: Image,
    occlusion: Image,
}

impl Truth {
    fn of(scene: &Scene) -> Self {
        let (oracle, eye, rays) = (Oracle::new(scene), EYE.position, Vec::from_iter(rays()));
        let hits: Vec<Option<Hit>> = rays.par_iter().map(|&ray| oracle.see(eye, ray)).collect();
        let grey = |level: fn(&Oracle<'_>, Vec3, &Hit) -> f32| {
            let pixel = |(hit, ray): (&Option<Hit>, &Vec3)| {
                hit.map_or(1.0, |hit| level(&oracle, eye + ray * hit.distance, &hit))
            };
            Image {
                size: SIZE,
                pixels: hits.par_iter().zip(&rays).map(|at| (pixel(at) * 255.0).round() as u32 * 0x01_0101).collect(),
            }
        };
        Self {
            distances: hits.iter().map(|hit| hit.map_or(f32::INFINITY, |hit| hit.distance)).collect(),
            shadow: grey(|oracle, point, hit| oracle.sun(point, hit)),
            occlusion: grey(|oracle, point, hit| oracle.sky(point, hit)),
        }
    }
}

/// How far a view is from the oracle, or may be. These views span black to white, and the picture is so small that the
/// light's coarsest lattice is a quarter of a metre wide, so errors are several times those of a real frame.
#[derive(Clone, Copy, Debug)]
struct Error {
    psnr: f64,
    /// See [`worst_local_error`].
    local: f32,
}

impl Error {
    fn of(found: &Image, expected: &Image) -> Self {
        Self { psnr: Image::psnr(found.squared_error(expected)), local: worst_local_error(found, expected) }
    }

    fn is_within(self, bound: Self) -> bool {
        self.psnr > bound.psnr && self.local < bound.local
    }
}

/// For the shadow view, then the occlusion view. Each is about half a decibel, and a tenth, looser than what is met.
struct Bounds {
    interpolated: [Error; 2],
    every_pixel: [Error; 2],
}

/// The default mode has to fall outside its bounds when it is given a slightly wrong sun or slightly wrong solids.
fn assert_catches_mistakes(objects: &[&str], truth: &Truth, [shadow, occlusion]: [Error; 2]) {
    let (scene, right) = (on_stage(objects, 0.0), Settings { view: View::Shadow, ..Settings::default() });
    let overrides = right.overrides;
    for overrides in [Overrides { sun_turn: 2.0, ..overrides }, Overrides { softness: Some(6.0), ..overrides }] {
        let error = Error::of(&draw(&scene, EYE, SIZE, &Settings { overrides, ..right.clone() }).image, &truth.shadow);
        assert!(!error.is_within(shadow), "{overrides:?} passes with {error:?}");
    }
    let floating = draw(&on_stage(objects, 0.03), EYE, SIZE, &Settings { view: View::Ao, ..right }).image;
    let error = Error::of(&floating, &truth.occlusion);
    assert!(!error.is_within(occlusion), "a gap under the solids passes with {error:?}");
}

/// The top of the stage is `gap` below zero.
fn on_stage(objects: &[&str], gap: f32) -> Scene {
    let stage = format!("{{ shape = 'box', size = [30, 1, 12], position = [0, {}, 0] }}", -0.5 - gap);
    level_with(&[&[&*stage], objects].concat(), "[sun]\ndirection = [0.7, 0.6, 0.25]\nsoftness = 4").scene
}

fn assert_matches_oracle(objects: &[&str], bounds: Bounds) {
    let scene = on_stage(objects, 0.0);
    let truth = Truth::of(&scene);
    for settings in each_mode() {
        let [shadow, occlusion] = if settings.mode == Mode::Patches { bounds.interpolated } else { bounds.every_pixel };
        for (view, expected, bound) in [(View::Shadow, &truth.shadow, shadow), (View::Ao, &truth.occlusion, occlusion)]
        {
            let picture = draw(&scene, EYE, SIZE, &Settings { view, ..settings.clone() });
            let error = Error::of(&picture.image, expected);
            assert!(error.is_within(bound), "{:?} {view:?}: {error:?}", settings.mode);

            // A pixel on an outline may show either side, but nothing else.
            let is_near = |found: f32, index: usize| {
                truth.distances.get(index).is_some_and(|&d| d == found || (found / d - 1.0).abs() < 0.02)
            };
            let wrong = picture.depth.iter().enumerate().filter(|&(index, &found)| !is_near(found, index));
            let stray = |&(index, &found): &(usize, &f32)| {
                let around = [1, SIZE.width].into_iter().flat_map(|step| [index + step, index.wrapping_sub(step)]);
                around
                    .filter_map(|index| truth.distances.get(index))
                    .all(|d| (d / truth.distances[index] - 1.0).abs() < 0.02)
                    && !is_near(found, index)
            };
            assert!(
                wrong.clone().count() < truth.distances.len() / 200 && wrong.filter(stray).count() == 0,
                "{:?}",
                settings.mode
            );
        }
    }
    assert_catches_mistakes(objects, &truth, bounds.interpolated);
}

#[test]
fn hulls_and_cuts_match_the_oracle() {
    let objects = [
        "{ shape = 'box', size = [1, 2, 0.4], position = [-2.5, 1, 0], rotation = [0, 25, 0] }",
        "{ shape = 'cylinder', radius = 0.3, height = 2, position = [-2.5, 1.2, 0], rotation = [90, 0, 0], op = 'subtract' }",
        "{ shape = 'sphere', radius = 0.6, position = [-0.7, 0.6, 1] }",
        "{ shape = 'cone', radius = 0.5, height = 1.5, position = [0.9, 0.75, 0] }",
        "{ shape = 'cylinder', radius = 0.08, height = 2, position = [2.4, 1, 1] }",
    ];
    assert_matches_oracle(
        &objects,
        Bounds {
            interpolated: [Error { psnr: 36.3, local: 65.0 }, Error { psnr: 41.4, local: 18.0 }],
            every_pixel: [Error { psnr: 39.2, local: 38.0 }, Error { psnr: 49.2, local: 9.0 }],
        },
    );
}

#[test]
fn marched_shapes_match_the_oracle() {
    let objects = [
        "{ shape = 'torus', major_radius = 0.7, minor_radius = 0.2, position = [-2, 1, 0], rotation = [70, 0, 20] }",
        "{ shape = 'box_frame', size = [1.2, 1.2, 1.2], thickness = 0.15, position = [2, 0.6, 1] }",
        "{ shape = 'group', position = [0, 0.5, 0], parts = [{ shape = 'sphere', radius = 0.5 }, { shape = 'capsule', radius = 0.2, height = 2.4, blend = 0.3 }] }",
    ];
    assert_matches_oracle(
        &objects,
        Bounds {
            interpolated: [Error { psnr: 29.0, local: 70.0 }, Error { psnr: 37.1, local: 29.0 }],
            every_pixel: [Error { psnr: 28.7, local: 70.0 }, Error { psnr: 38.5, local: 32.0 }],
        },
    );
}

#[test]
fn meshes_match_the_oracle() {
    let objects = [
        "{ shape = 'mesh', file = 'arch.obj', height = 2.2, position = [-1.5, 0, 0], rotation = [0, 20, 0] }",
        "{ shape = 'mesh', file = 'stairs.obj', height = 0.9, position = [2, 0, 1], rotation = [0, 50, 0] }",
    ];
    assert_matches_oracle(
        &objects,
        Bounds {
            interpolated: [Error { psnr: 30.0, local: 135.0 }, Error { psnr: 33.0, local: 47.0 }],
            every_pixel: [Error { psnr: 33.9, local: 32.0 }, Error { psnr: 48.4, local: 8.0 }],
        },
    );
}
