//! The distinct rows of X. Covariates such as age and sex give few of them, and a product with X then
//! costs one look-up for each row, however many columns it has.

use std::collections::HashMap;

use crate::numeric::math::{axpy, dot};

/// A look-up costs about as much as this many columns, so X must be this much wider and taller.
const LEAST_SAVING: usize = 4;

pub struct Strata {
    /// By row.
    stratum: Vec<u32>,
    count: usize,
    /// Strata × columns.
    values: Vec<f64>,
}

impl Strata {
    /// None unless they save work. `x` is stored by columns.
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

    /// Writes the product of each column with `by_row`.
    pub fn transpose(&self, by_row: &[f64], out: &mut [f64]) {
        let mut sums = vec![0.0; self.count];
        (self.stratum.iter().zip(by_row)).for_each(|(&k, x)| sums[k as usize] += x);
        (self.values.chunks(self.count).zip(out)).for_each(|(x, out)| *out = dot(x, &sums));
    }
}
