//! The sparse prior precision of a field or a term.

/// A symmetric matrix, as a diagonal entry for each node and an off-diagonal entry for each edge.
/// The field or term that owns it lists the edges. Both are empty if there are no nodes.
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

    pub fn times(&self, edges: &[(usize, usize)], x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.add_times(edges, 1.0, x, &mut product);
        product
    }

    /// Adds to `out` `sign` times the product of this matrix with each of the vectors that lie end
    /// to end in `x`.
    pub fn add_times(&self, edges: &[(usize, usize)], sign: f64, x: &[f64], out: &mut [f64]) {
        let nodes = self.diagonal.len().max(1);
        for (x, out) in x.chunks(nodes).zip(out.chunks_mut(nodes)) {
            let all = out.iter_mut().zip(x).zip(&self.diagonal);
            all.for_each(|((out, x), q)| *out += sign * q * x);
            for (&(i, j), entry) in edges.iter().zip(&self.off_diagonal) {
                out[i] += sign * entry * x[j];
                out[j] += sign * entry * x[i];
            }
        }
    }
}
