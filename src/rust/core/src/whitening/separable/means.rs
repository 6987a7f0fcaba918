//! The mean of the site on each area's effect b, given γ and δ.
//!
//! It is computed from the cells' own precisions, and not from the product that approximates them.
//! The data hold b close to this mean, so any error here would make the field's θ depend on z.

use nalgebra::DVector;

use super::design::{CellDesign, CellSites};
use crate::numeric::math::{axpy, dot};

pub struct AreaMeans {
    /// Each cell's share of its area's precision.
    shares: Vec<f64>,
    /// By area: the weighted means of r, and of each column in `CellDesign::by_cell`.
    residual: Vec<f64>,
    columns: Vec<Vec<f64>>,
}

impl AreaMeans {
    /// `precisions` has an entry for each cell.
    pub fn new(design: &CellDesign, pooled: &CellSites, mut precisions: Vec<f64>) -> Self {
        for series in precisions.chunks_mut(design.times) {
            let inverse = series.iter().sum::<f64>().max(1e-300).recip();
            series.iter_mut().for_each(|c| *c *= inverse);
        }
        let means = |x: &Vec<f64>| {
            let pairs = precisions.chunks(design.times).zip(x.chunks(design.times));
            pairs.map(|(shares, x)| dot(shares, x)).collect()
        };
        Self {
            residual: means(&pooled.mean),
            columns: pooled.columns.iter().map(means).collect(),
            shares: precisions,
        }
    }

    /// Returns the areas' values of each column that does not depend on the time alone, with the
    /// column's index in γ.
    fn by_area<'a>(&'a self, design: &'a CellDesign) -> impl Iterator<Item = (usize, &'a [f64])> {
        let constant = design.by_area.iter().map(|(k, x)| (*k, &x[..]));
        constant.chain((design.by_cell.iter().zip(&self.columns)).map(|(&k, x)| (k, &x[..])))
    }

    pub fn at(&self, design: &CellDesign, gamma: &DVector<f64>, delta: &[f64]) -> Vec<f64> {
        let (trend, mut means) = (&design.by_time * gamma, self.residual.clone());
        let areas = self
            .shares
            .chunks(design.times)
            .zip(delta.chunks(design.times));
        for (mean, (shares, delta)) in means.iter_mut().zip(areas) {
            *mean -= dot(shares, delta) + dot(shares, trend.as_slice());
        }
        (self.by_area(design)).for_each(|(k, x)| axpy(-gamma[k], x, &mut means));
        means
    }

    /// Applies the transpose of `at` to `by_mean`, and adds the result to the gradients in γ and in
    /// δ.
    pub fn add_transpose(
        &self,
        design: &CellDesign,
        by_mean: &[f64],
        (by_gamma, by_delta): (&mut [f64], &mut [f64]),
    ) {
        let mut by_trend = DVector::zeros(design.times);
        let areas = self
            .shares
            .chunks(design.times)
            .zip(by_delta.chunks_mut(design.times));
        for (g, (shares, by_delta)) in by_mean.iter().zip(areas) {
            let both = by_delta.iter_mut().zip(by_trend.as_mut_slice());
            for ((x, y), share) in both.zip(shares) {
                *x -= g * share;
                *y -= g * share;
            }
        }
        axpy(1.0, design.by_time.tr_mul(&by_trend).as_slice(), by_gamma);
        (self.by_area(design)).for_each(|(k, x)| by_gamma[k] -= dot(x, by_mean));
    }
}
