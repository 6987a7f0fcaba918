//! The default sampler.
//!
//! Gaussian *sites* stand in for the likelihood. Under them the latent vector is x = μ(θ) + T(θ) z,
//! and the exact posterior is p(θ) Z(θ) N(z; 0, I) exp R, where R is the true log-likelihood minus
//! that of the sites. z moves by split HMC, and θ by slice updates with z held.

use rand::SeedableRng;

use super::adapt::{start, warm_up};
use super::chain::Chain;
use super::moves::area::AreaPass;
use super::moves::{Kernel, SecondMove, Turn};
use super::route::choose_route;
use super::run::{Draw, Layout, Markov, Sampler};
use crate::error::Result;
use crate::model::mixing::Mixing;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numeric::math::{axpy, Random};
use crate::whitening::Scheme;

pub struct Whitened<'a> {
    model: &'a Model,
    /// The scheme of whitening for each turn.
    route: Vec<Scheme<'a>>,
    area_pass: Option<AreaPass<'a>>,
    coefficients: &'a [String],
    /// The route of the second predictor, if that is a model of its own.
    second: Option<Vec<Scheme<'a>>>,
}

impl<'a> Whitened<'a> {
    pub fn new(
        route: Vec<Scheme<'a>>,
        coefficients: &'a [String],
        monitor: &Monitor,
    ) -> Result<Self> {
        let model = route[0].model;
        let second = (model.second.as_ref()).map(|second| choose_route(&second.model, monitor));
        Ok(Self {
            area_pass: match &model.mixing {
                Mixing::Area(mixing) => Some(AreaPass::new(model, mixing)),
                _ => None,
            },
            second: second.transpose()?,
            model,
            route,
            coefficients,
        })
    }
}

/// Returns the first turn's chain and its moves. Those moves include the further turns.
fn new_chain<'a>(route: &'a [Scheme<'a>], rng: Random) -> (Chain<'a>, Kernel<'a>) {
    let mut first = Chain::new(&route[0], rng);
    let mut moves = Kernel::new(&route[0], &first, true);
    for scheme in &route[1..] {
        let chain = Chain::new(scheme, Random::from_rng(&mut first.rng));
        let kernel = Kernel::new(scheme, &chain, false);
        moves.turns.push(Turn { chain, kernel });
    }
    (first, moves)
}

impl Sampler for Whitened<'_> {
    fn layout(&self) -> Layout {
        let (model, parts) = (self.model, self.model.field.parts());
        let derived = (model.field).derive(&model.parameters.origin(), &vec![0.0; model.areas()]);
        let others = model.others(self.coefficients).map(|other| other.0);
        let mut names = self.coefficients.to_vec();
        names.extend(others.chain(derived.iter().map(|d| d.0)).map(String::from));
        let apart = parts.structured && (parts.iid || self.area_pass.is_some());
        Layout {
            names,
            effect: model.areas() * usize::from(parts.structured || parts.iid),
            structured: model.areas() * usize::from(apart),
            psi: model.mixing.count() + model.mixed_cells(),
            terms: model.predictor.nodes(),
            second: model.second_nodes(),
        }
    }

    fn warm_up(
        &self,
        rng: Random,
        iterations: usize,
        monitor: &Monitor,
    ) -> Result<Box<dyn Markov + '_>> {
        let (mut chain, mut kernel) = new_chain(&self.route, rng);
        kernel.area_pass = self.area_pass.as_ref();
        if let Some(route) = &self.second {
            let (own, moves) = new_chain(route, Random::from_rng(&mut chain.rng));
            kernel.second = SecondMove::new(chain.model, own, moves).map(Box::new);
        }
        start(&mut chain, &mut kernel, monitor)?;
        Ok(Box::new(Tuned {
            sweeps: warm_up(&mut chain, &mut kernel, iterations, monitor)?,
            chain,
            kernel,
            coefficients: self.coefficients,
            owed: 0.0,
            totals: Totals::default(),
        }))
    }
}

#[derive(Default)]
struct Totals {
    sweeps: f64,
    hmc_steps: f64,
    hmc_acceptance: f64,
    /// The summed acceptance probabilities of the first block's first leaps.
    theta_acceptance: f64,
    collapsed_acceptance: f64,
}

struct Tuned<'a> {
    chain: Chain<'a>,
    kernel: Kernel<'a>,
    coefficients: &'a [String],
    /// The mean number of sweeps in an iteration. `owed` is the fraction of a sweep that is carried
    /// over to the next iteration.
    sweeps: f64,
    owed: f64,
    totals: Totals,
}

impl Markov for Tuned<'_> {
    fn iterate(&mut self, monitor: &Monitor) -> Result<()> {
        self.owed += self.sweeps;
        while self.owed >= 1.0 {
            let (sweep, totals) = (
                self.kernel.sweep(&mut self.chain, None, monitor)?,
                &mut self.totals,
            );
            totals.sweeps += 1.0;
            totals.hmc_steps += sweep.trajectory.steps as f64;
            totals.hmc_acceptance += sweep.trajectory.acceptance;
            totals.theta_acceptance += sweep.steps[0]
                .as_ref()
                .map_or(f64::NAN, |step| step.acceptance);
            totals.collapsed_acceptance += sweep.collapsed_acceptance;
            self.owed -= 1.0;
        }
        Ok(())
    }

    fn write(&self, draw: &mut Draw) {
        let Chain {
            model,
            current,
            state,
            ..
        } = &self.chain;
        let (theta, latent) = (&current.theta, model.coefficients.latent(&state.gamma));
        draw.effect.extend_from_slice(&state.effect);
        draw.structured.extend_from_slice(&state.structured);
        draw.terms.extend_from_slice(&state.terms);
        for (level, &x) in (model.field.levels().iter()).zip(model.coefficients.levels(&latent)) {
            axpy(x, &level.loading, &mut draw.effect);
            axpy(x, &level.loading, &mut draw.structured);
        }
        self.chain.report(self.coefficients, &mut draw.parameters);
        (draw.second).extend(self.kernel.second.iter().flat_map(|second| &second.effects));
        match model.mixing {
            Mixing::Area(_) => draw.psi.extend(current.loading.iter().map(|s| s.powi(-2))),
            _ => draw.psi.extend_from_slice(&theta.local),
        }
        draw.psi.extend(theta.cells.iter().map(|x| x.exp()));
        let derived = model.field.derive(theta, &draw.structured);
        draw.parameters.extend(derived.iter().map(|d| d.1));
    }

    fn report(&self) -> Vec<(&'static str, f64)> {
        let totals = &self.totals;
        vec![
            ("hmc_steps", totals.hmc_steps / totals.sweeps),
            ("hmc_acceptance", totals.hmc_acceptance / totals.sweeps),
            ("theta_acceptance", totals.theta_acceptance / totals.sweeps),
            ("sweeps", self.sweeps),
            ("turns", 1.0 + self.kernel.turns.len() as f64),
            ("expanded", self.chain.expanded.into()),
            ("by_modes", self.chain.approximate.into()),
            (
                "rounding",
                self.chain.rounding_rejections as f64 / totals.sweeps,
            ),
            (
                "collapsed_acceptance",
                totals.collapsed_acceptance / totals.sweeps,
            ),
        ]
    }
}
