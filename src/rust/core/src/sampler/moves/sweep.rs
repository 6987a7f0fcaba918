//! The *kernel*: all the moves of one chain, with their settings. Only the warm-up changes those
//! settings.

use super::area::{AreaPass, Drift, Glide, TiltFit};
use super::collapsed::Collapsed;
use super::hmc::{Hmc, Trajectory};
use super::hyper::{blocks, Block, Step};
use super::mixing::move_mixing;
use super::passive::Passive;
use super::turn::{take_turns, Turn};
use super::SecondMove;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::math::fill_normal;
use crate::sampler::chain::Chain;
use crate::whitening::{Expanding, Scheme};

pub struct Kernel<'a> {
    pub hmc: Hmc,
    /// The blocks of θ. There is always at least one, though it may have no parameter.
    pub blocks: Vec<Block<'a>>,
    pub collapsed: Collapsed,
    pub passive: Passive,
    pub area_pass: Option<&'a AreaPass<'a>>,
    pub drift: Option<Drift>,
    pub glide: Option<Glide>,
    pub expanding: Expanding,
    pub second: Option<Box<SecondMove<'a>>>,
    /// Whether this kernel makes the first turn, which alone moves the family's parameters, the
    /// passive parameters and the ψ.
    pub leads: bool,
    pub turns: Vec<Turn<'a>>,
}

/// What happened in one sweep.
pub struct Sweep {
    pub trajectory: Trajectory,
    /// The first leap of each block, or None for a block with no parameter.
    pub steps: Vec<Option<Step>>,
    pub collapsed_acceptance: f64,
    pub second: Option<Box<Self>>,
    pub turns: Vec<Option<Self>>,
}

impl<'a> Kernel<'a> {
    pub fn new(scheme: &'a Scheme<'a>, chain: &Chain<'_>, leads: bool) -> Self {
        let blocks = blocks(scheme, leads);
        Self {
            hmc: Hmc::new(chain.state.z.len()),
            collapsed: Collapsed::new(scheme, blocks[0].parameters()),
            blocks,
            passive: Passive::new(scheme.model),
            area_pass: None,
            leads,
            turns: Vec::new(),
            drift: None,
            glide: None,
            second: None,
            expanding: scheme.expanding,
        }
    }

    /// Makes one sweep. During the warm-up, `tilts` records the moves of area mixing.
    pub fn sweep(
        &mut self,
        chain: &mut Chain<'_>,
        mut tilts: Option<&mut TiltFit>,
        monitor: &Monitor,
    ) -> Result<Sweep> {
        monitor.check()?;
        let trajectory = if chain.is_exact() {
            fill_normal(&mut chain.rng, &mut chain.state.z);
            chain.current.evaluate(&mut chain.state);
            Trajectory {
                steps: 0,
                acceptance: 1.0,
            }
        } else {
            self.hmc.step(chain, monitor)?
        };
        let steps: Vec<_> = self
            .blocks
            .iter_mut()
            .map(|block| block.step(chain))
            .collect();
        let collapsed_acceptance = self.collapsed.step(chain);
        if self.leads {
            self.passive.step(chain)?;
            move_mixing(chain, self.area_pass, self.glide, tilts.as_deref_mut());
        }
        // Under area mixing the first block moves again. If there is no glide, or the field has no
        // independent part, the ψ also need a second pass.
        if steps[0].is_some() && self.area_pass.is_some() {
            monitor.check()?;
            self.blocks[0].step(chain);
            if self.glide.is_none() || !chain.model.field.parts().iid {
                move_mixing(chain, self.area_pass, self.glide, tilts);
                self.blocks[0].step(chain);
            }
        }
        if let Some((drift, pass)) = self.drift.as_ref().zip(self.area_pass) {
            (0..2).for_each(|_| drift.step(chain, pass.mixing.tails));
        }
        let second = self.second.as_mut().map(|x| x.step(chain, monitor));
        Ok(Sweep {
            second: second.transpose()?.map(Box::new),
            turns: take_turns(chain, &mut self.turns, monitor)?,
            trajectory,
            steps,
            collapsed_acceptance,
        })
    }
}
