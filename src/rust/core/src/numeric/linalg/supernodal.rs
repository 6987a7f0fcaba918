//! The tall columns of a large factor, by faer's blocked kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::supernodal::{self, SymbolicSupernodalCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::Par;

use super::symbolic::{compress, elimination_tree};
use crate::error::{Breakdown, Error, Result};

/// faer's symbolic factor, and the maps between its storage and a `Pattern`'s.
pub(super) struct Supernodes {
    columns: Vec<usize>,
    symbolic: SymbolicSupernodalCholesky<usize>,
    /// The pattern of the Schur complement that the short columns leave. `sources` gives the index
    /// in L of each of its off-diagonal entries.
    lower: SymbolicSparseColMat<usize>,
    sources: Vec<u32>,
    /// Where each column's diagonal lies in the blocked factor.
    diagonal_slot: Vec<usize>,
    /// For each entry of the tall columns, how far below its column's diagonal it lies in the
    /// blocked factor.
    depth: Vec<u32>,
}

pub(super) struct Workspace {
    matrix: Vec<f64>,
    factor: Vec<f64>,
    buffer: MemBuffer,
}

impl Supernodes {
    /// `touched` lists the entries of L that are not zero once the short columns are eliminated.
    pub fn new(
        columns: Vec<usize>,
        touched: impl Iterator<Item = usize>,
        column_start: &[usize],
        row: &[u32],
    ) -> Result<Self> {
        let (nodes, entries) = (columns.len(), |j: usize| {
            column_start[j]..column_start[j + 1]
        });
        let (mut local, mut is_touched) = (vec![0; column_start.len()], vec![false; row.len()]);
        (columns.iter().enumerate()).for_each(|(k, &j)| local[j] = k);
        touched.for_each(|entry| is_touched[entry] = true);
        let (mut sources, mut pairs) = (Vec::new(), Vec::new());
        for &j in &columns {
            for entry in entries(j).filter(|&entry| is_touched[entry]) {
                sources.push(entry as u32);
                pairs.push((local[row[entry] as usize], local[j]));
            }
        }

        let upper = compress(nodes, pairs.iter().map(|&(i, j)| (j, i)));
        let (mut parents, mut counts) = (vec![0; nodes], vec![0; nodes]);
        let tree = elimination_tree(&upper, &mut parents, &mut counts);
        let scratch = supernodal::factorize_supernodal_symbolic_cholesky_scratch::<usize>(nodes);
        let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
            upper.as_ref(),
            tree,
            &counts,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(|_| Error::Memory(8.0 * row.len() as f64))?;

        let (mut diagonal_slot, mut depth) = (Vec::new(), Vec::new());
        for s in 0..symbolic.n_supernodes() {
            let (first, end) = (symbolic.supernode_begin()[s], symbolic.supernode_end()[s]);
            let below = symbolic.supernode(s).pattern();
            let height = end - first + below.len();
            for (j, &column) in (first..).zip(&columns[first..end]) {
                diagonal_slot.push(symbolic.col_ptr_for_val()[s] + (j - first) * (height + 1));
                depth.extend(row[entries(column)].iter().map(|&i| {
                    let i = local[i as usize];
                    (i.min(end) - j + below.partition_point(|&r| r < i)) as u32
                }));
            }
        }
        Ok(Self {
            columns,
            symbolic,
            lower: compress(nodes, pairs.into_iter()),
            sources,
            diagonal_slot,
            depth,
        })
    }

    pub fn workspace(&self) -> Workspace {
        let scratch = supernodal::factorize_supernodal_numeric_llt_scratch::<usize, f64>(
            &self.symbolic,
            Par::Seq,
            Default::default(),
        );
        Workspace {
            matrix: Vec::new(),
            factor: vec![0.0; self.symbolic.len_val()],
            buffer: MemBuffer::new(scratch),
        }
    }

    /// Turns the tall columns of the matrix in `values` and `pivots` into L and D.
    pub fn factorise(
        &self,
        column_start: &[usize],
        values: &mut [f64],
        pivots: &mut [f64],
        work: &mut Workspace,
    ) -> std::result::Result<(), Breakdown> {
        work.matrix.clear();
        for (k, ends) in self.lower.col_ptr().windows(2).enumerate() {
            let sources = &self.sources[ends[0] - k..ends[1] - k - 1];
            work.matrix.push(pivots[self.columns[k]]);
            (work.matrix).extend(sources.iter().map(|&entry| values[entry as usize]));
        }
        supernodal::factorize_supernodal_numeric_llt(
            &mut work.factor,
            SparseColMatRef::new(self.lower.as_ref(), &work.matrix),
            Default::default(),
            &self.symbolic,
            Par::Seq,
            MemStack::new(&mut work.buffer),
            Default::default(),
        )
        .map_err(|_| Breakdown)?;
        let mut depth = &self.depth[..];
        for (&j, &slot) in self.columns.iter().zip(&self.diagonal_slot) {
            let (column, out) = (
                &work.factor[slot..],
                &mut values[column_start[j]..column_start[j + 1]],
            );
            let inverse = 1.0 / column[0];
            pivots[j] = column[0] * column[0];
            for (x, &depth) in out.iter_mut().zip(depth) {
                *x = column[depth as usize] * inverse;
            }
            depth = &depth[out.len()..];
        }
        Ok(())
    }
}
