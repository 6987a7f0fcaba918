//! The exact Gaussian process. Its covariance is Σ = σ² L Lᵀ, and the data add the diagonal
//! precision C. With I + σ² Lᵀ C L = M Mᵀ, a square root of the posterior covariance is T = σ L
//! M⁻ᵀ. Σ is never inverted, so nearly coincident locations and smooth kernels do no harm.

use faer::linalg::matmul::triangular::{matmul, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{Accum, Mat, Par};

use super::kernel::{Kernel, DIAGONAL};
use super::locations::{distance, Locations};
use super::pairs;
use crate::error::Breakdown;
use crate::numeric::linalg::dense_cholesky;
use crate::numeric::math::{axpy, dot, ln_product};
use crate::numeric::simd::wide;

/// If σ² times an entry of C is above this, the identity in M Mᵀ is lost to rounding.
const LARGEST_GAIN: f64 = 1e15;

pub struct ExactRoot {
    l: Mat<f64>,
    weighted: Mat<f64>,
    m: Mat<f64>,
    sd: f64,
    /// The decay at which `l` was made.
    decay: f64,
}

/// Fills `out` with the Cholesky factor of the locations' correlation.
pub fn correlation_root(
    locations: &Locations,
    kernel: Kernel,
    decay: f64,
    out: &mut Mat<f64>,
) -> Result<(), Breakdown> {
    for (j, location) in locations.0.iter().enumerate() {
        let column = &mut out.col_as_slice_mut(j)[j..];
        wide!(for (x, other) in column.iter_mut().zip(&locations.0[j..]) {
            *x = distance(location, other);
        });
        kernel.fill(decay, column);
        column[0] = DIAGONAL;
    }
    dense_cholesky(out)
}

/// Writes the lower triangle of `factor` aᵀb to `out`, for lower-triangular a and b.
fn lower_cross_product(out: &mut Mat<f64>, a: &Mat<f64>, b: &Mat<f64>, factor: f64) {
    let (lower, upper) = (
        BlockStructure::TriangularLower,
        BlockStructure::TriangularUpper,
    );
    matmul(
        out,
        lower,
        Accum::Replace,
        a.transpose(),
        upper,
        b,
        lower,
        factor,
        Par::Seq,
    );
}

impl ExactRoot {
    pub fn new(locations: usize) -> Self {
        let zeros = Mat::zeros(locations, locations);
        Self {
            l: zeros.clone(),
            weighted: zeros.clone(),
            m: zeros,
            sd: f64::NAN,
            decay: f64::NAN,
        }
    }

    fn set_decay(
        &mut self,
        locations: &Locations,
        kernel: Kernel,
        decay: f64,
    ) -> Result<(), Breakdown> {
        if decay != self.decay {
            self.decay = f64::NAN;
            correlation_root(locations, kernel, decay, &mut self.l)?;
            self.decay = decay;
        }
        Ok(())
    }

    /// Computes T, with C = diag(`c`). Returns −½ ln |I + ΣC|.
    pub fn factorise(
        &mut self,
        locations: &Locations,
        kernel: Kernel,
        (variance, decay): (f64, f64),
        c: &[f64],
    ) -> Result<f64, Breakdown> {
        if c.iter().any(|c| variance * c > LARGEST_GAIN) {
            return Err(Breakdown);
        }
        self.set_decay(locations, kernel, decay)?;
        for j in 0..c.len() {
            let terms = self.l.col_as_slice(j)[j..].iter().zip(&c[j..]);
            let column = self.weighted.col_as_slice_mut(j)[j..].iter_mut();
            column.zip(terms).for_each(|(x, (l, c))| *x = l * c);
        }
        lower_cross_product(&mut self.m, &self.l, &self.weighted, variance);
        (0..c.len()).for_each(|j| self.m[(j, j)] += 1.0);
        dense_cholesky(&mut self.m)?;
        self.sd = variance.sqrt();
        let diagonal: Vec<f64> = (0..c.len()).map(|j| self.m[(j, j)]).collect();
        Ok(-ln_product(&diagonal))
    }

    pub fn apply(&self, x: &mut [f64]) {
        for j in (0..x.len()).rev() {
            let m = &self.m.col_as_slice(j)[j..];
            x[j] = (x[j] - dot(&m[1..], &x[j + 1..])) / m[0];
        }
        for j in (0..x.len()).rev() {
            let value = self.sd * std::mem::take(&mut x[j]);
            axpy(value, &self.l.col_as_slice(j)[j..], &mut x[j..]);
        }
    }

    pub fn invert(&self, x: &mut [f64]) {
        for j in 0..x.len() {
            let l = &self.l.col_as_slice(j)[j..];
            x[j] /= l[0];
            axpy(-x[j], &l[1..], &mut x[j + 1..]);
        }
        for j in 0..x.len() {
            x[j] = dot(&self.m.col_as_slice(j)[j..], &x[j..]) / self.sd;
        }
    }

    /// The log-determinant of the inverse of the correlation.
    pub fn inverse_ln_det(
        &mut self,
        locations: &Locations,
        kernel: Kernel,
        decay: f64,
    ) -> Result<f64, Breakdown> {
        self.set_decay(locations, kernel, decay)?;
        Ok((0..self.l.nrows())
            .map(|j| -2.0 * self.l[(j, j)].ln())
            .sum())
    }

    /// Returns the inverse of the correlation matrix, as its diagonal and as the entries below it
    /// in the order of [`pairs`].
    pub fn inverse_correlation(
        &mut self,
        locations: &Locations,
        kernel: Kernel,
        decay: f64,
    ) -> (Vec<f64>, Vec<f64>) {
        if self.set_decay(locations, kernel, decay).is_err() {
            self.l.fill(f64::NAN);
        }
        let n = self.l.nrows();
        invert_lower_triangular(self.weighted.as_mut(), self.l.as_ref(), Par::Seq);
        let mut inverse = Mat::zeros(n, n);
        lower_cross_product(&mut inverse, &self.weighted, &self.weighted, 1.0);
        (
            (0..n).map(|j| inverse[(j, j)]).collect(),
            pairs(n).map(|at| inverse[at]).collect(),
        )
    }

    pub fn apply_transpose(&self, x: &mut [f64]) {
        for j in 0..x.len() {
            x[j] = self.sd * dot(&self.l.col_as_slice(j)[j..], &x[j..]);
        }
        for j in 0..x.len() {
            let m = &self.m.col_as_slice(j)[j..];
            x[j] /= m[0];
            axpy(-x[j], &m[1..], &mut x[j + 1..]);
        }
    }
}
