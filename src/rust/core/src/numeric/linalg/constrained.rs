//! A square root T of the covariance of a Gaussian u with the sparse precision M, given that groups
//! of its nodes sum to zero. M may be singular along those sums, and no jitter is used.
//!
//! In each group, the diagonal entry κ of the last node n is doubled, and C = L √D is the Cholesky
//! factor of the result. Only the last pivot depends on the added κ. So y = Cᵀu has the identity as
//! its precision, except for ρ = 1 − κ / Dₙ at n.
//!
//! The constraint is h'y = 0 with h = C⁻¹1, so yₙ = −a'y with a = h / hₙ. The other elements of y
//! then have the precision I + ρ a a', whose inverse square root is I − γ a a'. The coordinate of z
//! at n is unused.

use std::cell::RefCell;
use std::rc::Rc;

use pulp::bytemuck::{cast_slice_mut, Pod};

use super::batch::Batch;
use super::blend::{Blend, Snapshot};
use super::cholesky::Cholesky;
use super::pattern::Pattern;
use crate::error::{Breakdown, Result};
use crate::monitor::Monitor;
use crate::numeric::math::{axpy, dot, ln_product, squared_length, sum_pairs, update};
use crate::numeric::simd::wide;

pub struct ConstrainedFactor<'a> {
    pattern: &'a Pattern,
    cholesky: Cholesky<'a>,
    /// 1 / √D
    scale: Vec<f64>,
    /// The vector a of each group, by step.
    direction: Vec<f64>,
    groups: Vec<Group>,
    /// Room for up to four vectors, interleaved.
    work: Vec<f64>,
    /// A blend that stands in for the next factor. M is then kept in `matrix`, as its diagonal by
    /// step and its other entries by edge.
    blend: Option<Blend>,
    matrix: (Vec<f64>, Vec<f64>),
    /// The z'z of the last `apply`, if the factor is a blend.
    squares: Option<f64>,
    /// Up to three vectors x, for which `factorise` leaves L⁻¹ x in `work`. They share the solve
    /// that it makes anyway for the constraints.
    riders: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Group {
    kappa: f64,
    gamma: f64,
    /// The value 1 − γ a'a, which equals 1 / √(1 + ρ a'a).
    shrink: f64,
}

impl<'a> ConstrainedFactor<'a> {
    pub fn new(pattern: &'a Pattern) -> Self {
        let zeros = vec![0.0; pattern.nodes()];
        Self {
            pattern,
            cholesky: Cholesky::new(pattern),
            scale: zeros.clone(),
            direction: zeros.clone(),
            groups: vec![Group::default(); pattern.groups.len()],
            work: zeros.repeat(4),
            blend: None,
            matrix: Default::default(),
            squares: None,
            riders: Vec::new(),
        }
    }

    /// The number of entries in L.
    pub fn entries(&self) -> usize {
        self.pattern.row.len()
    }

    /// Accepts the blend if it is close to the factor of a matrix with this `diagonal`, by node,
    /// and returns whether it did. `factorise` must be called next, with that matrix. T is then the
    /// exact root of a nearby precision, with that precision's exact determinant, and cannot be
    /// inverted.
    pub fn offer_blend(&mut self, blend: Option<Blend>, diagonal: &[f64]) -> bool {
        self.blend = blend.filter(|blend| blend.is_close(self.pattern, diagonal));
        self.blend.is_some()
    }

    /// Gives `factorise` a batch in which to look for the factor before computing it.
    pub fn set_batch(&mut self, batch: Rc<RefCell<Batch>>) {
        self.cholesky.batch = Some(batch);
    }

    pub fn snapshot(&self) -> Snapshot {
        self.cholesky.snapshot()
    }

    /// Factorises M, given by node and by edge. Returns its log-determinant on the constrained
    /// subspace, plus the logarithm of each group's size.
    pub fn factorise(
        &mut self,
        diagonal: impl Fn(usize) -> f64,
        off_diagonal: impl Iterator<Item = f64>,
    ) -> std::result::Result<f64, Breakdown> {
        let pivots = &mut self.cholesky.pivots;
        let by_node = &mut self.work[..pivots.len()];
        (by_node.iter_mut().enumerate()).for_each(|(node, x)| *x = diagonal(node));
        self.pattern.by_step(by_node, pivots.iter_mut());
        for (group, steps) in self.groups.iter_mut().zip(&self.pattern.groups) {
            group.kappa = pivots[steps.end - 1];
        }
        if let Some(blend) = &self.blend {
            self.matrix.0.clone_from(pivots);
            self.matrix.1.clear();
            self.matrix.1.extend(off_diagonal);
            self.cholesky.blend(blend);
        } else {
            (self.pattern.groups.iter()).for_each(|steps| pivots[steps.end - 1] *= 2.0);
            self.cholesky.factorise(off_diagonal)?;
        }
        let pivots = &self.cholesky.pivots;
        update(&mut self.scale, pivots, |_, pivot| 1.0 / pivot.sqrt());
        let mut ln_det = ln_product(pivots);
        let nodes = self.pattern.nodes();
        if !self.riders.is_empty() {
            let work: &mut [[f64; 4]] = cast_slice_mut(&mut self.work);
            let [a, b, c] = [0, 1, 2].map(|k| {
                self.riders
                    .get(k * nodes..)
                    .filter(|x| !x.is_empty())
                    .unwrap_or(&self.riders)
            });
            let [a, b, c] = [a, b, c].map(|x| &x[..nodes]);
            for (y, &node) in work.iter_mut().zip(&self.pattern.order) {
                *y = [a[node], b[node], c[node], 1.0];
            }
            self.cholesky.forward(work);
            (self.direction.iter_mut().zip(&*work)).for_each(|(x, y)| *x = y[3]);
        } else if !self.groups.is_empty() {
            self.direction.fill(1.0);
            (self.cholesky).forward::<1>(cast_slice_mut(&mut self.direction));
        }
        for (group, steps) in self.groups.iter_mut().zip(&self.pattern.groups) {
            let last = steps.end - 1;
            let h = self.direction[last] * self.scale[last];
            let a = &mut self.direction[steps.start..last];
            let inverse = 1.0 / h;
            update(a, &self.scale[steps.start..last], move |a, scale| {
                a * scale * inverse
            });
            let rho = 1.0 - group.kappa / pivots[last];
            let rho = if self.blend.is_some() {
                rho.max(0.0)
            } else {
                rho
            };
            let root = (1.0 + rho * squared_length(a)).sqrt();
            group.gamma = rho / (root * (root + 1.0));
            group.shrink = 1.0 / root;
            ln_det += 2.0 * (h.abs() * root).ln();
        }
        ln_det.is_finite().then_some(ln_det).ok_or(Breakdown)
    }

    /// Calls the closure `factorise`, and then applies Tᵀ to `x`, with one solve shared between the
    /// two. The closure's last use of this factor must be a call of [`Self::factorise`].
    pub fn factorise_with(
        &mut self,
        x: &mut [f64],
        factorise: impl FnOnce(&mut Self) -> std::result::Result<f64, Breakdown>,
    ) -> std::result::Result<f64, Breakdown> {
        let nodes = self.pattern.nodes();
        let (first, later) = x.split_at_mut(x.len().min(3 * nodes));
        self.riders.extend_from_slice(first);
        let result = factorise(self);
        self.riders.clear();
        for (k, x) in first.chunks_mut(nodes).enumerate() {
            let solved = self.work.chunks_exact(4).map(|y| y[k]);
            (x.iter_mut().zip(solved).zip(&self.scale)).for_each(|((x, y), s)| *x = y * s);
            self.constrain_transpose(x);
        }
        self.apply_transpose(later);
        result
    }

    /// x ← T x, from whitened coordinates to nodes.
    pub fn apply(&mut self, x: &mut [f64]) {
        let unused = self
            .pattern
            .groups
            .iter()
            .map(|steps| x[steps.end - 1].powi(2));
        self.squares = self
            .blend
            .as_ref()
            .map(|_| squared_length(x) - unused.sum::<f64>());
        let (work, mut done) = (&mut self.work[..x.len()], 0);
        for (group, steps) in self.groups.iter().zip(&self.pattern.groups) {
            let free = steps.start..steps.end - 1;
            let (a, x) = (&self.direction[free.clone()], &x[free.clone()]);
            let along = dot(a, x);
            work[free.end] = -along * group.shrink * self.scale[free.end];
            let (gain, all) = (
                -group.gamma * along,
                work[free.clone()].iter_mut().zip(&self.scale[free]),
            );
            wide!(for ((y, scale), (x, a)) in all.zip(x.iter().zip(a)) {
                *y = (x + gain * a) * scale;
            });
            done = steps.end;
        }
        // The groups' steps come first, so the remaining steps have no constraint.
        let rest = work.iter_mut().zip(&*x).zip(&self.scale).skip(done);
        wide!(rest.for_each(|((y, x), scale)| *y = x * scale));
        self.cholesky.backward(work);
        self.pattern.by_node(work, x);
    }

    /// Returns z'z − x'Mx for the last `apply`, which must have been the last call. That is zero
    /// unless the factor is a blend.
    pub fn slack(&self) -> f64 {
        self.squares
            .map_or(0.0, |squares| squares - self.quadratic())
    }

    /// x'Mx, for the x that `apply` left in elimination order.
    fn quadratic(&self) -> f64 {
        let (x, mut sums) = (&self.work[..self.pattern.nodes()], [0.0; 2]);
        for (&[i, j], entry) in self.pattern.edge_steps.iter().zip(&self.matrix.1) {
            sums = [sums[1], sums[0] + entry * x[i as usize] * x[j as usize]];
        }
        2.0 * (sums[0] + sums[1]) + sum_pairs(x, &self.matrix.0, |x, m| m * x * x)
    }

    /// x ← Tᵀ x, from nodes to whitened coordinates, for each of the vectors that lie end to end in
    /// `x`.
    pub fn apply_transpose(&mut self, mut x: &mut [f64]) {
        while !x.is_empty() {
            x = match x.len() / self.pattern.nodes() {
                3.. => self.solve_forward::<4>(x),
                2 => self.solve_forward::<2>(x),
                _ => self.solve_forward::<1>(x),
            };
        }
    }

    /// Applies Tᵀ to the first N vectors, or to all if they are fewer, and returns the others.
    fn solve_forward<'x, const N: usize>(&mut self, x: &'x mut [f64]) -> &'x mut [f64]
    where
        [f64; N]: Pod,
    {
        let nodes = self.pattern.nodes();
        let (x, others) = x.split_at_mut(x.len().min(N * nodes));
        let work: &mut [[f64; N]] = cast_slice_mut(&mut self.work[..N * nodes]);
        if x.len() < N * nodes {
            work.fill([0.0; N]);
        }
        for (k, x) in x.chunks(nodes).enumerate() {
            self.pattern.by_step(x, work.iter_mut().map(|y| &mut y[k]));
        }
        self.cholesky.forward(work);
        for (k, x) in x.chunks_mut(nodes).enumerate() {
            let steps = x.iter_mut().zip(&*work).zip(&self.scale);
            wide!(steps.for_each(|((x, y), scale)| *x = y[k] * scale));
        }
        x.chunks_mut(nodes)
            .for_each(|x| self.constrain_transpose(x));
        others
    }

    fn constrain_transpose(&self, x: &mut [f64]) {
        for (group, steps) in self.groups.iter().zip(&self.pattern.groups) {
            let free = steps.start..steps.end - 1;
            let a = &self.direction[free.clone()];
            let last = std::mem::take(&mut x[free.end]);
            let along = group.gamma * dot(a, &x[free.clone()]) + group.shrink * last;
            axpy(-along, a, &mut x[free]);
        }
    }

    /// x ← T⁻¹ x, for an x that meets the constraints. `unused` fills the unused coordinates.
    pub fn invert(&mut self, x: &mut [f64], unused: &mut dyn FnMut() -> f64) {
        self.pattern.by_step(x, self.work.iter_mut());
        self.cholesky.multiply_transpose(&mut self.work[..x.len()]);
        for ((x, y), scale) in x.iter_mut().zip(&self.work).zip(&self.scale) {
            *x = y / scale;
        }
        for (group, steps) in self.groups.iter().zip(&self.pattern.groups) {
            let free = steps.start..steps.end - 1;
            let a = &self.direction[free.clone()];
            x[free.end] = unused();
            axpy(
                group.gamma / group.shrink * dot(a, &x[free.clone()]),
                a,
                &mut x[free],
            );
        }
    }

    /// The diagonal of T Tᵀ, by node.
    pub fn variances(&self, monitor: &Monitor) -> Result<Vec<f64>> {
        // Within a group, T Tᵀ = C⁻ᵀ (I − e e' − k a a' − s (a e' + e a') + s a'a e e') C⁻¹, with
        // e the last unit vector, s = 1 / (1 + ρ a'a) and k = ρ s.
        let mut variances = self.cholesky.inverse_diagonal(monitor)?;
        let scaled = self.direction.iter().zip(&self.scale);
        let mut a: Vec<f64> = scaled.map(|(a, scale)| a * scale).collect();
        let mut e = vec![0.0; a.len()];
        for last in self.pattern.groups.iter().map(|steps| steps.end - 1) {
            (a[last], e[last]) = (0.0, self.scale[last]);
        }
        self.cholesky.backward(&mut a);
        self.cholesky.backward(&mut e);
        for (group, steps) in self.groups.iter().zip(&self.pattern.groups) {
            let direction = &self.direction[steps.start..steps.end - 1];
            let s = group.shrink * group.shrink;
            let k = s * (1.0 - group.kappa / self.cholesky.pivots[steps.end - 1]);
            let on_last = s * squared_length(direction) - 1.0;
            for i in steps.clone() {
                variances[i] += on_last * e[i] * e[i] - k * a[i] * a[i] - 2.0 * s * a[i] * e[i];
            }
        }
        let mut by_node = vec![0.0; variances.len()];
        self.pattern.by_node(&variances, &mut by_node);
        Ok(by_node)
    }
}
