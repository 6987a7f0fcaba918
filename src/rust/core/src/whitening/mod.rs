//! The map from standard normals z to the latent vector, under Gaussian sites.
//!
//! The latent vector has a dense block γ, which holds the coefficients and the small terms, and a
//! sparse part. z whitens γ, and then the sparse part given γ. A [`Whitening`] does the latter:
//!
//! | kind | its sparse part |
//! |---|---|
//! | `single` | one field, with the rows pooled by area |
//! | `joint` | the field and the large terms, in one factor |
//! | `separable` | the field and the terms over space and time, with a factor for each temporal mode |
//!
//! The moves see only a [`Conditional`], which joins the two.

mod areas;
mod conditional;
mod dense;
mod expansion;
mod interface;
mod joint;
mod partition;
mod pooled;
mod separable;
mod single;
mod sites;

pub use conditional::Conditional;
pub use dense::Cavity;
pub use expansion::{Expanding, Expansion};
pub use interface::{AreaSites, Latent};
pub use partition::{Part, Partition, LARGEST_DENSE_TERM};
pub use sites::{Centre, Site, SitesAt};

use std::rc::Rc;

use crate::error::Result;
use crate::model::parameter::Theta;
use crate::model::Model;
use interface::Whitening;
use joint::{Joint, JointPattern};
use separable::{ByModes, Plan};
use single::Single;

enum Kind<'a> {
    Single,
    Joint(Box<JointPattern>),
    ByModes(Box<Plan<'a>>),
}

/// How a model is whitened. All its chains share this.
pub struct Scheme<'a> {
    pub model: &'a Model,
    pub partition: Partition,
    pub expanding: Expanding,
    /// Whether the dense terms take the collapsed move, however few their parameters are.
    pub collapsing: bool,
    kind: Kind<'a>,
}

impl<'a> Scheme<'a> {
    /// One that is exact under the sites.
    pub fn exact(model: &'a Model, partition: Partition) -> Result<Self> {
        let kind = if partition.sparse.is_empty() && model.has_field() && !partition.holds_field {
            Kind::Single
        } else {
            Kind::Joint(Box::new(JointPattern::new(model, &partition)?))
        };
        Ok(Self {
            model,
            // An expanded factor has no inverse, so it cannot take over from another turn.
            expanding: match kind {
                Kind::Single if partition.held.is_empty() => Expanding::of(model),
                _ => Expanding::Never,
            },
            partition,
            collapsing: false,
            kind,
        })
    }

    /// None unless the model has a separable term, and its other terms are dense or held.
    pub fn by_modes(model: &'a Model, partition: Partition) -> Result<Option<Self>> {
        let kind = Plan::new(model, &partition)?.map(|plan| Kind::ByModes(Box::new(plan)));
        Ok(kind.map(|kind| Self {
            model,
            partition,
            expanding: Expanding::Never,
            collapsing: false,
            kind,
        }))
    }

    pub fn is_approximate(&self) -> bool {
        matches!(self.kind, Kind::ByModes(_))
    }

    /// The relative error that it makes in these precisions of the rows.
    pub fn error(&self, by_row: &[f64]) -> f64 {
        match &self.kind {
            Kind::ByModes(plan) => plan.error(by_row),
            _ => 0.0,
        }
    }

    /// Roughly, the multiplications in a joint factorisation of its sparse part.
    pub fn work(&self) -> f64 {
        let work = |pattern: &JointPattern| pattern.work(self.partition.columns as f64);
        match &self.kind {
            Kind::Joint(pattern) => work(pattern),
            _ => JointPattern::new(self.model, &self.partition).map_or(f64::INFINITY, |x| work(&x)),
        }
    }

    /// A chain's two. Each can be used only after it has been factorised.
    pub fn new_conditionals(&self, theta: &Theta, sites: &Rc<SitesAt>) -> [Conditional<'_>; 2] {
        let (model, partition) = (self.model, &self.partition);
        let whitenings: [Box<dyn Whitening>; 2] = match &self.kind {
            Kind::Single => Single::pair(model, partition).map(|x| Box::new(x) as _),
            Kind::Joint(pattern) => {
                [0, 1].map(|_| Box::new(Joint::new(model, partition, pattern)) as _)
            }
            Kind::ByModes(plan) => ByModes::pair(model, partition, plan).map(|x| Box::new(x) as _),
        };
        whitenings.map(|x| Conditional::new(model, partition, x, theta.clone(), Rc::clone(sites)))
    }

    /// Roughly, the memory that the terms add to each running chain.
    pub fn term_bytes(&self) -> f64 {
        let p = (self.partition.columns + 1) as f64;
        let dense = self.partition.dense.len().min(1) as f64
            * p
            * (80.0 * p + 64.0 * self.model.areas() as f64);
        dense
            + match &self.kind {
                Kind::Single => 0.0,
                Kind::Joint(pattern) => pattern.chain_bytes(p),
                Kind::ByModes(plan) => plan.chain_bytes(),
            }
    }
}
