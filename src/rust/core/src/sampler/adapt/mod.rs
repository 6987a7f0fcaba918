//! How a chain starts, and how its moves are tuned. Nothing here changes the distribution that the
//! moves leave invariant.

mod effort;
mod expand;
mod newton;
mod scout;
mod settle;
mod sites;
mod start;
mod warmup;

pub use start::start;
pub use warmup::warm_up;
