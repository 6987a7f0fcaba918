//! One pass of local moves over the areas, under area mixing.
//!
//! An area's ψ is proposed with its u and v integrated out, given its neighbours and its site; they
//! are then drawn afresh, and the true likelihood corrects the move. Some moves instead hold u + v,
//! which reaches the tails where a site is a poor stand-in.
//!
//! One area cannot move under a sum-to-zero constraint. So each such group is first shifted by an
//! auxiliary μ ~ N(0, 1 / P), and the pass treats that normal as a soft constraint on the group's
//! mean. The pass is reversible. The mean is then taken off again, and one Metropolis test corrects
//! for the likelihood having seen the shifted values. P makes that shift small beside the data.

use rand::Rng;
use rand_distr::Exp1;

use super::area::AreaMixing;
use super::standard::{loading, Law};
use crate::field::Precision;
use crate::likelihood::Likelihood;
use crate::math::{normal, Random};
use crate::parameter::Theta;

/// P is this many times the sites' precision for a shift of the group.
const STIFFNESS: f64 = 12.0;
/// The share of moves that propose ln ψ by a random walk, and not from its prior.
const WALK_SHARE: f64 = 0.2;

/// What a pass reads and changes. Slices are by area, but for `eta`.
pub struct AreaState<'a> {
    pub likelihood: &'a dyn Likelihood,
    pub theta: &'a Theta,
    pub precision: &'a Precision,
    pub iid_variance: f64,
    /// The sites on b: exp(−½ `weight` (b − `residual`)²).
    pub weight: &'a [f64],
    pub residual: &'a [f64],
    /// By row, without b.
    pub eta: &'a [f64],
    pub ln_psi: &'a mut [f64],
    pub loading: &'a mut [f64],
    pub structured: &'a mut [f64],
    pub effect: &'a mut [f64],
}

/// A group's soft constraint: its size, the sum of its u, and P.
#[derive(Clone, Copy)]
struct Soft {
    size: f64,
    sum: f64,
    precision: f64,
}

/// One area's prior for u given the rest, and what is left once u and v are integrated out.
struct Collapsed {
    mean: f64,
    variance: f64,
    /// The marginal density is √`square` · exp(`exponent`).
    square: f64,
    exponent: f64,
}

impl AreaMixing {
    pub fn pass(&self, state: &mut AreaState<'_>, rng: &mut Random) {
        let law = self.law(state.theta);
        for &a in &self.free {
            let mut current = self.ln_likelihood(state, a, state.effect[a]);
            self.step(state, &law, a, None, &mut current, rng);
        }
        for group in &self.groups {
            self.pass_over_group(state, &law, group, rng);
        }
    }

    fn ln_likelihood(&self, state: &AreaState<'_>, a: usize, b: f64) -> f64 {
        let row = |&j: &usize| state.likelihood.row(state.theta, j, state.eta[j] + b).0;
        self.rows[a].iter().map(row).sum()
    }

    fn pass_over_group(
        &self,
        state: &mut AreaState<'_>,
        law: &Law,
        group: &[usize],
        rng: &mut Random,
    ) {
        let saved = |&a: &usize| {
            [
                state.ln_psi[a],
                state.loading[a],
                state.structured[a],
                state.effect[a],
            ]
        };
        let saved: Vec<_> = group.iter().map(saved).collect();
        let total = |state: &AreaState<'_>| -> f64 {
            group
                .iter()
                .map(|&a| self.ln_likelihood(state, a, state.effect[a]))
                .sum()
        };
        let shift = |state: &mut AreaState<'_>, by: f64| {
            for &a in group {
                state.structured[a] += by;
                state.effect[a] += by * state.loading[a];
            }
        };
        // Without data, P rests on the prior's scale.
        let by_area = |&a: &usize| {
            state.weight[a] * state.loading[a].powi(2) + 1e-3 * state.precision.diagonal[a]
        };
        let (size, precision) = (
            group.len() as f64,
            STIFFNESS * group.iter().map(by_area).sum::<f64>(),
        );
        let mu = normal(rng) / precision.sqrt();
        let mut soft = Soft {
            size,
            sum: size * mu,
            precision,
        };

        let mut ln_ratio = -total(state);
        shift(state, mu);
        let backwards = rng.random_bool(0.5);
        for k in 0..group.len() {
            let a = group[if backwards { group.len() - 1 - k } else { k }];
            let mut current = self.ln_likelihood(state, a, state.effect[a]);
            ln_ratio += current;
            self.step(state, law, a, Some(&mut soft), &mut current, rng);
            ln_ratio -= current;
        }
        shift(
            state,
            -group.iter().map(|&a| state.structured[a]).sum::<f64>() / size,
        );
        if !accepts(ln_ratio + total(state), rng) {
            for (&a, saved) in group.iter().zip(saved) {
                [
                    state.ln_psi[a],
                    state.loading[a],
                    state.structured[a],
                    state.effect[a],
                ] = saved;
            }
        }
    }

    /// One reversible move of area `a`, whose log-likelihood `current` is kept up to date.
    fn step(
        &self,
        state: &mut AreaState<'_>,
        law: &Law,
        a: usize,
        soft: Option<&mut Soft>,
        current: &mut f64,
        rng: &mut Random,
    ) {
        let (weight, residual, iid) = (state.weight[a], state.residual[a], state.iid_variance);
        let (old, u, b) = (state.loading[a], state.structured[a], state.effect[a]);
        let choice = rng.random::<f64>();
        let walk = choice > 1.0 - WALK_SHARE;
        let ln_psi = if walk {
            state.ln_psi[a] + 1.5 * normal(rng)
        } else {
            law.draw(rng)
        };
        let new = loading(ln_psi);
        let mut ln_ratio = 0.0;
        if walk {
            ln_ratio =
                law.ln_kernel(ln_psi, new.powi(-2)) - law.ln_kernel(state.ln_psi[a], old.powi(-2));
        }
        let with_loading = |s: f64| {
            soft.as_deref().map(|soft| Soft {
                precision: soft.precision + STIFFNESS * weight * (s * s - old * old),
                ..*soft
            })
        };
        let (before, after) = (with_loading(old), with_loading(new));

        let (new_u, new_b);
        if choice < self.hold_share[a] {
            (new_u, new_b) = (u, b * new / old);
            let ln_soft = |soft: Soft| {
                0.5 * (soft.precision.ln() - soft.precision * (soft.sum / soft.size).powi(2))
            };
            ln_ratio += after.map_or(0.0, ln_soft) - before.map_or(0.0, ln_soft);
        } else {
            let prior = self.prior_given_neighbours(state, a);
            let collapse = |s: f64, soft| collapse(prior, u, soft, (weight, residual), s, iid);
            let (from, to) = (collapse(old, before), collapse(new, after));
            if !accepts(
                ln_ratio + 0.5 * (to.square / from.square).ln() + to.exponent - from.exponent,
                rng,
            ) {
                return;
            }
            let variance = to.variance + iid;
            let kept = 1.0 / (1.0 + weight * new * new * variance);
            let sum = kept * (to.mean + variance * weight * new * residual)
                + (variance * kept).sqrt() * normal(rng);
            let share = to.variance / variance;
            new_u = to.mean + share * (sum - to.mean) + (share * iid).sqrt() * normal(rng);
            new_b = new * sum;
            ln_ratio = 0.5 * weight * ((new_b - residual).powi(2) - (b - residual).powi(2));
        }
        let proposed = self.ln_likelihood(state, a, new_b);
        if accepts(ln_ratio + proposed - *current, rng) {
            if let (Some(soft), Some(after)) = (soft, after) {
                *soft = Soft {
                    sum: after.sum + new_u - u,
                    ..after
                };
            }
            (state.ln_psi[a], state.loading[a]) = (ln_psi, new);
            (state.structured[a], state.effect[a], *current) = (new_u, new_b, proposed);
        }
    }

    /// The mean and the variance of u; both 0 in a field without one.
    fn prior_given_neighbours(&self, state: &AreaState<'_>, a: usize) -> (f64, f64) {
        let Some(diagonal) = state.precision.diagonal.get(a) else {
            return (0.0, 0.0);
        };
        let term = |&(j, edge): &(u32, u32)| {
            state.precision.off_diagonal[edge as usize] * state.structured[j as usize]
        };
        (
            -self.neighbours[a].iter().map(term).sum::<f64>() / diagonal,
            1.0 / diagonal,
        )
    }
}

fn accepts(ln_ratio: f64, rng: &mut Random) -> bool {
    ln_ratio.is_finite() && ln_ratio > -rng.sample::<f64, _>(Exp1)
}

fn collapse(
    (mut mean, mut variance): (f64, f64),
    u: f64,
    soft: Option<Soft>,
    (weight, residual): (f64, f64),
    loading: f64,
    iid_variance: f64,
) -> Collapsed {
    let (mut square, mut exponent) = (1.0, 0.0);
    if let Some(soft) = soft {
        // The soft constraint is an observation of u, at minus the sum of the others.
        let (precision, gap) = (soft.precision / soft.size.powi(2), u - soft.sum - mean);
        let kept = 1.0 / (1.0 + precision * variance);
        (square, exponent) = (precision * kept, -0.5 * precision * kept * gap * gap);
        mean += variance * precision * kept * gap;
        variance *= kept;
    }
    let kept = 1.0 / (1.0 + weight * loading * loading * (variance + iid_variance));
    Collapsed {
        mean,
        variance,
        square: square * kept,
        exponent: exponent - 0.5 * weight * kept * (residual - loading * mean).powi(2),
    }
}
