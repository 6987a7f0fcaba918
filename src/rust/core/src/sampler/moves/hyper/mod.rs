//! Metropolis moves of the active parameters, with z held. Each costs a factorisation.
//!
//! One proposal for many parameters is hard to learn. So they move in blocks: the field's and the
//! family's together, and the sparse terms' with those or, when they are many, by themselves.

mod coordinates;
mod grid;
mod mixture;
mod proposal;

pub use mixture::{Gaussian, Weighted};
pub use proposal::Proposal;

use nalgebra::DVector;
use rand::Rng;

use crate::model::parameter::{Handle, Role, Theta};
use crate::numeric::math::{acceptance, dot};
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::whitening::Scheme;
use coordinates::Coordinates;
use grid::Grid;

/// A term joins a block only if that leaves it with at most this many parameters.
const LARGEST_BLOCK: usize = 4;

pub struct Block<'a> {
    coordinates: Coordinates<'a>,
    pub proposal: Proposal,
    /// The passive parameters that are summed out of its moves.
    summed: Vec<Handle>,
    divisors: Vec<Handle>,
}

pub struct Step {
    pub from: DVector<f64>,
    pub to: DVector<f64>,
    pub acceptance: f64,
    pub random_walk: bool,
}

pub fn blocks<'a>(scheme: &Scheme<'a>) -> Vec<Block<'a>> {
    let (model, table) = (scheme.model, &scheme.model.parameters);
    let of_terms: Vec<Handle> = model
        .terms
        .iter()
        .flat_map(|term| term.parameters())
        .collect();
    let mut sets = vec![table.with_role(Role::Active)];
    sets[0].retain(|handle| !of_terms.contains(handle));
    for &k in &scheme.partition.sparse {
        let mut own = model.terms[k].parameters();
        own.retain(|&handle| table.is_free(handle));
        // A move of the field alone leaves the modes as they are.
        let parts = model.field.parts();
        let apart = scheme.is_approximate() && (parts.structured || parts.iid);
        match sets
            .iter_mut()
            .skip(apart.into())
            .find(|set| set.is_empty() || set.len() + own.len() <= LARGEST_BLOCK)
        {
            Some(set) => set.extend(own),
            None => sets.push(own),
        }
    }
    let block = |handles: Vec<Handle>| Block {
        proposal: Proposal::standard(handles.len()),
        summed: [
            table.parents_of(&handles),
            table.divisors_of_bounded(&handles),
        ]
        .concat(),
        divisors: table.divisors_of_bounded(&handles),
        coordinates: Coordinates::new(model, handles),
    };
    sets.into_iter().map(block).collect()
}

impl Block<'_> {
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

    /// None if it has no parameter.
    pub fn step(&self, chain: &mut Chain<'_>) -> Option<Step> {
        let from = Some(self.position(chain)).filter(|from| !from.is_empty())?;
        let (to, ln_hastings, random_walk) = self.proposal.propose(&from, &mut chain.rng);
        // A tiny ψ can carry z so far out that R, which offsets ½ z'z, has no digits left.
        let resolved = dot(&chain.state.z, &chain.state.z) < LARGEST_SQUARE;
        chain.rounding_rejections += usize::from(!resolved);
        let ln_ratio = self.consider(chain, &to) - self.ln_target(chain)
            + if resolved { ln_hastings } else { f64::NAN };
        let table = &chain.model.parameters;
        let grids = |theta: &Theta| -> Vec<Grid> {
            self.summed
                .iter()
                .map(|&handle| Grid::new(table, theta, handle))
                .collect()
        };
        let (old, new) = (grids(&chain.current.theta), grids(&chain.spare.theta));
        let gain: f64 = new
            .iter()
            .zip(&old)
            .map(|(new, old)| new.ln_gain - old.ln_gain)
            .sum();
        let acceptance = acceptance(ln_ratio + gain);
        if chain.rng.random::<f64>() < acceptance {
            chain.adopt();
            for grid in new {
                chain.current.ln_marginal +=
                    grid.draw(table, &mut chain.current.theta, &mut chain.rng);
            }
        }
        Some(Step {
            from,
            to,
            acceptance,
            random_walk,
        })
    }
}
