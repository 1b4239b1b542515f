//! The game's colours, and the shapes of its weapons and pickups, each in its own space facing -Z.

use glam::Vec3;

use super::Weapon;
use crate::bestiary::parts::{ball, block, rod};
use crate::bestiary::{BREEDS, Breed};
use crate::level::PickupKind;
use crate::level::logic::Logic;
use crate::scene::{Material, Pattern, Scene, srgb};
use crate::sdf::{MaterialId, Primitive, Shape};

pub const BOLT_COLOR: u32 = 0x52dcff;
pub const PLASMA_COLOR: u32 = 0xff4fa8;

#[derive(Clone)]
pub struct Palette {
    skins: [MaterialId; BREEDS.len()],
    pub keys: Vec<MaterialId>,
    pub foam: MaterialId,
    pub flash: MaterialId,
    pub pupil: MaterialId,
    pub plasma: MaterialId,
    pub bolt: MaterialId,
    pub ember: MaterialId,
    pub steel: MaterialId,
    pub shell: MaterialId,
    pub brass: MaterialId,
    pub health: MaterialId,
}

impl Palette {
    pub fn new(scene: &mut Scene, logic: &Logic) -> Self {
        // A faint glow keeps things readable in the shade. Where light bounces and exposure adapts, far less does.
        let fill: f32 = if scene.sky.indirect { 0.15 } else { 1.0 };
        let foam =
            Material { pattern: Pattern::Noise, pattern_size: 0.15, gloss: 0.3, ..Material::plain(srgb(0xf0e6b8)) };
        let foam = scene.add_material(foam);
        let keys = logic
            .keys
            .iter()
            .map(|key| scene.add_material(Material { glow: 2.0, ..Material::plain(key.color) }))
            .collect();
        let mut add =
            |hex, gloss, metal, glow| scene.add_material(Material { gloss, metal, glow, ..Material::plain(srgb(hex)) });
        Self {
            skins: BREEDS.each_ref().map(|breed| add(breed.color, 0.7, 0.0, 0.22 * fill.sqrt())),
            keys,
            foam,
            flash: add(0xffffff, 0.0, 0.0, 2.5),
            pupil: add(0x16101c, 1.0, 0.0, 0.0),
            plasma: add(PLASMA_COLOR, 0.0, 0.0, 6.0),
            bolt: add(BOLT_COLOR, 0.0, 0.0, 5.0),
            ember: add(0xff5a18, 0.0, 0.0, 3.0),
            steel: add(0x4a525e, 0.6, 0.7, 0.2 * fill),
            shell: add(0xe4e0d6, 0.6, 0.0, 0.1 * fill),
            brass: add(0xd09a3c, 0.7, 0.8, 0.15 * fill),
            health: add(0x4dff7c, 0.3, 0.0, 1.6),
        }
    }

    pub fn skin(&self, breed: &Breed) -> MaterialId {
        self.skins[BREEDS.iter().position(|known| known == breed).unwrap_or(0)]
    }
}

/// A weapon with its grip at the origin, in units of its own length.
pub fn weapon(weapon: Weapon, palette: &Palette) -> Vec<Shape> {
    let Palette { steel, shell, brass, bolt, ember, pupil, foam, .. } = *palette;
    let barrel = |y: f32, from: f32, to: f32, radius: f32, material| {
        rod(Vec3::new(0.0, y, from), Vec3::new(0.0, y, to), radius, material)
    };
    let grip = rod(Vec3::new(0.0, -0.05, 0.08), Vec3::new(0.0, -0.42, 0.2), 0.06, pupil);
    match weapon {
        Weapon::Blaster => vec![
            grip,
            block(Vec3::new(0.0, 0.0, -0.06), Vec3::new(0.17, 0.2, 0.62), steel),
            block(Vec3::new(0.0, 0.07, -0.2), Vec3::new(0.2, 0.1, 0.5), shell),
            block(Vec3::new(0.0, -0.035, -0.1), Vec3::new(0.18, 0.035, 0.34), bolt),
            block(Vec3::new(0.0, 0.14, -0.02), Vec3::new(0.05, 0.05, 0.1), brass),
            block(Vec3::new(0.0, 0.075, -0.64), Vec3::new(0.09, 0.035, 0.42), steel),
            block(Vec3::new(0.0, -0.06, -0.6), Vec3::new(0.09, 0.035, 0.5), steel),
            barrel(0.005, -0.35, -0.74, 0.032, bolt),
        ],
        Weapon::Foamer => vec![
            grip,
            barrel(0.0, 0.25, -0.45, 0.1, shell),
            ball(Vec3::new(0.0, 0.17, 0.0), 0.17, foam),
            barrel(0.0, -0.45, -0.72, 0.045, steel),
            barrel(0.0, -0.68, -0.78, 0.085, brass),
        ],
        Weapon::Launcher => vec![
            grip,
            barrel(0.0, 0.3, -0.7, 0.115, steel),
            block(Vec3::new(0.0, -0.02, 0.26), Vec3::new(0.26, 0.3, 0.3), steel),
            barrel(-0.06, 0.08, -0.22, 0.2, brass),
            barrel(-0.06, -0.05, -0.09, 0.207, ember),
            barrel(0.0, -0.6, -0.76, 0.145, brass),
            block(Vec3::new(0.0, 0.17, -0.68), Vec3::new(0.02, 0.07, 0.05), ember),
        ],
    }
}

pub fn pickup(kind: PickupKind, palette: &Palette) -> Vec<Shape> {
    match kind {
        PickupKind::Health => [Vec3::new(0.5, 0.17, 0.16), Vec3::new(0.17, 0.5, 0.17)]
            .map(|size| block(Vec3::ZERO, size, palette.health))
            .into(),
        PickupKind::Key(key) => {
            let (color, mut bow) = (palette.keys[key], ball(Vec3::Y * 0.2, 1.0, palette.keys[key]));
            (bow.form, bow.placement.rotation) =
                (crate::sdf::Form::Primitive(Primitive::Torus { major: 0.13, minor: 0.04 }), Vec3::X * 90.0);
            vec![
                bow,
                rod(Vec3::Y * 0.08, Vec3::Y * -0.35, 0.04, color),
                block(Vec3::new(0.08, -0.26, 0.0), Vec3::new(0.16, 0.13, 0.05), color),
            ]
        }
        PickupKind::Grenades => {
            let shell = |x: f32| {
                [
                    rod(Vec3::new(x, -0.2, 0.0), Vec3::new(x, 0.08, 0.0), 0.11, palette.brass),
                    ball(Vec3::new(x, 0.1, 0.0), 0.105, palette.ember),
                ]
            };
            [-0.13, 0.13].into_iter().flat_map(shell).collect()
        }
    }
}
