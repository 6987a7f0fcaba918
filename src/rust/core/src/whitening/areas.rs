//! The Gaussian distribution of one field, b = s (u + v), given a site with the precision W on each
//! area's b. The loading s is 1 / √ψ under area mixing, and otherwise 1. With v integrated out,
//! each area's site adds the precision c = W / (1 + σ_v² s² W) to s u.

use crate::error::Breakdown;
use crate::model::field::{Factor, Field};
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::numeric::math::ln_product;
use crate::numeric::simd::wide;

pub struct AreaGaussian<'a> {
    field: &'a dyn Field,
    pub factor: Box<dyn Factor<'a> + 'a>,
    /// By area: c, the precision s² c that u gains, and the ratio W / c (`inflation`).
    pub c: Vec<f64>,
    gained: Vec<f64>,
    inflation: Vec<f64>,
    /// By area: given u, b = `on_u` · u + `on_residual` · the site's mean + `on_z` · z_v, where z_v
    /// is the part of z that whitens v.
    pub on_u: Vec<f64>,
    pub on_residual: Vec<f64>,
    pub on_z: Vec<f64>,
}

impl<'a> AreaGaussian<'a> {
    pub fn new(field: &'a dyn Field, areas: usize) -> Self {
        let by_area = || vec![0.0; areas];
        Self {
            field,
            factor: field.new_factor(),
            c: by_area(),
            gained: by_area(),
            inflation: by_area(),
            on_u: by_area(),
            on_residual: by_area(),
            on_z: by_area(),
        }
    }

    /// Computes every area's coefficients, given its W (`weight`) and s (`loading`). `factorise`
    /// must be called next.
    pub fn weigh(&mut self, theta: &Theta, weight: &[f64], loading: &[f64]) {
        let (m, variance) = (self.c.len(), self.field.iid_variance(theta));
        let (weight, loading, sd) = (&weight[..m], &loading[..m], variance.sqrt());
        let (c, gained, inflation) = (
            &mut self.c[..m],
            &mut self.gained[..m],
            &mut self.inflation[..m],
        );
        let (on_u, on_residual, on_z) = (
            &mut self.on_u[..m],
            &mut self.on_residual[..m],
            &mut self.on_z[..m],
        );
        wide!(for a in 0..m {
            let (w, s) = (weight[a], loading[a]);
            inflation[a] = 1.0 + variance * w * s * s;
            let share = 1.0 / inflation[a];
            (c[a], on_u[a], on_z[a]) = (w * share, s * share, s * sd * share.sqrt());
            gained[a] = w * s * (s * share);
            on_residual[a] = variance * gained[a];
        });
    }

    /// Writes to an empty `out` the precision of u given the sites. That is the matrix that `weigh`
    /// and `factorise` would factorise.
    pub fn matrix(&mut self, theta: &Theta, weight: &[f64], loading: &[f64], out: &mut Precision) {
        self.factor.prior_precision(theta, out);
        let variance = self.field.iid_variance(theta);
        wide!(
            for ((x, w), s) in out.diagonal.iter_mut().zip(weight).zip(loading) {
                *x += w * s * (s * (1.0 / (1.0 + variance * w * s * s)));
            }
        );
    }

    /// Factorises u's precision and applies Tᵀ to `x`. Returns ln E exp(−½ Σ W b²) under the prior,
    /// up to a constant.
    pub fn factorise(&mut self, theta: &Theta, x: &mut [f64]) -> Result<f64, Breakdown> {
        Ok(self.factor.factorise_with(theta, &self.gained, x)? - 0.5 * ln_product(&self.inflation))
    }

    /// Computes the effects from u and z_v. On entry `b` holds the sites' means, and on exit the
    /// effects.
    pub fn draw(&self, u: &[f64], z_v: &[f64], b: &mut [f64]) {
        let (weights, noise) = (
            self.on_u.iter().zip(&self.on_residual),
            self.on_z.iter().zip(z_v),
        );
        let areas = b.iter_mut().zip(u).zip(weights).zip(noise);
        wide!(for (((b, u), (on_u, on_residual)), (on_z, z)) in areas {
            *b = on_u * u + on_residual * *b + on_z * z;
        });
    }

    /// The inverse of `draw`. On entry `z_v` holds the sites' means, and on exit z_v itself.
    pub fn invert(&self, u: &[f64], b: &[f64], z_v: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        for (a, z) in z_v.iter_mut().enumerate() {
            let mean = self.on_u[a] * u[a] + self.on_residual[a] * *z;
            *z = if self.on_z[a] > 0.0 {
                (b[a] - mean) / self.on_z[a]
            } else {
                unused()
            };
        }
    }

    /// Given a gradient in b, writes the gradients in u and in z_v.
    pub fn draw_transpose(&self, by_b: &[f64], by_u: &mut [f64], by_v: &mut [f64]) {
        let areas = (by_u.iter_mut().zip(by_v)).zip(self.on_u.iter().zip(&self.on_z));
        wide!(for (((u, v), (on_u, on_z)), g) in areas.zip(by_b) {
            (*u, *v) = (on_u * g, on_z * g);
        });
    }
}
