//! Everything that happens in the window, with no device in it: signals and elapsed time go in, and frames and
//! events come out.
//!
//! [`Session`] routes each signal to one of its parts, and carries out what that part hands back. No part knows of it.

mod choices;
mod config;
mod editing;
mod free_camera;
mod hints;
mod inspector;
mod loading;
mod menus;
mod notices;
mod results;
mod scaler;
mod screen;
mod stretch;
mod tape;
mod ticker;
mod watcher;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{Vec2, Vec3};

use super::loader::Loader;
use super::options::{Options, camera_value};
use super::stored::Stored;
use crate::editor::{Editor, Folders, has_leftover};
use crate::game::demo::Demo;
use crate::game::{Event, Framing, Game, State, TICK, seconds};
use crate::geometry::Pose;
use crate::level::{Level, builtin};
use crate::platform::{Action, Bindings, Command, Control, Controls, Navigation, Signal};
use crate::render::{Camera, Image, Size};
use crate::sdf::Cycle;
use crate::ui::{Canvas, Menu, hud};
use config::{Config, Setting};
use editing::{Order, Visit};
use free_camera::FreeCamera;
use hints::Untried;
use inspector::{Inspector, Request};
use loading::{BackgroundLoader, Loaded, Purpose};
use menus::{Choice, Menus, Page, Press};
use notices::Notices;
use results::Records;
use screen::{Screen, save_screenshot};
use tape::Tape;
use ticker::Ticker;

/// After a stall the game slows down rather than leaping ahead. Seconds.
const LONGEST_FRAME: f32 = 0.25;
/// Seconds from winning or dying to the menu.
const ENDING_PAUSE: f32 = 1.2;
const ESCAPE: Control = Control::Key(minifb::Key::Escape);

pub struct Session {
    game: Game,
    controls: Controls,
    ticker: Ticker,
    tape: Tape,
    loader: BackgroundLoader,
    config: Config,
    records: Records,
    menus: Menus,
    inspector: Option<Inspector>,
    free_camera: Option<FreeCamera>,
    /// It lasts from its first visit until another level is loaded, so undo and unsaved work outlast a test of the level.
    editor: Option<Editor>,
    visit: Option<Visit>,
    folders: Folders,
    screen: Screen,
    notices: Notices,
    untried: Untried,
    is_over: bool,
}

impl Session {
    /// Settings and best times are kept in `folder`.
    pub fn new(
        level: Arc<Level>,
        demo: Option<Demo>,
        loader: Loader,
        options: &Options,
        folder: Option<&Path>,
    ) -> Self {
        let mut warnings = Vec::new();
        let config = Config::new(Stored::load(folder, &mut warnings), options);
        let name = level.source.path.file_name().map(|name| name.to_string_lossy().into_owned());
        let has_title = options.shows_title();
        let first_level = builtin::source(builtin::NAMES[0]).filter(|_| has_title).unwrap_or(level.source.clone());
        let difficulty = demo.as_ref().map_or(config.chosen().difficulty, |demo| demo.difficulty);
        let mut session = Self {
            controls: Controls::new(config.chosen().bindings.clone()),
            ticker: Ticker::default(),
            tape: match demo {
                Some(demo) => Tape::Replaying(Box::new(demo.inputs())),
                None if options.record.is_some() => Tape::Recording(Demo::new(name, difficulty)),
                None if has_title => Tape::Title,
                None => Tape::None,
            },
            editor: None,
            visit: None,
            folders: Folders {
                cache: loader.0.cache.clone(),
                settings: folder.map(Path::to_owned),
                ..Folders::default()
            },
            loader: BackgroundLoader::new(loader, &level),
            config,
            records: Records::new(Stored::load(folder, &mut warnings)),
            menus: Menus::new(first_level),
            inspector: None,
            free_camera: options.camera.map(|pose| FreeCamera::new(pose, 0.0)),
            screen: Screen::new(options.size),
            notices: Notices::default(),
            untried: Untried::default(),
            is_over: false,
            game: Game::at(difficulty, level),
        };
        if has_title {
            session.menus.open(Page::Title);
        } else if options.edit {
            session.toggle_editor();
        }
        session.offer_leftover();
        // The first run writes the file, so that there are bindings to edit.
        session.save();
        if !warnings.is_empty() {
            session.notices.announce(warnings.join("\n"));
        }
        session
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// Ends a stroke that is under way, which keeps it safe.
    pub fn close(&mut self) {
        self.editor.iter_mut().for_each(Editor::close);
        self.pass_on_news();
    }

    pub fn is_fullscreen(&self) -> bool {
        self.config.is_fullscreen
    }

    pub fn wants_mouse(&self) -> bool {
        !self.menus.is_open() && (self.free_camera.is_some() || self.visit.is_some() || !self.tape.is_replay())
    }

    pub fn title(&self) -> String {
        let name: String = self.game.level.name.chars().filter(|letter| !letter.is_control()).take(80).collect();
        if self.tape.is_title() {
            return "conefire".into();
        }
        let state = if self.menus.is_open() { " (paused)" } else { self.visit.as_ref().map_or("", |_| " (editing)") };
        format!("conefire - {name}{state}")
    }

    pub fn listener(&self) -> Pose {
        let camera = self.visit.as_ref().map(|visit| &visit.camera).or(self.free_camera.as_ref());
        camera.map_or(self.game.player.eye(), |camera| camera.pose)
    }

    pub fn volume(&self) -> f32 {
        self.config.chosen().volume as f32 / 100.0
    }

    pub fn frame_interval(&self) -> Duration {
        // A menu has no need to keep the processor busy.
        let cap = if self.tape.is_title() {
            60
        } else if self.menus.is_open() {
            30
        } else {
            self.config.chosen().frame_cap
        };
        Duration::from_secs(1).checked_div(cap).unwrap_or_default()
    }

    pub fn recording(&self) -> Option<&Demo> {
        self.tape.recording()
    }

    /// Advances by `elapsed` seconds, and returns what there is to hear and feel.
    pub fn update(&mut self, signals: impl IntoIterator<Item = Signal>, elapsed: f32, window: Size) -> Vec<Event> {
        let elapsed = elapsed.min(LONGEST_FRAME);
        self.screen.resize(window, elapsed);
        for signal in signals {
            self.controls.accept(signal).inspect(|&command| self.obey(command));
        }
        self.controls.repeat(elapsed).inspect(|&command| self.obey(command));
        self.pass_on_news();
        self.notices.advance(elapsed);
        // A reload would put the file's level in the place of the editor's.
        if self.editor.as_ref().is_some_and(Editor::has_unsaved_work) {
            if self.loader.has_changed(elapsed) {
                self.notices.announce(
                    "the level's files have changed, but your edits are not saved, so it is not reloaded".into(),
                );
            }
        } else if self.visit.is_none() {
            self.loader.watch(&self.game.level, elapsed);
        }
        self.finish_loading();

        let look = self.config.scaled_look(self.controls.take_look(elapsed));
        let is_waiting = self.is_inspecting_a_fight();
        match &mut self.free_camera {
            _ if self.tape.is_title() => self.tour(elapsed),
            _ if self.visit.is_some() => self.edit(look, elapsed),
            _ if self.menus.is_open() => {}
            Some(camera) => camera.fly(&self.controls, look, elapsed),
            None if is_waiting => {}
            None => return self.run_ticks(look, elapsed),
        }
        self.controls.forget_taps();
        Vec::new()
    }

    fn pass_on_news(&mut self) {
        if let Some(editor) = self.editor.as_mut().filter(|editor| !editor.news.is_empty()) {
            self.notices.announce(std::mem::take(&mut editor.news).join("\n"));
        }
    }

    /// Behind the title, the camera swings to and fro along the level's bench path.
    fn tour(&mut self, elapsed: f32) {
        const SWING: Cycle = Cycle { period: 90.0, phase: 0.0 };
        let time = self.free_camera.as_ref().map_or(0.0, |camera| (camera.time + elapsed) % SWING.period);
        self.free_camera = Some(FreeCamera::new(self.game.level.bench_pose(SWING.at(time)), time));
    }

    /// Gives a command to the first of the parts that wants it.
    fn obey(&mut self, command: Command) {
        let (control, navigation) = match command {
            Command::Pause if self.menus.is_open() => return,
            Command::Pause => return self.menus.open(self.pause_page()),
            Command::Scroll(notches) => {
                let editor = self.editor.iter_mut().filter(|_| self.visit.is_some() && !self.menus.is_open());
                return editor.for_each(|editor| editor.kit.resize(notches));
            }
            Command::Point(place) => {
                return self.menu_view().iter().for_each(|view| self.menus.point(place, view, self.screen.size));
            }
            Command::Press { control, navigation } => (control, navigation),
            Command::Repeat { control, navigation } => (control, Some(navigation)),
        };
        let is_fresh = matches!(command, Command::Press { .. });
        let actions: Vec<Action> =
            control.iter().filter(|_| is_fresh).flat_map(|&c| self.controls.bindings.actions(c)).collect();
        let for_inspector = navigation.filter(|_| self.inspector.is_some() && control.is_some_and(inspector::takes));
        let for_editor =
            control.zip(self.visit.as_ref().zip(self.editor.as_ref())).and_then(|(control, (visit, editor))| {
                Some((visit.interpret(control, navigation, &self.controls, editor)?, control))
            });
        if let Some((control, action)) = control.filter(|_| is_fresh).zip(self.menus.rebinding()) {
            self.rebind(action, control);
        } else if actions.contains(&Action::Fullscreen) {
            self.choose(Choice::Change(Setting::Fullscreen, 1));
        } else if actions.contains(&Action::Editor) && !self.tape.is_title() && for_editor.is_none() {
            self.toggle_editor();
        } else if let Some(view) = self.menu_view() {
            self.work_menu(&Press { control, navigation, actions: &actions }, &view);
        } else if let Some((order, control)) = for_editor {
            // A held d-pad must not delete all that is behind the first thing.
            if is_fresh || matches!(order, Order::Select(_)) {
                self.command_editor(order, control);
            }
        } else if let Some(navigation) = for_inspector {
            self.work_inspector(navigation);
        } else if navigation == Some(Navigation::Back) && control == Some(ESCAPE) {
            // Whatever the bindings say, Escape frees the mouse.
            self.menus.open(self.pause_page());
        } else {
            return actions.into_iter().for_each(|action| self.act(action));
        }
        control.inspect(|&control| self.controls.spend(control));
    }

    /// Escape leaves things as they were.
    fn rebind(&mut self, action: Action, control: Control) {
        // A letter comes twice, by its label and by its place. The place is the one to keep.
        if control.by_place().is_some() {
            return;
        }
        self.menus.stop_rebinding();
        if control != ESCAPE {
            let unbound = self.config.preferences.value.bindings.bind(action, control);
            if !unbound.is_empty() {
                let names = Vec::from_iter(unbound.into_iter().map(Action::label)).join(" or ");
                self.notices.show(format!("{} no longer does {names}", control.label()));
            }
            self.use_bindings();
        }
    }

    fn use_bindings(&mut self) {
        self.controls.bindings = self.config.chosen().bindings.clone();
        self.save();
    }

    fn work_menu(&mut self, press: &Press, view: &Menu) {
        let home = match self.game.state {
            _ if self.tape.is_title() => Page::Title,
            _ if self.visit.is_some() => self.pause_page(),
            State::Playing => Page::Pause,
            State::Won | State::Lost => Page::Ending,
        };
        if let Some(navigation) = self.menus.interpret(press, view, self.screen.size)
            && let Some(choice) = self.menus.navigate(navigation, &self.game, home)
        {
            self.choose(choice);
        }
    }

    fn choose(&mut self, choice: Choice) {
        match choice {
            Choice::Restart => {
                if self.tape.is_replay() {
                    self.tape = Tape::None;
                }
                (self.ticker.wants_restart, self.free_camera) = (true, None);
                self.menus.close();
            }
            Choice::Load(source) => self.loader.start(source, Purpose::Start),
            Choice::Change(setting, step) => {
                self.config.change(setting, step);
                self.save();
            }
            Choice::ResetBindings => {
                self.config.preferences.value.bindings = Bindings::default();
                self.notices.show("The controls are back to their defaults".into());
                self.use_bindings();
            }
            Choice::ToggleEditor => self.toggle_editor(),
            Choice::Save | Choice::RestoreLeftover | Choice::DiscardLeftover => {
                self.menus.close();
                match choice {
                    Choice::Save => self.save_level(),
                    Choice::RestoreLeftover => self.editor.iter_mut().for_each(Editor::restore),
                    _ => self.editor.iter_mut().for_each(Editor::discard_leftover),
                }
            }
            Choice::Quit => self.is_over = true,
        }
    }

    fn work_inspector(&mut self, navigation: Navigation) {
        let eye = self.listener();
        let Some(inspector) = &mut self.inspector else { return };
        match inspector.navigate(navigation, &mut self.config.render, &self.game.scene, &eye) {
            Some(Request::Act(action)) => self.act(action),
            // Collision follows animation, so stopping it stops the game, and the camera has to fly.
            Some(Request::ToggleAnimation) => self.freed_camera().is_animating ^= true,
            None => {}
        }
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Menu => self.menus.open(self.pause_page()),
            Action::Inspector => {
                self.inspector = self.inspector.take().xor(Some(Inspector::default()));
                // The game cannot be walked in while it waits, so the camera flies until the inspector is shut.
                if self.is_inspecting_a_fight() && self.free_camera.is_none() {
                    self.freed_camera().is_borrowed = true;
                } else if self.inspector.is_none() {
                    self.free_camera.take_if(|camera| camera.is_borrowed);
                }
            }
            Action::FreeCamera if self.free_camera.is_some() => self.free_camera = None,
            Action::FreeCamera => _ = self.freed_camera(),
            Action::Orbit if self.free_camera.is_some() => {
                self.free_camera.iter_mut().for_each(|camera| camera.toggle_orbit(&self.game.scene));
            }
            Action::PrintPose => {
                let text = format!("--camera {}", camera_value(&self.listener()));
                std::io::Write::write_all(&mut std::io::stdout(), format!("{text}\n").as_bytes()).ok();
                self.notices.show(text);
            }
            Action::Screenshot => self.screen.wants_screenshot = true,
            _ => {}
        }
    }

    fn is_inspecting_a_fight(&self) -> bool {
        self.inspector.is_some() && self.tape.is_live() && self.game.has_enemies()
    }

    fn freed_camera(&mut self) -> &mut FreeCamera {
        self.free_camera.get_or_insert(FreeCamera::new(self.game.player.eye(), seconds(self.game.ticks)))
    }

    fn save(&mut self) {
        let records = self.records.save();
        if let Err(error) = self.config.preferences.save().and(records) {
            self.notices.announce(format!("warning: {error}"));
        }
    }

    /// Takes up a level that has been loaded. If it is broken, says why and goes on with the old one.
    fn finish_loading(&mut self) {
        let Loaded { level, purpose } = match self.loader.finish(&self.game.level) {
            None => return,
            Some(Ok(loaded)) => loaded,
            Some(Err(fault)) => {
                eprintln!("{fault}");
                self.notices.fault = Some(fault);
                return;
            }
        };
        // A demo holds one level as it was.
        if self.tape.stop() {
            self.notices.announce("the recording ends here, because the level has changed".into());
        }
        (self.notices.fault, self.records.is_eligible) = (None, purpose == Purpose::Start);
        (self.editor, self.visit) = (None, None);
        match purpose {
            Purpose::Start => {
                (self.game, self.free_camera) = (Game::at(self.config.chosen().difficulty, level), None);
                self.menus.close();
                self.offer_leftover();
            }
            Purpose::Reload => {
                self.notices.announce(format!("reloaded {}", level.source.path.display()));
                level.warnings.first().inspect(|warning| self.notices.append(warning));
                self.game.reload(level);
                if self.menus.page() == Some(Page::Ending) {
                    self.menus.close();
                }
            }
        }
    }

    fn run_ticks(&mut self, look: Vec2, elapsed: f32) -> Vec<Event> {
        let is_live = self.tape.is_live();
        self.ticker.look += if is_live { look } else { Vec2::ZERO };
        // Nobody is shot while they read the first message.
        if is_live && self.game.is_ambushed() && self.ticker.is_idle(&self.controls) {
            return Vec::new();
        }
        self.ticker.seconds += elapsed;
        let mut events = Vec::new();
        while self.ticker.is_due() && !self.menus.is_open() {
            let asked = self.ticker.take_input(&mut self.controls, self.game.player.next_weapon());
            let Some(input) = self.tape.next(asked) else {
                self.is_over = true;
                break;
            };
            self.ticker.seconds -= TICK;
            self.records.is_eligible |= input.restart && !self.editor.as_ref().is_some_and(Editor::is_edited);
            self.untried.watch(&input);
            self.game.tick(&input);
            events.extend(self.game.events().iter().filter(|event| event.tick == self.game.ticks));
            if is_live && self.game.state != State::Playing {
                self.wind_down();
            }
        }
        self.ticker.seconds = self.ticker.seconds.min(TICK);
        events
    }

    /// Follows each tick once the game is won or lost.
    fn wind_down(&mut self) {
        if self.game.over_for == 0 && self.records.enter(&self.game) {
            self.save();
        }
        if seconds(self.game.over_for) > ENDING_PAUSE {
            self.menus.open(Page::Ending);
        }
    }

    /// The scene at its render scale, then the interface at full size.
    pub fn draw(&mut self, frame: &mut Image) {
        let (start, free) = (Instant::now(), self.free_camera.as_ref());
        let (scene, pose) = if let Some((visit, editor)) = self.visit.as_ref().zip(self.editor.as_mut()) {
            editor.stage(&visit.camera.pose);
            (editor.scene(), visit.camera.pose)
        } else {
            let pose = self.game.stage(&Framing {
                time: free.map(|camera| camera.time),
                shows_weapon: free.is_none(),
                camera: free.map(|camera| camera.pose),
                ..self.ticker.framing()
            });
            (&self.game.scene, pose)
        };
        // The inspector compares costs, which it could not do if the scale moved to even them out.
        let may_adapt = self.inspector.is_none();
        self.screen.draw(frame, scene, &pose, &self.config, may_adapt, start);
        if std::mem::take(&mut self.screen.wants_screenshot) {
            self.notices.announce(save_screenshot(frame));
        }
        self.draw_interface(&mut Canvas::new(frame));
    }

    fn draw_interface(&self, canvas: &mut Canvas) {
        if self.free_camera.is_none() && self.inspector.is_none() && self.visit.is_none() {
            hud::draw(canvas, &self.game);
        }
        if self.config.chosen().frame_counter || self.inspector.is_some() {
            self.screen.draw_readout(canvas);
        }
        if let Some(menu) = self.menu_view() {
            menu.draw(canvas);
        } else if let Some((visit, editor)) = self.visit.as_ref().zip(self.editor.as_ref()) {
            let camera = Camera::new(&visit.camera.pose, self.config.fov(), self.screen.size);
            visit.draw(canvas, &camera, &self.controls, editor);
        } else if let Some(panel) = self.inspector_view() {
            panel.draw(canvas);
            self.screen.graph.draw(canvas);
        } else if let Some(hint) = self.hint() {
            hud::hint(canvas, &hint);
        }
        let news = if self.loader.is_busy() { Some("loading") } else { self.notices.news() };
        hud::notices(canvas, self.notices.fault.as_deref(), news);
    }

    fn menu_view(&self) -> Option<Menu> {
        self.menus.view(&self.game, &self.config, &self.records)
    }

    fn inspector_view(&self) -> Option<Menu> {
        let inspector = self.inspector.as_ref()?;
        Some(inspector.view(&self.config.render, &self.game.scene, self.free_camera.as_ref(), self.screen.work))
    }

    fn hint(&self) -> Option<String> {
        match &self.free_camera {
            Some(camera) => Some(hints::flying(&self.controls, camera)),
            None if self.tape.is_replay() => None,
            None => self.untried.hint(&self.controls, &self.game),
        }
    }
}

/// Going in and out of the editor.
impl Session {
    fn pause_page(&self) -> Page {
        let editor = self.editor.as_ref().filter(|_| self.visit.is_some());
        editor.map_or(Page::Pause, |editor| Page::Editing { has_leftover: editor.has_leftover() })
    }

    fn offer_leftover(&mut self) {
        if !self.tape.is_title() && has_leftover(&self.game.level.source, &self.folders) {
            self.notices.announce("this level has unsaved work from last time; the editor's menu offers it".into());
        }
    }

    fn toggle_editor(&mut self) {
        if let Some(visit) = self.visit.take() {
            return self.leave_editor(&visit);
        } else if self.loader.is_busy() {
            return self.notices.show("Wait for the level to load".into());
        }
        match self.editor.take().map_or_else(|| Editor::open(&self.game.level, &self.folders), Ok) {
            Ok(editor) => {
                (self.visit, self.editor) = (Some(Visit::new(self.listener(), &editor)), Some(editor));
                (self.inspector, self.free_camera) = (None, None);
                self.menus.close();
            }
            Err(error) => self.notices.announce(error.to_string()),
        }
    }

    /// A level that has been changed starts afresh. Either way, the player goes to where the camera is.
    fn leave_editor(&mut self, visit: &Visit) {
        let Some(editor) = &mut self.editor else { return };
        editor.release();
        self.menus.close();
        let (eye, is_changed) =
            (visit.camera.pose, editor.version() != visit.version || self.game.state != State::Playing);
        if is_changed {
            self.game = Game::at(self.game.difficulty, Arc::new(editor.level()));
        } else if eye == self.game.player.eye() {
            return;
        }
        self.game.revive_at(Pose { position: eye.position - Vec3::Y * self.game.level.build.eye_height(), ..eye });
        self.records.is_eligible = false;
        if self.tape.stop() {
            self.notices.announce("the recording ends here, because the editor has been used".into());
        }
    }

    fn save_level(&mut self) {
        let Some(editor) = &mut self.editor else { return };
        editor.save();
        if !editor.has_unsaved_work() {
            let saved = editor.level();
            self.loader.follow_afresh(saved.files());
            Arc::make_mut(&mut self.game.level).source = saved.source;
        }
    }

    fn command_editor(&mut self, order: Order, control: Control) {
        match self.visit.as_mut().zip(self.editor.as_mut()) {
            Some(_) if order == Order::Save => self.save_level(),
            Some((visit, editor)) => visit.obey(order, control, editor),
            None => {}
        }
    }

    fn edit(&mut self, look: Vec2, elapsed: f32) {
        let Some((visit, editor)) = self.visit.as_mut().zip(self.editor.as_mut()) else { return };
        if self.menus.is_open() { editor.release() } else { visit.advance(&self.controls, look, elapsed, editor) }
    }
}

#[cfg(test)]
mod tests;
