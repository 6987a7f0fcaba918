//! The numeric factor M = L D Lᵀ on a `Pattern`, its solves, and its selected inverse.
//!
//! Every vector here is in elimination order.

use std::cell::RefCell;
use std::rc::Rc;

use super::batch::Batch;
use super::blend::{Blend, Snapshot};
use super::pattern::Pattern;
use super::solves::Triangle;
use super::supernodal::Workspace;
use crate::error::{Breakdown, Result};
use crate::monitor::Monitor;
use crate::numeric::simd::wide;

pub(super) struct Cholesky<'a> {
    pattern: &'a Pattern,
    values: Vec<f64>,
    /// The entries of a blended L. Unless this is empty, the solves use it in place of `values`.
    blended: Vec<f32>,
    /// The diagonal of M before `factorise`, and D after it.
    pub pivots: Vec<f64>,
    workspace: Option<Workspace>,
    /// A batch that may already hold the factor. `by_edge` is room for the entries by which the
    /// factor is looked up.
    pub batch: Option<Rc<RefCell<Batch>>>,
    by_edge: Vec<f64>,
}

impl<'a> Cholesky<'a> {
    pub fn new(pattern: &'a Pattern) -> Self {
        Self {
            pattern,
            values: vec![0.0; pattern.row.len()],
            blended: Vec::new(),
            pivots: vec![0.0; pattern.nodes()],
            workspace: None,
            batch: None,
            by_edge: Vec::new(),
        }
    }

    /// Factorises M, whose diagonal is in `pivots`. `off_diagonal` yields M's entry for each edge.
    pub fn factorise(
        &mut self,
        off_diagonal: impl Iterator<Item = f64>,
    ) -> std::result::Result<(), Breakdown> {
        self.blended.clear();
        if let Some(batch) = self.batch.clone() {
            let mut by_edge = std::mem::take(&mut self.by_edge);
            by_edge.clear();
            by_edge.extend(off_diagonal);
            if !(batch.borrow_mut()).find(&by_edge, &mut self.values, &mut self.pivots) {
                self.eliminate(by_edge.iter().copied())?;
            }
            self.by_edge = by_edge;
        } else {
            self.eliminate(off_diagonal)?;
        }
        let valid = |all: bool, &d: &f64| all & (d > 0.0) & (d < f64::INFINITY);
        wide!(self.pivots.iter().fold(true, valid))
            .then_some(())
            .ok_or(Breakdown)
    }

    fn eliminate(
        &mut self,
        off_diagonal: impl Iterator<Item = f64>,
    ) -> std::result::Result<(), Breakdown> {
        let (pattern, values, pivots) = (self.pattern, &mut self.values[..], &mut self.pivots[..]);
        values.fill(0.0);
        for (&entry, x) in pattern.edge_entry.iter().zip(off_diagonal) {
            values[entry] = x;
        }
        (pattern.panels).factorise(&pattern.row, values, pivots);
        if let Some(blocks) = &pattern.blocks {
            let work = self.workspace.get_or_insert_with(|| blocks.workspace());
            blocks.factorise(&pattern.column_start, values, pivots, work)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn entries(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let column = self.pattern.column(j);
        let rows = self.pattern.row[column.clone()].iter();
        rows.zip(&self.values[column])
            .map(|(&i, &x)| (i as usize, x))
    }

    /// Takes the factor from a `blend`, in place of `factorise`. Only `forward` and `backward` can
    /// then be used.
    pub fn blend(&mut self, blend: &Blend) {
        blend.write(&mut self.blended, &mut self.pivots);
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            values: self.values.iter().map(|&x| x as f32).collect(),
            ln_pivots: self.pivots.iter().map(|x| x.ln()).collect(),
        }
    }

    /// x ← L⁻¹ x, for N vectors at once.
    pub fn forward<const N: usize>(&self, x: &mut [[f64; N]]) {
        match &self.blended[..] {
            [] => Triangle::new(self.pattern, &self.values).forward(x),
            blended => Triangle::new(self.pattern, blended).forward(x),
        }
    }

    /// x ← L⁻ᵀ x
    pub fn backward(&self, x: &mut [f64]) {
        match &self.blended[..] {
            [] => Triangle::new(self.pattern, &self.values).backward(x),
            blended => Triangle::new(self.pattern, blended).backward(x),
        }
    }

    /// x ← Lᵀ x
    pub fn multiply_transpose(&self, x: &mut [f64]) {
        assert!(self.blended.is_empty());
        for j in 0..x.len() {
            x[j] += self.entries(j).map(|(i, l)| l * x[i]).sum::<f64>();
        }
    }

    /// The diagonal of M⁻¹, by Takahashi's recursion over the entries of L.
    pub fn inverse_diagonal(&self, monitor: &Monitor) -> Result<Vec<f64>> {
        let (pattern, nodes) = (self.pattern, self.pivots.len());
        let (mut inverse, mut diagonal) = (vec![0.0; self.values.len()], vec![0.0; nodes]);
        // `l` holds column j of L as a dense vector. `sum` holds minus column j of the inverse, and
        // is valid only at the rows that L's column has.
        let (mut l, mut sum) = (vec![0.0; nodes], vec![0.0; nodes]);
        for j in (0..nodes).rev() {
            monitor.check()?;
            for (i, x) in self.entries(j) {
                (l[i], sum[i]) = (x, x * diagonal[i]);
            }
            for (k, x) in self.entries(j) {
                for entry in pattern.column(k) {
                    let i = pattern.row[entry] as usize;
                    sum[i] += inverse[entry] * x;
                    sum[k] += inverse[entry] * l[i];
                }
            }
            diagonal[j] = 1.0 / self.pivots[j];
            for (entry, (i, x)) in pattern.column(j).zip(self.entries(j)) {
                inverse[entry] = -sum[i];
                diagonal[j] += x * sum[i];
                l[i] = 0.0;
            }
        }
        Ok(diagonal)
    }
}
