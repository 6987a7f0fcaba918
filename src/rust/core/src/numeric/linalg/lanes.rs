//! Square roots T of the covariances of many Gaussians with the precisions P + d diag(a), for one
//! sparse P and several numbers d. The matrices share a pattern, so a group of four is worked on at
//! once, one in each vector lane.
//!
//! Zero sums are imposed as in `ConstrainedFactor`. L is stored in single precision, which halves
//! the memory traffic of a solve. T is then the exact root of a nearby precision, with that
//! precision's exact determinant. Each group of four works on a vector of its own, in elimination
//! order, which stays in the cache while it is used.

use super::pattern::Pattern;
use crate::error::{Breakdown, Result};
use crate::numeric::graph::Graph;
use crate::numeric::math::ln_product;
use crate::numeric::simd::{wide, Lane, LANES};

#[inline(always)]
fn dot(a: &[Lane], b: &[Lane]) -> Lane {
    let mut sum = Lane::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + a * b;
    }
    sum
}

#[inline(always)]
fn subtract(factor: Lane, a: &[Lane], x: &mut [Lane]) {
    for (x, &a) in x.iter_mut().zip(a) {
        *x = *x - factor * a;
    }
}

pub struct LanePattern {
    pattern: Pattern,
    /// By step: whether the node is in a zero sum.
    summed: Vec<bool>,
    /// For each row of L, its entries as pairs of their column and their index in L.
    by_row: Vec<Vec<(u32, u32)>>,
}

impl LanePattern {
    /// Each of `zero_sums` lies in a connected component of its own.
    pub fn new(nodes: usize, edges: &[(usize, usize)], zero_sums: &[Vec<usize>]) -> Result<Self> {
        let mut summed = vec![false; nodes];
        zero_sums
            .iter()
            .flatten()
            .for_each(|&node| summed[node] = true);
        let mut groups = Graph::unweighted(nodes, edges).components();
        groups.retain(|group| group.iter().any(|&node| summed[node]));
        let (pattern, mut by_row) = (
            Pattern::new(nodes, edges, &groups)?,
            vec![Vec::new(); nodes],
        );
        for j in 0..nodes {
            for entry in pattern.column(j) {
                by_row[pattern.row[entry] as usize].push((j as u32, entry as u32));
            }
        }
        let summed = pattern.order.iter().map(|&node| summed[node]).collect();
        Ok(Self {
            pattern,
            summed,
            by_row,
        })
    }

    /// The whitened coordinates that T ignores, in every lane.
    pub fn unused(&self) -> impl Iterator<Item = usize> + '_ {
        self.pattern.groups.iter().map(|steps| steps.end - 1)
    }

    /// The node at each step.
    pub fn order(&self) -> &[usize] {
        &self.pattern.order
    }

    /// `out` ← P y, for a P that is given by node and by edge.
    pub fn times(&self, (diagonal, off_diagonal): (&[f64], &[f64]), y: &[f64], out: &mut [f64]) {
        let (y, out) = (Lane::view(y), Lane::view_mut(out));
        wide!(lanes: {
            for ((out, &y), &node) in out.iter_mut().zip(y).zip(&self.pattern.order) {
                *out = Lane::all(diagonal[node]) * y;
            }
            for (&[i, j], &entry) in self.pattern.edge_steps.iter().zip(off_diagonal) {
                let (i, j, entry) = (i as usize, j as usize, Lane::all(entry));
                out[i] = out[i] + entry * y[j];
                out[j] = out[j] + entry * y[i];
            }
        });
    }

    /// The number of entries in L.
    pub fn entries(&self) -> usize {
        self.pattern.row.len()
    }

    /// Turns a matrix's `values` and `pivots` into L and D. `work` is scratch.
    fn eliminate(&self, values: &mut [Lane], pivots: &mut [Lane], work: &mut [Lane]) {
        let (row, starts) = (&self.pattern.row[..], &self.pattern.column_start[..]);
        assert!(work.len() == self.by_row.len() && values.len() == row.len());
        wide!(lanes: for (j, earlier) in self.by_row.iter().enumerate() {
            for entry in starts[j]..starts[j + 1] {
                work[row[entry] as usize] = values[entry];
            }
            let mut pivot = pivots[j];
            for &(k, entry) in earlier {
                let (l, rest) = (
                    values[entry as usize],
                    entry as usize + 1..starts[k as usize + 1],
                );
                let scaled = l * pivots[k as usize];
                pivot = pivot - l * scaled;
                for (&i, &x) in row[rest.clone()].iter().zip(&values[rest]) {
                    // SAFETY: `Pattern` keeps rows within the nodes.
                    let y = unsafe { work.get_unchecked_mut(i as usize) };
                    *y = *y - x * scaled;
                }
            }
            let inverse = pivot.map(f64::recip);
            pivots[j] = pivot;
            for entry in starts[j]..starts[j + 1] {
                values[entry] = work[row[entry] as usize] * inverse;
            }
        });
    }

    /// x ← L⁻¹ x
    fn forward(&self, values: &[[f32; LANES]], x: &mut [Lane]) {
        let row = &self.pattern.row[..];
        assert_eq!(x.len(), self.by_row.len());
        wide!(lanes:
            for (j, ends) in self.pattern.column_start.windows(2).enumerate() {
                let known = x[j];
                for (&i, &l) in row[ends[0]..ends[1]].iter().zip(&values[ends[0]..ends[1]]) {
                    // SAFETY: as in `eliminate`.
                    let y = unsafe { x.get_unchecked_mut(i as usize) };
                    *y = *y - Lane::widen(l) * known;
                }
            }
        );
    }

    /// x ← L⁻ᵀ x, or with `MULTIPLY` x ← Lᵀ x.
    fn backward<const MULTIPLY: bool>(&self, values: &[[f32; LANES]], x: &mut [Lane]) {
        let (row, starts, n) = (
            &self.pattern.row[..],
            &self.pattern.column_start[..],
            x.len(),
        );
        assert_eq!(n, self.by_row.len());
        wide!(lanes: for step in 0..n {
            let j = if MULTIPLY { step } else { n - 1 - step };
            let (column, mut sums) = (starts[j]..starts[j + 1], [Lane::default(); 2]);
            for (&i, &l) in row[column.clone()].iter().zip(&values[column]).rev() {
                // SAFETY: as in `eliminate`.
                sums = [
                    sums[1],
                    sums[0] + Lane::widen(l) * unsafe { *x.get_unchecked(i as usize) },
                ];
            }
            x[j] = if MULTIPLY {
                x[j] + sums[0] + sums[1]
            } else {
                x[j] - sums[0] - sums[1]
            };
        });
    }
}

/// Four factors, one in each lane. The fields have the meanings that they have in
/// `ConstrainedFactor`.
#[derive(Default)]
struct Four {
    values: Vec<[f32; LANES]>,
    scale: Vec<Lane>,
    direction: Vec<Lane>,
    /// For each zero sum: the `gamma` and the `shrink` of `ConstrainedFactor`.
    groups: Vec<(Lane, Lane)>,
}

pub struct LaneFactor<'a> {
    shape: &'a LanePattern,
    fours: Vec<Four>,
    work: Vec<Lane>,
    values: Vec<Lane>,
}

impl<'a> LaneFactor<'a> {
    pub fn new(shape: &'a LanePattern) -> Self {
        Self {
            shape,
            fours: Vec::new(),
            work: vec![Lane::default(); shape.by_row.len()],
            values: Vec::new(),
        }
    }

    /// Factorises P + d diag(a) for each `d`. P is given by node and by edge. `a` covers the first
    /// nodes, and is zero for the rest. Returns the sum of the log-determinants, up to a constant.
    /// The last d is repeated to fill the last group of four.
    pub fn factorise(
        &mut self,
        (diagonal, off_diagonal): (&[f64], &[f64]),
        a: &[f64],
        d: &[f64],
    ) -> std::result::Result<f64, Breakdown> {
        let (shape, pattern, mut ln_det) = (self.shape, &self.shape.pattern, 0.0);
        self.fours
            .resize_with(d.len().div_ceil(LANES), Four::default);
        for (four, d) in self.fours.iter_mut().zip(d.chunks(LANES)) {
            let lanes = Lane(std::array::from_fn(|k| d[k.min(d.len() - 1)]));
            let pivot =
                |&i: &usize| Lane::all(diagonal[i]) + lanes * Lane::all(*a.get(i).unwrap_or(&0.0));
            let mut pivots: Vec<Lane> = pattern.order.iter().map(pivot).collect();
            let kappas: Vec<Lane> = shape.unused().map(|last| pivots[last]).collect();
            shape
                .unused()
                .for_each(|last| pivots[last] = pivots[last] + pivots[last]);
            self.values.clear();
            self.values.resize(shape.entries(), Lane::default());
            for (&entry, &x) in pattern.edge_entry.iter().zip(off_diagonal) {
                self.values[entry] = Lane::all(x);
            }
            shape.eliminate(&mut self.values, &mut pivots, &mut self.work);

            four.values.resize(shape.entries(), [0.0; LANES]);
            let doubles = self.values.iter().map(|l| &l.0);
            wide!(lanes:
                for (l, &[a, b, c, d]) in four.values.iter_mut().zip(doubles) {
                    *l = [a as f32, b as f32, c as f32, d as f32];
                }
            );
            four.scale.resize(pivots.len(), Lane::default());
            wide!(lanes: for (scale, pivot) in four.scale.iter_mut().zip(&pivots) {
                *scale = pivot.map(|x| x.sqrt().recip());
            });
            let mut factors = four.constrain(shape, &kappas);
            factors.extend(&four.scale);
            for k in 0..d.len() {
                ln_det -= 2.0 * ln_product(&Vec::from_iter(factors.iter().map(|x| x.0[k])));
            }
        }
        ln_det.is_finite().then_some(ln_det).ok_or(Breakdown)
    }

    /// y ← T y, for the `k`-th group of four factors.
    pub fn apply(&self, k: usize, y: &mut [f64]) {
        let (shape, four, y) = (self.shape, &self.fours[k], Lane::view_mut(y));
        wide!(lanes: {
            for (&(gamma, shrink), steps) in four.groups.iter().zip(&shape.pattern.groups) {
                let free = steps.start..steps.end - 1;
                let along = dot(&four.direction[free.clone()], &y[free.clone()]);
                y[free.end] = Lane::default() - along * shrink;
                subtract(gamma * along, &four.direction[free.clone()], &mut y[free]);
            }
            y.iter_mut()
                .zip(&four.scale)
                .for_each(|(y, &s)| *y = *y * s);
        });
        shape.backward::<false>(&four.values, y);
    }

    /// y ← Tᵀ y
    pub fn apply_transpose(&self, k: usize, y: &mut [f64]) {
        let (shape, four, y) = (self.shape, &self.fours[k], Lane::view_mut(y));
        shape.forward(&four.values, y);
        wide!(lanes: {
            y.iter_mut()
                .zip(&four.scale)
                .for_each(|(y, &s)| *y = *y * s);
            for (&(gamma, shrink), steps) in four.groups.iter().zip(&shape.pattern.groups) {
                let (free, last) = (
                    steps.start..steps.end - 1,
                    std::mem::take(&mut y[steps.end - 1]),
                );
                let a = &four.direction[free.clone()];
                subtract(
                    gamma * dot(a, &y[free.clone()]) + shrink * last,
                    a,
                    &mut y[free],
                );
            }
        });
    }

    /// y ← T⁻¹ y, for a y that meets the constraints. `unused` fills the unused coordinates.
    pub fn invert(&self, k: usize, y: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        let (shape, four, y) = (self.shape, &self.fours[k], Lane::view_mut(y));
        shape.backward::<true>(&four.values, y);
        y.iter_mut()
            .zip(&four.scale)
            .for_each(|(y, s)| *y = *y * s.map(f64::recip));
        for (&(gamma, shrink), steps) in four.groups.iter().zip(&shape.pattern.groups) {
            let free = steps.start..steps.end - 1;
            let a = &four.direction[free.clone()];
            y[free.end] = Lane(std::array::from_fn(|_| unused()));
            let along = gamma * shrink.map(|x| -1.0 / x) * dot(a, &y[free.clone()]);
            subtract(along, a, &mut y[free]);
        }
    }
}

impl Four {
    /// Computes the correction for each zero sum. Returns the factor by which each of them
    /// multiplies the determinant of T.
    fn constrain(&mut self, shape: &LanePattern, kappas: &[Lane]) -> Vec<Lane> {
        self.groups.clear();
        self.direction.clear();
        (self.direction).extend(shape.summed.iter().map(|&x| Lane::all(x.into())));
        if !kappas.is_empty() {
            shape.forward(&self.values, &mut self.direction);
        }
        let mut factors = Vec::new();
        for (steps, &kappa) in shape.pattern.groups.iter().zip(kappas) {
            let (last, one) = (steps.end - 1, Lane::all(1.0));
            let inverse = (self.direction[last] * self.scale[last]).map(f64::recip);
            let a = &mut self.direction[steps.start..last];
            (a.iter_mut().zip(&self.scale[steps.start..]))
                .for_each(|(a, &s)| *a = *a * s * inverse);
            let rho = (one - kappa * self.scale[last] * self.scale[last]).map(|x| x.max(0.0));
            let root = (one + rho * dot(a, a)).map(f64::sqrt);
            let shrink = root.map(f64::recip);
            self.groups
                .push((rho * shrink * (root + one).map(f64::recip), shrink));
            factors.push(inverse.map(f64::abs) * shrink);
        }
        factors
    }
}
