//! The player's settings as they stand: what is stored, under what the command line has asked for.

use clap::ValueEnum;
use glam::Vec2;

use super::choices::on_off;
use crate::app::options::{Options, name_of};
use crate::app::stored::{FOV, Preferences, RENDER_SCALE, SENSITIVITY, Stored};
use crate::editor::cycled;
use crate::render::{Settings, Start};
use crate::ui::Row;

const FRAME_CAPS: [u32; 8] = [30, 60, 75, 90, 120, 144, 240, 0];

#[derive(Clone, Copy)]
pub enum Setting {
    Sensitivity,
    InvertLook,
    Fov,
    Volume,
    Quality,
    FrameCap,
    RenderScale,
    AutoScale,
    Fullscreen,
    FrameCounter,
    Difficulty,
}

pub struct Config {
    pub preferences: Stored<Preferences>,
    /// How the picture is made.
    pub render: Settings,
    pub is_fullscreen: bool,
    /// The command line's, until the player chooses another.
    fov: Option<f32>,
}

impl Config {
    pub fn new(mut preferences: Stored<Preferences>, options: &Options) -> Self {
        let chosen = &mut preferences.value;
        chosen.difficulty = options.difficulty.unwrap_or(chosen.difficulty);
        Self {
            render: options
                .settings(chosen.quality.applied_to(Settings { start: Start::Quick, ..Settings::default() })),
            is_fullscreen: options.fullscreen || chosen.fullscreen,
            fov: options.fov,
            preferences,
        }
    }

    pub fn chosen(&self) -> &Preferences {
        &self.preferences.value
    }

    pub fn fov(&self) -> f32 {
        self.fov.unwrap_or(self.chosen().fov as f32)
    }

    /// The degrees that the view turns for a movement of the mouse or a stick.
    pub fn scaled_look(&self, look: Vec2) -> Vec2 {
        let Preferences { sensitivity, invert_look, .. } = *self.chosen();
        look * sensitivity as f32 * Vec2::new(1.0, if invert_look { -1.0 } else { 1.0 })
    }

    pub fn row(&self, setting: Setting) -> Row {
        let chosen = self.chosen();
        let (label, value) = match setting {
            Setting::Sensitivity => ("Look sensitivity", format!("{:.1}", chosen.sensitivity)),
            Setting::InvertLook => ("Invert look", on_off(chosen.invert_look)),
            Setting::Fov => ("Field of view", format!("{:.0}", self.fov())),
            Setting::Volume => ("Volume", format!("{}%", chosen.volume)),
            Setting::Quality => ("Quality", name_of(&chosen.quality)),
            Setting::FrameCap if chosen.frame_cap == 0 => ("Frame cap", "none".into()),
            Setting::FrameCap => ("Frame cap", chosen.frame_cap.to_string()),
            Setting::RenderScale => ("Render scale", format!("{}%", chosen.render_scale)),
            Setting::AutoScale => ("Lower it to hold 60 fps", on_off(chosen.auto_scale)),
            Setting::Fullscreen => ("Fullscreen", on_off(self.is_fullscreen)),
            Setting::FrameCounter => ("Frame counter", on_off(chosen.frame_counter)),
            Setting::Difficulty => ("Difficulty", chosen.difficulty.name().into()),
        };
        Row { label: label.into(), value, is_adjustable: true }
    }

    pub fn change(&mut self, setting: Setting, step: i32) {
        let fov = self.fov().round() as u32;
        let chosen = &mut self.preferences.value;
        let nudged = |value: u32, by: i32, range: std::ops::RangeInclusive<u32>| {
            value.saturating_add_signed(step * by).clamp(*range.start(), *range.end())
        };
        match setting {
            Setting::Sensitivity => {
                let tenths = (chosen.sensitivity * 10.0).round() + f64::from(step);
                chosen.sensitivity = (tenths / 10.0).clamp(*SENSITIVITY.start(), *SENSITIVITY.end());
            }
            Setting::InvertLook => chosen.invert_look ^= true,
            Setting::Fov => (chosen.fov, self.fov) = (nudged(fov, 5, FOV), None),
            Setting::Volume => chosen.volume = nudged(chosen.volume, 10, 0..=100),
            Setting::Quality => {
                chosen.quality = cycled(ValueEnum::value_variants(), chosen.quality, step);
                self.render = chosen.quality.applied_to(self.render.clone());
            }
            Setting::FrameCap => chosen.frame_cap = cycled(&FRAME_CAPS, chosen.frame_cap, step),
            Setting::RenderScale => chosen.render_scale = nudged(chosen.render_scale, 5, RENDER_SCALE),
            Setting::FrameCounter => chosen.frame_counter ^= true,
            Setting::AutoScale => chosen.auto_scale ^= true,
            Setting::Difficulty => chosen.difficulty = cycled(ValueEnum::value_variants(), chosen.difficulty, step),
            Setting::Fullscreen => {
                self.is_fullscreen ^= true;
                chosen.fullscreen = self.is_fullscreen;
            }
        }
    }
}
