//! Scalar functions and slice arithmetic that several modules share.

use rand::Rng;
use rand_distr::StandardNormal;

pub use statrs::function::gamma::ln_gamma;

/// The generator of one chain.
pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// ln √(2π)
pub const LN_SQRT_2PI: f64 = statrs::consts::LN_SQRT_2PI;

pub fn normal(rng: &mut Random) -> f64 {
    rng.sample(StandardNormal)
}

pub fn fill_normal(rng: &mut Random, out: &mut [f64]) {
    out.iter_mut().for_each(|x| *x = normal(rng));
}

/// min(1, exp(`ln_ratio`)), and 0 for a ratio that could not be computed.
pub fn acceptance(ln_ratio: f64) -> f64 {
    if ln_ratio.is_finite() {
        ln_ratio.min(0.0).exp()
    } else {
        0.0
    }
}

/// ln(1 + eˣ), without overflow.
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub fn logit(p: f64) -> f64 {
    p.ln() - (-p).ln_1p()
}

pub fn ln_sum_exp(terms: &[f64]) -> f64 {
    let top = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + terms.iter().map(|x| (x - top).exp()).sum::<f64>().ln()
}

/// Σ ln x, taking a logarithm only when the running product nears the ends of the range.
pub fn ln_product(factors: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut product) = (0.0, 1.0_f64);
    for x in factors {
        let next = product * x;
        if next > 1e-250 && next < 1e250 {
            product = next;
        } else {
            sum += product.ln() + x.ln();
            product = 1.0;
        }
    }
    sum + product.ln()
}

/// Σ `term`(a, b), in eight independent sums so that the compiler can vectorise it.
#[inline]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let (a, b) = (a[..len].chunks_exact(8), b[..len].chunks_exact(8));
    let rest = a.remainder().iter().zip(b.remainder());
    let tail: f64 = rest.map(|(&x, &y)| term(x, y)).sum();
    let mut sums = [0.0; 8];
    for (x, y) in a.zip(b) {
        for k in 0..8 {
            sums[k] += term(x[k], y[k]);
        }
    }
    sums.iter().sum::<f64>() + tail
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |x, y| x * y)
}

/// y += a x
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

pub fn mean(x: &[f64]) -> f64 {
    sum_pairs(x, x, |x, _| x) / x.len() as f64
}

/// The sample variance, with divisor n − 1.
pub fn variance(x: &[f64]) -> f64 {
    let centre = mean(x);
    sum_pairs(x, x, |x, _| (x - centre) * (x - centre)) / (x.len() as f64 - 1.0)
}

/// Column `k` of a column-major matrix with `rows` rows.
pub fn column(matrix: &[f64], rows: usize, k: usize) -> &[f64] {
    &matrix[k * rows..(k + 1) * rows]
}

pub fn column_mut(matrix: &mut [f64], rows: usize, k: usize) -> &mut [f64] {
    &mut matrix[k * rows..(k + 1) * rows]
}
