//! A weight on the lower tail of one parameter, where a chain needs more sweeps than elsewhere.
//!
//! The chain's target is the posterior times the weight, and it keeps each state with the probability
//! one over the weight. The states that it keeps are then a Markov chain for the posterior itself.

use super::{Handle, Theta};
use crate::numeric::math::logistic;

/// The weight rises from 1 by `GAIN`, most steeply at `EDGE` standard deviations.
const GAIN: f64 = 5.0;
const EDGE: f64 = -2.0;
const STEEPNESS: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub struct Emphasis {
    pub parameter: Handle,
    /// The mean and the standard deviation of its coordinate.
    pub moments: (f64, f64),
}

impl Emphasis {
    pub fn weight(&self, theta: &Theta) -> f64 {
        let score = (theta.coordinate(self.parameter) - self.moments.0) / self.moments.1;
        1.0 + GAIN * logistic(STEEPNESS * (EDGE - score))
    }
}
