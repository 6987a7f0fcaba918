//! The move of the dense terms' parameters, which needs no sparse factorisation.
//!
//! Under the sites every latent effect can be integrated out, which leaves p(θ) Z(θ). A scan of
//! slice updates, forwards or backwards at random, is reversible for that. So as a proposal with z
//! held, it is accepted with the probability exp(ΔR), however many parameters it moved.
//!
//! The scan halves the terms again and again, and integrates one half out before it visits the
//! other. It therefore costs about one more factorisation of the dense block, not one for each term.

use std::mem::swap;
use std::ops::Range;

use rand::Rng;

use crate::error::{Breakdown, Result};
use crate::model::parameter::{Handle, Parameters, Theta};
use crate::monitor::Monitor;
use crate::numeric::math::{acceptance, dot, Random};
use crate::numeric::slice::slice;
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::whitening::{Cavity, Scheme};

/// Of a slice's first interval, in the parameters' coordinates.
const WIDTH: f64 = 2.0;

pub struct Collapsed {
    pub parameters: Vec<Handle>,
    pub terms: usize,
    /// The terms are split into this many runs, each with a test of its own.
    runs: usize,
    /// Whether a sweep leaves it out every other time, and what the last one that did not gave.
    pub alternates: bool,
    rested: Option<f64>,
}

impl Collapsed {
    pub fn new(scheme: &Scheme<'_>) -> Self {
        let dense = &scheme.partition.dense;
        let parameters: Vec<_> = dense
            .iter()
            .flat_map(|term| term.parameters.clone())
            .collect();
        Self {
            terms: dense.len(),
            runs: parameters.len().min(1),
            parameters,
            alternates: false,
            rested: None,
        }
    }

    /// Makes each test bear on fewer terms, which poor sites call for.
    pub fn split_runs(&mut self) {
        self.runs = (2 * self.runs).min(self.terms);
    }

    /// `step`, if it is its turn.
    pub fn take_turn(&mut self, chain: &mut Chain<'_>, monitor: &Monitor) -> Result<f64> {
        if let Some(last) = self.rested.take() {
            return Ok(last);
        }
        let acceptance = self.step(chain, monitor)?;
        self.rested = self.alternates.then_some(acceptance);
        Ok(acceptance)
    }

    /// Returns the mean probability of acceptance, or NaN if there is nothing to move.
    pub fn step(&self, chain: &mut Chain<'_>, monitor: &Monitor) -> Result<f64> {
        let mut total = 0.0;
        for run in 0..self.runs {
            monitor.check()?;
            let terms = run * self.terms / self.runs..(run + 1) * self.terms / self.runs;
            match move_terms(chain, terms) {
                Ok(probability) => total += probability,
                Err(Breakdown) => chain.rounding_rejections += 1,
            }
        }
        Ok(total / self.runs as f64)
    }
}

/// One scan from `theta`, under the sites.
pub fn scan(
    chain: &mut Chain<'_>,
    theta: Theta,
    terms: Range<usize>,
) -> std::result::Result<Theta, Breakdown> {
    let mut scan = Scan {
        table: &chain.model.parameters,
        theta,
        backwards: chain.rng.random_bool(0.5),
        rng: &mut chain.rng,
    };
    scan.visit(&chain.current.cavity().narrow(terms, &scan.theta)?)?;
    Ok(scan.theta)
}

fn move_terms(chain: &mut Chain<'_>, terms: Range<usize>) -> std::result::Result<f64, Breakdown> {
    if dot(&chain.state.z, &chain.state.z) >= LARGEST_SQUARE {
        return Err(Breakdown);
    }
    let theta = scan(chain, chain.current.theta.clone(), terms)?;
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

    fn visit(&mut self, cavity: &Cavity<'_>) -> std::result::Result<(), Breakdown> {
        let count = cavity.terms.len();
        if count > 1 {
            for half in self.in_order(vec![0..count / 2, count / 2..count]) {
                self.visit(&cavity.narrow(half, &self.theta)?)?;
            }
            return Ok(());
        }
        for handle in self.in_order(cavity.terms[0].parameters.clone()) {
            let (table, theta) = (self.table, &mut self.theta);
            let drawn = slice(theta.coordinate(handle), WIDTH, self.rng, |x| {
                table.set(theta, handle, x);
                table.ln_prior_around(theta, handle)
                    + cavity.ln_marginal(theta).unwrap_or(f64::NEG_INFINITY)
            });
            table.set(theta, handle, drawn);
        }
        Ok(())
    }
}
