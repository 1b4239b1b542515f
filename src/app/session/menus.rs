//! The title, the pause menu and their pages. They move their own selection, and hand back what the player chooses.

use glam::Vec2;

use super::choices::{moved, step_of};
use super::config::{Config, Setting};
use super::results::Records;
use crate::files::{Source, Store};
use crate::game::{Game, State, seconds};
use crate::level::builtin;
use crate::platform::{Action, Control, Navigation};
use crate::render::Size;
use crate::ui::{Anchor, Menu, Row, clock};

const BOUND: [Action; 11] = {
    use Action::*;
    [Forward, Back, Left, Right, Jump, Fire, SwapWeapon, Blaster, Launcher, Foam, Screenshot]
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Page {
    Title,
    Pause,
    Levels,
    Settings,
    Controls,
    /// After winning or dying.
    Ending,
    /// The editor's own, which may offer the unsaved work of an earlier visit.
    Editing {
        has_leftover: bool,
    },
}

struct OpenMenu {
    page: Page,
    selected: usize,
    /// Where the mouse was last seen, in pixels.
    pointer: Option<Vec2>,
    /// The action that the next key or button is for.
    rebinding: Option<Action>,
}

enum Item {
    Resume,
    Restart,
    Begin,
    Bind(Action),
    ResetBindings,
    Next(Source),
    Level(Source),
    Open(Page),
    Change(Setting),
    /// A row that only hands back its choice.
    Plain(&'static str, Choice),
    Back,
    Quit,
}

/// What the player has chosen that reaches beyond the menus.
#[derive(Clone)]
pub enum Choice {
    Restart,
    Load(Source),
    /// By a step up or down.
    Change(Setting, i32),
    ResetBindings,
    ToggleEditor,
    Save,
    RestoreLeftover,
    DiscardLeftover,
    Quit,
}

/// A key or button, in each of the ways that a menu may take it.
pub struct Press<'a> {
    pub control: Option<Control>,
    pub navigation: Option<Navigation>,
    pub actions: &'a [Action],
}

pub struct Menus {
    open: Option<OpenMenu>,
    /// The level that was asked for on the command line, or else the campaign's first.
    first_level: Source,
}

impl Menus {
    pub fn new(first_level: Source) -> Self {
        Self { open: None, first_level }
    }

    pub fn page(&self) -> Option<Page> {
        self.open.as_ref().map(|menu| menu.page)
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub fn open(&mut self, page: Page) {
        self.open = Some(OpenMenu { page, selected: 0, pointer: None, rebinding: None });
    }

    pub fn close(&mut self) {
        self.open = None;
    }

    /// The action that the next key or button is for.
    pub fn rebinding(&self) -> Option<Action> {
        self.open.as_ref()?.rebinding
    }

    pub fn stop_rebinding(&mut self) {
        self.open.iter_mut().for_each(|menu| menu.rebinding = None);
    }

    fn items(&self, page: Page, game: &Game) -> Vec<Item> {
        use Setting::*;
        let edit = Item::Plain("Edit this level", Choice::ToggleEditor);
        let common = [Item::Restart, Item::Open(Page::Levels), Item::Open(Page::Settings), edit, Item::Quit];
        match page {
            Page::Title => {
                vec![
                    Item::Begin,
                    Item::Change(Difficulty),
                    Item::Open(Page::Levels),
                    Item::Open(Page::Settings),
                    Item::Quit,
                ]
            }
            Page::Editing { has_leftover } => {
                let offers = [
                    Item::Plain("Restore unsaved work", Choice::RestoreLeftover),
                    Item::Plain("Discard that work", Choice::DiscardLeftover),
                ];
                let rest = [
                    Item::Plain("Play from here", Choice::ToggleEditor),
                    Item::Plain("Save", Choice::Save),
                    Item::Open(Page::Settings),
                    Item::Quit,
                ];
                [Item::Resume].into_iter().chain(offers.into_iter().filter(|_| has_leftover)).chain(rest).collect()
            }
            Page::Controls => BOUND.into_iter().map(Item::Bind).chain([Item::ResetBindings, Item::Back]).collect(),
            Page::Pause => [Item::Resume].into_iter().chain(common).collect(),
            Page::Ending => {
                let next = game.level.next.clone().filter(|_| game.state == State::Won);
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
            Page::Settings => [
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
            ]
            .into_iter()
            .map(Item::Change)
            .chain([Item::Open(Page::Controls), Item::Back])
            .collect(),
        }
    }

    fn row(&self, item: &Item, config: &Config, records: &Records) -> Row {
        let plain =
            |label: &str| Row { label: label.chars().take(24).collect(), value: String::new(), is_adjustable: false };
        match item {
            Item::Resume => plain("Resume"),
            Item::Begin => plain("Play"),
            Item::Open(Page::Controls) => plain("Controls"),
            Item::Bind(action) => Row {
                value: match self.rebinding() == Some(*action) {
                    true => "press a key or button".into(),
                    false if config.chosen().bindings.controls(*action).is_empty() => "unbound".into(),
                    false => Vec::from_iter(
                        config.chosen().bindings.controls(*action).iter().take(3).map(|control| control.label()),
                    )
                    .join(" "),
                },
                ..plain(&action.label())
            },
            Item::ResetBindings => plain("Reset all controls"),
            Item::Restart => plain("Restart"),
            Item::Next(_) => plain("Next level"),
            Item::Level(source) => Row {
                value: records
                    .best(source, config.chosen().difficulty)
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
            Item::Change(setting) => config.row(*setting),
            Item::Plain(label, _) => plain(label),
            Item::Back if self.page() == Some(Page::Controls) => plain("Done"),
            Item::Back => plain("Back"),
            Item::Quit => plain("Quit"),
        }
    }

    pub fn view(&self, game: &Game, config: &Config, records: &Records) -> Option<Menu> {
        let OpenMenu { page, selected, .. } = self.open.as_ref()?;
        let (title, note) = match page {
            Page::Pause => ("PAUSED", game.level.name.chars().take(36).collect()),
            Page::Editing { .. } => ("EDITOR", game.level.name.chars().take(36).collect()),
            Page::Levels => ("LEVELS", String::new()),
            Page::Settings => ("SETTINGS", String::new()),
            Page::Controls => ("CONTROLS", "the rest are in settings.toml".into()),
            Page::Title => ("CONEFIRE", "everything breaks".into()),
            Page::Ending => records.results(game),
        };
        let rows = self.items(*page, game).iter().map(|item| self.row(item, config, records)).collect();
        Some(Menu { title: title.into(), note, rows, selected: *selected, anchor: Anchor::Center })
    }

    /// The mouse is at `place`, over `view` in a window of `size`.
    pub fn point(&mut self, place: Vec2, view: &Menu, size: Size) {
        // The first report is only where the cursor was let go, which should not move the selection.
        if let Some(menu) = &mut self.open
            && menu.pointer.replace(place).is_some_and(|last| last != place)
        {
            menu.selected = view.pointed(place, size).map_or(menu.selected, |pointed| pointed.row);
        }
    }

    /// What a press means to `view`. A click also selects the row under it.
    pub fn interpret(&mut self, press: &Press, view: &Menu, size: Size) -> Option<Navigation> {
        let menu = self.open.as_mut()?;
        let clicked = menu
            .pointer
            .filter(|_| press.control == Some(Control::MouseLeft))
            .and_then(|place| view.pointed(place, size));
        let by_mouse = clicked.map(|pointed| {
            menu.selected = pointed.row;
            if pointed.lowers && view.rows[pointed.row].is_adjustable { Navigation::Left } else { Navigation::Confirm }
        });
        let by_action = press.actions.iter().find_map(|action| match action {
            Action::Forward => Some(Navigation::Up),
            Action::Back => Some(Navigation::Down),
            Action::Left => Some(Navigation::Left),
            Action::Right => Some(Navigation::Right),
            Action::Menu => Some(Navigation::Back),
            _ => None,
        });
        by_mouse.or(press.navigation).or(by_action)
    }

    fn go_back(&mut self, home: Page) {
        if matches!(self.page(), Some(Page::Pause | Page::Editing { .. })) { self.close() } else { self.open(home) }
    }

    /// Going back leads to the `home` page, or out of the pause menu.
    pub fn navigate(&mut self, navigation: Navigation, game: &Game, home: Page) -> Option<Choice> {
        let items = self.items(self.page()?, game);
        let menu = self.open.as_mut()?;
        if matches!(navigation, Navigation::Up | Navigation::Down) {
            menu.selected = moved(menu.selected, navigation, items.len());
            return None;
        }
        match (navigation, &items[menu.selected]) {
            (Navigation::Back, _) => self.go_back(home),
            (_, Item::Change(setting)) => return Some(Choice::Change(*setting, step_of(navigation))),
            _ if navigation != Navigation::Confirm => {}
            (_, Item::Resume | Item::Back) => self.go_back(home),
            (_, Item::Bind(action)) => menu.rebinding = Some(*action),
            (_, Item::Open(page)) => (menu.page, menu.selected) = (*page, 0),
            (_, Item::ResetBindings) => return Some(Choice::ResetBindings),
            (_, Item::Restart) => return Some(Choice::Restart),
            (_, Item::Next(source) | Item::Level(source)) => return Some(Choice::Load(source.clone())),
            (_, Item::Begin) => return Some(Choice::Load(self.first_level.clone())),
            (_, Item::Plain(_, choice)) => return Some(choice.clone()),
            (_, Item::Quit) => return Some(Choice::Quit),
        }
        None
    }
}
