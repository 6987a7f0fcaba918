//! The *glide*: moves of ν and of every area's ψ that need no factorisation.
//!
//! Two things are held fixed: u divided by its standard deviation, and the normal score that each v
//! has under its area's site. The areas are then independent, and are computed together. A glide
//! makes several rounds (`turn` in the code) of three Metropolis moves.
//!
//! 1. Each ψ is proposed from its prior.
//! 2. ν and a momentum are rotated about ν's mean, with the standardised ψ held. u and its standard
//!    deviation are rescaled to make up for the change in the mean of ln ψ. The momentum keeps ν
//!    moving in one direction while the ψ are redrawn.
//! 3. In every other round, v's variance takes a random step.

use std::mem::swap;
use std::ops::Range;

use rand::Rng;
use rand_distr::{Distribution, Exp1};

use super::pass::AreaState;
use crate::model::mixing::{fill_loadings, AreaMixing};
use crate::model::parameter::Theta;
use crate::numeric::math::{acceptance, mean, normal, sum, Random};
use crate::numeric::simd::{ln, wide};
use crate::sampler::settings::{GLIDE_ANGLES, GLIDE_STEPS, GLIDE_TURNS, KEPT_MOMENTUM};

/// Holds the posterior mean and standard deviation of ν's coordinate, as the warm-up estimates
/// them.
#[derive(Clone, Copy)]
pub struct Glide(pub (f64, f64));

/// Values by area. `height` is the area's term in the log-density given ψ, in the coordinates that
/// the glide holds fixed.
#[derive(Clone)]
struct Areas {
    ln_psi: Vec<f64>,
    loading: Vec<f64>,
    effect: Vec<f64>,
    height: Vec<f64>,
}

/// What no move of a glide changes, such as the normal `scores` of v, and scratch space for the
/// likelihood.
struct Held<'s, 'a> {
    state: &'s AreaState<'a>,
    scores: Vec<f64>,
    by_area: Vec<f64>,
    by_row: [Vec<f64>; 3],
}

impl<'s, 'a> Held<'s, 'a> {
    fn new(state: &'s AreaState<'a>) -> Self {
        let variance = state.iid_variance;
        let score = |a: usize| {
            let (w, s) = (state.weight[a], state.loading[a]);
            let inflation = 1.0 + variance * w * s * s;
            let centre = (state.structured[a] + variance * w * s * state.residual[a]) / inflation;
            (state.effect[a] / s - centre) * (inflation / variance).sqrt()
        };
        let mut scores = vec![0.0; state.effect.len()];
        if variance > 0.0 {
            (scores.iter_mut().enumerate()).for_each(|(a, z)| *z = score(a));
        }
        Self {
            state,
            by_area: scores.clone(),
            scores,
            by_row: [(); 3].map(|()| state.eta.to_vec()),
        }
    }

    /// Computes the areas' effects and heights from their loadings, with u multiplied by `scale`.
    fn complete(&mut self, areas: &mut Areas, theta: &Theta, scale: f64) {
        let (state, model, m) = (self.state, self.state.model, self.scores.len());
        let sd = model.field.iid_variance(theta).sqrt();
        let (weight, residual, u) = (
            &state.weight[..m],
            &state.residual[..m],
            &state.structured[..m],
        );
        let (scores, loading) = (&self.scores[..m], &areas.loading[..m]);
        let (effect, height) = (&mut areas.effect[..m], &mut areas.height[..m]);
        wide!(for a in 0..m {
            let (s, u) = (loading[a], scale * u[a]);
            let pull = sd * weight[a] * s;
            let share = 1.0 / (1.0 + pull * sd * s);
            let noise = scores[a] * share.sqrt();
            // This is v divided by its prior standard deviation.
            let v = pull * (residual[a] - s * u) * share + noise;
            effect[a] = s * ((u + sd * pull * residual[a]) * share + sd * noise);
            height[a] = if share > 1e-300 {
                0.5 * (ln(share) - v * v)
            } else {
                f64::NAN
            };
        });
        let [eta, slope, value] = &mut self.by_row;
        model.predictor.with_areas(state.eta, effect, eta);
        model.likelihood.evaluate(theta, eta, slope, value);
        model.predictor.sum_by_area(value, &mut self.by_area);
        wide!(height
            .iter_mut()
            .zip(&self.by_area)
            .for_each(|(x, y)| *x += y));
    }
}

/// The current state of a glide (`now`), and room for its candidate (`next`).
struct Path<'s, 'a> {
    held: Held<'s, 'a>,
    theta: Theta,
    ln_prior: f64,
    /// The factor by which u has been multiplied since the glide began.
    scale: f64,
    now: Areas,
    next: Areas,
}

impl Glide {
    /// Makes one glide, and updates `state`. Returns the new θ, whose standardised ψ are out of
    /// date until the caller restates them.
    pub fn run(self, mixing: &AreaMixing, state: &mut AreaState<'_>, rng: &mut Random) -> Theta {
        let Some(mut path) = Path::new(state) else {
            return state.theta.clone();
        };
        let (mut momentum, angle) = (normal(rng), log_uniform(GLIDE_ANGLES, rng));
        for turn in 0..GLIDE_TURNS {
            if turn > 0 {
                path.redraw_psi(mixing, rng);
                momentum = KEPT_MOMENTUM * momentum
                    + (1.0 - KEPT_MOMENTUM * KEPT_MOMENTUM).sqrt() * normal(rng);
            }
            momentum = path.turn_nu(mixing, self, (momentum, angle), rng);
            if turn % 2 == 0 {
                path.step_iid(rng);
            }
        }
        let Path {
            theta, scale, now, ..
        } = path;
        state.ln_psi.copy_from_slice(&now.ln_psi);
        state.loading.copy_from_slice(&now.loading);
        state.effect.copy_from_slice(&now.effect);
        state.structured.iter_mut().for_each(|u| *u *= scale);
        theta
    }
}

fn log_uniform(range: Range<f64>, rng: &mut Random) -> f64 {
    rng.random_range(range.start.ln()..range.end.ln()).exp()
}

impl<'s, 'a> Path<'s, 'a> {
    /// Starts a glide from `state`. Returns None if the density there cannot be computed.
    fn new(state: &'s AreaState<'a>) -> Option<Self> {
        let (mut held, theta) = (Held::new(state), state.theta.clone());
        let mut now = Areas {
            ln_psi: state.ln_psi.to_vec(),
            loading: state.loading.to_vec(),
            effect: state.effect.to_vec(),
            height: state.effect.to_vec(),
        };
        held.complete(&mut now, &theta, 1.0);
        sum(&now.height).is_finite().then(|| Self {
            held,
            ln_prior: state.model.parameters.ln_prior(&theta),
            theta,
            scale: 1.0,
            next: now.clone(),
            now,
        })
    }

    fn redraw_psi(&mut self, mixing: &AreaMixing, rng: &mut Random) {
        mixing
            .distribution(&self.theta)
            .fill(rng, &mut self.next.ln_psi);
        fill_loadings(&self.next.ln_psi, &mut self.next.loading);
        self.held.complete(&mut self.next, &self.theta, self.scale);
        self.now.take_some(&self.next, rng);
    }

    /// Rotates ν and its momentum through `angle`, with a Metropolis test. Returns the new
    /// momentum, which is reversed after a rejection.
    fn turn_nu(
        &mut self,
        mixing: &AreaMixing,
        Glide((centre, sd)): Glide,
        (momentum, angle): (f64, f64),
        rng: &mut Random,
    ) -> f64 {
        let (state, now, next) = (self.held.state, &self.now, &mut self.next);
        let before = mixing.restate(&mut self.theta, &now.ln_psi)
            + mixing.ln_prior_of(&now.ln_psi, &now.loading)(&self.theta);
        let ((sin, cos), mut moved) = (angle.sin_cos(), self.theta.clone());
        let here = (moved.coordinate(mixing.nu) - centre) / sd;
        let there = cos * here + sin * momentum;
        (state.model.parameters).set(&mut moved, mixing.nu, centre + sd * there);
        let after = mixing.restore(&moved, &mut next.ln_psi, &mut next.loading);
        let (factor, ln_jacobian) = rescale(
            state,
            &mut moved,
            0.5 * (mean(&next.ln_psi) - mean(&now.ln_psi)),
        );
        let ln_ratio = after - before + ln_jacobian + 0.5 * (there * there - here * here);
        if self.try_move(moved, factor, ln_ratio, rng) {
            cos * momentum - sin * here
        } else {
            -momentum
        }
    }

    /// Takes a random-walk step in v's variance. u's variance is held, if a free parameter allows
    /// that.
    fn step_iid(&mut self, rng: &mut Random) {
        let (state, mut moved) = (self.held.state, self.theta.clone());
        let (field, table) = (&state.model.field, &state.model.parameters);
        let handle =
            (field.spread().and(field.local_variance())).map(|v| v.share.unwrap_or(v.parameter));
        let Some(handle) = handle.filter(|&handle| table.is_free(handle)) else {
            return;
        };
        let step = log_uniform(GLIDE_STEPS, rng) * normal(rng);
        table.set(&mut moved, handle, self.theta.coordinate(handle) + step);
        let ln_change = 0.5 * (field.ln_level_weight(&self.theta) - field.ln_level_weight(&moved));
        let (factor, ln_jacobian) = rescale(state, &mut moved, -ln_change);
        self.next.ln_psi.copy_from_slice(&self.now.ln_psi);
        self.next.loading.copy_from_slice(&self.now.loading);
        self.try_move(moved, factor * ln_change.exp(), ln_jacobian, rng);
    }

    /// Makes the Metropolis test of a move to `theta` and to the ψ of `next`, with u multiplied by
    /// `factor`. `ln_ratio` is the log acceptance ratio without θ's prior and the heights.
    fn try_move(&mut self, theta: Theta, factor: f64, mut ln_ratio: f64, rng: &mut Random) -> bool {
        self.held
            .complete(&mut self.next, &theta, self.scale * factor);
        let ln_prior = self.held.state.model.parameters.ln_prior(&theta);
        ln_ratio += ln_prior - self.ln_prior;
        ln_ratio += sum(&self.next.height) - sum(&self.now.height);
        let accepted = rng.random::<f64>() < acceptance(ln_ratio);
        if accepted {
            swap(&mut self.now, &mut self.next);
            (self.theta, self.ln_prior, self.scale) = (theta, ln_prior, self.scale * factor);
        }
        accepted
    }
}

impl Areas {
    /// Makes a separate Metropolis test for each area, and takes the accepted areas' values from
    /// `other`.
    fn take_some(&mut self, other: &Self, rng: &mut Random) {
        let mut gains = other.height.clone();
        (gains.iter_mut().zip(&self.height))
            .for_each(|(gain, own)| *gain += Distribution::<f64>::sample(&Exp1, rng) - own);
        let pick = |own: &mut [f64], other: &[f64]| {
            wide!(
                for ((own, &other), &gain) in own.iter_mut().zip(other).zip(&gains) {
                    *own = if (gain > 0.0) & (gain < f64::INFINITY) {
                        other
                    } else {
                        *own
                    };
                }
            );
        };
        pick(&mut self.ln_psi, &other.ln_psi);
        pick(&mut self.loading, &other.loading);
        pick(&mut self.effect, &other.effect);
        pick(&mut self.height, &other.height);
    }
}

/// Multiplies u's standard deviation by exp(`ln_factor`), if a free parameter sets it. Returns the
/// factor, and the logarithm of the Jacobian in that parameter's coordinate.
fn rescale(state: &AreaState<'_>, theta: &mut Theta, ln_factor: f64) -> (f64, f64) {
    let table = &state.model.parameters;
    let Some(spread) = (state.model.field.spread()).filter(|x| table.is_free(x.parameter)) else {
        return (1.0, 0.0);
    };
    let handle = spread.parameter;
    let from_ln = |theta: &Theta| theta.point(handle).ln - theta.ln_jacobian(handle);
    let (before, value) = (
        from_ln(theta),
        spread.solve(theta, spread.ln(theta) + 2.0 * ln_factor),
    );
    if table.set_value(theta, handle, value) {
        (ln_factor.exp(), from_ln(theta) - before)
    } else {
        (1.0, f64::NEG_INFINITY)
    }
}
