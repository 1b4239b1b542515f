//! What to draw and how to compute it.

use glam::Vec3;
use serde::Serialize;

use crate::scene::{Scene, Surface};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Occlusion {
    /// Five samples along the normal
    Taps,
    /// Six cones over the hemisphere
    Cones,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// Sky and bounced light alone
    Indirect,
}

impl Mode {
    pub const ALL: [Self; 6] =
        [Self::Patches, Self::Cones, Self::Reference, Self::Relaxed, Self::Accelerated, Self::Segment];
}

impl View {
    pub const ALL: [Self; 11] = [
        Self::Shaded,
        Self::Depth,
        Self::Normals,
        Self::LocalNormals,
        Self::Steps,
        Self::Quads,
        Self::Shadow,
        Self::Ao,
        Self::Slice,
        Self::Albedo,
        Self::Indirect,
    ];

    /// Whether the view is the lit picture, perhaps with something drawn over it.
    pub fn is_lit(self) -> bool {
        matches!(self, Self::Shaded | Self::Quads | Self::Slice)
    }

    pub fn needs_light(self) -> bool {
        self.is_lit() || matches!(self, Self::Shadow | Self::Ao | Self::Indirect)
    }

    /// The level of the sky, in a view that is not lit.
    pub fn background(self) -> f32 {
        if matches!(self, Self::Shadow | Self::Ao) { 255.0 } else { 0.0 }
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

/// What [`View::Slice`] shows on its plane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SlicedField {
    /// The solids' own fields
    Solids,
    /// The merged field
    Merged,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub mode: Mode,
    pub surface: Surface,
    /// Without this, quads are culled by hulls alone.
    pub cones: bool,
    /// Without this, long rays ask each solid all the way, and never the merged field.
    pub merged: bool,
    pub view: View,
    pub occlusion: Occlusion,
    pub shadows: bool,
    pub antialias: bool,
    /// `None` leaves it to the level.
    pub indirect: Option<bool>,
    /// For these three, `None` means on wherever indirect light is.
    pub reflections: Option<bool>,
    pub bloom: Option<bool>,
    pub adapts_exposure: Option<bool>,
    /// Without this, glass and water are opaque.
    pub transparency: bool,
    /// Without this, fire has no flames' edges, and there is no smoke.
    pub smoke: bool,
    /// Leaves out fog and bloom, and fills [`crate::render::Renderer::linear`].
    pub linear: bool,
    pub start: Start,
    /// Whether to fill [`crate::render::Renderer::depth`].
    pub depth: bool,
    /// The most steps that a ray takes towards one solid.
    pub max_steps: u32,
    pub slice: Slice,
    pub sliced: SlicedField,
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

/// How much the first frame of a scene does about indirect light.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    Settled,
    /// Leaves the extra rays that take out the last of the noise to later frames.
    Quick,
}

/// The effects that are on for one frame of one scene.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effects {
    pub indirect: bool,
    /// For indirect light, or for a crowd of lamps.
    pub has_probes: bool,
    pub reflections: bool,
    pub bloom: bool,
    pub adapts_exposure: bool,
}

impl Settings {
    /// As they are switched, whether or not the view shows them.
    pub fn switches(&self, scene: &Scene) -> Effects {
        /// Without indirect light, this many lamps are all worked out in full, as in version 1 of the level format.
        const EXACT_LAMPS: usize = 256;
        let indirect = self.indirect.unwrap_or(scene.sky.indirect || self.view == View::Indirect);
        let is_on = |switch: Option<bool>| switch.unwrap_or(indirect);
        Effects {
            indirect,
            has_probes: indirect || scene.level_lamps().len() > EXACT_LAMPS,
            reflections: is_on(self.reflections),
            bloom: is_on(self.bloom),
            adapts_exposure: is_on(self.adapts_exposure),
        }
    }

    pub fn effects(&self, scene: &Scene) -> Effects {
        let (on, shows_light) = (self.switches(scene), self.view.is_lit() || self.view == View::Indirect);
        Effects {
            indirect: on.indirect && shows_light,
            has_probes: on.has_probes && shows_light,
            reflections: on.reflections && self.view.is_lit(),
            bloom: on.bloom && self.view == View::Shaded && !self.linear,
            adapts_exposure: on.adapts_exposure && shows_light,
        }
    }

    /// Whether surfaces and light are interpolated where that is safe.
    pub fn interpolates(&self) -> bool {
        self.mode == Mode::Patches
    }

    pub fn shows_merged_field(&self) -> bool {
        self.view == View::Slice && self.sliced == SlicedField::Merged
    }

    pub fn marches_cones(&self) -> bool {
        self.cones && matches!(self.mode, Mode::Patches | Mode::Cones)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::Patches,
            surface: Surface::Exact,
            cones: true,
            merged: true,
            view: View::Shaded,
            occlusion: Occlusion::Taps,
            shadows: true,
            antialias: true,
            indirect: None,
            reflections: None,
            bloom: None,
            adapts_exposure: None,
            transparency: true,
            smoke: true,
            linear: false,
            start: Start::Settled,
            depth: false,
            max_steps: 160,
            slice: Slice { normal: Vec3::Y, offset: 1.0 },
            sliced: SlicedField::Solids,
            overrides: Overrides { base_color: None, sun: 1.0, sky_light: 1.0, sun_turn: 0.0, softness: None },
        }
    }
}
