//! Spot lights, flicker, and lamps by the thousand.

use super::*;

const NIGHT: &str = "[sun]\nintensity = 0\n[sky]\nintensity = 0\nvisibility = 1e9\n";
/// Two metres before the middle of [`WALL`].
const LAMP: &str = "[[light]]\nposition = [0, 1, 2]\nintensity = 1\nrange = 100\n";

fn lit_by(lamps: &str, time: f32, settings: &Settings) -> Image {
    let mut scene = level_with(&[WALL], &format!("{NIGHT}{lamps}")).scene;
    scene.set_time(time);
    draw(&scene, EYE, SIZE, settings).image
}

#[test]
fn a_spot_is_a_point_light_within_its_cone_and_dark_outside() {
    // The narrow one falls between the probes of a patch.
    for (angle, aim) in [(40.0, Vec3::NEG_Z), (3.0, Vec3::new(0.4, 0.25, -1.0))] {
        for settings in each_mode() {
            let spot = lit_by(&format!("{LAMP}direction = {aim}\nangle = {angle}\nedge = 0.2"), 0.0, &settings);
            let (point, mut inside) = (lit_by(LAMP, 0.0, &settings), 0);
            for ((ray, &found), &full) in rays().zip(&spot.pixels).zip(&point.pixels) {
                let off_axis = (ray * (-5.0 / ray.z) + Vec3::Z * 3.0).angle_between(aim).to_degrees();
                if off_axis < angle * 0.8 - 1.5 {
                    inside += 1;
                    assert!((channels(found) - channels(full)).abs().max_element() < 12.0, "{:?}", settings.mode);
                } else if off_axis > angle + 2.5 {
                    assert!(channels(found).max_element() < 6.0, "{:?} at {off_axis}", settings.mode);
                }
            }
            assert!(inside > 0 && channels(point.pixels[0]).x > 20.0);
        }
    }
}

#[test]
fn flicker_dims_by_up_to_its_share_and_not_in_step() {
    let lamps = format!("{LAMP}flicker = 0.4\n{}flicker = 0.4\n{LAMP}", LAMP.replace("[0,", "[3,"));
    let scene = level_with(&[WALL], &lamps).scene;
    let [first, second, steady] =
        [0, 1, 2].map(|lamp| Vec::from_iter((0..600).map(|frame| scene.lamps()[lamp].light_at(frame as f32 / 60.0).x)));
    assert!(first.iter().all(|light| (0.599..=1.001).contains(light)) && steady.iter().all(|&light| light == 1.0));
    assert!(first.iter().any(|&light| light < 0.65) && first.iter().any(|&light| light > 0.95));
    assert!(first.iter().zip(&second).any(|(a, b)| (a - b).abs() > 0.15));

    let settings = Settings::default();
    let dimmed = LAMP.replace("intensity = 1", &format!("intensity = {}", first[30]));
    let flickering = lit_by(&format!("{LAMP}flicker = 0.4"), 0.5, &settings);
    assert!(worst_local_error(&flickering, &lit_by(&dimmed, 0.0, &settings)) <= 1.0);
}

#[test]
fn thousands_of_lamps_out_of_range_change_nothing() {
    let far = (0..4000).map(|i| format!("[[light]]\nposition = [{}, {}, 30]\nshadows = true\n", i % 64, i / 64));
    let settings = Settings::default();
    assert!(lit_by(&(far.collect::<String>() + LAMP), 0.0, &settings).pixels == lit_by(LAMP, 0.0, &settings).pixels);
}
