//! Slice sampling of the parameters that enter priors only, given the latent vector.

use crate::error::Breakdown;
use crate::model::parameter::{Handle, Role};
use crate::model::Model;
use crate::numeric::slice::slice;
use crate::sampler::chain::Chain;
use crate::sampler::settings::SLICE_WIDTH;

pub struct Passive(Vec<Handle>);

impl Passive {
    pub fn new(model: &Model) -> Self {
        Self(model.parameters.with_role(Role::Passive))
    }

    pub fn step(&self, chain: &mut Chain<'_>) -> Result<(), Breakdown> {
        if self.0.is_empty() {
            return Ok(());
        }
        let (table, coefficients) = (&chain.model.parameters, &chain.model.coefficients);
        let (theta, beta) = (
            &mut chain.current.theta,
            coefficients.latent(&chain.state.gamma),
        );
        let before = table.ln_prior(theta);
        // The passive parameters depend on each other, so the scan goes forwards and then
        // backwards.
        for &handle in self.0.iter().chain(self.0.iter().rev()) {
            let drawn = slice(theta.coordinate(handle), SLICE_WIDTH, &mut chain.rng, |x| {
                table.set(theta, handle, x);
                table.ln_prior_around(theta, handle)
                    + coefficients.ln_prior_around(theta, handle, &beta)
            });
            table.set(theta, handle, drawn);
        }
        if coefficients.has_weights() {
            return chain.current.rewhiten_dense(&mut chain.state);
        }
        chain.current.ln_marginal += table.ln_prior(theta) - before;
        Ok(())
    }
}
