//! For each draw and observed row, ln p(y_j | the rest of the draw and of the
//! data) − ln p(y_j | eta_j), where "the rest" excludes the row's own area effect. The terms' effects
//! are part of the rest.
//!
//! The effect is integrated along the line on which u and v move as they regress on their sum. A
//! sum-to-zero group makes up for the change in u by shifting all its areas. In a large group that
//! shift is tiny, and the other areas' likelihood is taken to second order in it; in a small one it
//! is evaluated. The area's ψ is summed out too, on a grid through its drawn value.

use crate::model::field::Factor;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::predictor::Effects;
use crate::model::{Design, Model};
use crate::numeric::math::{ln_sum_exp, LN_SQRT_2PI};
use crate::sampler::run::Draw;

const SMALL_GROUP: usize = 8;
/// The trapezoid rule's step in t, where b = b₀ + scale · sinh t.
const STEP: f64 = 0.28;

/// A normal component of b's prior: its log-weight, mean and standard deviation.
type PriorComponent = (f64, f64, f64);

pub struct LeaveOut<'a> {
    model: &'a Model,
    design: &'a Design<'a>,
    names: &'a [String],
    edges: Vec<(usize, usize)>,
    groups: Vec<Vec<usize>>,
    rows: Vec<Vec<usize>>,
}

/// One draw. b and u are without their flat levels, which are in `eta` with the regression.
struct State {
    theta: Theta,
    eta: Vec<f64>,
    b: Vec<f64>,
    u: Vec<f64>,
    loading: Vec<f64>,
    /// By area: the log-likelihood's slope and curvature in b.
    taylor: Vec<(f64, f64)>,
}

impl<'a> LeaveOut<'a> {
    /// `names` are those of each draw's parameters.
    pub fn new(model: &'a Model, design: &'a Design<'a>, names: &'a [String]) -> Self {
        Self {
            model,
            design,
            names,
            edges: model.field.edges(),
            groups: model.field.zero_sums(),
            rows: model.predictor.rows_by_area(),
        }
    }

    fn state(&self, draw: &Draw) -> State {
        let (model, values) = (self.model, &draw.parameters);
        let (mut b, mut u) = (draw.effect.clone(), draw.structured.clone());
        let mut all_rows = vec![0.0; self.design.predictor.rows()];
        let effects = Effects {
            coefficients: values,
            areas: &[],
            terms: &draw.terms,
        };
        self.design.predictor.add(effects, &mut all_rows);
        let mut eta: Vec<f64> = model.observed.iter().map(|&j| all_rows[j]).collect();
        for group in &self.groups {
            let level = group.iter().map(|&a| u[a]).sum::<f64>() / group.len() as f64;
            for &a in group {
                (b[a], u[a]) = (b[a] - level, u[a] - level);
                self.rows[a].iter().for_each(|&j| eta[j] += level);
            }
        }
        let loading = match model.mixing {
            Mixing::Area(_) => draw.psi.iter().map(|psi| psi.sqrt().recip()).collect(),
            _ => vec![1.0; model.areas()],
        };
        let theta = model.parameters.at_values(self.names, values);
        let taylor = |a: usize| {
            let slope = |b: f64| -> f64 {
                self.rows[a]
                    .iter()
                    .map(|&j| model.likelihood.row(&theta, j, eta[j] + b).1)
                    .sum()
            };
            let (here, step) = (slope(b[a]), 1e-4 * model.parameters.unit);
            (here, ((here - slope(b[a] + step)) / step).max(0.0))
        };
        State {
            taylor: (0..model.areas()).map(taylor).collect(),
            theta,
            eta,
            b,
            u,
            loading,
        }
    }

    /// By area: the mean and the variance of u's prior given the others. The variance is 0 where u
    /// cannot move.
    fn given_neighbours(
        &self,
        draw: &Draw,
        state: &State,
        factor: &mut dyn Factor,
    ) -> Vec<(f64, f64)> {
        let mut precision = Precision::default();
        factor.prior_precision(&state.theta, &mut precision);
        if let Mixing::Edge(_) = self.model.mixing {
            precision.mix_edges(&self.edges, &draw.psi);
        }
        let (mut linear, mut joined) = (vec![0.0; state.u.len()], vec![false; state.u.len()]);
        for (&(i, j), entry) in self.edges.iter().zip(precision.off_diagonal) {
            for (a, other) in [(i, j), (j, i)] {
                linear[a] -= entry * state.u[other];
                joined[a] = true;
            }
        }
        let mut prior: Vec<_> = state.u.iter().map(|&u| (u, 0.0)).collect();
        (prior.iter_mut().zip(linear).zip(precision.diagonal))
            .for_each(|((prior, linear), k)| *prior = (linear / k, 1.0 / k));
        (self.groups.iter().flatten().filter(|&&a| !joined[a]))
            .for_each(|&a| prior[a] = (state.u[a], 0.0));
        prior
    }

    /// Writes the result for each observed row. `factor` is scratch.
    pub fn one_draw(&self, draw: &Draw, factor: &mut dyn Factor, out: &mut [f64]) {
        let state = &self.state(draw);
        let mut prior = self.given_neighbours(draw, state, factor);
        let mut small: Vec<&[usize]> = vec![&[]; prior.len()];
        for group in &self.groups {
            if group.len() <= SMALL_GROUP {
                group.iter().for_each(|&a| small[a] = group);
                continue;
            }
            let scaled = |a: usize| {
                let s = state.loading[a] / group.len() as f64;
                (s * state.taylor[a].0, s * s * state.taylor[a].1)
            };
            let total = group
                .iter()
                .map(|&a| scaled(a))
                .fold((0.0, 0.0), |x, y| (x.0 + y.0, x.1 + y.1));
            for &a in group {
                let (slope, curvature) = (total.0 - scaled(a).0, total.1 - scaled(a).1);
                let variance = prior[a].1 / (1.0 + prior[a].1 * curvature);
                prior[a] = (
                    prior[a].0 + variance * (curvature * (state.u[a] - prior[a].0) - slope),
                    variance,
                );
            }
        }
        let mut sizes = vec![f64::INFINITY; prior.len()];
        (self.groups.iter())
            .for_each(|group| group.iter().for_each(|&a| sizes[a] = group.len() as f64));
        let iid = self.model.field.iid_variance(&state.theta);
        for a in (0..prior.len()).filter(|&a| !self.rows[a].is_empty() && prior[a].1 + iid > 0.0) {
            let (s, share) = (state.loading[a], prior[a].1 / (prior[a].1 + iid));
            // The area's own u falls back with the rest of its group.
            let gain = 1.0 - share / sizes[a];
            let mean = state.b[a] / s + gain * (prior[a].0 - state.b[a] / s);
            let sd = gain * (prior[a].1 + iid).sqrt();
            let components = match &self.model.mixing {
                Mixing::Area(mixing) if small[a].is_empty() => {
                    (mixing.quadrature(&state.theta, -2.0 * s.ln()).into_iter())
                        .map(|(ln_weight, s)| (ln_weight, s * mean, s * sd))
                        .collect()
                }
                _ => vec![(0.0, s * mean, s * sd)],
            };
            let others = |b: f64| -> f64 {
                let shift = -(b - state.b[a]) / (s * gain) * share / sizes[a];
                let moved = |&o: &usize| {
                    self.ln_likelihood(state, o, state.b[o] + state.loading[o] * shift)
                };
                small[a].iter().filter(|&&o| o != a).map(moved).sum()
            };
            let alone = self.rows[a].len() == 1 && small[a].len() < 2;
            self.integrate(state, a, &components, (!alone).then_some(&others), out);
        }
    }

    fn ln_likelihood(&self, state: &State, a: usize, b: f64) -> f64 {
        let row = |&j: &usize| {
            self.model
                .likelihood
                .row(&state.theta, j, state.eta[j] + b)
                .0
        };
        self.rows[a].iter().map(row).sum()
    }

    /// Writes the result for each row of area `a`. Without `others`, nothing but the area's one row
    /// depends on b, so the integral without that row is the prior's mass.
    fn integrate(
        &self,
        state: &State,
        a: usize,
        components: &[PriorComponent],
        others: Option<&dyn Fn(f64) -> f64>,
        out: &mut [f64],
    ) {
        let narrowest = components.iter().map(|c| c.2).fold(f64::INFINITY, f64::min);
        let scale = (narrowest.powi(-2) + state.taylor[a].1).sqrt().recip();
        let reach = |c: &PriorComponent| (c.1 - state.b[a]).abs() + 6.0 * c.2;
        let reach = components.iter().map(reach).fold(0.0, f64::max);
        let steps = ((reach / scale).asinh().min(14.0) / STEP).ceil() as i32;
        let heights: Vec<f64> = components
            .iter()
            .map(|c| c.0 - c.2.ln() - LN_SQRT_2PI)
            .collect();

        let (mut nodes, mut terms) = (Vec::new(), vec![0.0; components.len()]);
        let (growth, mut e) = (STEP.exp(), (-f64::from(steps) * STEP).exp());
        for _ in -steps..=steps {
            let b = state.b[a] + 0.5 * scale * (e - 1.0 / e);
            for ((term, c), height) in terms.iter_mut().zip(components).zip(&heights) {
                *term = height - 0.5 * ((b - c.1) / c.2).powi(2);
            }
            let ln_prior = if let [only] = terms[..] {
                only
            } else {
                ln_sum_exp(&terms)
            };
            let ln_rest =
                ln_prior + (0.5 * STEP * scale * (e + 1.0 / e)).ln() + others.map_or(0.0, |f| f(b));
            let ln_all = ln_rest + self.ln_likelihood(state, a, b);
            if ln_all.is_finite() {
                nodes.push((b, ln_all));
            }
            e *= growth;
        }
        let with_all = ln_sum_exp(&nodes.iter().map(|node| node.1).collect::<Vec<_>>());
        for &j in &self.rows[a] {
            let own = |b: f64| {
                self.model
                    .likelihood
                    .row(&state.theta, j, state.eta[j] + b)
                    .0
            };
            let without: Vec<f64> = match others {
                None => components.iter().map(|c| c.0).collect(),
                // Where the row's own term is huge, taking it off again would leave only rounding.
                Some(_) => (nodes.iter().map(|&(b, ln_all)| (ln_all, own(b))))
                    .filter_map(|(ln_all, own)| (own.abs() < 1e13).then_some(ln_all - own))
                    .collect(),
            };
            out[j] = with_all - ln_sum_exp(&without) - own(state.b[a]);
        }
    }
}
