//! The moves of area mixing.

mod glide;
mod pass;
mod pinned;
mod tilt;

pub use glide::Glide;
pub use pass::{AreaPass, AreaState};
pub use pinned::Drift;
pub use tilt::TiltFit;
