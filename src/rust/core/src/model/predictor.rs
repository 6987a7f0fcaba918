//! The linear predictor: eta = Xβ + the effect b of the row's area + each term's loadings times its
//! effects.

use std::borrow::Cow;
use std::ops::Range;

use super::strata::Strata;
use crate::error::{require, Result};
use crate::numeric::math::{axpy, column, combine, dot, sum};
use crate::value::{Columns, Value};

/// Rows are summed this many at a time, so that they stay in the cache.
const BLOCK: usize = 2048;
static ZEROS: [f64; BLOCK] = [0.0; BLOCK];

/// One product in each row's sum: a weight times the effect at one node. The nodes of all the terms
/// are numbered in one sequence, term after term.
pub struct Loading {
    /// The node of each row, or a single node if all rows use the same one.
    nodes: Vec<u32>,
    pub weights: Vec<f64>,
    /// Whether all the weights are 1, and need not be read.
    plain: bool,
    /// Whether the rows come in long runs that use the same node.
    sorted: bool,
}

impl Loading {
    fn new(mut nodes: Vec<usize>, weights: Vec<f64>) -> Self {
        if nodes.iter().all(|&node| node == nodes[0]) {
            nodes.truncate(1);
        }
        Self {
            sorted: 8 * nodes.chunk_by(|a, b| a == b).count() < nodes.len(),
            nodes: nodes.into_iter().map(|node| node as u32).collect(),
            plain: weights.iter().all(|&weight| weight == 1.0),
            weights,
        }
    }

    #[inline]
    pub fn node(&self, row: usize) -> usize {
        self.nodes[row.min(self.nodes.len() - 1)] as usize
    }

    /// Whether every row uses the same node, so that the weights are an ordinary column of a
    /// design.
    pub fn is_column(&self) -> bool {
        self.nodes.len() == 1
    }

    /// Adds each row's weight times its node's effect to `eta`, which starts at the row `first`.
    pub fn add(&self, effects: &[f64], first: usize, eta: &mut [f64]) {
        if let [node] = self.nodes[..] {
            return axpy(effects[node as usize], &self.weights[first..], eta);
        }
        let rows = eta.iter_mut().zip(&self.nodes[first..]);
        if self.plain {
            return rows.for_each(|(x, &k)| *x += effects[k as usize]);
        }
        for ((eta, &node), weight) in rows.zip(&self.weights[first..]) {
            *eta += weight * effects[node as usize];
        }
    }

    /// The transpose of `add`: adds each row's weight times `by_row` to that row's node. `by_node`
    /// starts at the node `first`.
    pub fn collect(&self, by_row: &[f64], first: usize, by_node: &mut [f64]) {
        if let [node] = self.nodes[..] {
            return by_node[node as usize - first] += dot(&self.weights, by_row);
        }
        if self.plain && self.sorted {
            // Summing a run of rows first is faster than adding them to their node one by one.
            let mut rest = by_row;
            for run in self.nodes.chunk_by(|a, b| a == b) {
                let values;
                (values, rest) = rest.split_at(run.len());
                by_node[run[0] as usize - first] += sum(values);
            }
            return;
        }
        if self.plain {
            let rows = by_row.iter().zip(&self.nodes);
            return rows.for_each(|(x, &node)| by_node[node as usize - first] += x);
        }
        for ((x, &node), weight) in by_row.iter().zip(&self.nodes).zip(&self.weights) {
            by_node[node as usize - first] += weight * x;
        }
    }
}

/// How one term enters the predictor.
pub struct TermDesign {
    pub nodes: Range<usize>,
    pub loadings: Vec<Loading>,
}

/// Values of the predictor's parts. An empty `areas` means that every area's effect is zero.
pub struct Effects<'a, T: ?Sized = [f64]> {
    pub coefficients: &'a T,
    pub areas: &'a T,
    pub terms: &'a T,
}

pub struct Predictor<'a> {
    pub areas: usize,
    /// The area of each row.
    pub area: Vec<usize>,
    aligned: bool,
    /// The design matrix X, stored by columns.
    covariates: Cow<'a, [f64]>,
    strata: Option<Strata>,
    pub columns: usize,
    pub terms: Vec<TermDesign>,
}

impl<T: ?Sized> Clone for Effects<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Effects<'_, T> {}

impl<'a> Predictor<'a> {
    /// Reads `areas`, `area`, `x`, and the `size`, `node` and `weight` of each of `terms`.
    pub fn read(spec: &'a Value, columns: usize) -> Result<Self> {
        let areas = spec.count("areas")?;
        let area = spec.indices("area", areas)?;
        let rows = area.len();
        require(areas > 0 && rows > 0, "there is no area")?;
        let (mut terms, mut first) = (Vec::new(), 0);
        for (_, term) in spec.find("terms").map_or(&[][..], Value::entries) {
            let size = term.count("size")?;
            let nodes = term.indices("node", size)?;
            require(nodes.len() % rows == 0, "`node` is ragged")?;
            let pairs = (nodes.chunks(rows)).zip(term.column("weight", nodes.len())?.chunks(rows));
            let loading = |(nodes, weights): (&[usize], &[f64])| {
                Loading::new(
                    nodes.iter().map(|node| first + node).collect(),
                    weights.to_vec(),
                )
            };
            terms.push(TermDesign {
                nodes: first..first + size,
                loadings: pairs.map(loading).collect(),
            });
            first += size;
        }
        Ok(Self {
            aligned: area.iter().copied().eq(0..areas),
            covariates: spec.column("x", rows * columns)?.into(),
            strata: None,
            areas,
            area,
            columns,
            terms,
        })
    }

    /// Returns the same predictor for a subset of the `rows`, with other `covariates`.
    pub fn on_rows(
        &self,
        rows: &[usize],
        covariates: Vec<f64>,
        columns: usize,
    ) -> Predictor<'static> {
        let area: Vec<usize> = rows.iter().map(|&j| self.area[j]).collect();
        let loading = |loading: &Loading| {
            let (nodes, weights) = rows
                .iter()
                .map(|&j| (loading.node(j), loading.weights[j]))
                .unzip();
            Loading::new(nodes, weights)
        };
        let term = |term: &TermDesign| TermDesign {
            nodes: term.nodes.clone(),
            loadings: term.loadings.iter().map(loading).collect(),
        };
        Predictor {
            areas: self.areas,
            aligned: area.iter().copied().eq(0..self.areas),
            area,
            strata: Strata::find(&covariates, rows.len()),
            covariates: covariates.into(),
            columns,
            terms: self.terms.iter().map(term).collect(),
        }
    }

    pub fn rows(&self) -> usize {
        self.area.len()
    }

    /// Whether each area has exactly one row, in the order of the areas.
    pub fn is_aligned(&self) -> bool {
        self.aligned
    }

    /// The number of nodes in all terms.
    pub fn nodes(&self) -> usize {
        self.terms.last().map_or(0, |term| term.nodes.end)
    }

    /// Returns the node that each row uses in a term's first loading, numbered within that term.
    pub fn nodes_of(&self, term: usize) -> Vec<usize> {
        let TermDesign { nodes, loadings } = &self.terms[term];
        (0..self.rows())
            .map(|j| loadings[0].node(j) - nodes.start)
            .collect()
    }

    pub fn covariate(&self, k: usize) -> &[f64] {
        column(&self.covariates, self.rows(), k)
    }

    /// Writes X' `by_row` to `out`.
    pub fn transpose(&self, by_row: &[f64], out: &mut [f64]) {
        match &self.strata {
            Some(strata) => strata.transpose(by_row, out),
            None => (0..self.columns).for_each(|k| out[k] = dot(self.covariate(k), by_row)),
        }
    }

    fn loadings(&self) -> impl Iterator<Item = &Loading> {
        self.terms.iter().flat_map(|term| &term.loadings)
    }

    /// Writes `base` plus the predictor to each row's `eta`. An empty `base` counts as zero.
    /// `effects.coefficients` may be longer than X is wide, and the extra values are not read.
    pub fn add_to(&self, base: &[f64], effects: Effects<'_>, eta: &mut [f64]) {
        let strata = (self.strata.as_ref()).map(|x| (x, x.times(effects.coefficients)));
        let columns = if strata.is_some() { 0 } else { self.columns };
        for (first, eta) in (0..).step_by(BLOCK).zip(eta.chunks_mut(BLOCK)) {
            let covariates =
                (0..columns).map(|k| (effects.coefficients[k], &self.covariate(k)[first..]));
            let direct = self.aligned && !effects.areas.is_empty();
            let areas = direct.then(|| (1.0, &effects.areas[first..]));
            let base = base.get(first..first + eta.len()).unwrap_or(&ZEROS);
            combine(eta, base, covariates.chain(areas));
            (strata.iter()).for_each(|(strata, sums)| strata.add(sums, first, eta));
            self.loadings()
                .for_each(|loading| loading.add(effects.terms, first, eta));
            if !direct {
                self.add_areas_from(first, effects.areas, eta);
            }
        }
    }

    /// Writes the predictor of one `row` for many draws. `effects` holds matrices with a row for
    /// each draw and a column for each effect.
    pub fn draws_of(&self, row: usize, effects: Effects<'_, Columns<'_>>, eta: &mut [f64]) {
        eta.fill(0.0);
        if !effects.areas.is_empty() {
            effects.areas.add(self.area[row], 1.0, eta);
        }
        (0..self.columns).for_each(|k| effects.coefficients.add(k, self.covariate(k)[row], eta));
        for loading in self.loadings() {
            effects
                .terms
                .add(loading.node(row), loading.weights[row], eta);
        }
    }

    /// Writes to each row its `base` plus the value of its area.
    pub fn with_areas(&self, base: &[f64], by_area: &[f64], by_row: &mut [f64]) {
        if self.aligned && !by_area.is_empty() {
            return combine(by_row, base, [(1.0, by_area)].into_iter());
        }
        by_row.copy_from_slice(base);
        self.add_areas(by_area, by_row);
    }

    /// Adds each area's value to its rows.
    pub fn add_areas(&self, by_area: &[f64], by_row: &mut [f64]) {
        self.add_areas_from(0, by_area, by_row);
    }

    fn add_areas_from(&self, first: usize, by_area: &[f64], by_row: &mut [f64]) {
        if self.aligned || by_area.is_empty() {
            return axpy(1.0, by_area.get(first..).unwrap_or_default(), by_row);
        }
        (by_row.iter_mut().zip(&self.area[first..])).for_each(|(x, &a)| *x += by_area[a]);
    }

    /// Writes the sum of `by_row` over each area's rows.
    pub fn sum_by_area(&self, by_row: &[f64], by_area: &mut [f64]) {
        if self.aligned {
            return by_area.copy_from_slice(by_row);
        }
        by_area.fill(0.0);
        (by_row.iter().zip(&self.area)).for_each(|(x, &a)| by_area[a] += x);
    }

    /// Each area's rows.
    pub fn rows_by_area(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.areas];
        (self.area.iter().enumerate()).for_each(|(j, &a)| rows[a].push(j));
        rows
    }
}
