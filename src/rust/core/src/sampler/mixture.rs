//! A mixture of multivariate t distributions, fitted to weighted points.

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand_distr::{ChiSquared, Distribution};

use crate::math::{ln_gamma, ln_sum_exp, normal, Random};

const EM_STEPS: usize = 12;
/// A component's covariance is shrunk towards the overall one, as if by this many points.
const SHRINKAGE: f64 = 4.0;

pub type Weighted = (DVector<f64>, f64);

/// A mean and a covariance.
#[derive(Debug, Clone)]
pub struct Ellipse {
    pub centre: DVector<f64>,
    /// The lower Cholesky factor of the covariance.
    root: DMatrix<f64>,
    ln_volume: f64,
}

impl Ellipse {
    pub fn new(centre: DVector<f64>, covariance: DMatrix<f64>) -> Option<Self> {
        let root = covariance.cholesky()?.unpack();
        let ln_volume = root.diagonal().iter().map(|x| x.ln()).sum::<f64>();
        (ln_volume + centre.sum()).is_finite().then_some(Self {
            centre,
            root,
            ln_volume,
        })
    }

    pub fn standard(dimension: usize) -> Self {
        Self {
            centre: DVector::zeros(dimension),
            root: DMatrix::identity(dimension, dimension),
            ln_volume: 0.0,
        }
    }

    /// The moments of `points`, with weights times `share`, and `pseudo` points shaped like `prior`.
    pub fn fit(
        points: &[Weighted],
        share: impl Fn(usize) -> f64,
        prior: &Self,
        pseudo: f64,
    ) -> Option<Self> {
        let weighted = || {
            points
                .iter()
                .enumerate()
                .map(|(k, (x, w))| (x, w * share(k)))
        };
        let total: f64 = weighted().map(|(_, w)| w).sum();
        let mut centre = DVector::zeros(prior.centre.len());
        weighted().for_each(|(x, w)| centre.axpy(w / total, x, 1.0));
        let (mut scatter, mut gap) = (prior.covariance() * pseudo, centre.clone());
        for (x, w) in weighted() {
            x.sub_to(&centre, &mut gap);
            scatter.syger(w, &gap, &gap, 1.0);
        }
        Self::new(centre, scatter / (total + pseudo))
    }

    pub fn covariance(&self) -> DMatrix<f64> {
        &self.root * self.root.transpose()
    }

    /// A normal draw with this covariance, about zero.
    pub fn deviation(&self, rng: &mut Random) -> DVector<f64> {
        &self.root * DVector::from_fn(self.centre.len(), |_, _| normal(rng))
    }

    fn squared_distance(&self, x: &DVector<f64>) -> f64 {
        let mut gap = x - &self.centre;
        self.root.solve_lower_triangular_unchecked_mut(&mut gap);
        gap.norm_squared()
    }
}

#[derive(Debug, Clone)]
struct Component {
    shape: Ellipse,
    weight: f64,
    df: f64,
    /// The scale matrix is the shape's covariance times this squared.
    stretch: f64,
    ln_constant: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Mixture(Vec<Component>);

impl Mixture {
    /// The weights must add up to 1 in the end.
    pub fn push(&mut self, shape: Ellipse, weight: f64, df: f64, stretch: f64) {
        let d = shape.centre.len() as f64;
        let ln_constant = weight.ln() + ln_gamma(0.5 * (df + d))
            - ln_gamma(0.5 * df)
            - d * (0.5 * df.ln() + stretch.ln())
            - shape.ln_volume;
        self.0.push(Component {
            shape,
            weight,
            df,
            stretch,
            ln_constant,
        });
    }

    /// Up to a constant.
    pub fn ln_density(&self, x: &DVector<f64>) -> f64 {
        let term = |c: &Component| {
            let distance = c.shape.squared_distance(x) / (c.df * c.stretch * c.stretch);
            c.ln_constant - 0.5 * (c.df + x.len() as f64) * distance.ln_1p()
        };
        ln_sum_exp(&self.0.iter().map(term).collect::<Vec<_>>())
    }

    pub fn draw(&self, rng: &mut Random) -> DVector<f64> {
        let mut left = rng.random::<f64>();
        let chosen = self.0.iter().position(|c| {
            left -= c.weight;
            left < 0.0
        });
        let c = &self.0[chosen.unwrap_or(0)];
        let chi = ChiSquared::new(c.df).map_or(f64::NAN, |law| law.sample(rng));
        &c.shape.centre + c.shape.deviation(rng) * (c.stretch * (c.df / chi).sqrt())
    }
}

/// Fits up to `count` Gaussian clusters by EM, from equal slices along the longest axis of `whole`.
/// Returns each one's shape and share.
pub fn clusters(points: &[Weighted], whole: &Ellipse, count: usize) -> Vec<(Ellipse, f64)> {
    let total: f64 = points.iter().map(|(_, w)| w).sum();
    let axes = whole.covariance().symmetric_eigen();
    let axis = axes.eigenvectors.column(axes.eigenvalues.imax());
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| axis.dot(&points[a].0).total_cmp(&axis.dot(&points[b].0)));
    let (mut shares, mut passed) = (DMatrix::zeros(count, points.len()), 0.0);
    for k in order {
        shares[(((passed / total * count as f64) as usize).min(count - 1), k)] = 1.0;
        passed += points[k].1;
    }

    let mut fitted = vec![(whole.clone(), 1.0 / count as f64); count];
    for _ in 0..EM_STEPS {
        for (c, cluster) in fitted.iter_mut().enumerate() {
            let mass: f64 = (points.iter().zip(&shares.row(c)).map(|(x, s)| x.1 * s)).sum();
            let shape = Ellipse::fit(points, |k| shares[(c, k)], whole, SHRINKAGE);
            let share = (mass + SHRINKAGE) / (total + SHRINKAGE * count as f64);
            *cluster = (shape.unwrap_or_else(|| whole.clone()), share);
        }
        for (mut shares, (x, _)) in shares.column_iter_mut().zip(points) {
            for (share, (shape, weight)) in shares.iter_mut().zip(&fitted) {
                *share = weight.ln() - shape.ln_volume - 0.5 * shape.squared_distance(x);
            }
            let top = shares.max();
            shares.apply(|share| *share = (*share - top).exp());
            shares /= shares.sum();
        }
    }
    fitted
}
