//! A square root T of the covariance of a Gaussian with sparse precision M, under any linear
//! constraints Cx = 0. M may be singular along them, and no jitter is used. Where the constraints
//! are sums over separate components, `ConstrainedFactor` does the same with less work.
//!
//! Each constraint names an *anchor* node, whose diagonal entry is doubled. That gives M + EE' =
//! LL', where E has a column for each anchor. In y = L'x the precision is I − GG' with G = L⁻¹E,
//! and the constraints are H'y = 0 with H = L⁻¹C'. Let Π project H out, and rotate ΠG to orthogonal
//! columns g with squared lengths λ. Then T = L⁻ᵀ (Π + Σ gg' / (r + r²)), where r = √(1 − λ). The
//! components of z along H are unused.
//!
//! Separate components of M's graph share their solves, so the cost grows with the most constraints
//! that any one component has.

use std::ops::Range;

use nalgebra::DMatrix;

use super::constrained::ConstrainedFactor;
use super::dense::symmetric_eigen;
use super::pattern::Pattern;
use super::symbolic::multiplications;
use crate::error::{Breakdown, Result};
use crate::numeric::graph::Graph;
use crate::numeric::math::{axpy, dot};

/// The constraint that Σ weight · x = 0 over the (node, weight) pairs in `entries`. The prior must
/// become proper when x is fixed at every constraint's `anchor`.
#[derive(Debug, Clone)]
pub struct Constraint {
    pub entries: Vec<(usize, f64)>,
    pub anchor: usize,
}

impl Constraint {
    /// The constraint that these `nodes` sum to zero, with its weights scaled to unit length.
    pub fn zero_sum(nodes: &[usize]) -> Self {
        let weight = (nodes.len() as f64).sqrt().recip();
        Self {
            entries: nodes.iter().map(|&node| (node, weight)).collect(),
            anchor: nodes[0],
        }
    }

    /// Makes `x` meet a constraint whose weights have unit length.
    pub fn project_out(&self, x: &mut [f64]) {
        let along: f64 = self.entries.iter().map(|&(i, w)| w * x[i]).sum();
        self.entries.iter().for_each(|&(i, w)| x[i] -= along * w);
    }

    /// The same constraint, for nodes that are numbered from `first`.
    pub fn shifted(&self, first: usize) -> Self {
        Self {
            entries: self.entries.iter().map(|&(i, w)| (first + i, w)).collect(),
            anchor: first + self.anchor,
        }
    }
}

pub struct ProjectedPattern {
    pattern: Pattern,
    /// For each connected component that has constraints: its range of steps, and its constraints.
    runs: Vec<(Range<usize>, Vec<Constraint>)>,
    /// The most constraints in one component.
    pub depth: usize,
}

impl ProjectedPattern {
    pub fn new(
        nodes: usize,
        edges: &[(usize, usize)],
        constraints: Vec<Constraint>,
    ) -> Result<Self> {
        let mut ties = edges.to_vec();
        for constraint in &constraints {
            ties.extend(
                constraint
                    .entries
                    .iter()
                    .map(|entry| (entry.0, constraint.anchor)),
            );
        }
        let (components, mut label) =
            (Graph::unweighted(nodes, &ties).components(), vec![0; nodes]);
        for (k, members) in components.iter().enumerate() {
            members.iter().for_each(|&node| label[node] = k);
        }
        let mut own = vec![Vec::new(); components.len()];
        constraints
            .into_iter()
            .for_each(|c| own[label[c.anchor]].push(c));
        let (sets, own): (Vec<_>, Vec<_>) = (components.into_iter().zip(own))
            .filter(|pair| !pair.1.is_empty())
            .unzip();
        let (pattern, steps) = Pattern::in_runs(nodes, edges, &sets)?;
        Ok(Self {
            pattern,
            depth: own.iter().map(Vec::len).max().unwrap_or(0),
            runs: steps.into_iter().zip(own).collect(),
        })
    }

    /// The number of entries in L.
    pub fn entries(&self) -> usize {
        self.pattern.row.len()
    }

    /// The number of multiplications needed to compute L.
    pub fn multiplications(&self) -> f64 {
        let heights = self.pattern.column_start.windows(2).map(|x| x[1] - x[0]);
        multiplications(heights)
    }
}

pub struct ProjectedFactor<'a> {
    shape: &'a ProjectedPattern,
    plain: ConstrainedFactor<'a>,
    /// `depth` orthonormal columns that span H, and then the same number of columns g.
    columns: Vec<f64>,
    /// The values r = √(1 − λ), for each constrained component and each of its columns g.
    roots: Vec<Vec<f64>>,
}

impl<'a> ProjectedFactor<'a> {
    pub fn new(shape: &'a ProjectedPattern) -> Self {
        Self {
            shape,
            plain: ConstrainedFactor::new(&shape.pattern),
            columns: vec![0.0; 2 * shape.depth * shape.pattern.nodes()],
            roots: vec![Vec::new(); shape.runs.len()],
        }
    }

    /// Factorises M, given by node and by edge, and overwrites `diagonal`. Returns M's
    /// log-determinant on the constrained subspace, plus ln |CC'|.
    pub fn factorise(
        &mut self,
        diagonal: &mut [f64],
        off_diagonal: &[f64],
    ) -> std::result::Result<f64, Breakdown> {
        let n = diagonal.len();
        self.columns.fill(0.0);
        let (h, g) = self.columns.split_at_mut(self.shape.depth * n);
        for (k, constraint) in self
            .shape
            .runs
            .iter()
            .flat_map(|run| run.1.iter().enumerate())
        {
            (constraint.entries.iter()).for_each(|&(node, weight)| h[k * n + node] = weight);
            g[k * n + constraint.anchor] = diagonal[constraint.anchor].sqrt();
            diagonal[constraint.anchor] *= 2.0;
        }
        let mut ln_det = self
            .plain
            .factorise(|i| diagonal[i], off_diagonal.iter().copied())?;
        self.plain.apply_transpose(&mut self.columns);

        let (h, g) = self.columns.split_at_mut(self.shape.depth * n);
        for ((steps, constraints), roots) in self.shape.runs.iter().zip(&mut self.roots) {
            let [mut h, mut g] = [&mut *h, &mut *g].map(|all| {
                let columns = all.chunks_mut(n).take(constraints.len());
                columns.map(|x| &mut x[steps.clone()]).collect::<Vec<_>>()
            });
            for k in 0..h.len() {
                let (done, later) = h.split_at_mut(k + 1);
                let square = dot(done[k], done[k]);
                ln_det += square.ln();
                let inverse = square.sqrt().recip();
                done[k].iter_mut().for_each(|x| *x *= inverse);
                for other in later.iter_mut().chain(&mut g) {
                    axpy(-dot(done[k], other), done[k], other);
                }
            }
            *roots = orthogonalise(&mut g)?
                .iter()
                .map(|square| (1.0 - square).sqrt())
                .collect();
            ln_det += roots.iter().map(|r| 2.0 * r.ln()).sum::<f64>();
        }
        ln_det.is_finite().then_some(ln_det).ok_or(Breakdown)
    }

    /// Sets each component of x along H to `along_h`(), and adds `weight`(r) gg'x.
    fn adjust(&self, x: &mut [f64], mut along_h: impl FnMut() -> f64, weight: impl Fn(f64) -> f64) {
        let (n, depth) = (x.len(), self.shape.depth);
        for ((steps, _), roots) in self.shape.runs.iter().zip(&self.roots) {
            let x = &mut x[steps.clone()];
            for (k, &r) in roots.iter().enumerate() {
                let [h, g] = [k, depth + k].map(|k| &self.columns[k * n..][steps.clone()]);
                axpy(along_h() - dot(h, x), h, x);
                axpy(weight(r) * dot(g, x), g, x);
            }
        }
    }

    /// x ← T x
    pub fn apply(&mut self, x: &mut [f64]) {
        self.adjust(x, || 0.0, |r| 1.0 / (r + r * r));
        self.plain.apply(x);
    }

    /// x ← Tᵀ x, for each of the vectors that lie end to end in `x`.
    pub fn apply_transpose(&mut self, x: &mut [f64]) {
        self.plain.apply_transpose(x);
        for x in x.chunks_mut(self.shape.pattern.nodes()) {
            self.adjust(x, || 0.0, |r| 1.0 / (r + r * r));
        }
    }

    /// x ← T⁻¹ x, for an x that meets the constraints. `unused` fills the unused components.
    pub fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        self.plain.invert(x, unused);
        self.adjust(x, unused, |r| -1.0 / (1.0 + r));
    }
}

/// Rotates the columns to be orthogonal, and returns their squared lengths.
fn orthogonalise(columns: &mut [&mut [f64]]) -> std::result::Result<Vec<f64>, Breakdown> {
    let k = columns.len();
    let gram = DMatrix::from_fn(k, k, |i, j| {
        if i < j {
            0.0
        } else {
            dot(columns[i], columns[j])
        }
    });
    let (axes, squares) = symmetric_eigen(&gram)?;
    let old: Vec<Vec<f64>> = columns.iter().map(|x| x.to_vec()).collect();
    for (column, axis) in columns.iter_mut().zip(axes.column_iter()) {
        column.fill(0.0);
        old.iter()
            .zip(&axis)
            .for_each(|(old, &weight)| axpy(weight, old, column));
    }
    Ok(squares)
}
