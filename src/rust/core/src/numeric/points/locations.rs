//! Points in up to three dimensions, and searches among them.
//!
//! The searches here serve a fit's own locations. They look at every pair, which at 100,000
//! locations still costs less than one per cent of the sampling.

use crate::error::{require, Result};
use crate::monitor::Monitor;
use crate::numeric::math::variance;
use crate::value::Value;

pub type Place = [f64; 3];

pub struct Locations(pub Vec<Place>);

#[inline(always)]
pub fn squared_distance(a: &Place, b: &Place) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

#[inline(always)]
pub fn distance(a: &Place, b: &Place) -> f64 {
    squared_distance(a, b).sqrt()
}

/// Whether `a` is less than `b` by more than rounding, so that the ties of a grid are broken in the
/// same way in any unit.
fn clearly_less(a: f64, b: f64) -> bool {
    a < b * (1.0 - 1e-9)
}

impl Locations {
    /// Reads a matrix with three columns.
    pub fn read(spec: &Value, key: &str) -> Result<Self> {
        let x = spec.numbers(key)?;
        let valid = x.len() % 3 == 0 && x.iter().all(|x| x.is_finite());
        require(valid, "coordinates need three finite columns")?;
        let n = x.len() / 3;
        Ok(Self(
            (0..n).map(|i| [x[i], x[n + i], x[2 * n + i]]).collect(),
        ))
    }

    /// Returns the axis along which the locations have the largest variance.
    pub fn longest_axis(&self) -> usize {
        let spread = |k: usize| variance(&Vec::from_iter(self.0.iter().map(|place| place[k])));
        (1..3).fold(0, |best, k| {
            if clearly_less(spread(best), spread(k)) {
                k
            } else {
                best
            }
        })
    }

    /// The `k` locations among the first `among` that are nearest to `place`, nearest first.
    pub fn nearest(&self, place: &Place, k: usize, among: usize) -> Vec<usize> {
        let (mut best, mut worst) = (Vec::<(f64, usize)>::with_capacity(k + 1), f64::INFINITY);
        for (i, location) in self.0[..among].iter().enumerate() {
            let d = squared_distance(location, place);
            if clearly_less(d, worst) {
                best.insert(best.partition_point(|b| !clearly_less(d, b.0)), (d, i));
                best.truncate(k);
                worst = best.get(k - 1).map_or(f64::INFINITY, |b| b.0);
            }
        }
        best.into_iter().map(|b| b.1).collect()
    }

    /// An order in which each location is the furthest from all those before it.
    pub fn max_min_order(&self, monitor: &Monitor) -> Result<Vec<usize>> {
        let mut left: Vec<_> = (self.0.iter().enumerate())
            .map(|(i, &location)| (i, location, f64::INFINITY))
            .collect();
        let (mut order, mut next) = (Vec::with_capacity(left.len()), 0);
        while !left.is_empty() {
            monitor.check()?;
            let (i, chosen, _) = left.swap_remove(next);
            order.push(i);
            let mut furthest = -1.0;
            for (k, (_, location, gap)) in left.iter_mut().enumerate() {
                *gap = gap.min(squared_distance(location, &chosen));
                if clearly_less(furthest, *gap) {
                    (furthest, next) = (*gap, k);
                }
            }
        }
        Ok(order)
    }
}
