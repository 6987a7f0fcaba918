//! y ~ Beta(μφ, (1 − μ)φ), with μ = link⁻¹(offset + eta). The precision φ is one parameter, or
//! ln φ = z'δ.

use statrs::function::gamma::digamma;

use super::link::Link;
use super::{Data, Likelihood};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta, Variance};
use crate::numeric::math::{dot, ln_gamma};

/// Above this, the ln Γ terms cancel to noise.
const LARGEST_PRECISION: f64 = 1e11;

pub struct Beta {
    link: Link,
    y: Vec<f64>,
    /// ln y and ln(1 − y)
    logs: Vec<(f64, f64)>,
    offset: Vec<f64>,
    /// `precision`, or δ.
    parameters: Vec<Handle>,
    /// The design of ln φ, by columns.
    z: Option<Vec<f64>>,
}

impl Beta {
    pub(super) fn new(data: &Data<'_>, table: &mut Parameters) -> Result<Self> {
        let (rows, guess) = (data.y.len(), 20.0_f64);
        let (mut parameters, mut z) = (Vec::new(), None);
        if data.spec.find("terms").is_some() {
            let terms = data.spec.texts("terms")?;
            let design = data.spec.column("z", rows * terms.len())?;
            for (k, name) in terms.iter().enumerate() {
                let x = crate::numeric::math::column(design, rows, k);
                let centre = if x.iter().all(|&x| x == 1.0) {
                    guess.ln()
                } else {
                    0.0
                };
                let size = (dot(x, x) / rows as f64).sqrt();
                let error = if size > 0.0 { 0.5 / size } else { 1.0 };
                parameters.push(data.add(table, name, Guess::Around(centre, error))?);
            }
            z = Some(design.to_vec());
        } else {
            parameters.push(data.add(table, "precision", Guess::Near(guess))?);
        }
        Ok(Self {
            link: data.spec.choose("link", &Link::WORDS)?,
            y: data.y.clone(),
            logs: data.y.iter().map(|y| (y.ln(), (-y).ln_1p())).collect(),
            offset: data.offset.clone(),
            parameters,
            z,
        })
    }

    fn precision(&self, theta: &Theta, row: usize) -> f64 {
        let Some(z) = &self.z else {
            return theta[self.parameters[0]];
        };
        let terms = self
            .parameters
            .iter()
            .zip(z.iter().skip(row).step_by(self.y.len()));
        terms.map(|(&delta, z)| theta[delta] * z).sum::<f64>().exp()
    }
}

impl Likelihood for Beta {
    fn row(&self, theta: &Theta, row: usize, eta: f64) -> (f64, f64) {
        let (at, phi) = (
            self.link.split(eta + self.offset[row]),
            self.precision(theta, row),
        );
        let (a, b, (ln_y, ln_rest)) = (phi * at.ln_p.exp(), phi * at.ln_q.exp(), self.logs[row]);
        let value = a * ln_y + b * ln_rest - ln_gamma(a) - ln_gamma(b);
        (
            value,
            a * at.slope_p * (ln_y - ln_rest - digamma(a) + digamma(b)),
        )
    }

    fn rough_site(&self, row: usize) -> (f64, f64) {
        let (x, information) = self.link.locate(self.y[row].clamp(1e-6, 1.0 - 1e-6));
        (x - self.offset[row], information)
    }

    fn parameters(&self) -> &[Handle] {
        &self.parameters
    }

    fn row_constant(&self, theta: &Theta, row: usize) -> f64 {
        ln_gamma(self.precision(theta, row))
    }

    fn constant(&self, theta: &Theta) -> f64 {
        let mut last = (f64::NAN, f64::NAN);
        let term = |row: usize| {
            let phi = self.precision(theta, row);
            if phi != last.0 && phi < LARGEST_PRECISION {
                last = (phi, ln_gamma(phi));
            }
            if phi == last.0 {
                last.1
            } else {
                f64::NAN
            }
        };
        (0..self.y.len()).map(term).sum()
    }

    fn noise(&self) -> Option<Variance> {
        let information: f64 = (0..self.y.len()).map(|row| self.rough_site(row).1).sum();
        self.z.is_none().then(|| Variance {
            factor: self.y.len() as f64 / information,
            ..Variance::of(self.parameters[0], -1.0)
        })
    }

    fn site_scale(&self, theta: &Theta, row: usize) -> f64 {
        self.precision(theta, row) + 1.0
    }
}
