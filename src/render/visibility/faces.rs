//! What is known across each triangle that a tile shows: its normals and texture coordinates, as functions of the pixel.
//!
//! Anything that varies evenly across a triangle is linear on the screen once it is divided by depth. A face keeps
//! eight such quantities in the lanes of three vectors, so a pixel works them all out in two steps, and a transpose
//! then gives a row of eight pixels one vector for each.

use glam::{Vec2, Vec3};

use super::projected::Projected;
use crate::render::candidates::list::Candidate;
use crate::scene::MeshSurface;
use crate::sdf::MaterialId;
use crate::simd::{Float, Int, LANES, Mask, Vector, packets, transpose};
use crate::texture::{ALPHA_CUTOFF, TextureMap, TexturePoint};
use crate::triangles::{Attributes, Leaf, MeshMaterial};

/// Eight quantities at the tile's centre, and what they gain for each pixel across and down.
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
    pub fn at(&self, x: f32, y: f32) -> Float {
        self.0[0].fast_mul_add(x, self.0[1].fast_mul_add(y, self.0[2]))
    }

    /// Whether none differs from the other's by as much as `tolerance`, within `reach` pixels of `center`.
    #[inline(always)]
    pub fn is_near(&self, other: &Self, center: Vec2, reach: f32, tolerance: f32) -> bool {
        let gap = Self(packets!(3, |term| self.0[term] - other.0[term]));
        (gap.0[0].abs() + gap.0[1].abs()).fast_mul_add(reach, gap.at(center.x, center.y).abs()).lt(tolerance).all()
    }

    /// Each quantity along a row.
    #[inline(always)]
    pub fn along(&self, x: Float, y: f32) -> [Float; LANES] {
        let start = self.0[1].fast_mul_add(y, self.0[2]);
        packets!(LANES, |lane| x.fast_mul_add(self.0[0].lane(lane), start.lane(lane)))
    }

    /// The same, and what each gains with every row down.
    #[inline(always)]
    pub fn down_from(&self, x: Float, y: f32) -> ([Float; LANES], Float) {
        (self.along(x, y), self.0[1])
    }
}

/// One triangle of one solid, as one tile sees it.
#[derive(Clone, Copy)]
pub struct Face {
    /// In the order of [`FaceRow`].
    pub planes: Planes,
    /// In the order of [`FieldRow`].
    pub field: Float,
    /// A place in [`Faces::looks`].
    pub look: u16,
}

/// How the baked field lies over each of eight faces.
#[derive(Default)]
pub struct FieldRow {
    /// [`Attributes::field_normal`] in the world, on the side that is seen.
    pub normal: Vector,
    /// How far above the face its surface can be, and the size of a voxel, in metres.
    pub swell: Float,
    pub voxel: Float,
}

impl FieldRow {
    #[inline(always)]
    pub fn of(fields: [Float; LANES]) -> Self {
        let [x, y, z, swell, voxel, ..] = transpose(fields);
        Self { normal: Vector::new(x, y, z), swell, voxel }
    }
}

/// How faces are coloured.
#[derive(Clone, Copy, PartialEq)]
pub enum Look<'a> {
    /// By a material that the level gives the mesh.
    Level(MaterialId),
    Own(OwnLook<'a>),
}

#[derive(Clone, Copy)]
pub struct OwnLook<'a> {
    pub material: &'a MeshMaterial,
    /// Whether the corners have the colour, with no texture to read.
    pub is_graded: bool,
}

impl PartialEq for OwnLook<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.material, other.material) && self.is_graded == other.is_graded
    }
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

    /// Puts the places of the corners on an image in the lanes of [`FaceRow::paint`].
    #[inline(always)]
    fn places_on(&self, map: &TextureMap) -> [Float; 3] {
        let paint = |place: Vec2| Float::new([0.0, 0.0, 0.0, place.x, place.y, 0.0, 0.0, 0.0]);
        let (right, down, start) =
            (paint(map.transform.x_axis), paint(map.transform.y_axis), paint(map.transform.translation));
        let corners = &self.attributes().coordinates;
        packets!(3, |at| right.fast_mul_add(corners[at].x, down.fast_mul_add(corners[at].y, start)))
    }

    /// The same for their tints, times `color`.
    #[inline(always)]
    fn tints(&self, color: Vec3) -> [Float; 3] {
        let scale = Float::new([0.0, 0.0, 0.0, color.x, color.y, color.z, 0.0, 0.0]) * (1.0 / 255.0);
        let shifts = Int::from_unsigned([0, 0, 0, 0, 8, 16, 0, 0]);
        let bytes = |tint: glam::U8Vec3| {
            Int::splat(i32::from_le_bytes([tint.x, tint.y, tint.z, 0])).shifted_right(shifts) & 0xff
        };
        packets!(3, |at| bytes(self.attributes().tints[at]).to_float() * scale)
    }

    /// The square of the width in texels of the pixel `at`, over the fourth power of its depth. That hardly changes
    /// across a tile.
    #[inline(always)]
    fn squared_footprint(&self, planes: &Planes, map: &TextureMap, at: Vec2) -> f32 {
        let inverse_depth = self.projected.inverse_depth.lane(self.lane) * self.projected.bias.lane(self.lane);
        let (here, whole) = (planes.at(at.x, at.y), inverse_depth.dot(at.extend(1.0)));
        // The quotient rule, for a step across and a step down.
        let step = |term: usize| {
            let step = planes.0[term] * whole - here * inverse_depth[term];
            (Vec2::new(step.lane(3), step.lane(4)) * map.texture.size.as_ivec2().as_vec2()).length_squared()
        };
        step(0).max(step(1))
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
        let planes = Planes::through(self.places_on(map), self.projected, self.lane);
        let depth = 1.0 / self.projected.inverse_depth.lane(self.lane).dot(at.extend(1.0));
        let level = map.level_for(self.squared_footprint(&planes, map, at) * depth.powi(4));
        Opacity { planes, map, level: level.min(map.texture.last_holed_level) }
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
        let point = TexturePoint { u: row.paint.x * depth, v: row.paint.y * depth, footprint: Float::ONE };
        self.map.sample_image_level(&point, self.level).alpha().ge(ALPHA_CUTOFF)
    }
}

impl From<[Float; LANES]> for FaceRow {
    #[inline(always)]
    fn from([x, y, z, first, second, third, look, solid]: [Float; LANES]) -> Self {
        Self { normal: Vector::new(x, y, z), paint: Vector::new(first, second, third), look, solid }
    }
}

/// Up to eight faces, one in each lane, so that a row picks its own with a shuffle.
pub struct FaceTable {
    /// For each term of [`Planes`], each quantity.
    terms: [[Float; LANES]; 3],
}

impl FaceTable {
    #[inline(always)]
    pub fn new(faces: &Faces, numbers: &[u32; LANES]) -> Self {
        let planes: [&Planes; LANES] = std::array::from_fn(|lane| &faces.list[numbers[lane] as usize].planes);
        let term = |term: usize| transpose(packets!(LANES, |lane| planes[lane].0[term]));
        Self { terms: [term(0), term(1), term(2)] }
    }

    #[inline(always)]
    pub fn row(&self, lanes: [u32; LANES], x: Float, y: f32) -> FaceRow {
        let [across, down, middle] = &self.terms;
        let varying =
            |at: usize| across[at].shuffle(lanes).fast_mul_add(x, down[at].fast_mul_add(y, middle[at]).shuffle(lanes));
        FaceRow {
            normal: Vector::new(varying(0), varying(1), varying(2)),
            paint: Vector::new(varying(3), varying(4), varying(5)),
            look: middle[6].shuffle(lanes),
            solid: middle[7].shuffle(lanes),
        }
    }
}

/// The face of the sky, and of a triangle that is a window on it. It has look 0.
pub const NO_FACE: u32 = 0;
/// The look of every face whose own material is a graded colour and nothing else.
pub const PLAIN_LOOK: u16 = 1;

/// The faces of one tile.
pub struct Faces<'a> {
    pub list: Vec<Face>,
    pub looks: Vec<Look<'a>>,
    /// The vertex colours of the faces that have a texture as well, as far as the last of them.
    tints: Vec<Planes>,
    /// Likewise for those with a normal map: the ways to its right and its top, in the world.
    tangents: Vec<[Vec3; 2]>,
}

impl<'a> Faces<'a> {
    pub fn new() -> Self {
        let nothing = Planes([Float::ZERO, Float::ZERO, Float::RAMP.eq(7.0).keep(-1.0)]);
        let plain = Look::Own(OwnLook { material: &MeshMaterial::NEUTRAL, is_graded: true });
        Self {
            list: vec![Face { planes: nothing, field: Float::ZERO, look: 0 }],
            looks: vec![Look::Level(MaterialId::default()), plain],
            tints: Vec::new(),
            tangents: Vec::new(),
        }
    }

    /// Leaves only [`NO_FACE`], its look and [`PLAIN_LOOK`].
    pub fn clear(&mut self) {
        self.list.truncate(NO_FACE as usize + 1);
        self.looks.truncate(usize::from(PLAIN_LOOK) + 1);
        self.tints.clear();
        self.tangents.clear();
    }

    /// `None` for a window on the sky.
    #[inline(always)]
    fn look_of(&mut self, shown: &Shown<'_, 'a>) -> Option<u16> {
        let look = match shown.candidate.solid.body.shape.material {
            MaterialId(0) if shown.material().is_sky => return None,
            MaterialId(0) => {
                let material = shown.material();
                let is_graded =
                    shown.attributes().is_graded && !material.needs_coordinates() || material.main_map().is_none();
                if is_graded && material.is_plain() {
                    return Some(PLAIN_LOOK);
                }
                Look::Own(OwnLook { material, is_graded })
            }
            named => Look::Level(named),
        };
        Some(self.looks.iter().rposition(|other| *other == look).unwrap_or_else(|| {
            self.looks.push(look);
            self.looks.len() - 1
        }) as u16)
    }

    /// Adds a triangle that shows at the pixel `at`, counted from its tile's centre, and returns its number.
    #[inline(never)]
    pub fn add(&mut self, shown: &Shown<'_, 'a>, at: Vec2) -> u32 {
        let Some(look) = self.look_of(shown) else { return NO_FACE };
        let (frame, attributes, own) = (shown.mesh.frame, shown.attributes(), shown.material());
        // Normals are turned to the side that is seen.
        let side = if shown.projected.is_front.has(shown.lane) { frame.least_scale } else { -frame.least_scale };
        let turn = [0, 1, 2].map(|axis| {
            let Vec3 { x, y, z } = frame.to_local.row(axis);
            Float::new([x, y, z, 0.0, 0.0, 0.0, 0.0, 0.0]) * (side * (1.0 / f32::from(i16::MAX)))
        });
        let in_world = |normal: glam::I16Vec3, rest: Float| {
            let part = |part: i16| Int::splat(part.into()).to_float();
            turn[0].fast_mul_add(
                part(normal.x),
                turn[1].fast_mul_add(part(normal.y), turn[2].fast_mul_add(part(normal.z), rest)),
            )
        };

        let textured = match self.looks[usize::from(look)] {
            Look::Own(OwnLook { material, is_graded: false }) => Some(material),
            _ => None,
        };
        let map = textured.and_then(MeshMaterial::main_map);
        let paints = match map {
            Some(map) => shown.places_on(map),
            None if own.is_tinted || attributes.is_graded => shown.tints(own.color),
            None => [Float::new([0.0, 0.0, 0.0, own.color.x, own.color.y, own.color.z, 0.0, 0.0]); 3],
        };
        let corners = packets!(3, |at| in_world(attributes.normals[at], paints[at]));
        let mut planes = Planes::through(corners, shown.projected, shown.lane);
        let footprint = map.map_or(0.0, |map| shown.squared_footprint(&planes, map, at).sqrt());
        planes.0[2] += Float::new([0.0, 0.0, 0.0, 0.0, 0.0, footprint, look.into(), shown.candidate.id as f32]);
        if textured.is_some_and(|material| material.is_tinted) {
            self.tints.resize(self.list.len(), Planes::default());
            self.tints.push(Planes::through(shown.tints(Vec3::ONE), shown.projected, shown.lane));
        }
        if let Some(normal_map) = textured.and_then(|material| material.normal_map.as_ref()) {
            self.tangents.resize(self.list.len(), Default::default());
            self.tangents.push(shown.tangents(&normal_map.map));
        }
        // A stretched mesh has more metres to a voxel in some directions, and its normals come out shorter there.
        let is_stretched = frame.least_scale != frame.most_scale;
        let stretch = if is_stretched { Vec3::from_slice(corners[0].lanes()).length_recip() } else { 1.0 };
        let swell = Float::RAMP.eq(3.0).keep(shown.mesh.volume.thickening * frame.least_scale);
        let field = in_world(attributes.field_normal, swell)
            .fast_mul_add(stretch, Float::RAMP.eq(4.0).keep(shown.candidate.solid.body.voxel));
        self.list.push(Face { planes, field, look });
        self.list.len() as u32 - 1
    }

    /// A row whose pixels lie on any faces. `x` and `y` count from its tile's centre.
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
        FaceRow::from(transpose(packets!(LANES, |lane| tint(lane)))).paint
    }
}
