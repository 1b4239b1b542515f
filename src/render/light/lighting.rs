//! The light that reaches points on surfaces: gathers the solids and lamps that matter to a group of points, then
//! samples sun, sky and lamps a packet at a time.

use std::cell::RefCell;

use glam::Vec3;

use super::occlusion::{CONE_REACH, TAP_REACH, TAP_SLACK, TapBatch};
use super::probe_reader::ProbeReader;
use super::setup::LightSetup;
use super::shadow::cast_shadows;
use super::shadow_mesh::Walks;
use super::shadow_rays::ShadowRays;
use crate::geometry::{Aabb, Beam, Boxes};
use crate::render::candidates::hits::{Hits, ShadingPoints};
use crate::render::candidates::list::{Candidate, CandidateList};
use crate::render::view::settings::Occlusion;
use crate::render::view::stats::{EvalCounter, SampledTimer};
use crate::render::view::tile::Rows;
use crate::scene::{Lamp, RayVisibility, Scope, Spot, falloff};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector, packets};

/// Shadow rays start this far above their surface, in metres, plus this many pixels.
pub const LIFT: f32 = 2e-3;
const LIFT_PIXELS: f32 = 0.4;
/// In the shadow of a marched solid, gaps of light up to this many pixels wide may be missed.
const FORGIVEN_PIXELS: f32 = 6.0;
/// A shadow ray goes this share of the way to its lamp, so that what the lamp is fixed to does not hide it.
pub const LAMP_RAY_SHARE: f32 = 0.99;
/// A lamp's light can be interpolated over this share of the distance to it, which counts as at least `LAMP_CORE`,
/// and over this share of a spot light's edge.
const SMOOTH_LAMP_SHARE: f32 = 0.4;
const LAMP_CORE: f32 = 0.3;
/// Solids farther than this along the sun's direction cast no shadow, in metres.
const SUN_REACH: f32 = 300.0;
/// A block whose depths differ by more than this is gathered for as two groups, in metres.
const DEPTH_GAP: f32 = 1.5;
/// Occlusion can be interpolated over this radius, in metres, or in pixels if that is more.
const SMOOTH_OCCLUSION: f32 = 0.3;
const SMOOTH_OCCLUSION_PIXELS: f32 = 4.0;

/// What arrives at eight points.
#[derive(Clone, Copy, Default)]
pub struct Light {
    /// The share of the sun that is in sight.
    pub sun: Float,
    /// The share of the sky's light.
    pub sky: Float,
    /// The light of all lamps and of the probes, already weighted by its angle to the surface.
    pub lamps: Vector,
}

impl Light {
    pub const OPEN: Self = Self { sun: Float::ONE, sky: Float::ONE, lamps: Vector::ZERO };
}

/// How much of a surface each sample stands for.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    /// In metres.
    pub radius: Float,
    /// The size of a pixel there.
    pub pixel: Float,
    /// From a point that has been moved out onto the surface of a field, back to just in front of its triangle.
    pub to_drawn: Vector,
}

/// Eight points to light, and what each stands for.
#[derive(Clone, Copy, Default)]
pub struct Samples {
    pub shading: ShadingPoints,
    pub footprint: Footprint,
}

/// The light of the sun and the lamps, and the lanes where it cannot stand for its footprint.
#[derive(Clone, Copy, Default)]
pub struct Direct {
    pub sun: Float,
    pub lamps: Vector,
    pub undersampled: Mask,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LightSource {
    Sun,
    Sky,
    Lamps,
}

impl AsRef<ShadingPoints> for Samples {
    #[inline(always)]
    fn as_ref(&self) -> &ShadingPoints {
        &self.shading
    }
}

impl Samples {
    /// Rays that leave the surface along the unit `direction`, where it faces that way.
    #[inline(always)]
    fn shadow_rays(&self, direction: Vector, length: Float, softness: Float) -> ShadowRays {
        let Self { shading, footprint } = self;
        let lift = footprint.pixel.fast_mul_add(LIFT_PIXELS, shading.lift + LIFT);
        let origin = shading.normal.fast_mul_add(lift, shading.point);
        let facing = shading.normal.dot(direction);
        ShadowRays {
            rays: Rays { origin, direction },
            surface: shading.point + footprint.to_drawn,
            lift,
            length,
            softness,
            facing,
            active: shading.active & facing.gt(0.0),
            solid: shading.solid,
            radius: footprint.radius,
            forgiven: footprint.pixel * FORGIVEN_PIXELS,
        }
    }
}

/// The boxes that bound a group of points for each kind of light.
#[derive(Clone, Copy)]
struct Reach {
    points: Aabb,
    /// Those that face the sun.
    sunlit: Aabb,
    /// Where an occluder would have to be.
    occluded: Aabb,
}

#[inline(always)]
fn any_of<T, const N: usize>(items: &[T; N], test: impl Fn(&T) -> Mask) -> Mask {
    let mut passed = test(&items[0]);
    for item in &items[1..] {
        passed |= test(item);
    }
    passed
}

struct NearLamp<'a> {
    lamp: &'a Lamp,
    light: Vec3,
    /// Its place in [`Lighting::lamp_casters`].
    casters: Option<usize>,
}

pub struct Lighting<'a> {
    pub setup: &'a LightSetup<'a>,
    sun_casters: CandidateList<'a>,
    occluders: CandidateList<'a>,
    lamps: Vec<NearLamp<'a>>,
    lamp_casters: Vec<CandidateList<'a>>,
    walks: RefCell<Walks<'a>>,
    probes: Option<RefCell<ProbeReader<'a>>>,
    taps: TapBatch<'a>,
    pub shadow_evals: EvalCounter,
    pub occlusion_evals: EvalCounter,
    pub probe_timer: SampledTimer,
}

#[inline(always)]
fn gather<'a>(candidates: &mut CandidateList<'a>, setup: &LightSetup<'a>, test: impl Fn(&Boxes) -> Mask + Copy) {
    setup.scene.visit(test, |id, solid| {
        if solid.visibility == RayVisibility::Opaque
            && (setup.scope == Scope::Everything || id.0 < setup.scene.level_solids().len())
        {
            candidates.add(id, solid, test);
        }
    });
}

impl<'a> Lighting<'a> {
    pub fn new(setup: &'a LightSetup<'a>) -> Self {
        Self {
            setup,
            sun_casters: CandidateList::default(),
            occluders: CandidateList::default(),
            lamps: Vec::new(),
            lamp_casters: Vec::new(),
            walks: RefCell::default(),
            taps: TapBatch::default(),
            probes: setup.probes.map(|grid| RefCell::new(ProbeReader::new(grid))),
            shadow_evals: EvalCounter::default(),
            occlusion_evals: EvalCounter::default(),
            probe_timer: SampledTimer::default(),
        }
    }

    /// Finds what can shade `points` and the surface between them.
    #[inline(never)]
    pub fn gather(&mut self, shading: &[ShadingPoints]) {
        self.gather_for([self.reach_of(shading, |row, _| row.active)], shading, |_| true);
    }

    /// The same for one source of light, leaving the others out.
    #[inline(never)]
    pub fn gather_only(&mut self, source: LightSource, shading: &[Samples]) {
        self.gather_for([self.reach_of(shading, |row, _| row.active)], shading, |other| other == source);
    }

    /// The same for a block. One box round both sides of an outline would take in all that lies between them.
    #[inline(never)]
    pub fn gather_block(&mut self, shading: &Rows<ShadingPoints>, hits: &Rows<Hits>) {
        let near = hits.iter().fold(Float::INFINITY, |near, hits| near.min(hits.depth)).least();
        let far = hits.iter().fold(Float::ZERO, |far, hits| far.max(hits.is_surface().keep(hits.depth))).greatest();
        if far < near + DEPTH_GAP {
            return self.gather_for([self.reach_of(shading, |row, _| row.active)], shading, |_| true);
        }
        let middle = near.midpoint(far);
        let sides = [
            self.reach_of(shading, |_, y| hits[y].depth.lt(middle)),
            self.reach_of(shading, |row, y| row.active & hits[y].depth.ge(middle)),
        ];
        self.gather_for(sides, shading, |_| true);
    }

    #[inline(always)]
    fn reach_of(&self, shading: &[impl AsRef<ShadingPoints>], lanes: impl Fn(&ShadingPoints, usize) -> Mask) -> Reach {
        let (mut points, mut sunlit, mut balls) = (Boxes::empty(), Boxes::empty(), Boxes::empty());
        let has_lamps = self.setup.lamps_shine;
        for (index, row) in shading.iter().map(AsRef::as_ref).enumerate() {
            let (lifted, lanes) = (row.normal.fast_mul_add(row.lift + LIFT, row.point), lanes(row, index));
            sunlit.include(lifted, lanes & row.normal.dot(self.setup.sun_direction).gt(0.0));
            balls.include(row.normal.fast_mul_add(TAP_REACH, row.point), lanes);
            if has_lamps {
                points.include(lifted, lanes);
            }
        }
        let radius = match self.setup.occlusion {
            Occlusion::Cones => TAP_REACH + CONE_REACH,
            _ => TAP_REACH * (1.0 - TAP_SLACK),
        };
        Reach {
            points: if has_lamps { points.union() } else { Aabb::EMPTY },
            sunlit: sunlit.union(),
            occluded: balls.union().grown(radius),
        }
    }

    #[inline(always)]
    fn gather_for<const N: usize>(
        &mut self,
        reaches: [Reach; N],
        shading: &[impl AsRef<ShadingPoints>],
        wants: impl Fn(LightSource) -> bool,
    ) {
        self.sun_casters.clear();
        if wants(LightSource::Sun)
            && self.setup.sun_casts_shadows
            && reaches.iter().any(|reach| !reach.sunlit.is_empty())
        {
            let (sun, growth) = (self.setup.sun_direction, Vec3::splat(self.setup.sun_softness));
            let beams = reaches.map(|reach| Beam::new(reach.sunlit, sun, growth, SUN_REACH));
            gather(&mut self.sun_casters, self.setup, |boxes| any_of(&beams, |beam| beam.meets(boxes)));
        }
        self.occluders.clear();
        if wants(LightSource::Sky) && self.setup.occlusion != Occlusion::Off {
            gather(&mut self.occluders, self.setup, |boxes| any_of(&reaches, |reach| boxes.overlap(&reach.occluded)));
        }
        self.lamps.clear();
        if wants(LightSource::Lamps) && self.setup.lamps_shine {
            self.gather_lamps(reaches.map(|reach| reach.points), shading);
        }
    }

    fn gather_lamps<const N: usize>(&mut self, regions: [Aabb; N], shading: &[impl AsRef<ShadingPoints>]) {
        let scene = self.setup.scene;
        let mut lists = 0;
        scene.visit_lamps(
            self.setup.scope,
            self.setup.lamp_part,
            |boxes| any_of(&regions, |region| boxes.overlap(region)),
            |lamp| {
                let range = lamp.range_of(self.setup.lamp_part);
                let faces =
                    |row: &ShadingPoints| (row.active & (row.point - lamp.position).dot(row.normal).lt(0.0)).any();
                let in_range =
                    regions.map(|region| if region.distance(lamp.position) < range { region } else { Aabb::EMPTY });
                if in_range.iter().all(Aabb::is_empty) || !shading.iter().map(AsRef::as_ref).any(faces) {
                    return;
                }
                let casters = lamp.bulb.filter(|_| self.setup.lamps_cast_shadows).map(|bulb| {
                    if self.lamp_casters.len() == lists {
                        self.lamp_casters.push(CandidateList::default());
                    }
                    let beams = in_range.map(|region| {
                        let growth = bulb - region.size().max(Vec3::ZERO) * 0.5;
                        Beam::new(region, lamp.position - region.center(), growth, 1.0)
                    });
                    self.lamp_casters[lists].clear();
                    gather(&mut self.lamp_casters[lists], self.setup, |boxes| any_of(&beams, |beam| beam.meets(boxes)));
                    lists += 1;
                    lists - 1
                });
                let light =
                    if self.setup.scope == Scope::Level { lamp.mean_light() } else { lamp.light_at(scene.time()) };
                self.lamps.push(NearLamp { lamp, light, casters });
            },
        );
    }

    /// Whether the gathered points are all in full sun, under open sky and out of reach of lamps.
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.sun_casters.solids.is_empty()
            && self.occluders.solids.is_empty()
            && self.lamps.is_empty()
            && self.setup.probes.is_none()
    }

    #[inline(always)]
    pub fn has_lamps(&self) -> bool {
        !self.lamps.is_empty()
    }

    /// The light that the probes give; none without them.
    #[inline(always)]
    pub fn bounced(&self, shading: &ShadingPoints) -> Vector {
        let Some(probes) = &self.probes else { return Vector::ZERO };
        self.probe_timer.time(|| probes.borrow_mut().light(&shading.point, &shading.normal, shading.active))
    }

    /// The same with the open sky's light, unless the probes have the sky's.
    pub fn ambient(&self, point: Vector, normal: Vector, active: Mask) -> Vector {
        let bounced = self.bounced(&ShadingPoints { point, normal, active, ..ShadingPoints::default() });
        let LightSetup { sky_above, sky_below, is_indirect, .. } = *self.setup;
        if is_indirect {
            bounced
        } else {
            bounced + Vector::from(sky_below).fast_lerp(sky_above, normal.y.fast_mul_add(0.5, 0.5))
        }
    }

    #[inline(always)]
    pub fn direct<const N: usize>(&self, samples: &[Samples; N]) -> [Direct; N] {
        let mut direct = [Direct { sun: Float::ONE, ..Direct::default() }; N];
        if !self.sun_casters.solids.is_empty() {
            self.add_sun(samples, &mut direct);
        }
        for lamp in &self.lamps {
            self.add_lamp(lamp, samples, &mut direct);
        }
        direct
    }

    #[inline(never)]
    fn add_sun<const N: usize>(&self, samples: &[Samples; N], direct: &mut [Direct; N]) {
        let direction = Vector::from(self.setup.sun_direction);
        let rays = packets!(N, |i| samples[i].shadow_rays(direction, SUN_REACH.into(), self.setup.sun_softness.into()));
        let shadows = cast_shadows(&rays, &self.sun_casters, &self.shadow_evals, &mut self.walks.borrow_mut());
        for ((direct, rays), shadow) in direct.iter_mut().zip(&rays).zip(shadows) {
            (direct.sun, direct.undersampled) = (shadow.light, shadow.undersampled);
            if !rays.active.all() {
                // Where the surface turns from the sun there is no ray, so borrow from the lanes that have one.
                let (low, high) = (rays.active.select(shadow.light, 1.0).least(), shadow.light.greatest());
                direct.sun = rays.active.select(shadow.light, (low + high) * 0.5);
            }
        }
    }

    #[inline(never)]
    fn add_lamp<const N: usize>(&self, near: &NearLamp, samples: &[Samples; N], direct: &mut [Direct; N]) {
        let (lamp, bulb) = (near.lamp, near.lamp.bulb.unwrap_or(0.0));
        let mut strengths = [Float::ZERO; N];
        let rays = packets!(N, |i| {
            let offset = Vector::from(lamp.position) - samples[i].shading.point;
            let squared = offset.length_squared() + 1e-4;
            let inverse_distance = squared.fast_recip_sqrt();
            let distance = squared * inverse_distance;
            let rays =
                samples[i].shadow_rays(offset * inverse_distance, distance * LAMP_RAY_SHARE, inverse_distance * bulb);
            strengths[i] = rays.facing.max(0.0) * falloff(squared, lamp.range_of(self.setup.lamp_part));
            direct[i].undersampled |=
                samples[i].shading.active & rays.radius.gt(distance.max(LAMP_CORE) * SMOOTH_LAMP_SHARE);
            if let Some(Spot { axis, inner, outer }) = lamp.spot {
                let (off_axis, spread) = ((rays.rays.direction + axis).length(), rays.radius * inverse_distance);
                strengths[i] = strengths[i] * ((outer - off_axis) * (1.0 / (outer - inner))).smoothstep();
                let meets_edge = (off_axis - spread).lt(outer) & (off_axis + spread).gt(inner);
                direct[i].undersampled |= rays.active & meets_edge & spread.gt((outer - inner) * SMOOTH_LAMP_SHARE);
            }
            ShadowRays { active: rays.active & strengths[i].gt(0.0), ..rays }
        });
        if let Some(casters) =
            near.casters.map(|place| &self.lamp_casters[place]).filter(|casters| !casters.solids.is_empty())
        {
            for (i, shadow) in
                cast_shadows(&rays, casters, &self.shadow_evals, &mut self.walks.borrow_mut()).into_iter().enumerate()
            {
                strengths[i] = strengths[i] * shadow.light;
                direct[i].undersampled |= shadow.undersampled;
            }
        }
        for (direct, strength) in direct.iter_mut().zip(strengths) {
            direct.lamps = Vector::from(near.light).fast_mul_add(strength, direct.lamps);
        }
    }

    /// The share of the sky's light that arrives.
    #[inline(never)]
    pub fn sky(&self, shading: &ShadingPoints) -> Float {
        match self.setup.occlusion {
            _ if self.occluders.solids.is_empty() => Float::ONE,
            Occlusion::Cones => shading.cones(&self.occluders, &self.occlusion_evals),
            _ => shading.taps(&self.occluders, &self.occlusion_evals),
        }
    }

    /// The same for up to `N` packets among meshes.
    pub fn skies<const N: usize>(&mut self, shading: &[Samples]) -> [Float; N] {
        if self.setup.occlusion == Occlusion::Taps {
            return self.taps.run(shading, &self.occluders, &self.occlusion_evals);
        }
        packets!(N, |i| shading.get(i).map_or(Float::ONE, |samples| self.sky(&samples.shading)))
    }

    /// Whether an occluder could hide between samples of one surface.
    #[inline(always)]
    pub fn is_sky_undersampled(&self, samples: &Samples) -> bool {
        let is_harmless = |candidate: &Candidate| {
            candidate.id == samples.shading.solid.lane(0) && candidate.cut_count == 0 && candidate.solid.body.is_convex
        };
        samples.footprint.radius.gt((samples.footprint.pixel * SMOOTH_OCCLUSION_PIXELS).max(SMOOTH_OCCLUSION)).any()
            && !self.occluders.solids.iter().all(is_harmless)
    }
}
