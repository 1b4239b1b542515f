//! Demos: a game's inputs as text, each line a count of ticks and what was held for them.

use std::fmt::{self, Display};

use super::clock::TICKS_PER_SECOND;
use super::input::{Difficulty, Input, Weapon};
use crate::files::{FileError, MEGABYTE, Source, excerpt};

/// Raise this with any change that can make an old demo play differently.
pub const RULES_VERSION: u32 = 4;
const HEADER: &str = "conefire-demo";
const FORMAT_VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 256 * MEGABYTE;
/// A day of play.
const MAX_TICKS: u64 = 24 * 60 * 60 * TICKS_PER_SECOND as u64;

#[derive(Clone, Debug, PartialEq)]
struct Run {
    ticks: u64,
    input: Input,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Demo {
    /// The rules that it was recorded under, if it says.
    rules: Option<u32>,
    /// The built-in level that it was recorded on, or the name of that level's file, if it says.
    pub level: Option<String>,
    pub difficulty: Difficulty,
    runs: Vec<Run>,
}

fn read_input(input: &mut Input, word: &str) -> Result<(), String> {
    let (name, value) = word.split_once('=').unwrap_or((word, ""));
    let number = |limit: f32| {
        let hint = if value.contains(',') { "; write a decimal point, not a comma" } else { "" };
        let number = value.parse().ok().filter(|number: &f32| number.abs() <= limit);
        number.ok_or_else(|| {
            format!("`{}` needs a number from -{limit} to {limit}, as in `{name}=0.5`{hint}", excerpt(word))
        })
    };
    match (name.to_ascii_lowercase().as_str(), value) {
        ("forward", _) => input.forward = number(1.0)?,
        ("right", _) => input.right = number(1.0)?,
        ("turn", _) => input.turn = number(1e6)?,
        ("look", _) => input.look = number(1e6)?,
        ("jump", "") => input.jump = true,
        ("fire", "") => input.fire = true,
        ("restart", "") => input.restart = true,
        ("weapon", "1") => input.weapon = Some(Weapon::Blaster),
        ("weapon", "2") => input.weapon = Some(Weapon::Launcher),
        ("weapon", "3") => input.weapon = Some(Weapon::Foamer),
        _ => {
            let known = "forward=N, right=N, turn=N, look=N, jump, fire, weapon=1, weapon=2, weapon=3 and restart";
            return Err(format!("unknown input `{}`; the inputs are {known}", excerpt(word)));
        }
    }
    Ok(())
}

impl Demo {
    /// An empty recording under today's rules.
    pub fn new(level: Option<String>, difficulty: Difficulty) -> Self {
        Self { rules: Some(RULES_VERSION), level, difficulty, runs: Vec::new() }
    }

    pub fn load(source: &Source) -> Result<Self, FileError> {
        Self::parse(&source.read_text(MAX_FILE_BYTES)?, source)
    }

    pub fn parse(text: &str, source: &Source) -> Result<Self, FileError> {
        let (mut demo, mut has_header, mut total) = (Self::default(), false, 0_u64);
        for (number, line) in (1..).zip(text.lines()) {
            let fail = |cause: String| source.error(cause).at_line(number);
            let (statement, comment) = line.split_once('#').unwrap_or((line, ""));
            match comment.trim().split_once('=') {
                Some(("rules", version)) => demo.rules = version.parse().ok(),
                Some(("level", name)) => demo.level = Some(name.to_owned()),
                Some(("difficulty", name)) => {
                    demo.difficulty = clap::ValueEnum::from_str(name, true).unwrap_or_default()
                }
                _ => {}
            }
            let mut words = statement.split_whitespace();
            let Some(first) = words.next() else { continue };
            if !has_header {
                match words.next().and_then(|version| version.parse::<u32>().ok()).filter(|_| first == HEADER) {
                    Some(1..=FORMAT_VERSION) => has_header = true,
                    Some(version) if version > 0 => {
                        return Err(fail(format!(
                            "the demo is in format {version}, newer than this conefire reads; update conefire"
                        )));
                    }
                    _ => break,
                }
                continue;
            }
            let ticks: u64 = first
                .parse()
                .map_err(|_| fail(format!("a line starts with a count of ticks, not `{}`", excerpt(first))))?;
            total = total.saturating_add(ticks);
            if total > MAX_TICKS {
                return Err(fail(format!("the demo is longer than {MAX_TICKS} ticks (a day), which is the limit")));
            }
            let mut input = Input::default();
            words.try_for_each(|word| read_input(&mut input, word)).map_err(fail)?;
            demo.runs.push(Run { ticks, input });
        }
        if !has_header {
            return Err(source
                .error(format!("this is not a demo: it must start with `{HEADER} {FORMAT_VERSION}`"))
                .at_line(1));
        }
        Ok(demo)
    }

    /// Whether it was recorded under other rules, and so may not play out as it did.
    pub fn may_drift(&self) -> bool {
        self.rules.is_some_and(|rules| rules != RULES_VERSION)
    }

    pub fn push(&mut self, input: Input) {
        match self.runs.last_mut() {
            Some(run) if run.input == input => run.ticks += 1,
            _ => self.runs.push(Run { ticks: 1, input }),
        }
    }

    /// One for each tick.
    pub fn inputs(&self) -> impl Iterator<Item = Input> + use<> {
        self.runs.clone().into_iter().flat_map(|run| std::iter::repeat_n(run.input, run.ticks as usize))
    }
}

impl Display for Demo {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{HEADER} {FORMAT_VERSION}")?;
        self.rules.iter().try_for_each(|rules| writeln!(out, "# rules={rules}"))?;
        self.level.iter().try_for_each(|level| writeln!(out, "# level={level}"))?;
        if self.difficulty != Difficulty::Normal {
            writeln!(out, "# difficulty={}", self.difficulty.name())?;
        }
        for Run { ticks, input } in &self.runs {
            write!(out, "{ticks}")?;
            // Rust prints the shortest digits that read back as the same number, so a replay is exact.
            for (name, value) in
                [("forward", input.forward), ("right", input.right), ("turn", input.turn), ("look", input.look)]
            {
                if value != 0.0 {
                    write!(out, " {name}={value}")?;
                }
            }
            let is = |weapon| input.weapon == Some(weapon);
            let words = [
                ("jump", input.jump),
                ("fire", input.fire),
                ("weapon=1", is(Weapon::Blaster)),
                ("weapon=2", is(Weapon::Launcher)),
                ("weapon=3", is(Weapon::Foamer)),
                ("restart", input.restart),
            ];
            words.iter().filter(|word| word.1).try_for_each(|word| write!(out, " {}", word.0))?;
            writeln!(out)?;
        }
        Ok(())
    }
}
