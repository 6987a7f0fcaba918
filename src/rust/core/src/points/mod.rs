//! Gaussian processes on points: sites, kernels, square roots and prediction.

mod exact;
mod kernel;
mod kriging;
mod sites;
mod vecchia;

pub use exact::ExactRoot;
pub use kernel::Kernel;
pub use kriging::krige_task;
pub use sites::{spacing_task, Sites};
pub use vecchia::{Vecchia, VecchiaRoot};
