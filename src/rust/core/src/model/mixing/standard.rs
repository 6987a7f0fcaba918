//! A map from ln ψ to a variable ξ whose prior hardly depends on ν.
//!
//! Holding ξ while ν moves is the non-centred update. The map is exact for the Slash, where ξ is
//! minus a unit exponential. For the Student-t it is Wilson and Hilferty's cube root above ψ = 1,
//! continued below by a curve that grows like the true quantile. Its Jacobian makes up the rest.

use rand_distr::{Distribution, Exp1, Gamma};

use crate::model::prior::Tails;
use crate::numeric::math::{ln_gamma, Random};
use crate::numeric::simd::{exp, ln, wide};

/// Beyond this, a likelihood cannot tell one scale from another, and a square would overflow.
const LARGEST_LN_SCALE: f64 = 230.0;

/// 1 / √ψ
#[inline(always)]
pub fn loading(ln_psi: f64) -> f64 {
    exp((-0.5 * ln_psi).min(LARGEST_LN_SCALE))
}

pub fn fill_loadings(ln_psi: &[f64], loadings: &mut [f64]) {
    wide!(for (s, &ln_psi) in loadings.iter_mut().zip(ln_psi) {
        *s = loading(ln_psi);
    });
}

/// Positive, and close to eˣ for a small x, but cheaper.
#[inline(always)]
fn stretch(x: f64) -> f64 {
    1.0 + x + 0.5 * x * x
}

/// The distribution of ψ at one ν.
#[derive(Clone, Copy)]
pub struct PsiDistribution {
    tails: Tails,
    half: f64,
    /// The Student-t's cube root is `centre` + `spread` ξ.
    centre: f64,
    spread: f64,
    /// About the spread of ln ψ, but bounded. It multiplies each area's tilt.
    pub amplitude: f64,
}

impl PsiDistribution {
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

    /// Draws values of ln ψ, without underflow.
    pub fn fill(&self, rng: &mut Random, ln_psi: &mut [f64]) {
        let (boosted, inverse) = (self.half < 1.0, self.half.recip());
        ln_psi.fill(0.0);
        if self.tails == Tails::Student {
            let Ok(distribution) = Gamma::new(self.half + f64::from(boosted), inverse) else {
                return ln_psi.fill(f64::NAN);
            };
            ln_psi.fill_with(|| distribution.sample(rng));
            wide!(for x in &mut *ln_psi {
                *x = ln(*x);
            });
        }
        if self.tails == Tails::Slash || boosted {
            (ln_psi.iter_mut())
                .for_each(|x| *x -= inverse * Distribution::<f64>::sample(&Exp1, rng));
        }
    }

    /// ξ, less the shift of `tilt`.
    #[inline(always)]
    pub fn standardise(&self, ln_psi: f64, tilt: f64) -> f64 {
        let root = match self.tails {
            Tails::Slash => return self.half * ln_psi / stretch(tilt * self.amplitude),
            Tails::Student if ln_psi > 0.0 => 3.0 * (exp(ln_psi / 3.0) - 1.0),
            Tails::Student => ln_psi / (1.0 - ln_psi / 3.0).sqrt(),
        };
        (root - self.centre) / self.spread - tilt * self.amplitude
    }

    /// ln ψ, and its derivative in ξ.
    #[inline(always)]
    pub fn restore(&self, xi: f64, tilt: f64) -> (f64, f64) {
        if self.tails == Tails::Slash {
            let slope = stretch(tilt * self.amplitude) * self.half.recip();
            return (xi * slope, slope);
        }
        let y = (self.centre + self.spread * (xi + tilt * self.amplitude)) / 3.0;
        let root = (1.0 + 0.25 * y * y).sqrt();
        let ratio = root - 0.5 * y;
        let (ln_psi, above, below) = if y > 0.0 {
            (ln(1.0 + y), 1.0, 1.0 + y)
        } else {
            (y * ratio, ratio * ratio, root)
        };
        (3.0 * ln_psi, self.spread * above / below)
    }

    /// `restore` for every area.
    pub fn restore_all(self, xi: &[f64], tilts: &[f64], ln_psi: &mut [f64], slopes: &mut [f64]) {
        let areas = (xi.iter().zip(tilts)).zip(ln_psi.iter_mut().zip(slopes));
        // A loop for each distribution, so that neither has a branch.
        let (slash, student) = (Tails::Slash, Tails::Student);
        if self.tails == slash {
            wide!(Self {
                tails: slash,
                ..self
            }
            .restore_each(areas));
        } else {
            wide!(Self {
                tails: student,
                ..self
            }
            .restore_each(areas));
        }
    }

    #[inline(always)]
    fn restore_each<'a>(
        self,
        areas: impl Iterator<Item = ((&'a f64, &'a f64), (&'a mut f64, &'a mut f64))>,
    ) {
        for ((&xi, &tilt), (ln_psi, slope)) in areas {
            (*ln_psi, *slope) = self.restore(xi, tilt);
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
            let (distribution, mut mass) = (PsiDistribution::new(tails, nu), 0.0);
            for xi in (-30_000..30_000).map(|k| 1e-3 * (f64::from(k) + 0.5)) {
                let (ln_psi, slope) = distribution.restore(xi, 0.4);
                assert!((distribution.standardise(ln_psi, 0.4) - xi).abs() < 1e-9);
                mass += 1e-3 * slope * distribution.ln_density(1.0, ln_psi, ln_psi.exp()).exp();
            }
            assert!((mass - 1.0).abs() < 1e-5, "{tails:?}, {nu}: {mass}");
        }
    }
}
