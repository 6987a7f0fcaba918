//! Area mixing: b = (u + v) / √ψ. θ holds each ψ in its standardised form ξ.

use super::pass::AreaState;
use super::standard::{fill_loadings, loading, Law};
use super::tilt::TiltFit;
use crate::field::Field;
use crate::likelihood::Likelihood;
use crate::math::{ln_product, sum, sum_pairs, Random};
use crate::parameter::{Handle, Parameters, Theta};
use crate::prior::Tails;
use crate::simd::wide;
use crate::slice::slice;

pub struct AreaMixing {
    pub(super) tails: Tails,
    pub(super) nu: Handle,
    /// By area: (neighbour, edge), and the observed rows.
    pub(super) neighbours: Vec<Vec<(u32, u32)>>,
    pub(super) rows: Vec<Vec<usize>>,
    pub(super) groups: Vec<Vec<usize>>,
    /// By area: the share of its moves that hold u + v.
    pub(super) hold_share: Vec<f64>,
    /// The areas in no group.
    pub(super) free: Vec<usize>,
    /// By area: whether it is a group by itself, so that its u is zero. Such areas are free.
    pub(super) pinned: Vec<bool>,
}

impl AreaMixing {
    pub(super) fn new(
        tails: Tails,
        nu: Handle,
        field: &dyn Field,
        areas: usize,
        area: &[usize],
    ) -> Self {
        let (mut neighbours, mut rows) = (vec![Vec::new(); areas], vec![Vec::new(); areas]);
        for (edge, (i, j)) in field.edges().into_iter().enumerate() {
            neighbours[i].push((j as u32, edge as u32));
            neighbours[j].push((i as u32, edge as u32));
        }
        area.iter()
            .enumerate()
            .for_each(|(row, &a)| rows[a].push(row));
        let (groups, lone): (Vec<_>, Vec<_>) =
            (field.groups().into_iter()).partition(|group| group.len() > 1);
        let (mut is_free, mut pinned) = (vec![true; areas], vec![false; areas]);
        lone.iter().flatten().for_each(|&a| pinned[a] = true);
        groups.iter().flatten().for_each(|&a| is_free[a] = false);
        Self {
            tails,
            nu,
            neighbours,
            rows,
            groups,
            hold_share: vec![0.05; areas],
            free: (0..areas).filter(|&a| is_free[a]).collect(),
            pinned,
        }
    }

    /// Makes more moves hold u + v where the likelihood is far flatter than a Gaussian on one
    /// side, as for a count of 0 or 1.
    pub fn inspect(&mut self, likelihood: &dyn Likelihood, theta: &Theta) {
        let drop = |j: usize, side: f64| {
            let (peak, curvature) = likelihood.rough_site(j);
            let far = peak + side * 8.0 / (curvature * likelihood.site_scale(theta, j)).sqrt();
            likelihood.row(theta, j, peak).0 - likelihood.row(theta, j, far).0
        };
        for (share, rows) in self.hold_share.iter_mut().zip(&self.rows) {
            let is_flat = |side: f64| rows.iter().map(|&j| drop(j, side)).sum::<f64>() < 8.0;
            if is_flat(-1.0) || is_flat(1.0) {
                *share = 0.45;
            }
        }
    }

    pub fn areas(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn law(&self, theta: &Theta) -> Law {
        Law::new(self.tails, theta[self.nu])
    }

    /// Gives `theta` a ξ for each area, from the prior but without its extremes.
    pub fn initialise(&self, theta: &mut Theta, rng: &mut Random) {
        let law = self.law(theta);
        let mut ln_psi = vec![0.0; self.areas()];
        law.fill(rng, &mut ln_psi);
        theta.local = ln_psi
            .iter()
            .map(|x| law.standardise(x.max(-3.0), 0.0))
            .collect();
        theta.tilts = vec![0.0; self.areas()].into();
    }

    /// Writes ln ψ and 1 / √ψ from the ξ and ν of `theta`. Returns the log prior of ξ.
    pub fn restore(&self, theta: &Theta, ln_psi: &mut [f64], loadings: &mut [f64]) -> f64 {
        let law = self.law(theta);
        law.restore_all(&theta.local, &theta.tilts, ln_psi, loadings);
        let ln_jacobian = ln_product(loadings);
        fill_loadings(ln_psi, loadings);
        law.ln_density(self.areas() as f64, sum(ln_psi), sum_of_psi(loadings)) + ln_jacobian
    }

    /// Draws ν given ψ, which is the centred update, and restates ψ as ξ in `theta`.
    pub fn store(
        &self,
        table: &Parameters,
        theta: &mut Theta,
        ln_psi: &[f64],
        loadings: &[f64],
        rng: &mut Random,
    ) {
        if table.is_free(self.nu) {
            let (count, ln_sum) = (self.areas() as f64, sum(ln_psi));
            let sum = sum_of_psi(loadings);
            let drawn = slice(theta.coordinate(self.nu), 4.0 / count.sqrt(), rng, |x| {
                table.set(theta, self.nu, x);
                table.ln_prior_around(theta, self.nu)
                    + self.law(theta).ln_density(count, ln_sum, sum)
            });
            table.set(theta, self.nu, drawn);
        }
        self.restate(theta, ln_psi);
    }

    fn restate(&self, theta: &mut Theta, ln_psi: &[f64]) {
        let law = self.law(theta);
        let mut xi = ln_psi.to_vec();
        wide!(for (x, &tilt) in xi.iter_mut().zip(&*theta.tilts) {
            *x = law.standardise(*x, tilt);
        });
        theta.local = xi.into();
    }

    /// Evenly spaced values of a standardised ψ that include `ln_psi` and cover its prior: each one's
    /// log-weight, and its 1 / √ψ.
    pub fn ladder(&self, theta: &Theta, ln_psi: f64) -> Vec<(f64, f64)> {
        let (law, slash) = (self.law(theta), self.tails == Tails::Slash);
        let xi = law.standardise(ln_psi.min(if slash { -1e-300 } else { f64::MAX }), 0.0);
        // The Slash's ξ is minus an exponential, so its rungs are on the log scale.
        let (now, range) = if slash {
            ((-xi).ln(), -5.0..3.0)
        } else {
            (xi, -6.0..3.5)
        };
        let rung = |t: f64| {
            let (ln_psi, slope) = law.restore(if slash { -t.exp() } else { t }, 0.0);
            let ln_weight =
                law.ln_kernel(ln_psi, ln_psi.exp_m1()) + slope.ln() + if slash { t } else { 0.0 };
            (ln_weight, loading(ln_psi))
        };
        if !range.contains(&now) {
            return vec![rung(now)];
        }
        let rungs = (-12..=12).map(|k| now + 0.9 * f64::from(k));
        rungs.filter(|t| range.contains(t)).map(rung).collect()
    }

    pub fn observe(&self, fit: &mut TiltFit, state: &AreaState<'_>) {
        let score = |a: usize| {
            let ((mean, variance), s) = (self.prior_given_neighbours(state, a), state.loading[a]);
            let (weight, spread) = (state.weight[a], s * s * (variance + state.iid_variance));
            let precision = weight / (1.0 + weight * spread);
            let pull = precision * (state.residual[a] - s * mean);
            -0.5 * (pull * s * mean + spread * (pull * pull - precision))
        };
        let scores: Vec<f64> = (0..self.areas()).map(score).collect();
        fit.add(&self.law(state.theta), self.tails, state.ln_psi, &scores);
    }

    /// Changes the tilts of `theta`, and ξ with them so that ψ stays as it is.
    pub fn retilt(&self, fit: &TiltFit, theta: &mut Theta, ln_psi: &[f64]) {
        theta.tilts = fit.tilts(self.tails).into();
        self.restate(theta, ln_psi);
    }
}

fn sum_of_psi(loadings: &[f64]) -> f64 {
    sum_pairs(loadings, loadings, |s, _| 1.0 / (s * s))
}
