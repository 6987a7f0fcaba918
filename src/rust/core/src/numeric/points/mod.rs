//! Gaussian processes on points: locations, kernels and square roots.

mod cliques;
mod exact;
mod kernel;
mod locations;
mod sequence;
mod tree;
mod vecchia;

pub use cliques::regress;
pub use exact::{correlation_root, ExactRoot};
pub use kernel::{Kernel, DIAGONAL};
pub use locations::{distance, squared_distance, Locations, Place};
pub use sequence::Sequence;
pub use vecchia::{Vecchia, VecchiaRoot};

/// The positions (row, column) below the diagonal of an n × n matrix, column by column.
pub fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |j| (j + 1..n).map(move |i| (i, j)))
}
