//! The sites, summed by area, so that a factorisation's cost does not grow with the rows.
//!
//! With r = t − base, Σ w (r − x'γ − b)² splits into Σ W (r̄ − x̄'γ − b)² over areas, and a part
//! within areas that is a quadratic in γ alone.

use nalgebra::{DMatrix, DVector};

use super::partition::Partition;
use super::sites::SitesAt;
use crate::model::Model;
use crate::numeric::linalg::add_cross_product;
use crate::numeric::math::{column, column_mut, dot, update};

pub struct Pooled {
    /// W by area.
    pub weight: Vec<f64>,
    /// Areas × (p + 1): x̄, then r̄.
    pub means: Vec<f64>,
    /// The weighted cross-products of (x, r) about those means.
    pub within: DMatrix<f64>,
    /// The size of what cancelled on its diagonal.
    pub cancelled: DVector<f64>,
}

/// The columns of (x, r) that are stored by row, with their places: the coefficients', and r.
pub fn plain_columns<'a>(
    model: &'a Model,
    partition: &Partition,
    residuals: &'a [f64],
) -> Vec<(usize, &'a [f64])> {
    let covariates = (0..model.predictor.columns).map(|k| (k, model.predictor.covariate(k)));
    covariates.chain([(partition.columns, residuals)]).collect()
}

impl Pooled {
    pub fn new(model: &Model, partition: &Partition, sites: &SitesAt) -> Self {
        let (m, p, area) = (model.areas(), partition.columns, &model.predictor.area);
        let (w, residuals) = (&sites.precision, sites.residuals());
        let (mut weight, mut shared) = (vec![0.0; m], false);
        for (&a, w) in area.iter().zip(w) {
            shared |= weight[a] > 0.0;
            weight[a] += w;
        }
        let shares: Vec<f64> = (area.iter().zip(w)).map(|(&a, w)| w / weight[a]).collect();
        let (plain, mut means) = (
            plain_columns(model, partition, &residuals),
            vec![0.0; m * (p + 1)],
        );
        for &(k, values) in &plain {
            let mean = column_mut(&mut means, m, k);
            for ((&a, share), x) in area.iter().zip(&shares).zip(values) {
                mean[a] += share * x;
            }
        }
        for loading in partition.loadings(model) {
            for (j, (&a, share)) in area.iter().zip(&shares).enumerate() {
                let (k, x) = loading(j);
                means[k * m + a] += share * x;
            }
        }

        let (mut within, mut cancelled) = (DMatrix::zeros(p + 1, p + 1), DVector::zeros(p + 1));
        if shared {
            within = cross_products(model, partition, w, &plain, |k, j| means[k * m + area[j]]);
        }
        let terms = model.predictor.columns..p;
        if shared && !terms.is_empty() {
            // The terms' columns are sparse, and centring would fill them.
            let (x, q) = (&means[terms.start * m..p * m], terms.len());
            let (mut weighted, mut between) = (x.to_vec(), DMatrix::zeros(q, q));
            weighted
                .chunks_mut(m)
                .for_each(|x| update(x, &weight, |x, w| x * w));
            add_cross_product(between.as_mut_slice(), 1.0, x, &weighted, m);
            between.fill_upper_triangle_with_lower_triangle();
            cancelled
                .rows_mut(terms.start, q)
                .copy_from(&between.diagonal());
            let mut block = within.view_mut((terms.start, terms.start), (q, q));
            block -= between;
            project_both_sides(partition, &mut within);
        }
        partition.project_columns(&mut means, m);
        Self {
            weight,
            means,
            within,
            cancelled,
        }
    }

    /// Column k of x̄; r̄ for k = p.
    pub fn mean(&self, k: usize) -> &[f64] {
        column(&self.means, self.weight.len(), k)
    }
}

/// The weighted cross-products of (x, r), before the dense terms' projection. Each `plain` column
/// k has `centre`(k, row) taken off.
pub fn cross_products(
    model: &Model,
    partition: &Partition,
    w: &[f64],
    plain: &[(usize, &[f64])],
    centre: impl Fn(usize, usize) -> f64,
) -> DMatrix<f64> {
    let (n, p) = (w.len(), partition.columns);
    let (mut products, mut centred) = (DMatrix::zeros(p + 1, p + 1), Vec::new());
    // By blocks of rows, so that the centred copy stays small.
    for first in (0..n).step_by(512) {
        let block = first..n.min(first + 512);
        centred.clear();
        for &(k, x) in plain {
            centred.extend(block.clone().map(|j| w[j].sqrt() * (x[j] - centre(k, j))));
        }
        let columns = || plain.iter().map(|x| x.0).zip(centred.chunks(block.len()));
        for (place, (k, a)) in columns().enumerate() {
            columns()
                .skip(place)
                .for_each(|(l, b)| products[(l, k)] += dot(a, b));
        }
    }

    let (loadings, mut entries) = (Vec::from_iter(partition.loadings(model)), Vec::new());
    for j in (0..n).filter(|_| !loadings.is_empty()) {
        entries.clear();
        entries.extend(loadings.iter().map(|loading| loading(j)));
        entries.extend(plain.iter().map(|&(k, x)| (k, x[j] - centre(k, j))));
        for (place, &(k, a)) in entries[..loadings.len()].iter().enumerate() {
            for &(l, b) in &entries[place..] {
                products[(k.max(l), k.min(l))] += w[j] * a * b;
            }
        }
    }
    products.fill_upper_triangle_with_lower_triangle();
    products
}

/// Projects the dense terms' constraints out of a symmetric matrix.
pub fn project_both_sides(partition: &Partition, matrix: &mut DMatrix<f64>) {
    let order = matrix.nrows();
    partition.project_columns(matrix.as_mut_slice(), order);
    matrix
        .as_mut_slice()
        .chunks_mut(order)
        .for_each(|x| partition.project(x));
}
