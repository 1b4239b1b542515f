//! Reads the sun, the sky, lamps and materials.

use std::path::PathBuf;

use glam::{Affine2, Vec2, Vec3};

use super::diagnostic::{Problem, suggestion};
use super::plan::MAX_LAMPS;
use super::table::{ANGLE, COORDINATE, INTENSITY, LENGTH, SHARE, Table, Value};
use crate::files::{Source, excerpt};
use crate::scene::{Lamp, Material, Pattern, Sky, Spot, Substance, Sun, srgb};
use crate::sdf::MaterialId;
use crate::texture::{Channel, Library, MAX_FILE_BYTES, TextureMap, Wrap};

pub const MAX_MATERIALS: usize = 2000;

pub const MATERIAL_KEYS: [&str; 16] = [
    "color",
    "accent",
    "pattern",
    "pattern_size",
    "texture",
    "texture_size",
    "gloss",
    "metal",
    "glow",
    "opacity",
    "clarity",
    "ripple",
    "indestructible",
    "breaks",
    "burn",
    "liquid",
];

const PATTERNS: [(&str, Pattern); 8] = [
    ("plain", Pattern::Plain),
    ("checker", Pattern::Checker),
    ("tiles", Pattern::Tiles),
    ("bricks", Pattern::Bricks),
    ("planks", Pattern::Planks),
    ("stripes", Pattern::Stripes),
    ("noise", Pattern::Noise),
    ("panels", Pattern::Panels),
];

const SUBSTANCES: [(&str, Substance); 3] =
    [("stone", Substance::Stone), ("wood", Substance::Wood), ("metal", Substance::Metal)];

fn direction(value: Value) -> Result<Vec3, Problem> {
    value.vector(COORDINATE)?.try_normalize().ok_or_else(|| value.problem("`direction` cannot be zero"))
}

/// What the text leaves out is as in `sun`.
pub fn sun(root: &Table, sun: Sun) -> Result<Sun, Problem> {
    let Some(table) = root.section("sun", &["direction", "softness", "color", "intensity", "spin"])? else {
        return Ok(sun);
    };

    Ok(Sun {
        direction: table.get("direction").map_or(Ok(sun.direction), direction)?,
        spin: table.vector("spin", ANGLE)?,
        softness: table.number("softness", 0.0..=30.0, sun.softness)?,
        color: table.color("color", sun.color)?,
        intensity: table.number("intensity", INTENSITY, sun.intensity)?,
    })
}

pub fn sky(root: &Table, sky: Sky) -> Result<Sky, Problem> {
    let keys = ["zenith", "horizon", "light", "bounce", "intensity", "clouds", "visibility", "indirect", "least"];
    let Some(table) = root.section("sky", &keys)? else { return Ok(sky) };
    Ok(Sky {
        zenith: table.color("zenith", sky.zenith)?,
        horizon: table.color("horizon", sky.horizon)?,
        light: table.color("light", sky.light)?,
        bounce: table.color("bounce", sky.bounce)?,
        intensity: table.number("intensity", INTENSITY, sky.intensity)?,
        clouds: table.number("clouds", SHARE, sky.clouds)?,
        visibility: table.number("visibility", 1.0..=1e9, sky.visibility)?,
        indirect: table.get("indirect").map_or(Ok(sky.indirect), |value| value.flag())?,
        least: table.number("least", INTENSITY, sky.least)?,
    })
}

fn spot(table: &Table) -> Result<Option<Spot>, Problem> {
    let Some(axis) = table.get("direction") else {
        let stray = table.get("angle").or(table.get("edge"));
        return stray.map_or(Ok(None), |value| Err(value.problem("a spot light needs a `direction`")));
    };
    Ok(Some(Spot::new(direction(axis)?, table.number("angle", 1.0..=180.0, 35.0)?, table.number("edge", SHARE, 0.3)?)))
}

pub fn lamps(root: &Table) -> Result<Vec<Lamp>, Problem> {
    let lamp = |table: &Table| {
        table.allow(&[
            "position",
            "color",
            "intensity",
            "range",
            "shadows",
            "radius",
            "direction",
            "angle",
            "edge",
            "flicker",
        ])?;
        Ok(Lamp {
            position: table.require("position")?.vector(COORDINATE)?,
            color: table.color("color", srgb(0xffffff))? * table.number("intensity", INTENSITY, 4.0)?,
            range: table.number("range", 0.01..=1e4, 10.0)?,
            bulb: table.flag("shadows")?.then_some(table.number("radius", 0.01..=10.0, 0.3)?),
            spot: spot(table)?,
            flicker: table.number("flicker", SHARE, 0.0)?,
            ..Lamp::default()
        })
    };
    root.tables("light", MAX_LAMPS)?.iter().map(lamp).collect()
}

#[derive(Clone, Debug)]
pub struct NamedMaterial {
    pub name: String,
    pub material: Material,
}

pub struct Materials<'a> {
    /// Those of the level's base, which have no names, and then its own.
    pub list: Vec<Material>,
    names: Vec<&'a str>,
    /// Where each texture is, or would be.
    pub images: Vec<PathBuf>,
    /// The textures that could not be used.
    pub doubts: Vec<Problem>,
}

fn material(table: &Table, texture: Option<TextureMap>) -> Result<Material, Problem> {
    let unpainted = if texture.is_some() { Vec3::ONE } else { Material::neutral().color };
    let plain = Material::plain(table.color("color", unpainted * unpainted)?);
    let looks = Material {
        accent: table.color("accent", plain.accent * plain.accent)?.map(f32::sqrt),
        pattern: table.choice("pattern", &PATTERNS)?,
        pattern_size: table.number("pattern_size", LENGTH, plain.pattern_size)?,
        texture,
        gloss: table.number("gloss", SHARE, plain.gloss)?,
        metal: table.number("metal", SHARE, plain.metal)?,
        glow: table.number("glow", INTENSITY, plain.glow)?,
        opacity: table.number("opacity", SHARE, plain.opacity)?,
        clarity: table.number("clarity", LENGTH, plain.clarity)?,
        ripple: table.number("ripple", SHARE, plain.ripple)?,
        indestructible: table.flag("indestructible")?,
        is_liquid: table.flag("liquid")?,
        burn: table.number("burn", INTENSITY, plain.burn)?,
        ..plain
    };
    let substance = table.get("breaks").map_or(Ok(looks.likely_substance()), |value| value.choice(&SUBSTANCES))?;
    Ok(Material { substance, ..looks })
}

impl<'a> Materials<'a> {
    fn texture(&mut self, table: &Table, level: &Source, images: &mut Library) -> Result<Option<TextureMap>, Problem> {
        let metres = table.number("texture_size", LENGTH, 1.0)?;
        let Some(value) = table.get("texture") else {
            return table
                .get("texture_size")
                .map_or(Ok(None), |size| Err(size.problem("`texture_size` needs a `texture`")));
        };
        let name = value.path()?;
        let source = level.find(&name);
        self.images.push(source.clone().unwrap_or(level.sibling(&name)).path);
        let decoded = source.ok_or("was not found".to_owned()).and_then(|source| {
            let file = source.read(MAX_FILE_BYTES).map_err(|error| format!("was skipped: {}", error.cause))?;
            images.decode_all(&[(&file, Channel::Color)]).remove(0)
        });
        let decoded = decoded.map_err(|cause| self.doubts.push(value.problem(format!("the texture {cause}"))));
        Ok(decoded.ok().map(|texture| {
            // The image spans `texture_size` across, and keeps its proportions.
            let height = metres * texture.size.y as f32 / texture.size.x as f32;
            TextureMap {
                transform: Affine2::from_scale(Vec2::new(metres, height).recip()),
                texture,
                wrap: Wrap::Repeat,
            }
        }))
    }

    pub fn read(root: &Table<'a>, base: Vec<Material>, level: &Source, images: &mut Library) -> Result<Self, Problem> {
        let mut materials = Self { list: base, names: Vec::new(), images: Vec::new(), doubts: Vec::new() };
        let table = root.get("materials").map(|value| value.table()).transpose()?;
        let mut values = Vec::from_iter(table.iter().flat_map(Table::values));
        // In the text's order, so that one more at its end leaves the others their numbers.
        values.sort_by_key(|value| value.span().start);
        for value in values {
            if materials.names.len() == MAX_MATERIALS {
                return Err(value.problem(format!("there are more than {MAX_MATERIALS} materials, which is the limit")));
            }
            let table = value.table()?;
            table.allow(&MATERIAL_KEYS)?;
            let texture = materials.texture(&table, level, images)?;
            materials.list.push(material(&table, texture)?);
            materials.names.push(value.key);
        }
        Ok(materials)
    }

    pub fn named(&self, value: Value) -> Result<MaterialId, Problem> {
        let name = value.text()?;
        let index = self.names.iter().position(|known| *known == name).ok_or_else(|| {
            let advice = match self.names[..] {
                [] => format!("define it in a `[materials.{}]` table", excerpt(name)),
                _ => suggestion(name, self.names.iter().copied(), "the level's materials"),
            };
            value.problem(format!("unknown material `{}`", excerpt(name))).with_help(advice)
        })?;
        Ok(MaterialId((self.list.len() - self.names.len() + index) as u16 + 1))
    }

    pub fn with_names(&self) -> Vec<NamedMaterial> {
        let own = self.names.iter().zip(&self.list[self.list.len() - self.names.len()..]);
        own.map(|(&name, material)| NamedMaterial { name: name.into(), material: material.clone() }).collect()
    }
}
