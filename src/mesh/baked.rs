//! One mesh with its volume, baked afresh or fetched from the cache.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DVec3, Mat3, Vec3};

use super::facts::Facts;
use super::materials::Companions;
use super::request::height_of;
use super::{Model, Progress, Request, bake, cache, obj};
use crate::files::{FileError, MEGABYTE, Source};
use crate::geometry::Frame;
use crate::sdf::{Form, Volume};
use crate::texture::Library;
use crate::triangles::TriangleMesh;

const MAX_FILE_BYTES: u64 = 2048 * MEGABYTE;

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

    /// Bakes a model that has been read, or fetches it from the `cache` folder.
    pub fn of_model(model: Model, request: &Request, cache: Option<&Path>, progress: &Progress) -> Self {
        let start = Instant::now();
        progress.begin(&request.source.path);
        let slot = cache.map(|folder| cache::Slot::new(folder, &model.fingerprint(), request));
        let cached = slot.as_ref().and_then(cache::Slot::read);
        let was_cached = cached.is_some();
        let entry = cached.unwrap_or_else(|| bake_entry(&model, request, progress));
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

fn bake_entry(model: &Model, request: &Request, progress: &Progress) -> cache::Entry {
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
    cache::Entry {
        companions: Default::default(),
        facts,
        volume: baked.volume,
        geometry: baked.geometry,
        materials: Vec::new(),
    }
}

pub fn read_file(source: &Source) -> Result<std::borrow::Cow<'static, [u8]>, FileError> {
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
    let mut entry = bake_entry(&model, request, progress);
    (entry.companions, entry.facts.warnings, entry.materials) = (companions.hashes, companions.warnings, recipes);
    if let Some(slot) = slot {
        slot.write(&entry);
    }
    Ok(finish(entry, model.materials, companions.paths, false, read_time))
}
