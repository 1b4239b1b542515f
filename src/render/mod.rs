//! Scene, camera and settings to pixels. `docs/rendering.md` explains the method.
//!
//! [`renderer`] lists the stages of a frame, which is cut into tiles that the threads take in turn. [`pipeline`] lists
//! the stages of a tile. What a tile shows depends on nothing but its place, so the picture is the same for any number
//! of threads.
//!
//! Each module uses only those declared before it.

mod view;

mod candidates;

mod merged;

mod visibility;

mod material;

mod gbuffer;

mod light;

mod bounce;

mod shade;

mod composite;

mod post;

mod pipeline;

mod schedule;

mod renderer;

pub use renderer::Renderer;
pub use view::camera::Camera;
pub use view::image::{Image, Size, mix};
pub use view::settings::{Mode, Occlusion, Settings, Slice, SlicedField, Start, View};
pub use view::stats::{Stats, Work};

#[cfg(test)]
mod tests;
