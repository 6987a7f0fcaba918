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
            for ((out, x), q) in out
                .chunks_mut(width)
                .zip(x.chunks(width))
                .zip(&self.diagonal)
            {
                out.iter_mut().zip(x).for_each(|(out, x)| *out = q * x);
            }
            for (&(i, j), q) in edges.iter().zip(&self.off_diagonal) {
                for (i, j) in [(i, j), (j, i)] {
                    let pairs = out[i * width..][..width]
                        .chunks_exact_mut(4)
                        .zip(x[j * width..][..width].chunks_exact(4));
                    pairs.for_each(|(out, x)| (0..4).for_each(|k| out[k] += q * x[k]));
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
