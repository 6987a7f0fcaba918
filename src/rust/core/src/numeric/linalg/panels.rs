//! The elimination of a factor's short columns, panel by panel.
//!
//! The entry that each product leaves is listed in advance, so nothing is searched or scattered.

use super::runs::{by_shape, split_into_runs, Panel, Run};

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
    pub fn factorise(&self, row: &[u32], values: &mut [f64], pivots: &mut [f64]) {
        assert!(
            values.len() == self.entries && row.len() == self.entries && pivots.len() == self.nodes
        );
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
unsafe fn eliminate<const W: usize>(
    panel: Panel<W>,
    row: &[u32],
    targets: &[u32],
    values: &mut [f64],
    pivots: &mut [f64],
) {
    // The panel's own triangle, as `inner[i][k]` of L.
    let (mut inverse, mut inner) = ([0.0; W], [[0.0; W]; W]);
    for i in 0..W {
        let (pivot, mut scaled) = (pivots.get_unchecked_mut(panel.first + i), [0.0; W]);
        for k in 0..i {
            let entry = values.get_unchecked_mut(panel.inner(i, k));
            scaled[k] = (0..k).fold(*entry, |x, n| x - scaled[n] * inner[k][n]);
            inner[i][k] = scaled[k] * inverse[k];
            *pivot -= inner[i][k] * scaled[k];
            *entry = inner[i][k];
        }
        inverse[i] = 1.0 / *pivot;
    }
    for a in (0..panel.height).filter(|_| W > 1) {
        let mut x: [f64; W] = std::array::from_fn(|k| *values.get_unchecked(panel.tail(k) + a));
        for i in 1..W {
            x[i] = (0..i).fold(x[i], |y, k| y - inner[i][k] * x[k]);
            *values.get_unchecked_mut(panel.tail(i) + a) = x[i];
        }
    }
    let mut next = 0;
    for a in 0..panel.height {
        let at = |values: &[f64], k: usize, b: usize| *values.get_unchecked(panel.tail(k) + b);
        let l: [f64; W] = std::array::from_fn(|k| at(values, k, a) * inverse[k]);
        let product = |values: &[f64], b: usize| {
            (1..W).fold(l[0] * at(values, 0, b), |sum, k| {
                sum + l[k] * at(values, k, b)
            })
        };
        *pivots.get_unchecked_mut(*row.get_unchecked(panel.tail(0) + a) as usize) -=
            product(values, a);
        for b in a + 1..panel.height {
            *values.get_unchecked_mut(*targets.get_unchecked(next) as usize) -= product(values, b);
            next += 1;
        }
        (0..W).for_each(|k| *values.get_unchecked_mut(panel.tail(k) + a) = l[k]);
    }
}
