//! Composes the window's frame: the scene at its render scale, then the interface at full size.

use std::fs::File;
use std::io::ErrorKind;
use std::time::Instant;

use super::scaler::Scaler;
use super::{Session, Tape};
use crate::app::picture::write_png;
use crate::game::{Framing, TICK, seconds};
use crate::platform::{Action, Control};
use crate::render::{Camera, Image, Renderer, Size, Work};
use crate::ui::{Canvas, FrameGraph, hud};

/// How long the controls are shown at the start of a level, in seconds.
const HINT_SECONDS: f32 = 7.0;

pub struct Screen {
    pub size: Size,
    /// What the last frame took.
    pub work: Work,
    pub wants_screenshot: bool,
    renderer: Renderer,
    scaler: Scaler,
    graph: FrameGraph,
    /// Seconds from one frame to the next, smoothed.
    interval: f32,
}

impl Screen {
    pub fn new(size: Size) -> Self {
        let (work, renderer, scaler, graph) = Default::default();
        Self { size, work, wants_screenshot: false, renderer, scaler, graph, interval: 1.0 / 60.0 }
    }

    pub fn resize(&mut self, size: Size, elapsed: f32) {
        self.size = size;
        self.interval += (elapsed - self.interval) * 0.1;
    }
}

/// Saves under the first free name in the working folder, and says what happened.
fn save_screenshot(image: &Image) -> String {
    let attempts = (1..).map(|number| format!("conefire-{number:03}.png")).map(|name| (File::create_new(&name), name));
    let mut attempts =
        attempts.filter(|(file, _)| !file.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists));
    attempts.next().map_or_else(String::new, |(file, name)| {
        match file.map_err(Into::into).and_then(|file| write_png(file, image)) {
            Ok(()) => format!("saved {name}"),
            Err(error) => format!("warning: {name}: cannot write it: {error}"),
        }
    })
}

impl Session {
    pub(super) fn fov(&self) -> f32 {
        self.fov.unwrap_or(self.preferences.value.fov as f32)
    }

    fn hint(&self) -> Option<String> {
        let pad = self.controls.prefers_pad;
        let name = |action: Action| {
            let mut controls = self.controls.bindings.controls(action).iter();
            let control = controls.find(|control| matches!(control, Control::Pad(_)) == pad);
            control.map_or("-".into(), |&control| control.label().replace("Pad", ""))
        };
        let moving = if pad {
            "Left stick".into()
        } else {
            [Action::Forward, Action::Left, Action::Back, Action::Right].map(name).concat()
        };
        let [jump, fire, swap, menu, sink, orbit, back] = [
            Action::Jump,
            Action::Fire,
            Action::SwapWeapon,
            Action::Menu,
            Action::Sink,
            Action::Orbit,
            Action::FreeCamera,
        ]
        .map(name);
        if let Some(camera) = &self.free_camera {
            let [left, right] = [Action::RollLeft, Action::RollRight].map(name);
            let state = if camera.pivot.is_some() { "stop orbiting" } else { "orbit" };
            return Some(format!("{jump}/{sink} up/down  {left}/{right} roll  {orbit} {state}  {back} return"));
        }
        let (looking, click) = if pad { ("Right stick", "") } else { ("Mouse or arrows", "Click or ") };
        let goal = if self.game.level.exit.is_some_and(|exit| !exit.is_open) {
            "Melt every enemy, then find the exit. Grenades break walls.\n"
        } else {
            ""
        };
        (seconds(self.game.played) < HINT_SECONDS && !matches!(self.tape, Tape::Replaying(_)))
            .then(|| format!("{goal}{moving} move   {looking} look   {jump} jump\n{click}{fire} fire   {swap} swap weapon   {menu} menu"))
    }

    pub fn draw(&mut self, frame: &mut Image) {
        let start = Instant::now();
        let free = self.free_camera.as_ref();
        let pose = self.game.stage(&Framing {
            lag: 1.0 - self.spare_time / TICK,
            turn: self.spare_look.x,
            look: self.spare_look.y,
            time: free.map(|camera| camera.time),
            shows_weapon: free.is_none(),
            camera: free.map(|camera| camera.pose),
        });

        // The inspector compares costs, which it could not do if the scale moved to even them out.
        let is_automatic =
            self.preferences.value.auto_scale && self.inspector.is_none() && !self.screen.wants_screenshot;
        let (fov, screen) = (self.fov(), &mut self.screen);
        let scale =
            self.preferences.value.render_scale as f32 / 100.0 * if is_automatic { screen.scaler.scale } else { 1.0 };
        let scaled = |side: usize| ((side as f32 * scale).round() as usize).max(1);
        let size = Size { width: scaled(screen.size.width), height: scaled(screen.size.height) };
        screen.work = screen.renderer.draw(&self.game.scene, &Camera::new(&pose, fov, size), &self.settings).work;
        if size == screen.size {
            std::mem::swap(frame, &mut screen.renderer.image);
        } else {
            frame.resize(screen.size);
            frame.stretch_from(&screen.renderer.image);
        }
        let spent = start.elapsed().as_secs_f32();
        screen.graph.push(spent * 1e3);
        if is_automatic {
            screen.scaler.observe(spent);
        }
        if std::mem::take(&mut screen.wants_screenshot) {
            self.announce(save_screenshot(frame));
        }
        self.draw_interface(&mut Canvas::new(frame), scale);
    }

    fn draw_interface(&self, canvas: &mut Canvas, scale: f32) {
        if self.free_camera.is_none() && !self.is_at_title() {
            hud::draw(canvas, &self.game);
        }
        let scale = if scale < 1.0 { format!(" at {:.0}%", scale * 100.0) } else { String::new() };
        hud::readout(
            canvas,
            &format!("{:.1} ms {:.0} fps{scale}", self.screen.graph.mean(), 1.0 / self.screen.interval.max(1e-4)),
        );
        if let Some(menu) = self.menu_view() {
            menu.draw(canvas);
        } else if let Some(panel) = self.inspector_view() {
            panel.draw(canvas);
            self.screen.graph.draw(canvas);
        } else if let Some(hint) = self.hint() {
            hud::hint(canvas, &hint);
        }
        hud::notices(
            canvas,
            self.fault.as_deref(),
            self.loading.as_ref().map(|_| "loading").or(self.news.as_ref().map(|news| news.text.as_str())),
        );
    }
}
