//! The signals of a level's logic that are on their way, and the relays that count them and pass them on.

use super::clock::TICKS_PER_SECOND;
use crate::level::logic::{Outcome, Relay, Signal};

/// Signals that send each other in a circle wait for the next tick, and past this many are dropped.
const MOST_PENDING: usize = 4096;

struct Pending {
    due: u64,
    outcome: Outcome,
}

struct Counter {
    relay: Relay,
    calls: u32,
}

#[derive(Default)]
struct Queue {
    pending: Vec<Pending>,
    tick: u64,
}

impl Queue {
    fn push(&mut self, outcome: &Outcome) {
        if *outcome != Outcome::default() && self.pending.len() < MOST_PENDING {
            let due = self.tick + (outcome.delay * TICKS_PER_SECOND as f32) as u64;
            self.pending.push(Pending { due, outcome: outcome.clone() });
        }
    }
}

pub struct Signals {
    queue: Queue,
    relays: Vec<Counter>,
    /// Each name that has been called, once.
    called: Vec<Signal>,
}

impl Signals {
    pub fn new(relays: &[Relay]) -> Self {
        let relays = relays.iter().map(|relay| Counter { relay: relay.clone(), calls: 0 }).collect();
        Self { queue: Queue::default(), relays, called: Vec::new() }
    }

    /// Delays are counted from `tick` from now on.
    pub fn begin(&mut self, tick: u64) {
        self.queue.tick = tick;
    }

    pub fn set_off(&mut self, outcome: &Outcome) {
        self.queue.push(outcome);
    }

    pub fn send(&mut self, target: Option<Signal>) {
        self.set_off(&Outcome { target, ..Outcome::default() });
    }

    /// Whether a name is on its way.
    pub fn has_pending(&self) -> bool {
        self.queue.pending.iter().any(|pending| pending.outcome.target.is_some())
    }

    pub fn take_due(&mut self) -> Vec<Outcome> {
        let Queue { pending, tick } = &mut self.queue;
        pending.extract_if(.., |pending| pending.due <= *tick).map(|pending| pending.outcome).collect()
    }

    pub fn has_come(&self, name: Signal) -> bool {
        self.called.contains(&name)
    }

    /// Notes that a name has been called, and tells its relays.
    pub fn call(&mut self, name: Signal) {
        if !self.has_come(name) {
            self.called.push(name);
        }
        for Counter { relay, calls } in self.relays.iter_mut().filter(|counter| counter.relay.name == name) {
            *calls = calls.saturating_add(1);
            if relay.count.is_none_or(|count| count == *calls) {
                self.queue.push(&relay.outcome);
            }
        }
    }

    pub fn remove_relays(&mut self, name: Signal) {
        self.relays.retain(|counter| counter.relay.name != name);
    }
}
