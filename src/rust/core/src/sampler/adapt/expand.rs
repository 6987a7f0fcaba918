//! Replaces a large factorisation by its expansion in θ, where the posterior is narrow enough.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use crate::error::Result;
use crate::model::parameter::{Handle, Theta};
use crate::monitor::Monitor;
use crate::numeric::linalg::Snapshot;
use crate::sampler::chain::Chain;
use crate::sampler::moves::Kernel;
use crate::sampler::settings::{DIFFERENCE, LARGEST_EXPANSION_ERROR, LARGEST_FIELD_BLOCK};
use crate::whitening::{Expanding, Expansion};

/// Expands the field's factor about the centre of the first block's proposal. The expansion is kept
/// only if its log-densities are close to the exact ones.
pub fn expand(chain: &mut Chain<'_>, kernel: &Kernel<'_>, monitor: &Monitor) -> Result<()> {
    let block = &kernel.blocks[0];
    let (handles, shape) = (block.parameters(), block.proposal.shape());
    if kernel.expanding == Expanding::Never || !(1..=LARGEST_FIELD_BLOCK).contains(&handles.len()) {
        return Ok(());
    }
    chain.set_expansion(None);
    // The expansion must be close at four of five test points, which lie a little further out than
    // posterior draws of θ.
    let points: [_; 5] =
        std::array::from_fn(|_| &shape.centre + shape.deviation(&mut chain.rng) * 1.5);
    let heights = |chain: &mut Chain<'_>| -> Result<Vec<f64>> {
        let height = |x| monitor.check().map(|()| block.consider(chain, x));
        points.iter().map(height).collect()
    };
    let exact = heights(chain)?;
    block.consider(chain, &shape.centre);
    let expansion = differentiate(chain, chain.spare.theta.clone(), handles, monitor)?;
    let mut kept = expansion.is_some();
    if kept {
        chain.set_expansion(expansion.map(Rc::new));
        let errors =
            heights(chain)?
                .into_iter()
                .zip(exact)
                .map(|(x, y)| if x == y { 0.0 } else { (x - y).abs() });
        let mut errors = Vec::from_iter(errors);
        errors.sort_by(f64::total_cmp);
        let error = errors[points.len() - 2];
        kept = error < LARGEST_EXPANSION_ERROR || kernel.expanding == Expanding::Always;
    }
    // Recompute the state under the new whitening, with z held.
    let theta = chain.current.theta.clone();
    kept = kept && chain.consider(theta.clone()).is_finite();
    if !kept {
        chain.set_expansion(None);
        chain.consider(theta);
    }
    chain.adopt();
    Ok(())
}

fn differentiate(
    chain: &mut Chain<'_>,
    centre: Theta,
    handles: &[Handle],
    monitor: &Monitor,
) -> Result<Option<Expansion>> {
    let (model, d) = (chain.model, handles.len());
    let sound = chain.consider(centre.clone()).is_finite();
    let Some(first) = chain.spare.snapshot().filter(|_| sound) else {
        return Ok(None);
    };
    let (mut terms, fits) = (vec![Some(first)], chain.spare.mean_fits());
    let mut at = |handle: Handle, step: f64| -> Result<(Option<Snapshot>, DVector<f64>)> {
        monitor.check()?;
        let mut theta = centre.clone();
        (model.parameters).set(&mut theta, handle, centre.coordinate(handle) + step);
        let place = Expansion::measures(model, &theta, handles);
        let sound = chain.consider(theta).is_finite();
        Ok((chain.spare.snapshot().filter(|_| sound), place))
    };
    let mut slopes = DMatrix::zeros(d, d);
    for (k, &handle) in handles.iter().enumerate() {
        let (high, low) = (at(handle, DIFFERENCE)?, at(handle, -DIFFERENCE)?);
        slopes.set_column(k, &((high.1 - low.1) / (2.0 * DIFFERENCE)));
        terms.push((high.0.zip(low.0)).map(|(high, low)| high.slope_from(&low, 2.0 * DIFFERENCE)));
    }
    let terms: Option<_> = terms.into_iter().collect();
    Ok(terms
        .zip(slopes.try_inverse())
        .map(|(terms, to_steps)| Expansion {
            handles: handles.to_vec(),
            centre: Expansion::measures(model, &centre, handles),
            fits,
            edges: model.field.edges(),
            to_steps,
            terms,
        }))
}
