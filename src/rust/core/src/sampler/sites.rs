//! The Gaussians exp(−½ w (eta − t)²) that stand in for each row's likelihood, and their fitting.
//!
//! A site is the least-squares line through the likelihood's gradient over draws of eta. That
//! makes the gradient of R, which is all that HMC has to integrate, as small as it can be.

use crate::model::Model;

#[derive(Debug, Clone)]
pub struct Sites {
    /// t
    pub mean: Vec<f64>,
    /// w
    pub precision: Vec<f64>,
}

impl Sites {
    pub fn rough(model: &Model) -> Self {
        let rows = 0..model.rows();
        let (mean, precision) = rows.map(|j| model.likelihood.rough_site(j)).unzip();
        Self { mean, precision }
    }
}

/// Running moments of each row's eta and of the log-likelihood's slope there.
pub struct SiteFit {
    count: f64,
    rows: Vec<Moments>,
}

#[derive(Clone, Copy, Default)]
struct Moments {
    eta: f64,
    slope: f64,
    squares: f64,
    products: f64,
}

impl SiteFit {
    pub fn new(rows: usize) -> Self {
        Self {
            count: 0.0,
            rows: vec![Moments::default(); rows],
        }
    }

    pub fn add(&mut self, eta: &[f64], slope: &[f64]) {
        self.count += 1.0;
        let share = 1.0 / self.count;
        for ((row, eta), slope) in self.rows.iter_mut().zip(eta).zip(slope) {
            let step = eta - row.eta;
            row.eta += share * step;
            row.slope += share * (slope - row.slope);
            row.squares += step * (eta - row.eta);
            row.products += step * (slope - row.slope);
        }
    }

    /// The mean and the variance of each row's eta.
    pub fn marginals(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        (self.rows.iter()).map(|row| (row.eta, row.squares / self.count))
    }

    /// Refits `sites`. No site's mean lies further than `reach` from its row's eta, which keeps w
    /// positive where the likelihood is not concave, and damps a step taken from far away.
    pub fn update(&self, sites: &mut Sites, reach: f64) {
        for (j, row) in self.rows.iter().enumerate() {
            let fitted = -row.products / row.squares;
            let curvature = if fitted.is_finite() {
                fitted
            } else {
                sites.precision[j]
            };
            let precision = curvature.max(row.slope.abs() / reach).max(1e-300);
            let mean = row.eta + row.slope / precision;
            if mean.is_finite() && precision.is_finite() {
                (sites.mean[j], sites.precision[j]) = (mean, precision);
            }
        }
    }
}
