//! A *pass*: one scan of local moves over the areas, under area mixing.
//!
//! An area's ψ is proposed with its u and v integrated out, given its neighbours and its site. u
//! and v are then drawn afresh, and a second test corrects for the true likelihood. Some moves
//! instead hold u + v, which reaches the tails where a site is a poor stand-in for the likelihood.
//!
//! One area cannot move alone under a sum-to-zero constraint. So each *group* of areas that sums to
//! zero is first shifted by an auxiliary μ ~ N(0, 1 / P), and the pass treats that normal as a soft
//! constraint on the group's mean. The pass is reversible. The mean is then subtracted again, and
//! one Metropolis test corrects for the likelihood having been evaluated at the shifted values. P
//! is large, so that the shift is small beside the data's uncertainty. The method needs a prior
//! that does not change when a group is shifted. `docs/sampler.md` has the proof.

use rand::Rng;
use rand_distr::{Distribution, Exp1};

use crate::model::mixing::{fill_loadings, AreaMixing};
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::Model;
use crate::numeric::math::{fill_normal, normal, Random};
use crate::sampler::settings::{FLAT_HOLD_SHARE, STIFFNESS, STRAY_TRIES, WALK_SHARE};

/// What a pass reads and changes. Every slice has an entry for each area, except `eta`.
pub struct AreaState<'a> {
    pub model: &'a Model,
    pub theta: &'a Theta,
    pub precision: &'a Precision,
    pub iid_variance: f64,
    /// The sites on b: exp(−½ `weight` (b − `residual`)²).
    pub weight: &'a [f64],
    pub residual: &'a [f64],
    /// The linear predictor of each row, without b.
    pub eta: &'a [f64],
    pub ln_psi: &'a mut [f64],
    pub loading: &'a mut [f64],
    pub structured: &'a mut [f64],
    pub effect: &'a mut [f64],
}

impl AreaState<'_> {
    fn ln_likelihoods(&self) -> Vec<f64> {
        let (mut eta, mut by_area) = (self.eta.to_vec(), vec![0.0; self.effect.len()]);
        let (mut slope, mut value) = (eta.clone(), eta.clone());
        self.model.predictor.add_areas(self.effect, &mut eta);
        (self.model.likelihood).evaluate(self.theta, &eta, &mut slope, &mut value);
        self.model.predictor.sum_by_area(&value, &mut by_area);
        by_area
    }

    fn shift(&mut self, group: &[usize], by: f64) {
        for &a in group {
            self.structured[a] += by;
            self.effect[a] += by * self.loading[a];
        }
    }

    fn parts(&mut self) -> [&mut [f64]; 4] {
        [self.ln_psi, self.loading, self.structured, self.effect]
    }
}

/// What each area's move needs that does not depend on its neighbours, computed for all areas at
/// once.
struct Proposals {
    ln_psi: Vec<f64>,
    loading: Vec<f64>,
    /// The prior's part of the log Metropolis ratio. `hold` says whether the move holds u + v.
    ln_ratio: Vec<f64>,
    hold: Vec<bool>,
    /// Two standard normals for each area.
    normals: Vec<f64>,
    /// Each area's current log-likelihood, which the moves keep up to date.
    ln_likelihood: Vec<f64>,
}

/// A group's soft constraint, exp(−½ `precision` · `sum`²), where `sum` is the sum of the group's
/// u. `precision` is P divided by the square of the group's size. It changes by `share` times any
/// change in the precision that an area's site gives to u + v.
#[derive(Clone, Copy)]
struct Soft {
    sum: f64,
    precision: f64,
    share: f64,
}

/// The normal distribution of one area's u given the other areas, and the marginal density that is
/// left once u and v are integrated out.
struct Integrated {
    mean: f64,
    variance: f64,
    /// The variance of u + v given the site, divided by its variance without the site.
    shrinkage: f64,
    /// The marginal density is proportional to √`square` · exp(`exponent`).
    square: f64,
    exponent: f64,
}

/// The structure of the map that a pass needs. All chains share this.
pub struct AreaPass<'a> {
    pub mixing: &'a AreaMixing,
    /// By area: the pairs (neighbour, edge). `rows` lists each area's observed rows.
    neighbours: Vec<Vec<(u32, u32)>>,
    rows: Vec<Vec<usize>>,
    /// By area: the share of its moves that hold u + v. `pinned` says whether its u is fixed at
    /// zero.
    hold_share: Vec<f64>,
    pinned: Vec<bool>,
    /// The sets of two or more areas that sum to zero. `free` lists the areas that are in no such
    /// set.
    pub(super) groups: Vec<Vec<usize>>,
    free: Vec<usize>,
}

/// Returns the share of an area's moves that hold u + v. The share is larger where the likelihood
/// of its `rows` is far flatter than a Gaussian on one side, as for a count of 0 or 1.
fn hold_share(model: &Model, theta: &Theta, rows: &[usize]) -> f64 {
    let likelihood = &model.likelihood;
    let drop = |j: usize, side: f64| {
        let (peak, curvature) = likelihood.rough_site(j);
        let far = peak + side * 8.0 / (curvature * likelihood.site_scale(theta, j)).sqrt();
        likelihood.row(theta, j, peak).0 - likelihood.row(theta, j, far).0
    };
    let is_flat = |side: f64| rows.iter().map(|&j| drop(j, side)).sum::<f64>() < 8.0;
    if is_flat(-1.0) || is_flat(1.0) {
        FLAT_HOLD_SHARE
    } else {
        0.05
    }
}

impl<'a> AreaPass<'a> {
    pub fn new(model: &Model, mixing: &'a AreaMixing) -> Self {
        let (areas, rows, origin) = (
            mixing.areas,
            model.predictor.rows_by_area(),
            model.parameters.origin(),
        );
        let mut neighbours = vec![Vec::new(); areas];
        for (edge, (i, j)) in model.field.edges().into_iter().enumerate() {
            neighbours[i].push((j as u32, edge as u32));
            neighbours[j].push((i as u32, edge as u32));
        }
        let (groups, lone): (Vec<_>, Vec<_>) =
            (model.field.zero_sums().into_iter()).partition(|group| group.len() > 1);
        let (mut is_free, mut pinned) = (vec![true; areas], vec![false; areas]);
        lone.iter().flatten().for_each(|&a| pinned[a] = true);
        groups.iter().flatten().for_each(|&a| is_free[a] = false);
        Self {
            mixing,
            neighbours,
            hold_share: rows
                .iter()
                .map(|rows| hold_share(model, &origin, rows))
                .collect(),
            rows,
            pinned,
            groups,
            free: (0..areas).filter(|&a| is_free[a]).collect(),
        }
    }

    pub fn run(&self, state: &mut AreaState<'_>, rng: &mut Random) {
        let (saved, before) = (state.parts().map(|x| x.to_vec()), state.ln_likelihoods());
        let soften = |group: &Vec<usize>| soften(state, group, rng);
        let softs: Vec<Soft> = self.groups.iter().map(soften).collect();
        let mut proposals = self.propose(state, rng);
        for &a in &self.free {
            self.step(state, &mut proposals, a, None, rng);
        }
        let mut ln_ratios = Vec::new();
        for (group, mut soft) in self.groups.iter().zip(softs) {
            let (backwards, mut ln_ratio) = (rng.random_bool(0.5), 0.0);
            for k in 0..group.len() {
                let a = group[if backwards { group.len() - 1 - k } else { k }];
                ln_ratio += proposals.ln_likelihood[a] - before[a];
                self.step(state, &mut proposals, a, Some(&mut soft), rng);
                ln_ratio -= proposals.ln_likelihood[a];
            }
            let sum: f64 = group.iter().map(|&a| state.structured[a]).sum();
            state.shift(group, -sum / group.len() as f64);
            ln_ratios.push(ln_ratio);
        }
        let after = state.ln_likelihoods();
        for (group, ln_ratio) in self.groups.iter().zip(ln_ratios) {
            if !accepts(ln_ratio + group.iter().map(|&a| after[a]).sum::<f64>(), rng) {
                for (part, saved) in state.parts().into_iter().zip(&saved) {
                    group.iter().for_each(|&a| part[a] = saved[a]);
                }
            }
        }
    }

    /// Where an area's likelihood is flat on one side, its b can stray far out, and no other move
    /// brings it back. So such an area's ψ is proposed from the prior several more times, with u +
    /// v held.
    pub fn recall_strays(&self, state: &mut AreaState<'_>, rng: &mut Random) {
        let flat =
            Vec::from_iter((0..self.rows.len()).filter(|&a| self.hold_share[a] == FLAT_HOLD_SHARE));
        let tries = (self.rows.len() / flat.len().max(1) / 2).min(STRAY_TRIES);
        let [mut ln_psi, mut loadings] = [(); 2].map(|()| vec![0.0; tries * flat.len()]);
        self.mixing.distribution(state.theta).fill(rng, &mut ln_psi);
        fill_loadings(&ln_psi, &mut loadings);
        for (k, &a) in flat.iter().enumerate().filter(|_| tries > 0) {
            let mut height = self.ln_likelihood(state, a, state.effect[a]);
            for next in k * tries..(k + 1) * tries {
                let b = state.effect[a] * loadings[next] / state.loading[a];
                let proposed = self.ln_likelihood(state, a, b);
                if accepts(proposed - height, rng) {
                    (state.ln_psi[a], state.loading[a]) = (ln_psi[next], loadings[next]);
                    (state.effect[a], height) = (b, proposed);
                }
            }
        }
    }

    #[inline(always)]
    fn ln_likelihood(&self, state: &AreaState<'_>, a: usize, b: f64) -> f64 {
        let row = |&j: &usize| {
            (state.model.likelihood)
                .row(state.theta, j, state.eta[j] + b)
                .0
        };
        self.rows[a].iter().map(row).sum()
    }

    fn propose(&self, state: &AreaState<'_>, rng: &mut Random) -> Proposals {
        let (distribution, areas) = (self.mixing.distribution(state.theta), self.mixing.areas);
        let mut proposals = Proposals {
            ln_psi: vec![0.0; areas],
            loading: vec![0.0; areas],
            ln_ratio: vec![0.0; areas],
            hold: vec![false; areas],
            normals: vec![0.0; 2 * areas],
            ln_likelihood: state.ln_likelihoods(),
        };
        let mut walkers = Vec::new();
        distribution.fill(rng, &mut proposals.ln_psi);
        for a in 0..areas {
            let choice = rng.random::<f64>();
            proposals.hold[a] = choice < self.hold_share[a];
            if choice > 1.0 - WALK_SHARE {
                proposals.ln_psi[a] = state.ln_psi[a] + 1.5 * normal(rng);
                walkers.push(a);
            }
        }
        fill_loadings(&proposals.ln_psi, &mut proposals.loading);
        fill_normal(rng, &mut proposals.normals);
        for a in walkers {
            proposals.ln_ratio[a] = distribution
                .ln_kernel(proposals.ln_psi[a], proposals.loading[a].powi(-2))
                - distribution.ln_kernel(state.ln_psi[a], state.loading[a].powi(-2));
        }
        proposals
    }

    /// Makes one reversible move of area `a`.
    #[inline(always)]
    fn step(
        &self,
        state: &mut AreaState<'_>,
        proposals: &mut Proposals,
        a: usize,
        soft: Option<&mut Soft>,
        rng: &mut Random,
    ) {
        let (weight, residual, iid) = (state.weight[a], state.residual[a], state.iid_variance);
        let (old, u, b) = (state.loading[a], state.structured[a], state.effect[a]);
        let (new, mut ln_ratio) = (proposals.loading[a], proposals.ln_ratio[a]);
        if !ln_ratio.is_finite() {
            return;
        }
        let before = soft.as_deref().copied();
        let after = before.map(|soft| Soft {
            precision: soft.precision + soft.share * weight * (new * new - old * old),
            ..soft
        });

        let (new_u, new_b);
        if proposals.hold[a] {
            (new_u, new_b) = (u, b * new / old);
            ln_ratio += before.zip(after).map_or(0.0, |(from, to)| {
                let gained = to.precision - from.precision;
                0.5 * ((to.precision / from.precision).ln() - gained * from.sum.powi(2))
            });
        } else {
            let prior = self.prior_given_neighbours(state, a);
            let from = integrate(prior, u, before, (weight, residual), old, iid);
            let to = integrate(prior, u, after, (weight, residual), new, iid);
            let gain = ln_ratio + to.exponent - from.exponent;
            if !accepts_with_root(gain, to.square / from.square, rng) {
                return;
            }
            let variance = to.variance + iid;
            let sum = to.shrinkage * (to.mean + variance * weight * new * residual)
                + (variance * to.shrinkage).sqrt() * proposals.normals[2 * a];
            let share = if variance > 0.0 {
                to.variance / variance
            } else {
                0.0
            };
            new_u = to.mean
                + share * (sum - to.mean)
                + (share * iid).sqrt() * proposals.normals[2 * a + 1];
            new_b = new * sum;
            ln_ratio = 0.5 * weight * ((new_b - residual).powi(2) - (b - residual).powi(2));
        }
        let proposed = self.ln_likelihood(state, a, new_b);
        if accepts(ln_ratio + proposed - proposals.ln_likelihood[a], rng) {
            if let (Some(soft), Some(after)) = (soft, after) {
                (soft.sum, soft.precision) = (after.sum + (new_u - u), after.precision);
            }
            (state.ln_psi[a], state.loading[a]) = (proposals.ln_psi[a], new);
            (state.structured[a], state.effect[a]) = (new_u, new_b);
            proposals.ln_likelihood[a] = proposed;
        }
    }

    /// Returns the mean and the variance of an area's u given its neighbours. Both are 0 if the
    /// field has no u, or if this area's u is fixed at zero.
    #[inline(always)]
    pub(super) fn prior_given_neighbours(&self, state: &AreaState<'_>, a: usize) -> (f64, f64) {
        let Some(diagonal) = (state.precision.diagonal.get(a)).filter(|_| !self.pinned[a]) else {
            return (0.0, 0.0);
        };
        let term = |&(j, edge): &(u32, u32)| {
            state.precision.off_diagonal[edge as usize] * state.structured[j as usize]
        };
        let variance = 1.0 / diagonal;
        (
            -self.neighbours[a].iter().map(term).sum::<f64>() * variance,
            variance,
        )
    }
}

/// Draws the group's auxiliary μ, shifts the group by it, and returns the soft constraint.
fn soften(state: &mut AreaState<'_>, group: &[usize], rng: &mut Random) -> Soft {
    // The small multiple of the prior's precision keeps P positive where there are no data.
    let by_area = |&a: &usize| {
        state.weight[a] * state.loading[a].powi(2) + 1e-3 * state.precision.diagonal[a]
    };
    let (size, precision) = (
        group.len() as f64,
        STIFFNESS * group.iter().map(by_area).sum::<f64>(),
    );
    let mu = normal(rng) / precision.sqrt();
    state.shift(group, mu);
    Soft {
        sum: size * mu,
        precision: precision / (size * size),
        share: STIFFNESS / (size * size),
    }
}

#[inline(always)]
fn accepts(ln_ratio: f64, rng: &mut Random) -> bool {
    ln_ratio.is_finite() && ln_ratio > -Distribution::<f64>::sample(&Exp1, rng)
}

/// Makes a Metropolis test of the ratio √`square` · exp(`exponent`). The bounds 1 − 1/x ≤ ln x ≤ x
/// − 1 usually decide it without a logarithm.
#[inline(always)]
fn accepts_with_root(exponent: f64, square: f64, rng: &mut Random) -> bool {
    let margin = 2.0 * (exponent + Distribution::<f64>::sample(&Exp1, rng));
    (margin + square).is_finite()
        && margin + square > 1.0
        && (square * (margin + 1.0) > 1.0 || margin + square.ln() > 0.0)
}

#[inline(always)]
fn integrate(
    (mut mean, mut variance): (f64, f64),
    u: f64,
    soft: Option<Soft>,
    (weight, residual): (f64, f64),
    loading: f64,
    iid_variance: f64,
) -> Integrated {
    let (mut square, mut exponent) = (1.0, 0.0);
    if let Some(soft) = soft {
        // The soft constraint acts as a normal observation of u, at minus the sum of the other
        // areas' u.
        let (precision, gap) = (soft.precision, u - soft.sum - mean);
        let shrinkage = 1.0 / (1.0 + precision * variance);
        (square, exponent) = (
            precision * shrinkage,
            -0.5 * precision * shrinkage * gap * gap,
        );
        mean += variance * precision * shrinkage * gap;
        variance *= shrinkage;
    }
    let shrinkage = 1.0 / (1.0 + weight * loading * loading * (variance + iid_variance));
    Integrated {
        mean,
        variance,
        shrinkage,
        square: square * shrinkage,
        exponent: exponent - 0.5 * weight * shrinkage * (residual - loading * mean).powi(2),
    }
}
