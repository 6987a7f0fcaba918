//! The sites, summed by area, so that a factorisation's cost does not grow with the rows.
//!
//! Let W be the sum of an area's site precisions w, and x̄ and r̄ its weighted means of x and r.
//! Then Σ w (r − x'γ − b)² splits into Σ W (r̄ − x̄'γ − b)² over the areas, and a part within the
//! areas that is a quadratic in γ alone.

use nalgebra::{DMatrix, DVector};

use super::partition::Partition;
use super::sites::SitesAt;
use crate::model::Model;
use crate::numeric::linalg::add_cross_product;
use crate::numeric::math::{column, column_mut, dot, update};

pub struct Pooled {
    /// W by area.
    pub weight: Vec<f64>,
    /// A column-major matrix with a row for each area: the p columns of x̄, and then r̄.
    pub means: Vec<f64>,
    /// The weighted cross-products of (x, r) about those means.
    pub within: DMatrix<f64>,
    /// For each diagonal entry of `within`, the size of the terms that cancelled in computing it.
    pub cancelled: DVector<f64>,
}

/// Returns the columns of (x, r) that are stored in full, each with its index.
pub fn plain_columns<'a>(
    model: &'a Model,
    partition: &'a Partition,
    residuals: &'a [f64],
) -> Vec<(usize, &'a [f64])> {
    let covariates = partition.plain_columns(model);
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
            within = cross_products(model, partition, w, &plain, Some(&means));
        }
        let terms = model.predictor.columns..p;
        if shared && !terms.is_empty() {
            // The terms' other columns are sparse, and centring would fill them. So their
            // cross-products between areas are subtracted afterwards.
            let (mut x, q) = (means[terms.start * m..p * m].to_vec(), terms.len());
            (plain.iter().filter(|column| terms.contains(&column.0)))
                .for_each(|(k, _)| column_mut(&mut x, m, k - terms.start).fill(0.0));
            let (mut weighted, mut between) = (x.clone(), DMatrix::zeros(q, q));
            weighted
                .chunks_mut(m)
                .for_each(|x| update(x, &weight, |x, w| x * w));
            add_cross_product(between.as_mut_slice(), 1.0, &x, &weighted, m);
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

    /// Returns column k of x̄, or r̄ if k is the length of γ.
    pub fn mean(&self, k: usize) -> &[f64] {
        column(&self.means, self.weight.len(), k)
    }
}

/// Returns the weighted cross-products of (x, r), before the dense terms' constraints are projected
/// out. If the areas' `means` are given, the `plain` columns are centred on them.
pub fn cross_products(
    model: &Model,
    partition: &Partition,
    w: &[f64],
    plain: &[(usize, &[f64])],
    means: Option<&[f64]>,
) -> DMatrix<f64> {
    let (n, p) = (w.len(), partition.columns);
    let (mut products, mut centred) = (DMatrix::zeros(p + 1, p + 1), Vec::new());
    let (loadings, mut weighted) = (Vec::from_iter(partition.loadings(model)), Vec::new());
    // The rows are taken in blocks, so that the centred copy stays small.
    for first in (0..n).step_by(512) {
        let block = first..n.min(first + 512);
        centred.clear();
        for &(k, x) in plain {
            centred.extend_from_slice(&x[block.clone()]);
            if let Some(means) = means.map(|means| column(means, model.areas(), k)) {
                let rows = (centred.iter_mut().rev())
                    .zip(model.predictor.area[block.clone()].iter().rev());
                rows.for_each(|(x, &a)| *x -= means[a]);
            }
        }
        let columns = || plain.iter().map(|x| x.0).zip(centred.chunks(block.len()));
        for (place, (k, a)) in columns().enumerate() {
            weighted.clear();
            weighted.extend_from_slice(a);
            update(&mut weighted, &w[block.clone()], |x, w| x * w);
            (columns().skip(place)).for_each(|(l, b)| products[(l, k)] += dot(&weighted, b));
            for loading in &loadings {
                for (j, x) in block.clone().zip(&weighted) {
                    let (l, b) = loading(j);
                    products[(k.max(l), k.min(l))] += x * b;
                }
            }
        }
    }
    for (place, first) in loadings.iter().enumerate() {
        for second in &loadings[place..] {
            for (j, w) in w.iter().enumerate() {
                let ((k, a), (l, b)) = (first(j), second(j));
                products[(k.max(l), k.min(l))] += w * a * b;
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
