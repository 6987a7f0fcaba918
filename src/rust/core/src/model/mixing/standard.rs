//! A map from ln ψ to a *standardised* variable ξ, whose prior hardly depends on ν.
//!
//! Holding ξ while ν moves is the non-centred update. The map is exact for the Slash, where ξ is
//! minus a unit exponential. For the Student-t it is Wilson and Hilferty's cube root to second
//! order above ψ = 1, continued below by a curve that grows like the true quantile. The map need
//! not be exact, since the density of ξ includes its Jacobian.
//!
//! Each area also has a *tilt*, which adjusts its map for how the data shift that area's ψ as ν
//! changes. The warm-up learns the tilts (`sampler/moves/area/tilt.rs`).

use rand_distr::{Distribution, Exp1, Gamma};

use crate::model::prior::Tails;
use crate::numeric::math::{ln_gamma, Random};
use crate::numeric::simd::{exp, ln, wide};

/// The cap on ln (1 / √ψ). Beyond it, a likelihood cannot tell one scale from another, and squares
/// would overflow.
const LARGEST_LN_SCALE: f64 = 230.0;
const THIRD: f64 = 1.0 / 3.0;

/// Returns the loading 1 / √ψ, which multiplies an effect.
#[inline(always)]
pub fn loading(ln_psi: f64) -> f64 {
    exp((-0.5 * ln_psi).min(LARGEST_LN_SCALE))
}

pub fn fill_loadings(ln_psi: &[f64], loadings: &mut [f64]) {
    wide!(for (s, &ln_psi) in loadings.iter_mut().zip(ln_psi) {
        *s = loading(ln_psi);
    });
}

/// A cheap stand-in for eˣ, which is always positive and is close to eˣ for a small x.
#[inline(always)]
fn stretch(x: f64) -> f64 {
    1.0 + x + 0.5 * x * x
}

/// The distribution of ψ at one ν.
#[derive(Clone, Copy)]
pub struct PsiDistribution {
    tails: Tails,
    half: f64,
    /// For the Student-t, the approximation to 3 (∛ψ − 1) is `centre` + `spread` ξ.
    centre: f64,
    spread: f64,
    /// Roughly the spread of ln ψ, but bounded as ν goes to zero. It multiplies each area's tilt.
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

    /// The part of the log-density of ln ψ that changes with ψ. `excess` is ψ − 1.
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

    /// Maps ln ψ to ξ, adjusted by the area's `tilt`. Returns ξ and the derivative of ln ψ in ξ.
    #[inline(always)]
    pub fn standardise(&self, ln_psi: f64, tilt: f64) -> (f64, f64) {
        if self.tails == Tails::Slash {
            let slope = stretch(tilt * self.amplitude) * self.half.recip();
            return (ln_psi / slope, slope);
        }
        let t = ln_psi * THIRD;
        let rest = 1.0 + t.abs();
        let root = rest.sqrt();
        let (y, above, below) = if t > 0.0 {
            (t + 0.5 * t * t, 1.0, rest)
        } else {
            (t / root, rest * root, 1.0 - 0.5 * t)
        };
        let xi = (3.0 * y - self.centre) * self.spread.recip() - tilt * self.amplitude;
        (xi, self.spread * above / below)
    }

    /// The inverse of `standardise`. Returns ln ψ, and its derivative in ξ.
    #[inline(always)]
    pub fn restore(&self, xi: f64, tilt: f64) -> (f64, f64) {
        if self.tails == Tails::Slash {
            let slope = stretch(tilt * self.amplitude) * self.half.recip();
            return (xi * slope, slope);
        }
        let y = (self.centre + self.spread * (xi + tilt * self.amplitude)) * THIRD;
        let root = (1.0 + y * if y > 0.0 { 2.0 } else { 0.25 * y }).sqrt();
        let ratio = root - 0.5 * y;
        let (t, above) = if y > 0.0 {
            (root - 1.0, 1.0)
        } else {
            (y * ratio, ratio * ratio)
        };
        (3.0 * t, self.spread * above / root)
    }

    /// Applies `map`, which is `restore` or `standardise`, to every area. Its two results go to
    /// `to` and `slopes`.
    pub fn map_all(
        self,
        map: impl Fn(&Self, f64, f64) -> (f64, f64),
        (from, tilts): (&[f64], &[f64]),
        to: &mut [f64],
        slopes: &mut [f64],
    ) {
        let areas = (from.iter().zip(tilts)).zip(to.iter_mut().zip(slopes));
        // Each distribution gets a loop of its own, so that neither loop has to branch on the
        // tails.
        if self.tails == Tails::Slash {
            wide!(self.map_each(Tails::Slash, map, areas));
        } else {
            wide!(self.map_each(Tails::Student, map, areas));
        }
    }

    #[inline(always)]
    fn map_each<'a>(
        self,
        tails: Tails,
        map: impl Fn(&Self, f64, f64) -> (f64, f64),
        areas: impl Iterator<Item = ((&'a f64, &'a f64), (&'a mut f64, &'a mut f64))>,
    ) {
        for ((&from, &tilt), (to, slope)) in areas {
            (*to, *slope) = map(&Self { tails, ..self }, from, tilt);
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
                let (again, same_slope) = distribution.standardise(ln_psi, 0.4);
                assert!((again - xi).abs() < 1e-9 && (same_slope / slope - 1.0).abs() < 1e-9);
                mass += 1e-3 * slope * distribution.ln_density(1.0, ln_psi, ln_psi.exp()).exp();
            }
            assert!((mass - 1.0).abs() < 1e-5, "{tails:?}, {nu}: {mass}");
        }
    }
}
