//! Takes a chain from a random θ to an overdispersed point near the posterior, with sites and a
//! first proposal to match. The search for θ's mode is called a *climb*. In it, Newton steps on θ
//! alternate with refits of the sites.

use rand::Rng;

use super::newton::newton_step;
use super::settle::{redraw_latent, settle_sites};
use crate::error::{Error, Result};
use crate::model::parameter::Variance;
use crate::monitor::Monitor;
use crate::numeric::math::dot;
use crate::sampler::chain::Chain;
use crate::sampler::moves::collapsed::scan;
use crate::sampler::moves::hyper::{joined, shear, Block, Gaussian, Proposal};
use crate::sampler::moves::mixing::move_mixing;
use crate::sampler::moves::{Kernel, Turn};
use crate::sampler::settings::{DISPERSION, LONGEST_STEP, MOST_ROUNDS, SECOND_START};

pub fn start<'a>(chain: &mut Chain<'a>, kernel: &mut Kernel<'a>, monitor: &Monitor) -> Result<()> {
    for &handle in &kernel.collapsed.parameters {
        let x = chain.rng.random_range(-1.5..1.5);
        (chain.model.parameters).set(&mut chain.current.theta, handle, x);
    }
    let mut shapes = Vec::new();
    for block in &kernel.blocks {
        scatter(block, chain, monitor)?;
        shapes.push(Gaussian::standard(block.position(chain).len()));
    }
    climb(chain, (kernel, kernel.leads), &mut shapes, monitor)?;
    if !kernel.turns.is_empty() {
        for Turn { chain: own, kernel } in &mut kernel.turns {
            own.sites.clone_from(&chain.sites);
            own.take_over(&chain.current.theta, &chain.state);
            start(own, kernel, monitor)?;
            chain.take_over(&own.current.theta, &own.state);
        }
        climb(chain, (kernel, kernel.leads), &mut shapes, monitor)?;
    }
    if let Some(second) = &mut kernel.second {
        second.take_eta(chain);
        start(&mut second.chain, &mut second.kernel, monitor)?;
        second.hand_over(chain);
        climb(chain, (kernel, kernel.leads), &mut shapes, monitor)?;
    }
    if kernel.leads {
        try_less_noise(chain, kernel, &mut shapes, monitor)?;
        separate_outcomes(chain, kernel, &mut shapes, monitor)?;
    }
    if kernel.blocks[0].simplify(chain.model, &shapes[0]) {
        climb(chain, (kernel, kernel.leads), &mut shapes, monitor)?;
    }
    for (block, mut shape) in kernel.blocks.iter_mut().zip(shapes) {
        shape.centre = block.position(chain);
        block.proposal = Proposal::around(shape.clone());
        let dispersed = &shape.centre + shape.deviation(&mut chain.rng) * DISPERSION;
        // Where the posterior is far from Gaussian, the dispersed point can be absurdly improbable,
        // and the chain then stays at the mode.
        if block.consider(chain, &dispersed)
            > block.ln_target(chain) - 25.0 * shape.centre.len() as f64
        {
            chain.adopt();
        }
    }
    Ok(())
}

/// Climbs to the mode of θ, and ends with refitted sites and a fresh z. Any local ψ are moved only
/// if `with_psi` is true.
fn climb(
    chain: &mut Chain<'_>,
    (kernel, with_psi): (&Kernel<'_>, bool),
    shapes: &mut [Gaussian],
    monitor: &Monitor,
) -> Result<()> {
    for _ in 0..MOST_ROUNDS {
        kernel.passive.step(chain)?;
        settle_sites(chain, monitor)?;
        redraw_latent(chain);
        if with_psi {
            (0..5).for_each(|_| move_mixing(chain, kernel.area_pass, None, None));
        }
        let mut climbing = false;
        if chain.approximate {
            climbing = follow_sites(chain, kernel, monitor)?;
        } else {
            for _ in 0..3 {
                monitor.check()?;
                kernel.collapsed.step(chain);
            }
        }
        for (block, shape) in kernel.blocks.iter().zip(&mut *shapes) {
            if let Some((fitted, gain)) = newton_step(block, chain, monitor)? {
                *shape = fitted;
                climbing |= gain >= 1.0 + 0.5 * shape.centre.len() as f64;
            }
        }
        if !climbing {
            break;
        }
    }
    settle_sites(chain, monitor)?;
    redraw_latent(chain);
    Ok(())
}

/// Moves the dense terms' parameters part of the way to a draw from their density under the sites.
/// There is no Metropolis test, since far from the posterior the change in R would decide it.
/// Returns whether any parameter still has far to rise.
fn follow_sites(chain: &mut Chain<'_>, kernel: &Kernel<'_>, monitor: &Monitor) -> Result<bool> {
    let (collapsed, mut theta) = (&kernel.collapsed, chain.current.theta.clone());
    if collapsed.parameters.is_empty() {
        return Ok(false);
    }
    // A slice update from far out in a tail can land anywhere, and takes several more to come back.
    for _ in 0..8 {
        monitor.check()?;
        theta = scan(chain, theta.clone()).unwrap_or(theta);
    }
    let mut far = false;
    for &handle in &collapsed.parameters {
        let from = chain.current.theta.coordinate(handle);
        let step = theta.coordinate(handle) - from;
        // Only a rise counts, since a parameter that the data leave to its prior always has
        // somewhere far to go.
        far |= step > LONGEST_STEP;
        let step = step.clamp(-LONGEST_STEP, LONGEST_STEP);
        (chain.model.parameters).set(&mut theta, handle, from + step);
    }
    if chain.consider(theta).is_finite() {
        chain.adopt();
    }
    Ok(far)
}

/// With several outcomes, the blocks of θ depend on each other. So this climbs in all the blocks at
/// once, and uses the covariance that it finds to give them a `Shear`.
fn separate_outcomes(
    chain: &mut Chain<'_>,
    kernel: &mut Kernel<'_>,
    shapes: &mut [Gaussian],
    monitor: &Monitor,
) -> Result<()> {
    let model = chain.model;
    let several = model
        .separable()
        .is_some_and(|(_, term)| term.series.outcomes.is_some());
    if !several || kernel.blocks.len() < 2 {
        return Ok(());
    }
    let (whole, mut found) = (joined(model, &kernel.blocks), None);
    for _ in 0..MOST_ROUNDS {
        let Some((shape, gain)) = newton_step(&whole, chain, monitor)? else {
            break;
        };
        found = Some(shape);
        if gain < 1.0 {
            break;
        }
    }
    if let Some(shape) = found {
        shear(model, &mut kernel.blocks, &shape.covariance());
    }
    climb(chain, (kernel, true), shapes, monitor)
}

/// Climbs a second time, from a small noise and from large standard deviations of the terms, and
/// keeps the higher mode. A family's noise can hide a field or a term that would explain the data
/// far better, and no move crosses from one such mode to the other.
fn try_less_noise(
    chain: &mut Chain<'_>,
    kernel: &Kernel<'_>,
    shapes: &mut Vec<Gaussian>,
    monitor: &Monitor,
) -> Result<()> {
    let model = chain.model;
    let free = |noise: &Variance| model.parameters.is_free(noise.parameter);
    let hides = model.has_field() || !model.terms.is_empty();
    let Some(noise) = model
        .likelihood
        .noise()
        .filter(|noise| hides && free(noise))
    else {
        return Ok(());
    };
    let (first, height, mut others) = (chain.save(), height_of(chain), shapes.clone());
    let mut theta = chain.current.theta.clone();
    let moving = (0..model.terms.len()).filter(|k| !chain.partition.held.contains(k));
    for sd in moving.filter_map(|k| model.terms[k].parameters().first().copied()) {
        model.parameters.set(&mut theta, sd, SECOND_START);
    }
    chain.state.z.copy_from_slice(&chain.origin);
    let less = noise.solve(&theta, noise.ln(&theta) - SECOND_START);
    if !model
        .parameters
        .set_value(&mut theta, noise.parameter, less)
        || !chain.consider(theta).is_finite()
    {
        chain.restore(first);
        return Ok(());
    }
    chain.adopt();
    // The ψ are not moved. From so far out they could land anywhere, and the two densities that are
    // compared leave out their prior.
    climb(chain, (kernel, false), &mut others, monitor)?;
    if height_of(chain) > height {
        *shapes = others;
    } else {
        chain.restore(first);
    }
    Ok(())
}

/// Estimates θ's marginal log-density by importance sampling, from the one z that was drawn around
/// the chain's `origin`.
fn height_of(chain: &Chain<'_>) -> f64 {
    let origin = &chain.origin;
    chain.ln_target() + 0.5 * dot(origin, origin) - dot(origin, &chain.state.z)
}

/// Moves the block to a random position at which the posterior density can be computed.
fn scatter(block: &Block<'_>, chain: &mut Chain<'_>, monitor: &Monitor) -> Result<()> {
    for attempt in 0..100 {
        monitor.check()?;
        // Wide and narrow ranges alternate, since narrow priors can leave little room around the
        // guesses.
        let width = if attempt % 2 == 0 {
            1.5 + 0.2 * f64::from(attempt)
        } else {
            0.7_f64.powi(attempt)
        };
        let position = (block.position(chain)).map(|x| x + chain.rng.random_range(-width..width));
        if block.consider(chain, &position).is_finite() {
            chain.adopt();
            return Ok(());
        }
    }
    let problem = "the posterior density overflows at every starting point that was tried";
    Err(Error::Numerical(problem.into()))
}
