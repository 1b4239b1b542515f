//! What the player needs to know while playing.

use glam::{IVec2, Vec2, Vec3};

use super::canvas::{Align, Canvas, LINE, OPAQUE, Style};
use super::{clock, color};
use crate::game::{EventKind, Game, MAX_HEALTH, State, Weapon, seconds};

const MARGIN: i32 = 10;
/// With this few enemies left, markers show the way to them.
const HUNT_COUNT: usize = 2;

pub fn draw(canvas: &mut Canvas, game: &Game) {
    feedback(canvas, game);
    if game.state == State::Playing {
        crosshair(canvas, game);
    }
    let (size, player) = (canvas.size, &game.player);
    let name = match player.weapon {
        Weapon::Blaster => "BLASTER",
        Weapon::Launcher => "LAUNCHER",
        Weapon::Foamer => "FOAM",
    };
    let grenades = player.kit.grenades.map_or("no limit".into(), |count| count.to_string());
    let tone = if player.kit.grenades == Some(0) { color::BAD } else { color::ACCENT };
    canvas.text(size - IVec2::new(MARGIN, MARGIN + 28), name, Style::new(color::TEXT, Align::Right).large());
    canvas.text(
        size - IVec2::new(MARGIN, MARGIN + 8),
        &format!("grenades: {grenades}"),
        Style::new(tone, Align::Right),
    );
    if let Some(message) = game.message().or(game.hint()) {
        canvas.notice(size.y / 4, message, color::ACCENT);
    }
    for (&key, row) in game.keys.iter().zip(0..) {
        let key = &game.level.logic.keys[key];
        let [red, green, blue] =
            key.color.to_array().map(|light| (crate::texture::srgb_from_linear(light) * 255.0) as u8);
        let style = Style::new(u32::from_be_bytes([0, red, green, blue]), Align::Left);
        canvas.text(IVec2::new(MARGIN, size.y - MARGIN - 42 - row * LINE), &format!("{} key", key.name), style);
    }
    if !game.level.is_contest() {
        return;
    }

    let tone = if player.health > 30 { color::GOOD } else { color::BAD };
    let bar = IVec2::new(MARGIN, size.y - MARGIN - 8);
    canvas.text(bar - IVec2::Y * 20, &format!("+{}", player.health), Style::new(color::TEXT, Align::Left).large());
    canvas.fill(bar, IVec2::new(MAX_HEALTH + 4, 8), color::PANEL, 190);
    canvas.fill(bar + 2, IVec2::new(player.health, 4), tone, OPAQUE);

    if let Some(share) = game.boss_health() {
        let corner = IVec2::new(size.x / 2 - 102, MARGIN + 12);
        canvas.fill(corner, IVec2::new(204, 8), color::PANEL, 190);
        canvas.fill(corner + 2, IVec2::new((share * 200.0).ceil() as i32, 4), color::BAD, OPAQUE);
    }

    let exit = game.open_exit();
    let (goal, tone) = match game.enemies_left() {
        _ if game.state == State::Won => ("level cleared".into(), color::GOOD),
        _ if !game.level.arena.is_empty() => {
            (format!("wave {}, score {}", game.tally.waves, game.tally.score), color::ACCENT)
        }
        _ if exit.is_some() => ("the exit is open".into(), color::GOOD),
        0 => ("find the way on".into(), color::TEXT),
        1 => ("1 enemy left".into(), color::TEXT),
        count => (format!("{count} enemies left"), color::TEXT),
    };
    canvas.text(IVec2::splat(MARGIN), &clock(seconds(game.played)), Style::new(color::TEXT, Align::Left));
    canvas.text(IVec2::new(MARGIN, MARGIN + LINE), &goal, Style::new(tone, Align::Left));
    if game.state == State::Playing && game.enemies_left() <= HUNT_COUNT {
        game.enemy_positions().for_each(|enemy| marker(canvas, game, enemy, 0xff4fa8));
        exit.inspect(|&exit| marker(canvas, game, exit, color::GOOD));
    }
}

/// The frame time, in the top right corner.
pub fn readout(canvas: &mut Canvas, text: &str) {
    canvas.text(IVec2::new(canvas.size.x - MARGIN, MARGIN), text, Style::new(color::TEXT, Align::Right));
}

/// The reminder of the controls, low in the middle.
pub fn hint(canvas: &mut Canvas, text: &str) {
    canvas.notice(canvas.size.y - 48 - text.lines().count() as i32 * LINE, text, color::TEXT);
}

/// Messages under the top edge: a fault that stays until it is mended, and news that passes.
pub fn notices(canvas: &mut Canvas, fault: Option<&str>, news: Option<&str>) {
    let top = 40 + fault.map_or(0, |text| canvas.notice(40, text, 0xff9a8c));
    news.inspect(|text| _ = canvas.notice(top, text, color::TEXT));
}

/// Where `target` lies on a dial with straight ahead at the top.
fn bearing(game: &Game, target: Vec3) -> Vec2 {
    let eye = crate::geometry::Pose { pitch: 0.0, ..game.player.eye() };
    let local = eye.frame().local_point(target);
    Vec2::new(local.x, local.z).normalize_or(Vec2::Y)
}

/// A pip on a compass strip along the top edge.
fn marker(canvas: &mut Canvas, game: &Game, target: Vec3, color: u32) {
    const HALF_WIDTH: i32 = 70;
    let dial = bearing(game, target);
    let middle = IVec2::new(canvas.size.x / 2, MARGIN + 3);
    canvas.fill(middle - IVec2::X * HALF_WIDTH, IVec2::new(HALF_WIDTH * 2, 1), color::TEXT, 90);
    let offset = (dial.x.atan2(-dial.y) / std::f32::consts::PI * HALF_WIDTH as f32) as i32;
    canvas.fill(middle + IVec2::new(offset - 3, -3), IVec2::splat(7), color::PANEL, 200);
    canvas.fill(middle + IVec2::new(offset - 2, -2), IVec2::splat(5), color, OPAQUE);
}

fn crosshair(canvas: &mut Canvas, game: &Game) {
    let is_hit = |event: &crate::game::Event| {
        matches!(event.kind, EventKind::EnemyHit | EventKind::EnemyKilled) && game.age(event) < 0.12
    };
    let (tone, gap) = if game.events().iter().any(is_hit) { (color::BAD, 5) } else { (color::TEXT, 3) };
    for (grow, tone, opacity) in [(1, 0, 90), (0, tone, OPAQUE)] {
        for arm in [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y] {
            let corner = canvas.size / 2 + (arm * gap).min(arm * (gap + 3));
            canvas.fill(corner - grow, arm.abs() * 3 + 1 + 2 * grow, tone, opacity);
        }
    }
}

/// A wash of colour round the edges for pain and pickups, and an arc towards whatever hurt.
fn feedback(canvas: &mut Canvas, game: &Game) {
    const LIFE: f32 = 0.5;
    let is_felt = |event: &&crate::game::Event| {
        matches!(event.kind, EventKind::Hurt | EventKind::Pickup) && game.age(event) < LIFE
    };
    let Some(event) = game.events().iter().rfind(is_felt) else { return };
    let strength = 1.0 - game.age(event) / LIFE;
    let tone = if event.kind == EventKind::Hurt { color::BAD } else { color::GOOD };
    let size = canvas.size;
    for ring in 0..8 {
        let (inset, opacity) = (ring * 4, (strength * ((8 - ring) * (8 - ring)) as f32 * 2.4) as u32);
        for corner in [IVec2::splat(inset), IVec2::new(inset, size.y - inset - 4)] {
            canvas.fill(corner, IVec2::new(size.x - 2 * inset, 4), tone, opacity);
        }
        for x in [inset, size.x - inset - 4] {
            canvas.fill(IVec2::new(x, inset + 4), IVec2::new(4, size.y - 2 * inset - 8), tone, opacity);
        }
    }
    if event.kind == EventKind::Hurt {
        for step in -5..=5 {
            let offset = Vec2::from_angle(step as f32 * 0.06).rotate(bearing(game, event.position)) * 52.0;
            canvas.fill(size / 2 + offset.as_ivec2() - 2, IVec2::splat(4), tone, (strength * 220.0) as u32);
        }
    }
}
