//! The pattern of a sparse symmetric matrix, and its elimination tree.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial;
use faer::sparse::SymbolicSparseColMat;

/// Writes each column's parent, or −1, and its number of entries.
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

/// The (row, column) pairs and the whole diagonal, by sorted columns.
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
