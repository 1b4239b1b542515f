//! Everything that happens in the window, with no device in it: signals and elapsed time go in, and frames and
//! events come out.

mod free_camera;
mod inspector;
mod menus;
mod scaler;
mod screen;
mod watcher;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use glam::Vec2;

use super::options::camera_value;
use super::stored::{BestTimes, Preferences, Stored};
use super::{Loader, Options};
use crate::files::{Source, Store};
use crate::game::demo::Demo;
use crate::game::{Event, Game, Input, State, TICK, Weapon, seconds};
use crate::geometry::Pose;
use crate::level::Level;
use crate::platform::{Action, Command, Controls, Navigation, Signal};
use crate::render::{Settings, Size, Start};
use free_camera::FreeCamera;
use menus::{OpenMenu, Page};
use screen::Screen;
use watcher::Watcher;

/// After a stall the game slows down rather than leaping ahead. Seconds.
const LONGEST_FRAME: f32 = 0.25;
/// Seconds from winning or dying to the menu.
const ENDING_PAUSE: f32 = 1.2;
const NEWS_SECONDS: f32 = 4.0;

/// Where the game's inputs come from and go to.
enum Tape {
    None,
    Recording(Demo),
    /// A recording that ended because the level changed.
    Recorded(Demo),
    Replaying(Box<dyn Iterator<Item = Input> + Send>),
}

struct News {
    text: String,
    seconds_left: f32,
}

pub struct Session {
    game: Game,
    loader: Loader,
    /// The level that was asked for on the command line.
    first_level: Source,
    watcher: Watcher,
    tape: Tape,
    controls: Controls,
    preferences: Stored<Preferences>,
    times: Stored<BestTimes>,
    settings: Settings,
    /// The command line's, until the player chooses another.
    fov: Option<f32>,
    menu: Option<OpenMenu>,
    /// The selected row of the inspector, while it is open.
    inspector: Option<usize>,
    free_camera: Option<FreeCamera>,
    screen: Screen,
    /// Seconds and degrees that have passed or been asked for, but not yet ticked.
    spare_time: f32,
    spare_look: Vec2,
    wants_restart: bool,
    /// False once a reload has moved the player ahead of the timer.
    counts_for_best: bool,
    fault: Option<String>,
    news: Option<News>,
    is_over: bool,
}

/// The name that a level's best time is kept under.
fn time_key(source: &Source) -> String {
    match source.store {
        Store::Binary(_) => source.path.display().to_string(),
        Store::Disk => source.path.canonicalize().as_ref().unwrap_or(&source.path).display().to_string(),
    }
}

impl Session {
    /// Settings and best times are kept in the `config` folder.
    pub fn new(
        level: Arc<Level>,
        demo: Option<Demo>,
        loader: Loader,
        options: &Options,
        config: Option<&Path>,
    ) -> Self {
        let mut warnings = Vec::new();
        let preferences: Stored<Preferences> = Stored::load(config, &mut warnings);
        let builtin_name = matches!(level.source.store, Store::Binary(_)).then(|| time_key(&level.source));
        let mut session = Self {
            times: Stored::load(config, &mut warnings),
            first_level: level.source.clone(),
            watcher: Watcher::new(level.files()),
            tape: match demo {
                Some(demo) => Tape::Replaying(Box::new(demo.inputs())),
                None if options.record.is_some() => Tape::Recording(Demo::new(builtin_name)),
                None => Tape::None,
            },
            game: Game::new(level),
            loader,
            controls: Controls::new(preferences.value.bindings.clone()),
            settings: options.settings(
                preferences.value.quality.applied_to(Settings { start: Start::Quick, ..Settings::default() }),
            ),
            preferences,
            fov: options.fov,
            menu: None,
            inspector: None,
            free_camera: options.camera.map(|pose| FreeCamera::new(pose, 0.0)),
            screen: Screen::new(options.size),
            spare_time: 0.0,
            spare_look: Vec2::ZERO,
            wants_restart: false,
            counts_for_best: true,
            fault: None,
            news: None,
            is_over: false,
        };
        // The first run writes the file, so that there are bindings to edit.
        session.save();
        if !warnings.is_empty() {
            session.announce(warnings.join("\n"));
        }
        session
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn wants_mouse(&self) -> bool {
        self.menu.is_none() && (self.free_camera.is_some() || !matches!(self.tape, Tape::Replaying(_)))
    }

    pub fn title(&self) -> String {
        let name: String = self.game.level.name.chars().filter(|letter| !letter.is_control()).take(80).collect();
        format!("conefire - {name}{}", if self.menu.is_some() { " (paused)" } else { "" })
    }

    pub fn listener(&self) -> Pose {
        self.free_camera.as_ref().map_or(self.game.player.eye(), |camera| camera.pose)
    }

    pub fn volume(&self) -> f32 {
        self.preferences.value.volume as f32 / 100.0
    }

    pub fn frame_interval(&self) -> Duration {
        let cap = self.preferences.value.frame_cap;
        // A menu has no need to keep the processor busy.
        let cap = if self.menu.is_some() { 30 } else { cap };
        Duration::from_secs(1).checked_div(cap).unwrap_or_default()
    }

    pub fn recording(&self) -> Option<&Demo> {
        if let Tape::Recording(demo) | Tape::Recorded(demo) = &self.tape { Some(demo) } else { None }
    }

    /// Says something on screen and on standard error.
    fn announce(&mut self, text: String) {
        eprintln!("{text}");
        self.news = Some(News { seconds_left: NEWS_SECONDS * text.lines().count().min(3) as f32, text });
    }

    fn save(&mut self) {
        let times = if self.times.value.ticks.is_empty() { Ok(()) } else { self.times.save() };
        if let Err(error) = self.preferences.save().and(times) {
            self.announce(format!("warning: {error}"));
        }
    }

    /// Advances by `elapsed` seconds, and returns what there is to hear and feel.
    pub fn update(&mut self, signals: impl IntoIterator<Item = Signal>, elapsed: f32, window: Size) -> Vec<Event> {
        let elapsed = elapsed.min(LONGEST_FRAME);
        self.screen.resize(window, elapsed);
        for signal in signals {
            self.controls.accept(signal).inspect(|&command| self.obey(command));
        }
        self.controls.repeat(elapsed).inspect(|&command| self.obey(command));
        self.news.take_if(|news| {
            news.seconds_left -= elapsed;
            news.seconds_left < 0.0
        });
        if self.watcher.has_changed(elapsed) {
            self.reload();
        }

        let Preferences { sensitivity, invert_look, .. } = self.preferences.value;
        let look = self.controls.take_look(elapsed)
            * sensitivity as f32
            * Vec2::new(1.0, if invert_look { -1.0 } else { 1.0 });
        match &mut self.free_camera {
            _ if self.menu.is_some() => {}
            Some(camera) => camera.fly(&self.controls, look, elapsed),
            None => return self.run_ticks(look, elapsed),
        }
        self.controls.forget_taps();
        Vec::new()
    }

    fn obey(&mut self, command: Command) {
        let (control, navigation) = match command {
            Command::Pause => {
                self.menu.get_or_insert(OpenMenu::new(Page::Pause));
                return;
            }
            Command::Point(place) => return self.point(place),
            Command::Press { control, navigation } => (control, navigation),
            Command::Repeat { control, navigation } => (control, Some(navigation)),
        };
        let is_fresh = matches!(command, Command::Press { .. });
        let actions: Vec<Action> =
            control.iter().filter(|_| is_fresh).flat_map(|&c| self.controls.bindings.actions(c)).collect();
        let for_inspector = navigation.filter(|_| self.inspector.is_some() && control.is_some_and(inspector::takes));
        if self.menu.is_some() {
            self.work_menu(control, navigation, &actions);
        } else if let Some(navigation) = for_inspector {
            self.work_inspector(navigation);
        } else if navigation == Some(Navigation::Back) && control == Some(menus::ESCAPE) {
            // Whatever the bindings say, Escape frees the mouse.
            self.menu = Some(OpenMenu::new(Page::Pause));
        } else {
            return actions.into_iter().for_each(|action| self.act(action));
        }
        control.inspect(|&control| self.controls.spend(control));
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Menu => self.menu = Some(OpenMenu::new(Page::Pause)),
            Action::Inspector => self.inspector = self.inspector.xor(Some(0)),
            Action::FreeCamera if self.free_camera.is_some() => self.free_camera = None,
            Action::FreeCamera => _ = self.freed_camera(),
            Action::Orbit if self.free_camera.is_some() => {
                self.free_camera.iter_mut().for_each(|camera| camera.toggle_orbit(&self.game.scene));
            }
            Action::PrintPose => {
                let text = format!("--camera {}", camera_value(&self.listener()));
                std::io::Write::write_all(&mut std::io::stdout(), format!("{text}\n").as_bytes()).ok();
                self.news = Some(News { text, seconds_left: NEWS_SECONDS });
            }
            Action::Screenshot => self.screen.wants_screenshot = true,
            _ => {}
        }
    }

    fn freed_camera(&mut self) -> &mut FreeCamera {
        self.free_camera.get_or_insert(FreeCamera::new(self.game.player.eye(), seconds(self.game.ticks)))
    }

    /// The input for the next tick, which takes `share` of the look that is waiting.
    fn next_input(&mut self, share: f32) -> Option<Input> {
        let (controls, look) = (&self.controls, self.spare_look * share);
        let chosen = [
            (Action::Blaster, Weapon::Blaster),
            (Action::Launcher, Weapon::Launcher),
            (Action::SwapWeapon, self.game.player.weapon.other()),
        ];
        let input = Input {
            forward: controls.movement().y,
            right: controls.movement().x,
            turn: look.x,
            look: look.y,
            jump: controls.is_active(Action::Jump),
            fire: controls.is_active(Action::Fire),
            weapon: chosen.into_iter().find(|choice| controls.was_tapped(choice.0)).map(|choice| choice.1),
            restart: std::mem::take(&mut self.wants_restart),
        };
        self.spare_look -= look;
        self.controls.forget_taps();
        match &mut self.tape {
            Tape::Replaying(inputs) => return inputs.next(),
            Tape::Recording(demo) => demo.push(input),
            _ => {}
        }
        Some(input)
    }

    fn run_ticks(&mut self, look: Vec2, elapsed: f32) -> Vec<Event> {
        let is_replay = matches!(self.tape, Tape::Replaying(_));
        self.spare_look += if is_replay { Vec2::ZERO } else { look };
        self.spare_time += elapsed;
        let mut events = Vec::new();
        while self.spare_time >= TICK && self.menu.is_none() {
            let Some(input) = self.next_input(1.0 / (self.spare_time / TICK).floor()) else {
                self.is_over = true;
                break;
            };
            self.spare_time -= TICK;
            self.counts_for_best |= input.restart;
            self.game.tick(&input);
            events.extend(self.game.events().iter().filter(|event| event.tick == self.game.ticks));
            if !is_replay && self.game.state != State::Playing {
                self.wind_down();
            }
        }
        self.spare_time = self.spare_time.min(TICK);
        events
    }

    fn wind_down(&mut self) {
        if self.game.state == State::Won && self.game.ticks == self.game.played && self.counts_for_best {
            let best = self.times.value.ticks.entry(time_key(&self.game.level.source)).or_insert(u64::MAX);
            *best = self.game.played.min(*best);
            self.save();
        }
        if seconds(self.game.ticks - self.game.played) > ENDING_PAUSE {
            self.menu = Some(OpenMenu::new(Page::Ending));
        }
    }

    /// A demo holds one level as it was, so it stops when that changes.
    fn stop_tape(&mut self) {
        self.tape = match std::mem::replace(&mut self.tape, Tape::None) {
            Tape::Recording(demo) => {
                self.announce("the recording ends here, because the level has changed".into());
                Tape::Recorded(demo)
            }
            Tape::Replaying(_) => Tape::None,
            tape => tape,
        };
    }

    /// Loads a level and follows its files. If it is broken, says why and goes on with the old one.
    fn load(&mut self, source: &Source) -> Option<Arc<Level>> {
        match self.loader.load(source) {
            Ok(level) => {
                self.stop_tape();
                self.watcher.follow(level.files());
                self.fault = None;
                Some(level)
            }
            Err(error) => {
                eprintln!("{error}");
                self.fault = Some(error.to_string());
                self.watcher.follow(self.game.level.files().into_iter().chain(error.culprit).collect());
                None
            }
        }
    }

    fn reload(&mut self) {
        let Some(level) = self.load(&self.game.level.source.clone()) else { return };
        self.announce(format!("reloaded {}", level.source.path.display()));
        if let (Some(news), Some(warning)) = (&mut self.news, level.warnings.first()) {
            news.text = format!("{}\n{warning}", news.text);
        }
        self.game.reload(level);
        self.counts_for_best = false;
        self.menu.take_if(|menu| menu.page == Page::Ending);
    }

    fn start(&mut self, source: &Source) {
        let Some(level) = self.load(source) else { return };
        self.game = Game::new(level);
        (self.menu, self.free_camera, self.counts_for_best) = (None, None, true);
    }
}

#[cfg(test)]
mod tests;
