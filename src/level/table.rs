//! Typed, range-checked reading of TOML values that remember where they were written.

use std::ops::{Range, RangeInclusive};

use glam::Vec3;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use xxhash_rust::xxh3::Xxh3;

use super::diagnostic::{Problem, suggestion};
use crate::files::excerpt;
use crate::scene::srgb;

pub type Limits = RangeInclusive<f32>;
/// Past 100 km, single precision is coarser than a centimetre.
pub const COORDINATE: Limits = -1e5..=1e5;
pub const LENGTH: Limits = 1e-4..=2e5;
pub const MARGIN: Limits = 0.0..=1e4;
pub const ANGLE: Limits = -1e6..=1e6;
pub const SHARE: Limits = 0.0..=1.0;
pub const INTENSITY: Limits = 0.0..=1000.0;
pub const SEEDS: RangeInclusive<u32> = 0..=u32::MAX;

#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    text: &'a str,
}

#[derive(Clone)]
pub struct Table<'a> {
    entries: &'a DeTable<'a>,
    pub span: Range<usize>,
    text: &'a str,
}

impl<'a> Value<'a> {
    pub fn span(&self) -> Range<usize> {
        self.value.span()
    }

    pub fn problem(&self, cause: impl ToString) -> Problem {
        Problem::new(self.span(), cause)
    }

    fn expected(&self, what: &str) -> Problem {
        self.problem(format!("`{}` must be {what}, not this {}", self.key, self.value.get_ref().type_str()))
    }

    fn feed(&self, hasher: &mut Xxh3) {
        hasher.update(self.key.as_bytes());
        match self.value.get_ref() {
            DeValue::Table(entries) => {
                Table { entries, span: self.span(), text: self.text }.values().for_each(|value| value.feed(hasher));
            }
            DeValue::Array(items) => items.iter().for_each(|value| Value { key: "[", value, ..*self }.feed(hasher)),
            _ => hasher.update(self.text[self.span()].as_bytes()),
        }
        hasher.update(b"\n");
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    fn any_number(&self) -> Result<f64, Problem> {
        let number = match self.value.get_ref() {
            DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64),
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => return Err(self.expected("a number")),
        };
        number
            .filter(|number| number.is_finite())
            .ok_or_else(|| self.problem(format!("`{}` must be a finite number", self.key)))
    }

    pub fn number(&self, limits: Limits) -> Result<f32, Problem> {
        let number = self.any_number()? as f32;
        let (key, low, high) = (self.key, limits.start(), limits.end());
        match number {
            _ if limits.contains(&number) => Ok(number),
            _ if number < 0.0 && *low >= 0.0 => Err(self.problem(format!("`{key}` cannot be negative"))),
            _ => Err(self.problem(format!("`{key}` must be within the limits of {low} and {high}"))),
        }
    }

    pub fn integer(&self, limits: RangeInclusive<u32>) -> Result<u32, Problem> {
        let (number, low, high) = (self.any_number()?, *limits.start(), *limits.end());
        if number.fract() != 0.0 || number < low.into() || number > high.into() {
            return Err(
                self.problem(format!("`{}` must be a whole number within the limits of {low} and {high}", self.key))
            );
        }
        Ok(number as u32)
    }

    pub fn list(&self) -> Result<impl ExactSizeIterator<Item = Self> + use<'a>, Problem> {
        let Self { key, text, .. } = *self;
        let items = self.value.get_ref().as_array().ok_or_else(|| self.expected("a list in square brackets"))?;
        Ok(items.iter().map(move |value| Self { key, value, text }))
    }

    /// A list of exactly `N` values, which `form` shows.
    pub fn array<const N: usize>(&self, form: &str) -> Result<[Self; N], Problem> {
        let items: Vec<Self> = self.list().map_err(|_| self.expected(form))?.collect();
        items.try_into().map_err(|items: Vec<Self>| {
            let problem = self.problem(format!("`{}` must be {form}, but has {} values", self.key, items.len()));
            if items.len() > N {
                problem.with_help("a decimal comma splits a number in two: write 1.5, not 1,5")
            } else {
                problem
            }
        })
    }

    pub fn vector(&self, limits: Limits) -> Result<Vec3, Problem> {
        let [x, y, z] = self.array("three numbers, [x, y, z]")?.map(|item| item.number(limits.clone()));
        Ok(Vec3::new(x?, y?, z?))
    }

    pub fn text(&self) -> Result<&'a str, Problem> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn path(&self) -> Result<String, Problem> {
        let path = self.text()?;
        // In "models\tree.obj" TOML sees a tab. Nobody means that, so take the name as it was typed.
        let typed = self.text.get(self.span()).unwrap_or(path).trim_matches('"');
        Ok(if path.contains(char::is_control) { typed } else { path }.trim().to_owned())
    }

    pub fn flag(&self) -> Result<bool, Problem> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("`true` or `false`"))
    }

    /// Linear light.
    pub fn color(&self) -> Result<Vec3, Problem> {
        let digits = self.text().ok().and_then(|text| text.trim().strip_prefix('#'));
        let digits = digits.filter(|digits| digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let hex = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        hex.map(srgb).ok_or_else(|| self.problem(format!("`{}` must be a colour like \"#b5b0a6\"", self.key)))
    }

    /// One of the named `choices`, in any letter case.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Problem> {
        let word = self.text()?.trim().replace(['-', ' '], "_");
        choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&word)).map(|choice| choice.1).ok_or_else(|| {
            let advice = suggestion(&word, choices.iter().map(|choice| choice.0), "the choices");
            self.problem(format!("unknown {} `{}`", self.key, excerpt(&word))).with_help(advice)
        })
    }

    pub fn table(&self) -> Result<Table<'a>, Problem> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Table { entries, span: self.span(), text: self.text })
    }
}

impl<'a> Table<'a> {
    pub fn root(entries: &'a DeTable<'a>, text: &'a str) -> Self {
        Self { entries, span: 0..0, text }
    }

    pub fn problem(&self, cause: impl ToString) -> Problem {
        Problem::new(self.span.clone(), cause)
    }

    pub fn values(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let text = self.text;
        self.entries.iter().map(move |(key, value)| Value { key: key.get_ref(), value, text })
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.values().find(|value| value.key == key)
    }

    pub fn require(&self, key: &str) -> Result<Value<'a>, Problem> {
        self.get(key).ok_or_else(|| self.problem(format!("the key `{key}` is missing here")))
    }

    /// A hash of all that it says but for some `ignored` keys, however that is laid out.
    pub fn fingerprint(&self, ignored: &[&str]) -> u64 {
        let mut hasher = Xxh3::new();
        self.values().filter(|value| !ignored.contains(&value.key)).for_each(|value| value.feed(&mut hasher));
        hasher.digest()
    }

    /// The first key that is not one of `keys`, and where it is.
    pub fn stranger(&self, keys: &[&str]) -> Option<Spanned<&'a str>> {
        let strangers = self.entries.keys().filter(|key| !keys.contains(&key.get_ref().as_ref()));
        strangers.min_by_key(|key| key.span().start).map(|key| Spanned::new(key.span(), key.get_ref().as_ref()))
    }

    pub fn allow(&self, keys: &[&str]) -> Result<(), Problem> {
        let Some(key) = self.stranger(keys) else { return Ok(()) };
        let advice = suggestion(key.get_ref(), keys.iter().copied(), "the keys here");
        Err(Problem::new(key.span(), format!("unknown key `{}`", excerpt(key.get_ref()))).with_help(advice))
    }

    /// The table under `key`, if there is one, with no keys but `keys`.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Option<Self>, Problem> {
        let form = || format!("write it as `{key} = {{ {} = ... }}`", keys[0]);
        let table =
            self.get(key).map(|value| value.table().map_err(|problem| problem.with_help(form()))).transpose()?;
        table.as_ref().map_or(Ok(()), |table| table.allow(keys))?;
        Ok(table)
    }

    /// The list of at most `limit` tables under `key`.
    pub fn tables(&self, key: &str, limit: usize) -> Result<Vec<Self>, Problem> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        let mut items =
            value.list().map_err(|problem| problem.with_help(format!("start each one with `[[{key}]]`")))?;
        if items.len() > limit {
            let first_over = items.nth(limit).unwrap_or(value);
            return Err(first_over.problem(format!("there are more than {limit} of `{key}`, which is the limit")));
        }
        items.map(|item| item.table()).collect()
    }

    pub fn number(&self, key: &str, limits: Limits, default: f32) -> Result<f32, Problem> {
        self.get(key).map_or(Ok(default), |value| value.number(limits))
    }

    pub fn maybe_number(&self, key: &str, limits: Limits) -> Result<Option<f32>, Problem> {
        self.get(key).map(|value| value.number(limits)).transpose()
    }

    /// Zero if the key is absent.
    pub fn vector(&self, key: &str, limits: Limits) -> Result<Vec3, Problem> {
        self.get(key).map_or(Ok(Vec3::ZERO), |value| value.vector(limits))
    }

    pub fn color(&self, key: &str, default: Vec3) -> Result<Vec3, Problem> {
        self.get(key).map_or(Ok(default), |value| value.color())
    }

    /// False if the key is absent.
    pub fn flag(&self, key: &str) -> Result<bool, Problem> {
        self.get(key).map_or(Ok(false), |value| value.flag())
    }

    /// The first of `choices` if the key is absent.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, Problem> {
        self.get(key).map_or(Ok(choices[0].1), |value| value.choice(choices))
    }
}
