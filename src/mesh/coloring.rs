//! The colour of a model at a point on one of its faces. Files give colours in sRGB, from 0 to 1.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{Vec2, Vec3};

use crate::files::MEGABYTE;
use crate::sdf::volume::{BRICK_BYTES, ColorBricks, TAIL_BYTES};

const MAX_TEXTURE_BYTES: usize = 256 * MEGABYTE as usize;
const NEUTRAL: Vec3 = Vec3::splat(176.0 / 255.0);

pub struct Texture {
    width: usize,
    height: usize,
    channels: usize,
    bytes: Vec<u8>,
}

impl Texture {
    /// The error completes a sentence that starts with the texture's name.
    pub fn decode(file: &[u8]) -> Result<Self, String> {
        let unreadable = |error: png::DecodingError| format!("is not a readable PNG ({error})");
        let mut decoder = png::Decoder::new(std::io::Cursor::new(file));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(unreadable)?;
        let size =
            reader.output_buffer_size().filter(|&size| size <= MAX_TEXTURE_BYTES).ok_or("is over 256 MB unpacked")?;
        let mut bytes = vec![0; size];
        let info = reader.next_frame(&mut bytes).map_err(unreadable)?;
        Ok(Self {
            width: info.width as usize,
            height: info.height as usize,
            channels: info.color_type.samples(),
            bytes,
        })
    }

    fn at(&self, uv: Vec2) -> Vec3 {
        // Exactly 1 is the far edge, not the start of the next repeat.
        let wrap =
            |x: f32, size: usize| (((if x == 1.0 { x } else { x - x.floor() }) * size as f32) as usize).min(size - 1);
        let row = self.height - 1 - wrap(uv.y, self.height);
        let texel = &self.bytes[(row * self.width + wrap(uv.x, self.width)) * self.channels..];
        let channel = |index: usize| f32::from(texel[if self.channels < 3 { 0 } else { index }]) / 255.0;
        Vec3::new(channel(0), channel(1), channel(2))
    }
}

pub enum Swatch {
    None,
    Color(Vec3),
    Texture(Arc<Texture>),
}

pub struct Coloring {
    palette: Vec<Swatch>,
    has_textures: bool,
    /// Empty if no vertex has a colour, and negative for those without one.
    vertex_colors: Vec<Vec3>,
    /// The brightest channel of any vertex: some scanners write 0 to 255.
    brightest: f32,
    face_materials: Vec<u32>,
    face_coordinates: Vec<[Vec2; 3]>,
}

/// How many colours a model has.
pub enum Variety {
    None,
    One(Vec3),
    Many,
}

/// From sRGB to the square root of linear light, which is what volumes store.
fn root(color: Vec3) -> Vec3 {
    let c = color.clamp(Vec3::ZERO, Vec3::ONE);
    // The inverse of the curve `1.138 r - 0.138 r^2`, which follows sRGB closely.
    c.map(|c| (1.138 - (1.295_044 - 0.552 * c).sqrt()) / 0.276)
}

impl Coloring {
    pub fn new(palette: Vec<Swatch>) -> Self {
        Self {
            has_textures: palette.iter().any(|swatch| matches!(swatch, Swatch::Texture(_))),
            palette,
            vertex_colors: Vec::new(),
            brightest: 0.0,
            face_materials: Vec::new(),
            face_coordinates: Vec::new(),
        }
    }

    pub fn add_vertices(&mut self, colors: impl Iterator<Item = Vec3>) {
        for color in colors {
            self.brightest = self.brightest.max(color.max_element());
            self.vertex_colors.push(color);
        }
    }

    pub fn add_face(&mut self, material: u32, coordinates: impl FnOnce() -> [Vec2; 3]) {
        self.face_materials.push(material);
        if self.has_textures {
            self.face_coordinates.push(coordinates());
        }
    }

    pub fn variety(&self) -> Variety {
        let first = self.face_materials[0];
        let is_uniform = self.vertex_colors.is_empty() && self.face_materials.iter().all(|&material| material == first);
        match &self.palette[first as usize] {
            _ if self.vertex_colors.is_empty() && self.palette.iter().all(|s| matches!(s, Swatch::None)) => {
                Variety::None
            }
            Swatch::Color(color) if is_uniform => Variety::One(root(*color)),
            _ => Variety::Many,
        }
    }

    /// The root colour of `face`, whose vertices are `corners`, at the given barycentric weights.
    pub fn at(&self, face: usize, corners: [u32; 3], weights: Vec3) -> Vec3 {
        let base = match &self.palette[self.face_materials[face] as usize] {
            Swatch::Texture(texture) => {
                let [a, b, c] = self.face_coordinates[face];
                return root(texture.at(a * weights.x + b * weights.y + c * weights.z));
            }
            Swatch::Color(color) => *color,
            Swatch::None => NEUTRAL,
        };
        let range = if self.brightest > 2.0 { 255.0 } else { 1.0 };
        let own = |corner: u32| self.vertex_colors.get(corner as usize).filter(|color| color.x >= 0.0);
        let [a, b, c] = corners.map(|corner| own(corner).map_or(base, |color| color / range));
        root(a * weights.x + b * weights.y + c * weights.z)
    }
}

pub type Rgb = [u8; 3];

/// Lays out the colours of the finest bricks, in their order.
pub fn color_bricks<'a>(bricks: impl Iterator<Item = &'a [Rgb; BRICK_BYTES]> + Clone) -> ColorBricks {
    let flat_color = |brick: &[Rgb]| brick.iter().all(|rgb| *rgb == brick[0]).then_some(brick[0]);
    // Black is always there, so that no table is ever empty.
    let flat: BTreeSet<Rgb> = bricks.clone().filter_map(|brick| flat_color(brick)).chain([[0; 3]]).collect();
    let flat = Vec::from_iter(flat);
    let mut samples: Vec<Rgb> = flat.iter().flat_map(|&rgb| [rgb; BRICK_BYTES]).collect();
    let slot = |brick: &[Rgb; BRICK_BYTES]| match flat_color(brick) {
        Some(rgb) => flat.partition_point(|&other| other < rgb) as u32,
        None => {
            samples.extend(brick);
            (samples.len() / BRICK_BYTES - 1) as u32
        }
    };
    ColorBricks {
        slots: bricks.map(slot).chain([0]).collect(),
        flat: flat.iter().map(|rgb| Vec3::from(rgb.map(f32::from)) / 255.0).collect(),
        planes: [0, 1, 2].map(|channel| samples.iter().map(|rgb| rgb[channel]).chain([0; TAIL_BYTES]).collect()),
    }
}
