//! What a blast leaves: its crater, its chunks and its soot.

use super::*;
use crate::scene::{Role, Substance};

const SUBSTANCES: [&str; 3] = ["stone", "wood", "metal"];

fn walled(thickness: f32, substance: &str, yaw: f32) -> Game {
    let wall = format!(
        "{{ shape = 'box', size = [30, 5, {thickness}], position = [0, 2.5, 2], rotation = [0, {yaw}, 0], material = 'wall' }}"
    );
    game_with(&[FLOOR, &wall], &format!("[materials.wall]\ncolor = '#c02010'\nbreaks = '{substance}'"))
}

#[test]
fn one_grenade_at_any_natural_aim_leaves_a_way_through() {
    let mut rng = fastrand::Rng::with_seed(20);
    for (case, substance) in (0..45).zip(SUBSTANCES.iter().cycle()) {
        let (thickness, pitch, yaw) =
            (0.2 + 0.6 * f32::from(rng.u8(..4)) / 3.0, rng.f32() * 19.0 - 13.0, rng.f32() * 50.0 - 25.0);
        let mut game = walled(thickness, substance, yaw);
        play(&mut game, &format!("1 weapon=2 look={pitch}; 1 fire; 120; 260 forward=1"));
        assert!(
            feet(&game).z < -2.0,
            "{case}: {thickness} m of {substance}, aimed {pitch}, turned {yaw}: {}",
            feet(&game)
        );
    }
}

#[test]
fn craters_are_ragged_and_differ_by_substance() {
    let outlines = SUBSTANCES.map(|substance| {
        let mut game = walled(0.3, substance, 0.0);
        play(&mut game, "1 weapon=2; 1 fire; 120");
        let middle = game.scene.craters()[0].center.with_z(2.0);
        let radius = |step: u8| {
            let way = crate::geometry::rotation(Vec3::Z * f32::from(step) * 5.0) * Vec3::X;
            game.scene.cast(middle, way, 3.0).unwrap().distance
        };
        Vec::from_iter((0..=36).map(radius))
    });
    let roughness =
        outlines.each_ref().map(|radii| radii.windows(2).map(|pair| (pair[0] - pair[1]).abs()).sum::<f32>());
    let [stone, wood, metal] = roughness;
    assert!(stone > 0.8 && wood > 0.8 && metal > 0.2 && metal < stone, "{roughness:?}");
    assert!(outlines.iter().flatten().all(|radius| (1.1..1.9).contains(radius)), "{outlines:?}");
}

#[test]
fn a_material_breaks_as_it_looks_unless_it_says_otherwise() {
    for (keys, expected) in [
        ("pattern = 'bricks'", Substance::Stone),
        ("pattern = 'planks'", Substance::Wood),
        ("metal = 0.8", Substance::Metal),
        ("metal = 0.8\nbreaks = 'Wood'", Substance::Wood),
    ] {
        assert_eq!(level_with(&[FLOOR], &format!("[materials.a]\n{keys}")).scene.materials[1].substance, expected);
    }
}

#[test]
fn chunks_have_the_wall_s_colour_and_settle_on_the_floor() {
    let mut game = walled(0.5, "stone", 0.0);
    play(&mut game, "1 weapon=2; 1 fire; 60");
    let places = |game: &Game| Vec::from_iter(game.debris.chunks.iter().map(|chunk| chunk.frame(0.0).origin));
    assert!(places(&game).len() >= 8 && game.debris.dust().count() == 1);
    let is_red = |color: Vec3| color.x > 3.0 * color.y;
    assert!(game.debris.chunks.iter().all(|chunk| is_red(game.scene.material(chunk.material).color)));
    play(&mut game, "600");
    let settled = places(&game);
    play(&mut game, "120");
    assert!(settled == places(&game) && settled.iter().all(|place| (0.0..0.5).contains(&place.y)), "{settled:?}");
    play(&mut game, "1200");
    assert_eq!((game.debris.chunks.len(), game.debris.dust().count()), (0, 0));
}

#[test]
fn what_cannot_be_broken_is_marked_and_a_mark_rides_on_its_door() {
    let door = "{ shape = 'box', size = [4, 4, 0.2], position = [0, 2, 0], material = 'rock', door = { offset = [3, 0, 0], opens = 'shot' } }";
    let mut game = game_with(&[BEDROCK, door], "");
    play(&mut game, "1 fire; 30");
    assert!(has_happened(&game, EventKind::Ricochet));
    play(&mut game, "200; 1 weapon=2 look=-60; 1 fire; 100");
    let marks = Vec::from_iter(game.scene.marks());
    assert!(marks[0].center.distance(Vec3::new(3.0, 1.65, 0.1)) < 0.02, "{marks:?}");
    assert!(marks[1].radius > 1.0 && game.scene.craters().is_empty() && game.debris.chunks.is_empty());
}

fn pieces(game: &Game) -> usize {
    game.scene.movable().filter(|solid| solid.role == Role::Normal).count()
}

#[test]
fn a_long_piece_breaks_when_it_lands_hard_and_can_be_blasted_again() {
    for (substance, breaks) in [("stone", true), ("metal", false)] {
        let beam = "{ shape = 'box', size = [12, 0.6, 0.8], position = [0, 7, 0], material = 'beam' }";
        let post = "{ shape = 'box', size = [1, 8, 1], position = [6.5, 4, 0], material = 'rock' }";
        let mut game = game_with(&[BEDROCK, beam, post], &format!("[materials.beam]\nbreaks = '{substance}'"));
        blast(&mut game, Vec3::new(5.5, 7.0, 0.5));
        play(&mut game, "1900");
        assert_eq!(pieces(&game) > 1, breaks, "{substance}: {} pieces", pieces(&game));
        let piece = game.scene.movable().find(|solid| solid.role == Role::Normal).unwrap().body.bounds.center();
        assert!(piece.y < 1.0 && game.scene.distance(piece) < 0.0, "{piece}");
        blast(&mut game, piece + Vec3::Y * 0.7);
        assert!(game.scene.distance(piece) > 0.0);
    }
}

#[test]
fn a_tunnel_into_a_cliff_with_a_curved_foot_stays_level() {
    let cliff = "{ shape = 'group', parts = [{ shape = 'box', size = [20, 2, 30], position = [0, -1, 0] }, \
        { shape = 'box', size = [20, 9, 12], position = [0, 4.5, -4], blend = 1.2 }] }";
    let mut game = game_with(&[cliff], "");
    play(&mut game, "1 weapon=2; 1 fire; 120; 1 fire; 120; 1 fire; 120; 300 forward=1");
    assert!(feet(&game).z < -1.0 && feet(&game).y < 0.3, "{}", feet(&game));
}
