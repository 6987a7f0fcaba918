//! A stationary first-order autoregression, with the marginal standard deviation `sd` and the
//! correlation `ar` between successive nodes.

use super::{Context, Term};
use crate::error::{require, Result};
use crate::model::parameter::{Guess, Handle, Role, Theta};
use crate::model::precision::Precision;
use crate::value::Value;

struct Autoregression {
    nodes: usize,
    sd: Handle,
    ar: Handle,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    require(context.size > 1, "an autoregression needs two nodes")?;
    Ok(Box::new(Autoregression {
        nodes: context.size,
        sd: context.add_sd(spec)?,
        ar: (context.table).add(spec.text("ar")?, Role::Active, Guess::Near(0.4))?,
    }))
}

impl Term for Autoregression {
    fn parameters(&self) -> Vec<Handle> {
        vec![self.sd, self.ar]
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        (1..self.nodes).map(|i| (i - 1, i)).collect()
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        let (n, ar) = (self.nodes, theta.point(self.ar));
        let ln_innovation = ar.ln_complement + ar.value.ln_1p();
        let ln_tau = -2.0 * theta.point(self.sd).ln - ln_innovation;
        let (tau, inner) = (ln_tau.exp(), 1.0 + ar.value * ar.value);
        (out.diagonal).extend((0..n).map(|i| tau * if i == 0 || i == n - 1 { 1.0 } else { inner }));
        out.off_diagonal.extend((1..n).map(|_| -tau * ar.value));
        n as f64 * ln_tau + ln_innovation
    }
}
