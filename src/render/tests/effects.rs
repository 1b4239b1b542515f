//! Reflections, glass and water, puffs, bloom and exposure.

use super::*;
use crate::scene::{Puff, Transients};

const NIGHT: &str =
    "[sun]\nintensity = 0\n[sky]\nintensity = 0\nzenith = '#000000'\nhorizon = '#000000'\nvisibility = 1e9";
const LAMP: &str = "[materials.lamp]\ncolor = '#ffffff'\nglow = 1";
const PANEL: &str = "{ shape = 'box', size = [1, 1, 0.1], position = [0, 1, -0.05], material = 'lamp' }";
const CENTER: usize = SIZE.width * SIZE.height / 2;

fn linear(scene: &Scene) -> Vec<Vec3> {
    draw(scene, EYE, SIZE, &Settings { linear: true, reflections: Some(true), ..Settings::default() }).linear
}

#[test]
fn a_mirror_shows_things_where_they_would_be_and_roughness_blurs_them() {
    let floor = |gloss: f32| {
        let rest = format!("{NIGHT}\n{LAMP}\n[materials.floor]\ncolor = '#ffffff'\nmetal = 1\ngloss = {gloss}");
        linear(&level_with(&["{ shape = 'plane', material = 'floor' }", PANEL], &rest).scene)
    };
    let (sharp, rough) = (floor(1.0), floor(0.7));
    let mut blurred = 0;
    for ((ray, sharp), rough) in rays().zip(sharp).zip(rough).filter(|((ray, _), _)| ray.y < -0.2) {
        // The panel's image lies as far below the floor as the panel is above it.
        let on_image = EYE.position + ray * (5.0 / -ray.z) - Vec3::NEG_Y;
        let outside = on_image.x.abs().max(on_image.y.abs()) - 0.5;
        assert!(outside.abs() < 0.08 || (sharp.x > 0.3) == (outside < 0.0), "{sharp} at {on_image}");
        blurred += usize::from(outside > 0.02 && (0.03..0.4).contains(&rough.x));
    }
    assert!(blurred > 100, "{blurred}");
}

#[test]
fn glass_and_water_let_through_their_share() {
    let behind = |material: &str| {
        let rest = format!("{NIGHT}\n{LAMP}\n[materials.pane]\ncolor = '#ffffff'\n{material}");
        linear(
            &level_with(
                &[PANEL, "{ shape = 'box', size = [9, 9, 2], position = [0, 1, 2], material = 'pane' }"],
                &rest,
            )
            .scene,
        )[CENTER]
            .x
    };
    for (material, expected) in [
        ("opacity = 1", 0.0),
        ("opacity = 0.25", 0.75),
        ("opacity = 0\nclarity = 2", 0.5),
        ("opacity = 0.5\nclarity = 1", 0.13),
    ] {
        assert!((behind(material) - expected).abs() < 0.02, "{} with {material}", behind(material));
    }
}

#[test]
fn a_puff_fades_as_it_sinks_into_a_wall() {
    let mut scene = level_with(
        &["{ shape = 'box', size = [9, 9, 9], position = [0, 0, -4.5], material = 'lamp' }"],
        &format!("{NIGHT}\n{LAMP}"),
    )
    .scene;
    for (z, share) in [(2.0, 1.0), (0.5, 0.844), (0.0, 0.5), (-0.5, 0.156), (-1.0, 0.0)] {
        let puff = Puff {
            center: Vec3::new(0.0, 1.0, z),
            radius: 1.0,
            thickness: 1.0,
            glow: Vec3::ZERO,
            albedo: Vec3::ZERO,
            turbulence: 0.0,
        };
        scene.set_transients(Transients { puffs: vec![puff], ..Transients::default() });
        let through = linear(&scene)[CENTER].x;
        assert!((through - 0.5_f32.powf(share)).abs() < 0.03, "{through} at {z}");
    }
}

#[test]
fn only_light_beyond_white_blooms() {
    let beside = |glow: u8| {
        let scene = level_with(&[PANEL], &format!("{NIGHT}\n[materials.lamp]\ncolor = '#ffffff'\nglow = {glow}")).scene;
        let image = draw(&scene, EYE, SIZE, &Settings { bloom: Some(true), ..Settings::default() }).image;
        [20, 30, 150].map(|pixels| image.pixels[CENTER + pixels] & 0xff)
    };
    let [near, farther, far] = beside(6);
    assert!(beside(1) == [0; 3] && near > farther && farther > 10 && far == 0, "{near} {farther} {far}");
}

#[test]
fn exposure_opens_gradually_in_the_dark_and_ends_where_a_first_frame_starts() {
    let mut scene =
        level_with(&[WALL], "[sun]\ndirection = [0, 0.3, 1]\n[sky]\nintensity = 0.05\nvisibility = 1e9").scene;
    let (settings, shade) = (
        Settings { adapts_exposure: Some(true), ..Settings::default() },
        Pose::new(Vec3::new(0.0, 1.0, -5.0), 180.0, 0.0),
    );
    let mut renderer = draw(&scene, EYE, SIZE, &settings);
    let frame = |frame: u8| {
        scene.set_time(f32::from(frame) / 20.0);
        renderer.draw(&scene, &Camera::new(&shade, 60.0, SIZE), &settings);
        renderer.image.pixels[CENTER] & 0xff
    };
    let levels: Vec<u32> = (1..100).map(frame).collect();
    assert!(levels.windows(2).all(|pair| pair[1].abs_diff(pair[0]) < 8) && levels[98] > levels[0] * 2, "{levels:?}");
    assert!(levels[98].abs_diff(draw(&scene, shade, SIZE, &settings).image.pixels[CENTER] & 0xff) <= 3);
}
