//! The map from standard normals z to the latent vector, under Gaussian sites.
//!
//! The latent vector has a dense block γ, which holds the coefficients and the small terms, and a
//! sparse part. z whitens γ, and then the sparse part given γ. A [`Whitening`] does the latter:
//!
//! | kind | its sparse part |
//! |---|---|
//! | `single` | one field, with the rows pooled by area |
//! | `joint` | the field and the large terms, in one factor |
//!
//! The moves see only a [`Conditional`], which joins the two.

mod conditional;
mod dense;
mod interface;
mod joint;
mod partition;
mod pooled;
mod single;
mod sites;

pub use conditional::Conditional;
pub use dense::Cavity;
pub use interface::Latent;
pub use partition::{Partition, LARGEST_DENSE_TERM};
pub use sites::{Site, SitesAt};

use std::rc::Rc;

use crate::error::Result;
use crate::model::parameter::Theta;
use crate::model::Model;
use interface::Whitening;
use joint::{Joint, JointPattern};
use single::Single;

/// How a model is whitened. All its chains share this.
pub struct Scheme<'a> {
    pub model: &'a Model,
    pub partition: Partition,
    joint: Option<JointPattern>,
}

impl<'a> Scheme<'a> {
    pub fn new(model: &'a Model, largest_dense: usize) -> Result<Self> {
        let partition = Partition::new(model, largest_dense);
        let joint = (!partition.sparse.is_empty()).then(|| JointPattern::new(model, &partition));
        Ok(Self {
            model,
            joint: joint.transpose()?,
            partition,
        })
    }

    /// It can be used only after it has been factorised.
    pub fn new_conditional(&self, theta: Theta, sites: Rc<SitesAt>) -> Conditional<'_> {
        let whitening: Box<dyn Whitening> = match &self.joint {
            Some(pattern) => Box::new(Joint::new(self.model, &self.partition, pattern)),
            None => Box::new(Single::new(self.model, &self.partition)),
        };
        Conditional::new(self.model, &self.partition, whitening, theta, sites)
    }

    /// Roughly, the memory that the terms add to each running chain.
    pub fn term_bytes(&self) -> f64 {
        let p = (self.partition.columns + 1) as f64;
        let dense = self.partition.dense.len().min(1) as f64
            * p
            * (80.0 * p + 64.0 * self.model.areas() as f64);
        dense
            + self
                .joint
                .as_ref()
                .map_or(0.0, |joint| joint.chain_bytes(p))
    }
}
