//! The integral over one area's effect, on a grid that is wide enough to cover a prior of any
//! shape.

use super::{LeaveOut, State};
use crate::numeric::math::{ln_sum_exp, LN_SQRT_2PI};

/// The trapezoid rule's step in t, where b = b₀ + scale · sinh t.
const STEP: f64 = 0.28;

/// A normal component of b's prior: its log-weight, mean and standard deviation.
pub type PriorComponent = (f64, f64, f64);

impl LeaveOut<'_> {
    pub(super) fn ln_likelihood(&self, state: &State, a: usize, b: f64) -> f64 {
        let row = |&j: &usize| {
            self.model
                .likelihood
                .row(&state.theta, j, state.eta[j] + b)
                .0
        };
        self.rows[a].iter().map(row).sum()
    }

    /// Writes the leave-one-out log density of each row of area `a`. `others` gives the
    /// log-likelihood of the other areas in a small group, as a function of b. It is None only if
    /// nothing but the area's one row depends on b, and the integral without that row is then the
    /// prior's mass.
    pub(super) fn integrate(
        &self,
        state: &State,
        a: usize,
        components: &[PriorComponent],
        others: Option<&dyn Fn(f64) -> f64>,
        out: &mut [f64],
    ) {
        let narrowest = components.iter().map(|c| c.2).fold(f64::INFINITY, f64::min);
        let scale = (narrowest.powi(-2) + state.taylor.curvature[a])
            .sqrt()
            .recip();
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
                // A node is skipped if the row's own term is huge, since subtracting it would leave
                // only rounding error.
                Some(_) => (nodes.iter().map(|&(b, ln_all)| (ln_all, own(b))))
                    .filter_map(|(ln_all, own)| (own.abs() < 1e13).then_some(ln_all - own))
                    .collect(),
            };
            out[j] = with_all - ln_sum_exp(&without);
        }
    }
}
