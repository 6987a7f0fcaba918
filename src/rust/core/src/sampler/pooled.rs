//! The sites, summed by area, so that a factorisation's cost does not grow with the rows.
//!
//! With r = t − base, Σ w (r − x'γ − b)² splits into Σ W (r̄ − x̄'γ − b)² over areas, and a part
//! within areas that is a quadratic in γ alone.

use nalgebra::{DMatrix, DVector};

use super::sites::Site;
use crate::math::{column, column_mut, dot};
use crate::model::Model;
use crate::parameter::Theta;

pub struct Pooled {
    /// By row: t and w at θ, and eta at γ = b = 0.
    pub site_mean: Vec<f64>,
    pub site_precision: Vec<f64>,
    pub base: Vec<f64>,
    /// The likelihood's `site_scale` and `constant` at θ.
    pub scale: Vec<f64>,
    pub ln_constant: f64,
    /// W by area.
    pub weight: Vec<f64>,
    /// Areas × (p + 1): x̄, then r̄.
    means: Vec<f64>,
    /// The weighted cross-products of (x, r) about those means.
    pub within: DMatrix<f64>,
}

impl Pooled {
    pub fn new(model: &Model, sites: &[Site], theta: &Theta) -> Self {
        let (n, m, p) = (model.rows(), model.areas, model.coefficients.len());
        let mut base = vec![0.0; n];
        model.coefficients.base(theta, &mut base);
        let scale: Vec<f64> = (0..n)
            .map(|j| model.likelihood.site_scale(theta, j))
            .collect();
        let (t, w): (Vec<f64>, Vec<f64>) = sites
            .iter()
            .zip(&scale)
            .map(|(site, &s)| site.at(s))
            .unzip();
        let residual: Vec<f64> = t.iter().zip(&base).map(|(t, b)| t - b).collect();
        let values = |k: usize| {
            if k < p {
                model.coefficients.column(k)
            } else {
                &residual
            }
        };

        let (mut weight, mut shared) = (vec![0.0; m], false);
        for (&a, w) in model.area.iter().zip(&w) {
            shared |= weight[a] > 0.0;
            weight[a] += w;
        }
        let shares: Vec<f64> = (model.area.iter().zip(&w))
            .map(|(&a, w)| w / weight[a])
            .collect();
        let mut means = vec![0.0; m * (p + 1)];
        for k in 0..=p {
            let mean = column_mut(&mut means, m, k);
            for ((&a, share), x) in model.area.iter().zip(&shares).zip(values(k)) {
                mean[a] += share * x;
            }
        }

        let mut within = DMatrix::zeros(p + 1, p + 1);
        if shared {
            // By blocks of rows, so that the centred copy stays small.
            let mut centred = Vec::new();
            for first in (0..n).step_by(512) {
                let block = first..n.min(first + 512);
                centred.clear();
                for k in 0..=p {
                    let (x, mean) = (values(k), column(&means, m, k));
                    let deviation = |j: usize| w[j].sqrt() * (x[j] - mean[model.area[j]]);
                    centred.extend(block.clone().map(deviation));
                }
                for (k, a) in centred.chunks(block.len()).enumerate() {
                    for (l, b) in centred.chunks(block.len()).enumerate().skip(k) {
                        within[(l, k)] += dot(a, b);
                    }
                }
            }
            within.fill_upper_triangle_with_lower_triangle();
        }
        Self {
            site_mean: t,
            site_precision: w,
            scale,
            ln_constant: model.likelihood.constant(theta),
            base,
            weight,
            means,
            within,
        }
    }

    /// Column k of x̄; r̄ for k = p.
    pub fn mean(&self, k: usize) -> &[f64] {
        column(&self.means, self.weight.len(), k)
    }

    /// (−γ, 1): what multiplies (x, r) in a residual.
    pub fn contrast(gamma: &DVector<f64>) -> impl Iterator<Item = f64> + '_ {
        gamma.iter().map(|g| -g).chain([1.0])
    }
}
