//! Everything about a frame that is the same for all its tiles.

use super::puffs::{SeenPuff, seen_puffs};
use crate::render::candidates::list::{Candidate, Representation};
use crate::render::light::setup::LightSetup;
use crate::render::shade::shader::Shader;
use crate::render::view::camera::Camera;
use crate::render::view::settings::{Effects, MeshFinish, Mode, Occlusion, Settings, View};
use crate::scene::{Scene, Scope, SolidId};

pub struct Stage<'a> {
    pub scene: &'a Scene,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
    pub shader: Shader<'a>,
    pub light: LightSetup<'a>,
    /// For what is seen in a mirror, which has no occlusion.
    pub mirrored_light: LightSetup<'a>,
    pub effects: Effects,
    pub puffs: Vec<SeenPuff>,
    pub keeps_depth: bool,
    pub interpolates: bool,
    /// The meshes that the eye is inside. Their triangles face away from it, so they are drawn from their fields.
    around_eye: Vec<SolidId>,
}

impl<'a> Stage<'a> {
    pub fn new(mut light: LightSetup<'a>, camera: &'a Camera, settings: &'a Settings) -> Self {
        let scene = light.scene;
        light.lamps_shine &= settings.view != View::Indirect;
        Self {
            scene,
            camera,
            settings,
            shader: Shader::new(&light, camera, settings),
            mirrored_light: LightSetup { occlusion: Occlusion::Off, scope: Scope::Level, ..light },
            effects: settings.effects(scene),
            puffs: seen_puffs(&light, camera, settings),
            light,
            keeps_depth: settings.depth || settings.view == View::Slice,
            interpolates: settings.mode == Mode::Patches,
            around_eye: scene.meshes_around(camera.eye),
        }
    }

    #[inline(always)]
    pub fn representation_of(&self, candidate: &Candidate) -> Representation {
        let is_exact = self.settings.surface == MeshFinish::Exact && candidate.solid.body.mesh_surface().is_some();
        if is_exact && !self.around_eye.contains(&SolidId(candidate.id as usize)) {
            Representation::Triangles
        } else {
            Representation::Field
        }
    }
}
