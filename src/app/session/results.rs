//! The end of a level: its results, and the best ones that are kept.

use crate::app::stored::{BestTimes, Stored};
use crate::files::{FileError, Source, Store};
use crate::game::{Difficulty, Game, Loss, RULES_VERSION, State, seconds};
use crate::level::builtin;
use crate::level::logic::Effect;
use crate::ui::clock;

const EPILOGUE: &str = "The warden is dust, and the sky is open.\nNothing is left to break. Thank you for playing.\n\n";

/// The name that a level's best is kept under.
fn best_key(source: &Source, difficulty: Difficulty) -> String {
    let path = match source.store {
        Store::Binary(_) => source.path.clone(),
        Store::Disk => source.path.canonicalize().unwrap_or(source.path.clone()),
    };
    format!("{}, rules {RULES_VERSION}, {}", path.display(), difficulty.name())
}

pub struct Records {
    times: Stored<BestTimes>,
    /// Whether this run may set one. It may not once a reload has moved the player ahead of the timer.
    pub is_eligible: bool,
}

impl Records {
    pub fn new(times: Stored<BestTimes>) -> Self {
        Self { times, is_eligible: true }
    }

    /// Ticks, or for an arena the score.
    pub fn best(&self, source: &Source, difficulty: Difficulty) -> Option<u64> {
        self.times.value.best.get(&best_key(source, difficulty)).copied()
    }

    /// Takes the result of a game that has just ended, and says whether it had one that counts.
    pub fn enter(&mut self, game: &Game) -> bool {
        let is_arena = !game.level.arena.is_empty();
        let counts = self.is_eligible && (is_arena || game.state == State::Won);
        if counts {
            let (result, better): (u64, fn(u64, u64) -> u64) =
                if is_arena { (game.tally.score.into(), u64::max) } else { (game.played, u64::min) };
            let best = self.times.value.best.entry(best_key(&game.level.source, game.difficulty)).or_insert(result);
            *best = better(*best, result);
        }
        counts
    }

    pub fn save(&mut self) -> Result<(), FileError> {
        if self.times.value.best.is_empty() { Ok(()) } else { self.times.save() }
    }

    /// A title, and the lines under it.
    pub fn results(&self, game: &Game) -> (&'static str, String) {
        let (level, tally) = (&game.level, game.tally);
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
        }
        match game.loss() {
            Some(Loss::Death) => return ("YOU DIED", format!("enemies left: {}", game.enemies_left())),
            Some(Loss::Exit) => return ("NO WAY OUT", "The exit has fallen out of the world.".into()),
            None => {}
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
