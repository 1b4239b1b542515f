//! Everything about a frame that is the same for all its tiles.

use crate::render::candidates::list::{Candidate, Landing};
use crate::render::light::setup::LightSetup;
use crate::render::shade::shader::Shader;
use crate::render::view::camera::Camera;
use crate::render::view::settings::{MeshFinish, Mode, Settings, View};
use crate::scene::{Scene, SolidId};

pub struct Stage<'a> {
    pub scene: &'a Scene,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
    pub shader: Shader<'a>,
    pub light: LightSetup<'a>,
    pub keeps_depth: bool,
    pub interpolates: bool,
    /// The meshes that the eye is inside. Their triangles face away from it, so they are drawn from their fields.
    around_eye: Vec<SolidId>,
}

impl<'a> Stage<'a> {
    pub fn new(scene: &'a Scene, camera: &'a Camera, settings: &'a Settings) -> Self {
        let light = LightSetup::new(scene, settings);
        Self {
            scene,
            camera,
            settings,
            shader: Shader::new(&light, camera, &settings.overrides),
            light,
            keeps_depth: settings.depth || settings.view == View::Slice,
            interpolates: settings.mode == Mode::Patches,
            around_eye: scene.meshes_around(camera.eye),
        }
    }

    #[inline(always)]
    pub fn landing_on(&self, candidate: &Candidate) -> Landing {
        let is_exact = self.settings.surface == MeshFinish::Exact && candidate.solid.body.mesh_surface().is_some();
        if is_exact && !self.around_eye.contains(&SolidId(candidate.id as usize)) {
            Landing::Triangles
        } else {
            Landing::Field
        }
    }
}
