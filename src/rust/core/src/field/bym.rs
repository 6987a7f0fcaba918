//! Besag, York and Mollié's field: u intrinsic with variance parameter `sigma2_u` / ψ, and
//! v ~ N(0, `sigma2_v`). ψ is 1 but for global mixing. Without v, it is the intrinsic CAR.

use super::intrinsic::Intrinsic;
use super::{Factor, Field, Level, Parts};
use crate::error::Result;
use crate::job::Monitor;
use crate::parameter::{Guess::Near, Handle, Parameters, Role, Theta, Variance};
use crate::prior::Tails;
use crate::value::Value;

pub struct Bym {
    structure: Intrinsic,
    sigma2_u: Handle,
    sigma2_v: Option<Handle>,
    psi: Handle,
}

impl Bym {
    pub fn read(
        spec: &Value,
        iid: bool,
        table: &mut Parameters,
        monitor: &Monitor,
    ) -> Result<Self> {
        let unit = table.unit.powi(2);
        let sigma2_u = table.add("sigma2_u", Role::Active, Near(0.2 * unit))?;
        let add_iid = || table.add("sigma2_v", Role::Active, Near(0.05 * unit));
        let sigma2_v = iid.then(add_iid).transpose()?;
        let global = spec.text("mixing").unwrap_or("global") == "global";
        let psi = match Tails::named(spec.text("tails")?)?.filter(|_| global) {
            None => table.constant(1.0),
            Some(tails) => {
                let nu = Some(table.add("nu", Role::Passive, Near(5.0))?);
                let psi = table.add_with(Some("psi"), Box::new(tails), nu, Role::Active, Near(0.7));
                table.seen_as_ratio(sigma2_u, psi);
                psi
            }
        };
        Ok(Self {
            structure: Intrinsic::read(spec, spec.flag("scale")?, monitor)?,
            sigma2_u,
            sigma2_v,
            psi,
        })
    }
}

impl Field for Bym {
    fn new_factor(&self) -> Box<dyn Factor + '_> {
        self.structure
            .new_factor(|theta| self.ln_level_weight(theta))
    }

    fn iid_variance(&self, theta: &Theta) -> f64 {
        self.sigma2_v.map_or(0.0, |variance| theta[variance])
    }

    fn local_variance(&self) -> Option<Variance> {
        self.sigma2_v.map(|variance| Variance::of(variance, 1.0))
    }

    fn parts(&self) -> Parts {
        Parts {
            structured: true,
            iid: self.sigma2_v.is_some(),
        }
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        self.structure.graph.edges.clone()
    }

    fn groups(&self) -> Vec<Vec<usize>> {
        self.structure.islands.groups()
    }

    fn levels(&self) -> &[Level] {
        &self.structure.levels
    }

    fn ln_level_weight(&self, theta: &Theta) -> f64 {
        theta.point(self.psi).ln - theta.point(self.sigma2_u).ln
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        vec![("scaling", self.structure.scaling.clone().into())]
    }
}
