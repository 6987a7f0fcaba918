//! The whitening of one field, with the rows pooled by area. z has two parts: z_u whitens u, and
//! z_v whitens v given u.

use std::cell::RefCell;
use std::mem::take;
use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::areas::AreaGaussian;
use super::expansion::Expansion;
use super::interface::{AreaSites, Form, Latent, Whitening};
use super::partition::Partition;
use super::pooled::Pooled;
use super::sites::SitesAt;
use crate::error::Breakdown;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::Model;
use crate::numeric::linalg::{add_cross_product, Batch, Snapshot};
use crate::numeric::math::{accumulate, axpy, column, combine, dot, update};
use crate::numeric::simd::wide;

/// A difference has too few digits left if it is less than this share of the number from which it
/// was subtracted.
const LEAST_SHARE: f64 = 1e-9;

pub struct Single<'a> {
    model: &'a Model,
    partition: &'a Partition,
    areas: AreaGaussian<'a>,
    /// The sites pooled by area, together with the rows' sites from which they were pooled.
    pooled: Option<(Rc<SitesAt>, Pooled)>,
    /// Tᵀ diag(s c) (x̄, r̄), with s and c as in `AreaGaussian`, and x̄ and r̄ as in `Pooled`.
    projected: Vec<f64>,
    /// Scratch space, by area.
    by_area: Vec<f64>,
    matrix: Precision,
    expansion: Option<Rc<Expansion>>,
    /// The `expansion`, if the current factor is its blend and not a true factorisation.
    anchor: Option<Rc<Expansion>>,
    /// The factors that `foresee` computed in advance. A chain's two whitenings share them.
    batch: Option<Rc<RefCell<Batch>>>,
}

fn pooled(cache: &Option<(Rc<SitesAt>, Pooled)>) -> &Pooled {
    &cache.as_ref().expect("`factorise` comes first").1
}

impl<'a> Single<'a> {
    pub fn pair(model: &'a Model, partition: &'a Partition) -> [Self; 2] {
        // Factors are computed in advance only for an intrinsic field whose matrix depends on the
        // active θ alone. Any other matrix is costly to build, or has changed by the time it is
        // needed.
        let steady = matches!(model.mixing, Mixing::None) && !model.rows_vary();
        let intrinsic = model
            .field
            .intrinsic()
            .filter(|u| steady && Batch::suits(&u.pattern));
        let batch: Option<Rc<_>> = intrinsic.map(|_| Rc::default());
        [batch.clone(), batch].map(|batch| {
            let mut areas = AreaGaussian::new(&*model.field, model.areas());
            if let Some((factor, batch)) = areas.factor.sparse().zip(batch.clone()) {
                factor.set_batch(batch);
            }
            Self {
                model,
                partition,
                areas,
                pooled: None,
                projected: vec![0.0; model.areas() * (partition.columns + 1)],
                by_area: vec![0.0; model.areas()],
                matrix: Precision::default(),
                expansion: None,
                anchor: None,
                batch,
            }
        })
    }

    fn pool(&mut self, sites: &Rc<SitesAt>) {
        if !matches!(&self.pooled, Some((made, _)) if Rc::ptr_eq(made, sites)) {
            let pooled = Pooled::new(self.model, self.partition, sites);
            self.pooled = Some((Rc::clone(sites), pooled));
        }
    }

    /// Adds `factor` a'b to the lower triangle of `form`, where a and b have a row for each area.
    fn add_product(&self, form: &mut DMatrix<f64>, factor: f64, a: &[f64], b: &[f64]) {
        let m = self.areas.c.len();
        if !self.partition.dense.is_empty() {
            return add_cross_product(form.as_mut_slice(), factor, a, b, m);
        }
        for (k, a) in a.chunks(m).enumerate() {
            (0..=k).for_each(|l| form[(k, l)] += factor * dot(a, column(b, m, l)));
        }
    }

    /// Replaces the factor by the expansion's blend, if the blend is close to the true factor. A
    /// blend has too few digits to compute u's mean from scratch. So `projected` then gives only
    /// the change from the mean at the expansion's centre, and `form` is adjusted to match.
    fn blend(&mut self, theta: &Theta, loading: &[f64], form: &mut DMatrix<f64>) {
        let blend = self.expansion.as_ref().map(|x| x.at(self.model, theta));
        if blend.is_some() {
            self.matrix.clear();
            let weight = &pooled(&self.pooled).weight;
            self.areas.matrix(theta, weight, loading, &mut self.matrix);
        }
        let factor = self.areas.factor.sparse();
        let taken = factor.is_some_and(|factor| factor.offer_blend(blend, &self.matrix.diagonal));
        self.anchor = self.expansion.clone().filter(|_| taken);
        if let Some(Expansion { fits, edges, .. }) = self.anchor.as_deref() {
            self.add_product(form, -1.0, fits, &self.projected);
            self.matrix
                .add_times(edges, -1.0, fits, &mut self.projected);
            self.add_product(form, -1.0, &self.projected, fits);
        }
    }

    /// Returns, for each column of (x̄, r̄), the u that fits that column best under u's prior.
    fn fits(&mut self) -> Vec<f64> {
        let mut fits = self.projected.clone();
        fits.chunks_mut(self.areas.c.len())
            .for_each(|u| self.areas.factor.apply(u));
        fits
    }

    /// Computes the form as a sum, with no cancellation. For each column it adds the squared misfit
    /// of the best-fitting u, and that u's quadratic form under the prior. This is needed when a
    /// row is far more precise than u's prior.
    fn sum_form(&mut self, theta: &Theta, loading: &[f64], form: &mut DMatrix<f64>) {
        let (m, edges) = (self.areas.c.len(), self.model.field.edges());
        let mut precision = Precision::default();
        self.areas.factor.prior_precision(theta, &mut precision);
        if let Mixing::Edge(_) = self.model.mixing {
            precision.mix_edges(&edges, &theta.local);
        }
        let (fits, pooled) = (self.fits(), pooled(&self.pooled));
        let misfit = |(k, (x, u)): (usize, (&f64, &f64))| {
            self.areas.c[k % m].sqrt() * (x - loading[k % m] * u)
        };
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
        2 * self.areas.c.len()
    }

    fn factorise(
        &mut self,
        theta: &Theta,
        sites: &Rc<SitesAt>,
        loading: &[f64],
        form: &mut Form,
    ) -> Result<f64, Breakdown> {
        self.pool(sites);
        let (m, p, pooled) = (
            self.areas.c.len(),
            self.partition.columns,
            pooled(&self.pooled),
        );
        self.areas.weigh(theta, &pooled.weight, loading);

        form.cancelled.copy_from(&pooled.cancelled);
        let form = &mut form.matrix;
        form.copy_from(&pooled.within);
        for (g, x) in self.projected.chunks_mut(m).zip(pooled.means.chunks(m)) {
            let areas = g.iter_mut().zip(x).zip(&self.areas.c);
            wide!(areas.for_each(|((g, x), c)| *g = c * x));
        }
        self.add_product(form, 1.0, &self.projected, &pooled.means);
        if let Mixing::Area(_) = self.model.mixing {
            (self.projected.chunks_mut(m)).for_each(|g| update(g, loading, |g, s| g * s));
        }
        let gross = form.diagonal();
        self.blend(theta, loading, form);
        let ln_marginal = self.areas.factorise(theta, &mut self.projected)?;
        self.add_product(form, -1.0, &self.projected, &self.projected);
        let cancels = (0..p).any(|k| form[(k, k)] < LEAST_SHARE * gross[k]);
        if self.anchor.is_none() && (cancels || gross[p] * LEAST_SHARE > 1.0) {
            self.sum_form(theta, loading, form);
        }
        Ok(ln_marginal)
    }

    fn apply(&mut self, latent: &mut Latent) {
        let (m, pooled) = (self.areas.c.len(), pooled(&self.pooled));
        let (z_u, z_v) = latent.z[latent.gamma.len()..].split_at(m);
        let (u, b) = (&mut latent.structured, &mut latent.effect);
        let contrast = || Form::contrast(&latent.gamma);
        combine(u, z_u, contrast().zip(self.projected.chunks(m)));
        let (columns, residual) = pooled.means.split_at(m * latent.gamma.len());
        combine(b, residual, contrast().zip(columns.chunks(m)));
        self.areas.factor.apply(u);
        let factor = self.areas.factor.sparse().filter(|_| !latent.passing);
        latent.slack = factor.map_or(0.0, |factor| factor.slack());
        if let Some(anchor) = &self.anchor {
            accumulate(u, contrast().zip(anchor.fits.chunks(m)));
        }
        self.areas.draw(u, z_v, b);
    }

    fn apply_transpose(&mut self, latent: &Latent, by_z: &mut [f64], by_gamma: &mut [f64]) {
        let (m, pooled) = (self.areas.c.len(), pooled(&self.pooled));
        let (by_u, by_v) = by_z.split_at_mut(m);
        let by_b = if self.model.predictor.is_aligned() {
            &latent.excess
        } else {
            self.model
                .predictor
                .sum_by_area(&latent.excess, &mut self.by_area);
            &self.by_area
        };
        // Until `draw_transpose` overwrites it, `by_v` holds the gradient in the sites' means.
        let areas = by_v.iter_mut().zip(by_b).zip(&self.areas.on_residual);
        wide!(areas.for_each(|((v, g), on_residual)| *v = on_residual * g));
        (by_gamma.iter_mut().enumerate()).for_each(|(k, g)| *g -= dot(pooled.mean(k), by_v));
        self.areas.draw_transpose(by_b, by_u, by_v);
        if let Some(anchor) = &self.anchor {
            (by_gamma.iter_mut().zip(anchor.fits.chunks(m)))
                .for_each(|(g, fit)| *g -= dot(fit, by_u));
        }
        self.areas.factor.apply_transpose(by_u);
        for (g, projected) in by_gamma.iter_mut().zip(self.projected.chunks(m)) {
            *g -= dot(projected, by_u);
        }
    }

    fn invert(&mut self, latent: &mut Latent, unused: &mut dyn FnMut() -> f64) {
        let (m, pooled) = (self.areas.c.len(), pooled(&self.pooled));
        let (z_u, z_v) = latent.z[latent.gamma.len()..].split_at_mut(m);
        z_u.copy_from_slice(&latent.structured);
        self.areas.factor.invert(z_u, unused);
        z_v.fill(0.0);
        for (k, weight) in Form::contrast(&latent.gamma).enumerate() {
            axpy(-weight, column(&self.projected, m, k), z_u);
            axpy(weight, pooled.mean(k), z_v);
        }
        (self.areas).invert(&latent.structured, &latent.effect, z_v, unused);
    }

    fn foresee(&mut self, upcoming: &dyn Fn(usize) -> Theta, sites: &Rc<SitesAt>, loading: &[f64]) {
        let batch = self.batch.clone().filter(|_| self.expansion.is_none());
        let Some((batch, field)) = batch.zip(self.model.field.intrinsic()) else {
            return;
        };
        self.pool(sites);
        batch
            .borrow_mut()
            .factorise(&field.pattern, |k, diagonal, off_diagonal| {
                let mut matrix = Precision {
                    diagonal: take(diagonal),
                    off_diagonal: take(off_diagonal),
                };
                (self.areas).matrix(
                    &upcoming(k),
                    &pooled(&self.pooled).weight,
                    loading,
                    &mut matrix,
                );
                (*diagonal, *off_diagonal) = (matrix.diagonal, matrix.off_diagonal);
            });
    }

    fn snapshot(&mut self) -> Option<Snapshot> {
        Some(self.areas.factor.sparse()?.snapshot())
    }

    fn mean_fits(&mut self) -> Vec<f64> {
        self.fits()
    }

    fn set_expansion(&mut self, expansion: Option<Rc<Expansion>>) {
        self.expansion = expansion;
    }

    fn field_precision(&mut self, theta: &Theta, out: &mut Precision) {
        self.areas.factor.prior_precision(theta, out);
    }

    fn area_sites(&self, _: &SitesAt, gamma: &DVector<f64>, _rest: &[f64]) -> AreaSites {
        let (pooled, mut residual) = (pooled(&self.pooled), vec![0.0; self.areas.c.len()]);
        for (k, weight) in Form::contrast(gamma).enumerate() {
            axpy(weight, pooled.mean(k), &mut residual);
        }
        AreaSites {
            weight: pooled.weight.clone(),
            residual,
        }
    }
}
