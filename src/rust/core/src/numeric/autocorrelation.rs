//! Effective sample size, by Geyer's initial monotone sequence (Vehtari and colleagues, 2021).

use rustfft::num_complex::Complex;
use rustfft::FftPlannerScalar;

use crate::numeric::math::{dot, mean, squared_length, variance};
use crate::numeric::simd::wide;

/// Chains that mix well need only a few lags, which are cheaper one by one than by FFT.
const DIRECT_LAGS: usize = 128;

/// Scratch space that one thread reuses.
#[derive(Default)]
pub struct Autocorrelation {
    means: Vec<f64>,
    /// For each lag, the sum of lagged products over all chains. It is filled only once a lag needs
    /// the FFT.
    sums: Vec<f64>,
}

impl Autocorrelation {
    /// Returns the effective sample size of `x`, which holds `chains` chains one after the other.
    /// Each chain is centred in place. The result is NaN if the draws are constant or too few.
    pub fn effective_size(&mut self, x: &mut [f64], chains: usize) -> f64 {
        let (len, total) = (x.len() / chains, x.len() as f64);
        if len < 6 {
            return f64::NAN;
        }
        self.means.clear();
        self.sums.clear();
        for chain in x.chunks_mut(len) {
            let centre = mean(chain);
            wide!(chain.iter_mut().for_each(move |x| *x -= centre));
            self.means.push(centre);
        }
        let spread = squared_length(x) / total;
        let within = spread * len as f64 / (len as f64 - 1.0);
        let pooled = spread
            + if chains > 1 {
                variance(&self.means)
            } else {
                0.0
            };
        if pooled == 0.0 || !pooled.is_finite() {
            return f64::NAN;
        }
        let mut rho = |lag: usize| 1.0 - (within - self.lagged(x, len, lag) / total) / pooled;

        let (mut lag, mut even, mut sum, mut smallest) = (0, 1.0, 0.0, f64::INFINITY);
        let mut pair = even + rho(1);
        while lag + 5 < len && pair > 0.0 {
            smallest = smallest.min(pair);
            sum += smallest;
            lag += 2;
            even = rho(lag);
            pair = even + rho(lag + 1);
        }
        let last = if even > 0.0 || pair >= 0.0 { even } else { 0.0 };
        total / (2.0 * sum - 1.0 + last).max(1.0 / total.log10())
    }

    fn lagged(&mut self, x: &[f64], len: usize, lag: usize) -> f64 {
        if lag < DIRECT_LAGS {
            return x.chunks(len).map(|chain| dot(chain, &chain[lag..])).sum();
        }
        if self.sums.is_empty() {
            let size = (2 * len).next_power_of_two();
            let fft = FftPlannerScalar::new().plan_fft_forward(size);
            let mut power = vec![Complex::default(); size];
            for chain in x.chunks(len) {
                let mut padded: Vec<Complex<f64>> = chain.iter().map(Complex::from).collect();
                padded.resize(size, Complex::default());
                fft.process(&mut padded);
                (power.iter_mut().zip(&padded)).for_each(|(sum, x)| sum.re += x.norm_sqr());
            }
            // The spectrum is real and even, so the forward transform also inverts it.
            fft.process(&mut power);
            (self.sums).extend(power[..len].iter().map(|x| x.re / size as f64));
        }
        self.sums[lag]
    }
}
