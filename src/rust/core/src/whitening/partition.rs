//! Divides the terms into *dense* terms, which join the coefficients in the dense block, *sparse*
//! terms, which join the field, and *held* terms, which stay fixed because another turn moves them.
//! The division affects speed only.
//!
//! A dense term has a coordinate of γ for each node. Its effects are those coordinates with the
//! constraints projected out. Along the constraints, the coordinates are independent normals that
//! enter no row.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::model::parameter::{Handle, Theta};
use crate::model::precision::Precision;
use crate::model::predictor::{Effects, Loading};
use crate::model::Model;
use crate::numeric::linalg::Constraint;
use crate::numeric::math::{axpy, mean};

/// A term with more nodes than this costs less in a sparse factor.
pub const LARGEST_DENSE_TERM: usize = 64;
/// The limits on the dense block: on its number of columns, and on its columns times the number of
/// areas.
const MOST_COLUMNS: usize = 1000;
const MOST_ENTRIES: usize = 4_000_000;

#[derive(Clone)]
pub struct DenseTerm {
    /// The term's index among the model's terms.
    pub term: usize,
    pub columns: Range<usize>,
    pub parameters: Vec<Handle>,
    edges: Vec<(usize, usize)>,
    constraints: Vec<Constraint>,
}

/// A part of the latent vector outside the dense block.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Field,
    Term(usize),
}

#[derive(Clone)]
pub struct Partition {
    pub dense: Vec<DenseTerm>,
    pub sparse: Vec<usize>,
    /// The terms that another turn moves. `holds_field` says whether the field is held too.
    pub held: Vec<usize>,
    pub holds_field: bool,
    /// The length of γ.
    pub columns: usize,
}

impl Partition {
    pub fn new(model: &Model, largest_dense: usize) -> Self {
        Self::by_term(model, |_| largest_dense)
    }

    /// Term k is dense if it has at most `largest_dense`(k) nodes, and there is room.
    pub fn by_term(model: &Model, largest_dense: impl Fn(usize) -> usize) -> Self {
        let size = |k: usize| model.predictor.terms[k].nodes.len();
        let mut by_size = Vec::from_iter(0..model.terms.len());
        by_size.sort_by_key(|&k| size(k));
        let room = MOST_COLUMNS.min(MOST_ENTRIES / model.areas());
        let mut partition = Self {
            dense: Vec::new(),
            sparse: Vec::new(),
            held: Vec::new(),
            holds_field: false,
            columns: model.coefficients.len(),
        };
        for k in by_size {
            let (term, columns) = (
                &model.terms[k],
                partition.columns..partition.columns + size(k),
            );
            // Every row uses every node of a smooth, so a smooth would fill a sparse factor.
            let full = model.predictor.terms[k].loadings.len() == size(k);
            let wanted = size(k) <= largest_dense(k);
            if largest_dense(k) == 0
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

    /// Returns a partition with the same dense block, in which only these `parts` move and the
    /// other sparse parts are held.
    pub fn only(&self, parts: &[Part]) -> Self {
        let all = self.sparse.iter().chain(&self.held);
        let (sparse, held) = all.partition(|&&k| parts.contains(&Part::Term(k)));
        Self {
            dense: self.dense.clone(),
            columns: self.columns,
            holds_field: !parts.contains(&Part::Field),
            sparse,
            held,
        }
    }

    /// Returns what the held parts add to each row's eta. The result is empty if nothing is held.
    pub fn held_sum(&self, model: &Model, effects: Effects<'_>) -> Vec<f64> {
        if self.held.is_empty() && !self.holds_field {
            return Vec::new();
        }
        let (predictor, mut sum) = (&model.predictor, vec![0.0; model.rows()]);
        let loadings = self.held.iter().flat_map(|&k| &predictor.terms[k].loadings);
        loadings.for_each(|loading| loading.add(effects.terms, 0, &mut sum));
        if self.holds_field {
            predictor.add_areas(effects.areas, &mut sum);
        }
        sum
    }

    /// Projects the dense terms' constraints out of a vector that is indexed as γ is.
    pub fn project(&self, gamma: &mut [f64]) {
        for dense in &self.dense {
            (dense.constraints.iter())
                .for_each(|c| c.project_out(&mut gamma[dense.columns.clone()]));
        }
    }

    /// Applies `project` to each row of a column-major matrix that has a column for each element of
    /// γ.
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

    /// Returns the transpose of γ's design times `by_row`.
    pub fn transpose(&self, model: &Model, by_row: &[f64]) -> DVector<f64> {
        let mut by_gamma = vec![0.0; self.columns];
        model.predictor.transpose(by_row, &mut by_gamma);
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

    /// Returns each loading of the dense terms, with a function that maps a row to its column of γ
    /// and its weight.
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

    /// Returns those functions of `all_loadings` whose column differs from row to row.
    pub fn loadings<'a>(
        &'a self,
        model: &'a Model,
    ) -> impl Iterator<Item = impl Fn(usize) -> (usize, f64) + 'a> {
        (self.all_loadings(model)).filter_map(|(loading, at)| (!loading.is_column()).then_some(at))
    }

    /// Returns the columns of γ's design that are stored in full, in order, each with its index.
    /// They belong to the coefficients and the smooths, and no constraint has been projected out of
    /// them.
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
    /// Adds the prior precision of the term's coordinates to the lower triangle of `matrix`,
    /// starting at the row and column `first`. Returns that precision's log-determinant.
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
