//! Doors, lifts, buttons and trains: who calls them, and how they move.

use glam::Vec3;

use super::clock::TICK;
use super::enemy::Enemy;
use super::events::{EventKind, Events};
use super::player::Player;
use super::signals::Signals;
use crate::geometry::{Aabb, Rigid, turn_about};
use crate::level::logic::{Halt, Logic, Mover, Opener, Signal};
use crate::physics::{RADIUS, Step, Walker, fits};
use crate::scene::{Role, Scene, Solid, SolidId, Support, can_be_fitted};
use crate::simd::{Float, Mask, Vector};

/// A door opens for whoever is within this many metres of where it shuts, and a button for a player within this many.
const NEAR: f32 = 2.0;
const TOUCHING: f32 = 0.1;
/// A walker is in a machine's way once they would overlap by this much, in metres.
const PRESSING: f32 = 0.004;
/// Room for a walker who is being pushed is looked for this far off the floor, in metres.
const FLOOR_CLEARANCE: f32 = 0.03;
/// The wait at a stop is counted up to this many seconds, where a tick still adds to it.
const LONGEST_WAIT: f32 = 1e4;

/// Those who call machines and get in their way.
#[derive(Clone, Copy)]
pub struct Actors<'a> {
    pub player: &'a Player,
    /// Those that the player holds.
    pub keys: &'a [usize],
    pub enemies: &'a [Enemy],
}

impl Actors<'_> {
    fn walkers_near(&self, region: Aabb) -> impl Iterator<Item = &Walker> {
        let enemies = self.enemies.iter().filter(|enemy| enemy.is_alive()).filter_map(Enemy::walker);
        enemies.chain([&self.player.walker]).filter(move |walker| {
            region.distance(walker.feet + Vec3::Y * walker.build.height * 0.5) < walker.build.height
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Motion {
    Travelling,
    /// At a stop, for so many seconds.
    Halted(f32),
}

/// A [`Mover`] at work.
struct Machine {
    mover: Mover,
    /// The name of the key that it needs.
    key_name: String,
    solids: Vec<SolidId>,
    /// Round its solids where the level puts them.
    bounds: Aabb,
    offset: Vec3,
    /// The stop that it is at, or is going to.
    stop: usize,
    motion: Motion,
    is_held: bool,
    is_removed: bool,
}

/// Where a mover's solids are at an `offset`.
fn pose_at(mover: &Mover, offset: Vec3) -> Rigid {
    let turned = |pivot: Vec3| Rigid::about(pivot, turn_about(offset.as_dvec3().map(f64::to_radians)), pivot);
    mover.hinge.map_or(Rigid::shifted(offset), |hinge| turned(hinge.pivot))
}

impl Machine {
    fn new(mover: &Mover, logic: &Logic, scene: &mut Scene) -> Self {
        let (solids, stop) = (scene.group(mover.group), if mover.is_held { mover.stops.len() - 1 } else { 0 });
        let bounds = solids.iter().fold(Aabb::EMPTY, |all, &id| all.union(scene.solid(id).body.bounds));
        let offset = mover.stops[stop].offset;
        solids.iter().for_each(|&id| scene.drive(id, pose_at(mover, offset), -1.0, -1.0));
        // A lift or a train is ground in its own right, but a door or a button hangs on its wall.
        if mover.opener != Opener::Stand
            && mover.stops.len() == 2
            && mover.hinge.is_none_or(|hinge| !hinge.is_endless)
            && solids.iter().all(|&id| can_be_fitted(scene.solid(id)))
        {
            solids.iter().for_each(|&id| scene.set_support(id, Support::Fitted));
        }
        Self {
            mover: mover.clone(),
            key_name: mover.key.map_or_else(String::new, |key| logic.keys[key].name.clone()),
            solids,
            bounds,
            offset,
            stop,
            motion: Motion::Halted(0.0),
            is_held: mover.is_held,
            is_removed: false,
        }
    }

    fn bounds_at(&self, offset: Vec3) -> Aabb {
        let pose = pose_at(&self.mover, offset);
        self.bounds.mapped(|corner| pose.point(corner))
    }

    /// How far the move to `offset` takes a `point` that goes with it.
    fn shift_at(&self, point: Vec3, offset: Vec3) -> Vec3 {
        let step = offset - self.offset;
        if self.mover.hinge.is_some() { pose_at(&self.mover, step).point(point) - point } else { step }
    }

    fn is_touched(&self, scene: &Scene, player: &Player) -> bool {
        self.bounds_at(self.mover.stops[0].offset).distance(player.center()) < NEAR
            && self.meets(scene, &player.walker, Vec3::ZERO, TOUCHING)
    }

    /// Whether a walker that was shifted by `shift` would come within `gap` of it.
    fn meets(&self, scene: &Scene, walker: &Walker, shift: Vec3, gap: f32) -> bool {
        let heights = Float::RAMP * ((walker.build.height - 2.0 * RADIUS) / 7.0) + (walker.feet.y + RADIUS);
        let (points, mut is_met) = (Vector { y: heights, ..walker.feet.into() } + shift, false);
        scene.contacts_among(&|id, _| self.solids.contains(&id), Mask::ALL, points, RADIUS + gap, |_| is_met = true);
        is_met
    }

    fn has_fallen(&self, scene: &Scene) -> bool {
        self.solids
            .iter()
            .map(|&id| scene.solid(id))
            .any(|it| it.support == Support::Fitted && it.role == Role::Removed)
    }

    fn carries(&self, walker: &Walker) -> bool {
        walker.ground().is_some_and(|ground| self.solids.contains(&ground))
    }

    fn is_wanted(&self, scene: &Scene, Actors { player, enemies, .. }: Actors) -> bool {
        let shut = self.bounds_at(self.mover.stops[0].offset);
        let is_near = |center: Vec3| shut.distance(center) < NEAR;
        match self.mover.opener {
            _ if self.is_held => false,
            Opener::Near => {
                is_near(player.center())
                    || self.mover.key.is_none()
                        && enemies.iter().any(|enemy| enemy.is_hunting() && is_near(enemy.center()))
            }
            Opener::Touch => self.is_touched(scene, player),
            Opener::Stand => self.carries(&player.walker),
            Opener::Signal | Opener::Shot => false,
        }
    }

    /// Whether `keys` open it. If not, the player is told which is missing.
    fn unlocks(&self, keys: &[usize], events: &mut Events) -> bool {
        let is_locked = self.mover.key.is_some_and(|key| !keys.contains(&key));
        if is_locked {
            events.say(format!("You need the {} key", self.key_name));
        }
        !is_locked
    }

    /// Sets it going, or keeps it where it has gone.
    fn call(&mut self, signals: &mut Signals, events: &mut Events) {
        self.mover.refusal = None;
        if self.mover.hinge.is_some_and(|hinge| hinge.is_endless) && self.motion == Motion::Travelling {
            self.mover.stops[0].halt = Halt::UntilCalled;
            return (self.stop, self.motion) = (0, Motion::Halted(0.0));
        }
        let (mover, is_halted) = (&self.mover, self.motion != Motion::Travelling);
        let is_waiting = std::mem::take(&mut self.is_held) || mover.stops[self.stop].halt == Halt::UntilCalled;
        if is_halted && is_waiting {
            (self.stop, self.motion) = (mover.stop_after(self.stop), Motion::Travelling);
            events.push(EventKind::Machine, self.bounds_at(self.offset).center());
            signals.set_off(&mover.outcome);
        } else if matches!(mover.stops[..], [_, far] if matches!(far.halt, Halt::Seconds(_))) {
            if is_halted {
                self.motion = Motion::Halted(0.0);
            }
            // A door that is closing opens again, but a lift or a button first goes home.
            if !matches!(mover.opener, Opener::Stand | Opener::Touch) {
                self.stop = 1;
            }
        }
    }

    /// Waits or moves for a tick, and says whether it has come to a stop.
    fn advance(&mut self, scene: &mut Scene, step: Step, actors: Actors) -> bool {
        let mover = &self.mover;
        let (stop, onward) = (mover.stops[self.stop], mover.stop_after(self.stop));
        if let Motion::Halted(waited) = self.motion {
            if !self.is_held && matches!(stop.halt, Halt::Seconds(wait) if waited >= wait) {
                (self.stop, self.motion) = (onward, Motion::Travelling);
            } else {
                self.motion = Motion::Halted((waited + TICK).min(LONGEST_WAIT));
            }
            return false;
        }
        let offset = self.offset.move_towards(stop.offset, mover.speed * TICK);
        let is_closing = self.stop == 0 && mover.stops.len() == 2;
        let is_in_the_way = |walker: &Walker| {
            let shift = self.shift_at(walker.feet, offset);
            let has_room = || fits(scene, walker.feet + shift * 2.0 + Vec3::Y * FLOOR_CLEARANCE, walker.build.height);
            match self.carries(walker) {
                true => shift.y > 0.0 && !has_room(),
                false => self.meets(scene, walker, -shift, -PRESSING) && (is_closing || !has_room()),
            }
        };
        if actors.walkers_near(self.bounds_at(offset)).any(is_in_the_way) {
            if is_closing || mover.opener == Opener::Stand {
                self.stop = onward;
            }
            return false;
        }
        self.solids.iter().for_each(|&id| scene.drive(id, pose_at(mover, offset), step.start, step.end));
        if offset == stop.offset && mover.hinge.is_some_and(|hinge| hinge.is_endless) {
            self.offset = Vec3::ZERO;
            return false;
        }
        let has_arrived = offset == stop.offset;
        (self.offset, self.motion) = (offset, if has_arrived { Motion::Halted(0.0) } else { Motion::Travelling });
        has_arrived
    }

    /// Where its moves open and close ways. A door that opens for anyone never closes one, and a train is never still.
    fn swept_ways(&self) -> Option<Aabb> {
        let Mover { opener, stops, .. } = &self.mover;
        (*opener != Opener::Near && stops.len() <= 4)
            .then(|| stops.iter().fold(Aabb::EMPTY, |all, stop| all.union(self.bounds_at(stop.offset))))
    }
}

pub struct Machinery(Vec<Machine>);

impl Machinery {
    pub fn new(logic: &Logic, scene: &mut Scene) -> Self {
        let machines = logic.movers.iter().map(|mover| Machine::new(mover, logic, scene)).collect();
        scene.set_time(0.0);
        Self(machines)
    }

    /// Returns the regions in which ways have changed.
    pub fn advance(
        &mut self,
        scene: &mut Scene,
        step: Step,
        actors: Actors,
        signals: &mut Signals,
        events: &mut Events,
    ) -> Vec<Aabb> {
        let mut changed = Vec::new();
        for number in 0..self.0.len() {
            let machine = &self.0[number];
            if machine.is_removed {
                continue;
            } else if machine.has_fallen(scene) {
                // Breaking a button presses it, or what it opens would stay shut for good.
                if matches!(machine.mover.opener, Opener::Touch | Opener::Shot) {
                    self.call_team(machine.mover.team, signals, events);
                }
                self.0[number].is_removed = true;
                continue;
            } else if machine.is_wanted(scene, actors) && machine.unlocks(actors.keys, events) {
                self.call_team(machine.mover.team, signals, events);
            } else if let Some(refusal) = machine.mover.refusal.as_ref().filter(|_| machine.mover.key.is_none())
                && machine.is_touched(scene, actors.player)
            {
                events.say(refusal.clone());
            }
            if self.0[number].advance(scene, step, actors) {
                changed.extend(self.0[number].swept_ways());
            }
        }
        changed
    }

    fn call_team(&mut self, team: usize, signals: &mut Signals, events: &mut Events) {
        let members = self.0.iter_mut().filter(|machine| machine.mover.team == team && !machine.is_removed);
        members.for_each(|machine| machine.call(signals, events));
    }

    pub fn call(&mut self, name: Signal, keys: &[usize], signals: &mut Signals, events: &mut Events) {
        for number in 0..self.0.len() {
            let machine @ Machine { mover, .. } = &self.0[number];
            // A signal is a second way past the lock of a door that has a first.
            if mover.name == Some(name) && (mover.opener != Opener::Signal || machine.unlocks(keys, events)) {
                self.call_team(mover.team, signals, events);
            }
        }
    }

    /// A shot or a blast has reached a group of solids.
    pub fn strike(&mut self, group: usize, keys: &[usize], signals: &mut Signals, events: &mut Events) {
        let is_struck = |Machine { mover, .. }: &&Machine| {
            mover.group == group && matches!(mover.opener, Opener::Shot | Opener::Touch)
        };
        if let Some(machine) = self.0.iter().find(is_struck).filter(|machine| machine.unlocks(keys, events)) {
            self.call_team(machine.mover.team, signals, events);
        }
    }

    pub fn remove(&mut self, name: Signal) {
        self.0.iter_mut().for_each(|machine| machine.is_removed |= machine.mover.name == Some(name));
    }

    /// Which solids a way has to go round. A door that opens for whoever comes with `keys` is as good as open.
    pub fn obstacles(&self, scene: &Scene, keys: &[usize]) -> impl Fn(SolidId, &Solid) -> bool {
        move |id, solid| {
            let opens = |Machine { mover, .. }: &Machine| {
                Some(mover.group) == scene.group_of(id)
                    && mover.opener == Opener::Near
                    && mover.key.is_none_or(|key| keys.contains(&key))
            };
            solid.role.collides() && !(solid.body.drive().is_some() && self.0.iter().any(opens))
        }
    }
}
