//! The triangular solves.

use std::ops::Range;

use super::pattern::Pattern;
use super::runs::{by_shape, Panel};
use crate::numeric::simd::{wide, Lane, LANES};

/// The entries of a unit lower-triangular L, in either precision.
#[derive(Clone, Copy)]
pub(super) struct Triangle<'a, V> {
    pattern: &'a Pattern,
    row: &'a [u32],
    values: &'a [V],
}

impl<'a, V: Copy + Into<f64>> Triangle<'a, V> {
    pub fn new(pattern: &'a Pattern, values: &'a [V]) -> Self {
        assert_eq!(values.len(), pattern.row.len());
        Self {
            pattern,
            row: &pattern.row,
            values,
        }
    }

    /// x ← L⁻¹ x, for N vectors at once.
    pub fn forward<const N: usize>(self, x: &mut [[f64; N]]) {
        assert_eq!(x.len(), self.pattern.nodes());
        wide!(lanes: self.all_forward(x));
    }

    #[inline(always)]
    fn all_forward<const N: usize>(self, x: &mut [[f64; N]]) {
        for run in &self.pattern.runs {
            by_shape!(run, |panels| for panel in panels {
                // SAFETY: the panel belongs to the pattern, and x has an element for each of its
                // nodes.
                unsafe { self.forward_panel(panel, x) }
            });
        }
    }

    /// x ← L⁻ᵀ x
    pub fn backward(self, x: &mut [f64]) {
        assert_eq!(x.len(), self.pattern.nodes());
        wide!(lanes: self.all_backward(x));
    }

    #[inline(always)]
    fn all_backward(self, x: &mut [f64]) {
        for run in self.pattern.runs.iter().rev() {
            by_shape!(run, |panels| for panel in panels.rev() {
                // SAFETY: as in `all_forward`.
                unsafe { self.backward_panel(panel, x) }
            });
        }
    }

    // The unsafe methods below must be given only entries and panels that belong to the pattern.

    #[inline(always)]
    unsafe fn at(&self, entry: usize) -> f64 {
        (*self.values.get_unchecked(entry)).into()
    }

    #[inline(always)]
    unsafe fn four(&self, entry: usize) -> Lane {
        Lane([
            self.at(entry),
            self.at(entry + 1),
            self.at(entry + 2),
            self.at(entry + 3),
        ])
    }

    #[inline(always)]
    unsafe fn row_at(&self, entry: usize) -> usize {
        *self.row.get_unchecked(entry) as usize
    }

    /// Returns the rows of the four entries from `entry` on, if those rows are consecutive.
    #[inline(always)]
    unsafe fn side_by_side(&self, entry: usize) -> Option<Range<usize>> {
        let first = self.row_at(entry);
        (self.row_at(entry + LANES - 1) == first + LANES - 1).then_some(first..first + LANES)
    }

    #[inline(always)]
    unsafe fn forward_panel<const N: usize, const W: usize>(
        &self,
        panel: Panel<W>,
        x: &mut [[f64; N]],
    ) {
        let mut known = [[0.0; N]; W];
        for i in 0..W {
            let mut y = *x.get_unchecked(panel.first + i);
            for (k, known) in known[..i].iter().enumerate() {
                let l = self.at(panel.inner(i, k));
                (0..N).for_each(|n| y[n] -= l * known[n]);
            }
            known[i] = y;
            if i > 0 {
                *x.get_unchecked_mut(panel.first + i) = y;
            }
        }
        let whole = if N == 1 { panel.in_lanes() } else { 0 };
        for a in (0..whole).step_by(LANES) {
            let mut sum = self.four(panel.tail(0) + a) * Lane::all(known[0][0]);
            for (k, known) in known.iter().enumerate().skip(1) {
                sum = sum + self.four(panel.tail(k) + a) * Lane::all(known[0]);
            }
            if let Some(rows) = self.side_by_side(panel.tail(0) + a) {
                let x = x.get_unchecked_mut(rows);
                (0..LANES).for_each(|lane| x[lane][0] -= sum.0[lane]);
                continue;
            }
            for (lane, change) in sum.0.into_iter().enumerate() {
                x.get_unchecked_mut(self.row_at(panel.tail(0) + a + lane))[0] -= change;
            }
        }
        for a in whole..panel.height {
            let y = x.get_unchecked_mut(self.row_at(panel.tail(0) + a));
            let mut rest = *y;
            for (k, known) in known.iter().enumerate() {
                let l = self.at(panel.tail(k) + a);
                (0..N).for_each(|n| rest[n] -= l * known[n]);
            }
            *y = rest;
        }
    }

    #[inline(always)]
    unsafe fn backward_panel<const W: usize>(&self, panel: Panel<W>, x: &mut [f64]) {
        let mut rest: [f64; W] = std::array::from_fn(|k| *x.get_unchecked(panel.first + k));
        // The rows are taken from the bottom, so that the most recently solved value is needed
        // last.
        let (whole, mut sums) = (panel.in_lanes(), [Lane::default(); W]);
        for a in (whole..panel.height).rev() {
            let known = *x.get_unchecked(self.row_at(panel.tail(0) + a));
            (0..W).for_each(|k| rest[k] -= self.at(panel.tail(k) + a) * known);
        }
        for a in (0..whole / LANES).rev().map(|k| k * LANES) {
            let known = match self.side_by_side(panel.tail(0) + a) {
                Some(rows) => Lane(std::array::from_fn(|lane| {
                    *x.get_unchecked(rows.start + lane)
                })),
                None => Lane(std::array::from_fn(|lane| {
                    *x.get_unchecked(self.row_at(panel.tail(0) + a + lane))
                })),
            };
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = *sum + self.four(panel.tail(k) + a) * known;
            }
        }
        if whole > 0 {
            for (rest, Lane([a, b, c, d])) in rest.iter_mut().zip(sums) {
                *rest -= (a + c) + (b + d);
            }
        }
        for i in (0..W).rev() {
            (0..i).for_each(|k| rest[k] -= self.at(panel.inner(i, k)) * rest[i]);
            *x.get_unchecked_mut(panel.first + i) = rest[i];
        }
    }
}
