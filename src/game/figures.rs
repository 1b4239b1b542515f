//! The shapes and colours of enemies, weapons and pickups, each in its own space facing -Z.

use glam::Vec3;

use super::Weapon;
use crate::geometry::Pose;
use crate::level::{EnemyKind, PickupKind};
use crate::scene::{Material, Scene, srgb};
use crate::sdf::{Form, MaterialId, Part, Placement, Primitive, Shape};

/// The height of a stomper's middle above its feet.
pub const STOMPER_CENTER: f32 = 1.15;
/// No part of an enemy is farther than this from its middle.
pub const ENEMY_REACH: f32 = 1.6;

pub const BOLT_COLOR: u32 = 0x52dcff;
pub const PLASMA_COLOR: u32 = 0xff4fa8;

#[derive(Clone, Copy)]
pub struct Palette {
    pub drifter: MaterialId,
    pub stomper: MaterialId,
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
    pub fn new(scene: &mut Scene) -> Self {
        let mut add =
            |hex, gloss, metal, glow| scene.add_material(Material { gloss, metal, glow, ..Material::plain(srgb(hex)) });
        Self {
            drifter: add(0x8a4fe0, 0.8, 0.0, 0.25),
            stomper: add(0xd8413a, 0.7, 0.0, 0.18),
            flash: add(0xffffff, 0.0, 0.0, 2.5),
            pupil: add(0x16101c, 1.0, 0.0, 0.0),
            plasma: add(PLASMA_COLOR, 0.0, 0.0, 6.0),
            bolt: add(BOLT_COLOR, 0.0, 0.0, 5.0),
            ember: add(0xff5a18, 0.0, 0.0, 3.0),
            steel: add(0x4a525e, 0.6, 0.7, 0.2),
            shell: add(0xe4e0d6, 0.6, 0.0, 0.1),
            brass: add(0xd09a3c, 0.7, 0.8, 0.15),
            health: add(0x4dff7c, 0.3, 0.0, 1.6),
        }
    }
}

/// How an enemy holds itself.
pub struct Posture {
    pub time: f32,
    /// Metres moved.
    pub stride: f32,
    /// These run from 0 to 1: still to full speed, at ease to firing, and whole to gone.
    pub pace: f32,
    pub charge: f32,
    pub melt: f32,
}

pub fn ball(center: Vec3, radius: f32, material: MaterialId) -> Shape {
    Shape::primitive(Primitive::Sphere { radius: radius.max(1e-3) }, center, material)
}

/// `primitive` with its axis along the line between two points.
fn along(from: Vec3, to: Vec3, primitive: Primitive, material: MaterialId) -> Shape {
    let aim = Pose::looking_along(from, to - from);
    let placement =
        Placement { rotation: Vec3::new(aim.pitch - 90.0, aim.yaw, 0.0), ..Placement::at(from.midpoint(to)) };
    Shape::new(Form::Primitive(primitive), placement, material)
}

pub fn limb(from: Vec3, to: Vec3, radius: f32, material: MaterialId) -> Shape {
    along(from, to, Primitive::Capsule { radius: radius.max(1e-3), half_length: from.distance(to) * 0.5 }, material)
}

pub fn rod(from: Vec3, to: Vec3, radius: f32, material: MaterialId) -> Shape {
    along(from, to, Primitive::cylinder(radius, from.distance(to)), material)
}

fn block(center: Vec3, size: Vec3, material: MaterialId) -> Shape {
    Shape::primitive(Primitive::cuboid(size), center, material)
}

impl Posture {
    /// Where a point of the body has run to as it melts into a puddle at height `ground`.
    fn slump(&self, point: Vec3, ground: f32) -> Vec3 {
        let fallen = (self.melt * 1.8).min(1.0);
        let drained = (self.melt - 0.35).max(0.0) * 0.75;
        point.lerp((point * 1.7).with_y(ground - 0.15 - drained), fallen * fallen * (3.0 - 2.0 * fallen))
    }

    fn bob(&self, kind: EnemyKind) -> Vec3 {
        Vec3::Y
            * match kind {
                EnemyKind::Drifter => 0.06 * libm::sinf(self.time * 2.5 + self.stride),
                EnemyKind::Stomper => {
                    0.05 * self.pace * libm::cosf(self.stride * 8.0) + 0.02 * libm::sinf(self.time * 2.0)
                }
            }
    }
}

/// The blended body, which is also what shots are tested against.
pub fn enemy_body(kind: EnemyKind, posture: &Posture, skin: MaterialId) -> Shape {
    let Posture { time, stride, pace, charge, melt } = *posture;
    let ground = if kind == EnemyKind::Drifter { -0.5 } else { -STOMPER_CENTER };
    let at = |x: f32, y: f32, z: f32| posture.slump(Vec3::new(x, y, z) + posture.bob(kind), ground);
    let thin = 1.0 - melt.powi(4);
    let mut shapes = Vec::with_capacity(8);
    match kind {
        EnemyKind::Drifter => {
            shapes.push(ball(at(0.0, 0.05, 0.0), (0.43 + 0.05 * charge) * thin, skin));
            for arm in [0.0, 1.0, 2.0, 3.0] {
                let (sin, cos) = libm::sincosf((arm + 0.5) * std::f32::consts::FRAC_PI_2);
                let spread = 0.42 + 0.2 * libm::sinf(time * 4.0 + arm * 1.3 + stride) + 0.25 * charge;
                let tip = at(sin * spread, spread * 0.5 - 1.02, cos * spread + 0.2 * pace);
                shapes.push(limb(at(sin * 0.22, -0.25, cos * 0.22), tip, 0.07 * thin, skin));
            }
        }
        EnemyKind::Stomper => {
            shapes.push(ball(at(0.0, 0.1, 0.0), (0.5 + 0.04 * charge) * thin, skin));
            for side in [-1.0, 1.0] {
                let (swing, lift) = libm::sincosf(stride * 4.0 + side * std::f32::consts::FRAC_PI_2);
                let foot = at(side * 0.32, 0.18 - STOMPER_CENTER + lift.max(0.0) * 0.18 * pace, -swing * 0.36 * pace);
                shapes.push(limb(at(side * 0.24, -0.3, 0.05), foot, 0.16 * thin, skin));
                let fist = at(side * 0.78, charge * 0.7 - 0.45, swing * 0.25 * pace - 0.15 - charge * 0.3);
                shapes.push(limb(at(side * 0.55, 0.25, 0.0), fist, 0.15 * thin, skin));
                shapes.push(limb(at(side * 0.22, 0.5, 0.0), at(side * 0.42, 0.85, -0.1), 0.045 * thin, skin));
            }
        }
    }
    let blend = (0.2 + 0.5 * melt) * thin;
    Shape::new(
        Form::Group(shapes.into_iter().map(|shape| Part::added(shape, blend)).collect()),
        Placement::IDENTITY,
        skin,
    )
}

/// The eye and its pupil. The eye swells and burns just before a shot.
pub fn enemy_eye(kind: EnemyKind, posture: &Posture, palette: &Palette) -> [Shape; 2] {
    let center = posture.bob(kind)
        + if kind == EnemyKind::Drifter { Vec3::new(0.0, 0.07, -0.28) } else { Vec3::new(0.0, 0.17, -0.36) };
    let radius = 0.23 + 0.08 * posture.charge;
    let white = if posture.charge > 0.0 { palette.plasma } else { palette.flash };
    [ball(center, radius, white), ball(center - Vec3::Z * radius * 0.66, radius * 0.5, palette.pupil)]
}

/// A weapon with its grip at the origin, in units of its own length.
pub fn weapon(weapon: Weapon, palette: &Palette) -> Vec<Shape> {
    let Palette { steel, shell, brass, bolt, ember, pupil, .. } = *palette;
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
