//! The integrals over all areas' effects at once, for effects with normal priors.
//!
//! Each area gets the same few quadrature nodes about its own mode, so the likelihood is evaluated
//! for all rows together. The rule checks its own accuracy, and gives NaN where that check fails.

use std::f64::consts::TAU;

use super::{LeaveOut, State};
use crate::numeric::math::{combine, update};
use crate::numeric::simd::{ln, rough_exp, wide};

/// The step of the trapezoid rule in t, where b = mode + scale · `BEND` sinh(t / `BEND`). There are
/// `STEPS` nodes on each side of the mode.
const STEP: f64 = 0.8;
const STEPS: i32 = 7;
const BEND: f64 = 4.0;
/// The limits of the check, as shares of the integral. The sums over the odd and the even nodes may
/// differ by `LARGEST_GAP`, and that difference is about the square root of the error. The two
/// outermost nodes may hold `LARGEST_ENDS`.
const LARGEST_GAP: f64 = 0.02;
const LARGEST_ENDS: f64 = 2e-4;

/// The running sums of many integrals.
struct Sums {
    /// The logarithm of each integrand at the middle node. The sums are relative to that value.
    middle: Vec<f64>,
    /// The sums over the even nodes, over the inner odd nodes, and over the two outermost nodes,
    /// which are odd too.
    parts: [Vec<f64>; 3],
}

impl Sums {
    fn new(middle: Vec<f64>) -> Self {
        Self {
            parts: [1.0, 0.0, 0.0].map(|x| vec![x; middle.len()]),
            middle,
        }
    }

    fn add(&mut self, node: i32, weight: f64, ln_integrand: &[f64]) {
        let part = if node.abs() == STEPS {
            2
        } else {
            node.unsigned_abs() as usize % 2
        };
        let all = self.parts[part]
            .iter_mut()
            .zip(ln_integrand)
            .zip(&self.middle);
        wide!(for ((sum, x), middle) in all {
            *sum += weight * rough_exp(x - middle);
        });
    }

    /// Returns the logarithm of each sum times its entry in `factors`, or NaN where the check
    /// fails.
    fn finish(mut self, factors: &[f64]) -> Vec<f64> {
        let [even, odd, ends] = &self.parts;
        let all = self
            .middle
            .iter_mut()
            .zip(factors)
            .zip(even.iter().zip(odd).zip(ends));
        wide!(for ((x, factor), ((even, odd), ends)) in all {
            let total = even + odd + ends;
            let smooth = (odd + ends - even).abs() < LARGEST_GAP * total;
            let sure =
                smooth & (*ends < LARGEST_ENDS * total) & (x.abs() < 1e9) & (*factor > 1e-300);
            *x = if sure {
                *x + ln(total * factor)
            } else {
                f64::NAN
            };
        });
        self.middle
    }
}

impl LeaveOut<'_> {
    /// Returns each row's leave-one-out log density. `mean` and `sd` are those of each area's
    /// prior.
    pub(super) fn integrate_all(&self, state: &State, mean: &[f64], sd: &[f64]) -> Vec<f64> {
        let (area, m) = (&self.model.predictor.area, mean.len());
        let (mut mode, mut scale) = (state.b.clone(), vec![0.0; m]);
        let precision = Vec::from_iter(sd.iter().map(|sd| 1.0 / (sd * sd)));
        let mut newton = |mode: &mut [f64], slope: &[f64], curvature: &[f64]| {
            let all = mode
                .iter_mut()
                .zip(&mut scale)
                .zip(mean.iter().zip(&precision));
            wide!(
                for (((b, scale), (mean, q)), (g, h)) in all.zip(slope.iter().zip(curvature)) {
                    let variance = 1.0 / (q + h);
                    (*b, *scale) = (*b + variance * (g - q * (*b - mean)), variance.sqrt());
                }
            );
        };
        newton(&mut mode, &state.taylor.slope, &state.taylor.curvature);
        let taylor = self.taylor(&state.theta, &state.eta, &mode);
        newton(&mut mode, &taylor.slope, &taylor.curvature);

        let (predictor, mut rows) = (&self.model.predictor, self.new_rows());
        let (mut at_mode, mut row_scale) = (state.eta.clone(), vec![0.0; area.len()]);
        predictor.add_areas(&mode, &mut at_mode);
        predictor.add_areas(&scale, &mut row_scale);
        update(&mut mode, mean, |mode, mean| mode - mean);
        let (mut with_all, mut without) = (
            vec![0.0; m],
            vec![0.0; area.len() * usize::from(self.shared)],
        );
        let mut sums: Option<[Sums; 2]> = None;
        for node in (0..=STEPS).chain(-STEPS..0) {
            let (x, weight) = self.nodes[(node + STEPS) as usize];
            combine(&mut rows.eta, &at_mode, [(x, &row_scale[..])].into_iter());
            (self.model.likelihood).evaluate(
                &state.theta,
                &rows.eta,
                &mut rows.slope,
                &mut rows.value,
            );
            if predictor.is_aligned() {
                std::mem::swap(&mut rows.value, &mut with_all);
            } else {
                predictor.sum_by_area(&rows.value, &mut with_all);
            }
            let all = with_all
                .iter_mut()
                .zip(&precision)
                .zip(mode.iter().zip(&scale));
            wide!(for ((sum, q), (mode, scale)) in all {
                let gap = mode + x * scale;
                *sum -= 0.5 * q * gap * gap;
            });
            for ((x, &a), own) in without.iter_mut().zip(area).zip(&rows.value) {
                *x = with_all[a] - own;
            }
            if let Some([of_areas, of_rows]) = &mut sums {
                of_areas.add(node, weight, &with_all);
                of_rows.add(node, weight, &without);
            } else {
                sums = Some([with_all.clone(), without.clone()].map(Sums::new));
            }
        }

        update(&mut scale, sd, |scale, sd| STEP / TAU.sqrt() * scale / sd);
        let [of_areas, of_rows] = sums.expect("there is a middle node");
        let factors = Vec::from_iter(area[..without.len()].iter().map(|&a| scale[a]));
        let (with_all, without) = (of_areas.finish(&scale), of_rows.finish(&factors));
        if self.model.predictor.is_aligned() {
            return with_all;
        }
        // If an area has one row, its integral without that row is the prior's mass, which is 1.
        let result = |(j, &a): (usize, &usize)| {
            with_all[a]
                - if self.rows[a].len() > 1 {
                    without[j]
                } else {
                    0.0
                }
        };
        area.iter().enumerate().map(result).collect()
    }
}

/// Returns each node's distance from the mode, in units of the scale, and its weight.
pub(super) fn nodes() -> Vec<(f64, f64)> {
    let angles = (-STEPS..=STEPS).map(|k| STEP * f64::from(k) / BEND);
    angles.map(|t| (BEND * t.sinh(), t.cosh())).collect()
}
