//! The panel that changes how the picture is made while the game runs.

use clap::ValueEnum;
use glam::Vec3;
use minifb::Key;

use super::Session;
use super::menus::{cycled, moved, on_off};
use crate::app::options::name_of;
use crate::platform::{Action, Control, Navigation, PadButton};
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
    SliceAxis,
    SliceOffset,
    FreeCamera,
    Screenshot,
    PrintPose,
}

const KNOBS: [(&str, Knob); 24] = [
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

impl Session {
    fn softness(&self) -> f32 {
        self.settings.overrides.softness.unwrap_or(self.game.scene.sun.softness)
    }

    fn reading(&self, knob: Knob) -> String {
        let (settings, overrides) = (&self.settings, &self.settings.overrides);
        let effects = settings.switches(&self.game.scene);
        match knob {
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
            Knob::Softness => format!("{:.1}°", self.softness()),
            Knob::Occlusion => name_of(&settings.occlusion),
            Knob::Antialias => on_off(settings.antialias),
            Knob::MaxSteps => settings.max_steps.to_string(),
            Knob::Sun => format!("{}%", overrides.sun * 100.0),
            Knob::SunTurn => format!("{}°", overrides.sun_turn),
            Knob::SkyLight => format!("{}%", overrides.sky_light * 100.0),
            Knob::BaseColor => overrides.base_color.map_or("level's".into(), |hex| format!("#{hex:06x}")),
            Knob::Animation => on_off(self.free_camera.as_ref().is_none_or(|camera| camera.is_animating)),
            Knob::SliceAxis => ["x", "y", "z"][settings.slice.normal.max_position()].into(),
            Knob::SliceOffset => format!("{:.2} m", settings.slice.offset),
            Knob::FreeCamera => on_off(self.free_camera.is_some()),
            Knob::Screenshot | Knob::PrintPose => "now".into(),
        }
    }

    fn turn(&mut self, knob: Knob, step: i32) {
        let (softness, eye) = (self.softness(), self.listener());
        let settings = &mut self.settings;
        let effects = settings.switches(&self.game.scene);
        let overrides = &mut settings.overrides;
        match knob {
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
            // Collision follows animation, so stopping it stops the game, and the camera has to fly.
            Knob::Animation => self.freed_camera().is_animating ^= true,
            Knob::SliceAxis => {
                let normal = cycled(&Vec3::AXES, settings.slice.normal, step);
                let in_view = eye.position + eye.forward() * 4.0 - 0.5 * Vec3::Y;
                settings.slice = crate::render::Slice { normal, offset: (normal.dot(in_view) * 4.0).round() / 4.0 };
            }
            Knob::SliceOffset => settings.slice.offset += step as f32 * 0.25,
            Knob::FreeCamera => self.act(Action::FreeCamera),
            Knob::Screenshot => self.act(Action::Screenshot),
            Knob::PrintPose => self.act(Action::PrintPose),
        }
    }

    pub(super) fn work_inspector(&mut self, navigation: Navigation) {
        let Some(selected) = self.inspector else { return };
        match navigation {
            Navigation::Up | Navigation::Down => self.inspector = Some(moved(selected, navigation, KNOBS.len())),
            _ => self.turn(KNOBS[selected].1, if navigation == Navigation::Left { -1 } else { 1 }),
        }
    }

    pub(super) fn inspector_view(&self) -> Option<Menu> {
        let (selected, work) = (self.inspector?, self.screen.work);
        let row =
            |&(label, knob): &(&str, Knob)| Row { label: label.into(), value: self.reading(knob), is_adjustable: true };
        Some(Menu {
            title: format!("{:.2} evaluations a pixel", work.evals_per_pixel()),
            note: format!("{:.0}% interpolated", work.per_pixel(work.interpolated) * 100.0),
            rows: KNOBS.iter().map(row).collect(),
            selected,
            anchor: Anchor::Left,
        })
    }
}
