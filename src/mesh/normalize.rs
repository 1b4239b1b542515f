//! Rewrites OBJ text, as exporters and people really write it, into the narrow form that `tobj` reads correctly.
//! Faults are caught here, where the line number is still known.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Write;

use glam::{Vec2, Vec3};

use crate::files::{FileError, Source, excerpt};

pub const MAX_TRIANGLES: usize = 10_000_000;
const MAX_VERTICES: usize = 30_000_000;
/// Ear clipping can take time in the square of this.
const MAX_CORNERS: usize = 20_000;
/// Areas and squared lengths of larger coordinates would overflow.
const MAX_COORDINATE: f64 = 1e30;
/// Stands in for the colour of a vertex that has none.
const NO_COLOR: &str = " -1 -1 -1";

pub struct Normalized {
    /// All vertices, then one object for each material, named by its index.
    pub text: String,
    pub coordinates: Vec<Vec2>,
    pub normals: Vec<Vec3>,
    /// For each material, what the corners of its faces name, in order. It stops after the last that names any.
    pub corners: Vec<Vec<Corner>>,
    pub materials: Vec<String>,
    /// What follows each `mtllib`.
    pub libraries: Vec<String>,
}

/// Positions from 1 among the coordinates and the normals. The shape is good without them, so they are not checked,
/// and 0 stands for one that is absent.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Corner {
    pub coordinate: u32,
    pub normal: u32,
}

/// The faces of one material.
#[derive(Default)]
struct Faces {
    text: String,
    corner_count: usize,
    corners: Vec<Corner>,
}

/// The largest vertex number that any face has used, and where.
#[derive(Default)]
struct HighestIndex {
    index: usize,
    line: usize,
}

#[derive(Default)]
struct Normalizer {
    vertices: String,
    vertex_count: usize,
    has_colors: bool,
    coordinates: Vec<Vec2>,
    normals: Vec<Vec3>,
    materials: HashMap<String, usize>,
    faces: Vec<Faces>,
    material: usize,
    libraries: Vec<String>,
    triangles: usize,
    highest: HighestIndex,
}

/// Joins lines that end in a backslash, giving each statement with the number of its first line.
pub fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    let mut lines = (1..).zip(text.lines().map(str::trim));
    std::iter::from_fn(move || {
        let (number, line) = lines.next()?;
        let mut statement = Cow::from(line);
        // A comment can end in the backslash of a Windows folder.
        while statement.ends_with('\\') && !line.contains('#') {
            let joined = statement.to_mut();
            joined.pop();
            joined.push(' ');
            joined.push_str(lines.next().map_or("", |(_, line)| line));
        }
        Some((number, statement))
    })
}

/// A statement's first word and the rest.
pub fn keyword_of(statement: &str) -> (&str, &str) {
    statement.split_once(char::is_whitespace).map_or((statement, ""), |(keyword, rest)| (keyword, rest.trim()))
}

pub fn words(rest: &str) -> impl Iterator<Item = &str> + Clone {
    rest.split('#').next().unwrap_or("").split_whitespace()
}

/// Exporters that follow the locale write decimal commas, which is unambiguous between spaces.
pub fn number(word: &str) -> Option<f64> {
    let value = word.parse().ok().or_else(|| word.replace(',', ".").replace('\u{2212}', "-").parse().ok());
    value.filter(|value: &f64| value.abs() < MAX_COORDINATE)
}

/// Appends a number that has been checked, as it was written unless it needs mending.
fn push_number(text: &mut String, word: &str, value: f64) {
    text.push(' ');
    if word.is_ascii() && !word.contains(',') {
        text.push_str(word);
    } else {
        write!(text, "{value}").ok();
    }
}

/// The 1-based position that an index means; negative ones count back from the last of `count` so far.
fn resolve(word: &str, count: usize) -> Option<usize> {
    let index: isize = word.parse().ok()?;
    let position = if index < 0 { (count + 1).checked_add_signed(index)? } else { index as usize };
    (position > 0).then_some(position)
}

/// Up to three numbers, with zero for any that is missing or unreadable.
fn vector(rest: &str) -> Vec3 {
    let mut values = words(rest).map(|word| number(word).unwrap_or(0.0) as f32);
    Vec3::from([(); 3].map(|()| values.next().unwrap_or(0.0)))
}

impl Normalizer {
    fn vertex(&mut self, rest: &str) -> Result<(), String> {
        let mut words = words(rest);
        let mut line = std::mem::take(&mut self.vertices);
        let start = line.len();
        line.push('v');
        for _ in 0..3 {
            let word = words.next().ok_or("a vertex needs three coordinates")?;
            let value = number(word)
                .ok_or_else(|| format!("the coordinate `{}` is not a finite number within 1e30", excerpt(word)))?;
            push_number(&mut line, word, value);
        }
        // A lone fourth number is a weight for curves, not a divisor; a seventh is opacity.
        let mut extra = words.map(number);
        if let [Some(Some(r)), Some(Some(g)), Some(Some(b))] = [extra.next(), extra.next(), extra.next()] {
            if !self.has_colors {
                line = line[..start].replace('\n', &format!("{NO_COLOR}\n")) + &line[start..];
                self.has_colors = true;
            }
            write!(line, " {r} {g} {b}").ok();
        } else if self.has_colors {
            line.push_str(NO_COLOR);
        }
        line.push('\n');
        self.vertices = line;
        self.vertex_count += 1;
        if self.vertex_count > MAX_VERTICES {
            return Err(format!("there are more than {MAX_VERTICES} vertices, which is the limit"));
        }
        Ok(())
    }

    fn face(&mut self, rest: &str, line: usize) -> Result<(), String> {
        let Faces { text, corner_count, corners: named } = &mut self.faces[self.material];
        let (start, mut corners) = (text.len(), 0);
        text.push('f');
        for word in words(rest) {
            let mut indices = word.split('/');
            let vertex = indices.next().and_then(|index| resolve(index, self.vertex_count)).ok_or_else(|| {
                format!("bad index: `{}` names no vertex; {} come before it", excerpt(word), self.vertex_count)
            })?;
            if vertex > self.highest.index {
                self.highest = HighestIndex { index: vertex, line };
            }
            write!(text, " {vertex}").ok();
            let mut next =
                |count: usize| indices.next().and_then(|index| u32::try_from(resolve(index, count)?).ok()).unwrap_or(0);
            let corner = Corner { coordinate: next(self.coordinates.len()), normal: next(self.normals.len()) };
            if corner != Corner::default() {
                named.resize(*corner_count + corners, Corner::default());
                named.push(corner);
            }
            corners += 1;
        }
        text.push('\n');
        if corners < 3 {
            text.truncate(start);
            named.truncate(*corner_count);
        } else if corners > MAX_CORNERS {
            return Err(format!("the face has {corners} corners; the limit is {MAX_CORNERS}"));
        } else {
            *corner_count += corners;
        }
        self.triangles += corners.saturating_sub(2);
        if self.triangles > MAX_TRIANGLES {
            return Err(format!("there are more than {MAX_TRIANGLES} triangles, which is the limit"));
        }
        Ok(())
    }

    fn use_material(&mut self, name: &str) {
        self.material = *self.materials.entry(name.to_owned()).or_insert(self.faces.len());
        if self.material == self.faces.len() {
            self.faces.push(Faces { text: format!("o {}\n", self.material), ..Faces::default() });
        }
    }
}

pub fn normalize(text: &str, source: &Source) -> Result<Normalized, FileError> {
    let mut state = Normalizer::default();
    state.use_material("");
    let mut last_line = 1;
    for (line, statement) in statements(text) {
        let (keyword, rest) = keyword_of(&statement);
        let at_line = |cause: String| source.error(cause).at_line(line);
        match keyword {
            "v" | "V" => state.vertex(rest).map_err(at_line)?,
            "f" | "F" | "fo" => state.face(rest, line).map_err(at_line)?,
            "vt" | "VT" => state.coordinates.push(vector(rest).truncate()),
            "vn" | "VN" => state.normals.push(vector(rest)),
            "usemtl" | "USEMTL" => state.use_material(rest),
            "mtllib" | "MTLLIB" => state.libraries.push(rest.to_owned()),
            // Lines, points, groups and curves enclose nothing.
            _ => {}
        }
        last_line = line;
    }
    let Normalizer { vertex_count, highest, .. } = &state;
    if highest.index > *vertex_count {
        let cause = format!("bad index: the face uses vertex {}, but the file has {vertex_count}", highest.index);
        return Err(source.error(cause).at_line(highest.line));
    }
    if state.triangles == 0 {
        let cause = format!("no faces: the file ends with {vertex_count} vertices and no `f` line that joins three");
        return Err(source.error(cause).at_line(last_line));
    }
    let mut materials = vec![String::new(); state.faces.len()];
    state.materials.into_iter().for_each(|(name, index)| materials[index] = name);
    let Normalizer { vertices: mut text, coordinates, normals, faces, libraries, .. } = state;
    text.extend(faces.iter().map(|faces| faces.text.as_str()));
    let corners = faces.into_iter().map(|faces| faces.corners).collect();
    Ok(Normalized { text, coordinates, normals, corners, materials, libraries })
}
