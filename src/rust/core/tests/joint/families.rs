//! How each family's data are simulated.

use rand::Rng;
use rand_distr as distr;
use smnrf_core::Value;

use crate::laws::{named, with, Law, Random, Values};

/// Takes the parameters and each observed row's eta.
type Simulate = dyn Fn(&Values, &[f64], &mut Random) -> Data + Sync;

pub struct Family {
    pub priors: Vec<(&'static str, Law)>,
    pub simulate: Box<Simulate>,
}

pub struct Data {
    pub spec: Value,
    /// Each row's response on the scale of eta, roughly.
    pub linked: Vec<f64>,
}

/// Exposures from 0.5, where most counts are zero, to 32.
fn offsets(rows: usize) -> Vec<f64> {
    (0..rows)
        .map(|j| ((j * 3 % 7) as f64 - 1.0) * 2.0_f64.ln())
        .collect()
}

fn count_data(name: &str, y: Vec<f64>) -> Data {
    let offset = offsets(y.len());
    Data {
        linked: y
            .iter()
            .zip(&offset)
            .map(|(y, o)| (y + 0.5).ln() - o)
            .collect(),
        spec: with(with(named(name, &[]), "y", y), "offset", offset),
    }
}

fn counts(eta: &[f64], mut noise: impl FnMut(&mut Random) -> f64, rng: &mut Random) -> Vec<f64> {
    let draw = |(eta, offset): (&f64, f64)| {
        let mean = (eta + offset).exp() * noise(rng);
        rng.sample(distr::Poisson::new(mean.max(1e-300)).unwrap())
    };
    eta.iter().zip(offsets(eta.len())).map(draw).collect()
}

pub fn poisson() -> Family {
    Family {
        priors: Vec::new(),
        simulate: Box::new(|_, eta, rng| count_data("poisson", counts(eta, |_| 1.0, rng))),
    }
}
