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
/// A joint factor is not considered for more nodes, or if it would take more multiplications.
const MOST_NODES: usize = 20_000;
const MOST_WORK: f64 = 3e8;

pub fn choose_scheme<'a>(model: &'a Model, monitor: &Monitor) -> Result<Scheme<'a>> {
    let joint = || Scheme::new(model, LARGEST_DENSE_TERM);
    let (Some((_, term)), Some(by_modes)) = (model.separable(), Scheme::by_modes(model)?) else {
        return joint();
    };
    // Each row's own data overstate the error, by their noise.
    let rough = Vec::from_iter((0..model.rows()).map(|j| Site::rough(model, j).precision));
    let serves = by_modes.error(&rough) < LARGEST_ERROR && !term.is_independent();
    if serves || model.predictor.nodes() > MOST_NODES {
        return Ok(by_modes);
    }
    match joint() {
        Ok(joint)
            if joint.work() < MOST_WORK
                && (term.is_independent() || fitted_error(&by_modes, monitor)? > LARGEST_ERROR) =>
        {
            Ok(joint)
        }
        _ => Ok(by_modes),
    }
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
