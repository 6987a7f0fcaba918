//! Chooses a model's *route*, which is the scheme of whitening for each of its turns. The choice
//! affects speed only.

use rand::SeedableRng;

use super::adapt::start;
use super::chain::Chain;
use super::moves::Kernel;
use super::turns::{further_turns, gather};
use crate::error::{Error, Result};
use crate::model::parameter::Role;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numeric::math::Random;
use crate::sampler::settings::{
    LARGEST_BLOCK, LARGEST_JOINT, LARGEST_PRODUCT_ERROR, MODES_WORK, NORMAL_DATA, TURN_WORK,
};
use crate::whitening::{Part, Partition, Scheme, Site, LARGEST_DENSE_TERM};

/// Returns the scheme of each turn. Most models have one turn.
pub fn choose_route<'a>(model: &'a Model, monitor: &Monitor) -> Result<Vec<Scheme<'a>>> {
    // Small terms join the dense block in two cases. One is where that can spare a field the joint
    // factor. The other is where θ is too long for one block, so that the collapsed move is worth
    // having.
    let dense = (model.has_field() && model.separable().is_none())
        || model.parameters.with_role(Role::Active).len() > LARGEST_BLOCK;
    let whole = Partition::new(model, if dense { LARGEST_DENSE_TERM } else { 1 });
    // A term that is constant within each cell depends too strongly on the separable term to be
    // moved in another turn. So it joins the dense block at any size, if there is room.
    let shared = Partition::by_term(model, |k| match model.follows_cells(k) {
        true => usize::MAX,
        false => LARGEST_DENSE_TERM,
    });
    if shared.sparse.iter().all(|&k| model.is_on_cells(k)) {
        return Ok(vec![with_cells(model, whole, shared, monitor)?]);
    }
    let hopeless = model.separable().is_some() && model.predictor.nodes() > LARGEST_JOINT.0;
    let joint = (!hopeless)
        .then(|| Scheme::exact(model, whole).ok())
        .flatten();
    if joint
        .as_ref()
        .is_some_and(|x| x.work() < TURN_WORK * model.rows() as f64)
    {
        return Ok(Vec::from_iter(joint));
    }
    let mut parts = first_parts(model);
    let first = if model.separable().is_some() {
        with_cells(model, shared.only(&parts), shared.only(&parts), monitor)?
    } else {
        if !model.has_field() && parts.len() == 1 {
            parts.extend(shared.sparse.last().map(|&k| Part::Term(k)));
        }
        gather(model, &shared, parts)?
    };
    let further = further_turns(model, &first.partition)?;
    if further.is_empty() {
        return Ok(vec![joint.unwrap_or(first)]);
    }
    Ok([first].into_iter().chain(further).collect())
}

/// Returns a route with a turn for each term, so that small models can test the turns. Every other
/// one of those turns moves the field too.
pub fn term_by_term(model: &Model) -> Result<Vec<Scheme<'_>>> {
    let first = Partition::new(model, 1).only(&first_parts(model));
    let mut route = Vec::from_iter(Scheme::by_modes(model, first.clone())?);
    if route.is_empty() {
        route.push(Scheme::exact(model, first.clone())?);
    }
    for (turn, &k) in first.held.iter().enumerate() {
        let parts = &[Part::Term(k), Part::Field][..2 - turn % 2];
        route.push(Scheme::exact(model, first.only(parts))?);
    }
    Ok(route)
}

/// Returns the parts that the first turn must move. They are the field and the terms on the cells,
/// since their ψ move only in that turn.
fn first_parts(model: &Model) -> Vec<Part> {
    let on_cells = (0..model.terms.len()).filter(|&k| model.is_on_cells(k));
    on_cells.map(Part::Term).chain([Part::Field]).collect()
}

/// Chooses between a joint factor, with the partition `joint`, and a whitening by modes, with the
/// partition `modes`. Only a model with a separable term can use modes.
fn with_cells<'a>(
    model: &'a Model,
    joint: Partition,
    modes: Partition,
    monitor: &Monitor,
) -> Result<Scheme<'a>> {
    let joint = || Scheme::exact(model, joint);
    let (Some((_, term)), Some(by_modes)) = (model.separable(), Scheme::by_modes(model, modes)?)
    else {
        return joint();
    };
    // Rough sites come from each row's own data, whose noise makes them overstate the error.
    let rough = Vec::from_iter((0..model.rows()).map(|j| Site::rough(model, j).precision));
    let (gaussian, rough_error) = (model.is_gaussian(), by_modes.error(&rough));
    let largest = if gaussian {
        NORMAL_DATA.0
    } else {
        LARGEST_PRODUCT_ERROR
    };
    let serves = rough_error < largest && !term.is_independent();
    if serves || model.predictor.nodes() > LARGEST_JOINT.0 {
        return Ok(by_modes);
    }
    let Some(joint) = joint().ok().filter(|joint| joint.work() < LARGEST_JOINT.1) else {
        return Ok(by_modes);
    };
    if term.is_independent() || (gaussian && joint.work() < NORMAL_DATA.1) {
        return Ok(joint);
    }
    let error = fitted_error(&by_modes, monitor)?;
    let cost = MODES_WORK * (term.areas * term.times) as f64 * error * error;
    let pays = error > LARGEST_PRODUCT_ERROR && joint.work() < cost;
    Ok(if pays { joint } else { by_modes })
}

/// Starts a trial chain, and returns the scheme's error in that chain's fitted sites. The seed is
/// fixed, so that all chains get the same route.
fn fitted_error<'a>(scheme: &'a Scheme<'a>, monitor: &Monitor) -> Result<f64> {
    let mut chain = Chain::new(scheme, Random::seed_from_u64(0));
    let mut kernel = Kernel::new(scheme, &chain, true);
    match start(&mut chain, &mut kernel, monitor) {
        Err(Error::Numerical(_)) => Ok(f64::INFINITY),
        other => other.map(|()| scheme.error(&chain.current.sites.precision)),
    }
}
