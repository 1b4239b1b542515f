//! The light that reaches points on surfaces. For each kind of light, a batch of points first gathers the few solids
//! that could shade it.

use std::array::{from_mut, from_ref};

use glam::Vec3;

use super::occlusion::{Occluders, occluded_region};
use super::probe_reader::ProbeReader;
use super::samples::{LIFT, Light, Sampled, Samples};
use super::setup::LightSetup;
use super::shadow::ShadowTracer;
use super::shadow_rays::ShadowRays;
use crate::geometry::{Aabb, Beam, Boxes};
use crate::render::candidates::list::{Candidate, CandidateList};
use crate::render::view::settings::Occlusion;
use crate::render::view::stats::{EvalCounter, SampledTimer};
use crate::scene::{Lamp, RayVisibility, Scope, Spot, falloff};
use crate::simd::{Float, Mask, Vector};

/// A shadow ray goes this share of the way to its lamp, so that what the lamp is fixed to does not hide it.
pub const LAMP_RAY_SHARE: f32 = 0.99;
/// A lamp's light can be interpolated over this share of the distance to it, which counts as at least `LAMP_CORE`,
/// and over this share of a spot light's edge.
const SMOOTH_LAMP_SHARE: f32 = 0.4;
const LAMP_CORE: f32 = 0.3;
/// Solids farther than this along the sun's direction cast no shadow, in metres.
pub const SUN_REACH: f32 = 300.0;
/// Across a patch, occlusion can be interpolated over this radius, in metres, or in pixels if that is more.
const SMOOTH_OCCLUSION: f32 = 0.3;
const SMOOTH_OCCLUSION_PIXELS: f32 = 4.0;

/// Where a patch gets the lists of the solids that may shade it.
#[derive(Clone, Copy, PartialEq)]
pub enum Gathering {
    Own,
    /// Its own, which its children are to use too.
    ForChildren,
    /// Those of its parent, which is the last patch that gathered any.
    Inherited,
}

pub struct Lighting<'a> {
    pub setup: &'a LightSetup<'a>,
    sun_casters: CandidateList<'a>,
    /// Those of the lamp in hand.
    casters: CandidateList<'a>,
    shadows: ShadowTracer<'a>,
    occluders: Occluders<'a>,
    /// The unshadowed strength of the lamp in hand, for each packet.
    strengths: Vec<Float>,
    probes: Option<ProbeReader<'a>>,
    pub shadow_evals: EvalCounter,
    pub occlusion_evals: EvalCounter,
    pub probe_timer: SampledTimer,
}

/// Lists the solids that cast shadows and pass `test`.
#[inline(always)]
fn gather<'a>(candidates: &mut CandidateList<'a>, setup: &LightSetup<'a>, test: impl Fn(&Boxes) -> Mask + Copy) {
    candidates.clear();
    setup.scene.visit(test, |id, solid| {
        if solid.visibility == RayVisibility::Opaque
            && (setup.scope == Scope::Everything || id.0 < setup.scene.level_solids().len())
        {
            candidates.add(id, solid, test);
        }
    });
}

/// The box round the starts of the shadow rays from the `lanes` of each packet.
#[inline(always)]
fn origins(batch: &[Samples], lanes: impl Fn(&Samples) -> Mask) -> Aabb {
    let mut boxes = Boxes::empty();
    for samples in batch {
        boxes.include(samples.normal.fast_mul_add(samples.lift + LIFT, samples.point), samples.active & lanes(samples));
    }
    boxes.union()
}

impl<'a> Lighting<'a> {
    pub fn new(setup: &'a LightSetup<'a>) -> Self {
        Self {
            setup,
            sun_casters: CandidateList::default(),
            casters: CandidateList::default(),
            shadows: ShadowTracer::default(),
            occluders: Occluders::default(),
            strengths: Vec::new(),
            probes: setup.probes.map(ProbeReader::new),
            shadow_evals: EvalCounter::default(),
            occlusion_evals: EvalCounter::default(),
            probe_timer: SampledTimer::default(),
        }
    }

    /// The share of the sun that is in sight. It is of use only where the surface faces the sun.
    #[inline(never)]
    pub fn sun(&mut self, batch: &[Samples], out: &mut [Sampled<1>]) {
        self.gather_sun_casters(batch);
        self.trace_sun(batch, out);
    }

    #[inline(always)]
    fn gather_sun_casters(&mut self, batch: &[Samples]) {
        let LightSetup { sun_direction, sun_softness, sun_casts_shadows, .. } = *self.setup;
        let sunward = origins(batch, |samples| samples.normal.dot(sun_direction).gt(0.0));
        self.sun_casters.clear();
        if sun_casts_shadows && !sunward.is_empty() {
            let beam = Beam::new(sunward, sun_direction, Vec3::splat(sun_softness), SUN_REACH);
            gather(&mut self.sun_casters, self.setup, |boxes| beam.meets(boxes));
        }
    }

    #[inline(always)]
    fn trace_sun(&mut self, batch: &[Samples], out: &mut [Sampled<1>]) {
        let LightSetup { sun_direction, sun_softness, .. } = *self.setup;
        if self.sun_casters.solids.is_empty() {
            return out.fill(Sampled::LIT);
        }
        let rays = |samples| ShadowRays::new(samples, sun_direction.into(), SUN_REACH.into(), sun_softness.into());
        self.shadows.rays.clear();
        self.shadows.rays.extend(batch.iter().map(rays));
        self.shadows
            .trace(&self.sun_casters, self.setup.merged, &self.shadow_evals, |packet, shadow| out[packet] = shadow);
    }

    /// The light of all the lamps, weighted by its angle to the surface.
    #[inline(never)]
    pub fn lamps(&mut self, batch: &[Samples], out: &mut [Sampled<3>]) {
        let LightSetup { scene, scope, lamp_part, lamps_shine, .. } = *self.setup;
        out.fill(Sampled::DARK);
        if !lamps_shine {
            return;
        }
        let region = origins(batch, |_| Mask::ALL);
        scene.visit_lamps(
            scope,
            lamp_part,
            |boxes| boxes.overlap(&region),
            |lamp| {
                let faces = |at: &Samples| (at.active & (at.point - lamp.position).dot(at.normal).lt(0.0)).any();
                if region.distance(lamp.position) < lamp.range_of(lamp_part) && batch.iter().any(faces) {
                    self.add_lamp(lamp, batch, out);
                }
            },
        );
    }

    #[inline(never)]
    fn add_lamp(&mut self, lamp: &Lamp, batch: &[Samples], out: &mut [Sampled<3>]) {
        /// Keeps a point at the lamp itself from dividing by zero, in square metres.
        const LEAST_SQUARED: f32 = 1e-4;
        let Self { setup, casters, shadows, strengths, .. } = self;
        let (bulb, mut lit) = (lamp.bulb.unwrap_or(0.0), Boxes::empty());
        shadows.rays.clear();
        strengths.clear();
        for (samples, out) in batch.iter().zip(&mut *out) {
            let offset = Vector::from(lamp.position) - samples.point;
            let squared = offset.length_squared() + LEAST_SQUARED;
            let nearness = squared.fast_recip_sqrt();
            let distance = squared * nearness;
            let rays = ShadowRays::new(samples, offset * nearness, distance * LAMP_RAY_SHARE, nearness * bulb);
            let mut strength = rays.facing.max(0.0) * falloff(squared, lamp.range_of(setup.lamp_part));
            out.undersampled |= samples.active & rays.radius.gt(distance.max(LAMP_CORE) * SMOOTH_LAMP_SHARE);
            if let Some(Spot { axis, inner, outer }) = lamp.spot {
                let (off_axis, spread) = ((rays.rays.direction + axis).length(), rays.radius * nearness);
                strength = strength * ((outer - off_axis) * (1.0 / (outer - inner))).smoothstep();
                let meets_edge = (off_axis - spread).lt(outer) & (off_axis + spread).gt(inner);
                out.undersampled |= rays.active & meets_edge & spread.gt((outer - inner) * SMOOTH_LAMP_SHARE);
            }
            let active = rays.active & strength.gt(0.0);
            lit.include(rays.rays.origin, active);
            shadows.rays.push(ShadowRays { active, ..rays });
            strengths.push(strength);
        }
        let lit = lit.union();
        if lamp.bulb.is_some() && setup.lamps_cast_shadows && !lit.is_empty() {
            let beam = Beam::new(lit, lamp.position - lit.center(), bulb - lit.size() * 0.5, 1.0);
            gather(casters, setup, |boxes| beam.meets(boxes));
            shadows.trace(casters, setup.merged, &self.shadow_evals, |packet, shadow| {
                strengths[packet] = strengths[packet] * shadow.values[0];
                out[packet].undersampled |= shadow.undersampled;
            });
        }
        let light = if setup.scope == Scope::Level { lamp.mean_light() } else { lamp.light_at(setup.scene.time()) };
        for (out, strength) in out.iter_mut().zip(strengths) {
            out.values = Vector::from(light).fast_mul_add(*strength, out.values).into();
        }
    }

    /// The share of the sky's light that arrives.
    #[inline(never)]
    pub fn sky(&mut self, batch: &[Samples], out: &mut [Sampled<1>]) {
        self.gather_occluders(batch);
        self.occluders.sample(self.setup, batch, &self.occlusion_evals, out);
    }

    #[inline(always)]
    fn gather_occluders(&mut self, batch: &[Samples]) {
        self.occluders.list.clear();
        if self.setup.occlusion != Occlusion::Off {
            let region = occluded_region(self.setup.occlusion, batch);
            gather(&mut self.occluders.list, self.setup, |boxes| boxes.overlap(&region));
        }
    }

    /// The light that the probes give; none without them.
    #[inline(always)]
    pub fn bounced(&mut self, points: &Vector, normals: &Vector, active: Mask) -> Vector {
        let Some(probes) = &mut self.probes else { return Vector::ZERO };
        self.probe_timer.time(|| probes.light(points, normals, active))
    }

    /// The same with the open sky's light, unless the probes have the sky's.
    pub fn ambient(&mut self, points: Vector, normals: Vector, active: Mask) -> Vector {
        let LightSetup { sky_above, sky_below, is_indirect, .. } = *self.setup;
        let open = Vector::from(sky_below).fast_lerp(sky_above, normals.y.fast_mul_add(0.5, 0.5));
        self.bounced(&points, &normals, active) + if is_indirect { Vector::ZERO } else { open }
    }

    /// The sun and the lamps at one packet, under an open sky.
    pub fn direct(&mut self, samples: &Samples) -> Light {
        let (mut sun, mut lamps) = (Sampled::LIT, Sampled::DARK);
        self.sun(from_ref(samples), from_mut(&mut sun));
        self.lamps(from_ref(samples), from_mut(&mut lamps));
        Light { sun: sun.values[0], sky: Float::ONE, irradiance: lamps.values.into() }
    }

    /// All but the probes' light at the control points of a patch, if it can be interpolated between them.
    pub fn across_patch(&mut self, samples: &Samples, gathering: Gathering) -> Option<Light> {
        let (mut sun, mut sky, mut lamps) = (Sampled::LIT, Sampled::LIT, Sampled::DARK);
        if gathering != Gathering::Inherited {
            self.gather_occluders(from_ref(samples));
        }
        if gathering == Gathering::ForChildren {
            self.gather_sun_casters(from_ref(samples));
        }
        let is_harmless = |occluder: &Candidate| {
            let field = self.occluders.list.field(occluder, &self.occlusion_evals);
            field.is_outer_face(samples.point, samples.solid.eq(occluder.id)).all()
        };
        let is_open = self.occluders.list.solids.iter().all(is_harmless);
        if !is_open && samples.radius.gt((samples.pixel * SMOOTH_OCCLUSION_PIXELS).max(SMOOTH_OCCLUSION)).any() {
            return None;
        }
        if gathering == Gathering::Own {
            self.gather_sun_casters(from_ref(samples));
        }
        self.trace_sun(from_ref(samples), from_mut(&mut sun));
        if sun.undersampled.none() && self.setup.lamps_shine {
            self.lamps(from_ref(samples), from_mut(&mut lamps));
        }
        if (sun.undersampled | lamps.undersampled).any() {
            return None;
        }
        if !is_open {
            self.occluders.sample(self.setup, from_ref(samples), &self.occlusion_evals, from_mut(&mut sky));
        }
        // Where the surface turns from the sun there is no ray, so those points borrow from the others.
        let ([sun], sunward) = (sun.values, samples.normal.dot(self.setup.sun_direction).gt(0.0));
        let borrowed = sunward.select(sun, 1.0).least().midpoint(sunward.keep(sun).greatest());
        Some(Light { sun: sunward.select(sun, borrowed), sky: sky.values[0], irradiance: lamps.values.into() })
    }
}
