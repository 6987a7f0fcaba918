//! The sampler. `docs/sampler.md` derives it.
//!
//! Gaussian *sites* stand in for the likelihood. Under them the latent vector is x = μ(θ) + T(θ) z,
//! and the exact posterior is p(θ) Z(θ) N(z; 0, I) exp R, where R is the true log-likelihood minus
//! that of the sites. z moves by split HMC and θ by Metropolis steps with z held.

mod chain;
mod chart;
mod conditional;
mod hmc;
mod ladder;
mod local;
mod mixture;
mod pooled;
mod proposal;
mod schedule;
mod scout;
mod sites;
mod start;
mod warmup;

use crate::chains::{Draw, Layout, Markov, Sampler};
use crate::error::Result;
use crate::job::Monitor;
use crate::math::{axpy, Random};
use crate::mixing::Mixing;
use crate::model::Model;
use crate::parameter::Handle;
use chain::Chain;

pub struct Whitened<'a> {
    model: &'a Model,
    coefficients: &'a [String],
    /// The reported parameters that are not coefficients.
    others: Vec<(&'a str, Handle)>,
}

impl<'a> Whitened<'a> {
    pub fn new(model: &'a Model, coefficients: &'a [String]) -> Self {
        let is_other = |(name, _): &(&str, Handle)| !coefficients.iter().any(|c| c == name);
        Self {
            model,
            coefficients,
            others: model.parameters.reported().filter(is_other).collect(),
        }
    }
}

impl Sampler for Whitened<'_> {
    fn layout(&self) -> Layout {
        let (model, parts) = (self.model, self.model.field.parts());
        let derived = (model.field).derive(&model.parameters.origin(), &vec![0.0; model.areas]);
        let others = self.others.iter().map(|other| other.0);
        let mut names = self.coefficients.to_vec();
        names.extend(others.chain(derived.iter().map(|d| d.0)).map(String::from));
        Layout {
            names,
            effect: model.areas * usize::from(parts.structured || parts.iid),
            structured: model.areas
                * usize::from(
                    parts.structured && (parts.iid || matches!(model.mixing, Mixing::Area(_))),
                ),
            psi: model.mixing.count(),
        }
    }

    fn warm_up(
        &self,
        rng: Random,
        iterations: usize,
        monitor: &Monitor,
    ) -> Result<Box<dyn Markov + '_>> {
        let mut chain = start::start(self.model, rng, monitor)?;
        Ok(Box::new(Tuned {
            sweeps: warmup::warm_up(&mut chain, iterations, monitor)?,
            chain,
            others: &self.others,
            owed: 0.0,
            totals: [0.0; 4],
        }))
    }
}

struct Tuned<'a> {
    chain: Chain<'a>,
    others: &'a [(&'a str, Handle)],
    /// The mean number of sweeps in an iteration, and the part of one that is carried over.
    sweeps: f64,
    owed: f64,
    /// Sweeps, HMC steps, and the acceptance probabilities of z and of θ.
    totals: [f64; 4],
}

impl Markov for Tuned<'_> {
    fn iterate(&mut self, monitor: &Monitor) -> Result<()> {
        self.owed += self.sweeps;
        while self.owed >= 1.0 {
            let sweep = self.chain.sweep(monitor)?;
            let theta = sweep.theta.map_or(f64::NAN, |step| step.acceptance);
            let added = [1.0, sweep.hmc_steps as f64, sweep.hmc_acceptance, theta];
            axpy(1.0, &added, &mut self.totals);
            self.owed -= 1.0;
        }
        Ok(())
    }

    fn write(&self, draw: &mut Draw) {
        let (model, theta, state) = (
            self.chain.model,
            &self.chain.current.theta,
            &self.chain.state,
        );
        let latent = model.coefficients.latent(&state.gamma);
        draw.effect.extend_from_slice(&state.effect);
        draw.structured.extend_from_slice(&state.structured);
        for (level, &x) in (model.field.levels().iter()).zip(model.coefficients.levels(&latent)) {
            axpy(x, &level.loading, &mut draw.effect);
            axpy(x, &level.loading, &mut draw.structured);
        }
        model
            .coefficients
            .report(theta, &latent, &mut draw.parameters);
        (draw.parameters).extend(self.others.iter().map(|other| theta[other.1]));
        match model.mixing {
            Mixing::Area(_) => draw
                .psi
                .extend(self.chain.current.loading.iter().map(|s| s.powi(-2))),
            _ => draw.psi.extend_from_slice(&theta.local),
        }
        let derived = model.field.derive(theta, &draw.structured);
        draw.parameters.extend(derived.iter().map(|d| d.1));
    }

    fn report(&self) -> Vec<(&'static str, f64)> {
        let mean = |k: usize| self.totals[k] / self.totals[0];
        vec![
            ("hmc_steps", mean(1)),
            ("hmc_acceptance", mean(2)),
            ("theta_acceptance", mean(3)),
            ("sweeps", self.sweeps),
            (
                "rounding",
                self.chain.rounding_rejections as f64 / self.totals[0],
            ),
        ]
    }
}

#[cfg(test)]
mod tests;
