//! Takes a chain from a random θ to a dispersed point near the posterior, with sites and a first
//! proposal to match. Newton steps on θ alternate with refits of the sites.

use nalgebra::{DMatrix, DVector};
use rand::Rng;

use super::chain::Chain;
use super::mixture::Ellipse;
use super::proposal::Proposal;
use super::scout::scout;
use super::sites::SiteFit;
use crate::error::{Error, Result};
use crate::job::Monitor;
use crate::math::{fill_normal, Random};
use crate::model::Model;

const MOST_ROUNDS: usize = 30;
const MOST_REFITS: usize = 40;
/// The step of the finite differences, and the longest Newton step, in θ's coordinates.
const DIFFERENCE: f64 = 0.02;
const LONGEST_STEP: f64 = 1.5;
/// No direction is taken to have a standard deviation above 2.
const LEAST_CURVATURE: f64 = 0.25;
/// The chain starts this many times further from the mode than a posterior draw would.
const DISPERSION: f64 = 2.0;

pub fn start<'a>(model: &'a Model, rng: Random, monitor: &Monitor) -> Result<Chain<'a>> {
    let mut chain = Chain::new(model, rng);
    scatter(&mut chain, monitor)?;
    let mut shape = Ellipse::standard(chain.position().len());
    for _ in 0..MOST_ROUNDS {
        chain.move_passive()?;
        settle_sites(&mut chain, monitor)?;
        redraw_latent(&mut chain);
        (0..5).for_each(|_| chain.move_mixing());
        let Some((fitted, gain)) = newton_step(&mut chain, monitor)? else {
            break;
        };
        shape = fitted;
        if gain < 1.0 + 0.5 * shape.centre.len() as f64 {
            break;
        }
    }
    settle_sites(&mut chain, monitor)?;
    redraw_latent(&mut chain);
    shape.centre = chain.position();
    let arms = scout(&mut chain, &shape, monitor)?;
    let dispersed = &shape.centre + shape.deviation(&mut chain.rng) * DISPERSION;
    // Where the posterior is far from Gaussian, that draw can be absurd.
    if chain.consider(&dispersed) > chain.ln_target() - 25.0 * shape.centre.len() as f64 {
        chain.adopt();
    }
    chain.proposal = Proposal::around(shape, arms);
    Ok(chain)
}

/// Finds a random θ at which the posterior can be computed.
fn scatter(chain: &mut Chain<'_>, monitor: &Monitor) -> Result<()> {
    for attempt in 0..100 {
        monitor.check()?;
        // Narrow priors can leave little room around the guesses.
        let width = if attempt % 2 == 0 {
            1.5 + 0.2 * f64::from(attempt)
        } else {
            0.7_f64.powi(attempt)
        };
        let position = (chain.position()).map(|x| x + chain.rng.random_range(-width..width));
        if chain.consider(&position).is_finite() {
            chain.adopt();
            return Ok(());
        }
    }
    let problem = "the posterior density overflows at every starting point that was tried";
    Err(Error::Numerical(problem.into()))
}

/// Draws z afresh, nearer to zero if it overflows.
fn redraw_latent(chain: &mut Chain<'_>) {
    fill_normal(&mut chain.rng, &mut chain.state.z);
    for shrink in [1.0, 0.5, 0.5, 0.0] {
        chain.state.z.iter_mut().for_each(|z| *z *= shrink);
        chain.current.evaluate(&mut chain.state);
        if chain.state.remainder.is_finite() {
            break;
        }
    }
}

/// Refits the sites to draws from their own Gaussian, until that Gaussian stops moving.
fn settle_sites(chain: &mut Chain<'_>, monitor: &Monitor) -> Result<()> {
    if chain.model.is_gaussian() {
        return Ok(());
    }
    let mut centres = vec![f64::INFINITY; chain.model.rows()];
    for _ in 0..MOST_REFITS {
        let mut fit = SiteFit::new(centres.len());
        // Mirrored pairs give each row's mean exactly.
        for _ in 0..4 {
            monitor.check()?;
            fill_normal(&mut chain.rng, &mut chain.state.z);
            for _ in 0..2 {
                chain.state.z.iter_mut().for_each(|z| *z = -*z);
                chain.current.evaluate(&mut chain.state);
                fit.add(chain);
            }
        }
        let mut movement = 0.0;
        for (centre, (mean, variance)) in centres.iter_mut().zip(fit.marginals()) {
            movement += (mean - *centre).powi(2) / (variance + 1e-4);
            *centre = mean;
        }
        let settled = movement <= 0.1 * centres.len() as f64;
        let sites = fit.refit(&chain.sites, if settled { 20.0 } else { 2.0 });
        chain.state.z.fill(0.0);
        chain.replace_sites(sites);
        if settled {
            break;
        }
    }
    Ok(())
}

/// Climbs the density of θ given z. Returns its local shape, and the gain in log-density.
fn newton_step(chain: &mut Chain<'_>, monitor: &Monitor) -> Result<Option<(Ellipse, f64)>> {
    let (from, height) = (chain.position(), chain.ln_target());
    let d = from.len();
    let mut rise = |moves: &[(usize, f64)]| -> Result<f64> {
        monitor.check()?;
        let mut to = from.clone();
        moves.iter().for_each(|&(k, x)| to[k] += x * DIFFERENCE);
        Ok(chain.consider(&to) - height)
    };
    let (mut slope, mut curvature, mut up) = (DVector::zeros(d), DMatrix::zeros(d, d), Vec::new());
    for k in 0..d {
        up.push(rise(&[(k, 1.0)])?);
        let down = rise(&[(k, -1.0)])?;
        slope[k] = (up[k] - down) / (2.0 * DIFFERENCE);
        curvature[(k, k)] = -(up[k] + down) / DIFFERENCE.powi(2);
        for l in 0..k {
            let mixed = rise(&[(k, 1.0), (l, 1.0)])? - up[k] - up[l];
            curvature[(k, l)] = -mixed / DIFFERENCE.powi(2);
        }
    }
    // A bound of the prior within one difference: leave that direction to the chain.
    slope.apply(|x| *x = if x.is_finite() { *x } else { 0.0 });
    curvature.apply(|x| *x = if x.is_finite() { *x } else { 0.0 });
    let axes = (d > 0).then(|| curvature.try_symmetric_eigen(f64::EPSILON, 1000));
    let Some(mut axes) = axes.flatten() else {
        return Ok(None);
    };
    (axes.eigenvalues).apply(|x| *x = 1.0 / x.abs().max(LEAST_CURVATURE));
    let covariance = axes.recompose();
    let mut step = &covariance * slope;
    step *= (LONGEST_STEP / step.amax()).min(1.0);
    for _ in 0..8 {
        monitor.check()?;
        if chain.consider(&(&from + &step)) > height {
            chain.adopt();
            break;
        }
        step *= 0.5;
    }
    Ok(Ellipse::new(from, covariance).map(|shape| (shape, chain.ln_target() - height)))
}
