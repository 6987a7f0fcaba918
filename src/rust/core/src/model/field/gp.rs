//! A Gaussian process: Cov(b_i, b_j) = `sigma2` ρ(`decay` · distance).

use super::{Context, Factor, Field, Precision};
use crate::error::{Breakdown, Result};
use crate::model::parameter::{Guess::Near, Handle, Role, Theta, Variance};
use crate::numeric::linalg::ConstrainedFactor;
use crate::numeric::points::{pairs, ExactRoot, Kernel, Locations, Vecchia, VecchiaRoot};
use crate::value::Value;

pub struct Gp {
    locations: Locations,
    kernel: Kernel,
    /// Vecchia's approximation, or None for the exact process.
    vecchia: Option<Vecchia>,
    /// The median distance between nearest neighbours.
    spacing: f64,
    sigma2: Handle,
    decay: Handle,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    let (locations, spacing) = (Locations::read(spec, "sites")?, spec.positive("spacing")?);
    let (neighbours, table) = (spec.count("neighbours")?, &mut *context.table);
    let vecchia = (neighbours > 0).then(|| Vecchia::new(&locations, neighbours, context.monitor));
    let decay = 1.0 / (spacing * spec.positive("extent")?).sqrt();
    Ok(Box::new(Gp {
        kernel: spec.choose("kernel", &Kernel::WORDS)?,
        vecchia: vecchia.transpose()?,
        locations,
        spacing,
        sigma2: table.add("sigma2", Role::Active, Near(0.3 * table.unit.powi(2)))?,
        decay: table.add("decay", Role::Active, Near(decay))?,
    }))
}

impl Field for Gp {
    fn new_factor(&self) -> Box<dyn Factor<'_> + '_> {
        let root = match &self.vecchia {
            Some(plan) => Root::Vecchia(Box::new(VecchiaRoot::new(plan))),
            None => Root::Exact(ExactRoot::new(self.locations.0.len())),
        };
        Box::new(GpFactor(self, root))
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        let all = || pairs(self.locations.0.len()).collect();
        self.vecchia
            .as_ref()
            .map_or_else(all, |plan| plan.edges.clone())
    }

    fn local_variance(&self) -> Option<Variance> {
        Some(Variance {
            decay: Some((self.decay, self.spacing, self.kernel)),
            ..Variance::of(self.sigma2, 1.0)
        })
    }

    fn derive(&self, theta: &Theta, _structured: &[f64]) -> Vec<(&'static str, f64)> {
        vec![("range", 1.0 / theta[self.decay])]
    }
}

enum Root<'a> {
    Exact(ExactRoot),
    Vecchia(Box<VecchiaRoot<'a>>),
}

struct GpFactor<'a>(&'a Gp, Root<'a>);

impl<'a> Factor<'a> for GpFactor<'a> {
    fn sparse(&mut self) -> Option<&mut ConstrainedFactor<'a>> {
        match &mut self.1 {
            Root::Exact(_) => None,
            Root::Vecchia(root) => Some(&mut root.factor),
        }
    }

    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown> {
        let (gp, values) = (self.0, (theta[self.0.sigma2], theta[self.0.decay]));
        match &mut self.1 {
            Root::Exact(root) => root.factorise(&gp.locations, gp.kernel, values, c),
            Root::Vecchia(root) => root.factorise(gp.kernel, values, c),
        }
    }

    fn apply(&mut self, x: &mut [f64]) {
        match &mut self.1 {
            Root::Exact(root) => root.apply(x),
            Root::Vecchia(root) => root.factor.apply(x),
        }
    }

    fn apply_transpose(&mut self, x: &mut [f64]) {
        match &mut self.1 {
            Root::Exact(root) => {
                (x.chunks_mut(self.0.locations.0.len())).for_each(|x| root.apply_transpose(x))
            }
            Root::Vecchia(root) => root.factor.apply_transpose(x),
        }
    }

    fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        match &mut self.1 {
            Root::Exact(root) => root.invert(x),
            Root::Vecchia(root) => root.factor.invert(x, unused),
        }
    }

    fn prior_precision(&mut self, theta: &Theta, out: &mut Precision) {
        (out.diagonal, out.off_diagonal) = match &mut self.1 {
            Root::Exact(root) => {
                root.inverse_correlation(&self.0.locations, self.0.kernel, theta[self.0.decay])
            }
            Root::Vecchia(root) => root.inverse_correlation(self.0.kernel, theta[self.0.decay]),
        };
        let entries = out.diagonal.iter_mut().chain(&mut out.off_diagonal);
        entries.for_each(|x| *x /= theta[self.0.sigma2]);
    }

    fn prior_ln_det(&mut self, theta: &Theta) -> std::result::Result<f64, Breakdown> {
        let (gp, decay) = (self.0, theta[self.0.decay]);
        let at_unit_variance = match &mut self.1 {
            Root::Exact(root) => root.inverse_ln_det(&gp.locations, gp.kernel, decay)?,
            Root::Vecchia(root) => root.build_precision(gp.kernel, decay)?,
        };
        Ok(at_unit_variance - gp.locations.0.len() as f64 * theta.point(gp.sigma2).ln)
    }
}
