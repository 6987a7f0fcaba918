//! The sparse prior precision of a field or a term.

use crate::numeric::simd::wide;

/// By node, and by edge of the pattern that its owner lists. Empty if there are no nodes.
#[derive(Default)]
pub struct Precision {
    pub diagonal: Vec<f64>,
    pub off_diagonal: Vec<f64>,
}

impl Precision {
    pub fn clear(&mut self) {
        self.diagonal.clear();
        self.off_diagonal.clear();
    }

    /// Appends `factor` times `other`.
    pub fn extend_scaled(&mut self, factor: f64, other: &Self) {
        self.diagonal
            .extend(other.diagonal.iter().map(|x| factor * x));
        self.off_diagonal
            .extend(other.off_diagonal.iter().map(|x| factor * x));
    }

    /// Multiplies each edge's weight by its ψ.
    pub fn mix_edges(&mut self, edges: &[(usize, usize)], psi: &[f64]) {
        for ((&(i, j), entry), psi) in edges.iter().zip(&mut self.off_diagonal).zip(psi) {
            self.diagonal[i] -= *entry * (psi - 1.0);
            self.diagonal[j] -= *entry * (psi - 1.0);
            *entry *= psi;
        }
    }

    /// `times` for `width` vectors at once, which are interleaved. `width` is a multiple of four.
    pub fn times_each(&self, edges: &[(usize, usize)], width: usize, x: &[f64], out: &mut [f64]) {
        wide!({
            for (i, &q) in self.diagonal.iter().enumerate() {
                for k in (i * width..(i + 1) * width).step_by(4) {
                    out[k..k + 4].copy_from_slice(&four(x, k, q));
                }
            }
            for (&(i, j), &q) in edges.iter().zip(&self.off_diagonal) {
                for k in (0..width).step_by(4) {
                    add_four(out, i * width + k, four(x, j * width + k, q));
                    add_four(out, j * width + k, four(x, i * width + k, q));
                }
            }
        });
    }

    pub fn times(&self, edges: &[(usize, usize)], x: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = self.diagonal.iter().zip(x).map(|(q, x)| q * x).collect();
        for (&(i, j), entry) in edges.iter().zip(&self.off_diagonal) {
            product[i] += entry * x[j];
            product[j] += entry * x[i];
        }
        product
    }
}

#[inline(always)]
fn four(x: &[f64], first: usize, factor: f64) -> [f64; 4] {
    let x = &x[first..first + 4];
    [factor * x[0], factor * x[1], factor * x[2], factor * x[3]]
}

#[inline(always)]
fn add_four(out: &mut [f64], first: usize, x: [f64; 4]) {
    let out = &mut out[first..first + 4];
    let sums = [out[0] + x[0], out[1] + x[1], out[2] + x[2], out[3] + x[3]];
    out.copy_from_slice(&sums);
}
