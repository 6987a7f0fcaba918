//! The move of the second predictor: one sweep of its own chain, with eta held.

use super::{Kernel, Sweep};
use crate::error::Result;
use crate::model::likelihood::TwoSided;
use crate::model::second::Second;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;

pub struct SecondMove<'a> {
    pub chain: Chain<'a>,
    pub kernel: Kernel<'a>,
    second: &'a Second,
    family: &'a dyn TwoSided,
    /// The effects of the second predictor's terms, as they were last handed to the first chain.
    pub effects: Vec<f64>,
}

impl<'a> SecondMove<'a> {
    /// Returns None unless the `first` model's second predictor is a model of its own.
    pub fn new(first: &'a Model, chain: Chain<'a>, kernel: Kernel<'a>) -> Option<Self> {
        Some(Self {
            second: first.second.as_ref()?,
            family: first.likelihood.two_sided()?,
            effects: chain.state.terms.clone(),
            chain,
            kernel,
        })
    }

    pub fn step(&mut self, first: &mut Chain<'_>, monitor: &Monitor) -> Result<Sweep> {
        let formula = self.family.formula();
        if formula.coupled {
            self.take_eta(first);
            let Chain {
                model,
                current,
                state,
                rng,
                ..
            } = &mut self.chain;
            // The first chain moves the formula's intercept too, with its own θ, so copy that value
            // back.
            if let Some(k) = formula.level {
                let value = first.current.theta[formula.coefficients[k]];
                model.coefficients.assign(k, value, &mut state.gamma);
            }
            current.whiten(state, rng);
        }
        let sweep = self.kernel.sweep(&mut self.chain, None, monitor)?;
        self.hand_over(first);
        Ok(sweep)
    }

    /// Gives the second chain's likelihood what it needs of the `first` chain's θ and eta. The
    /// second chain's state must then be evaluated again.
    pub fn take_eta(&mut self, first: &Chain<'_>) {
        let summary = (self.family).summarise(&first.current.theta, &first.state.eta);
        self.chain.current.theta.given = summary.into();
    }

    /// Gives the `first` chain the second predictor's current parameters and terms. The first
    /// chain's latent vector stays as it is.
    pub fn hand_over(&mut self, first: &mut Chain<'_>) {
        let (table, mut theta) = (&first.model.parameters, first.current.theta.clone());
        let mut values = Vec::new();
        self.chain.report(&self.second.coefficients, &mut values);
        for (&handle, value) in self.second.copies.iter().zip(values) {
            if !table.set_value(&mut theta, handle, value) {
                table.set(&mut theta, handle, value);
            }
        }
        theta.given = self.second.of_terms(&self.chain.state.terms).into();
        first.rounding_rejections += std::mem::take(&mut self.chain.rounding_rejections);
        if self.family.formula().coupled {
            first.trial.copy_from(&first.state);
            let sites = first.sites_at(&theta);
            if !first.adopt_rewhitened(theta, sites) {
                first.rounding_rejections += 1;
                return;
            }
        } else {
            first.current.theta = theta;
            first.current.evaluate(&mut first.state);
        }
        self.effects.clone_from(&self.chain.state.terms);
    }
}
