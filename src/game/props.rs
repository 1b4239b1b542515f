//! Puts the game's moving things into the scene for one frame. Nothing here affects the rules.

use glam::Vec3;

use super::clock::{TICK, seconds};
use super::crater::CRATER_RADIUS;
use super::debris::Debris;
use super::enemy::Enemy;
use super::events::{EVENT_LIFE, Event, EventKind, Events};
use super::figures::{self, BOLT_COLOR, PLASMA_COLOR, Palette};
use super::input::Weapon;
use super::pickups::Pickup;
use super::player::{MAX_PITCH, Player};
use super::projectile::{Kind, Projectile};
use super::score::State;
use super::weapons::{self, Handling};
use crate::bestiary::Figure;
use crate::bestiary::parts::{ball, block, rod};
use crate::geometry::{Frame, Pose, rotation};
use crate::level::PickupKind;
use crate::level::logic::{Effect, Trigger};
use crate::scene::{Body, Cutter, Lamp, Paint, Puff, RayVisibility, Scene, Solid, Sphere, Transients, srgb};
use crate::sdf::{Primitive, Shape};

/// Only the newest of the lamps that shots and blasts carry are lit, to bound the cost of a busy fight.
const MAX_TRANSIENT_LAMPS: usize = 8;
/// The weapon is drawn this small, and as much nearer, so that it stays inside the player's capsule and out of walls.
const WEAPON_SCALE: f32 = 0.105;

/// In a crowded level, things that are farther than this and out of sight are left out of the frame. In metres.
const NEAR_ENOUGH: f32 = 14.0;
const CROWD: usize = 48;

/// Which moment to draw, and from where.
#[derive(Clone, Copy, Default)]
pub struct Framing {
    /// How far before the last tick, in ticks: 0 to 1.
    pub lag: f32,
    /// Degrees of turn and look that have been asked for but not yet ticked. Adding them keeps aiming immediate.
    pub turn: f32,
    pub look: f32,
    /// Draws this level time instead of the game's own.
    pub time: Option<f32>,
    pub shows_weapon: bool,
    /// Views from here instead of the player's eye.
    pub camera: Option<Pose>,
}

impl Framing {
    /// The player's view. `over_for` is the ticks since the game was won or lost.
    pub(super) fn eye(&self, player: &Player, state: State, over_for: u64) -> Pose {
        let now = player.eye();
        let mut eye = Pose { position: now.position.lerp(player.last_eye.position, self.lag), ..now };
        match state {
            State::Playing => {
                eye.yaw += self.turn;
                eye.pitch = (eye.pitch + self.look).clamp(-MAX_PITCH, MAX_PITCH);
            }
            State::Lost if player.health == 0 => {
                let fallen = (seconds(over_for) * 2.0).min(1.0).powi(2);
                eye.position.y -= 1.2 * fallen;
                eye.roll = 28.0 * fallen;
            }
            State::Won | State::Lost => {}
        }
        eye
    }
}

/// Leaves out what cannot be seen, where there is enough of it for that to pay.
pub struct Culler<'a> {
    pub scene: &'a Scene,
    pub viewer: Vec3,
    /// How many enemies and pickups there are.
    pub count: usize,
}

impl Culler<'_> {
    fn may_show(&self, center: Vec3) -> bool {
        /// Sight lines go this far above and to each side of a thing's middle, in metres.
        const EDGE: f32 = 0.6;
        let side = (center - self.viewer).cross(Vec3::Y).normalize_or_zero();
        let is_in_sight = |offset: &Vec3| self.scene.is_clear(self.viewer, center + offset);
        self.count < CROWD
            || center.distance(self.viewer) < NEAR_ENOUGH
            || [Vec3::Y * EDGE, side * EDGE, side * -EDGE].iter().any(is_in_sight)
    }
}

/// Gathers one frame's props.
pub struct Props<'a> {
    pub transients: Transients,
    palette: &'a Palette,
    time: f32,
    /// See [`Framing::lag`].
    lag: f32,
}

impl<'a> Props<'a> {
    pub fn new(palette: &'a Palette, time: f32, lag: f32) -> Self {
        Self { transients: Transients::default(), palette, time, lag }
    }

    /// Seconds from an event to the moment that is drawn.
    fn age(&self, event: &Event, events: &Events) -> f32 {
        (events.age(event) + (1.0 - self.lag) * TICK).max(0.0)
    }

    fn add(&mut self, shapes: impl IntoIterator<Item = Shape>, frame: &Frame, visibility: RayVisibility) {
        self.transients.solids.extend(
            shapes.into_iter().map(|shape| Solid::new(Body::fixed(shape, frame, self.time), Vec::new(), visibility)),
        );
    }

    fn glow(&mut self, shape: Shape) {
        self.add([shape], &Frame::IDENTITY, RayVisibility::Shadowless);
    }

    fn lamp(&mut self, position: Vec3, color: u32, intensity: f32, range: f32) {
        if self.transients.lamps.len() < MAX_TRANSIENT_LAMPS && intensity > 0.0 {
            self.transients.lamps.push(Lamp { position, color: srgb(color) * intensity, range, ..Lamp::default() });
        }
    }

    /// Puffs thrown out by an event. `place` makes one, relative to the event, from a direction and a random share.
    fn scatter(&mut self, event: &Event, count: u64, place: impl Fn(Vec3, f32) -> Puff) {
        /// Smaller puffs would fall between pixels, in metres.
        const SMALLEST: f32 = 0.004;
        let mut rng = fastrand::Rng::with_seed(event.tick << 16 ^ u64::from(event.position.x.to_bits()) ^ count);
        for _ in 0..count {
            let direction = (Vec3::new(rng.f32(), rng.f32() + 0.2, rng.f32()) - 0.5).normalize_or(Vec3::Y);
            let puff = place(direction, 0.5 + rng.f32() * 0.5);
            if puff.radius > SMALLEST && puff.thickness > 0.0 {
                self.transients.puffs.push(Puff { center: event.position + puff.center, ..puff });
            }
        }
    }

    fn sparks(&mut self, event: &Event, age: f32, color: u32, size: f32) {
        let left = 1.0 - age / (0.2 + size * 2.0);
        self.scatter(event, 7, |direction, share| Puff {
            center: direction * (age * share * (3.0 + size * 40.0)) - Vec3::Y * (5.0 * age * age),
            radius: size * share * left * 1.3,
            ..spark(color)
        });
    }

    fn explosion(&mut self, event: &Event, age: f32) {
        let swell = CRATER_RADIUS * (1.0 - (1.0 - (age / 0.16).min(1.0)).powi(2));
        self.scatter(event, 4, |direction, share| {
            let left = (1.0 - age / (0.6 * share)).max(0.0);
            Puff {
                center: direction * (swell * 0.6 * share) + Vec3::Y * (age * age * 2.5),
                radius: swell * (0.55 + 0.4 * share),
                thickness: 7.0 * left,
                glow: Vec3::new(7.0, 1.8 + 0.9 * left, 0.9 * left * left) * left.sqrt(),
                albedo: Vec3::ZERO,
                turbulence: 0.6 + 0.35 * share,
            }
        });
        self.scatter(event, 2, |direction, share| Puff {
            center: direction * (swell * 0.5) + Vec3::Y * (age * 1.6 * share),
            radius: swell * (0.5 + 0.6 * age * share + 0.2 * share),
            thickness: 9.0 * (age * 5.0).min(1.0) * (1.0 - age / EVENT_LIFE).max(0.0).powi(2),
            glow: Vec3::ZERO,
            albedo: Vec3::new(0.3, 0.27, 0.24),
            turbulence: 0.5 + 0.4 * share,
        });
        self.sparks(event, age, 0xffb040, 0.1);
        self.lamp(event.position + Vec3::Y * 0.4, 0xff9a40, 22.0 * (1.0 - age / 0.45), 8.0);
    }

    fn dust(&mut self, event: &Event, age: f32, size: f32) {
        self.scatter(event, 2, |direction, share| Puff {
            center: direction * (size * age.sqrt()),
            radius: size * (0.6 + age * share),
            thickness: 2.5 * (1.0 - age / EVENT_LIFE).max(0.0).powi(2),
            glow: Vec3::ZERO,
            albedo: Vec3::new(0.6, 0.56, 0.5),
            turbulence: 0.7,
        });
    }

    pub fn debris(&mut self, debris: &Debris) {
        self.transients.puffs.extend(debris.dust());
        for chunk in &debris.chunks {
            self.add([block(Vec3::ZERO, chunk.size(), chunk.material)], &chunk.frame(self.lag), RayVisibility::Opaque);
        }
    }

    /// Motes that rise through a teleporter or a jump pad.
    pub fn trigger(&mut self, &Trigger { bounds, ref effect, .. }: &Trigger, eye: Vec3) {
        if !matches!(effect, Effect::Teleport { .. } | Effect::Launch(_)) || bounds.distance(eye) >= NEAR_ENOUGH {
            return;
        }
        for mote in 0..6_u8 {
            let turn = f32::from(mote) * 0.618;
            let (rise, (sin, cos)) = ((self.time * 0.7 + turn).fract(), (turn * std::f32::consts::TAU).sin_cos());
            let center = bounds.min + bounds.size() * Vec3::new(0.5 + 0.35 * cos, rise, 0.5 + 0.35 * sin);
            self.transients.puffs.push(Puff { center, radius: 0.02 + 0.3 * rise * (1.0 - rise), ..spark(0x80c0ff) });
        }
    }

    /// The newest come first, and so get the lamps.
    pub fn events(&mut self, events: &Events) {
        events.recent.iter().rev().for_each(|event| self.aftermath(event, self.age(event, events)));
    }

    fn aftermath(&mut self, event: &Event, age: f32) {
        match event.kind {
            EventKind::Impact => {
                self.sparks(event, age, BOLT_COLOR, 0.045);
                self.lamp(event.position, BOLT_COLOR, 2.5 * (1.0 - age / 0.15), 2.0);
            }
            EventKind::Ricochet => self.sparks(event, age, 0xffd890, 0.07),
            EventKind::Splash => self.sparks(event, age, PLASMA_COLOR, 0.06),
            EventKind::EnemyHit => self.sparks(event, age, 0xc02838, 0.04),
            EventKind::EnemyKilled => self.sparks(event, age, PLASMA_COLOR, 0.12),
            EventKind::Explosion => self.explosion(event, age),
            EventKind::Appear => self.sparks(event, age, 0xc080ff, 0.16),
            EventKind::Thud | EventKind::Foam => {
                self.dust(event, age, if event.kind == EventKind::Thud { 1.2 } else { 0.4 })
            }
            _ => {}
        }
    }

    /// A ring of beads round a core: dull and slow while shut, and a blazing beacon once open.
    pub fn exit(&mut self, place: Vec3, is_open: bool) {
        let Palette { health, steel, ember, .. } = *self.palette;
        let center = place + Vec3::Y * 1.2;
        let turn = Vec3::new(0.0, self.time * if is_open { 110.0 } else { 12.0 }, 0.0);
        let frame = Frame::new(center, rotation(turn), Vec3::ONE);
        let bead = |index: u8| rotation(Vec3::Z * (f32::from(index) * 36.0 + turn.y)) * Vec3::X;
        self.add(
            (0..10).map(|index| ball(bead(index), 0.11, if is_open { health } else { steel })),
            &frame,
            RayVisibility::Shadowless,
        );
        let core = Primitive::Octahedron { radius: if is_open { 0.5 } else { 0.25 } };
        self.add(
            [Shape::primitive(core, Vec3::ZERO, if is_open { health } else { ember })],
            &frame,
            RayVisibility::Shadowless,
        );
        if is_open {
            self.glow(rod(center + Vec3::Y * 1.3, center + Vec3::Y * 60.0, 0.06, health));
            self.lamp(center, 0x4dff7c, 3.0, 5.0);
        }
    }

    /// A dot where a grenade would land, which looks the same size at any range.
    pub fn landing(&mut self, point: Vec3, eye: Vec3) {
        const SIZE: f32 = 0.008;
        self.glow(ball(point.lerp(eye, 2.0 * SIZE), point.distance(eye) * SIZE, self.palette.plasma));
    }

    pub fn pickups(&mut self, pickups: &[Pickup], culler: &Culler) {
        for pickup in pickups.iter().filter(|pickup| culler.may_show(pickup.center())) {
            let bob = 0.08 * (self.time * 2.0 + pickup.center().x).sin();
            let frame = Frame::new(pickup.center() + Vec3::Y * bob, rotation(Vec3::Y * self.time * 90.0), Vec3::ONE);
            let shapes = match pickup.kind {
                PickupKind::Health => figures::cross(self.palette),
                PickupKind::Grenades => figures::shells(self.palette),
                PickupKind::Key(key) => figures::key(self.palette.keys[key]),
                PickupKind::Foam => {
                    self.lamp(pickup.center() + Vec3::Y * 0.6, 0xfff0c0, 1.5, 3.0);
                    let handling = Handling { time: self.time, cycle: 1.0, grenades: None };
                    weapons::figure(Weapon::Foamer, &handling, self.palette)
                }
            };
            self.add(shapes, &frame, RayVisibility::Opaque);
        }
    }

    pub fn enemies(&mut self, enemies: &[Enemy], culler: &Culler) {
        for enemy in enemies.iter().filter(|enemy| enemy.breed.heart.is_some() || culler.may_show(enemy.center())) {
            self.enemy(enemy);
        }
    }

    fn enemy(&mut self, enemy: &Enemy) {
        let (&Palette { eye: white, plasma, pupil, ember, wound, .. }, time) = (self.palette, self.time);
        let (breed, frame) = (enemy.breed, enemy.frame(enemy.center().lerp(enemy.last_center, self.lag)));
        let posture = enemy.posture(time, self.palette.paints(breed));
        let Figure { shapes, eye, eye_radius } = (breed.figure)(&posture);
        let lining = breed.heart.is_none().then_some(wound);
        let cutter =
            |hole: &Sphere| Cutter { body: Body::fixed(ball(hole.center, hole.radius, wound), &frame, time), lining };
        let holes = Vec::from_iter(enemy.wounds.0.iter().map(cutter));
        for (place, shape) in shapes.into_iter().enumerate() {
            let body = Body::fixed(shape, &frame, time);
            // The shadow of a small thing's trim would hardly show beside its body's.
            let is_bulky = place == 0 || breed.heart.is_some();
            let cutters =
                holes.iter().filter(|hole| is_bulky && hole.body.bounds.overlaps(&body.bounds)).cloned().collect();
            let mut solid =
                Solid::new(body, cutters, if is_bulky { RayVisibility::Opaque } else { RayVisibility::Shadowless });
            solid.paint = Paint::Attached;
            self.transients.solids.push(solid);
        }
        if enemy.is_alive() {
            // The eye swells and burns just before an attack.
            let radius = eye_radius * (1.0 + 0.35 * posture.charge);
            let iris = if posture.charge > 0.0 { plasma } else { breed.heart.map_or(white, |_| ember) };
            let heart = breed.heart.map(|radius| ball(Vec3::ZERO, radius * (1.0 - 0.2 * posture.flinch), ember));
            let eye = [ball(eye, radius, iris), ball(eye - Vec3::Z * radius * 0.66, radius * 0.5, pupil)];
            self.add(eye.into_iter().chain(heart), &frame, RayVisibility::Shadowless);
        }
    }

    pub fn projectiles(&mut self, projectiles: &[Projectile], eye: &Pose) {
        let Palette { bolt, plasma, brass, ember, foam, .. } = *self.palette;
        for shot in projectiles.iter().rev() {
            let mut center = shot.ball.center.lerp(shot.last_center, self.lag);
            let flown = (shot.age as f32 - self.lag) * TICK * shot.ball.velocity.length();
            if !matches!(shot.kind, Kind::Plasma | Kind::Breaker | Kind::Shell | Kind::Spike { .. }) {
                // Shots fly from the eye, but are seen to leave the muzzle and join that line.
                center += eye.axes() * Vec3::new(0.24, -0.2, 0.0) * (1.0 - shot.age as f32 / 24.0).max(0.0);
            }
            if center.distance(eye.position) < 0.7 {
                continue;
            }
            match shot.kind {
                Kind::Bolt => {
                    let tail = shot.ball.velocity.normalize() * (flown - 0.6).clamp(0.05, 1.6);
                    self.glow(rod(center - tail, center, 0.03, bolt));
                    self.lamp(center, BOLT_COLOR, 1.6, 3.0);
                }
                Kind::Spike { .. } => {
                    self.glow(rod(center - shot.ball.velocity.normalize() * 0.4, center, 0.04, ember))
                }
                Kind::Plasma => {
                    self.glow(ball(center, shot.ball.radius, plasma));
                    self.lamp(center, PLASMA_COLOR, 1.4, 2.4);
                }
                Kind::Breaker | Kind::Shell => {
                    self.glow(ball(center, shot.ball.radius, ember));
                    self.lamp(center, 0xff5a18, 4.0, 5.0);
                }
                Kind::Glob => self.add([ball(center, shot.ball.radius, foam)], &Frame::IDENTITY, RayVisibility::Opaque),
                Kind::Grenade => {
                    let material = if shot.age % 24 < 9 { ember } else { brass };
                    self.add([ball(center, shot.ball.radius, material)], &Frame::IDENTITY, RayVisibility::Opaque);
                }
            }
        }
    }

    pub fn weapon(&mut self, player: &Player, eye: &Pose, events: &Events) {
        let shot = events.recent.iter().rev().find(|event| matches!(event.kind, EventKind::Shot(_)));
        let since_shot = shot.map_or(1.0, |shot| self.age(shot, events));
        let (recovery, strength) = if player.weapon != Weapon::Launcher { (0.16, 1.0) } else { (0.5, 2.6) };
        let kick = (1.0 - since_shot / recovery).max(0.0).powi(2) * strength;
        let lowered = (1.0 - seconds(player.gun.drawn_for.into()) / 0.22).max(0.0).powi(2);
        let pace = player.walker.velocity.with_y(0.0).length().min(7.0) / 7.0;
        let sway = Vec3::new((player.stride * 1.1).sin() * 0.035, (player.stride * 2.2).cos() * 0.018, 0.0) * pace;
        let place = Vec3::new(0.56, -0.52 - lowered * 0.7, -1.32 + kick * 0.09) + sway;
        let turn = rotation(Vec3::new(2.0 + kick * 4.0 - lowered * 30.0, 3.0, 0.0));
        let frame = eye.frame().nest(&Frame::new(place * WEAPON_SCALE, turn, Vec3::splat(WEAPON_SCALE)));
        let handling =
            Handling { time: self.time, cycle: (since_shot / recovery).min(1.0), grenades: player.kit.grenades };
        self.add(weapons::figure(player.weapon, &handling, self.palette), &frame, RayVisibility::Shadowless);
        if since_shot < 0.05 && player.weapon != Weapon::Foamer {
            let flash = spark(if player.weapon == Weapon::Blaster { BOLT_COLOR } else { 0xffb040 });
            self.transients.puffs.push(Puff {
                center: frame.world_point(Vec3::Z * -0.9),
                radius: (0.24 - since_shot * 3.0) * WEAPON_SCALE,
                ..flash
            });
        }
    }
}

/// A glowing puff that has yet to be given a place and a size.
fn spark(color: u32) -> Puff {
    Puff {
        center: Vec3::ZERO,
        radius: 0.0,
        thickness: 4.0,
        glow: srgb(color) * 6.0,
        albedo: Vec3::ZERO,
        turbulence: 0.0,
    }
}
