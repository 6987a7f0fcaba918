//! Chebyshev interpolation, for smooth functions of log-determinants that are costly to evaluate.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::error::Result;

#[derive(Debug, Clone)]
pub struct Chebyshev {
    middle: f64,
    half_width: f64,
    /// The coefficients of the Chebyshev polynomials, with the first already halved.
    coefficients: Vec<f64>,
}

impl Chebyshev {
    /// Interpolates `f` on (`lower`, `upper`) at `nodes` points.
    pub fn fit(
        lower: f64,
        upper: f64,
        nodes: usize,
        f: impl Fn(f64) -> Result<f64> + Sync,
    ) -> Result<Self> {
        let (middle, half_width) = (0.5 * (upper + lower), 0.5 * (upper - lower));
        let angle = |j: usize| PI * (j as f64 + 0.5) / nodes as f64;
        let values: Vec<f64> = (0..nodes)
            .into_par_iter()
            .map(|j| f(middle + half_width * angle(j).cos()))
            .collect::<Result<_>>()?;
        let coefficient = |k: usize| {
            let terms = (0..nodes).map(|j| values[j] * (k as f64 * angle(j)).cos());
            terms.sum::<f64>() * if k == 0 { 1.0 } else { 2.0 } / nodes as f64
        };
        Ok(Self {
            middle,
            half_width,
            coefficients: (0..nodes).map(coefficient).collect(),
        })
    }

    /// The value and the derivative at `x`, by Clenshaw's recurrence.
    pub fn evaluate(&self, x: f64) -> (f64, f64) {
        let t = (x - self.middle) / self.half_width;
        let (mut b1, mut b2, mut d1, mut d2) = (0.0, 0.0, 0.0, 0.0);
        for c in self.coefficients[1..].iter().rev() {
            (d1, d2) = ((2.0 * b1 - d2) + 2.0 * t * d1, d1);
            (b1, b2) = ((c - b2) + 2.0 * t * b1, b1);
        }
        let value = self.coefficients[0] + t * b1 - b2;
        (value, (b1 + t * d1 - d2) / self.half_width)
    }
}
