//! The game's colours, and the shapes of its pickups.

use glam::Vec3;

use crate::bestiary::parts::{ball, block, rod, turned};
use crate::bestiary::{BREEDS, Breed, Paints};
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
    armour: MaterialId,
    bone: MaterialId,
    pub wound: MaterialId,
    pub eye: MaterialId,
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
        let skins = BREEDS.each_ref().map(|breed| {
            let flesh = Material { gloss: 0.7, glow: 0.22 * fill.sqrt(), ..Material::plain(srgb(breed.color)) };
            let stone = Material {
                pattern: Pattern::Noise,
                pattern_size: 0.5,
                accent: flesh.color * 0.55,
                gloss: 0.0,
                ..flesh.clone()
            };
            scene.add_material(if breed.heart.is_some() { stone } else { flesh })
        });
        let keys = logic
            .keys
            .iter()
            .map(|key| scene.add_material(Material { glow: 2.0, ..Material::plain(key.color) }))
            .collect();
        let mut add =
            |hex, gloss, metal, glow| scene.add_material(Material { gloss, metal, glow, ..Material::plain(srgb(hex)) });
        Self {
            skins,
            keys,
            foam,
            armour: add(0x443c48, 0.6, 0.0, 0.25 * fill),
            bone: add(0xeadcb8, 0.4, 0.0, 0.2 * fill.sqrt()),
            wound: add(0x700c1c, 0.7, 0.0, 0.5),
            eye: add(0xfff4d8, 0.0, 0.0, 0.9),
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

    pub fn paints(&self, breed: &Breed) -> Paints {
        let skin = self.skins[BREEDS.iter().position(|known| known == breed).unwrap_or(0)];
        Paints { skin, armour: self.armour, bone: self.bone }
    }
}

pub fn cross(palette: &Palette) -> Vec<Shape> {
    [Vec3::new(0.5, 0.17, 0.16), Vec3::new(0.17, 0.5, 0.17)].map(|size| block(Vec3::ZERO, size, palette.health)).into()
}

pub fn key(color: MaterialId) -> Vec<Shape> {
    let bow = Shape::primitive(Primitive::Torus { major: 0.13, minor: 0.04 }, Vec3::Y * 0.2, color);
    vec![
        turned(bow, Vec3::X * 90.0),
        rod(Vec3::Y * 0.08, Vec3::Y * -0.35, 0.04, color),
        block(Vec3::new(0.08, -0.26, 0.0), Vec3::new(0.16, 0.13, 0.05), color),
    ]
}

pub fn shells(palette: &Palette) -> Vec<Shape> {
    let shell = |x: f32| {
        [
            rod(Vec3::new(x, -0.2, 0.0), Vec3::new(x, 0.08, 0.0), 0.11, palette.brass),
            ball(Vec3::new(x, 0.1, 0.0), 0.105, palette.ember),
        ]
    };
    [-0.13, 0.13].into_iter().flat_map(shell).collect()
}
