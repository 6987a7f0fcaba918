//! Chooses how a model is whitened. It affects speed only.

use rand::SeedableRng;

use super::adapt::start;
use super::chain::Chain;
use super::moves::Kernel;
use crate::error::{Error, Result};
use crate::model::parameter::Role;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numeric::math::Random;
use crate::sampler::settings::{
    LARGEST_BLOCK, LARGEST_JOINT, LARGEST_PRODUCT_ERROR, MODES_WORK, NORMAL_DATA,
};
use crate::whitening::{Scheme, Site, LARGEST_DENSE_TERM};

pub fn choose_scheme<'a>(model: &'a Model, monitor: &Monitor) -> Result<Scheme<'a>> {
    // A small term is dense where that can spare a field the joint factor, or where θ is too long for
    // one block, so that the collapsed move is worth having.
    let dense = (model.has_field() && model.separable().is_none())
        || model.parameters.with_role(Role::Active).len() > LARGEST_BLOCK;
    let joint = || Scheme::new(model, if dense { LARGEST_DENSE_TERM } else { 1 });
    let (Some((_, term)), Some(by_modes)) = (model.separable(), Scheme::by_modes(model)?) else {
        return joint();
    };
    // Each row's own data overstate the error, by their noise.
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

/// The error of the sites that a chain starts with. Its seed is fixed, so that all chains agree.
fn fitted_error<'a>(scheme: &'a Scheme<'a>, monitor: &Monitor) -> Result<f64> {
    let mut chain = Chain::new(scheme, Random::seed_from_u64(0));
    let mut kernel = Kernel::new(scheme, None, chain.state.z.len());
    match start(&mut chain, &mut kernel, monitor) {
        Err(Error::Numerical(_)) => Ok(f64::INFINITY),
        other => other.map(|()| scheme.error(&chain.current.sites.precision)),
    }
}
