//! The modes of a series: the columns of a matrix U that diagonalises both the series' precision
//! and the matrix G of its times' weights (the *metric*, see `modes`).

use nalgebra::DMatrix;

use crate::error::Breakdown;
use crate::numeric::linalg::symmetric_eigen;
use crate::numeric::simd::LANES;

/// One factor of a Kronecker product: a square root S of the series' covariance, S's left inverse,
/// and the metric G.
pub type Factor = [DMatrix<f64>; 3];

/// The modes, padded with zeros so that their number is a multiple of `LANES`.
#[derive(Default)]
pub struct Basis {
    /// The Kronecker factors from which the basis was made, each with its eigendecomposition.
    factors: Vec<(Factor, Axes)>,
    /// The orthogonal matrix O in U = SO, where U is `vectors`. If U changes with θ, z is held in
    /// S's coordinates, so that the order and signs of O's columns do not matter.
    pub rotation: DMatrix<f64>,
    pub vectors: DMatrix<f64>,
    /// The transposes of `rotation` and of `vectors`.
    pub rotation_back: DMatrix<f64>,
    pub vectors_back: DMatrix<f64>,
    pub inverse: DMatrix<f64>,
    pub values: Vec<f64>,
}

/// The decomposition of one factor: O, U = SO, U's left inverse, and the eigenvalues. O holds the
/// eigenvectors of S'GS.
type Axes = [DMatrix<f64>; 4];

fn axes_of([root, inverse, metric]: &Factor) -> Result<Axes, Breakdown> {
    let (rotation, values) = symmetric_eigen(&(root.transpose() * (metric * root)))?;
    let values = DMatrix::from_fn(root.ncols(), 1, |k, _| values[k].max(0.0));
    let (vectors, inverse) = (root * &rotation, rotation.transpose() * inverse);
    Ok([rotation, vectors, inverse, values])
}

impl Basis {
    pub fn update(&mut self, factors: Vec<Factor>) -> Result<(), Breakdown> {
        let mut known = std::mem::take(&mut self.factors).into_iter();
        let with_axes = |factor: Factor| match known.next() {
            Some(old) if old.0 == factor => Ok(old),
            _ => axes_of(&factor).map(|axes| (factor, axes)),
        };
        self.factors = factors
            .into_iter()
            .map(with_axes)
            .collect::<Result<_, _>>()?;
        let product = |k: usize| {
            let later = self.factors[1..].iter();
            later.fold(self.factors[0].1[k].clone(), |x, factor| {
                x.kronecker(&factor.1[k])
            })
        };
        let [rotation, vectors, inverse, values] = [0, 1, 2, 3].map(product);
        let width = values.len().next_multiple_of(LANES);
        self.rotation = rotation.resize_horizontally(width, 0.0);
        self.vectors = vectors.resize_horizontally(width, 0.0);
        self.inverse = inverse.resize_vertically(width, 0.0);
        (self.rotation_back, self.vectors_back) =
            (self.rotation.transpose(), self.vectors.transpose());
        self.values = values.data.into();
        Ok(())
    }
}
