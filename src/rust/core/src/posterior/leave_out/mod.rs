//! The densities for leave-one-out cross-validation. For each draw and observed row j, this is ln
//! p(y_j | the other rows, and the draw without the effect of row j's area). The terms' effects are
//! conditioned on, and only the area's effect is integrated out.
//!
//! That effect is integrated along a line, on which u and v move as their regressions on u + v do.
//! In a group of areas that sums to zero, all the areas shift to make up for the change in u. In a
//! large group that shift is tiny, and the other areas' log-likelihood is expanded to second order
//! in it. In a small group their likelihood is evaluated. The area's ψ is summed out too, on a grid
//! through its drawn value.

mod bulk;
mod by_area;

use crate::model::field::Factor;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::predictor::Effects;
use crate::model::{Design, Model};
use crate::numeric::math::{sum, update};
use crate::numeric::simd::wide;
use crate::sampler::run::Draw;

const SMALL_GROUP: usize = 8;

pub struct LeaveOut<'a> {
    model: &'a Model,
    design: &'a Design<'a>,
    names: &'a [String],
    edges: Vec<(usize, usize)>,
    groups: Vec<Vec<usize>>,
    /// By area: its rows, its sum-to-zero group, and whether it has a neighbour (`joined`).
    rows: Vec<Vec<usize>>,
    group: Vec<Option<usize>>,
    joined: Vec<bool>,
    /// By area: 1 / the size of its group, or 0 if it is in no group.
    share: Vec<f64>,
    /// Whether any area has several rows. `all_large` says whether every group of two or more areas
    /// is larger than `SMALL_GROUP`.
    shared: bool,
    all_large: bool,
    nodes: Vec<(f64, f64)>,
}

/// Each observed row's log-likelihood, given eta and with its area's effect integrated out. Terms
/// that are the same in every draw are left out.
pub struct LogLikelihoods {
    pub given_eta: Vec<f64>,
    pub left_out: Vec<f64>,
}

/// One draw. `eta` leaves out b. The flat levels are taken out of b and u, and are added to `eta`.
struct State {
    theta: Theta,
    eta: Vec<f64>,
    b: Vec<f64>,
    u: Vec<f64>,
    loading: Vec<f64>,
    taylor: Taylor,
}

/// A second-order expansion of the log-likelihood: its value by row, and its slope and curvature in
/// b by area.
#[derive(Default)]
struct Taylor {
    value: Vec<f64>,
    slope: Vec<f64>,
    curvature: Vec<f64>,
}

/// By area, the line along which its effect is integrated.
struct Lines {
    /// The share of a change in u + v that is taken back when the area's group shifts to keep its
    /// zero sum.
    fall: Vec<f64>,
    /// The mean and the standard deviation of u + v on the line, before the area's own rows are
    /// seen.
    mean: Vec<f64>,
    sd: Vec<f64>,
}

/// Room for the likelihood of every row.
struct Rows {
    eta: Vec<f64>,
    slope: Vec<f64>,
    value: Vec<f64>,
}

impl<'a> LeaveOut<'a> {
    /// `names` are those of each draw's parameters.
    pub fn new(model: &'a Model, design: &'a Design<'a>, names: &'a [String]) -> Self {
        let (edges, groups) = (model.field.edges(), model.field.zero_sums());
        let (mut group, mut joined) = (vec![None; model.areas()], vec![false; model.areas()]);
        for (g, areas) in groups.iter().enumerate() {
            areas.iter().for_each(|&a| group[a] = Some(g));
        }
        edges
            .iter()
            .for_each(|&(i, j)| (joined[i], joined[j]) = (true, true));
        let rows = model.predictor.rows_by_area();
        Self {
            model,
            design,
            names,
            edges,
            share: (group
                .iter()
                .map(|g| g.map_or(0.0, |g| 1.0 / groups[g].len() as f64)))
            .collect(),
            all_large: groups.iter().all(|g| !(2..=SMALL_GROUP).contains(&g.len())),
            groups,
            shared: rows.iter().any(|rows| rows.len() > 1),
            rows,
            group,
            joined,
            nodes: bulk::nodes(),
        }
    }

    fn new_rows(&self) -> Rows {
        let [eta, slope, value] = [(); 3].map(|()| vec![0.0; self.model.rows()]);
        Rows { eta, slope, value }
    }

    fn evaluate(&self, theta: &Theta, eta: &[f64], b: &[f64], rows: &mut Rows) {
        self.model.predictor.with_areas(eta, b, &mut rows.eta);
        (self.model.likelihood).evaluate(theta, &rows.eta, &mut rows.slope, &mut rows.value);
    }

    fn taylor(&self, theta: &Theta, eta: &[f64], b: &[f64]) -> Taylor {
        let (mut rows, step) = (self.new_rows(), 1e-4 * self.model.parameters.unit);
        let [mut curvature, slope] = [step, 0.0].map(|step| {
            let mut by_area = Vec::from_iter(b.iter().map(|b| b + step));
            self.evaluate(theta, eta, &by_area, &mut rows);
            self.model.predictor.sum_by_area(&rows.slope, &mut by_area);
            by_area
        });
        update(&mut curvature, &slope, move |there, here| {
            ((here - there) / step).max(0.0)
        });
        Taylor {
            value: rows.value,
            slope,
            curvature,
        }
    }

    /// Unpacks a draw. The state's `taylor` is left empty.
    fn state(&self, draw: &Draw) -> State {
        let (model, values) = (self.model, &draw.parameters);
        let mut all_rows = vec![0.0; self.design.predictor.rows()];
        let effects = Effects::<[f64]> {
            coefficients: values,
            areas: &[],
            terms: &draw.terms,
        };
        self.design.predictor.add_to(&[], effects, &mut all_rows);
        let mut eta: Vec<f64> = model.observed.iter().map(|&j| all_rows[j]).collect();
        // If u is not stored, it equals b in a structured field, and is zero otherwise.
        let (mut b, mut u) = (draw.effect.clone(), draw.structured.clone());
        if u.is_empty() && model.field.parts().structured {
            u.clone_from(&b);
        }
        u.resize(b.len(), 0.0);
        let mut levels = vec![0.0; b.len()];
        for group in &self.groups {
            let level = group.iter().map(|&a| u[a]).sum::<f64>() / group.len() as f64;
            group.iter().for_each(|&a| levels[a] = level);
        }
        model.predictor.add_areas(&levels, &mut eta);
        update(&mut b, &levels, |x, level| x - level);
        update(&mut u, &levels, |x, level| x - level);
        State {
            theta: model.theta_at(self.names, values, &draw.second),
            loading: match model.mixing {
                Mixing::Area(_) => draw.psi.iter().map(|psi| psi.sqrt().recip()).collect(),
                _ => vec![1.0; b.len()],
            },
            eta,
            b,
            u,
            taylor: Taylor::default(),
        }
    }

    /// Returns the mean and the variance of each area's u under its prior, given the other areas.
    /// The variance is 0 where u cannot move.
    fn given_neighbours(
        &self,
        draw: &Draw,
        state: &State,
        factor: &mut dyn Factor<'_>,
    ) -> Vec<(f64, f64)> {
        let mut precision = Precision::default();
        factor.prior_precision(&state.theta, &mut precision);
        if let Mixing::Edge(_) = self.model.mixing {
            precision.mix_edges(&self.edges, &draw.psi);
        }
        let mut linear = vec![0.0; state.u.len()];
        for (&(i, j), entry) in self.edges.iter().zip(precision.off_diagonal) {
            linear[i] -= entry * state.u[j];
            linear[j] -= entry * state.u[i];
        }
        let prior = |(a, linear): (usize, f64)| match precision.diagonal.get(a) {
            Some(k) if self.joined[a] || self.group[a].is_none() => (linear * k.recip(), k.recip()),
            _ => (state.u[a], 0.0),
        };
        linear.into_iter().enumerate().map(prior).collect()
    }

    /// Updates each area's `prior` of u for the likelihood of the other areas in its large group,
    /// which shift when that u changes.
    fn allow_for_groups(&self, state: &State, prior: &mut [(f64, f64)]) {
        for group in self.groups.iter().filter(|group| group.len() > SMALL_GROUP) {
            let share = 1.0 / group.len() as f64;
            let (loading, taylor) = (&state.loading[..], &state.taylor);
            let scaled = |a: usize| {
                let s = loading[a] * share;
                (s * taylor.slope[a], s * s * taylor.curvature[a])
            };
            let total =
                (group.iter().map(|&a| scaled(a))).fold((0.0, 0.0), |x, y| (x.0 + y.0, x.1 + y.1));
            for &a in group {
                let (own, (mean, variance)) = (scaled(a), prior[a]);
                let (slope, curvature) = (total.0 - own.0, total.1 - own.1);
                let variance = variance / (1.0 + variance * curvature);
                prior[a] = (
                    mean + variance * (curvature * (state.u[a] - mean) - slope),
                    variance,
                );
            }
        }
    }

    /// Returns the log-likelihoods of one draw. `factor` is scratch space. Without it, or without a
    /// field, nothing is integrated out.
    pub fn one_draw(&self, draw: &Draw, factor: Option<&mut dyn Factor<'_>>) -> LogLikelihoods {
        let (mut state, parts) = (self.state(draw), self.model.field.parts());
        let mut left_out = match factor.filter(|_| parts.structured || parts.iid) {
            Some(factor) => {
                state.taylor = self.taylor(&state.theta, &state.eta, &state.b);
                self.integrate_areas(draw, &state, factor)
            }
            None => {
                let mut rows = self.new_rows();
                self.evaluate(&state.theta, &state.eta, &state.b, &mut rows);
                state.taylor.value = rows.value;
                state.taylor.value.clone()
            }
        };
        let (mut given_eta, mut constants) = (state.taylor.value, vec![0.0; left_out.len()]);
        self.model.add_row_constants(&state.theta, &mut constants);
        update(&mut given_eta, &constants, |x, constant| x + constant);
        update(&mut left_out, &constants, |x, constant| x + constant);
        LogLikelihoods {
            given_eta,
            left_out,
        }
    }

    /// Describes the effect of each of `areas`, which must have no row, given the rest of the draw.
    /// Returns its mean less its drawn value, and its standard deviation. Both are 0 where a zero
    /// sum ties the effect to a few others, so that its distribution is not normal.
    pub fn given_the_rest(
        &self,
        draw: &Draw,
        factor: &mut dyn Factor<'_>,
        areas: &[usize],
    ) -> Vec<(f64, f64)> {
        let mut state = self.state(draw);
        state.taylor = self.taylor(&state.theta, &state.eta, &state.b);
        let Lines { mean, sd, .. } = self.lines(draw, &state, factor);
        let law = |&a: &usize| match self.group[a].map(|g| self.groups[g].len()) {
            Some(2..=SMALL_GROUP) => (0.0, 0.0),
            _ => (
                state.loading[a] * mean[a] - state.b[a],
                state.loading[a] * sd[a],
            ),
        };
        areas.iter().map(law).collect()
    }

    fn lines(&self, draw: &Draw, state: &State, factor: &mut dyn Factor<'_>) -> Lines {
        let mut prior = self.given_neighbours(draw, state, factor);
        self.allow_for_groups(state, &mut prior);
        let iid = self.model.field.iid_variance(&state.theta);
        let m = prior.len();
        let (mut fall, mut mean, mut sd) = (vec![0.0; m], vec![0.0; m], vec![0.0; m]);
        let (b, loading, share) = (&state.b[..m], &state.loading[..m], &self.share[..m]);
        wide!(for a in 0..m {
            let variance = prior[a].1 + iid;
            fall[a] = share[a] * prior[a].1 / variance.max(f64::MIN_POSITIVE);
            let (now, gain) = (b[a] / loading[a], 1.0 - fall[a]);
            (mean[a], sd[a]) = (now + gain * (prior[a].0 - now), gain * variance.sqrt());
        });
        Lines { fall, mean, sd }
    }

    fn integrate_areas(&self, draw: &Draw, state: &State, factor: &mut dyn Factor<'_>) -> Vec<f64> {
        let Lines { fall, mean, sd } = self.lines(draw, state, factor);
        let group = |a: usize| self.group[a].map_or(&[][..], |g| &self.groups[g]);
        let mut out = match self.model.mixing {
            Mixing::Area(_) => vec![f64::NAN; self.model.rows()],
            _ => self.integrate_all(state, &mean, &sd),
        };
        if self.all_large && !sum(&out).is_nan() && sd.iter().all(|&sd| sd > 0.0) {
            return out;
        }
        for (a, rows) in self
            .rows
            .iter()
            .enumerate()
            .filter(|(_, rows)| !rows.is_empty())
        {
            let small = Some(group(a))
                .filter(|x| x.len() <= SMALL_GROUP)
                .unwrap_or_default();
            if sd[a] <= 0.0 {
                rows.iter().for_each(|&j| out[j] = state.taylor.value[j]);
            } else if small.len() > 1 || rows.iter().any(|&j| out[j].is_nan()) {
                let s = state.loading[a];
                let components = match &self.model.mixing {
                    Mixing::Area(mixing) if small.is_empty() => {
                        (mixing.quadrature(&state.theta, -2.0 * s.ln()).into_iter())
                            .map(|(ln_weight, s)| (ln_weight, s * mean[a], s * sd[a]))
                            .collect()
                    }
                    _ => vec![(0.0, s * mean[a], s * sd[a])],
                };
                let others = |b: f64| -> f64 {
                    let shift = -(b - state.b[a]) / s * fall[a] / (1.0 - fall[a]);
                    let moved = |&o: &usize| {
                        self.ln_likelihood(state, o, state.b[o] + state.loading[o] * shift)
                    };
                    small.iter().filter(|&&o| o != a).map(moved).sum()
                };
                let alone = rows.len() == 1 && small.len() < 2;
                self.integrate(state, a, &components, (!alone).then_some(&others), &mut out);
            }
        }
        out
    }
}
