//! The intrinsic autoregression that ICAR, BYM and BYM2 share: its constraints and its scaling.
//!
//! u has the precision τQ, and sums to zero on each connected component of two or more areas. Q is
//! the graph's Laplacian, with 1 on the diagonal for a *lone* area, which has no neighbour.
//! `Islands` can add levels (intercepts for parts of the map) to u.

use super::islands::{Islands, LoneAreas, SumOver};
use super::{sparse_factor, Factor, FlatLevel, Precision, Sparse};
use crate::error::{require, Breakdown, Result};
use crate::model::parameter::Theta;
use crate::monitor::Monitor;
use crate::numeric::graph::Graph;
use crate::numeric::linalg::{ConstrainedFactor, Pattern};
use crate::value::Value;

pub struct Intrinsic {
    pub pattern: Pattern,
    pub levels: Vec<FlatLevel>,
    /// The factor by which each component's block of Q was multiplied. It is empty if Q is not
    /// scaled.
    pub scaling: Vec<f64>,
    /// The diagonal of Q, by area. Q's entry for an edge is minus that edge's weight in `graph`.
    diagonal: Vec<f64>,
    pub graph: Graph,
    pub islands: Islands,
    /// Whether θ holds a ψ for each edge.
    pub edge_mixing: bool,
    /// The trace of u's scaled covariance at τ = 1, with each component summing to zero and no
    /// levels added.
    trace: f64,
}

impl Intrinsic {
    /// Reads `graph`, `constraint` and `islands`.
    pub fn read(spec: &Value) -> Result<Self> {
        let graph = Graph::read(spec.get("graph")?)?;
        let islands = Islands::new(
            &graph,
            spec.choose_or_first("constraint", &SumOver::WORDS)?,
            spec.choose_or_first("islands", &LoneAreas::WORDS)?,
        );
        Self::new(graph, islands)
    }

    fn new(graph: Graph, islands: Islands) -> Result<Self> {
        require(!graph.edges.is_empty(), "the graph has no edge")?;
        Ok(Self {
            pattern: Pattern::new(graph.areas, &graph.edges, &islands.zero_sums())?,
            levels: islands.levels(graph.areas),
            scaling: Vec::new(),
            diagonal: graph.degrees_or_one(),
            graph,
            islands,
            edge_mixing: false,
            trace: f64::NAN,
        })
    }

    /// Scales Q so that u's marginal variances have a geometric mean of 1. That holds on each
    /// component or, under the global constraint, over all components together.
    pub fn scale(&mut self, monitor: &Monitor) -> Result<()> {
        let mut factor = ConstrainedFactor::new(&self.pattern);
        self.factorise(&mut factor, 1.0, |_| 0.0)?;
        let variances = factor.variances(monitor)?;
        let geometric_mean = |areas: &[usize]| {
            (areas.iter().map(|&i| variances[i].ln()).sum::<f64>() / areas.len() as f64).exp()
        };
        let components = &self.islands.components;
        let overall = self
            .islands
            .global
            .then(|| geometric_mean(&components.concat()));
        let mut by_area = vec![1.0; self.graph.areas];
        self.trace = self.islands.lone.len() as f64;
        for areas in components {
            let factor = overall.unwrap_or_else(|| geometric_mean(areas));
            self.scaling.push(factor);
            for &i in areas {
                by_area[i] = factor;
                self.diagonal[i] *= factor;
                self.trace += variances[i] / factor;
            }
        }
        for (weight, &(i, _)) in self.graph.weights.iter_mut().zip(&self.graph.edges) {
            *weight *= by_area[i];
        }
        Ok(())
    }

    /// Appends τQ to `out`.
    pub fn precision(&self, tau: f64, out: &mut Precision) {
        out.diagonal.extend(self.diagonal.iter().map(|q| tau * q));
        (out.off_diagonal).extend(self.graph.weights.iter().map(|w| -tau * w));
    }

    /// Returns the quadratic form u'Qu.
    pub fn roughness(&self, u: &[f64]) -> f64 {
        let edges = self.graph.edges.iter().zip(&self.graph.weights);
        let across: f64 = edges.map(|(&(i, j), w)| w * (u[i] - u[j]).powi(2)).sum();
        across + self.islands.lone.iter().map(|&i| u[i] * u[i]).sum::<f64>()
    }

    /// Factorises τQ + diag(`added`), and returns its constrained log-determinant.
    pub fn factorise(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        tau: f64,
        added: impl Fn(usize) -> f64,
    ) -> std::result::Result<f64, Breakdown> {
        let off_diagonal = self.graph.weights.iter().map(|w| -tau * w);
        let diagonal = &self.diagonal[..];
        factor.factorise(move |i| tau * diagonal[i] + added(i), off_diagonal)
    }

    /// Returns the squared distance of BYM2's penalised-complexity prior, as a function of φ. That
    /// is d(φ)² = Σ (φ(γ − 1) − ln(1 + φ(γ − 1))), summed over the eigenvalues γ of the scaled
    /// covariance. It is computed from the ratio of determinants |(1 − φ)Q + φI| / |Q|. Each
    /// constraint adds a zero eigenvalue.
    pub fn squared_distance<'a>(
        &'a self,
        monitor: &'a Monitor,
    ) -> Result<impl Fn(f64) -> Result<f64> + Sync + 'a> {
        let ln_det = move |phi: f64| -> Result<f64> {
            monitor.check()?;
            let mut factor = ConstrainedFactor::new(&self.pattern);
            Ok(self.factorise(&mut factor, 1.0 - phi, |_| phi)?)
        };
        let at_zero = ln_det(0.0)?;
        Ok(move |phi: f64| {
            let constraints = self.islands.components.len() as f64 * (-phi).ln_1p();
            let linear = phi * (self.trace - self.graph.areas as f64);
            Ok(linear - (ln_det(phi)? - at_zero) - constraints)
        })
    }

    /// Allocates a square root of u's covariance. `ln_precision` gives ln τ as a function of θ.
    pub fn new_factor<'a>(
        &'a self,
        ln_precision: impl Fn(&Theta) -> f64 + 'a,
    ) -> Box<dyn Factor<'a> + 'a> {
        sparse_factor(&self.pattern, (self, ln_precision))
    }
}

impl<F: Fn(&Theta) -> f64> Sparse for (&Intrinsic, F) {
    fn factorise(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        theta: &Theta,
        c: &[f64],
    ) -> std::result::Result<f64, Breakdown> {
        let (field, ln_tau) = (self.0, (self.1)(theta));
        let tau = ln_tau.exp();
        let ln_det = if field.edge_mixing {
            let weights =
                || (field.graph.weights.iter().zip(&*theta.local)).map(|(w, psi)| tau * w * psi);
            let mut diagonal = c.to_vec();
            field.islands.lone.iter().for_each(|&i| diagonal[i] += tau);
            for (&(i, j), weight) in field.graph.edges.iter().zip(weights()) {
                diagonal[i] += weight;
                diagonal[j] += weight;
            }
            factor.factorise(|i| diagonal[i], weights().map(|weight| -weight))?
        } else {
            field.factorise(factor, tau, |i| c[i])?
        };
        Ok(0.5 * (field.pattern.rank() as f64 * ln_tau - ln_det))
    }

    fn prior_precision(&self, theta: &Theta, out: &mut Precision) {
        self.0.precision((self.1)(theta).exp(), out);
    }

    fn prior_ln_det(
        &self,
        _: &mut ConstrainedFactor<'_>,
        theta: &Theta,
    ) -> std::result::Result<f64, Breakdown> {
        Ok(self.0.pattern.rank() as f64 * (self.1)(theta))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::prior::{expectation, PcPhi};

    fn scaled(graph: &Graph) -> Intrinsic {
        let islands = Islands::new(graph, SumOver::Component, LoneAreas::Independent);
        let mut field = Intrinsic::new(graph.clone(), islands).unwrap();
        field.scale(&Monitor::default()).unwrap();
        field
    }

    fn triangle_pair_and_lone() -> Graph {
        Graph::unweighted(6, &[(0, 2), (2, 5), (0, 5), (1, 4)])
    }

    #[test]
    fn scaling_factors_match_known_values() {
        let factors = scaled(&triangle_pair_and_lone()).scaling;
        assert!((factors[0] - 2.0 / 9.0).abs() < 1e-14 && (factors[1] - 0.25).abs() < 1e-14);
        let grid = scaled(&Graph::rook_grid(10)).scaling;
        assert!((grid[0] - 0.644879).abs() < 1e-6);
    }

    #[test]
    fn distance_matches_the_eigenvalues() {
        let (field, monitor) = (scaled(&triangle_pair_and_lone()), Monitor::default());
        let squared_distance = field.squared_distance(&monitor).unwrap();
        for phi in [1e-4, 0.3, 0.99999] {
            let term = |gamma: f64| phi * (gamma - 1.0) - (phi * (gamma - 1.0)).ln_1p();
            let expected: f64 = [0.0, 1.5, 1.5, 0.0, 2.0, 1.0].map(term).iter().sum();
            assert!((squared_distance(phi).unwrap() / expected - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn pc_prior_matches_known_values_on_a_grid() {
        let (field, monitor) = (scaled(&Graph::rook_grid(10)), Monitor::default());
        let squared_distance = field.squared_distance(&monitor).unwrap();
        assert!((squared_distance(0.5).unwrap().sqrt() - 4.453357).abs() < 1e-6);
        let prior = PcPhi::new(0.5, 0.5, squared_distance).unwrap();
        assert!((prior.probability_below(0.5) - 0.673).abs() < 5e-4);
        assert!((expectation(&prior, 0.0, |_| 1.0) - 1.0).abs() < 1e-6);
        let below = expectation(&prior, 0.0, |phi| f64::from(phi < 0.5));
        assert!((below - 0.673).abs() < 1e-3);
    }
}
