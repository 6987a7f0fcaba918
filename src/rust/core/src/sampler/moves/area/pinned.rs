//! Moves of area mixing for a field with no independent part, whose effects the data pin down.
//!
//! Then u = √ψ b, and its zero sum ties every ψ to the others and to the intercept. No area can move
//! alone. So pairs trade u with b held, and all ψ drift together in the way that moves the intercept.

use rand::Rng;

use super::pass::{AreaPass, AreaState};
use crate::model::prior::Tails;
use crate::numeric::math::{acceptance, normal, squared_length, Random};
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::sampler::settings::{PINNED, TRADES};

/// Below this ln ψ, the loading is cut off.
const LEAST_LN_PSI: f64 = -400.0;

impl AreaPass<'_> {
    /// At a fixed b, the density of u is its prior's times that of each ln ψ = ln (u / b)².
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

/// A direction in the standardised ψ, of unit length.
pub struct Drift(Vec<f64>);

impl Drift {
    /// None unless the chain's state looks pinned.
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

    /// A random-walk step, with z held.
    pub fn step(&self, chain: &mut Chain<'_>, tails: Tails) {
        let (mut theta, step) = (chain.current.theta.clone(), 1.5 * normal(&mut chain.rng));
        let pairs = theta.local.iter().zip(&self.0);
        // The Slash's are negative, so they are scaled.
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
