//! Local scale mixing: a ψ for each area, or for each edge.

mod area;
mod edge;
mod pass;
mod standard;
mod tilt;

pub use area::AreaMixing;
pub use edge::EdgeMixing;
pub use pass::AreaState;
pub use tilt::TiltFit;

use crate::error::{require, Result};
use crate::field::Field;
use crate::parameter::{Guess, Parameters, Role, Theta};
use crate::prior::Tails;
use crate::value::Value;

pub enum Mixing {
    /// Normal tails, or one ψ that the field holds as a parameter.
    None,
    Area(AreaMixing),
    Edge(EdgeMixing),
}

impl Mixing {
    /// `spec` describes the field, and `area` gives the area of each observed row.
    pub fn read(
        spec: &Value,
        field: &dyn Field,
        (areas, area): (usize, &[usize]),
        table: &mut Parameters,
    ) -> Result<Self> {
        let kind = spec.text("mixing").unwrap_or("global");
        let tails = Tails::named(spec.text("tails").unwrap_or("normal"))?;
        let Some(tails) = tails.filter(|_| kind != "global") else {
            return Ok(Self::None);
        };
        let nu = table.add("nu", Role::Active, Guess::Near(8.0))?;
        if kind == "edge" {
            require(!table.is_free(nu), "edge mixing needs a fixed `nu`")?;
            let (nu, edges) = (table.origin()[nu], field.edges());
            return Ok(Self::Edge(EdgeMixing { tails, nu, edges }));
        }
        let flat = field.levels().iter().all(|level| level.precision == 0.0);
        require(flat, "area mixing cannot scale a level")?;
        Ok(Self::Area(AreaMixing::new(tails, nu, field, areas, area)))
    }

    /// The prior mean of each ψ.
    pub fn mean(&self, theta: &Theta) -> f64 {
        match self {
            Self::Area(mixing) if mixing.tails == Tails::Slash => {
                1.0 / (1.0 + 2.0 / theta[mixing.nu])
            }
            Self::Edge(mixing) if mixing.tails == Tails::Slash => mixing.nu / (mixing.nu + 2.0),
            _ => 1.0,
        }
    }

    /// The number of ψ.
    pub fn count(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Area(mixing) => mixing.areas(),
            Self::Edge(mixing) => mixing.edges.len(),
        }
    }
}
