//! Play among baked groups.

use super::*;

/// A trench along Z in a block of rock, with boulders on its floor, which is near y = 0.
const TRENCH: &str = "{ shape = 'group', parts = [
    { shape = 'box', size = [14, 6, 44], position = [0, 1, -6] },
    { shape = 'sphere', radius = 4, position = [0, 3.7, 10], op = 'subtract', blend = 1, repeat = { count = 22, step = [0, 0, -1.5] } },
    { shape = 'sphere', radius = 0.6, position = [2.2, 0.6, 9], blend = 0.4, mirror = 'x', repeat = { count = 10, step = [0, 0, -3] } }] }";
const START: &str = "[player]\nposition = [0, 0.3, 8]\n";

#[test]
fn the_player_walks_a_sculpted_trench_and_never_enters_its_walls() {
    let mut game = game_with(&[TRENCH], START);
    assert_eq!(game.level.sculptures.len(), 1);
    play(&mut game, "480 forward=1");
    assert!(feet(&game).z < -10.0 && (-0.8..0.2).contains(&feet(&game).y), "{}", feet(&game));
    let mut rng = fastrand::Rng::with_seed(8);
    for _ in 0..60 {
        let input = Input { fire: false, ..random_input(&mut rng) };
        for _ in 0..30 {
            game.tick(&input);
            assert_clear(&game);
        }
    }
}

#[test]
fn shots_hit_a_sculpture_and_craters_cut_it() {
    let mut game = game_with(&[TRENCH], START);
    let eye = Vec3::new(0.0, 2.5, 0.5);
    let reach = |game: &Game| game.scene.cast(eye, Vec3::X, 20.0).unwrap().distance;
    let before = reach(&game);
    assert!((3.7..4.4).contains(&before), "{before}");
    game.projectiles = vec![Projectile::new(Kind::Bolt, eye, Vec3::X * 60.0)];
    play(&mut game, "30");
    assert!(has_happened(&game, EventKind::Impact) && game.projectiles.is_empty());
    assert!(game.scene.add_crater(eye + Vec3::X * before, 1.0));
    assert!((reach(&game) - before - 1.0).abs() < 0.02, "{}", reach(&game));
}

#[test]
fn an_enemy_finds_its_way_round_a_wall_in_a_sculpted_trench() {
    let rest = "[player]\nposition = [0, 0.3, 1]\n[exit]\nposition = [99, 0, 0]\n[[enemy]]\nkind = 'rusher'\nposition = [0, 0.3, -4]";
    let wall =
        "{ shape = 'group', voxel = 0.125, parts = [{ shape = 'box', size = [5, 5, 1], position = [-2, 2, -1.5] }] }";
    let mut game = game_with(&[TRENCH, wall], rest);
    play(&mut game, "1 fire; 1800");
    assert!(game.player.health < MAX_HEALTH, "it is at {}", game.horde.enemies[0].center());
}
