//! *Scouting*: early in the warm-up, a block samples θ's density raised to a power below 1.
//!
//! When either of two variances can explain the data, the posterior has long, narrow ridges
//! (*arms*) and wide, flat regions (*plateaus*), which hold a few per cent of its mass. A warm-up
//! often misses them, and a chain that finds one later gets stuck there. The tempered density gives
//! them much more of the mass.

use crate::error::Result;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::hyper::{Block, Gaussian, Proposal, Weighted};
use crate::sampler::settings::{GOOD_ACCEPTANCE, SCOUTED_SHARE, SCOUTING};

/// Scouts for at most `rounds` rounds at each power, and stores the visited points in the block's
/// proposal. The chain is then returned to the state in which it began.
pub fn scout(
    block: &mut Block<'_>,
    chain: &mut Chain<'_>,
    rounds: usize,
    monitor: &Monitor,
) -> Result<()> {
    let (saved, shape) = (chain.save(), block.proposal.shape().clone());
    let (steps, mut points) = (3 * shape.centre.len().pow(2), Vec::<Weighted>::new());
    block.proposal = Proposal::around(first_shape(block, &shape, chain.model));
    let mut share = 0.0;
    for (power, wide) in SCOUTING {
        // The points from the previous power get half their weight.
        points.iter_mut().for_each(|point| point.1 *= 0.5);
        for round in 0..rounds {
            share += SCOUTED_SHARE;
            let mut accepted = 0.0;
            for _ in 0..steps {
                monitor.check()?;
                if let Some(step) = block.tempered_step(chain, power) {
                    accepted += step.acceptance / steps as f64;
                    step.add_to(&mut points);
                }
            }
            block.proposal.refit(&points, wide);
            // Once the proposal is accepted often, it covers the tempered density, and more rounds
            // would find nothing new.
            if round > 0 && accepted > GOOD_ACCEPTANCE * (1.0 - wide) {
                break;
            }
        }
    }
    chain.restore(saved);
    block.proposal = Proposal::around(shape);
    (block.proposal.scouted, block.proposal.scouted_share) = (points, share);
    Ok(())
}

/// Returns the first proposal for scouting, which is `shape` widened to suit the first power.
///
/// Where a field can replace the family's noise, only their priors bound the coefficients of the
/// noise's formula, however narrow the first mode is. So those priors' variances are added too.
fn first_shape(block: &Block<'_>, shape: &Gaussian, model: &Model) -> Gaussian {
    let mut covariance = shape.covariance() / SCOUTING[0].0;
    for (handle, sd) in model.likelihood.noise_coefficients() {
        if let Some(k) = block.parameters().iter().position(|h| h == handle) {
            covariance[(k, k)] += sd * sd * f64::from(model.has_field());
        }
    }
    Gaussian::new(shape.centre.clone(), covariance).unwrap_or_else(|| shape.clone())
}
