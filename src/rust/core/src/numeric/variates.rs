//! Gamma variates, with a shape and a rate. NaN for parameters that are not positive and finite.

use rand::Rng;
use rand_distr::{Distribution, Exp1, Gamma};

use crate::numeric::math::Random;

pub fn gamma(shape: f64, rate: f64, rng: &mut Random) -> f64 {
    Gamma::new(shape, 1.0).map_or(f64::NAN, |distribution| distribution.sample(rng) / rate)
}

/// A gamma variate given that it is below 1. Exact by rejection, wherever the gamma's mass lies.
pub fn gamma_below_one(shape: f64, rate: f64, rng: &mut Random) -> f64 {
    if !(shape > 0.0 && rate >= 0.0 && (shape + rate).is_finite()) {
        return f64::NAN;
    }
    loop {
        if shape - rate < rate.sqrt() {
            // At least about a sixth of the gamma's mass is below 1, so plain rejection is
            // efficient.
            let x = gamma(shape, rate, rng);
            if x < 1.0 {
                return x;
            }
        } else {
            // y = −ln x has a concave log-density, which lies under its tangent at 0. That tangent
            // gives an exponential proposal.
            let y = rng.sample::<f64, _>(Exp1) / (shape - rate);
            let room: f64 = rng.sample(Exp1);
            // The first test is a cheap bound on the second, and usually decides.
            if room >= 0.5 * rate * y * y || room >= rate * ((-y).exp_m1() + y) {
                return (-y).exp();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_truncated_gamma_matches_quadrature_wherever_its_mass_lies() {
        let rng = &mut Random::seed_from_u64(1);
        for (shape, rate) in [
            (3.0, 10.0),
            (30.0, 27.0),
            (30.0, 23.0),
            (1000.0, 100.0),
            (0.6, 1e-9),
        ] {
            let mut y: Vec<f64> = (0..20_000)
                .map(|_| -gamma_below_one(shape, rate, rng).ln())
                .collect();
            y.sort_by(f64::total_cmp);
            let step = 1.5 * y[y.len() - 1] / 1e5;
            let density = |k: usize| {
                let y = (k as f64 + 0.5) * step;
                (-shape * y - rate * (-y).exp_m1()).exp()
            };
            let total: f64 = (0..100_000).map(density).sum();
            for p in [0.05, 0.25, 0.5, 0.75, 0.95] {
                let end = (y[(p * y.len() as f64) as usize] / step).round() as usize;
                let error = (0..end).map(density).sum::<f64>() / total - p;
                assert!(
                    error.abs() < 4.0 * (p * (1.0 - p) / y.len() as f64).sqrt(),
                    "{shape}, {rate}"
                );
            }
        }
    }
}
