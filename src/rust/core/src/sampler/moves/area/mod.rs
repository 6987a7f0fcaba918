//! The moves of area mixing.

mod pass;
mod pinned;
mod tilt;

pub use pass::{AreaPass, AreaState};
pub use pinned::Drift;
pub use tilt::TiltFit;
