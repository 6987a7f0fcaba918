//! The penalised-complexity prior on BYM2's mixing parameter φ.

use super::{Point, Prior, Support};
use crate::error::{require, Result};
use crate::numeric::linalg::Chebyshev;
use crate::numeric::math::{logistic, logit};

/// The prior is truncated at this value of logit φ and renormalised, as in INLA.
const CUT: f64 = 12.0;
/// Below this φ the log-determinants in the distance d(φ) cancel, so d is taken to be linear in φ.
const LINEAR_BELOW: f64 = 1e-4;
const NODES: usize = 56;

/// The density is proportional to exp(−λ d(φ)) d′(φ). Here d is the distance from the model with
/// φ = 0, and the rate is λ = −ln(1 − α) / d(U).
pub struct PcPhi {
    /// An interpolant of ln d as a function of logit φ.
    curve: Chebyshev,
    rate: f64,
    /// The probability below `CUT` before the prior is renormalised.
    mass: f64,
}

impl PcPhi {
    /// `squared_distance` gives d(φ)².
    pub fn new(
        u: f64,
        alpha: f64,
        squared_distance: impl Fn(f64) -> Result<f64> + Sync,
    ) -> Result<Self> {
        require(u < 1.0 && alpha < 1.0, "`u` and `alpha` must be below 1")?;
        let ln_distance = |t: f64| Ok(0.5 * squared_distance(logistic(t))?.ln());
        let mut prior = Self {
            curve: Chebyshev::fit(logit(LINEAR_BELOW), CUT, NODES, ln_distance)?,
            rate: f64::NAN,
            mass: 1.0,
        };
        prior.rate = -(-alpha).ln_1p() / prior.distance(u).0;
        prior.mass = prior.probability_below(1.0);
        Ok(prior)
    }

    /// d(φ) and d′(φ)
    fn distance(&self, phi: f64) -> (f64, f64) {
        let inside = phi.clamp(LINEAR_BELOW, logistic(CUT));
        let (ln_d, slope) = self.curve.evaluate(logit(inside));
        let d = ln_d.exp();
        if phi < LINEAR_BELOW {
            (d * phi / inside, d / inside)
        } else {
            (d, d * slope / (inside * (1.0 - inside)))
        }
    }

    pub fn probability_below(&self, phi: f64) -> f64 {
        -(-self.rate * self.distance(phi).0).exp_m1() / self.mass
    }
}

impl Prior for PcPhi {
    fn support(&self) -> Support {
        Support::Between(0.0, logistic(CUT))
    }

    fn ln_density(&self, phi: &Point, _parent: f64) -> f64 {
        let (d, slope) = self.distance(phi.value);
        (self.rate * slope / self.mass).ln() - self.rate * d
    }
}
