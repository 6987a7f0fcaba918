//! The elimination of a factor's short columns, panel by panel.
//!
//! The entry that each product leaves is listed in advance, so nothing is searched or scattered.

use super::runs::{by_shape, split_into_runs, Panel, Run};
use crate::numeric::simd::{wide, Number};

pub(super) struct Panels {
    runs: Vec<Run>,
    /// For each panel, and each pair of the rows below it, the entry of L at which they meet.
    targets: Vec<u32>,
    entries: usize,
    nodes: usize,
}

impl Panels {
    pub fn new(columns: &[usize], column_start: &[usize], row: &[u32]) -> Self {
        let (runs, mut targets) = (split_into_runs(columns, column_start, row), Vec::new());
        for last in runs.iter().flat_map(|run| run.last_columns()) {
            let below = &row[column_start[last]..column_start[last + 1]];
            for (a, &j) in below.iter().enumerate() {
                let mut entry = column_start[j as usize];
                for &i in &below[a + 1..] {
                    // A factor's pattern is closed, so column j has the row i.
                    while row[entry] != i {
                        entry += 1;
                    }
                    targets.push(entry as u32);
                }
            }
        }
        Self {
            runs,
            targets,
            entries: row.len(),
            nodes: column_start.len() - 1,
        }
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> + '_ {
        self.targets.iter().map(|&entry| entry as usize)
    }

    /// Turns these columns of the matrix in `values` and `pivots` into L and D, and the others into
    /// their Schur complement. `row` is the one that `new` had.
    pub fn factorise<T: Number>(&self, row: &[u32], values: &mut [T], pivots: &mut [T]) {
        assert!(
            values.len() == self.entries && row.len() == self.entries && pivots.len() == self.nodes
        );
        wide!(lanes: self.eliminate_all(row, values, pivots));
    }

    #[inline(always)]
    fn eliminate_all<T: Number>(&self, row: &[u32], values: &mut [T], pivots: &mut [T]) {
        let mut targets = &self.targets[..];
        for run in &self.runs {
            by_shape!(run, |panels| for panel in panels {
                let own;
                (own, targets) =
                    targets.split_at(panel.height * panel.height.saturating_sub(1) / 2);
                // SAFETY: the panel and its targets lie within L, and the rows within the nodes.
                unsafe { eliminate(panel, row, own, values, pivots) }
            });
        }
    }
}

#[inline(always)]
unsafe fn eliminate<T: Number, const W: usize>(
    panel: Panel<W>,
    row: &[u32],
    targets: &[u32],
    values: &mut [T],
    pivots: &mut [T],
) {
    // The panel's own triangle, as `inner[i][k]` of L.
    let zeros = [T::default(); W];
    let (mut inverse, mut inner) = (zeros, [zeros; W]);
    for i in 0..W {
        let (pivot, mut scaled) = (pivots.get_unchecked_mut(panel.first + i), zeros);
        for k in 0..i {
            let entry = values.get_unchecked_mut(panel.inner(i, k));
            scaled[k] = *entry;
            for n in 0..k {
                scaled[k] = scaled[k] - scaled[n] * inner[k][n];
            }
            inner[i][k] = scaled[k] * inverse[k];
            *pivot = *pivot - inner[i][k] * scaled[k];
            *entry = inner[i][k];
        }
        inverse[i] = pivot.recip();
    }
    for a in (0..panel.height).filter(|_| W > 1) {
        let mut x = panel_row(panel, values, a);
        for i in 1..W {
            for k in 0..i {
                x[i] = x[i] - inner[i][k] * x[k];
            }
            *values.get_unchecked_mut(panel.tail(i) + a) = x[i];
        }
    }
    let mut next = 0;
    for a in 0..panel.height {
        let (own, mut l) = (panel_row(panel, values, a), zeros);
        for k in 0..W {
            l[k] = own[k] * inverse[k];
        }
        let pivot = pivots.get_unchecked_mut(*row.get_unchecked(panel.tail(0) + a) as usize);
        *pivot = *pivot - product(l, own);
        for b in a + 1..panel.height {
            let change = product(l, panel_row(panel, values, b));
            let target = values.get_unchecked_mut(*targets.get_unchecked(next) as usize);
            (*target, next) = (*target - change, next + 1);
        }
        for (k, &l) in l.iter().enumerate() {
            *values.get_unchecked_mut(panel.tail(k) + a) = l;
        }
    }
}

/// Row `a` of those below the panel.
#[inline(always)]
unsafe fn panel_row<T: Number, const W: usize>(panel: Panel<W>, values: &[T], a: usize) -> [T; W] {
    let mut x = [T::default(); W];
    for (k, x) in x.iter_mut().enumerate() {
        *x = *values.get_unchecked(panel.tail(k) + a);
    }
    x
}

#[inline(always)]
fn product<T: Number, const W: usize>(a: [T; W], b: [T; W]) -> T {
    let mut sum = a[0] * b[0];
    for k in 1..W {
        sum = sum + a[k] * b[k];
    }
    sum
}
