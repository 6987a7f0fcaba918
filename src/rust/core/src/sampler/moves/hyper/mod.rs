//! Metropolis moves of the active parameters, with z held. Each costs a factorisation.
//!
//! One proposal for many parameters is hard to learn. So they move in blocks: the field's and the
//! family's together, and the sparse terms' with those or, when they are many, by themselves.

mod coordinates;
mod grid;
mod mixture;
mod proposal;
mod shear;

pub use mixture::{Gaussian, Weighted};
pub use proposal::{Kind, Proposal};

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};
use rand::Rng;

use crate::model::parameter::{Handle, Role, Theta};
use crate::model::term::Separable;
use crate::model::Model;
use crate::numeric::math::{acceptance, squared_length};
use crate::sampler::chain::{Chain, LARGEST_SQUARE};
use crate::whitening::Scheme;
use coordinates::Coordinates;
use grid::Grid;
use shear::Shear;

/// A term joins a block only if that leaves it with at most this many parameters.
const LARGEST_BLOCK: usize = 4;
/// The parameters of one outcome are split if they are more.
const LARGEST_ROW: usize = 6;

pub struct Block<'a> {
    coordinates: Coordinates<'a>,
    pub proposal: Proposal,
    /// The most leaps in one step.
    pub leaps: usize,
    /// The passive parameters that are summed out of its moves.
    summed: Vec<Handle>,
    divisors: Vec<Handle>,
}

/// The first proposal of a move.
pub struct Step {
    pub from: DVector<f64>,
    pub to: DVector<f64>,
    pub acceptance: f64,
    pub kind: Kind,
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
        if let Some(rows) = model.terms[k]
            .separable()
            .and_then(Separable::parameter_sets)
        {
            for mut row in rows {
                row.retain(|&handle| table.is_free(handle));
                let size = row.len().div_ceil(row.len().div_ceil(LARGEST_ROW).max(1));
                sets.extend(row.chunks(size.max(1)).map(<[Handle]>::to_vec));
            }
            if sets.len() > 1 && sets[0].is_empty() {
                sets.remove(0);
            }
            continue;
        }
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
    sets.into_iter()
        .map(|handles| Block::new(model, handles))
        .collect()
}

/// One block with the parameters of all.
pub fn joined<'a>(model: &'a Model, blocks: &[Block<'_>]) -> Block<'a> {
    let handles = blocks.iter().flat_map(|block| &block.coordinates.active);
    Block::new(model, handles.copied().collect())
}

/// Makes later blocks follow earlier ones, given the `covariance` of their joined position. The model
/// must have no field of its own.
pub fn shear(model: &Model, blocks: &mut [Block<'_>], covariance: &DMatrix<f64>) {
    let mut ranges = Vec::new();
    blocks.iter().fold(0, |first, block| {
        ranges.push(first..first + block.coordinates.active.len());
        first + block.coordinates.active.len()
    });
    let shear = Shear::new(
        joined(model, blocks).coordinates.active,
        &ranges,
        covariance,
    )
    .map(Rc::new);
    for (block, range) in blocks.iter_mut().zip(ranges) {
        block.coordinates.shear = shear.clone().map(|shear| (shear, range.start));
    }
}

impl<'a> Block<'a> {
    fn new(model: &'a Model, handles: Vec<Handle>) -> Self {
        let table = &model.parameters;
        Self {
            proposal: Proposal::standard(handles.len()),
            leaps: 1,
            summed: [
                table.parents_of(&handles),
                table.divisors_of_bounded(&handles),
            ]
            .concat(),
            divisors: table.divisors_of_bounded(&handles),
            coordinates: Coordinates::new(model, handles),
        }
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

    /// Tells the whitening where the next leaps will land.
    fn look_ahead(&mut self, chain: &mut Chain<'_>) {
        if let Some(ends) = self.proposal.draw_ahead(&mut chain.rng) {
            let upcoming = |k: usize| {
                let mut theta = chain.current.theta.clone();
                self.coordinates.place(&ends[k], &mut theta);
                theta
            };
            chain.spare.foresee(&upcoming, &chain.current.sites);
        }
    }

    /// None if it has no parameter.
    pub fn step(&mut self, chain: &mut Chain<'_>) -> Option<Step> {
        let from = Some(self.position(chain)).filter(|from| !from.is_empty())?;
        self.look_ahead(chain);
        let (to, ln_hastings, kind) = self.proposal.propose(&from, &mut chain.rng);
        let acceptance = self.decide(chain, to.clone(), ln_hastings, kind);
        Some(Step {
            from,
            to,
            acceptance,
            kind,
        })
    }

    /// The mean and the standard deviation of a parameter's place in the position.
    pub fn moments(&self, handle: Handle) -> Option<(f64, f64)> {
        let (k, shape) = (
            self.parameters().iter().position(|&h| h == handle)?,
            self.proposal.shape(),
        );
        Some((shape.centre[k], shape.covariance()[(k, k)].sqrt()))
    }

    /// Returns the probability of accepting `next`. A leap that is refused leaps on,
    /// and the same uniform decides again. That takes the next point of a reversible
    /// walk that lies in the slice, so it is exact.
    fn decide(
        &mut self,
        chain: &mut Chain<'_>,
        mut next: DVector<f64>,
        mut ln_hastings: f64,
        kind: Kind,
    ) -> f64 {
        // A tiny ψ can carry z so far out that R, which offsets ½ z'z, has no digits left.
        let resolved = squared_length(&chain.state.z) < LARGEST_SQUARE;
        chain.rounding_rejections += usize::from(!resolved);
        let (table, summed) = (&chain.model.parameters, self.summed.clone());
        let grids = |theta: &Theta| -> (Vec<Grid>, f64) {
            let grids = Vec::from_iter(summed.iter().map(|&h| Grid::new(table, theta, h)));
            let ln_gain = grids.iter().map(|grid| grid.ln_gain).sum();
            (grids, ln_gain)
        };
        let before = self.ln_target(chain) + grids(&chain.current.theta).1;
        let (level, mut first, mut leaps) = (chain.rng.random::<f64>(), None, 1);
        loop {
            let ln_target = self.consider(chain, &next);
            let (grids, ln_gain) = grids(&chain.spare.theta);
            let probability =
                acceptance(ln_target + ln_gain - before + ln_hastings) * f64::from(resolved);
            let first = *first.get_or_insert(probability);
            if level < probability {
                chain.adopt();
                for grid in grids {
                    chain.current.ln_marginal +=
                        grid.draw(table, &mut chain.current.theta, &mut chain.rng);
                }
                return first;
            }
            let (Kind::Leap(ln_start), true) = (kind, leaps < self.leaps) else {
                return first;
            };
            self.look_ahead(chain);
            let (further, ln_weight) = self.proposal.leap(&mut chain.rng);
            (next, ln_hastings, leaps) = (further, ln_weight - ln_start, leaps + 1);
        }
    }
}
