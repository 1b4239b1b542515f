//! Groups that are baked into bricks, against closed forms and against the same shapes drawn one by one.

use super::*;

const CUBE: &str = "{ shape = 'box', size = [1.4, 1.4, 1.4], position = [-1.5, 1, 0], rotation = [20, 35, 10] }";
const BALL: &str = "{ shape = 'sphere', radius = 1, position = [1, 1, 0] }";

fn sculpted(parts: &[&str], rest: &str) -> Scene {
    let group = format!("{{ shape = 'group', voxel = 0.1, parts = [{}] }}", parts.join(", "));
    let scene = level_with(&[&group], rest).scene;
    assert!(scene.level_solids()[0].body.sculpture().is_some());
    scene
}

#[test]
fn edges_stay_sharp_and_round_faces_show_no_bands() {
    let (baked, plain) = (sculpted(&[CUBE, BALL], ""), level_of(&[CUBE, BALL]).scene);
    for settings in each_mode() {
        let settings = Settings { view: View::Normals, ..settings };
        let [found, expected] = [&baked, &plain].map(|scene| draw(scene, EYE, SIZE, &settings).image.pixels);
        let is_wrong = |(a, b): &(&u32, &u32)| !channels(**a).abs_diff_eq(channels(**b), 6.0);
        // A voxel is three pixels wide, so rounded edges would spoil over a thousand. These are outlines and creases.
        let wrong = found.iter().zip(&expected).filter(is_wrong).count();
        assert!(wrong < 300, "{:?}: {wrong} pixels", settings.mode);
    }
}

#[test]
fn depth_is_right_on_a_ball_and_in_its_crater() {
    // How far a ray goes to the two sides of a sphere.
    let sides = |ray: Vec3, center: Vec3, radius: f32| {
        let along = (center - EYE.position).dot(ray);
        let half = (radius * radius - EYE.position.distance_squared(center) + along * along).sqrt();
        (half > 0.25 * radius).then_some([along - half, along + half])
    };
    let (ball, crater) = (Vec3::new(1.0, 1.0, 0.0), Vec3::new(1.0, 1.0, 1.0));
    let mut scene = sculpted(&[CUBE, BALL], "");
    assert!(scene.add_crater(crater, 0.5));
    for settings in each_mode() {
        let (mut in_crater, mut errors) = (0, Vec::new());
        for (ray, found) in rays().zip(draw(&scene, EYE, SIZE, &settings).depth) {
            let Some([front, _]) = sides(ray, ball, 1.0) else { continue };
            let expected = match ((EYE.position + ray * front).distance(crater), sides(ray, crater, 0.5)) {
                (0.55.., _) => front,
                (..0.45, Some([_, floor])) => floor,
                _ => continue,
            };
            in_crater += usize::from(expected != front);
            // Across the surface, a ray that grazes it is far less wrong than along its own length.
            let point = EYE.position + ray * found;
            let across = (point.distance(ball) - 1.0).max(0.5 - point.distance(crater)).abs();
            assert!(
                across < found * PIXEL && (found - expected).abs() < 0.1,
                "{:?}: {found} for {expected}, {across} off",
                settings.mode
            );
            errors.push(across);
        }
        let far_off = errors.iter().filter(|&&error| error > 0.02).count();
        assert!(in_crater > 500 && far_off * 100 < errors.len(), "{:?}: {in_crater}, {far_off}", settings.mode);
    }
}

#[test]
fn a_rod_that_falls_between_the_lattice_s_rays_survives() {
    for (settings, x) in each_mode().flat_map(|settings| [-0.61, 0.13, 0.37].map(|x| (settings.clone(), x))) {
        let rod = format!("{{ shape = 'cylinder', radius = 0.09, height = 14, position = [{x}, 1, -5] }}");
        let wall = "{ shape = 'box', size = [4, 14, 1], position = [0, 1, -6] }";
        let depth = draw(&sculpted(&[wall, &rod], ""), EYE, SIZE, &settings).depth;
        let heights: Vec<f32> = rays().zip(depth).map(|(ray, distance)| 5.0 + ray.z * distance).collect();
        assert_eq!(rows_with(&heights, |&z| z > -5.2), SIZE.height, "{:?}", settings.mode);
    }
}

#[test]
fn materials_blend_across_a_join() {
    let parts = [
        "{ shape = 'sphere', radius = 1, position = [-0.8, 1, 0], material = 'red' }",
        "{ shape = 'sphere', radius = 1, position = [0.8, 1, 0], material = 'blue', blend = 0.5 }",
    ];
    let scene = sculpted(&parts, "[materials.red]\ncolor = '#c00000'\n[materials.blue]\ncolor = '#0000c0'");
    for settings in each_mode() {
        let image = draw(&scene, EYE, SIZE, &Settings { view: View::Albedo, ..settings }).image;
        let row = &image.pixels[SIZE.height / 2 * SIZE.width + SIZE.width / 2 - 40..][..81];
        let reds: Vec<f32> = row.iter().map(|&pixel| channels(pixel).x).collect();
        assert!((reds[0] - 192.0).abs() < 3.0 && reds[80] < 3.0, "{reds:?}");
        assert!(reds.windows(2).all(|pair| (0.0..40.0).contains(&(pair[0] - pair[1]))), "{reds:?}");
        let middle = channels(row[40]);
        assert!((middle.x - middle.z).abs() < 10.0, "{middle}");
    }
}
