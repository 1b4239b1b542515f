//! Lists names in a map's warnings.

use std::collections::BTreeSet;

use crate::files::excerpt;

/// The first few of a set of names.
pub fn listed(names: &BTreeSet<String>) -> String {
    const MOST: usize = 12;
    let more = if names.len() > MOST { format!(" and {} more", names.len() - MOST) } else { String::new() };
    Vec::from_iter(names.iter().take(MOST).map(|name| format!("`{}`", excerpt(name)))).join(", ") + &more
}
