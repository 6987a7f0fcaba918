//! Explores a root of θ's density, early in the warm-up.
//!
//! When either of two variances can explain the data, the posterior has long arms and wide plateaus
//! with a few per cent of its mass. A warm-up often misses them, and a chain that finds one later
//! sticks. A root of the density gives them much more of the mass.

use crate::error::Result;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::hyper::{Block, Gaussian, Proposal, Weighted};
use crate::sampler::settings::{GOOD_ACCEPTANCE, SCOUTED_SHARE, SCOUTING};

/// Gives the block's proposal the points that it finds, in at most so many `rounds` at each power.
/// The chain stays where it is.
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
        // The points of the last power count for less.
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
            // It has found all there is once its proposal fits.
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

/// The `shape` of the first root. Where a field can replace the noise, only their priors bound the
/// coefficients of the noise's formula, however narrow their first mode is. So they start that wide.
fn first_shape(block: &Block<'_>, shape: &Gaussian, model: &Model) -> Gaussian {
    let mut covariance = shape.covariance() / SCOUTING[0].0;
    for (handle, sd) in model.likelihood.noise_coefficients() {
        if let Some(k) = block.parameters().iter().position(|h| h == handle) {
            covariance[(k, k)] += sd * sd * f64::from(model.has_field());
        }
    }
    Gaussian::new(shape.centre.clone(), covariance).unwrap_or_else(|| shape.clone())
}
