//! Besag, York and Mollié's field. u is an intrinsic autoregression with the variance parameter
//! `sigma2_u` / ψ, and v ~ N(0, `sigma2_v`). ψ is 1 except under global mixing. Without v, this is
//! the intrinsic CAR.

use std::sync::Arc;

use super::intrinsic::Intrinsic;
use super::{Context, Factor, Field, Parts, Scope};
use crate::error::Result;
use crate::model::parameter::{Guess::Near, Handle, Role, Theta, Variance};
use crate::value::Value;

pub struct Bym {
    structure: Intrinsic,
    sigma2_u: Handle,
    sigma2_v: Option<Handle>,
    psi: Handle,
}

pub fn read_bym(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    let unit = context.table.unit.powi(2);
    let sigma2_u = context
        .table
        .add("sigma2_u", Role::Active, Near(0.2 * unit))?;
    let sigma2_v = context
        .table
        .add("sigma2_v", Role::Active, Near(0.05 * unit))?;
    with_variances(spec, context, sigma2_u, Some(sigma2_v))
}

pub fn read_icar(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    let guess = Near(0.2 * context.table.unit.powi(2));
    let sigma2_u = context.table.add("sigma2_u", Role::Active, guess)?;
    with_variances(spec, context, sigma2_u, None)
}

fn with_variances(
    spec: &Value,
    context: &mut Context<'_>,
    sigma2_u: Handle,
    sigma2_v: Option<Handle>,
) -> Result<Box<dyn Field>> {
    let (tails, table) = (context.tails_with(Scope::Global), &mut *context.table);
    let psi = match tails {
        None => table.constant(1.0),
        Some(tails) => {
            let nu = Some(table.add("nu", Role::Passive, Near(5.0))?);
            let psi = table.add_with(Some("psi"), Arc::new(tails), nu, Role::Active, Near(0.7));
            table.seen_as_ratio(sigma2_u, psi);
            psi
        }
    };
    let mut structure = Intrinsic::read(spec)?;
    structure.edge_mixing = context.tails_with(Scope::Edge).is_some();
    if spec.flag("scale")? {
        structure.scale(context.monitor)?;
    }
    Ok(Box::new(Bym {
        structure,
        sigma2_u,
        sigma2_v,
        psi,
    }))
}

impl Field for Bym {
    fn new_factor(&self) -> Box<dyn Factor<'_> + '_> {
        self.structure
            .new_factor(|theta| self.ln_level_weight(theta))
    }

    fn iid_variance(&self, theta: &Theta) -> f64 {
        self.sigma2_v.map_or(0.0, |variance| theta[variance])
    }

    fn local_variance(&self) -> Option<Variance> {
        self.sigma2_v.map(|variance| Variance::of(variance, 1.0))
    }

    fn spread(&self) -> Option<Variance> {
        Some(Variance::of(self.sigma2_u, 1.0))
    }

    fn parts(&self) -> Parts {
        Parts {
            structured: true,
            iid: self.sigma2_v.is_some(),
        }
    }

    fn intrinsic(&self) -> Option<&Intrinsic> {
        Some(&self.structure)
    }

    fn ln_level_weight(&self, theta: &Theta) -> f64 {
        theta.point(self.psi).ln - theta.point(self.sigma2_u).ln
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        vec![("scaling", self.structure.scaling.clone().into())]
    }
}
