//! The materials that a brush or an object can be given: the level's own, and some for any level.

use super::draft::{Draft, Field};
use crate::level::outline::{NamedMaterial, Outline};
use crate::scene::{Material, Pattern, srgb};

struct Stock {
    name: &'static str,
    color: u32,
    pattern: Pattern,
    glow: f32,
}

const fn stock(name: &'static str, color: u32, pattern: Pattern) -> Stock {
    Stock { name, color, pattern, glow: 0.0 }
}

const STOCK: [Stock; 10] = [
    stock("clay", 0xc8906c, Pattern::Plain),
    stock("stone", 0x94908a, Pattern::Noise),
    stock("sand", 0xe0c890, Pattern::Plain),
    stock("moss", 0x6c9440, Pattern::Noise),
    stock("brick", 0xc06a48, Pattern::Bricks),
    stock("wood", 0xa87848, Pattern::Planks),
    stock("chalk", 0xf0ece4, Pattern::Plain),
    stock("crimson", 0xc82c3c, Pattern::Plain),
    stock("cobalt", 0x3464c8, Pattern::Plain),
    Stock { glow: 3.0, ..stock("ember", 0xff8030, Pattern::Plain) },
];

/// What the brush starts with.
pub const FIRST: &str = STOCK[0].name;

impl Stock {
    /// The same as its fields give when they are read.
    fn material(&self) -> Material {
        let looks = Material { pattern: self.pattern, glow: self.glow, ..Material::plain(srgb(self.color)) };
        Material { substance: looks.likely_substance(), accent: (looks.accent * looks.accent).map(f32::sqrt), ..looks }
    }

    fn fields(&self) -> Vec<Field> {
        let mut fields = vec![Field::text("color", &format!("#{:06x}", self.color))];
        let pattern = format!("{:?}", self.pattern).to_lowercase();
        fields.extend((self.pattern != Pattern::Plain).then(|| Field::text("pattern", &pattern)));
        fields.extend((self.glow > 0.0).then(|| Field::new("glow", self.glow)));
        fields
    }
}

fn unused(outline: &Outline) -> impl Iterator<Item = &'static Stock> {
    STOCK.iter().filter(|stock| outline.materials.iter().all(|own| own.name != stock.name))
}

/// In an order that stays the same as the level takes in stock.
pub fn names(outline: &Outline) -> Vec<&str> {
    let own = outline.materials.iter().map(|own| own.name.as_str());
    STOCK.iter().map(|stock| stock.name).chain(own.filter(|name| STOCK.iter().all(|it| it.name != *name))).collect()
}

pub fn material(name: &str, outline: &Outline) -> Material {
    let own = outline.materials.iter().find(|own| own.name == name).map(|own| own.material.clone());
    own.or_else(|| STOCK.iter().find(|stock| stock.name == name).map(Stock::material)).unwrap_or(Material::neutral())
}

/// Writes a material into the text unless the level has it, and returns it if so.
pub fn take(name: &str, outline: &Outline, draft: &mut Draft) -> Option<NamedMaterial> {
    let stock = unused(outline).find(|stock| stock.name == name)?;
    draft.add_material(name, &stock.fields());
    Some(NamedMaterial { name: name.into(), material: stock.material() })
}
