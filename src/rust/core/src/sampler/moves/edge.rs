//! The move of edge mixing. Given u, the edges' ψ are independent and conjugate.

use crate::model::mixing::EdgeMixing;
use crate::model::prior::Tails;
use crate::numeric::math::Random;
use crate::numeric::variates::{gamma, gamma_below_one};

/// Draws every edge's ψ. `off_diagonal` holds the edges' entries of u's prior precision at ψ = 1.
pub fn draw_psi(
    mixing: &EdgeMixing,
    u: &[f64],
    off_diagonal: &[f64],
    rng: &mut Random,
) -> Vec<f64> {
    let shape = 0.5 * (mixing.nu + 1.0);
    let draw = |(&(i, j), entry): (&(usize, usize), &f64)| {
        let rate = -0.5 * entry * (u[i] - u[j]).powi(2);
        match mixing.tails {
            Tails::Student => gamma(shape, rate + 0.5 * mixing.nu, rng),
            Tails::Slash => gamma_below_one(shape, rate, rng),
        }
    };
    mixing.edges.iter().zip(off_diagonal).map(draw).collect()
}
