//! Riebler and colleagues' BYM2: b = `sigma` (√`phi` u* + √(1 − `phi`) v*), with u* a scaled
//! intrinsic field and v* standard normal.

use super::intrinsic::Intrinsic;
use super::{spatial_share, Factor, Field};
use crate::error::Result;
use crate::graph::Graph;
use crate::job::Monitor;
use crate::parameter::{Guess::Near, Handle, Parameters, Role, Theta};
use crate::prior::PcPhi;
use crate::value::Value;

pub struct Bym2 {
    structure: Intrinsic,
    sigma: Handle,
    phi: Handle,
    /// P(φ < U) under the PC prior, after its cut.
    realised_alpha: Option<f64>,
}

impl Bym2 {
    pub fn read(spec: &Value, table: &mut Parameters, monitor: &Monitor) -> Result<Self> {
        let structure = Intrinsic::new(&Graph::read(spec.get("graph")?)?, true, monitor)?;
        let sigma = table.add("sigma", Role::Active, Near(0.3))?;
        let (prior, guess) = (table.spec("phi")?, Near(0.5));
        let (phi, realised_alpha) = if prior.text("name")? == "pc_phi" {
            let (u, alpha) = (prior.positive("u")?, prior.positive("alpha")?);
            let pc = Box::new(PcPhi::new(u, alpha, structure.squared_distance(monitor)?)?);
            let realised = pc.probability_below(u);
            let phi = table.add_with(Some("phi"), pc, None, Role::Active, guess);
            (phi, Some(realised))
        } else {
            (table.add("phi", Role::Active, guess)?, None)
        };
        Ok(Self {
            structure,
            sigma,
            phi,
            realised_alpha,
        })
    }
}

impl Field for Bym2 {
    fn new_factor(&self) -> Box<dyn Factor + '_> {
        (self.structure)
            .new_factor(|theta| -2.0 * theta.point(self.sigma).ln - theta.point(self.phi).ln)
    }

    fn iid_variance(&self, theta: &Theta) -> f64 {
        (2.0 * theta.point(self.sigma).ln + theta.point(self.phi).ln_complement).exp()
    }

    fn derived_names(&self) -> &[&str] {
        &["spatial_share"]
    }

    fn derive(&self, theta: &Theta, structured: &[f64], out: &mut Vec<f64>) {
        out.push(spatial_share(structured, self.iid_variance(theta)));
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        let mut notes = vec![("scaling", self.structure.scaling_factors().into())];
        notes.extend(self.realised_alpha.map(|p| ("realised_alpha", p.into())));
        notes
    }
}
