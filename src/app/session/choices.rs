//! Steps through lists, for the menus and the inspector alike.

use crate::platform::Navigation;

pub fn on_off(is_on: bool) -> String {
    if is_on { "on" } else { "off" }.into()
}

/// Moves a selection up or down a list of `count` rows.
pub fn moved(selected: usize, navigation: Navigation, count: usize) -> usize {
    (selected + if navigation == Navigation::Up { count - 1 } else { 1 }) % count
}

/// Which way a value is turned: down by Left, and up by anything else.
pub fn step_of(navigation: Navigation) -> i32 {
    if navigation == Navigation::Left { -1 } else { 1 }
}
