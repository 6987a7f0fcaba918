//! The whitening of one field, b = s (u + v). s is 1 / √ψ under area mixing, and otherwise 1.
//!
//! z = (z_u, z_v) whitens u, and then v given u. With v integrated out, each area adds the
//! precision c = W / (1 + σ_v² s² W) to x̄'γ + s u.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::interface::{AreaSites, Form, Latent, Whitening};
use super::partition::Partition;
use super::pooled::Pooled;
use super::sites::SitesAt;
use crate::error::Breakdown;
use crate::model::field::Factor;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::Model;
use crate::numeric::linalg::add_cross_product;
use crate::numeric::math::{axpy, column, dot, ln_product, update};
use crate::numeric::simd::wide;

/// A difference that is less than this share of what it was taken from has too few digits left.
const LEAST_SHARE: f64 = 1e-9;

pub struct Single<'a> {
    model: &'a Model,
    partition: &'a Partition,
    factor: Box<dyn Factor + 'a>,
    /// With the sites that it was made from.
    pooled: Option<(Rc<SitesAt>, Pooled)>,
    /// By area: c, the precision s² c that u gains, and W / c.
    c: Vec<f64>,
    gained: Vec<f64>,
    inflation: Vec<f64>,
    /// By area: b given u and γ is `on_u` u + `on_residual` (r̄ − x̄'γ) + `on_z` z_v.
    on_u: Vec<f64>,
    on_residual: Vec<f64>,
    on_z: Vec<f64>,
    /// Tᵀ diag(s c) (x̄, r̄)
    projected: Vec<f64>,
}

fn pooled(cache: &Option<(Rc<SitesAt>, Pooled)>) -> &Pooled {
    &cache.as_ref().expect("`factorise` comes first").1
}

impl<'a> Single<'a> {
    pub fn new(model: &'a Model, partition: &'a Partition) -> Self {
        let by_area = || vec![0.0; model.areas()];
        Self {
            model,
            partition,
            factor: model.field.new_factor(),
            pooled: None,
            c: by_area(),
            gained: by_area(),
            inflation: by_area(),
            on_u: by_area(),
            on_residual: by_area(),
            on_z: by_area(),
            projected: vec![0.0; model.areas() * (partition.columns + 1)],
        }
    }

    /// Adds `factor` a'b to the lower triangle of `form`, where a and b have a row for each area.
    fn add_product(&self, form: &mut DMatrix<f64>, factor: f64, a: &[f64], b: &[f64]) {
        let m = self.c.len();
        if !self.partition.dense.is_empty() {
            return add_cross_product(form.as_mut_slice(), factor, a, b, m);
        }
        for (k, a) in a.chunks(m).enumerate() {
            (0..=k).for_each(|l| form[(k, l)] += factor * dot(a, column(b, m, l)));
        }
    }

    /// The form as a sum, with no cancellation: for each column, the misfit of the u that fits it
    /// best, plus that u's roughness. A row far more precise than u's prior needs this.
    fn sum_form(&mut self, theta: &Theta, loading: &[f64], form: &mut DMatrix<f64>) {
        let (m, edges) = (self.c.len(), self.model.field.edges());
        let mut precision = Precision::default();
        self.factor.prior_precision(theta, &mut precision);
        if let Mixing::Edge(_) = self.model.mixing {
            precision.mix_edges(&edges, &theta.local);
        }
        let (mut fits, pooled) = (self.projected.clone(), pooled(&self.pooled));
        fits.chunks_mut(m).for_each(|u| self.factor.apply(u));
        let misfit =
            |(k, (x, u)): (usize, (&f64, &f64))| self.c[k % m].sqrt() * (x - loading[k % m] * u);
        let misfits: Vec<f64> = pooled
            .means
            .iter()
            .zip(&fits)
            .enumerate()
            .map(misfit)
            .collect();
        form.copy_from(&pooled.within);
        self.add_product(form, 1.0, &misfits, &misfits);
        if !precision.diagonal.is_empty() {
            let rough: Vec<f64> = fits
                .chunks(m)
                .flat_map(|u| precision.times(&edges, u))
                .collect();
            self.add_product(form, 1.0, &rough, &fits);
        }
    }
}

impl Whitening for Single<'_> {
    fn dimension(&self) -> usize {
        2 * self.c.len()
    }

    fn factorise(
        &mut self,
        theta: &Theta,
        sites: &Rc<SitesAt>,
        loading: &[f64],
        form: &mut Form,
    ) -> Result<f64, Breakdown> {
        if !matches!(&self.pooled, Some((made, _)) if Rc::ptr_eq(made, sites)) {
            self.pooled = Some((
                Rc::clone(sites),
                Pooled::new(self.model, self.partition, sites),
            ));
        }
        let (m, p, pooled) = (self.c.len(), self.partition.columns, pooled(&self.pooled));
        let variance = self.model.field.iid_variance(theta);
        let (weight, loading, sd) = (&pooled.weight[..m], &loading[..m], variance.sqrt());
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
        let ln_marginal = self.factor.factorise(theta, gained)? - 0.5 * ln_product(inflation);

        form.cancelled.copy_from(&pooled.cancelled);
        let form = &mut form.matrix;
        form.copy_from(&pooled.within);
        self.projected.copy_from_slice(&pooled.means);
        (self.projected.chunks_mut(m)).for_each(|g| update(g, &self.c, |x, c| c * x));
        self.add_product(form, 1.0, &self.projected, &pooled.means);
        (self.projected.chunks_mut(m)).for_each(|g| update(g, loading, |g, s| g * s));
        let gross = form.diagonal();
        self.factor.apply_transpose(&mut self.projected);
        self.add_product(form, -1.0, &self.projected, &self.projected);
        if (0..p).any(|k| form[(k, k)] < LEAST_SHARE * gross[k]) || gross[p] * LEAST_SHARE > 1.0 {
            self.sum_form(theta, loading, form);
        }
        Ok(ln_marginal)
    }

    fn apply(&mut self, latent: &mut Latent) {
        let (m, pooled) = (self.c.len(), pooled(&self.pooled));
        let (z_u, z_v) = latent.z[latent.gamma.len()..].split_at(m);
        let (u, b) = (&mut latent.structured, &mut latent.effect);
        u.copy_from_slice(z_u);
        b.fill(0.0);
        for (k, weight) in Form::contrast(&latent.gamma).enumerate() {
            axpy(weight, column(&self.projected, m, k), u);
            axpy(weight, pooled.mean(k), b);
        }
        self.factor.apply(u);
        let (weights, noise) = (
            self.on_u.iter().zip(&self.on_residual),
            self.on_z.iter().zip(z_v),
        );
        let areas = b.iter_mut().zip(&*u).zip(weights).zip(noise);
        wide!(for (((b, u), (on_u, on_residual)), (on_z, z)) in areas {
            *b = on_u * u + on_residual * *b + on_z * z;
        });
    }

    fn apply_transpose(&mut self, by_row: &[f64], by_z: &mut [f64], by_gamma: &mut [f64]) {
        let (m, pooled) = (self.c.len(), pooled(&self.pooled));
        let (by_u, by_v) = by_z.split_at_mut(m);
        // Until they are weighted below, these hold the gradients in b and in the residual.
        self.model.predictor.sum_by_area(by_row, by_u);
        let areas = by_v.iter_mut().zip(&*by_u).zip(&self.on_residual);
        wide!(areas.for_each(|((v, g), on_residual)| *v = on_residual * g));
        (by_gamma.iter_mut().enumerate()).for_each(|(k, g)| *g -= dot(pooled.mean(k), by_v));
        let areas = by_u
            .iter_mut()
            .zip(by_v)
            .zip(self.on_u.iter().zip(&self.on_z));
        wide!(for ((g, v), (on_u, on_z)) in areas {
            (*g, *v) = (on_u * *g, on_z * *g);
        });
        self.factor.apply_transpose(by_u);
        for (g, projected) in by_gamma.iter_mut().zip(self.projected.chunks(m)) {
            *g -= dot(projected, by_u);
        }
    }

    fn invert(&mut self, latent: &mut Latent, unused: &mut dyn FnMut() -> f64) {
        let (m, pooled) = (self.c.len(), pooled(&self.pooled));
        let (z_u, z_v) = latent.z[latent.gamma.len()..].split_at_mut(m);
        z_u.copy_from_slice(&latent.structured);
        self.factor.invert(z_u, unused);
        z_v.fill(0.0);
        for (k, weight) in Form::contrast(&latent.gamma).enumerate() {
            axpy(-weight, column(&self.projected, m, k), z_u);
            axpy(weight, pooled.mean(k), z_v);
        }
        for (a, z) in z_v.iter_mut().enumerate() {
            let mean = self.on_u[a] * latent.structured[a] + self.on_residual[a] * *z;
            *z = if self.on_z[a] > 0.0 {
                (latent.effect[a] - mean) / self.on_z[a]
            } else {
                unused()
            };
        }
    }

    fn field_precision(&mut self, theta: &Theta, out: &mut Precision) {
        self.factor.prior_precision(theta, out);
    }

    fn area_sites(&self, gamma: &DVector<f64>, _rest: &[f64]) -> AreaSites {
        let (pooled, mut residual) = (pooled(&self.pooled), vec![0.0; self.c.len()]);
        for (k, weight) in Form::contrast(gamma).enumerate() {
            axpy(weight, pooled.mean(k), &mut residual);
        }
        AreaSites {
            weight: pooled.weight.clone(),
            residual,
        }
    }
}
