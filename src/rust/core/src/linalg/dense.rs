//! Dense Cholesky factors: large ones by faer, and tiny ones in place without allocation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};

use crate::error::Breakdown;
use crate::math::axpy;

/// Overwrites the lower triangle of `matrix` with its factor.
pub fn dense_cholesky(matrix: &mut Mat<f64>) -> Result<(), Breakdown> {
    let scratch = cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    cholesky_in_place(
        matrix.as_mut(),
        Default::default(),
        Par::Seq,
        stack,
        Default::default(),
    )
    .map(drop)
    .map_err(|_| Breakdown)
}

/// Regresses the last of `n` variables on the others. `matrix` holds their covariance in its lower
/// triangle, column-major, and is overwritten. Writes the weights of the others to `weights`, and
/// returns the residual variance.
pub fn regress_last(matrix: &mut [f64], n: usize, weights: &mut [f64]) -> Result<f64, Breakdown> {
    for j in 0..n - 1 {
        let (column, later) = matrix[j * n..n * n].split_at_mut(n);
        if column[j].is_nan() || column[j] <= 0.0 {
            return Err(Breakdown);
        }
        let inverse = 1.0 / column[j];
        for (other, i) in later.chunks_exact_mut(n).zip(j + 1..) {
            let multiplier = column[i] * inverse;
            axpy(-multiplier, &column[i..], &mut other[i..]);
            column[i] = multiplier;
        }
    }
    for j in (0..n - 1).rev() {
        let column = &matrix[j * n..(j + 1) * n];
        let known = column[j + 1..n - 1].iter().zip(&weights[j + 1..]);
        weights[j] = column[n - 1] - known.map(|(l, w)| l * w).sum::<f64>();
    }
    let residual = matrix[n * n - 1];
    (residual > 0.0).then_some(residual).ok_or(Breakdown)
}
