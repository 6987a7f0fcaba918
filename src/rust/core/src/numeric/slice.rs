//! Neal's slice sampler on the real line, for parameters whose density is cheap.

use rand::Rng;
use rand_distr::Exp1;

use crate::numeric::math::Random;

const MOST_EXPANSIONS: u32 = 400;
const MOST_SHRINKS: u32 = 200;

/// Makes one slice update from `x`, which leaves `ln_density` invariant. The interval is stepped
/// out in steps of `width`.
pub fn slice(x: f64, width: f64, rng: &mut Random, mut ln_density: impl FnMut(f64) -> f64) -> f64 {
    let level = ln_density(x) - rng.sample::<f64, _>(Exp1);
    let mut lower = x - width * rng.random::<f64>();
    let mut upper = lower + width;
    let mut left = rng.random_range(0..MOST_EXPANSIONS);
    let mut right = MOST_EXPANSIONS - 1 - left;
    while left > 0 && ln_density(lower) > level {
        (lower, left) = (lower - width, left - 1);
    }
    while right > 0 && ln_density(upper) > level {
        (upper, right) = (upper + width, right - 1);
    }
    for _ in 0..MOST_SHRINKS {
        let candidate = lower + (upper - lower) * rng.random::<f64>();
        let height = ln_density(candidate);
        if height > level && height.is_finite() {
            return candidate;
        }
        *(if candidate < x {
            &mut lower
        } else {
            &mut upper
        }) = candidate;
    }
    x
}
