//! The numeric factor M = L D Lᵀ on a `Pattern`, its solves, and its selected inverse.
//!
//! Every vector here is in elimination order.

use super::pattern::{Kernel, Pattern, Update};
use super::supernodal::Workspace;
use crate::error::{Breakdown, Result};
use crate::job::Monitor;

pub(super) struct Cholesky<'a> {
    pattern: &'a Pattern,
    values: Vec<f64>,
    /// The diagonal of M before `factorise`, and D after it.
    pub pivots: Vec<f64>,
    /// All zero between uses.
    dense: Vec<f64>,
    workspace: Option<Workspace>,
}

impl<'a> Cholesky<'a> {
    pub fn new(pattern: &'a Pattern) -> Self {
        Self {
            pattern,
            values: vec![0.0; pattern.row.len()],
            pivots: vec![0.0; pattern.nodes()],
            dense: vec![0.0; pattern.nodes()],
            workspace: None,
        }
    }

    /// `off_diagonal` yields M's entry for each edge.
    pub fn factorise(
        &mut self,
        off_diagonal: impl Iterator<Item = f64>,
    ) -> std::result::Result<(), Breakdown> {
        match &self.pattern.kernel {
            Kernel::Scalar { row_start, updates } => {
                self.values.fill(0.0);
                for (&entry, x) in self.pattern.edge_entry.iter().zip(off_diagonal) {
                    self.values[entry] = x;
                }
                self.left_looking(row_start, updates);
            }
            Kernel::Blocked(blocks) => blocks.factorise(
                off_diagonal,
                &self.pattern.column_start,
                &mut self.pivots,
                &mut self.values,
                self.workspace.get_or_insert_with(|| blocks.workspace()),
            )?,
        }
        let valid = |&d: &f64| d > 0.0 && d < f64::INFINITY;
        self.pivots.iter().all(valid).then_some(()).ok_or(Breakdown)
    }

    fn left_looking(&mut self, row_start: &[usize], updates: &[Update]) {
        let (row, values, dense) = (&self.pattern.row, &mut self.values, &mut self.dense);
        for j in 0..self.pivots.len() {
            let mut pivot = self.pivots[j];
            for update in &updates[row_start[j]..row_start[j + 1]] {
                let (entry, end) = (update.entry as usize, update.end as usize);
                let weight = values[entry] * self.pivots[update.column as usize];
                pivot -= weight * values[entry];
                for (&i, x) in row[entry + 1..end].iter().zip(&values[entry + 1..end]) {
                    dense[i as usize] -= weight * x;
                }
            }
            self.pivots[j] = pivot;
            let (inverse, column) = (1.0 / pivot, self.pattern.column(j));
            for (&i, x) in row[column.clone()].iter().zip(&mut values[column]) {
                *x = (*x + std::mem::take(&mut dense[i as usize])) * inverse;
            }
        }
    }

    #[inline(always)]
    fn entries(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let column = self.pattern.column(j);
        let rows = self.pattern.row[column.clone()].iter();
        rows.zip(&self.values[column])
            .map(|(&i, &x)| (i as usize, x))
    }

    /// x ← L⁻¹ x
    pub fn forward(&self, x: &mut [f64]) {
        for j in 0..x.len() {
            let known = x[j];
            self.entries(j).for_each(|(i, l)| x[i] -= l * known);
        }
    }

    /// x ← L⁻ᵀ x
    pub fn backward(&self, x: &mut [f64]) {
        for j in (0..x.len()).rev() {
            x[j] -= self.entries(j).map(|(i, l)| l * x[i]).sum::<f64>();
        }
    }

    /// x ← Lᵀ x
    pub fn multiply_transpose(&self, x: &mut [f64]) {
        for j in 0..x.len() {
            x[j] += self.entries(j).map(|(i, l)| l * x[i]).sum::<f64>();
        }
    }

    /// The diagonal of M⁻¹, by Takahashi's recursion over the entries of L.
    pub fn inverse_diagonal(&self, monitor: &Monitor) -> Result<Vec<f64>> {
        let (pattern, nodes) = (self.pattern, self.pivots.len());
        let (mut inverse, mut diagonal) = (vec![0.0; self.values.len()], vec![0.0; nodes]);
        // Column j of L, scattered; and minus column j of the inverse, valid at L's rows only.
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
