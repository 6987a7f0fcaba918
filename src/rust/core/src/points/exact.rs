//! The exact process. With Σ = σ² L Lᵀ and I + σ² Lᵀ C L = M Mᵀ, the root is T = σ L M⁻ᵀ. Σ is
//! never inverted, so nearly coincident sites and smooth kernels do no harm.

use faer::linalg::matmul::triangular::{matmul, BlockStructure};
use faer::{Accum, Mat, Par};

use super::kernel::{Kernel, DIAGONAL};
use super::sites::{distance, Sites};
use crate::error::Breakdown;
use crate::linalg::dense_cholesky;
use crate::math::{axpy, dot, ln_product};

pub struct ExactRoot {
    l: Mat<f64>,
    weighted: Mat<f64>,
    m: Mat<f64>,
    sd: f64,
}

/// Fills `out` with the Cholesky factor of the sites' correlation.
pub(super) fn correlation_root(
    sites: &Sites,
    kernel: Kernel,
    decay: f64,
    out: &mut Mat<f64>,
) -> Result<(), Breakdown> {
    for (j, site) in sites.0.iter().enumerate() {
        let column = &mut out.col_as_slice_mut(j)[j..];
        for (x, other) in column.iter_mut().zip(&sites.0[j..]) {
            *x = kernel.at(decay * distance(site, other));
        }
        column[0] = DIAGONAL;
    }
    dense_cholesky(out)
}

impl ExactRoot {
    pub fn new(sites: usize) -> Self {
        let zeros = Mat::zeros(sites, sites);
        Self {
            l: zeros.clone(),
            weighted: zeros.clone(),
            m: zeros,
            sd: f64::NAN,
        }
    }

    /// Returns −½ ln |I + ΣC|.
    pub fn factorise(
        &mut self,
        sites: &Sites,
        kernel: Kernel,
        (variance, decay): (f64, f64),
        c: &[f64],
    ) -> Result<f64, Breakdown> {
        correlation_root(sites, kernel, decay, &mut self.l)?;
        for j in 0..c.len() {
            let terms = self.l.col_as_slice(j)[j..].iter().zip(&c[j..]);
            let column = self.weighted.col_as_slice_mut(j)[j..].iter_mut();
            column.zip(terms).for_each(|(x, (l, c))| *x = l * c);
        }
        let (lower, upper) = (
            BlockStructure::TriangularLower,
            BlockStructure::TriangularUpper,
        );
        let (left, right) = (self.l.transpose(), self.weighted.as_ref());
        matmul(
            &mut self.m,
            lower,
            Accum::Replace,
            left,
            upper,
            right,
            lower,
            variance,
            Par::Seq,
        );
        (0..c.len()).for_each(|j| self.m[(j, j)] += 1.0);
        dense_cholesky(&mut self.m)?;
        self.sd = variance.sqrt();
        Ok(-ln_product((0..c.len()).map(|j| self.m[(j, j)])))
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
