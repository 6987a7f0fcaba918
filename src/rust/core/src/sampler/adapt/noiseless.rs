//! Finds where a family's noise vanishes and the field takes it all up.
//!
//! If that noise has a formula, the data say nothing of its coefficients there. The plateau is too low
//! for a ridge to reach it, but so wide that it has mass, and a chain that walks on it is lost for long.

use nalgebra::DVector;

use super::effort::has_free_noise;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::hyper::{Block, Gaussian};

/// How far along a coefficient the plateau is sought, and its standard deviation in each.
const DISTANCE: f64 = 10.0;
const WIDTH: f64 = 10.0;
const NEWTON_STEPS: usize = 4;
const LEAST_MASS: f64 = 1e-5;

/// Returns pieces as `trace_ridges` does.
pub fn find_noiseless(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    mode: &Gaussian,
    monitor: &Monitor,
) -> Result<Vec<(Gaussian, f64)>> {
    let (d, own) = (mode.centre.len(), chain.model.likelihood.parameters());
    let (noise, others): (Vec<_>, Vec<_>) =
        (0..d).partition(|&k| own.contains(&block.parameters()[k]));
    let wanted = noise.len() > 1 && has_free_noise(chain);
    let Some(mut precision) = mode.covariance().try_inverse().filter(|_| wanted) else {
        return Ok(Vec::new());
    };
    for &k in &noise {
        precision.fill_row(k, 0.0);
        precision.fill_column(k, 0.0);
        precision[(k, k)] = WIDTH.powi(-2);
    }
    let Some(covariance) = precision.try_inverse() else {
        return Ok(Vec::new());
    };
    let volume = (covariance.determinant() / mode.covariance().determinant()).sqrt();
    let (top, mut pieces) = (block.ln_target(chain), Vec::new());
    for (&k, sign) in noise.iter().flat_map(|k| [(k, -1.0), (k, 1.0)]) {
        let mut at = mode.centre.clone();
        at[k] += sign * DISTANCE;
        let mut height = block.consider(chain, &at);
        for _ in 0..NEWTON_STEPS {
            monitor.check()?;
            let mut slope = DVector::zeros(d);
            for &l in &others {
                let mut near = at.clone();
                near[l] += 1e-2;
                slope[l] = (block.consider(chain, &near) - height) / 1e-2;
            }
            let step = &covariance * slope;
            if !step.sum().is_finite() {
                break;
            }
            let tries = [1.0, 0.4].map(|share| &at + &step * (share / step.amax().max(1.0)));
            for next in tries {
                let reached = block.consider(chain, &next);
                if reached > height {
                    (at, height) = (next, reached);
                }
            }
        }
        let mass = (height - top).exp() * volume;
        if mass > LEAST_MASS {
            pieces
                .extend(Gaussian::new(at, covariance.clone()).map(|shape| (shape, mass.min(1.0))));
        }
    }
    Ok(pieces)
}
