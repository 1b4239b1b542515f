//! From materials as a file describes them to materials with their images, and the record of the files that this
//! takes. Nothing here is fatal: a missing or broken image costs a warning.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;

use glam::{Affine2, Vec3};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::files::Source;
use crate::texture::{Channel, Library, MAX_FILE_BYTES, TextureMap, Wrap};
use crate::triangles::MeshMaterial;

/// The most different files that one model is searched for.
const MAX_FILES: usize = 4096;

/// An image as a material names it.
#[derive(Clone, Serialize, Deserialize)]
pub struct MapRecipe {
    /// The file that names it, as the model names that.
    pub named_in: String,
    pub name: String,
    pub channel: Channel,
    pub transform: Affine2,
    pub wrap: Wrap,
}

/// A [`MeshMaterial`] before its images are read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Recipe {
    pub color: Vec3,
    pub texture: Option<MapRecipe>,
    /// Takes the place of `color` if the texture is there.
    pub texture_factor: Vec3,
    pub is_tinted: bool,
    /// Without one, the texture's own alpha cuts the holes.
    pub cutout: Option<MapRecipe>,
    pub emission: Vec3,
    pub emission_texture: Option<MapRecipe>,
}

impl Default for Recipe {
    fn default() -> Self {
        let MeshMaterial { color, emission, is_tinted, .. } = MeshMaterial::NEUTRAL;
        Self {
            color,
            texture: None,
            texture_factor: Vec3::ONE,
            is_tinted,
            cutout: None,
            emission,
            emission_texture: None,
        }
    }
}

/// A file that a model leads to: by `name`, in the file that the model calls `named_in`, or in itself if that is empty.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Reference {
    pub named_in: String,
    pub name: String,
}

impl Reference {
    /// A comment may follow the name, but a name may also hold `#`.
    fn locate(&self, model: &Source) -> Option<Source> {
        let from = model.find(&self.named_in).unwrap_or_else(|| model.clone());
        let mut names = [self.name.as_str()]
            .into_iter()
            .chain(self.name.rmatch_indices('#').map(|(at, _)| &self.name[..at]).take(8));
        names.find_map(|name| [&from, model].into_iter().find_map(|from| from.find(name.trim().trim_matches('"'))))
    }
}

/// The hash of each file that was looked for; `None` if it could not be read.
pub type Hashes = BTreeMap<Reference, Option<u64>>;

/// Fetches the files that one model leads to, and keeps a record of them.
pub struct Companions<'a> {
    model: &'a Source,
    library: &'a mut Library,
    pub hashes: Hashes,
    /// Where each is, or would be.
    pub paths: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl<'a> Companions<'a> {
    pub fn new(model: &'a Source, library: &'a mut Library) -> Self {
        Self { model, library, hashes: Hashes::new(), paths: Vec::new(), warnings: Vec::new() }
    }

    /// The error completes a sentence that starts with the file's name.
    pub fn fetch(&mut self, reference: Reference) -> Result<Cow<'static, [u8]>, String> {
        if self.hashes.len() >= MAX_FILES && !self.hashes.contains_key(&reference) {
            return Err(format!("is past the limit of {MAX_FILES} files"));
        }
        let source = reference.locate(self.model);
        self.paths.push(source.as_ref().map_or_else(|| self.model.sibling(&reference.name).path, |s| s.path.clone()));
        let bytes = source
            .ok_or("was not found".to_owned())
            .and_then(|source| source.read(MAX_FILE_BYTES).map_err(|error| format!("was skipped: {}", error.cause)));
        self.hashes.insert(reference, bytes.as_deref().ok().map(xxh3_64));
        bytes
    }

    /// Whether the files are all as they were when these hashes were taken.
    pub fn are_as(&mut self, hashes: &Hashes) -> bool {
        hashes.keys().for_each(|reference| _ = self.fetch(reference.clone()));
        self.hashes == *hashes
    }

    pub fn warn(&mut self, warning: String) {
        /// A model with more faults than this would bury the first ones.
        const MAX_WARNINGS: usize = 100;
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn materials(&mut self, recipes: &[Recipe]) -> Vec<MeshMaterial> {
        /// Files are held in memory this many at a time, which is enough to keep the threads busy.
        const BATCH: usize = 16;
        let key = |map: &MapRecipe| (Reference { named_in: map.named_in.clone(), name: map.name.clone() }, map.channel);
        let maps =
            recipes.iter().flat_map(|recipe| [&recipe.texture, &recipe.cutout, &recipe.emission_texture]).flatten();
        let mut textures: BTreeMap<_, _> = maps.map(|map| (key(map), None)).collect();
        for batch in Vec::from_iter(&mut textures).chunks_mut(BATCH) {
            let files: Vec<_> = batch.iter().map(|((reference, _), _)| self.fetch(reference.clone())).collect();
            let found = files.iter().zip(&*batch).filter_map(|(file, (key, _))| Some((file.as_deref().ok()?, key.1)));
            let mut decoded = self.library.decode_all(&Vec::from_iter(found)).into_iter();
            for (((reference, _), texture), file) in batch.iter_mut().zip(files) {
                let result = file.and_then(|_| decoded.next().expect("each file that was found was decoded"));
                **texture = result.map_err(|cause| self.warn(format!("the texture `{}` {cause}", reference.name))).ok();
            }
        }

        let map = |recipe: &Option<MapRecipe>| {
            let recipe = recipe.as_ref()?;
            Some(TextureMap {
                texture: textures[&key(recipe)].clone()?,
                transform: recipe.transform,
                wrap: recipe.wrap,
            })
        };
        let material = |recipe: &Recipe| {
            let (texture, emission_texture) = (map(&recipe.texture), map(&recipe.emission_texture));
            // A glow that was meant for a few lit windows must not cover the whole house.
            let has_lost_glow = recipe.emission_texture.is_some() && emission_texture.is_none();
            MeshMaterial {
                color: if texture.is_some() { recipe.texture_factor } else { recipe.color },
                cutout: map(&recipe.cutout).or(texture.clone()).filter(|map| map.texture.has_holes),
                texture,
                is_tinted: recipe.is_tinted,
                emission: if has_lost_glow { Vec3::ZERO } else { recipe.emission },
                emission_texture,
                ..MeshMaterial::NEUTRAL
            }
        };
        recipes.iter().map(material).collect()
    }
}
