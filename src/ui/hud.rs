//! What the player needs to know while playing.

use glam::{IVec2, Vec2, Vec3};

use super::canvas::{Align, Canvas, OPAQUE, Style};
use super::icons::Icon;
use super::{clock, color};
use crate::game::{EventKind, Game, MAX_HEALTH, State, Weapon, seconds};

const MARGIN: i32 = 12;
/// With this few enemies left, markers show the way to them.
const HUNT_COUNT: usize = 2;
/// Health under this is shown in red.
const LOW_HEALTH: i32 = 30;
const ENEMY: u32 = 0xff4fa8;

pub fn draw(canvas: &mut Canvas, game: &Game) {
    feedback(canvas, game);
    if game.state == State::Playing {
        crosshair(canvas, game);
    }
    weapons(canvas, game);
    keys(canvas, game);
    let hint = game.hint().filter(|_| game.state == State::Playing);
    let top = 56 + hint.map_or(0, |text| canvas.notice(56, text, Style::new(color::ACCENT, Align::Center)));
    game.message().inspect(|text| _ = canvas.notice(top, text, Style::new(color::TEXT, Align::Center)));
    if game.level.is_contest() {
        health(canvas, game);
        goal(canvas, game);
    }
}

/// A tile for each weapon that the player has, with the one in hand lit.
fn weapons(canvas: &mut Canvas, game: &Game) {
    const TILE: i32 = 34;
    let player = &game.player;
    let all = [(Weapon::Foamer, Icon::Foam), (Weapon::Launcher, Icon::Grenade), (Weapon::Blaster, Icon::Bolt)];
    let mut right = canvas.size.x - MARGIN;
    for (weapon, icon) in all.into_iter().filter(|&(weapon, _)| player.has(weapon)) {
        let count = player.kit.grenades.filter(|_| weapon == Weapon::Launcher);
        let (is_held, digits) = (weapon == player.weapon, count.map(|count| count.to_string()).unwrap_or_default());
        let tone = match () {
            () if count == Some(0) => color::BAD,
            () if is_held => color::ACCENT,
            () => color::DIM,
        };
        let style = Style::new(tone, Align::Left).large();
        let size = IVec2::new(TILE + count.map_or(0, |_| style.width_of(&digits) + 4), TILE);
        let corner = IVec2::new(right, canvas.size.y - MARGIN) - size;
        canvas.fill(corner, size, color::PANEL, if is_held { 210 } else { 130 });
        canvas.icon(corner + 5, TILE - 10, icon, tone);
        canvas.text(corner + IVec2::new(TILE - 2, (TILE - style.capital) / 2), &digits, style);
        if is_held {
            canvas.fill(corner + IVec2::Y * (TILE - 2), size.with_y(2), color::ACCENT, OPAQUE);
        }
        if let Some(share) = count.and(player.refill()) {
            canvas.bar(corner - IVec2::Y * 9, size.with_y(8), share, color::ACCENT);
        }
        right = corner.x - 4;
    }
}

fn keys(canvas: &mut Canvas, game: &Game) {
    for (&key, column) in game.keys.iter().zip(0..) {
        let light = game.level.logic.keys[key].color.to_array();
        let [red, green, blue] = light.map(|light| (crate::texture::srgb_from_linear(light) * 255.0) as u8);
        let corner = IVec2::new(MARGIN + column * 28, canvas.size.y - MARGIN - 62);
        canvas.icon(corner, 24, Icon::Key, u32::from_be_bytes([0, red, green, blue]));
    }
}

fn health(canvas: &mut Canvas, game: &Game) {
    let (health, corner) = (game.player.health, IVec2::new(MARGIN, canvas.size.y - MARGIN - 34));
    let tone = if health > LOW_HEALTH { color::GOOD } else { color::BAD };
    canvas.icon(corner, 19, Icon::Health, tone);
    canvas.text(corner + IVec2::new(25, 1), &health.to_string(), Style::new(color::TEXT, Align::Left).large());
    canvas.bar(corner + IVec2::Y * 23, IVec2::new(130, 11), health as f32 / MAX_HEALTH as f32, tone);
    if let Some(share) = game.boss_health() {
        let corner = IVec2::new(canvas.size.x / 2 - 110, MARGIN + 16);
        canvas.icon(corner - IVec2::new(20, 3), 16, Icon::Enemy, color::BAD);
        canvas.bar(corner, IVec2::new(220, 11), share, color::BAD);
    }
}

/// What is left to do, in words.
fn goal_text(game: &Game) -> String {
    match game.enemies_left() {
        _ if game.state == State::Won => "Level cleared".into(),
        _ if !game.level.arena.is_empty() => format!("Wave {}, score {}", game.tally.waves, game.tally.score),
        _ if game.open_exit().is_some() => "The exit is open".into(),
        0 => "Find the way on".into(),
        1 => "1 enemy left".into(),
        count => format!("{count} enemies left"),
    }
}

fn goal(canvas: &mut Canvas, game: &Game) {
    let exit = game.open_exit();
    let (icon, tone) = match game.enemies_left() {
        _ if exit.is_some() || game.state == State::Won => (Icon::Exit, color::GOOD),
        0 => (Icon::Exit, color::TEXT),
        _ => (Icon::Enemy, color::TEXT),
    };
    let lines = [(icon, goal_text(game), tone), (Icon::Clock, clock(seconds(game.played)), color::TEXT)];
    for ((icon, text, tone), row) in lines.into_iter().zip(0..) {
        let corner = IVec2::new(MARGIN, MARGIN + row * 18);
        canvas.icon(corner - IVec2::Y * 3, 14, icon, tone);
        canvas.text(corner + IVec2::X * 19, &text, Style::new(tone, Align::Left));
    }
    if game.state == State::Playing && game.enemies_left() <= HUNT_COUNT {
        game.enemy_positions().for_each(|enemy| marker(canvas, game, enemy, Icon::Enemy, ENEMY));
        exit.inspect(|&exit| marker(canvas, game, exit, Icon::Exit, color::GOOD));
    }
}

/// The frame time, in the top right corner.
pub fn readout(canvas: &mut Canvas, text: &str) {
    canvas.text(IVec2::new(canvas.size.x - MARGIN, MARGIN), text, Style::new(color::TEXT, Align::Right).small());
}

/// The reminder of the controls, low in the middle.
pub fn hint(canvas: &mut Canvas, text: &str) {
    let style = Style::new(color::TEXT, Align::Center).small();
    canvas.notice(canvas.size.y - 62 - text.lines().count() as i32 * style.line(), text, style);
}

/// Keys along the bottom edge.
pub fn legend(canvas: &mut Canvas, text: &str) {
    let style = Style::new(color::TEXT, Align::Center).small();
    canvas.notice(canvas.size.y - 6 - text.lines().count() as i32 * style.line(), text, style);
}

/// Messages under the top edge: a fault that stays until it is mended, and news that passes.
pub fn notices(canvas: &mut Canvas, fault: Option<&str>, news: Option<&str>) {
    let top = 34 + fault.map_or(0, |text| canvas.notice(34, text, Style::new(0xff9a8c, Align::Left).mono()));
    let style = Style::new(color::TEXT, Align::Left);
    news.inspect(|text| _ = canvas.notice(top, text, if text.contains('\n') { style.mono() } else { style.small() }));
}

/// Where `target` lies on a dial with straight ahead at the top.
fn bearing(game: &Game, target: Vec3) -> Vec2 {
    let eye = crate::geometry::Pose { pitch: 0.0, ..game.player.eye() };
    let local = eye.frame().local_point(target);
    Vec2::new(local.x, local.z).normalize_or(Vec2::Y)
}

/// An icon on a compass strip along the top edge.
fn marker(canvas: &mut Canvas, game: &Game, target: Vec3, icon: Icon, color: u32) {
    const HALF_WIDTH: i32 = 70;
    let dial = bearing(game, target);
    let middle = IVec2::new(canvas.size.x / 2, MARGIN + 3);
    canvas.fill(middle - IVec2::X * HALF_WIDTH, IVec2::new(HALF_WIDTH * 2, 1), color::TEXT, 90);
    let offset = (dial.x.atan2(-dial.y) / std::f32::consts::PI * HALF_WIDTH as f32) as i32;
    canvas.icon(middle + IVec2::new(offset - 7, -7), 14, icon, color);
}

fn crosshair(canvas: &mut Canvas, game: &Game) {
    let is_hit = |event: &crate::game::Event| {
        matches!(event.kind, EventKind::EnemyHit | EventKind::EnemyKilled) && game.age(event) < 0.12
    };
    if game.events().iter().any(is_hit) { cross(canvas, color::BAD, 5) } else { plain_crosshair(canvas) }
}

pub fn plain_crosshair(canvas: &mut Canvas) {
    cross(canvas, color::TEXT, 3);
}

fn cross(canvas: &mut Canvas, tone: u32, gap: i32) {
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
