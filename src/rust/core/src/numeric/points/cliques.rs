//! Builds Vecchia's precision matrix from the regression of each location on its neighbours. Four
//! regressions are solved at a time.

use super::kernel::DIAGONAL;
use crate::error::Breakdown;
use crate::numeric::math::ln_product;
use crate::numeric::simd::{wide, Lane, LANES};

/// A *clique*: a location's neighbours, and then the location itself. Every pair of them is an edge
/// of the precision.
pub(super) struct Clique {
    pub locations: Vec<usize>,
    pub edges: Vec<u32>,
}

/// Writes the precision by location and by edge, and returns its log-determinant.
pub(super) fn sum_cliques(
    cliques: &[Clique],
    correlations: &[f64],
    (diagonal, off_diagonal): (&mut [f64], &mut [f64]),
) -> Result<f64, Breakdown> {
    diagonal.fill(0.0);
    off_diagonal.fill(0.0);
    let (mut matrix, mut weights, mut precisions) = (Vec::new(), Vec::new(), Vec::new());
    let alike = cliques.chunk_by(|a, b| a.locations.len() == b.locations.len());
    for four in alike.flat_map(|run| run.chunks(LANES)) {
        let n = four[0].locations.len();
        matrix.resize(n * n, Lane::default());
        weights.resize(n, Lane::default());
        let edges: [&[u32]; LANES] = std::array::from_fn(|k| &four[k % four.len()].edges[..]);
        let mut pair = 0;
        for (j, column) in matrix.chunks_exact_mut(n).enumerate() {
            column[j] = Lane::all(DIAGONAL);
            for x in &mut column[j + 1..] {
                *x = Lane(std::array::from_fn(|k| {
                    correlations[edges[k][pair] as usize]
                }));
                pair += 1;
            }
        }
        let precision = wide!(regress(&mut matrix, &mut weights))?;
        for (k, Clique { locations, edges }) in four.iter().enumerate() {
            let mut rest = edges.iter();
            for (j, &location) in locations.iter().enumerate() {
                let scaled = weights[j].0[k] * precision.0[k];
                diagonal[location] += scaled * weights[j].0[k];
                for (weight, &edge) in weights[j + 1..].iter().zip(&mut rest) {
                    off_diagonal[edge as usize] += scaled * weight.0[k];
                }
            }
            precisions.push(precision.0[k]);
        }
    }
    Ok(ln_product(&precisions))
}

/// Regresses the last member of a clique on the others. `matrix` holds their correlations in its
/// lower triangle, and is overwritten. Writes each neighbour's coefficient to `weights`, and −1 for
/// the location itself. Returns the precision of the residual.
#[inline(always)]
pub fn regress(matrix: &mut [Lane], weights: &mut [Lane]) -> Result<Lane, Breakdown> {
    let (n, mut inverse, mut positive) = (weights.len(), Lane::default(), true);
    for j in 0..n {
        let (column, later) = matrix[j * n..].split_at_mut(n);
        positive &= column[j].0.iter().fold(true, |all, &x| all & (x > 0.0));
        inverse = column[j].map(f64::recip);
        for (other, i) in later.chunks_exact_mut(n).zip(j + 1..) {
            let multiplier = column[i] * inverse;
            for (y, &x) in other[i..].iter_mut().zip(&column[i..]) {
                *y = *y - multiplier * x;
            }
            column[i] = multiplier;
        }
    }
    weights[n - 1] = Lane::all(-1.0);
    for j in (0..n - 1).rev() {
        let mut sum = Lane::default();
        for i in (j + 1..n).rev() {
            sum = sum - matrix[j * n + i] * weights[i];
        }
        weights[j] = sum;
    }
    positive.then_some(inverse).ok_or(Breakdown)
}
