//! Errors and warnings that point into the level's text, in the manner of rustc.

use std::ops::Range;
use std::path::PathBuf;

use annotate_snippets::{AnnotationKind, Level as Severity, Renderer, Snippet};

use crate::files::{FileError, Source};

/// A finished message, which starts with `error:`.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct LevelError {
    message: String,
    /// A file besides the level that is at fault.
    pub culprit: Option<PathBuf>,
}

impl From<FileError> for LevelError {
    fn from(error: FileError) -> Self {
        Self { message: format!("error: {error}"), culprit: None }
    }
}

#[derive(Debug)]
pub struct Problem {
    span: Range<usize>,
    cause: String,
    help: Option<String>,
    pub culprit: Option<PathBuf>,
}

impl Problem {
    pub fn new(span: Range<usize>, cause: impl ToString) -> Self {
        Self { span, cause: cause.to_string(), help: None, culprit: None }
    }

    pub fn with_help(self, help: impl ToString) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }
}

/// The one of `choices` that `word` was probably meant to be.
pub fn closest<'a>(word: &str, choices: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.trim().to_lowercase().chars().take(64).collect();
    let distance = |choice: &str| match choice.to_lowercase() {
        choice if word.len() >= 3 && choice.starts_with(&word) => 1,
        choice => strsim::damerau_levenshtein(&word, &choice),
    };
    choices.min_by_key(|choice| distance(choice)).filter(|choice| distance(choice) <= (word.len() / 3).max(1))
}

/// "Did you mean", or failing that the list of `choices`, which `what` names.
pub fn suggestion<'a>(word: &str, choices: impl Iterator<Item = &'a str> + Clone, what: &str) -> String {
    if let Some(choice) = closest(word, choices.clone()) {
        return format!("did you mean `{choice}`?");
    }
    let quoted: Vec<String> = choices.take(30).map(|choice| format!("`{choice}`")).collect();
    if quoted.is_empty() { format!("{what} are none") } else { format!("{what} are {}", quoted.join(", ")) }
}

pub struct Document<'a> {
    pub text: &'a str,
    pub source: &'a Source,
}

/// Whether a line gives a key a number such as `1,5`.
fn has_decimal_comma(line: &str) -> bool {
    line.split('=').skip(1).any(|value| {
        let digits = value.trim_start().trim_start_matches(['-', '+']);
        let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        rest.len() < digits.len()
            && rest.strip_prefix(',').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    })
}

impl Document<'_> {
    fn line_around(&self, offset: usize) -> Range<usize> {
        let offset = self.text.floor_char_boundary(offset);
        let start = self.text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
        start..self.text[offset..].find('\n').map_or(self.text.len(), |newline| offset + newline)
    }

    fn render(&self, severity: Severity, problem: Problem) -> String {
        let line = self.line_around(problem.span.start);
        let within = |offset: usize| self.text.floor_char_boundary(offset.clamp(line.start, line.end)) - line.start;
        let path = self.source.path.display().to_string();
        let snippet = Snippet::source(&self.text[line.clone()])
            .line_start(self.text[..line.start].matches('\n').count() + 1)
            .path(path.as_str())
            .annotation(AnnotationKind::Primary.span(within(problem.span.start)..within(problem.span.end)));
        let report = severity.primary_title(&problem.cause).element(snippet);
        Renderer::plain().render(&[report.elements(problem.help.iter().map(|help| Severity::HELP.message(help)))])
    }

    pub fn error(&self, problem: Problem) -> LevelError {
        LevelError { culprit: problem.culprit.clone(), message: self.render(Severity::ERROR, problem) }
    }

    pub fn warning(&self, problem: Problem) -> String {
        self.render(Severity::WARNING, problem)
    }

    /// Names the usual human causes of a TOML syntax error.
    pub fn explain(&self, error: &toml::de::Error) -> Problem {
        let span = error.span().unwrap_or(0..0);
        let line = &self.text[self.line_around(span.start)];
        let problem = |cause: &str, help: &str| Problem::new(span.clone(), cause).with_help(help);
        if line.contains(['\u{201c}', '\u{201d}', '\u{201e}', '\u{2018}', '\u{2019}']) {
            problem("curly quotes cannot enclose text in TOML", "use straight quotes: \"like this\"")
        } else if has_decimal_comma(line) {
            problem("a decimal comma is not allowed in TOML", "write numbers with a point: 1.5")
        } else if ["= .", "=.", "[.", ", .", "-."].iter().any(|start| line.contains(start)) && !line.contains('"') {
            problem("a number needs a digit before its point in TOML", "write 0.5, not .5")
        } else if line.contains('\\') && line.contains('"') {
            problem(
                "a backslash starts an escape between double quotes",
                r"use forward slashes, or single quotes: 'C:\models\a.obj'",
            )
        } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}']) {
            problem("a non-breaking or invisible space is not allowed here", "retype the spaces on this line")
        } else if line.contains(['\u{2212}', '\u{2013}']) {
            problem("a typographic minus or dash is not allowed in a number", "use the hyphen key: -1")
        } else if line.trim_start().starts_with('#')
            || !line.split_once('=').is_some_and(|(_, value)| value.trim_start().starts_with('#'))
        {
            Problem::new(span, format!("this is not valid TOML: {}", error.message()))
        } else {
            problem("`#` starts a comment, so this key has no value", "put a colour in quotes: \"#b5b0a6\"")
        }
    }
}
