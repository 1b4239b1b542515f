//! Letters and digits by their places on the keyboard, whatever the layout calls them. They are named as on a US one.

use minifb::Key::{self, *};

/// Each row, from the X11 key code of its first key.
const ROWS: [(u32, &[Key]); 4] = [
    (10, &[Key1, Key2, Key3, Key4, Key5, Key6, Key7, Key8, Key9, Key0]),
    (24, &[Q, W, E, R, T, Y, U, I, O, P]),
    (38, &[A, S, D, F, G, H, J, K, L]),
    (52, &[Z, X, C, V, B, N, M]),
];

pub fn at(code: u32) -> Option<Key> {
    ROWS.iter().find_map(|(first, keys)| keys.get(code.checked_sub(*first)? as usize)).copied()
}
