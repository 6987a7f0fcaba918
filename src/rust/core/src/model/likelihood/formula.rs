//! A family's own formula, which gives each row a *second predictor* d. That is the log odds of an
//! excess zero, or the logarithm of a precision.

use super::{Data, Likelihood};
use crate::error::Result;
use crate::model::parameter::{Guess, Handle, Parameters, Theta};
use crate::model::prior::Conjugate;
use crate::numeric::math::{accumulate, axpy, column, dot, mean};

/// A likelihood that has a second predictor.
pub trait TwoSided {
    fn formula(&self) -> &Formula;

    /// Returns the same likelihood as a function of d, with eta held fixed. That *turned*
    /// likelihood expects the result of `summarise` in `Theta::given`.
    fn turned(&self) -> Box<dyn Likelihood>;

    /// Returns what the turned likelihood needs to know of θ and eta, as columns with an entry for
    /// each row.
    fn summarise(&self, theta: &Theta, eta: &[f64]) -> Vec<f64>;
}

/// The second predictor d is the design times the coefficients, plus the terms' part, which is held
/// in `Theta::given`.
pub struct Formula {
    pub coefficients: Vec<Handle>,
    /// The intercept's index among the `coefficients`, if the formula is `coupled` and the
    /// intercept has a normal or flat prior. The first model's chain then moves the intercept, even
    /// if the formula is a model of its own.
    pub level: Option<usize>,
    /// The coefficients that have a proper normal prior, each with that prior's standard deviation.
    pub normal: Vec<(Handle, f64)>,
    /// Whether d changes the likelihood as a function of eta. Under a plain hurdle it does not,
    /// unless some count is a range that includes zero.
    pub coupled: bool,
    /// The design matrix, stored by columns. `means` holds each column's mean.
    design: Vec<f64>,
    means: Vec<f64>,
    rows: usize,
}

impl Formula {
    /// Reads the coefficients' `names` and their `design`. `start` is a guess at the intercept.
    pub(super) fn new(
        data: &Data<'_>,
        (names, design): (&str, &str),
        (start, coupled): (f64, bool),
        table: &mut Parameters,
    ) -> Result<Self> {
        let (rows, names) = (data.y.len(), data.spec.texts(names)?);
        let design = data.spec.column(design, rows * names.len())?.to_vec();
        let (mut coefficients, mut normal, mut level) = (Vec::new(), Vec::new(), None);
        for (k, name) in names.iter().enumerate() {
            let x = column(&design, rows, k);
            let is_intercept = rows > 0 && x.iter().all(|&x| x == 1.0);
            let sd = match table.declared(name)?.conjugate() {
                Some(Conjugate::Normal { sd, .. }) => Some(sd),
                _ => None,
            };
            if is_intercept && sd.is_some() && coupled {
                level = level.or(Some(k));
            }
            let size = (dot(x, x) / rows as f64).sqrt();
            let error = if size > 0.0 { 0.5 / size } else { 1.0 };
            let guess = Guess::Around(if is_intercept { start } else { 0.0 }, error);
            coefficients.push(if data.apart && level != Some(k) {
                table.add_copy(name)
            } else {
                data.add(table, name, guess)?
            });
            normal.extend(
                sd.filter(|sd| sd.is_finite())
                    .map(|sd| (coefficients[k], sd)),
            );
        }
        Ok(Self {
            means: design.chunks(rows.max(1)).map(mean).collect(),
            coefficients,
            level,
            normal,
            coupled,
            design,
            rows,
        })
    }

    pub fn at(&self, theta: &Theta, row: usize) -> f64 {
        let columns = self.coefficients.iter().enumerate();
        let products = columns.map(|(k, &x)| theta[x] * self.design[k * self.rows + row]);
        products.sum::<f64>() + theta.given.get(row).unwrap_or(&0.0)
    }

    /// Adds every row's d to `out`.
    pub fn add_to(&self, theta: &Theta, out: &mut [f64]) {
        let values = self.coefficients.iter().map(|&x| theta[x]);
        accumulate(out, values.zip(self.design.chunks(self.rows.max(1))));
        axpy(1.0, &theta.given, out);
    }

    /// The mean of d over the rows.
    pub fn mean(&self, theta: &Theta) -> f64 {
        let products = (self.coefficients.iter().zip(&self.means)).map(|(&x, z)| theta[x] * z);
        let of_terms = theta.given.iter().map(|x| x / self.rows as f64);
        products.chain(of_terms).sum()
    }
}
