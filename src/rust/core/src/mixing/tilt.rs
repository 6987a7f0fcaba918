//! Learns how the data pull each area's ξ as the tails grow heavier.
//!
//! An area that stands out has a ξ whose posterior mean grows with the spread of ln ψ. Moving ν
//! with ξ held fights that pull in every area at once. So the sampler holds ξ less its expected
//! pull. The slopes come from each ξ's mean and variance, as they would under a conjugate tilt of
//! its prior. They affect speed only.

use super::standard::Law;
use crate::prior::Tails;

#[derive(Default)]
pub struct TiltFit {
    count: f64,
    amplitude: f64,
    /// By area: the sums of ξ and of ξ².
    sums: Vec<(f64, f64)>,
}

impl TiltFit {
    pub(super) fn add(&mut self, law: &Law, ln_psi: &[f64]) {
        self.sums.resize(ln_psi.len(), (0.0, 0.0));
        self.count += 1.0;
        self.amplitude += law.amplitude;
        for (sums, &ln_psi) in self.sums.iter_mut().zip(ln_psi) {
            let xi = law.standardise(ln_psi, 0.0);
            *sums = (sums.0 + xi, sums.1 + xi * xi);
        }
    }

    /// Each area's tilt, centred on zero.
    pub(super) fn tilts(&self, tails: Tails) -> Vec<f64> {
        let slope = |&(sum, squares): &(f64, f64)| {
            let mean = sum / self.count;
            let variance = squares / self.count - mean * mean;
            match tails {
                Tails::Student => mean * (2.0 * variance - 1.0).min(1.0),
                Tails::Slash if mean > -1.5 => -mean - 1.0,
                Tails::Slash => (-variance / mean - 1.0).min(1.0),
            }
        };
        let slopes: Vec<f64> = self.sums.iter().map(slope).collect();
        let centre = crate::math::mean(&slopes);
        // Shrunk by the share of their spread that is Monte Carlo noise.
        let kept = (1.0 - 2.5 / self.count / crate::math::variance(&slopes)).max(0.0);
        slopes
            .iter()
            .map(|slope| kept * (slope - centre) * self.count / self.amplitude)
            .collect()
    }
}
