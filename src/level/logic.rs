//! What happens in a level: things that move, places that notice the player, and the signals that join them.
//!
//! A signal is a name. Sending it calls every mover, relay, trigger and wave of enemies that has that name.

use glam::Vec3;

use crate::geometry::Aabb;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(pub usize);

/// What follows when something is set off.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub target: Option<Signal>,
    /// The objects, triggers and relays with this name vanish.
    pub remove: Option<Signal>,
    pub message: Option<String>,
    /// The message is a hint, which stays until this has come.
    pub until: Option<Signal>,
    /// In seconds.
    pub delay: f32,
}

/// What calls a mover, besides its signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opener {
    Signal,
    /// The player or an enemy comes near.
    Near,
    /// The player touches it or shoots it.
    Touch,
    /// The player stands on it.
    Stand,
    Shot,
}

/// How long a mover stays at a stop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    Seconds(f32),
    UntilCalled,
    Forever,
}

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    /// From where the level puts it. On a [`Hinge`] it lies along the axis, and is as long as the turn is in degrees.
    pub offset: Vec3,
    pub halt: Halt,
}

#[derive(Clone, Copy, Debug)]
pub struct Hinge {
    pub pivot: Vec3,
    /// Its last stop is a whole turn, and it goes on round until it is called again.
    pub is_endless: bool,
}

/// A door, lift, button or train: solids that go round a list of stops.
#[derive(Clone, Debug)]
pub struct Mover {
    /// See [`crate::scene::Object::group`].
    pub group: usize,
    pub name: Option<Signal>,
    pub stops: Vec<Stop>,
    /// The stop that follows the last.
    pub loops_to: usize,
    /// Whether it starts at its last stop, and stays there until its signal comes.
    pub is_held: bool,
    /// Metres a second, or on a hinge degrees.
    pub speed: f32,
    pub hinge: Option<Hinge>,
    /// What it tells a player who touches it before it has ever opened.
    pub refusal: Option<String>,
    pub opener: Opener,
    /// A place in [`Logic::keys`].
    pub key: Option<usize>,
    /// Movers of one team are called together, as the leaves of a double door are.
    pub team: usize,
    pub outcome: Outcome,
}

impl Mover {
    pub fn stop_after(&self, stop: usize) -> usize {
        if stop + 1 < self.stops.len() { stop + 1 } else { self.loops_to }
    }

    /// One that goes to `offset` when it is called.
    pub fn sliding(group: usize, offset: Vec3, opener: Opener, halt: Halt) -> Self {
        let stops = vec![Stop { offset: Vec3::ZERO, halt: Halt::UntilCalled }, Stop { offset, halt }];
        Self {
            group,
            name: None,
            stops,
            loops_to: 0,
            is_held: false,
            speed: 3.0,
            hinge: None,
            refusal: None,
            opener,
            key: None,
            team: group,
            outcome: Outcome::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    None,
    /// The feet go there. Without a yaw, the player keeps their own.
    Teleport {
        to: Vec3,
        yaw: Option<f32>,
    },
    /// A velocity.
    Launch(Vec3),
    Secret,
    Checkpoint,
    /// Health each second.
    Hurt(f32),
    Win,
}

/// What a trigger notices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sensed {
    Player,
    /// A piece that is falling.
    Rubble,
    /// An explosion.
    Blast,
}

/// A box that acts when the player is in it.
#[derive(Clone, Debug)]
pub struct Trigger {
    pub name: Option<Signal>,
    /// Whether it does nothing until its signal has come.
    pub is_asleep: bool,
    pub bounds: Aabb,
    pub senses: Sensed,
    pub is_once: bool,
    /// It acts again after this many seconds and no sooner, whether or not it has been left meanwhile.
    pub interval: Option<f32>,
    pub effect: Effect,
    pub outcome: Outcome,
}

impl Trigger {
    pub fn new(bounds: Aabb, effect: Effect) -> Self {
        let is_once = matches!(effect, Effect::None | Effect::Secret | Effect::Checkpoint);
        Self {
            name: None,
            is_asleep: false,
            bounds,
            senses: Sensed::Player,
            is_once,
            interval: None,
            effect,
            outcome: Outcome::default(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Relay {
    pub name: Signal,
    /// It acts once, on this many signals; without a count it acts on every one.
    pub count: Option<u32>,
    pub outcome: Outcome,
}

/// A group of solids that blows up once it has taken enough harm.
#[derive(Clone, Copy, Debug)]
pub struct Barrel {
    pub group: usize,
    pub center: Vec3,
    pub health: i32,
}

/// It fires a spike when it is called, and if it has an `interval`, once in so many seconds.
#[derive(Clone, Copy, Debug)]
pub struct Shooter {
    pub name: Option<Signal>,
    pub position: Vec3,
    pub velocity: Vec3,
    pub damage: i32,
    pub interval: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct Key {
    pub name: String,
    pub color: Vec3,
}

#[derive(Clone, Debug, Default)]
pub struct Logic {
    /// Of the signals.
    pub names: Vec<String>,
    /// The name of each group of solids.
    pub groups: Vec<Option<Signal>>,
    pub movers: Vec<Mover>,
    pub triggers: Vec<Trigger>,
    pub relays: Vec<Relay>,
    pub keys: Vec<Key>,
    pub barrels: Vec<Barrel>,
    pub shooters: Vec<Shooter>,
    /// The signals that a hint or the exit waits for.
    pub milestones: Vec<Signal>,
}

impl Logic {
    pub fn signal(&mut self, name: &str) -> Signal {
        Signal(self.names.iter().position(|known| known == name).unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        }))
    }

    pub fn add_group(&mut self, name: Option<Signal>) -> usize {
        self.groups.push(name);
        self.groups.len() - 1
    }

    /// The key with this name. A new one takes the colour that its name suggests.
    pub fn key(&mut self, name: &str) -> usize {
        const COLORS: [(&str, u32); 4] =
            [("red", 0xff3830), ("blue", 0x3880ff), ("green", 0x38e060), ("silver", 0xc8d8f0)];
        const GOLD: u32 = 0xffc030;
        self.keys.iter().position(|known| known.name == name).unwrap_or_else(|| {
            let color = COLORS.iter().find(|color| name.contains(color.0)).map_or(GOLD, |color| color.1);
            self.keys.push(Key { name: name.to_owned(), color: crate::scene::srgb(color) });
            self.keys.len() - 1
        })
    }

    pub fn has(&self, effect: &Effect) -> usize {
        self.triggers.iter().filter(|trigger| trigger.effect == *effect).count()
    }

    /// Whether anything answers to a signal, leaving enemies aside.
    pub fn answers(&self, signal: Signal) -> bool {
        let names = self.groups.iter().copied().chain(self.triggers.iter().map(|trigger| trigger.name));
        names.chain(self.relays.iter().map(|relay| Some(relay.name))).any(|name| name == Some(signal))
            || self.shooters.iter().any(|shooter| shooter.name == Some(signal))
            || self.milestones.contains(&signal)
    }
}
