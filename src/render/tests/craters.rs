//! How carved solids are drawn and lit.

use super::*;
use crate::testing::{box_obj, level_among, random_point};

const ROCK: &str = "[materials.rock]\nindestructible = true\n";
const BEDROCK: &str = "{ shape = 'plane', material = 'rock' }";

#[test]
fn light_comes_through_a_crater() {
    let mut scene = level_with(
        &[WALL, "{ shape = 'box', size = [40, 40, 0.5], position = [0, 0, 6] }"],
        "[sun]\ndirection = [0, 0, 1]",
    )
    .scene;
    scene.add_crater(Vec3::new(0.0, 1.0, 6.0), 1.5);
    for settings in each_mode() {
        let pixels = draw(&scene, EYE, SIZE, &Settings { view: View::Shadow, ..settings }).image.pixels;
        assert_eq!((pixels[pixels.len() / 2], pixels[0]), (0xff_ffff, 0));
    }
}

/// A wall whose face is at z = 0, as each kind of solid that is drawn in its own way.
fn walls() -> [Scene; 4] {
    let mesh = box_obj([-6.0, -3.0, -3.0], [6.0, 5.0, 0.0]);
    let cuboid = "shape = 'box', size = [12, 8, 3], position = [0, 1, -1.5]";
    let pebbles = "{ shape = 'sphere', radius = 0.2, position = [-5, 1, -2], blend = 0.1, repeat = { count = 20, step = [0.5, 0, 0] } }";
    [
        level_of(&[&format!("{{ {cuboid} }}")]).scene,
        level_of(&[&format!("{{ {cuboid}, displace = {{ amplitude = 1e-5, wavelength = 2 }} }}")]).scene,
        level_of(&[&format!("{{ shape = 'group', parts = [{{ {cuboid} }}, {pebbles}] }}")]).scene,
        level_among(&[("wall.obj", mesh.as_bytes())], &["{ shape = 'mesh', file = 'wall.obj' }"], "").scene,
    ]
}

#[test]
fn depth_in_overlapping_craters_matches_the_closed_form() {
    let mut rng = fastrand::Rng::with_seed(3);
    let craters = Vec::from_iter((0..6).map(|_| random_point(&mut rng, 2.5) * Vec3::new(1.0, 0.5, 0.1) + Vec3::Y));
    let expected = |ray: Vec3| {
        let leave = |t: f32, crater: &Vec3| {
            let along = (crater - EYE.position).dot(ray);
            let exit = along + (1.0 - (EYE.position + ray * along).distance_squared(*crater)).max(0.0).sqrt();
            if (EYE.position + ray * t).distance(*crater) < 1.0 { exit } else { t }
        };
        craters.iter().cycle().take(craters.len().pow(2)).fold(-5.0 / ray.z, leave)
    };
    for (kind, mut scene) in walls().into_iter().enumerate() {
        assert!(craters.iter().all(|&crater| scene.add_crater(crater, 1.0)));
        for settings in each_mode() {
            let (mut in_craters, mut far_off) = (0, 0);
            for (ray, found) in rays().zip(draw(&scene, EYE, SIZE, &settings).depth) {
                let point = EYE.position + ray * found;
                let field = craters.iter().fold(point.z, |field, crater| field.max(1.0 - point.distance(*crater)));
                // Where two craters meet, the ridge is rounded by up to half a voxel.
                assert!(field.abs() < 0.07, "wall {kind}, {:?}: {point} is {field} off", settings.mode);
                assert!(kind < 3 || point.z < 2e-3, "{:?}: {point} is in front of the mesh", settings.mode);
                in_craters += usize::from(expected(ray) > -5.0 / ray.z);
                far_off += usize::from(field.abs() > 0.02 || (found - expected(ray)).abs() > 0.1);
            }
            assert!(in_craters > 8000 && far_off * 25 < in_craters, "wall {kind}, {:?}: {far_off}", settings.mode);
        }
    }
}

/// A wall 1 m thick whose face is at `z`, with a crater that leaves a hole of this radius in its far side.
fn breached(z: f32, radius: f32, others: &[&str], rest: &str) -> Scene {
    let wall = format!("{{ shape = 'box', size = [40, 40, 1], position = [0, 0, {}] }}", z - 0.5);
    let mut scene = level_with(&[others, &[&wall]].concat(), rest).scene;
    assert!(scene.add_crater(Vec3::new(0.0, 1.0, z - 1.0 + (1.5 * 1.5 - radius * radius).sqrt()), 1.5));
    scene
}

#[test]
fn the_thin_lip_of_a_breach_never_shows_the_far_face() {
    for (radius, settings) in [0.05, 0.4].into_iter().flat_map(|radius| each_mode().map(move |it| (radius, it))) {
        let picture = draw(&breached(0.0, radius, &[], ""), EYE, SIZE, &Settings { view: View::Normals, ..settings });
        let mut pixels = picture.image.pixels.iter().zip(&picture.depth);
        assert!(pixels.all(|(pixel, depth)| pixel & 0xff > 128 || depth.is_infinite()), "{:?}", settings.mode);
    }
}

#[test]
fn sunlight_through_a_breach_has_the_breach_s_outline() {
    let scene = breached(8.0, 0.8, &[WALL], "[sun]\ndirection = [0, 0, 1]\nsoftness = 0.1");
    for settings in each_mode() {
        let pixels = draw(&scene, EYE, SIZE, &Settings { view: View::Shadow, ..settings }).image.pixels;
        for (ray, pixel) in rays().zip(pixels) {
            let from_middle = (ray * (5.0 / ray.z)).truncate().length();
            let is_right = if from_middle < 0.7 { pixel == 0xff_ffff } else { from_middle < 0.85 || pixel == 0 };
            assert!(is_right, "{:?}: {pixel:x} at {from_middle}", settings.mode);
        }
    }
}

#[test]
fn a_frames_work_does_not_grow_with_the_number_of_craters() {
    let evals = |count: u32| {
        let (mut scene, mut rng) = (level_of(&[FLOOR]).scene, fastrand::Rng::with_seed(1));
        for _ in 0..count {
            scene.add_crater(random_point(&mut rng, 6.0).with_y(1.0), 1.5);
        }
        let camera = Camera::new(&Pose::new(Vec3::Y * 6.0, 0.0, -89.0), 60.0, SIZE);
        let work = Renderer::default().draw(&scene, &camera, &Settings::default()).work;
        work.visibility_evals + work.shadow_evals + work.occlusion_evals
    };
    assert!(evals(600) < evals(60), "{} against {}", evals(600), evals(60));
}

/// The shadows and the occlusion on the ground, from above.
fn ground_light(scene: &Scene, height: f32) -> [Image; 2] {
    let above = Pose::new(Vec3::new(height * 0.7, height * 1.2, 0.0), 0.0, -89.9);
    [View::Shadow, View::Ao].map(|view| draw(scene, above, SIZE, &Settings { view, ..Settings::default() }).image)
}

#[test]
fn a_felled_pillar_leaves_the_shadow_of_its_stump() {
    for (height, softness) in [(12.0, 2.5), (30.0, 2.5), (12.0, 8.0)] {
        let mesh = box_obj([-0.4, 0.0, -0.4], [0.4, height, 0.4]);
        let middle = format!("position = [0, {}, 0]", height * 0.5);
        let rest = format!("[sun]\ndirection = [-1, 0.7, 0]\nsoftness = {softness}\n{ROCK}");
        for pillar in [
            format!("{{ shape = 'box', size = [0.8, {height}, 0.8], {middle} }}"),
            format!("{{ shape = 'capsule', radius = 0.4, height = {height}, {middle} }}"),
            "{ shape = 'mesh', file = 'pillar.obj' }".to_owned(),
        ] {
            let mut scene = level_among(&[("pillar.obj", mesh.as_bytes())], &[BEDROCK, &pillar], &rest).scene;
            assert!(scene.add_crater(Vec3::new(0.0, 1.8, 0.4), 1.5));
            let pieces = scene.break_all_loose();
            assert_eq!(pieces.len(), 1, "{pillar}");
            pieces[0].solids.iter().for_each(|&id| scene.remove(id));
            // The stump is under a metre high, so its shadow has ended by here.
            let first = (SIZE.width as f32 * 0.5 + (2.5 - height * 0.7) / (height * 1.2 * PIXEL)) as usize;
            let [shadow, _] = ground_light(&scene, height);
            let darkest = |columns: std::ops::Range<usize>| {
                shadow.pixels.chunks(SIZE.width).flat_map(|row| &row[columns.clone()]).map(|pixel| pixel & 0xff).min()
            };
            assert_eq!((darkest(0..first), darkest(first..SIZE.width)), (Some(0), Some(255)), "{pillar}, {softness}");
        }
    }
}

#[test]
fn what_a_crater_has_only_just_swallowed_casts_no_shadow() {
    let rest = format!("[sun]\ndirection = [-1, 0.7, 0]\n{ROCK}");
    let mut scene = level_with(&[BEDROCK, "{ shape = 'sphere', radius = 1.35, position = [0, 4, 0] }"], &rest).scene;
    assert!(scene.add_crater(Vec3::Y * 4.0, 1.5));
    assert!(ground_light(&scene, 10.0).iter().all(|image| image.pixels.iter().all(|pixel| pixel & 0xff >= 250)));
}

#[test]
fn soot_darkens_a_surface_within_its_ball_and_nowhere_else() {
    for (kind, mut scene) in walls().into_iter().enumerate() {
        let mark = crate::scene::Mark { center: Vec3::Y, radius: 1.0 };
        let clean = draw(&scene, EYE, SIZE, &Settings::default()).image.pixels;
        scene.add_mark(mark, None);
        let sooty = draw(&scene, EYE, SIZE, &Settings::default()).image.pixels;
        for ((ray, clean), sooty) in rays().zip(clean).zip(sooty) {
            let (from_middle, share) =
                ((ray * (5.0 / ray.z)).truncate().length(), (sooty & 0xff) as f32 / (clean & 0xff) as f32);
            assert!(
                if from_middle < 0.3 { share < 0.6 } else { from_middle < 1.05 || share > 0.98 },
                "wall {kind}: {share} at {from_middle}"
            );
        }
    }
}
