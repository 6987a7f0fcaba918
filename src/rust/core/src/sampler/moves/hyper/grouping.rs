//! Divides the active parameters into blocks that move together.
//!
//! One proposal for many parameters is hard to learn. So the parameters of the field and the family
//! make the first block, and each term's parameters join the first block that has room for them.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::shear::Shear;
use super::Block;
use crate::model::parameter::{Handle, Role};
use crate::model::term::Separable;
use crate::model::Model;
use crate::sampler::settings::{LARGEST_BLOCK, LARGEST_FIELD_BLOCK};
use crate::whitening::Scheme;

/// Returns the blocks of one turn. The family's parameters move only in the first turn, for which
/// `leads` is true.
pub fn blocks<'a>(scheme: &Scheme<'a>, leads: bool) -> Vec<Block<'a>> {
    let (model, table) = (scheme.model, &scheme.model.parameters);
    let of_terms: Vec<Handle> = model
        .terms
        .iter()
        .flat_map(|term| term.parameters())
        .collect();
    let largest = if model.has_field() && !scheme.partition.holds_field {
        LARGEST_FIELD_BLOCK
    } else {
        LARGEST_BLOCK
    };
    let mut sets = vec![table.with_role(Role::Active)];
    sets[0].retain(|handle| !of_terms.contains(handle));
    if !leads {
        let of_rows = Vec::from_iter(model.row_parameters());
        sets[0].retain(|handle| !scheme.partition.holds_field && !of_rows.contains(handle));
    }
    for &k in &scheme.partition.sparse {
        let mut own = model.terms[k].parameters();
        own.retain(|&handle| table.is_free(handle));
        if let Some(rows) = model.terms[k]
            .separable()
            .and_then(Separable::parameter_sets)
        {
            for mut row in rows {
                row.retain(|&handle| table.is_free(handle));
                let size = row.len().div_ceil(row.len().div_ceil(LARGEST_BLOCK).max(1));
                sets.extend(row.chunks(size.max(1)).map(<[Handle]>::to_vec));
            }
            if sets.len() > 1 && sets[0].is_empty() {
                sets.remove(0);
            }
            continue;
        }
        // Under a whitening by modes, the terms' parameters stay out of the field's block. A move
        // of that block then need not factorise the modes again.
        let apart = scheme.is_approximate() && model.has_field();
        match sets
            .iter_mut()
            .skip(apart.into())
            .find(|set| set.is_empty() || set.len() + own.len() <= largest)
        {
            Some(set) => set.extend(own),
            None => sets.push(own),
        }
    }
    // The dense terms' parameters join the first block if they all fit, and otherwise take the
    // collapsed move. They never join the blocks of several outcomes, which are sheared.
    let dense = Vec::from_iter(
        scheme
            .partition
            .dense
            .iter()
            .flat_map(|x| x.parameters.clone()),
    );
    let several = model
        .separable()
        .is_some_and(|x| x.1.series.outcomes.is_some());
    if !scheme.collapsing && !several && sets[0].len() + dense.len() <= largest {
        sets[0].extend(dense);
    }
    sets.into_iter()
        .map(|handles| Block::new(model, handles))
        .collect()
}

/// Returns one block that has the parameters of all the `blocks`.
pub fn joined<'a>(model: &'a Model, blocks: &[Block<'_>]) -> Block<'a> {
    let handles = blocks.iter().flat_map(|block| &block.coordinates.active);
    Block::new(model, handles.copied().collect())
}

/// Gives the blocks a `Shear`, so that later blocks follow earlier ones. `covariance` is that of
/// all their positions together. The model must have no field outside its separable term.
pub fn shear(model: &Model, blocks: &mut [Block<'_>], covariance: &DMatrix<f64>) {
    let mut ranges = Vec::new();
    blocks.iter().fold(0, |first, block| {
        ranges.push(first..first + block.coordinates.active.len());
        first + block.coordinates.active.len()
    });
    let shear = Shear::new(
        joined(model, blocks).coordinates.active,
        &ranges,
        covariance,
    )
    .map(Rc::new);
    for (block, range) in blocks.iter_mut().zip(ranges) {
        block.coordinates.shear = shear.clone().map(|shear| (shear, range.start));
    }
}
