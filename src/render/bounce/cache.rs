//! The cache as the renderer sees it. A frame first publishes what the last one has worked out,
//! which is quick. The lattices then stand still, so the [`ProbeUpdater`] can run beside the drawing of the tiles.

use glam::Vec3;

use super::budget::{Activity, Budget};
use super::changes::{ChangeTracker, Changes};
use super::probe_rays::{ProbeRays, SURFEL_SHARE};
use super::updater::ProbeUpdater;
use crate::geometry::Aabb;
use crate::render::light::probe_reader::ProbeReader;
use crate::render::light::probes::{AmbientCube, LATTICES, Probe, ProbeGrid, SERVED, Site};
use crate::render::light::setup::LightSetup;
use crate::render::view::settings::Start;
use crate::scene::Scene;
use crate::sdf::WORLD_RADIUS;

/// Probes are made this many spacings from the eye, a little before they are needed, and kept until this many.
const PREPARED: f32 = SERVED + 1.5;
const KEPT: f32 = 14.0;
/// A surfel is kept for as long as a probe that is kept could be linked to it, in multiples of its size.
const SURFELS_KEPT: f32 = KEPT + 1.0 / SURFEL_SHARE + 1.0;
/// The finest lattice has at least this many probes across the level, within these spacings in metres.
const PROBES_ACROSS: f32 = 14.0;
const SPACINGS: [f32; 3] = [1.0, 0.5, 0.25];
/// The middle of the lattices stays this many spacings inside the level.
const INSET: f32 = 4.0;
/// Seconds in which a new probe fades in, and in which one that has changed goes two thirds of the way.
const FADE_IN: f32 = 0.2;
const EASING: f32 = 0.05;
/// A probe has arrived when it is within this share of the light that it is moving towards.
const ARRIVED: f32 = 0.01;
/// The upkeep hurries for this many seconds after a change.
const ACTIVE_SECONDS: f32 = 0.5;
/// A moving solid changes the light all round if its radius is this share of its distance.
const LARGE_MOVER: f32 = 0.25;
/// Rounds of settling: at least enough bounces for a white room, and at most enough to spread through any level.
const SETTLING_BOUNCES: usize = 12;
const MAX_SETTLING_ROUNDS: usize = 48;

pub struct LightCache {
    pub grid: ProbeGrid,
    pub updater: ProbeUpdater,
    spare: Vec<usize>,
    tracker: ChangeTracker,
    /// Holds every solid for all time.
    bounds: Aabb,
    /// Where the eye was when the lattices last caught up with it.
    followed_to: Vec3,
    /// The probes that are on their way to a new light.
    easing: Vec<usize>,
    activity: Activity,
    active_for: f32,
}

fn finest_spacing(scene: &Scene) -> f32 {
    let bounds = scene
        .level_solids()
        .iter()
        .map(|solid| solid.body.bounds)
        .filter(|bounds| bounds.size().max_element() < WORLD_RADIUS);
    let size = bounds.fold(Aabb::EMPTY, Aabb::union).size().max_element().abs();
    SPACINGS.into_iter().find(|spacing| spacing * PROBES_ACROSS <= size).unwrap_or(SPACINGS[2])
}

impl LightCache {
    /// The cache for a frame that comes `seconds` after the last: the one that was `kept`, if that is of this scene.
    pub fn for_frame(kept: Option<Self>, light: &LightSetup, eye: Vec3, seconds: f32, start: Start) -> Self {
        let Some(mut cache) = kept.filter(|cache| cache.tracker.knows(light)) else {
            return Self::settled(light, eye, start);
        };
        cache.publish(light, eye, seconds);
        cache
    }

    /// Works out the light round the eye.
    fn settled(light: &LightSetup, eye: Vec3, start: Start) -> Self {
        let mut cache = Self {
            grid: ProbeGrid::new(finest_spacing(light.scene)),
            updater: ProbeUpdater::new(),
            spare: Vec::new(),
            tracker: ChangeTracker::new(light),
            bounds: light.scene.level_solids().iter().fold(Aabb::EMPTY, |all, solid| all.union(solid.body.envelope())),
            followed_to: Vec3::INFINITY,
            easing: Vec::new(),
            activity: Activity::Calm,
            active_for: 0.0,
        };
        let budget =
            if start == Start::Settled { Budget::ENDLESS } else { Budget { refining: 0.0, ..Budget::ENDLESS } };
        let mut quiet_rounds = 0;
        for round in 0..MAX_SETTLING_ROUNDS {
            cache.show(light, eye, f32::MAX);
            if round >= SETTLING_BOUNCES && quiet_rounds >= 3 {
                break;
            }
            cache.updater.budget = Some(budget);
            let traced = cache.updater.run(&cache.grid, light);
            quiet_rounds = if traced * 100 > cache.grid.probes.len() { 0 } else { quiet_rounds + 1 };
        }
        cache
    }

    /// Readies the lattices for a frame, and tells the updater what has changed and how much it may do.
    fn publish(&mut self, light: &LightSetup, eye: Vec3, seconds: f32) {
        self.show(light, eye, seconds);
        let changes = self.tracker.changes(light);
        let activity = match &changes {
            Changes { is_sudden: true, .. } => Activity::Sudden,
            Changes { light_has_changed: true, .. } => Activity::Drifting,
            Changes { regions, .. }
                if regions.iter().any(|region| region.radius > region.center.distance(eye) * LARGE_MOVER) =>
            {
                Activity::Drifting
            }
            _ => Activity::Calm,
        };
        self.active_for += seconds;
        if activity >= self.activity || self.active_for > ACTIVE_SECONDS {
            (self.activity, self.active_for) = (activity, 0.0);
        }
        self.updater.changes = changes;
        self.updater.budget = Some(Budget::for_frame(seconds, self.activity));
    }

    fn show(&mut self, light: &LightSetup, eye: Vec3, seconds: f32) {
        // Probes beyond the edge of a level would be wasted, so the lattices stay a little way inside it.
        let margin = (self.bounds.size() * 0.5).min(Vec3::splat(INSET * self.grid.finest));
        let center = eye.min(self.bounds.max - margin).max(self.bounds.min + margin);
        (self.grid.center, self.grid.far_light) = (
            center,
            if light.is_indirect {
                AmbientCube::open(light.sky_above, light.sky_below)
            } else {
                AmbientCube::default()
            },
        );
        self.ease(seconds);
        let mut surfels = std::mem::take(&mut self.updater.surfels.fresh);
        if center.distance(self.followed_to) > self.grid.finest * 0.5 {
            self.followed_to = center;
            self.forget_far();
            surfels = (0..self.updater.surfels.count() as u32).collect();
        }
        for number in surfels {
            let Some(anchor) = &mut self.updater.surfels.anchors[number as usize] else { continue };
            let (point, lattice) = (anchor.point, finest_lattice(&self.grid, anchor.point));
            if std::mem::replace(&mut anchor.lattice, lattice as u8) != lattice as u8 {
                self.prepare(point, self.updater.surfels.normal(number));
            }
        }
        self.prepare(eye, Vec3::ZERO);
        light.scene.props().iter().for_each(|prop| self.prepare(prop.body.bounds.center(), Vec3::ZERO));
        self.grid.eye_light = ProbeReader::new(&self.grid).mean_light(eye);
    }

    fn forget_far(&mut self) {
        let grid = &mut self.grid;
        for (number, slot) in self.updater.sites.iter_mut().enumerate() {
            if let Some(site) = slot.take_if(|site| {
                (grid.place_of(*site) - grid.center).abs().max_element() > KEPT * grid.spacing(site.lattice)
            }) {
                grid.set_number(site, 0);
                self.updater.probe_rays[number] = ProbeRays::default();
                self.spare.push(number);
            }
        }
        self.updater.surfels.forget_beyond(grid.center, SURFELS_KEPT);
    }

    /// Makes sure of the probes that light a point, and of the coarser ones that stand in until they are ready.
    fn prepare(&mut self, point: Vec3, normal: Vec3) {
        for lattice in (finest_lattice(&self.grid, point)..LATTICES).take(2) {
            let cell = Site {
                lattice,
                at: ProbeGrid::coordinates(point.into(), normal.into(), self.grid.spacing(lattice).recip().into())
                    .lane(0)
                    .floor()
                    .as_ivec3(),
            };
            for site in (0..8).map(|corner| cell.corner(corner)) {
                if self.grid.number_at(site) == 0 {
                    let number = self.spare.pop().unwrap_or(self.grid.probes.len());
                    self.grid.probes.resize(self.grid.probes.len().max(number + 1), Probe::default());
                    self.grid.probes[number] =
                        Probe { position: self.grid.place_of(site), is_buried: true, ..Probe::default() };
                    self.grid.set_number(site, number);
                    self.updater.add(number, site);
                }
            }
        }
    }

    /// Moves the probes towards the light that they last gathered.
    fn ease(&mut self, seconds: f32) {
        for (number, placed) in self.updater.placed.drain(..) {
            let probe = &mut self.grid.probes[number];
            *probe =
                Probe { readiness: if probe.is_buried { 0.0 } else { probe.readiness }, light: probe.light, ..placed };
        }
        self.easing.append(&mut self.updater.changed);
        self.easing.sort_unstable();
        self.easing.dedup();
        self.easing.retain(|&number| {
            let (probe, Some(target)) = (&mut self.grid.probes[number], &self.updater.probe_rays[number].target) else {
                return false;
            };
            let share = if probe.readiness == 0.0 { 1.0 } else { seconds / (seconds + EASING) };
            probe.light.0.iter_mut().zip(target.0).for_each(|(light, target)| *light = light.lerp(target, share));
            probe.readiness = (probe.readiness + seconds / FADE_IN).min(1.0);
            probe.readiness < 1.0 || !probe.light.is_near(target, ARRIVED)
        });
    }
}

/// The finest lattice that has to be ready at a point; [`LATTICES`] if it is beyond them all.
#[inline(always)]
fn finest_lattice(grid: &ProbeGrid, point: Vec3) -> usize {
    grid.lattice_reaching(point.distance(grid.center), PREPARED)
}
