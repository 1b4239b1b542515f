//! One round of work on the cache: tracing the probes that are waiting, then passing light between surfels and probes.

use glam::IVec3;
use rayon::prelude::*;

use super::budget::Budget;
use super::changes::Changes;
use super::directions::MAX_SETS;
use super::sight::{RaySet, Sight, Staleness, Survey};
use super::surfels::Surfels;
use crate::render::light::probes::{LATTICES, Probe, ProbeGrid, Site};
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
enum Errand {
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

pub struct Upkeep {
    /// These two are numbered like the grid's probes. Spare ones have no site.
    pub sites: Vec<Option<Site>>,
    pub sights: Vec<Sight>,
    pub surfels: Surfels,
    /// What the next round has to allow for.
    pub changes: Changes,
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

impl Upkeep {
    pub fn new() -> Self {
        Self {
            sites: vec![None],
            sights: vec![Sight::default()],
            surfels: Surfels::new(),
            changes: Changes::default(),
            placed: Vec::new(),
            changed: Vec::new(),
            waiting: Vec::new(),
            turn: 0,
            packet_cost: 2.0 * Budget::PACKET,
        }
    }

    pub fn add(&mut self, number: usize, site: Site) {
        self.sites.resize(self.sites.len().max(number + 1), None);
        self.sights.resize_with(self.sites.len(), Sight::default);
        (self.sites[number], self.sights[number].is_unplaced) = (Some(site), true);
        self.waiting.push(number);
    }

    /// Says how many probes it traced.
    pub fn run(&mut self, survey: Survey, budget: Budget) -> usize {
        self.notice(survey);
        let traced = self.choose(survey.grid, budget);
        self.trace(&traced, survey);
        if !survey.light.is_indirect {
            // The surfels stay black, and only show where probes are wanted.
            self.surfels.leave_unlit();
            self.gather(&traced, survey.grid, Budget { gathered: 0.0, ..budget });
            return traced.len();
        }
        let mut surfels = self.surfels.light_directly(survey.light, budget.relit as usize);
        surfels.extend(self.surfels.next_turns(budget.bounced as usize));
        self.surfels.bounce(&surfels, survey.grid, survey.light);
        self.gather(&traced, survey.grid, budget);
        traced.len()
    }

    fn notice(&mut self, Survey { grid, light, .. }: Survey) {
        let changes = std::mem::take(&mut self.changes);
        self.surfels.notice(&changes, light);
        for place in &changes.places {
            for (number, site) in self.sites.iter().enumerate() {
                if site.is_some_and(|site| {
                    self.sights[number].notice(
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
        let errand = |&number: &usize| {
            let (site, sight) = (self.sites[number]?, &self.sights[number]);
            let errand = match sight.staleness {
                Staleness::Cratered => Errand::Crater,
                Staleness::Crossed => Errand::Routine,
                Staleness::Fresh if sight.is_unplaced => Errand::Routine,
                Staleness::Fresh if (1..sight.wanted_sets).contains(&sight.sets.len()) => Errand::MoreRays,
                Staleness::Fresh => return None,
            };
            Some((errand, (grid.place_of(site).distance(grid.center) / grid.spacing(site.lattice)).to_bits(), number))
        };
        let mut errands: Vec<_> = self.waiting.iter().filter_map(errand).collect();
        self.waiting = errands.iter().map(|errand| errand.2).collect();
        errands.sort_unstable();
        let (mut spent, mut chosen) = (0.0, Vec::new());
        for (errand, _, number) in errands {
            if spent >= if errand == Errand::MoreRays { budget.refining } else { budget.tracing } {
                break;
            }
            let sight = &mut self.sights[number];
            if errand == Errand::MoreRays {
                sight.sets.resize((sight.sets.len() * 3).min(sight.wanted_sets), RaySet::UNTRACED);
            }
            // Merging a set's links again costs about as much as tracing four packets.
            spent += (sight.backlog() + 4 * sight.sets.len()) as f32 * self.packet_cost;
            chosen.push(number);
        }
        chosen
    }

    fn trace(&mut self, chosen: &[usize], survey: Survey) {
        let scene = survey.light.scene;
        let (mut caster, mut packets, mut evals) = (Caster::new(scene), 0, 0);
        for batch in chosen.chunks(TRACED_TOGETHER) {
            let traced = batch.par_iter().filter_map(|&number| {
                Some((
                    number,
                    self.sights[number].trace(self.sites[number]?, survey.grid.probes[number], survey, &self.surfels),
                ))
            });
            for (number, mut traced) in Vec::from_par_iter(traced) {
                for orphan in std::mem::take(&mut traced.orphans) {
                    traced.adopt(&orphan, self.surfels.find_or_make(&orphan.landfall, &mut caster, survey.shader));
                }
                let sight = &mut self.sights[number];
                (packets, evals) = (packets + sight.backlog(), evals + traced.evals);
                if std::mem::take(&mut sight.is_unplaced) {
                    self.placed.push((number, traced.probe));
                    self.changed.push(number);
                }
                (sight.sets, sight.lamps, sight.staleness) = (traced.sets, traced.lamps, Staleness::Fresh);
            }
        }
        if packets > 0 {
            let cost = (evals + caster.evals.lanes()) as f32 / (packets * LANES) as f32 + Budget::PACKET;
            self.packet_cost = self.packet_cost.midpoint(cost);
        }
    }

    /// Lets the probes that have just been traced gather their light, and then as many others as there is time for.
    fn gather(&mut self, traced: &[usize], grid: &ProbeGrid, budget: Budget) {
        let (mut turns, mut packets) = (vec![None; self.sights.len()], 0);
        for _ in 0..self.sights.len() {
            if packets as f32 >= budget.gathered {
                break;
            }
            self.turn = (self.turn + 1) % self.sights.len();
            let own = self.sights[self.turn].links.packets();
            (turns[self.turn], packets) = ((own > 0).then_some(Turn::Gather), packets + own);
        }
        traced.iter().for_each(|&number| turns[number] = Some(Turn::MergeAndGather));
        let due = self
            .sights
            .iter_mut()
            .zip(&turns)
            .enumerate()
            .filter_map(|(number, (sight, turn))| Some((number, sight, (*turn)?)));
        let gathered = Vec::from_iter(due).into_par_iter().with_min_len(LEAST_PROBES).map(|(number, sight, turn)| {
            if turn == Turn::MergeAndGather {
                sight.merge_links();
            }
            (
                number,
                sight.gather(&self.surfels.radiance, grid.eye_light).is_near(&grid.probes[number].light, NOTICEABLE),
            )
        });
        for (number, is_unchanged) in Vec::from_par_iter(gathered) {
            let Some(site) = self.sites[number] else { continue };
            let beside = IVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).chain([IVec3::ZERO]);
            let needs = beside.map(|step| self.sights[grid.number_at(Site { at: site.at + step, ..site })].needed_sets);
            let wanted = needs.max().unwrap_or(1).min(MOST_SETS[site.lattice]);
            self.sights[number].wanted_sets = wanted;
            self.waiting.extend((wanted > self.sights[number].sets.len()).then_some(number));
            self.changed.extend((!is_unchanged).then_some(number));
        }
    }
}
