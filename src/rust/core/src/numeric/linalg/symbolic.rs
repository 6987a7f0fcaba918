//! The pattern of a sparse symmetric matrix, and its elimination tree.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial;
use faer::sparse::SymbolicSparseColMat;

/// A column is *tall* if it has more entries than this, or if a tall column updates it. Tall
/// columns go to faer's blocked kernels, unless together they need fewer than `FEW`
/// multiplications.
pub(super) const TALL: usize = 48;
pub(super) const FEW: f64 = 2e5;
/// The most entries that a factor may have. Each copy of such a factor takes over a gigabyte.
pub(super) const MOST_ENTRIES: f64 = 1e8;

/// Returns the multiplications in a factorisation, given the number of entries in each column.
pub(super) fn multiplications(counts: impl Iterator<Item = usize>) -> f64 {
    counts.map(|count| 0.5 * (count as f64).powi(2)).sum()
}

/// Writes each column's parent in the elimination tree (−1 for a root), and its number of entries.
pub(super) fn elimination_tree<'a>(
    upper: &SymbolicSparseColMat<usize>,
    parents: &'a mut [isize],
    counts: &mut [usize],
) -> simplicial::EliminationTreeRef<'a, usize> {
    let scratch = simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(counts.len(), 0);
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    simplicial::prefactorize_symbolic_cholesky(parents, counts, upper.as_ref(), stack)
}

/// Builds a compressed-column pattern, with sorted rows, from the (row, column) `pairs` and the
/// whole diagonal.
pub(super) fn compress(
    nodes: usize,
    pairs: impl Iterator<Item = (usize, usize)>,
) -> SymbolicSparseColMat<usize> {
    let mut pairs: Vec<_> = pairs.chain((0..nodes).map(|i| (i, i))).collect();
    pairs.sort_unstable_by_key(|&(i, j)| (j, i));
    let starts = (0..=nodes).map(|j| pairs.partition_point(|pair| pair.1 < j));
    let rows = pairs.iter().map(|pair| pair.0).collect();
    SymbolicSparseColMat::new_checked(nodes, nodes, starts.collect(), None, rows)
}
