//! What is mixed into a shaded tile, in linear light: reflections, soot, then glass and water, then fire and smoke.

pub mod glass;
pub mod reflections;
pub mod smoke;
pub mod soot;
