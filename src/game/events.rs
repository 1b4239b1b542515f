//! What has just happened, for the player to hear, see and read. The rules write it and never read it.

use glam::Vec3;

use super::clock::seconds;
use super::input::Weapon;

/// How long an event is remembered, for the effects that are drawn from it, and how long a message is shown. Seconds.
pub const EVENT_LIFE: f32 = 1.0;
const MESSAGE_LIFE: f32 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EventKind {
    Shot(Weapon),
    /// The launcher was empty.
    DryFire,
    /// An enemy is about to attack.
    WindUp,
    EnemyShot,
    /// A bolt met the level.
    Impact,
    /// A bolt met something that cannot be broken.
    Ricochet,
    /// An enemy's shot met the level.
    Splash,
    Bounce,
    Foam,
    /// A falling piece has struck something.
    Thud,
    /// A door, lift or button has started.
    Machine,
    /// Someone has come out of thin air.
    Appear,
    Explosion,
    EnemyHit,
    EnemyKilled,
    /// The player was hurt from the event's position.
    Hurt,
    Pickup,
    ExitOpened,
    Won,
    Lost,
}

/// Something to hear, feel or see the aftermath of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub kind: EventKind,
    pub position: Vec3,
    pub tick: u64,
}

#[derive(Clone, Debug, PartialEq)]
struct Message {
    text: String,
    tick: u64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Events {
    /// Oldest first.
    pub recent: Vec<Event>,
    message: Option<Message>,
    tick: u64,
}

impl Events {
    /// Forgets what is too old by `tick`, and stamps what follows with it.
    pub fn begin(&mut self, tick: u64) {
        self.tick = tick;
        self.recent.retain(|event| seconds(tick - event.tick) < EVENT_LIFE);
        self.message.take_if(|message| seconds(tick - message.tick) >= MESSAGE_LIFE);
    }

    pub fn push(&mut self, kind: EventKind, position: Vec3) {
        self.recent.push(Event { kind, position, tick: self.tick });
    }

    pub fn say(&mut self, text: String) {
        self.message = Some(Message { text, tick: self.tick });
    }

    pub fn message(&self) -> Option<&str> {
        self.message.as_ref().map(|message| message.text.as_str())
    }

    /// Seconds since an event.
    pub fn age(&self, event: &Event) -> f32 {
        seconds(self.tick - event.tick)
    }
}
