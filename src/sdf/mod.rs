//! Distance functions, eight lanes wide: primitives, baked volumes and the trees that combine them.
//! Pictures, light and collision all read this one field. Nothing here does I/O.

mod angles;
mod bend;
mod bounds;
pub mod bricks;
mod deform;
mod deformed;
mod edited;
mod heights;
mod hull;
mod live;
mod material;
mod nearby;
mod noise;
mod operator;
mod piece;
mod placement;
pub mod pool;
mod primitive;
mod rough;
mod sculpting;
mod sculpture;
mod shape;
mod slope;
mod stencil;
mod stretch;
mod surface;
mod terrain;
mod twist;
pub mod volume;
mod warp;

pub use deform::Deformation;
pub use heights::{Heights, Hills};
pub use hull::{Hull, Rays};
pub use live::{BAND, Blocks, Clearance, CutFields, LiveVolume};
pub use material::{MaterialId, MaterialMix};
pub use operator::{Operator, smooth_min};
pub use placement::{Cycle, Placement, Travel};
pub use primitive::{Primitive, WORLD_RADIUS};
pub use rough::Roughness;
pub use sculpting::{Sculpting, Unsculptable};
pub use sculpture::TooFine;
pub use shape::{Displacement, Form, Morph, Part, Sculpture, Shape};
pub use stencil::{STENCIL, gradient, stencil, stencil_gradient};
pub use surface::SurfaceStencil;
pub use terrain::Terrain;
pub use volume::{Lookup, Volume};

#[cfg(test)]
mod sculpting_tests;
#[cfg(test)]
mod tests;
