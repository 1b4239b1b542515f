//! Reads the sun, the sky, lamps and materials.

use super::diagnostic::{Problem, suggestion};
use super::table::{ANGLE, COORDINATE, INTENSITY, LENGTH, SHARE, Table, Value};
use crate::files::excerpt;
use crate::scene::{Lamp, Material, Pattern, Sky, Sun, srgb};
use crate::sdf::MaterialId;

const MAX_LAMPS: usize = 256;
const MAX_MATERIALS: usize = 2000;

pub const MATERIAL_KEYS: [&str; 9] =
    ["color", "accent", "pattern", "pattern_size", "gloss", "metal", "glow", "indestructible", "burn"];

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

pub fn sun(root: &Table) -> Result<Sun, Problem> {
    let sun = Sun::default();
    let Some(table) = root.section("sun", &["direction", "softness", "color", "intensity", "spin"])? else {
        return Ok(sun);
    };
    let direction = |value: Value| {
        value.vector(COORDINATE)?.try_normalize().ok_or_else(|| value.problem("`direction` cannot be zero"))
    };
    Ok(Sun {
        direction: table.get("direction").map_or(Ok(sun.direction), direction)?,
        spin: table.vector("spin", ANGLE)?,
        softness: table.number("softness", 0.0..=30.0, sun.softness)?,
        color: table.color("color", sun.color)?,
        intensity: table.number("intensity", INTENSITY, sun.intensity)?,
    })
}

pub fn sky(root: &Table) -> Result<Sky, Problem> {
    let sky = Sky::default();
    let keys = ["zenith", "horizon", "light", "bounce", "intensity", "clouds", "visibility"];
    let Some(table) = root.section("sky", &keys)? else { return Ok(sky) };
    Ok(Sky {
        zenith: table.color("zenith", sky.zenith)?,
        horizon: table.color("horizon", sky.horizon)?,
        light: table.color("light", sky.light)?,
        bounce: table.color("bounce", sky.bounce)?,
        intensity: table.number("intensity", INTENSITY, sky.intensity)?,
        clouds: table.number("clouds", SHARE, sky.clouds)?,
        visibility: table.number("visibility", 1.0..=1e9, sky.visibility)?,
    })
}

pub fn lamps(root: &Table) -> Result<Vec<Lamp>, Problem> {
    let lamp = |table: &Table| {
        table.allow(&["position", "color", "intensity", "range", "shadows", "radius"])?;
        Ok(Lamp {
            position: table.require("position")?.vector(COORDINATE)?,
            color: table.color("color", srgb(0xffffff))? * table.number("intensity", INTENSITY, 4.0)?,
            range: table.number("range", 0.01..=1e4, 10.0)?,
            bulb: table.flag("shadows")?.then_some(table.number("radius", 0.01..=10.0, 0.3)?),
        })
    };
    root.tables("light", MAX_LAMPS)?.iter().map(lamp).collect()
}

pub struct Materials<'a> {
    /// The first is for objects that name none.
    pub list: Vec<Material>,
    names: Vec<&'a str>,
}

fn material(table: &Table) -> Result<Material, Problem> {
    table.allow(&MATERIAL_KEYS)?;
    let neutral = Material::neutral();
    let plain = Material::plain(table.color("color", neutral.color * neutral.color)?);
    Ok(Material {
        accent: table.color("accent", plain.accent * plain.accent)?.map(f32::sqrt),
        pattern: table.choice("pattern", &PATTERNS)?,
        pattern_size: table.number("pattern_size", LENGTH, plain.pattern_size)?,
        gloss: table.number("gloss", SHARE, plain.gloss)?,
        metal: table.number("metal", SHARE, plain.metal)?,
        glow: table.number("glow", INTENSITY, plain.glow)?,
        indestructible: table.flag("indestructible")?,
        burn: table.number("burn", INTENSITY, plain.burn)?,
        ..plain
    })
}

impl<'a> Materials<'a> {
    pub fn read(root: &Table<'a>) -> Result<Self, Problem> {
        let mut materials = Self { list: vec![Material::neutral()], names: Vec::new() };
        let table = root.get("materials").map(|value| value.table()).transpose()?;
        for value in table.iter().flat_map(Table::values) {
            if materials.names.len() == MAX_MATERIALS {
                return Err(value.problem(format!("there are more than {MAX_MATERIALS} materials, which is the limit")));
            }
            materials.list.push(material(&value.table()?)?);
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
        Ok(MaterialId(index as u16 + 1))
    }
}
