//! Turns brushes into objects. Those that are drawn become meshes, with a field baked from the brushes themselves.
//! Liquids and unseen walls stay brushes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use glam::{Affine2, DVec3, Vec3};
use rayon::prelude::*;

use super::entity::{Brush, Contents, Scale};
use super::patches::Patch;
use super::textures::Textures;
use super::void::Void;
use crate::files::Source;
use crate::geometry::Polygon;
use crate::level::brush;
use crate::level::looks::MAX_MATERIALS;
use crate::level::plan::Plan;
use crate::mesh::{Brushes, Mesh, Model, Progress, Request, Resolution, Sign, Soup};
use crate::scene::{Material, Object, Role, Seal};
use crate::sdf::{MaterialId, Placement, Shape};
use crate::texture::TextureMap;
use crate::triangles::{Attributes, MeshMaterial};

/// A map is blocky, so its field can be coarse: voxels are this many metres, or more where baking would be slow.
const VOXEL: f64 = 0.125;
const MOST_SURFACE_VOXELS: f64 = 1.2e6;
const RESOLUTIONS: [f64; 2] = [16.0, 1024.0];
const MOST_PATCH_TRIANGLES: usize = 2_000_000;
/// A field that casts no shadow only guides the cones, and is this many times as coarse.
const SHADOWLESS_COARSENESS: f64 = 2.0;
/// Corners are one if they round to the same multiple of this many metres, and faces are if their normals agree this well.
const CORNER_GRID: f64 = 1.0 / 257.0;
const PARALLEL: f64 = 0.9999;

struct ExposedFace<'a> {
    brush: &'a Brush,
    facet: usize,
    polygon: Polygon,
}

impl ExposedFace<'_> {
    fn normal(&self) -> DVec3 {
        self.brush.shape.facets[self.facet].plane.normal
    }
}

/// The normals of the smooth-shaded faces that meet at each corner of each entity.
struct Corners(BTreeMap<(usize, [i64; 3]), Vec<DVec3>>);

impl Corners {
    fn key(face: &ExposedFace, corner: DVec3) -> Option<(usize, [i64; 3])> {
        Some((face.brush.smoothing?.entity, (corner / CORNER_GRID).round().as_i64vec3().to_array()))
    }

    fn of(faces: &[ExposedFace]) -> Self {
        let mut all = BTreeMap::<_, Vec<DVec3>>::new();
        for face in faces {
            for key in face.polygon.0.iter().filter_map(|&corner| Self::key(face, corner)) {
                let normals = all.entry(key).or_default();
                normals
                    .extend(normals.iter().all(|other| other.dot(face.normal()) < PARALLEL).then_some(face.normal()));
            }
        }
        Self(all)
    }

    fn normal(&self, face: &ExposedFace, corner: DVec3) -> DVec3 {
        let Some((normals, smoothing)) =
            Self::key(face, corner).and_then(|key| self.0.get(&key)).zip(face.brush.smoothing)
        else {
            return face.normal();
        };
        normals
            .iter()
            .filter(|other| other.dot(face.normal()) > smoothing.cosine)
            .sum::<DVec3>()
            .normalize_or(face.normal())
    }
}

fn surface_of<'a>(brushes: &[&'a Brush]) -> (Brushes, Vec<ExposedFace<'a>>) {
    let union = Brushes::new(brushes.iter().map(|brush| brush.shape.clone()).collect());
    let of_brush = |(number, &brush): (usize, &&'a Brush)| {
        let of_facet =
            |facet| union.exposed(number, facet).into_iter().map(move |polygon| ExposedFace { brush, facet, polygon });
        Vec::from_iter((0..brush.faces.len()).flat_map(of_facet))
    };
    let exposed = brushes.par_iter().enumerate().flat_map_iter(of_brush).collect();
    (union, exposed)
}

/// The outer skin of the walls, if they seal `start` in.
pub fn seal(walls: &[&Brush], start: Vec3) -> Option<Seal> {
    let void = (!walls.is_empty()).then(|| Void::round(&Vec::from_iter(walls.iter().map(|wall| &wall.shape))))?;
    let (union, mut exposed) = (!void.holds((start + Vec3::Y).as_dvec3())).then(|| surface_of(walls))?;
    exposed.retain(|face| void.is_faced_by(&face.polygon, face.normal(), |point| union.holds(point)));
    Some(Seal::new(
        exposed.iter().flat_map(|face| face.polygon.triangles()).map(|corners| corners.map(|corner| corner.as_vec3())),
    ))
}

fn add_mesh(plan: &mut Plan, mesh: Mesh, role: Role) {
    let shape = Shape::new(mesh.form(None), Placement::IDENTITY, MaterialId::default());
    plan.objects.push(Object { role, casts_shadows: role == Role::Normal, ..shape.into() });
    plan.meshes.push(mesh);
}

pub struct Builder<'a> {
    pub source: &'a Source,
    pub cache: Option<&'a Path>,
    pub progress: &'a Progress,
    pub textures: Textures<'a>,
    /// The opacity of water.
    pub water: f32,
    /// Metres for each texel.
    pub texel: f32,
}

impl Builder<'_> {
    /// Of the brushes that have this `opacity`.
    fn mesh(&mut self, brushes: &[&Brush], opacity: Option<f32>, role: Role) -> Option<Mesh> {
        let of = |contents: Contents| {
            Vec::from_iter(
                brushes.iter().copied().filter(|brush| (brush.contents, brush.opacity) == (contents, opacity)),
            )
        };
        let ((union, walls), sky) = (surface_of(&of(Contents::Solid)), surface_of(&of(Contents::Sky)).1);
        // A sky face that is flush with a wall would flicker with it.
        let sky = sky
            .into_iter()
            .filter(|face| !face.polygon.0.iter().all(|&corner| union.holds(corner.lerp(face.polygon.center(), 0.05))));
        let (mut soup, mut materials, mut numbers) = (Soup::default(), Vec::new(), BTreeMap::new());
        let smooth = Corners::of(&walls);
        for exposed in sky.filter(|_| !walls.is_empty()).collect::<Vec<_>>().iter().chain(&walls) {
            let (brush, face) = (exposed.brush, &exposed.brush.faces[exposed.facet]);
            // A face that its author never meant to be seen shows once a crater lets the player behind it.
            let painted = brush
                .faces
                .iter()
                .find(|other| other.contents == Contents::Solid)
                .filter(|_| face.contents != Contents::Solid)
                .unwrap_or(face);
            let name = (brush.contents == Contents::Solid).then_some(painted.texture.as_str());
            let material = *numbers.entry(name).or_insert_with(|| {
                materials.push(name.map_or(MeshMaterial { is_sky: true, ..MeshMaterial::NEUTRAL }, |name| {
                    MeshMaterial { opacity, ..self.textures.material(name) }
                }));
                (materials.len() - 1).min(u16::MAX.into()) as u16
            });
            let size = materials[usize::from(material)]
                .texture
                .as_ref()
                .map_or(glam::DVec2::ONE, |map| map.texture.size.as_dvec2());
            let origin = (face.texel(exposed.polygon.center()) / size).floor() * size;
            for corners in exposed.polygon.triangles() {
                let coordinates = corners.map(|corner| (face.texel(corner) - origin).as_vec2());
                let normals = corners.map(|corner| Attributes::pack_normal(smooth.normal(exposed, corner).as_vec3()));
                soup.add_triangle(corners, Attributes { coordinates, normals, ..Attributes::default() }, material);
            }
        }
        let mut model = soup.into_model(materials).ok()?;
        model.brushes = Some(Arc::new(union));
        Some(self.bake(model, role, Sign::Auto))
    }

    fn bake(&self, model: Model, role: Role, sign: Sign) -> Mesh {
        let voxel = (model.face_area / MOST_SURFACE_VOXELS).sqrt().max(VOXEL)
            * if role == Role::Decoration { SHADOWLESS_COARSENESS } else { 1.0 };
        let voxels = ((model.bounds[1] - model.bounds[0]).max_element() / voxel).clamp(RESOLUTIONS[0], RESOLUTIONS[1]);
        let request = Request { source: self.source.clone(), resolution: Resolution::Fixed(voxels as u32), sign };
        Mesh::of_model(model, &request, self.cache, self.progress)
    }

    fn liquid(&mut self, brush: &Brush) -> Material {
        let top = brush
            .shape
            .facets
            .iter()
            .zip(&brush.faces)
            .max_by(|a, b| a.0.plane.normal.y.total_cmp(&b.0.plane.normal.y));
        let name = top.map_or("", |top| &top.1.texture);
        let in_metres = |map: TextureMap| TextureMap {
            transform: map.transform * Affine2::from_scale(glam::Vec2::splat(self.texel.recip())),
            ..map
        };
        let texture = self.textures.material(name).texture.map(in_metres);
        let color = if texture.is_some() { Vec3::ONE } else { Vec3::new(0.1, 0.25, 0.4) };
        let liquid = Material { texture, is_liquid: true, ..Material::plain(color) };
        match brush.contents {
            Contents::Lava => Material { glow: 4.0, burn: 60.0, ..liquid },
            _ if name.contains("tele") => Material { glow: 2.0, ..liquid },
            Contents::Slime => Material { glow: 0.6, burn: 8.0, opacity: self.water, clarity: 1.5, ..liquid },
            _ => Material { opacity: self.water, clarity: 4.0, gloss: 0.6, ..liquid },
        }
    }

    /// A patch has no inside, so they are all one sheet.
    pub fn add_patches(&mut self, plan: &mut Plan, patches: &[&Patch], scale: Scale) {
        let (mut soup, mut materials) = (Soup::default(), Vec::new());
        for patch in patches {
            let own = self.textures.material(&patch.texture);
            let size = own.texture.as_ref().map_or(glam::DVec2::ONE, |map| map.texture.size.as_dvec2());
            let material = materials.iter().position(|other| *other == own).unwrap_or(materials.len());
            materials.extend((material == materials.len()).then_some(own));
            for corners in patch.triangles().take(MOST_PATCH_TRIANGLES - soup.faces.len()) {
                let coordinates = corners.map(|corner| (corner.coordinates * size).as_vec2());
                let normals = corners.map(|corner| Attributes::pack_normal(Scale(1.0).point(corner.normal).as_vec3()));
                let attributes = Attributes { coordinates, normals, ..Attributes::default() };
                soup.add_triangle(corners.map(|corner| scale.point(corner.position)), attributes, material as u16);
            }
        }
        if soup.faces.len() == MOST_PATCH_TRIANGLES {
            plan.warn(self.source, format!("patches past the limit of {MOST_PATCH_TRIANGLES} triangles were skipped"));
        }
        if let Ok(model) = soup.into_model(materials) {
            add_mesh(plan, self.bake(model, Role::Normal, Sign::Shell), Role::Normal);
        }
    }

    /// Adds brushes that move as one. What can be seen through is a mesh of its own for each opacity.
    pub fn add(&mut self, plan: &mut Plan, brushes: &[&Brush], role: Role) {
        for opacity in BTreeSet::from_iter(brushes.iter().map(|brush| brush.opacity.map(f32::to_bits))) {
            self.mesh(brushes, opacity.map(f32::from_bits), role)
                .into_iter()
                .for_each(|mesh| add_mesh(plan, mesh, role));
        }
        for brush in brushes {
            let (material, role) = match brush.contents {
                Contents::Sky | Contents::Clip | Contents::Skip if role == Role::Normal => {
                    (MaterialId::default(), Role::Clip)
                }
                Contents::Water | Contents::Slime | Contents::Lava if plan.materials.len() < MAX_MATERIALS => {
                    (plan.add_material(self.liquid(brush)), Role::Decoration)
                }
                _ => continue,
            };
            plan.objects.push(Object {
                role,
                ..Shape::new(brush::form(&brush.shape, material), Placement::IDENTITY, material).into()
            });
        }
    }
}
