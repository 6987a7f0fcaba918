//! The sparse routines against dense algebra.

use nalgebra::DMatrix;

use super::*;
use crate::monitor::Monitor;
use crate::numeric::graph::Graph;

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

/// A ring of 12 areas at 60 times, with edges over two steps in both directions, and three hubs.
#[test]
fn a_band_with_a_border_matches_dense_algebra() {
    let (width, m) = (12, 12 * 60 + 3);
    let near = |&(i, j): &(usize, usize)| match j < m - 3 {
        true => j / width - i / width <= 2 && (j - i + 2) % width <= 4,
        false => (i + j) % 3 == 0,
    };
    let edges = Vec::from_iter(
        (0..m)
            .flat_map(|j| (0..j).map(move |i| (i, j)))
            .filter(near),
    );
    let entry = |&(i, j): &(usize, usize)| ((i * j) as f64).sin();
    let mut dense = DMatrix::identity(m, m) * 50.0;
    (edges.iter()).for_each(|at| (dense[*at], dense[(at.1, at.0)]) = (entry(at), entry(at)));
    let (order, band) = super::ordering::elimination_order(m, &edges, &[]).unwrap();
    assert!(band && order[m - 3..].iter().all(|&node| node >= m - 3));
    let exact = dense.cholesky().unwrap();
    for tall in [5, usize::MAX / 4] {
        let pattern = Pattern::with_threshold(m, &edges, &[], (tall, 0.0)).unwrap();
        let mut factor = ConstrainedFactor::new(&pattern);
        let ln_det = factor.factorise(|_| 50.0, edges.iter().map(entry)).unwrap();
        assert!((ln_det - exact.ln_determinant()).abs() < 1e-8);
        let mut x = DMatrix::from_fn(m, 1, |i, _| (i as f64).cos());
        let solved = exact.solve(&x);
        factor.apply_transpose(x.as_mut_slice());
        factor.apply(x.as_mut_slice());
        assert!((x - solved).amax() < 1e-12);
    }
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

#[test]
fn a_projected_factor_matches_dense_algebra_on_a_singular_matrix() {
    let graph = islands();
    let (m, degrees) = (graph.areas, graph.degrees_or_one());
    let mut constraints: Vec<_> = connected_groups()
        .iter()
        .map(|g| Constraint::zero_sum(g))
        .collect();
    // One of these two constraints ties the grid to the triangle, and the other ties it to a lone
    // node.
    constraints.extend([(7, 51), (30, 52)].map(|(anchor, other)| Constraint {
        entries: vec![(anchor, 2.0), (3, -1.0), (other, 0.5)],
        anchor,
    }));
    let mut c = DMatrix::zeros(m, constraints.len());
    for (k, constraint) in constraints.iter().enumerate() {
        constraint.entries.iter().for_each(|&(i, w)| c[(i, k)] = w);
    }
    let mut dense = DMatrix::from_diagonal(&degrees.clone().into());
    for (&(i, j), w) in graph.edges.iter().zip(&graph.weights) {
        (dense[(i, j)], dense[(j, i)]) = (-w, -w);
    }
    let along = &c * c.tr_mul(&c).try_inverse().unwrap() * c.transpose();
    let projector = DMatrix::identity(m, m) - &along;
    let completed = &projector * dense * &projector + &along;
    let ln_det = (completed.determinant() * c.tr_mul(&c).determinant()).ln();

    let shape = ProjectedPattern::new(m, &graph.edges, constraints).unwrap();
    let mut factor = ProjectedFactor::new(&shape);
    let off_diagonal: Vec<f64> = graph.weights.iter().map(|w| -w).collect();
    let found = factor
        .factorise(&mut degrees.clone(), &off_diagonal)
        .unwrap();
    assert!((found - ln_det).abs() < 1e-9);
    let (mut root, mut transpose) = (DMatrix::identity(m, m), DMatrix::identity(m, m));
    root.as_mut_slice()
        .chunks_mut(m)
        .for_each(|x| factor.apply(x));
    factor.apply_transpose(transpose.as_mut_slice());
    assert!((root.transpose() - &transpose).amax() < 1e-12);
    let (z, mut back) = (transpose.column(3), &root * transpose.column(3));
    factor.invert(back.as_mut_slice(), &mut || 0.0);
    assert!((back - z).amax() < 1e-10);
    assert!((root * transpose - (completed.try_inverse().unwrap() - along)).amax() < 1e-10);
}

#[test]
fn elimination_leaves_the_schur_complement_at_any_size() {
    for (n, count) in [(7, 3), (7, 0), (60, 25), (60, 60), (60, 0)] {
        let root = DMatrix::from_fn(n, n, |i, j| ((i * 7 + j * j) as f64).sin());
        let whole = &root * root.transpose() + DMatrix::identity(n, n);
        let mut found = whole.clone();
        let ln_det = eliminate(found.as_mut_slice(), n, count).unwrap();
        let first = whole.view((0, 0), (count, count)).into_owned();
        assert!((ln_det - first.determinant().ln()).abs() < 1e-9);
        let rest = |x: &DMatrix<f64>| x.view((count, count), (n - count, n - count)).into_owned();
        let schur = rest(&whole.try_inverse().unwrap()).try_inverse().unwrap();
        assert!((rest(&found) - schur).lower_triangle().amax() < 1e-9);
    }
}
