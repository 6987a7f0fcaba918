//! Chooses between the two whitenings of a model over space and time. It affects speed only.

use rand::SeedableRng;

use super::adapt::start;
use super::chain::Chain;
use super::moves::Kernel;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numeric::math::Random;
use crate::whitening::{Scheme, Site, LARGEST_DENSE_TERM};

/// The modes serve while the cells' precisions are this near to a product.
const LARGEST_ERROR: f64 = 0.6;
/// With normal data the joint factor is exact, and a small noise leaves the modes far too narrow in an
/// empty cell. So it is taken sooner, and at more work.
const LARGEST_GAUSSIAN_ERROR: f64 = 0.02;
const GAUSSIAN_WORK: f64 = 5e7;
/// A joint factor is not considered for more nodes.
const MOST_NODES: usize = 20_000;
/// In the multiplications of a joint factorisation: what is always cheap, what is always too dear,
/// and what the modes cost for each cell and squared unit of their error.
const LITTLE_WORK: f64 = 5e6;
const MOST_WORK: f64 = 3e8;
const MODES_WORK: f64 = 1.2e4;

pub fn choose_scheme<'a>(model: &'a Model, monitor: &Monitor) -> Result<Scheme<'a>> {
    let joint = || Scheme::new(model, LARGEST_DENSE_TERM);
    let (Some((_, term)), Some(by_modes)) = (model.separable(), Scheme::by_modes(model)?) else {
        return joint();
    };
    // Each row's own data overstate the error, by their noise.
    let rough = Vec::from_iter((0..model.rows()).map(|j| Site::rough(model, j).precision));
    let (gaussian, rough_error) = (model.is_gaussian(), by_modes.error(&rough));
    let largest = if gaussian {
        LARGEST_GAUSSIAN_ERROR
    } else {
        LARGEST_ERROR
    };
    let serves = rough_error < largest && !term.is_independent();
    if serves || model.predictor.nodes() > MOST_NODES {
        return Ok(by_modes);
    }
    let Some(joint) = joint().ok().filter(|joint| joint.work() < MOST_WORK) else {
        return Ok(by_modes);
    };
    if term.is_independent() || (gaussian && joint.work() < GAUSSIAN_WORK) {
        return Ok(joint);
    }
    let error = fitted_error(&by_modes, monitor)?;
    let cost = MODES_WORK * (term.areas * term.times) as f64 * error * error;
    let pays = error > LARGEST_ERROR && joint.work() < cost.max(LITTLE_WORK);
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
