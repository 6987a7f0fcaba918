//! The Gibbs sampler in the appendix of Torres-Avilés, Icaza and Arellano-Valle (2012), for BYM
//! under global mixing. `docs/sampler.md` lists the corrections to its printed conditionals.
//!
//! It needs flat priors on the coefficients, inverse-gamma priors on the variances, one row for
//! each area, and a known dispersion.

use nalgebra::{DMatrix, DVector};
use rand::Rng;

use super::run::{Draw, Layout, Markov, Sampler};
use crate::error::{require, Breakdown, Error, Result};
use crate::model::field::{spatial_share, Intrinsic};
use crate::model::parameter::Theta;
use crate::model::prior::{Conjugate, Declared, Tails};
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::numeric::linalg::ConstrainedFactor;
use crate::numeric::math::{ln_gamma, normal, Random};
use crate::numeric::slice::slice;
use crate::numeric::variates::{gamma, gamma_below_one};

pub struct Gibbs<'a> {
    model: &'a Model,
    /// The family's fixed parameters.
    theta: Theta,
    names: &'a [String],
    structure: &'a Intrinsic,
    /// `q` and `r` are the QR decomposition of the design matrix, with its rows in the order of the
    /// areas.
    q: DMatrix<f64>,
    r: DMatrix<f64>,
    /// The index of each area's row among the observed rows, or None if that row is not observed.
    row: Vec<Option<usize>>,
    /// The shape and the rate of the inverse-gamma priors.
    prior_u: (f64, f64),
    prior_v: (f64, f64),
    mixing: Option<(Tails, Nu)>,
}

#[derive(Clone, Copy)]
enum Nu {
    Fixed(f64),
    /// An exponential prior on ν. Holds the rate δ₀.
    Exponential(f64),
}

impl<'a> Gibbs<'a> {
    pub fn new(model: &'a Model, design: &Design<'a>) -> Result<Self> {
        let (rows, table) = (&design.predictor, &model.parameters);
        let unfit = |what: &str| Error::Description(format!("the Gibbs sampler cannot fit {what}"));
        require(rows.rows() == rows.areas, "each area needs one row")?;
        require(model.terms.is_empty(), "the Gibbs sampler takes no terms")?;
        let mut x = DMatrix::zeros(rows.areas, rows.columns);
        for (j, &area) in rows.area.iter().enumerate() {
            (0..x.ncols()).for_each(|k| x[(area, k)] = rows.covariate(k)[j]);
        }
        let mut row = vec![None; rows.areas];
        (model.predictor.area.iter().enumerate()).for_each(|(j, &area)| row[area] = Some(j));
        let inverse_gamma = |name: &str| match table.declared(name)?.conjugate() {
            Some(Conjugate::InverseGamma { shape, rate }) => Ok((shape, rate)),
            _ => Err(unfit("that prior on a variance")),
        };
        let nu = || match table
            .declared("nu")
            .map(|prior| (prior.conjugate(), prior))?
        {
            (_, Declared::Fixed(nu)) => Ok(Nu::Fixed(nu)),
            (Some(Conjugate::Exponential { rate: Some(rate) }), _) => Ok(Nu::Exponential(rate)),
            _ => Err(unfit("that prior on nu")),
        };
        let (q, r) = x.qr().unpack();
        Ok(Self {
            model,
            theta: table.origin(),
            names: design.names,
            structure: model.field.intrinsic().ok_or_else(|| unfit("that field"))?,
            q,
            r,
            row,
            prior_u: inverse_gamma("sigma2_u")?,
            prior_v: inverse_gamma("sigma2_v")?,
            mixing: model
                .heavy
                .map(|heavy| nu().map(|nu| (heavy.tails, nu)))
                .transpose()?,
        })
    }

    /// Returns a rough peak and curvature of an area's likelihood, or None if its row is not
    /// observed.
    fn rough_site(&self, area: usize) -> Option<(f64, f64)> {
        let (likelihood, row) = (&self.model.likelihood, self.row[area]?);
        let (peak, curvature) = likelihood.rough_site(row);
        Some((peak, curvature * likelihood.site_scale(&self.theta, row)))
    }
}

impl Sampler for Gibbs<'_> {
    fn layout(&self) -> Layout {
        let others = self.model.parameters.reported().map(|other| other.0);
        let mut names = self.names.to_vec();
        names.extend(others.chain(["spatial_share"]).map(String::from));
        Layout {
            names,
            effect: self.row.len(),
            structured: self.row.len(),
            psi: 0,
            terms: 0,
            second: 0,
        }
    }

    fn warm_up(
        &self,
        mut rng: Random,
        iterations: usize,
        monitor: &Monitor,
    ) -> Result<Box<dyn Markov + '_>> {
        let (m, unit) = (self.row.len(), self.model.parameters.unit);
        let sites: Vec<_> = (0..m).map(|area| self.rough_site(area)).collect();
        let peaks: Vec<f64> = sites.iter().flatten().map(|site| site.0).collect();
        let level = crate::numeric::math::mean(&peaks);
        let mut scattered = |x: f64| x * rng.random_range(-1.5..1.5_f64).exp();
        let mut chain = GibbsChain {
            model: self,
            factor: ConstrainedFactor::new(&self.structure.pattern),
            curvature: sites.iter().map(|site| site.map_or(0.0, |s| s.1)).collect(),
            eta: DVector::from_fn(m, |i, _| sites[i].map_or(level, |s| s.0)),
            rotated: DVector::zeros(self.q.ncols()),
            regression: DVector::zeros(m),
            u: DVector::zeros(m),
            sigma2_u: scattered(0.2 * unit * unit),
            sigma2_v: scattered(0.05 * unit * unit),
            psi: 1.0,
            nu: match self.mixing {
                Some((_, Nu::Fixed(nu))) => nu,
                _ => scattered(5.0),
            },
            rng,
        };
        for _ in 0..iterations {
            chain.iterate(monitor)?;
            monitor.advance();
        }
        Ok(Box::new(chain))
    }
}

struct GibbsChain<'a> {
    model: &'a Gibbs<'a>,
    rng: Random,
    factor: ConstrainedFactor<'a>,
    curvature: Vec<f64>,
    /// The linear predictor of each area, which the paper calls h(θ).
    eta: DVector<f64>,
    /// `rotated` is Rβ, with R from the QR decomposition, and `regression` is Xβ.
    rotated: DVector<f64>,
    regression: DVector<f64>,
    u: DVector<f64>,
    sigma2_u: f64,
    sigma2_v: f64,
    psi: f64,
    nu: f64,
}

impl GibbsChain<'_> {
    /// The paper's step a, which draws β.
    fn draw_beta(&mut self) {
        let (q, sd) = (&self.model.q, self.sigma2_v.sqrt());
        self.rotated = q
            .tr_mul(&(&self.eta - &self.u))
            .map(|x| x + sd * normal(&mut self.rng));
        self.regression = q * &self.rotated;
    }

    /// The paper's step b, which draws u under its constraints.
    fn draw_u(&mut self) -> std::result::Result<(), Breakdown> {
        let tau = self.psi / self.sigma2_u;
        (self.model.structure).factorise(&mut self.factor, tau, |_| 1.0 / self.sigma2_v)?;
        self.u = (&self.eta - &self.regression) / self.sigma2_v;
        self.factor.apply_transpose(self.u.as_mut_slice());
        self.u.apply(|x| *x += normal(&mut self.rng));
        self.factor.apply(self.u.as_mut_slice());
        Ok(())
    }

    /// The paper's steps c to f, which draw the two variances, ψ and ν.
    fn draw_scales(&mut self) {
        let (model, rng) = (self.model, &mut self.rng);
        let (m, rank) = (self.u.len() as f64, model.structure.pattern.rank() as f64);
        let squares = (&self.eta - &self.regression - &self.u).norm_squared();
        let roughness = model.structure.roughness(self.u.as_slice());
        let ((a, b), (c, d)) = (model.prior_v, model.prior_u);
        self.sigma2_v = 1.0 / gamma(a + 0.5 * m, b + 0.5 * squares, rng);
        self.sigma2_u = 1.0 / gamma(c + 0.5 * rank, d + 0.5 * self.psi * roughness, rng);

        let Some((tails, prior)) = model.mixing else {
            return;
        };
        let (shape, rate) = (0.5 * (self.nu + rank), 0.5 * roughness / self.sigma2_u);
        self.psi = match tails {
            Tails::Student => gamma(shape, rate + 0.5 * self.nu, rng),
            Tails::Slash => gamma_below_one(shape, rate, rng),
        };
        self.nu = match (tails, prior) {
            (_, Nu::Fixed(nu)) => nu,
            (Tails::Slash, Nu::Exponential(delta)) => gamma(2.0, delta - 0.5 * self.psi.ln(), rng),
            (Tails::Student, Nu::Exponential(delta)) => {
                let rate = delta + 0.5 * (self.psi - self.psi.ln());
                let ln_density = |ln_nu: f64| {
                    let half = 0.5 * ln_nu.exp();
                    half * half.ln() - ln_gamma(half) - 2.0 * half * rate + ln_nu
                };
                slice(self.nu.ln(), 2.5, rng, ln_density).exp()
            }
        };
    }

    /// The paper's step g, which draws each area's eta by slice sampling.
    fn draw_eta(&mut self) {
        let (likelihood, theta) = (&self.model.model.likelihood, &self.model.theta);
        for (i, row) in self.model.row.iter().enumerate() {
            let mean = self.regression[i] + self.u[i];
            let sd = (self.curvature[i] + 1.0 / self.sigma2_v).sqrt().recip();
            self.eta[i] = match *row {
                None => mean + sd * normal(&mut self.rng),
                Some(row) => slice(self.eta[i], 3.0 * sd, &mut self.rng, |eta| {
                    likelihood.row(theta, row, eta).0 - 0.5 * (eta - mean).powi(2) / self.sigma2_v
                }),
            };
        }
    }
}

impl Markov for GibbsChain<'_> {
    fn iterate(&mut self, monitor: &Monitor) -> Result<()> {
        monitor.check()?;
        self.draw_beta();
        self.draw_u()?;
        self.draw_scales();
        self.draw_eta();
        Ok(())
    }

    fn write(&self, draw: &mut Draw) {
        draw.parameters
            .extend(&self.model.r.solve_upper_triangular_unchecked(&self.rotated));
        draw.parameters.extend([self.sigma2_u, self.sigma2_v]);
        if let Some((_, prior)) = self.model.mixing {
            draw.parameters
                .extend(matches!(prior, Nu::Exponential(_)).then_some(self.nu));
            draw.parameters.push(self.psi);
        }
        draw.parameters
            .push(spatial_share(self.u.as_slice(), self.sigma2_v));
        draw.effect.extend(&(&self.eta - &self.regression));
        draw.structured.extend(&self.u);
    }
}
