//! The shapes of the weapons, each with its grip at the origin and its muzzle towards -Z, in units of its own length.
//!
//! They fill much of the picture, so all their parts are shapes that are drawn from their hulls.

use glam::{Vec3, vec3};

use super::figures::Palette;
use super::input::Weapon;
use crate::bestiary::parts::{ball, block, oval, rod, spike, turned};
use crate::geometry::rotation;
use crate::sdf::{MaterialId, Shape};

/// What moves a weapon's parts.
pub struct Handling {
    pub time: f32,
    /// From 0 at a shot to 1 once it has recovered.
    pub cycle: f32,
    pub grenades: Option<u32>,
}

fn barrel(y: f32, from: f32, to: f32, radius: f32, material: MaterialId) -> Shape {
    rod(vec3(0.0, y, from), vec3(0.0, y, to), radius, material)
}

/// A point `out` from the line of the barrel, so many degrees round it.
fn round_barrel(degrees: f32, out: f32, z: f32) -> Vec3 {
    rotation(Vec3::Z * degrees) * vec3(0.0, out, z)
}

/// Three prongs turn round a glowing rod, and spring open at each shot.
fn blaster(
    &Handling { time, cycle, .. }: &Handling,
    &Palette { steel, shell, brass, bolt, .. }: &Palette,
) -> Vec<Shape> {
    let kick = (1.0 - cycle).powi(2);
    let mut shapes = vec![
        oval(vec3(0.0, 0.0, 0.02), vec3(0.125, 0.14, 0.42), shell),
        oval(vec3(0.0, -0.07, 0.0), vec3(0.14, 0.08, 0.34), steel),
        turned(oval(vec3(0.0, 0.15, 0.08 + 0.1 * kick), vec3(0.018, 0.07, 0.2), brass), Vec3::X * -12.0),
        barrel(0.0, -0.3, -0.72 + 0.12 * kick, 0.028, bolt),
        barrel(0.0, -0.27, -0.36, 0.115, steel),
    ];
    shapes.extend(
        [-1.0, 1.0]
            .map(|side| oval(vec3(side * 0.105, 0.04, -0.02), vec3(0.025, 0.03, 0.2 * (1.0 - 0.7 * kick)), bolt)),
    );
    shapes.extend([0.0, 120.0, 240.0].map(|prong| {
        let degrees = prong + time * 50.0 + cycle * 120.0;
        spike(round_barrel(degrees, 0.085, -0.33), round_barrel(degrees, 0.06 + 0.11 * kick, -0.92), 0.042, brass)
    }));
    shapes
}

/// A drum that turns to the next chamber, and shows the shells that are left.
fn launcher(
    &Handling { cycle, grenades, .. }: &Handling,
    &Palette { steel, brass, ember, pupil, .. }: &Palette,
) -> Vec<Shape> {
    const CHAMBERS: u8 = 5;
    let (recoil, turn) = (0.2 * (1.0 - cycle).powi(2), cycle * cycle * (3.0 - 2.0 * cycle));
    let mut shapes = vec![
        oval(vec3(0.0, 0.0, 0.3), vec3(0.12, 0.15, 0.26), steel),
        barrel(0.06, -0.15, -0.7 + recoil, 0.095, steel),
        spike(vec3(0.0, 0.06, -0.86 + recoil), vec3(0.0, 0.06, -0.35 + recoil), 0.155, brass),
        barrel(-0.05, 0.1, -0.2, 0.13, pupil),
        barrel(-0.05, -0.2, -0.26, 0.23, steel),
        turned(block(vec3(0.0, 0.23, -0.3), vec3(0.015, 0.12, 0.04), brass), Vec3::X * 15.0),
    ];
    for chamber in (0..CHAMBERS).filter(|&chamber| grenades.is_none_or(|count| u32::from(chamber) < count)) {
        let at = |z: f32| {
            round_barrel((f32::from(chamber) + 1.0 - turn) * 360.0 / f32::from(CHAMBERS), 0.145, z) - Vec3::Y * 0.05
        };
        shapes.extend([rod(at(0.08), at(-0.2), 0.07, brass), rod(at(0.095), at(0.07), 0.03, ember)]);
    }
    shapes
}

/// A bladder of foam that is squeezed by each shot, behind a pump and a bell.
fn foamer(
    &Handling { time, cycle, .. }: &Handling,
    &Palette { steel, shell, brass, foam, health, .. }: &Palette,
) -> Vec<Shape> {
    let squeeze = (1.0 - cycle).powi(2);
    let swell = 1.0 + 0.04 * (time * 3.0).sin() - 0.3 * squeeze;
    let mut shapes = vec![
        oval(vec3(0.0, -0.02, -0.05), vec3(0.11, 0.11, 0.48), shell),
        oval(vec3(0.0, 0.15, 0.05), vec3(0.15 * swell, 0.14 * swell, 0.24), foam),
        barrel(0.15, -0.13, -0.2, 0.085, brass),
        rod(vec3(0.0, 0.15, -0.2), vec3(0.0, 0.02, -0.5), 0.028, steel),
        barrel(-0.02, -0.4, -0.7, 0.04, steel),
        spike(vec3(0.0, -0.02, -0.84), vec3(0.0, -0.02, -0.55), 0.11 + 0.05 * squeeze, brass),
        ball(vec3(-0.115, 0.03, -0.12), 0.03, health),
    ];
    shapes.extend([0.0, 1.0, 2.0].map(|rib| {
        let z = -0.3 - rib * 0.06 * (1.0 - 0.6 * squeeze);
        barrel(-0.02, z, z - 0.025, 0.115 - 0.012 * rib, steel)
    }));
    shapes
}

pub fn figure(weapon: Weapon, handling: &Handling, palette: &Palette) -> Vec<Shape> {
    let mut shapes = match weapon {
        Weapon::Blaster => blaster(handling, palette),
        Weapon::Launcher => launcher(handling, palette),
        Weapon::Foamer => foamer(handling, palette),
    };
    shapes.push(rod(vec3(0.0, -0.05, 0.08), vec3(0.0, -0.42, 0.2), 0.06, palette.pupil));
    shapes
}
