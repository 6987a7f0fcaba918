//! Scalar functions and slice arithmetic that several modules share.

use rand::RngCore;
use rand_distr::{Distribution, StandardNormal};

use crate::numeric::simd::wide;

pub use statrs::function::gamma::ln_gamma;

/// The generator of one chain.
pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// ln √(2π)
pub const LN_SQRT_2PI: f64 = statrs::consts::LN_SQRT_2PI;

pub fn normal(rng: &mut Random) -> f64 {
    StandardNormal.sample(rng)
}

pub fn fill_normal(rng: &mut Random, out: &mut [f64]) {
    // The wrapper type makes the compiler emit a separate copy of the ziggurat sampler for this
    // loop. That copy is inlined, with the generator's state in registers.
    let mut local = Inlined(rng.clone());
    out.iter_mut()
        .for_each(|x| *x = StandardNormal.sample(&mut local));
    *rng = local.0;
}

struct Inlined(Random);

impl RngCore for Inlined {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    #[inline(always)]
    fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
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

/// Returns Σ ln x over the `factors`. It multiplies them, and takes a logarithm only when the
/// running product nears overflow or underflow.
pub fn ln_product(factors: &[f64]) -> f64 {
    let (mut sum, mut product) = (0.0, 1.0_f64);
    wide!(for block in factors.chunks(64) {
        // Each lane multiplies sixteen factors, which cannot overflow or underflow unless one of
        // them is extreme.
        let (whole, mut lanes, mut extremes) = (block.chunks_exact(4), [1.0; 4], 0_u64);
        let rest = whole.remainder().iter().product();
        for x in whole {
            for k in 0..4 {
                lanes[k] *= x[k];
            }
        }
        for &x in block {
            extremes += u64::from(!((x > 1e-9) & (x < 1e9)));
        }
        let parts = [lanes[0], lanes[1], lanes[2], lanes[3], rest];
        for &x in if extremes == 0 { &parts[..] } else { block } {
            let next = product * x;
            if next > 1e-290 && next < 1e290 {
                product = next;
            } else {
                (sum, product) = (sum + product.ln(), x);
            }
        }
    });
    sum + product.ln()
}

/// Below this length, choosing vector instructions at run time costs more than it saves.
const SHORT: usize = 24;

/// Σ `term`(a, b), in sixteen independent sums so that the compiler can vectorise it.
#[inline(always)]
pub fn sum_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    if len < SHORT {
        return a.iter().zip(b).map(|(&x, &y)| term(x, y)).sum();
    }
    wide!({
        let (a, b) = (a[..len].chunks_exact(16), b[..len].chunks_exact(16));
        let (c, d) = (a.remainder().chunks_exact(4), b.remainder().chunks_exact(4));
        let rest = c.remainder().iter().zip(d.remainder());
        let tail: f64 = rest.map(|(&x, &y)| term(x, y)).sum();
        let mut sums = [0.0; 16];
        for (x, y) in a.zip(b) {
            for k in 0..16 {
                sums[k] += term(x[k], y[k]);
            }
        }
        // The sums are hidden from the optimiser, which would otherwise shuffle the lanes inside
        // the loops.
        let sums = std::hint::black_box(sums);
        let mut four = [0.0; 4];
        for k in 0..4 {
            four[k] = (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12]);
        }
        for (x, y) in c.zip(d) {
            for k in 0..4 {
                four[k] += term(x[k], y[k]);
            }
        }
        let four = std::hint::black_box(four);
        (four[0] + four[2]) + (four[1] + four[3]) + tail
    })
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairs(a, b, |x, y| x * y)
}

/// `dot(x, x)`, with half the loads.
pub fn squared_length(x: &[f64]) -> f64 {
    sum_pairs(x, x, |x, _| x * x)
}

pub fn sum(x: &[f64]) -> f64 {
    sum_pairs(x, x, |x, _| x)
}

/// y ← `f`(y, x), element by element.
#[inline(always)]
pub fn update(y: &mut [f64], x: &[f64], f: impl Fn(f64, f64) -> f64) {
    if y.len() < SHORT {
        y.iter_mut().zip(x).for_each(|(y, &x)| *y = f(*y, x));
    } else {
        wide!(y.iter_mut().zip(x).for_each(|(y, &x)| *y = f(*y, x)));
    }
}

/// y += a x
#[inline]
pub fn axpy(a: f64, x: &[f64], y: &mut [f64]) {
    update(y, x, move |y, x| y + a * x);
}

/// `out` ← `base` + Σ weight · x over the `terms`. Each pass over `out` adds two terms.
#[inline]
pub fn combine<'a>(
    out: &mut [f64],
    base: &[f64],
    mut terms: impl Iterator<Item = (f64, &'a [f64])>,
) {
    match (terms.next(), terms.next()) {
        (None, _) => return out.copy_from_slice(&base[..out.len()]),
        (Some((a, x)), None) => {
            let all = out.iter_mut().zip(base).zip(x);
            return wide!(all.for_each(move |((out, base), x)| *out = base + a * x));
        }
        (Some((a, x)), Some((b, y))) => {
            let all = out.iter_mut().zip(base).zip(x.iter().zip(y));
            wide!(all.for_each(move |((out, base), (x, y))| *out = base + a * x + b * y));
        }
    }
    accumulate(out, terms);
}

/// Adds Σ weight · x over the `terms` to `out`, as `combine` does to its `base`.
#[inline]
pub fn accumulate<'a>(out: &mut [f64], mut terms: impl Iterator<Item = (f64, &'a [f64])>) {
    while let Some((a, x)) = terms.next() {
        let Some((b, y)) = terms.next() else {
            return axpy(a, x, out);
        };
        let all = out.iter_mut().zip(x.iter().zip(y));
        wide!(all.for_each(move |(out, (x, y))| *out = *out + a * x + b * y));
    }
}

pub fn mean(x: &[f64]) -> f64 {
    sum(x) / x.len() as f64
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
