//! A map from ln ψ to a variable ξ whose prior hardly depends on ν.
//!
//! Holding ξ while ν moves is the non-centred update. The map is exact for the Slash, where ξ is
//! minus a unit exponential. For the Student-t it is Wilson and Hilferty's cube root above ψ = 1,
//! continued below by a curve that grows like the true quantile. Its Jacobian makes up the rest.

use rand::Rng;
use rand_distr::Exp1;

use crate::math::{ln_gamma, Random};
use crate::prior::Tails;
use crate::variates::gamma;

/// Beyond this, a likelihood cannot tell one scale from another, and a square would overflow.
const LARGEST_LN_SCALE: f64 = 230.0;

/// 1 / √ψ
pub fn loading(ln_psi: f64) -> f64 {
    (-0.5 * ln_psi).min(LARGEST_LN_SCALE).exp()
}

/// The distribution of ψ at one ν.
#[derive(Clone, Copy)]
pub struct Law {
    tails: Tails,
    half: f64,
    /// The Student-t's cube root is `centre` + `spread` ξ.
    centre: f64,
    spread: f64,
    /// About the spread of ln ψ, but bounded. It multiplies each area's tilt.
    pub amplitude: f64,
}

impl Law {
    pub fn new(tails: Tails, nu: f64) -> Self {
        Self {
            tails,
            half: 0.5 * nu,
            centre: -2.0 / (3.0 * nu),
            spread: (2.0 / nu).sqrt(),
            amplitude: match tails {
                Tails::Student => (nu + 1.0).sqrt().recip(),
                Tails::Slash => (nu + 2.0).recip(),
            },
        }
    }

    /// The log-density of `count` values of ln ψ, from the sums of ln ψ and of ψ.
    pub fn ln_density(&self, count: f64, ln_psi: f64, psi: f64) -> f64 {
        let constant = match self.tails {
            Tails::Student => self.half * (self.half.ln() - 1.0) - ln_gamma(self.half),
            Tails::Slash => self.half.ln(),
        };
        count * constant + self.ln_kernel(ln_psi, psi - count)
    }

    /// The part of that which changes with ψ, given ln ψ and ψ − 1.
    pub fn ln_kernel(&self, ln_psi: f64, excess: f64) -> f64 {
        match self.tails {
            Tails::Student => self.half * (ln_psi - excess),
            Tails::Slash if ln_psi > 0.0 => f64::NEG_INFINITY,
            Tails::Slash => self.half * ln_psi,
        }
    }

    /// Draws ln ψ, without underflow.
    pub fn draw(&self, rng: &mut Random) -> f64 {
        match self.tails {
            Tails::Student if self.half >= 1.0 => gamma(self.half, self.half, rng).ln(),
            Tails::Student => {
                gamma(self.half + 1.0, self.half, rng).ln() - rng.sample::<f64, _>(Exp1) / self.half
            }
            Tails::Slash => -rng.sample::<f64, _>(Exp1) / self.half,
        }
    }

    /// ξ, less the pull of `tilt`.
    pub fn standardise(&self, ln_psi: f64, tilt: f64) -> f64 {
        let root = match self.tails {
            Tails::Slash => return self.half * ln_psi * (-tilt * self.amplitude).exp(),
            Tails::Student if ln_psi > 0.0 => 3.0 * (ln_psi / 3.0).exp_m1(),
            Tails::Student => ln_psi / (1.0 - ln_psi / 3.0).sqrt(),
        };
        (root - self.centre) / self.spread - tilt * self.amplitude
    }

    /// ln ψ, and its derivative in ξ.
    pub fn restore(&self, xi: f64, tilt: f64) -> (f64, f64) {
        let y = (self.centre + self.spread * (xi + tilt * self.amplitude)) / 3.0;
        match self.tails {
            Tails::Slash => {
                let slope = (tilt * self.amplitude).exp() / self.half;
                (xi * slope, slope)
            }
            Tails::Student if y > 0.0 => (3.0 * y.ln_1p(), self.spread / (1.0 + y)),
            Tails::Student => {
                let root = (1.0 + 0.25 * y * y).sqrt();
                let ratio = root - 0.5 * y;
                (3.0 * y * ratio, self.spread * ratio * ratio / root)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_map_inverts_and_its_density_has_unit_mass() {
        for (tails, nu) in [
            (Tails::Student, 0.05),
            (Tails::Student, 30.0),
            (Tails::Slash, 3.0),
        ] {
            let (law, mut mass) = (Law::new(tails, nu), 0.0);
            for xi in (-30_000..30_000).map(|k| 1e-3 * (f64::from(k) + 0.5)) {
                let (ln_psi, slope) = law.restore(xi, 0.4);
                assert!((law.standardise(ln_psi, 0.4) - xi).abs() < 1e-9);
                mass += 1e-3 * slope * law.ln_density(1.0, ln_psi, ln_psi.exp()).exp();
            }
            assert!((mass - 1.0).abs() < 1e-5, "{tails:?}, {nu}: {mass}");
        }
    }
}
