//! Besag, York and Mollié's field: u intrinsic with variance parameter `sigma2_u` / ψ, and
//! v ~ N(0, `sigma2_v`). ψ is 1 under normal tails.

use super::intrinsic::Intrinsic;
use super::{spatial_share, Factor, Field};
use crate::error::Result;
use crate::graph::Graph;
use crate::job::Monitor;
use crate::parameter::{Guess::Near, Handle, Parameters, Role, Theta};
use crate::prior::Tails;
use crate::value::Value;

pub struct Bym {
    structure: Intrinsic,
    sigma2_u: Handle,
    sigma2_v: Handle,
    psi: Handle,
}

impl Bym {
    pub fn read(spec: &Value, table: &mut Parameters, monitor: &Monitor) -> Result<Self> {
        let graph = Graph::read(spec.get("graph")?)?;
        let sigma2_u = table.add("sigma2_u", Role::Active, Near(0.2))?;
        let sigma2_v = table.add("sigma2_v", Role::Active, Near(0.05))?;
        let psi = match Tails::named(spec.text("tails")?)? {
            None => table.constant(1.0),
            Some(tails) => {
                let nu = Some(table.add("nu", Role::Passive, Near(5.0))?);
                let psi = table.add_with(Some("psi"), Box::new(tails), nu, Role::Active, Near(0.7));
                table.seen_as_ratio(sigma2_u, psi);
                psi
            }
        };
        Ok(Self {
            structure: Intrinsic::new(&graph, spec.flag("scale")?, monitor)?,
            sigma2_u,
            sigma2_v,
            psi,
        })
    }
}

impl Field for Bym {
    fn new_factor(&self) -> Box<dyn Factor + '_> {
        (self.structure)
            .new_factor(|theta| theta.point(self.psi).ln - theta.point(self.sigma2_u).ln)
    }

    fn iid_variance(&self, theta: &Theta) -> f64 {
        theta[self.sigma2_v]
    }

    fn derived_names(&self) -> &[&str] {
        &["spatial_share"]
    }

    fn derive(&self, theta: &Theta, structured: &[f64], out: &mut Vec<f64>) {
        out.push(spatial_share(structured, self.iid_variance(theta)));
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        vec![("scaling", self.structure.scaling_factors().into())]
    }
}
