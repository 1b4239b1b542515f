//! The boxes that notice the player, a falling piece or a blast. What each then does is the game's affair.

use super::clock::TICKS_PER_SECOND;
use crate::geometry::Aabb;
use crate::level::logic::{Effect, Signal, Trigger};

#[derive(Clone, Copy, PartialEq)]
enum State {
    Asleep,
    Empty,
    Occupied,
    Spent,
}

/// How the player is in a trigger.
#[derive(Clone, Copy, PartialEq)]
pub enum Overlap {
    Entered,
    Stayed,
}

struct Sensor {
    trigger: Trigger,
    state: State,
    /// The tick from which one with an interval can act again.
    ready: u64,
}

impl Sensor {
    fn is_awake(&self) -> bool {
        matches!(self.state, State::Empty | State::Occupied)
    }
}

/// In the order of the level's own list.
pub struct Triggers(Vec<Sensor>);

impl Triggers {
    pub fn new(triggers: &[Trigger]) -> Self {
        let state = |trigger: &Trigger| if trigger.is_asleep { State::Asleep } else { State::Empty };
        Self(
            triggers
                .iter()
                .map(|trigger| Sensor { trigger: trigger.clone(), state: state(trigger), ready: 0 })
                .collect(),
        )
    }

    pub fn awake(&self) -> impl Iterator<Item = &Trigger> {
        self.0.iter().filter(|sensor| sensor.is_awake()).map(|sensor| &sensor.trigger)
    }

    /// Looks for any of some `bodies` in one trigger.
    pub fn sense(&mut self, number: usize, bodies: &[Aabb], tick: u64) -> Option<Overlap> {
        let Sensor { trigger, state, ready } = Some(&mut self.0[number]).filter(|sensor| sensor.is_awake())?;
        if !bodies.iter().any(|body| trigger.bounds.overlaps(body)) {
            *state = State::Empty;
            return None;
        }
        let last = std::mem::replace(state, if trigger.is_once { State::Spent } else { State::Occupied });
        let acts = trigger.interval.map_or(last == State::Empty, |_| tick >= *ready);
        if let Some(interval) = trigger.interval.filter(|_| acts) {
            *ready = tick + (interval * TICKS_PER_SECOND as f32) as u64;
        }
        Some(if acts { Overlap::Entered } else { Overlap::Stayed })
    }

    /// The player has been teleported. Arriving in another teleporter is not entering it.
    pub fn arrive(&mut self, body: &Aabb) {
        for Sensor { trigger, state, .. } in self.0.iter_mut().filter(|sensor| sensor.state == State::Empty) {
            if matches!(trigger.effect, Effect::Teleport { .. }) && trigger.bounds.overlaps(body) {
                *state = State::Occupied;
            }
        }
    }

    fn named(&mut self, name: Signal) -> impl Iterator<Item = &mut State> {
        self.0.iter_mut().filter(move |sensor| sensor.trigger.name == Some(name)).map(|sensor| &mut sensor.state)
    }

    pub fn wake(&mut self, name: Signal) {
        self.named(name).filter(|state| **state == State::Asleep).for_each(|state| *state = State::Empty);
    }

    pub fn remove(&mut self, name: Signal) {
        self.named(name).for_each(|state| *state = State::Spent);
    }
}
