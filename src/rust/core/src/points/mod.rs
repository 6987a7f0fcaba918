//! Gaussian processes on points: sites, kernels, square roots and prediction.

mod exact;
mod kernel;
mod kriging;
mod sites;
mod vecchia;

pub use exact::ExactRoot;
pub use kernel::Kernel;
pub use kriging::krige_task;
pub use sites::{nearest_task, spacing_task, Sites};
pub use vecchia::{Vecchia, VecchiaRoot};

/// The places (row, column) below the diagonal of an n × n matrix, by columns.
pub fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |j| (j + 1..n).map(move |i| (i, j)))
}
