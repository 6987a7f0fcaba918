//! Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry, 2024), with the
//! tail fitted by Zhang and Stephens's (2009) estimate.

use crate::numeric::math::{ln_product, ln_sum_exp, sum};
use crate::numeric::simd::{exp, wide};

const SHORTEST_TAIL: usize = 5;
/// The shape is shrunk towards ½, as if by this many draws.
const SHRINKAGE: f64 = 10.0;

/// Returns one row's leave-one-out log density, and the Pareto shape k of its importance weights.
/// `x` holds the draws of the row's log-likelihood, and is reordered. `efficiency` is their
/// effective sample size divided by their number. k is infinite where no tail can be fitted.
pub fn smoothed_leave_out(x: &mut [f64], efficiency: f64) -> (f64, f64) {
    let draws = x.len() as f64;
    let len = (0.2 * draws).min(3.0 * (draws / efficiency).sqrt()).ceil() as usize;
    // The importance weight is 1 / likelihood, so the tail is the draws of least likelihood.
    if !x.is_sorted() {
        x.select_nth_unstable_by(len.min(x.len() - 1), f64::total_cmp);
    }
    x[..len].sort_unstable_by(|a, b| b.total_cmp(a));
    let least = x[len - 1];
    let mut weights = x.to_vec();
    wide!(for w in &mut weights {
        *w = exp(least - *w);
    });
    let (mut shape, mut gained) = (f64::INFINITY, 0.0);
    if len >= SHORTEST_TAIL && x[0] - least >= f64::EPSILON / 100.0 {
        let cut = weights[len];
        let excesses = Vec::from_iter(weights[..len].iter().map(|w| w - cut));
        let scale;
        (scale, shape) = fit_tail(&excesses);
        for (k, w) in weights[..len]
            .iter_mut()
            .enumerate()
            .filter(|_| shape.is_finite())
        {
            let above = 1.0 - (k as f64 + 0.5) / len as f64;
            *w = (cut + scale * (-shape * above.ln()).exp_m1() / shape).min(1.0);
            gained += (w.ln() + x[k] - least).exp() - 1.0;
        }
    }
    (least + ((draws + gained) / sum(&weights)).ln(), shape)
}

/// Fits a generalised Pareto distribution to `x`, which must be increasing. Returns its scale and
/// shape.
fn fit_tail(x: &[f64]) -> (f64, f64) {
    let n = x.len() as f64;
    let (nodes, quartile) = (30 + x.len().isqrt(), x[(x.len() + 2) / 4 - 1]);
    let shape_at = |theta: f64| ln_product(&Vec::from_iter(x.iter().map(|x| 1.0 - theta * x))) / n;
    let node = |j: usize| {
        1.0 / x[x.len() - 1] + (1.0 - (nodes as f64 / (j as f64 + 0.5)).sqrt()) / (3.0 * quartile)
    };
    let profile = |theta: f64| {
        let shape = shape_at(theta);
        n * ((-theta / shape).ln() - shape - 1.0)
    };
    let heights = Vec::from_iter((0..nodes).map(node).map(profile));
    let total = ln_sum_exp(&heights);
    let theta: f64 = (0..nodes)
        .map(|j| node(j) * (heights[j] - total).exp())
        .sum();
    let shape = shape_at(theta);
    let shrunk = (n * shape + 0.5 * SHRINKAGE) / (n + SHRINKAGE);
    (
        -shape / theta,
        if shrunk.is_nan() {
            f64::INFINITY
        } else {
            shrunk
        },
    )
}
