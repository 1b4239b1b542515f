//! Model files to baked volumes and the triangles that go with them. `docs/meshes.md` describes each step.
//!
//! [`obj`], [`gltf`], [`stl`] and [`ply`] read the files as they are written,
//! [`repair`] decides what in them is solid, [`bake`] samples
//! the distance, [`geometry`] readies the triangles for drawing, and [`cache`] keeps the result.

mod assembly;
mod bake;
mod brushes;
mod cache;
mod coloring;
mod cutouts;
mod geometry;
mod gltf;
mod materials;
mod model;
mod mtl;
mod normalize;
mod normals;
mod obj;
mod palette;
mod ply;
mod polygon;
mod progress;
mod repair;
mod sign;
mod stl;
mod topology;
mod triangles;

pub use assembly::{Assembly, Format, Instance, Marker, PunctualLight};
pub use brushes::Brushes;
pub use model::{Model, Soup};
pub use progress::Progress;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DVec3, Mat3, Vec3};
use serde::{Deserialize, Serialize};

use crate::files::{FileError, MEGABYTE, Source};
use crate::geometry::Frame;
use crate::sdf::{Form, Volume};
use crate::texture::Library;
use crate::triangles::TriangleMesh;
use materials::Companions;

const MAX_FILE_BYTES: u64 = 2048 * MEGABYTE;
/// The default voxel, in metres, of a field that is drawn and of one that only lights.
const DRAWN_VOXEL: f64 = 0.025;
const LIGHTING_VOXEL: f64 = 0.05;
pub const RESOLUTIONS: std::ops::RangeInclusive<u32> = 16..=512;

/// How inside is told from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sign {
    Auto,
    Rays,
    Normals,
    Shell,
}

/// How large a mesh is in the level, as far as is known before it is read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Extent {
    /// The greatest `height` of any instance, in metres.
    pub height: f32,
    /// The greatest scale of any instance that keeps the file's units.
    pub scale: f32,
    /// The greatest length given to the longest side, in metres.
    pub longest: f32,
    /// Whether any instance is blended, rounded or otherwise changed, and so is drawn from its field.
    pub is_reshaped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Resolution {
    /// Voxels along the longest side.
    Fixed(u32),
    Following(Extent),
}

impl Resolution {
    fn voxels(self, size: DVec3) -> u32 {
        let extent = match self {
            Self::Fixed(voxels) => return voxels,
            Self::Following(extent) => extent,
        };
        let scale = f64::from(extent.scale).max(f64::from(extent.height) / height_of(size));
        let metres = (size.max_element() * scale).max(extent.longest.into());
        // Where the triangles give the detail, a coarser field lights as well and stays in the processor's cache.
        let voxel = if extent.is_reshaped { DRAWN_VOXEL } else { LIGHTING_VOXEL };
        // No more than 256 voxels, until they would be 10 cm.
        let wanted = (metres / voxel).clamp(64.0, 256.0).max(metres / 0.1).min(512.0);
        (wanted / 16.0).round() as u32 * 16
    }
}

/// A flat mesh has no height to scale by, so its longest side stands in.
fn height_of(size: DVec3) -> f64 {
    if size.y > size.max_element() * 1e-6 { size.y } else { size.max_element() }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub source: Source,
    pub resolution: Resolution,
    pub sign: Sign,
}

/// What was found in a mesh and what was done about it, in triangles unless named otherwise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    pub closed_parts: usize,
    pub capped_holes: usize,
    pub open_parts: usize,
    pub inward_parts: usize,
    pub duplicates: usize,
    pub two_sided: usize,
    pub degenerate: usize,
    pub flipped: usize,
    pub buried: usize,
    pub thickened: usize,
}

/// Facts about a baked file. Lengths are in the file's units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Facts {
    pub triangles: usize,
    pub face_area: f64,
    pub bounds: [DVec3; 2],
    pub voxel_size: f64,
    pub resolution: u32,
    /// The way the sign was found: `winding`, `shell`, `winding+shell`, `rays`, `normals` or `brushes`.
    pub method: String,
    pub findings: Findings,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Mesh {
    pub volume: Arc<Volume>,
    pub triangles: Arc<TriangleMesh>,
    pub facts: Facts,
    /// The model's file, then the material files and textures that it names.
    pub files: Vec<PathBuf>,
    pub was_cached: bool,
    pub read_time: Duration,
    pub bake_time: Duration,
}

impl Mesh {
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.facts.warnings.iter().map(|warning| format!("warning: {}: {warning}", self.files[0].display()))
    }

    pub fn size(&self) -> DVec3 {
        self.facts.bounds[1] - self.facts.bounds[0]
    }

    pub fn height(&self) -> f64 {
        height_of(self.size())
    }

    /// The mesh as a shape's form. See [`Self::fit`].
    pub fn form(&self, height: Option<f32>) -> Form {
        Form::Mesh { volume: self.volume.clone(), triangles: self.triangles.clone(), fit: self.fit(height) }
    }

    /// Places the voxels in the file's own coordinates or, given a height, with the middle of the base at zero.
    pub fn fit(&self, height: Option<f32>) -> Frame {
        let [min, max] = self.facts.bounds;
        let scale = height.map_or(1.0, |height| f64::from(height) / self.height());
        let anchor = height.map_or(DVec3::ZERO, |_| ((min + max) * 0.5).with_y(min.y));
        let corner = min - anchor - self.volume.bounds.min.as_dvec3() * self.facts.voxel_size;
        Frame::new((corner * scale).as_vec3(), Mat3::IDENTITY, Vec3::splat((self.facts.voxel_size * scale) as f32))
    }
}

impl cache::Entry {
    fn bake(model: &Model, request: &Request, progress: &Progress) -> Self {
        let resolution = request.resolution.voxels(model.bounds[1] - model.bounds[0]);
        let baked = bake::bake(model, resolution, request.sign, progress);
        let facts = Facts {
            triangles: model.faces.len(),
            face_area: model.face_area,
            bounds: model.bounds,
            voxel_size: (model.bounds[1] - model.bounds[0]).max_element() / f64::from(resolution),
            resolution,
            method: baked.method.to_owned(),
            findings: baked.findings,
            warnings: Vec::new(),
        };
        Self {
            companions: Default::default(),
            facts,
            volume: baked.volume,
            geometry: baked.geometry,
            materials: Vec::new(),
        }
    }
}

impl Mesh {
    /// Bakes a model that has been read, or fetches it from the `cache` folder.
    pub fn of_model(model: Model, request: &Request, cache: Option<&Path>, progress: &Progress) -> Self {
        let start = Instant::now();
        progress.begin(&request.source.path);
        let slot = cache.map(|folder| cache::Slot::new(folder, &model.fingerprint(), request));
        let cached = slot.as_ref().and_then(cache::Slot::read);
        let was_cached = cached.is_some();
        let entry = cached.unwrap_or_else(|| cache::Entry::bake(&model, request, progress));
        slot.iter().filter(|_| !was_cached).for_each(|slot| slot.write(&entry));
        Self {
            volume: Arc::new(entry.volume),
            triangles: Arc::new(TriangleMesh::new(entry.geometry, model.materials)),
            facts: entry.facts,
            files: vec![request.source.path.clone()],
            was_cached,
            read_time: Duration::ZERO,
            bake_time: start.elapsed(),
        }
    }
}

fn read_file(source: &Source) -> Result<std::borrow::Cow<'static, [u8]>, FileError> {
    if source.path.exists() && !source.is_file() && !source.path.is_dir() {
        return Err(source.error("this is not an ordinary file"));
    }
    source.read(MAX_FILE_BYTES)
}

/// Bakes an OBJ file. Reading one is slow, so the `cache` is asked by the file's own bytes.
pub fn load(
    request: &Request,
    cache: Option<&Path>,
    images: &mut Library,
    progress: &Progress,
) -> Result<Mesh, FileError> {
    let start = Instant::now();
    let source = &request.source;
    progress.begin(&source.path);
    let bytes = read_file(source)?;
    let slot = cache.map(|folder| cache::Slot::new(folder, &bytes, request));
    let finish = |entry: cache::Entry, materials, companions: Vec<PathBuf>, was_cached, read_time| Mesh {
        files: std::iter::once(source.path.clone()).chain(BTreeSet::from_iter(companions)).collect(),
        volume: Arc::new(entry.volume),
        triangles: Arc::new(TriangleMesh::new(entry.geometry, materials)),
        facts: entry.facts,
        was_cached,
        read_time,
        bake_time: start.elapsed() - read_time,
    };
    if let Some(entry) = slot.as_ref().and_then(cache::Slot::read)
        && let mut companions = Companions::new(source, images)
        && companions.are_as(&entry.companions)
    {
        let materials = companions.materials(&entry.materials);
        return Ok(finish(entry, materials, companions.paths, true, start.elapsed()));
    }

    let mut companions = Companions::new(source, images);
    let (model, recipes) = obj::read(&bytes, source, &mut companions)?;
    drop(bytes);
    let read_time = start.elapsed();
    let mut entry = cache::Entry::bake(&model, request, progress);
    (entry.companions, entry.facts.warnings, entry.materials) = (companions.hashes, companions.warnings, recipes);
    if let Some(slot) = slot {
        slot.write(&entry);
    }
    Ok(finish(entry, model.materials, companions.paths, false, read_time))
}

#[cfg(test)]
mod tests;
