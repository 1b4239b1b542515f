//! Between angles and rotations, to the same bits on every system.
//!
//! `glam` has all of these, but takes its sines from the system. Its `libm` feature would mend that, at a price: every
//! length would then go through a legacy SSE instruction, on which some processors stall amid AVX code.

use glam::{DMat3, DQuat, DVec3, Mat3, Vec3, vec3};
use libm::{atan2, sincos, sincosf};

/// A sine or cosine smaller than this belongs to a quarter turn.
const QUARTER_TURN_SLACK: f32 = 1e-6;
/// With a cosine about Y smaller than this, the turns about X and Z share an axis.
const GIMBAL_LOCK: f64 = 16.0 * f64::EPSILON;

/// Degrees about fixed X, then Y, then Z.
pub fn rotation(degrees: Vec3) -> Mat3 {
    if degrees == Vec3::ZERO {
        return Mat3::IDENTITY;
    }
    let [(sin_x, cos_x), (sin_y, cos_y), (sin_z, cos_z)] =
        (degrees % 360.0).to_array().map(|angle| sincosf(angle.to_radians()));
    let about_x = Mat3::from_cols(Vec3::X, vec3(0.0, cos_x, sin_x), vec3(0.0, -sin_x, cos_x));
    let about_y = Mat3::from_cols(vec3(cos_y, 0.0, -sin_y), Vec3::Y, vec3(sin_y, 0.0, cos_y));
    let about_z = Mat3::from_cols(vec3(cos_z, sin_z, 0.0), vec3(-sin_z, cos_z, 0.0), Vec3::Z);
    // Quarter turns must be exact, or walls that should be flush are not.
    let exact = |entry: f32| if entry.abs() < QUARTER_TURN_SLACK { 0.0 } else { entry };
    Mat3::from_cols_array(&(about_z * about_y * about_x).to_cols_array().map(exact))
}

/// The degrees for which [`rotation`] makes this turn.
pub fn degrees_of(turn: DQuat) -> Vec3 {
    let DMat3 { x_axis, y_axis, z_axis } = DMat3::from_quat(turn);
    let cos_y = x_axis.truncate().length();
    let y = atan2(-x_axis.z, cos_y);
    let radians = if cos_y > GIMBAL_LOCK {
        [atan2(y_axis.z, z_axis.z), y, atan2(x_axis.y, x_axis.x)]
    } else {
        [0.0, y, atan2(-y_axis.x, y_axis.y)]
    };
    radians.map(|angle| angle.to_degrees() as f32).into()
}

/// A turn about `axis`, by as many radians as it is long.
pub fn turn_about(axis: DVec3) -> DQuat {
    let angle = axis.length();
    if angle == 0.0 {
        return DQuat::IDENTITY;
    }
    let (sin, cos) = sincos(angle * 0.5);
    DQuat::from_vec4((axis / angle * sin).extend(cos))
}

#[cfg(test)]
mod tests {
    use glam::EulerRot;

    use super::*;

    #[test]
    fn turns_agree_with_glam_and_come_back_from_their_angles() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..2000 {
            // Half are quarter turns, so that many lock the gimbal.
            let mut angle = || if rng.bool() { f32::from(rng.i8(-4..=4)) * 90.0 } else { rng.f32() * 720.0 - 360.0 };
            let degrees = vec3(angle(), angle(), angle());
            let radians = degrees.as_dvec3().map(f64::to_radians);
            let turn = DQuat::from_euler(EulerRot::ZYX, radians.z, radians.y, radians.x);
            let expected = Mat3::from_quat(turn.as_quat());
            assert!(rotation(degrees).abs_diff_eq(expected, 1e-5), "{degrees}");
            assert!(rotation(degrees_of(turn)).abs_diff_eq(expected, 1e-5), "{degrees}");
            assert!(turn_about(radians).abs_diff_eq(DQuat::from_scaled_axis(radians), 1e-12), "{degrees}");
        }
    }
}
