//! A factor's columns, grouped into panels and runs.
//!
//! A *panel* is up to four adjacent columns that have the same rows below them, and a *run* is a
//! sequence of panels of one shape. Most panels are one short column, on which a loop's overhead
//! costs more than its arithmetic. So those shapes get code of their own, with no loop.

pub(super) const WIDEST: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Run {
    /// The run's first column. `start` is the index in L of that column's first entry.
    first: u32,
    start: u32,
    count: u32,
    /// The number of columns in each panel. `height` is the number of rows below each panel.
    pub width: u32,
    pub height: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Panel<const W: usize> {
    pub first: usize,
    start: usize,
    pub height: usize,
}

impl<const W: usize> Panel<W> {
    /// The index in L of column k's entry in the first row below the panel.
    #[inline(always)]
    pub fn tail(self, k: usize) -> usize {
        self.start + k * self.height + (k + 1) * (2 * W - 2 - k) / 2
    }

    /// How many of the rows below the panel are worth taking four at a time.
    #[inline(always)]
    pub fn in_lanes(self) -> usize {
        if W > 1 && self.height >= 16 {
            self.height / 4 * 4
        } else {
            0
        }
    }

    /// The index in L of column k's entry in the panel's own row i.
    #[inline(always)]
    pub fn inner(self, i: usize, k: usize) -> usize {
        self.tail(k) - (W - i)
    }
}

impl Run {
    /// Returns the run's panels. `height` must be the run's own, and is an argument so that it can
    /// be a compile-time constant.
    #[inline(always)]
    pub fn panels<const W: usize>(
        self,
        height: usize,
    ) -> impl DoubleEndedIterator<Item = Panel<W>> {
        (0..self.count as usize).map(move |k| Panel {
            first: self.first as usize + k * W,
            start: self.start as usize + k * (W * height + W * (W - 1) / 2),
            height,
        })
    }

    /// Each panel's last column.
    pub fn last_columns(self) -> impl Iterator<Item = usize> {
        (1..=self.count).map(move |k| (self.first + k * self.width - 1) as usize)
    }
}

/// Evaluates `$body` with `$panels` bound to an iterator over a run's panels, in code that is
/// specialised for their shape.
macro_rules! by_shape {
    ($run:expr, |$panels:ident| $body:expr) => {
        by_shape!($run, $panels, $body, (1, 2), (1, 3), (1, 4), (1, 5), (1, 6), (1, 7), (1, 8); 1, 2, 3)
    };
    ($run:expr, $panels:ident, $body:expr, $(($w:literal, $h:literal)),*; $($any:literal),*) => {
        match ($run.width, $run.height) {
            $(($w, $h) => {
                let $panels = $run.panels::<$w>($h);
                $body
            })*
            $(($any, height) => {
                let $panels = $run.panels::<$any>(height as usize);
                $body
            })*
            (_, height) => {
                let $panels = $run.panels::<{ super::runs::WIDEST }>(height as usize);
                $body
            }
        }
    };
}
pub(super) use by_shape;

pub(super) fn split_into_runs(columns: &[usize], column_start: &[usize], row: &[u32]) -> Vec<Run> {
    let rows = |j: usize| &row[column_start[j]..column_start[j + 1]];
    let nested = |&j: &usize, &k: &usize| {
        k == j + 1 && rows(j).split_first() == Some((&(k as u32), rows(k)))
    };
    let mut runs: Vec<Run> = Vec::new();
    for panel in columns.chunk_by(nested).flat_map(|run| run.chunks(WIDEST)) {
        let next = Run {
            first: panel[0] as u32,
            start: column_start[panel[0]] as u32,
            count: 1,
            width: panel.len() as u32,
            height: rows(panel[panel.len() - 1]).len() as u32,
        };
        let shape = (next.width, next.height, next.first);
        match runs.last_mut() {
            Some(run) if (run.width, run.height, run.first + run.count * run.width) == shape => {
                run.count += 1
            }
            _ => runs.push(next),
        }
    }
    runs
}
