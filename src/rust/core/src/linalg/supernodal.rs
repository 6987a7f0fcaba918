//! Large factorisations, by faer's blocked kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial::EliminationTreeRef;
use faer::sparse::linalg::cholesky::supernodal::{self, SymbolicSupernodalCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::Par;

use super::pattern::compress;
use crate::error::{Breakdown, Error, Result};

/// faer's symbolic factor, and the maps between its storage and a `Pattern`'s.
pub(super) struct Supernodes {
    symbolic: SymbolicSupernodalCholesky<usize>,
    lower: SymbolicSparseColMat<usize>,
    /// Where each edge lies in `lower`.
    edge_slot: Vec<usize>,
    /// Where each column's diagonal lies in the blocked factor.
    diagonal_slot: Vec<usize>,
    /// How far below its diagonal each entry of the pattern lies in the blocked factor.
    depth: Vec<u32>,
}

pub(super) struct Workspace {
    matrix: Vec<f64>,
    factor: Vec<f64>,
    buffer: MemBuffer,
}

impl Supernodes {
    /// `edges` holds (column, row) of the lower triangle, in elimination order.
    pub fn new(
        upper: &SymbolicSparseColMat<usize>,
        edges: &[(usize, usize)],
        tree: EliminationTreeRef<'_, usize>,
        counts: &[usize],
        column_start: &[usize],
        row: &[u32],
    ) -> Result<Self> {
        let nodes = counts.len();
        let scratch = supernodal::factorize_supernodal_symbolic_cholesky_scratch::<usize>(nodes);
        let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
            upper.as_ref(),
            tree,
            counts,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .map_err(|_| Error::Memory(8.0 * row.len() as f64))?;

        let lower = compress(nodes, edges.iter().map(|&(j, i)| (i, j)));
        let edge_slot = (edges.iter())
            .map(|&(j, i)| {
                let slots = lower.col_ptr()[j]..lower.col_ptr()[j + 1];
                slots.start + lower.row_idx()[slots].partition_point(|&r| r < i)
            })
            .collect();

        let (mut diagonal_slot, mut depth) = (Vec::new(), Vec::with_capacity(row.len()));
        for s in 0..symbolic.n_supernodes() {
            let (first, end) = (symbolic.supernode_begin()[s], symbolic.supernode_end()[s]);
            let below = symbolic.supernode(s).pattern();
            let height = end - first + below.len();
            for j in first..end {
                diagonal_slot.push(symbolic.col_ptr_for_val()[s] + (j - first) * (height + 1));
                depth.extend(row[column_start[j]..column_start[j + 1]].iter().map(|&i| {
                    let i = i as usize;
                    (i.min(end) - j + below.partition_point(|&r| r < i)) as u32
                }));
            }
        }
        Ok(Self {
            symbolic,
            lower,
            edge_slot,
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
            matrix: vec![0.0; self.lower.row_idx().len()],
            factor: vec![0.0; self.symbolic.len_val()],
            buffer: MemBuffer::new(scratch),
        }
    }

    /// Turns `pivots` from the matrix's diagonal into D, and fills `values` with L.
    pub fn factorise(
        &self,
        off_diagonal: impl Iterator<Item = f64>,
        column_start: &[usize],
        pivots: &mut [f64],
        values: &mut [f64],
        work: &mut Workspace,
    ) -> std::result::Result<(), Breakdown> {
        for (&slot, x) in self.edge_slot.iter().zip(off_diagonal) {
            work.matrix[slot] = x;
        }
        for (&slot, &x) in self.lower.col_ptr().iter().zip(&*pivots) {
            work.matrix[slot] = x;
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
        for (j, &slot) in self.diagonal_slot.iter().enumerate() {
            let column = &work.factor[slot..];
            let inverse = 1.0 / column[0];
            pivots[j] = column[0] * column[0];
            for entry in column_start[j]..column_start[j + 1] {
                values[entry] = column[self.depth[entry] as usize] * inverse;
            }
        }
        Ok(())
    }
}
