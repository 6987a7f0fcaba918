//! The moves, each of which leaves the posterior invariant, and the sweep that makes them in order.

pub mod area;
mod cells;
pub mod collapsed;
mod edge;
pub mod hmc;
pub mod hyper;
pub mod mixing;
pub mod passive;
mod schedule;
mod second;
mod sweep;
mod turn;

pub use second::SecondMove;
pub use sweep::{Kernel, Sweep};
pub use turn::Turn;
