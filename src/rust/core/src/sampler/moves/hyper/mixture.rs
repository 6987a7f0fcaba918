//! A mixture of multivariate t distributions, fitted to weighted points. Its fitted components are
//! called clusters.

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand_distr::{ChiSquared, Distribution};

use crate::numeric::math::{axpy, column, ln_gamma, normal, Random};
use crate::sampler::settings::{EM_STEPS, MOST_CLUSTERS, SHRINKAGE};

pub type Weighted = (DVector<f64>, f64);

pub fn total_weight(points: &[Weighted]) -> f64 {
    points.iter().map(|point| point.1).sum()
}

/// A mean and a covariance.
#[derive(Debug, Clone)]
pub struct Gaussian {
    pub centre: DVector<f64>,
    /// The lower Cholesky factor of the covariance.
    root: DMatrix<f64>,
    /// The transpose of the inverse of `root`.
    whitener: DMatrix<f64>,
    ln_volume: f64,
}

impl Gaussian {
    pub fn new(centre: DVector<f64>, covariance: DMatrix<f64>) -> Option<Self> {
        let root = covariance.cholesky()?.unpack();
        let ln_volume = root.diagonal().iter().map(|x| x.ln()).sum::<f64>();
        let mut inverse = DMatrix::identity(centre.len(), centre.len());
        root.solve_lower_triangular_unchecked_mut(&mut inverse);
        (ln_volume + centre.sum()).is_finite().then_some(Self {
            centre,
            root,
            whitener: inverse.transpose(),
            ln_volume,
        })
    }

    pub fn standard(dimension: usize) -> Self {
        Self {
            centre: DVector::zeros(dimension),
            root: DMatrix::identity(dimension, dimension),
            whitener: DMatrix::identity(dimension, dimension),
            ln_volume: 0.0,
        }
    }

    /// Fits the mean and the covariance of `points`, with the weight of point k multiplied by
    /// `share`(k). The covariance is shrunk towards that of `prior`, as if by `pseudo` more points.
    fn fit(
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
        weighted().for_each(|(x, w)| axpy(w / total, x.as_slice(), centre.as_mut_slice()));
        let (mut scatter, d) = (prior.covariance() * pseudo, centre.len());
        for (x, w) in weighted() {
            let gaps = || {
                x.as_slice()
                    .iter()
                    .zip(centre.as_slice())
                    .map(|(x, c)| x - c)
            };
            for (column, gap) in scatter.as_mut_slice().chunks_exact_mut(d).zip(gaps()) {
                column
                    .iter_mut()
                    .zip(gaps())
                    .for_each(|(s, x)| *s += w * gap * x);
            }
        }
        Self::new(centre, scatter / (total + pseudo))
    }

    /// Refits to `points`, with the covariance shrunk towards the current one. The shrinkage grows
    /// with the dimension.
    pub fn updated(&self, points: &[Weighted]) -> Option<Self> {
        Self::fit(points, |_| 1.0, self, SHRINKAGE + self.root.len() as f64)
    }

    pub fn covariance(&self) -> DMatrix<f64> {
        &self.root * self.root.transpose()
    }

    /// Returns the standard deviations, and the Gaussian with mean zero and this one's correlation
    /// matrix.
    pub fn standardised(&self) -> (DVector<f64>, Self) {
        let sd = self.covariance().diagonal().map(f64::sqrt);
        let correlation = self.covariance().component_div(&(&sd * sd.transpose()));
        let unit = Self::new(DVector::zeros(sd.len()), correlation);
        let unit = unit.unwrap_or_else(|| Self::standard(sd.len()));
        (sd, unit)
    }

    /// Draws from the normal distribution with this covariance and mean zero.
    pub fn deviation(&self, rng: &mut Random) -> DVector<f64> {
        let mut x = DVector::zeros(self.centre.len());
        self.add_deviation(1.0, rng, x.as_mut_slice());
        x
    }

    fn add_deviation(&self, scale: f64, rng: &mut Random, x: &mut [f64]) {
        for k in 0..x.len() {
            axpy(
                scale * normal(rng),
                column(self.root.as_slice(), x.len(), k),
                x,
            );
        }
    }

    /// Returns the squared Mahalanobis distance of `x` from the centre.
    fn squared_distance(&self, x: &DVector<f64>) -> f64 {
        let (x, centre, mut sum) = (x.as_slice(), self.centre.as_slice(), 0.0);
        for k in 0..x.len() {
            let row = &column(self.whitener.as_slice(), x.len(), k)[..=k];
            let terms = row.iter().zip(x).zip(centre).map(|((w, x), c)| w * (x - c));
            sum += terms.sum::<f64>().powi(2);
        }
        sum
    }
}

#[derive(Debug, Clone)]
struct Component {
    shape: Gaussian,
    weight: f64,
    /// The degrees of freedom, which must be a whole number.
    df: f64,
    /// The t distribution's scale matrix is the covariance of `shape` times the square of this.
    stretch: f64,
    ln_constant: f64,
    /// The component's weight times its normalising constant, relative to the first component's.
    height: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Mixture(Vec<Component>);

impl Mixture {
    /// Adds a component. Once all have been added, their weights must sum to 1.
    pub fn push(&mut self, shape: Gaussian, weight: f64, df: f64, stretch: f64) {
        let d = shape.centre.len() as f64;
        let ln_constant = weight.ln() + ln_gamma(0.5 * (df + d))
            - ln_gamma(0.5 * df)
            - d * (0.5 * df.ln() + stretch.ln())
            - shape.ln_volume;
        let first = self.0.first().map_or(ln_constant, |c| c.ln_constant);
        self.0.push(Component {
            height: (ln_constant - first).exp(),
            shape,
            weight,
            df,
            stretch,
            ln_constant,
        });
    }

    /// The log-density, up to a constant that is the same for every `x`.
    pub fn ln_density(&self, x: &DVector<f64>) -> f64 {
        self.0.iter().map(|c| c.density(x)).sum::<f64>().ln()
    }

    /// Draws a component, with a probability in proportion to `chance`.
    fn choose(&self, chance: impl Fn(&Component) -> f64, rng: &mut Random) -> &Component {
        let mut left = rng.random::<f64>() * self.0.iter().map(&chance).sum::<f64>();
        let chosen = self.0.iter().find(|c| {
            left -= chance(c);
            left < 0.0
        });
        chosen.unwrap_or(&self.0[0])
    }

    pub fn draw(&self, rng: &mut Random) -> DVector<f64> {
        let c = self.choose(|c| c.weight, rng);
        let (scale, mut x) = (c.df / chi_squared(c.df, rng), c.shape.centre.clone());
        (c.shape).add_deviation(c.stretch * scale.sqrt(), rng, x.as_mut_slice());
        x
    }

    /// A t distribution is a normal with a random scale. This draws the component and the scale
    /// given `x`, and returns that normal's centre and a fresh deviation from the centre.
    pub fn partner(&self, x: &DVector<f64>, rng: &mut Random) -> (DVector<f64>, DVector<f64>) {
        let c = self.choose(|c| c.density(x), rng);
        let squares = c.df * c.stretch.powi(2) + c.shape.squared_distance(x);
        let scale = squares / chi_squared(c.df + x.len() as f64, rng);
        (
            c.shape.centre.clone(),
            c.shape.deviation(rng) * scale.sqrt(),
        )
    }
}

impl Component {
    /// The component's density times its weight, relative to the first component's constant.
    fn density(&self, x: &DVector<f64>) -> f64 {
        let scale = self.df * self.stretch * self.stretch;
        let share = scale / (scale + self.shape.squared_distance(x));
        self.height * share.sqrt().powi(self.df as i32 + x.len() as i32)
    }
}

fn chi_squared(df: f64, rng: &mut Random) -> f64 {
    ChiSquared::new(df).map_or(f64::NAN, |distribution| distribution.sample(rng))
}

/// Fits a mixture of Gaussians by the EM algorithm, starting from slices of equal weight along the
/// longest axis of `whole`. The number of clusters is limited so that each has `needs` points for
/// each of its parameters. Returns each cluster's shape and share.
pub fn clusters(points: &[Weighted], whole: &Gaussian, needs: f64) -> Vec<(Gaussian, f64)> {
    let (total, d) = (total_weight(points), whole.centre.len() as f64);
    let count = ((total / (0.5 * needs * (d + 1.0) * (d + 2.0))) as usize).clamp(1, MOST_CLUSTERS);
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
    for _ in 0..(4 * count - 3).min(EM_STEPS) {
        for (c, cluster) in fitted.iter_mut().enumerate() {
            let mass: f64 = (points.iter().zip(&shares.row(c)).map(|(x, s)| x.1 * s)).sum();
            let shape = Gaussian::fit(points, |k| shares[(c, k)], &cluster.0, SHRINKAGE);
            let share = (mass + SHRINKAGE) / (total + SHRINKAGE * count as f64);
            *cluster = (shape.unwrap_or_else(|| whole.clone()), share);
        }
        let heights: Vec<f64> = fitted.iter().map(|c| c.1.ln() - c.0.ln_volume).collect();
        for (shares, (x, _)) in shares.as_mut_slice().chunks_mut(count).zip(points) {
            for ((share, (shape, _)), height) in shares.iter_mut().zip(&fitted).zip(&heights) {
                *share = height - 0.5 * shape.squared_distance(x);
            }
            let top = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            shares
                .iter_mut()
                .for_each(|share| *share = (*share - top).exp());
            let inverse = 1.0 / shares.iter().sum::<f64>();
            shares.iter_mut().for_each(|share| *share *= inverse);
        }
    }
    fitted
}
