//! y ~ N(offset + eta, (`sigma_y` se)²). Either the standard errors se are given and `sigma_y` is
//! 1, or se is 1 and `sigma_y` is estimated.
//!
//! Given standard errors can go with a link g. Then g(y) replaces y, and se g′(y) replaces se, as
//! in the delta method.

use super::{Data, Likelihood};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::logit;

/// Gives g(y) and g′(y).
type Transform = fn(f64) -> (f64, f64);

const TRANSFORMS: [(&str, Transform); 3] = [
    ("identity", |y| (y, 1.0)),
    ("log", |y| (y.ln(), y.recip())),
    ("logit", |y| (logit(y), (y * (1.0 - y)).recip())),
];

pub struct Normal {
    /// By row: y − offset, which is the eta at which the likelihood peaks.
    peak: Vec<f64>,
    /// By row: 1 / se².
    weight: Vec<f64>,
    sigma: [Handle; 1],
}

impl Normal {
    pub(super) fn with_standard_errors(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        let transform = data.spec.choose("link", &TRANSFORMS)?;
        let restate = |(&y, se): (&f64, f64)| (transform(y).0, se * transform(y).1);
        let (y, se): (Vec<f64>, Vec<f64>) =
            data.y.iter().zip(data.column("se")?).map(restate).unzip();
        let linked = Data {
            y,
            offset: data.offset.clone(),
            ..*data
        };
        Ok(Self::new(&linked, &se, table.constant(1.0)))
    }

    pub(super) fn with_unknown_variance(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        let sigma = data.add(table, "sigma_y", Guess::Near(0.5 * table.unit))?;
        Ok(Self::new(data, &vec![1.0; data.y.len()], sigma))
    }

    fn new(data: &Data<'_>, se: &[f64], sigma: Handle) -> Self {
        Self {
            peak: data
                .y
                .iter()
                .zip(&data.offset)
                .map(|(y, o)| y - o)
                .collect(),
            weight: se.iter().map(|se| se.powi(-2)).collect(),
            sigma: [sigma],
        }
    }
}

impl Likelihood for Normal {
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let residual = self.peak[row] - eta;
        let slope = self.weight[row] * self.site_scale(theta, row) * residual;
        (-0.5 * slope * residual, slope)
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        (self.peak[row], self.weight[row])
    }

    fn parameters(&self) -> &[Handle] {
        &self.sigma
    }

    fn row_constant(&self, theta: &Theta, _row: usize) -> f64 {
        -theta.point(self.sigma[0]).ln
    }

    fn constant(&self, theta: &Theta) -> f64 {
        self.peak.len() as f64 * self.row_constant(theta, 0)
    }

    fn site_scale(&self, theta: &Theta, _row: usize) -> f64 {
        theta[self.sigma[0]].powi(-2)
    }

    fn noise(&self) -> Option<Variance> {
        Some(Variance::of(self.sigma[0], 2.0))
    }

    fn is_gaussian(&self) -> bool {
        true
    }
}
