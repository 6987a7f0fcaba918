//! The terms on the cells of the map at three times, by their dense covariances.

use nalgebra::{DMatrix, SymmetricEigen};
use smnrf_core::Value;

use crate::fields::{intrinsic, spec, Field, AREAS};
use crate::harness::AREA;
use crate::priors::{named, with, Prior, Prior::*, Values};
use crate::terms::Term;

const TIMES: usize = 3;
pub const CELLS: usize = AREAS * TIMES;
/// Most cells have no row, and one has two.
const TIME: [usize; 10] = [0, 2, 1, 0, 2, 1, 0, 1, 2, 2];

fn loading() -> [([usize; 10], [f64; 10]); 1] {
    [(
        std::array::from_fn(|j| AREA[j] * TIMES + TIME[j]),
        [1.0; 10],
    )]
}

fn walk_covariance() -> DMatrix<f64> {
    let steps = DMatrix::from_fn(TIMES - 1, TIMES, |i, j| {
        f64::from(j == i + 1) - f64::from(j == i)
    });
    let unscaled = steps.tr_mul(&steps).pseudo_inverse(1e-9).unwrap();
    &unscaled / unscaled.diagonal().map(f64::ln).mean().exp()
}

pub fn trend() -> Term {
    let unit = walk_covariance();
    Term::new(
        named("walk", &[("order", 1.0), ("cyclic", 0.0)]),
        (vec![("sd_time", PcSd(3.0, 0.02))], 1),
        (TIMES, &[(TIME, [1.0; 10])]),
        move |x| &unit * x["sd_time"].powi(2),
    )
}

/// `factors` gives the covariances over space and over time.
fn separable(
    spec: Value,
    (priors, size): ((Vec<(&'static str, Prior)>, usize), usize),
    factors: impl Fn(&Values) -> [DMatrix<f64>; 2] + Sync + 'static,
) -> Term {
    let spec = with(with(spec, "areas", AREAS as f64), "times", TIMES as f64);
    let axes = move |x: &Values| {
        let [space, time] = factors(x).map(DMatrix::symmetric_eigen);
        SymmetricEigen {
            eigenvectors: space.eigenvectors.kronecker(&time.eigenvectors),
            eigenvalues: space.eigenvalues.kronecker(&time.eigenvalues),
        }
    };
    Term {
        axes: Box::new(axes),
        ..Term::new(spec, priors, (size, &loading()), |_| DMatrix::default())
    }
}

pub fn interaction(kind: &str) -> Term {
    let (spatial, walks) = (matches!(kind, "III" | "IV"), matches!(kind, "II" | "IV"));
    let (described, space) = if spatial {
        (
            spec("separable"),
            intrinsic(true).pseudo_inverse(1e-9).unwrap(),
        )
    } else {
        (named("separable", &[]), DMatrix::identity(AREAS, AREAS))
    };
    let (series, time) = if walks {
        ("walk", walk_covariance())
    } else {
        ("independent", DMatrix::identity(TIMES, TIMES))
    };
    separable(
        with(described, "series", series),
        ((vec![("sd_interaction", PcSd(1.2, 0.02))], 1), CELLS),
        move |x| [&space * x["sd_interaction"].powi(2), time.clone()],
    )
}

/// A field with `both` parts has the nodes u + v, and then u.
pub fn autoregression(field: Field, both: bool) -> Term {
    let described = with(with(named("separable", &[]), "series", "ar"), "ar", "ar");
    let priors = [field.priors, vec![("ar", Uniform(0.0, 1.0))]].concat();
    let nodes = AREAS * (1 + usize::from(both));
    let factors = move |x: &Values| {
        let (precision, iid_variance) = (field.gaussian)(x);
        let least = 1e-11 * precision.amax();
        let u = precision.pseudo_inverse(least).unwrap();
        let entry = |i: usize, j: usize| {
            u[(i % AREAS, j % AREAS)] + iid_variance * f64::from(i == j && i < AREAS)
        };
        let power = |t: usize, k: usize| f64::from(t >= k) * x["ar"].powi(t.abs_diff(k) as i32);
        let root = DMatrix::from_fn(TIMES, TIMES, power);
        [
            DMatrix::from_fn(nodes, nodes, entry),
            &root * root.transpose(),
        ]
    };
    separable(
        with(described, "space", field.spec),
        ((priors, 0), nodes * TIMES),
        factors,
    )
}

/// The covariance is that of each effect times its √ψ.
pub fn cells(tails: &str) -> Term {
    let mut priors = vec![("sd_cell", HalfNormal(0.4))];
    priors.extend((tails != "normal").then_some(("nu_cell", Gamma(12.0, 2.0))));
    separable(
        with(with(named("cells", &[]), "tails", tails), "nu", "nu_cell"),
        ((priors, 1), CELLS),
        |x| {
            [
                DMatrix::identity(AREAS, AREAS) * x["sd_cell"].powi(2),
                DMatrix::identity(TIMES, TIMES),
            ]
        },
    )
}
