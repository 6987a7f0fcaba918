//! Learns each area's *tilt*, which says how the data shift its standardised ψ, called ξ, as the
//! tails grow heavier.
//!
//! An outlying area has a ξ whose posterior mean grows with the spread of ln ψ. A move of ν with ξ
//! held works against that shift in every area at once. So the sampler holds ξ less its expected
//! shift. The rate of each shift is estimated from ξ's mean and variance, as if the data were a
//! conjugate update of ξ's prior. The small shift of the mean is estimated from the data's score by
//! Stein's identity, which is far less noisy than the draws. All this affects speed only.

use super::pass::{AreaPass, AreaState};
use crate::model::mixing::PsiDistribution;
use crate::model::prior::Tails;
use crate::numeric::math::{mean, variance};

#[derive(Default)]
pub struct TiltFit {
    count: f64,
    amplitude: f64,
    /// By area: the sums over the draws of ξ, of ξ², of the score's estimate of the shift, and of
    /// that estimate's square.
    sums: Vec<[f64; 4]>,
}

impl TiltFit {
    pub fn observe(&mut self, pass: &AreaPass<'_>, state: &AreaState<'_>) {
        let score = |a: usize| {
            let ((mean, variance), s) = (pass.prior_given_neighbours(state, a), state.loading[a]);
            let (weight, spread) = (state.weight[a], s * s * (variance + state.iid_variance));
            let precision = weight / (1.0 + weight * spread);
            let slope = precision * (state.residual[a] - s * mean);
            -0.5 * (slope * s * mean + spread * (slope * slope - precision))
        };
        let (mixing, scores) = (
            pass.mixing,
            Vec::from_iter((0..state.loading.len()).map(score)),
        );
        self.add(
            &mixing.distribution(state.theta),
            mixing.tails,
            state.ln_psi,
            &scores,
        );
    }

    /// Records one draw. `scores` holds the derivative of each area's log marginal likelihood in
    /// its ln ψ.
    fn add(
        &mut self,
        distribution: &PsiDistribution,
        tails: Tails,
        ln_psi: &[f64],
        scores: &[f64],
    ) {
        self.sums.resize(ln_psi.len(), [0.0; 4]);
        self.count += 1.0;
        self.amplitude += distribution.amplitude;
        for ((sums, &ln_psi), score) in self.sums.iter_mut().zip(ln_psi).zip(scores) {
            let xi = distribution.standardise(ln_psi, 0.0).0;
            let shift = match tails {
                Tails::Student => score * distribution.restore(xi, 0.0).1,
                Tails::Slash => score * ln_psi,
            };
            let shift = if shift.is_nan() {
                0.0
            } else {
                shift.clamp(-10.0, 10.0)
            };
            let terms = [xi, xi * xi, shift, shift * shift];
            *sums = std::array::from_fn(|k| sums[k] + terms[k]);
        }
    }

    /// Each area's tilt, centred on zero.
    pub fn tilts(&self, tails: Tails) -> Vec<f64> {
        // This gives an area's rate of shift, and the Monte Carlo variance of that estimate.
        let slope = |sums: &[f64; 4]| {
            let [mean, square, shift, shift_square] = sums.map(|sum| sum / self.count);
            let (variance, noise) = (square - mean * mean, shift_square - shift * shift);
            let drawn = match tails {
                Tails::Student => mean,
                Tails::Slash => -mean - 1.0,
            };
            let trust = 1.0 / (1.0 + noise);
            let shift = drawn + trust * (shift - drawn);
            let slope = match tails {
                Tails::Student => shift * (2.0 * variance - 1.0).min(1.0),
                Tails::Slash if shift < 0.5 => shift,
                Tails::Slash => (-variance / mean - 1.0).min(shift).min(1.0),
            };
            (slope, 2.5 * (1.0 - trust) / self.count)
        };
        let (slopes, noises): (Vec<f64>, Vec<f64>) = self.sums.iter().map(slope).unzip();
        // The rates are shrunk towards their mean, by the share of their variance that is Monte
        // Carlo noise.
        let (centre, signal) = (
            mean(&slopes),
            (1.0 - mean(&noises) / variance(&slopes)).max(0.0),
        );
        slopes
            .iter()
            .map(|slope| signal * (slope - centre) * self.count / self.amplitude)
            .collect()
    }
}
