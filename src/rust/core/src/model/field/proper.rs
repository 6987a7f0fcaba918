//! Proper autoregressions, with the precision (`rho` A + (1 − `rho`) B) / `sigma`² and B diagonal.
//! W is the matrix of the edges' weights, and the diagonal matrix D holds W's row sums.
//!
//! | field | A | B |
//! |---|---|---|
//! | Leroux | D − W | I |
//! | CAR | D − W | D |
//! | CAR with a constant conditional variance | I − W / λmax(W) | I |
//!
//! In the CAR, an area with no neighbour has 1 in D, and `rho` can be negative.

use super::{sparse_factor, Context, Factor, Field, Precision, Sparse};
use crate::error::{Breakdown, Result};
use crate::model::parameter::{Guess::Near, Handle, Role, Theta, Variance};
use crate::model::prior::{Point, Support};
use crate::monitor::Monitor;
use crate::numeric::graph::Graph;
use crate::numeric::linalg::{Chebyshev, ConstrainedFactor, Pattern};
use crate::numeric::math::mean;
use crate::value::Value;

/// The log-determinant is interpolated while |logit `rho`| is at most this, and is computed
/// directly beyond. As a function of logit `rho` it is analytic within π of the real line, so
/// `NODES` Chebyshev nodes leave an error of about 10⁻¹¹ for each area.
const INTERPOLATED: f64 = 10.0;
const NODES: usize = 80;

pub struct Proper {
    pattern: Pattern,
    /// `a` and `b` are the diagonals of A and B. A's entry for an edge is minus its entry in
    /// `weights`.
    a: Vec<f64>,
    b: Vec<f64>,
    weights: Vec<f64>,
    edges: Vec<(usize, usize)>,
    ln_det: Option<Chebyshev>,
    sigma: Handle,
    rho: Handle,
}

#[derive(Clone, Copy)]
enum Form {
    Leroux,
    Car,
    ConstantCar,
}

pub fn read_leroux(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    Ok(Box::new(Proper::new(spec, Form::Leroux, context)?))
}

pub fn read_car(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Field>> {
    let forms = [("neighbours", Form::Car), ("constant", Form::ConstantCar)];
    Ok(Box::new(Proper::new(
        spec,
        spec.choose("variance", &forms)?,
        context,
    )?))
}

impl Proper {
    fn new(spec: &Value, form: Form, context: &mut Context<'_>) -> Result<Self> {
        let (table, monitor) = (&mut *context.table, context.monitor);
        let graph = Graph::read(spec.get("graph")?)?;
        let pattern = Pattern::new(graph.areas, &graph.edges, &[])?;
        let (ones, mut weights) = (vec![1.0; graph.areas], graph.weights.clone());
        let (a, b) = match form {
            Form::Leroux => (graph.degrees(), ones),
            Form::Car => (graph.degrees_or_one(), graph.degrees_or_one()),
            Form::ConstantCar => {
                let largest = largest_eigenvalue(&graph, &pattern, monitor)?;
                weights.iter_mut().for_each(|w| *w /= largest);
                (ones.clone(), ones)
            }
        };
        let mut field = Self {
            pattern,
            a,
            b,
            weights,
            edges: graph.edges,
            ln_det: None,
            sigma: table.add("sigma", Role::Active, Near(0.4 * table.unit))?,
            rho: table.add("rho", Role::Active, Near(0.7))?,
        };
        field.ln_det = Some(Chebyshev::fit(-INTERPOLATED, INTERPOLATED, NODES, |t| {
            monitor.check()?;
            let rho = Support::Between(0.0, 1.0).locate(t).0;
            Ok(field.ln_det_of(
                &mut ConstrainedFactor::new(&field.pattern),
                &rho,
                1.0,
                |_| 0.0,
            )?)
        })?);
        Ok(field)
    }

    /// Factorises τ (ρA + (1 − ρ)B) + diag(`added`), and returns its log-determinant.
    fn ln_det_of(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        rho: &Point,
        tau: f64,
        added: impl Fn(usize) -> f64,
    ) -> std::result::Result<f64, Breakdown> {
        let (on_a, on_b) = multipliers(rho, tau);
        let diagonal = |i: usize| on_a * self.a[i] + on_b * self.b[i] + added(i);
        factor.factorise(diagonal, self.weights.iter().map(|w| -on_a * w))
    }
}

/// Finds W's largest eigenvalue by bisection, as the least λ for which λI − W is positive definite.
fn largest_eigenvalue(graph: &Graph, pattern: &Pattern, monitor: &Monitor) -> Result<f64> {
    let mut factor = ConstrainedFactor::new(pattern);
    let (mut low, mut high) = (0.0, graph.degrees().into_iter().fold(0.0, f64::max));
    while high - low > 1e-14 * high {
        monitor.check()?;
        let middle = 0.5 * (low + high);
        match factor.factorise(|_| middle, graph.weights.iter().map(|w| -w)) {
            Ok(_) => high = middle,
            Err(Breakdown) => low = middle,
        }
    }
    Ok(high)
}

impl Field for Proper {
    fn local_variance(&self) -> Option<Variance> {
        Some(Variance {
            factor: 1.0 / mean(&self.b),
            ..Variance::of(self.sigma, 2.0)
        })
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        self.edges.clone()
    }

    fn new_factor(&self) -> Box<dyn Factor<'_> + '_> {
        sparse_factor(&self.pattern, self)
    }
}

impl Sparse for &Proper {
    fn factorise(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        theta: &Theta,
        c: &[f64],
    ) -> std::result::Result<f64, Breakdown> {
        let (rho, ln_tau) = (theta.point(self.rho), -2.0 * theta.point(self.sigma).ln);
        let prior = self.prior_ln_det(factor, theta)?;
        let posterior = self.ln_det_of(factor, rho, ln_tau.exp(), |i| c[i])?;
        Ok(0.5 * (prior - posterior))
    }

    fn prior_ln_det(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        theta: &Theta,
    ) -> std::result::Result<f64, Breakdown> {
        let (rho, ln_tau) = (theta.point(self.rho), -2.0 * theta.point(self.sigma).ln);
        let logit = rho.ln - rho.ln_complement;
        let at_unit_scale = match &self.ln_det {
            Some(curve) if logit.abs() <= INTERPOLATED => curve.evaluate(logit).0,
            _ => self.ln_det_of(factor, rho, 1.0, |_| 0.0)?,
        };
        Ok(self.a.len() as f64 * ln_tau + at_unit_scale)
    }

    fn prior_precision(&self, theta: &Theta, out: &mut Precision) {
        let (on_a, on_b) = multipliers(theta.point(self.rho), theta[self.sigma].powi(-2));
        (out.diagonal).extend(self.a.iter().zip(&self.b).map(|(a, b)| on_a * a + on_b * b));
        out.off_diagonal
            .extend(self.weights.iter().map(|w| -on_a * w));
    }
}

/// Returns τρ and τ(1 − ρ), which multiply A and B in the precision.
fn multipliers(rho: &Point, tau: f64) -> (f64, f64) {
    (tau * rho.value, tau * rho.ln_complement.exp())
}
