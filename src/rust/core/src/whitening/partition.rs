//! Which terms join the coefficients in the dense block. It affects speed only.
//!
//! A dense term has a coordinate of γ for each node. Its effects are those coordinates with the
//! constraints projected out. Along the constraints they are independent normals that reach no row.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::model::parameter::{Handle, Theta};
use crate::model::precision::Precision;
use crate::model::predictor::{Effects, Loading};
use crate::model::Model;
use crate::numeric::linalg::Constraint;
use crate::numeric::math::{axpy, dot, mean};

/// A larger term costs less in a sparse factor.
pub const LARGEST_DENSE_TERM: usize = 64;
/// The dense block has at most so many columns, and so many entries for all the areas.
const MOST_COLUMNS: usize = 1000;
const MOST_ENTRIES: usize = 4_000_000;

pub struct DenseTerm {
    /// Its place among the model's terms.
    pub term: usize,
    pub columns: Range<usize>,
    pub parameters: Vec<Handle>,
    edges: Vec<(usize, usize)>,
    constraints: Vec<Constraint>,
}

pub struct Partition {
    pub dense: Vec<DenseTerm>,
    pub sparse: Vec<usize>,
    /// The length of γ.
    pub columns: usize,
}

impl Partition {
    pub fn new(model: &Model, largest_dense: usize) -> Self {
        let size = |k: usize| model.predictor.terms[k].nodes.len();
        let mut by_size = Vec::from_iter(0..model.terms.len());
        by_size.sort_by_key(|&k| size(k));
        let room = MOST_COLUMNS.min(MOST_ENTRIES / model.areas());
        let mut partition = Self {
            dense: Vec::new(),
            sparse: Vec::new(),
            columns: model.coefficients.len(),
        };
        for k in by_size {
            let (term, columns) = (
                &model.terms[k],
                partition.columns..partition.columns + size(k),
            );
            // A smooth reaches every row through every node, so no factor of it is sparse.
            let full = model.predictor.terms[k].loadings.len() == size(k);
            let wanted = size(k) <= largest_dense;
            if largest_dense == 0
                || model.is_on_cells(k)
                || !(full || (wanted && columns.end <= room))
            {
                partition.sparse.push(k);
                continue;
            }
            partition.columns = columns.end;
            let mut parameters = term.parameters();
            parameters.retain(|&handle| model.parameters.is_free(handle));
            partition.dense.push(DenseTerm {
                term: k,
                columns,
                parameters,
                edges: term.edges(),
                constraints: term.constraints(),
            });
        }
        partition
    }

    /// Projects the constraints out of a vector with an element for each of γ's.
    pub fn project(&self, gamma: &mut [f64]) {
        for dense in &self.dense {
            (dense.constraints.iter())
                .for_each(|c| c.project_out(&mut gamma[dense.columns.clone()]));
        }
    }

    /// The same for each row of a column-major matrix with a column for each of γ's elements.
    pub fn project_columns(&self, matrix: &mut [f64], rows: usize) {
        for dense in &self.dense {
            let own = &mut matrix[dense.columns.start * rows..];
            for constraint in &dense.constraints {
                let mut along = vec![0.0; rows];
                for &(node, weight) in &constraint.entries {
                    axpy(weight, &own[node * rows..][..rows], &mut along);
                }
                for &(node, weight) in &constraint.entries {
                    axpy(-weight, &along, &mut own[node * rows..][..rows]);
                }
            }
        }
    }

    /// Writes the dense terms' effects.
    pub fn write_effects(&self, model: &Model, gamma: &[f64], effects: &mut [f64]) {
        for dense in &self.dense {
            let effects = &mut effects[model.predictor.terms[dense.term].nodes.clone()];
            effects.copy_from_slice(&gamma[dense.columns.clone()]);
            dense
                .constraints
                .iter()
                .for_each(|c| c.project_out(effects));
        }
    }

    /// The k-th column of γ's design, by row.
    pub fn column(&self, model: &Model, k: usize) -> Vec<f64> {
        if k < model.predictor.columns {
            return model.predictor.covariate(k).to_vec();
        }
        let (mut gamma, mut terms) = (vec![0.0; self.columns], vec![0.0; model.predictor.nodes()]);
        gamma[k] = 1.0;
        self.write_effects(model, &gamma, &mut terms);
        let (effects, mut x) = (
            Effects::<[f64]> {
                coefficients: &gamma,
                areas: &[],
                terms: &terms,
            },
            vec![0.0; model.rows()],
        );
        model.predictor.add_to(&[], effects, &mut x);
        x
    }

    /// The product of each of those columns with `by_row`.
    pub fn transpose(&self, model: &Model, by_row: &[f64]) -> DVector<f64> {
        let mut by_gamma = vec![0.0; self.columns];
        (0..model.predictor.columns)
            .for_each(|k| by_gamma[k] = dot(model.predictor.covariate(k), by_row));
        for dense in &self.dense {
            let (design, out) = (
                &model.predictor.terms[dense.term],
                &mut by_gamma[dense.columns.clone()],
            );
            out.fill(0.0);
            (design.loadings.iter()).for_each(|x| x.collect(by_row, design.nodes.start, out));
        }
        self.project(&mut by_gamma);
        by_gamma.into()
    }

    /// Each of the dense terms' loadings, with a function from a row to its column and its weight.
    fn all_loadings<'a>(
        &'a self,
        model: &'a Model,
    ) -> impl Iterator<Item = (&'a Loading, impl Fn(usize) -> (usize, f64) + 'a)> {
        self.dense.iter().flat_map(move |dense| {
            let design = &model.predictor.terms[dense.term];
            design.loadings.iter().map(move |loading| {
                let column =
                    move |row| dense.columns.start + loading.node(row) - design.nodes.start;
                (loading, move |row| (column(row), loading.weights[row]))
            })
        })
    }

    /// Those that reach different columns in different rows.
    pub fn loadings<'a>(
        &'a self,
        model: &'a Model,
    ) -> impl Iterator<Item = impl Fn(usize) -> (usize, f64) + 'a> {
        (self.all_loadings(model)).filter_map(|(loading, at)| (!loading.is_column()).then_some(at))
    }

    /// The columns of γ's design that are stored by row, with their places, in order. They are the
    /// coefficients' and the smooths', before any projection.
    pub fn plain_columns<'a>(
        &'a self,
        model: &'a Model,
    ) -> impl Iterator<Item = (usize, &'a [f64])> {
        let covariates = (0..model.predictor.columns).map(|k| (k, model.predictor.covariate(k)));
        let whole = self.all_loadings(model).filter(|x| x.0.is_column());
        covariates.chain(whole.map(|(loading, at)| (at(0).0, &loading.weights[..])))
    }
}

impl DenseTerm {
    /// Adds the prior precision of its coordinates to the lower triangle of `matrix`, from the row
    /// and column `first`. Returns its log-determinant.
    pub fn add_prior(
        &self,
        model: &Model,
        theta: &Theta,
        matrix: &mut DMatrix<f64>,
        first: usize,
    ) -> f64 {
        let mut precision = Precision::default();
        let ln_det = model.terms[self.term].precision(theta, &mut precision);
        let mut add =
            |i: usize, j: usize, x: f64| matrix[(first + i.max(j), first + i.min(j))] += x;
        (precision.diagonal.iter().enumerate()).for_each(|(i, &x)| add(i, i, x));
        (self.edges.iter().zip(&precision.off_diagonal)).for_each(|(&(i, j), &x)| add(i, j, x));
        if self.constraints.is_empty() {
            return ln_det;
        }
        let filler = mean(&precision.diagonal);
        for Constraint { entries, .. } in &self.constraints {
            for (k, &(i, a)) in entries.iter().enumerate() {
                entries[..=k]
                    .iter()
                    .for_each(|&(j, b)| add(i, j, filler * a * b));
            }
        }
        ln_det + self.constraints.len() as f64 * filler.ln()
    }
}
