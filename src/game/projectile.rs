//! What weapons and enemies fire, as far as the moment when it meets something.

use glam::Vec3;

use super::blast::{Blast, Side};
use super::clock::{TICK, TICKS_PER_SECOND};
use super::crater::UPRIGHT;
use super::enemy::Enemy;
use super::events::{EventKind, Events};
use super::foam::Splat;
use super::input::Weapon;
use super::player::Player;
use crate::geometry::Pose;
use crate::physics::{Ball, Bounce};
use crate::scene::{REACH, Scene, SolidId, Sphere};

const BOLT_SPEED: f32 = 60.0;
pub const BOLT_DAMAGE: i32 = 10;
const PLASMA_DAMAGE: i32 = 7;
/// The hole that a bolt chips out of an enemy that can be carved, in metres.
const BOLT_BITE: f32 = 0.38;
const GLOB_SPEED: f32 = 28.0;
/// Forwards and upwards, in metres a second.
const GRENADE_SPEED: f32 = 19.0;
const GRENADE_LOFT: f32 = 1.5;
/// Lighter than the player's, for a longer lob.
const GRENADE_GRAVITY: f32 = 12.0;
const GRENADE_BOUNCE: Bounce = Bounce { restitution: 0.4, friction: 0.3 };
const FUSE: u32 = TICKS_PER_SECOND * 2;
/// A grenade goes off at once if it hits a wall faster than this, or anything else faster than that. In metres a second.
const WALL_HIT: f32 = 5.0;
const HARD_HIT: f32 = 12.0;
/// A slower bounce than this makes no sound, in metres a second.
const SOFT_HIT: f32 = 1.5;
/// Sparks and blasts stand this far off what was hit, so that they are not inside it. In metres.
const STANDOFF: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bolt,
    Grenade,
    /// What enemies fire.
    Plasma,
    /// What they fire at cover, which it chips away.
    Breaker,
    /// An enemy's shot that explodes.
    Shell,
    /// What a trap fires.
    Spike {
        damage: i32,
    },
    /// Foam that has not set.
    Glob,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Projectile {
    pub kind: Kind,
    pub ball: Ball,
    pub last_center: Vec3,
    /// The velocity that it started with.
    launch: Vec3,
    pub age: u32,
    ticks_left: u32,
}

#[derive(Clone, Copy)]
pub struct Strike {
    pub kind: Kind,
    pub solid: SolidId,
    pub point: Vec3,
    pub normal: Vec3,
}

/// How a projectile's flight ended, and what that leaves for the game to do.
pub enum Impact {
    /// Nothing: it has done its harm, or has run out.
    Spent,
    /// A shot has met a solid.
    Strike(Strike),
    Splat(Splat),
    Blast(Blast),
}

impl Projectile {
    pub fn new(kind: Kind, center: Vec3, velocity: Vec3) -> Self {
        let (radius, ticks_left) = match kind {
            Kind::Bolt | Kind::Spike { .. } => (0.05, TICKS_PER_SECOND * 3),
            Kind::Grenade => (0.11, FUSE),
            Kind::Plasma => (0.17, TICKS_PER_SECOND * 5),
            Kind::Breaker => (0.22, TICKS_PER_SECOND * 5),
            Kind::Shell => (0.35, TICKS_PER_SECOND * 5),
            Kind::Glob => (0.12, TICKS_PER_SECOND),
        };
        Self {
            kind,
            ball: Ball { center, velocity, radius },
            last_center: center,
            launch: velocity,
            age: 0,
            ticks_left,
        }
    }

    /// Where a grenade that was fired now would first meet a solid.
    pub fn landing(eye: &Pose, scene: &Scene) -> Option<Vec3> {
        /// Its arc is followed in chords of this many ticks.
        const CHORD: u32 = 10;
        let launch = Self::fired(Weapon::Launcher, eye).launch;
        let at = |ticks: u32| {
            let time = ticks as f32 * TICK;
            eye.position + (launch - Vec3::Y * (0.5 * GRENADE_GRAVITY * time)) * time
        };
        (0..FUSE / CHORD).map(|chord| [chord, chord + 1].map(|end| at(end * CHORD))).find_map(|[from, to]| {
            let (way, length) = (to - from).normalize_and_length();
            scene.cast(from, way, length).map(|hit| from + way * hit.distance)
        })
    }

    /// Shots leave from the eye, so they go where the crosshair is and can never start beyond a wall.
    pub fn fired(weapon: Weapon, eye: &Pose) -> Self {
        let (kind, velocity) = match weapon {
            Weapon::Blaster => (Kind::Bolt, eye.forward() * BOLT_SPEED),
            Weapon::Foamer => (Kind::Glob, eye.forward() * GLOB_SPEED),
            Weapon::Launcher => (Kind::Grenade, eye.forward() * GRENADE_SPEED + Vec3::Y * GRENADE_LOFT),
        };
        Self::new(kind, eye.position, velocity)
    }

    /// Moves for a tick, and wounds whoever it meets. `None` while it flies on.
    pub fn advance(
        &mut self,
        scene: &Scene,
        enemies: &mut [Enemy],
        player: &mut Player,
        events: &mut Events,
    ) -> Option<Impact> {
        self.last_center = self.ball.center;
        self.age += 1;
        self.ticks_left -= 1;
        match self.kind {
            Kind::Grenade => self.bounce(scene, enemies, events),
            _ => self.fly(scene, enemies, player, events),
        }
    }

    /// Where this tick's move first touches an enemy.
    fn touch(&self, enemy: &Enemy, time: f32) -> Option<Vec3> {
        enemy.touched(self.last_center, self.ball.center, self.ball.radius * 2.0, time)
    }

    /// Casts a ray along the tick's whole flight, so no speed passes through anything.
    fn fly(
        &mut self,
        scene: &Scene,
        enemies: &mut [Enemy],
        player: &mut Player,
        events: &mut Events,
    ) -> Option<Impact> {
        let Ball { center, velocity, radius } = self.ball;
        let direction = velocity.normalize();
        let wall = scene.shoot(center, direction, velocity.length() * TICK);
        self.ball.center += direction * wall.map_or(velocity.length() * TICK, |(_, hit)| hit.distance);
        let (end, is_on_player) = (self.ball.center, player.distance(self.ball.center) < radius);
        let mut struck = enemies.iter_mut().filter_map(|enemy| Some((self.touch(enemy, scene.time())?, enemy)));
        match (self.kind, wall) {
            (Kind::Plasma | Kind::Breaker, _) if is_on_player => {
                player.hurt(PLASMA_DAMAGE, center - velocity, events);
                Some(Impact::Spent)
            }
            (Kind::Spike { damage }, _) if is_on_player => {
                player.hurt(damage, center - velocity, events);
                Some(Impact::Spent)
            }
            (Kind::Shell, _) if is_on_player || wall.is_some() => Some(Impact::Blast(Blast {
                center: end - direction * STANDOFF,
                heading: velocity,
                side: Side::Enemies,
            })),
            (Kind::Bolt, _) if let Some((center, enemy)) = struck.next() => {
                enemy.wound(BOLT_DAMAGE, direction, Sphere { center, radius: BOLT_BITE }, events);
                Some(Impact::Spent)
            }
            (Kind::Glob, Some((solid, hit))) => Some(Impact::Splat(Splat { point: end, normal: hit.normal, solid })),
            (kind, Some((solid, hit))) => {
                let sparks = match kind {
                    Kind::Bolt if scene.is_destructible(solid) => EventKind::Impact,
                    Kind::Bolt => EventKind::Ricochet,
                    _ => EventKind::Splash,
                };
                events.push(sparks, end + hit.normal * STANDOFF);
                Some(Impact::Strike(Strike { kind, solid, point: end, normal: hit.normal }))
            }
            (_, None) => (self.ticks_left == 0).then_some(Impact::Spent),
        }
    }

    fn bounce(&mut self, scene: &Scene, enemies: &[Enemy], events: &mut Events) -> Option<Impact> {
        self.ball.velocity.y -= GRENADE_GRAVITY * TICK;
        let impact = self.ball.advance(scene, TICK, GRENADE_BOUNCE);
        let is_at_wall = || scene.nearest(self.ball.center, REACH).is_some_and(|near| near.normal.y.abs() < UPRIGHT);
        if impact > HARD_HIT || impact > WALL_HIT && is_at_wall() {
            self.ticks_left = 0;
        }
        if impact > SOFT_HIT {
            events.push(EventKind::Bounce, self.ball.center);
        }
        let goes_off = self.ticks_left == 0 || enemies.iter().any(|enemy| self.touch(enemy, scene.time()).is_some());
        goes_off.then_some(Impact::Blast(Blast { center: self.ball.center, heading: self.launch, side: Side::Player }))
    }
}
