//! The light that reaches points on surfaces: gathers the solids and lamps that matter to a group of points, then
//! samples sun, sky and lamps a packet at a time.

use glam::Vec3;

use super::occlusion::{self, Sites};
use super::roster::Roster;
use super::shadow::{Shadow, ShadowRays};
use super::stats::Tally;
use super::tile::Stage;
use super::{Occlusion, View};
use crate::geometry::{Aabb, Beam, Boxes};
use crate::scene::{Lamp, Presence, Scene};
use crate::sdf::Rays;
use crate::simd::{Float, Mask, Vector};

/// Shadow rays start this far above their surface, in metres, plus a little for each metre of depth.
const LIFT: f32 = 2e-3;
/// Solids farther than this along the sun's direction cast no shadow, in metres.
const SUN_REACH: f32 = 300.0;
/// Occlusion can be interpolated over this radius, in metres.
const SMOOTH_OCCLUSION: f32 = 0.3;

/// What arrives at eight points.
#[derive(Clone, Copy)]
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
#[derive(Clone, Copy)]
pub struct Footprint {
    /// In metres.
    pub radius: Float,
    /// The size of a pixel there.
    pub pixel: Float,
}

/// Light, and the lanes where it cannot stand for its footprint.
pub struct Sampled<T> {
    pub value: T,
    pub rough: Mask,
}

impl<T> Sampled<T> {
    #[inline(always)]
    pub fn if_smooth(self) -> Option<T> {
        self.rough.none().then_some(self.value)
    }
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
        let Stage { scene, settings, .. } = *self.stage;
        let sun = self.stage.shader.sun_direction;
        let (mut points, mut sunlit, mut balls) = (Boxes::empty(), Boxes::empty(), Boxes::empty());
        let has_lamps = !scene.lamps().is_empty();
        for site in sites {
            let lifted = site.normal.fast_mul_add(LIFT, site.point);
            sunlit.include(lifted, site.active & site.normal.dot(sun).gt(0.0));
            balls.include(site.normal.fast_mul_add(occlusion::HEIGHT, site.point), site.active);
            if has_lamps {
                points.include(lifted, site.active);
            }
        }

        self.sun_casters.clear();
        let sunlit = sunlit.union();
        if self.casts_sun && !sunlit.is_empty() {
            let beam = Beam::new(sunlit, sun, Vec3::splat(self.softness), SUN_REACH);
            gather(&mut self.sun_casters, scene, |boxes| beam.meets(boxes));
        }

        self.occluders.clear();
        if settings.occlusion != Occlusion::Off {
            let region = balls.union().grown(match settings.occlusion {
                Occlusion::Cones => occlusion::HEIGHT + occlusion::CONE_REACH,
                _ => occlusion::HEIGHT * (1.0 - occlusion::SLACK),
            });
            gather(&mut self.occluders, scene, |boxes| boxes.overlap(&region));
        }

        self.lamps.clear();
        if has_lamps {
            self.gather_lamps(points.union(), sites);
        }
    }

    fn gather_lamps(&mut self, region: Aabb, sites: &[Sites]) {
        let Stage { scene, settings, .. } = *self.stage;
        let mut rosters = 0;
        self.stage.lamp_index.visit(
            |boxes| boxes.overlap(&region),
            |item| {
                let lamp = &scene.lamps()[item];
                let faces = |site: &Sites| (site.active & (site.point - lamp.position).dot(site.normal).lt(0.0)).any();
                if region.distance(lamp.position) >= lamp.range || !sites.iter().any(faces) {
                    return;
                }
                let casters = lamp.bulb.filter(|_| settings.shadows).map(|bulb| {
                    if self.lamp_casters.len() == rosters {
                        self.lamp_casters.push(Roster::default());
                    }
                    let beam = Beam::new(region, lamp.position - region.center(), bulb - region.size() * 0.5, 1.0);
                    self.lamp_casters[rosters].clear();
                    gather(&mut self.lamp_casters[rosters], scene, |boxes| beam.meets(boxes));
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
    fn shadow(&self, casters: &Roster, sites: &Sites, footprint: &Footprint, towards: Towards) -> Shadow {
        let Towards { direction, length, softness, facing, active } = towards;
        let origin = sites.normal.fast_mul_add(footprint.pixel.fast_mul_add(0.4, LIFT), sites.point);
        let (radius, forgiven) = (footprint.radius, footprint.pixel * 6.0);
        let rays = Rays { origin, direction };
        ShadowRays { rays, length, softness, facing, active, solid: sites.solid, radius, forgiven }
            .cast(casters, &self.shadow_tally)
    }

    #[inline(never)]
    pub fn sun(&self, sites: &Sites, footprint: &Footprint) -> Sampled<Float> {
        let direction = Vector::from(self.stage.shader.sun_direction);
        let facing = sites.normal.dot(direction);
        let active = sites.active & facing.gt(0.0);
        if self.sun_casters.members.is_empty() || active.none() {
            return Sampled { value: Float::ONE, rough: Mask::NONE };
        }
        let towards = Towards { direction, length: SUN_REACH.into(), softness: self.softness.into(), facing, active };
        let shadow = self.shadow(&self.sun_casters, sites, footprint, towards);
        // Where the surface turns from the sun there is no ray, so borrow the mean of the lanes that have one.
        let (low, high) = (active.select(shadow.light, 1.0).least(), shadow.light.greatest());
        Sampled { value: active.select(shadow.light, (low + high) * 0.5), rough: shadow.rough }
    }

    #[inline(never)]
    pub fn sky(&self, sites: &Sites, footprint: &Footprint) -> Sampled<Float> {
        let value = match self.stage.settings.occlusion {
            _ if self.occluders.members.is_empty() => return Sampled { value: Float::ONE, rough: Mask::NONE },
            Occlusion::Cones => sites.cones(&self.occluders, &self.occlusion_tally),
            _ => sites.taps(&self.occluders, &self.occlusion_tally),
        };
        let own = sites.solid.lane(0);
        let only_itself = matches!(&self.occluders.members[..], [member] if member.id == own && self.occluders.field(member, &self.occlusion_tally).is_convex());
        let too_coarse = footprint.radius.gt((footprint.pixel * 4.0).max(SMOOTH_OCCLUSION));
        Sampled { value, rough: if only_itself { Mask::NONE } else { too_coarse & sites.active } }
    }

    #[inline(never)]
    pub fn lamps(&self, sites: &Sites, footprint: &Footprint) -> Sampled<Vector> {
        let mut sum = Sampled { value: Vector::ZERO, rough: Mask::NONE };
        for NearLamp { lamp, casters } in &self.lamps {
            let offset = Vector::from(lamp.position) - sites.point;
            let squared = offset.length_squared() + 1e-4;
            let nearness = squared.fast_recip_sqrt();
            let (direction, distance) = (offset * nearness, squared * nearness);
            let facing = direction.dot(sites.normal);
            // An inverse square, softened near the lamp and windowed to end at its range.
            let window = squared.fast_mul_add(-1.0 / (lamp.range * lamp.range), 1.0).max(0.0).squared();
            let mut strength = facing.max(0.0) * window * squared.fast_mul_add(0.25, 1.0).fast_recip();
            sum.rough |= sites.active & footprint.radius.gt(distance.max(0.3) * 0.4);
            let active = sites.active & strength.gt(0.0);
            if let (Some(casters), Some(bulb)) = (casters, lamp.bulb)
                && !self.lamp_casters[*casters].members.is_empty()
                && active.any()
            {
                let towards = Towards { direction, length: distance - bulb, softness: nearness * bulb, facing, active };
                let shadow = self.shadow(&self.lamp_casters[*casters], sites, footprint, towards);
                strength = strength * shadow.light;
                sum.rough |= shadow.rough;
            }
            sum.value = Vector::from(lamp.color).fast_mul_add(strength, sum.value);
        }
        sum
    }

    /// All the light at each point, in full.
    #[inline(always)]
    pub fn at(&self, sites: &Sites, pixel: Float) -> Light {
        let point = Footprint { radius: Float::ZERO, pixel };
        Light {
            sun: self.sun(sites, &point).value,
            sky: self.sky(sites, &point).value,
            lamps: if self.has_lamps() { self.lamps(sites, &point).value } else { Vector::ZERO },
        }
    }
}

/// How a light looks from eight points; the fields are those of [`ShadowRays`].
#[derive(Clone, Copy)]
struct Towards {
    direction: Vector,
    length: Float,
    softness: Float,
    facing: Float,
    active: Mask,
}
