//! A model file of any format, baked: its meshes, where each is placed, and what else the file holds.

use std::path::Path;
use std::time::Instant;

use glam::{DVec3, Vec3};

use super::baked::{load, read_file};
use super::request::height_of;
use super::{Extent, Instance, Marker, Mesh, Progress, PunctualLight, Request, Resolution, gltf, ply, stl};
use crate::files::FileError;
use crate::geometry::Aabb;
use crate::sdf::{Form, MaterialId, Part, Placement, Shape};
use crate::texture::Library;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Obj,
    Gltf,
    Stl,
    Ply,
}

impl Format {
    /// By the end of a file's name.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "obj" => Some(Self::Obj),
            "gltf" | "glb" => Some(Self::Gltf),
            "stl" => Some(Self::Stl),
            "ply" => Some(Self::Ply),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Assembly {
    pub meshes: Vec<Mesh>,
    pub instances: Vec<Instance>,
    pub lights: Vec<PunctualLight>,
    pub markers: Vec<Marker>,
}

/// The box round boxes that have been placed.
fn bounds_of(instances: &[Instance], bounds: impl Fn(usize) -> [DVec3; 2]) -> Aabb {
    instances.iter().fold(Aabb::EMPTY, |all, instance| {
        let [min, max] = bounds(instance.mesh).map(|corner| corner.as_vec3());
        all.union(instance.placement.envelope(Aabb { min, max }))
    })
}

impl Assembly {
    pub fn load(
        request: &Request,
        cache: Option<&Path>,
        images: &mut Library,
        progress: &Progress,
    ) -> Result<Self, FileError> {
        let (source, start) = (&request.source, Instant::now());
        let lone = |mesh: Mesh| {
            let instances = vec![Instance { mesh: 0, placement: Placement::IDENTITY, marker: None }];
            Self { meshes: vec![mesh], instances, ..Self::default() }
        };
        let read = match Format::of(&source.path).unwrap_or(Format::Obj) {
            Format::Obj => return load(request, cache, images, progress).map(lone),
            Format::Stl => stl::read,
            Format::Ply => ply::read,
            Format::Gltf => {
                let (scene, read_time) = (gltf::read(&read_file(source)?, source, images)?, start.elapsed());
                let mut assembly = Self::of_scene(scene, request, cache, progress)?;
                assembly.meshes[0].read_time = read_time;
                return Ok(assembly);
            }
        };
        let mut model = read(&read_file(source)?, source)?;
        let warnings = std::mem::take(&mut model.warnings);
        let mut mesh = Mesh { read_time: start.elapsed(), ..Mesh::of_model(model, request, cache, progress) };
        mesh.facts.warnings.extend(warnings);
        Ok(lone(mesh))
    }

    fn of_scene(
        scene: gltf::Scene,
        request: &Request,
        cache: Option<&Path>,
        progress: &Progress,
    ) -> Result<Self, FileError> {
        let gltf::Scene { models, instances, lights, markers, files, warnings } = scene;
        let size = bounds_of(&instances, |mesh| models[mesh].bounds).size().as_dvec3();
        if !size.is_finite() || size.max_element() <= 0.0 {
            return Err(request.source.error("the scene's nodes are scaled to nothing, or beyond all measure"));
        }
        let bake = |(number, model): (usize, super::Model)| {
            let resolution = match request.resolution {
                Resolution::Following(extent) => {
                    let scale = extent
                        .scale
                        .max(extent.height / height_of(size) as f32)
                        .max(extent.longest / size.max_element() as f32);
                    let own = instances.iter().filter(|instance| instance.mesh == number);
                    let largest = own.map(|instance| instance.placement.scale.abs().max_element()).fold(0.0, f32::max);
                    Resolution::Following(Extent {
                        scale: scale * largest,
                        is_reshaped: extent.is_reshaped,
                        ..Extent::default()
                    })
                }
                fixed => fixed,
            };
            Mesh::of_model(model, &Request { resolution, ..request.clone() }, cache, progress)
        };
        let mut meshes: Vec<Mesh> = models.into_iter().enumerate().map(bake).collect();
        meshes[0].files.extend(files);
        meshes[0].facts.warnings = warnings;
        Ok(Self { meshes, instances, lights, markers })
    }

    /// Its one mesh, if that is all there is to it.
    pub fn lone(&self) -> Option<&Mesh> {
        matches!(&self.instances[..], [only] if only.placement == Placement::IDENTITY).then(|| &self.meshes[0])
    }

    pub fn bounds(&self) -> Aabb {
        bounds_of(&self.instances, |mesh| self.meshes[mesh].facts.bounds)
    }

    pub fn size(&self) -> DVec3 {
        self.lone().map_or_else(|| self.bounds().size().as_dvec3(), Mesh::size)
    }

    pub fn height(&self) -> f64 {
        height_of(self.size())
    }

    pub fn shape_of(&self, instance: &Instance, material: MaterialId) -> Shape {
        Shape::new(self.meshes[instance.mesh].form(None), instance.placement, material)
    }

    /// All of it as one form: in the file's own coordinates or, given a height, with the middle of its base at zero.
    pub fn form(&self, height: Option<f32>, material: MaterialId) -> Form {
        if let Some(mesh) = self.lone() {
            return mesh.form(height);
        }
        let (bounds, scale) = (self.bounds(), height.map_or(1.0, |height| height / self.height() as f32));
        let anchor = height.map_or(Vec3::ZERO, |_| bounds.foot());
        let part = |instance: &Instance| {
            let mut shape = self.shape_of(instance, material);
            shape.placement.position = (shape.placement.position - anchor) * scale;
            shape.placement.scale *= scale;
            Part::added(shape, 0.0)
        };
        Form::Group(self.instances.iter().map(part).collect())
    }
}
