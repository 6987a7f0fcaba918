//! Matrix products that transform each node's series to its modes, and back.
//!
//! The modes are stored in groups of four, one mode to a vector lane, as `LaneFactor` needs them.
//! The nodes are processed in blocks, so that each large vector is read only once.

use nalgebra::DMatrix;

use crate::numeric::linalg::multiply;
use crate::numeric::simd::{Lane, LANES};

const BLOCK: usize = 128;

/// The order in which a vector holds the nodes' series. A series past the vector's end counts as
/// zero.
#[derive(Clone, Copy)]
pub enum Order<'a> {
    /// The order of elimination. Holds the number of steps.
    Steps(usize),
    /// The order of the nodes. Holds the node that is eliminated at each step.
    Nodes(&'a [usize]),
}

impl Order<'_> {
    fn steps(self) -> usize {
        match self {
            Self::Steps(steps) => steps,
            Self::Nodes(nodes) => nodes.len(),
        }
    }

    /// Writes `matrix` times each node's series in `x` to the modes `y`.
    pub fn to_modes(self, matrix: &DMatrix<f64>, x: &[f64], y: &mut [f64]) {
        let ((width, len), steps, y) = (matrix.shape(), self.steps(), Lane::view_mut(y));
        let (mut gathered, mut product) = (Vec::new(), vec![0.0; width * BLOCK.min(steps)]);
        for first in (0..steps).step_by(BLOCK) {
            let block = first..steps.min(first + BLOCK);
            let series = match self {
                Self::Steps(_) => &x[first * len..block.end * len],
                Self::Nodes(nodes) => {
                    gathered.resize(len * block.len(), 0.0);
                    for (out, &node) in gathered.chunks_mut(len).zip(&nodes[block.clone()]) {
                        match x.get(node * len..(node + 1) * len) {
                            Some(series) => out.copy_from_slice(series),
                            None => out.fill(0.0),
                        }
                    }
                    &gathered
                }
            };
            multiply(matrix, series, &mut product[..width * block.len()]);
            for (k, y) in y.chunks_mut(steps).enumerate() {
                let fours = Lane::view(&product).chunks_exact(width / LANES);
                (y[block.clone()].iter_mut().zip(fours)).for_each(|(y, fours)| *y = fours[k]);
            }
        }
    }

    /// Writes `matrix` times each node's modes in `y` to the series `x`.
    pub fn to_series(self, matrix: &DMatrix<f64>, y: &[f64], x: &mut [f64]) {
        let ((len, width), steps, y) = (matrix.shape(), self.steps(), Lane::view(y));
        let (mut gathered, mut product) = (vec![0.0; width * BLOCK.min(steps)], Vec::new());
        for first in (0..steps).step_by(BLOCK) {
            let block = first..steps.min(first + BLOCK);
            for (k, y) in y.chunks(steps).enumerate() {
                let fours = Lane::view_mut(&mut gathered).chunks_exact_mut(width / LANES);
                fours
                    .zip(&y[block.clone()])
                    .for_each(|(fours, &y)| fours[k] = y);
            }
            let modes = &gathered[..width * block.len()];
            let Self::Nodes(nodes) = self else {
                multiply(matrix, modes, &mut x[first * len..block.end * len]);
                continue;
            };
            product.resize(len * block.len(), 0.0);
            multiply(matrix, modes, &mut product);
            for (series, &node) in product.chunks(len).zip(&nodes[block]) {
                x[node * len..(node + 1) * len].copy_from_slice(series);
            }
        }
    }
}

/// Copies `x`, which holds `len` modes for each node in the order of elimination, to the groups of
/// four in `y`.
pub fn into_fours(x: &[f64], len: usize, y: &mut [f64]) {
    for (k, y) in Lane::view_mut(y).chunks_mut(x.len() / len).enumerate() {
        for (y, series) in y.iter_mut().zip(x.chunks_exact(len)) {
            y.0 = std::array::from_fn(|lane| series.get(LANES * k + lane).map_or(0.0, |&x| x));
        }
    }
}

/// The inverse of `into_fours`.
pub fn out_of_fours(y: &[f64], len: usize, x: &mut [f64]) {
    for (k, y) in Lane::view(y).chunks(x.len() / len).enumerate() {
        for (y, series) in y.iter().zip(x.chunks_exact_mut(len)) {
            (series[LANES * k..].iter_mut().zip(y.0)).for_each(|(x, y)| *x = y);
        }
    }
}
