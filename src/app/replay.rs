//! `--replay` with no window, and `--trace`.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use glam::Vec3;
use serde::Serialize;

use super::{Failure, write_json};
use crate::files::{FileError, Source};
use crate::game::demo::Demo;
use crate::game::{Game, State};
use crate::level::Level;

#[derive(Serialize)]
struct Projectile {
    position: Vec3,
}

#[derive(Serialize)]
struct Line {
    tick: u64,
    position: Vec3,
    velocity: Vec3,
    yaw: f32,
    pitch: f32,
    grounded: bool,
    health: i32,
    projectiles: Vec<Projectile>,
    enemies: usize,
    enemy_positions: Vec<Vec3>,
    craters: usize,
    state: State,
}

pub fn load(path: &Path) -> Result<Demo, FileError> {
    let demo = Demo::load(&Source::on_disk(path))?;
    if demo.may_drift() {
        eprintln!("warning: {}: the demo was recorded under other game rules, and may drift", path.display());
    }
    Ok(demo)
}

/// Plays the whole demo and returns the game as it ends.
pub fn run(level: Arc<Level>, demo: &Demo, is_traced: bool) -> Result<Game, Failure> {
    let mut game = Game::at(demo.difficulty, level);
    let mut out = BufWriter::new(std::io::stdout().lock());
    for (input, tick) in demo.inputs().zip(1..) {
        game.tick(&input);
        if is_traced {
            let player = &game.player;
            let line = Line {
                tick,
                position: player.walker.feet,
                velocity: player.walker.velocity + player.walker.drift * f32::from(!player.walker.is_grounded()),
                yaw: player.yaw,
                pitch: player.pitch,
                grounded: player.walker.is_grounded(),
                health: player.health,
                projectiles: game.projectile_positions().map(|position| Projectile { position }).collect(),
                enemies: game.enemies_left(),
                enemy_positions: game.enemy_positions().collect(),
                craters: game.scene.craters().len(),
                state: game.state,
            };
            write_json(&mut out, &line)?;
        }
    }
    out.flush()?;
    Ok(game)
}
