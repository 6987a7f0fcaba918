//! Judges from a window of the warm-up how much work the chain needs.

use crate::numeric::autocorrelation::Autocorrelation;
use crate::sampler::chain::Chain;
use crate::sampler::moves::Kernel;

/// A chain that mixes worse than this many effective draws per sweep makes several sweeps a draw.
const WANTED_EFFICIENCY: f64 = 0.3;
const MOST_SWEEPS: f64 = 8.0;
/// The least share of leaps that an easy chain accepts; the same under area mixing, where the local
/// ψ keep it lower; and the most that a hard one does.
const EASY: f64 = 0.55;
const EASY_BY_AREA: f64 = 0.35;
const HARD: f64 = 0.45;
/// What a proposal gains after the first windows.
const EARLY: f64 = 0.1;
/// The same after the later ones, which are judged with the first, for a plain θ.
const LATE: f64 = 0.07;
/// The short traces of an easy chain can ask for this many sweeps by chance. Where θ is plain,
/// they ask for more only after a stay in a tail, which the next proposal then covers.
const CHANCE: f64 = 1.5;
const CHANCE_IF_PLAIN: f64 = 5.0;
/// Their sweeps for an iteration of the warm-up.
const EASY_PACE: f64 = 0.4;
const HARD_PACE: f64 = 4.0;
/// In a tiny chain more sweeps cost little, and in a small one more leaps do. The first counts z and the
/// rows, and the second z.
const TINY: usize = 600;
const SMALL: usize = 15_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Difficulty {
    /// It has little left to learn.
    Easy,
    Usual,
    /// These two are for tiny chains only. A hard one's θ has an odd shape.
    Awkward,
    Hard,
}

impl Difficulty {
    /// `acceptance` is that of the leaps of its worst block. An `early` proposal is still rough.
    pub fn of(chain: &Chain<'_>, kernel: &Kernel<'_>, acceptance: f64, early: bool) -> Self {
        let acceptance = acceptance
            + if early {
                EARLY
            } else {
                LATE * f64::from(is_plain(chain, kernel))
            };
        let local = chain.model.mixing.count() + chain.model.mixed_cells() > 0;
        if kernel.area_pass.is_some() && kernel.drift.is_none() && acceptance > EASY_BY_AREA {
            Self::Easy
        } else if local || kernel.repeats > 0 {
            Self::Usual
        } else if acceptance > EASY {
            Self::Easy
        } else if !is_tiny(chain) {
            Self::Usual
        } else if acceptance > HARD {
            Self::Awkward
        } else {
            Self::Hard
        }
    }

    /// The sweeps for an iteration of the next window, if a draw needs `sweeps`.
    pub fn pace(self, sweeps: f64) -> f64 {
        match self {
            Self::Easy if sweeps == 1.0 => EASY_PACE,
            Self::Hard => sweeps.max(HARD_PACE),
            _ => sweeps,
        }
    }

    /// The sweeps for a draw, if the traces need `sweeps`. They seldom show how a chain lingers in
    /// its tails.
    pub fn sweeps(self, (chain, kernel): (&Chain<'_>, &Kernel<'_>), mut sweeps: f64) -> f64 {
        let noisy = has_free_noise(chain);
        let chance = match self {
            Self::Easy if is_plain(chain, kernel) => CHANCE_IF_PLAIN,
            Self::Awkward if is_plain(chain, kernel) => 0.5 * CHANCE_IF_PLAIN,
            Self::Easy | Self::Awkward if !noisy => CHANCE,
            _ => 1.0,
        };
        if sweeps < chance {
            sweeps = 1.0;
        }
        if kernel.hmc.reach > 1.0 {
            sweeps += 2.0;
        }
        if kernel.area_pass.is_some() {
            // The slowest chain sets the ESS, so a noisy estimate wastes the others' time.
            sweeps = sweeps.sqrt().max(0.6 * sweeps);
        }
        let doublings = [
            kernel.drift.is_some() || self == Self::Hard,
            noisy && is_tiny(chain),
        ];
        (sweeps * f64::from(1 << doublings.iter().filter(|&&x| x).count())).min(MOST_SWEEPS)
    }
}

/// That of HMC. Each refusal repeats every row, which a small chain's tails feel more than a step.
/// By modes a step is dear, and θ is slower than the rows.
pub fn target_acceptance(chain: &Chain<'_>) -> f64 {
    match (chain.state.z.len() < SMALL, chain.approximate) {
        (true, false) => 0.935,
        (false, true) => 0.85,
        _ => 0.9,
    }
}

/// Whether the collapsed move, which gives a fresh draw when it is accepted, would outrun the others.
pub fn can_alternate(chain: &Chain<'_>, acceptance: f64) -> bool {
    chain.state.z.len() >= SMALL && chain.approximate && acceptance > 0.9
}

/// Whether each leap moves all of θ, and nothing gives θ plateaus.
pub fn is_plain(chain: &Chain<'_>, kernel: &Kernel<'_>) -> bool {
    let alone = kernel.blocks.len() == 1 && kernel.collapsed.parameters.is_empty();
    alone && kernel.area_pass.is_none() && !has_free_noise(chain)
}

fn is_tiny(chain: &Chain<'_>) -> bool {
    chain.state.z.len() + chain.model.rows() < TINY
}

/// In a small chain, the family's noise and the field can each vanish, which gives θ long arms and
/// plateaus.
pub fn has_free_noise(chain: &Chain<'_>) -> bool {
    let (model, parts) = (chain.model, chain.model.field.parts());
    let free = (model.likelihood.parameters().iter()).any(|&h| model.parameters.is_free(h));
    chain.state.z.len() < SMALL
        && free
        && (parts.structured || parts.iid)
        && model.rows() < 2 * model.areas()
}

/// How often a block may leap in one step. A large chain's tails are no better than its rows'.
pub fn most_leaps(chain: &Chain<'_>, kernel: &Kernel<'_>) -> usize {
    if chain.state.z.len() >= SMALL || kernel.repeats > 0 {
        1
    } else if kernel.area_pass.is_some() {
        3
    } else if is_tiny(chain) && !has_free_noise(chain) {
        2
    } else {
        4
    }
}

pub fn sweeps_needed(traces: &[Vec<f64>]) -> f64 {
    let mut work = Autocorrelation::default();
    let needed = traces.iter().map(|trace| {
        // A parameter that never moved has no estimate.
        let efficiency = work.effective_size(&mut trace.clone(), 1) / trace.len() as f64;
        (WANTED_EFFICIENCY / efficiency).min(MOST_SWEEPS)
    });
    needed.fold(1.0, f64::max)
}
