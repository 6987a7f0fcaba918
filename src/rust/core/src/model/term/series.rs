//! The *series* of a separable term, which is the prior of one area's effects: over `times`, and
//! over the outcomes if the description has a `cor`. The effect of outcome k at time t has the
//! index k · `times` + t.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::covariance::{pairs, Covariance};
use super::Context;
use crate::error::{require, Error, Result};
use crate::model::parameter::{Guess, Handle, Role, Theta};
use crate::model::precision::Precision;
use crate::value::Value;

enum Course {
    Independent,
    /// A first-order random walk that sums to zero. Holds the factor that scales its precision.
    Walk(f64),
    /// A first-order autoregression. Its first value is a plain innovation, so it need not be
    /// stationary.
    Autoregression(Handle),
}

pub struct Series {
    pub times: usize,
    course: Course,
    pub outcomes: Option<Covariance>,
}

impl Series {
    pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Self> {
        let times = spec.count("times")?;
        let course = match spec.text("series")? {
            "independent" => Course::Independent,
            "walk" => Course::Walk(walk_scaling(times)),
            "ar" => Course::Autoregression((context.table).add(
                spec.text("ar")?,
                Role::Active,
                Guess::Near(0.6),
            )?),
            other => return Err(Error::unknown("series", other)),
        };
        let outcomes = spec
            .find("cor")
            .map(|_| Covariance::read(spec, context))
            .transpose()?;
        let series = Self {
            times,
            course,
            outcomes,
        };
        let walks = series.rank() < series.size();
        require(
            series.size() > 1 && !(walks && series.outcomes.is_some()),
            "there is no such series",
        )?;
        Ok(series)
    }

    pub fn size(&self) -> usize {
        self.times * self.outcomes.as_ref().map_or(1, Covariance::effects)
    }

    pub fn rank(&self) -> usize {
        self.size() - usize::from(matches!(self.course, Course::Walk(_)))
    }

    pub fn is_independent(&self) -> bool {
        matches!(self.course, Course::Independent) && self.outcomes.is_none()
    }

    /// Whether the series' precision depends on θ.
    pub fn varies(&self) -> bool {
        matches!(self.course, Course::Autoregression(_)) || self.outcomes.is_some()
    }

    pub fn scaling(&self) -> f64 {
        if let Course::Walk(scaling) = self.course {
            scaling
        } else {
            1.0
        }
    }

    /// Returns a square root of the covariance, of the shape size × rank, and the root's left
    /// inverse. Both are Kronecker products, and the result has one pair for each factor of the
    /// product.
    pub fn roots(&self, theta: &Theta) -> Vec<(DMatrix<f64>, DMatrix<f64>)> {
        let between = self.outcomes.as_ref().map(|outcomes| outcomes.roots(theta));
        let between = between.map(|(root, inverse, _)| (root, inverse));
        between
            .into_iter()
            .chain([self.roots_in_time(theta)])
            .collect()
    }

    fn roots_in_time(&self, theta: &Theta) -> (DMatrix<f64>, DMatrix<f64>) {
        let n = self.times;
        let ar = match self.course {
            Course::Independent => 0.0,
            Course::Autoregression(ar) => theta[ar],
            Course::Walk(scaling) => {
                let at = |t: usize, k: usize, power: i32| {
                    let (vector, root) = walk_mode(n, t, k + 1);
                    vector * (root * scaling.sqrt()).powi(power)
                };
                return (
                    DMatrix::from_fn(n, n - 1, |t, k| at(t, k, -1)),
                    DMatrix::from_fn(n - 1, n, |k, t| at(t, k, 1)),
                );
            }
        };
        (
            DMatrix::from_fn(
                n,
                n,
                |t, k| if t < k { 0.0 } else { ar.powi((t - k) as i32) },
            ),
            DMatrix::from_fn(n, n, |k, t| f64::from(k == t) - ar * f64::from(k == t + 1)),
        )
    }

    /// The pairs of a series' elements at which its precision is not zero.
    pub fn links(&self) -> Vec<(usize, usize)> {
        let reach = usize::from(!matches!(self.course, Course::Independent));
        let near = |&(i, j): &(usize, usize)| (i % self.times).abs_diff(j % self.times) <= reach;
        pairs(self.size()).filter(near).collect()
    }

    /// The precision, whose edges are the `links`, and its log-determinant up to a constant.
    pub fn precision(&self, theta: &Theta, links: &[(usize, usize)]) -> (Precision, f64) {
        let n = self.times;
        // The precision over time: its first and last diagonal entries, and its entry for
        // successive times.
        let (first, last, linked) = match self.course {
            Course::Independent => (1.0, 1.0, 0.0),
            Course::Walk(scaling) => (scaling, scaling, -scaling),
            Course::Autoregression(ar) => (1.0 + theta[ar].powi(2), 1.0, -theta[ar]),
        };
        let inner = match self.course {
            Course::Walk(scaling) => 2.0 * scaling,
            _ => first,
        };
        let (between, ln_root) = match self.outcomes.as_ref().map(|x| x.roots(theta)) {
            Some((_, inverse, ln_root)) => (inverse.tr_mul(&inverse), ln_root),
            None => (DMatrix::identity(1, 1), 0.0),
        };
        let entry = |(i, j): (usize, usize)| {
            between[(i / n, j / n)]
                * match i % n {
                    t if t != j % n => linked,
                    t if t == n - 1 => last,
                    0 => first,
                    _ => inner,
                }
        };
        let precision = Precision {
            diagonal: (0..self.size()).map(|i| entry((i, i))).collect(),
            off_diagonal: links.iter().copied().map(entry).collect(),
        };
        (precision, -2.0 * n as f64 * ln_root)
    }
}

/// Returns element t of the k-th eigenvector of a first-order walk's precision, and the square root
/// of that vector's eigenvalue.
fn walk_mode(n: usize, t: usize, k: usize) -> (f64, f64) {
    let angle = PI * k as f64 / n as f64;
    (
        (2.0 / n as f64).sqrt() * (angle * (t as f64 + 0.5)).cos(),
        2.0 * (0.5 * angle).sin(),
    )
}

fn walk_scaling(n: usize) -> f64 {
    let variance = |t: usize| {
        (1..n)
            .map(|k| walk_mode(n, t, k))
            .map(|(x, root)| (x / root).powi(2))
            .sum::<f64>()
    };
    ((0..n).map(|t| variance(t).ln()).sum::<f64>() / n as f64).exp()
}
