//! Moves of area mixing for a *pinned* field, which has no independent part v and whose effects b
//! the data fix almost exactly.
//!
//! Then u = √ψ b, and u's zero sum ties every ψ to the others and to the intercept, so no area can
//! move alone. In a *trade*, one area's u rises and another's falls by the same amount, with b
//! held. In a *drift*, all the ψ take a step together, in the direction that moves the intercept.

use rand::Rng;

use super::pass::{AreaPass, AreaState};
use crate::model::prior::Tails;
use crate::numeric::math::{acceptance, normal, squared_length, Random};
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::sampler::settings::{PINNED, TRADES};

/// A trade is rejected if any of its ln ψ is below this, which keeps it clear of the cap on the
/// loading 1 / √ψ.
const LEAST_LN_PSI: f64 = -400.0;

impl AreaPass<'_> {
    /// Makes trades between random pairs of areas in each group. At a fixed b, the target is u's
    /// prior density times the prior density of each ln ψ, where ψ = (u / b)².
    pub fn trade(&self, state: &mut AreaState<'_>, rng: &mut Random) {
        let distribution = self.mixing.distribution(state.theta);
        for group in &self.groups {
            for (k, &first) in (0..TRADES).flat_map(|_| group.iter().enumerate()) {
                let pair = [
                    first,
                    group[(k + rng.random_range(1..group.len())) % group.len()],
                ];
                let stiffness = |a: usize| {
                    state.precision.diagonal[a]
                        + (distribution.amplitude * state.effect[a]).powi(-2)
                };
                let step = 1.5 * normal(rng) / (stiffness(pair[0]) + stiffness(pair[1])).sqrt();
                let (old, mut ln_ratio) = (pair.map(|a| state.structured[a]), 0.0);
                let mut ln_psi = [0.0; 2];
                for (side, (a, step)) in pair.into_iter().zip([step, -step]).enumerate() {
                    let (mean, variance) = self.prior_given_neighbours(state, a);
                    ln_psi[side] = state.ln_psi[a] + 2.0 * (step / old[side]).ln_1p();
                    ln_ratio += distribution.ln_kernel(ln_psi[side], ln_psi[side].exp())
                        - distribution.ln_kernel(state.ln_psi[a], state.loading[a].powi(-2))
                        - step * (old[side] - mean + 0.5 * step) / variance;
                    state.structured[a] += step;
                }
                let all = [
                    ln_psi[0],
                    ln_psi[1],
                    state.ln_psi[pair[0]],
                    state.ln_psi[pair[1]],
                ];
                let accepted = all.iter().all(|&x| x > LEAST_LN_PSI)
                    && rng.random::<f64>() < acceptance(ln_ratio);
                for (side, a) in pair.into_iter().enumerate() {
                    if accepted {
                        (state.ln_psi[a], state.loading[a]) =
                            (ln_psi[side], (-0.5 * ln_psi[side]).exp());
                    } else {
                        state.structured[a] = old[side];
                    }
                }
            }
        }
    }
}

/// Holds the direction of the drift in the standardised ψ, as a vector of unit length.
pub struct Drift(Vec<f64>);

impl Drift {
    /// Takes the direction from the current u. Returns None unless the field is pinned in the
    /// chain's current state.
    pub fn learn(chain: &mut Chain<'_>, pass: &AreaPass<'_>) -> Option<Self> {
        if chain.model.field.parts().iid || pass.groups.is_empty() {
            return None;
        }
        chain.trial.copy_from(&chain.state);
        let (sites, prior) = (
            chain.current.area_sites(&mut chain.trial),
            chain.current.field_precision(),
        );
        let pinned = sites
            .weight
            .iter()
            .zip(&prior.diagonal)
            .filter(|(&w, &q)| w > PINNED * q);
        let mut direction = chain.state.structured.clone();
        let length = squared_length(&direction).sqrt();
        direction.iter_mut().for_each(|x| *x /= length);
        (2 * pinned.count() > direction.len() && length > 0.0).then_some(Self(direction))
    }

    /// Takes a random-walk Metropolis step along the direction, with z held.
    pub fn step(&self, chain: &mut Chain<'_>, tails: Tails) {
        let (mut theta, step) = (chain.current.theta.clone(), 1.5 * normal(&mut chain.rng));
        let pairs = theta.local.iter().zip(&self.0);
        // The Slash's standardised ψ must stay negative, so they are scaled and not shifted.
        let (local, ln_jacobian) = match tails {
            Tails::Student => (pairs.map(|(xi, d)| xi + step * d).collect(), 0.0),
            Tails::Slash => (
                pairs.map(|(xi, d)| xi * (step * d).exp()).collect(),
                step * self.0.iter().sum::<f64>(),
            ),
        };
        theta.local = local;
        let resolved = squared_length(&chain.state.z) < LARGEST_SQUARE;
        let ln_ratio = chain.consider(theta) - chain.ln_target() + ln_jacobian;
        if resolved && chain.rng.random::<f64>() < acceptance(ln_ratio) {
            chain.adopt();
        }
    }
}
