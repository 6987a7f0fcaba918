//! The moves of heavy-tailed cell effects e: each cell's ψ, their ν, and their `sd`.
//!
//! The rest of the latent vector is held, so each cell's e is a scalar normal under its site. The
//! proposals integrate e out under that site. e then moves with its own normal score z held, and
//! the factor exp(ΔR) in the Metropolis test corrects for the true likelihood.

use std::f64::consts::TAU;

use rand::Rng;

use crate::model::mixing::{loading, PsiDistribution};
use crate::model::parameter::{Handle, Theta};
use crate::model::prior::Tails;
use crate::model::Model;
use crate::numeric::math::{acceptance, ln_product, normal, sum, Random};
use crate::numeric::simd::{exp, ln, wide};
use crate::numeric::slice::slice;
use crate::sampler::chain::Chain;
use crate::sampler::settings::{CELL_STEP, MOST_SHEAR, SUSPECT};
use crate::whitening::{AreaSites, SitesAt};

struct Pass<'a> {
    model: &'a Model,
    sites: &'a SitesAt,
    tails: Tails,
    nu: Handle,
    sd: Handle,
    /// The cell of each row. `rest` is each row's eta without e.
    cell: Vec<usize>,
    rest: Vec<f64>,
    pooled: AreaSites,
    z: Vec<f64>,
}

/// Values by cell, at one value of ψ: the effect e, the site's log-likelihood with e integrated
/// out, and the remainder R.
struct Outcome {
    effect: Vec<f64>,
    ln_marginal: Vec<f64>,
    remainder: Vec<f64>,
}

pub fn move_cells(chain: &mut Chain<'_>) {
    let model = chain.model;
    let Some((k, cells, (tails, nu))) = model.cells().and_then(|(k, x)| Some((k, x, x.heavy?)))
    else {
        return;
    };
    let (nodes, cell) = (
        model.predictor.terms[k].nodes.clone(),
        model.predictor.nodes_of(k),
    );
    let (effect, mut theta) = (
        &chain.state.terms[nodes.clone()],
        chain.current.theta.clone(),
    );
    let rest: Vec<f64> = (chain.state.eta.iter().zip(&cell))
        .map(|(eta, &c)| eta - effect[c])
        .collect();
    let pooled = AreaSites::pool(&chain.current.sites, &cell, cells.count, &rest);
    let whiten = |(c, v): (usize, &f64)| {
        let share = v / (1.0 + v * pooled.weight[c]);
        (effect[c] - share * pooled.weight[c] * pooled.residual[c]) / share.sqrt()
    };
    let z = cells
        .variances(&theta)
        .iter()
        .enumerate()
        .map(whiten)
        .collect();
    let pass = Pass {
        model,
        sites: &chain.current.sites,
        tails,
        nu,
        sd: cells.sd,
        cell,
        rest,
        pooled,
        z,
    };

    let (mut ln_psi, rng) = (theta.cells.to_vec(), &mut chain.rng);
    let mut now = pass.outcome(&theta, &ln_psi);
    for from_prior in [true, false] {
        let proposal = if from_prior {
            pass.propose_afresh(&theta, &ln_psi, rng)
        } else {
            pass.propose_step(&theta, &ln_psi, rng)
        };
        pass.move_psi(&theta, &mut ln_psi, &mut now, proposal, rng);
    }
    let (moved, moved_psi) = pass.propose_scales(&theta, &ln_psi, rng);
    let new = pass.outcome(&moved, &moved_psi);
    if rng.random::<f64>() < acceptance(sum(&new.remainder) - sum(&now.remainder)) {
        (theta, ln_psi, now) = (moved, moved_psi, new);
    }
    pass.stretch(&theta, &mut ln_psi, &mut now.effect, rng);
    theta.cells = ln_psi.into();
    chain.trial.copy_from(&chain.state);
    chain.trial.terms[nodes].copy_from_slice(&now.effect);
    chain.adopt_latent(theta);
}

impl Pass<'_> {
    /// Writes the log-likelihood of each cell's site, with e integrated out.
    fn marginals(&self, sd: f64, ln_psi: &[f64], out: &mut [f64]) {
        let sites = self.pooled.weight.iter().zip(&self.pooled.residual);
        wide!(
            for ((out, &ln_psi), (w, r)) in out.iter_mut().zip(ln_psi).zip(sites) {
                let scale = sd * loading(ln_psi);
                let inflation = (1.0 + w * scale * scale).min(f64::MAX);
                *out = -0.5 * (ln(inflation) + w * r * r / inflation);
            }
        );
    }

    /// Returns each cell's log-likelihood, plus `squares` times the weighted sum of squares of its
    /// sites. With `squares` at ½, that is the cell's R.
    fn ln_likelihoods(&self, theta: &Theta, effect: &[f64], squares: f64) -> Vec<f64> {
        let eta = Vec::from_iter(
            self.rest
                .iter()
                .zip(&self.cell)
                .map(|(x, &c)| x + effect[c]),
        );
        let (mut by_row, mut by_cell) = (eta.clone(), vec![0.0; effect.len()]);
        (self.model.likelihood).evaluate(theta, &eta, &mut eta.clone(), &mut by_row);
        for (j, &c) in self.cell.iter().enumerate() {
            let gap = eta[j] - self.sites.mean[j];
            by_cell[c] += by_row[j] + squares * self.sites.precision[j] * gap * gap;
        }
        by_cell
    }

    /// Takes a random-walk step in each ln ψ, with e √ψ held. This move is needed because a count
    /// of zero sets no limit on how low e can be, although its Gaussian site does.
    fn stretch(&self, theta: &Theta, ln_psi: &mut [f64], effect: &mut [f64], rng: &mut Random) {
        let [proposed, ratios] = self.propose_step(theta, ln_psi, rng);
        let stretched = |(c, e): (usize, &f64)| e * (loading(proposed[c]) / loading(ln_psi[c]));
        let new = Vec::from_iter(effect.iter().enumerate().map(stretched));
        let [before, after] = [&*effect, &new].map(|e| self.ln_likelihoods(theta, e, 0.0));
        for c in 0..effect.len() {
            if rng.random::<f64>() < exp(after[c] - before[c] + ratios[c]) {
                (ln_psi[c], effect[c]) = (proposed[c], new[c]);
            }
        }
    }

    fn outcome(&self, theta: &Theta, ln_psi: &[f64]) -> Outcome {
        let (sd, AreaSites { weight, residual }) = (theta[self.sd], &self.pooled);
        let draw = |(c, &ln_psi): (usize, &f64)| {
            let v = (sd * loading(ln_psi)).powi(2);
            let share = v / (1.0 + v * weight[c]);
            share * weight[c] * residual[c] + share.sqrt() * self.z[c]
        };
        let effect: Vec<f64> = ln_psi.iter().enumerate().map(draw).collect();
        let remainder = self.ln_likelihoods(theta, &effect, 0.5);
        let mut ln_marginal = vec![0.0; effect.len()];
        self.marginals(sd, ln_psi, &mut ln_marginal);
        Outcome {
            effect,
            ln_marginal,
            remainder,
        }
    }

    fn beyond(&self, errors: f64) -> impl Iterator<Item = usize> + '_ {
        let AreaSites { weight, residual } = &self.pooled;
        (0..weight.len()).filter(move |&c| weight[c] * residual[c].powi(2) > errors * errors)
    }

    /// Proposes a random-walk step in each cell's ln ψ. Returns the new values, and the part of
    /// each log Metropolis ratio that comes from the prior and the proposal.
    fn propose_step(&self, theta: &Theta, ln_psi: &[f64], rng: &mut Random) -> [Vec<f64>; 2] {
        let prior = PsiDistribution::new(self.tails, theta[self.nu]);
        let proposed = Vec::from_iter(ln_psi.iter().map(|x| x + CELL_STEP * normal(rng)));
        let ln_prior = |x: f64| prior.ln_kernel(x, exp(x) - 1.0);
        let pairs = proposed.iter().zip(ln_psi);
        let ratios = pairs
            .map(|(&new, &old)| ln_prior(new) - ln_prior(old))
            .collect();
        [proposed, ratios]
    }

    fn propose_afresh(&self, theta: &Theta, ln_psi: &[f64], rng: &mut Random) -> [Vec<f64>; 2] {
        let prior = PsiDistribution::new(self.tails, theta[self.nu]);
        let [mut proposed, mut ratios] = [0, 1].map(|_| vec![0.0; ln_psi.len()]);
        prior.fill(rng, &mut proposed);
        // A cell is suspect if its site's mean is over `SUSPECT` standard errors from zero. Half of
        // such a cell's proposals are centred on the ψ that would explain that mean.
        for c in self.beyond(SUSPECT) {
            let centre = 2.0 * (theta[self.sd] / self.pooled.residual[c].abs()).ln();
            if rng.random_bool(0.5) {
                proposed[c] = centre + CELL_STEP * normal(rng);
            }
            let ln_excess = |x: f64| {
                let informed =
                    -0.5 * ((x - centre) / CELL_STEP).powi(2) - (CELL_STEP * TAU.sqrt()).ln();
                (informed - prior.ln_density(1.0, x, x.exp())).exp().ln_1p()
            };
            ratios[c] = ln_excess(ln_psi[c]) - ln_excess(proposed[c]);
        }
        [proposed, ratios]
    }

    /// Accepts or rejects each cell's proposed ψ by a separate Metropolis test.
    fn move_psi(
        &self,
        theta: &Theta,
        ln_psi: &mut [f64],
        now: &mut Outcome,
        [proposed, ratios]: [Vec<f64>; 2],
        rng: &mut Random,
    ) {
        let new = self.outcome(theta, &proposed);
        for (c, ln_psi) in ln_psi.iter_mut().enumerate() {
            let gain = new.ln_marginal[c] + new.remainder[c] + ratios[c]
                - (now.ln_marginal[c] + now.remainder[c]);
            if rng.random::<f64>() < exp(gain) {
                (*ln_psi, now.effect[c]) = (proposed[c], new.effect[c]);
                (now.ln_marginal[c], now.remainder[c]) = (new.ln_marginal[c], new.remainder[c]);
            }
        }
    }

    /// Proposes `sd` and ν by a scan of slice updates, forwards or backwards, which is reversible
    /// under the sites. The standardised ψ are held, except that a cell far out holds its variance
    /// `sd`² / ψ.
    ///
    /// ν has two updates, and `sd` follows it in both. One roughly keeps the variance of e, and the
    /// other keeps the scale at a random point of the tail.
    fn propose_scales(&self, theta: &Theta, ln_psi: &[f64], rng: &mut Random) -> (Theta, Vec<f64>) {
        let (table, n) = (&self.model.parameters, ln_psi.len());
        let (held, start) = (
            Vec::from_iter(self.beyond(2.0 * SUSPECT)),
            PsiDistribution::new(self.tails, theta[self.nu]),
        );
        let xi: Vec<f64> = ln_psi
            .iter()
            .map(|&x| start.standardise(x, 0.0).0)
            .collect();
        let (zeros, mut slopes, mut work) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        let (ln_sd, mut theta, mut moved) =
            (theta.point(self.sd).ln, theta.clone(), ln_psi.to_vec());
        let tail = rng.random_range(1.0..MOST_SHEAR);
        let mut order = [
            (self.sd, 0.0, 1.0),
            (self.nu, 1.0, 1.0),
            (self.nu, tail, 0.1),
        ];
        if rng.random_bool(0.5) {
            order.reverse();
        }
        for (handle, size, shift) in order.into_iter().filter(|x| table.is_free(x.0)) {
            let shear = |theta: &Theta| size / (shift + theta[self.nu]);
            let level = theta.coordinate(self.sd) + shear(&theta);
            let from = theta.coordinate(handle);
            let mut ln_density = |x: f64| {
                table.set(&mut theta, handle, x);
                if handle == self.nu && table.is_free(self.sd) {
                    let sd = level - shear(&theta);
                    table.set(&mut theta, self.sd, sd);
                }
                let prior = PsiDistribution::new(self.tails, theta[self.nu]);
                prior.map_all(
                    PsiDistribution::restore,
                    (&xi, &zeros),
                    &mut moved,
                    &mut slopes,
                );
                let change = 2.0 * (theta.point(self.sd).ln - ln_sd);
                (held.iter()).for_each(|&c| (moved[c], slopes[c]) = (ln_psi[c] + change, 1.0));
                if self.tails == Tails::Slash && held.iter().any(|&c| moved[c] > 0.0) {
                    return f64::NEG_INFINITY;
                }
                wide!((work.iter_mut().zip(&moved)).for_each(|(psi, &x)| *psi = exp(x)));
                let ln_prior =
                    prior.ln_density(n as f64, sum(&moved), sum(&work)) + ln_product(&slopes);
                self.marginals(theta[self.sd], &moved, &mut work);
                table.ln_prior(&theta) + ln_prior + sum(&work)
            };
            let drawn = slice(from, 1.0, rng, &mut ln_density);
            ln_density(drawn);
        }
        (theta, moved)
    }
}
