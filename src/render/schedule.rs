//! The order in which threads take the tiles.
//!
//! Those that were slow in the last frame go first, so no thread is left with one at the end. Otherwise they go down
//! each column: a tile finds in the cache what its neighbour has just read, and two that are drawn at once share no
//! line of it.

use std::time::Duration;

/// How long a tile took beside the others. The slowest sort first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Slow,
    Usual,
    Quick,
}

/// Sorts `order`, which holds the tiles' numbers, by their `times`. The picture is `columns` tiles wide.
pub fn sort_by_cost(order: &mut [usize], times: &[Duration], columns: usize) {
    let mean = times.iter().sum::<Duration>() / times.len() as u32;
    let cost = |time: Duration| match time {
        _ if time.abs_diff(mean) < mean / 2 => Cost::Usual,
        _ if time > mean => Cost::Slow,
        _ => Cost::Quick,
    };
    order.sort_by_cached_key(|&tile| (cost(times[tile]), tile % columns, tile));
}
