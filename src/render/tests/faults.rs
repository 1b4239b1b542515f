//! The third-party corpus's small inputs that the first release drew wrongly, each beside its right picture.

use super::*;
use crate::testing::{corpus_file, read_picture};

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn known_faults_are_drawn_right() {
    let facing = Pose::new(Vec3::new(0.0, 1.0, 3.6), 0.0, 0.0);
    let cards = ["absolute-path-subfolder", "blender-linear-kd", "jpeg-texture", "map-options", "name-case"];
    for name in cards {
        let expected = read_picture(&corpus_file(&format!("faults/{name}/right.png")).path);
        let found = draw(
            &corpus_level(&format!("faults/{name}/level.toml")).scene,
            facing,
            expected.size,
            &Settings::default(),
        )
        .image;
        for index in [110 * 640 + 250, 160 * 640 + 300, 250 * 640 + 400] {
            assert!(channels(found.pixels[index]).abs_diff_eq(channels(expected.pixels[index]), 5.0), "{name}");
        }
    }
    let expected = read_picture(&corpus_file("faults/terrain-ripples/right.png").path);
    let terrain = corpus_level("faults/terrain-ripples/level.toml");
    let found =
        draw(&terrain.scene, Pose::new(Vec3::new(0.0, 2.2, 20.0), 0.0, -15.0), expected.size, &Settings::default())
            .image;
    assert!(
        found
            .pixels
            .iter()
            .zip(&expected.pixels)
            .skip(170 * 640)
            .all(|(a, b)| channels(*a).abs_diff_eq(channels(*b), 1.0))
    );
}
