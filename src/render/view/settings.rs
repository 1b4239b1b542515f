//! What to draw and how to compute it.

use clap::ValueEnum;
use glam::Vec3;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    /// Cone-marched quads, interpolated where that is shown to be safe
    Patches,
    /// Cone-marched quads, then every pixel traced and lit
    Cones,
    /// Every pixel traced by plain sphere tracing, and lit in full
    Reference,
    /// Every pixel, by over-relaxed sphere tracing
    Relaxed,
    /// Every pixel, with steps that assume the surface is a plane
    Accelerated,
    /// Every pixel, with steps scaled by the field's slope along the ray
    Segment,
}

/// What the last step of a view ray lands on, where it meets a mesh.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum MeshFinish {
    /// The mesh's own triangles
    Exact,
    /// Its baked field alone
    Field,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Occlusion {
    /// Five samples along the normal
    Taps,
    /// Six cones over the hemisphere
    Cones,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum View {
    Shaded,
    Depth,
    Normals,
    /// Normals in each object's own space
    LocalNormals,
    /// A heat map of the steps taken by each pixel's ray
    Steps,
    /// The subdivision: patches green, sky blue, traced blocks red
    Quads,
    Shadow,
    Ao,
    /// The field's contours on a plane, with brick borders
    Slice,
    /// The base colour, with no light
    Albedo,
}

impl View {
    /// Whether the view is the lit picture, perhaps with something drawn over it.
    pub fn is_lit(self) -> bool {
        matches!(self, Self::Shaded | Self::Quads | Self::Slice)
    }

    pub fn needs_light(self) -> bool {
        self.is_lit() || matches!(self, Self::Shadow | Self::Ao)
    }

    pub fn is_antialiased(self) -> bool {
        self == Self::Shaded
    }
}

/// The plane of [`View::Slice`]: the points where `normal . p = offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slice {
    pub normal: Vec3,
    pub offset: f32,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub mode: Mode,
    pub surface: MeshFinish,
    /// Without this, quads are culled by hulls alone.
    pub cones: bool,
    pub view: View,
    pub occlusion: Occlusion,
    pub shadows: bool,
    pub antialias: bool,
    /// Whether to fill [`crate::render::Renderer::depth`].
    pub depth: bool,
    /// The most steps that a ray takes towards one solid.
    pub max_steps: u32,
    pub slice: Slice,
    pub overrides: Overrides,
}

/// Changes to a level's look, for seeing what each part of the light does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overrides {
    /// Paints everything this sRGB colour.
    pub base_color: Option<u32>,
    /// Multiply the level's own.
    pub sun: f32,
    pub sky_light: f32,
    /// Degrees that the sun is turned about Y.
    pub sun_turn: f32,
    pub softness: Option<f32>,
}

impl Settings {
    pub fn marches_cones(&self) -> bool {
        self.cones && matches!(self.mode, Mode::Patches | Mode::Cones)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::Patches,
            surface: MeshFinish::Exact,
            cones: true,
            view: View::Shaded,
            occlusion: Occlusion::Taps,
            shadows: true,
            antialias: true,
            depth: false,
            max_steps: 160,
            slice: Slice { normal: Vec3::Y, offset: 1.0 },
            overrides: Overrides { base_color: None, sun: 1.0, sky_light: 1.0, sun_turn: 0.0, softness: None },
        }
    }
}
