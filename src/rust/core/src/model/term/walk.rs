//! Random walks of the first or second `order` on a regular grid, which may be `cyclic`.
//!
//! The differences of that order are independent. The walk sums to zero and, if it is of the second
//! order and not cyclic, is also orthogonal to the linear trend. Its marginal variances have the
//! geometric mean `sd`².

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::{Context, Scaled, Term};
use crate::error::{require, Result};
use crate::model::precision::Precision;
use crate::numeric::linalg::Constraint;
use crate::numeric::math::{mean, update};
use crate::value::Value;

struct Walk {
    nodes: usize,
    order: usize,
    cyclic: bool,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    let walk = Walk {
        nodes: context.size,
        order: spec.count("order")?,
        cyclic: spec.flag("cyclic")?,
    };
    require(
        [1, 2].contains(&walk.order) && walk.nodes > walk.order,
        "a walk has the order 1 or 2, and more nodes than that",
    )?;
    let (constraints, scaling) = (walk.constraints(), walk.mean_ln_variance().exp());
    let (mut diagonal, mut entries) = (vec![0.0; walk.nodes], BTreeMap::new());
    let difference: &[f64] = if walk.order == 1 {
        &[-1.0, 1.0]
    } else {
        &[1.0, -2.0, 1.0]
    };
    for first in 0..walk.nodes - if walk.cyclic { 0 } else { walk.order } {
        for (a, x) in difference.iter().enumerate() {
            let i = (first + a) % walk.nodes;
            diagonal[i] += scaling * x * x;
            for (b, y) in difference[..a].iter().enumerate() {
                let j = (first + b) % walk.nodes;
                *entries.entry((i.min(j), i.max(j))).or_insert(0.0) += scaling * x * y;
            }
        }
    }
    let (edges, off_diagonal) = entries.into_iter().unzip();
    Ok(Box::new(Scaled {
        sd: context.add_sd(spec)?,
        edges,
        scaling,
        structure: Precision {
            diagonal,
            off_diagonal,
        },
        constraints,
    }))
}

impl Walk {
    fn constraints(&self) -> Vec<Constraint> {
        let (n, nodes) = (self.nodes as f64, Vec::from_iter(0..self.nodes));
        let mut constraints = vec![Constraint::zero_sum(&nodes)];
        if self.order == 2 && !self.cyclic {
            let length = (n * (n * n - 1.0) / 12.0).sqrt();
            let entry = |&i: &usize| (i, (i as f64 - 0.5 * (n - 1.0)) / length);
            constraints.push(Constraint {
                entries: nodes.iter().map(entry).collect(),
                anchor: self.nodes - 1,
            });
        }
        constraints
    }

    /// Returns the mean over the nodes of the log marginal variance, when the differences have unit
    /// variance.
    fn mean_ln_variance(&self) -> f64 {
        let n = self.nodes;
        if self.cyclic {
            let eigenvalue =
                |k: usize| (2.0 * (PI * k as f64 / n as f64).sin()).powi(2 * self.order as i32);
            return ((1..n).map(|k| 1.0 / eigenvalue(k)).sum::<f64>() / n as f64).ln();
        }
        // Each difference adds a step (order 1) or a ramp (order 2) to the walk, with the
        // constraints projected out.
        let (constraints, mut variances) = (self.constraints(), vec![0.0; n]);
        for start in self.order..n {
            let height = |i: usize| ((i + 1 - start) as f64).powi(self.order as i32 - 1);
            let mut response: Vec<f64> = (0..n)
                .map(|i| if i < start { 0.0 } else { height(i) })
                .collect();
            constraints
                .iter()
                .for_each(|c| c.project_out(&mut response));
            update(&mut variances, &response, |sum, x| sum + x * x);
        }
        variances.iter_mut().for_each(|x| *x = x.ln());
        mean(&variances)
    }
}
