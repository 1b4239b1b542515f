//! The meshes that a level uses: each file is baked once for all its instances.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::diagnostic::Problem;
use super::table::{LENGTH, Table};
use crate::files::{MEGABYTE, Source};
use crate::mesh::{Assembly, Extent, Progress, RESOLUTIONS, Request, Resolution, Sign};
use crate::sdf::{Form, MaterialId, WORLD_RADIUS};
use crate::texture::Library;

const MAX_BAKED_BYTES: u64 = 1024 * MEGABYTE;
const MAX_MESHES: usize = 1024;
const SIGNS: [(&str, Sign); 4] =
    [("auto", Sign::Auto), ("rays", Sign::Rays), ("normals", Sign::Normals), ("shell", Sign::Shell)];

#[derive(PartialEq, Eq, Hash)]
struct Key {
    path: PathBuf,
    resolution: Option<u32>,
    sign: Sign,
}

struct PendingMesh {
    request: Request,
    /// Where it is first named.
    span: Range<usize>,
}

#[derive(Debug)]
pub struct BakedMesh {
    request: Request,
    pub assembly: Assembly,
}

impl BakedMesh {
    fn answers(&self, Request { source, resolution, sign }: &Request) -> bool {
        (&self.request.source.path, &self.request.resolution, &self.request.sign) == (&source.path, resolution, sign)
    }
}

pub struct Meshes<'a> {
    level: &'a Source,
    places: HashMap<Key, usize>,
    wanted: Vec<PendingMesh>,
    pub baked: Vec<BakedMesh>,
}

impl<'a> Meshes<'a> {
    pub fn new(level: &'a Source) -> Self {
        Self { level, places: HashMap::new(), wanted: Vec::new(), baked: Vec::new() }
    }

    /// The form of a mesh object that the level enlarges by `scale`. Before [`Self::bake`], this only takes note.
    pub fn form(
        &mut self,
        table: &Table,
        scale: f32,
        is_reshaped: bool,
        material: MaterialId,
    ) -> Result<Form, Problem> {
        let file = table.require("file")?;
        let source = self.level.sibling(&file.path()?);
        let resolution = table.get("resolution").map(|value| value.integer(RESOLUTIONS)).transpose()?;
        let (sign, height) = (table.choice("sign", &SIGNS)?, table.maybe_number("height", LENGTH)?);
        let key = Key { path: source.path.components().collect(), resolution, sign };
        let place = *self.places.entry(key).or_insert(self.wanted.len());
        if let Some(BakedMesh { assembly, .. }) = self.baked.get(place) {
            let size = (assembly.size().max_element()
                * height.map_or(1.0, |height| f64::from(height) / assembly.height())) as f32
                * scale;
            let distance = if height.is_some() { 0.0 } else { assembly.bounds().min.length() * scale };
            if !(1e-4..WORLD_RADIUS).contains(&size) || distance > WORLD_RADIUS * 10.0 {
                let problem = file.problem("in its own units this mesh is too small, too large or too far away");
                return Err(problem.with_help("give it a `height`"));
            }
            return Ok(assembly.form(height, material));
        }

        if place == MAX_MESHES {
            return Err(file.problem(format!("there are more than {MAX_MESHES} different meshes, which is the limit")));
        } else if place == self.wanted.len() {
            let resolution = resolution.map_or(Resolution::Following(Extent::default()), Resolution::Fixed);
            self.wanted.push(PendingMesh { request: Request { source, resolution, sign }, span: file.span() });
        }
        if let Resolution::Following(extent) = &mut self.wanted[place].request.resolution {
            extent.is_reshaped |= is_reshaped;
            match height {
                Some(height) => extent.height = extent.height.max(height * scale),
                None => extent.scale = extent.scale.max(scale),
            }
        }
        Ok(Form::Group(Vec::new()))
    }

    /// Bakes those that an `earlier` edition of the level has not, and says whether there are any at all.
    pub fn bake(&mut self, earlier: &[BakedMesh], cache: Option<&Path>, images: &mut Library) -> Result<bool, Problem> {
        if self.wanted.is_empty() {
            return Ok(false);
        }
        Progress::shown(|progress| {
            let mut bytes = 0;
            for PendingMesh { request, span } in &self.wanted {
                let known = earlier.iter().find(|mesh| mesh.answers(request)).map(|mesh| Ok(mesh.assembly.clone()));
                let assembly =
                    known.unwrap_or_else(|| Assembly::load(request, cache, images, progress)).map_err(|error| {
                        let mut problem = Problem::new(span.clone(), error);
                        problem.culprit = Some(request.source.path.clone());
                        problem
                    })?;
                bytes += assembly.meshes.iter().map(|mesh| mesh.volume.bytes() as u64).sum::<u64>();
                if bytes > MAX_BAKED_BYTES {
                    let cause = format!(
                        "the baked meshes take more than {} MB, which is the limit",
                        MAX_BAKED_BYTES / MEGABYTE
                    );
                    return Err(Problem::new(span.clone(), cause).with_help("lower the `resolution` of the largest"));
                }
                self.baked.push(BakedMesh { request: request.clone(), assembly });
            }
            Ok(true)
        })
    }
}
