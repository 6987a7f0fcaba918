//! The intrinsic autoregression that BYM and BYM2 share: its constraints and its scaling.
//!
//! u has precision τQ and sums to zero on each component of two or more areas. Q is the graph's
//! Laplacian, with 1 on the diagonal of a lone area.

use super::Factor;
use crate::error::{require, Breakdown, Result};
use crate::graph::Graph;
use crate::job::Monitor;
use crate::linalg::{ConstrainedFactor, Pattern};
use crate::parameter::Theta;

pub struct Intrinsic {
    pattern: Pattern,
    /// Q by area, and minus Q by edge.
    diagonal: Vec<f64>,
    weights: Vec<f64>,
    /// What each component's block of Q was multiplied by, and the trace of u's covariance at τ = 1.
    scaling: Option<(Vec<f64>, f64)>,
}

impl Intrinsic {
    /// With `scale`, each component's marginal variances get a geometric mean of 1.
    pub fn new(graph: &Graph, scale: bool, monitor: &Monitor) -> Result<Self> {
        require(!graph.edges.is_empty(), "the graph has no edge")?;
        let mut components = graph.components();
        components.retain(|areas| areas.len() > 1);
        let or_lone = |degree: f64| if degree > 0.0 { degree } else { 1.0 };
        let mut field = Self {
            pattern: Pattern::new(graph.areas, &graph.edges, &components)?,
            diagonal: graph.degrees().into_iter().map(or_lone).collect(),
            weights: graph.weights.clone(),
            scaling: None,
        };
        if scale {
            field.scale(graph, &components, monitor)?;
        }
        Ok(field)
    }

    fn scale(&mut self, graph: &Graph, components: &[Vec<usize>], monitor: &Monitor) -> Result<()> {
        let mut factor = ConstrainedFactor::new(&self.pattern);
        self.factorise(&mut factor, 1.0, |_| 0.0)?;
        let variances = factor.variances(monitor)?;
        let geometric_mean = |areas: &Vec<usize>| {
            (areas.iter().map(|&i| variances[i].ln()).sum::<f64>() / areas.len() as f64).exp()
        };
        let factors: Vec<f64> = components.iter().map(geometric_mean).collect();
        let mut by_area = vec![1.0; graph.areas];
        for (areas, &factor) in components.iter().zip(&factors) {
            areas.iter().for_each(|&i| by_area[i] = factor);
        }
        for (diagonal, factor) in self.diagonal.iter_mut().zip(&by_area) {
            *diagonal *= factor;
        }
        for (weight, &(i, _)) in self.weights.iter_mut().zip(&graph.edges) {
            *weight *= by_area[i];
        }
        let trace = variances.iter().zip(&by_area).map(|(v, f)| v / f).sum();
        self.scaling = Some((factors, trace));
        Ok(())
    }

    /// The scaling factor of each component of two or more areas; empty if Q is not scaled.
    pub fn scaling_factors(&self) -> Vec<f64> {
        self.scaling.as_ref().map_or(Vec::new(), |s| s.0.clone())
    }

    /// Factorises τQ + diag(`added`), and returns its constrained log-determinant.
    fn factorise(
        &self,
        factor: &mut ConstrainedFactor<'_>,
        tau: f64,
        added: impl Fn(usize) -> f64,
    ) -> std::result::Result<f64, Breakdown> {
        let off_diagonal = self.weights.iter().map(|w| -tau * w);
        factor.factorise(|i| tau * self.diagonal[i] + added(i), off_diagonal)
    }

    /// The function d(φ)² = Σ [φ(γ − 1) − ln(1 + φ(γ − 1))] over the eigenvalues γ of the scaled
    /// covariance, found from |(1 − φ)Q + φI| / |Q|. Each constraint adds an eigenvalue of 0.
    pub fn squared_distance<'a>(
        &'a self,
        monitor: &'a Monitor,
    ) -> Result<impl Fn(f64) -> Result<f64> + Sync + 'a> {
        let ln_det = move |phi: f64| -> Result<f64> {
            monitor.check()?;
            let mut factor = ConstrainedFactor::new(&self.pattern);
            Ok(self.factorise(&mut factor, 1.0 - phi, |_| phi)?)
        };
        let (areas, rank) = (self.pattern.nodes() as f64, self.pattern.rank() as f64);
        let trace = self.scaling.as_ref().map_or(f64::NAN, |s| s.1);
        let at_zero = ln_det(0.0)?;
        Ok(move |phi: f64| {
            let constraints = (areas - rank) * (-phi).ln_1p();
            Ok(phi * (trace - areas) - (ln_det(phi)? - at_zero) - constraints)
        })
    }

    /// `ln_precision` gives ln τ.
    pub fn new_factor<'a>(
        &'a self,
        ln_precision: impl Fn(&Theta) -> f64 + 'a,
    ) -> Box<dyn Factor + 'a> {
        Box::new(IntrinsicFactor {
            field: self,
            factor: ConstrainedFactor::new(&self.pattern),
            ln_precision,
        })
    }
}

struct IntrinsicFactor<'a, F> {
    field: &'a Intrinsic,
    factor: ConstrainedFactor<'a>,
    ln_precision: F,
}

impl<F: Fn(&Theta) -> f64> Factor for IntrinsicFactor<'_, F> {
    fn factorise(&mut self, theta: &Theta, c: &[f64]) -> std::result::Result<f64, Breakdown> {
        let ln_tau = (self.ln_precision)(theta);
        let ln_det = (self.field).factorise(&mut self.factor, ln_tau.exp(), |i| c[i])?;
        Ok(0.5 * (self.field.pattern.rank() as f64 * ln_tau - ln_det))
    }

    fn apply(&mut self, x: &mut [f64]) {
        self.factor.apply(x);
    }

    fn apply_transpose(&mut self, x: &mut [f64]) {
        self.factor.apply_transpose(x);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prior::{expectation, PcPhi};

    fn scaled(graph: &Graph) -> Intrinsic {
        Intrinsic::new(graph, true, &Monitor::default()).unwrap()
    }

    fn triangle_pair_and_lone() -> Graph {
        Graph::unweighted(6, &[(0, 2), (2, 5), (0, 5), (1, 4)])
    }

    #[test]
    fn scaling_factors_match_known_values() {
        let factors = scaled(&triangle_pair_and_lone()).scaling_factors();
        assert!((factors[0] - 2.0 / 9.0).abs() < 1e-14 && (factors[1] - 0.25).abs() < 1e-14);
        let grid = scaled(&Graph::rook_grid(10)).scaling_factors();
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
