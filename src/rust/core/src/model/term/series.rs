//! The prior of one area's effects in a separable term: over `times`, and for each outcome if it has
//! a `cor`. That of outcome k at time t is at k · `times` + t.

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
    /// A first-order walk that sums to zero, with what its precision is multiplied by.
    Walk(f64),
    /// Its first value is an innovation, so that it need not be stationary.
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

    /// Whether it depends on θ.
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

    /// A root S of the covariance, size × rank, and its left inverse: each as the factors of a Kronecker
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

    /// The pairs at which the precision is not zero.
    pub fn links(&self) -> Vec<(usize, usize)> {
        let reach = usize::from(!matches!(self.course, Course::Independent));
        let near = |&(i, j): &(usize, usize)| (i % self.times).abs_diff(j % self.times) <= reach;
        pairs(self.size()).filter(near).collect()
    }

    /// The precision, whose edges are the `links`, and its log-determinant up to a constant.
    pub fn precision(&self, theta: &Theta, links: &[(usize, usize)]) -> (Precision, f64) {
        let n = self.times;
        // That over time: its first entry, its last, and those off the diagonal.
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

/// Element t of the k-th eigenvector of a walk's precision, and the root of its eigenvalue.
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
