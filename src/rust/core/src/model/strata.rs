//! The *strata*, which are the distinct rows of the design matrix X. Covariates such as age and sex
//! give few strata, and a product with X then costs one look-up for each row, however many columns
//! X has.

use std::collections::HashMap;

use crate::numeric::math::{axpy, dot};

/// A look-up costs about as much as this many columns. So strata are used only if X has at least
/// this many columns, and at least this many rows for each stratum.
const LEAST_SAVING: usize = 4;

pub struct Strata {
    /// The stratum of each row.
    stratum: Vec<u32>,
    count: usize,
    /// The distinct rows, as a column-major matrix of strata × columns.
    values: Vec<f64>,
}

impl Strata {
    /// Finds the strata of `x`, which is stored by columns. Returns None unless they save work.
    pub fn find(x: &[f64], rows: usize) -> Option<Self> {
        if rows == 0 || x.len() < LEAST_SAVING * rows {
            return None;
        }
        let (mut numbers, mut stratum, mut first) = (HashMap::new(), Vec::new(), Vec::new());
        for j in 0..rows {
            let bits = Vec::from_iter(x[j..].iter().step_by(rows).map(|x| x.to_bits()));
            stratum.push(*numbers.entry(bits).or_insert_with(|| {
                first.push(j);
                first.len() as u32 - 1
            }));
            if first.len() * LEAST_SAVING > rows {
                return None;
            }
        }
        let values = x.chunks(rows).flat_map(|x| first.iter().map(|&j| x[j]));
        Some(Self {
            stratum,
            count: first.len(),
            values: values.collect(),
        })
    }

    /// Xβ, by stratum.
    pub fn times(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        (self.values.chunks(self.count).zip(coefficients))
            .for_each(|(x, &b)| axpy(b, x, &mut sums));
        sums
    }

    /// Adds each stratum's value to its rows. `eta` starts at the row `first`.
    pub fn add(&self, by_stratum: &[f64], first: usize, eta: &mut [f64]) {
        (eta.iter_mut().zip(&self.stratum[first..]))
            .for_each(|(x, &k)| *x += by_stratum[k as usize]);
    }

    /// Writes X' `by_row` to `out`.
    pub fn transpose(&self, by_row: &[f64], out: &mut [f64]) {
        let mut sums = vec![0.0; self.count];
        (self.stratum.iter().zip(by_row)).for_each(|(&k, x)| sums[k as usize] += x);
        (self.values.chunks(self.count).zip(out)).for_each(|(x, out)| *out = dot(x, &sums));
    }
}
