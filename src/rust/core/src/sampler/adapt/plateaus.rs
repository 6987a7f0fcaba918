//! Finds where a noise vanishes, and with it all that the data say of what shapes it.
//!
//! θ's density is then flat in several coordinates. Such a plateau is low, but so wide that it has mass,
//! and a chain that has to walk on it is lost for long.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};

use super::effort::has_free_noise;
use super::newton::newton_step;
use crate::error::Result;
use crate::model::parameter::Handle;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::hyper::{Block, Gaussian};

/// The standard deviation of a plateau at the end of a ridge.
const RIDGE_END: f64 = 6.0;
/// How far along a coefficient of the noise's formula a plateau is first sought. Then it is sought
/// as far out as the prior lets it be, which depends on the covariate's unit.
const DISTANCE: f64 = 10.0;
/// It ends where its log-density has fallen by this much.
const FALL: f64 = 3.0;
const MOST_DOUBLINGS: usize = 24;
const NEWTON_STEPS: usize = 4;
const ARM_STEPS: usize = 15;
const LEAST_MASS: f64 = 1e-5;

/// Returns a piece that is wide in coordinate `k` and in each other that is flat at `place`, if there
/// is one.
pub fn at_ridge_end(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    (place, height, k): (&DVector<f64>, f64, usize),
    covariance: &DMatrix<f64>,
) -> Option<Gaussian> {
    let mut is_flat =
        |l: usize, step: f64| block.consider(chain, &moved(place, l, step)) > height - 2.0;
    let others = (0..place.len()).filter(|&l| l != k);
    let flat = Vec::from_iter(others.filter(|&l| is_flat(l, RIDGE_END) || is_flat(l, -RIDGE_END)));
    if flat.is_empty() {
        return None;
    }
    let widths = flat.into_iter().chain([k]).map(|l| (l, RIDGE_END));
    Gaussian::new(place.clone(), widened(covariance, widths)?)
}

/// For a family whose noise has a formula. Its plateau is too low for a ridge to reach it. Returns
/// pieces as `trace_ridges` does.
pub fn of_formula(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    mode: &Gaussian,
    monitor: &Monitor,
) -> Result<Vec<(Gaussian, f64)>> {
    let own = chain.model.likelihood.parameters();
    let (noise, others): (Vec<_>, Vec<_>) =
        (0..mode.centre.len()).partition(|&k| own.contains(&block.parameters()[k]));
    let (covariance, top, mut pieces) = (mode.covariance(), block.ln_target(chain), Vec::new());
    let wanted = noise.len() > 1 && has_free_noise(chain);
    let Some(metric) =
        widened(&covariance, noise.iter().map(|&k| (k, DISTANCE))).filter(|_| wanted)
    else {
        return Ok(pieces);
    };
    // Where the plateau has most of the mass, a warm-up can lose sight of the narrow peak.
    pieces.push((mode.clone(), 1.0));
    pieces.extend(from_much_noise(block, chain, (&noise, mode), monitor)?);
    let steps = noise.iter().flat_map(|&k| {
        let far = prior_width(chain, block.parameters()[k]);
        [DISTANCE, far]
            .into_iter()
            .flat_map(move |step| [(k, -step), (k, step)])
    });
    for (k, step) in Vec::from_iter(steps) {
        let start = moved(&mode.centre, k, step);
        let (mut at, height) = climb(block, chain, start, (&others, &metric), monitor)?;
        let mut widths = Vec::new();
        for l in std::iter::once(k).chain(noise.iter().copied().filter(|&l| l != k)) {
            monitor.check()?;
            let [down, up] = [-1.0, 1.0].map(|sign| reach(block, chain, (&at, height), l, sign));
            at[l] += 0.5 * (up - down);
            widths.push((l, (up + down) / 3.0));
        }
        let shape = widened(&covariance, widths).and_then(|spread| Gaussian::new(at, spread));
        pieces.extend(shape.and_then(|shape| weighed(shape, height - top, mode)));
    }
    Ok(pieces)
}

/// The peak narrows to a thin arm, on which the noise stands in for the field. A climb from the noise's
/// first guess comes up that arm. Returns the shapes on its way.
fn from_much_noise(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    (noise, mode): (&[usize], &Gaussian),
    monitor: &Monitor,
) -> Result<Vec<(Gaussian, f64)>> {
    let (saved, top, mut pieces) = (chain.save(), block.ln_target(chain), Vec::new());
    let mut start = mode.centre.clone();
    noise.iter().for_each(|&k| start[k] = 0.0);
    if !block.consider(chain, &start).is_finite() {
        return Ok(pieces);
    }
    chain.adopt();
    for _ in 0..ARM_STEPS {
        let height = block.ln_target(chain);
        let Some((shape, gain)) = newton_step(block, chain, monitor)? else {
            break;
        };
        pieces.extend(weighed(shape, height - top, mode));
        if gain < 0.05 {
            break;
        }
    }
    chain.restore(saved);
    Ok(pieces)
}

/// With its rough mass, unless that is nil. Its log-density is `rise` above the mode's.
fn weighed(shape: Gaussian, rise: f64, mode: &Gaussian) -> Option<(Gaussian, f64)> {
    let volume = (shape.covariance().determinant() / mode.covariance().determinant()).sqrt();
    let mass = rise.exp() * volume;
    (mass > LEAST_MASS).then(|| (shape, mass.min(1.0)))
}

/// About a standard deviation of a parameter's prior, in its coordinate.
fn prior_width(chain: &Chain<'_>, parameter: Handle) -> f64 {
    let (table, mut theta) = (&chain.model.parameters, chain.current.theta.clone());
    let (from, top) = (theta.coordinate(parameter), table.ln_prior(&theta));
    let mut falls = |step: f64| {
        table.set(&mut theta, parameter, from + step);
        top - table.ln_prior(&theta)
    };
    extent(|step| falls(step) + falls(-step) < 1.0)
}

/// Newton steps in the coordinates `free`. Returns where they end, and the log-density there.
fn climb(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    mut at: DVector<f64>,
    (free, metric): (&[usize], &DMatrix<f64>),
    monitor: &Monitor,
) -> Result<(DVector<f64>, f64)> {
    let mut height = block.consider(chain, &at);
    for _ in 0..NEWTON_STEPS {
        monitor.check()?;
        let mut slope = DVector::zeros(at.len());
        for &l in free {
            slope[l] = (block.consider(chain, &moved(&at, l, 1e-2)) - height) / 1e-2;
        }
        let step = metric * slope;
        if !step.sum().is_finite() {
            break;
        }
        for next in [1.0, 0.4].map(|share| &at + &step * (share / step.amax().max(1.0))) {
            let reached = block.consider(chain, &next);
            if reached > height {
                (at, height) = (next, reached);
            }
        }
    }
    Ok((at, height))
}

/// Roughly how far a plateau of this `height` goes from `at`, along coordinate `k`.
fn reach(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    (at, height): (&DVector<f64>, f64),
    k: usize,
    sign: f64,
) -> f64 {
    extent(|step| block.consider(chain, &moved(at, k, sign * step)) > height - FALL)
}

/// The step at which `holds` first fails, to within a factor of √2.
fn extent(mut holds: impl FnMut(f64) -> bool) -> f64 {
    let steps = std::iter::successors(Some(2.0), |step| Some(2.0 * step)).take(MOST_DOUBLINGS);
    SQRT_2 * steps.take_while(|&step| holds(step)).last().unwrap_or(1.0)
}

fn moved(at: &DVector<f64>, k: usize, step: f64) -> DVector<f64> {
    let mut to = at.clone();
    to[k] += step;
    to
}

/// Gives some coordinates these standard deviations. The others keep their covariance given them.
fn widened(
    covariance: &DMatrix<f64>,
    widths: impl IntoIterator<Item = (usize, f64)>,
) -> Option<DMatrix<f64>> {
    let mut precision = covariance.clone().try_inverse()?;
    for (k, width) in widths {
        precision.fill_row(k, 0.0);
        precision.fill_column(k, 0.0);
        precision[(k, k)] = width.powi(-2);
    }
    precision.try_inverse()
}
