//! Weapons, what they fire, and explosions.

use glam::Vec3;

use super::{EventKind, Game, Input, TICK, TICKS_PER_SECOND, Weapon};
use crate::physics::{Ball, Bounce};
use crate::scene::Sphere;

const BOLT_SPEED: f32 = 60.0;
const BOLT_DAMAGE: i32 = 10;
const PLASMA_DAMAGE: i32 = 7;
/// The hole that a bolt chips out of an enemy that can be carved, and that a blast does, in metres.
const BOLT_BITE: f32 = 0.38;
const BLAST_BITE: f32 = 1.25;
const GLOB_SPEED: f32 = 28.0;
/// How far a shot and an explosion are heard, in metres.
const SHOT_NOISE: f32 = 22.0;
const BLAST_NOISE: f32 = 30.0;
const GRENADE_SPEED: f32 = 19.0;
/// Lighter than the player's, for a longer lob.
const GRENADE_GRAVITY: f32 = 12.0;
const GRENADE_BOUNCE: Bounce = Bounce { restitution: 0.4, friction: 0.3 };
const FUSE: u32 = TICKS_PER_SECOND * 2;
/// A grenade that hits faster than this goes off within `SHORT_FUSE` ticks, so a square shot breaches a wall.
const HARD_HIT: f32 = 12.0;
const SHORT_FUSE: u32 = 5;
pub const CRATER_RADIUS: f32 = 1.5;
/// A crater is raised until it digs no deeper than this into the ground, so that its sides can be walked up.
const PIT_DEPTH: f32 = 0.42;
const BLAST_RADIUS: f32 = 4.2;
const BLAST_DAMAGE: f32 = 120.0;
/// The player takes this share of the damage of their own grenades.
const OWN_BLAST_SHARE: f32 = 0.3;
/// A press this many ticks before the weapon is ready still fires.
const FIRE_GRACE: u32 = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bolt,
    Grenade,
    /// What enemies fire.
    Plasma,
    /// An enemy's shot that explodes.
    Shell,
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

impl Projectile {
    pub fn new(kind: Kind, center: Vec3, velocity: Vec3) -> Self {
        let (radius, ticks_left) = match kind {
            Kind::Bolt => (0.05, TICKS_PER_SECOND * 3),
            Kind::Grenade => (0.11, FUSE),
            Kind::Plasma => (0.17, TICKS_PER_SECOND * 5),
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
}

impl Weapon {
    /// Ticks between shots.
    pub(super) fn interval(self) -> u32 {
        match self {
            Self::Blaster => 20,
            Self::Launcher => 84,
            Self::Foamer => 40,
        }
    }
}

impl Game {
    pub(super) fn use_weapon(&mut self, input: &Input) {
        let player = &mut self.player;
        player.cooldown = player.cooldown.saturating_sub(1);
        player.drawn_for = player.drawn_for.saturating_add(1);
        if let Some(weapon) = input.weapon.filter(|&weapon| weapon != player.weapon) {
            (player.weapon, player.drawn_for) = (weapon, 0);
            player.cooldown = player.cooldown.min(40);
        }
        player.fire_wish =
            if input.fire && !player.was_firing { FIRE_GRACE } else { player.fire_wish.saturating_sub(1) };
        player.was_firing = input.fire;
        if player.cooldown > 0 || !input.fire && player.fire_wish == 0 {
            return;
        }
        (player.cooldown, player.fire_wish) = (player.weapon.interval(), 0);
        // Shots leave from the eye, so they go where the crosshair is and can never start beyond a wall.
        let eye = player.eye();
        let projectile = match (player.weapon, &mut player.grenades) {
            (Weapon::Blaster, _) => Projectile::new(Kind::Bolt, eye.position, eye.forward() * BOLT_SPEED),
            (Weapon::Foamer, _) => Projectile::new(Kind::Glob, eye.position, eye.forward() * GLOB_SPEED),
            (Weapon::Launcher, Some(0)) => return self.events.push(EventKind::DryFire, eye.position),
            (Weapon::Launcher, count) => {
                *count = count.map(|count| count - 1);
                Projectile::new(Kind::Grenade, eye.position, eye.forward() * GRENADE_SPEED + Vec3::Y * 1.5)
            }
        };
        self.projectiles.push(projectile);
        self.events.push(EventKind::Shot(player.weapon), eye.position);
        if player.weapon != Weapon::Foamer {
            self.make_noise(eye.position, SHOT_NOISE);
        }
    }

    pub(super) fn move_projectiles(&mut self) {
        let mut projectiles = std::mem::take(&mut self.projectiles);
        projectiles.retain_mut(|projectile| {
            projectile.last_center = projectile.ball.center;
            projectile.age += 1;
            projectile.ticks_left -= 1;
            if projectile.kind == Kind::Grenade { self.move_grenade(projectile) } else { self.move_shot(projectile) }
        });
        self.projectiles = projectiles;
    }

    /// Casts a ray along the tick's whole flight, so no speed passes through anything. Says whether it flies on.
    fn move_shot(&mut self, shot: &mut Projectile) -> bool {
        let Ball { center, velocity, radius } = shot.ball;
        let direction = velocity.normalize();
        let wall = self.scene.shoot(center, direction, velocity.length() * TICK);
        let length = wall.map_or(velocity.length() * TICK, |(_, hit)| hit.distance);
        shot.ball.center += direction * length;
        let (end, is_on_player) = (shot.ball.center, self.player.distance(shot.ball.center) < radius);
        let touch = |enemy: &super::Enemy| enemy.touched(center, end, radius * 2.0, self.scene.time());
        let struck = || self.enemies.iter().enumerate().find_map(|(index, enemy)| Some((index, touch(enemy)?)));
        match (shot.kind, wall) {
            (Kind::Plasma, _) if is_on_player => self.hurt_player(PLASMA_DAMAGE, center - velocity),
            (Kind::Shell, _) if is_on_player || wall.is_some() => {
                self.explode(end - direction * 0.1, velocity, Kind::Shell)
            }
            (Kind::Bolt, _) if let Some((index, center)) = struck() => {
                self.enemies[index].wound(
                    BOLT_DAMAGE,
                    direction,
                    Sphere { center, radius: BOLT_BITE },
                    &mut self.events,
                );
            }
            (Kind::Glob, Some((solid, hit))) => self.add_foam(end, solid, hit),
            (Kind::Bolt, Some((solid, hit))) => {
                self.events.push(EventKind::Impact, end + hit.normal * 0.1);
                self.strike(solid);
            }
            (_, Some((_, hit))) => self.events.push(EventKind::Splash, end + hit.normal * 0.1),
            (_, None) => return shot.ticks_left > 0,
        }
        false
    }

    fn move_grenade(&mut self, grenade: &mut Projectile) -> bool {
        let ball = &mut grenade.ball;
        ball.velocity.y -= GRENADE_GRAVITY * TICK;
        let impact = ball.advance(&self.scene, TICK, GRENADE_BOUNCE);
        if impact > HARD_HIT {
            grenade.ticks_left = grenade.ticks_left.min(SHORT_FUSE);
        }
        if impact > 1.5 {
            self.events.push(EventKind::Bounce, ball.center);
        }
        let touches = |enemy: &super::Enemy| {
            enemy.touched(grenade.last_center, ball.center, ball.radius * 2.0, self.scene.time()).is_some()
        };
        let goes_off = grenade.ticks_left == 0 || self.enemies.iter().any(touches);
        if goes_off {
            self.explode(ball.center, grenade.launch, Kind::Grenade);
        }
        !goes_off
    }

    pub(super) fn explode(&mut self, center: Vec3, heading: Vec3, kind: Kind) {
        // The crater comes first, so a wall that it opens no longer shields anyone.
        let ground = self.scene.cast(center, Vec3::NEG_Y, CRATER_RADIUS - PIT_DEPTH);
        let lift = ground.map_or(0.0, |hit| CRATER_RADIUS - PIT_DEPTH - hit.distance);
        let mut struck = Vec::new();
        self.scene.contacts_of(center, crate::scene::REACH, |contact| struck.push(contact.solid));
        struck.into_iter().for_each(|solid| self.strike(solid));
        if self.scene.add_crater(center + Vec3::Y * lift, CRATER_RADIUS) {
            self.break_loose(center, heading);
        }
        self.make_noise(center, BLAST_NOISE);
        self.events.push(EventKind::Explosion, center);
        let strength = |target: Vec3| {
            let strength = (1.0 - (center.distance(target) - 0.7) / (BLAST_RADIUS - 0.7)).min(1.0);
            (strength > 0.0 && self.scene.is_clear(center, target)).then_some(strength)
        };
        let push =
            |target: Vec3, strength: f32| ((target - center).normalize_or_zero() + Vec3::Y * 0.3) * strength * 7.0;
        for enemy in self.enemies.iter_mut().filter(|enemy| enemy.is_alive() && kind == Kind::Grenade) {
            let (target, is_carved) = (enemy.center(), enemy.breed.heart.is_some());
            if is_carved && target.distance(center) < enemy.breed.reach + BLAST_BITE * 0.5 {
                enemy.wound(BLAST_DAMAGE as i32, Vec3::ZERO, Sphere { center, radius: BLAST_BITE }, &mut self.events);
            } else if let Some(strength) = strength(target).filter(|_| !is_carved) {
                enemy.wound(
                    (BLAST_DAMAGE * strength) as i32,
                    push(target, strength),
                    Sphere { center: target, radius: 0.0 },
                    &mut self.events,
                );
            }
        }
        let target = self.player.center();
        if let Some(strength) = strength(target) {
            self.player.walker.launch(push(target, strength));
            self.hurt_player((BLAST_DAMAGE * OWN_BLAST_SHARE * strength) as i32, center);
        }
    }
}
