//! Effects that are independent from level to level: intercepts, slopes, or a smooth's coefficients.
//!
//! A level has an effect for each `sd`, and effect e of level l is node e · levels + l. With several
//! effects, `cor` names their correlations: (1, 0), (2, 0), (2, 1) and so on. Those are sampled as
//! the partial correlations of a canonical vine, which the LKJ prior makes independent
//! (Lewandowski, Kurowicka and Joe, 2009).

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Context, Term};
use crate::error::{require, Error, Result};
use crate::model::parameter::{Guess, Handle, Parameters, Role, Theta};
use crate::model::precision::Precision;
use crate::model::prior::{Declared, SymmetricBeta};
use crate::value::Value;

struct Group {
    levels: usize,
    sds: Vec<Handle>,
    partials: Vec<Handle>,
}

/// The places (row, column) below the diagonal, by rows.
fn pairs(effects: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..effects).flat_map(|i| (0..i).map(move |j| (i, j)))
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    let sds = context.add_sds(spec)?;
    let (effects, size) = (sds.len(), context.size);
    require(
        effects > 0 && size % effects == 0,
        "every level has the same effects",
    )?;
    let names = if effects > 1 { spec.texts("cor")? } else { &[] };
    require(
        names.len() == pairs(effects).count(),
        "each pair of effects has a `cor`",
    )?;
    Ok(Box::new(Group {
        levels: size / effects,
        partials: add_partials(names, effects, context.table)?,
        sds,
    }))
}

fn add_partials(names: &[String], effects: usize, table: &mut Parameters) -> Result<Vec<Handle>> {
    let (guess, mut fixed) = (Guess::Around(0.0, 0.5), DMatrix::identity(effects, effects));
    let mut partials = Vec::new();
    for (name, (i, j)) in names.iter().zip(pairs(effects)) {
        match table.declared(name)? {
            Declared::Lkj { eta } => {
                let prior = SymmetricBeta(eta + 0.5 * (effects - 2 - j) as f64);
                partials.push(table.add_with(
                    Some(name),
                    Arc::new(prior),
                    None,
                    Role::Active,
                    guess,
                ));
            }
            Declared::Fixed(value) => fixed[(i, j)] = value,
            _ => {
                require(effects == 2, "several correlations need the LKJ prior")?;
                partials.push(table.add(name, Role::Active, guess)?);
            }
        }
    }
    if !partials.is_empty() {
        require(
            partials.len() == names.len(),
            "correlations are all fixed, or all free",
        )?;
        return Ok(partials);
    }
    let impossible = || Error::Numerical("the fixed correlations are impossible together".into());
    let root = fixed.cholesky().ok_or_else(impossible)?.unpack();
    let partial = |(i, j): (usize, usize)| root[(i, j)] / root.row(i).columns(j, i + 1 - j).norm();
    Ok(pairs(effects)
        .map(|at| table.constant(partial(at)))
        .collect())
}

impl Group {
    /// The Cholesky factor of the correlation matrix.
    fn root(&self, theta: &Theta) -> DMatrix<f64> {
        let mut root = DMatrix::identity(self.sds.len(), self.sds.len());
        for ((i, j), &handle) in pairs(self.sds.len()).zip(&self.partials) {
            let partial = theta.point(handle);
            root[(i, j)] = partial.value * root[(i, i)];
            root[(i, i)] *= (0.5 * (partial.ln_complement + partial.value.ln_1p())).exp();
        }
        root
    }
}

impl Term for Group {
    fn parameters(&self) -> Vec<Handle> {
        [&self.sds[..], &self.partials].concat()
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        let n = self.levels;
        pairs(self.sds.len())
            .flat_map(|(i, j)| (0..n).map(move |l| (i * n + l, j * n + l)))
            .collect()
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        let (effects, mut root) = (self.sds.len(), self.root(theta));
        (self.sds.iter().enumerate()).for_each(|(e, &sd)| root.row_mut(e).scale_mut(theta[sd]));
        let mut inverse = DMatrix::identity(effects, effects);
        root.solve_lower_triangular_unchecked_mut(&mut inverse);
        let each = |(i, j): (usize, usize)| {
            std::iter::repeat_n(inverse.column(i).dot(&inverse.column(j)), self.levels)
        };
        out.diagonal.extend((0..effects).flat_map(|e| each((e, e))));
        out.off_diagonal.extend(pairs(effects).flat_map(each));
        -2.0 * self.levels as f64 * root.diagonal().iter().map(|x| x.ln()).sum::<f64>()
    }

    fn restate(&self, theta: &Theta) -> Vec<(Handle, f64)> {
        let root = self.root(theta);
        let correlations = pairs(self.sds.len()).map(|(i, j)| root.row(i).dot(&root.row(j)));
        self.partials.iter().copied().zip(correlations).collect()
    }
}
