//! The proposal of a block of θ. It is a mixture of t distributions, fitted after each coordinate
//! has been transformed by a `Scale` to shorten its tails.

use std::f64::consts::PI;

use nalgebra::DVector;
use rand::Rng;

use super::mixture::{clusters, total_weight, Gaussian, Mixture, Weighted};
use super::scale::Scale;
use crate::numeric::math::Random;
use crate::numeric::simd::LANES;
use crate::sampler::settings::WIDE_SHARE;

/// A position, with the proposal's log-density there.
pub struct Candidate {
    pub position: DVector<f64>,
    pub ln_density: f64,
}

pub struct Proposal {
    /// The points that scouting found. At every refit, they get the share `scouted_share` of the
    /// mixture.
    pub scouted: Vec<Weighted>,
    pub scouted_share: f64,
    whole: Gaussian,
    scales: Vec<Scale>,
    /// The mixture, in the coordinates that `scales` transform to.
    mixture: Mixture,
    /// Leaps that were drawn early. Nothing in the chain's state depends on them yet.
    upcoming: Vec<Candidate>,
}

impl Proposal {
    pub fn around(whole: Gaussian) -> Self {
        let (sd, unit) = whole.standardised();
        let scales = (whole.centre.iter().zip(&sd)).map(|(&x, &sd)| Scale::plain(x, sd));
        Self {
            scouted: Vec::new(),
            scouted_share: 0.0,
            scales: scales.collect(),
            mixture: combine(vec![(unit.clone(), 1.0)], unit, WIDE_SHARE),
            whole,
            upcoming: Vec::new(),
        }
    }

    /// The mean and the covariance of the block's position.
    pub fn shape(&self) -> &Gaussian {
        &self.whole
    }

    fn forward(&self, position: &DVector<f64>) -> DVector<f64> {
        position.map_with_location(|k, _, x| self.scales[k].forward(x))
    }

    fn candidate(&self, mut y: DVector<f64>) -> Candidate {
        let (ln_density, mut stretch) = (self.mixture.ln_density(&y), 1.0_f64);
        for (y, scale) in y.iter_mut().zip(&self.scales) {
            let (position, slope) = scale.back(*y);
            (*y, stretch) = (position, stretch * slope);
        }
        Candidate {
            position: y,
            ln_density: ln_density - stretch.ln(),
        }
    }

    /// The log-density of a position under the proposal, up to a constant.
    pub fn ln_density(&self, position: &DVector<f64>) -> f64 {
        self.candidate(self.forward(position)).ln_density
    }

    /// Returns a draw from the proposal, which is independent of the chain's position.
    pub fn leap(&mut self, rng: &mut Random) -> Candidate {
        (self.upcoming.pop()).unwrap_or_else(|| self.candidate(self.mixture.draw(rng)))
    }

    /// Draws the next `LANES` leaps, or returns None if earlier ones are still waiting. No leap
    /// depends on where it starts, so leaps can be drawn early.
    pub fn draw_ahead(&mut self, rng: &mut Random) -> Option<&[Candidate]> {
        if !self.upcoming.is_empty() {
            return None;
        }
        self.upcoming = Vec::from_iter((0..LANES).map(|_| self.candidate(self.mixture.draw(rng))));
        Some(&self.upcoming)
    }

    /// Draws half of a random ellipse through `position`. A rotation along that ellipse leaves the
    /// proposal invariant.
    pub fn ellipse(&self, position: &DVector<f64>, rng: &mut Random) -> Ellipse {
        let y = self.forward(position);
        let (centre, across) = self.mixture.partner(&y, rng);
        let lower = -PI * rng.random::<f64>();
        Ellipse {
            along: y - &centre,
            centre,
            across,
            angles: [lower, lower + PI],
        }
    }

    /// Refits the proposal to `points`, whose weights sum to the number of updates that gave them.
    /// The wide component gets the weight `wide`.
    pub fn refit(&mut self, points: &[Weighted], wide: f64) {
        let Some(whole) = self.whole.updated(points) else {
            return;
        };
        let (sd, unit) = whole.standardised();
        let factor = self.scouted_share * total_weight(points) / total_weight(&self.scouted);
        let of_scouted = self.scouted.iter().map(|point| factor * point.1);
        let weights = Vec::from_iter(points.iter().map(|point| point.1).chain(of_scouted));
        let scale = |k: usize| {
            let x = Vec::from_iter(points.iter().chain(&self.scouted).map(|point| point.0[k]));
            Scale::fit(&x, &weights, whole.centre[k], sd[k])
        };
        self.scales = (0..sd.len()).map(scale).collect();

        // `needs` is the number of points that a cluster needs for each of its own parameters.
        let fit = |points: &[Weighted], needs: f64| {
            let points = Vec::from_iter(points.iter().map(|(x, w)| (self.forward(x), *w)));
            let all = unit.updated(&points)?;
            Some((clusters(&points, &all, needs), all))
        };
        let plain = || (vec![(unit.clone(), 1.0)], unit.clone());
        let (mut parts, all) = fit(points, 6.0).unwrap_or_else(plain);
        if let Some((scouted, _)) = fit(&self.scouted, 3.0) {
            (parts.iter_mut()).for_each(|part| part.1 *= 1.0 - self.scouted_share);
            parts.extend(
                scouted
                    .into_iter()
                    .map(|(x, w)| (x, self.scouted_share * w)),
            );
        }
        (self.mixture, self.whole) = (combine(parts, all, wide), whole);
        self.upcoming.clear();
    }
}

/// Elliptical slice sampling (Murray, Adams and MacKay, 2010). The angle 0 is the starting point.
pub struct Ellipse {
    centre: DVector<f64>,
    along: DVector<f64>,
    across: DVector<f64>,
    angles: [f64; 2],
}

impl Ellipse {
    /// Draws the next candidate, and shrinks the bracket of angles to it. So each candidate lies
    /// between the start and the earlier candidates.
    pub fn next(&mut self, proposal: &Proposal, rng: &mut Random) -> Candidate {
        let [lower, upper] = self.angles;
        let angle = lower + (upper - lower) * rng.random::<f64>();
        self.angles[usize::from(angle > 0.0)] = angle;
        proposal.candidate(&self.centre + &self.along * angle.cos() + &self.across * angle.sin())
    }
}

/// Builds the mixture from the `clusters` and one wide component. That component has the weight
/// `wide`, and twice the spread of `all`, which is fitted to all the points.
fn combine(clusters: Vec<(Gaussian, f64)>, all: Gaussian, wide: f64) -> Mixture {
    // A chain lingers in any tail that the mixture underweights, so each cluster has heavy tails
    // and is a little wider than its points. Both devices lower the acceptance rate more in more
    // dimensions, so they are then made weaker.
    let d = all.centre.len();
    let (df, stretch) = ((6 + 2 * d) as f64, 1.0 + 0.3 / d.max(2) as f64);
    let mut mixture = Mixture::default();
    for (shape, share) in clusters {
        mixture.push(shape, share * (1.0 - wide), df, stretch);
    }
    mixture.push(all, wide, df, 2.0);
    mixture
}
