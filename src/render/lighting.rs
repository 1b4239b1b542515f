//! The light that reaches points on surfaces: gathers the solids and lamps that matter to a group of points, then
//! samples sun, sky and lamps a packet at a time.

use glam::Vec3;

use super::block::Rows;
use super::occlusion::{self, Sites};
use super::roster::{Member, Roster};
use super::shadow::{self, ShadowRays};
use super::stats::Tally;
use super::tile::Stage;
use super::trace::Hits;
use super::{Occlusion, View};
use crate::geometry::{Aabb, Beam, Boxes};
use crate::scene::{Lamp, Presence, Scene};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector, packets};

/// Shadow rays start this far above their surface, in metres, plus a little for each metre of depth.
const LIFT: f32 = 2e-3;
/// Solids farther than this along the sun's direction cast no shadow, in metres.
const SUN_REACH: f32 = 300.0;
/// A block whose depths differ by more than this is gathered for as two groups, in metres.
const DEPTH_GAP: f32 = 1.5;
/// Occlusion can be interpolated over this radius, in metres.
const SMOOTH_OCCLUSION: f32 = 0.3;

/// What arrives at eight points.
#[derive(Clone, Copy, Default)]
pub struct Light {
    /// The share of the sun that is in sight.
    pub sun: Float,
    /// The share of the sky's light.
    pub sky: Float,
    /// The light of all lamps, already weighted by its angle to the surface.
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
}

/// Eight points to light, and what each stands for.
#[derive(Clone, Copy, Default)]
pub struct Samples {
    pub sites: Sites,
    pub footprint: Footprint,
}

/// The light of the sun and the lamps, and the lanes where it cannot stand for its footprint.
#[derive(Clone, Copy, Default)]
pub struct Direct {
    pub sun: Float,
    pub lamps: Vector,
    pub rough: Mask,
}

impl Samples {
    /// Rays that leave the surface along the unit `direction`, where it faces that way.
    #[inline(always)]
    fn shadow_rays(&self, direction: Vector, length: Float, softness: Float) -> ShadowRays {
        let Self { sites, footprint } = self;
        let origin = sites.normal.fast_mul_add(footprint.pixel.fast_mul_add(0.4, LIFT), sites.point);
        let facing = sites.normal.dot(direction);
        ShadowRays {
            rays: Rays { origin, direction },
            length,
            softness,
            facing,
            active: sites.active & facing.gt(0.0),
            solid: sites.solid,
            radius: footprint.radius,
            forgiven: footprint.pixel * 6.0,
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
    /// Its place in [`Lighting::lamp_casters`].
    casters: Option<usize>,
}

pub struct Lighting<'a> {
    stage: &'a Stage<'a>,
    sun_casters: Roster<'a>,
    occluders: Roster<'a>,
    lamps: Vec<NearLamp<'a>>,
    lamp_casters: Vec<Roster<'a>>,
    softness: f32,
    casts_sun: bool,
    pub shadow_tally: Tally,
    pub occlusion_tally: Tally,
}

#[inline(always)]
fn gather<'a>(roster: &mut Roster<'a>, scene: &'a Scene, test: impl Fn(&Boxes) -> Mask + Copy) {
    scene.visit(test, |id, solid| {
        if solid.presence == Presence::Full {
            roster.enrol(id, solid, test);
        }
    });
}

impl<'a> Lighting<'a> {
    pub fn new(stage: &'a Stage<'a>) -> Self {
        Self {
            stage,
            sun_casters: Roster::default(),
            occluders: Roster::default(),
            lamps: Vec::new(),
            lamp_casters: Vec::new(),
            softness: stage
                .settings
                .overrides
                .softness
                .unwrap_or(stage.scene.sun.softness)
                .to_radians()
                .tan()
                .max(1e-4),
            casts_sun: stage.settings.shadows
                && (stage.shader.sun_light != Vec3::ZERO || stage.settings.view == View::Shadow),
            shadow_tally: Tally::default(),
            occlusion_tally: Tally::default(),
        }
    }

    /// Finds what can shade `sites` and the surface between them.
    #[inline(never)]
    pub fn gather(&mut self, sites: &[Sites]) {
        self.gather_for([self.reach_of(sites, |site, _| site.active)], sites);
    }

    /// The same for a block. One box round both sides of an outline would take in all that lies between them.
    #[inline(never)]
    pub fn gather_block(&mut self, sites: &Rows<Sites>, hits: &Rows<Hits>) {
        let near = hits.iter().fold(Float::INFINITY, |near, hits| near.min(hits.depth)).least();
        let far = hits.iter().fold(Float::ZERO, |far, hits| far.max(hits.is_surface().keep(hits.depth))).greatest();
        if far < near + DEPTH_GAP {
            return self.gather_for([self.reach_of(sites, |site, _| site.active)], sites);
        }
        let middle = near.midpoint(far);
        let sides = [
            self.reach_of(sites, |_, y| hits[y].depth.lt(middle)),
            self.reach_of(sites, |site, y| site.active & hits[y].depth.ge(middle)),
        ];
        self.gather_for(sides, sites);
    }

    #[inline(always)]
    fn reach_of(&self, sites: &[Sites], lanes: impl Fn(&Sites, usize) -> Mask) -> Reach {
        let (mut points, mut sunlit, mut balls) = (Boxes::empty(), Boxes::empty(), Boxes::empty());
        let has_lamps = !self.stage.scene.lamps().is_empty();
        for (index, site) in sites.iter().enumerate() {
            let (lifted, lanes) = (site.normal.fast_mul_add(LIFT, site.point), lanes(site, index));
            sunlit.include(lifted, lanes & site.normal.dot(self.stage.shader.sun_direction).gt(0.0));
            balls.include(site.normal.fast_mul_add(occlusion::HEIGHT, site.point), lanes);
            if has_lamps {
                points.include(lifted, lanes);
            }
        }
        let radius = match self.stage.settings.occlusion {
            Occlusion::Cones => occlusion::HEIGHT + occlusion::CONE_REACH,
            _ => occlusion::HEIGHT * (1.0 - occlusion::SLACK),
        };
        Reach {
            points: if has_lamps { points.union() } else { Aabb::EMPTY },
            sunlit: sunlit.union(),
            occluded: balls.union().grown(radius),
        }
    }

    #[inline(always)]
    fn gather_for<const N: usize>(&mut self, reaches: [Reach; N], sites: &[Sites]) {
        let Stage { scene, settings, .. } = *self.stage;
        self.sun_casters.clear();
        if self.casts_sun && reaches.iter().any(|reach| !reach.sunlit.is_empty()) {
            let (sun, growth) = (self.stage.shader.sun_direction, Vec3::splat(self.softness));
            let beams = reaches.map(|reach| Beam::new(reach.sunlit, sun, growth, SUN_REACH));
            gather(&mut self.sun_casters, scene, |boxes| any_of(&beams, |beam| beam.meets(boxes)));
        }
        self.occluders.clear();
        if settings.occlusion != Occlusion::Off {
            gather(&mut self.occluders, scene, |boxes| any_of(&reaches, |reach| boxes.overlap(&reach.occluded)));
        }
        self.lamps.clear();
        if !scene.lamps().is_empty() {
            self.gather_lamps(reaches.map(|reach| reach.points), sites);
        }
    }

    fn gather_lamps<const N: usize>(&mut self, regions: [Aabb; N], sites: &[Sites]) {
        let Stage { scene, settings, .. } = *self.stage;
        let mut rosters = 0;
        self.stage.lamp_index.visit(
            |boxes| any_of(&regions, |region| boxes.overlap(region)),
            |item| {
                let lamp = &scene.lamps()[item];
                let faces = |site: &Sites| (site.active & (site.point - lamp.position).dot(site.normal).lt(0.0)).any();
                let in_range = regions
                    .map(|region| if region.distance(lamp.position) < lamp.range { region } else { Aabb::EMPTY });
                if in_range.iter().all(Aabb::is_empty) || !sites.iter().any(faces) {
                    return;
                }
                let casters = lamp.bulb.filter(|_| settings.shadows).map(|bulb| {
                    if self.lamp_casters.len() == rosters {
                        self.lamp_casters.push(Roster::default());
                    }
                    let beams = in_range.map(|region| {
                        let growth = bulb - region.size().max(Vec3::ZERO) * 0.5;
                        Beam::new(region, lamp.position - region.center(), growth, 1.0)
                    });
                    self.lamp_casters[rosters].clear();
                    gather(&mut self.lamp_casters[rosters], scene, |boxes| any_of(&beams, |beam| beam.meets(boxes)));
                    rosters += 1;
                    rosters - 1
                });
                self.lamps.push(NearLamp { lamp, casters });
            },
        );
    }

    /// Whether the gathered points are all in full sun, under open sky and out of reach of lamps.
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.sun_casters.members.is_empty() && self.occluders.members.is_empty() && self.lamps.is_empty()
    }

    #[inline(always)]
    pub fn has_lamps(&self) -> bool {
        !self.lamps.is_empty()
    }

    #[inline(always)]
    pub fn direct<const N: usize>(&self, samples: &[Samples; N]) -> [Direct; N] {
        let mut direct = [Direct { sun: Float::ONE, ..Direct::default() }; N];
        if !self.sun_casters.members.is_empty() {
            self.add_sun(samples, &mut direct);
        }
        for lamp in &self.lamps {
            self.add_lamp(lamp, samples, &mut direct);
        }
        direct
    }

    #[inline(never)]
    fn add_sun<const N: usize>(&self, samples: &[Samples; N], direct: &mut [Direct; N]) {
        let direction = Vector::from(self.stage.shader.sun_direction);
        let rays = packets!(N, |i| samples[i].shadow_rays(direction, SUN_REACH.into(), self.softness.into()));
        let shadows = shadow::cast(&rays, &self.sun_casters, &self.shadow_tally);
        for ((direct, rays), shadow) in direct.iter_mut().zip(&rays).zip(shadows) {
            (direct.sun, direct.rough) = (shadow.light, shadow.rough);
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
            let offset = Vector::from(lamp.position) - samples[i].sites.point;
            let squared = offset.length_squared() + 1e-4;
            let nearness = squared.fast_recip_sqrt();
            let distance = squared * nearness;
            let rays = samples[i].shadow_rays(offset * nearness, distance * 0.99, nearness * bulb);
            // An inverse square, softened near the lamp and windowed to end at its range.
            let window = squared.fast_mul_add(-1.0 / (lamp.range * lamp.range), 1.0).max(0.0).squared();
            strengths[i] = rays.facing.max(0.0) * window * squared.fast_mul_add(0.25, 1.0).fast_recip();
            direct[i].rough |= samples[i].sites.active & rays.radius.gt(distance.max(0.3) * 0.4);
            ShadowRays { active: rays.active & window.gt(0.0), ..rays }
        });
        if let Some(casters) =
            near.casters.map(|place| &self.lamp_casters[place]).filter(|casters| !casters.members.is_empty())
        {
            for (i, shadow) in shadow::cast(&rays, casters, &self.shadow_tally).into_iter().enumerate() {
                strengths[i] = strengths[i] * shadow.light;
                direct[i].rough |= shadow.rough;
            }
        }
        for (direct, strength) in direct.iter_mut().zip(strengths) {
            direct.lamps = Vector::from(lamp.color).fast_mul_add(strength, direct.lamps);
        }
    }

    /// The share of the sky's light that arrives.
    #[inline(never)]
    pub fn sky(&self, sites: &Sites) -> Float {
        match self.stage.settings.occlusion {
            _ if self.occluders.members.is_empty() => Float::ONE,
            Occlusion::Cones => sites.cones(&self.occluders, &self.occlusion_tally),
            _ => sites.taps(&self.occluders, &self.occlusion_tally),
        }
    }

    /// Whether an occluder could hide between samples of one surface.
    #[inline(always)]
    pub fn is_sky_rough(&self, samples: &Samples) -> bool {
        let is_harmless = |member: &Member| {
            member.id == samples.sites.solid.lane(0) && member.cut_count == 0 && member.solid.body.is_convex
        };
        samples.footprint.radius.gt((samples.footprint.pixel * 4.0).max(SMOOTH_OCCLUSION)).any()
            && !self.occluders.members.iter().all(is_harmless)
    }
}
