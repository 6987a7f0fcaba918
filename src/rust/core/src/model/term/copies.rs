//! Independent copies of a walk or an autoregression, which share its parameters. With n nodes in
//! each copy, node t of copy g has the index g · n + t.
//!
//! Each copy has the walk's constraints, so there can be thousands of them. A joint factor
//! therefore writes a copy as differences of unconstrained free values: first differences for a
//! zero sum, and second differences if the copy is also orthogonal to the linear trend.

use std::collections::BTreeMap;

use super::differences::Differences;
use super::{Context, Differenced, Reader, Term};
use crate::error::{require, Result};
use crate::model::parameter::{Handle, Theta};
use crate::model::precision::Precision;
use crate::numeric::linalg::Constraint;
use crate::value::Value;

/// The largest condition number allowed in the free values' precision. A walk so long that it would
/// pass this keeps its constraints instead.
const WORST_CONDITION: f64 = 1e13;

struct Copies {
    one: Box<dyn Term>,
    count: usize,
    /// The number of nodes in one copy.
    nodes: usize,
    /// One step of differencing for each constraint. The free values of each step are the effects
    /// of the next.
    differences: Vec<Differences>,
}

/// Reads a term by `read_one`, and repeats it as many times as `copies` says.
pub fn read(spec: &Value, context: &mut Context<'_>, read_one: Reader) -> Result<Box<dyn Term>> {
    if spec.find("copies").is_none() {
        return read_one(spec, context);
    }
    let count = spec.count("copies")?;
    require(
        count > 0 && context.size % count == 0,
        "every copy has the same nodes",
    )?;
    context.size /= count;
    let (nodes, one) = (context.size, read_one(spec, context)?);
    let (mut differences, mut edges) = (Vec::new(), one.edges());
    // Each order of differencing, in the prior or in the free values, multiplies the condition
    // number by about (n / 3)².
    let reach = edges.iter().map(|&(i, j)| {
        let gap = i.abs_diff(j);
        gap.min(nodes - gap)
    });
    let constraints = one.constraints().len();
    let power = 2 * (reach.max().unwrap_or(0) + constraints);
    if (nodes as f64 / 3.0).powi(power as i32) < WORST_CONDITION {
        for k in 0..constraints {
            differences.push(Differences::along_line(nodes - k, &edges));
            edges.clone_from(&differences[k].edges);
        }
    }
    Ok(Box::new(Copies {
        one,
        count,
        nodes,
        differences,
    }))
}

impl Copies {
    /// Repeats one copy's `edges` in every copy. `nodes` is the size of a copy.
    fn repeat_edges(&self, edges: &[(usize, usize)], nodes: usize) -> Vec<(usize, usize)> {
        let shifted = |g: usize| (edges.iter()).map(move |&(i, j)| (g * nodes + i, g * nodes + j));
        (0..self.count).flat_map(shifted).collect()
    }

    fn repeat_precision(&self, theta: &Theta, through: &[Differences], out: &mut Precision) -> f64 {
        let mut one = Precision::default();
        let ln_det = self.one.precision(theta, &mut one);
        let one = through.iter().fold(one, |x, step| step.precision(&x));
        (0..self.count).for_each(|_| out.extend_scaled(1.0, &one));
        self.count as f64 * ln_det
    }

    /// The number of one copy's free values.
    fn free(&self) -> usize {
        self.nodes - self.differences.len()
    }
}

impl Term for Copies {
    fn parameters(&self) -> Vec<Handle> {
        self.one.parameters()
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        self.repeat_edges(&self.one.edges(), self.nodes)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let own = self.one.constraints();
        let shifted = |g: usize| own.iter().map(move |c| c.shifted(g * self.nodes));
        (0..self.count).flat_map(shifted).collect()
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        self.repeat_precision(theta, &[], out)
    }

    fn scaling(&self) -> f64 {
        self.one.scaling()
    }

    fn differenced(&self) -> Option<&dyn Differenced> {
        (!self.differences.is_empty()).then_some(self)
    }
}

impl Differenced for Copies {
    fn rank(&self) -> usize {
        self.count * self.free()
    }

    fn free_edges(&self) -> Vec<(usize, usize)> {
        let last = &self.differences[self.differences.len() - 1];
        self.repeat_edges(&last.edges, self.free())
    }

    fn free_precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        self.repeat_precision(theta, &self.differences, out)
    }

    fn loadings(&self, node: usize) -> Vec<(usize, f64)> {
        let mut sum = BTreeMap::from([(node % self.nodes, 1.0)]);
        for step in &self.differences {
            for (k, x) in std::mem::take(&mut sum) {
                (step.loadings[k].iter()).for_each(|&(l, y)| *sum.entry(l).or_default() += x * y);
            }
        }
        let first = node / self.nodes * self.free();
        sum.into_iter().map(|(k, x)| (first + k, x)).collect()
    }

    fn write_effects(&self, values: &[f64], effects: &mut [f64]) {
        for (values, effects) in (values.chunks(self.free())).zip(effects.chunks_mut(self.nodes)) {
            let steps = self.differences.iter().rev();
            effects.copy_from_slice(&steps.fold(values.to_vec(), |x, step| step.effects(&x)));
        }
    }

    fn free_values(&self, effects: &[f64]) -> Vec<f64> {
        let of_one = |effects: &[f64]| {
            (self.differences.iter()).fold(effects.to_vec(), |x, step| step.values(&x, 1))
        };
        effects.chunks(self.nodes).flat_map(of_one).collect()
    }
}
