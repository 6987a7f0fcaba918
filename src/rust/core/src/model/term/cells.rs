//! An independent effect for each cell of a map over time. With heavy `tails`, its variance is
//! `sd`² / ψ, and θ holds each cell's ln ψ.

use super::{Context, Term};
use crate::error::Result;
use crate::model::mixing::fill_loadings;
use crate::model::parameter::{Guess, Handle, Role, Theta};
use crate::model::precision::Precision;
use crate::model::prior::Tails;
use crate::value::Value;

pub struct Cells {
    pub count: usize,
    pub sd: Handle,
    /// With heavy tails: their kind, and their degrees of freedom ν.
    pub heavy: Option<(Tails, Handle)>,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    let sd = context.add_sd(spec)?;
    let mut with_nu = |tails: Tails| -> Result<_> {
        Ok((
            tails,
            (context.table).add(spec.text("nu")?, Role::Local, Guess::Near(8.0))?,
        ))
    };
    let heavy = spec
        .choose("tails", &Tails::WORDS)?
        .map(&mut with_nu)
        .transpose()?;
    Ok(Box::new(Cells {
        count: context.size,
        sd,
        heavy,
    }))
}

impl Cells {
    pub fn variances(&self, theta: &Theta) -> Vec<f64> {
        let (mut variances, sd) = (vec![1.0; self.count], theta[self.sd]);
        fill_loadings(&theta.cells, &mut variances);
        variances.iter_mut().for_each(|s| *s *= *s * sd * sd);
        variances
    }

    /// The number of mixing variables ψ, which is one for each cell if the tails are heavy.
    pub fn mixed(&self) -> usize {
        self.heavy.map_or(0, |_| self.count)
    }
}

impl Term for Cells {
    fn parameters(&self) -> Vec<Handle> {
        vec![self.sd]
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        out.diagonal
            .extend(self.variances(theta).iter().map(|x| x.recip()));
        -2.0 * self.count as f64 * theta.point(self.sd).ln
    }

    fn cells(&self) -> Option<&Cells> {
        Some(self)
    }
}
