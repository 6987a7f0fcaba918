//! *Whitening*: the map from standard normals z to the latent vector.
//!
//! Each row's likelihood is approximated by a Gaussian in eta, which is called its *site*. Under
//! the sites, the latent vector given θ is Gaussian, with the mean μ(θ), a square root T(θ) of its
//! covariance, and the marginal likelihood Z(θ). The latent vector is μ + T z. The *remainder* R is
//! the true log-likelihood minus that of the sites, so the exact posterior is p(θ) Z(θ) N(z; 0, I)
//! exp R.
//!
//! The latent vector has a *dense block* γ, which holds the coefficients and the small terms, and a
//! sparse part. The first coordinates of z whiten γ, and the rest whiten the sparse part given γ. A
//! [`Whitening`] does the latter:
//!
//! | kind | its sparse part |
//! |---|---|
//! | `single` | one field, with the rows pooled by area |
//! | `joint` | the field and the large terms, in one sparse Cholesky factor |
//! | `separable` | the field and the terms on the cells, with a factor for each temporal mode |
//!
//! The moves see only a [`Conditional`], which joins the dense block and the sparse part.
//!
//! In these modules x stands for a row of γ's design, w for a site's precision, and r for a site's
//! mean less the part of eta that is not being whitened. So (x, r) is the design with r as one more
//! column, and (x, r) times (−γ, 1) is the residual r − x'γ.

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

/// A *scheme* says how a model is whitened. All of the model's chains share it.
pub struct Scheme<'a> {
    pub model: &'a Model,
    pub partition: Partition,
    pub expanding: Expanding,
    /// Whether the dense terms' parameters take the collapsed move, however few they are.
    pub collapsing: bool,
    kind: Kind<'a>,
}

impl<'a> Scheme<'a> {
    /// Returns a scheme whose whitening is exact under the sites.
    pub fn exact(model: &'a Model, partition: Partition) -> Result<Self> {
        let kind = if partition.sparse.is_empty() && model.has_field() && !partition.holds_field {
            Kind::Single
        } else {
            Kind::Joint(Box::new(JointPattern::new(model, &partition)?))
        };
        Ok(Self {
            model,
            // An expanded factor cannot be inverted, so it could not find z for the latent vector
            // that another turn hands over.
            expanding: match kind {
                Kind::Single if partition.held.is_empty() => Expanding::of(model),
                _ => Expanding::Never,
            },
            partition,
            collapsing: false,
            kind,
        })
    }

    /// Returns a scheme that whitens by modes. That is None unless the model has a separable term,
    /// and all terms but those on the cells are dense or held.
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

    /// The relative error with which the whitening approximates the rows' precisions `by_row`. It
    /// is 0 for an exact whitening.
    pub fn error(&self, by_row: &[f64]) -> f64 {
        match &self.kind {
            Kind::ByModes(plan) => plan.error(by_row),
            _ => 0.0,
        }
    }

    /// Roughly, the number of multiplications in a joint factorisation of the sparse part.
    pub fn work(&self) -> f64 {
        let work = |pattern: &JointPattern| pattern.work(self.partition.columns as f64);
        match &self.kind {
            Kind::Joint(pattern) => work(pattern),
            _ => JointPattern::new(self.model, &self.partition).map_or(f64::INFINITY, |x| work(&x)),
        }
    }

    /// Returns a chain's two conditionals, for its current state and for its candidate. Each must
    /// be factorised before it is used.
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
