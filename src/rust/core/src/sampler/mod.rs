//! The sampler. `docs/sampler.md` derives it.
//!
//! Gaussian *sites* stand in for the likelihood. Under them the latent vector is x = μ(θ) + T(θ) z,
//! and the exact posterior is p(θ) Z(θ) N(z; 0, I) exp R, where R is the true log-likelihood minus
//! that of the sites. z moves by split HMC and θ by Metropolis steps with z held.

mod chain;
mod conditional;
mod draws;
mod hmc;
mod mixture;
mod pooled;
mod proposal;
mod scout;
mod sites;
mod slice;
mod start;
mod warmup;

pub use draws::Draws;

use rand::SeedableRng;
use rayon::prelude::*;

use crate::error::{require, Error, Result};
use crate::job::Monitor;
use crate::math::Random;
use crate::model::Model;
use crate::value::Value;
use draws::Recorder;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub chains: usize,
    /// Kept per chain.
    pub draws: usize,
    pub warmup: usize,
    pub thin: usize,
    pub seed: u64,
}

impl Settings {
    pub fn read(spec: &Value) -> Result<Self> {
        let settings = Self {
            chains: spec.count("chains")?,
            draws: spec.count("draws")?,
            warmup: spec.count("warmup")?,
            thin: spec.count("thin")?,
            seed: spec.number("seed")? as i64 as u64,
        };
        let valid = settings.chains.min(settings.draws).min(settings.thin) > 0;
        require(valid, "`chains`, `draws` and `thin` must be positive")?;
        Ok(settings)
    }

    /// Chain k takes the k-th block of 2¹²⁸ numbers, whichever thread runs it.
    fn generator(&self, chain: usize) -> Random {
        let mut rng = Random::seed_from_u64(self.seed);
        (0..chain).for_each(|_| rng.jump());
        rng
    }
}

/// How one chain was tuned, and how it fared after warm-up.
#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    pub hmc_steps: f64,
    pub hmc_acceptance: f64,
    pub theta_acceptance: f64,
    pub sweeps: f64,
}

/// Runs all chains, on the current rayon pool.
pub fn sample(
    model: &Model,
    settings: &Settings,
    draws: &mut Draws,
    monitor: &Monitor,
) -> Result<Vec<Report>> {
    let iterations = (settings.draws.saturating_mul(settings.thin)).saturating_add(settings.warmup);
    monitor.expect(iterations.saturating_mul(settings.chains));
    let results: Vec<Result<Report>> = (draws.recorders().into_par_iter().enumerate())
        .with_max_len(1)
        .map(|(k, recorder)| {
            run_chain(model, settings, settings.generator(k), recorder, monitor)
                .inspect_err(|_| monitor.cancel())
        })
        .collect();
    let mut errors = results.iter().filter_map(|result| result.as_ref().err());
    match errors.find(|&error| *error != Error::Cancelled) {
        Some(cause) => Err(cause.clone()),
        None => results.into_iter().collect(),
    }
}

fn run_chain(
    model: &Model,
    settings: &Settings,
    rng: Random,
    mut recorder: Recorder<'_>,
    monitor: &Monitor,
) -> Result<Report> {
    let mut chain = start::start(model, rng, monitor)?;
    let sweeps = warmup::warm_up(&mut chain, settings.warmup, monitor)?;
    let (mut total, mut owed) = (Report::default(), 0.0);
    for _ in 0..settings.draws {
        for _ in 0..settings.thin {
            owed += sweeps;
            while owed >= 1.0 {
                let sweep = chain.sweep(monitor)?;
                total.hmc_steps += sweep.hmc_steps as f64;
                total.hmc_acceptance += sweep.hmc_acceptance;
                total.theta_acceptance += sweep.theta.map_or(f64::NAN, |step| step.acceptance);
                total.sweeps += 1.0;
                owed -= 1.0;
            }
            monitor.advance();
        }
        recorder.record(&chain);
    }
    Ok(Report {
        hmc_steps: total.hmc_steps / total.sweeps,
        hmc_acceptance: total.hmc_acceptance / total.sweeps,
        theta_acceptance: total.theta_acceptance / total.sweeps,
        sweeps,
    })
}
