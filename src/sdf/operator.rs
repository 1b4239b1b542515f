//! The ways in which a part joins what comes before it.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Intersect,
}
