//! A *shear* gives coordinates in which blocks that depend on each other can move one at a time.
//!
//! A block's position is its coordinates less their linear regression on the coordinates of the
//! blocks before it. So when one block moves, the later blocks follow. The map is linear, with a
//! determinant of 1.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use crate::model::parameter::{Handle, Parameters, Theta};

pub struct Shear {
    handles: Vec<Handle>,
    /// The regression coefficients. The matrix is zero on and above its diagonal blocks.
    slopes: DMatrix<f64>,
}

impl Shear {
    /// `covariance` is that of the coordinates of `handles`, and `blocks` gives each block's range
    /// among them.
    pub fn new(
        handles: Vec<Handle>,
        blocks: &[Range<usize>],
        covariance: &DMatrix<f64>,
    ) -> Option<Self> {
        let mut slopes = DMatrix::zeros(handles.len(), handles.len());
        for block in blocks.iter().filter(|block| block.start > 0) {
            let (before, size) = (block.start, block.len());
            let factor = covariance.view((0, 0), (before, before)).cholesky()?;
            let solved = factor.solve(&covariance.view((0, before), (before, size)));
            slopes
                .view_mut((before, 0), (size, before))
                .tr_copy_from(&solved);
        }
        Some(Self { handles, slopes })
    }

    /// Returns the positions of all the blocks, one after the other.
    pub fn positions(&self, theta: &Theta) -> DVector<f64> {
        let x = DVector::from_fn(self.handles.len(), |k, _| theta.coordinate(self.handles[k]));
        &x - &self.slopes * &x
    }

    /// Moves the block that begins at the index `first` to `position`. The later blocks keep their
    /// positions, so their parameters follow.
    pub fn place(
        &self,
        table: &Parameters,
        first: usize,
        position: &DVector<f64>,
        theta: &mut Theta,
    ) {
        let mut positions = self.positions(theta);
        positions
            .rows_mut(first, position.len())
            .copy_from(position);
        for k in first..self.handles.len() {
            let followed = (0..k).map(|l| self.slopes[(k, l)] * theta.coordinate(self.handles[l]));
            table.set(theta, self.handles[k], positions[k] + followed.sum::<f64>());
        }
    }
}
