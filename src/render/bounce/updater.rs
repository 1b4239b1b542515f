//! One round of work on the cache: tracing the probes that are waiting, then passing light between surfels and probes.

use glam::IVec3;
use rayon::prelude::*;

use super::budget::Budget;
use super::changes::Changes;
use super::directions::MAX_SETS;
use super::probe_rays::{ProbeRays, RaySet, Staleness, UpdateInputs};
use super::surfels::Surfels;
use crate::render::light::probes::{LATTICES, Probe, ProbeGrid, Site};
use crate::render::light::setup::LightSetup;
use crate::render::material::palette::Palette;
use crate::render::visibility::caster::Caster;
use crate::simd::LANES;

/// The most sets of rays for a probe of each lattice.
const MOST_SETS: [usize; LATTICES] = [MAX_SETS, 10, 4, 2, 1, 1];
/// Probes are traced this many at a time, so that most rays find a surfel that an earlier one has made.
const TRACED_TOGETHER: usize = 128;
/// Fewer probes than this are not worth sharing out among the threads.
const LEAST_PROBES: usize = 8;
/// A probe's light is left as it is until it is out by this share.
const NOTICEABLE: f32 = 0.012;

/// What a probe is waiting to be traced for, most urgent first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum UpdateJob {
    Crater,
    /// Its first rays, or those that a moving solid has crossed.
    Routine,
    MoreRays,
}

#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Gather,
    MergeAndGather,
}

pub struct ProbeUpdater {
    /// These two are numbered like the grid's probes. Spare ones have no site.
    pub sites: Vec<Option<Site>>,
    pub probe_rays: Vec<ProbeRays>,
    pub surfels: Surfels,
    /// What the next round has to allow for, and how much it may do.
    pub changes: Changes,
    pub budget: Option<Budget>,
    /// What the last round found: probes with new places or walls, and those with a new light to move towards.
    pub placed: Vec<(usize, Probe)>,
    pub changed: Vec<usize>,
    /// The probes that may have something to trace.
    waiting: Vec<usize>,
    /// Whose turn it is to gather.
    turn: usize,
    /// The recent cost of tracing a packet, in evaluations.
    packet_cost: f32,
}

impl ProbeUpdater {
    pub fn new() -> Self {
        Self {
            sites: vec![None],
            probe_rays: vec![ProbeRays::default()],
            surfels: Surfels::new(),
            changes: Changes::default(),
            budget: None,
            placed: Vec::new(),
            changed: Vec::new(),
            waiting: Vec::new(),
            turn: 0,
            packet_cost: 2.0 * Budget::PACKET,
        }
    }

    pub fn add(&mut self, number: usize, site: Site) {
        self.sites.resize(self.sites.len().max(number + 1), None);
        self.probe_rays.resize_with(self.sites.len(), ProbeRays::default);
        (self.sites[number], self.probe_rays[number].is_unplaced) = (Some(site), true);
        self.waiting.push(number);
    }

    /// Spends its budget, if it has one, and says how many probes it traced.
    pub fn run(&mut self, grid: &ProbeGrid, light: &LightSetup) -> usize {
        let Some(budget) = self.budget.take() else { return 0 };
        let inputs = UpdateInputs { grid, light, palette: &Palette::new(light.scene, None) };
        self.notice(inputs);
        let traced = self.choose(grid, budget);
        self.trace(&traced, inputs);
        if !light.is_indirect {
            // The surfels stay black, and only show where probes are wanted.
            self.surfels.leave_unlit();
            self.gather(&traced, grid, Budget { gathered: 0.0, ..budget });
            return traced.len();
        }
        let mut surfels = self.surfels.light_directly(light, budget.relit as usize);
        surfels.extend(self.surfels.next_turns(budget.bounced as usize));
        self.surfels.bounce(&surfels, grid, light);
        self.gather(&traced, grid, budget);
        traced.len()
    }

    fn notice(&mut self, UpdateInputs { grid, light, .. }: UpdateInputs) {
        let changes = std::mem::take(&mut self.changes);
        self.surfels.notice(&changes, light);
        for place in &changes.regions {
            for (number, site) in self.sites.iter().enumerate() {
                if site.is_some_and(|site| {
                    self.probe_rays[number].notice(
                        grid.place_of(site),
                        grid.spacing(site.lattice),
                        place,
                        changes.is_sudden,
                    )
                }) {
                    self.waiting.push(number);
                }
            }
        }
    }

    /// The probes to trace, within the budget: by urgency, and then the nearest in terms of their spacing.
    fn choose(&mut self, grid: &ProbeGrid, budget: Budget) -> Vec<usize> {
        self.waiting.sort_unstable();
        self.waiting.dedup();
        let job = |&number: &usize| {
            let (site, rays) = (self.sites[number]?, &self.probe_rays[number]);
            let job = match rays.staleness {
                Staleness::Cratered => UpdateJob::Crater,
                Staleness::Crossed => UpdateJob::Routine,
                Staleness::Fresh if rays.is_unplaced => UpdateJob::Routine,
                Staleness::Fresh if (1..rays.wanted_sets).contains(&rays.sets.len()) => UpdateJob::MoreRays,
                Staleness::Fresh => return None,
            };
            Some((job, (grid.place_of(site).distance(grid.center) / grid.spacing(site.lattice)).to_bits(), number))
        };
        let mut jobs: Vec<_> = self.waiting.iter().filter_map(job).collect();
        self.waiting = jobs.iter().map(|job| job.2).collect();
        jobs.sort_unstable();
        let (mut spent, mut chosen) = (0.0, Vec::new());
        for (job, _, number) in jobs {
            if spent >= if job == UpdateJob::MoreRays { budget.refining } else { budget.tracing } {
                break;
            }
            let rays = &mut self.probe_rays[number];
            if job == UpdateJob::MoreRays {
                rays.sets.resize((rays.sets.len() * 3).min(rays.wanted_sets), RaySet::UNTRACED);
            }
            // Merging a set's links again costs about as much as tracing four packets.
            spent += (rays.backlog() + 4 * rays.sets.len()) as f32 * self.packet_cost;
            chosen.push(number);
        }
        chosen
    }

    fn trace(&mut self, chosen: &[usize], inputs: UpdateInputs) {
        let scene = inputs.light.scene;
        let (mut caster, mut packets, mut evals) = (Caster::new(scene), 0, 0);
        for batch in chosen.chunks(TRACED_TOGETHER) {
            let traced = batch.par_iter().filter_map(|&number| {
                Some((
                    number,
                    self.probe_rays[number].trace(
                        self.sites[number]?,
                        inputs.grid.probes[number],
                        inputs,
                        &self.surfels,
                    ),
                ))
            });
            for (number, mut traced) in Vec::from_par_iter(traced) {
                for unlinked in std::mem::take(&mut traced.unlinked_hits) {
                    traced.link(&unlinked, self.surfels.find_or_make(&unlinked.hit, &mut caster, inputs.palette));
                }
                let rays = &mut self.probe_rays[number];
                (packets, evals) = (packets + rays.backlog(), evals + traced.evals);
                if std::mem::take(&mut rays.is_unplaced) {
                    self.placed.push((number, traced.probe));
                    self.changed.push(number);
                }
                (rays.sets, rays.lamps, rays.staleness) = (traced.sets, traced.lamps, Staleness::Fresh);
            }
        }
        if packets > 0 {
            let cost = (evals + caster.evals.lanes()) as f32 / (packets * LANES) as f32 + Budget::PACKET;
            self.packet_cost = self.packet_cost.midpoint(cost);
        }
    }

    /// Lets the probes that have just been traced gather their light, and then as many others as there is time for.
    fn gather(&mut self, traced: &[usize], grid: &ProbeGrid, budget: Budget) {
        let (mut turns, mut packets) = (vec![None; self.probe_rays.len()], 0);
        for _ in 0..self.probe_rays.len() {
            if packets as f32 >= budget.gathered {
                break;
            }
            self.turn = (self.turn + 1) % self.probe_rays.len();
            let own = self.probe_rays[self.turn].links.packets();
            (turns[self.turn], packets) = ((own > 0).then_some(Turn::Gather), packets + own);
        }
        traced.iter().for_each(|&number| turns[number] = Some(Turn::MergeAndGather));
        let due = self
            .probe_rays
            .iter_mut()
            .zip(&turns)
            .enumerate()
            .filter_map(|(number, (rays, turn))| Some((number, rays, (*turn)?)));
        let gathered = Vec::from_iter(due).into_par_iter().with_min_len(LEAST_PROBES).map(|(number, rays, turn)| {
            if turn == Turn::MergeAndGather {
                rays.merge_links();
            }
            (
                number,
                rays.gather(&self.surfels.radiance, grid.eye_light).is_near(&grid.probes[number].light, NOTICEABLE),
            )
        });
        for (number, is_unchanged) in Vec::from_par_iter(gathered) {
            let Some(site) = self.sites[number] else { continue };
            let beside = IVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).chain([IVec3::ZERO]);
            let needs =
                beside.map(|step| self.probe_rays[grid.number_at(Site { at: site.at + step, ..site })].needed_sets);
            let wanted = needs.max().unwrap_or(1).min(MOST_SETS[site.lattice]);
            self.probe_rays[number].wanted_sets = wanted;
            self.waiting.extend((wanted > self.probe_rays[number].sets.len()).then_some(number));
            self.changed.extend((!is_unchanged).then_some(number));
        }
    }
}
