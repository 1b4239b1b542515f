//! Finds and reads the material files and textures that an OBJ names. Nothing here is fatal: a mesh whose
//! materials are missing or broken is grey, with a warning.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::coloring::{Swatch, Texture};
use super::normalize::{keyword_of, number, statements, words};
use crate::files::{MEGABYTE, Source, decode};

const MAX_BYTES: u64 = 128 * MEGABYTE;
/// The most different files that one OBJ is searched for.
const MAX_FILES: usize = 4096;

/// A file that was looked for, by its path from the OBJ.
#[derive(Serialize, Deserialize)]
pub struct Companion {
    pub name: String,
    /// `None` if it was not there.
    hash: Option<u64>,
}

fn fetch(obj: &Source, name: &str) -> Option<Cow<'static, [u8]>> {
    let source = obj.sibling(name);
    source.is_file().then(|| source.read(MAX_BYTES).ok())?
}

impl Companion {
    pub fn is_unchanged(&self, obj: &Source) -> bool {
        fetch(obj, &self.name).map(|bytes| xxh3_64(&bytes)) == self.hash
    }
}

pub struct Companions<'a> {
    obj: &'a Source,
    pub seen: Vec<Companion>,
    pub warnings: Vec<String>,
    textures: HashMap<String, Option<Arc<Texture>>>,
}

/// A material as written, before its texture is read.
#[derive(Clone)]
struct Recipe {
    color: Option<Vec3>,
    /// The folder of its MTL file, from the OBJ.
    folder: String,
    map: Option<String>,
}

/// The file name in a `map_Kd` statement, after options such as `-s 1 1 1` or `-clamp on`.
fn map_name(mut rest: &str) -> &str {
    while rest.starts_with('-') {
        rest = keyword_of(rest).1;
        while let (word, after) = keyword_of(rest)
            && !after.is_empty()
            && (number(word).is_some() || word == "on" || word == "off")
        {
            rest = after;
        }
    }
    rest.trim_matches('"')
}

/// Only what colours a surface, in a form that `tobj` cannot trip on.
fn normalize(text: &str) -> String {
    let mut clean = String::new();
    for (_, statement) in statements(text) {
        let (keyword, rest) = keyword_of(&statement);
        let values: Vec<f64> = words(rest).map_while(number).collect();
        match (keyword.to_ascii_lowercase().as_str(), values.as_slice()) {
            // The prefix keeps an empty name legal.
            ("newmtl", _) => writeln!(clean, "newmtl _{rest}"),
            ("kd", [r, g, b, ..]) => writeln!(clean, "Kd {r} {g} {b}"),
            ("kd", [grey, ..]) => writeln!(clean, "Kd {grey} {grey} {grey}"),
            ("map_kd", _) if !map_name(rest).trim().is_empty() => writeln!(clean, "map_Kd {}", map_name(rest)),
            _ => Ok(()),
        }
        .ok();
    }
    clean
}

fn last_component(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl<'a> Companions<'a> {
    pub fn new(obj: &'a Source) -> Self {
        Self { obj, seen: Vec::new(), warnings: Vec::new(), textures: HashMap::new() }
    }

    fn fetch(&mut self, name: &str) -> Option<Cow<'static, [u8]>> {
        let bytes = (self.seen.len() < MAX_FILES).then(|| fetch(self.obj, name))?;
        self.seen.push(Companion { name: name.to_owned(), hash: bytes.as_deref().map(xxh3_64) });
        bytes
    }

    /// Adds a library's materials to `recipes`, and says whether it was there.
    fn read_library(&mut self, name: &str, recipes: &mut HashMap<String, Recipe>) -> bool {
        let Some(bytes) = self.fetch(name) else { return false };
        let folder = &name[..name.len() - last_component(name).len()];
        let (materials, _) = tobj::load_mtl_buf(&mut normalize(&decode(&bytes)).as_bytes()).unwrap_or_default();
        for material in materials {
            let color = material.diffuse.map(|rgb| DVec3::from(rgb).as_vec3());
            recipes.entry(material.name).or_insert(Recipe {
                color,
                folder: folder.into(),
                map: material.diffuse_texture,
            });
        }
        true
    }

    fn texture(&mut self, folder: &str, name: &str) -> Option<Arc<Texture>> {
        let path = format!("{folder}{name}");
        if let Some(known) = self.textures.get(&path) {
            return known.clone();
        }
        // Exporters often write the full path that the texture had on the author's machine.
        let bytes = self.fetch(&path).or_else(|| self.fetch(&format!("{folder}{}", last_component(name))));
        let texture = bytes.ok_or("was not found".into()).and_then(|bytes| Texture::decode(&bytes)).map(Arc::new);
        let texture = texture.map_err(|cause| self.warnings.push(format!("the texture `{name}` {cause}"))).ok();
        self.textures.insert(path, texture.clone());
        texture
    }

    /// The swatch for each material name.
    pub fn palette(&mut self, libraries: &[String], names: &[String]) -> Vec<Swatch> {
        let mut recipes = HashMap::new();
        for line in libraries.iter().take(MAX_FILES) {
            // The line is one name with spaces in it, or several names whose own spaces are escaped.
            let whole = line.trim_matches('"');
            let mut found = self.read_library(whole, &mut recipes);
            if !found {
                for name in words(&line.replace("\\ ", "\0")).chain([last_component(whole)]) {
                    found |= self.read_library(&name.replace('\0', " "), &mut recipes);
                }
            }
            if !found {
                self.warnings.push(format!("the material file `{whole}` was not found"));
            }
        }
        let swatch = |name: &String| {
            let recipe = [name.as_str(), name.split('#').next()?.trim()]
                .iter()
                .find_map(|name| recipes.get(&format!("_{name}")))?;
            let texture = recipe.map.as_ref().and_then(|map| self.texture(&recipe.folder, map));
            // The `Kd` beside a texture is usually a white placeholder, which is no colour for the mesh.
            let color = recipe.color.filter(|color| recipe.map.is_none() || color.min_element() < 0.99);
            texture.map(Swatch::Texture).or(color.map(Swatch::Color))
        };
        names.iter().map(swatch).map(|swatch| swatch.unwrap_or(Swatch::None)).collect()
    }
}
