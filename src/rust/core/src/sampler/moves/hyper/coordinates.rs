//! The coordinates in which a block's parameters are proposed.
//!
//! They are θ's own coordinates, unless the block has a `Shear` or one of these cases applies.
//!
//! - A family's noise and a field's area-to-area variance can often stand in for each other, which
//!   leaves a thin, bent ridge. Proposing their total and their ratio, both on the log scale, makes
//!   the ridge straight.
//! - A Gaussian process has such a ridge in its variance and its decay. So its variance at short
//!   range is proposed in place of its variance.
//! - The mean over the rows of a family's formula is proposed in place of the formula's intercept.

use std::rc::Rc;

use nalgebra::DVector;

use super::shear::Shear;
use crate::model::likelihood::Formula;
use crate::model::parameter::{Handle, Parameters, Theta, Variance};
use crate::model::Model;
use crate::numeric::math::{logistic, softplus};

pub struct Coordinates<'a> {
    table: &'a Parameters,
    pub active: Vec<Handle>,
    split: Option<VarianceSplit>,
    /// A Gaussian process's variance at short range, with its index in the position. It is None if
    /// `split` already covers that variance.
    short_range: Option<(usize, Variance)>,
    /// A family's formula, with the index of its intercept in the position. That element holds the
    /// formula's mean.
    level: Option<(usize, &'a Formula)>,
    /// The shear, with the index at which this block begins in it. A block with a shear has no
    /// `split`.
    pub shear: Option<(Rc<Shear>, usize)>,
}

/// A noise and a field's variance that are proposed as their total and their ratio. In a position,
/// the noise's element holds the log of the total, and the field's element holds half the log of
/// the ratio. If the field has a free `share`, that element holds the log of the field's remaining
/// variance.
struct VarianceSplit {
    noise: Variance,
    field: Variance,
}

impl<'a> Coordinates<'a> {
    /// If `splitting` is false, the noise and the field's variance keep their own coordinates.
    pub fn new(model: &'a Model, active: Vec<Handle>, splitting: bool) -> Self {
        // A share that is fixed at 1 leaves the field no area-to-area variance, so its logarithm is
        // not finite.
        let origin = model.parameters.origin();
        let is_active = |variance: &Variance| {
            active.contains(&variance.parameter) && variance.ln(&origin).is_finite()
        };
        // With several rows for each area, the data can tell the noise from the field.
        let confounded = splitting && model.rows() < 2 * model.areas();
        let noise = (model.likelihood.noise()).filter(|noise| confounded && is_active(noise));
        let pair = noise.zip(model.field.local_variance().filter(is_active));
        let placed = |x: Variance| Some((active.iter().position(|&h| h == x.parameter)?, x));
        let on_points =
            (model.field.local_variance()).filter(|x| x.decay.is_some() && pair.is_none());
        let formula = model.likelihood.two_sided().map(|family| family.formula());
        let intercept = formula.and_then(|formula| Some(formula.coefficients[formula.level?]));
        Self {
            level: (active.iter().position(|&h| Some(h) == intercept)).zip(formula),
            short_range: on_points.and_then(placed),
            table: &model.parameters,
            split: pair.map(|(noise, field)| VarianceSplit { noise, field }),
            active,
            shear: None,
        }
    }

    /// The index in the position of the total of the noise and the field's variance, if they are
    /// proposed that way.
    pub fn total(&self) -> Option<usize> {
        self.split.as_ref().map(|split| self.places(split).0)
    }

    fn dimension(&self) -> usize {
        self.active.len()
    }

    fn place_of(&self, handle: Handle) -> Option<usize> {
        self.active.iter().position(|&h| h == handle)
    }

    /// The indices in the position of the total, of the ratio, and of any free share.
    fn places(&self, split: &VarianceSplit) -> (usize, usize, Option<(usize, Handle)>) {
        let place = |variance: &Variance| self.place_of(variance.parameter).unwrap_or(0);
        let share = split.field.share.and_then(|h| Some((self.place_of(h)?, h)));
        (place(&split.noise), place(&split.field), share)
    }

    pub fn position(&self, theta: &Theta) -> DVector<f64> {
        if let Some((shear, first)) = &self.shear {
            return shear.positions(theta).rows(*first, self.dimension()).into();
        }
        let mut position =
            DVector::from_fn(self.dimension(), |k, _| theta.coordinate(self.active[k]));
        if let Some((place, formula)) = self.level {
            position[place] = formula.mean(theta);
        }
        if let Some((place, variance)) = &self.short_range {
            position[*place] = variance.ln(theta);
        }
        if let Some(split) = &self.split {
            let (total, ratio, share) = self.places(split);
            let (noise, field) = (split.noise.ln(theta), split.field.ln(theta));
            position[total] = noise + softplus(field - noise);
            position[ratio] = 0.5 * (field - noise);
            if let Some((rest, share)) = share {
                position[rest] = field + theta.point(share).ln - theta.point(share).ln_complement;
            }
        }
        position
    }

    /// Moves `theta` to `position`. False if that is outside a prior's support.
    pub fn place(&self, position: &DVector<f64>, theta: &mut Theta) -> bool {
        if let Some((shear, first)) = &self.shear {
            shear.place(self.table, *first, position, theta);
            return true;
        }
        for (&handle, &x) in self.active.iter().zip(position) {
            self.table.set(theta, handle, x);
        }
        if let Some((place, formula)) = self.level {
            let intercept = self.active[place];
            let value = theta[intercept] + position[place] - formula.mean(theta);
            self.table.set_value(theta, intercept, value);
        }
        if let Some((place, variance)) = &self.short_range {
            let value = variance.solve(theta, position[*place]);
            return self.table.set_value(theta, variance.parameter, value);
        }
        let Some(split) = &self.split else {
            return true;
        };
        let (total, ratio, share) = self.places(split);
        let noise = position[total] - softplus(2.0 * position[ratio]);
        let field = noise + 2.0 * position[ratio];
        let mut inside = true;
        if let Some((rest, share)) = share {
            inside = self
                .table
                .set_value(theta, share, logistic(position[rest] - field));
        }
        for (variance, ln) in [(&split.noise, noise), (&split.field, field)] {
            let value = variance.solve(theta, ln);
            inside &= self.table.set_value(theta, variance.parameter, value);
        }
        inside
    }

    /// ln |∂ coordinates / ∂ position|, up to a constant. The map from the logarithms of the two
    /// parameters and the logit of the share has a constant Jacobian.
    pub fn ln_jacobian(&self, theta: &Theta) -> f64 {
        let from_ln = |handle: Handle| theta.point(handle).ln - theta.ln_jacobian(handle);
        let Some(split) = &self.split else {
            return (self.short_range).map_or(0.0, |(_, variance)| from_ln(variance.parameter));
        };
        let from_logit = |(_, h): (usize, Handle)| from_ln(h) + theta.point(h).ln_complement;
        from_ln(split.noise.parameter)
            + from_ln(split.field.parameter)
            + self.places(split).2.map_or(0.0, from_logit)
    }
}
