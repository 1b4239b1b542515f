//! The body of each kind of enemy, in its own space facing -Z. Shots are tested against the very shapes that are drawn.

use std::f32::consts::{FRAC_PI_2, TAU};

use libm::{cosf, sincosf, sinf};

use super::builder::{Builder, Figure, Posture};

const SIDES: [f32; 2] = [-1.0, 1.0];

/// A jellyfish in a helmet, with fins that beat and stings that spread before it fires.
pub fn drifter(posture @ &Posture { time, stride, pace, charge, paints, .. }: &Posture) -> Figure {
    let mut figure = Builder::new(posture, 0.06 * sinf(time * 2.5 + stride));
    figure.ball([0.0, 0.05, 0.0], 0.41 + 0.05 * charge);
    figure.plate([0.0, 0.34, 0.05], [0.56, 0.2, 0.56], [12.0, 0.0, 0.0], paints.armour);
    for arm in [0.0, 1.0, 2.0] {
        let (sin, cos) = sincosf(arm * TAU / 3.0);
        let spread = 0.36 + 0.16 * sinf(time * 4.0 + arm * 1.3 + stride) + 0.3 * charge;
        let [x, y, z] = [sin * spread, spread * 0.5 - 0.9, cos * spread + 0.2 * pace];
        figure.limb([sin * 0.22, -0.25, cos * 0.22], [x, y, z], 0.07);
        figure.spike([x, y, z], [x * (0.6 + charge), y - 0.36, z * (0.6 + charge)], 0.085, paints.bone);
    }
    let (lift, reach) = sincosf(0.25 + 0.6 * sinf(time * 9.0 + stride));
    for side in SIDES {
        let center = [side * (0.4 + 0.42 * reach), 0.14 + 0.42 * lift, 0.12];
        figure.plate(center, [0.5, 0.035, 0.24], [0.0, side * -18.0, side * lift * 60.0], paints.skin);
    }
    figure.with_eye([0.0, 0.02, -0.27], 0.21)
}

/// A horned brute with a cannon for each fist, which it raises to fire.
pub fn stomper(posture @ &Posture { time, stride, pace, charge, paints, .. }: &Posture) -> Figure {
    let mut figure = Builder::new(posture, 0.05 * pace * cosf(stride * 8.0) + 0.02 * sinf(time * 2.0));
    figure.ball([0.0, 0.12, 0.0], 0.5 + 0.04 * charge);
    figure.plate(
        [0.0, -0.17 - 0.1 * charge, -0.24],
        [0.38, 0.14, 0.33],
        [-14.0 - 20.0 * charge, 0.0, 0.0],
        paints.armour,
    );
    for side in SIDES {
        let swing = sinf(stride * 4.0 + side * FRAC_PI_2) * 0.25 * pace * (1.0 - charge);
        let [x, y, z] = figure.leg([side * 0.24, -0.3, 0.05], side, 0.16);
        figure.plate([x, y - 0.03, z - 0.1], [0.22, 0.15, 0.34], [0.0; 3], paints.armour);
        let [x, y, z] = [side * 0.82, charge * 0.4 - 0.25, swing - 0.1];
        figure.limb([side * 0.55, 0.3, 0.0], [x, y, z], 0.15);
        figure.barrel([x, y, z + 0.05], [x * 0.92, y - 0.36 * (1.0 - charge), z - 0.36 - 0.2 * charge], 0.2);
        figure.plate([side * 0.6, 0.46, 0.02], [0.33, 0.2, 0.32], [0.0, 0.0, side * -25.0], paints.armour);
        figure.spike([side * 0.22, 0.48, -0.1], [side * 0.48, 1.08, -0.3], 0.12, paints.bone);
    }
    figure.with_eye([0.0, 0.2, -0.36], 0.2)
}

/// A thin rifleman under a wide hat. It brings its gun up to aim.
pub fn sentry(posture @ &Posture { time, charge, paints, .. }: &Posture) -> Figure {
    let mut figure = Builder::new(posture, 0.02 * sinf(time * 3.0));
    figure.limb([0.0, -0.15, 0.0], [0.0, 0.25, 0.0], 0.27 + 0.03 * charge);
    for side in SIDES {
        let [x, y, z] = figure.leg([side * 0.18, -0.35, 0.0], side, 0.08);
        figure.spike([x, y, z + 0.1], [x, y - 0.04, z - 0.3], 0.11, paints.armour);
    }
    figure.spike([0.0, 0.44, 0.0], [0.0, 0.8, 0.05], 0.52, paints.armour);
    figure.limb([0.28, 0.1, 0.0], [0.34, -0.1, -0.25], 0.07);
    let (drop, reach) = sincosf(0.6 * (1.0 - (charge * 3.0).min(1.0)));
    figure.barrel([0.33, -0.06 + 0.25 * drop, 0.15], [0.16, -0.02 - 0.8 * drop, -reach], 0.055);
    figure.spike([-0.15, 0.1, 0.26], [-0.3 + 0.08 * sinf(time * 5.0), 1.15, 0.5], 0.04, paints.bone);
    figure.with_eye([0.0, 0.25, -0.19], 0.16)
}

/// A spined hound. It rears up and opens its mandibles before it bites.
pub fn rusher(posture @ &Posture { time, stride, pace, charge, paints, .. }: &Posture) -> Figure {
    let (mut figure, rear) = (Builder::new(posture, 0.06 * pace * cosf(stride * 4.0)), 0.32 * charge);
    figure.limb([0.0, 0.1 + rear, -0.25], [0.0, 0.0, 0.3], 0.31);
    figure.spike([0.0, 0.12, 0.5], [0.3 * sinf(time * 9.0), 0.6, 1.15], 0.1, paints.armour);
    let gape = 0.06 + 0.05 * sinf(time * 12.0) + 0.5 * charge;
    for side in SIDES {
        figure.leg([side * 0.25, rear - 0.15, -0.3], side, 0.07);
        figure.leg([side * 0.25, -0.15, 0.3], -side, 0.07);
        figure.spike([side * 0.22, rear - 0.02, -0.42], [side * gape, rear - 0.1, -1.0], 0.1, paints.bone);
    }
    for [z, height] in [[-0.2, 0.42], [0.05, 0.36], [0.3, 0.28]] {
        let back = 0.28 + rear * (0.3 - z);
        figure.spike([0.0, back, z], [0.0, back + height, z + 0.22], 0.11, paints.armour);
    }
    figure.with_eye([0.0, 0.2 + rear, -0.45], 0.15)
}

/// Two thorny lobes that strain apart.
pub fn splitter(posture @ &Posture { time, stride, charge, paints, .. }: &Posture) -> Figure {
    let (mut figure, strain) = (Builder::new(posture, 0.0), 0.38 + 0.1 * sinf(time * 3.0 + stride) + 0.15 * charge);
    for side in SIDES {
        let [x, y] = [side * strain, -0.25 + side * 0.06 * sinf(stride * 5.0)];
        figure.ball([x, y, 0.0], 0.55);
        for thorn in [-1.0, 0.0, 1.0] {
            let (sin, cos) = sincosf(thorn * 1.1 + 0.3 * sinf(time * 2.0 + side));
            let at = |out: f32| [x + side * 0.62 * cos * out, y + 0.72 * out, sin * 0.7 * out];
            figure.spike(at(0.45), at(0.95 + 0.25 * charge), 0.13, paints.bone);
        }
    }
    figure.ball([0.0, 0.3, 0.0], 0.36);
    figure.plate([0.0, 0.55, -0.08], [0.34, 0.13, 0.36], [-15.0, 0.0, 0.0], paints.armour);
    figure.with_eye([0.0, 0.3, -0.25], 0.2)
}

/// One such lobe, which hops.
pub fn splinter(posture @ &Posture { stride, pace, charge, paints, .. }: &Posture) -> Figure {
    let mut figure = Builder::new(posture, 0.2 * pace * sinf(stride * 3.0).abs() + 0.25 * charge);
    figure.ball([0.0, -0.08, 0.0], 0.42);
    figure.ball([0.0, 0.24, 0.1], 0.16);
    figure.spike([0.0, 0.3, 0.1], [0.0, 0.75, 0.3], 0.12, paints.bone);
    for side in SIDES {
        figure.spike([side * 0.28, -0.18, -0.22], [side * (0.15 + 0.4 * charge), -0.25, -0.7], 0.09, paints.bone);
    }
    figure.with_eye([0.0, 0.03, -0.3], 0.16)
}

/// A stone giant with no legs. Its heart is in the middle of its chest, and it lifts its fists to throw a shell.
///
/// All its parts are hard, so that they and the holes that are blown in them are drawn in closed form.
pub fn warden(posture @ &Posture { time, charge, paints, .. }: &Posture) -> Figure {
    let (mut figure, lift) = (Builder::new(posture, 0.0), charge * charge * (3.0 - 2.0 * charge));
    figure.plate([0.0; 3], [2.3, 2.1, 2.15], [0.0; 3], paints.skin);
    figure.spike([0.0, -1.2, 0.0], [0.3 * sinf(time * 1.3), -3.7, 0.5], 1.5, paints.skin);
    figure.slab([0.0, 2.45, -0.85], [1.5, 1.1, 1.5], [-8.0, 0.0, 0.0], paints.skin);
    figure.slab([0.0, 2.98, -1.25], [1.8, 0.3, 1.1], [-22.0, 0.0, 0.0], paints.armour);
    figure.slab([0.0, 1.8 - 0.3 * lift, -1.45], [1.3, 0.4, 1.3], [-6.0 - 22.0 * lift, 0.0, 0.0], paints.armour);
    for side in SIDES {
        figure.spike([side * 0.6, 2.8, -0.7], [side * 1.9, 4.4, -1.2], 0.36, paints.bone);
        figure.slab([side * 2.3, 1.5, 0.0], [1.9, 1.0, 2.2], [0.0, 0.0, side * -28.0], paints.armour);
        figure.spike([side * 2.4, 1.8, 0.0], [side * 3.3, 3.2, 0.2], 0.38, paints.bone);
        let sway = 0.22 * sinf(time * 1.7 + side);
        figure.plate(
            [side * 3.15, 0.1 + 0.7 * lift + sway * 0.5, -0.2],
            [0.6, 0.9, 0.6],
            [40.0 * lift, 0.0, side * 15.0],
            paints.skin,
        );
        let [x, y, z] = [side * (3.3 - 0.2 * lift), sway - 1.5 + 3.3 * lift, -0.9 - 0.9 * lift];
        figure.slab([x, y, z], [1.15, 1.4, 1.25], [25.0 + 80.0 * lift, side * 12.0, 0.0], paints.armour);
    }
    for stone in [0.0, 1.0, 2.0, 3.0] {
        let (sin, cos) = sincosf(time * 1.4 + stone * FRAC_PI_2);
        figure.slab(
            [sin * 1.8, -2.6 + 0.2 * cos, cos * 1.8],
            [0.5, 0.7, 0.4],
            [time * 70.0, stone * 90.0, 30.0],
            paints.armour,
        );
    }
    figure.with_eye([0.0, 2.45, -1.45], 0.36)
}
