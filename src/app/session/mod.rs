//! Everything that happens in the window, with no device in it: signals and elapsed time go in, and frames and
//! events come out.

mod free_camera;
mod inspector;
mod loading;
mod menus;
mod results;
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
use crate::files::Source;
use crate::game::demo::Demo;
use crate::game::{Event, Game, Input, State, TICK, Weapon, seconds};
use crate::geometry::Pose;
use crate::level::{Level, builtin};
use crate::platform::{Action, Command, Controls, Navigation, Signal};
use crate::render::{Settings, Size, Start};
use free_camera::FreeCamera;
use menus::{OpenMenu, Page};
use screen::Screen;
use watcher::Watcher;

/// After a stall the game slows down rather than leaping ahead. Seconds.
const LONGEST_FRAME: f32 = 0.25;
const NEWS_SECONDS: f32 = 4.0;

/// Where the game's inputs come from and go to.
enum Tape {
    None,
    Recording(Demo),
    /// A recording that ended because the level changed.
    Recorded(Demo),
    Replaying(Box<dyn Iterator<Item = Input> + Send>),
    /// The demo that runs behind the title, over and over.
    Title(Box<dyn Iterator<Item = Input> + Send>),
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
    loading: Option<loading::Loading>,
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
    is_fullscreen: bool,
    is_over: bool,
}

fn title_tape() -> Tape {
    let demo = Demo::parse(builtin::TITLE_DEMO, &Source::on_disk("title.demo")).unwrap_or_default();
    Tape::Title(Box::new(demo.inputs()))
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
        let name = level.source.path.file_name().map(|name| name.to_string_lossy().into_owned());
        let has_title =
            options.level.is_none() && demo.is_none() && options.record.is_none() && options.camera.is_none();
        let difficulty =
            demo.as_ref().map(|demo| demo.difficulty).or(options.difficulty).unwrap_or(preferences.value.difficulty);
        let mut session = Self {
            times: Stored::load(config, &mut warnings),
            first_level: level.source.clone(),
            watcher: Watcher::new(level.files()),
            tape: match demo {
                Some(demo) => Tape::Replaying(Box::new(demo.inputs())),
                None if options.record.is_some() => Tape::Recording(Demo::new(name, difficulty)),
                None if has_title => title_tape(),
                None => Tape::None,
            },
            game: if has_title { Game::new(level) } else { Game::at(difficulty, level) },
            loading: None,
            is_fullscreen: options.fullscreen || preferences.value.fullscreen,
            loader,
            controls: Controls::new(preferences.value.bindings.clone()),
            settings: options.settings(
                preferences.value.quality.applied_to(Settings { start: Start::Quick, ..Settings::default() }),
            ),
            preferences,
            fov: options.fov,
            menu: has_title.then(|| OpenMenu::new(Page::Title)),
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
        session.preferences.value.difficulty = options.difficulty.unwrap_or(session.preferences.value.difficulty);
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

    pub fn is_fullscreen(&self) -> bool {
        self.is_fullscreen
    }

    fn toggle_fullscreen(&mut self) {
        self.is_fullscreen ^= true;
        self.preferences.value.fullscreen = self.is_fullscreen;
        self.save();
    }

    fn is_at_title(&self) -> bool {
        matches!(self.tape, Tape::Title(_))
    }

    pub fn wants_mouse(&self) -> bool {
        self.menu.is_none() && (self.free_camera.is_some() || !matches!(self.tape, Tape::Replaying(_)))
    }

    pub fn title(&self) -> String {
        let name: String = self.game.level.name.chars().filter(|letter| !letter.is_control()).take(80).collect();
        if self.is_at_title() {
            return "conefire".into();
        }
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
        let cap = if self.is_at_title() {
            60
        } else if self.menu.is_some() {
            30
        } else {
            cap
        };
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
        let times = if self.times.value.best.is_empty() { Ok(()) } else { self.times.save() };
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
        if self.loading.is_none() && self.watcher.has_changed(elapsed) {
            self.load(self.game.level.source.clone(), loading::Purpose::Reload);
        }
        self.finish_loading();

        let Preferences { sensitivity, invert_look, .. } = self.preferences.value;
        let look = self.controls.take_look(elapsed)
            * sensitivity as f32
            * Vec2::new(1.0, if invert_look { -1.0 } else { 1.0 });
        let is_at_title = self.is_at_title();
        match &mut self.free_camera {
            _ if is_at_title => _ = self.run_ticks(Vec2::ZERO, elapsed),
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
        if let Some(control) = control.filter(|_| is_fresh && self.is_rebinding()) {
            // A letter comes twice, by its label and by its place. The place is the one to keep.
            if control.by_place().is_none() {
                self.rebind(control);
            }
        } else if actions.contains(&Action::Fullscreen) {
            self.toggle_fullscreen();
        } else if self.menu.is_some() {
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

    /// What the player asks of a tick that takes `look`.
    fn asked(&self, look: Vec2) -> Input {
        let controls = &self.controls;
        let chosen = [
            (Action::Blaster, Weapon::Blaster),
            (Action::Launcher, Weapon::Launcher),
            (Action::Foam, Weapon::Foamer),
            (Action::SwapWeapon, self.game.player.weapon.next()),
        ];
        Input {
            forward: controls.movement().y,
            right: controls.movement().x,
            turn: look.x,
            look: look.y,
            jump: controls.is_active(Action::Jump),
            fire: controls.is_active(Action::Fire),
            weapon: chosen.into_iter().find(|choice| controls.was_tapped(choice.0)).map(|choice| choice.1),
            restart: self.wants_restart,
        }
    }

    /// The input for the next tick, which takes `share` of the look that is waiting.
    fn next_input(&mut self, share: f32) -> Option<Input> {
        let look = self.spare_look * share;
        let input = self.asked(look);
        (self.spare_look, self.wants_restart) = (self.spare_look - look, false);
        self.controls.forget_taps();
        match &mut self.tape {
            Tape::Replaying(inputs) => return inputs.next(),
            Tape::Title(inputs) => return inputs.next(),
            Tape::Recording(demo) => demo.push(input),
            _ => {}
        }
        Some(input)
    }

    fn run_ticks(&mut self, look: Vec2, elapsed: f32) -> Vec<Event> {
        let is_replay = matches!(self.tape, Tape::Replaying(_) | Tape::Title(_));
        self.spare_look += if is_replay { Vec2::ZERO } else { look };
        // Nobody is shot while they read the first message.
        if !is_replay && self.game.is_ambushed() && self.asked(self.spare_look) == Input::default() {
            return Vec::new();
        }
        self.spare_time += elapsed;
        let mut events = Vec::new();
        while self.spare_time >= TICK && (self.menu.is_none() || self.is_at_title()) {
            let Some(input) = self.next_input(1.0 / (self.spare_time / TICK).floor()) else {
                if self.is_at_title() {
                    (self.game, self.tape) = (Game::new(self.game.level.clone()), title_tape());
                } else {
                    self.is_over = true;
                }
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
}

#[cfg(test)]
mod tests;
