//! Reads an object's `surface`.

use super::diagnostic::Problem;
use super::table::Table;
use crate::scene::{Object, Surface};
use crate::sdf::Operator;

pub const KEY: &str = "surface";
const SURFACES: [(&str, Surface); 2] = [("exact", Surface::Exact), ("field", Surface::Field)];

/// Gives it to the `objects` that came from one table.
pub fn read(table: &Table, objects: &mut [Object]) -> Result<(), Problem> {
    let Some(value) = table.get(KEY) else { return Ok(()) };
    if objects.iter().any(|object| object.part.operator != Operator::Add) {
        return Err(value.problem("`surface` does not belong to an object that is subtracted"));
    }
    let surface = value.choice(&SURFACES)?;
    objects.iter_mut().for_each(|object| object.surface = Some(surface));
    Ok(())
}
