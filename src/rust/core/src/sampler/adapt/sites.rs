//! Fits the sites. Each site's gradient is the least-squares line through the likelihood's
//! gradient, over draws of eta. That minimises the gradient of R, which is all that HMC has to
//! integrate numerically.

use crate::numeric::math::{update, variance};
use crate::sampler::chain::Chain;
use crate::sampler::settings::SKEWED_SHARE;
use crate::whitening::{Centre, Site};

/// For each row, running moments of the log-likelihood's slope and of x = s (eta − `peak`), where s
/// is the site's scale.
pub struct SiteFit {
    count: f64,
    field_variance: f64,
    rows: Vec<Regression>,
    centre: Option<Centre>,
}

#[derive(Clone, Copy, Default)]
struct Regression {
    weight: f64,
    scale: f64,
    x: f64,
    slope: f64,
    squares: f64,
    products: f64,
    /// The centred sums of the scale's products with itself, with x and with the slope.
    with_scale: [f64; 3],
}

impl Regression {
    /// Returns the coefficient of x in the regression of the slope on both x and the scale. Without
    /// the scale, a row whose eta hardly moves would be fitted to how its likelihood changes with
    /// θ.
    fn gradient(&self) -> f64 {
        let [own, of_x, of_slope] = self.with_scale;
        let share = if own > 0.0 { of_x / own } else { 0.0 };
        (self.products - share * of_slope) / (self.squares - share * of_x)
    }
}

impl SiteFit {
    pub fn new(rows: usize) -> Self {
        Self {
            count: 0.0,
            field_variance: 0.0,
            centre: None,
            rows: vec![Regression::default(); rows],
        }
    }

    pub fn add(&mut self, chain: &Chain<'_>) {
        self.count += 1.0;
        let share = 1.0 / self.count;
        self.field_variance +=
            share * (chain.model.field_variance(&chain.current.theta) - self.field_variance);
        if chain.approximate {
            let state = &chain.state;
            let centre = self.centre.get_or_insert_with(|| Centre {
                gamma: state.gamma.clone(),
                effect: state.effect.clone(),
                terms: state.terms.clone(),
            });
            let step = move |mean: f64, x: f64| mean + share * (x - mean);
            update(centre.gamma.as_mut_slice(), state.gamma.as_slice(), step);
            update(&mut centre.effect, &state.effect, step);
            update(&mut centre.terms, &state.terms, step);
        }
        for (j, row) in self.rows.iter_mut().enumerate() {
            let (scale, slope) = (chain.current.sites.scale[j], chain.state.slope[j]);
            let x = scale * (chain.state.eta[j] - chain.sites[j].peak);
            // The spread of x grows as √s, so the weight 1 / s gives every draw the same influence.
            let (step, weight) = (x - row.x, scale.recip());
            row.weight += weight;
            let share = weight / row.weight;
            let rise = scale - row.scale;
            row.scale += share * rise;
            row.x += share * step;
            row.slope += share * (slope - row.slope);
            row.squares += weight * step * (x - row.x);
            row.products += weight * step * (slope - row.slope);
            let gaps = [scale - row.scale, x - row.x, slope - row.slope];
            (0..3).for_each(|k| row.with_scale[k] += weight * rise * gaps[k]);
        }
    }

    /// Returns the mean and the variance of each row's eta. They are exact only if θ stayed fixed
    /// over the draws.
    pub fn marginals<'a>(&'a self, sites: &'a [Site]) -> impl Iterator<Item = (f64, f64)> + 'a {
        (self.rows.iter().zip(sites)).map(|(row, site)| {
            (
                site.peak + row.x / row.scale,
                row.squares / row.weight / row.scale.powi(2),
            )
        })
    }

    /// Returns the refitted sites, and their centre if the whitening is approximate. No site's mean
    /// lies further than `reach` from its row's mean eta. That keeps w positive where the
    /// log-likelihood is not concave, and damps a step taken from far away.
    pub fn refit(&self, chain: &Chain<'_>, reach: f64) -> (Vec<Site>, Option<Centre>) {
        let (likelihood, now) = (&chain.model.likelihood, &chain.current);
        let (means, variances): (Vec<_>, Vec<_>) = self.marginals(&chain.sites).unzip();
        let is_skewed = |&j: &usize| likelihood.is_skewed(j, means[j], self.rows[j].scale);
        let skewed =
            (0..means.len()).filter(is_skewed).count() as f64 > SKEWED_SHARE * means.len() as f64;
        let spread = variance(&means);
        let refit = |(j, (row, &old)): (usize, (&Regression, &Site))| {
            let fitted = Some(-row.gradient()).filter(|x| x.is_finite());
            let least = row.slope.abs() / (reach * row.scale);
            let precision = fitted.unwrap_or(old.precision).max(least).max(1e-300);
            let (shift, eta) = (row.x + row.slope / precision, old.peak + row.x / row.scale);
            let site = match likelihood.site_scale_at(&now.theta, j, eta) {
                Some(scale) => Site {
                    peak: old.peak + shift / row.scale,
                    shift: 0.0,
                    precision: precision * now.sites.scale[j] / scale,
                    fitted: Some(eta),
                    cavity: None,
                },
                None => {
                    let peak = likelihood.rough_site(j).0;
                    // The cavity's precision is a difference, which rounding and noise can make too
                    // small. So the cavity's variance is capped at the variance of eta across the
                    // rows, or the row's own if larger.
                    let least = spread.max(variances[j]).recip();
                    let rest = (variances[j].recip() - precision * row.scale).max(least);
                    Site {
                        peak,
                        shift: shift + row.scale * (old.peak - peak),
                        precision,
                        cavity: skewed
                            .then_some((eta - row.slope / rest, rest * self.field_variance)),
                        ..old
                    }
                }
            };
            if (site.peak + site.shift + site.precision).is_finite() {
                site
            } else {
                old
            }
        };
        let rows = self.rows.iter().zip(&chain.sites).enumerate();
        (rows.map(refit).collect(), self.centre.clone())
    }
}
