//! Local scale mixing, which gives a field heavy tails through a mixing variable ψ for each area,
//! or for each edge.

mod area;
mod standard;

pub use area::AreaMixing;
pub use standard::{fill_loadings, loading, PsiDistribution};

use super::field::{Field, HeavyTails, Scope};
use super::parameter::{Guess, Parameters, Role, Theta};
use super::prior::Tails;
use crate::error::{require, Result};

pub enum Mixing {
    /// No local mixing: either the tails are normal, or the field holds one global ψ as a
    /// parameter.
    None,
    Area(AreaMixing),
    Edge(EdgeMixing),
}

/// Each edge's weight is multiplied by a ψ of its own.
pub struct EdgeMixing {
    pub tails: Tails,
    pub nu: f64,
    pub edges: Vec<(usize, usize)>,
}

impl Mixing {
    pub fn new(
        heavy: Option<HeavyTails>,
        field: &dyn Field,
        areas: usize,
        table: &mut Parameters,
    ) -> Result<Self> {
        let Some(HeavyTails { tails, scope }) = heavy.filter(|h| h.scope != Scope::Global) else {
            return Ok(Self::None);
        };
        let nu = table.add("nu", Role::Active, Guess::Near(8.0))?;
        if scope == Scope::Edge {
            require(!table.is_free(nu), "edge mixing needs a fixed `nu`")?;
            let (nu, edges) = (table.origin()[nu], field.edges());
            return Ok(Self::Edge(EdgeMixing { tails, nu, edges }));
        }
        let flat = field.levels().iter().all(|level| level.precision == 0.0);
        require(flat, "area mixing cannot scale a level")?;
        Ok(Self::Area(AreaMixing { tails, nu, areas }))
    }

    /// The prior mean of each ψ.
    pub fn mean(&self, theta: &Theta) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Area(mixing) => mixing.tails.mean(theta[mixing.nu]),
            Self::Edge(mixing) => mixing.tails.mean(mixing.nu),
        }
    }

    /// The number of local mixing variables ψ.
    pub fn count(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Area(mixing) => mixing.areas,
            Self::Edge(mixing) => mixing.edges.len(),
        }
    }
}
