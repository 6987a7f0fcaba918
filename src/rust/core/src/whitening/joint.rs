//! The whitening of the field and the large terms together, by one sparse factor.
//!
//! Its nodes are u, then u + v, then each term's effects; a field leaves out the parts that it
//! lacks. A row reaches the field at one node, with the weight 1 / √ψ. With A the rows' loadings and
//! Q the prior precision, the factor is that of Q + A'WA, under every part's constraints.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::interface::{AreaSites, Form, Latent, Whitening};
use super::partition::Partition;
use super::pooled::{cross_products, plain_columns, project_both_sides};
use super::sites::SitesAt;
use crate::error::{Breakdown, Error, Result};
use crate::model::field::Factor;
use crate::model::mixing::Mixing;
use crate::model::parameter::Theta;
use crate::model::precision::Precision;
use crate::model::Model;
use crate::numeric::linalg::{add_cross_product, Constraint, ProjectedFactor, ProjectedPattern};
use crate::numeric::math::{axpy, dot};

/// The most multiplications that the constraints may add to a factorisation.
const MOST_CONSTRAINT_WORK: f64 = 2e9;

pub struct JointPattern {
    shape: ProjectedPattern,
    nodes: usize,
    edges: usize,
    /// The nodes of u, and those that the rows reach. Either can be empty, and they can be the same.
    structured: Range<usize>,
    whole: Range<usize>,
    field_edges: Vec<(usize, usize)>,
    /// Each sparse term's nodes here, and among all the terms'.
    terms: Vec<(Range<usize>, Range<usize>)>,
    /// By row: `width` nodes, the field's first, and their weights without ψ.
    width: usize,
    loadings: Vec<(u32, f64)>,
    /// By row: the edge of each pair of those nodes. The priors' edges come first, in their order.
    pairs: Vec<u32>,
}

impl JointPattern {
    pub fn new(model: &Model, partition: &Partition) -> Result<Self> {
        let (m, field_edges) = (model.areas(), model.field.edges());
        let has_v = model.field.iid_variance(&model.parameters.origin()) > 0.0;
        let structured = 0..m * usize::from(model.field.parts().structured);
        let whole = if has_v {
            structured.end..structured.end + m
        } else {
            structured.clone()
        };
        let mut edges = field_edges.clone();
        edges.extend(structured.clone().zip(whole.clone()).filter(|_| has_v));
        let mut constraints: Vec<_> = (model.field.zero_sums().iter())
            .map(|x| Constraint::zero_sum(x))
            .collect();

        let (mut terms, mut nodes) = (Vec::new(), whole.end);
        for &k in &partition.sparse {
            let (term, own) = (&model.terms[k], model.predictor.terms[k].nodes.clone());
            edges.extend(term.edges().iter().map(|&(i, j)| (nodes + i, nodes + j)));
            constraints.extend(term.constraints().iter().map(|c| c.shifted(nodes)));
            terms.push((nodes..nodes + own.len(), own.clone()));
            nodes += own.len();
        }

        let ordered = |(i, j): (usize, usize)| (i.min(j), i.max(j));
        let mut numbers: HashMap<_, u32> =
            edges.iter().map(|&edge| ordered(edge)).zip(0..).collect();
        let (mut loadings, mut pairs) = (Vec::new(), Vec::new());
        for (j, &a) in model.predictor.area.iter().enumerate() {
            let first = loadings.len();
            loadings.extend(whole.clone().nth(a).map(|node| (node as u32, 1.0)));
            for (&k, (here, there)) in partition.sparse.iter().zip(&terms) {
                for loading in &model.predictor.terms[k].loadings {
                    let node = here.start + loading.node(j) - there.start;
                    loadings.push((node as u32, loading.weights[j]));
                }
            }
            let row = &loadings[first..];
            for (x, y) in (0..row.len()).flat_map(|x| (0..x).map(move |y| (x, y))) {
                let edge = ordered((row[x].0 as usize, row[y].0 as usize));
                pairs.push(*numbers.entry(edge).or_insert_with(|| {
                    edges.push(edge);
                    edges.len() as u32 - 1
                }));
            }
        }
        let shape = ProjectedPattern::new(nodes, &edges, constraints)?;
        if 4.0 * nodes as f64 * (shape.depth as f64).powi(2) > MOST_CONSTRAINT_WORK {
            return Err(Error::Dense(2.0 * nodes as f64 * shape.depth as f64));
        }
        Ok(Self {
            shape,
            nodes,
            edges: edges.len(),
            structured,
            whole,
            field_edges,
            terms,
            width: (loadings.len() / model.rows().max(1)).max(1),
            loadings,
            pairs,
        })
    }

    /// Roughly, the multiplications in a factorisation with `columns` projected through it.
    pub fn work(&self, columns: f64) -> f64 {
        let (nodes, entries, depth) = (
            self.nodes as f64,
            self.shape.entries() as f64,
            self.shape.depth as f64,
        );
        entries * (entries / nodes + 2.0 * depth + columns)
            + nodes * (4.0 * depth * depth + columns * (columns + 4.0 * depth))
    }

    /// For two factors, with `columns` projected through each.
    pub fn chain_bytes(&self, columns: f64) -> f64 {
        let by_node = 16.0 * columns + 48.0 * self.shape.depth as f64 + 400.0;
        48.0 * self.shape.entries() as f64
            + self.nodes as f64 * by_node
            + 32.0 * (self.edges + self.loadings.len()) as f64
    }
}

/// What follows from the sites alone.
struct Products {
    sites: Rc<SitesAt>,
    residuals: Vec<f64>,
    /// The weighted cross-products of (x, r).
    gross: DMatrix<f64>,
}

pub struct Joint<'a> {
    model: &'a Model,
    partition: &'a Partition,
    pattern: &'a JointPattern,
    /// For u's prior alone.
    field: Box<dyn Factor<'a> + 'a>,
    factor: ProjectedFactor<'a>,
    products: Option<Products>,
    /// Q + A'WA, and the entries of A.
    matrix: Precision,
    loadings: Vec<(u32, f64)>,
    /// 1 / √ψ by area.
    loading: Vec<f64>,
    /// Tᵀ A'W (x, r)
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
            loadings: pattern.loadings.clone(),
            loading: vec![1.0; model.areas()],
            projected: vec![0.0; pattern.nodes * (partition.columns + 1)],
            by_node: vec![0.0; pattern.nodes],
        }
    }

    /// Writes Q to `matrix`, and returns its log-determinant.
    fn write_prior(&mut self, theta: &Theta) -> std::result::Result<f64, Breakdown> {
        let (model, pattern, matrix) = (self.model, self.pattern, &mut self.matrix);
        let mut ln_det = self.field.prior_ln_det(theta)?;
        matrix.clear();
        self.field.prior_precision(theta, matrix);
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
            ln_det += model.terms[k].precision(theta, matrix);
        }
        matrix.off_diagonal.resize(pattern.edges, 0.0);
        Ok(ln_det)
    }

    /// Adds A'WA to `matrix`.
    fn add_sites(&mut self, w: &[f64]) {
        let (matrix, mut pairs) = (&mut self.matrix, self.pattern.pairs.iter());
        for (row, w) in self.loadings.chunks_exact(self.pattern.width).zip(w) {
            for (k, &(node, x)) in row.iter().enumerate() {
                matrix.diagonal[node as usize] += w * x * x;
                for (&(_, y), &edge) in row[..k].iter().zip(&mut pairs) {
                    matrix.off_diagonal[edge as usize] += w * x * y;
                }
            }
        }
    }

    /// Writes A'W (x, r) to `projected`.
    fn write_crossings(&mut self, products: &Products) {
        let (n, w) = (self.pattern.nodes, &products.sites.precision);
        let rows = || self.loadings.chunks_exact(self.pattern.width).enumerate();
        self.projected.fill(0.0);
        let mut add = |row: &[(u32, f64)], k: usize, x: f64| {
            row.iter()
                .for_each(|&(node, a)| self.projected[k * n + node as usize] += a * x);
        };
        for (k, x) in plain_columns(self.model, self.partition, &products.residuals) {
            rows().for_each(|(j, row)| add(row, k, w[j] * x[j]));
        }
        for loading in self.partition.loadings(self.model) {
            for (j, row) in rows() {
                let (k, x) = loading(j);
                add(row, k, w[j] * x);
            }
        }
        self.partition.project_columns(&mut self.projected, n);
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
    ) -> std::result::Result<f64, Breakdown> {
        let (model, partition) = (self.model, self.partition);
        let products = self
            .products
            .take()
            .filter(|made| Rc::ptr_eq(&made.sites, sites));
        let products = products.unwrap_or_else(|| {
            let residuals = sites.residuals();
            let plain = plain_columns(model, partition, &residuals);
            let mut gross = cross_products(model, partition, &sites.precision, &plain, |_, _| 0.0);
            project_both_sides(partition, &mut gross);
            Products {
                sites: Rc::clone(sites),
                residuals,
                gross,
            }
        });
        if let Mixing::Area(_) = model.mixing {
            self.loading.copy_from_slice(loading);
            let rows = self.loadings.chunks_exact_mut(self.pattern.width);
            rows.zip(&model.predictor.area)
                .for_each(|(row, &a)| row[0].1 = loading[a]);
        }
        self.write_crossings(&products);
        form.matrix.copy_from(&products.gross);
        form.cancelled = products.gross.diagonal();
        self.products = Some(products);

        let ln_prior = self.write_prior(theta)?;
        self.add_sites(&sites.precision);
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
        for (weight, g) in Form::contrast(&latent.gamma).zip(self.projected.chunks(pattern.nodes)) {
            axpy(weight, g, x);
        }
        self.factor.apply(x);
        latent.structured[pattern.structured.clone()]
            .copy_from_slice(&x[pattern.structured.clone()]);
        let areas = x[pattern.whole.clone()].iter().zip(&self.loading);
        (latent.effect.iter_mut().zip(areas)).for_each(|(b, (x, s))| *b = s * x);
        for (here, there) in &pattern.terms {
            latent.terms[there.clone()].copy_from_slice(&x[here.clone()]);
        }
    }

    fn apply_transpose(&mut self, latent: &Latent, by_z: &mut [f64], by_gamma: &mut [f64]) {
        by_z.fill(0.0);
        for (row, g) in self
            .loadings
            .chunks_exact(self.pattern.width)
            .zip(&latent.excess)
        {
            row.iter()
                .for_each(|&(node, a)| by_z[node as usize] += a * g);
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
        for (here, there) in &pattern.terms {
            z[here.clone()].copy_from_slice(&latent.terms[there.clone()]);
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
