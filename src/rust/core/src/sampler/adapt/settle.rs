//! Fits the sites at the start of a chain, by refitting them repeatedly to draws from the Gaussian
//! that they themselves imply.

use super::sites::SiteFit;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::math::{axpy, dot, fill_normal};
use crate::sampler::chain::Chain;
use crate::sampler::settings::MOST_ROUNDS;

fn draw_noise(chain: &mut Chain<'_>) -> Vec<f64> {
    let mut noise = vec![0.0; chain.origin.len()];
    fill_normal(&mut chain.rng, &mut noise);
    noise
}

/// Sets z to `share` times the chain's `origin` plus `size` times `noise`. Returns the log-density
/// of that z.
fn place(chain: &mut Chain<'_>, share: f64, size: f64, noise: &[f64]) -> f64 {
    (chain.state.z.iter_mut().zip(noise)).for_each(|(z, x)| *z = size * x);
    axpy(share, &chain.origin, &mut chain.state.z);
    chain.current.evaluate(&mut chain.state);
    chain.state.remainder - 0.5 * dot(&chain.state.z, &chain.state.z)
}

/// Draws z afresh. If R is not finite there, z is shrunk towards the chain's `origin` until it is.
pub fn redraw_latent(chain: &mut Chain<'_>) {
    let noise = draw_noise(chain);
    for size in [1.0, 0.5, 0.25, 0.0] {
        place(chain, 1.0, size, &noise);
        if chain.state.remainder.is_finite() {
            break;
        }
    }
}

/// Refits the sites until their Gaussian stops moving.
pub fn settle_sites(chain: &mut Chain<'_>, monitor: &Monitor) -> Result<()> {
    if chain.is_exact() {
        return Ok(());
    }
    let mut centres = vec![f64::INFINITY; chain.model.rows()];
    for _ in 0..MOST_ROUNDS {
        let mut fit = SiteFit::new(centres.len());
        // Antithetic pairs of draws give each row's mean eta exactly.
        for _ in 0..4 {
            monitor.check()?;
            let noise = draw_noise(chain);
            for size in [-1.0, 1.0] {
                place(chain, 1.0, size, &noise);
                fit.add(chain);
            }
        }
        let mut movement = 0.0;
        for (centre, (mean, variance)) in centres.iter_mut().zip(fit.marginals(&chain.sites)) {
            movement += (mean - *centre).powi(2) / (variance + 1e-4);
            *centre = mean;
        }
        let settled = movement <= 0.1 * centres.len() as f64;
        let sites = fit.refit(chain, if settled { 20.0 } else { 2.0 });
        chain.state.z.copy_from_slice(&chain.origin);
        if chain.approximate {
            chain.current.evaluate(&mut chain.state);
            chain.replace_sites(sites, true);
            step_towards_mean(chain);
        } else {
            chain.replace_sites(sites, false);
        }
        if settled {
            break;
        }
    }
    Ok(())
}

/// Where an approximate whitening has too little curvature, its mean (z = 0) overshoots. So this
/// line search moves `origin` from the current z towards zero, and halves the step until the
/// density at an antithetic pair of points around it has risen.
fn step_towards_mean(chain: &mut Chain<'_>) {
    chain.origin.copy_from_slice(&chain.state.z);
    let noise = draw_noise(chain);
    let mut height =
        |share: f64| place(chain, share, 1.0, &noise) + place(chain, share, -1.0, &noise);
    let before = height(1.0);
    let mut shares = (0..MOST_ROUNDS).map(|k| 1.0 - 0.5_f64.powi(k as i32));
    let share = shares.find(|&share| height(share) > before).unwrap_or(1.0);
    chain.origin.iter_mut().for_each(|z| *z *= share);
    place(chain, 1.0, 0.0, &noise);
}
