//! The first-order Taylor expansion in θ of the field's Cholesky factor, which stands in for a
//! fresh factorisation on a large map. The expansion's value at one θ is called a *blend*.
//!
//! With m areas, θ's posterior narrows as 1 / √m, so each eigenvalue of the precision is wrong by
//! about 1 / m. Any invertible map from z is valid, so long as R makes up the difference, and that
//! difference shrinks as maps grow.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use crate::model::mixing::Mixing;
use crate::model::parameter::{Handle, Theta};
use crate::model::Model;
use crate::numeric::linalg::{Blend, Snapshot};

/// A factor with fewer entries than this is computed afresh as fast as it is blended.
const FEWEST_ENTRIES: usize = 300_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Expanding {
    Never,
    WhereClose,
    /// Expands however poor the expansion is, so that a small model can test it.
    Always,
}

impl Expanding {
    /// Decides whether to expand, for a model whose sparse part is one field.
    pub(super) fn of(model: &Model) -> Self {
        let large =
            || (model.field.new_factor().sparse()).is_some_and(|x| x.entries() >= FEWEST_ENTRIES);
        // An expanded factor cannot be inverted. Local mixing and a second predictor both need the
        // inverse, to find z again for a given latent vector.
        let rewhitens = !matches!(model.mixing, Mixing::None) || model.second.is_some();
        if !rewhitens && !model.is_gaussian() && large() {
            Self::WhereClose
        } else {
            Self::Never
        }
    }
}

pub struct Expansion {
    pub handles: Vec<Handle>,
    /// The `measures` at the centre of the expansion. `to_steps` turns a change in the measures
    /// into the steps of a blend.
    pub centre: DVector<f64>,
    pub to_steps: DMatrix<f64>,
    /// The factor at the centre, and then its derivative in each parameter's coordinate.
    pub terms: Rc<[Snapshot]>,
    /// u's mean at the centre is these columns times (−γ, 1).
    pub fits: Vec<f64>,
    /// The edges of the field's precision.
    pub edges: Vec<(usize, usize)>,
}

impl Expansion {
    /// Returns the functions of θ in which the expansion is linear. They are the parameters'
    /// coordinates, except for a Gaussian process. Its precision is set by its variance at short
    /// range, and otherwise hardly depends on the decay, so that log variance and the decay are
    /// used.
    pub fn measures(model: &Model, theta: &Theta, handles: &[Handle]) -> DVector<f64> {
        let local = (model.field.local_variance()).and_then(|x| Some((x.decay?.0, x)));
        let measure = |&handle: &Handle| match &local {
            Some((_, variance)) if handle == variance.parameter => variance.ln(theta),
            Some((decay, _)) if handle == *decay => theta[handle],
            _ => theta.coordinate(handle),
        };
        DVector::from_iterator(handles.len(), handles.iter().map(measure))
    }

    pub(super) fn at(&self, model: &Model, theta: &Theta) -> Blend {
        let change = Self::measures(model, theta, &self.handles) - &self.centre;
        Blend {
            terms: Rc::clone(&self.terms),
            steps: (&self.to_steps * change).data.into(),
        }
    }
}
