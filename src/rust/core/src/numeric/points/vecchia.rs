//! Vecchia's approximation: in max-min order, each location depends only on its k nearest earlier
//! locations. That defines a valid Gaussian process with a sparse precision.

use rayon::prelude::*;

use super::cliques::{sum_cliques, Clique};
use super::kernel::Kernel;
use super::locations::{distance, Locations};
use super::pairs;
use crate::error::{Breakdown, Result};
use crate::monitor::Monitor;
use crate::numeric::linalg::{ConstrainedFactor, Pattern};

pub struct Vecchia {
    pattern: Pattern,
    cliques: Vec<Clique>,
    /// The edges of the precision's graph, and their lengths.
    pub edges: Vec<(usize, usize)>,
    lengths: Vec<f64>,
}

impl Vecchia {
    pub fn new(locations: &Locations, neighbours: usize, monitor: &Monitor) -> Result<Self> {
        let order = locations.max_min_order(monitor)?;
        let ordered = Locations(order.iter().map(|&i| locations.0[i]).collect());
        let members = |k: usize| -> Result<Vec<usize>> {
            monitor.check()?;
            let earlier = ordered.nearest(&ordered.0[k], neighbours, k);
            Ok(earlier.into_iter().chain([k]).map(|k| order[k]).collect())
        };
        let mut members: Vec<_> = (0..order.len())
            .into_par_iter()
            .map(members)
            .collect::<Result<_>>()?;
        // The cliques are sorted by size and then along the map's longest axis, so that cliques
        // which share edges are close together in memory.
        let axis = locations.longest_axis();
        let place = |members: &[usize]| locations.0[members[members.len() - 1]][axis];
        members.sort_by(|a, b| a.len().cmp(&b.len()).then(place(a).total_cmp(&place(b))));

        let (mut edges, mut number) = (Vec::new(), std::collections::HashMap::new());
        let mut cliques = Vec::with_capacity(members.len());
        for locations in members {
            monitor.check()?;
            let numbered = pairs(locations.len()).map(|(i, j)| {
                let edge = (
                    locations[i].min(locations[j]),
                    locations[i].max(locations[j]),
                );
                *number.entry(edge).or_insert_with(|| {
                    edges.push(edge);
                    edges.len() as u32 - 1
                })
            });
            cliques.push(Clique {
                edges: numbered.collect(),
                locations,
            });
        }
        Ok(Self {
            pattern: Pattern::new(order.len(), &edges, &[])?,
            cliques,
            lengths: edges
                .iter()
                .map(|&(i, j)| distance(&locations.0[i], &locations.0[j]))
                .collect(),
            edges,
        })
    }
}

pub struct VecchiaRoot<'a> {
    plan: &'a Vecchia,
    pub factor: ConstrainedFactor<'a>,
    correlations: Vec<f64>,
    /// The precision at σ² = 1.
    diagonal: Vec<f64>,
    off_diagonal: Vec<f64>,
    /// The decay at which that precision was computed, and the precision's log-determinant.
    made: (f64, f64),
}

impl<'a> VecchiaRoot<'a> {
    pub fn new(plan: &'a Vecchia) -> Self {
        Self {
            plan,
            factor: ConstrainedFactor::new(&plan.pattern),
            made: (f64::NAN, f64::NAN),
            correlations: vec![0.0; plan.lengths.len()],
            diagonal: vec![0.0; plan.cliques.len()],
            off_diagonal: vec![0.0; plan.lengths.len()],
        }
    }

    /// Factorises the precision plus C = diag(`c`). Returns −½ ln |I + ΣC|, where Σ is the prior
    /// covariance.
    pub fn factorise(
        &mut self,
        kernel: Kernel,
        (variance, decay): (f64, f64),
        c: &[f64],
    ) -> std::result::Result<f64, Breakdown> {
        let prior = self.build_precision(kernel, decay)? - c.len() as f64 * variance.ln();
        let off_diagonal = self.off_diagonal.iter().map(|x| x / variance);
        let posterior =
            (self.factor).factorise(|i| self.diagonal[i] / variance + c[i], off_diagonal)?;
        Ok(0.5 * (prior - posterior))
    }

    /// Returns the precision at σ² = 1, as its entries by location and by edge.
    pub fn inverse_correlation(&mut self, kernel: Kernel, decay: f64) -> (Vec<f64>, Vec<f64>) {
        if self.build_precision(kernel, decay).is_err() {
            self.diagonal.fill(f64::NAN);
        }
        (self.diagonal.clone(), self.off_diagonal.clone())
    }

    /// Computes the precision at σ² = 1, unless it is already at this `decay`. Returns its
    /// log-determinant.
    pub fn build_precision(
        &mut self,
        kernel: Kernel,
        decay: f64,
    ) -> std::result::Result<f64, Breakdown> {
        if self.made.0 == decay {
            return Ok(self.made.1);
        }
        self.made.0 = f64::NAN;
        self.correlations.copy_from_slice(&self.plan.lengths);
        kernel.fill(decay, &mut self.correlations);
        let out = (&mut self.diagonal[..], &mut self.off_diagonal[..]);
        let ln_det = sum_cliques(&self.plan.cliques, &self.correlations, out)?;
        self.made = (decay, ln_det);
        Ok(ln_det)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::points::ExactRoot;

    #[test]
    fn with_every_neighbour_it_is_the_exact_process() {
        let place = |i: usize| {
            [
                (i as f64).sin(),
                (2.3 * i as f64).cos(),
                0.1 * (i % 3) as f64,
            ]
        };
        let locations = Locations((0..20).map(place).collect());
        let plan = Vecchia::new(&locations, 19, &Monitor::default()).unwrap();
        let c: Vec<f64> = (0..20).map(|i| (i % 4) as f64).collect();
        for kernel in [Kernel::Exponential, Kernel::Matern52, Kernel::Spherical] {
            let (mut sparse, mut dense) = (VecchiaRoot::new(&plan), ExactRoot::new(20));
            let ours = sparse.factorise(kernel, (0.7, 1.5), &c).unwrap();
            assert!(
                (ours - dense.factorise(&locations, kernel, (0.7, 1.5), &c).unwrap()).abs() < 1e-7
            );
            let (mut a, mut b) = (c.clone(), c.clone());
            sparse.factor.apply_transpose(&mut a);
            sparse.factor.apply(&mut a);
            dense.apply_transpose(&mut b);
            dense.apply(&mut b);
            assert!(a.iter().zip(&b).all(|(a, b)| (a - b).abs() < 1e-7));
        }
    }
}
