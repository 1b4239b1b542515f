//! A slow path tracer for rooms of boxes and triangles. It shares nothing with the renderer: no field, no cache and no
//! SIMD. It has been checked against Mitsuba 3; `docs/lighting.md` has the figures.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::scene::Scene;
use crate::sdf::Hull;
use crate::testing::{crossing, triangles_where};
use crate::triangles::Leaf;

const MAX_BOUNCES: usize = 24;
/// Rays start this far off their surface, in metres.
const LIFT: f64 = 1e-4;

struct Triangle {
    corners: [DVec3; 3],
    albedo: DVec3,
    emission: DVec3,
}

pub struct PathTracer {
    triangles: Vec<Triangle>,
    sun_direction: DVec3,
    sun: DVec3,
    sky_above: DVec3,
    sky_below: DVec3,
}

impl PathTracer {
    /// The scene's solids have to be uncut boxes or untextured meshes.
    pub fn new(scene: &Scene) -> Self {
        let mut triangles = Vec::new();
        let squared = |root: Vec3| (root * root).as_dvec3();
        for body in scene.level_solids().iter().map(|solid| &solid.body) {
            if let Some(mesh) = body.mesh_surface() {
                let materials = mesh
                    .triangles
                    .geometry
                    .drawn
                    .leaves
                    .iter()
                    .flat_map(|leaf| leaf.used().lanes().map(|lane| leaf.materials[lane]));
                for (corners, material) in triangles_where(&mesh, Leaf::used).into_iter().zip(materials) {
                    let material = &mesh.triangles.materials[usize::from(material)];
                    triangles.push(Triangle {
                        corners,
                        albedo: squared(material.color),
                        emission: material.emission.as_dvec3(),
                    });
                }
            } else if let Hull::Box(bounds) = body.hull {
                for [a, b, c, d] in [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
                {
                    for corners in [[a, b, c], [a, c, d]] {
                        let corners = corners.map(|corner| body.frame.world_point(bounds.corner(corner)).as_dvec3());
                        triangles.push(Triangle {
                            corners,
                            albedo: squared(scene.material(body.shape.material).color),
                            emission: DVec3::ZERO,
                        });
                    }
                }
            }
        }
        let sky = &scene.sky;
        Self {
            triangles,
            sun_direction: scene.sun.direction.as_dvec3(),
            sun: scene.sun.light_at(0.0).as_dvec3(),
            sky_above: (sky.light * sky.intensity).as_dvec3(),
            sky_below: (sky.bounce * sky.intensity).as_dvec3(),
        }
    }

    fn cast(&self, origin: DVec3, direction: DVec3) -> Option<(f64, &Triangle)> {
        let crossings = self
            .triangles
            .iter()
            .filter_map(|triangle| Some((crossing(origin, direction, triangle.corners)?, triangle)));
        crossings.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The light of the glowing triangles, from one random point on each.
    fn glow_on(&self, point: DVec3, normal: DVec3, rng: &mut fastrand::Rng) -> DVec3 {
        let from = |Triangle { corners: [a, b, c], emission, .. }: &Triangle| {
            let offset = a.lerp(b.lerp(*c, rng.f64()), rng.f64().sqrt()) - point;
            let (distance, direction) = (offset.length(), offset.normalize());
            let is_hidden = self.cast(point, direction).is_some_and(|(found, _)| found < distance - LIFT);
            let solid_angle = (b - a).cross(c - a).dot(direction).abs() * 0.5 / distance.powi(2);
            if is_hidden {
                DVec3::ZERO
            } else {
                emission * normal.dot(direction).max(0.0) * solid_angle / std::f64::consts::PI
            }
        };
        self.triangles.iter().filter(|triangle| triangle.emission != DVec3::ZERO).map(from).sum()
    }

    fn path(&self, mut origin: DVec3, mut direction: DVec3, rng: &mut fastrand::Rng) -> DVec3 {
        let (mut light, mut carried) = (DVec3::ZERO, DVec3::ONE);
        for bounce in 0..MAX_BOUNCES {
            let Some((distance, Triangle { corners: [a, b, c], albedo, emission })) = self.cast(origin, direction)
            else {
                return light + carried * if direction.y > 0.0 { self.sky_above } else { self.sky_below };
            };
            let normal = (b - a).cross(c - a).normalize();
            let normal = normal * -normal.dot(direction).signum();
            origin += direction * distance + normal * LIFT;
            (light, carried) = (if bounce == 0 { *emission } else { light }, carried * albedo);
            light += carried * self.glow_on(origin, normal, rng);
            // A light's intensity is the radiance of a white surface that faces it.
            if self.sun != DVec3::ZERO
                && normal.dot(self.sun_direction) > 0.0
                && self.cast(origin, self.sun_direction).is_none()
            {
                light += carried * self.sun * normal.dot(self.sun_direction);
            }
            // Russian roulette, then a direction that is likely in proportion to its cosine.
            let survival = carried.max_element().min(1.0);
            if rng.f64() >= survival {
                break;
            }
            carried /= survival;
            let (y, (sin, cos)) = (rng.f64() * 2.0 - 1.0, (rng.f64() * std::f64::consts::TAU).sin_cos());
            direction = (normal + (DVec3::new(cos, 0.0, sin) * (1.0 - y * y).sqrt()).with_y(y)).normalize_or(normal);
        }
        light
    }

    /// The light along each ray from `eye`; `None` where it meets nothing.
    pub fn radiance(&self, eye: Vec3, rays: &[Vec3], paths: usize) -> Vec<Option<Vec3>> {
        let along = |(seed, ray): (usize, &Vec3)| {
            let (mut rng, eye, ray) = (fastrand::Rng::with_seed(seed as u64), eye.as_dvec3(), ray.as_dvec3());
            self.cast(eye, ray)
                .map(|_| ((0..paths).map(|_| self.path(eye, ray, &mut rng)).sum::<DVec3>() / paths as f64).as_vec3())
        };
        rays.par_iter().enumerate().map(along).collect()
    }
}
