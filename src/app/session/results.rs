//! The end of a level: its results, and the best ones that are kept.

use super::Session;
use super::menus::{OpenMenu, Page};
use crate::files::{Source, Store};
use crate::game::{Difficulty, RULES_VERSION, State, seconds};
use crate::level::builtin;
use crate::level::logic::Effect;
use crate::ui::clock;

/// Seconds from winning or dying to the menu.
const ENDING_PAUSE: f32 = 1.2;
const EPILOGUE: &str = "The warden is dust, and the sky is open.\nNothing is left to break. Thank you for playing.\n\n";

/// The name that a level's best is kept under.
fn best_key(source: &Source, difficulty: Difficulty) -> String {
    let path = match source.store {
        Store::Binary(_) => source.path.clone(),
        Store::Disk => source.path.canonicalize().unwrap_or(source.path.clone()),
    };
    format!("{}, rules {RULES_VERSION}, {}", path.display(), difficulty.name())
}

impl Session {
    pub(super) fn best(&self, source: &Source, difficulty: Difficulty) -> Option<u64> {
        self.times.value.best.get(&best_key(source, difficulty)).copied()
    }

    pub(super) fn wind_down(&mut self) {
        let (game, is_arena) = (&self.game, !self.game.level.arena.is_empty());
        if game.over_for == 0 && self.counts_for_best && (is_arena || game.state == State::Won) {
            let (result, better): (u64, fn(u64, u64) -> u64) =
                if is_arena { (game.tally.score.into(), u64::max) } else { (game.played, u64::min) };
            let best = self.times.value.best.entry(best_key(&game.level.source, game.difficulty)).or_insert(result);
            *best = better(*best, result);
            self.save();
        }
        if seconds(self.game.over_for) > ENDING_PAUSE {
            self.menu = Some(OpenMenu::new(Page::Ending));
        }
    }

    /// A title, and the lines under it.
    pub(super) fn results(&self) -> (&'static str, String) {
        let (game, level, tally) = (&self.game, &self.game.level, self.game.tally);
        let against_best = |result: u64, shown: fn(u64) -> String| match self.best(&level.source, game.difficulty) {
            Some(best) if best == result => format!("{}, a new best", shown(result)),
            Some(best) => format!("{} (best {})", shown(result), shown(best)),
            None => shown(result),
        };
        if !level.arena.is_empty() {
            return (
                "GAME OVER",
                format!("wave {}\nscore {}", tally.waves, against_best(tally.score.into(), |score| score.to_string())),
            );
        } else if game.state == State::Lost {
            return ("YOU DIED", format!("enemies left: {}", game.enemies_left()));
        }
        let par = level.par.map(|par| format!("par {}\n", clock(par))).unwrap_or_default();
        let (time, secrets) =
            (against_best(game.played, |ticks| clock(seconds(ticks))), level.logic.has(&Effect::Secret));
        let kills = format!("kills {} of {}", tally.kills, tally.kills as usize + game.enemies_left());
        let lines = format!("time {time}\n{par}{kills}   secrets {} of {secrets}", tally.secrets);
        match level.next {
            Some(_) => ("LEVEL CLEARED", lines),
            None if matches!(level.source.store, Store::Binary(_))
                && level.source.path.as_os_str() == builtin::FINALE =>
            {
                ("THE END", format!("{EPILOGUE}{lines}"))
            }
            None => ("YOU WIN", lines),
        }
    }
}
