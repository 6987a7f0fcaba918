//! Each term, defined by its dense covariance.

use nalgebra::{DMatrix, DVector, Dyn, SymmetricEigen};
use smnrf_core::Value;

use crate::fields::{intrinsic, spec, AREAS};
use crate::harness::{AREA, X};
use crate::priors::{gamma, named, normal, with, Prior, Prior::*, Random, Values};

type Axes = dyn Fn(&Values) -> SymmetricEigen<f64, Dyn> + Sync;

pub type Priors = Vec<(&'static str, Prior)>;
/// Each row's node and weight.
type Loading = ([usize; 10], [f64; 10]);

pub struct Term {
    pub spec: Value,
    pub priors: Vec<(&'static str, Prior)>,
    /// The design matrix, of rows × nodes.
    pub design: DMatrix<f64>,
    /// Gives the eigendecomposition of the term's covariance, from the parameters.
    pub axes: Box<Axes>,
}

const LEVEL: [usize; 10] = [0, 1, 2, 0, 1, 2, 2, 1, 0, 2];
/// The time of each row. Time 3 has no row.
const TIME: [usize; 10] = [0, 5, 1, 2, 4, 5, 0, 4, 2, 1];
const TIMES: usize = 6;
const Z: [f64; 10] = [1.0, 0.4, -0.9, 1.3, -1.2, 0.2, 0.8, -0.5, 1.1, -1.4];

pub fn texts(names: &[&str]) -> Value {
    Value::Text(names.iter().map(|name| name.to_string()).collect())
}

impl Term {
    /// `priors` begin with those of the `sds` standard deviations.
    pub fn new(
        spec: Value,
        (priors, sds): (Vec<(&'static str, Prior)>, usize),
        (size, loadings): (usize, &[Loading]),
        covariance: impl Fn(&Values) -> DMatrix<f64> + Sync + 'static,
    ) -> Self {
        let mut design = DMatrix::zeros(10, size);
        for (nodes, weights) in loadings {
            (0..10).for_each(|j| design[(j, nodes[j])] = weights[j]);
        }
        let names: Vec<_> = priors[..sds].iter().map(|prior| prior.0).collect();
        let nodes: Vec<_> = loadings
            .iter()
            .flat_map(|x| x.0.map(|k| k as f64))
            .collect();
        let spec = with(with(spec, "sd", texts(&names)), "scale", vec![2.0; sds]);
        let spec = with(with(spec, "size", size as f64), "node", nodes);
        Self {
            spec: with(
                spec,
                "weight",
                Vec::from_iter(loadings.iter().flat_map(|x| x.1)),
            ),
            priors,
            design,
            axes: Box::new(move |x| covariance(x).symmetric_eigen()),
        }
    }

    /// Draws the term's LKJ correlations into `values`, as the correlations of a Wishart matrix (by
    /// Bartlett's decomposition). Then draws and returns its effects.
    pub fn draw(&self, values: &mut Values, rng: &mut Random) -> DVector<f64> {
        if let Some((_, Lkj(eta))) = self.priors.last() {
            let k = self.spec.texts("sd").unwrap().len();
            let df = 2.0 * eta + k as f64 - 1.0;
            let root = DMatrix::from_fn(k, k, |i, j| match i.cmp(&j) {
                std::cmp::Ordering::Less => 0.0,
                std::cmp::Ordering::Equal => gamma(0.5 * (df - i as f64), 0.5, rng).sqrt(),
                std::cmp::Ordering::Greater => normal(rng),
            });
            let pairs = (0..k).flat_map(|i| (0..i).map(move |j| (i, j)));
            for (name, (i, j)) in self.spec.texts("cor").unwrap().iter().zip(pairs) {
                values.insert(
                    name.clone(),
                    root.row(i).normalize().dot(&root.row(j).normalize()),
                );
            }
        }
        let axes = (self.axes)(values);
        let least = 1e-12 * axes.eigenvalues.max();
        axes.eigenvectors
            * (axes.eigenvalues).map(|x| {
                if x > least {
                    x.sqrt() * normal(rng)
                } else {
                    0.0
                }
            })
    }

    /// Returns the squared Mahalanobis length of `effects` under their prior. They must meet the
    /// prior's constraints.
    pub fn size_of(&self, values: &Values, effects: &DVector<f64>) -> f64 {
        let axes = (self.axes)(values);
        let (scores, least) = (
            axes.eigenvectors.tr_mul(effects),
            1e-12 * axes.eigenvalues.max(),
        );
        let pairs = || scores.iter().zip(&axes.eigenvalues);
        assert!(
            pairs().all(|(score, &x)| x > least || score.abs() < 1e-5 * (1.0 + effects.norm())),
            "{values:?}"
        );
        pairs()
            .filter(|pair| *pair.1 > least)
            .map(|(score, x)| score * score / x)
            .sum()
    }
}

/// Intercepts, and up to two slopes that are correlated with them.
pub fn group(effects: usize) -> Term {
    let sds = [
        ("sd_g", PcSd(1.5, 0.02)),
        ("sd_g_x", HalfNormal(0.4)),
        ("sd_g_z", Gamma(2.0, 6.0)),
    ];
    let cors = &["cor_g_x", "cor_g_z", "cor_g_x_z"][..effects * (effects - 1) / 2];
    let mut priors = sds[..effects].to_vec();
    priors.extend(cors.iter().map(|&name| (name, Lkj(1.5))));
    let loadings = [0, 1, 2].map(|e| (LEVEL.map(|l| 3 * e + l), [[1.0; 10], X, Z][e]));
    let covariance = move |x: &Values| {
        let between = DMatrix::from_fn(effects, effects, |i, j| {
            x[sds[i].0] * x[sds[j].0] * if i == j { 1.0 } else { x[cors[i + j - 1]] }
        });
        between.kronecker(&DMatrix::identity(3, 3))
    };
    let spec = with(named("group", &[]), "cor", texts(cors));
    Term::new(
        spec,
        (priors, effects),
        (3 * effects, &loadings[..effects]),
        covariance,
    )
}

/// Independent coefficients of a basis, with a prior on their variance.
pub fn smooth() -> Term {
    let priors = vec![("sd_s", Squared(Box::new(InvGamma(3.0, 0.4))))];
    let loadings = [0, 1, 2].map(|k| ([k; 10], Z.map(|z| (z * (k + 1) as f64).cos())));
    let covariance = |x: &Values| DMatrix::identity(3, 3) * x["sd_s"].powi(2);
    Term::new(named("group", &[]), (priors, 1), (3, &loadings), covariance)
}

pub fn walk(order: usize, cyclic: bool) -> Term {
    let step = DMatrix::from_fn(TIMES, TIMES, |i, j| {
        f64::from(j == (i + 1) % TIMES) - f64::from(i == j)
    });
    let differences = step.pow(order as u32);
    let differences = differences.rows(0, TIMES - if cyclic { 0 } else { order });
    let unscaled = differences
        .tr_mul(&differences)
        .pseudo_inverse(1e-9)
        .unwrap();
    let scaled = &unscaled / unscaled.diagonal().map(f64::ln).mean().exp();
    let name = ["sd_rw1", "sd_rw2", "sd_cyclic"][if cyclic { 2 } else { order - 1 }];
    Term::new(
        named(
            "walk",
            &[("order", order as f64), ("cyclic", f64::from(cyclic))],
        ),
        (vec![(name, PcSd(1.5, 0.02))], 1),
        (TIMES, &[(TIME, [1.0; 10])]),
        move |x| &scaled * x[name].powi(2),
    )
}

pub fn ar1() -> Term {
    let priors = vec![("sd_ar1", HalfNormal(0.6)), ("ar", Uniform(-1.0, 1.0))];
    let covariance = |x: &Values| {
        DMatrix::from_fn(TIMES, TIMES, |i, j| {
            x["sd_ar1"].powi(2) * x["ar"].powi(i.abs_diff(j) as i32)
        })
    };
    let spec = with(named("ar1", &[]), "ar", "ar");
    Term::new(spec, (priors, 1), (TIMES, &[(TIME, [1.0; 10])]), covariance)
}

/// Two independent copies of a walk or an autoregression.
pub fn twice(one: Term) -> Term {
    let Term {
        spec, priors, axes, ..
    } = one;
    let own = ["name", "order", "cyclic", "ar"].into_iter();
    let own = Value::record(own.filter_map(|key| Some((key, spec.find(key)?.clone()))));
    let nodes = std::array::from_fn(|j| TIME[j] + TIMES * usize::from(LEVEL[j] == 2));
    Term::new(
        with(own, "copies", 2.0),
        (priors, 1),
        (2 * TIMES, &[(nodes, [1.0; 10])]),
        move |x| DMatrix::identity(2, 2).kronecker(&axes(x).recompose()),
    )
}

pub fn svc() -> Term {
    let unit = intrinsic(true).pseudo_inverse(1e-9).unwrap();
    let priors = vec![("sd_svc", PcSd(1.2, 0.02))];
    Term::new(spec("svc"), (priors, 1), (AREAS, &[(AREA, Z)]), move |x| {
        &unit * x["sd_svc"].powi(2)
    })
}
