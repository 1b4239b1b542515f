//! Sky and bounced light, worked out a little each frame and kept until something changes.
//!
//! A probe traces its rays once, and remembers the small patch of surface, or surfel, on which each landed. After that
//! light goes round a loop that traces nothing: surfels take light from the probes, and probes from their surfels. Each
//! time round is one more bounce.

pub mod budget;
pub mod cache;
pub mod changes;
pub mod directions;
pub mod links;
pub mod placing;
pub mod probe_rays;
pub mod surfels;
pub mod updater;
