//! A transformation of one coordinate of θ, which brings its posterior nearer to a normal.
//!
//! It is Johnson's map y = (asinh((x − knee) / width) − mean) / sd. That shortens both tails, and
//! most of all the tail that is further from the knee.

use crate::numeric::math::{dot, sum, sum_pairs, update};
use crate::numeric::simd::ln;

#[derive(Clone, Copy)]
pub struct Scale {
    knee: f64,
    width: f64,
    mean: f64,
    sd: f64,
}

impl Scale {
    /// Returns a map that is nearly linear within two standard deviations `sd` of the `centre`.
    pub fn plain(centre: f64, sd: f64) -> Self {
        Self {
            knee: centre,
            width: 3.0 * sd,
            mean: 0.0,
            sd: 1.0 / 3.0,
        }
    }

    /// Searches a small grid of knees and widths, for the map that gives the weighted values `x`
    /// the highest likelihood of being normal.
    pub fn fit(x: &[f64], weights: &[f64], centre: f64, sd: f64) -> Self {
        let (mut best, mut y) = ((f64::NEG_INFINITY, Self::plain(centre, sd)), x.to_vec());
        let (widest, total) = (best.1.width, sum(weights));
        for width in [widest, widest / 2.0, widest / 4.0] {
            for knee in (-2..=2).map(|k| centre + f64::from(k) * sd) {
                let ln_slope = sum_pairs(x, weights, |x, w| {
                    -0.5 * w * ln(width * width + (x - knee) * (x - knee))
                });
                update(&mut y, x, |_, x| asinh((x - knee) / width));
                let mean = dot(&y, weights) / total;
                let squares = sum_pairs(&y, weights, |y, w| w * (y - mean) * (y - mean));
                let sd = (squares / total).sqrt();
                let height = ln_slope / total - sd.ln();
                // If the values hardly vary, the fitted map would be so narrow that it held the
                // chain still.
                if height > best.0 && sd > 0.1 {
                    best = (
                        height,
                        Self {
                            knee,
                            width,
                            mean,
                            sd,
                        },
                    );
                }
            }
        }
        best.1
    }

    pub fn forward(&self, x: f64) -> f64 {
        (asinh((x - self.knee) / self.width) - self.mean) / self.sd
    }

    /// The inverse of `forward`. Returns x, and dx/dy up to a constant factor.
    pub fn back(&self, y: f64) -> (f64, f64) {
        let rise = (self.mean + self.sd * y).exp();
        let fall = rise.recip();
        (self.knee + 0.5 * self.width * (rise - fall), rise + fall)
    }
}

#[inline(always)]
fn asinh(x: f64) -> f64 {
    ln(x.abs() + (1.0 + x * x).sqrt()).copysign(x)
}
