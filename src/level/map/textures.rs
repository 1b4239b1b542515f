//! Finds a map's textures: in the archives that it lists, or as loose images in a `textures` folder at or above it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{Affine2, Vec3};

use super::entity::Entity;
use super::names::listed;
use super::wad::{PALETTE_BYTES, Wad};
use crate::files::{Source, in_any_case};
use crate::texture::{Channel, Library, MAX_FILE_BYTES, Texture, TextureMap, Wrap, texture_of};
use crate::triangles::MeshMaterial;

/// Files are looked for this many folders above the map.
const MOST_FOLDERS: usize = 7;
const MAX_ARCHIVES: usize = 256;
const MAX_TEXTURES: usize = 4096;
const GLOW: f32 = 1.5;
/// Quake's textures are dark, since it shows them at up to twice their brightness. This multiplies their root colour,
/// as far as their mean stays under `BRIGHTEST_MEAN`.
const QUAKE_GAIN: f32 = 1.6;
const BRIGHTEST_MEAN: f32 = 0.62;

pub struct Textures<'a> {
    source: &'a Source,
    folders: Vec<PathBuf>,
    wads: Vec<Wad>,
    palette: Vec<u8>,
    images: Library,
    known: BTreeMap<String, MeshMaterial>,
    pub files: Vec<PathBuf>,
    /// The textures and the archives that were not found.
    missing: BTreeSet<String>,
    lost: BTreeSet<String>,
    warnings: Vec<String>,
}

fn whole(texture: Arc<Texture>) -> TextureMap {
    TextureMap { transform: Affine2::from_scale(texture.size.as_vec2().recip()), texture, wrap: Wrap::Repeat }
}

impl<'a> Textures<'a> {
    pub fn new(source: &'a Source, world: &Entity) -> Self {
        let path = std::path::absolute(&source.path).unwrap_or(source.path.clone());
        let folders = path.ancestors().skip(1).take(MOST_FOLDERS).map(Path::to_owned).collect();
        let (wads, palette, images, known, files, missing, lost, warnings) = Default::default();
        let mut textures = Self { source, folders, wads, palette, images, known, files, missing, lost, warnings };
        let names = world.text("wad").or(world.text("_wad")).unwrap_or_default().split(';').map(str::trim);
        for name in names.filter(|name| !name.is_empty()).take(MAX_ARCHIVES) {
            let found = textures.folders.iter().find_map(|folder| Source::on_disk(folder.join("map")).find(name));
            match found.and_then(|found| textures.read(found.path)).map(Wad::new) {
                Some(Some(wad)) => textures.wads.push(wad),
                Some(None) => textures.warnings.push(format!("`{name}` is not a WAD2 or WAD3 archive")),
                None => _ = textures.lost.insert(name.rsplit(['/', '\\']).next().unwrap_or(name).to_owned()),
            }
        }
        if textures.wads.iter().any(Wad::needs_palette) {
            let file =
                ["gfx/palette.lmp", "palette.lmp", "id1/gfx/palette.lmp"].iter().find_map(|name| textures.above(name));
            let palette = file.and_then(|file| textures.read(file)).filter(|palette| palette.len() >= PALETTE_BYTES);
            textures.palette =
                palette.or(textures.wads.iter().find_map(Wad::palette).map(Vec::from)).unwrap_or_else(|| {
                    textures
                        .warnings
                        .push("no `gfx/palette.lmp` was found at or above the map, so its textures are grey".into());
                    // A palette is made of ramps of sixteen, which in its second half run from light to dark.
                    (0..=u8::MAX)
                        .flat_map(|index| [16 + 10 * (if index < 128 { index } else { !index } & 15); 3])
                        .collect()
                });
        }
        textures
    }

    fn above(&self, name: &str) -> Option<PathBuf> {
        let within =
            |folder: &PathBuf| name.split('/').try_fold(folder.clone(), |folder, part| in_any_case(&folder, part));
        self.folders.iter().filter_map(within).find(|path| path.is_file())
    }

    fn read(&mut self, path: PathBuf) -> Option<Vec<u8>> {
        self.files.push(path.clone());
        Source::on_disk(path)
            .read(MAX_FILE_BYTES)
            .map_err(|error| self.warnings.push(error.to_string()))
            .ok()
            .map(Vec::from)
    }

    fn find(&mut self, name: &str) -> Option<MeshMaterial> {
        let painted = |texture: Arc<Texture>, gain: f32| {
            let map = whole(texture);
            let cutout = map.texture.has_holes.then(|| map.clone());
            MeshMaterial { color: Vec3::splat(gain), texture: Some(map), cutout, ..MeshMaterial::NEUTRAL }
        };
        if let Some((wad, picture)) = self.wads.iter().find_map(|wad| Some((wad, wad.picture(name, &self.palette)?))) {
            let texture = texture_of(picture.color, Channel::Color);
            let gain = if wad.needs_palette() {
                (BRIGHTEST_MEAN / texture.mean().max_element()).clamp(1.0, QUAKE_GAIN)
            } else {
                1.0
            };
            let glow = picture.glow.map(|glow| whole(texture_of(glow, Channel::Opaque)));
            return Some(MeshMaterial {
                emission: Vec3::splat(glow.as_ref().map_or(0.0, |_| GLOW)),
                emission_texture: glow,
                ..painted(texture, gain)
            });
        }
        // No file's name can hold a star.
        let stems = BTreeSet::from([
            name.replace('*', "#"),
            name.replace('*', "star_").replace('+', "plus_"),
            name.replace('*', ""),
        ]);
        let mut names = stems.iter().flat_map(|stem| {
            ["png", "tga", "jpg", "jpeg", "bmp", "webp"].map(|ending| format!("textures/{stem}.{ending}"))
        });
        let stem = self.source.path.file_stem().unwrap_or_default().to_string_lossy();
        let file = names
            .find_map(|name| self.above(&name).or_else(|| self.above(&format!("{stem}/{name}"))))
            .and_then(|path| self.read(path))?;
        let decoded = self.images.decode_all(&[(&file, Channel::Color)]).remove(0);
        decoded
            .map(|texture| painted(texture, 1.0))
            .map_err(|cause| self.warnings.push(format!("the texture `{name}` {cause}")))
            .ok()
    }

    /// Its coordinates are texels.
    pub fn material(&mut self, name: &str) -> MeshMaterial {
        if !self.known.contains_key(name) && self.known.len() < MAX_TEXTURES {
            let found = self.find(name);
            self.missing.extend(found.is_none().then(|| name.to_owned()));
            self.known.insert(name.to_owned(), found.unwrap_or(MeshMaterial::NEUTRAL));
        }
        self.known.get(name).cloned().unwrap_or(MeshMaterial::NEUTRAL)
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let missing =
            (!self.missing.is_empty()).then(|| format!("these textures were not found: {}", listed(&self.missing)));
        // Maps often list the same archive by two paths, so one that is lost matters only if a texture is.
        let lost = (missing.is_some() && !self.lost.is_empty())
            .then(|| format!("these archives were not found: {}", listed(&self.lost)));
        self.warnings.iter().cloned().chain(lost).chain(missing)
    }
}
