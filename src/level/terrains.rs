//! Reads the keys of a `terrain`, and its height image. Terrains that are written alike are built once.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{Vec3, Vec3Swizzles};

use super::diagnostic::Problem;
use super::table::{LENGTH, SEEDS, Table, Value};
use crate::files::Source;
use crate::sdf::{Heights, Hills, Primitive, Terrain};
use crate::texture::{GreyImage, MAX_FILE_BYTES};

pub const KEYS: [&str; 6] = ["size", "depth", "file", "wavelength", "octaves", "seed"];
const NOISE_KEYS: [&str; 3] = ["wavelength", "octaves", "seed"];
/// A power of two and one, which is what terrain editors write.
const MAX_IMAGE_SIDE: u32 = 4097;
const MAX_TERRAINS: usize = 1024;
/// In all of a level's terrains. Each takes twelve bytes.
const MAX_HEIGHTS: usize = 70_000_000;
/// The most of its largest hills that fit along a terrain.
const MAX_HILLS: f32 = 128.0;
const DEFAULT_OCTAVES: u32 = 4;
const MAX_OCTAVES: u32 = 8;
/// The most by which the ground may rise for each metre across. Steps shorten in proportion.
const MAX_SLOPE: f32 = 1000.0;

#[derive(PartialEq)]
enum Relief {
    Image(PathBuf),
    Noise(Hills),
}

#[derive(PartialEq)]
struct Recipe {
    relief: Relief,
    size: Vec3,
    depth: f32,
}

struct Built {
    recipe: Recipe,
    terrain: Arc<Terrain>,
}

pub struct Terrains<'a> {
    level: &'a Source,
    built: Vec<Built>,
    heights: usize,
}

fn hills(table: &Table, size: Vec3) -> Result<Hills, Problem> {
    let longest = size.xz().max_element();
    Ok(Hills {
        wavelength: table.number("wavelength", longest / MAX_HILLS..=*LENGTH.end(), longest * 0.5)?,
        octaves: table.get("octaves").map_or(Ok(DEFAULT_OCTAVES), |octaves| octaves.integer(1..=MAX_OCTAVES))?,
        seed: table.get("seed").map_or(Ok(0), |seed| seed.integer(SEEDS))?,
    })
}

fn image_heights(source: &Source) -> Result<Heights, String> {
    // A pipe or a device could keep a reader waiting for ever.
    if source.path.exists() && !source.path.is_dir() && !source.is_file() {
        return Err(source.error("this is not an ordinary file").to_string());
    }
    let file = source.read(MAX_FILE_BYTES).map_err(|error| error.to_string())?;
    let image = GreyImage::decode(&file, 2..=MAX_IMAGE_SIDE);
    let image = image.map_err(|cause| source.error(format!("the height image {cause}")).to_string())?;
    Ok(Heights::of_pixels(image.size, &image.pixels))
}

impl<'a> Terrains<'a> {
    pub fn new(level: &'a Source) -> Self {
        Self { level, built: Vec::new(), heights: 0 }
    }

    /// The height images that have been read.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.built.iter().filter_map(|built| match &built.recipe.relief {
            Relief::Image(path) => Some(path.clone()),
            Relief::Noise(_) => None,
        })
    }

    fn image(&self, file: Value) -> Result<Source, Problem> {
        let name = file.path()?;
        Ok(self.level.find(&name).unwrap_or_else(|| self.level.sibling(&name)))
    }

    fn recipe(&self, table: &Table) -> Result<Recipe, Problem> {
        let size = table.require("size")?.vector(LENGTH)?;
        let relief = match (table.get("file"), NOISE_KEYS.iter().find_map(|key| table.get(key))) {
            (Some(_), Some(stray)) => {
                return Err(stray.problem(format!("`{}` is for a terrain of noise, but this has a `file`", stray.key)));
            }
            (Some(file), None) => Relief::Image(self.image(file)?.path),
            (None, _) => Relief::Noise(hills(table, size)?),
        };
        Ok(Recipe { relief, size, depth: table.number("depth", LENGTH, size.y)? })
    }

    pub fn read(&mut self, table: &Table) -> Result<Primitive, Problem> {
        let recipe = self.recipe(table)?;
        if let Some(built) = self.built.iter().find(|built| built.recipe == recipe) {
            return Ok(Primitive::Terrain(built.terrain.clone()));
        }
        let heights = match &recipe.relief {
            Relief::Noise(hills) => Heights::of_hills(*hills, recipe.size.xz()),
            Relief::Image(path) => {
                let file = table.require("file")?;
                image_heights(&self.image(file)?).map_err(|cause| {
                    let mut problem = file.problem(cause);
                    problem.culprit = Some(path.clone());
                    problem
                })?
            }
        };
        self.heights += heights.values.len();
        if self.built.len() == MAX_TERRAINS || self.heights > MAX_HEIGHTS {
            return Err(table.problem(format!(
                "there are more than {MAX_TERRAINS} different terrains, or {MAX_HEIGHTS} heights in them, which is the limit"
            )));
        }
        let terrain = Arc::new(Terrain::new(&heights, recipe.size, recipe.depth));
        if terrain.steepest() > MAX_SLOPE {
            let problem = table.require("size")?.problem(format!(
                "this terrain rises {:.0} metres in one at its steepest, and the limit is {MAX_SLOPE}",
                terrain.steepest()
            ));
            return Err(problem.with_help("make it lower or wider"));
        }
        self.built.push(Built { recipe, terrain: terrain.clone() });
        Ok(Primitive::Terrain(terrain))
    }
}
