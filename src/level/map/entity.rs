//! A `.map` file's entities and brushes, in the world's axes and metres.

use glam::{DVec2, DVec3, Vec3};
use quake_map::{Surface, TextParseError};
use rayon::prelude::*;

use crate::files::{FileError, Source};
use crate::geometry::{Aabb, HalfSpace, Polyhedron};

const MAX_ENTITIES: usize = 32_768;
const MAX_BRUSHES: usize = 100_000;
const MAX_FACES: usize = 2048;
/// In the map's units.
const FARTHEST: f64 = 262_144.0;

/// Quake 2's flags: of what a brush holds, and of a face.
const HOLDS_LAVA: i32 = 8;
const HOLDS_SLIME: i32 = 16;
const HOLDS_WATER: i32 = 32;
const HOLDS_CLIP: i32 = 0x1_0000;
const IS_SKY: i32 = 4;
const IS_UNDRAWN: i32 = 0x80 | 0x100 | 0x200;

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
    /// For the compiler or the game alone.
    Nothing,
}

impl Contents {
    fn of(texture: &str, surface: &Surface) -> Self {
        let (name, flags) = (texture.rsplit('/').next().unwrap_or(texture), &surface.q2ext);
        let is_liquid = name.starts_with(['*', '!']) || name.starts_with("star_");
        let is_clip = name.strip_prefix("clip").is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
        match name {
            "trigger" | "aaatrigger" | "hint" | "hintskip" | "origin" | "areaportal" | "monsterclip" => Self::Nothing,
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
}

impl Brush {
    fn new(surfaces: &[Surface], scale: Scale) -> Option<Self> {
        // The three points of a face run clockwise.
        let plane =
            |surface: &Surface| HalfSpace::behind([0, 2, 1].map(|at| scale.point(surface.half_space[at].into())));
        let (surfaces, planes): (Vec<&Surface>, Vec<HalfSpace>) =
            surfaces.iter().filter_map(|surface| Some((surface, plane(surface)?))).unzip();
        let shape = Polyhedron::new(&planes).filter(|shape| {
            shape.bounds.min.abs().max(shape.bounds.max.abs()).max_element() < scale.length(FARTHEST)
        })?;
        let faces: Vec<Face> =
            shape.facets.iter().map(|facet| Face::new(surfaces[facet.number], facet.plane.normal, scale)).collect();
        let has = |contents: Contents| faces.iter().any(|face| face.contents == contents);
        let ranks = [
            Contents::Lava,
            Contents::Slime,
            Contents::Water,
            Contents::Solid,
            Contents::Sky,
            Contents::Clip,
            Contents::Nothing,
        ];
        // Sky on one face of a wall opens the whole brush to the sun.
        let contents = if has(Contents::Sky) {
            Contents::Sky
        } else {
            ranks.into_iter().find(|&contents| has(contents)).unwrap_or(Contents::Skip)
        };
        Some(Self { shape, faces, contents })
    }
}

pub struct Entity {
    properties: Vec<(String, String)>,
    pub brushes: Vec<Brush>,
    /// The brushes that enclosed nothing.
    pub broken: usize,
    pub scale: Scale,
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

    /// The way that it moves or pushes.
    pub fn heading(&self) -> Vec3 {
        match self.angle() {
            -1.0 => Vec3::Y,
            -2.0 => Vec3::NEG_Y,
            _ => crate::geometry::rotation(Vec3::Y * self.yaw()) * Vec3::NEG_Z,
        }
    }

    pub fn bounds(&self) -> Aabb {
        self.brushes.iter().fold(Aabb::EMPTY, |all, brush| all.union(brush.shape.bounds))
    }
}

/// The crate knows no escapes, so a path may end in a backslash, but a quote within a value has to be changed.
fn without_inner_quotes(line: &str) -> std::borrow::Cow<'_, str> {
    let parts = line.trim().strip_suffix('"').and_then(|line| line.split_once("\" \""));
    parts
        .filter(|(_, value)| value.contains("\\\""))
        .map_or(line.into(), |(key, value)| format!("{key}\" \"{}\"", value.replace("\\\"", "'")).into())
}

pub fn read(text: &str, scale: Scale, source: &Source) -> Result<Vec<Entity>, FileError> {
    if let Some(line) =
        text.lines().position(|line| ["patchDef", "brushDef"].iter().any(|word| line.trim_start().starts_with(word)))
    {
        let cause =
            "Quake 3's patches and brush primitives are not read; save the map as Valve 220, Standard or Quake 2";
        return Err(source.error(cause).at_line(line + 1));
    }
    let tidy = Vec::from_iter(text.lines().map(without_inner_quotes)).join("\n");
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
    let entity = |entity: &quake_map::Entity| {
        let brushes: Vec<Brush> = entity.brushes.par_iter().filter_map(|brush| Brush::new(brush, scale)).collect();
        let properties = entity
            .edict
            .iter()
            .map(|(key, value)| (key.to_string_lossy().into(), value.to_string_lossy().into()))
            .collect();
        Entity { properties, broken: entity.brushes.len() - brushes.len(), brushes, scale }
    };
    Ok(map.entities.iter().map(entity).collect())
}
