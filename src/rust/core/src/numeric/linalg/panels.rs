//! The short columns of a factor, by panels of up to four columns that share their rows.
//!
//! The entry that each product leaves is listed in advance, so nothing is searched or scattered.

pub(super) const WIDEST: usize = 4;

pub(super) struct Panels {
    /// Each one's first column, and its width.
    panels: Vec<(u32, u32)>,
    /// For each panel, and each pair of the rows below it, the entry of L at which they meet.
    targets: Vec<u32>,
    entries: usize,
}

/// A factor under way: its pattern, its entries, its diagonal, and the targets yet to be used.
struct Work<'a> {
    column_start: &'a [usize],
    row: &'a [u32],
    values: &'a mut [f64],
    pivots: &'a mut [f64],
    targets: &'a [u32],
}

impl Panels {
    pub fn new(columns: &[usize], column_start: &[usize], row: &[u32]) -> Self {
        let rows = |j: usize| &row[column_start[j]..column_start[j + 1]];
        let nested = |&j: &usize, &k: &usize| {
            k == j + 1 && rows(j).split_first() == Some((&(k as u32), rows(k)))
        };
        let (mut panels, mut targets) = (Vec::new(), Vec::new());
        for panel in columns.chunk_by(nested).flat_map(|run| run.chunks(WIDEST)) {
            panels.push((panel[0] as u32, panel.len() as u32));
            let below = rows(panel[panel.len() - 1]);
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
            panels,
            targets,
            entries: row.len(),
        }
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> + '_ {
        self.targets.iter().map(|&entry| entry as usize)
    }

    /// Turns these columns of the matrix in `values` and `pivots` into L and D, and the others into
    /// their Schur complement.
    pub fn factorise(
        &self,
        (column_start, row): (&[usize], &[u32]),
        values: &mut [f64],
        pivots: &mut [f64],
    ) {
        assert_eq!(values.len(), self.entries);
        let mut work = Work {
            column_start,
            row,
            values,
            pivots,
            targets: &self.targets,
        };
        for &(first, width) in &self.panels {
            let first = first as usize;
            match width {
                1 => work.eliminate::<1>(first),
                2 => work.eliminate::<2>(first),
                3 => work.eliminate::<3>(first),
                _ => work.eliminate::<WIDEST>(first),
            }
        }
    }
}

impl Work<'_> {
    #[inline(always)]
    fn eliminate<const W: usize>(&mut self, first: usize) {
        let (starts, values) = (&self.column_start[first..=first + W], &mut *self.values);
        let below = &self.row[starts[W - 1]..starts[W]];
        // Where each column's rows below the panel begin.
        let tails: [usize; W] = std::array::from_fn(|k| starts[k + 1] - below.len());
        let mut inverse = [0.0; W];
        for k in 0..W {
            inverse[k] = 1.0 / self.pivots[first + k];
            for i in k + 1..W {
                let (done, later) = values.split_at_mut(starts[i]);
                let (x, rest) = done[starts[k] + i - k - 1..starts[k + 1]].split_at_mut(1);
                let l = x[0] * inverse[k];
                self.pivots[first + i] -= l * x[0];
                x[0] = l;
                later.iter_mut().zip(rest).for_each(|(y, x)| *y -= l * *x);
            }
        }
        assert!(tails.iter().all(|tail| tail + below.len() <= values.len()));
        // SAFETY: each index is a tail plus less than `below.len()`, or a target. `new` made those
        // entries of L, which is as long as `values`.
        let at =
            |values: &[f64], k: usize, a: usize| unsafe { *values.get_unchecked(tails[k] + a) };
        for (a, &i) in below.iter().enumerate() {
            let l: [f64; W] = std::array::from_fn(|k| at(values, k, a) * inverse[k]);
            let product = |values: &[f64], b: usize| {
                (1..W).fold(l[0] * at(values, 0, b), |sum, k| {
                    sum + l[k] * at(values, k, b)
                })
            };
            self.pivots[i as usize] -= product(values, a);
            let targets;
            (targets, self.targets) = self.targets.split_at(below.len() - a - 1);
            for (b, &target) in (a + 1..).zip(targets) {
                // SAFETY: as above.
                unsafe { *values.get_unchecked_mut(target as usize) -= product(values, b) };
            }
            // SAFETY: as above.
            (0..W).for_each(|k| unsafe { *values.get_unchecked_mut(tails[k] + a) = l[k] });
        }
    }
}
