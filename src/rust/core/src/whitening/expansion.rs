//! The first-order expansion of the field's factor in θ, which stands in for its factorisation.
//!
//! θ's posterior narrows as 1 / √m, so each mode's precision is wrong by about 1 / m. Any invertible
//! map will do, so long as R makes up the difference, and that difference shrinks as maps grow.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use crate::model::mixing::Mixing;
use crate::model::parameter::{Handle, Theta};
use crate::model::Model;
use crate::numeric::linalg::{Blend, Snapshot};

/// A smaller factor is made anew as fast as it is blended.
const FEWEST_ENTRIES: usize = 300_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Expanding {
    Never,
    WhereClose,
    /// So that a small model can test it.
    Always,
}

impl Expanding {
    /// For the whitening of one field.
    pub(super) fn of(model: &Model) -> Self {
        let large =
            || (model.field.new_factor().sparse()).is_some_and(|x| x.entries() >= FEWEST_ENTRIES);
        // An expansion has no inverse, and both a local ψ and a second predictor need one.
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
    /// The `measures` at the centre, and what turns a change in them into the steps of a blend.
    pub centre: DVector<f64>,
    pub to_steps: DMatrix<f64>,
    /// The factor there, and its slope in each parameter's coordinate.
    pub terms: Rc<[Snapshot]>,
    /// u's mean there is these columns times (−γ, 1).
    pub fits: Vec<f64>,
    /// The field's.
    pub edges: Vec<(usize, usize)>,
}

impl Expansion {
    /// The scales on which it is linear. They are the parameters' coordinates, but for a process on
    /// points: its precision follows its variance at short range, and hardly feels the decay besides.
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
