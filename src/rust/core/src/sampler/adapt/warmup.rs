//! Tunes a chain. The warm-up is divided into *windows* of growing length, and the moves are
//! refitted at the end of each. Nothing adapts after the warm-up, so the kept draws come from one
//! fixed Markov kernel.

use super::effort::Effort;
use super::expand::expand;
use super::scout::scout;
use super::sites::SiteFit;
use crate::error::Result;
use crate::model::parameter::{Handle, Role};
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;
use crate::sampler::moves::area::{Drift, Glide, TiltFit};
use crate::sampler::moves::hyper::Weighted;
use crate::sampler::moves::{Kernel, Sweep};
use crate::sampler::settings::{
    MOST_SWEEPS, PACE, SCOUTING_ROUNDS, SHORTEST_WINDOW, SITE_WINDOWS, WIDE_SHARE, WINDOW_ENDS,
};

/// Runs the warm-up. Returns the mean number of sweeps to make for each draw.
pub fn warm_up(
    chain: &mut Chain<'_>,
    kernel: &mut Kernel<'_>,
    iterations: usize,
    monitor: &Monitor,
) -> Result<f64> {
    let mut evidence = Evidence::new(chain, kernel);
    let (mut start, mut needed, mut owed) = (0, 1.0_f64, 0.0);
    let rounds = SCOUTING_ROUNDS * iterations.min(500) / 500;
    expand(chain, kernel, monitor)?;
    for (window, share) in WINDOW_ENDS.into_iter().enumerate() {
        let end = (share * iterations as f64).round() as usize;
        for iteration in start..end {
            let gain = 1.0 / (1.0 + iteration as f64 / 10.0).powf(0.7);
            owed += needed.clamp(PACE.start, PACE.end);
            while owed >= 1.0 {
                owed -= 1.0;
                let sweep = kernel.sweep(chain, Some(&mut evidence.tilts), monitor)?;
                evidence.learn(sweep, (chain, kernel), window, gain);
            }
            monitor.advance();
        }
        if end - start >= SHORTEST_WINDOW {
            evidence.refit(chain, kernel, (window, rounds), monitor)?;
            if window > 0 {
                needed = evidence.effort.sweeps_needed();
            }
        }
        // The first window is far from the posterior, so all its evidence is dropped. The next
        // windows are poorly tuned, so their traces are dropped if they mixed slowly.
        if window == 0 {
            evidence = Evidence::new(chain, kernel);
        } else if window < SITE_WINDOWS && needed > 1.0 {
            evidence.effort = Effort::default();
        }
        start = end;
    }
    chain.rounding_rejections = 0;
    Ok(needed.clamp(1.0, MOST_SWEEPS))
}

/// What the sweeps since the first window have shown.
struct Evidence {
    sites: SiteFit,
    tilts: TiltFit,
    /// For each block, the weighted positions to which its proposal is fitted.
    points: Vec<Vec<Weighted>>,
    effort: Effort,
    /// The parameters whose traces `effort` records.
    traced: Vec<Handle>,
    second: Option<Box<Self>>,
    turns: Vec<Self>,
}

impl Evidence {
    fn new(chain: &Chain<'_>, kernel: &Kernel<'_>) -> Self {
        let (model, second) = (chain.model, kernel.second.as_ref());
        let free = [Role::Active, Role::Local].map(|role| model.parameters.with_role(role));
        let copies = model.second.iter().flat_map(|second| &second.copies);
        Self {
            sites: SiteFit::new(model.rows()),
            tilts: TiltFit::default(),
            points: vec![Vec::new(); kernel.blocks.len()],
            effort: Effort::default(),
            traced: free.iter().flatten().chain(copies).copied().collect(),
            second: second.map(|x| Box::new(Self::new(&x.chain, &x.kernel))),
            turns: Vec::from_iter(kernel.turns.iter().map(|x| Self::new(&x.chain, &x.kernel))),
        }
    }

    /// Records one sweep. The number of HMC steps adapts at once, by a Robbins–Monro step of the
    /// size `gain`.
    fn learn(
        &mut self,
        sweep: Sweep,
        (chain, kernel): (&Chain<'_>, &mut Kernel<'_>),
        window: usize,
        gain: f64,
    ) {
        kernel.hmc.adapt(sweep.trajectory.acceptance, gain);
        let values = (self.traced.iter()).map(|&handle| chain.current.theta.coordinate(handle));
        // With turns, the terms that are held narrow θ's density, so leaps are rejected however
        // good the proposal is. Their acceptance is then not recorded.
        let leap = sweep.steps[0].as_ref().filter(|_| sweep.turns.is_empty());
        (self.effort).add(values, leap.map(|step| step.acceptance));
        for (points, step) in self.points.iter_mut().zip(sweep.steps) {
            step.into_iter().for_each(|step| step.add_to(points));
        }
        if window < SITE_WINDOWS && !chain.is_exact() {
            self.sites.add(chain);
        }
        if let (Some(evidence), Some(second), Some(sweep)) =
            (&mut self.second, &mut kernel.second, sweep.second)
        {
            evidence.learn(*sweep, (&second.chain, &mut second.kernel), window, gain);
        }
        for ((evidence, turn), sweep) in self
            .turns
            .iter_mut()
            .zip(&mut kernel.turns)
            .zip(sweep.turns)
        {
            if let Some(sweep) = sweep {
                evidence.learn(sweep, (&turn.chain, &mut turn.kernel), window, gain);
            }
        }
    }

    /// Refits the moves at the end of a window. The first window ends with scouting, for at most
    /// `rounds` rounds at each power.
    fn refit(
        &mut self,
        chain: &mut Chain<'_>,
        kernel: &mut Kernel<'_>,
        (window, rounds): (usize, usize),
        monitor: &Monitor,
    ) -> Result<()> {
        if window < SITE_WINDOWS && !chain.is_exact() {
            self.refit_sites(chain);
        }
        let blocks = kernel.blocks.iter_mut().zip(&self.points);
        for (block, points) in blocks.filter(|(_, points)| !points.is_empty()) {
            if window == 0 {
                block.proposal.refit(points, WIDE_SHARE);
                scout(block, chain, rounds, monitor)?;
            }
            block.proposal.refit(points, WIDE_SHARE);
        }
        if window > 0 {
            self.refit_mixing(chain, kernel);
        }
        if window < SITE_WINDOWS {
            expand(chain, kernel, monitor)?;
        }
        // The trajectories' lengths are not changed after the last window, which has tuned the
        // number of steps to suit them.
        if (SITE_WINDOWS..WINDOW_ENDS.len()).contains(&(window + 1)) {
            kernel.hmc.set_reach();
        }
        if let Some((evidence, second)) = self.second.as_mut().zip(kernel.second.as_mut()) {
            evidence.refit(
                &mut second.chain,
                &mut second.kernel,
                (window, rounds),
                monitor,
            )?;
            second.hand_over(chain);
        }
        for (evidence, turn) in self.turns.iter_mut().zip(&mut kernel.turns) {
            evidence.refit(&mut turn.chain, &mut turn.kernel, (window, rounds), monitor)?;
        }
        Ok(())
    }

    fn refit_sites(&mut self, chain: &mut Chain<'_>) {
        let old = chain.sites.clone();
        // An expanded factor cannot be inverted, so with one, z is held in place of the latent
        // vector.
        chain.replace_sites(self.sites.refit(chain, 100.0), !chain.expanded);
        // The running moments are taken about the old sites' peaks and scales, so they restart if
        // those have changed.
        let mut sites = chain.sites.iter().zip(old);
        if sites.any(|(site, old)| site.fitted.is_some() || site.peak != old.peak) {
            self.sites = SiteFit::new(chain.model.rows());
        }
    }

    fn refit_mixing(&self, chain: &mut Chain<'_>, kernel: &mut Kernel<'_>) {
        let Some(pass) = kernel.area_pass else { return };
        // ξ is recomputed under the new tilts, so that ψ stays as it is.
        let mut theta = chain.current.theta.clone();
        theta.tilts = self.tilts.tilts(pass.mixing.tails).into();
        pass.mixing.restate(&mut theta, &chain.current.ln_psi);
        if chain.consider(theta).is_finite() {
            chain.adopt();
        }
        kernel.drift = Drift::learn(chain, pass);
        kernel.glide = kernel.blocks[0].moments(pass.mixing.nu).map(Glide);
    }
}
