//! A first-person shooter drawn on the CPU from signed distance fields.
//!
//! The command line and the file formats are the interface; this crate exports only [`run`]. To read the code,
//! start at `docs/architecture.md`. Each module uses only those declared before it.

mod files;

mod simd;

mod geometry;

mod texture;

mod triangles;

mod sdf;

mod mesh;

mod scene;

mod render;

mod export;

mod physics;

mod bestiary;

mod level;

mod game;

mod editor;

mod ui;

mod platform;

mod app;

#[cfg(test)]
mod testing;

#[cfg(test)]
mod released;

#[cfg(test)]
mod layering;

/// Does what the process's command line asks, and returns the code to exit with.
pub fn run() -> std::process::ExitCode {
    app::run()
}
