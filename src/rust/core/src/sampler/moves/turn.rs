//! A further turn of a sweep, which moves large terms that the first chain holds fixed (see
//! `turns`).
//!
//! The turn has a chain of its own, with its own sites and z. That chain takes over the previous
//! chain's θ and latent vector, and moves its own part of them with the rest held, as a block of a
//! Gibbs sampler does.

use super::{Kernel, Sweep};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::sampler::chain::Chain;

pub struct Turn<'a> {
    pub chain: Chain<'a>,
    pub kernel: Kernel<'a>,
}

/// Makes each of the `turns`, and hands the result back to the `first` chain. Returns each turn's
/// sweep, or None for a turn that rounding kept from taking over the state.
pub fn take_turns(
    first: &mut Chain<'_>,
    turns: &mut [Turn<'_>],
    monitor: &Monitor,
) -> Result<Vec<Option<Sweep>>> {
    let (mut sweeps, mut last) = (Vec::new(), None);
    for Turn { chain, kernel } in turns {
        let (theta, latent) = last.unwrap_or((&first.current.theta, &first.state));
        let ready = chain.take_over(theta, latent);
        sweeps.push((ready.then(|| kernel.sweep(chain, None, monitor))).transpose()?);
        first.rounding_rejections += std::mem::take(&mut chain.rounding_rejections);
        if ready {
            last = Some((&chain.current.theta, &chain.state));
        }
    }
    if let Some((theta, latent)) = last {
        first.take_over(theta, latent);
    }
    Ok(sweeps)
}
