//! A level's text, and the edits that can be made to it. Each replaces one short span, so all else stays as it was typed.
//!
//! `toml_edit` only says where things are. Its own writer would tidy line ends and the order of dotted keys.

use std::ops::Range;

use glam::Vec3;
use toml_edit::{Document, Item as Node, TableLike, Value};

use crate::level::outline::{Item, Kind};

/// A key, and its value as TOML.
pub struct Field {
    pub key: &'static str,
    pub value: String,
}

impl Field {
    pub fn new(key: &'static str, value: impl ToString) -> Self {
        Self { key, value: value.to_string() }
    }

    pub fn text(key: &'static str, text: &str) -> Self {
        Self::new(key, Value::from(text))
    }

    pub fn vector(key: &'static str, vector: Vec3) -> Self {
        Self::new(key, list(vector))
    }

    fn pair(&self) -> String {
        format!("{} = {}", self.key, self.value)
    }
}

/// To the millimetre.
pub fn tidy(number: f32) -> f32 {
    ((f64::from(number) * 1000.0).round() / 1000.0) as f32 + 0.0
}

pub fn list(vector: Vec3) -> String {
    let Vec3 { x, y, z } = vector.map(tidy);
    format!("[{x}, {y}, {z}]")
}

fn inline(fields: &[Field]) -> String {
    format!("{{ {} }}", Vec::from_iter(fields.iter().map(Field::pair)).join(", "))
}

/// How a table is written.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Under a `[header]`.
    Headed,
    /// In braces.
    Inline,
    /// As keys such as `sun.color`.
    Dotted,
}

struct Found<'d> {
    table: &'d dyn TableLike,
    style: Style,
    /// That of its header or its braces.
    span: Range<usize>,
}

impl<'d> Found<'d> {
    fn in_node(node: &'d Node) -> Option<Self> {
        let table = node.as_table_like()?;
        let style = match node {
            _ if table.is_dotted() => Style::Dotted,
            Node::Table(_) => Style::Headed,
            _ => Style::Inline,
        };
        Some(Self { table, style, span: node.span().unwrap_or_default() })
    }

    /// The values that are written on its own lines, and not under the header of a table within it.
    fn own_spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.table.get_values().into_iter().filter_map(|(_, value)| value.span())
    }

    /// Where its last value ends, however deep within it.
    fn end(&self) -> usize {
        fn end_of(table: &dyn TableLike) -> usize {
            let of_node = |node: &Node| match node {
                Node::ArrayOfTables(rows) => rows.iter().map(|row| end_of(row)).max().unwrap_or(0),
                _ => node.as_table_like().map_or(0, end_of).max(node.span().map_or(0, |span| span.end)),
            };
            table.iter().map(|(_, node)| of_node(node)).max().unwrap_or(0)
        }
        end_of(self.table).max(self.span.end)
    }
}

/// A span of the text, and what is to take its place.
pub struct Splice {
    span: Range<usize>,
    text: String,
}

impl Splice {
    fn insert(at: usize, text: String) -> Self {
        Self { span: at..at, text }
    }
}

struct Reading<'t> {
    text: &'t str,
    document: Document<&'t str>,
}

impl Reading<'_> {
    fn find(&self, item: Item) -> Option<Found<'_>> {
        let node = self.document.get(&item.kind().key())?;
        match (item, node) {
            (Item::Section(_), _) => Found::in_node(node),
            (Item::Row(_, row), _) if node.is_array() => {
                let table = node.as_array()?.get(row)?.as_inline_table()?;
                Some(Found { table, style: Style::Inline, span: table.span()? })
            }
            (Item::Row(_, row), _) => {
                let table = node.as_array_of_tables()?.get(row)?;
                Some(Found { table, style: Style::Headed, span: table.span()? })
            }
            (Item::Base(..), _) => None,
        }
    }

    fn line_start(&self, at: usize) -> usize {
        self.text[..at].rfind('\n').map_or(0, |end| end + 1)
    }

    /// Just before the line's `\n` or `\r\n`.
    fn line_end(&self, at: usize) -> usize {
        let at = self.text[..at].trim_end().len();
        self.text[at..].find(['\r', '\n']).map_or(self.text.len(), |end| at + end)
    }

    fn next_line(&self, at: usize) -> usize {
        let at = self.line_end(at);
        self.text[at..].find('\n').map_or(self.text.len(), |end| at + end + 1)
    }

    /// Adds a pair to a table, whose own key is `name`.
    fn add_pair(&self, found: &Found, name: &str, pair: &str) -> Splice {
        let last = found.own_spans().map(|span| span.end).max();
        match (found.style, last) {
            (Style::Inline, Some(last)) => Splice::insert(last, format!(", {pair}")),
            (Style::Inline, None) => Splice::insert(found.span.start + 1, format!(" {pair} ")),
            (Style::Headed, _) => {
                Splice::insert(self.line_end(last.unwrap_or(found.span.start + 1)), format!("\n{pair}"))
            }
            (Style::Dotted, _) => Splice::insert(self.line_end(last.unwrap_or(0)), format!("\n{name}.{pair}")),
        }
    }

    /// Adds an entry to a list in square brackets, on a line of its own if the last has one.
    fn add_entry(&self, kind: Kind, entry: &str) -> Option<Splice> {
        let entries = self.document.get(&kind.key())?.as_array()?;
        let Some(last) = entries.iter().last().and_then(Value::span) else {
            return Some(Splice::insert(entries.span()?.start + 1, entry.into()));
        };
        let indent = &self.text[self.line_start(last.start)..last.start];
        Some(
            match indent.trim().is_empty() && entries.trailing_comma() && self.line_end(last.end) < entries.span()?.end
            {
                true => Splice::insert(self.line_end(last.end), format!("\n{indent}{entry},")),
                false => Splice::insert(last.end, format!(", {entry}")),
            },
        )
    }

    /// The spans that go with a table, last first.
    fn removal(&self, item: Item) -> Option<Vec<Range<usize>>> {
        let found = self.find(item)?;
        let lines = |span: Range<usize>| self.line_start(span.start)..self.next_line(span.end);
        Some(match (found.style, item) {
            (Style::Dotted, _) => Vec::from_iter(found.own_spans().map(lines)).into_iter().rev().collect(),
            (Style::Inline, Item::Row(..)) => {
                let Range { start, end } = found.span;
                let end =
                    self.text[end..].trim_start().strip_prefix(',').map_or(end, |rest| self.text.len() - rest.len());
                let whole = lines(start..end);
                let is_alone = self.text[whole.clone()].trim() == &self.text[start..end];
                vec![if is_alone { whole } else { start..end }]
            }
            _ => {
                let whole = lines(found.span.start..found.end());
                let blank = self.line_start(whole.start.saturating_sub(1));
                vec![if self.text[blank..whole.start].trim().is_empty() { blank..whole.end } else { whole }]
            }
        })
    }
}

/// It is valid TOML throughout.
#[derive(Clone)]
pub struct Draft(pub String);

impl Draft {
    fn read(&self) -> Option<Reading<'_>> {
        Some(Reading { text: &self.0, document: Document::parse(self.0.as_str()).ok()? })
    }

    /// Returns the splice that undoes it.
    pub fn swap(&mut self, Splice { span, text }: Splice) -> Splice {
        let undo = Splice { span: span.start..span.start + text.len(), text: self.0[span.clone()].into() };
        self.0.replace_range(span, &text);
        undo
    }

    /// The shortest splice that turns it into `other`.
    pub fn splice_to(&self, Self(other): &Self) -> Splice {
        let alike = |(a, b): &(u8, u8)| a == b;
        let start = self.0.floor_char_boundary(self.0.bytes().zip(other.bytes()).take_while(alike).count());
        let shared = self.0[start..].bytes().rev().zip(other[start..].bytes().rev()).take_while(alike).count();
        let end = self.0.ceil_char_boundary(self.0.len() - shared);
        Splice { span: start..end, text: other[start..other.len() - (self.0.len() - end)].into() }
    }

    /// New lines end as the first one does.
    fn write(&mut self, Splice { span, text }: Splice) {
        let is_dos = self.0.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
        self.0.replace_range(span, &if is_dos { text.replace("\r\n", "\n").replace('\n', "\r\n") } else { text });
    }

    fn append(&mut self, lines: &str) {
        let gap = if self.0.ends_with('\n') { "\n" } else { "\n\n" };
        self.write(Splice::insert(self.0.len(), format!("{gap}{}\n", lines.trim_end())));
    }

    fn append_table(&mut self, header: &str, fields: &[Field]) {
        self.append(&String::from_iter(
            [format!("{header}\n")].into_iter().chain(fields.iter().map(|it| it.pair() + "\n")),
        ));
    }

    /// Reading a long text takes longer than a frame, so it is read only if a line may be `key = ...`.
    fn read_if_assigned(&self, key: &str) -> Option<Reading<'_>> {
        self.0
            .lines()
            .any(|line| line.trim_start_matches([' ', '\t', '"', '\'']).starts_with(key))
            .then(|| self.read())?
    }

    pub fn add_row(&mut self, kind: Kind, fields: &[Field]) {
        match self.read_if_assigned(&kind.key()).and_then(|reading| reading.add_entry(kind, &inline(fields))) {
            Some(splice) => self.write(splice),
            None => self.append_table(&format!("[[{}]]", kind.key()), fields),
        }
    }

    pub fn add_material(&mut self, name: &str, fields: &[Field]) {
        let in_braces = self.read_if_assigned("materials").and_then(|reading| {
            let found = Found::in_node(reading.document.get("materials")?).filter(|it| it.style == Style::Inline)?;
            Some(reading.add_pair(&found, "materials", &format!("{name} = {}", inline(fields))))
        });
        match in_braces {
            Some(splice) => self.write(splice),
            None => self.append_table(&format!("[materials.{name}]"), fields),
        }
    }

    /// A section that is missing is made.
    pub fn set(&mut self, item: Item, field: Field) {
        let splice = self.read().and_then(|reading| {
            let found = reading.find(item)?;
            Some(match found.table.get(field.key).and_then(Node::span) {
                Some(span) => Splice { span, text: field.value.clone() },
                None => reading.add_pair(&found, &item.kind().key(), &field.pair()),
            })
        });
        match (splice, item) {
            (Some(splice), _) => self.write(splice),
            (None, Item::Section(kind)) => self.append_table(&format!("[{}]", kind.key()), &[field]),
            (None, _) => {}
        }
    }

    pub fn remove(&mut self, item: Item) {
        let spans = self.read().and_then(|reading| reading.removal(item));
        spans.into_iter().flatten().for_each(|span| self.0.replace_range(span, ""));
    }

    /// Adds a copy of a row, comments and all, after the last of its kind.
    pub fn duplicate(&mut self, item: Item) {
        let Some(reading) = self.read() else { return };
        let Some(found) = reading.find(item) else { return };
        let copy = self.0[found.span.start..reading.line_end(found.end())].to_owned();
        match reading.add_entry(item.kind(), &self.0[found.span]) {
            Some(splice) => self.write(splice),
            None => self.append(&copy),
        }
    }

    /// The values of each of a kind's tables.
    pub fn rows(&self, kind: Kind) -> Vec<Values> {
        let Some(reading) = self.read() else { return Vec::new() };
        (0..).map_while(|row| reading.find(Item::Row(kind, row))).map(|found| Values::of(&found)).collect()
    }

    /// Empty if it has no table.
    pub fn values(&self, item: Item) -> Values {
        self.read().and_then(|reading| Some(Values::of(&reading.find(item)?))).unwrap_or_default()
    }
}

/// What a table says, less the lists and the tables within it that are not vectors.
#[derive(Clone, Default)]
pub struct Values(toml_edit::InlineTable);

impl Values {
    fn of(found: &Found) -> Self {
        let is_short = |value: &&Value| value.as_array().is_none_or(|list| list.len() <= 3);
        let value_of = |node: &Node| node.as_value().filter(is_short).cloned().unwrap_or(true.into());
        Self(found.table.iter().map(|(key, node)| (key, value_of(node))).collect())
    }

    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub fn is_true(&self, key: &str) -> bool {
        self.0.get(key).and_then(Value::as_bool) == Some(true)
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }

    /// A lone number stands for three.
    pub fn vector(&self, key: &str) -> Option<Vec3> {
        let number = |value: &Value| value.as_float().or(value.as_integer().map(|it| it as f64)).map(|it| it as f32);
        let value = self.0.get(key)?;
        let Some(list) = value.as_array() else { return number(value).map(Vec3::splat) };
        Some(Vec3::new(number(list.get(0)?)?, number(list.get(1)?)?, number(list.get(2)?)?))
    }
}
