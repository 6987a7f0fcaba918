//! One Newton step in a block of θ, by finite differences.

use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::hyper::{Block, Gaussian};
use crate::sampler::settings::{DIFFERENCE, LONGEST_STEP};

/// Takes one Newton step up the density of θ given z. Returns the Gaussian approximation at the
/// starting point, and the gain in log-density.
pub fn newton_step(
    block: &Block<'_>,
    chain: &mut Chain<'_>,
    monitor: &Monitor,
) -> Result<Option<(Gaussian, f64)>> {
    let (from, height) = (block.position(chain), block.ln_target(chain));
    let d = from.len();
    let mut rise = |moves: &[(usize, f64)]| -> Result<f64> {
        monitor.check()?;
        let mut to = from.clone();
        moves.iter().for_each(|&(k, x)| to[k] += x * DIFFERENCE);
        Ok(block.consider(chain, &to) - height)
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
    // A derivative is not finite if a bound of the prior lies within one finite difference. That
    // direction is left for the chain to explore.
    slope.apply(|x| *x = if x.is_finite() { *x } else { 0.0 });
    curvature.apply(|x| *x = if x.is_finite() { *x } else { 0.0 });
    let axes = (d > 0).then(|| curvature.try_symmetric_eigen(f64::EPSILON, 1000));
    let Some(mut axes) = axes.flatten() else {
        return Ok(None);
    };
    // No direction gets a standard deviation above the longest step.
    (axes.eigenvalues).apply(|x| *x = x.abs().recip().min(LONGEST_STEP.powi(2)));
    let covariance = axes.recompose();
    let mut step = &covariance * slope;
    step *= (LONGEST_STEP / step.amax()).min(1.0);
    for _ in 0..8 {
        monitor.check()?;
        if block.consider(chain, &(&from + &step)) > height {
            chain.adopt();
            break;
        }
        step *= 0.5;
    }
    Ok(Gaussian::new(from, covariance).map(|shape| (shape, block.ln_target(chain) - height)))
}
