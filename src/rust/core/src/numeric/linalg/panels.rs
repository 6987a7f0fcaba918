//! The elimination of a factor's short columns, one panel at a time. A *panel* is up to four
//! adjacent columns that have the same rows below them.
//!
//! The entry of L that each product is subtracted from is listed in advance, so nothing is searched
//! for or scattered. In a band those entries are adjacent, and are listed as stretches.

use super::runs::{by_shape, split_into_runs, Panel, Run};
use crate::numeric::simd::{wide, Number, LANES};

pub(super) struct Panels {
    runs: Vec<Run>,
    /// For each panel, and each pair of the rows below it, the entry of L that the pair updates. In
    /// a `band`, each stretch of adjacent entries is stored as its first entry and its length.
    targets: Vec<u32>,
    band: bool,
    entries: usize,
    nodes: usize,
}

impl Panels {
    pub fn new(columns: &[usize], column_start: &[usize], row: &[u32], band: bool) -> Self {
        let (runs, mut targets) = (split_into_runs(columns, column_start, row), Vec::new());
        for last in runs.iter().flat_map(|run| run.last_columns()) {
            let below = &row[column_start[last]..column_start[last + 1]];
            for (a, &j) in below.iter().enumerate() {
                let (mut entry, mut next) = (column_start[j as usize], usize::MAX);
                for &i in &below[a + 1..] {
                    // Eliminating a column joins every pair of its rows, so column j must have the
                    // row i.
                    while row[entry] != i {
                        entry += 1;
                    }
                    match targets.last_mut() {
                        Some(length) if band && entry == next => *length += 1,
                        _ if band => targets.extend([entry as u32, 1]),
                        _ => targets.push(entry as u32),
                    }
                    next = entry + 1;
                }
            }
        }
        Self {
            runs,
            targets,
            band,
            entries: row.len(),
            nodes: column_start.len() - 1,
        }
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> + '_ {
        let stretches = self.targets.chunks(1 + usize::from(self.band));
        stretches.flat_map(|x| x[0] as usize..(x[0] + x.get(1).unwrap_or(&1)) as usize)
    }

    /// Turns the short columns of the matrix in `values` and `pivots` into L and D, and the other
    /// columns into their Schur complement. `row` must be the same as was passed to `new`.
    pub fn factorise<T: Number>(&self, row: &[u32], values: &mut [T], pivots: &mut [T]) {
        assert!(
            values.len() == self.entries && row.len() == self.entries && pivots.len() == self.nodes
        );
        if self.band {
            wide!(lanes: self.eliminate_all::<T, true>(row, values, pivots));
        } else {
            wide!(lanes: self.eliminate_all::<T, false>(row, values, pivots));
        }
    }

    #[inline(always)]
    fn eliminate_all<T: Number, const BAND: bool>(
        &self,
        row: &[u32],
        values: &mut [T],
        pivots: &mut [T],
    ) {
        let mut targets = &self.targets[..];
        for run in &self.runs {
            by_shape!(run, |panels| for panel in panels {
                // SAFETY: the panel and its targets lie within L, and the rows within the nodes.
                let used = unsafe { eliminate(panel, (row, BAND), targets, values, pivots) };
                targets = &targets[used..];
            });
        }
    }
}

/// Eliminates one panel. Returns the number of `targets` that it used.
#[inline(always)]
unsafe fn eliminate<T: Number, const W: usize>(
    panel: Panel<W>,
    (row, band): (&[u32], bool),
    targets: &[u32],
    values: &mut [T],
    pivots: &mut [T],
) -> usize {
    // First factorise the panel's own triangle. `inner[i][k]` is its entry of L in row i and column
    // k.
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
        let mut from = a + 1;
        while band && from < panel.height {
            let [first, length] = [next, next + 1].map(|k| *targets.get_unchecked(k) as usize);
            let (earlier, later) = values.split_at_mut_unchecked(first);
            let columns = std::array::from_fn(|k| earlier.get_unchecked(panel.tail(k) + from..));
            subtract(l, columns, later.get_unchecked_mut(..length));
            (from, next) = (from + length, next + 2);
        }
        for b in from..panel.height {
            let change = product(l, panel_row(panel, values, b));
            let target = values.get_unchecked_mut(*targets.get_unchecked(next) as usize);
            (*target, next) = (*target - change, next + 1);
        }
        for (k, &l) in l.iter().enumerate() {
            *values.get_unchecked_mut(panel.tail(k) + a) = l;
        }
    }
    next
}

/// Subtracts from `out` the sum of the `columns`, each times its element of `l`. Every column must
/// be at least as long as `out`.
#[inline(always)]
unsafe fn subtract<T: Number, const W: usize>(l: [T; W], columns: [&[T]; W], out: &mut [T]) {
    let change = |b: usize| product(l, std::array::from_fn(|k| *columns[k].get_unchecked(b)));
    let whole = out.len() / LANES * LANES;
    for b in (0..whole).step_by(LANES) {
        let four: [T; LANES] = std::array::from_fn(|n| *out.get_unchecked(b + n) - change(b + n));
        out.get_unchecked_mut(b..b + LANES).copy_from_slice(&four);
    }
    (whole..out.len()).for_each(|b| out[b] = out[b] - change(b));
}

/// Returns the panel's entries in the `a`-th of the rows below it.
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
