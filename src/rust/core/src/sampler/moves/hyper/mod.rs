//! Moves of the active parameters, with z held. Each candidate costs a factorisation.
//!
//! A *block* is a few parameters that move together, and its *position* is their values in the
//! coordinates in which they are proposed. A *leap* is an independence proposal of a position.

mod coordinates;
mod grid;
mod grouping;
mod mixture;
mod proposal;
mod scale;
mod shear;

pub use grouping::{blocks, joined, shear};
pub use mixture::{Gaussian, Weighted};
pub use proposal::Proposal;

use nalgebra::DVector;
use rand::Rng;
use rand_distr::Exp1;

use crate::model::parameter::{Handle, Theta};
use crate::model::Model;
use crate::numeric::math::{acceptance, squared_length};
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::sampler::settings::{ELLIPSE_POINTS, LEAPS, THIN_RIDGE};
use coordinates::Coordinates;
use grid::Grid;

pub struct Block<'a> {
    coordinates: Coordinates<'a>,
    pub proposal: Proposal,
    /// The passive parameters that are summed out on a grid while the block moves (see `Grid`).
    summed: Vec<Handle>,
    divisors: Vec<Handle>,
}

/// The first leap of a move, with the probability that it is accepted.
pub struct Step {
    pub from: DVector<f64>,
    pub to: DVector<f64>,
    pub acceptance: f64,
}

impl Step {
    /// Adds the leap's start and end to `points`, each weighted by the probability that the chain
    /// ends there. That is less noisy than adding the draws.
    pub fn add_to(self, points: &mut Vec<Weighted>) {
        // This many points are enough for any fit, and few enough for a refit to be quick.
        if points.len() >= 20_000 {
            points.drain(..10_000);
        }
        for (x, weight) in [
            (self.from, 1.0 - self.acceptance),
            (self.to, self.acceptance),
        ] {
            match points.iter_mut().rev().take(2).find(|point| point.0 == x) {
                Some(point) => point.1 += weight,
                None if weight > 1e-3 => points.push((x, weight)),
                None => {}
            }
        }
    }
}

impl<'a> Block<'a> {
    fn new(model: &'a Model, handles: Vec<Handle>) -> Self {
        let table = &model.parameters;
        Self {
            proposal: Proposal::around(Gaussian::standard(handles.len())),
            summed: [
                table.parents_of(&handles),
                table.divisors_of_bounded(&handles),
            ]
            .concat(),
            divisors: table.divisors_of_bounded(&handles),
            coordinates: Coordinates::new(model, handles, true),
        }
    }

    /// Goes back to θ's own coordinates, if this `shape` shows that the noise and the field's
    /// variance form no thin ridge. Returns whether the coordinates changed.
    pub fn simplify(&mut self, model: &'a Model, shape: &Gaussian) -> bool {
        let thick = |k: usize| shape.covariance()[(k, k)].sqrt() > THIN_RIDGE;
        let simplified = self.coordinates.total().is_some_and(thick);
        if simplified {
            self.coordinates = Coordinates::new(model, self.parameters().to_vec(), false);
        }
        simplified
    }

    pub fn parameters(&self) -> &[Handle] {
        &self.coordinates.active
    }

    pub fn position(&self, chain: &Chain<'_>) -> DVector<f64> {
        self.coordinates.position(&chain.current.theta)
    }

    /// The log-density of the position given z, up to a constant.
    pub fn ln_target(&self, chain: &Chain<'_>) -> f64 {
        chain.ln_target() + self.coordinates.ln_jacobian(&chain.current.theta)
    }

    /// Works out the chain's candidate at `position`. Returns its `ln_target`.
    pub fn consider(&self, chain: &mut Chain<'_>, position: &DVector<f64>) -> f64 {
        let mut theta = chain.current.theta.clone();
        if !self.coordinates.place(position, &mut theta) {
            return f64::NEG_INFINITY;
        }
        for &divisor in &self.divisors {
            Grid::step_inside(&chain.model.parameters, &mut theta, divisor);
        }
        let ln_jacobian = self.coordinates.ln_jacobian(&theta);
        Some(chain.consider(theta) + ln_jacobian)
            .filter(|x| x.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }

    /// Draws the next few leaps early, and tells the whitening where they land, so that it can
    /// factorise their matrices together.
    fn look_ahead(&mut self, chain: &mut Chain<'_>) {
        if let Some(ends) = self.proposal.draw_ahead(&mut chain.rng) {
            let upcoming = |k: usize| {
                let mut theta = chain.current.theta.clone();
                self.coordinates.place(&ends[k].position, &mut theta);
                theta
            };
            chain.spare.foresee(&upcoming, &chain.current.sites);
        }
    }

    /// Returns the mean and the standard deviation of a parameter's element of the position.
    pub fn moments(&self, handle: Handle) -> Option<(f64, f64)> {
        let (k, shape) = (
            self.parameters().iter().position(|&h| h == handle)?,
            self.proposal.shape(),
        );
        Some((shape.centre[k], shape.covariance()[(k, k)].sqrt()))
    }

    /// Makes one slice update, or returns None if the block has no parameter.
    ///
    /// The slice is the set where the target divided by the proposal's density is above a random
    /// level. So the update must leave invariant the proposal restricted to the slice. Leaps are
    /// tried first. Their chance of missing the slice does not depend on the current position, so
    /// an elliptical slice update can follow when they all miss.
    pub fn step(&mut self, chain: &mut Chain<'_>) -> Option<Step> {
        self.tempered_step(chain, 1.0)
    }

    /// Makes the update of `step`, for the target raised to a `power`.
    pub fn tempered_step(&mut self, chain: &mut Chain<'_>, power: f64) -> Option<Step> {
        let from = Some(self.position(chain)).filter(|from| !from.is_empty())?;
        let (table, summed) = (&chain.model.parameters, self.summed.clone());
        let grids = |theta: &Theta| -> (Vec<Grid>, f64) {
            let grids = Vec::from_iter(summed.iter().map(|&h| Grid::new(table, theta, h)));
            let ln_gain = grids.iter().map(|grid| grid.ln_gain).sum();
            (grids, ln_gain)
        };
        let mut before = power * (self.ln_target(chain) + grids(&chain.current.theta).1)
            - self.proposal.ln_density(&from);
        // A tiny ψ can carry z so far out that R, which then nearly cancels ½ z'z, has no correct
        // digits left. Every candidate is then rejected.
        if squared_length(&chain.state.z) >= LARGEST_SQUARE {
            (before, chain.rounding_rejections) = (f64::INFINITY, chain.rounding_rejections + 1);
        }
        let (depth, mut first, mut ellipse) = (chain.rng.sample::<f64, _>(Exp1), None, None);
        for attempt in 0..LEAPS + ELLIPSE_POINTS {
            let next = if attempt < LEAPS {
                self.look_ahead(chain);
                self.proposal.leap(&mut chain.rng)
            } else {
                let new = || self.proposal.ellipse(&from, &mut chain.rng);
                (ellipse.get_or_insert_with(new)).next(&self.proposal, &mut chain.rng)
            };
            let ln_target = self.consider(chain, &next.position);
            let (grids, ln_gain) = grids(&chain.spare.theta);
            let rise = power * (ln_target + ln_gain) - next.ln_density - before;
            first.get_or_insert((next.position, acceptance(rise)));
            if rise > -depth && rise.is_finite() {
                chain.adopt();
                for grid in grids {
                    chain.current.ln_marginal +=
                        grid.draw(table, &mut chain.current.theta, &mut chain.rng);
                }
                break;
            }
        }
        first.map(|(to, acceptance)| Step {
            from,
            to,
            acceptance,
        })
    }
}
