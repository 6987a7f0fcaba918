//! The *sites*: the Gaussians exp(−½ w (eta − t)²) that stand in for each row's likelihood.
//!
//! Let s be the likelihood's `site_scale` at θ. A site has w = s · `precision` and t = `peak` +
//! `shift` / s, so that it closes in on the likelihood's peak as the noise vanishes. Where many
//! rows are skewed, those values are only the start for `refine`.

use std::rc::Rc;

use nalgebra::DVector;

use crate::model::parameter::Theta;
use crate::model::Model;

/// The number of calls of `refine` at each θ. `REACH` is the furthest from eta that `refine` may
/// put a site's mean.
const REFINEMENTS: usize = 2;
const REACH: f64 = 20.0;

#[derive(Debug, Clone, Copy)]
pub struct Site {
    pub peak: f64,
    pub shift: f64,
    pub precision: f64,
    /// The row's posterior mean of eta, once that is known, if s depends on eta. `peak` is then t
    /// itself.
    pub fitted: Option<f64>,
    /// Where many rows are skewed: the row's *cavity*, which is the mean and the precision of its
    /// eta without its own likelihood. That precision is stored multiplied by `field_variance`.
    pub cavity: Option<(f64, f64)>,
}

impl Site {
    pub fn rough(model: &Model, row: usize) -> Self {
        let (peak, precision) = model.likelihood.rough_site(row);
        Self {
            peak,
            shift: 0.0,
            precision,
            fitted: None,
            cavity: None,
        }
    }

    pub fn scale(&self, model: &Model, theta: &Theta, row: usize) -> f64 {
        let followed =
            (self.fitted).and_then(|eta| model.likelihood.site_scale_at(theta, row, eta));
        followed.unwrap_or_else(|| model.likelihood.site_scale(theta, row))
    }
}

/// An estimate of the latent vector's posterior mean. An approximate whitening has the sites' exact
/// gradient at this point.
#[derive(Clone)]
pub struct Centre {
    pub gamma: DVector<f64>,
    pub effect: Vec<f64>,
    pub terms: Vec<f64>,
}

/// All rows' sites at one θ.
pub struct SitesAt {
    /// By row: t (`mean`), w (`precision`), s (`scale`), and eta with every latent effect at zero
    /// (`base`).
    pub mean: Vec<f64>,
    pub precision: Vec<f64>,
    pub scale: Vec<f64>,
    pub base: Vec<f64>,
    /// By row: what the held parts of the latent vector add to eta. It is empty if nothing is held.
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
        let (mut mean, mut precision): (Vec<_>, Vec<_>) = sites.iter().zip(&scale).map(at).unzip();
        if let Some(cavities) = Option::<Vec<_>>::from_iter(sites.iter().map(|site| site.cavity)) {
            for _ in 0..REFINEMENTS {
                refine(model, theta, &cavities, (&mut mean, &mut precision));
            }
        }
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

    /// Returns r = t − `base` − `held`, by row.
    pub fn residuals(&self) -> Vec<f64> {
        let mut residuals = Vec::from_iter(self.mean.iter().zip(&self.base).map(|(t, b)| t - b));
        (residuals.iter_mut().zip(&*self.held)).for_each(|(r, held)| *r -= held);
        residuals
    }
}

/// Refits each site at θ, since no single scale can follow a skewed likelihood from much noise to
/// little. The site and its cavity give eta a mean and a standard deviation. The new site's
/// gradient is the line through the true slopes at one standard deviation either side of that mean.
fn refine(model: &Model, theta: &Theta, cavities: &[(f64, f64)], (t, w): (&mut [f64], &mut [f64])) {
    let unit = model.field_variance(theta).recip();
    let place = |(j, &(mean, precision)): (usize, &(f64, f64))| {
        let precision = precision * unit;
        let variance = (precision + w[j]).recip();
        (variance * (precision * mean + w[j] * t[j]), variance.sqrt())
    };
    let places = Vec::from_iter(cavities.iter().enumerate().map(place));
    let [below, above] = [-1.0, 1.0].map(|side| {
        let eta = Vec::from_iter(places.iter().map(|(eta, sd)| eta + side * sd));
        let (mut slope, mut value) = (eta.clone(), eta.clone());
        (model.likelihood).evaluate(theta, &eta, &mut slope, &mut value);
        slope
    });
    for (j, (eta, sd)) in places.into_iter().enumerate() {
        let slope = 0.5 * (below[j] + above[j]);
        let curvature = (0.5 * (below[j] - above[j]) / sd).max(slope.abs() / REACH);
        if (curvature + slope / curvature).is_finite() {
            (t[j], w[j]) = (eta + slope / curvature, curvature);
        }
    }
}
