//! Dense Cholesky factors: large ones by faer, and tiny ones in place without allocation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{matmul, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::error::Breakdown;
use crate::numeric::math::ln_product;
use crate::numeric::simd::wide;

/// Up to this order, plain loops beat blocked kernels.
const TINY: usize = 40;

/// Overwrites the lower triangle of `matrix` with its factor.
pub fn dense_cholesky(matrix: &mut Mat<f64>) -> Result<(), Breakdown> {
    factorise_in_place(matrix.as_mut())
}

fn factorise_in_place(matrix: MatMut<'_, f64>) -> Result<(), Breakdown> {
    let scratch = cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    cholesky_in_place(
        matrix,
        Default::default(),
        Par::Seq,
        stack,
        Default::default(),
    )
    .map(drop)
    .map_err(|_| Breakdown)
}

fn add_to_lower(out: MatMut<'_, f64>, factor: f64, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(
        out,
        lower,
        Accum::Add,
        left,
        full,
        right,
        full,
        factor,
        Par::Seq,
    );
}

/// Adds `factor` aᵀb to the lower triangle of `out`. a and b are column-major, with `rows` rows.
pub fn add_cross_product(out: &mut [f64], factor: f64, a: &[f64], b: &[f64], rows: usize) {
    let n = a.len() / rows;
    let [a, b] = [a, b].map(|x| MatRef::from_column_major_slice(x, rows, n));
    add_to_lower(
        MatMut::from_column_major_slice_mut(out, n, n),
        factor,
        a.transpose(),
        b,
    );
}

/// `out` ← `matrix` times `columns`. Both are column-major.
pub fn multiply(matrix: &nalgebra::DMatrix<f64>, columns: &[f64], out: &mut [f64]) {
    let ((rows, inner), count) = (matrix.shape(), out.len() / matrix.nrows());
    faer::linalg::matmul::matmul(
        MatMut::from_column_major_slice_mut(out, rows, count),
        Accum::Replace,
        MatRef::from_column_major_slice(matrix.as_slice(), rows, inner),
        MatRef::from_column_major_slice(columns, inner, count),
        1.0,
        Par::Seq,
    );
}

/// Returns the eigenvectors and eigenvalues of a symmetric matrix, from its lower triangle. It uses
/// faer, since nalgebra's routine can pair eigenvectors with the wrong eigenvalues.
pub fn symmetric_eigen(
    matrix: &nalgebra::DMatrix<f64>,
) -> Result<(nalgebra::DMatrix<f64>, Vec<f64>), Breakdown> {
    let n = matrix.nrows();
    let finite = Some(matrix)
        .filter(|x| x.sum().is_finite())
        .ok_or(Breakdown)?;
    let axes = MatRef::from_column_major_slice(finite.as_slice(), n, n)
        .self_adjoint_eigen(faer::Side::Lower)
        .or(Err(Breakdown))?;
    Ok((
        nalgebra::DMatrix::from_fn(n, n, |i, j| axes.U()[(i, j)]),
        (0..n).map(|k| axes.S()[k]).collect(),
    ))
}

/// Eliminates the first `count` of `n` variables from the lower triangle of a column-major matrix.
/// Their columns become those of the Cholesky factor, and the rest the Schur complement. Returns
/// the log-determinant of their block.
pub fn eliminate(matrix: &mut [f64], n: usize, count: usize) -> Result<f64, Breakdown> {
    if n > TINY {
        let whole = MatMut::from_column_major_slice_mut(&mut matrix[..n * n], n, n);
        let (mut first, _, mut below, rest) = whole.split_at_mut(count, count);
        factorise_in_place(first.rb_mut())?;
        solve_lower_triangular_in_place(first.rb(), below.rb_mut().transpose_mut(), Par::Seq);
        add_to_lower(rest, -1.0, below.rb(), below.rb().transpose());
    } else {
        wide!(for j in 0..count {
            let (column, later) = matrix[j * n..n * n].split_at_mut(n);
            let inverse = 1.0 / column[j].sqrt();
            column[j..].iter_mut().for_each(|x| *x *= inverse);
            for (other, i) in later.chunks_exact_mut(n).zip(j + 1..) {
                let pairs = other[i..].iter_mut().zip(&column[i..]);
                pairs.for_each(|(y, x)| *y -= column[i] * x);
            }
        });
    }
    let diagonal: Vec<f64> = (0..count).map(|j| matrix[j * n + j]).collect();
    let ln_det = 2.0 * ln_product(&diagonal);
    ln_det.is_finite().then_some(ln_det).ok_or(Breakdown)
}
