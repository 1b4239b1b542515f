//! Model files to baked volumes and the triangles that go with them. `docs/meshes.md` describes each step.
//!
//! [`obj`], [`gltf`], [`stl`] and [`ply`] read the files as they are written,
//! [`repair`] decides what in them is solid, [`bake`] samples
//! the distance, [`geometry`] readies the triangles for drawing, and [`cache`] keeps the result.

mod assembly;
mod bake;
mod baked;
mod brushes;
mod cache;
mod coloring;
mod cutouts;
mod facts;
mod geometry;
mod gltf;
mod layout;
mod materials;
mod model;
mod mtl;
mod normalize;
mod normals;
mod obj;
mod palette;
mod ply;
mod polygon;
mod progress;
mod repair;
mod request;
mod sign;
mod stl;
mod topology;
mod triangles;

pub use assembly::{Assembly, Format};
pub use baked::Mesh;
pub use brushes::Brushes;
pub use facts::Findings;
pub use layout::{Instance, Marker, PunctualLight};
pub use model::{Model, Soup};
pub use progress::Progress;
pub use request::{Extent, RESOLUTIONS, Request, Resolution, Sign};

#[cfg(test)]
mod tests;
