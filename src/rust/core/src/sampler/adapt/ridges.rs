//! Follows the ridges of θ's density outwards from its mode, along each coordinate.
//!
//! When either of two variances can explain the data, the posterior has long thin ridges with a few
//! per cent of its mass. A warm-up often misses them, and a chain that finds one later sticks.

use nalgebra::DVector;

use super::plateaus;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::hyper::{Block, Gaussian};

/// A ridge ends where its log-density is this far below the mode's.
const DEPTH: f64 = 10.0;
/// A coordinate with a smaller standard deviation is too well known to have a ridge.
const NARROW: f64 = 0.05;
const MOST_STOPS: usize = 10;
/// A ridge that reaches this stop is tried for a plateau.
const PLATEAU_STOP: usize = 6;
const LONGEST_STEP: f64 = 1.75;
/// Tracing costs about d² factorisations, and ridges come from variances, which are few.
const MOST_COORDINATES: usize = 6;

/// `mode` is centred on the chain's position. Returns pieces of the ridges, each with its rough mass
/// relative to the mode's.
pub fn trace_ridges(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    mode: &Gaussian,
    monitor: &Monitor,
) -> Result<Vec<(Gaussian, f64)>> {
    let (covariance, top) = (mode.covariance(), block.ln_target(chain));
    let (d, mut pieces) = (
        mode.centre.len(),
        plateaus::of_formula(block, chain, mode, monitor)?,
    );
    for (k, sign) in (0..d.min(MOST_COORDINATES)).flat_map(|k| [(k, -1.0), (k, 1.0)]) {
        let (sd, along) = (covariance[(k, k)].sqrt(), covariance.column(k));
        if sd < NARROW {
            continue;
        }
        // The covariance of the other coordinates, given this one.
        let across = &covariance - along * along.transpose() / sd.powi(2);
        let mut heading = along * (sign / sd.powi(2));
        let (mut at, mut step) = (mode.centre.clone(), LONGEST_STEP.min(2.0 * sd));
        for stop in 0..MOST_STOPS {
            monitor.check()?;
            let mut next = &at + &heading * step;
            let mut height = block.consider(chain, &next);
            if d > 1 && height > top - 6.0 * DEPTH {
                let slope = DVector::from_fn(d, |l, _| {
                    let mut near = next.clone();
                    near[l] += 1e-4;
                    let skip = l == k || monitor.check().is_err();
                    if skip {
                        0.0
                    } else {
                        (block.consider(chain, &near) - height) / 1e-4
                    }
                });
                for share in [1.0, 0.3] {
                    let corrected = &next + &across * &slope * share;
                    let reached = block.consider(chain, &corrected);
                    if reached > height {
                        (next, height) = (corrected, reached);
                        break;
                    }
                }
            }
            if height < top - DEPTH {
                break;
            }
            let stride = &next - &at;
            if stop > 0 {
                let spread = &across + &stride * stride.transpose() * 0.3;
                let mass = (height - top).exp() * step / (2.5 * sd);
                pieces.extend(Gaussian::new(next.clone(), spread).map(|shape| (shape, mass)));
            }
            if stop == PLATEAU_STOP {
                let shape = plateaus::at_ridge_end(block, chain, (&next, height, k), &covariance);
                pieces.extend(shape.map(|shape| (shape, (height - top).exp())));
            }
            (heading, at, step) = (stride / step, next, LONGEST_STEP.min(1.4 * step));
        }
    }
    Ok(pieces)
}
