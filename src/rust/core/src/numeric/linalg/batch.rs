//! A *batch*: four matrices with one pattern that are factorised together, one in each vector lane,
//! before their factors are asked for.
//!
//! A stored factor is used only if its whole matrix matches the one that is needed, and it is bit
//! for bit what a single factorisation would give. So a batch changes nothing but the time.

use super::pattern::Pattern;
use crate::numeric::simd::{wide, Lane, LANES};

/// The numbers of entries in L for which a batch pays. A smaller factor costs less than the batch's
/// overhead, and four larger factors do not fit in the cache.
const ENTRIES: std::ops::Range<usize> = 1000..30_000;

#[derive(Default)]
pub struct Batch {
    /// Each matrix, as its diagonal by step and its other entries by edge. The diagonal is emptied
    /// once that matrix's factor has been taken.
    matrices: [(Vec<f64>, Vec<f64>); LANES],
    /// The four matrices' L, and then their D.
    factors: [[Vec<f64>; LANES]; 2],
    room: Vec<f64>,
}

fn take_apart(lanes: &[Lane], parts: &mut [Vec<f64>; LANES]) {
    parts.iter_mut().for_each(|x| x.resize(lanes.len(), 0.0));
    let [a, b, c, d] = parts;
    let all = a.iter_mut().zip(b).zip(c.iter_mut().zip(d)).zip(lanes);
    wide!(lanes: for (((a, b), (c, d)), lane) in all {
        [*a, *b, *c, *d] = lane.0;
    });
}

impl Batch {
    pub fn suits(pattern: &Pattern) -> bool {
        pattern.blocks.is_none() && ENTRIES.contains(&pattern.row.len())
    }

    /// Factorises four matrices. `matrix` writes the matrix of one lane to two empty vectors, by
    /// node and by edge. The `pattern` must have no tall columns.
    pub fn factorise(
        &mut self,
        pattern: &Pattern,
        mut matrix: impl FnMut(usize, &mut Vec<f64>, &mut Vec<f64>),
    ) {
        assert!(pattern.blocks.is_none());
        let mut by_node = Vec::new();
        for (lane, (diagonal, by_edge)) in self.matrices.iter_mut().enumerate() {
            for x in [&mut by_node, diagonal, by_edge] {
                x.clear();
            }
            matrix(lane, &mut by_node, by_edge);
            diagonal.extend(pattern.order.iter().map(|&node| by_node[node]));
            (pattern.groups.iter()).for_each(|steps| diagonal[steps.end - 1] *= 2.0);
        }
        let len = LANES * (pattern.row.len() + pattern.nodes());
        self.room.clear();
        self.room.resize(len + LANES, 0.0);
        // The storage is aligned, so that no `Lane` straddles two cache lines.
        let first = self.room.as_ptr().align_offset(size_of::<Lane>()) % LANES;
        let (values, pivots) =
            Lane::view_mut(&mut self.room[first..first + len]).split_at_mut(pattern.row.len());
        let [a, b, c, d] = &self.matrices;
        let diagonals = a.0.iter().zip(&b.0).zip(c.0.iter().zip(&d.0));
        for (pivot, ((&a, &b), (&c, &d))) in pivots.iter_mut().zip(diagonals) {
            *pivot = Lane([a, b, c, d]);
        }
        let others = a.1.iter().zip(&b.1).zip(c.1.iter().zip(&d.1));
        for (&entry, ((&a, &b), (&c, &d))) in pattern.edge_entry.iter().zip(others) {
            values[entry] = Lane([a, b, c, d]);
        }
        pattern.panels.factorise(&pattern.row, values, pivots);
        take_apart(values, &mut self.factors[0]);
        take_apart(pivots, &mut self.factors[1]);
    }

    /// Looks for the matrix with the diagonal `pivots` and the entries `by_edge`. If the batch has
    /// it, this puts its D in `pivots` and its L in `values`, and returns true.
    pub(super) fn find(
        &mut self,
        by_edge: &[f64],
        values: &mut Vec<f64>,
        pivots: &mut Vec<f64>,
    ) -> bool {
        let same = |a: &[f64], b: &[f64]| {
            (a.len(), a.first()) == (b.len(), b.first())
                && wide!(lanes: a.iter().zip(b).fold(true, |all, (a, b)| all & (a == b)))
        };
        let found = (self.matrices.iter()).position(|x| same(&x.0, pivots) && same(&x.1, by_edge));
        if let Some(lane) = found {
            std::mem::swap(values, &mut self.factors[0][lane]);
            std::mem::swap(pivots, &mut self.factors[1][lane]);
            self.matrices[lane].0.clear();
        }
        found.is_some()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::rc::Rc;

    use super::*;
    use crate::numeric::graph::Graph;
    use crate::numeric::linalg::ConstrainedFactor;

    #[test]
    fn a_factor_has_the_same_bits_whether_or_not_it_is_found() {
        let graph = Graph::rook_grid(15);
        let (m, degrees) = (graph.areas, graph.degrees());
        let pattern = Pattern::new(m, &graph.edges, &[Vec::from_iter(0..m)]).unwrap();
        // The fifth matrix differs from the first only off the diagonal.
        let diagonal = |k: usize, i: usize| degrees[i] + (i % (k % 4 + 2)) as f64;
        let by_edge = |k: usize| graph.weights.iter().map(move |w| -w / (1 + k / 4) as f64);
        let batch = Rc::new(RefCell::new(Batch::default()));
        batch.borrow_mut().factorise(&pattern, |k, nodes, edges| {
            nodes.extend((0..m).map(|i| diagonal(k, i)));
            edges.extend(by_edge(k));
        });
        let [mut alone, mut helped] = [(); 2].map(|()| ConstrainedFactor::new(&pattern));
        helped.set_batch(Rc::clone(&batch));
        for (done, k) in [4, 0, 1, 2, 3].into_iter().enumerate() {
            let [a, b] = [&mut alone, &mut helped].map(|factor| {
                let (ln_det, mut x) = (
                    factor.factorise(|i| diagonal(k, i), by_edge(k)),
                    vec![1.0; m],
                );
                factor.apply(&mut x);
                (ln_det.unwrap(), x)
            });
            assert_eq!(a, b);
            let waiting = batch
                .borrow()
                .matrices
                .iter()
                .filter(|x| !x.0.is_empty())
                .count();
            assert_eq!(waiting, 4 - done);
        }
    }
}
