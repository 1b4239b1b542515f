//! What is known across each triangle that a tile shows: its normals and texture coordinates, as functions of the pixel.
//!
//! Anything that varies evenly across a triangle is linear on the screen once it is divided by depth. A face keeps
//! eight such quantities in the lanes of three vectors, so a pixel works them all out in two steps, and a transpose
//! then gives a row of eight pixels one vector for each.

use glam::{Vec2, Vec3};

use super::projected::Projected;
use crate::render::candidates::hits::{OWN_MATERIALS, owner_bits};
use crate::render::candidates::list::Candidate;
use crate::scene::MeshSurface;
use crate::sdf::MaterialId;
use crate::simd::{Float, LANES, Mask, Vector, packets, transpose};
use crate::texture::{ALPHA_CUTOFF, TextureMap, TexturePoint};
use crate::triangles::{Attributes, Leaf, MeshMaterial};

/// Eight quantities at the quad's centre, and what they gain for each pixel across and down.
#[derive(Clone, Copy, Default)]
pub struct Planes([Float; 3]);

impl Planes {
    /// From the values at a triangle's corners.
    #[inline(always)]
    fn through([first, second, third]: [Float; 3], triangle: &Projected, lane: usize) -> Self {
        // Counting from the first corner keeps large texture coordinates precise.
        let (whole, of_second, of_third) =
            (triangle.inverse_depth.lane(lane), triangle.weight(lane, 1), triangle.weight(lane, 2));
        let (to_second, to_third) = (second - first, third - first);
        Self(packets!(3, |term| to_third
            .fast_mul_add(of_third[term], to_second.fast_mul_add(of_second[term], first * whole[term]))))
    }

    #[inline(always)]
    fn at(&self, x: f32, y: f32) -> Float {
        self.0[0].fast_mul_add(x, self.0[1].fast_mul_add(y, self.0[2]))
    }

    /// Each quantity along a row.
    #[inline(always)]
    fn along(&self, x: Float, y: f32) -> [Float; LANES] {
        let start = self.0[1].fast_mul_add(y, self.0[2]);
        packets!(LANES, |lane| x.fast_mul_add(self.0[0].lane(lane), start.lane(lane)))
    }
}

/// One triangle of one solid, as one quad sees it.
#[derive(Clone, Copy)]
pub struct Face {
    /// In the order of [`FaceRow`].
    planes: Planes,
    /// [`Attributes::field_normal`] in the world, on the side that is seen.
    pub normal: Vec3,
    /// How far along that normal the baked field's surface can be, in metres.
    pub swell: f32,
}

/// How faces are coloured.
#[derive(Clone, Copy)]
pub struct Look<'a> {
    /// `None` if the level gives the mesh a material instead.
    pub material: Option<&'a MeshMaterial>,
    pub paint_key: i32,
}

/// A row of pixels, each on its own face.
#[derive(Clone, Copy, Default)]
pub struct FaceRow {
    /// Not of unit length.
    pub normal: Vector,
    /// The pixel's width in texels, over the square of its depth.
    pub footprint: Float,
    /// The texture coordinates, over the depth.
    pub u: Float,
    pub v: Float,
    /// A place in [`Faces::looks`].
    pub look: Float,
    pub solid: Float,
}

/// One triangle that has won a pixel.
pub struct Shown<'t, 'a> {
    pub candidate: &'t Candidate<'a>,
    pub mesh: &'t MeshSurface<'a>,
    pub leaf: &'a Leaf,
    pub projected: &'t Projected,
    pub lane: usize,
}

impl<'a> Shown<'_, 'a> {
    #[inline(always)]
    pub fn attributes(&self) -> &'a Attributes {
        &self.mesh.triangles.geometry.attributes[self.leaf.first as usize + self.lane]
    }

    pub fn material(&self) -> &'a MeshMaterial {
        &self.mesh.triangles.materials[usize::from(self.leaf.materials[self.lane])]
    }

    /// Planes with `first` in the lowest lanes and the texture coordinates in their places.
    #[inline(always)]
    fn planes(&self, first: [Vec3; 3]) -> Planes {
        let coordinates = self.attributes().coordinates;
        let corner = |at: usize| {
            Float::new([first[at].x, first[at].y, first[at].z, 0.0, coordinates[at].x, coordinates[at].y, 0.0, 0.0])
        };
        Planes::through([corner(0), corner(1), corner(2)], self.projected, self.lane)
    }

    /// [`FaceRow::footprint`] for `map`, near the pixel `at`. It hardly changes across a quad.
    #[inline(always)]
    fn footprint(&self, planes: &Planes, map: &TextureMap, at: Vec2) -> f32 {
        let inverse_depth = self.projected.inverse_depth.lane(self.lane);
        let coordinates = |values: Float| Vec2::new(values.lane(4), values.lane(5));
        let (here, whole) = (coordinates(planes.at(at.x, at.y)), inverse_depth.dot(at.extend(1.0)));
        // The quotient rule, for a step across and a step down.
        let step = |term: usize| map.texels_in(coordinates(planes.0[term]) * whole - here * inverse_depth[term]);
        step(0).max(step(1))
    }

    /// Gives the lanes that are opaque, for a row of pixels near `at` and one over their depths.
    #[inline(always)]
    pub fn opacity(&self, map: &'a TextureMap, at: Vec2) -> impl Fn(Float, f32, Float) -> Mask + use<'a> {
        let planes = self.planes([Vec3::ZERO; 3]);
        let footprint = self.footprint(&planes, map, at);
        move |x, y, inverse_depth| {
            let row = FaceRow { footprint: footprint.into(), ..planes.along(x, y).into() };
            map.sample(&row.texture_point(1.0 / inverse_depth)).alpha().ge(ALPHA_CUTOFF)
        }
    }
}

impl FaceRow {
    #[inline(always)]
    pub fn texture_point(&self, depth: Float) -> TexturePoint {
        TexturePoint { u: self.u * depth, v: self.v * depth, footprint: self.footprint * depth.squared() }
    }
}

impl From<[Float; LANES]> for FaceRow {
    #[inline(always)]
    fn from([x, y, z, footprint, u, v, look, solid]: [Float; LANES]) -> Self {
        Self { normal: Vector::new(x, y, z), footprint, u, v, look, solid }
    }
}

/// The faces of one tile. Number 0 is the sky.
#[derive(Default)]
pub struct Faces<'a> {
    pub list: Vec<Face>,
    pub looks: Vec<Look<'a>>,
    /// The vertex colours of each face, as far as the last that has any.
    tints: Vec<Planes>,
}

impl<'a> Faces<'a> {
    pub fn clear(&mut self) {
        let nothing = Planes([Float::ZERO, Float::ZERO, Float::new([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -1.0])]);
        self.list.clear();
        self.list.push(Face { planes: nothing, normal: Vec3::ZERO, swell: 0.0 });
        self.looks.clear();
        self.looks.push(Look { material: None, paint_key: -1 });
        self.tints.clear();
    }

    #[inline(always)]
    fn look_of(&mut self, shown: &Shown<'_, 'a>) -> usize {
        let look = match shown.candidate.solid.body.shape.material {
            MaterialId(0) => Look { material: Some(shown.material()), paint_key: OWN_MATERIALS },
            MaterialId(named) => Look { material: None, paint_key: i32::from(named) | owner_bits(shown.candidate) },
        };
        let is_alike = |other: &Look| {
            let is_same = other.material.zip(look.material).is_none_or(|(a, b)| std::ptr::eq(a, b) || a == b);
            other.paint_key == look.paint_key && is_same
        };
        self.looks.iter().rposition(is_alike).unwrap_or_else(|| {
            self.looks.push(look);
            self.looks.len() - 1
        })
    }

    /// Adds a triangle that shows at the pixel `at`, counted from its quad's centre, and returns its number.
    #[inline(never)]
    pub fn add(&mut self, shown: &Shown<'_, 'a>, at: Vec2) -> u32 {
        let (frame, attributes, look) = (shown.mesh.frame, shown.attributes(), self.look_of(shown));
        // Normals are turned to the side that is seen.
        let side = if shown.projected.is_front.has(shown.lane) { frame.least_scale } else { -frame.least_scale };
        let turn = glam::Mat3A::from(frame.to_local).transpose() * (side / f32::from(i16::MAX));
        let in_world = |normal: glam::I16Vec3| Vec3::from(turn * normal.as_vec3a());
        let mut planes = shown.planes(packets!(3, |corner| in_world(attributes.normals[corner])));

        let material = self.looks[look].material;
        let footprint = material.and_then(MeshMaterial::main_map).map_or(0.0, |map| shown.footprint(&planes, map, at));
        planes.0[2] += Float::new([0.0, 0.0, 0.0, footprint, 0.0, 0.0, look as f32, shown.candidate.id as f32]);
        if material.is_some_and(|material| material.is_tinted) {
            self.tints.resize(self.list.len(), Planes::default());
            self.tints.push(shown.planes(attributes.tints.map(|tint| tint.as_vec3() / 255.0)));
        }
        let normal = in_world(attributes.field_normal);
        let shortness = normal.length_recip();
        self.list.push(Face {
            planes,
            normal: normal * shortness,
            swell: shown.mesh.volume.thickening * frame.least_scale * shortness,
        });
        self.list.len() as u32 - 1
    }

    /// A row that lies on one face. `x` and `y` count from its quad's centre.
    #[inline(always)]
    pub fn row_on(&self, face: u32, x: Float, y: f32) -> FaceRow {
        self.list[face as usize].planes.along(x, y).into()
    }

    /// A row whose pixels lie on any faces.
    #[inline(always)]
    pub fn row(&self, faces: &[u32; LANES], x: Float, y: f32) -> FaceRow {
        transpose(packets!(LANES, |lane| self.list[faces[lane] as usize].planes.at(x.lane(lane), y))).into()
    }

    /// The vertex colours along such a row, over the depth.
    pub fn tints(&self, faces: &[u32; LANES], x: Float, y: f32) -> Vector {
        let tint =
            |lane: usize| self.tints.get(faces[lane] as usize).map_or(Float::ZERO, |tints| tints.at(x.lane(lane), y));
        FaceRow::from(transpose(packets!(LANES, |lane| tint(lane)))).normal
    }
}
