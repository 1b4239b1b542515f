//! Plays the built-in levels through ordinary inputs, to make the demos in `levels/`. After a change to the rules or
//! to a level, run `cargo test record_the_demos -- --ignored`.

use glam::Vec3;

use super::demo::Demo;
use super::{Game, Input, State, TICKS_PER_SECOND, Weapon};
use crate::geometry::{Pose, rotation};
use crate::testing::{builtin_level, project_file};

/// Decisions are held for this many ticks, which keeps the demos short.
const HOLD: u32 = 6;
/// The fastest turn, in degrees a tick.
const TURN_RATE: f32 = 2.0;

/// Places to stand, in order. A platform is boarded at one and left at the next.
fn route(level: &str) -> &'static [[f32; 3]] {
    match level {
        "courtyard" => &[
            [0.0, 0.0, 9.0],
            [6.0, 0.0, 2.4],
            [9.0, 0.0, 1.2],
            [13.3, 0.0, 1.2],
            [13.3, 0.0, -2.8],
            [9.0, 0.0, -2.8],
            [0.0, 0.0, -6.0],
            [-9.0, 0.0, -2.8],
            [-3.5, 0.0, -10.5],
            [0.0, 0.0, -11.0],
            [0.0, 2.4, -18.0],
            [4.5, 2.4, -20.0],
            [-4.0, 2.4, -22.0],
            [0.0, 2.4, -23.0],
            [0.0, 2.4, -28.0],
            [-2.5, 2.4, -33.0],
            [2.5, 2.4, -33.0],
            [0.0, 2.5, -35.0],
        ],
        "foundry" => &[
            [0.0, 0.0, 11.0],
            [-9.5, 0.0, 10.0],
            [0.0, 0.0, 10.0],
            [0.0, 0.0, 5.0],
            [0.0, 0.0, -5.0],
            [2.0, 0.0, -8.0],
            [9.0, 0.0, -12.0],
            [8.0, 0.0, -22.0],
            [1.0, 0.0, -23.0],
            [-9.0, 0.0, -21.0],
            [-10.0, 0.0, -13.0],
            [-16.0, 0.0, -13.0],
            [-21.0, 0.0, -13.0],
            [-26.0, 0.0, -13.0],
            [-26.0, 2.4, -22.0],
        ],
        _ => &[
            [0.0, 0.0, 24.0],
            [0.0, 0.0, 13.0],
            [2.0, 0.0, 10.0],
            [7.6, 0.0, 8.6],
            [9.2, 8.0, 7.2],
            [13.5, 8.0, 4.0],
            [16.0, 8.0, 2.0],
            [14.6, 8.0, -2.0],
            [13.15, 8.0, -5.4],
            [8.85, 8.0, -16.6],
            [7.0, 8.0, -24.0],
            [-1.0, 10.4, -24.0],
            [-1.0, 10.4, -19.75],
            [-0.7, 20.0, -17.35],
            [0.0, 20.0, -12.0],
            [0.0, 20.0, -8.0],
        ],
    }
}

struct Autopilot {
    route: &'static [[f32; 3]],
    leg: usize,
    /// 1 or -1: which way it sidesteps.
    dodge: f32,
}

fn rounded(value: f32) -> f32 {
    (value * 100.0).round() / 100.0
}

/// Whether the level is safe to step on one metre along `direction`.
fn has_ground(game: &Game, direction: Vec3) -> bool {
    let above = game.player.walker.feet + direction * 0.9 + Vec3::Y;
    game.scene.cast(above, Vec3::NEG_Y, 1.9).is_some_and(|hit| hit.distance > 0.2)
}

impl Autopilot {
    fn decide(&mut self, game: &Game) -> Input {
        let (player, eye) = (&game.player, game.player.eye());
        let feet = player.walker.feet;
        let offset = Vec3::from(self.route[self.leg]) - feet;
        if offset.length() < 0.6 {
            self.leg = (self.leg + 1).min(self.route.len() - 1);
        }
        let visible = game
            .enemy_positions()
            .filter(|&enemy| enemy.distance(feet) < 21.0 && game.scene.is_clear(eye.position, enemy));
        let target = visible.min_by(|a, b| a.distance(feet).total_cmp(&b.distance(feet)));
        let is_riding = player.walker.ground().is_some_and(|ground| game.scene.solid(ground).body.moves());

        let mut wish = offset.with_y(0.0).clamp_length_max(1.0) * if is_riding && offset.y > 0.5 { 0.0 } else { 0.85 };
        if let Some(enemy) = target.filter(|_| !is_riding) {
            self.dodge *= if game.ticks.is_multiple_of(72) { -1.0 } else { 1.0 };
            wish = (enemy - feet).with_y(0.0).normalize().cross(Vec3::Y) * self.dodge * 0.45;
        }
        if !has_ground(game, wish.normalize_or_zero()) {
            wish = Vec3::ZERO;
        }

        let range = target.map_or(0.0, |enemy| enemy.distance(feet));
        let is_walker =
            |enemy: &super::Enemy| Some(enemy.center()) == target && enemy.kind == crate::level::EnemyKind::Stomper;
        let lobs = player.grenades != Some(0) && (6.0..13.0).contains(&range) && game.enemies.iter().any(is_walker);
        let look_at = target.map_or(offset.with_y(offset.y * 0.3) + eye.forward() * 0.3, |enemy| {
            enemy - eye.position + Vec3::Y * if lobs { range * range * 0.0166 - range * 0.08 } else { 0.0 }
        });
        let aim = Pose::looking_along(Vec3::ZERO, look_at);
        let turn = (aim.yaw - eye.yaw + 180.0).rem_euclid(360.0) - 180.0;
        let rate = |degrees: f32| rounded((degrees / HOLD as f32).clamp(-TURN_RATE, TURN_RATE));
        let local = rotation(Vec3::Y * -eye.yaw) * wish;
        let weapon = if lobs { Weapon::Launcher } else { Weapon::Blaster };
        Input {
            forward: rounded(-local.z),
            right: rounded(local.x),
            turn: rate(turn),
            look: rate(aim.pitch.clamp(-60.0, 60.0) - eye.pitch),
            jump: wish.length() > 0.6 && player.walker.velocity.length() < 0.3 && game.ticks.is_multiple_of(90),
            fire: target.is_some() && turn.abs() < 3.0,
            weapon: (weapon != player.weapon).then_some(weapon),
            restart: false,
        }
    }
}

#[test]
#[ignore = "rewrites levels/*.demo"]
fn record_the_demos() {
    let mut failures = Vec::new();
    for name in ["courtyard", "foundry", "spire"] {
        let (mut game, mut demo) = (Game::new(builtin_level(name)), Demo::new(Some(name.into())));
        let mut pilot = Autopilot { route: route(name), leg: 0, dodge: 1.0 };
        while game.state == State::Playing && game.ticks < u64::from(TICKS_PER_SECOND) * 240 {
            let input = pilot.decide(&game);
            for _ in 0..HOLD {
                game.tick(&input);
                demo.push(input);
            }
        }
        std::fs::write(project_file(&format!("levels/{name}.demo")), demo.to_string()).unwrap();
        if game.state != State::Won {
            let (feet, enemies) = (game.player.walker.feet, game.enemy_positions().collect::<Vec<_>>());
            failures.push(format!(
                "{name}: {:?} at tick {} on leg {} at {feet}, with {enemies:?} left",
                game.state, game.ticks, pilot.leg
            ));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
