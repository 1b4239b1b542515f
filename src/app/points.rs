//! Reads `x y z` lines, for `--probe` and `--craters`.

use glam::Vec3;

use crate::files::excerpt;

/// `None` for a line that is blank, or only a comment.
pub fn point(line: &str) -> Result<Option<Vec3>, String> {
    let line = line.trim_start_matches('\u{feff}').split('#').next().unwrap_or("").trim();
    if line.is_empty() {
        return Ok(None);
    }
    let coordinate = |word: &str| word.parse().ok().filter(|value: &f32| value.abs() <= 1e9);
    let coordinates: Option<Vec<f32>> = line.split_whitespace().map(coordinate).collect();
    let point = coordinates.and_then(|coordinates| <[f32; 3]>::try_from(coordinates).ok()).map(Vec3::from);
    point.map(Some).ok_or_else(|| format!("expected three finite numbers, `x y z`, not `{}`", excerpt(line)))
}
