//! Tunes a chain. Nothing adapts after it, so the kept draws come from one fixed Markov kernel.

use super::chain::Chain;
use super::mixture::Weighted;
use super::sites::SiteFit;
use crate::error::Result;
use crate::job::Monitor;
use crate::mixing::{Mixing, TiltFit};
use crate::summary::Autocorrelation;

/// Where the windows end, as shares of the warm-up. The first window's draws are then forgotten.
const WINDOW_ENDS: [f64; 5] = [0.1, 0.22, 0.4, 0.65, 1.0];
/// The share of random-walk proposals after each window.
const WALK_SHARES: [f64; 5] = [0.3, 0.25, 0.2, 0.15, 0.04];
/// The sites are frozen after this many windows.
const SITE_WINDOWS: usize = 3;
/// Shorter windows tell too little to refit anything.
const SHORTEST_WINDOW: usize = 15;
/// A chain that mixes worse than this many effective draws per sweep makes several sweeps a draw.
const WANTED_EFFICIENCY: f64 = 0.3;
const MOST_SWEEPS: f64 = 8.0;

/// Returns the mean number of sweeps to make for each draw.
pub fn warm_up(chain: &mut Chain<'_>, iterations: usize, monitor: &Monitor) -> Result<f64> {
    let mut site_fit = SiteFit::new(chain.model.rows());
    chain.tilt_fit = Some(TiltFit::default());
    let by_area = matches!(chain.model.mixing, Mixing::Area(_));
    // Given the areas' ψ, a small ν is held far more tightly than the fitted mixture knows.
    let least_walk_share = if by_area { 0.15 } else { 0.0 };
    let mut points: Vec<Weighted> = Vec::new();
    let (mut start, mut sweeps, mut owed) = (0, 1.0, 0.0);
    for (window, share) in WINDOW_ENDS.into_iter().enumerate() {
        let end = (share * iterations as f64).round() as usize;
        let refit_sites = window < SITE_WINDOWS && !chain.model.is_gaussian();
        let mut trace = vec![Vec::new(); chain.position().len()];
        for iteration in start..end {
            let gain = 1.0 / (1.0 + iteration as f64 / 10.0).powf(0.7);
            owed += sweeps;
            while owed >= 1.0 {
                owed -= 1.0;
                let sweep = chain.sweep(monitor)?;
                chain.hmc.adapt(sweep.hmc_acceptance, gain);
                if refit_sites {
                    site_fit.add(chain);
                }
                let Some(step) = sweep.theta else { continue };
                if step.random_walk {
                    chain.proposal.adapt_walk(step.acceptance, gain);
                }
                (trace.iter_mut().zip(&step.from)).for_each(|(trace, &x)| trace.push(x));
                remember(&mut points, (step.from, 1.0 - step.acceptance));
                remember(&mut points, (step.to, step.acceptance));
            }
            monitor.advance();
        }
        if end - start >= SHORTEST_WINDOW {
            if refit_sites {
                chain.replace_sites(site_fit.refit(&chain.sites, 100.0));
            }
            if window > 0 {
                chain.retilt();
            }
            if !points.is_empty() {
                chain.proposal.refit(&points);
                chain.proposal.walk_share = WALK_SHARES[window].max(least_walk_share);
            }
            if window >= SITE_WINDOWS {
                sweeps = sweeps_needed(&trace);
                if by_area {
                    // The slowest chain sets the ESS, so a noisy estimate wastes the others' time.
                    sweeps = sweeps.sqrt().max(0.6 * sweeps);
                }
            }
        }
        if window == 0 {
            points.clear();
            chain.tilt_fit = Some(TiltFit::default());
            site_fit = SiteFit::new(chain.model.rows());
        }
        start = end;
    }
    chain.tilt_fit = None;
    chain.rounding_rejections = 0;
    Ok(sweeps)
}

/// Both ends of a move count, each by its probability, which is less noisy than the draws.
fn remember(points: &mut Vec<Weighted>, (x, weight): Weighted) {
    // Enough for any fit, and few enough for a refit to be brief.
    if points.len() >= 20_000 {
        points.drain(..10_000);
    }
    match points.iter_mut().rev().take(2).find(|point| point.0 == x) {
        Some(point) => point.1 += weight,
        None if weight > 1e-3 => points.push((x, weight)),
        None => {}
    }
}

fn sweeps_needed(traces: &[Vec<f64>]) -> f64 {
    let mut work = Autocorrelation::default();
    let needed = traces.iter().map(|trace| {
        // A parameter that never moved has no estimate.
        let efficiency = work.effective_size(&mut trace.clone(), 1) / trace.len() as f64;
        (WANTED_EFFICIENCY / efficiency).min(MOST_SWEEPS)
    });
    needed.fold(1.0, f64::max)
}
