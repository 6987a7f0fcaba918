//! The state of one chain, and one sweep of its moves.

use std::mem::swap;
use std::rc::Rc;

use nalgebra::DVector;
use rand::Rng;

use super::chart::Chart;
use super::conditional::{Conditional, Latent};
use super::hmc::{Hmc, LARGEST_SQUARE};
use super::ladder::Ladder;
use super::pooled::Pooled;
use super::proposal::Proposal;
use super::sites::Site;
use crate::error::{Breakdown, Result};
use crate::job::Monitor;
use crate::math::{acceptance, dot, fill_normal, Random};
use crate::mixing::{Mixing, TiltFit};
use crate::model::Model;
use crate::parameter::{Handle, Role, Theta};
use crate::slice::slice;

/// Passive parameters are cheap, and depend on each other, so each sweep visits them this often.
const PASSIVE_VISITS: usize = 2;

pub struct Chain<'a> {
    pub model: &'a Model,
    pub rng: Random,
    pub current: Conditional<'a>,
    pub state: Latent,
    pub hmc: Hmc,
    pub proposal: Proposal,
    pub sites: Vec<Site>,
    /// How many moves were refused because rounding hid the density, which may have been high.
    pub rounding_rejections: usize,
    /// During warm-up only.
    pub tilt_fit: Option<TiltFit>,
    /// Where proposals are worked out.
    pub spare: Conditional<'a>,
    pub trial: Latent,
    chart: Chart<'a>,
    passive: Vec<Handle>,
    /// The passive parameters that are summed out of a move of the active ones.
    parents: Vec<Handle>,
    divisors: Vec<Handle>,
    /// Whether `Pooled` changes with θ.
    pooled_varies: bool,
}

/// What happened in one sweep.
pub struct Sweep {
    pub hmc_steps: usize,
    pub hmc_acceptance: f64,
    /// None when no active parameter is free.
    pub theta: Option<ThetaStep>,
}

pub struct ThetaStep {
    pub from: DVector<f64>,
    pub to: DVector<f64>,
    pub acceptance: f64,
    pub random_walk: bool,
}

impl<'a> Chain<'a> {
    /// It has no state until a candidate is adopted.
    pub fn new(model: &'a Model, mut rng: Random) -> Self {
        let (table, chart) = (&model.parameters, Chart::new(model));
        let sites: Vec<Site> = (0..model.rows()).map(|j| Site::rough(model, j)).collect();
        let pooled = Rc::new(Pooled::new(model, &sites, &table.origin()));
        let mut theta = table.origin();
        match &model.mixing {
            Mixing::None => {}
            Mixing::Area(mixing) => mixing.initialise(&mut theta, &mut rng),
            Mixing::Edge(_) => theta.local = vec![0.7; model.mixing.count()].into(),
        }
        let state = Latent::new(model);
        Self {
            model,
            rng,
            current: Conditional::new(model, theta.clone(), Rc::clone(&pooled)),
            spare: Conditional::new(model, theta, pooled),
            hmc: Hmc::new(state.z.len()),
            proposal: Proposal::standard(chart.dimension()),
            sites,
            rounding_rejections: 0,
            tilt_fit: None,
            trial: state.clone(),
            state,
            chart,
            passive: table.with_role(Role::Passive),
            parents: [table.parents_of_active(), table.divisors_of_bounded()].concat(),
            divisors: table.divisors_of_bounded(),
            pooled_varies: model.sites_vary(),
        }
    }

    /// The coordinates of the active parameters.
    pub fn position(&self) -> DVector<f64> {
        self.chart.position(&self.current.theta)
    }

    /// The log-density of the position given z, up to a constant.
    pub fn ln_target(&self) -> f64 {
        self.current.ln_marginal
            + self.state.remainder
            + self.chart.ln_jacobian(&self.current.theta)
    }

    /// Works out the candidate with θ at `position` and z held. Returns its `ln_target`.
    pub fn consider(&mut self, position: &DVector<f64>) -> f64 {
        self.spare.theta.clone_from(&self.current.theta);
        if !self.chart.place(position, &mut self.spare.theta) {
            return f64::NEG_INFINITY;
        }
        for &divisor in &self.divisors {
            Ladder::step_inside(&self.model.parameters, &mut self.spare.theta, divisor);
        }
        self.spare.pooled = if self.pooled_varies {
            Rc::new(Pooled::new(self.model, &self.sites, &self.spare.theta))
        } else {
            Rc::clone(&self.current.pooled)
        };
        self.work_out_candidate()
    }

    /// The same, for the θ and the sites that are in `spare`.
    pub fn work_out_candidate(&mut self) -> f64 {
        if self.spare.factorise().is_err() {
            let possible = self
                .model
                .parameters
                .ln_prior(&self.spare.theta)
                .is_finite();
            self.rounding_rejections += usize::from(possible);
            return f64::NEG_INFINITY;
        }
        self.trial.z.copy_from_slice(&self.state.z);
        self.spare.evaluate(&mut self.trial);
        self.rounding_rejections += usize::from(self.trial.swamped);
        let ln_target = self.spare.ln_marginal
            + self.trial.remainder
            + self.chart.ln_jacobian(&self.spare.theta);
        if ln_target.is_finite() {
            ln_target
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Moves to the last candidate.
    pub fn adopt(&mut self) {
        swap(&mut self.current, &mut self.spare);
        swap(&mut self.state, &mut self.trial);
    }

    /// Changes the sites with θ and z held, unless the result cannot be computed.
    pub fn replace_sites(&mut self, sites: Vec<Site>) {
        self.spare.theta.clone_from(&self.current.theta);
        self.spare.pooled = Rc::new(Pooled::new(self.model, &sites, &self.spare.theta));
        if self.work_out_candidate().is_finite() {
            self.sites = sites;
            self.adopt();
        }
    }

    pub fn sweep(&mut self, monitor: &Monitor) -> Result<Sweep> {
        let (hmc_steps, hmc_acceptance) = if self.model.is_gaussian() {
            monitor.check()?;
            fill_normal(&mut self.rng, &mut self.state.z);
            self.current.evaluate(&mut self.state);
            (0, 1.0)
        } else {
            let latents = (&mut self.state, &mut self.trial);
            let step = (self.hmc).step(&mut self.current, latents, &mut self.rng, monitor)?;
            self.rounding_rejections += usize::from(step.swamped);
            (step.steps, step.acceptance)
        };
        let theta = (self.chart.dimension() > 0).then(|| self.move_active());
        self.move_passive()?;
        self.move_mixing();
        // ν is then by far the slowest to mix, and the areas' own moves stand in for more HMC.
        if theta.is_some() && matches!(self.model.mixing, Mixing::Area(_)) {
            for turn in 0..3 {
                monitor.check()?;
                if turn == 2 {
                    self.move_mixing();
                }
                self.move_active();
            }
        }
        Ok(Sweep {
            hmc_steps,
            hmc_acceptance,
            theta,
        })
    }

    fn move_active(&mut self) -> ThetaStep {
        let from = self.position();
        let (to, ln_hastings, random_walk) = self.proposal.propose(&from, &mut self.rng);
        // A tiny ψ can carry z so far out that R, which offsets ½ z'z, has no digits left.
        let resolved = dot(&self.state.z, &self.state.z) < LARGEST_SQUARE;
        self.rounding_rejections += usize::from(!resolved);
        let ln_ratio =
            self.consider(&to) - self.ln_target() + if resolved { ln_hastings } else { f64::NAN };
        let table = &self.model.parameters;
        let ladders = |theta: &Theta| -> Vec<Ladder> {
            self.parents
                .iter()
                .map(|&parent| Ladder::new(table, theta, parent))
                .collect()
        };
        let (old, new) = (ladders(&self.current.theta), ladders(&self.spare.theta));
        let gain: f64 = new
            .iter()
            .zip(&old)
            .map(|(new, old)| new.ln_gain - old.ln_gain)
            .sum();
        let acceptance = acceptance(ln_ratio + gain);
        if self.rng.random::<f64>() < acceptance {
            self.adopt();
            for ladder in new {
                self.current.ln_marginal +=
                    ladder.climb(table, &mut self.current.theta, &mut self.rng);
            }
        }
        ThetaStep {
            from,
            to,
            acceptance,
            random_walk,
        }
    }

    /// Draws each passive parameter given the latent vector, which stays where it is.
    pub fn move_passive(&mut self) -> std::result::Result<(), Breakdown> {
        if self.passive.is_empty() {
            return Ok(());
        }
        let (table, coefficients) = (&self.model.parameters, &self.model.coefficients);
        let (theta, beta) = (
            &mut self.current.theta,
            coefficients.latent(&self.state.gamma),
        );
        let before = table.ln_prior(theta);
        for _ in 0..PASSIVE_VISITS {
            for &handle in &self.passive {
                let drawn = slice(theta.coordinate(handle), 2.5, &mut self.rng, |x| {
                    table.set(theta, handle, x);
                    table.ln_prior_around(theta, handle)
                        + coefficients.ln_prior_around(theta, handle, &beta)
                });
                table.set(theta, handle, drawn);
            }
        }
        if coefficients.has_weights() {
            return self.current.rewhiten_border(&mut self.state);
        }
        self.current.ln_marginal += table.ln_prior(theta) - before;
        Ok(())
    }
}
