//! A *blend*: a Cholesky factor that is approximated by its first-order expansion in some
//! parameters, with L in single precision.

use std::rc::Rc;

use super::pattern::Pattern;
use crate::numeric::math::{axpy, update};
use crate::numeric::simd::{exp, wide};

/// The largest error of a blend that is used. The error is the root of the summed squares of the
/// pivots' relative errors, which is about the error in z'z.
const LARGEST_ERROR: f64 = 0.7;

/// The entries of L and of ln D, or else their derivatives in one parameter.
pub struct Snapshot {
    pub(super) values: Vec<f32>,
    pub(super) ln_pivots: Vec<f64>,
}

impl Snapshot {
    pub fn slope_from(mut self, low: &Self, step: f64) -> Self {
        (self.values.iter_mut().zip(&low.values))
            .for_each(|(x, low)| *x = (*x - low) / step as f32);
        update(&mut self.ln_pivots, &low.ln_pivots, |x, low| {
            (x - low) / step
        });
        self
    }
}

/// The factor that equals the first of `terms`, plus each later term times its step.
pub struct Blend {
    pub terms: Rc<[Snapshot]>,
    pub steps: Vec<f64>,
}

impl Blend {
    /// Whether the blend is close to the true factor of a matrix with this `diagonal`, by node. It
    /// is judged on the columns that no other column updates, whose pivots must equal the matrix's
    /// diagonal.
    pub(super) fn is_close(&self, pattern: &Pattern, diagonal: &[f64]) -> bool {
        let square = |&j: &usize| {
            let terms = self.terms.iter().zip([&1.0].into_iter().chain(&self.steps));
            (terms
                .map(|(term, step)| step * term.ln_pivots[j])
                .sum::<f64>()
                - diagonal[pattern.order[j]].ln())
            .powi(2)
        };
        let total: f64 = pattern.leaves.iter().map(square).sum();
        total * (diagonal.len() as f64) < LARGEST_ERROR.powi(2) * pattern.leaves.len() as f64
    }

    pub(super) fn write(&self, values: &mut Vec<f32>, pivots: &mut [f64]) {
        let slopes = || self.terms[1..].iter().zip(&self.steps);
        values.clear();
        // L is summed in pieces that stay in the cache.
        for piece in self.terms[0].values.chunks(2048) {
            let first = values.len();
            values.extend_from_slice(piece);
            for (slope, &step) in slopes() {
                let pairs = values[first..].iter_mut().zip(&slope.values[first..]);
                wide!(pairs.for_each(|(x, slope)| *x += step as f32 * slope));
            }
        }
        pivots.copy_from_slice(&self.terms[0].ln_pivots);
        slopes().for_each(|(slope, &step)| axpy(step, &slope.ln_pivots, pivots));
        wide!(for x in pivots {
            *x = exp(*x);
        });
    }
}
