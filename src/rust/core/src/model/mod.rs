//! A whole model: a likelihood, a field, coefficients and priors.

mod coefficients;

pub use coefficients::Coefficients;

use crate::error::{require, Result};
use crate::field::{self, Field};
use crate::job::Monitor;
use crate::likelihood::{self, Likelihood};
use crate::math::{axpy, column};
use crate::mixing::Mixing;
use crate::parameter::Parameters;
use crate::value::Value;

/// Only observed rows are in it. The others follow from the coefficients and the field.
pub struct Model {
    pub parameters: Parameters,
    pub likelihood: Box<dyn Likelihood>,
    pub field: Box<dyn Field>,
    pub mixing: Mixing,
    pub coefficients: Coefficients,
    pub areas: usize,
    /// Each observed row's place among all rows, and its area.
    pub observed: Vec<usize>,
    pub area: Vec<usize>,
    /// Whether row a is area a.
    aligned: bool,
}

/// The design of all rows, observed or not: eta = X β + b[area].
pub struct Rows<'a> {
    pub areas: usize,
    pub area: Vec<usize>,
    pub names: &'a [String],
    x: &'a [f64],
}

impl<'a> Rows<'a> {
    pub fn read(spec: &'a Value) -> Result<Self> {
        let areas = spec.count("areas")?;
        let (area, names) = (spec.indices("area", areas)?, spec.texts("coefficients")?);
        let x = spec.column("x", area.len() * names.len())?;
        require(areas > 0, "there is no area")?;
        Ok(Self {
            areas,
            area,
            names,
            x,
        })
    }

    pub fn covariate(&self, k: usize) -> &[f64] {
        column(self.x, self.area.len(), k)
    }
}

impl Model {
    pub fn read(spec: &Value, rows: &Rows<'_>, monitor: &Monitor) -> Result<Self> {
        let observed = spec.indices("observed", rows.area.len())?;
        let mut parameters = Parameters::new(spec.get("priors")?.clone(), spec.positive("unit")?);
        let field = field::read(spec.get("field")?, &mut parameters, monitor)?;
        let area: Vec<usize> = observed.iter().map(|&j| rows.area[j]).collect();
        let mut mixing = Mixing::read(
            spec.get("field")?,
            &*field,
            (rows.areas, &area),
            &mut parameters,
        )?;
        let likelihood = likelihood::read(spec.get("family")?, observed.len(), &mut parameters)?;
        if let Mixing::Area(mixing) = &mut mixing {
            mixing.inspect(&*likelihood, &parameters.origin());
        }
        let coefficients = Coefficients::new(
            rows,
            &observed,
            &*likelihood,
            field.levels(),
            &mut parameters,
            monitor,
        )?;
        Ok(Self {
            parameters,
            likelihood,
            field,
            coefficients,
            areas: rows.areas,
            aligned: area.iter().copied().eq(0..rows.areas),
            observed,
            area,
            mixing,
        })
    }

    /// Whether the latent vector is exactly Gaussian given θ.
    pub fn is_gaussian(&self) -> bool {
        self.likelihood.is_gaussian() || self.area.is_empty()
    }

    /// Whether the sites, or eta at γ = b = 0, change with θ.
    pub fn sites_vary(&self) -> bool {
        let own = self.likelihood.parameters().iter().copied();
        own.chain(self.coefficients.outside())
            .any(|h| self.parameters.is_free(h))
    }

    /// Adds each area's value to its rows.
    pub fn spread(&self, by_area: &[f64], by_row: &mut [f64]) {
        if self.aligned {
            return axpy(1.0, by_area, by_row);
        }
        (by_row.iter_mut().zip(&self.area)).for_each(|(x, &a)| *x += by_area[a]);
    }

    /// Writes the sum over each area's rows.
    pub fn collect(&self, by_row: &[f64], by_area: &mut [f64]) {
        if self.aligned {
            return by_area.copy_from_slice(by_row);
        }
        by_area.fill(0.0);
        (by_row.iter().zip(&self.area)).for_each(|(x, &a)| by_area[a] += x);
    }

    pub fn rows(&self) -> usize {
        self.area.len()
    }
}
