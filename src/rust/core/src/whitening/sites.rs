//! The Gaussians exp(−½ w (eta − t)²) that stand in for each row's likelihood.
//!
//! With s the likelihood's `site_scale` at θ, a site has w = s · `precision` and
//! t = `peak` + `shift` / s, so that it closes in on the likelihood's peak as the noise vanishes.

use std::rc::Rc;

use nalgebra::DVector;

use crate::model::parameter::Theta;
use crate::model::Model;

#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub peak: f64,
    pub shift: f64,
    pub precision: f64,
    /// The row's mean eta, once that is known, if s depends on it. `peak` is then t itself.
    pub fitted: Option<f64>,
}

impl Site {
    pub fn rough(model: &Model, row: usize) -> Self {
        let (peak, precision) = model.likelihood.rough_site(row);
        Self {
            peak,
            shift: 0.0,
            precision,
            fitted: None,
        }
    }

    pub fn scale(&self, model: &Model, theta: &Theta, row: usize) -> f64 {
        let followed =
            (self.fitted).and_then(|eta| model.likelihood.site_scale_at(theta, row, eta));
        followed.unwrap_or_else(|| model.likelihood.site_scale(theta, row))
    }
}

/// About the mean of the latent vector. An approximate whitening has the exact gradient there.
#[derive(Clone)]
pub struct Centre {
    pub gamma: DVector<f64>,
    pub effect: Vec<f64>,
    pub terms: Vec<f64>,
}

/// All rows' sites at one θ.
pub struct SitesAt {
    /// By row: t, w and s, and eta with every latent effect at zero.
    pub mean: Vec<f64>,
    pub precision: Vec<f64>,
    pub scale: Vec<f64>,
    pub base: Vec<f64>,
    /// By row: what the held parts of the latent vector add to eta. It can be empty.
    pub held: Rc<[f64]>,
    /// The likelihood's `constant`.
    pub ln_constant: f64,
    pub centre: Option<Rc<Centre>>,
}

impl SitesAt {
    pub fn new(
        model: &Model,
        sites: &[Site],
        (centre, held): (Option<Rc<Centre>>, Rc<[f64]>),
        theta: &Theta,
    ) -> Self {
        let mut base = vec![0.0; sites.len()];
        model.coefficients.base(theta, &mut base);
        let scale: Vec<f64> = (0..sites.len())
            .map(|j| sites[j].scale(model, theta, j))
            .collect();
        let at = |(site, s): (&Site, &f64)| (site.peak + site.shift / s, site.precision * s);
        let (mean, precision) = sites.iter().zip(&scale).map(at).unzip();
        Self {
            mean,
            precision,
            scale,
            base,
            centre,
            held,
            ln_constant: model.likelihood.constant(theta),
        }
    }

    /// r = t − base − held
    pub fn residuals(&self) -> Vec<f64> {
        let mut residuals = Vec::from_iter(self.mean.iter().zip(&self.base).map(|(t, b)| t - b));
        (residuals.iter_mut().zip(&*self.held)).for_each(|(r, held)| *r -= held);
        residuals
    }
}
