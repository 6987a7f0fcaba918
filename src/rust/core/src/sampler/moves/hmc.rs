//! Split Hamiltonian Monte Carlo for z. The standard normal part of the energy rotates z and its
//! momentum exactly. Between the rotations, *kicks* add a multiple of R's gradient to the momentum.

use rand::Rng;

use super::schedule::Schedule;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::math::{acceptance, axpy, fill_normal, squared_length};
use crate::numeric::simd::wide;
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::sampler::settings::{
    ANGLE, CAREFUL_SHARE, FEW_STEPS, HMC_REFUSALS, LONG_SHARE, MOST_REACH, MOST_STEPS,
};
use crate::whitening::Latent;

pub struct Trajectory {
    pub steps: usize,
    pub acceptance: f64,
}

pub struct Hmc {
    /// The logarithm of the mean number of steps in a trajectory that rotates through `ANGLE`.
    ln_steps: f64,
    /// The greatest length of a long trajectory, as a multiple of `ANGLE`.
    reach: f64,
    momentum: Vec<f64>,
    force: Vec<f64>,
    schedule: Schedule,
}

impl Hmc {
    pub fn new(dimension: usize) -> Self {
        Self {
            ln_steps: 1.0,
            reach: 1.0,
            momentum: vec![0.0; dimension],
            force: vec![0.0; dimension],
            schedule: Schedule::default(),
        }
    }

    pub fn step(&mut self, chain: &mut Chain<'_>, monitor: &Monitor) -> Result<Trajectory> {
        let Chain {
            current: conditional,
            state,
            trial,
            rng,
            rounding_rejections,
            ..
        } = chain;
        let care = if rng.random_bool(CAREFUL_SHARE) {
            4.0
        } else {
            1.0
        };
        let length = if self.reach > 1.0 && rng.random_bool(LONG_SHARE) {
            rng.random_range(0.5 * (1.0 + self.reach)..=self.reach)
        } else {
            1.0
        };
        let wanted = (care * length * self.ln_steps.exp() + rng.random::<f64>()).floor();
        let steps = wanted.min((MOST_STEPS * length).floor());
        let angle = ANGLE * length * rng.random_range(0.9..1.1) * steps / wanted;
        self.schedule.plan(steps as usize, angle);
        let Schedule { turns, kicks } = &self.schedule;

        let energy = |latent: &Latent, momentum: &[f64]| {
            let square = squared_length(&latent.z) + squared_length(momentum);
            if square < LARGEST_SQUARE {
                0.5 * square - latent.remainder
            } else {
                f64::NAN
            }
        };
        fill_normal(rng, &mut self.momentum);
        let before = energy(state, &self.momentum);
        conditional.gradient(state, &mut self.force);
        trial.z.copy_from_slice(&state.z);
        for (step, (turn, &kick)) in turns.iter().zip(kicks).enumerate() {
            monitor.check()?;
            let (sin, cos) = turn.sin_cos();
            let all = trial.z.iter_mut().zip(&mut self.momentum).zip(&self.force);
            wide!(for ((z, p), force) in all {
                let kicked = *p + kick * force;
                (*z, *p) = (cos * *z + sin * kicked, cos * kicked - sin * *z);
            });
            trial.passing = step + 1 < turns.len();
            conditional.evaluate(trial);
            trial.passing = false;
            if !trial.remainder.is_finite() {
                // A trajectory that merely diverges is not counted as rejected for rounding.
                let near = squared_length(&trial.z) < LARGEST_SQUARE;
                *rounding_rejections += usize::from(trial.swamped && near);
                return Ok(Trajectory {
                    steps: step + 1,
                    acceptance: 0.0,
                });
            }
            conditional.gradient(trial, &mut self.force);
        }
        axpy(kicks[turns.len()], &self.force, &mut self.momentum);
        *rounding_rejections += usize::from(before.is_nan());
        let probability = acceptance(before - energy(trial, &self.momentum));
        if rng.random::<f64>() < probability {
            std::mem::swap(state, trial);
        }
        Ok(Trajectory {
            steps: turns.len(),
            acceptance: probability,
        })
    }

    /// Sets the length of the long trajectories. A need for many steps shows that the sites fit
    /// badly. The sites are then also too narrow in some directions, which a short trajectory would
    /// cross only slowly.
    pub fn set_reach(&mut self) {
        self.reach = (2.0 * (self.ln_steps.exp() - FEW_STEPS)).clamp(1.0, MOST_REACH);
    }

    /// Adapts the number of steps, by one Robbins–Monro update towards the acceptance rate that
    /// suits a trajectory of the mean length.
    pub fn adapt(&mut self, probability: f64, gain: f64) {
        let length = 1.0 + LONG_SHARE * 0.75 * (self.reach - 1.0);
        let (steps, (most, rest)) = (length * self.ln_steps.exp(), HMC_REFUSALS);
        let wanted = 1.0 - most * steps / (steps + rest);
        self.ln_steps = (self.ln_steps + gain * (wanted - probability)).clamp(0.0, 12.0);
    }
}
