//! Divides the large terms among *turns*, where one Cholesky factor of them all would have too much
//! fill. A turn moves some parts of the latent vector and holds the rest, as a block of a Gibbs
//! sampler does.
//!
//! Nested terms cause no fill, and depend strongly on each other, so they share a turn. Crossed
//! terms fill a factor, but depend on each other only through their margins. The dense block
//! carries those margins, and moves in every turn. So does the field, wherever it adds little fill.

use super::settings::MOST_FILL;
use crate::error::Result;
use crate::model::Model;
use crate::whitening::{Part, Partition, Scheme};

/// Returns further turns that between them move every term that the `first` turn holds.
pub fn further_turns<'a>(model: &'a Model, first: &Partition) -> Result<Vec<Scheme<'a>>> {
    let (mut turns, mut waiting) = (Vec::new(), first.held.clone());
    while let Some(&k) = waiting.first() {
        let turn = gather(model, first, vec![Part::Term(k)])?;
        waiting.retain(|k| turn.partition.held.contains(k));
        turns.push(turn);
    }
    Ok(turns)
}

/// Returns a scheme that moves these `parts`, and every other part that can join them with little
/// fill.
pub fn gather<'a>(model: &'a Model, all: &Partition, mut parts: Vec<Part>) -> Result<Scheme<'a>> {
    let of = |parts: &[Part]| Scheme::exact(model, all.only(parts));
    let mut scheme = of(&parts)?;
    let terms = (all.sparse.iter().chain(&all.held)).filter(|&&k| !model.is_on_cells(k));
    let field = model.has_field().then_some(Part::Field);
    for part in field.into_iter().chain(terms.map(|&k| Part::Term(k))) {
        if parts.contains(&part) {
            continue;
        }
        let apart = scheme.work() + of(&[part])?.work();
        parts.push(part);
        match of(&parts) {
            Ok(wider) if wider.work() < MOST_FILL * apart => scheme = wider,
            _ => drop(parts.pop()),
        }
    }
    Ok(scheme)
}
