//! The panel that changes how the picture is made while the game runs.

use clap::ValueEnum;
use glam::Vec3;
use minifb::Key;

use super::choices::{moved, on_off, step_of};
use super::free_camera::FreeCamera;
use crate::app::options::name_of;
use crate::editor::cycled;
use crate::geometry::Pose;
use crate::platform::{Action, Control, Navigation, PadButton};
use crate::render::{Settings, Work};
use crate::scene::Scene;
use crate::ui::{Anchor, Menu, Row};

#[derive(Clone, Copy)]
enum Knob {
    Mode,
    Surface,
    View,
    Shadows,
    Softness,
    Occlusion,
    Indirect,
    Reflections,
    Bloom,
    Exposure,
    Transparency,
    Smoke,
    Antialias,
    MaxSteps,
    Sun,
    SunTurn,
    SkyLight,
    BaseColor,
    Animation,
    SlicedField,
    SliceAxis,
    SliceOffset,
    FreeCamera,
    Screenshot,
    PrintPose,
}

const KNOBS: [(&str, Knob); 25] = [
    ("mode", Knob::Mode),
    ("mesh surface", Knob::Surface),
    ("view", Knob::View),
    ("shadows", Knob::Shadows),
    ("softness", Knob::Softness),
    ("occlusion", Knob::Occlusion),
    ("indirect light", Knob::Indirect),
    ("reflections", Knob::Reflections),
    ("bloom", Knob::Bloom),
    ("adapt exposure", Knob::Exposure),
    ("transparency", Knob::Transparency),
    ("smoke", Knob::Smoke),
    ("anti-aliasing", Knob::Antialias),
    ("max steps", Knob::MaxSteps),
    ("sun", Knob::Sun),
    ("sun turn", Knob::SunTurn),
    ("sky light", Knob::SkyLight),
    ("base colour", Knob::BaseColor),
    ("animation", Knob::Animation),
    ("slice of", Knob::SlicedField),
    ("slice axis", Knob::SliceAxis),
    ("slice at", Knob::SliceOffset),
    ("free camera", Knob::FreeCamera),
    ("save a PNG", Knob::Screenshot),
    ("print the pose", Knob::PrintPose),
];

const BASE_COLORS: [Option<u32>; 5] = [None, Some(0xe8e8e8), Some(0xc88a64), Some(0x6fa86a), Some(0x6a8cd0)];
const STEP_LIMITS: [u32; 9] = [1, 2, 4, 8, 16, 32, 64, 160, 512];
const STRENGTHS: [f32; 5] = [0.0, 0.5, 1.0, 1.5, 2.0];

/// The panel takes the arrows and leaves the rest, so the camera can still be moved.
pub fn takes(control: Control) -> bool {
    use PadButton::{Down, Left, Right, Up};
    matches!(
        control,
        Control::Key(Key::Up | Key::Down | Key::Left | Key::Right | Key::Enter)
            | Control::Pad(Up | Down | Left | Right)
    )
}

/// What a row asks for that is not one of the renderer's settings.
pub enum Request {
    Act(Action),
    ToggleAnimation,
}

#[derive(Default)]
pub struct Inspector {
    selected: usize,
}

impl Inspector {
    /// `eye` is where the scene is seen from.
    pub fn navigate(
        &mut self,
        navigation: Navigation,
        settings: &mut Settings,
        scene: &Scene,
        eye: &Pose,
    ) -> Option<Request> {
        if matches!(navigation, Navigation::Up | Navigation::Down) {
            self.selected = moved(self.selected, navigation, KNOBS.len());
            return None;
        }
        KNOBS[self.selected].1.turn(step_of(navigation), settings, scene, eye)
    }

    /// `work` is what the last frame took.
    pub fn view(&self, settings: &Settings, scene: &Scene, free_camera: Option<&FreeCamera>, work: Work) -> Menu {
        let row = |&(label, knob): &(&str, Knob)| Row {
            label: label.into(),
            value: knob.reading(settings, scene, free_camera),
            is_adjustable: true,
        };
        Menu {
            title: format!("{:.2} evaluations a pixel", work.evals_per_pixel()),
            note: format!("{:.0}% interpolated", work.per_pixel(work.interpolated) * 100.0),
            rows: KNOBS.iter().map(row).collect(),
            selected: self.selected,
            anchor: Anchor::Left,
        }
    }
}

fn softness(settings: &Settings, scene: &Scene) -> f32 {
    settings.overrides.softness.unwrap_or(scene.sun.softness)
}

impl Knob {
    fn reading(self, settings: &Settings, scene: &Scene, free_camera: Option<&FreeCamera>) -> String {
        let overrides = &settings.overrides;
        let effects = settings.switches(scene);
        match self {
            Knob::Indirect => on_off(effects.indirect),
            Knob::Reflections => on_off(effects.reflections),
            Knob::Bloom => on_off(effects.bloom),
            Knob::Exposure => on_off(effects.adapts_exposure),
            Knob::Transparency => on_off(settings.transparency),
            Knob::Smoke => on_off(settings.smoke),
            Knob::Mode => name_of(&settings.mode),
            Knob::Surface => name_of(&settings.surface),
            Knob::View => name_of(&settings.view),
            Knob::Shadows => on_off(settings.shadows),
            Knob::Softness => format!("{:.1}°", softness(settings, scene)),
            Knob::Occlusion => name_of(&settings.occlusion),
            Knob::Antialias => on_off(settings.antialias),
            Knob::MaxSteps => settings.max_steps.to_string(),
            Knob::Sun => format!("{}%", overrides.sun * 100.0),
            Knob::SunTurn => format!("{}°", overrides.sun_turn),
            Knob::SkyLight => format!("{}%", overrides.sky_light * 100.0),
            Knob::BaseColor => overrides.base_color.map_or("level's".into(), |hex| format!("#{hex:06x}")),
            Knob::Animation => on_off(free_camera.is_none_or(|camera| camera.is_animating)),
            Knob::SlicedField => name_of(&settings.sliced),
            Knob::SliceAxis => ["x", "y", "z"][settings.slice.normal.max_position()].into(),
            Knob::SliceOffset => format!("{:.2} m", settings.slice.offset),
            Knob::FreeCamera => on_off(free_camera.is_some()),
            Knob::Screenshot | Knob::PrintPose => "now".into(),
        }
    }

    fn turn(self, step: i32, settings: &mut Settings, scene: &Scene, eye: &Pose) -> Option<Request> {
        let softness = softness(settings, scene);
        let effects = settings.switches(scene);
        let overrides = &mut settings.overrides;
        match self {
            Knob::Indirect => settings.indirect = Some(!effects.indirect),
            Knob::Reflections => settings.reflections = Some(!effects.reflections),
            Knob::Bloom => settings.bloom = Some(!effects.bloom),
            Knob::Exposure => settings.adapts_exposure = Some(!effects.adapts_exposure),
            Knob::Transparency => settings.transparency ^= true,
            Knob::Smoke => settings.smoke ^= true,
            Knob::Mode => settings.mode = cycled(ValueEnum::value_variants(), settings.mode, step),
            Knob::Surface => settings.surface = cycled(ValueEnum::value_variants(), settings.surface, step),
            Knob::View => settings.view = cycled(ValueEnum::value_variants(), settings.view, step),
            Knob::Shadows => settings.shadows ^= true,
            Knob::Softness => overrides.softness = Some((softness + step as f32 * 0.5).clamp(0.0, 30.0)),
            Knob::Occlusion => settings.occlusion = cycled(ValueEnum::value_variants(), settings.occlusion, step),
            Knob::Antialias => settings.antialias ^= true,
            Knob::MaxSteps => settings.max_steps = cycled(&STEP_LIMITS, settings.max_steps, step),
            Knob::Sun => overrides.sun = cycled(&STRENGTHS, overrides.sun, step),
            Knob::SunTurn => overrides.sun_turn = (overrides.sun_turn + step as f32 * 10.0).rem_euclid(360.0),
            Knob::SkyLight => overrides.sky_light = cycled(&STRENGTHS, overrides.sky_light, step),
            Knob::BaseColor => overrides.base_color = cycled(&BASE_COLORS, overrides.base_color, step),
            Knob::Animation => return Some(Request::ToggleAnimation),
            Knob::SlicedField => settings.sliced = cycled(ValueEnum::value_variants(), settings.sliced, step),
            Knob::SliceAxis => {
                let normal = cycled(&Vec3::AXES, settings.slice.normal, step);
                let in_view = eye.position + eye.forward() * 4.0 - 0.5 * Vec3::Y;
                settings.slice = crate::render::Slice { normal, offset: (normal.dot(in_view) * 4.0).round() / 4.0 };
            }
            Knob::SliceOffset => settings.slice.offset += step as f32 * 0.25,
            Knob::FreeCamera => return Some(Request::Act(Action::FreeCamera)),
            Knob::Screenshot => return Some(Request::Act(Action::Screenshot)),
            Knob::PrintPose => return Some(Request::Act(Action::PrintPose)),
        }
        None
    }
}
