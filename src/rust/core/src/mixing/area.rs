//! Area mixing: b = (u + v) / √ψ. θ holds each ψ in its standardised form ξ.

use super::standard::{loading, Law};
use super::tilt::TiltFit;
use crate::field::Field;
use crate::likelihood::Likelihood;
use crate::math::{ln_product, Random};
use crate::parameter::{Handle, Parameters, Theta};
use crate::prior::Tails;
use crate::slice::slice;

pub struct AreaMixing {
    tails: Tails,
    nu: Handle,
    /// By area: (neighbour, edge), and the observed rows.
    pub(super) neighbours: Vec<Vec<(u32, u32)>>,
    pub(super) rows: Vec<Vec<usize>>,
    pub(super) groups: Vec<Vec<usize>>,
    /// By area: the share of its moves that hold u + v.
    pub(super) hold_share: Vec<f64>,
    /// The areas in no group.
    pub(super) free: Vec<usize>,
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
        let (groups, mut is_free) = (field.groups(), vec![true; areas]);
        groups.iter().flatten().for_each(|&a| is_free[a] = false);
        Self {
            tails,
            nu,
            neighbours,
            rows,
            groups,
            hold_share: vec![0.05; areas],
            free: (0..areas).filter(|&a| is_free[a]).collect(),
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
        theta.local = (0..self.areas())
            .map(|_| law.standardise(law.draw(rng).max(-3.0), 0.0))
            .collect();
        theta.tilts = vec![0.0; self.areas()].into();
    }

    /// Writes ln ψ and 1 / √ψ from the ξ and ν of `theta`. Returns the log prior of ξ.
    pub fn restore(&self, theta: &Theta, ln_psi: &mut [f64], loadings: &mut [f64]) -> f64 {
        let (law, mut psi) = (self.law(theta), 0.0);
        let areas = theta
            .local
            .iter()
            .zip(&*theta.tilts)
            .zip(ln_psi.iter_mut())
            .zip(loadings);
        let ln_jacobian = ln_product(areas.map(|(((&xi, &tilt), ln_psi), s)| {
            let slope;
            (*ln_psi, slope) = law.restore(xi, tilt);
            *s = loading(*ln_psi);
            psi += s.powi(-2);
            slope
        }));
        law.ln_density(self.areas() as f64, ln_psi.iter().sum(), psi) + ln_jacobian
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
            let (count, ln_sum) = (self.areas() as f64, ln_psi.iter().sum());
            let sum = loadings.iter().map(|s| s.powi(-2)).sum();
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
        theta.local = ln_psi
            .iter()
            .zip(&*theta.tilts)
            .map(|(&x, &tilt)| law.standardise(x, tilt))
            .collect();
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

    pub fn observe(&self, fit: &mut TiltFit, theta: &Theta, ln_psi: &[f64]) {
        fit.add(&self.law(theta), ln_psi);
    }

    /// Changes the tilts of `theta`, and ξ with them so that ψ stays as it is.
    pub fn retilt(&self, fit: &TiltFit, theta: &mut Theta, ln_psi: &[f64]) {
        theta.tilts = fit.tilts(self.tails).into();
        self.restate(theta, ln_psi);
    }
}
