//! Effects that are independent from level to level: intercepts, slopes, or a smooth's
//! coefficients.
//!
//! A level has an effect for each `sd`, and effect e of level l is node e · levels + l.

use super::covariance::{pairs, Covariance};
use super::{Context, Term};
use crate::error::{require, Result};
use crate::model::parameter::{Handle, Theta};
use crate::model::precision::Precision;
use crate::value::Value;

struct Group {
    levels: usize,
    covariance: Covariance,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    let (covariance, size) = (Covariance::read(spec, context)?, context.size);
    require(
        size % covariance.effects() == 0,
        "every level has the same effects",
    )?;
    Ok(Box::new(Group {
        levels: size / covariance.effects(),
        covariance,
    }))
}

impl Term for Group {
    fn parameters(&self) -> Vec<Handle> {
        self.covariance.parameters()
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        let n = self.levels;
        pairs(self.covariance.effects())
            .flat_map(|(i, j)| (0..n).map(move |l| (i * n + l, j * n + l)))
            .collect()
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        let (effects, (_, inverse, ln_root)) =
            (self.covariance.effects(), self.covariance.roots(theta));
        let each = |(i, j): (usize, usize)| {
            std::iter::repeat_n(inverse.column(i).dot(&inverse.column(j)), self.levels)
        };
        out.diagonal.extend((0..effects).flat_map(|e| each((e, e))));
        out.off_diagonal.extend(pairs(effects).flat_map(each));
        -2.0 * self.levels as f64 * ln_root
    }

    fn restate(&self, theta: &Theta) -> Vec<(Handle, f64)> {
        self.covariance.restate(theta)
    }
}
