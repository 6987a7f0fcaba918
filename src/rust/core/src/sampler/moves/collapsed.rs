//! The *collapsed* move of the dense terms' parameters, for when they are too many for a block. It
//! needs no sparse factorisation.
//!
//! Under the sites every latent effect can be integrated out, which leaves the density p(θ) Z(θ). A
//! scan of slice updates, forwards or backwards at random, is reversible for that density. So as a
//! proposal with z held, the scan is accepted with the probability exp(ΔR), however many parameters
//! it moved.
//!
//! The scan splits the terms into halves recursively, and integrates one half out before it visits
//! the other. It therefore costs about one more factorisation of the dense block in all, and not
//! one for each term.

use std::mem::swap;

use rand::Rng;

use crate::error::Breakdown;
use crate::model::parameter::{Handle, Parameters, Theta};
use crate::numeric::math::{acceptance, dot, Random};
use crate::numeric::slice::slice;
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::sampler::settings::SLICE_WIDTH;
use crate::whitening::{Cavity, Scheme};

pub struct Collapsed {
    pub parameters: Vec<Handle>,
}

impl Collapsed {
    /// Collects the dense terms' parameters. If the first `block` already has them, this move does
    /// nothing.
    pub fn new(scheme: &Scheme<'_>, block: &[Handle]) -> Self {
        let dense = &scheme.partition.dense;
        let mut parameters = Vec::from_iter(dense.iter().flat_map(|x| x.parameters.clone()));
        parameters.retain(|handle| !block.contains(handle));
        Self { parameters }
    }

    /// Returns the probability of acceptance, or NaN if there is nothing to move.
    pub fn step(&self, chain: &mut Chain<'_>) -> f64 {
        if self.parameters.is_empty() {
            return f64::NAN;
        }
        move_terms(chain).unwrap_or_else(|Breakdown| {
            chain.rounding_rejections += 1;
            0.0
        })
    }
}

/// Makes one scan of slice updates from `theta`, on the density p(θ) Z(θ).
pub fn scan(chain: &mut Chain<'_>, theta: Theta) -> Result<Theta, Breakdown> {
    let mut scan = Scan {
        table: &chain.model.parameters,
        theta,
        backwards: chain.rng.random_bool(0.5),
        rng: &mut chain.rng,
    };
    let all = chain.current.cavity();
    scan.visit(&all.narrow(0..all.terms.len(), &scan.theta)?)?;
    Ok(scan.theta)
}

fn move_terms(chain: &mut Chain<'_>) -> Result<f64, Breakdown> {
    if dot(&chain.state.z, &chain.state.z) >= LARGEST_SQUARE {
        return Err(Breakdown);
    }
    let theta = scan(chain, chain.current.theta.clone())?;
    let previous = chain.current.change_dense(theta)?;
    chain.trial.z.copy_from_slice(&chain.state.z);
    chain.current.evaluate(&mut chain.trial);
    chain.rounding_rejections += usize::from(chain.trial.swamped);
    let probability = acceptance(chain.trial.remainder - chain.state.remainder);
    if chain.rng.random::<f64>() < probability {
        swap(&mut chain.state, &mut chain.trial);
    } else {
        chain.current.undo(previous);
    }
    Ok(probability)
}

struct Scan<'a> {
    table: &'a Parameters,
    theta: Theta,
    backwards: bool,
    rng: &'a mut Random,
}

impl Scan<'_> {
    fn in_order<T>(&self, mut items: Vec<T>) -> Vec<T> {
        if self.backwards {
            items.reverse();
        }
        items
    }

    fn visit(&mut self, cavity: &Cavity<'_>) -> Result<(), Breakdown> {
        let count = cavity.terms.len();
        if count > 1 {
            for half in self.in_order(vec![0..count / 2, count / 2..count]) {
                self.visit(&cavity.narrow(half, &self.theta)?)?;
            }
            return Ok(());
        }
        for handle in self.in_order(cavity.terms[0].parameters.clone()) {
            let (table, theta) = (self.table, &mut self.theta);
            let drawn = slice(theta.coordinate(handle), SLICE_WIDTH, self.rng, |x| {
                table.set(theta, handle, x);
                table.ln_prior_around(theta, handle)
                    + cavity.ln_marginal(theta).unwrap_or(f64::NEG_INFINITY)
            });
            table.set(theta, handle, drawn);
        }
        Ok(())
    }
}
