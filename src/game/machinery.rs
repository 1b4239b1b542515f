//! Runs a level's logic: moves its doors and lifts, notices the player in its triggers, and passes on its signals.

use glam::Vec3;

use super::{EventKind, Game, TICK, TICKS_PER_SECOND};
use crate::geometry::{Aabb, Rigid};
use crate::level::logic::{Effect, Halt, Logic, Mover, Opener, Outcome, Signal};
use crate::physics::{RADIUS, Step, Walker, fits, free_spot};
use crate::scene::{Scene, SolidId};
use crate::simd::{Float, Mask, Vector};

/// A door opens for whoever is within this many metres of where it shuts, and a button for a player within this many.
const NEAR: f32 = 2.0;
const TOUCHING: f32 = 0.1;
/// Signals that send each other in a circle wait for the next tick, and past this many are dropped.
const MOST_PENDING: usize = 4096;

#[derive(Clone, Debug)]
struct Machine {
    solids: Vec<SolidId>,
    /// Round its solids where the level puts them.
    bounds: Aabb,
    offset: Vec3,
    /// The stop that it is at, or is going to.
    stop: usize,
    /// Seconds at the stop; `None` on the way.
    halted: Option<f32>,
    is_held: bool,
    is_removed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Alertness {
    Asleep,
    Awake,
    /// The player is in it.
    Entered,
    Spent,
}

#[derive(Clone, Debug)]
pub struct Machinery {
    machines: Vec<Machine>,
    triggers: Vec<Alertness>,
    /// How many signals each relay has had; `None` once it is removed.
    counts: Vec<Option<u32>>,
    /// Each with the tick at which it is due.
    pending: Vec<(u64, Outcome)>,
}

impl Machinery {
    pub fn new(logic: &Logic, scene: &mut Scene) -> Self {
        let machine = |mover: &Mover| {
            let (solids, stop) = (scene.group(mover.group), if mover.is_held { mover.stops.len() - 1 } else { 0 });
            let bounds = solids.iter().fold(Aabb::EMPTY, |all, &id| all.union(scene.solid(id).body.bounds));
            let offset = mover.stops[stop].offset;
            solids.iter().for_each(|&id| scene.drive(id, Rigid::shifted(offset), -1.0, -1.0));
            Machine { solids, bounds, offset, stop, halted: Some(0.0), is_held: mover.is_held, is_removed: false }
        };
        let machines = logic.movers.iter().map(machine).collect();
        scene.set_time(0.0);
        let triggers =
            logic.triggers.iter().map(|trigger| if trigger.is_asleep { Alertness::Asleep } else { Alertness::Awake });
        Self { machines, triggers: triggers.collect(), counts: vec![Some(0); logic.relays.len()], pending: Vec::new() }
    }

    pub fn is_awake(&self, trigger: usize) -> bool {
        matches!(self.triggers[trigger], Alertness::Awake | Alertness::Entered)
    }

    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }
}

/// Whether a walker that was shifted by `shift` would come within `gap` of any of the solids.
fn meets(scene: &Scene, solids: &[SolidId], walker: &Walker, shift: Vec3, gap: f32) -> bool {
    let heights = Float::RAMP * ((walker.build.height - 2.0 * RADIUS) / 7.0) + (walker.feet.y + RADIUS);
    let (points, mut is_met) = (Vector { y: heights, ..walker.feet.into() } + shift, false);
    scene.contacts_among(&|id, _| solids.contains(&id), Mask::ALL, points, RADIUS + gap, |_| is_met = true);
    is_met
}

impl Game {
    pub(super) fn set_off(&mut self, outcome: &Outcome) {
        if *outcome != Outcome::default() && self.machinery.pending.len() < MOST_PENDING {
            self.machinery
                .pending
                .push((self.ticks + (outcome.delay * TICKS_PER_SECOND as f32) as u64, outcome.clone()));
        }
    }

    pub(super) fn send(&mut self, target: Option<Signal>) {
        self.set_off(&Outcome { target, ..Outcome::default() });
    }

    pub(super) fn deliver_signals(&mut self) {
        let (level, ticks) = (self.level.clone(), self.ticks);
        let due: Vec<_> = self.machinery.pending.extract_if(.., |(due, _)| *due <= ticks).collect();
        for (_, Outcome { target, remove, message, .. }) in due {
            message.into_iter().for_each(|message| self.say(message));
            for (state, trigger) in self
                .machinery
                .triggers
                .iter_mut()
                .zip(&level.logic.triggers)
                .filter(|(_, trigger)| trigger.name.is_some())
            {
                *state = match *state {
                    _ if trigger.name == remove => Alertness::Spent,
                    Alertness::Asleep if trigger.name == target => Alertness::Awake,
                    state => state,
                };
            }
            for (group, _) in
                level.logic.groups.iter().enumerate().filter(|(_, name)| name.is_some() && **name == remove)
            {
                self.scene.group(group).into_iter().for_each(|id| self.scene.remove(id));
            }
            for (machine, mover) in self.machinery.machines.iter_mut().zip(&level.logic.movers) {
                machine.is_removed |= remove.is_some() && mover.name == remove;
            }
            for (count, relay) in self.machinery.counts.iter_mut().zip(&level.logic.relays) {
                count.take_if(|_| Some(relay.name) == remove);
            }
            let Some(signal) = target else { continue };
            for (number, mover) in level.logic.movers.iter().enumerate().filter(|(_, mover)| mover.name == target) {
                // A signal is a second way past the lock of a door that has a first.
                if mover.opener != Opener::Signal || self.unlocks(number) {
                    self.call(number);
                }
            }
            for (number, relay) in level.logic.relays.iter().enumerate().filter(|(_, relay)| relay.name == signal) {
                let Some(calls) = &mut self.machinery.counts[number] else { continue };
                *calls = calls.saturating_add(1);
                if relay.count.is_none_or(|count| count == *calls) {
                    self.set_off(&relay.outcome);
                }
            }
            let wave: Vec<_> = self.waiting.extract_if(.., |spawn| spawn.wave == target).collect();
            wave.iter().for_each(|spawn| self.summon(spawn));
        }
    }

    /// Sets a mover and its team going, or keeps them where they have gone.
    fn call(&mut self, number: usize) {
        let level = self.level.clone();
        let team =
            level.logic.movers.iter().enumerate().filter(|(_, mover)| mover.team == level.logic.movers[number].team);
        for (number, mover) in team {
            let machine = &mut self.machinery.machines[number];
            let is_called = std::mem::take(&mut machine.is_held) || mover.stops[machine.stop].halt == Halt::UntilCalled;
            if machine.is_removed {
                continue;
            } else if machine.halted.is_some() && is_called {
                (machine.stop, machine.halted) = (mover.stop_after(machine.stop), None);
                self.events.push(EventKind::Machine, machine.bounds.center() + machine.offset);
                self.set_off(&mover.outcome);
            } else if let (2, Halt::Seconds(_)) = (mover.stops.len(), mover.stops[mover.stops.len() - 1].halt) {
                machine.halted = machine.halted.map(|_| 0.0);
                // A door that is closing opens again, but a lift or a button first goes home.
                machine.stop = if matches!(mover.opener, Opener::Stand | Opener::Touch) { machine.stop } else { 1 };
            }
        }
    }

    /// A shot or a blast has reached a solid.
    pub(super) fn strike(&mut self, solid: SolidId) {
        let is_struck = |mover: &Mover| {
            Some(mover.group) == self.scene.group_of(solid) && matches!(mover.opener, Opener::Shot | Opener::Touch)
        };
        if let Some(number) = self.level.logic.movers.iter().position(is_struck).filter(|&number| self.unlocks(number))
        {
            self.call(number);
        }
    }

    fn unlocks(&mut self, number: usize) -> bool {
        let missing = self.level.logic.movers[number].key.filter(|key| !self.keys.contains(key));
        missing.inspect(|&key| self.say(format!("You need the {} key", self.level.logic.keys[key].name))).is_none()
    }

    fn walkers_near(&self, region: Aabb) -> impl Iterator<Item = &Walker> {
        let all = self
            .enemies
            .iter()
            .filter(|enemy| enemy.is_alive())
            .filter_map(|enemy| enemy.walker())
            .chain([&self.player.walker]);
        all.filter(move |walker| {
            region.distance(walker.feet + Vec3::Y * walker.build.height * 0.5) < walker.build.height
        })
    }

    fn is_wanted(&self, mover: &Mover, machine: &Machine) -> bool {
        let (player, shut) = (&self.player.walker, machine.bounds.shifted(mover.stops[0].offset));
        let is_near = |center: Vec3| shut.distance(center) < NEAR;
        match mover.opener {
            _ if machine.is_held => false,
            Opener::Near => {
                is_near(self.player.center())
                    || mover.key.is_none()
                        && self.enemies.iter().any(|enemy| enemy.is_hunting() && is_near(enemy.center()))
            }
            Opener::Touch => {
                is_near(self.player.center()) && meets(&self.scene, &machine.solids, player, Vec3::ZERO, TOUCHING)
            }
            Opener::Stand => player.ground().is_some_and(|ground| machine.solids.contains(&ground)),
            Opener::Signal | Opener::Shot => false,
        }
    }

    pub(super) fn move_machines(&mut self, step: Step) {
        let level = self.level.clone();
        for (number, mover) in level.logic.movers.iter().enumerate() {
            if self.machinery.machines[number].is_removed {
                continue;
            } else if self.is_wanted(mover, &self.machinery.machines[number]) && self.unlocks(number) {
                self.call(number);
            }
            let machine = &self.machinery.machines[number];
            let (stop, onward) = (mover.stops[machine.stop], mover.stop_after(machine.stop));
            if let Some(halted) = machine.halted {
                let is_due = !machine.is_held && matches!(stop.halt, Halt::Seconds(wait) if halted >= wait);
                let machine = &mut self.machinery.machines[number];
                (machine.stop, machine.halted) =
                    if is_due { (onward, None) } else { (machine.stop, Some((halted + TICK).min(1e4))) };
                continue;
            }
            let (offset, is_closing) = (
                machine.offset.move_towards(stop.offset, mover.speed * TICK),
                machine.stop == 0 && mover.stops.len() == 2,
            );
            let shift = offset - machine.offset;
            let is_in_the_way = |walker: &Walker| {
                let has_room = || fits(&self.scene, walker.feet + shift * 2.0 + Vec3::Y * 0.03, walker.build.height);
                match walker.ground().is_some_and(|ground| machine.solids.contains(&ground)) {
                    true => shift.y > 0.0 && !has_room(),
                    false => meets(&self.scene, &machine.solids, walker, -shift, -0.004) && (is_closing || !has_room()),
                }
            };
            let is_blocked = self.walkers_near(machine.bounds.shifted(offset)).any(is_in_the_way);
            let machine = &mut self.machinery.machines[number];
            if is_blocked {
                machine.stop = if is_closing || mover.opener == Opener::Stand { onward } else { machine.stop };
                continue;
            }
            machine.solids.iter().for_each(|&id| self.scene.drive(id, Rigid::shifted(offset), step.start, step.end));
            (machine.offset, machine.halted) = (offset, (offset == stop.offset).then_some(0.0));
            if machine.halted.is_some() && mover.opener != Opener::Near && mover.stops.len() <= 3 {
                self.navigator.forget(
                    mover.stops.iter().fold(Aabb::EMPTY, |all, stop| all.union(machine.bounds.shifted(stop.offset))),
                );
            }
        }
    }

    pub(super) fn watch_triggers(&mut self) {
        let level = self.level.clone();
        let (feet, height) = (self.player.walker.feet, self.player.walker.build.height);
        let body = Aabb::around(feet + Vec3::Y * height * 0.5, Vec3::new(RADIUS, height * 0.5, RADIUS));
        for (number, trigger) in level.logic.triggers.iter().enumerate() {
            if !self.machinery.is_awake(number) {
                continue;
            }
            let is_inside = trigger.bounds.overlaps(&body);
            let next = if !is_inside {
                Alertness::Awake
            } else if trigger.is_once {
                Alertness::Spent
            } else {
                Alertness::Entered
            };
            let has_entered =
                std::mem::replace(&mut self.machinery.triggers[number], next) == Alertness::Awake && is_inside;
            match trigger.effect {
                Effect::Hurt(rate) if is_inside => self.burn_player(rate),
                Effect::Launch(velocity) if is_inside => self.player.launch(velocity),
                _ if !has_entered => {}
                Effect::Teleport { to, yaw } => {
                    self.player.move_to(
                        &self.scene,
                        free_spot(&self.scene, to, height),
                        yaw.unwrap_or(self.player.yaw),
                    );
                    self.events.push(EventKind::Appear, self.player.center());
                    // Arriving in another teleporter is not entering it.
                    let arrived = body.shifted(self.player.walker.feet - feet);
                    for (state, other) in self.machinery.triggers.iter_mut().zip(&level.logic.triggers) {
                        if *state == Alertness::Awake
                            && matches!(other.effect, Effect::Teleport { .. })
                            && other.bounds.overlaps(&arrived)
                        {
                            *state = Alertness::Entered;
                        }
                    }
                    return self.set_off(&trigger.outcome);
                }
                Effect::Secret => {
                    self.tally.secrets += 1;
                    self.say("You found a secret".into());
                    self.events.push(EventKind::Pickup, feet);
                }
                Effect::Checkpoint => {
                    self.checkpoint =
                        Some(crate::geometry::Pose::new(trigger.bounds.center().with_y(feet.y), self.player.yaw, 0.0));
                    self.say("Checkpoint".into());
                }
                Effect::Win => self.win(),
                _ => {}
            }
            if has_entered {
                self.set_off(&trigger.outcome);
            }
        }
    }

    /// Which solids a way has to go round. A door that opens for whoever comes is as good as open.
    pub(super) fn obstacles<'a>(
        logic: &'a Logic,
        scene: &'a Scene,
        keys: &'a [usize],
    ) -> impl Fn(SolidId, &crate::scene::Solid) -> bool + 'a {
        move |id, solid| {
            let opens = |mover: &Mover| {
                Some(mover.group) == scene.group_of(id)
                    && mover.opener == Opener::Near
                    && mover.key.is_none_or(|key| keys.contains(&key))
            };
            solid.role.is_felt() && !(solid.body.drive().is_some() && logic.movers.iter().any(opens))
        }
    }
}
