//! Variances that are simple functions of θ.

use super::{Handle, Theta};
use crate::numeric::points::Kernel;

/// A variance on the scale of eta: `factor` · `parameter`^`power` · (1 − `share`) · (1 − ρ).
#[derive(Debug, Clone, Copy)]
pub struct Variance {
    pub parameter: Handle,
    pub power: f64,
    pub factor: f64,
    pub share: Option<Handle>,
    /// The decay parameter, the distance and the kernel that give the correlation ρ. With None, ρ
    /// is 0.
    pub decay: Option<(Handle, f64, Kernel)>,
}

impl Variance {
    pub fn of(parameter: Handle, power: f64) -> Self {
        Self {
            parameter,
            power,
            factor: 1.0,
            share: None,
            decay: None,
        }
    }

    fn ln_factor(&self, theta: &Theta) -> f64 {
        let rho = (self.decay).map_or(0.0, |(decay, d, kernel)| kernel.at(theta[decay] * d));
        (self.factor * (1.0 - rho).max(1e-8)).ln()
            + self
                .share
                .map_or(0.0, |share| theta.point(share).ln_complement)
    }

    pub fn ln(&self, theta: &Theta) -> f64 {
        self.ln_factor(theta) + self.power * theta.point(self.parameter).ln
    }

    /// The value of `parameter` at which the variance is exp(`ln`).
    pub fn solve(&self, theta: &Theta, ln: f64) -> f64 {
        ((ln - self.ln_factor(theta)) / self.power).exp()
    }
}
