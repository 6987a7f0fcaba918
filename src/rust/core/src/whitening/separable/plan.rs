//! The part of a whitening by modes that all chains share.

use std::ops::Range;

use super::design::{product_error, CellDesign};
use crate::error::Result;
use crate::model::parameter::Handle;
use crate::model::term::{Cells, Separable};
use crate::model::Model;
use crate::numeric::linalg::LanePattern;
use crate::whitening::partition::Partition;

pub struct Plan<'a> {
    pub(super) term: &'a Separable,
    /// The range of the separable term's nodes among those of all the terms. `cells` has the same
    /// for the independent cell effects.
    pub(super) nodes: Range<usize>,
    pub(super) cells: Option<(Range<usize>, &'a Cells)>,
    /// The parameters of the separable term and of the independent cell effects.
    pub(super) parameters: Vec<Handle>,
    pub(super) has_field: bool,
    /// Whether the modes' vectors are the same at every θ. z is then held in the modes' own
    /// coordinates.
    pub(super) steady: bool,
    pub(super) design: CellDesign,
    pub(super) lanes: LanePattern,
}

impl<'a> Plan<'a> {
    /// Returns None unless the model has a separable term, and all terms but those on the cells are
    /// dense or held.
    pub fn new(model: &'a Model, partition: &Partition) -> Result<Option<Self>> {
        let nodes = |k: usize| model.predictor.terms[k].nodes.clone();
        let cells = model.cells().map(|(k, cells)| (nodes(k), cells));
        let alone = partition.sparse.len() == 1 + usize::from(cells.is_some());
        let Some((k, term)) = model.separable().filter(|_| alone) else {
            return Ok(None);
        };
        let has_field = model.field.parts().structured || model.field.parts().iid;
        Ok(Some(Self {
            term,
            nodes: nodes(k),
            steady: !term.series.varies() && cells.is_none() && !model.rows_vary(),
            cells,
            parameters: (partition.sparse.iter())
                .flat_map(|&k| model.terms[k].parameters())
                .collect(),
            has_field,
            design: CellDesign::new(model, partition, k, term.times, has_field),
            lanes: LanePattern::new(term.nodes, &term.edges, &term.zero_sums)?,
        }))
    }

    /// Measures how far the rows' precisions, summed by cell, are from a product over areas and
    /// times.
    pub fn error(&self, by_row: &[f64]) -> f64 {
        product_error(&self.design.sum_by_cell(by_row), self.term.times)
    }

    /// Roughly, the memory of a chain's two sets of modes and of its vectors by cell.
    pub fn chain_bytes(&self) -> f64 {
        let by_node = 266 + 40 * self.design.by_cell.len();
        let lanes = (self.term.times + 3) * (8 * self.lanes.entries() + by_node * self.term.nodes);
        (lanes + 64 * self.lanes.entries() + 200 * self.term.times.pow(2)) as f64
    }

    /// Adds to each cell its area's effect b and its own δ.
    pub(super) fn add_effects(&self, effect: &[f64], delta: &[f64], by_cell: &mut [f64]) {
        let times = self.term.times;
        for ((x, delta), b) in by_cell
            .chunks_mut(times)
            .zip(delta.chunks(times))
            .zip(effect)
        {
            x.iter_mut()
                .zip(delta)
                .for_each(|(x, delta)| *x += b + delta);
        }
    }
}
