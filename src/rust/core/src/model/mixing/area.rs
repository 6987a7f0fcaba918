//! Area mixing: an area's effect is b = (u + v) / √ψ, and 1 / √ψ is called its *loading*. θ holds
//! each ψ in its standardised form ξ (see `standard`).

use super::standard::{fill_loadings, loading, PsiDistribution};
use crate::model::parameter::{Handle, Theta};
use crate::model::prior::Tails;
use crate::numeric::math::{ln_product, sum, sum_pairs, Random};

pub struct AreaMixing {
    pub tails: Tails,
    pub nu: Handle,
    pub areas: usize,
}

impl AreaMixing {
    pub fn distribution(&self, theta: &Theta) -> PsiDistribution {
        PsiDistribution::new(self.tails, theta[self.nu])
    }

    /// Draws a starting ξ for each area from the prior, with ln ψ kept at −3 or more, and sets the
    /// tilts to zero.
    pub fn initialise(&self, theta: &mut Theta, rng: &mut Random) {
        let distribution = self.distribution(theta);
        let mut ln_psi = vec![0.0; self.areas];
        distribution.fill(rng, &mut ln_psi);
        theta.local = ln_psi
            .iter()
            .map(|x| distribution.standardise(x.max(-3.0), 0.0).0)
            .collect();
        theta.tilts = vec![0.0; self.areas].into();
    }

    /// Writes ln ψ and 1 / √ψ from the ξ and ν of `theta`. Returns the log prior of ξ.
    pub fn restore(&self, theta: &Theta, ln_psi: &mut [f64], loadings: &mut [f64]) -> f64 {
        let distribution = self.distribution(theta);
        let from = (&theta.local[..], &theta.tilts[..]);
        distribution.map_all(PsiDistribution::restore, from, ln_psi, loadings);
        let ln_jacobian = ln_product(loadings);
        fill_loadings(ln_psi, loadings);
        distribution.ln_density(self.areas as f64, sum(ln_psi), sum_of_psi(loadings)) + ln_jacobian
    }

    /// Returns the log prior density of these ln ψ, as a function of θ.
    pub fn ln_prior_of(&self, ln_psi: &[f64], loadings: &[f64]) -> impl Fn(&Theta) -> f64 + '_ {
        let (ln_sum, sum) = (sum(ln_psi), sum_of_psi(loadings));
        move |theta| {
            self.distribution(theta)
                .ln_density(self.areas as f64, ln_sum, sum)
        }
    }

    /// Stores ψ in `theta` as ξ, standardised under that θ's ν and tilts. Returns the log Jacobian,
    /// Σ ln (d ln ψ / dξ).
    pub fn restate(&self, theta: &mut Theta, ln_psi: &[f64]) -> f64 {
        let (mut xi, mut slopes) = (ln_psi.to_vec(), ln_psi.to_vec());
        let (distribution, from) = (self.distribution(theta), (ln_psi, &theta.tilts[..]));
        distribution.map_all(PsiDistribution::standardise, from, &mut xi, &mut slopes);
        theta.local = xi.into();
        ln_product(&slopes)
    }

    /// Returns a quadrature rule over one area's ψ, as each node's log-weight and its 1 / √ψ. The
    /// nodes are evenly spaced on the standardised scale, include `ln_psi`, and cover the prior.
    pub fn quadrature(&self, theta: &Theta, ln_psi: f64) -> Vec<(f64, f64)> {
        let (distribution, slash) = (self.distribution(theta), self.tails == Tails::Slash);
        let xi = distribution
            .standardise(ln_psi.min(if slash { -1e-300 } else { f64::MAX }), 0.0)
            .0;
        // The Slash's ξ is minus an exponential, so its nodes are on the log scale.
        let (now, range) = if slash {
            ((-xi).ln(), -5.0..3.0)
        } else {
            (xi, -6.0..3.5)
        };
        let node = |t: f64| {
            let (ln_psi, slope) = distribution.restore(if slash { -t.exp() } else { t }, 0.0);
            let ln_weight = distribution.ln_kernel(ln_psi, ln_psi.exp_m1())
                + slope.ln()
                + if slash { t } else { 0.0 };
            (ln_weight, loading(ln_psi))
        };
        if !range.contains(&now) {
            return vec![node(now)];
        }
        let nodes = (-12..=12).map(|k| now + 0.9 * f64::from(k));
        nodes.filter(|t| range.contains(t)).map(node).collect()
    }
}

fn sum_of_psi(loadings: &[f64]) -> f64 {
    sum_pairs(loadings, loadings, |s, _| 1.0 / (s * s))
}
