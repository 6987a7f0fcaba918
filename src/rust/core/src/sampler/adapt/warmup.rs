//! Tunes a chain. Nothing adapts after it, so the kept draws come from one fixed Markov kernel.

use super::effort::{
    can_alternate, has_free_noise, is_plain, most_leaps, sweeps_needed, target_acceptance,
    Difficulty,
};
use super::expand::expand;
use super::sites::SiteFit;
use super::slow::SlowRows;
use crate::error::Result;
use crate::model::parameter::{Emphasis, Role};
use crate::monitor::Monitor;
use crate::numeric::math::mean;
use crate::sampler::chain::Chain;
use crate::sampler::moves::area::{Drift, Glide, TiltFit};
use crate::sampler::moves::hyper::{Kind, Weighted};
use crate::sampler::moves::{Kernel, Sweep};

/// Where the windows end, as shares of the warm-up. The first window's draws are then forgotten.
const WINDOW_ENDS: [f64; 5] = [0.1, 0.22, 0.4, 0.65, 1.0];
/// The share of random-walk proposals after each window.
const WALK_SHARES: [f64; 5] = [0.3, 0.25, 0.2, 0.15, 0.04];
/// The sites are frozen after this many windows.
const SITE_WINDOWS: usize = 3;
/// Shorter windows tell too little to refit anything.
const SHORTEST_WINDOW: usize = 15;
/// The blocks move once more for every so many steps of HMC.
const STEPS_TO_A_REPEAT: f64 = 5.0;
const MOST_REPEATS: usize = 4;
/// The longest trajectory, in whole ones.
const MOST_REACH: f64 = 7.0;
/// Below this, the collapsed move is split.
const LEAST_COLLAPSED_ACCEPTANCE: f64 = 0.5;

/// What the sweeps since the first window have shown.
struct Evidence {
    sites: SiteFit,
    tilts: TiltFit,
    /// By block.
    points: Vec<Vec<Weighted>>,
}

impl Evidence {
    fn new(chain: &Chain<'_>, kernel: &Kernel<'_>) -> Self {
        Self {
            sites: SiteFit::new(chain.model.rows()),
            tilts: TiltFit::default(),
            points: vec![Vec::new(); kernel.blocks.len()],
        }
    }
}

/// What one window has shown.
#[derive(Default)]
struct Window {
    /// By parameter.
    traces: Vec<Vec<f64>>,
    /// The probabilities of acceptance: of each block's leaps, and of the collapsed move.
    leaps: Vec<Vec<f64>>,
    collapsed: Vec<f64>,
}

impl Window {
    fn learn(
        &mut self,
        sweep: Sweep,
        (chain, kernel): (&Chain<'_>, &mut Kernel<'_>),
        evidence: &mut Evidence,
        gain: f64,
    ) {
        if let Some(trajectory) = sweep.trajectory {
            (kernel.hmc).adapt(trajectory.acceptance, target_acceptance(chain), gain);
        }
        self.collapsed.push(sweep.collapsed_acceptance);
        self.leaps.resize(sweep.steps.len(), Vec::new());
        let local = chain.model.parameters.with_role(Role::Local);
        let handles = kernel.collapsed.parameters.iter().chain(&local);
        let mut position = Vec::from_iter(handles.map(|&h| chain.current.theta.coordinate(h)));
        for (k, step) in sweep.steps.into_iter().enumerate() {
            let Some(step) = step else { continue };
            match step.kind {
                Kind::Leap(_) => self.leaps[k].push(step.acceptance),
                Kind::Walk => kernel.blocks[k].proposal.adapt_walk(step.acceptance, gain),
                Kind::Stride => {}
            }
            position.extend(&step.from);
            remember(&mut evidence.points[k], (step.from, 1.0 - step.acceptance));
            remember(&mut evidence.points[k], (step.to, step.acceptance));
        }
        self.traces.resize(position.len(), Vec::new());
        (self.traces.iter_mut().zip(position)).for_each(|(trace, x)| trace.push(x));
    }
}

/// Returns the mean number of sweeps to make for each draw.
pub fn warm_up(
    chain: &mut Chain<'_>,
    kernel: &mut Kernel<'_>,
    iterations: usize,
    monitor: &Monitor,
) -> Result<f64> {
    let (mut evidence, mut seen) = (Evidence::new(chain, kernel), Window::default());
    let mut slow = SlowRows::default();
    let (mut start, mut sweeps, mut pace, mut owed) = (0, 1.0, 1.0, 0.0);
    kernel.blocks[0].proposal.strides = has_free_noise(chain);
    expand(chain, kernel, monitor)?;
    for (window, share) in WINDOW_ENDS.into_iter().enumerate() {
        let end = (share * iterations as f64).round() as usize;
        let refit_sites = window < SITE_WINDOWS && !chain.is_exact();
        // All that is left to learn is θ's proposal, and θ hardly depends on z.
        let idle =
            window >= SITE_WINDOWS && pace < 1.0 && is_plain(chain, kernel) && !chain.approximate;
        let mut rests = [false, idle, idle].into_iter().cycle();
        for iteration in start..end {
            let gain = 1.0 / (1.0 + iteration as f64 / 10.0).powf(0.7);
            owed += pace;
            while owed >= 1.0 {
                owed -= 1.0;
                kernel.resting = rests.next() == Some(true);
                let sweep = kernel.sweep(chain, Some(&mut evidence.tilts), monitor)?;
                seen.learn(sweep, (chain, kernel), &mut evidence, gain);
                if refit_sites {
                    evidence.sites.add(chain);
                }
                if chain.approximate && kernel.repeats > 0 {
                    slow.add(&chain.state.eta);
                }
            }
            monitor.advance();
        }
        if end - start >= SHORTEST_WINDOW {
            if refit_sites {
                let old = chain.sites.clone();
                chain.replace_sites(evidence.sites.refit(chain, 100.0));
                // The moments are about the old sites' peaks.
                if (chain.sites.iter().zip(old))
                    .any(|(site, old)| site.fitted.is_some() || site.peak != old.peak)
                {
                    evidence.sites = SiteFit::new(chain.model.rows());
                }
            }
            // Along a wide direction, the efficiency grows as the square of a trajectory's length.
            let (lacking, reach) = (sweeps_needed(&slow.traces), kernel.hmc.reach);
            if window < WINDOW_ENDS.len() - 1 && lacking > 2.0 {
                kernel.hmc.reach = ((1.0 + reach) * lacking.sqrt() - 1.0).min(MOST_REACH);
            }
            refit_moves(chain, kernel, &evidence, window);
            if window > 0 && mean(&seen.collapsed) < LEAST_COLLAPSED_ACCEPTANCE {
                kernel.collapsed.split_runs();
            }
            kernel.collapsed.alternates = can_alternate(chain, mean(&seen.collapsed));
            if window < SITE_WINDOWS {
                expand(chain, kernel, monitor)?;
            }
            let least = seen.leaps.iter().map(|x| mean(x)).fold(1.0, f64::min);
            let difficulty = Difficulty::of(chain, kernel, least, window < SITE_WINDOWS);
            if window >= SITE_WINDOWS {
                let gain = ((1.0 + kernel.hmc.reach) / (1.0 + reach)).powi(2);
                sweeps = difficulty.sweeps(
                    (chain, kernel),
                    sweeps_needed(&seen.traces).max(lacking / gain),
                );
            }
            if window > 0 && end - start >= 2 * SHORTEST_WINDOW {
                pace = difficulty.pace(sweeps);
            }
        }
        if window == 0 {
            evidence = Evidence::new(chain, kernel);
        }
        // Short windows are judged together.
        if pace >= 1.0 {
            seen = Window::default();
        }
        slow.turn();
        start = end;
    }
    emphasise_small_nu(chain, kernel);
    chain.rounding_rejections = 0;
    let leaps = most_leaps(chain, kernel);
    kernel
        .blocks
        .iter_mut()
        .for_each(|block| block.leaps = leaps);
    Ok(sweeps)
}

/// The areas' ψ hold a small ν so tightly that a chain would linger there.
fn emphasise_small_nu(chain: &mut Chain<'_>, kernel: &Kernel<'_>) {
    if let Some((pass, Glide(moments))) = kernel.area_pass.zip(kernel.glide) {
        let (mut theta, parameter) = (chain.current.theta.clone(), pass.mixing.nu);
        theta.emphasis = Some(Emphasis { parameter, moments });
        if chain.consider(theta).is_finite() {
            chain.adopt();
        }
    }
}

fn refit_moves(chain: &mut Chain<'_>, kernel: &mut Kernel<'_>, evidence: &Evidence, window: usize) {
    if let Some(pass) = kernel.area_pass.filter(|_| window > 0) {
        // ξ changes with the tilts, so that ψ stays as it is.
        let mut theta = chain.current.theta.clone();
        theta.tilts = evidence.tilts.tilts(pass.mixing.tails).into();
        pass.mixing.restate(&mut theta, &chain.current.ln_psi);
        if chain.consider(theta).is_finite() {
            chain.adopt();
        }
        kernel.drift = Drift::learn(chain, pass);
    }
    // Given the areas' ψ, a small ν is held far more tightly than the fitted mixture knows.
    // So is θ given z under a poor whitening, and beside a long trajectory its moves are cheap.
    if chain.approximate {
        kernel.repeats = ((kernel.hmc.steps() / STEPS_TO_A_REPEAT) as usize).min(MOST_REPEATS);
    }
    let least_walk_share = if kernel.repeats > 0 {
        0.6
    } else if kernel.area_pass.is_some() {
        0.15
    } else {
        0.0
    };
    for (block, points) in kernel.blocks.iter_mut().zip(&evidence.points) {
        if !points.is_empty() {
            block.proposal.refit(points);
            block.proposal.walk_share = WALK_SHARES[window].max(least_walk_share);
        }
    }
    let nu = kernel.area_pass.map(|pass| pass.mixing.nu);
    kernel.glide = nu.and_then(|nu| kernel.blocks[0].moments(nu)).map(Glide);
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
