//! Reads the material files that an OBJ names. The format leaves much to each exporter, so this reads for what the
//! exporter meant. Nothing here is fatal: what is missing or skipped costs a warning.

use std::collections::{BTreeSet, HashMap};

use glam::{Affine2, Vec2, Vec3};

use super::materials::{Companions, MapRecipe, Recipe, Reference};
use super::normalize::{keyword_of, number, statements, words};
use crate::files::{decode, excerpt};
use crate::texture::{Channel, Wrap, linear_from_srgb};

/// Faces with later materials than this are grey.
const MAX_MATERIALS: usize = u16::MAX as usize;
/// The brightest `Ke`, which is the limit of a level's own lights.
const MAX_EMISSION: f32 = 1000.0;
/// A `Kd` above this beside a texture is a white placeholder, and no colour for the mesh if the texture is missing.
const PLACEHOLDER: f32 = 0.99;

/// One material's statements.
#[derive(Default)]
struct Statements {
    kd: Option<Vec3>,
    ke: Option<Vec3>,
    map_kd: Option<MapRecipe>,
    map_d: Option<MapRecipe>,
    map_ke: Option<MapRecipe>,
    /// The statements and options that would change its look, and are not followed.
    skipped: BTreeSet<String>,
    is_from_blender: bool,
}

/// Three channels, or one for a grey.
fn color(rest: &str) -> Option<Vec3> {
    let values: Vec<f32> = words(rest).map_while(number).map(|value| value as f32).collect();
    values.first_chunk().copied().map(Vec3::from).or(values.first().copied().map(Vec3::splat))
}

impl Statements {
    /// Reads what follows `map_Kd` or its like: options such as `-s 2 2` or `-clamp on`, then a file's name.
    fn map(&mut self, mut rest: &str, library: &str, channel: Channel) -> Option<MapRecipe> {
        let (mut scale, mut offset, mut wrap) = (Vec2::ONE, Vec2::ZERO, Wrap::Repeat);
        while let (option, mut after) = keyword_of(rest)
            && option.starts_with('-')
            && !after.is_empty()
        {
            let option = option.to_ascii_lowercase();
            let takes_word =
                ["-clamp", "-blendu", "-blendv", "-cc", "-imfchan", "-type", "-colorspace"].contains(&&*option);
            let mut values = Vec::new();
            while let (word, later) = keyword_of(after)
                && !later.is_empty()
                && (if takes_word { values.is_empty() } else { number(word).is_some() && values.len() < 3 })
            {
                values.push(word);
                after = later;
            }
            let value = |index: usize, default: f32| {
                values.get(index).and_then(|word| number(word)).map_or(default, |v| v as f32)
            };
            match option.as_str() {
                "-s" => scale = Vec2::new(value(0, 1.0), value(1, 1.0)),
                "-o" => offset = Vec2::new(value(0, 0.0), value(1, 0.0)),
                "-clamp" if values.first().is_some_and(|word| word.eq_ignore_ascii_case("on") || *word == "1") => {
                    wrap = Wrap::Clamp
                }
                "-mm" if value(0, 0.0) == 0.0 && value(1, 1.0) == 1.0 => {}
                // These are at their defaults, or only advise on filtering and bumps.
                "-clamp" | "-blendu" | "-blendv" | "-bm" | "-boost" | "-texres" => {}
                _ => _ = self.skipped.insert(excerpt(&option)),
            }
            rest = after;
        }
        // The file's V runs up the image, and ours down.
        let flip = Affine2::from_scale_angle_translation(Vec2::new(1.0, -1.0), 0.0, Vec2::Y);
        let transform = flip * Affine2::from_scale_angle_translation(scale, 0.0, offset);
        (!rest.is_empty()).then(|| MapRecipe { named_in: library.into(), name: rest.into(), channel, transform, wrap })
    }

    fn read(&mut self, keyword: &str, rest: &str, library: &str) {
        let first = color(rest).map(|values| values.x);
        match keyword.to_ascii_lowercase().as_str() {
            "kd" if first.is_some() => self.kd = color(rest),
            "ke" if first.is_some() => self.ke = color(rest),
            "map_kd" => self.map_kd = self.map(rest, library, Channel::Color),
            "map_d" | "map_opacity" => self.map_d = self.map(rest, library, Channel::Opacity),
            "map_ke" | "map_emissive" => self.map_ke = self.map(rest, library, Channel::Color),
            "d" if first.is_none_or(|opacity| opacity >= 1.0) => {}
            // Exporters disagree on which end of `Tr` is opaque.
            "tr" if first.is_none_or(|share| share <= 0.0 || share >= 1.0) => {}
            // Ambient light here is the sky's, and takes the colour of `Kd`.
            "map_ka" => {}
            "kd" | "ke" | "d" | "tr" | "bump" | "disp" | "decal" | "refl" | "norm" => {
                _ = self.skipped.insert(keyword.into())
            }
            other if other.starts_with("map_") && !rest.is_empty() => _ = self.skipped.insert(excerpt(keyword)),
            _ => {}
        }
    }

    fn recipe(&self) -> Recipe {
        let kd = self.kd.map(|kd| kd.clamp(Vec3::ZERO, Vec3::ONE));
        // Blender writes linear light. Everyone else writes what the colour picker showed.
        let linear = |kd: Vec3| if self.is_from_blender { kd } else { kd.map(linear_from_srgb) };
        let color = kd.filter(|kd| self.map_kd.is_none() || kd.min_element() < PLACEHOLDER && *kd != Vec3::ZERO);
        // In Blender a texture takes the place of the colour, and Maya says the same with a black `Kd`.
        let factor = kd.filter(|kd| !self.is_from_blender && *kd != Vec3::ZERO).unwrap_or(Vec3::ONE);
        let unlit = if self.map_ke.is_some() { Vec3::ONE } else { Vec3::ZERO };
        Recipe {
            color: color.map_or(Recipe::default().color, |kd| linear(kd).map(f32::sqrt)),
            texture: self.map_kd.clone(),
            texture_factor: factor.map(f32::sqrt),
            is_tinted: false,
            cutout: self.map_d.clone(),
            emission: self
                .ke
                .filter(|ke| *ke != Vec3::ZERO)
                .unwrap_or(unlit)
                .clamp(Vec3::ZERO, Vec3::splat(MAX_EMISSION)),
            emission_texture: self.map_ke.clone(),
        }
    }
}

/// Adds a library's materials to `known`, and says whether it was there. Of two with one name, the first counts.
fn read_library(name: &str, known: &mut HashMap<String, Statements>, companions: &mut Companions) -> bool {
    let Ok(bytes) = companions.fetch(Reference { named_in: String::new(), name: name.into() }) else { return false };
    let text = decode(&bytes);
    let is_from_blender =
        text.lines().take_while(|line| !line.starts_with("newmtl")).any(|line| line.starts_with("# Blender"));
    let mut materials: Vec<(String, Statements)> = Vec::new();
    for (_, statement) in statements(&text) {
        match (keyword_of(&statement), materials.last_mut()) {
            ((keyword, rest), _) if keyword.eq_ignore_ascii_case("newmtl") => {
                materials.push((rest.into(), Statements { is_from_blender, ..Statements::default() }));
            }
            ((keyword, rest), Some((_, material))) => {
                material.read(keyword, rest, name.split(" #").next().unwrap_or(name))
            }
            _ => {}
        }
    }
    materials.into_iter().for_each(|(name, material)| _ = known.entry(name).or_insert(material));
    true
}

/// A material's name without its comment or its letter case, for when it is not found as written.
fn loosely(name: &str) -> String {
    name.split(" #").next().unwrap_or(name).trim().to_lowercase()
}

/// The recipe for each of the material `names`, from what follows each `mtllib`.
pub fn read_recipes(libraries: &[String], names: &[String], companions: &mut Companions) -> Vec<Recipe> {
    let (mut known, mut has_all) = (HashMap::new(), true);
    let mut tried = BTreeSet::new();
    for line in libraries.iter().filter(|line| tried.insert(*line)) {
        // The line is one name with spaces in it, or several names whose own spaces are escaped.
        let mut found = read_library(line, &mut known, companions);
        if !found {
            for name in words(&line.replace("\\ ", "\0")) {
                found |= read_library(&name.replace('\0', " "), &mut known, companions);
            }
        }
        if !found {
            has_all = false;
            companions.warn(format!("the material file `{}` was not found", line.trim_matches('"')));
        }
    }
    let mut sorted: Vec<&String> = known.keys().collect();
    sorted.sort_unstable();
    let loose: HashMap<String, &Statements> = sorted.into_iter().map(|name| (loosely(name), &known[name])).collect();
    if names.len() > MAX_MATERIALS {
        companions.warn(format!("there are more than {MAX_MATERIALS} materials, and the rest are grey"));
    }

    let (mut skipped, mut unknown) = (BTreeSet::new(), Vec::new());
    let recipe = |name: &String| {
        let bare = name.split('#').next().unwrap_or(name);
        let written = known.get(name).or([name, bare].iter().find_map(|name| loose.get(&loosely(name)).copied()));
        match written {
            Some(written) => skipped.extend(written.skipped.iter().cloned()),
            None if has_all && !known.is_empty() && !name.is_empty() => unknown.push(excerpt(name)),
            None => {}
        }
        written.map(Statements::recipe).unwrap_or_default()
    };
    let recipes = names.iter().take(MAX_MATERIALS).map(recipe).collect();
    let listed = |items: Vec<String>| items[..items.len().min(12)].join("`, `");
    if !unknown.is_empty() {
        companions.warn(format!("no material file has `{}`, so those faces are grey", listed(unknown)));
    }
    if !skipped.is_empty() {
        companions.warn(format!("the materials are drawn without their `{}`", listed(Vec::from_iter(skipped))));
    }
    recipes
}
