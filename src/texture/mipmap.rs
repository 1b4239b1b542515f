//! A mipmap: an image and ever smaller copies of it, each half as wide and half as high as the last.
//!
//! A distant pixel covers many texels. Reading one of them would shimmer, so it reads a copy whose texels are its own
//! size, and which were averaged beforehand.

use glam::{UVec2, Vec2, Vec3, Vec4};

use super::ALPHA_CUTOFF;

/// Enough for a side of 32,768 texels.
pub const MAX_LEVELS: usize = 16;
/// The most by which a copy's alpha is raised or lowered to keep its coverage.
const MAX_ALPHA_GAIN: f32 = 2.0;
/// See [`Texture::last_holed_level`].
const LEAST_KEPT: f32 = 0.5;
const CUTOFF_BYTE: u8 = (ALPHA_CUTOFF * 256.0) as u8;
/// [`Texture::alpha_range`] reads the finest level on which its region is no more than this many texels wide.
const SCANNED_WIDTH: f32 = 24.0;

/// A level is stored in upright strips this many texels wide. The texels that a block of pixels reads then share a page
/// of memory, where in whole rows each row would have its own.
pub const STRIP: u32 = 16;
/// From a texel to the one below it.
pub const STRIP_STRIDE: u32 = STRIP + 1;

/// Blue, green, red and alpha.
pub type Bgra = [u8; 4];

pub struct Texture {
    pub size: UVec2,
    /// Every level, largest first, as strips of `0xaarrggbb` from the left. Each strip also holds the column
    /// after its last and repeats its first row at the bottom, so that filtering can always read a texel's neighbours.
    pub(super) texels: Vec<u32>,
    pub(super) starts: [u32; MAX_LEVELS],
    pub(super) last_level: u32,
    /// Whether some texels are opaque and some are holes.
    pub has_holes: bool,
    /// The smallest level that is still about as opaque as the largest. Beyond it a wire fence would be all hole.
    pub last_holed_level: u32,
}

impl std::fmt::Debug for Texture {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Texture({})", self.size)
    }
}

struct Level {
    size: UVec2,
    texels: Vec<Bgra>,
}

/// The texels of a row of `from` that texel `index` of a row of `to` covers, each with how much of it is covered.
fn footprint(index: u32, from: u32, to: u32) -> impl Iterator<Item = (u32, f32)> + Clone {
    let (start, end) = (index * from, (index + 1) * from);
    (start / to..end.div_ceil(to)).map(move |texel| (texel, (end.min((texel + 1) * to) - start.max(texel * to)) as f32))
}

impl Level {
    fn at(&self, x: u32, y: u32) -> Bgra {
        self.texels[(y * self.size.x + x) as usize]
    }

    /// The share of it that is opaque.
    fn coverage(&self) -> f32 {
        self.texels.iter().filter(|texel| texel[3] >= CUTOFF_BYTE).count() as f32 / self.texels.len() as f32
    }

    /// The same as filtering sees it, a quarter of the way from each texel to the next.
    fn filtered_coverage(&self) -> f32 {
        let alpha = |x: u32, y: u32| u32::from(self.at(x % self.size.x, y % self.size.y)[3]);
        let row = |x: u32, y: u32| 3 * alpha(x, y) + alpha(x + 1, y);
        let is_opaque = |&(x, y): &(u32, u32)| 3 * row(x, y) + row(x, y + 1) >= 16 * u32::from(CUTOFF_BYTE);
        let places = (0..self.size.y).flat_map(|y| (0..self.size.x).map(move |x| (x, y)));
        places.filter(is_opaque).count() as f32 / self.texels.len() as f32
    }

    /// Averages in linear light. Holes have no colour to give.
    fn halved(&self) -> Self {
        let size = (self.size / 2).max(UVec2::ONE);
        let columns: Vec<Vec<(u32, f32)>> = (0..size.x).map(|x| footprint(x, self.size.x, size.x).collect()).collect();
        let mut texels = Vec::with_capacity(size.element_product() as usize);
        for y in 0..size.y {
            let rows: Vec<(u32, f32)> = footprint(y, self.size.y, size.y).collect();
            texels.extend(columns.iter().map(|columns| {
                let mut sum = Vec4::ZERO;
                for &(y, height) in &rows {
                    for &(x, width) in columns {
                        let texel = Vec4::from(self.at(x, y).map(f32::from));
                        sum += (texel * texel).with_w(1.0) * ((texel.w + 1e-3) * width * height);
                    }
                }
                let color = (sum.truncate() / sum.w).map(f32::sqrt);
                (color.extend(sum.w / self.size.element_product() as f32) + 0.5).as_u8vec4().to_array()
            }));
        }
        Self { size, texels }
    }

    /// Paints the holes with the colour round them, or filtering would give their edges a fringe.
    fn fill_holes(&mut self, smaller: &Self) {
        for (texel, index) in self.texels.iter_mut().zip(0..).filter(|(texel, _)| texel[3] == 0) {
            let place = (UVec2::new(index % self.size.x, index / self.size.x) / 2).min(smaller.size - 1);
            texel[..3].copy_from_slice(&smaller.at(place.x, place.y)[..3]);
        }
    }

    /// Scales alpha so that `coverage` of the level is opaque. Averaging alone makes distant leaves fade away.
    fn keep_coverage(&mut self, coverage: f32) {
        let mut alphas: Vec<u8> = self.texels.iter().map(|texel| texel[3]).collect();
        let holes = (((1.0 - coverage) * alphas.len() as f32) as usize).min(alphas.len() - 1);
        let faintest = f32::from(*alphas.select_nth_unstable(holes).1);
        let gain = (f32::from(CUTOFF_BYTE) / faintest).clamp(1.0, MAX_ALPHA_GAIN);
        self.texels.iter_mut().for_each(|texel| texel[3] = (f32::from(texel[3]) * gain + 0.5) as u8);
    }
}

impl Texture {
    /// `texels` are rows from the top. Alpha that hides everything is taken to mean something else, and ignored,
    /// unless it `is_blended` and so cuts no holes.
    pub(super) fn new(size: UVec2, texels: Vec<Bgra>, is_blended: bool) -> Self {
        let mut whole = Level { size, texels };
        let coverage = whole.coverage();
        let has_holes = coverage > 0.0 && coverage < 1.0 && !is_blended;
        if !has_holes && !is_blended {
            whole.texels.iter_mut().for_each(|texel| texel[3] = u8::MAX);
        }
        let next = |level: &Level| (level.size != UVec2::ONE).then(|| level.halved());
        let mut levels: Vec<Level> = std::iter::successors(Some(whole), next).collect();
        for index in (1..levels.len()).rev().filter(|_| has_holes) {
            let (larger, smaller) = levels.split_at_mut(index);
            larger[index - 1].fill_holes(&smaller[0]);
            smaller[0].keep_coverage(coverage);
        }

        let is_faithful = |level: &&Level| level.filtered_coverage() >= coverage * LEAST_KEPT;
        let last_holed_level =
            if has_holes { levels[1..].iter().take_while(is_faithful).count() } else { levels.len() - 1 } as u32;
        let stored = |level: &Level| (level.size.x.div_ceil(STRIP) * STRIP_STRIDE * (level.size.y + 1)) as usize;
        let texels = Vec::with_capacity(levels.iter().map(stored).sum());
        let mut texture =
            Self { size, texels, starts: [0; _], last_level: levels.len() as u32 - 1, has_holes, last_holed_level };
        for (level, start) in levels.into_iter().zip(&mut texture.starts) {
            *start = texture.texels.len() as u32;
            for left in (0..level.size.x).step_by(STRIP as usize) {
                let columns: [u32; STRIP_STRIDE as usize] = std::array::from_fn(|x| (left + x as u32) % level.size.x);
                for y in (0..level.size.y).chain([0]) {
                    texture.texels.extend(columns.map(|x| u32::from_le_bytes(level.at(x, y))));
                }
            }
        }
        texture
    }

    /// A hash of all its texels.
    pub fn fingerprint(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&self.texels))
    }

    /// Whether its alpha is nearly everywhere either full or none, as that of leaves and fences is.
    pub fn has_hard_alpha(&self) -> bool {
        let finest = &self.texels[..if self.last_level == 0 { self.texels.len() } else { self.starts[1] as usize }];
        finest.iter().filter(|texel| (24..232).contains(&(*texel >> 24))).count() * 8 < finest.len()
    }

    /// The root of the mean colour.
    pub fn mean(&self) -> Vec3 {
        let [blue, green, red, _] = self.texels[self.starts[self.last_level as usize] as usize].to_le_bytes();
        Vec3::from([red, green, blue].map(f32::from)) / 255.0
    }

    /// The least and the greatest alpha in the box from `low` to `high`, where the image spans 0 to 1 and repeats.
    pub(super) fn alpha_range(&self, low: Vec2, high: Vec2) -> [f32; 2] {
        let extent = (high - low).min(Vec2::ONE);
        let width = (extent * self.size.as_vec2()).max_element();
        let level = ((width / SCANNED_WIDTH) as u32 * 2).max(1).ilog2().min(self.last_level);
        if level > self.last_holed_level {
            return [0.0, 1.0];
        }
        let size = (self.size >> level).max(UVec2::ONE);
        let [first, last] = [Vec2::ZERO, extent].map(|far| ((low - low.floor() + far) * size.as_vec2()).as_uvec2());
        let texels = &self.texels[self.starts[level as usize] as usize..];
        let alpha = |x: u32, y: u32| {
            let (x, y) = (x % size.x, y % size.y);
            texels[((x / STRIP * (size.y + 1) + y) * STRIP_STRIDE + x % STRIP) as usize] >> 24
        };
        let alphas = (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| alpha(x, y)));
        alphas.fold([255, 0], |[least, most], alpha| [least.min(alpha), most.max(alpha)]).map(|a| a as f32 / 255.0)
    }
}
