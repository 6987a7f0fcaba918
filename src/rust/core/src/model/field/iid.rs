//! Fields with no structured part: independent effects with variance `sigma2_v`, or none at all.

use super::{Context, Factor, Field, Parts, Precision};
use crate::error::{Breakdown, Result};
use crate::model::parameter::{Guess::Near, Handle, Role, Theta, Variance};
use crate::value::Value;

/// Holds the parameter `sigma2_v`. With None, every effect is zero.
pub struct Iid(Option<Handle>);

pub fn read_iid(_: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    let guess = Near(0.1 * context.table.unit.powi(2));
    Ok(Box::new(Iid(Some(context.table.add(
        "sigma2_v",
        Role::Active,
        guess,
    )?))))
}

pub fn read_none(_: &Value, _: &mut Context<'_>) -> Result<Box<dyn Field>> {
    Ok(Box::new(Iid(None)))
}

impl Field for Iid {
    fn new_factor(&self) -> Box<dyn Factor<'_> + '_> {
        Box::new(Zero)
    }

    fn iid_variance(&self, theta: &Theta) -> f64 {
        self.0.map_or(0.0, |variance| theta[variance])
    }

    fn local_variance(&self) -> Option<Variance> {
        self.0.map(|variance| Variance::of(variance, 1.0))
    }

    fn parts(&self) -> Parts {
        Parts {
            structured: false,
            iid: self.0.is_some(),
        }
    }
}

struct Zero;

impl Factor<'_> for Zero {
    fn factorise(&mut self, _theta: &Theta, _c: &[f64]) -> std::result::Result<f64, Breakdown> {
        Ok(0.0)
    }

    fn apply(&mut self, x: &mut [f64]) {
        x.fill(0.0);
    }

    fn apply_transpose(&mut self, x: &mut [f64]) {
        x.fill(0.0);
    }

    fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        x.fill_with(unused);
    }

    fn prior_precision(&mut self, _theta: &Theta, _out: &mut Precision) {}

    fn prior_ln_det(&mut self, _theta: &Theta) -> std::result::Result<f64, Breakdown> {
        Ok(0.0)
    }
}
