//! The ordering and symbolic factor of a sparse symmetric matrix, made once per fit.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial;

use super::ordering::{edges_by_step, elimination_order};
use super::panels::Panels;
use super::runs::{split_into_runs, Run, WIDEST};
use super::supernodal::Supernodes;
use super::symbolic::{compress, elimination_tree, multiplications, FEW, MOST_ENTRIES, TALL};
use crate::error::{Error, Result};

/// With more multiplications than this, each factorisation would take seconds.
const MOST_MULTIPLICATIONS: f64 = 5e10;

/// Where the entries of the unit lower-triangular factor L lie, in elimination order.
pub struct Pattern {
    /// The node that is eliminated at each step.
    pub(super) order: Vec<usize>,
    /// The steps of each sum-to-zero group.
    pub(super) groups: Vec<Range<usize>>,
    /// L below its diagonal, by columns, with rows ascending.
    pub(super) column_start: Vec<usize>,
    pub(super) row: Vec<u32>,
    /// The entry of L at which each edge lies.
    pub(super) edge_entry: Vec<usize>,
    /// The steps at each edge's two ends.
    pub(super) edge_steps: Vec<[u32; 2]>,
    /// A sample of the columns that no other column updates, and that have entries below the
    /// diagonal. `Blend::is_close` checks their pivots.
    pub(super) leaves: Vec<usize>,
    /// All the columns, grouped into runs of panels for the triangular solves.
    pub(super) runs: Vec<Run>,
    /// The short columns, which are eliminated first. `blocks` has any tall columns.
    pub(super) panels: Panels,
    pub(super) blocks: Option<Supernodes>,
}

impl Pattern {
    /// `edges` lists each off-diagonal pair once. Each of `groups` is a union of connected
    /// components that will sum to zero; its nodes are eliminated one after the other.
    pub fn new(nodes: usize, edges: &[(usize, usize)], groups: &[Vec<usize>]) -> Result<Self> {
        Self::with_threshold(nodes, edges, groups, (TALL, FEW))
    }

    /// Makes a pattern with no constraint, in which the nodes of each of `sets` are eliminated one
    /// after the other. Also returns each set's range of steps.
    pub(super) fn in_runs(
        nodes: usize,
        edges: &[(usize, usize)],
        sets: &[Vec<usize>],
    ) -> Result<(Self, Vec<Range<usize>>)> {
        let mut pattern = Self::new(nodes, edges, sets)?;
        let runs = std::mem::take(&mut pattern.groups);
        Ok((pattern, runs))
    }

    pub(super) fn with_threshold(
        nodes: usize,
        edges: &[(usize, usize)],
        groups: &[Vec<usize>],
        (tall, few): (usize, f64),
    ) -> Result<Self> {
        let (order, band) = elimination_order(nodes, edges, groups)?;
        // A band's blocks are narrow, so faer's kernels pay only for taller columns.
        let tall = if band { 3 * tall } else { tall };
        let steps = edges_by_step(&order, edges);
        let upper = compress(nodes, steps.iter().copied());

        let scratch = simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(nodes);
        let mut buffer = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut buffer);
        let (mut parents, mut counts) = (vec![0_isize; nodes], vec![0_usize; nodes]);
        let tree = elimination_tree(&upper, &mut parents, &mut counts);
        let entries = check_size(&counts)?;
        let factor = simplicial::factorize_simplicial_symbolic_cholesky(
            upper.as_ref(),
            tree,
            &counts,
            stack,
        )
        .map_err(|_| Error::Memory(8.0 * entries))?;

        let (mut column_start, mut row) = (vec![0], Vec::new());
        let below = |j: usize| &factor.row_idx()[factor.col_ptr()[j] + 1..factor.col_ptr()[j + 1]];
        let mut padded = Vec::new();
        while let Some(first) = Some(column_start.len() - 1).filter(|&j| j < nodes) {
            let last = first + panel_width(first, &parents, &counts) - 1;
            if counts[first] < counts[last] + last - first {
                padded.push(first);
            }
            for j in first..=last {
                row.extend(
                    (j + 1..=last)
                        .chain(below(last).iter().copied())
                        .map(|i| i as u32),
                );
                column_start.push(row.len());
            }
        }
        // The solves rely on this assertion, and do not check their indices.
        assert!(column_start.len() == nodes + 1 && row.iter().all(|&i| (i as usize) < nodes));
        let edge_entry: Vec<usize> = (steps.iter())
            .map(|&(j, i)| {
                let rows = &row[column_start[j]..column_start[j + 1]];
                column_start[j] + rows.partition_point(|&r| (r as usize) < i)
            })
            .collect();

        let counts = Vec::from_iter(column_start.windows(2).map(|ends| ends[1] - ends[0] + 1));
        let mut is_tall: Vec<bool> = counts.iter().map(|&count| count > tall).collect();
        for j in 0..nodes {
            if is_tall[j] && counts[j] > 1 {
                is_tall[row[column_start[j]] as usize] = true;
            }
        }
        if multiplications((0..nodes).filter(|&j| is_tall[j]).map(|j| counts[j])) < few {
            is_tall.fill(false);
        }
        let (tall, short): (Vec<usize>, Vec<usize>) = (0..nodes).partition(|&j| is_tall[j]);
        let panels = Panels::new(&short, &column_start, &row, band);
        let touched = (panels.targets().chain(edge_entry.iter().copied())).chain(
            padded
                .iter()
                .flat_map(|&j| column_start[j]..column_start[j + 1]),
        );
        let blocks =
            (!tall.is_empty()).then(|| Supernodes::new(tall, touched, &column_start, &row));
        let mut is_leaf = Vec::from_iter(counts.iter().map(|&count| count > 1));
        row.iter().for_each(|&i| is_leaf[i as usize] = false);
        let leaves = Vec::from_iter((0..nodes).filter(|&j| is_leaf[j]));
        let mut first = 0;
        let next_range = |group: &Vec<usize>| {
            first += group.len();
            first - group.len()..first
        };
        Ok(Self {
            order,
            groups: groups.iter().map(next_range).collect(),
            leaves: leaves
                .iter()
                .copied()
                .step_by(1 + leaves.len() / 256)
                .collect(),
            runs: split_into_runs(&Vec::from_iter(0..nodes), &column_start, &row),
            edge_steps: steps.iter().map(|&(j, i)| [j as u32, i as u32]).collect(),
            column_start,
            row,
            edge_entry,
            blocks: blocks.transpose()?,
            panels,
        })
    }

    pub fn nodes(&self) -> usize {
        self.order.len()
    }

    /// The dimension that the constraints leave.
    pub fn rank(&self) -> usize {
        self.nodes() - self.groups.len()
    }

    /// Copies `x`, which is indexed by node, to `out` in elimination order.
    #[inline(always)]
    pub(super) fn by_step<'a>(&self, x: &[f64], out: impl Iterator<Item = &'a mut f64>) {
        assert_eq!(x.len(), self.nodes());
        for (out, &node) in out.zip(&self.order) {
            // SAFETY: `order` is a permutation of the nodes.
            *out = unsafe { *x.get_unchecked(node) };
        }
    }

    /// The inverse of `by_step`.
    pub(super) fn by_node(&self, x: &[f64], out: &mut [f64]) {
        assert_eq!(out.len(), self.nodes());
        for (&x, &node) in x.iter().zip(&self.order) {
            // SAFETY: as in `by_step`.
            unsafe { *out.get_unchecked_mut(node) = x };
        }
    }

    pub(super) fn column(&self, j: usize) -> Range<usize> {
        self.column_start[j]..self.column_start[j + 1]
    }
}

/// Returns the number of columns from `first` on that make one panel. Tall columns that have nearly
/// the same rows are padded with up to an eighth of zeros, since a panel is solved far faster than
/// its columns are one by one.
fn panel_width(first: usize, parents: &[isize], counts: &[usize]) -> usize {
    let joins = |&j: &usize| {
        let zeros = (counts[j] + j - first).saturating_sub(counts[first]);
        parents[j - 1] == j as isize && 8 * zeros <= counts[first]
    };
    1 + (first + 1..counts.len().min(first + WIDEST))
        .take_while(joins)
        .count()
}

/// Returns the number of entries in a factor whose columns have these `counts`, or an error if the
/// factor is past the limits on size or work.
fn check_size(counts: &[usize]) -> Result<f64> {
    let entries = counts.iter().sum::<usize>() as f64;
    if entries > MOST_ENTRIES || multiplications(counts.iter().copied()) > MOST_MULTIPLICATIONS {
        return Err(Error::Dense(entries));
    }
    Ok(entries)
}

/// The number of entries in the factor of a graph, found without making it.
pub fn factor_entries(nodes: usize, edges: &[(usize, usize)]) -> Result<f64> {
    let steps = edges_by_step(&elimination_order(nodes, edges, &[])?.0, edges);
    let (mut parents, mut counts) = (vec![0; nodes], vec![0; nodes]);
    elimination_tree(
        &compress(nodes, steps.into_iter()),
        &mut parents,
        &mut counts,
    );
    check_size(&counts)
}
