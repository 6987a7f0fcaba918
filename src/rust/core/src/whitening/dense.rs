//! The Gaussian distribution of the dense block γ, with the sparse part integrated out.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::interface::Form;
use super::partition::{DenseTerm, Partition};
use crate::error::Breakdown;
use crate::model::parameter::Theta;
use crate::model::Model;
use crate::numeric::linalg::eliminate;
use crate::numeric::math::ln_product;

/// Above this weighted sum of squares, rounding would swamp ln Z.
const LARGEST_SUM_OF_SQUARES: f64 = 1e14;
/// A squared pivot is taken to be rounding error if it is less than this share of the terms that
/// cancelled in computing it.
const LEAST_PIVOT_SHARE: f64 = 1e-13;

#[derive(Default)]
pub struct DenseFactor {
    /// `root` holds the Cholesky factor L of γ's precision in its lower triangle, and `mean` holds
    /// Lᵀ times γ's mean.
    root: DMatrix<f64>,
    mean: DVector<f64>,
    /// The minimum, over the latent vector, of the sum of squares of the sites and the priors.
    pub least_squares: f64,
    /// ln |L|, and the log-determinant of γ's prior precision up to a constant.
    pub ln_root: f64,
    pub ln_prior_det: f64,
}

/// Returns the matrix of the `form` with the coefficients' prior added, and that prior's
/// log-determinant up to a constant.
fn with_coefficients(model: &Model, theta: &Theta, form: &Form) -> (DMatrix<f64>, f64) {
    let (mut matrix, p) = (form.matrix.clone(), form.matrix.nrows() - 1);
    let mut linear = matrix.row(p).transpose();
    let weight = model.field.ln_level_weight(theta);
    let (ln_det, squares) = (model.coefficients).add_prior(theta, weight, &mut matrix, &mut linear);
    linear[p] += squares;
    matrix.row_mut(p).tr_copy_from(&linear);
    (matrix, ln_det)
}

impl DenseFactor {
    pub fn new(
        model: &Model,
        partition: &Partition,
        theta: &Theta,
        form: &Form,
    ) -> Result<Self, Breakdown> {
        let p = partition.columns;
        if form.matrix[(p, p)].max(form.cancelled[p]) > LARGEST_SUM_OF_SQUARES {
            return Err(Breakdown);
        }
        let (mut matrix, mut ln_prior_det) = with_coefficients(model, theta, form);
        for dense in &partition.dense {
            ln_prior_det += dense.add_prior(model, theta, &mut matrix, dense.columns.start);
        }
        let (mut mean, mut root) = (
            matrix.row(p).columns(0, p).transpose(),
            matrix.view((0, 0), (p, p)).into_owned(),
        );
        if partition.dense.is_empty() {
            root = root.cholesky().ok_or(Breakdown)?.unpack_dirty();
        } else {
            eliminate(root.as_mut_slice(), p, p)?;
        }
        root.solve_lower_triangular_unchecked_mut(&mut mean);
        let too_wide = |k: usize| root[(k, k)] < model.coefficients.least_pivot(k);
        let cancelled = |k: usize| root[(k, k)].powi(2) < LEAST_PIVOT_SHARE * form.cancelled[k];
        if (0..model.coefficients.len()).any(too_wide) || (0..p).any(cancelled) {
            return Err(Breakdown);
        }
        Ok(Self {
            least_squares: matrix[(p, p)] - mean.norm_squared(),
            ln_root: ln_product(root.diagonal().as_slice()),
            ln_prior_det,
            root,
            mean,
        })
    }

    pub fn apply(&self, z: &[f64], gamma: &mut DVector<f64>) {
        gamma.copy_from_slice(z);
        *gamma += &self.mean;
        self.root.tr_solve_lower_triangular_unchecked_mut(gamma);
    }

    pub fn apply_transpose(&self, by_gamma: &mut DVector<f64>) {
        self.root.solve_lower_triangular_unchecked_mut(by_gamma);
    }

    pub fn invert(&self, gamma: &DVector<f64>, z: &mut [f64]) {
        z.copy_from_slice((self.root.lower_triangle().tr_mul(gamma) - &self.mean).as_slice());
    }
}

/// A *cavity*: what the sites say about some consecutive dense terms, without those terms' own
/// priors, once every other latent effect has been integrated out. It is a quadratic form in (−γ,
/// 1), restricted to those terms' coordinates.
pub struct Cavity<'a> {
    model: &'a Model,
    pub terms: &'a [DenseTerm],
    /// The coordinates of γ that `matrix` covers.
    columns: Range<usize>,
    matrix: DMatrix<f64>,
}

impl<'a> Cavity<'a> {
    pub(super) fn new(
        model: &'a Model,
        partition: &'a Partition,
        theta: &Theta,
        form: &Form,
    ) -> Self {
        Self {
            model,
            terms: &partition.dense,
            columns: 0..partition.columns,
            matrix: with_coefficients(model, theta, form).0,
        }
    }

    /// Returns the cavity of the `chosen` terms, with this cavity's other terms integrated out at
    /// `theta`.
    pub fn narrow(&self, chosen: Range<usize>, theta: &Theta) -> Result<Self, Breakdown> {
        let (terms, first) = (&self.terms[chosen.clone()], self.columns.start);
        let columns = terms[0].columns.start..terms[terms.len() - 1].columns.end;
        let (stay, last) = (
            columns.start - first..columns.end - first,
            self.columns.len(),
        );
        let order: Vec<usize> = (0..stay.start)
            .chain(stay.end..last)
            .chain(stay.clone())
            .chain([last])
            .collect();
        let entry =
            |i: usize, j: usize| self.matrix[(order[i].max(order[j]), order[i].min(order[j]))];
        let mut matrix =
            DMatrix::from_fn(
                last + 1,
                last + 1,
                |i, j| if i < j { 0.0 } else { entry(i, j) },
            );
        for (k, dense) in self
            .terms
            .iter()
            .enumerate()
            .filter(|(k, _)| !chosen.contains(k))
        {
            let skipped = if k < chosen.start { 0 } else { stay.len() };
            dense.add_prior(
                self.model,
                theta,
                &mut matrix,
                dense.columns.start - first - skipped,
            );
        }
        let gone = last - stay.len();
        eliminate(matrix.as_mut_slice(), last + 1, gone)?;
        let matrix = matrix
            .view((gone, gone), (stay.len() + 1, stay.len() + 1))
            .into_owned();
        Ok(Self {
            model: self.model,
            terms,
            columns,
            matrix,
        })
    }

    /// Returns ln Z at `theta`, up to a constant that does not depend on these terms' parameters.
    pub fn ln_marginal(&self, theta: &Theta) -> Result<f64, Breakdown> {
        let (mut matrix, q) = (self.matrix.clone(), self.columns.len());
        let mut ln_det = 0.0;
        for dense in self.terms {
            let first = dense.columns.start - self.columns.start;
            ln_det += dense.add_prior(self.model, theta, &mut matrix, first);
        }
        matrix[(q, q)] = 0.0;
        ln_det -= eliminate(matrix.as_mut_slice(), q + 1, q)?;
        Ok(0.5 * (ln_det - matrix[(q, q)]))
    }
}
