//! Lets an active parameter move as if its prior's parent, or its divisor, were integrated out.
//!
//! Holding a parent such as `lambda` fixed would keep each step close to the last. Instead, the
//! parent's coordinate is split into a node of an even grid and an offset from that node. With the
//! offset held, the node is summed over in the Metropolis ratio, and is drawn afresh when a move is
//! accepted.

use rand::Rng;

use crate::model::parameter::{Handle, Parameters, Theta};
use crate::numeric::math::{ln_sum_exp, Random};
use crate::sampler::settings::GRID;

pub struct Grid {
    parent: Handle,
    coordinates: Vec<f64>,
    ln_weights: Vec<f64>,
    /// The logarithm of the prior density summed over the grid, divided by the density at the
    /// current node.
    pub ln_gain: f64,
}

impl Grid {
    pub fn new(table: &Parameters, theta: &Theta, parent: Handle) -> Self {
        let (now, (spacing, reach)) = (theta.coordinate(parent), GRID);
        let mut coordinates = vec![now];
        if now.abs() < reach {
            let nodes = (2.0 * reach / spacing) as i32;
            let all = (-nodes..=nodes).map(|k| now + f64::from(k) * spacing);
            coordinates = all.filter(|x| x.abs() < reach).collect();
        }
        let mut moved = theta.clone();
        let ln_weight = |&x: &f64| {
            table.set(&mut moved, parent, x);
            table.ln_prior_around(&moved, parent).max(f64::NEG_INFINITY)
        };
        let ln_weights: Vec<f64> = coordinates.iter().map(ln_weight).collect();
        Self {
            ln_gain: ln_sum_exp(&ln_weights) - table.ln_prior_around(theta, parent),
            parent,
            coordinates,
            ln_weights,
        }
    }

    /// If `theta` is outside the prior's support, moves the `parent` to its likeliest node.
    pub fn step_inside(table: &Parameters, theta: &mut Theta, parent: Handle) {
        if !table.ln_prior_around(theta, parent).is_finite() {
            let grid = Self::new(table, theta, parent);
            let nodes = grid.coordinates.iter().zip(&grid.ln_weights);
            if let Some((&x, _)) = nodes.max_by(|a, b| a.1.total_cmp(b.1)) {
                table.set(theta, parent, x);
            }
        }
    }

    /// Draws the parent's node from its conditional distribution. Returns the change in the log
    /// prior.
    pub fn draw(&self, table: &Parameters, theta: &mut Theta, rng: &mut Random) -> f64 {
        let before = table.ln_prior_around(theta, self.parent);
        let mut left = rng.random::<f64>();
        for (&x, ln_weight) in self.coordinates.iter().zip(&self.ln_weights) {
            left -= (ln_weight - before - self.ln_gain).exp();
            if left < 0.0 {
                table.set(theta, self.parent, x);
                return ln_weight - before;
            }
        }
        0.0
    }
}
