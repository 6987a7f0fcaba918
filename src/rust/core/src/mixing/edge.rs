//! Edge mixing: each edge's weight is multiplied by a ψ of its own. Given u, they are conjugate.

use crate::math::Random;
use crate::prior::Tails;
use crate::variates::{gamma, gamma_below_one};

pub struct EdgeMixing {
    pub(super) tails: Tails,
    pub(super) nu: f64,
    pub(super) edges: Vec<(usize, usize)>,
}

impl EdgeMixing {
    /// Draws every ψ. `off_diagonal` is that of u's prior precision at ψ = 1.
    pub fn draw(&self, u: &[f64], off_diagonal: &[f64], rng: &mut Random) -> Vec<f64> {
        let shape = 0.5 * (self.nu + 1.0);
        let draw = |(&(i, j), entry): (&(usize, usize), &f64)| {
            let rate = -0.5 * entry * (u[i] - u[j]).powi(2);
            match self.tails {
                Tails::Student => gamma(shape, rate + 0.5 * self.nu, rng),
                Tails::Slash => gamma_below_one(shape, rate, rng),
            }
        };
        self.edges.iter().zip(off_diagonal).map(draw).collect()
    }
}
