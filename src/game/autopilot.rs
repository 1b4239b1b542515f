//! Plays levels through ordinary inputs, along the routes in `tests/routes`, to make their demos. After a change to the
//! rules or to a level, run `cargo test record_the_demos -- --ignored`.
//!
//! A route has one step on each line. The pilot stops to fight whatever it sees on the way.
//!
//! | Step | Does |
//! |---|---|
//! | `go X Y Z` | Finds a way there |
//! | `walk X Y Z` | Goes straight there. A platform is boarded at one such step and left at the next |
//! | `leap X Y Z` | The same with jump held, and no fear of a drop |
//! | `blast X Y Z` | Fires a grenade at that point |
//! | `tunnel X Y Z` | Blasts whatever is in the way to there |
//! | `span X Y Z` | Sprays foam across any gap on the way to there |
//! | `fetch` | Finds a way to the foam gun, wherever that has fallen |
//! | `rise Y` | Sprays foam underfoot up to that height |
//! | `wait SECONDS` | |
//! | `hunt` | Goes after every enemy that is left |

use std::path::PathBuf;
use std::sync::Arc;

use glam::Vec3;

use super::demo::Demo;
use super::navigation::{Navigator, Search, next_along};
use super::{Difficulty, Game, Input, State, Weapon, seconds};
use crate::files::Source;
use crate::geometry::{Pose, rotation};
use crate::level::{self, Level, PickupKind, builtin};
use crate::testing::{corpus_level, project_file};

/// Decisions are held for this many ticks, which keeps the demos short.
const HOLD: u32 = 6;
/// The fastest turn, in degrees a tick.
const TURN_RATE: f32 = 2.0;
/// A step that takes longer than this many seconds has failed.
const PATIENCE: f32 = 90.0;
pub const E0M1: &str = "maps/librequake/lq1/maps/src/e0/e0m1.map";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Go(Vec3),
    Walk(Vec3),
    Leap(Vec3),
    Blast(Vec3),
    Tunnel(Vec3),
    Span(Vec3),
    Fetch,
    Rise(f32),
    Wait(f32),
    Hunt,
}

pub fn route(name: &str) -> Vec<Step> {
    let step = |line: &str| {
        let mut words = line.split('#').next()?.split_whitespace();
        let (verb, numbers) = (words.next()?, Vec::from_iter(words.map(|word| word.parse::<f32>().unwrap())));
        Some(match verb {
            "go" => Step::Go(Vec3::from_slice(&numbers)),
            "walk" => Step::Walk(Vec3::from_slice(&numbers)),
            "leap" => Step::Leap(Vec3::from_slice(&numbers)),
            "blast" => Step::Blast(Vec3::from_slice(&numbers)),
            "tunnel" => Step::Tunnel(Vec3::from_slice(&numbers)),
            "span" => Step::Span(Vec3::from_slice(&numbers)),
            "fetch" => Step::Fetch,
            "rise" => Step::Rise(numbers[0]),
            "wait" => Step::Wait(numbers[0]),
            "hunt" => Step::Hunt,
            _ => panic!("{name}: {line}"),
        })
    };
    std::fs::read_to_string(project_file(&format!("tests/routes/{name}.route")))
        .unwrap()
        .lines()
        .filter_map(step)
        .collect()
}

#[derive(Default)]
struct Autopilot {
    leg: usize,
    /// The tick at which this leg began.
    began: u64,
    way: Vec<Vec3>,
}

/// What the pilot means to do, in the world's terms.
#[derive(Default)]
struct Intent {
    wish: Vec3,
    aim: Option<Vec3>,
    weapon: Option<Weapon>,
    jumps: bool,
    is_done: bool,
}

fn rounded(value: f32) -> f32 {
    (value * 100.0).round() / 100.0
}

/// Whether the level is safe to step on one metre along `direction`.
fn has_ground(game: &Game, direction: Vec3) -> bool {
    let above = game.player.walker.feet + direction * 0.9 + Vec3::Y;
    let is_cool = |id| game.scene.material(game.scene.solid(id).body.shape.material).burn == 0.0;
    game.scene.shoot(above, Vec3::NEG_Y, 1.9).is_some_and(|(id, hit)| hit.distance > 0.2 && is_cool(id))
}

/// Where to aim for a grenade to come down on `target`.
fn lob(game: &Game, target: Vec3) -> Vec3 {
    let range = target.distance(game.player.eye().position);
    target + Vec3::Y * (range * range * 0.0166 - range * 0.08)
}

fn tunnel(game: &Game, goal: Vec3) -> Intent {
    /// Its own blasts hurt little from this many metres.
    const SAFE: f32 = 4.2;
    let feet = game.player.walker.feet;
    let (way, length) = ((goal - feet).with_y(0.0).normalize_or_zero(), goal.distance(feet));
    let obstacle = |from: Vec3| game.scene.shoot(from, way, length).map(|(_, hit)| from + way * hit.distance);
    // What is lower can be jumped.
    let obstacles = [0.9, 1.3, 1.8].into_iter().filter_map(|height| obstacle(feet + Vec3::Y * height));
    match obstacles.min_by_key(|place| place.distance(feet).to_bits()) {
        None => Intent { is_done: true, ..Intent::default() },
        Some(place) if place.distance(feet) < SAFE => {
            Intent { wish: way * -0.5, aim: Some(goal + Vec3::Y), ..Intent::default() }
        }
        Some(place) => Intent { aim: Some(lob(game, place)), weapon: Some(Weapon::Launcher), ..Intent::default() },
    }
}

fn span(game: &Game, goal: Vec3) -> Intent {
    const STRIDE: f32 = 0.25;
    let from = game.player.walker.feet.with_y(goal.y);
    let mut places =
        (0..(from.distance(goal) / STRIDE) as u16).map(|step| from.move_towards(goal, f32::from(step) * STRIDE));
    let is_ground = |place: &Vec3| game.scene.cast(place + Vec3::Y * 1.5, Vec3::NEG_Y, 2.3).is_some();
    let near = places.find(|place| !is_ground(place));
    match places.find(is_ground).filter(|far| near.is_some_and(|near| near.distance(*far) > 2.0 * STRIDE)) {
        Some(far) => Intent { aim: Some(far - Vec3::Y * 0.5), weapon: Some(Weapon::Foamer), ..Intent::default() },
        None => Intent { is_done: true, ..Intent::default() },
    }
}

impl Autopilot {
    fn towards(&mut self, game: &Game, goal: Vec3) -> Intent {
        let walker = &game.player.walker;
        if walker.is_grounded() && (game.ticks - self.began) % 240 < HOLD.into() {
            let obstacles = game.machinery.obstacles(&game.scene, &game.keys);
            let mut search = Search::new(walker.feet, goal, 60_000);
            self.way = Navigator::default().advance(&game.scene, &obstacles, &mut search, u32::MAX).unwrap();
        }
        let offset = next_along(&mut self.way, walker.feet).unwrap_or(goal) - walker.feet;
        let (is_done, jumps) = (goal.distance(walker.feet) < 0.9, offset.y > walker.build.step + 0.3 && offset.y < 1.8);
        Intent {
            wish: offset.with_y(0.0).normalize_or_zero() * (4.8 / walker.build.speed),
            jumps,
            is_done,
            ..Intent::default()
        }
    }

    fn follow(&mut self, game: &Game, step: Step, is_riding: bool) -> Intent {
        let feet = game.player.walker.feet;
        let has_fired = game
            .events()
            .iter()
            .any(|event| event.kind == super::EventKind::Shot(Weapon::Launcher) && event.tick > self.began);
        match step {
            Step::Go(goal) => self.towards(game, goal),
            Step::Hunt => match game
                .horde
                .enemies
                .iter()
                .filter(|enemy| enemy.is_alive())
                .min_by_key(|enemy| enemy.center().distance(feet).to_bits())
            {
                Some(enemy) => Intent { is_done: false, ..self.towards(game, enemy.ground(&game.scene)) },
                None => Intent { is_done: true, ..Intent::default() },
            },
            Step::Walk(goal) | Step::Leap(goal) => {
                let (wish, jumps) = ((goal - feet).with_y(0.0).clamp_length_max(1.0), step == Step::Leap(goal));
                let waits =
                    !jumps && (is_riding && goal.y > feet.y + 0.5 || !has_ground(game, wish.normalize_or_zero()));
                Intent {
                    wish: wish * if waits { 0.0 } else { 0.85 },
                    jumps,
                    is_done: goal.distance(feet.with_y(if jumps { feet.y.min(goal.y) } else { feet.y })) < 0.6,
                    ..Intent::default()
                }
            }
            Step::Blast(target) => Intent {
                aim: Some(lob(game, target)),
                weapon: Some(Weapon::Launcher),
                is_done: has_fired,
                ..Intent::default()
            },
            Step::Tunnel(goal) => tunnel(game, goal),
            Step::Span(goal) => span(game, goal),
            Step::Fetch => match game.pickups.iter().find(|pickup| pickup.kind == PickupKind::Foam) {
                Some(pickup) if pickup.spot.position.distance(feet) < 4.0 => Intent {
                    wish: (pickup.spot.position - feet).with_y(0.0).clamp_length_max(0.7),
                    jumps: pickup.spot.position.y > feet.y + 0.4,
                    ..Intent::default()
                },
                Some(pickup) => Intent { is_done: false, ..self.towards(game, pickup.spot.position) },
                None => Intent { is_done: true, ..Intent::default() },
            },
            Step::Rise(height) => {
                let aim = feet + game.player.eye().forward().with_y(0.0).normalize_or_zero() * 0.04;
                Intent { aim: Some(aim), weapon: Some(Weapon::Foamer), is_done: feet.y > height, ..Intent::default() }
            }
            Step::Wait(time) => Intent { is_done: seconds(game.ticks - self.began) > time, ..Intent::default() },
        }
    }

    fn fight(game: &Game) -> Option<Intent> {
        let (eye, feet) = (game.player.eye().position, game.player.walker.feet);
        let visible = game.horde.enemies.iter().filter(|enemy| {
            enemy.is_alive() && enemy.center().distance(feet) < 21.0 && game.scene.is_clear(eye, enemy.center())
        });
        let enemy = visible.min_by_key(|enemy| enemy.center().distance(feet).to_bits())?;
        let (center, dodge) = (enemy.center(), if (game.ticks / 96).is_multiple_of(2) { 1.0 } else { -1.0 });
        let (range, toward) = (center.distance(feet), (center - feet).with_y(0.0).normalize_or_zero());
        let lobs = game.player.kit.grenades.is_none_or(|count| count > 3)
            && (7.0..16.0).contains(&range)
            && (enemy.breed.health > 60 || !enemy.breed.flies && game.level.kit.refill.is_some());
        let wish = (toward.cross(Vec3::Y) * dodge * 4.0 - toward * 3.0 * f32::from(range < 4.0))
            / game.player.walker.build.speed;
        let lead = (center - enemy.last_center) * (range * 2.0);
        Some(Intent {
            wish: wish * f32::from(has_ground(game, wish.normalize_or_zero())),
            aim: Some(if lobs { lob(game, center) } else { center + lead }),
            weapon: Some(if lobs { Weapon::Launcher } else { Weapon::Blaster }),
            ..Intent::default()
        })
    }

    fn decide(&mut self, game: &Game, route: &[Step]) -> Input {
        let (player, eye, step) = (&game.player, game.player.eye(), route[self.leg]);
        let is_riding = player.walker.drift != Vec3::ZERO;
        let mut intent = self.follow(game, step, is_riding);
        if intent.is_done && self.leg + 1 < route.len() {
            (self.leg, self.began, self.way) = (self.leg + 1, game.ticks + u64::from(HOLD), Vec::new());
            return Input::default();
        } else if let Some(fight) = Self::fight(game).filter(|_| !matches!(step, Step::Leap(_) | Step::Rise(_))) {
            intent = if is_riding { Intent { wish: intent.wish, ..fight } } else { fight };
        }
        let aim = Pose::looking_along(
            Vec3::ZERO,
            intent.aim.map_or(intent.wish + eye.forward().with_y(0.0) * 0.5, |aim| aim - eye.position),
        );
        let (turn, look) =
            ((aim.yaw - eye.yaw + 180.0).rem_euclid(360.0) - 180.0, aim.pitch.clamp(-88.0, 88.0) - eye.pitch);
        let ease = if intent.aim.is_some() { 1.0 } else { 0.35 };
        let rate = |degrees: f32| rounded((degrees * ease / HOLD as f32).clamp(-TURN_RATE, TURN_RATE));
        let local = (rotation(Vec3::Y * -eye.yaw) * intent.wish).clamp_length_max(1.0);
        let is_stuck = intent.wish.length() > 0.4
            && player.walker.velocity.length() < 0.3
            && game.ticks % 90 < 42
            && game.ticks > self.began + 60;
        Input {
            forward: rounded(-local.z),
            right: rounded(local.x),
            turn: rate(turn),
            look: rate(look),
            jump: intent.jumps || is_stuck,
            fire: intent.weapon == Some(player.weapon)
                && turn.abs().max(look.abs())
                    < if matches!(step, Step::Blast(_) | Step::Tunnel(_) | Step::Span(_)) { 0.7 } else { 3.0 },
            weapon: intent.weapon.filter(|&weapon| weapon != player.weapon),
            restart: false,
        }
    }
}

/// Plays a route until the level is over or a step has failed, and returns the game with the step that it was on.
pub fn fly(mut game: Game, route: &[Step], demo: &mut Demo) -> (Game, Step) {
    let mut pilot = Autopilot::default();
    while game.state == State::Playing && seconds(game.ticks.saturating_sub(pilot.began)) < PATIENCE {
        let input = pilot.decide(&game, route);
        for _ in 0..HOLD {
            game.tick(&input);
            demo.push(input);
        }
    }
    (game, route[pilot.leg])
}

fn record(name: &str, level: Arc<Level>, difficulty: Difficulty, path: PathBuf) -> bool {
    let mut demo = Demo::new(Some(name.into()), difficulty);
    let (game, step) = fly(Game::at(difficulty, level), &route(name), &mut demo);
    std::fs::write(path, demo.to_string()).unwrap();
    let (feet, enemies) = (game.player.walker.feet, Vec::from_iter(game.enemy_positions().take(4).map(Vec3::round)));
    println!(
        "{name}: {:?} after {:.0} s on {step:?} at {feet}, with {} health, {} deaths, {} craters and {enemies:?} left",
        game.state,
        seconds(game.ticks),
        game.player.health,
        game.tally.deaths,
        game.scene.craters().len()
    );
    game.state == State::Won
}

#[test]
#[ignore = "rewrites levels/*.demo"]
fn record_the_demos() {
    let wins = builtin::NAMES[..builtin::CAMPAIGN].iter().map(|name| {
        let level =
            level::load(&Source::on_disk(project_file(&format!("levels/{name}.toml"))), &Default::default()).unwrap();
        record(name, Arc::new(level), Difficulty::Normal, project_file(&format!("levels/{name}.demo")))
    });
    assert_eq!(wins.filter(|&has_won| has_won).count(), builtin::CAMPAIGN);
}

#[test]
#[ignore = "rewrites tests/routes/e0m1.demo, and needs CONEFIRE_CORPUS"]
fn record_the_demo_of_a_map() {
    assert!(record("e0m1", corpus_level(E0M1), Difficulty::Easy, project_file("tests/routes/e0m1.demo")));
}
