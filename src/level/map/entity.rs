//! A `.map` file's entities and brushes, in the world's axes and metres.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec3};
use quake_map::{Surface, TextParseError};
use rayon::prelude::*;

use super::dialect::Dialect;
use super::patches::{self, Patch};
use crate::files::{FileError, Source};
use crate::geometry::{Aabb, HalfSpace, Polyhedron};

const MAX_ENTITIES: usize = 32_768;
pub const MAX_BRUSHES: usize = 100_000;
const MAX_FACES: usize = 2048;
/// In the map's units.
const FARTHEST: f64 = 262_144.0;

/// Quake 2's flags: of what a brush holds, and of a face.
const HOLDS_LAVA: i32 = 8;
const HOLDS_SLIME: i32 = 16;
const HOLDS_WATER: i32 = 32;
const HOLDS_MIST: i32 = 64;
const HOLDS_CLIP: i32 = 0x1_0000;
const HOLDS_MONSTER_CLIP: i32 = 0x2_0000;
const HOLDS_ORIGIN: i32 = 0x100_0000;
const IS_THIRD_OPAQUE: i32 = 16;
const IS_TWO_THIRDS_OPAQUE: i32 = 32;
const IS_SKY: i32 = 4;
const IS_UNDRAWN: i32 = 0x80 | 0x100 | 0x200;
/// Without a `_phong_angle`, edges that bend by less than this many degrees are smoothed.
const PHONG_ANGLE: f64 = 89.0;

/// Metres for each of the map's units.
#[derive(Clone, Copy)]
pub struct Scale(pub f64);

impl Scale {
    pub fn point(self, DVec3 { x, y, z }: DVec3) -> DVec3 {
        DVec3::new(x, z, -y) * self.0
    }

    pub fn length(self, units: f64) -> f32 {
        (units * self.0) as f32
    }
}

/// What a texture's name makes of a face or a brush.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Contents {
    /// Solid, but not drawn.
    Skip,
    Solid,
    Water,
    Slime,
    Lava,
    Sky,
    Clip,
    /// Its middle is what its entity turns about.
    Origin,
    /// For the compiler or the game alone.
    Nothing,
}

impl Contents {
    fn of(texture: &str, surface: &Surface) -> Self {
        let (name, flags) = (texture.rsplit('/').next().unwrap_or(texture), &surface.q2ext);
        let is_liquid = name.starts_with(['*', '!']) || name.starts_with("star_");
        let is_clip = name.strip_prefix("clip").is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
        match name {
            _ if name == "origin" || flags.content_flags & HOLDS_ORIGIN != 0 => Self::Origin,
            "trigger" | "aaatrigger" | "hint" | "hintskip" | "areaportal" | "monsterclip" => Self::Nothing,
            _ if flags.content_flags & (HOLDS_CLIP | HOLDS_MONSTER_CLIP) == HOLDS_MONSTER_CLIP => Self::Nothing,
            _ if is_clip || name == "playerclip" || flags.content_flags & HOLDS_CLIP != 0 => Self::Clip,
            _ if name.starts_with("sky") && !name.starts_with("skyl") || flags.surface_flags & IS_SKY != 0 => Self::Sky,
            _ if is_liquid && name.contains("lava") || flags.content_flags & HOLDS_LAVA != 0 => Self::Lava,
            _ if is_liquid && name.contains("slime") || flags.content_flags & HOLDS_SLIME != 0 => Self::Slime,
            _ if is_liquid || flags.content_flags & HOLDS_WATER != 0 => Self::Water,
            "skip" | "null" | "nodraw" | "caulk" | "bevel" => Self::Skip,
            _ if flags.surface_flags & IS_UNDRAWN != 0 => Self::Skip,
            _ => Self::Solid,
        }
    }
}

pub struct Face {
    /// In lower case.
    pub texture: String,
    pub contents: Contents,
    /// The texel at a point is `axes . point + offset`.
    axes: [DVec3; 2],
    offset: DVec2,
}

impl Face {
    fn new(surface: &Surface, normal: DVec3, scale: Scale) -> Self {
        let (alignment, texture) =
            (&surface.alignment, surface.texture.to_string_lossy().to_lowercase().replace('\\', "/"));
        let axes = alignment.axes.map(|axes| axes.map(DVec3::from)).unwrap_or_else(|| {
            // The standard format projects along the nearest axis, and turns the image within that plane.
            let lean = DVec3::new(normal.x, normal.z, normal.y).abs();
            let [right, up] = match () {
                () if lean.z >= lean.x.max(lean.y) - 1e-9 => [DVec3::X, DVec3::Y],
                () if lean.x >= lean.y - 1e-9 => [DVec3::Y, DVec3::Z],
                () => [DVec3::X, DVec3::Z],
            };
            let (sin, cos) = libm::sincos(alignment.rotation.to_radians());
            [right * cos + up * sin, right * sin - up * cos]
        });
        let usable = |number: f64, otherwise: f64| if (1e-6..1e7).contains(&number.abs()) { number } else { otherwise };
        let axis = |at: usize| {
            scale.point(axes[at].map(|part| usable(part, 0.0))) / (scale.0 * scale.0 * usable(alignment.scale[at], 1.0))
        };
        Self {
            contents: Contents::of(&texture, surface),
            texture,
            axes: [axis(0), axis(1)],
            offset: alignment.offset.map(|part| usable(part, 0.0)).into(),
        }
    }

    pub fn texel(&self, point: DVec3) -> DVec2 {
        DVec2::from(self.axes.map(|axis| axis.dot(point))) + self.offset
    }
}

pub struct Brush {
    pub shape: Polyhedron,
    /// One for each of its facets.
    pub faces: Vec<Face>,
    pub contents: Contents,
    /// `None` if it cannot be seen through.
    pub opacity: Option<f32>,
    /// It is drawn, but not solid.
    pub is_mist: bool,
    pub smoothing: Option<Smoothing>,
}

/// Faces of one entity are shaded as one curve where they meet at a gentler angle than this cosine's.
#[derive(Clone, Copy, PartialEq)]
pub struct Smoothing {
    pub entity: usize,
    pub cosine: f64,
}

impl Brush {
    /// `placement` moves it, in metres.
    fn new(surfaces: &[Surface], scale: Scale, placement: &DAffine3) -> Option<Self> {
        let (order, back) =
            (if placement.matrix3.determinant() < 0.0 { [0, 1, 2] } else { [0, 2, 1] }, placement.inverse());
        // The three points of a face run clockwise.
        let plane = |surface: &Surface| {
            HalfSpace::behind(order.map(|at| placement.transform_point3(scale.point(surface.half_space[at].into()))))
        };
        let (surfaces, planes): (Vec<&Surface>, Vec<HalfSpace>) =
            surfaces.iter().filter_map(|surface| Some((surface, plane(surface)?))).unzip();
        let shape = Polyhedron::new(&planes).filter(|shape| {
            shape.bounds.min.abs().max(shape.bounds.max.abs()).max_element() < scale.length(FARTHEST)
        })?;
        let face = |number: usize, normal: DVec3| {
            let own = Face::new(surfaces[number], placement.matrix3.transpose() * normal, scale);
            Face {
                offset: own.texel(back.translation),
                axes: own.axes.map(|axis| back.matrix3.transpose() * axis),
                ..own
            }
        };
        let faces: Vec<Face> = shape.facets.iter().map(|facet| face(facet.number, facet.plane.normal)).collect();
        let has_flag = |flag: i32| surfaces.iter().any(|surface| surface.q2ext.surface_flags & flag != 0);
        let shares = [(IS_THIRD_OPAQUE, 1.0 / 3.0), (IS_TWO_THIRDS_OPAQUE, 2.0 / 3.0)];
        let opacity = shares.into_iter().find(|share| has_flag(share.0)).map(|share| share.1);
        let is_mist = surfaces.iter().any(|surface| surface.q2ext.content_flags & HOLDS_MIST != 0);
        let has = |contents: Contents| faces.iter().any(|face| face.contents == contents);
        let ranks = [
            Contents::Lava,
            Contents::Slime,
            Contents::Water,
            Contents::Solid,
            Contents::Sky,
            Contents::Clip,
            Contents::Origin,
            Contents::Nothing,
        ];
        // Sky on one face of a wall opens the whole brush to the sun.
        let contents = if has(Contents::Sky) {
            Contents::Sky
        } else {
            ranks.into_iter().find(|&contents| has(contents)).unwrap_or(Contents::Skip)
        };
        Some(Self { shape, faces, contents, opacity, is_mist, smoothing: None })
    }
}

pub struct Entity {
    properties: Vec<(String, String)>,
    pub brushes: Vec<Brush>,
    /// The brushes that enclosed nothing.
    pub broken: usize,
    pub patches: Vec<Patch>,
    pub scale: Scale,
    pub dialect: Dialect,
}

impl Entity {
    pub fn text(&self, key: &str) -> Option<&str> {
        self.properties
            .iter()
            .rev()
            .find(|(name, _)| name.eq_ignore_ascii_case(key))
            .map(|(_, value)| value.trim())
            .filter(|value| !value.is_empty())
    }

    pub fn set(&mut self, key: &str, value: &str) {
        self.properties.push((key.into(), value.into()));
    }

    pub fn class(&self) -> &str {
        self.text("classname").unwrap_or("(no classname)")
    }

    pub fn numbers(&self, key: &str) -> Vec<f64> {
        let words = self.text(key).unwrap_or_default().split_whitespace();
        words.map_while(|word| word.parse().ok().filter(|number: &f64| number.abs() <= FARTHEST * 16.0)).collect()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.numbers(key).first().copied()
    }

    pub fn vector(&self, key: &str) -> Option<DVec3> {
        self.numbers(key).first_chunk().copied().map(DVec3::from)
    }

    pub fn has_flag(&self, bit: u32) -> bool {
        self.number("spawnflags").is_some_and(|flags| flags as u32 & bit != 0)
    }

    pub fn origin(&self) -> Vec3 {
        self.scale.point(self.vector("origin").unwrap_or_default().clamp_length_max(FARTHEST)).as_vec3()
    }

    fn angle(&self) -> f64 {
        self.number("angle").or(self.vector("angles").map(|angles| angles.y)).unwrap_or(0.0)
    }

    /// The map's angles count from its X axis.
    pub fn yaw(&self) -> f32 {
        self.angle() as f32 - 90.0
    }

    /// In degrees upwards. A map's own is downwards, but for lights.
    pub fn pitch(&self) -> f32 {
        self.vector("angles").map_or(0.0, |angles| 0.0 - angles.x as f32)
    }

    /// The way that it moves or pushes.
    pub fn heading(&self) -> Vec3 {
        match self.angle() {
            -1.0 => Vec3::Y,
            -2.0 => Vec3::NEG_Y,
            _ => crate::geometry::rotation(Vec3::new(self.pitch(), self.yaw(), 0.0)) * Vec3::NEG_Z,
        }
    }

    pub fn bounds(&self) -> Aabb {
        let brushes = self.brushes.iter().filter(|brush| brush.contents != Contents::Origin);
        brushes.fold(Aabb::EMPTY, |all, brush| all.union(brush.shape.bounds))
    }

    /// What it turns about: its origin brush, its `origin`, or else its middle.
    pub fn pivot(&self) -> Vec3 {
        let brush = self.brushes.iter().find(|brush| brush.contents == Contents::Origin);
        let written = self.vector("origin").map(|_| self.origin());
        brush.map(|brush| brush.shape.bounds.center()).or(written).unwrap_or(self.bounds().center())
    }

    /// Where it puts the brushes of its `_external_map`, in metres.
    pub fn external_placement(&self) -> DAffine3 {
        let angles =
            self.vector("_external_map_angles").unwrap_or(DVec3::Y * self.number("_external_map_angle").unwrap_or(0.0));
        let factors = self.vector("_external_map_scale").or(self.number("_external_map_scale").map(DVec3::splat));
        let DVec3 { x, y, z } = factors.filter(|it| it.abs().min_element() > 1e-3).unwrap_or(DVec3::ONE);
        // Roll about the map's X comes first, then pitch about its Y, then yaw.
        let turn = |axis: DVec3, degrees: f64| crate::geometry::turn_about(axis * degrees.to_radians());
        let turn = turn(DVec3::Y, angles.y) * turn(DVec3::NEG_Z, angles.x) * turn(DVec3::X, angles.z);
        DAffine3::from_mat3_translation(
            DMat3::from_quat(turn) * DMat3::from_diagonal(DVec3::new(x, z, y)),
            self.origin().into(),
        )
    }

    /// Hands its `alpha` and its `_phong` down to its brushes. `number` tells it from other entities.
    pub fn dress_brushes(&mut self, number: usize) {
        // Half-Life's modes 0 and 4 are solid, the second with cut-outs.
        let is_blended = self.number("rendermode").is_some_and(|mode| mode != 0.0 && mode != 4.0);
        let amount = is_blended.then(|| self.number("renderamt").unwrap_or(0.0) / 255.0);
        let opacity = self.number("alpha").filter(|&alpha| alpha > 0.0).or(amount).filter(|&opacity| opacity < 1.0);
        let angle = self.number("_phong_angle").filter(|&angle| angle > 0.0);
        let angle = angle.or(self.number("_phong").filter(|&phong| phong != 0.0).map(|_| PHONG_ANGLE));
        let smoothing = angle.map(|angle| Smoothing { entity: number, cosine: libm::cos(angle.to_radians()) });
        for brush in &mut self.brushes {
            (brush.opacity, brush.smoothing) =
                (opacity.map(|it| it.max(0.0) as f32).or(brush.opacity), smoothing.or(brush.smoothing));
        }
    }
}

/// The crate knows no escapes, so a path may end in a backslash, but a quote within a value has to be changed.
fn without_inner_quotes(line: &str) -> std::borrow::Cow<'_, str> {
    let parts = line.trim().strip_suffix('"').and_then(|line| line.split_once("\" \""));
    parts
        .filter(|(_, value)| value.contains("\\\""))
        .map_or(line.into(), |(key, value)| format!("{key}\" \"{}\"", value.replace("\\\"", "'")).into())
}

/// `placement` moves all its brushes, in metres.
pub fn read(text: &str, scale: Scale, placement: &DAffine3, source: &Source) -> Result<Vec<Entity>, FileError> {
    if let Some(line) = text.lines().position(|line| line.trim_start().starts_with("brushDef")) {
        let cause = "Quake 3's brush primitives are not read; save the map in its legacy format, or as Valve 220";
        return Err(source.error(cause).at_line(line + 1));
    }
    let (mut lines, mut owned) = (Vec::from_iter(text.lines().map(without_inner_quotes)), BTreeMap::<_, Vec<_>>::new());
    let patches =
        patches::extract(&mut lines).map_err(|line| source.error("this patch is broken or cut short").at_line(line))?;
    patches.into_iter().for_each(|patch| owned.entry(patch.entity).or_default().push(patch));
    let (tidy, dialect) = (lines.join("\n"), Dialect::of(text));
    let map = quake_map::parse(&mut tidy.as_bytes()).map_err(|error| match error {
        TextParseError::Lexer(line) | TextParseError::Parser(line) => {
            let cause = format!("this is not a valid map: {}", line.message.chars().take(120).collect::<String>());
            source.error(cause).at_line(line.line_number.map_or(text.lines().count(), |number| number.get() as usize))
        }
        TextParseError::Io(error) => source.error(error),
    })?;
    let mut brushes = map.entities.iter().flat_map(|entity| &entity.brushes);
    if map.entities.len() > MAX_ENTITIES
        || brushes.clone().count() > MAX_BRUSHES
        || brushes.any(|brush| brush.len() > MAX_FACES)
    {
        return Err(source.error(format!(
            "the limits are {MAX_ENTITIES} entities, {MAX_BRUSHES} brushes and {MAX_FACES} faces on a brush"
        )));
    }
    let entity = |(number, entity): (usize, &quake_map::Entity)| {
        let brushes: Vec<Brush> =
            entity.brushes.par_iter().filter_map(|brush| Brush::new(brush, scale, placement)).collect();
        let properties = entity
            .edict
            .iter()
            .map(|(key, value)| (key.to_string_lossy().into(), value.to_string_lossy().into()))
            .collect();
        let patches = owned.remove(&number).unwrap_or_default();
        Entity { properties, broken: entity.brushes.len() - brushes.len(), brushes, patches, scale, dialect }
    };
    Ok(map.entities.iter().enumerate().map(entity).collect())
}
