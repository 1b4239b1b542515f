//! The pause menu and its pages.

use clap::ValueEnum;
use glam::Vec2;

use super::loading::Purpose;
use super::{Session, Tape};
use crate::app::options::name_of;
use crate::app::stored::{FOV, RENDER_SCALE, SENSITIVITY};
use crate::files::{Source, Store};
use crate::game::{State, seconds};
use crate::level::builtin;
use crate::platform::{Action, Control, Navigation};
use crate::ui::{Anchor, Menu, Row, clock};

pub const ESCAPE: Control = Control::Key(minifb::Key::Escape);
const BOUND: [(Action, &str); 11] = [
    (Action::Forward, "Forward"),
    (Action::Back, "Back"),
    (Action::Left, "Left"),
    (Action::Right, "Right"),
    (Action::Jump, "Jump"),
    (Action::Fire, "Fire"),
    (Action::SwapWeapon, "Next weapon"),
    (Action::Blaster, "Blaster"),
    (Action::Launcher, "Launcher"),
    (Action::Foam, "Foam"),
    (Action::Screenshot, "Screenshot"),
];
const FRAME_CAPS: [u32; 8] = [30, 60, 75, 90, 120, 144, 240, 0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    Title,
    Pause,
    Levels,
    Settings,
    Controls,
    /// After winning or dying.
    Ending,
}

pub struct OpenMenu {
    pub page: Page,
    selected: usize,
    /// Where the mouse was last seen, in pixels.
    pointer: Option<Vec2>,
    /// The action that the next key or button is for.
    rebinding: Option<Action>,
}

impl OpenMenu {
    pub fn new(page: Page) -> Self {
        Self { page, selected: 0, pointer: None, rebinding: None }
    }
}

#[derive(Clone, Copy)]
enum Setting {
    Sensitivity,
    InvertLook,
    Fov,
    Volume,
    Quality,
    FrameCap,
    RenderScale,
    AutoScale,
    Fullscreen,
    Difficulty,
}

enum Item {
    Resume,
    Restart,
    Begin,
    Bind(Action),
    Next(Source),
    Level(Source),
    Open(Page),
    Change(Setting),
    Back,
    Quit,
}

/// The neighbour of `current` among `choices`, `step` places on and wrapping round.
pub fn cycled<T: Copy + PartialEq>(choices: &[T], current: T, step: i32) -> T {
    let place = choices.iter().position(|&choice| choice == current).unwrap_or(0) as i32;
    choices[(place + step).rem_euclid(choices.len() as i32) as usize]
}

pub fn on_off(is_on: bool) -> String {
    if is_on { "on" } else { "off" }.into()
}

/// Moves a selection up or down a list of `count` rows.
pub fn moved(selected: usize, navigation: Navigation, count: usize) -> usize {
    (selected + if navigation == Navigation::Up { count - 1 } else { 1 }) % count
}

impl Session {
    fn items(&self, page: Page) -> Vec<Item> {
        use Setting::*;
        let common = [Item::Restart, Item::Open(Page::Levels), Item::Open(Page::Settings), Item::Quit];
        match page {
            Page::Title => {
                [Item::Begin, Item::Change(Difficulty)].into_iter().chain(common.into_iter().skip(1)).collect()
            }
            Page::Controls => BOUND.into_iter().map(|(action, _)| Item::Bind(action)).chain([Item::Back]).collect(),
            Page::Pause => [Item::Resume].into_iter().chain(common).collect(),
            Page::Ending => {
                let next = self.game.level.next.clone().filter(|_| self.game.state == State::Won);
                next.map(Item::Next).into_iter().chain(common).collect()
            }
            Page::Levels => {
                let own = matches!(self.first_level.store, Store::Disk).then(|| self.first_level.clone());
                builtin::NAMES
                    .into_iter()
                    .filter_map(builtin::source)
                    .chain(own)
                    .map(Item::Level)
                    .chain([Item::Change(Difficulty), Item::Back])
                    .collect()
            }
            Page::Settings => {
                [Sensitivity, InvertLook, Fov, Volume, Quality, FrameCap, RenderScale, AutoScale, Fullscreen]
                    .into_iter()
                    .map(Item::Change)
                    .chain([Item::Open(Page::Controls), Item::Back])
                    .collect()
            }
        }
    }

    fn setting_row(&self, setting: Setting) -> Row {
        let chosen = &self.preferences.value;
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
            Setting::Difficulty => ("Difficulty", chosen.difficulty.name().into()),
        };
        Row { label: label.into(), value, is_adjustable: true }
    }

    fn row(&self, item: &Item) -> Row {
        let plain =
            |label: &str| Row { label: label.chars().take(24).collect(), value: String::new(), is_adjustable: false };
        match item {
            Item::Resume => plain("Resume"),
            Item::Begin => plain("Play"),
            Item::Open(Page::Controls) => plain("Controls"),
            Item::Bind(action) => Row {
                value: match self.menu.as_ref().is_some_and(|menu| menu.rebinding == Some(*action)) {
                    true => "press a key or button".into(),
                    false => Vec::from_iter(
                        self.controls.bindings.controls(*action).iter().take(3).map(|control| control.label()),
                    )
                    .join(" "),
                },
                ..plain(BOUND.iter().find(|bound| bound.0 == *action).map_or("", |bound| bound.1))
            },
            Item::Restart => plain("Restart"),
            Item::Next(_) => plain("Next level"),
            Item::Level(source) => Row {
                value: self
                    .best(source, self.preferences.value.difficulty)
                    .map(|best| {
                        format!(
                            "best {}",
                            if source.path.as_os_str() == builtin::ARENA {
                                best.to_string()
                            } else {
                                clock(seconds(best))
                            }
                        )
                    })
                    .unwrap_or_default(),
                ..plain(&source.path.file_name().unwrap_or_default().to_string_lossy())
            },
            Item::Open(Page::Levels) => plain("Levels"),
            Item::Open(_) => plain("Settings"),
            Item::Change(setting) => self.setting_row(*setting),
            Item::Back => plain("Back"),
            Item::Quit => plain("Quit"),
        }
    }

    pub(super) fn menu_view(&self) -> Option<Menu> {
        let (OpenMenu { page, selected, .. }, game) = (self.menu.as_ref()?, &self.game);
        let (title, note) = match page {
            Page::Pause => ("PAUSED", game.level.name.chars().take(36).collect()),
            Page::Levels => ("LEVELS", String::new()),
            Page::Settings => ("SETTINGS", String::new()),
            Page::Controls => ("CONTROLS", "the rest are in settings.toml".into()),
            Page::Title => ("CONEFIRE", "everything breaks".into()),
            Page::Ending => self.results(),
        };
        let rows = self.items(*page).iter().map(|item| self.row(item)).collect();
        Some(Menu { title: title.into(), note, rows, selected: *selected, anchor: Anchor::Center })
    }

    fn change(&mut self, setting: Setting, step: i32) {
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
                self.settings = chosen.quality.applied_to(self.settings.clone());
            }
            Setting::FrameCap => chosen.frame_cap = cycled(&FRAME_CAPS, chosen.frame_cap, step),
            Setting::RenderScale => chosen.render_scale = nudged(chosen.render_scale, 5, RENDER_SCALE),
            Setting::AutoScale => chosen.auto_scale ^= true,
            Setting::Difficulty => chosen.difficulty = cycled(ValueEnum::value_variants(), chosen.difficulty, step),
            Setting::Fullscreen => self.toggle_fullscreen(),
        }
        self.save();
    }

    fn go_back(&mut self) {
        let home = if self.is_at_title() {
            Page::Title
        } else if self.game.state == State::Playing {
            Page::Pause
        } else {
            Page::Ending
        };
        self.menu = self.menu.take().filter(|menu| menu.page != Page::Pause).map(|_| OpenMenu::new(home));
    }

    fn choose(&mut self, item: &Item) {
        match item {
            Item::Resume | Item::Back => self.go_back(),
            Item::Restart => {
                if matches!(self.tape, Tape::Replaying(_)) {
                    self.tape = Tape::None;
                }
                (self.wants_restart, self.menu, self.free_camera) = (true, None, None);
            }
            Item::Next(source) | Item::Level(source) => self.load(source.clone(), Purpose::Start),
            Item::Begin => self.load(self.first_level.clone(), Purpose::Start),
            Item::Bind(action) => self.menu.iter_mut().for_each(|menu| menu.rebinding = Some(*action)),
            Item::Open(page) => self.menu.iter_mut().for_each(|menu| (menu.page, menu.selected) = (*page, 0)),
            Item::Change(setting) => self.change(*setting, 1),
            Item::Quit => self.is_over = true,
        }
    }

    pub(super) fn is_rebinding(&self) -> bool {
        self.menu.as_ref().is_some_and(|menu| menu.rebinding.is_some())
    }

    /// Escape leaves things as they were.
    pub(super) fn rebind(&mut self, control: Control) {
        if let Some(action) = self.menu.as_mut().and_then(|menu| menu.rebinding.take()).filter(|_| control != ESCAPE) {
            self.preferences.value.bindings.bind(action, control);
            self.controls.bindings = self.preferences.value.bindings.clone();
            self.save();
        }
    }

    pub(super) fn point(&mut self, place: Vec2) {
        let pointed = self.menu_view().and_then(|view| view.pointed(place, self.screen.size));
        // The first report is only where the cursor was let go, which should not move the selection.
        if let Some(menu) = &mut self.menu
            && menu.pointer.replace(place).is_some_and(|last| last != place)
        {
            menu.selected = pointed.map_or(menu.selected, |pointed| pointed.row);
        }
    }

    pub(super) fn work_menu(&mut self, control: Option<Control>, navigation: Option<Navigation>, actions: &[Action]) {
        let (Some(view), Some(menu)) = (self.menu_view(), &mut self.menu) else { return };
        let clicked = menu
            .pointer
            .filter(|_| control == Some(Control::MouseLeft))
            .and_then(|place| view.pointed(place, self.screen.size));
        let by_mouse = clicked.map(|pointed| {
            menu.selected = pointed.row;
            if pointed.lowers && view.rows[pointed.row].is_adjustable { Navigation::Left } else { Navigation::Confirm }
        });
        let by_action = actions.iter().find_map(|action| match action {
            Action::Forward => Some(Navigation::Up),
            Action::Back => Some(Navigation::Down),
            Action::Left => Some(Navigation::Left),
            Action::Right => Some(Navigation::Right),
            Action::Menu => Some(Navigation::Back),
            _ => None,
        });
        let Some(navigation) = by_mouse.or(navigation).or(by_action) else { return };
        let (page, selected) = (menu.page, menu.selected);
        if matches!(navigation, Navigation::Up | Navigation::Down) {
            menu.selected = moved(selected, navigation, view.rows.len());
            return;
        }
        match (navigation, &self.items(page)[selected]) {
            (Navigation::Back, _) => self.go_back(),
            (Navigation::Confirm, item) => self.choose(item),
            (_, Item::Change(setting)) => self.change(*setting, if navigation == Navigation::Left { -1 } else { 1 }),
            _ => {}
        }
    }
}
