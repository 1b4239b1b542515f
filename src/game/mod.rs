//! The rules. [`Game::tick`] takes one [`Input`] and advances a fixed step. It reads no clock and no device, and
//! its only chance is seeded, so the same inputs always give the same game.
//!
//! [`Game`] owns the parts and gives the order in which they act. Each part has its own state and file, is handed only
//! what it reads and writes, and knows nothing of `Game`.

mod arena;
mod attack;
mod blast;
mod clock;
mod crater;
mod debris;
pub mod demo;
mod enemy;
mod events;
mod figures;
mod fixtures;
mod flooding;
mod foam;
mod fracture;
mod gun;
mod hazards;
mod horde;
mod input;
mod machinery;
mod navigation;
mod pickups;
mod player;
mod preview;
mod projectile;
mod props;
mod rubble;
mod score;
mod signals;
mod spot;
mod tactics;
mod traps;
mod triggers;
mod weapons;
mod wounds;

pub use blast::dig_crater;
pub use clock::{TICK, seconds};
pub use demo::RULES_VERSION;
pub use events::{Event, EventKind};
pub use input::{Difficulty, Input, Weapon};
pub use player::MAX_HEALTH;
pub use preview::Preview;
pub use props::Framing;
pub use score::{Loss, State, Tally};

use std::sync::Arc;

use glam::Vec3;

use crate::geometry::{Aabb, Pose};
use crate::level::Level;
use crate::level::logic::{Effect, Outcome, Sensed, Signal};
use crate::physics::{Step, free_spot};
use crate::scene::{Crater, Mark, Scene, SolidId, Sphere};
use arena::Arena;
use blast::{Blast, Side, dig};
use crater::crater_of;
use debris::{Burst, Debris};
use enemy::Enemy;
use events::Events;
use figures::Palette;
use fixtures::put_out_lamps;
use flooding::Flooding;
use foam::Foam;
use hazards::burn_rate;
use horde::Horde;
use machinery::{Actors, Machinery};
use navigation::Navigator;
use pickups::Pickup;
use player::{Player, TOUCH, Vulnerability};
use projectile::{BOLT_DAMAGE, Impact, Kind, Projectile, Strike};
use props::{Culler, Props};
use rubble::Rubble;
use signals::Signals;
use spot::Spot;
use traps::Traps;
use triggers::{Overlap, Triggers};

/// How far a shot and an explosion are heard, in metres.
const SHOT_NOISE: f32 = 22.0;
const BLAST_NOISE: f32 = 30.0;
/// The radius of the soot that a shot leaves, in metres.
const SHOT_MARK: f32 = 0.17;
/// That of the crater that an enemy's shot chips out of cover.
const CHIP: f32 = 0.6;

/// A message that stays until a name is called.
struct Hint {
    text: String,
    until: Signal,
}

pub struct Game {
    pub difficulty: Difficulty,
    pub level: Arc<Level>,
    pub scene: Scene,
    pub player: Player,
    pub state: State,
    /// Ticks since the level started.
    pub ticks: u64,
    /// Ticks spent playing, from the first input until the level is won or lost, and ticks since then.
    pub played: u64,
    pub over_for: u64,
    pub tally: Tally,
    /// Those that the player holds.
    pub keys: Vec<usize>,
    checkpoint: Option<Pose>,
    horde: Horde,
    navigator: Navigator,
    projectiles: Vec<Projectile>,
    pickups: Vec<Pickup>,
    exit: Option<Spot>,
    flooding: Flooding,
    /// How many of the scene's dirty regions have been answered.
    answered_regions: usize,
    foam: Foam,
    rubble: Rubble,
    debris: Debris,
    machinery: Machinery,
    traps: Traps,
    triggers: Triggers,
    signals: Signals,
    /// Oldest first.
    hints: Vec<Hint>,
    arena: Option<Arena>,
    events: Events,
    palette: Palette,
}

impl Game {
    pub fn new(level: Arc<Level>) -> Self {
        Self::at(Difficulty::Normal, level)
    }

    pub fn at(difficulty: Difficulty, level: Arc<Level>) -> Self {
        let mut scene = level.scene.clone();
        let palette = Palette::new(&mut scene, &level.logic);
        let machinery = Machinery::new(&level.logic, &mut scene);
        let vulnerability =
            if level.is_contest() { Vulnerability::Scaled(difficulty.harm()) } else { Vulnerability::Immune };
        Self {
            difficulty,
            player: Player::new(&scene, level.start, level.build, level.kit, vulnerability),
            state: State::Playing,
            ticks: 0,
            played: 0,
            over_for: 0,
            tally: Tally::default(),
            keys: Vec::new(),
            checkpoint: None,
            horde: Horde::new(&level, difficulty, &scene),
            navigator: Navigator::default(),
            projectiles: Vec::new(),
            pickups: level.pickups.iter().map(Pickup::from).collect(),
            exit: level.exit.map(|exit| Spot::new(exit.position)),
            flooding: Flooding::default(),
            answered_regions: level.scene.dirty_regions().len(),
            foam: Foam::new(palette.foam),
            rubble: Rubble::new(level.fall_limit),
            debris: Debris::default(),
            machinery,
            traps: Traps::new(&level.logic),
            triggers: Triggers::new(&level.logic.triggers),
            signals: Signals::new(&level.logic.relays),
            hints: Vec::new(),
            arena: Arena::of(&level),
            events: Events::default(),
            palette,
            scene,
            level,
        }
    }

    /// Starts an edited version of the level, with the player where they were.
    pub fn reload(&mut self, level: Arc<Level>) {
        let place = self.player.place();
        let had_fallen = place.position.y < self.level.fall_limit;
        *self = Self::at(self.difficulty, level);
        if !had_fallen {
            self.revive_at(place);
        }
    }

    /// The one place that gives a tick's order.
    pub fn tick(&mut self, input: &Input) {
        if input.restart {
            *self = Self::at(self.difficulty, self.level.clone());
        }
        let step = Step { start: seconds(self.ticks), end: seconds(self.ticks + 1), duration: TICK };
        let (is_playing, was_shut) = (self.state == State::Playing, !self.is_exit_open());
        self.ticks += 1;
        self.played +=
            u64::from(is_playing && (self.played > 0 || Input { restart: false, ..*input } != Input::default()));
        self.over_for += u64::from(!is_playing);
        self.events.begin(self.ticks);
        self.signals.begin(self.ticks);
        if self.scene.time() != step.start {
            // A frame has been drawn between the ticks.
            self.scene.set_time(step.start);
        }
        self.move_solids(step);
        self.scene.set_time(step.end);

        let input = if is_playing { input } else { &Input::default() };
        self.player.steer(input, &self.scene, step);
        self.use_weapon(input);
        self.move_projectiles();
        self.spring_traps();
        self.answer_damage();
        self.move_enemies(step);
        if is_playing {
            self.player.burn(burn_rate(&self.scene, &self.player.walker), self.ticks, &mut self.events);
            pickups::collect(
                &mut self.pickups,
                self.level.fall_limit,
                &self.level.logic,
                &mut self.player,
                &mut self.keys,
                &mut self.signals,
                &mut self.events,
            );
            self.watch_triggers();
            self.deliver_signals();
            self.run_arena();
            self.judge();
        }
        if let Some(exit) = self.open_exit().filter(|_| was_shut) {
            self.events.push(EventKind::ExitOpened, exit);
        }
    }

    fn move_solids(&mut self, step: Step) {
        let Self { scene, player, horde, events, .. } = self;
        let actors = Actors { player, keys: &self.keys, enemies: &horde.enemies };
        let swept = self.machinery.advance(scene, step, actors, &mut self.signals, events);
        let settled = self.rubble.advance(scene, step, &mut horde.enemies, player, &mut self.debris, events);
        swept.iter().chain(&settled).for_each(|&region| self.navigator.forget(region));
        settled.into_iter().for_each(|region| self.disturb(region));
    }

    fn disturb(&mut self, region: Aabb) {
        let spots = self.pickups.iter_mut().map(|pickup| &mut pickup.spot).chain(&mut self.exit);
        spots.for_each(|spot| spot.disturb(region, &self.level.scene));
    }

    /// Lamps go out, and what has lost its ground drops.
    fn answer_damage(&mut self) {
        while let Some(&region) = self.scene.dirty_regions().get(self.answered_regions) {
            self.answered_regions += 1;
            put_out_lamps(region, &self.level.scene, &mut self.scene);
            self.disturb(Aabb::ball(region.center, region.radius));
        }
        let spots = self.pickups.iter_mut().map(|pickup| &mut pickup.spot).chain(&mut self.exit);
        spots.for_each(|spot| spot.advance(&self.scene));
        self.debris.advance(&self.scene);
    }

    fn use_weapon(&mut self, input: &Input) {
        let Some(weapon) = self.player.use_weapon(input, &mut self.events) else { return };
        let eye = self.player.eye();
        self.projectiles.push(Projectile::fired(weapon, &eye));
        if weapon != Weapon::Foamer {
            self.horde.hear(eye.position, SHOT_NOISE, &self.scene);
        }
    }

    /// Each impact takes effect before the next projectile moves.
    fn move_projectiles(&mut self) {
        let mut projectiles = std::mem::take(&mut self.projectiles);
        projectiles.retain_mut(|projectile| {
            let Self { scene, player, horde, events, .. } = self;
            match projectile.advance(scene, &mut horde.enemies, player, events) {
                None => return true,
                Some(Impact::Spent) => {}
                Some(Impact::Strike(strike)) => self.mark(strike),
                Some(Impact::Splat(splat)) => self.foam.add(&splat, scene, &horde.enemies, player, events),
                Some(Impact::Blast(blast)) => self.explode(blast),
            }
            false
        });
        self.projectiles = projectiles;
    }

    fn spring_traps(&mut self) {
        self.projectiles.extend(self.traps.timed_spikes(self.ticks));
        if let Some(barrel) = self.traps.take_spent_barrel() {
            self.scene.group(barrel.group).into_iter().for_each(|id| self.scene.remove(id));
            self.explode(Blast { center: barrel.center, heading: Vec3::ZERO, side: Side::Player });
        }
    }

    fn mark(&mut self, Strike { kind, solid, point, normal }: Strike) {
        let burst = |radius: f32, chunks| {
            let region = Sphere { center: point + normal * (radius * 0.2), radius };
            Burst { region, floor: f32::MIN, chunks, size: radius * 0.5, speed: 4.0 }
        };
        match kind {
            Kind::Breaker => {
                self.rubble.finish_collapse(&mut self.scene);
                self.debris.throw(&mut self.scene, burst(CHIP, 5));
                if self.scene.blow(&Crater { facing: normal, ..Crater::at(point - normal * (CHIP * 0.4), CHIP) }) {
                    self.answer_crater(point, -normal);
                }
                self.events.push(EventKind::Thud, point);
            }
            Kind::Bolt => {
                self.debris.throw(&mut self.scene, burst(SHOT_MARK, 1));
                self.strike(solid);
            }
            _ => {}
        }
        let radius = if kind == Kind::Breaker { 2.0 * CHIP } else { SHOT_MARK };
        self.scene.add_mark(Mark { center: point, radius }, Some(solid));
    }

    /// It was blown at `center`, by something that flew along `heading`.
    fn answer_crater(&mut self, center: Vec3, heading: Vec3) {
        self.rubble.note_crater(&mut self.scene, center, heading);
        self.flooding.answer_crater(&mut self.scene);
    }

    fn strike(&mut self, solid: SolidId) {
        if let Some(group) = self.scene.group_of(solid) {
            self.traps.hit(group, BOLT_DAMAGE);
            self.machinery.strike(group, &self.keys, &mut self.signals, &mut self.events);
        }
    }

    fn explode(&mut self, blast: Blast) {
        blast.struck(&self.scene).into_iter().for_each(|solid| self.strike(solid));
        self.rubble.finish_collapse(&mut self.scene);
        let crater = crater_of(&self.scene, blast.center);
        self.debris.throw(&mut self.scene, blast.burst(&crater));
        // The crater comes before the wounds, so a wall that it opens no longer shields anyone.
        if dig(&mut self.scene, &crater, blast.center) {
            self.answer_crater(blast.center, blast.heading);
        }
        self.traps.feel_blast(blast.center);
        self.horde.hear(blast.center, BLAST_NOISE, &self.scene);
        self.events.push(EventKind::Explosion, blast.center);
        blast.wound(&self.scene, &mut self.horde.enemies, &mut self.player, &mut self.events);
    }

    fn move_enemies(&mut self, step: Step) {
        let Self { scene, player, horde, navigator, .. } = self;
        navigator.catch_up(scene);
        horde.find_ways(player.walker.feet, scene, &self.machinery.obstacles(scene, &[]), navigator);
        let turn = horde.advance(scene, step, self.ticks, player, &mut self.events);
        self.projectiles.extend(turn.shots);
        for death in turn.deaths {
            self.tally.kills += 1;
            self.tally.score += death.points;
            self.signals.send(death.signal);
        }
    }

    fn watch_triggers(&mut self) {
        let (level, feet, body) = (self.level.clone(), self.player.walker.feet, self.player.bounds());
        let pieces = Vec::from_iter(self.rubble.falling().map(|id| self.scene.solid(id).body.bounds));
        let is_blast = |event: &&Event| event.kind == EventKind::Explosion && event.tick == self.ticks;
        let blasts = Vec::from_iter(self.events().iter().filter(is_blast).map(|event| Aabb::ball(event.position, 0.0)));
        for (number, trigger) in level.logic.triggers.iter().enumerate() {
            let bodies = match trigger.senses {
                Sensed::Player => &[body][..],
                Sensed::Rubble => &pieces,
                Sensed::Blast => &blasts,
            };
            let Some(overlap) = self.triggers.sense(number, bodies, self.ticks) else { continue };
            if overlap == Overlap::Entered {
                self.signals.set_off(&trigger.outcome);
            }
            let Self { scene, player, events, .. } = self;
            match trigger.effect {
                Effect::Hurt(rate) => player.burn(rate, self.ticks, events),
                Effect::Launch(velocity) => player.launch(velocity),
                _ if overlap == Overlap::Stayed => {}
                Effect::Teleport { to, yaw } => {
                    player.move_to(scene, free_spot(scene, to, player.walker.build.height), yaw.unwrap_or(player.yaw));
                    events.push(EventKind::Appear, player.center());
                    return self.triggers.arrive(&body.shifted(player.walker.feet - feet));
                }
                Effect::Secret => {
                    self.tally.secrets += 1;
                    events.say("You found a secret".into());
                    events.push(EventKind::Pickup, feet);
                }
                Effect::Checkpoint => {
                    self.checkpoint = Some(Pose::new(trigger.bounds.center().with_y(feet.y), player.yaw, 0.0));
                    events.say("Checkpoint".into());
                }
                Effect::Win => self.end(State::Won, EventKind::Won),
                Effect::None => {}
            }
        }
    }

    fn deliver_signals(&mut self) {
        for Outcome { target, remove, message, until, .. } in self.signals.take_due() {
            match (message, until) {
                (Some(text), Some(until)) => {
                    self.hints.retain(|hint| hint.text != text);
                    self.hints.push(Hint { text, until });
                }
                (Some(text), None) => self.events.say(text),
                (None, _) => {}
            }
            remove.into_iter().for_each(|name| self.remove(name));
            target.into_iter().for_each(|name| self.call(name));
        }
        self.hints.retain(|hint| !self.signals.has_come(hint.until));
    }

    /// Takes away everything that has a name.
    fn remove(&mut self, name: Signal) {
        for (group, _) in self.level.logic.groups.iter().enumerate().filter(|(_, own)| **own == Some(name)) {
            self.scene.group(group).into_iter().for_each(|id| self.scene.remove(id));
        }
        // That is the level's own doing, and no damage.
        self.answered_regions = self.scene.dirty_regions().len();
        self.triggers.remove(name);
        self.machinery.remove(name);
        self.signals.remove_relays(name);
    }

    /// Sets off everything that has a name.
    fn call(&mut self, name: Signal) {
        self.triggers.wake(name);
        self.scene.switch_lamps(name.0);
        self.projectiles.extend(self.traps.call(name));
        self.machinery.call(name, &self.keys, &mut self.signals, &mut self.events);
        self.signals.call(name);
        self.horde.summon_wave(name, &self.scene, &mut self.events);
    }

    fn run_arena(&mut self) {
        if let Some(arena) = &self.arena
            && self.played > 0
            && Arena::is_wave_due(&self.horde, self.ticks)
        {
            self.tally.waves += 1;
            arena.summon(self.tally.waves, &self.scene, &mut self.horde, &mut self.events);
            self.pickups = arena.supplies.iter().map(Pickup::from).collect();
            self.disturb(Aabb::ball(Vec3::ZERO, f32::MAX));
        }
    }

    fn judge(&mut self) {
        let level = &self.level;
        let is_dead =
            self.state == State::Playing && (self.player.walker.feet.y < level.fall_limit || self.player.health == 0);
        let has_no_way_out =
            || level.arena.is_empty() && level.logic.has(&Effect::Win) == 0 && !self.horde.has_waves_to_come();
        let is_at_exit = self
            .exit
            .map_or_else(has_no_way_out, |exit| (exit.position + Vec3::Y).distance(self.player.center()) < TOUCH);
        if let Some(place) = is_dead.then(|| self.place_to_revive()).flatten() {
            self.tally.deaths += 1;
            self.revive_at(place);
            self.events.push(EventKind::Appear, self.player.center());
            if self.level.is_contest() {
                self.events.say("You died, and are back at the checkpoint".into());
            }
        } else if is_dead {
            self.player.health = 0;
            self.end(State::Lost, EventKind::Lost);
        } else if self.state == State::Playing && self.exit.is_some_and(|exit| exit.position.y < level.fall_limit) {
            self.end(State::Lost, EventKind::Lost);
        } else if is_at_exit && self.state == State::Playing && level.is_contest() && self.is_exit_open() {
            self.end(State::Won, EventKind::Won);
        }
    }

    /// The last checkpoint, or the start if the ground under that has gone.
    fn place_to_revive(&self) -> Option<Pose> {
        let Level { start, fall_limit, .. } = *self.level;
        let has_ground = |Pose { position, .. }: &Pose| {
            self.scene.cast(position + Vec3::Y, Vec3::NEG_Y, position.y + 1.0 - fall_limit).is_some()
        };
        let saved = self.checkpoint.and_then(|checkpoint| [checkpoint, start].into_iter().find(has_ground));
        saved.or((!self.level.is_contest()).then_some(start))
    }

    fn end(&mut self, state: State, event: EventKind) {
        (self.state, self.player.vulnerability) = (state, Vulnerability::OutOfPlay);
        self.events.push(event, self.player.center());
    }

    /// Puts a healed player's feet at `place`, or as near to it as there is room.
    pub fn revive_at(&mut self, place: Pose) {
        let (build, Player { kit, vulnerability, weapon, .. }) = (self.level.build, &self.player);
        let position = free_spot(&self.scene, place.position, build.height);
        let (weapon, place) = (*weapon, Pose { position, ..place });
        self.player = Player::new(&self.scene, place, build, *kit, *vulnerability);
        self.player.weapon = weapon;
    }
}

/// What there is to see. None of this affects the rules.
impl Game {
    /// Readies the scene to be drawn, and returns the camera.
    pub fn stage(&mut self, framing: &Framing) -> Pose {
        let time = framing.time.unwrap_or((seconds(self.ticks) - framing.lag * TICK).max(0.0));
        let eye = framing.eye(&self.player, self.state, self.over_for);
        let camera = framing.camera.unwrap_or(eye);
        let count = self.horde.enemies.len() + self.pickups.len();
        let culler = Culler { scene: &self.scene, viewer: camera.position, count };
        let mut props = Props::new(&self.palette, time, framing.lag);
        // Whoever has won is standing in the exit's marker, which would fill the view.
        if let Some(exit) = self.exit.filter(|_| self.state != State::Won) {
            props.exit(exit.position, self.is_exit_open());
        }
        self.triggers.awake().for_each(|trigger| props.trigger(trigger, eye.position));
        props.events(&self.events);
        props.debris(&self.debris);
        props.projectiles(&self.projectiles, &eye);
        props.enemies(&self.horde.enemies, &culler);
        props.pickups(&self.pickups, &culler);
        if framing.shows_weapon && self.state != State::Lost {
            props.weapon(&self.player, &camera, &self.events);
            let landing = (self.player.weapon == Weapon::Launcher).then(|| Projectile::landing(&eye, &self.scene));
            landing.flatten().inspect(|&point| props.landing(point, eye.position));
        }
        self.scene.set_time(time);
        self.scene.set_transients(props.transients);
        camera
    }

    /// Whether an enemy is after a player who has yet to make a move.
    pub fn is_ambushed(&self) -> bool {
        self.played == 0 && self.horde.living().any(Enemy::is_hunting)
    }

    /// A wave that is on its way keeps it shut, and so does a boss that has not been met.
    pub fn is_exit_open(&self) -> bool {
        let (exit, horde) = (self.level.exit, &self.horde);
        let is_cleared = self.enemies_left() == 0
            && !horde.has_boss_to_come()
            && !(horde.has_waves_to_come() && self.signals.has_pending());
        (is_cleared || exit.is_some_and(|exit| exit.is_open))
            && exit.and_then(|exit| exit.after).is_none_or(|name| self.signals.has_come(name))
    }

    /// Where the exit is, if it is open.
    pub fn open_exit(&self) -> Option<Vec3> {
        self.exit.filter(|_| self.is_exit_open()).map(|exit| exit.position)
    }

    pub fn loss(&self) -> Option<Loss> {
        (self.state == State::Lost).then_some(if self.player.health == 0 { Loss::Death } else { Loss::Exit })
    }

    /// The health that the boss has left, from 0 to 1, once it is awake.
    pub fn boss_health(&self) -> Option<f32> {
        self.horde.living().find(|enemy| enemy.breed.heart.is_some() && enemy.is_hunting()).map(Enemy::health_share)
    }

    /// Whether there are any now, or may be later.
    pub fn has_enemies(&self) -> bool {
        self.enemies_left() > 0 || self.horde.has_waves_to_come() || self.arena.is_some()
    }

    pub fn enemies_left(&self) -> usize {
        self.enemy_positions().count()
    }

    pub fn enemy_positions(&self) -> impl Iterator<Item = Vec3> {
        self.horde.living().map(Enemy::center)
    }

    pub fn projectile_positions(&self) -> impl Iterator<Item = Vec3> {
        self.projectiles.iter().map(|projectile| projectile.ball.center)
    }

    /// The events of the last second, oldest first.
    pub fn events(&self) -> &[Event] {
        &self.events.recent
    }

    /// Seconds since an event.
    pub fn age(&self, event: &Event) -> f32 {
        self.events.age(event)
    }

    /// The newest that has yet to be acted on.
    pub fn hint(&self) -> Option<&str> {
        self.hints.last().map(|hint| hint.text.as_str())
    }

    pub fn message(&self) -> Option<&str> {
        self.events.message()
    }
}

#[cfg(test)]
mod autopilot;
#[cfg(test)]
mod tests;
