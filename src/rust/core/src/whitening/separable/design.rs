//! The dense block's columns on the grid of cells, and the sites pooled by cell.
//!
//! A column that depends on the time alone, or on the area alone, needs no triangular solve of its
//! own. So the columns are sorted into those by time, those by area and the rest, which are by
//! cell.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use crate::model::Model;
use crate::numeric::math::{axpy, dot};
use crate::whitening::partition::Partition;
use crate::whitening::sites::SitesAt;

pub struct CellDesign {
    pub areas: usize,
    pub times: usize,
    /// The cell of each row.
    pub cell: Vec<usize>,
    /// The columns that depend on the time alone, as a matrix of times × all columns. It is zero in
    /// the columns that `by_area` and `by_cell` list.
    pub by_time: DMatrix<f64>,
    pub by_area: Vec<(usize, Vec<f64>)>,
    pub by_cell: Vec<usize>,
}

impl CellDesign {
    /// Sorts the columns, on the cells of the separable `term`. A column is classed as by area only
    /// if `with_areas` is true.
    pub fn new(
        model: &Model,
        partition: &Partition,
        term: usize,
        times: usize,
        with_areas: bool,
    ) -> Self {
        let mut design = Self {
            areas: model.areas(),
            times,
            cell: model.predictor.nodes_of(term),
            by_time: DMatrix::zeros(times, partition.columns),
            by_area: Vec::new(),
            by_cell: Vec::new(),
        };
        for k in 0..partition.columns {
            let x = partition.column(model, k);
            if let Some(values) = design.function_of(&x, times, |cell| cell % times) {
                design.by_time.column_mut(k).copy_from_slice(&values);
            } else if let Some(values) = design
                .function_of(&x, design.areas, |cell| cell / times)
                .filter(|_| with_areas)
            {
                design.by_area.push((k, values));
            } else {
                design.by_cell.push(k);
            }
        }
        design
    }

    /// Returns the value of `x` for each of `count` keys, where `key` maps a cell to its key.
    /// Returns None if two rows with the same key have different values.
    fn function_of(
        &self,
        x: &[f64],
        count: usize,
        key: impl Fn(usize) -> usize,
    ) -> Option<Vec<f64>> {
        let (mut values, size) = (
            vec![*x.first().unwrap_or(&0.0); count],
            dot(x, x) / x.len() as f64,
        );
        (self.cell.iter().zip(x)).for_each(|(&cell, &x)| values[key(cell)] = x);
        let agrees = |(&cell, x): (&usize, &f64)| (values[key(cell)] - x).powi(2) <= 1e-18 * size;
        self.cell.iter().zip(x).all(agrees).then_some(values)
    }

    pub fn sum_by_cell(&self, by_row: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.areas * self.times];
        (self.cell.iter().zip(by_row)).for_each(|(&cell, x)| sums[cell] += x);
        sums
    }

    /// Returns x'γ for each cell.
    pub fn times_gamma(&self, pooled: &CellSites, gamma: &DVector<f64>) -> Vec<f64> {
        let mut sums = (&self.by_time * gamma).as_slice().repeat(self.areas);
        let mut levels = vec![0.0; self.areas];
        (self.by_area.iter()).for_each(|(k, x)| axpy(gamma[*k], x, &mut levels));
        for (series, level) in sums.chunks_mut(self.times).zip(levels) {
            series.iter_mut().for_each(|x| *x += level);
        }
        (self.by_cell.iter().zip(&pooled.columns)).for_each(|(&k, x)| axpy(gamma[k], x, &mut sums));
        sums
    }

    /// Applies the transpose of `times_gamma` to `by_cell`, and adds the result to `by_gamma`.
    pub fn collect(&self, pooled: &CellSites, by_cell: &[f64], by_gamma: &mut [f64]) {
        let (by_area, by_time) = margins(by_cell, self.times);
        axpy(1.0, self.by_time.tr_mul(&by_time).as_slice(), by_gamma);
        (self.by_area.iter()).for_each(|(k, x)| by_gamma[*k] += dot(x, &by_area));
        (self.by_cell.iter().zip(&pooled.columns))
            .for_each(|(&k, x)| by_gamma[k] += dot(x, by_cell));
    }
}

/// The sums over each area's cells, and over each time's.
pub fn margins(by_cell: &[f64], times: usize) -> (Vec<f64>, DVector<f64>) {
    let mut by_time = vec![0.0; times];
    let add = |series: &[f64]| {
        by_time
            .iter_mut()
            .zip(series)
            .for_each(|(sum, x)| *sum += x);
        series.iter().sum::<f64>()
    };
    (by_cell.chunks(times).map(add).collect(), by_time.into())
}

/// Measures how far the cells' weights w are from a product a g of areas and times. Returns the
/// square root of (Σ (w − ag)² / ag) / Σ w, where ag is the product of w's two margins divided by
/// its total.
pub fn product_error(weight: &[f64], times: usize) -> f64 {
    let (by_area, by_time) = margins(weight, times);
    let total = by_time.sum().max(f64::MIN_POSITIVE);
    let square = |(cell, w): (usize, &f64)| {
        let product = by_area[cell / times] * by_time[cell % times] / total;
        (w - product).powi(2) / product.max(f64::MIN_POSITIVE)
    };
    (weight.iter().enumerate().map(square).sum::<f64>() / total).sqrt()
}

pub struct CellSites {
    pub sites: Rc<SitesAt>,
    /// By cell: the summed precision W (`weight`), the weighted mean r̄ (`mean`), and the weighted
    /// mean x̄ of each column in `CellDesign::by_cell`. An empty cell takes its area's means.
    pub weight: Vec<f64>,
    pub mean: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
    /// The weighted cross-products of (x, r) about those means, except for the product of r with
    /// itself.
    pub within: DMatrix<f64>,
}

impl CellSites {
    /// Pools the `sites` by cell. If one of the `known` poolings has the same precisions, the parts
    /// that depend only on the precisions are copied from it.
    pub fn new<'a>(
        (model, partition): (&Model, &Partition),
        design: &CellDesign,
        sites: &Rc<SitesAt>,
        mut known: impl Iterator<Item = &'a Self>,
    ) -> Self {
        let (w, p) = (&sites.precision, partition.columns);
        let mut pooled = Self {
            sites: Rc::clone(sites),
            weight: design.sum_by_cell(w),
            mean: Vec::new(),
            columns: Vec::new(),
            within: DMatrix::zeros(p + 1, p + 1),
        };
        let shared = pooled.weight.iter().filter(|&&w| w > 0.0).count() < w.len();
        // This returns the cells' means of column k, and writes that column's cross-products to
        // `within`.
        let pool = |pooled: &mut Self, k: usize, mut x: Vec<f64>| {
            let mean = pooled.means(design, &x);
            if shared && !design.by_cell.is_empty() {
                (x.iter_mut().zip(w).zip(&design.cell))
                    .for_each(|((x, w), &cell)| *x = w * (*x - mean[cell]));
                let products = partition.transpose(model, &x);
                for &l in &design.by_cell {
                    (pooled.within[(l, k)], pooled.within[(k, l)]) = (products[l], products[l]);
                }
            }
            mean
        };
        if let Some(old) = known.find(|old| old.sites.precision == *w) {
            (pooled.columns, pooled.within) = (old.columns.clone(), old.within.clone());
        } else {
            let columns = design.by_cell.iter();
            let columns = columns.map(|&k| pool(&mut pooled, k, partition.column(model, k)));
            pooled.columns = columns.collect();
        }
        pooled.mean = pool(&mut pooled, p, sites.residuals());
        pooled
    }

    /// The weighted mean of `x` in each cell.
    fn means(&self, design: &CellDesign, x: &[f64]) -> Vec<f64> {
        let weighted = Vec::from_iter(x.iter().zip(&self.sites.precision).map(|(x, w)| x * w));
        let (mut sums, times) = (design.sum_by_cell(&weighted), design.times);
        for (series, weight) in sums.chunks_mut(times).zip(self.weight.chunks(times)) {
            let total = weight.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let level = series.iter().sum::<f64>() / total;
            (series.iter_mut().zip(weight))
                .for_each(|(x, &w)| *x = if w > 0.0 { *x / w } else { level });
        }
        sums
    }
}
