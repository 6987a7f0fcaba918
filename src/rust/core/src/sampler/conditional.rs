//! The Gaussian of the latent vector given θ and the sites: its marginal likelihood Z(θ), and the
//! linear map from whitened z to eta.
//!
//! z = (z_γ, z_u, z_v) whitens γ, then u given γ, then v given both. With v integrated out, each
//! area adds the precision c = W / (1 + σ_v² W) to x̄'γ + u.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::pooled::Pooled;
use crate::error::Breakdown;
use crate::field::Factor;
use crate::math::{axpy, column, column_mut, dot, ln_product};
use crate::model::Model;
use crate::parameter::Theta;

/// Above this weighted sum of squares, rounding would swamp ln Z.
const LARGEST_SUM_OF_SQUARES: f64 = 1e14;

/// A value of z, and what follows from it at one θ.
#[derive(Clone)]
pub struct Latent {
    pub z: Vec<f64>,
    pub gamma: DVector<f64>,
    /// u and b, by area.
    pub structured: Vec<f64>,
    pub effect: Vec<f64>,
    /// By row: eta, and the log-likelihood's slope.
    pub eta: Vec<f64>,
    pub slope: Vec<f64>,
    /// R without the likelihood's `constant`, and its gradient in eta.
    pub remainder: f64,
    excess: Vec<f64>,
}

impl Latent {
    pub fn new(model: &Model) -> Self {
        let (n, m, p) = (model.rows(), model.areas, model.coefficients.len());
        Self {
            z: vec![0.0; p + 2 * m],
            gamma: DVector::zeros(p),
            structured: vec![0.0; m],
            effect: vec![0.0; m],
            eta: vec![0.0; n],
            slope: vec![0.0; n],
            remainder: 0.0,
            excess: vec![0.0; n],
        }
    }
}

pub struct Conditional<'a> {
    model: &'a Model,
    pub theta: Theta,
    pub pooled: Rc<Pooled>,
    factor: Box<dyn Factor + 'a>,
    /// By area: c; and v given the rest, whose mean is `pull` times the residual.
    c: Vec<f64>,
    pull: Vec<f64>,
    iid_sd: Vec<f64>,
    /// Tᵀ diag(c) (x̄, r̄)
    projected: Vec<f64>,
    /// The quadratic form in (−γ, 1) that is left once u and v are integrated out.
    form: DMatrix<f64>,
    ln_field: f64,
    /// The Cholesky factor L of γ's precision, and Lᵀ times γ's mean.
    border: DMatrix<f64>,
    border_mean: DVector<f64>,
    /// ln p(θ) + ln Z(θ), and the likelihood's `constant`.
    pub ln_marginal: f64,
}

impl<'a> Conditional<'a> {
    /// It can be used only after `factorise`.
    pub fn new(model: &'a Model, theta: Theta, pooled: Rc<Pooled>) -> Self {
        let (m, p) = (model.areas, model.coefficients.len());
        Self {
            model,
            theta,
            pooled,
            factor: model.field.new_factor(),
            c: vec![0.0; m],
            pull: vec![0.0; m],
            iid_sd: vec![0.0; m],
            projected: vec![0.0; m * (p + 1)],
            form: DMatrix::zeros(p + 1, p + 1),
            ln_field: f64::NAN,
            border: DMatrix::zeros(p, p),
            border_mean: DVector::zeros(p),
            ln_marginal: f64::NAN,
        }
    }

    /// Brings everything up to date with `theta` and `pooled`.
    pub fn factorise(&mut self) -> Result<(), Breakdown> {
        let (m, p, pooled) = (self.c.len(), self.border.nrows(), &*self.pooled);
        let variance = self.model.field.iid_variance(&self.theta);
        let by_area = self.c.iter_mut().zip(&mut self.pull).zip(&mut self.iid_sd);
        for (((c, pull), sd), w) in by_area.zip(&pooled.weight) {
            let kept = 1.0 / (1.0 + variance * w);
            (*c, *pull, *sd) = (w * kept, variance * w * kept, (variance * kept).sqrt());
        }
        self.ln_field = pooled.ln_constant + self.factor.factorise(&self.theta, &self.c)?
            - 0.5 * ln_product(pooled.weight.iter().map(|w| 1.0 + variance * w));

        self.form.copy_from(&pooled.within);
        for k in 0..=p {
            let g = column_mut(&mut self.projected, m, k);
            for ((g, c), x) in g.iter_mut().zip(&self.c).zip(pooled.mean(k)) {
                *g = c * x;
            }
            (0..=k).for_each(|l| self.form[(k, l)] += dot(g, pooled.mean(l)));
            if k == p && self.form[(p, p)] > LARGEST_SUM_OF_SQUARES {
                return Err(Breakdown);
            }
            self.factor.apply_transpose(g);
            let g = |k: usize| column(&self.projected, m, k);
            (0..=k).for_each(|l| self.form[(k, l)] -= dot(g(k), g(l)));
        }
        self.factorise_border()
    }

    /// The part of `factorise` that a change of passive parameters needs.
    fn factorise_border(&mut self) -> Result<(), Breakdown> {
        let (model, p) = (self.model, self.border.nrows());
        let mut precision = self.form.view((0, 0), (p, p)).into_owned();
        let mut linear = self.form.row(p).columns(0, p).transpose();
        let weight = model.field.ln_level_weight(&self.theta);
        let constant =
            (model.coefficients).add_prior(&self.theta, weight, &mut precision, &mut linear);
        self.border = precision.cholesky().ok_or(Breakdown)?.unpack_dirty();
        (self.border).solve_lower_triangular_unchecked_mut(&mut linear);
        self.ln_marginal = model.parameters.ln_prior(&self.theta) + self.ln_field + constant
            - ln_product((0..p).map(|k| self.border[(k, k)]))
            + 0.5 * (linear.norm_squared() - self.form[(p, p)]);
        self.border_mean = linear;
        self.ln_marginal.is_finite().then_some(()).ok_or(Breakdown)
    }

    /// Follows a change of passive parameters, and moves z so that the latent vector stays put.
    pub fn rewhiten_border(&mut self, latent: &mut Latent) -> Result<(), Breakdown> {
        self.factorise_border()?;
        let z = self.border.lower_triangle().tr_mul(&latent.gamma) - &self.border_mean;
        latent.z[..z.len()].copy_from_slice(z.as_slice());
        Ok(())
    }

    /// Fills in all of `latent` from its z.
    pub fn evaluate(&mut self, latent: &mut Latent) {
        let (model, pooled) = (self.model, &*self.pooled);
        let (m, p) = (self.c.len(), self.border.nrows());
        let (z_gamma, z_areas) = latent.z.split_at(p);
        let (z_u, z_v) = z_areas.split_at(m);

        latent.gamma.copy_from_slice(z_gamma);
        latent.gamma += &self.border_mean;
        (self.border).tr_solve_lower_triangular_unchecked_mut(&mut latent.gamma);

        let (u, b) = (&mut latent.structured, &mut latent.effect);
        u.copy_from_slice(z_u);
        b.fill(0.0);
        for (k, weight) in Pooled::contrast(&latent.gamma).enumerate() {
            axpy(weight, column(&self.projected, m, k), u);
            axpy(weight, pooled.mean(k), b);
        }
        self.factor.apply(u);
        let noise = self.iid_sd.iter().zip(z_v);
        for (((b, u), pull), (sd, z)) in b.iter_mut().zip(&*u).zip(&self.pull).zip(noise) {
            *b = u + pull * (*b - u) + sd * z;
        }

        for ((eta, base), &a) in latent.eta.iter_mut().zip(&pooled.base).zip(&model.area) {
            *eta = base + b[a];
        }
        for (k, &gamma) in latent.gamma.iter().enumerate() {
            axpy(gamma, model.coefficients.column(k), &mut latent.eta);
        }

        let ln_likelihood =
            (model.likelihood).evaluate(&self.theta, &latent.eta, &mut latent.slope);
        let sites = pooled.site_mean.iter().zip(&pooled.site_precision);
        let rows = latent.excess.iter_mut().zip(&latent.slope).zip(&latent.eta);
        let mut squares = 0.0;
        for (((excess, slope), eta), (t, w)) in rows.zip(sites) {
            let pull = w * (eta - t);
            squares += pull * (eta - t);
            *excess = slope + pull;
        }
        latent.remainder = ln_likelihood + 0.5 * squares;
    }

    /// Writes the gradient of R in z: the transpose of the map in `evaluate`.
    pub fn gradient(&mut self, latent: &Latent, out: &mut [f64]) {
        let (model, m, p) = (self.model, self.c.len(), self.border.nrows());
        let (out_gamma, out_areas) = out.split_at_mut(p);
        let (out_u, out_v) = out_areas.split_at_mut(m);

        out_u.fill(0.0);
        for (&a, excess) in model.area.iter().zip(&latent.excess) {
            out_u[a] += excess;
        }
        for ((pulled, g), pull) in out_v.iter_mut().zip(&*out_u).zip(&self.pull) {
            *pulled = pull * g;
        }
        let mut by_gamma = DVector::from_fn(p, |k, _| {
            dot(model.coefficients.column(k), &latent.excess) - dot(self.pooled.mean(k), out_v)
        });
        for ((g, v), sd) in out_u.iter_mut().zip(out_v).zip(&self.iid_sd) {
            (*g, *v) = (*g - *v, sd * *g);
        }
        self.factor.apply_transpose(out_u);
        for (k, g) in by_gamma.iter_mut().enumerate() {
            *g -= dot(column(&self.projected, m, k), out_u);
        }
        (self.border).solve_lower_triangular_unchecked_mut(&mut by_gamma);
        out_gamma.copy_from_slice(by_gamma.as_slice());
    }
}
