//! Elementary functions without branches or calls, so that a loop over them can be vectorised. A
//! loop over the system library's functions cannot be.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use statrs::consts::LN_SQRT_2PI;

/// Adding this rounds a number to an integer, which the low bits then hold.
const ROUND: f64 = 1.5 * (1_u64 << 52) as f64;
/// ln 2 in two parts, the first short enough that its multiples are exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// The Taylor coefficients of eˣ from x² on: element k is 1 / (k + 2)!.
const EXP_TERMS: [f64; 12] = {
    let (mut terms, mut k) = ([0.5; 12], 1);
    while k < 12 {
        terms[k] = terms[k - 1] / (k + 2) as f64;
        k += 1;
    }
    terms
};

/// Evaluates the polynomial with the coefficients `terms`, lowest power first. N must be even. The
/// even and the odd powers are summed separately, so that the two sums can run in parallel.
#[inline(always)]
fn polynomial<const N: usize>(x: f64, terms: [f64; N]) -> f64 {
    let (square, mut even, mut odd) = (x * x, terms[N - 2], terms[N - 1]);
    for k in (0..N / 2 - 1).rev() {
        even = even * square + terms[2 * k];
        odd = odd * square + terms[2 * k + 1];
    }
    even + x * odd
}

/// eˣ, within two units in the last place. It is 0 below −707.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    exp_by::<12>(x)
}

/// eˣ, to eight digits.
#[inline(always)]
pub fn rough_exp(x: f64) -> f64 {
    exp_by::<6>(x)
}

#[inline(always)]
fn exp_by<const TERMS: usize>(x: f64) -> f64 {
    let bounded = if x > 710.0 { 710.0 } else { x };
    let shifted = bounded * LOG2_E + ROUND;
    let k = shifted - ROUND;
    let r = bounded - k * LN_2_HIGH - k * LN_2_LOW;
    let terms: [f64; TERMS] = std::array::from_fn(|k| EXP_TERMS[k]);
    let near_one = 1.0 + (r + r * r * polynomial(r, terms));
    let half_scale = f64::from_bits(shifted.to_bits().wrapping_add(1022) << 52);
    if x < -707.0 {
        0.0
    } else {
        2.0 * near_one * half_scale
    }
}

/// ln x, for a positive x that is finite and not subnormal.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x = 2ᵏ m with m between √½ and √2, and ln m = 2 atanh s.
    let moved = (x.to_bits()).wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(ROUND.to_bits() | moved >> 52) - (ROUND + 1023.0);
    let m = f64::from_bits((moved << 12 >> 12) + FRAC_1_SQRT_2.to_bits());
    let s = (m - 1.0) / (m + 1.0);
    let terms = std::array::from_fn::<f64, 10, _>(|k| 2.0 / (2 * k + 3) as f64);
    k * LN_2_HIGH + (2.0 * s + (s * (s * s) * polynomial(s * s, terms) + k * LN_2_LOW))
}

/// ln Γ(x) and its derivative, for x from 10⁻³⁰⁰ to 10³⁰. It takes Stirling's series at x + 8, and
/// comes back down by the recurrence Γ(x + 1) = x Γ(x).
#[inline(always)]
pub fn ln_gamma_and_slope(x: f64) -> (f64, f64) {
    // The Bernoulli numbers B₂, B₄, …, B₁₂.
    const B: [f64; 6] = [
        1.0 / 6.0,
        -1.0 / 30.0,
        1.0 / 42.0,
        -1.0 / 30.0,
        5.0 / 66.0,
        -691.0 / 2730.0,
    ];
    let (mut product, mut slope) = (x, 1.0);
    for k in 1..8 {
        let factor = x + f64::from(k);
        (product, slope) = (product * factor, slope * factor + product);
    }
    let (y, inverse) = (x + 8.0, 1.0 / (x + 8.0));
    let (ln_y, square) = (ln(y), inverse * inverse);
    let of_value = std::array::from_fn::<f64, 6, _>(|k| B[k] / ((2 * k + 2) * (2 * k + 1)) as f64);
    let of_slope = std::array::from_fn::<f64, 6, _>(|k| B[k] / (2 * k + 2) as f64);
    (
        (y - 0.5) * ln_y - y + LN_SQRT_2PI + inverse * polynomial(square, of_value) - ln(product),
        ln_y - 0.5 * inverse - square * polynomial(square, of_slope) - slope / product,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::wide;

    #[test]
    fn the_gamma_function_matches_the_library() {
        use statrs::function::gamma::{digamma, ln_gamma};
        for x in (-500..250).map(|k| (0.1 * f64::from(k)).exp()) {
            let (value, slope) = ln_gamma_and_slope(x);
            assert!(
                (value - ln_gamma(x)).abs() < 1e-12 * (1.0 + value.abs()),
                "{x}"
            );
            assert!(
                (slope - digamma(x)).abs() < 1e-9 * (1.0 + slope.abs()),
                "{x}"
            );
        }
    }

    #[test]
    fn they_match_the_system_and_both_paths_agree() {
        let x: Vec<f64> = (-70_000..70_900).map(|k| 0.010_01 * f64::from(k)).collect();
        let mut fast = x.clone();
        wide!(fast.iter_mut().for_each(|x| *x = ln(exp(*x))));
        for (&x, fast) in x.iter().zip(fast) {
            assert_eq!(fast.to_bits(), ln(exp(std::hint::black_box(x))).to_bits());
            assert!((exp(x) / x.exp() - 1.0).abs() < 5e-16, "{x}");
            assert!((rough_exp(x) / x.exp() - 1.0).abs() < 1e-8, "{x}");
            assert!((ln(x.exp()) - x.exp().ln()).abs() <= 5e-16 * x.abs(), "{x}");
        }
        let ends = [f64::NEG_INFINITY, -800.0, 0.0, 709.8, f64::INFINITY];
        assert_eq!(ends.map(exp), ends.map(f64::exp));
        assert!(exp(f64::NAN).is_nan());
    }
}
