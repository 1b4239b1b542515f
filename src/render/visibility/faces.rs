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
        // The depth that these are later multiplied by is short by its bias.
        let bias = triangle.bias.lane(lane);
        let (first, to_second, to_third) = (first * bias, (second - first) * bias, (third - first) * bias);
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
    /// How far above the face the baked field's surface can be, in metres.
    pub swell: f32,
}

/// How faces are coloured.
#[derive(Clone, Copy)]
pub struct Look<'a> {
    /// `None` if the level gives the mesh a material instead.
    pub material: Option<&'a MeshMaterial>,
    /// Whether the colour is the material's times what the corners have, with no texture to read.
    pub is_graded: bool,
    pub paint_key: i32,
}

/// A row of pixels, each on its own face.
#[derive(Clone, Copy, Default)]
pub struct FaceRow {
    /// Not of unit length.
    pub normal: Vector,
    /// For a graded look, the colour over the depth. Otherwise the place on the material's main image over the depth,
    /// and then the pixel's width in texels over the square of the depth.
    pub paint: Vector,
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

    /// From what [`FaceRow::normal`] and [`FaceRow::paint`] are to be at the corners.
    #[inline(always)]
    fn planes(&self, normals: [Vec3; 3], paints: [Vec3; 3]) -> Planes {
        let corners = packets!(3, |at| {
            let (normal, paint) = (normals[at], paints[at]);
            Float::new([normal.x, normal.y, normal.z, paint.x, paint.y, paint.z, 0.0, 0.0])
        });
        Planes::through(corners, self.projected, self.lane)
    }

    /// The width in texels of the pixel `at`, over the square of its depth. That hardly changes across a quad.
    #[inline(always)]
    fn footprint(&self, planes: &Planes, squared_texels: impl Fn(Vec2) -> f32, at: Vec2) -> f32 {
        let inverse_depth = self.projected.inverse_depth.lane(self.lane) * self.projected.bias.lane(self.lane);
        let coordinates = |values: Float| Vec2::new(values.lane(3), values.lane(4));
        let (here, whole) = (coordinates(planes.at(at.x, at.y)), inverse_depth.dot(at.extend(1.0)));
        // The quotient rule, for a step across and a step down.
        let step = |term: usize| squared_texels(coordinates(planes.0[term]) * whole - here * inverse_depth[term]);
        step(0).max(step(1)).sqrt()
    }

    /// The unit directions in the world of the right and the top of an image.
    #[inline(never)]
    fn tangents(&self, map: &TextureMap) -> [Vec3; 2] {
        let [a, b, c] = self.leaf.packet.corners.map(|corner| self.mesh.frame.to_world * corner.lane(self.lane));
        let [origin, second, third] =
            self.attributes().coordinates.map(|corner| map.transform.transform_point2(corner));
        let (second, third) = (second - origin, third - origin);
        let (right, down) = ((b - a) * third.y - (c - a) * second.y, (c - a) * second.x - (b - a) * third.x);
        [right, -down].map(|way| way.normalize_or_zero() * second.perp_dot(third).signum())
    }

    /// For pixels near `at`.
    #[inline(always)]
    pub fn opacity(&self, map: &'a TextureMap, at: Vec2) -> Opacity<'a> {
        let planes = self.planes([Vec3::ZERO; 3], self.attributes().coordinates.map(|corner| corner.extend(0.0)));
        let depth = 1.0 / self.projected.inverse_depth.lane(self.lane).dot(at.extend(1.0));
        Opacity {
            planes,
            level: map
                .level_for(self.footprint(&planes, |step| map.texels_in(step).powi(2), at) * depth * depth)
                .min(map.texture.last_holed_level),
            map,
        }
    }
}

/// The alpha of one triangle across one block.
pub struct Opacity<'a> {
    planes: Planes,
    map: &'a TextureMap,
    level: u32,
}

impl Opacity<'_> {
    /// Lanes with a depth of zero all read one texel.
    #[inline(always)]
    pub fn is_opaque(&self, x: Float, y: f32, depth: Float) -> Mask {
        let row = FaceRow::from(self.planes.along(x, y));
        self.map.sample_level(row.paint.x * depth, row.paint.y * depth, self.level).alpha().ge(ALPHA_CUTOFF)
    }
}

impl FaceRow {
    #[inline(always)]
    pub fn texture_point(&self, depth: Float) -> TexturePoint {
        TexturePoint { u: self.paint.x * depth, v: self.paint.y * depth, footprint: self.paint.z * depth.squared() }
    }
}

impl From<[Float; LANES]> for FaceRow {
    #[inline(always)]
    fn from([x, y, z, first, second, third, look, solid]: [Float; LANES]) -> Self {
        Self { normal: Vector::new(x, y, z), paint: Vector::new(first, second, third), look, solid }
    }
}

/// The faces of one tile. Number 0 is the sky.
#[derive(Default)]
pub struct Faces<'a> {
    pub list: Vec<Face>,
    pub looks: Vec<Look<'a>>,
    /// The vertex colours of the faces that have a texture as well, as far as the last of them.
    tints: Vec<Planes>,
    /// Likewise for those with a normal map: the ways to its right and its top, in the world.
    tangents: Vec<[Vec3; 2]>,
}

impl<'a> Faces<'a> {
    pub fn clear(&mut self) {
        let nothing = Planes([Float::ZERO, Float::ZERO, Float::new([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -1.0])]);
        self.list.clear();
        self.list.push(Face { planes: nothing, normal: Vec3::ZERO, swell: 0.0 });
        self.looks.clear();
        self.looks.push(Look { material: None, is_graded: false, paint_key: -1 });
        self.tints.clear();
        self.tangents.clear();
    }

    #[inline(always)]
    fn look_of(&mut self, shown: &Shown<'_, 'a>) -> usize {
        let look = match shown.candidate.solid.body.shape.material {
            MaterialId(0) => Look {
                material: Some(shown.material()),
                is_graded: shown.attributes().is_graded && !shown.material().needs_coordinates()
                    || shown.material().is_tinted && shown.material().main_map().is_none(),
                paint_key: OWN_MATERIALS,
            },
            MaterialId(named) => {
                Look { material: None, is_graded: false, paint_key: i32::from(named) | owner_bits(shown.candidate) }
            }
        };
        let is_alike = |other: &Look| {
            let is_same = other.material.zip(look.material).is_none_or(|(a, b)| std::ptr::eq(a, b) || a == b);
            other.paint_key == look.paint_key && other.is_graded == look.is_graded && is_same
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
        let normals = packets!(3, |corner| in_world(attributes.normals[corner]));
        let tints = || packets!(3, |corner| attributes.tints[corner].as_vec3() * (1.0 / 255.0));

        let Look { material, is_graded, .. } = self.looks[look];
        let (mut planes, footprint);
        if let Some(map) = material.and_then(MeshMaterial::main_map).filter(|_| !is_graded) {
            planes = shown.planes(
                normals,
                packets!(3, |at| map.transform.transform_point2(attributes.coordinates[at]).extend(0.0)),
            );
            footprint = shown.footprint(&planes, |step| (step * map.texture.size.as_vec2()).length_squared(), at);
        } else {
            (planes, footprint) = (shown.planes(normals, tints()), 0.0);
        }
        planes.0[2] += Float::new([0.0, 0.0, 0.0, 0.0, 0.0, footprint, look as f32, shown.candidate.id as f32]);
        if material.is_some_and(|material| material.is_tinted) && !is_graded {
            self.tints.resize(self.list.len(), Planes::default());
            self.tints.push(shown.planes(tints(), [Vec3::ZERO; 3]));
        }
        if let Some(relief) = material.and_then(|material| material.relief.as_ref()) {
            self.tangents.resize(self.list.len(), Default::default());
            self.tangents.push(shown.tangents(&relief.map));
        }
        // A stretched mesh has more metres to a voxel in some directions, and its normals come out shorter there.
        let stretch = if frame.least_scale == frame.most_scale { 1.0 } else { normals[0].length_recip() };
        self.list.push(Face {
            planes,
            normal: in_world(attributes.field_normal) * stretch,
            swell: shown.mesh.volume.thickening * frame.least_scale * stretch,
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

    pub fn tangents(&self, faces: &[u32; LANES]) -> [Vector; 2] {
        [0, 1].map(|way| {
            Vector::from_fn(|lane| self.tangents.get(faces[lane] as usize).map_or(Vec3::ZERO, |own| own[way]))
        })
    }

    /// The vertex colours along such a row, over the depth.
    pub fn tints(&self, faces: &[u32; LANES], x: Float, y: f32) -> Vector {
        let tint =
            |lane: usize| self.tints.get(faces[lane] as usize).map_or(Float::ZERO, |tints| tints.at(x.lane(lane), y));
        FaceRow::from(transpose(packets!(LANES, |lane| tint(lane)))).normal
    }
}
