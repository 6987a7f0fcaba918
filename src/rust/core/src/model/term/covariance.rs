//! The covariance matrix of a few effects, from their standard deviations `sd` and correlations
//! `cor`.
//!
//! `cor` names the correlations (1, 0), (2, 0), (2, 1) and so on. They are sampled as the partial
//! correlations of a canonical vine, which the LKJ prior makes independent (Lewandowski, Kurowicka
//! and Joe, 2009). That prior is the same in any order of the effects. `rank` gives each effect's
//! position in the vine. The vine's rows are nearly independent in the posterior if the effects
//! that the data determine best come first.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Context;
use crate::error::{require, Error, Result};
use crate::model::parameter::{Guess, Handle, Parameters, Role, Theta};
use crate::model::prior::{Declared, SymmetricBeta};
use crate::value::Value;

pub struct Covariance {
    sds: Vec<Handle>,
    rank: Vec<usize>,
    /// The partial correlations, row by row in the vine.
    partials: Vec<Handle>,
}

/// The positions (row, column) below the diagonal of a matrix of this order, row by row.
pub fn pairs(effects: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..effects).flat_map(|i| (0..i).map(move |j| (i, j)))
}

/// The position (row, column) in the vine of each pair of effects.
fn places(rank: &[usize]) -> impl Iterator<Item = (usize, usize)> + '_ {
    pairs(rank.len()).map(|(i, j)| (rank[i].max(rank[j]), rank[i].min(rank[j])))
}

fn index_of((i, j): (usize, usize)) -> usize {
    i * (i - 1) / 2 + j
}

fn add_partials(names: &[String], rank: &[usize], table: &mut Parameters) -> Result<Vec<Handle>> {
    let effects = rank.len();
    let (guess, mut fixed) = (Guess::Around(0.0, 0.5), DMatrix::identity(effects, effects));
    let mut partials = Vec::new();
    for (name, (i, j)) in names.iter().zip(places(rank)) {
        let handle = match table.declared(name)? {
            Declared::Lkj { eta } => {
                let prior = SymmetricBeta(eta + 0.5 * (effects - 2 - j) as f64);
                table.add_with(Some(name), Arc::new(prior), None, Role::Active, guess)
            }
            Declared::Fixed(value) => {
                fixed[(i, j)] = value;
                continue;
            }
            _ => {
                require(effects == 2, "several correlations need the LKJ prior")?;
                table.add(name, Role::Active, guess)?
            }
        };
        partials.push((index_of((i, j)), handle));
    }
    if !partials.is_empty() {
        require(
            partials.len() == names.len(),
            "correlations are all fixed, or all free",
        )?;
        partials.sort_by_key(|partial| partial.0);
        return Ok(partials.into_iter().map(|partial| partial.1).collect());
    }
    let impossible = || Error::Numerical("the fixed correlations are impossible together".into());
    let root = fixed.cholesky().ok_or_else(impossible)?.unpack();
    let partial = |(i, j): (usize, usize)| root[(i, j)] / root.row(i).columns(j, i + 1 - j).norm();
    Ok(pairs(effects)
        .map(|at| table.constant(partial(at)))
        .collect())
}

impl Covariance {
    pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Self> {
        let sds = context.add_sds(spec)?;
        let names = if sds.len() > 1 {
            spec.texts("cor")?
        } else {
            &[]
        };
        require(
            !sds.is_empty() && names.len() == pairs(sds.len()).count(),
            "each pair of effects has a `cor`",
        )?;
        let rank = match spec.find("rank") {
            Some(_) => spec.indices("rank", sds.len())?,
            None => (0..sds.len()).collect(),
        };
        let whole = rank.len() == sds.len() && (0..sds.len()).all(|k| rank.contains(&k));
        require(whole, "`rank` is a permutation")?;
        Ok(Self {
            partials: add_partials(names, &rank, context.table)?,
            sds,
            rank,
        })
    }

    /// The parameters of each row of the vine: one effect's standard deviation, and its partial
    /// correlations with the effects before it.
    pub fn rows(&self) -> Vec<Vec<Handle>> {
        let mut rows = vec![Vec::new(); self.sds.len()];
        (self.rank.iter().zip(&self.sds)).for_each(|(&i, &sd)| rows[i].push(sd));
        (pairs(self.sds.len()).zip(&self.partials)).for_each(|((i, _), &x)| rows[i].push(x));
        rows
    }

    pub fn effects(&self) -> usize {
        self.sds.len()
    }

    pub fn parameters(&self) -> Vec<Handle> {
        [&self.sds[..], &self.partials].concat()
    }

    fn correlation_root(&self, theta: &Theta) -> DMatrix<f64> {
        let mut root = DMatrix::identity(self.sds.len(), self.sds.len());
        for ((i, j), &handle) in pairs(self.sds.len()).zip(&self.partials) {
            let partial = theta.point(handle);
            root[(i, j)] = partial.value * root[(i, i)];
            root[(i, i)] *= (0.5 * (partial.ln_complement + partial.value.ln_1p())).exp();
        }
        root
    }

    /// Returns a square root of the covariance, the root's inverse, and the root's log-determinant.
    pub fn roots(&self, theta: &Theta) -> (DMatrix<f64>, DMatrix<f64>, f64) {
        let (effects, mut root) = (self.sds.len(), self.correlation_root(theta));
        (self.rank.iter().zip(&self.sds))
            .for_each(|(&i, &sd)| root.row_mut(i).scale_mut(theta[sd]));
        let mut inverse = DMatrix::identity(effects, effects);
        root.solve_lower_triangular_unchecked_mut(&mut inverse);
        let ln_det = root.diagonal().iter().map(|x| x.ln()).sum();
        (
            root.select_rows(&self.rank),
            inverse.select_columns(&self.rank),
            ln_det,
        )
    }

    /// Returns the correlations, which are reported in place of the partial correlations.
    pub fn restate(&self, theta: &Theta) -> Vec<(Handle, f64)> {
        let root = self.correlation_root(theta);
        let correlations = pairs(self.sds.len()).map(|(i, j)| root.row(i).dot(&root.row(j)));
        self.partials.iter().copied().zip(correlations).collect()
    }
}
