//! The moves of area mixing.

mod pass;
mod tilt;

pub use pass::{AreaPass, AreaState};
pub use tilt::TiltFit;
