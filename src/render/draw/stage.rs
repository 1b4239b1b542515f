//! Everything about a frame that is the same for all its tiles.

use crate::render::light::setup::LightSetup;
use crate::render::shade::shader::Shader;
use crate::render::view::camera::Camera;
use crate::render::view::settings::{Mode, Settings, View};
use crate::scene::Scene;

pub struct Stage<'a> {
    pub scene: &'a Scene,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
    pub shader: Shader<'a>,
    pub light: LightSetup<'a>,
    pub keeps_depth: bool,
    pub interpolates: bool,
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
        }
    }
}
