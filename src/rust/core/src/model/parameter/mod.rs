//! θ: every parameter that is not part of the latent Gaussian vector, with its prior.
//!
//! The sampler moves a parameter's *coordinate*, which is its value mapped to the real line and
//! roughly standardised. The *parent* of a hierarchical prior is the parameter on which it depends.

mod variance;

pub use variance::Variance;

use std::ops::Index;
use std::sync::Arc;

use crate::error::{require, Error, Result};
use crate::model::prior::{self, Declared, Point, Prior, Support};

/// Identifies one parameter of a model, by its index in the table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Handle(usize);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// The parameter changes the field, a term or the likelihood, so moving it costs a
    /// factorisation.
    Active,
    /// The parameter enters priors only, so moving it is nearly free.
    Passive,
    /// The parameter moves together with the cells' mixing variables.
    Local,
}

/// Where a parameter probably lies.
#[derive(Debug, Clone, Copy)]
pub enum Guess {
    /// A positive value, good to an order of magnitude.
    Near(f64),
    /// A real value, and the size of its likely error.
    Around(f64, f64),
}

enum Status {
    Fixed(f64),
    Free(Arc<dyn Prior>),
    /// The parameter is a copy of one that the second predictor's own model moves. Its coordinate
    /// equals its value.
    Copy,
}

struct Parameter {
    /// None for a constant or an auxiliary variable, which is not reported.
    name: Option<String>,
    status: Status,
    role: Role,
    parent: Option<Handle>,
    /// The coordinate c stands for t = `centre` + `unit` c, and `Support::locate` maps t to the
    /// value.
    centre: f64,
    unit: f64,
    /// If set, t is instead ln (this parameter / the divisor).
    divisor: Option<Handle>,
}

/// The table of parameters. Families, fields and terms add theirs while they are built.
pub struct Parameters {
    /// A typical spread of eta, which scales the first guesses. It is 1, or the response's spread
    /// under an identity link.
    pub unit: f64,
    /// The user's priors, by parameter name.
    priors: Vec<(String, Declared)>,
    list: Vec<Parameter>,
}

/// One value of θ. Coordinates are unbounded, and about 0 ± 1 before any data are seen.
#[derive(Debug, Clone)]
pub struct Theta {
    /// Under local mixing: a standardised ψ for each area, or a plain ψ for each edge.
    pub local: Arc<[f64]>,
    /// Under area mixing: the tilt with which each area's ψ was standardised.
    pub tilts: Arc<[f64]>,
    /// With heavy-tailed cells: each cell's ln ψ.
    pub cells: Arc<[f64]>,
    /// By row: what the second predictor's terms add to that predictor. In the second predictor's
    /// own model, this holds instead what the likelihood needs to know of eta.
    pub given: Arc<[f64]>,
    coordinates: Vec<f64>,
    points: Vec<Point>,
    ln_jacobians: Vec<f64>,
}

impl Theta {
    pub fn coordinate(&self, handle: Handle) -> f64 {
        self.coordinates[handle.0]
    }

    /// The logarithm of d value / d coordinate, up to a constant.
    pub fn ln_jacobian(&self, handle: Handle) -> f64 {
        self.ln_jacobians[handle.0]
    }

    pub fn point(&self, handle: Handle) -> &Point {
        &self.points[handle.0]
    }
}

impl Index<Handle> for Theta {
    type Output = f64;

    fn index(&self, handle: Handle) -> &f64 {
        &self.points[handle.0].value
    }
}

impl Parameters {
    pub fn new(priors: Vec<(String, Declared)>, unit: f64) -> Self {
        let list = Vec::new();
        Self { unit, priors, list }
    }

    pub fn declared(&self, name: &str) -> Result<Declared> {
        let found = self.priors.iter().find(|prior| prior.0 == name);
        found
            .map(|prior| prior.1.clone())
            .ok_or_else(|| Error::unknown("parameter", name))
    }

    /// Adds a parameter with the user's prior, and the parent that this prior names, if any.
    pub fn add(&mut self, name: &str, role: Role, guess: Guess) -> Result<Handle> {
        match self.declared(name)? {
            Declared::Fixed(value) => Ok(self.constant(value)),
            Declared::Density(prior, _) => {
                let parent = self.add_parent(name)?;
                Ok(self.add_with(Some(name), prior, parent, role, guess))
            }
            _ => Err(Error::Description(format!(
                "`{name}` cannot have that prior"
            ))),
        }
    }

    /// Adds the parameter on which the prior of `child` depends, if it is hierarchical.
    pub fn add_parent(&mut self, child: &str) -> Result<Option<Handle>> {
        let Declared::Density(_, Some(name)) = self.declared(child)? else {
            return Ok(None);
        };
        let nested = matches!(self.declared(&name)?, Declared::Density(_, Some(_)));
        require(!nested, "priors nest one level deep")?;
        self.add(&name, Role::Passive, Guess::Near(3.0)).map(Some)
    }

    /// Adds a parameter whose prior is given by the caller, and not looked up among the user's.
    pub fn add_with(
        &mut self,
        name: Option<&str>,
        prior: Arc<dyn Prior>,
        parent: Option<Handle>,
        role: Role,
        guess: Guess,
    ) -> Handle {
        let support = prior.support();
        let (centre, unit) = match guess {
            Guess::Near(x) => (support.nearest(x), 1.0),
            Guess::Around(x, error) => {
                let t = support.nearest(x);
                let unit = error / support.locate(t).1.exp();
                (
                    t,
                    if support == Support::Real {
                        unit
                    } else {
                        unit.min(1.0)
                    },
                )
            }
        };
        self.push(Parameter {
            name: name.map(String::from),
            status: Status::Free(prior),
            role,
            parent,
            centre,
            unit,
            divisor: None,
        })
    }

    pub fn constant(&mut self, value: f64) -> Handle {
        self.push(Parameter {
            name: None,
            status: Status::Fixed(value),
            role: Role::Passive,
            parent: None,
            centre: 0.0,
            unit: 1.0,
            divisor: None,
        })
    }

    /// Adds a copy of one of the second predictor's parameters, which is reported under its `name`.
    pub fn add_copy(&mut self, name: &str) -> Handle {
        let handle = self.constant(0.0);
        let parameter = &mut self.list[handle.0];
        (parameter.name, parameter.status) = (Some(name.into()), Status::Copy);
        handle
    }

    fn push(&mut self, parameter: Parameter) -> Handle {
        self.list.push(parameter);
        Handle(self.list.len() - 1)
    }

    /// Declares that the model depends on two active parameters only through their ratio. The
    /// sampler then moves the ratio, and `divisor` becomes passive. If `numerator` has a tight
    /// prior, the ratio and the divisor would be strongly dependent, so nothing is changed.
    pub fn seen_as_ratio(&mut self, numerator: Handle, divisor: Handle) {
        let parameter = &mut self.list[numerator.0];
        let Status::Free(prior) = &parameter.status else {
            return;
        };
        if prior::log_spread(prior.as_ref()) > 0.5 {
            parameter.centre = prior.support().locate(parameter.centre).0.ln;
            parameter.divisor = Some(divisor);
            self.list[divisor.0].role = Role::Passive;
        }
    }

    pub fn is_free(&self, handle: Handle) -> bool {
        matches!(self.list[handle.0].status, Status::Free(_))
    }

    /// The free parameters with this role.
    pub fn with_role(&self, role: Role) -> Vec<Handle> {
        let wanted = |h: &Handle| self.is_free(*h) && self.list[h.0].role == role;
        (0..self.list.len()).map(Handle).filter(wanted).collect()
    }

    /// Returns the free parents of these parameters' priors. Each parent has only one child.
    pub fn parents_of(&self, handles: &[Handle]) -> Vec<Handle> {
        let parent = |handle: &Handle| self.list[handle.0].parent.filter(|&p| self.is_free(p));
        handles.iter().filter_map(parent).collect()
    }

    /// Returns the divisors of those parameters among `handles` whose prior has an upper bound. If
    /// such a divisor were held fixed, that bound would confine the ratio too.
    pub fn divisors_of_bounded(&self, handles: &[Handle]) -> Vec<Handle> {
        let divisor = |parameter: &Parameter| match &parameter.status {
            Status::Free(prior) if prior.support().bounds().1.is_finite() => parameter.divisor,
            _ => None,
        };
        handles
            .iter()
            .filter_map(|h| divisor(&self.list[h.0]))
            .collect()
    }

    /// The free parameters that users see.
    pub fn reported(&self) -> impl Iterator<Item = (&str, Handle)> {
        let named = self.list.iter().enumerate();
        named.filter_map(|(k, p)| Some((p.name.as_deref()?, Handle(k))))
    }

    /// Returns θ with every coordinate at zero, which puts each parameter at its first guess.
    pub fn origin(&self) -> Theta {
        let mut theta = Theta {
            local: Arc::default(),
            tilts: Arc::default(),
            cells: Arc::default(),
            given: Arc::default(),
            coordinates: vec![0.0; self.list.len()],
            points: vec![Point::new(1.0); self.list.len()],
            ln_jacobians: vec![0.0; self.list.len()],
        };
        (0..self.list.len()).for_each(|k| self.set(&mut theta, Handle(k), 0.0));
        theta
    }

    /// Returns θ with the reported parameters at these stored values. Its coordinates are not set,
    /// so it can be read but not moved.
    pub fn at_values(&self, names: &[String], values: &[f64]) -> Theta {
        let mut theta = self.origin();
        for (name, handle) in self.reported() {
            if let Some(k) = names.iter().position(|n| n == name) {
                theta.points[handle.0] = Point::new(values[k]);
            }
        }
        theta
    }

    pub fn set(&self, theta: &mut Theta, handle: Handle, coordinate: f64) {
        theta.coordinates[handle.0] = coordinate;
        self.locate(theta, handle.0);
        for (k, parameter) in self.list.iter().enumerate() {
            if parameter.divisor == Some(handle) {
                self.locate(theta, k);
            }
        }
    }

    /// Sets the value of a free parameter that has no divisor. Returns false if `value` is outside
    /// the prior's support.
    pub fn set_value(&self, theta: &mut Theta, handle: Handle, value: f64) -> bool {
        let parameter = &self.list[handle.0];
        let Status::Free(prior) = &parameter.status else {
            return false;
        };
        let t = prior.support().nearest(value);
        self.set(theta, handle, (t - parameter.centre) / parameter.unit);
        let (lower, upper) = prior.support().bounds();
        lower < value && value < upper
    }

    fn locate(&self, theta: &mut Theta, k: usize) {
        let parameter = &self.list[k];
        let t = parameter.centre + parameter.unit * theta.coordinates[k];
        (theta.points[k], theta.ln_jacobians[k]) = match (&parameter.status, parameter.divisor) {
            (Status::Fixed(value), _) => (Point::new(*value), 0.0),
            (Status::Copy, _) => (Point::new(t), 0.0),
            (Status::Free(prior), None) => prior.support().locate(t),
            (Status::Free(prior), Some(divisor)) => {
                let x = Point::from_ln(t + theta.point(divisor).ln);
                let (lower, upper) = prior.support().bounds();
                let inside = x.value >= lower && x.value < upper;
                (x, if inside { x.ln } else { f64::NEG_INFINITY })
            }
        };
    }

    fn ln_term(&self, theta: &Theta, k: usize) -> f64 {
        let parameter = &self.list[k];
        let Status::Free(prior) = &parameter.status else {
            return 0.0;
        };
        let parent = parameter.parent.map_or(f64::NAN, |parent| theta[parent]);
        prior.ln_density(&theta.points[k], parent) + theta.ln_jacobians[k]
    }

    /// The log prior density of the coordinates, up to a constant.
    pub fn ln_prior(&self, theta: &Theta) -> f64 {
        (0..self.list.len()).map(|k| self.ln_term(theta, k)).sum()
    }

    /// The terms of `ln_prior` that change with one coordinate.
    pub fn ln_prior_around(&self, theta: &Theta, handle: Handle) -> f64 {
        let touched = |&k: &usize| {
            let parameter = &self.list[k];
            k == handle.0 || [parameter.parent, parameter.divisor].contains(&Some(handle))
        };
        let terms = (0..self.list.len()).filter(touched);
        terms.map(|k| self.ln_term(theta, k)).sum()
    }
}
