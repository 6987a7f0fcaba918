//! A whole model: a likelihood, a linear predictor, and the priors of its coefficients, field and
//! terms.
//!
//! Row j of the data has the linear predictor eta = x'β + b + the terms' part. The *field* gives
//! each of the m areas its effect b = u + v, where u is spatially structured and v is independent
//! noise. A *term*, such as a grouping or a random walk, has one Gaussian effect at each of its
//! *nodes*, which are its levels, times or basis functions. The coefficients and all the effects
//! form the *latent vector*, and θ stands for the other parameters.
//!
//! Heavy tails come from *mixing variables* ψ, which divide a variance and have ν degrees of
//! freedom. A *cell* is one area at one time or for one outcome.
//!
//! The caller describes the model by a tree of plain data, the *description* or `spec`. Each part
//! reads its own record of that tree, once, into its own types.

pub mod coefficients;
pub mod field;
pub mod likelihood;
pub mod mixing;
pub mod parameter;
pub mod precision;
pub mod predictor;
pub mod prior;
pub mod second;
mod strata;
pub mod term;

use crate::error::{require, Error, Result};
use crate::monitor::Monitor;
use crate::value::Value;
use coefficients::Coefficients;
use field::{Field, HeavyTails, FIELDS};
use likelihood::Likelihood;
use mixing::Mixing;
use parameter::{Handle, Parameters, Theta};
use predictor::Predictor;
use prior::Declared;
use second::Second;
use term::{Cells, Separable, Term, TERMS};

/// The design of all rows, observed or not, with the covariates as the user gave them.
pub struct Design<'a> {
    /// The names of the coefficients.
    pub names: &'a [String],
    pub predictor: Predictor<'a>,
}

impl<'a> Design<'a> {
    pub fn read(spec: &'a Value) -> Result<Self> {
        let names = spec.texts("coefficients")?;
        Ok(Self {
            names,
            predictor: Predictor::read(spec, names.len())?,
        })
    }
}

/// Returns a table that has no parameters yet, but holds the user's `priors` and the `unit` of eta.
pub fn read_parameters(spec: &Value) -> Result<Parameters> {
    let declare = |(name, prior): &(String, Value)| Ok((name.clone(), Declared::read(prior)?));
    let priors = spec.get("priors")?.entries().iter().map(declare);
    Ok(Parameters::new(
        priors.collect::<Result<_>>()?,
        spec.positive("unit")?,
    ))
}

/// The model for the observed rows. The other rows are predicted afterwards from the effects.
pub struct Model {
    pub parameters: Parameters,
    pub likelihood: Box<dyn Likelihood>,
    pub field: Box<dyn Field>,
    pub heavy: Option<HeavyTails>,
    pub mixing: Mixing,
    pub terms: Vec<Box<dyn Term>>,
    pub coefficients: Coefficients,
    /// The linear predictor. Its covariates are transformed to suit the coefficients' coordinates
    /// γ.
    pub predictor: Predictor<'static>,
    /// Each observed row's index among all rows.
    pub observed: Vec<usize>,
    pub second: Option<Box<Second>>,
}

impl Model {
    pub fn read(spec: &Value, design: &Design<'_>, monitor: &Monitor) -> Result<Self> {
        Self::read_with(spec, design, None, monitor)
    }

    /// Reads a model. If a `likelihood` is given, it is used, and the description needs no family.
    fn read_with(
        spec: &Value,
        design: &Design<'_>,
        likelihood: Option<Box<dyn Likelihood>>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let observed = spec.indices("observed", design.predictor.rows())?;
        let mut parameters = read_parameters(spec)?;
        let table = &mut parameters;

        let described = spec.get("field")?;
        let (heavy, read) = (
            HeavyTails::read(described)?,
            described.choose("name", FIELDS)?,
        );
        let field = read(
            described,
            &mut field::Context {
                table,
                heavy,
                monitor,
            },
        )?;
        let mixing = Mixing::new(heavy, &*field, design.predictor.areas, table)?;
        let second = Second::find(spec)?;
        let likelihood = match likelihood {
            Some(likelihood) => likelihood,
            None => likelihood::read(spec.get("family")?, observed.len(), second.is_some(), table)?,
        };
        let read_second = |spec: &Value| {
            let missing = || Error::Description("this family has no formula".into());
            let family = likelihood.two_sided().ok_or_else(missing)?;
            let second = Second::read(spec, family, table, monitor)?;
            require(
                second.model.observed == observed,
                "both predictors have the same rows",
            )?;
            Ok::<_, Error>(Box::new(second))
        };
        let second = second.map(read_second).transpose()?;
        let (coefficients, covariates) = Coefficients::new(
            design,
            &observed,
            &*likelihood,
            field.levels(),
            table,
            monitor,
        )?;

        let (mut terms, described) = (
            Vec::new(),
            spec.find("terms").map_or(&[][..], Value::entries),
        );
        for ((_, described), placed) in described.iter().zip(&design.predictor.terms) {
            let (read, size) = (described.choose("name", TERMS)?, placed.nodes.len());
            terms.push(read(
                described,
                &mut term::Context {
                    table,
                    size,
                    monitor,
                },
            )?);
        }
        let several = |term: &Separable| term.series.outcomes.is_some();
        let alone = !(field.parts().structured || field.parts().iid);
        require(
            alone || !terms.iter().any(|x| x.separable().is_some_and(several)),
            "several outcomes have no other field",
        )?;
        Ok(Self {
            predictor: design
                .predictor
                .on_rows(&observed, covariates, coefficients.len()),
            parameters,
            likelihood,
            field,
            heavy,
            mixing,
            terms,
            coefficients,
            observed,
            second,
        })
    }

    /// Returns the reported parameters that are not among the `coefficients`.
    pub fn others<'a>(
        &'a self,
        coefficients: &'a [String],
    ) -> impl Iterator<Item = (&'a str, Handle)> {
        (self.parameters.reported()).filter(|(name, _)| !coefficients.iter().any(|c| c == name))
    }

    /// Rebuilds θ at a stored draw, from the parameters' `names` and `values`, and from the effects
    /// of the `second` predictor's terms.
    pub fn theta_at(&self, names: &[String], values: &[f64], second: &[f64]) -> Theta {
        let mut theta = self.parameters.at_values(names, values);
        if let Some(model) = &self.second {
            theta.given = model.of_terms(second).into();
        }
        theta
    }

    /// The number of nodes in the second predictor's terms.
    pub fn second_nodes(&self) -> usize {
        (self.second.as_ref()).map_or(0, |second| second.model.predictor.nodes())
    }

    pub fn has_field(&self) -> bool {
        self.field.parts().structured || self.field.parts().iid
    }

    /// Returns a number that is roughly in proportion to the field's variance, or 1 if the field
    /// does not say what its variance is. It affects speed only.
    pub fn field_variance(&self, theta: &Theta) -> f64 {
        let variance = self.field.spread().or(self.field.local_variance());
        variance.map_or(1.0, |x| x.ln(theta).exp()) + self.field.iid_variance(theta)
    }

    /// Whether the latent vector is exactly Gaussian given θ.
    pub fn is_gaussian(&self) -> bool {
        self.likelihood.is_gaussian() || self.observed.is_empty()
    }

    /// Adds to each row's log-likelihood the terms that depend on θ but not on eta, which
    /// `Likelihood::row` leaves out.
    pub fn add_row_constants(&self, theta: &Theta, by_row: &mut [f64]) {
        if !self.likelihood.parameters().is_empty() {
            let rows = by_row.iter_mut().enumerate();
            rows.for_each(|(j, x)| *x += self.likelihood.row_constant(theta, j));
        }
    }

    /// Whether the effects can be stored in single precision: rounding must move eta by less than a
    /// thousandth of any row's standard error. This is false without data, since nothing then keeps
    /// the effects within the range of single precision.
    pub fn suits_singles(&self) -> bool {
        let (origin, likelihood) = (self.parameters.origin(), &self.likelihood);
        let (mut low, mut high, mut precision) = (f64::MAX, f64::MIN, 0.0_f64);
        for j in 0..self.rows() {
            let (peak, curvature) = likelihood.rough_site(j);
            (low, high) = (low.min(peak), high.max(peak));
            precision = precision.max(curvature * likelihood.site_scale(&origin, j));
        }
        let error = (high - low + self.parameters.unit) * f64::from(f32::EPSILON / 2.0);
        self.rows() > 0 && error * precision.sqrt() < 1e-3
    }

    /// Returns the parameters that act on the rows directly: the family's parameters, and the
    /// coefficients that belong to θ.
    pub fn row_parameters(&self) -> impl Iterator<Item = Handle> + '_ {
        let own = self.likelihood.parameters().iter().copied();
        own.chain(self.coefficients.outside())
    }

    /// Whether any of the `row_parameters` is free.
    pub fn rows_vary(&self) -> bool {
        self.row_parameters().any(|h| self.parameters.is_free(h))
    }

    /// Returns the separable term, if there is one, with its index among all terms. `cells` does
    /// the same for the term of independent cell effects.
    pub fn separable(&self) -> Option<(usize, &Separable)> {
        (self.terms.iter().enumerate()).find_map(|(k, term)| Some((k, term.separable()?)))
    }

    pub fn cells(&self) -> Option<(usize, &Cells)> {
        (self.terms.iter().enumerate()).find_map(|(k, term)| Some((k, term.cells()?)))
    }

    pub fn is_on_cells(&self, term: usize) -> bool {
        self.terms[term].separable().is_some() || self.terms[term].cells().is_some()
    }

    /// Whether the model has a separable term, and this `term` adds the same value to all the rows
    /// of any one cell.
    pub fn follows_cells(&self, term: usize) -> bool {
        self.separable().is_some_and(|(k, _)| {
            let cells = self.predictor.nodes_of(k);
            let mut some_row = vec![0; self.predictor.terms[k].nodes.len()];
            (cells.iter().enumerate()).for_each(|(j, &cell)| some_row[cell] = j);
            self.predictor.terms[term].loadings.iter().all(|loading| {
                let at = |j: usize| (loading.node(j), loading.weights[j]);
                (cells.iter().enumerate()).all(|(j, &cell)| at(j) == at(some_row[cell]))
            })
        })
    }

    /// The number of mixing variables ψ that belong to cells.
    pub fn mixed_cells(&self) -> usize {
        self.cells().map_or(0, |(_, cells)| cells.mixed())
    }

    pub fn rows(&self) -> usize {
        self.observed.len()
    }

    pub fn areas(&self) -> usize {
        self.predictor.areas
    }
}
