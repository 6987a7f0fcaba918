//! The whitening of the field and the large terms together, by one sparse Cholesky factor, the
//! *joint factor*.
//!
//! The factor's nodes are u, then u + v, then each term's effects or free values. A field leaves
//! out the parts that it lacks. A row uses one node of the field, with the weight 1 / √ψ. Let A
//! hold the rows' weights on the nodes, W the sites' precisions, and Q the prior precision. The
//! matrix that is factorised is Q + A'WA, under the constraints of every part.

mod pattern;

pub use pattern::JointPattern;

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::interface::{AreaSites, Form, Latent, Whitening};
use super::partition::Partition;
use super::pooled::{cross_products, plain_columns, project_both_sides};
use super::sites::SitesAt;
use crate::error::Breakdown;
use crate::model::field::Factor;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::Model;
use crate::numeric::linalg::{add_cross_product, ProjectedFactor};
use crate::numeric::math::{accumulate, axpy, dot, update};
use pattern::Entry;

/// The matrix products that depend on the sites and on ψ, but not on the rest of θ.
struct Products {
    sites: Rc<SitesAt>,
    /// The weighted cross-products (x, r)'W (x, r).
    gross: DMatrix<f64>,
    /// `matrix` is A'WA, and `crossings` is A'W (x, r).
    matrix: Precision,
    crossings: Vec<f64>,
}

pub struct Joint<'a> {
    model: &'a Model,
    partition: &'a Partition,
    pattern: &'a JointPattern,
    /// The field's own factor, which is used only for u's prior precision and its determinant.
    field: Box<dyn Factor<'a> + 'a>,
    factor: ProjectedFactor<'a>,
    products: Option<Products>,
    /// `matrix` is Q + A'WA, and `entries` holds the entries of A.
    matrix: Precision,
    entries: Vec<Entry>,
    /// 1 / √ψ by area.
    loading: Vec<f64>,
    /// Tᵀ A'W (x, r). The sparse part's mean is T times these columns times (−γ, 1).
    projected: Vec<f64>,
    by_node: Vec<f64>,
}

impl<'a> Joint<'a> {
    pub fn new(model: &'a Model, partition: &'a Partition, pattern: &'a JointPattern) -> Self {
        Self {
            model,
            partition,
            pattern,
            field: model.field.new_factor(),
            factor: ProjectedFactor::new(&pattern.shape),
            products: None,
            matrix: Precision::default(),
            entries: pattern.entries.clone(),
            loading: vec![1.0; model.areas()],
            projected: vec![0.0; pattern.nodes * (partition.columns + 1)],
            by_node: vec![0.0; pattern.nodes],
        }
    }

    /// Writes Q to `matrix`, and returns its log-determinant.
    fn write_prior(&mut self, theta: &Theta) -> Result<f64, Breakdown> {
        let (model, pattern, matrix) = (self.model, self.pattern, &mut self.matrix);
        let mut ln_det = 0.0;
        matrix.clear();
        if !self.partition.holds_field {
            ln_det = self.field.prior_ln_det(theta)?;
            self.field.prior_precision(theta, matrix);
        }
        if let Mixing::Edge(_) = model.mixing {
            matrix.mix_edges(&pattern.field_edges, &theta.local);
        }
        if pattern.whole != pattern.structured {
            let tau = model.field.iid_variance(theta).recip();
            matrix.diagonal.iter_mut().for_each(|q| *q += tau);
            matrix.diagonal.resize(pattern.whole.end, tau);
            matrix
                .off_diagonal
                .extend(pattern.structured.clone().map(|_| -tau));
            ln_det += model.areas() as f64 * tau.ln();
        }
        for &k in &self.partition.sparse {
            ln_det += match model.terms[k].differenced() {
                Some(free) => free.free_precision(theta, matrix),
                None => model.terms[k].precision(theta, matrix),
            };
        }
        matrix.diagonal.resize(pattern.nodes, 1.0);
        matrix.off_diagonal.resize(pattern.edges, 0.0);
        Ok(ln_det)
    }

    fn products(&self, sites: &Rc<SitesAt>) -> Products {
        let (model, partition, n) = (self.model, self.partition, self.pattern.nodes);
        let (w, residuals) = (&sites.precision, sites.residuals());
        let plain = plain_columns(model, partition, &residuals);
        let mut gross = cross_products(model, partition, w, &plain, None);
        project_both_sides(partition, &mut gross);

        let weighted = Vec::from_iter(self.entries.iter().map(|a| a.weight * w[a.row as usize]));
        let entries = || self.entries.iter().zip(&weighted);
        let mut matrix = Precision {
            diagonal: vec![0.0; n],
            off_diagonal: vec![0.0; self.pattern.edges],
        };
        entries().for_each(|(a, wa)| matrix.diagonal[a.node as usize] += wa * a.weight);
        for [a, b, edge] in self.pattern.pairs.iter().map(|x| x.map(|k| k as usize)) {
            matrix.off_diagonal[edge] += weighted[a] * self.entries[b].weight;
        }

        let mut crossings = vec![0.0; self.projected.len()];
        for (k, x) in plain {
            let out = &mut crossings[k * n..][..n];
            entries().for_each(|(a, wa)| out[a.node as usize] += wa * x[a.row as usize]);
        }
        for loading in partition.loadings(model) {
            for (a, wa) in entries() {
                let (k, x) = loading(a.row as usize);
                crossings[k * n + a.node as usize] += wa * x;
            }
        }
        partition.project_columns(&mut crossings, n);
        Products {
            sites: Rc::clone(sites),
            gross,
            matrix,
            crossings,
        }
    }

    /// Updates the `old` products for new `sites` that have the same precisions, so that only the
    /// column for r changes.
    fn with_residuals(&self, mut old: Products, sites: &Rc<SitesAt>) -> Products {
        let (p, residuals) = (self.partition.columns, sites.residuals());
        let mut weighted = residuals.clone();
        update(&mut weighted, &sites.precision, |r, w| r * w);
        let column = self
            .partition
            .transpose(self.model, &weighted)
            .push(dot(&weighted, &residuals));
        old.gross.set_column(p, &column);
        old.gross.set_row(p, &column.transpose());
        let out = &mut old.crossings[p * self.pattern.nodes..];
        out.fill(0.0);
        (self.entries.iter())
            .for_each(|a| out[a.node as usize] += a.weight * weighted[a.row as usize]);
        old.sites = Rc::clone(sites);
        old
    }
}

impl Whitening for Joint<'_> {
    fn dimension(&self) -> usize {
        self.pattern.nodes
    }

    fn factorise(
        &mut self,
        theta: &Theta,
        sites: &Rc<SitesAt>,
        loading: &[f64],
        form: &mut Form,
    ) -> Result<f64, Breakdown> {
        if matches!(self.model.mixing, Mixing::Area(_)) && !self.partition.holds_field {
            self.loading.copy_from_slice(loading);
            (self.entries.iter_mut().zip(&self.model.predictor.area))
                .for_each(|(entry, &a)| entry.weight = loading[a]);
            self.products = None;
        }
        let ln_prior = self.write_prior(theta)?;
        let products = match self.products.take() {
            Some(old) if Rc::ptr_eq(&old.sites, sites) => old,
            Some(old) if old.sites.precision == sites.precision => self.with_residuals(old, sites),
            _ => self.products(sites),
        };
        form.matrix.copy_from(&products.gross);
        form.cancelled = products.gross.diagonal();
        self.projected.copy_from_slice(&products.crossings);
        axpy(1.0, &products.matrix.diagonal, &mut self.matrix.diagonal);
        axpy(
            1.0,
            &products.matrix.off_diagonal,
            &mut self.matrix.off_diagonal,
        );
        self.products = Some(products);

        let ln_det =
            (self.factor).factorise(&mut self.matrix.diagonal, &self.matrix.off_diagonal)?;
        self.factor.apply_transpose(&mut self.projected);
        let g = &self.projected;
        add_cross_product(form.matrix.as_mut_slice(), -1.0, g, g, self.pattern.nodes);
        Ok(0.5 * (ln_prior - ln_det))
    }

    fn apply(&mut self, latent: &mut Latent) {
        let (x, pattern) = (&mut self.by_node, self.pattern);
        x.copy_from_slice(&latent.z[latent.gamma.len()..]);
        accumulate(
            x,
            Form::contrast(&latent.gamma).zip(self.projected.chunks(pattern.nodes)),
        );
        self.factor.apply(x);
        latent.structured[pattern.structured.clone()]
            .copy_from_slice(&x[pattern.structured.clone()]);
        let areas = x[pattern.whole.clone()].iter().zip(&self.loading);
        (latent.effect.iter_mut().zip(areas)).for_each(|(b, (x, s))| *b = s * x);
        for (&k, (here, there)) in self.partition.sparse.iter().zip(&pattern.terms) {
            let (values, effects) = (&x[here.clone()], &mut latent.terms[there.clone()]);
            match self.model.terms[k].differenced() {
                Some(term) => term.write_effects(values, effects),
                None => effects.copy_from_slice(values),
            }
        }
    }

    fn apply_transpose(&mut self, latent: &Latent, by_z: &mut [f64], by_gamma: &mut [f64]) {
        by_z.fill(0.0);
        for a in &self.entries {
            by_z[a.node as usize] += a.weight * latent.excess[a.row as usize];
        }
        self.factor.apply_transpose(by_z);
        for (g, projected) in by_gamma.iter_mut().zip(self.projected.chunks(by_z.len())) {
            *g -= dot(projected, by_z);
        }
    }

    fn invert(&mut self, latent: &mut Latent, unused: &mut dyn FnMut() -> f64) {
        let (z, pattern) = (&mut latent.z[latent.gamma.len()..], self.pattern);
        let areas = latent.effect.iter().zip(&self.loading);
        (z[pattern.whole.clone()].iter_mut().zip(areas)).for_each(|(x, (b, s))| *x = b / s);
        z[pattern.structured.clone()]
            .copy_from_slice(&latent.structured[pattern.structured.clone()]);
        for (&k, (here, there)) in self.partition.sparse.iter().zip(&pattern.terms) {
            let (values, effects) = (&mut z[here.clone()], &latent.terms[there.clone()]);
            match self.model.terms[k].differenced() {
                Some(term) => values.copy_from_slice(&term.free_values(effects)),
                None => values.copy_from_slice(effects),
            }
        }
        self.factor.invert(z, unused);
        for (weight, g) in Form::contrast(&latent.gamma).zip(self.projected.chunks(pattern.nodes)) {
            axpy(-weight, g, z);
        }
    }

    fn field_precision(&mut self, theta: &Theta, out: &mut Precision) {
        self.field.prior_precision(theta, out);
    }

    fn area_sites(&self, sites: &SitesAt, _gamma: &DVector<f64>, rest: &[f64]) -> AreaSites {
        AreaSites::pool(sites, &self.model.predictor.area, self.model.areas(), rest)
    }
}
