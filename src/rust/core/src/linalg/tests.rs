//! The sparse routines against dense algebra.

use nalgebra::DMatrix;

use super::*;
use crate::graph::Graph;
use crate::job::Monitor;

/// A 7 × 7 grid, a weighted triangle, a pair, and three lone nodes.
fn islands() -> Graph {
    let mut graph = Graph::rook_grid(7);
    graph.areas = 57;
    graph.edges.extend([(49, 56), (51, 49), (51, 56), (50, 54)]);
    graph.weights.extend([0.5, 2.0, 1.0, 3.0]);
    graph
}

/// Checks T Tᵀ, its diagonal, Tᵀ and the determinant for M = Q + diag(`extra`).
fn check(groups: &[Vec<usize>], extra: impl Fn(usize) -> f64) {
    let graph = islands();
    let (m, degrees) = (graph.areas, graph.degrees());
    let mut dense = DMatrix::from_fn(m, m, |i, j| f64::from(i == j) * (degrees[i] + extra(i)));
    for (&(i, j), w) in graph.edges.iter().zip(&graph.weights) {
        (dense[(i, j)], dense[(j, i)]) = (-w, -w);
    }
    let sums = DMatrix::from_fn(m, m, |i, j| {
        let shared = groups.iter().find(|g| g.contains(&i) && g.contains(&j));
        shared.map_or(0.0, |g| 1.0 / g.len() as f64)
    });
    let projector = DMatrix::identity(m, m) - &sums;
    let completed = &projector * dense * &projector + &sums;
    let sizes: f64 = groups.iter().map(|g| (g.len() as f64).ln()).sum();
    let ln_det = completed.determinant().ln() + sizes;
    let covariance = completed.try_inverse().unwrap() - sums;

    for tall in [0, 1, 5, usize::MAX] {
        let pattern = Pattern::with_threshold(m, &graph.edges, groups, (tall, 0.0)).unwrap();
        let mut factor = ConstrainedFactor::new(&pattern);
        let found = factor.factorise(|i| degrees[i] + extra(i), graph.weights.iter().map(|w| -w));
        assert!((found.unwrap() - ln_det).abs() < 1e-9);
        let (mut root, mut transpose) = (DMatrix::identity(m, m), DMatrix::identity(m, m));
        for k in 0..m {
            factor.apply(root.column_mut(k).as_mut_slice());
        }
        let (some, others) = transpose.as_mut_slice().split_at_mut(7 * m);
        factor.apply_transpose(some);
        factor.apply_transpose(others);
        let (z, mut back) = (transpose.column(3), &root * transpose.column(3));
        factor.invert(back.as_mut_slice(), &mut || 0.0);
        assert!((back - z).amax() < 1e-10);
        assert!((root.transpose() - &transpose).amax() < 1e-12);
        assert!((root * transpose - &covariance).amax() < 1e-10);
        let variances = factor.variances(&Monitor::default()).unwrap();
        assert!((0..m).all(|i| (variances[i] - covariance[(i, i)]).abs() < 1e-10));
    }
}

fn connected_groups() -> Vec<Vec<usize>> {
    let mut groups = islands().components();
    groups.retain(|g| g.len() > 1);
    groups
}

fn lone(i: usize) -> f64 {
    f64::from([52, 53, 55].contains(&i))
}

#[test]
fn without_constraints() {
    check(&[], |i| 0.1 + (i % 5) as f64);
}

#[test]
fn with_constraints_and_some_data() {
    check(&connected_groups(), |i| lone(i) + (i % 3) as f64);
}

#[test]
fn with_constraints_on_a_singular_matrix() {
    check(&connected_groups(), lone);
}

#[test]
fn with_groups_of_lone_nodes() {
    let mut groups = connected_groups();
    groups.extend([vec![52, 55], vec![53]]);
    check(&groups, |i| lone(i) * i as f64);
}

#[test]
fn an_indefinite_matrix_is_a_breakdown_that_leaves_no_trace() {
    for tall in [0, 1, 5, usize::MAX] {
        let pattern = Pattern::with_threshold(2, &[(0, 1)], &[], (tall, 0.0)).unwrap();
        let mut factor = ConstrainedFactor::new(&pattern);
        assert!(factor.factorise(|_| 1.0, [2.0].into_iter()).is_err());
        assert!(factor.factorise(|_| f64::NAN, [2.0].into_iter()).is_err());
        let ln_det = factor.factorise(|_| 2.0, [1.0].into_iter()).unwrap();
        assert!((ln_det - 3.0_f64.ln()).abs() < 1e-14);
    }
}

#[test]
fn chebyshev_gives_value_and_slope() {
    let curve = Chebyshev::fit(-1.0, 3.0, 24, |x| Ok(x.sin())).unwrap();
    for x in [-1.0, 0.3, 2.9] {
        let (value, slope) = curve.evaluate(x);
        assert!((value - x.sin()).abs() < 1e-13 && (slope - x.cos()).abs() < 1e-11);
    }
}
