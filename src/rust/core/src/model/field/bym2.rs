//! Riebler and colleagues' BYM2: b = `sigma` (√`phi` u* + √(1 − `phi`) v*), with u* a scaled
//! intrinsic field and v* standard normal.

use std::sync::Arc;

use super::intrinsic::Intrinsic;
use super::{Context, Factor, Field, Parts};
use crate::error::Result;
use crate::model::parameter::{Guess::Near, Handle, Role, Theta, Variance};
use crate::model::prior::{Declared, PcPhi};
use crate::value::Value;

pub struct Bym2 {
    structure: Intrinsic,
    sigma: Handle,
    phi: Handle,
    /// Under the penalised-complexity prior: P(φ < U) once the prior has been truncated, and P(φ <
    /// k / 200) for k = 0 to 200.
    pc: Option<(f64, Vec<f64>)>,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    let (mut structure, table) = (Intrinsic::read(spec)?, &mut *context.table);
    structure.scale(context.monitor)?;
    let sigma = table.add("sigma", Role::Active, Near(0.3 * table.unit))?;
    let (phi, pc) = if let Declared::PcPhi { u, alpha } = table.declared("phi")? {
        let pc = PcPhi::new(u, alpha, structure.squared_distance(context.monitor)?)?;
        let below = (0..=200).map(|k| pc.probability_below(f64::from(k) / 200.0));
        let realised = (pc.probability_below(u), below.collect());
        let phi = table.add_with(Some("phi"), Arc::new(pc), None, Role::Active, Near(0.5));
        (phi, Some(realised))
    } else {
        (table.add("phi", Role::Active, Near(0.5))?, None)
    };
    Ok(Box::new(Bym2 {
        structure,
        sigma,
        phi,
        pc,
    }))
}

impl Field for Bym2 {
    fn new_factor(&self) -> Box<dyn Factor<'_> + '_> {
        self.structure
            .new_factor(|theta| self.ln_level_weight(theta))
    }

    fn iid_variance(&self, theta: &Theta) -> f64 {
        (2.0 * theta.point(self.sigma).ln + theta.point(self.phi).ln_complement).exp()
    }

    fn local_variance(&self) -> Option<Variance> {
        Some(Variance {
            share: Some(self.phi),
            ..Variance::of(self.sigma, 2.0)
        })
    }

    fn spread(&self) -> Option<Variance> {
        Some(Variance::of(self.sigma, 2.0))
    }

    fn parts(&self) -> Parts {
        Parts {
            structured: true,
            iid: true,
        }
    }

    fn intrinsic(&self) -> Option<&Intrinsic> {
        Some(&self.structure)
    }

    fn ln_level_weight(&self, theta: &Theta) -> f64 {
        -2.0 * theta.point(self.sigma).ln - theta.point(self.phi).ln
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        let mut notes = vec![("scaling", self.structure.scaling.clone().into())];
        if let Some((alpha, below)) = self.pc.clone() {
            notes.extend([
                ("realised_alpha", alpha.into()),
                ("phi_prior", below.into()),
            ]);
        }
        notes
    }
}
