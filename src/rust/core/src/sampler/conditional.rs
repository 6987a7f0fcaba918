//! The Gaussian of the latent vector given θ and the sites: its marginal likelihood Z(θ), and the
//! linear map from whitened z to eta.
//!
//! z = (z_γ, z_u, z_v) whitens γ, then u given γ, then v given both. With v integrated out, each
//! area adds the precision c = W / (1 + σ_v² s² W) to x̄'γ + s u. s is 1 / √ψ under area mixing, and
//! otherwise 1.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::pooled::Pooled;
use crate::error::Breakdown;
use crate::field::{Factor, Precision};
use crate::math::{axpy, column, column_mut, dot, ln_product, normal, sum_pairs, update, Random};
use crate::mixing::Mixing;
use crate::model::Model;
use crate::parameter::Theta;
use crate::simd::wide;

/// Above this weighted sum of squares, rounding would swamp ln Z.
const LARGEST_SUM_OF_SQUARES: f64 = 1e14;

/// A difference that is less than this share of what it was taken from has too few digits left.
const LEAST_SHARE: f64 = 1e-9;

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
    /// Whether `remainder` is −∞ because rounding has swamped eta.
    pub swamped: bool,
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
            swamped: false,
            excess: vec![0.0; n],
        }
    }

    /// Copies γ, u and b.
    pub fn copy_from(&mut self, other: &Self) {
        self.gamma.copy_from(&other.gamma);
        self.structured.copy_from_slice(&other.structured);
        self.effect.copy_from_slice(&other.effect);
    }
}

pub struct Conditional<'a> {
    model: &'a Model,
    pub theta: Theta,
    pub pooled: Rc<Pooled>,
    pub factor: Box<dyn Factor + 'a>,
    /// By area: ln ψ, s and c.
    pub ln_psi: Vec<f64>,
    pub loading: Vec<f64>,
    c: Vec<f64>,
    /// By area: b given u and γ is `kept` u + `pull` (r̄ − x̄'γ) + `iid_sd` z.
    kept: Vec<f64>,
    pull: Vec<f64>,
    iid_sd: Vec<f64>,
    scratch: Vec<f64>,
    /// Tᵀ diag(s c) (x̄, r̄)
    projected: Vec<f64>,
    /// The quadratic form in (−γ, 1) that is left once u and v are integrated out.
    form: DMatrix<f64>,
    ln_field: f64,
    /// The Cholesky factor L of γ's precision, and Lᵀ times γ's mean.
    border: DMatrix<f64>,
    border_mean: DVector<f64>,
    /// The least value of the sites' and the prior's sum of squares.
    least_squares: f64,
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
            ln_psi: vec![0.0; m],
            loading: vec![1.0; m],
            c: vec![0.0; m],
            kept: vec![0.0; m],
            pull: vec![0.0; m],
            iid_sd: vec![0.0; m],
            scratch: vec![0.0; m],
            projected: vec![0.0; m * (p + 1)],
            form: DMatrix::zeros(p + 1, p + 1),
            ln_field: f64::NAN,
            border: DMatrix::zeros(p, p),
            border_mean: DVector::zeros(p),
            least_squares: f64::NAN,
            ln_marginal: f64::NAN,
        }
    }

    /// Brings everything up to date with `theta` and `pooled`.
    pub fn factorise(&mut self) -> Result<(), Breakdown> {
        let (m, p, pooled) = (self.c.len(), self.border.nrows(), &*self.pooled);
        let variance = self.model.field.iid_variance(&self.theta);
        self.ln_field = pooled.ln_constant;
        if let Mixing::Area(mixing) = &self.model.mixing {
            self.ln_field += mixing.restore(&self.theta, &mut self.ln_psi, &mut self.loading);
        }
        let (weight, loading, sd) = (&pooled.weight[..m], &self.loading[..m], variance.sqrt());
        let (c, kept) = (&mut self.c[..m], &mut self.kept[..m]);
        let (pull, iid_sd) = (&mut self.pull[..m], &mut self.iid_sd[..m]);
        // Until the factor has been made, `projected` holds the precision that each u gains.
        let (gained, lost) = (&mut self.projected[..m], &mut self.scratch[..m]);
        wide!(for a in 0..m {
            let (w, s) = (weight[a], loading[a]);
            lost[a] = 1.0 + variance * w * s * s;
            let share = 1.0 / lost[a];
            (c[a], kept[a], iid_sd[a]) = (w * share, s * share, s * sd * share.sqrt());
            gained[a] = w * s * (s * share);
            pull[a] = variance * gained[a];
        });
        self.ln_field += self.factor.factorise(&self.theta, gained)? - 0.5 * ln_product(lost);

        self.form.copy_from(&pooled.within);
        for k in 0..=p {
            let g = column_mut(&mut self.projected, m, k);
            g.copy_from_slice(pooled.mean(k));
            update(g, &self.c, |x, c| c * x);
            (0..=k).for_each(|l| self.form[(k, l)] += dot(g, pooled.mean(l)));
            update(g, loading, |g, s| g * s);
        }
        let gross = self.form.diagonal();
        self.factor.apply_transpose(&mut self.projected);
        let g = |k: usize| column(&self.projected, m, k);
        for k in 0..=p {
            (0..=k).for_each(|l| self.form[(k, l)] -= dot(g(k), g(l)));
        }
        let cancels = |k: usize| self.form[(k, k)] < LEAST_SHARE * gross[k];
        if (0..p).any(cancels) || gross[p] * LEAST_SHARE > 1.0 {
            self.sum_form();
        }
        if self.form[(p, p)] > LARGEST_SUM_OF_SQUARES {
            return Err(Breakdown);
        }
        self.factorise_border()
    }

    /// `form` as a sum, with no cancellation: for each column, the misfit of the u that fits it
    /// best, plus that u's roughness. A row far more precise than u's prior needs this.
    fn sum_form(&mut self) {
        let (m, model) = (self.c.len(), self.model);
        let mut precision = Precision::default();
        self.factor.prior_precision(&self.theta, &mut precision);
        let edges = model.field.edges();
        if let Mixing::Edge(_) = model.mixing {
            precision.mix_edges(&edges, &self.theta.local);
        }
        let mut fits = self.projected.clone();
        fits.chunks_mut(m).for_each(|u| self.factor.apply(u));
        let misfit =
            |k: usize, a: usize| self.pooled.mean(k)[a] - self.loading[a] * fits[k * m + a];
        for (k, u) in fits.chunks(m).enumerate() {
            let rough = precision.times(&edges, u);
            for l in 0..=k {
                let squares: f64 = (0..m)
                    .map(|a| self.c[a] * misfit(k, a) * misfit(l, a))
                    .sum();
                self.form[(k, l)] =
                    self.pooled.within[(k, l)] + squares + dot(&rough, column(&fits, m, l));
            }
        }
    }

    /// The part of `factorise` that a change of passive parameters needs.
    fn factorise_border(&mut self) -> Result<(), Breakdown> {
        let (model, p) = (self.model, self.border.nrows());
        let mut precision = self.form.view((0, 0), (p, p)).into_owned();
        let mut linear = self.form.row(p).columns(0, p).transpose();
        let weight = model.field.ln_level_weight(&self.theta);
        let (ln_weights, squares) =
            (model.coefficients).add_prior(&self.theta, weight, &mut precision, &mut linear);
        self.border = precision.cholesky().ok_or(Breakdown)?.unpack_dirty();
        (self.border).solve_lower_triangular_unchecked_mut(&mut linear);
        if (0..p).any(|k| self.border[(k, k)] < model.coefficients.least_pivot(k)) {
            return Err(Breakdown);
        }
        self.least_squares = self.form[(p, p)] + squares - linear.norm_squared();
        self.ln_marginal = model.parameters.ln_prior(&self.theta) + self.ln_field
            - ln_product(self.border.diagonal().as_slice())
            + 0.5 * (ln_weights - self.least_squares);
        self.border_mean = linear;
        self.ln_marginal.is_finite().then_some(()).ok_or(Breakdown)
    }

    /// Follows a change of passive parameters, and moves z so that the latent vector stays put.
    pub fn rewhiten_border(&mut self, latent: &mut Latent) -> Result<(), Breakdown> {
        self.factorise_border()?;
        self.whiten_border(latent);
        Ok(())
    }

    fn whiten_border(&self, latent: &mut Latent) {
        let z = self.border.lower_triangle().tr_mul(&latent.gamma) - &self.border_mean;
        latent.z[..z.len()].copy_from_slice(z.as_slice());
    }

    /// The inverse of `evaluate`: finds z from γ, u and b. Coordinates that nothing depends on are
    /// drawn afresh.
    pub fn whiten(&mut self, latent: &mut Latent, rng: &mut Random) {
        let (m, p) = (self.c.len(), self.border.nrows());
        self.whiten_border(latent);
        let (z_u, z_v) = latent.z[p..].split_at_mut(m);
        z_u.copy_from_slice(&latent.structured);
        self.factor.invert(z_u, &mut || normal(rng));
        z_v.fill(0.0);
        for (k, weight) in Pooled::contrast(&latent.gamma).enumerate() {
            axpy(-weight, column(&self.projected, m, k), z_u);
            axpy(weight, self.pooled.mean(k), z_v);
        }
        for (a, z) in z_v.iter_mut().enumerate() {
            let mean = self.kept[a] * latent.structured[a] + self.pull[a] * *z;
            *z = if self.iid_sd[a] > 0.0 {
                (latent.effect[a] - mean) / self.iid_sd[a]
            } else {
                normal(rng)
            };
        }
        self.evaluate_rows(latent);
    }

    /// Writes eta without b.
    pub fn regression(&self, gamma: &DVector<f64>, eta: &mut [f64]) {
        eta.copy_from_slice(&self.pooled.base);
        for (k, &gamma) in gamma.iter().enumerate() {
            axpy(gamma, self.model.coefficients.column(k), eta);
        }
    }

    /// Fills in all of `latent` from its z.
    pub fn evaluate(&mut self, latent: &mut Latent) {
        let pooled = &*self.pooled;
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
        let (weights, noise) = (
            self.kept.iter().zip(&self.pull),
            self.iid_sd.iter().zip(z_v),
        );
        let areas = b.iter_mut().zip(&*u).zip(weights).zip(noise);
        wide!(for (((b, u), (kept, pull)), (sd, z)) in areas {
            *b = kept * u + pull * *b + sd * z;
        });
        self.evaluate_rows(latent);
    }

    fn evaluate_rows(&self, latent: &mut Latent) {
        let (model, pooled) = (self.model, &*self.pooled);
        self.regression(&latent.gamma, &mut latent.eta);
        model.spread(&latent.effect, &mut latent.eta);
        // Until the end, `excess` is scratch.
        let (eta, slope, excess) = (&latent.eta[..], &mut latent.slope, &mut latent.excess);
        let ln_likelihood = (model.likelihood).evaluate(&self.theta, eta, slope, excess);
        let (t, w) = (&pooled.site_mean, &pooled.site_precision);
        let rows = excess.iter_mut().zip(eta).zip(t);
        wide!(rows.for_each(|((gap, eta), t)| *gap = eta - t));
        let squares = sum_pairs(excess, w, |gap, w| w * gap * gap);
        let rows = excess.iter_mut().zip(&*slope).zip(w);
        wide!(rows.for_each(|((gap, slope), w)| *gap = slope + w * *gap));
        // The whole sum of squares is its least value plus z'z. If the sites' part is more, eta has
        // been lost to rounding, and R would reward that.
        let sound = squares <= 1.001 * (self.least_squares + dot(&latent.z, &latent.z)) + 1.0;
        latent.swamped = !sound && ln_likelihood.is_finite();
        latent.remainder = if sound {
            ln_likelihood + 0.5 * squares
        } else {
            f64::NEG_INFINITY
        };
    }

    /// Writes the gradient of R in z: the transpose of the map in `evaluate`.
    pub fn gradient(&mut self, latent: &Latent, out: &mut [f64]) {
        let (model, m, p) = (self.model, self.c.len(), self.border.nrows());
        let (out_gamma, out_areas) = out.split_at_mut(p);
        let (out_u, out_v) = out_areas.split_at_mut(m);

        model.collect(&latent.excess, out_u);
        let areas = out_v.iter_mut().zip(&*out_u).zip(&self.pull);
        wide!(areas.for_each(|((pulled, g), pull)| *pulled = pull * g));
        let mut by_gamma = DVector::from_fn(p, |k, _| {
            dot(model.coefficients.column(k), &latent.excess) - dot(self.pooled.mean(k), out_v)
        });
        let weights = self.kept.iter().zip(&self.iid_sd);
        let areas = out_u.iter_mut().zip(out_v).zip(weights);
        wide!(for ((g, v), (kept, sd)) in areas {
            (*g, *v) = (kept * *g, sd * *g);
        });
        self.factor.apply_transpose(out_u);
        for (k, g) in by_gamma.iter_mut().enumerate() {
            *g -= dot(column(&self.projected, m, k), out_u);
        }
        (self.border).solve_lower_triangular_unchecked_mut(&mut by_gamma);
        out_gamma.copy_from_slice(by_gamma.as_slice());
    }
}
