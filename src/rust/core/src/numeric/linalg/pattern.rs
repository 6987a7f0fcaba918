//! The ordering and symbolic factor of a sparse symmetric matrix, made once per fit.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial;

use super::panels::Panels;
use super::runs::{split_into_runs, Run, WIDEST};
use super::supernodal::Supernodes;
use super::symbolic::{compress, elimination_tree};
use crate::error::{Error, Result};

/// Columns with more entries than this, and those that they update, go to faer's blocked kernels,
/// unless they need fewer multiplications than `FEW` in all.
const TALL: usize = 48;
const FEW: f64 = 2e5;
/// The largest factor: over a gigabyte for each copy, or seconds for each factorisation.
const MOST_ENTRIES: f64 = 1e8;
const MOST_MULTIPLICATIONS: f64 = 5e10;
/// The order is sorted for the branch predictor in stretches of this many steps, which suit the cache.
const STRETCH: usize = 4000;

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
    /// The steps at its two ends.
    pub(super) edge_steps: Vec<[u32; 2]>,
    /// Some columns that no other updates, and that have rows.
    pub(super) leaves: Vec<usize>,
    /// All the columns, as the solves take them.
    pub(super) runs: Vec<Run>,
    /// The short columns, which are eliminated first, and the tall ones.
    pub(super) panels: Panels,
    pub(super) blocks: Option<Supernodes>,
}

impl Pattern {
    /// `edges` lists each off-diagonal pair once. Each of `groups` is a union of connected
    /// components that will sum to zero; its nodes are eliminated one after the other.
    pub fn new(nodes: usize, edges: &[(usize, usize)], groups: &[Vec<usize>]) -> Result<Self> {
        Self::with_threshold(nodes, edges, groups, (TALL, FEW))
    }

    /// With no constraint, but with the nodes of each of `sets` eliminated one after the other.
    /// Returns their steps too.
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
        let order = elimination_order(nodes, edges, groups)?;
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
        for ends in factor.col_ptr().windows(2) {
            let below_diagonal = &factor.row_idx()[ends[0] + 1..ends[1]];
            row.extend(below_diagonal.iter().map(|&i| i as u32));
            column_start.push(row.len());
        }
        // The solves rely on this, and check no index.
        assert!(column_start.len() == nodes + 1 && row.iter().all(|&i| (i as usize) < nodes));
        let edge_entry: Vec<usize> = (steps.iter())
            .map(|&(j, i)| {
                let rows = &row[column_start[j]..column_start[j + 1]];
                column_start[j] + rows.partition_point(|&r| (r as usize) < i)
            })
            .collect();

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
        let panels = Panels::new(&short, &column_start, &row);
        let touched = panels.targets().chain(edge_entry.iter().copied());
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

    /// Puts `x`, which goes by node, in elimination order.
    #[inline(always)]
    pub(super) fn by_step<'a>(&self, x: &[f64], out: impl Iterator<Item = &'a mut f64>) {
        assert_eq!(x.len(), self.nodes());
        for (out, &node) in out.zip(&self.order) {
            // SAFETY: `order` is a permutation of the nodes.
            *out = unsafe { *x.get_unchecked(node) };
        }
    }

    /// The reverse.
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

fn multiplications(counts: impl Iterator<Item = usize>) -> f64 {
    counts.map(|count| 0.5 * (count as f64).powi(2)).sum()
}

/// The number of entries in a factor with these columns, unless it is past the limits.
fn check_size(counts: &[usize]) -> Result<f64> {
    let entries = counts.iter().sum::<usize>() as f64;
    if entries > MOST_ENTRIES || multiplications(counts.iter().copied()) > MOST_MULTIPLICATIONS {
        return Err(Error::Dense(entries));
    }
    Ok(entries)
}

/// The number of entries in the factor of a graph, found without making it.
pub fn factor_entries(nodes: usize, edges: &[(usize, usize)]) -> Result<f64> {
    let steps = edges_by_step(&elimination_order(nodes, edges, &[])?, edges);
    let (mut parents, mut counts) = (vec![0; nodes], vec![0; nodes]);
    elimination_tree(
        &compress(nodes, steps.into_iter()),
        &mut parents,
        &mut counts,
    );
    check_size(&counts)
}

/// Each edge as the steps that eliminate its ends, the earlier first.
fn edges_by_step(order: &[usize], edges: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let mut step = vec![0; order.len()];
    for (k, &node) in order.iter().enumerate() {
        step[node] = k;
    }
    (edges.iter())
        .map(|&(i, j)| (step[i].min(step[j]), step[i].max(step[j])))
        .collect()
}

/// Puts panels that are independent and equally large side by side, which makes the loops over
/// them predictable. Children still come before parents, so it adds no fill.
fn sort_by_height(order: &[usize], edges: &[(usize, usize)]) -> Vec<usize> {
    let nodes = order.len();
    let upper = compress(nodes, edges_by_step(order, edges).into_iter());
    let (mut parents, mut counts, mut height) = (vec![0; nodes], vec![0; nodes], vec![0; nodes]);
    elimination_tree(&upper, &mut parents, &mut counts);
    let steps: Vec<usize> = (0..nodes).collect();
    let nested = |&j: &usize, &k: &usize| parents[j] == k as isize && counts[j] == counts[k] + 1;
    let mut panels = Vec::new();
    for panel in steps.chunk_by(nested).flat_map(|run| run.chunks(WIDEST)) {
        let last = panel[panel.len() - 1];
        // A large factor's tall columns keep their order, which holds its blocks together.
        let least = if nodes > STRETCH && counts[panel[0]] > TALL {
            nodes
        } else {
            0
        };
        let own: usize = panel.iter().map(|&j| height[j]).fold(least, usize::max);
        if let Ok(parent) = usize::try_from(parents[last]) {
            height[parent] = height[parent].max(own + 1);
        }
        let shape = if own < nodes {
            (own, panel.len(), counts[last])
        } else {
            (nodes, 0, 0)
        };
        panels.push((panel[0] / STRETCH, shape, panel));
    }
    panels.sort_unstable();
    (panels.iter().flat_map(|panel| panel.2).map(|&j| order[j])).collect()
}

/// Approximate minimum degree, then each group gathered together, which adds no fill.
fn elimination_order(
    nodes: usize,
    edges: &[(usize, usize)],
    groups: &[Vec<usize>],
) -> Result<Vec<usize>> {
    let upper = compress(nodes, edges.iter().map(|&(i, j)| (i.min(j), i.max(j))));
    let (mut order, mut inverse) = (vec![0; nodes], vec![0; nodes]);
    let scratch = amd::order_scratch::<usize>(nodes, nodes + edges.len());
    let mut buffer = MemBuffer::new(scratch);
    let (stack, control) = (MemStack::new(&mut buffer), amd::Control::default());
    let cost = amd::order(&mut order, &mut inverse, upper.as_ref(), control, stack)
        .map_err(|cause| Error::Internal(format!("could not order the graph: {cause}")))?;
    // This bound is loose, but counting such a factor exactly would itself be slow.
    if cost.n_div > 3.0 * MOST_ENTRIES {
        return Err(Error::Dense(cost.n_div));
    }
    order = sort_by_height(&order, edges);
    let mut group_of = vec![groups.len(); nodes];
    for (g, group) in groups.iter().enumerate() {
        group.iter().for_each(|&node| group_of[node] = g);
    }
    order.sort_by_key(|&node| group_of[node]);
    Ok(order)
}
