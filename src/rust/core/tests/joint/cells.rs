//! The terms with an effect for each cell of the map, at three times or for three outcomes. Each is
//! defined by its dense covariance.

use nalgebra::{DMatrix, DVector, Dyn, SymmetricEigen};
use smnrf_core::Value;

use crate::fields::{intrinsic, spec, Field, AREAS};
use crate::harness::AREA;
use crate::priors::{named, with, Prior::*, Values};
use crate::terms::{texts, Priors, Term};

const TIMES: usize = 3;
pub const CELLS: usize = AREAS * TIMES;
/// The time of each row. Most cells have no row, and one cell has two.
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

/// Returns the eigendecomposition by faer, since nalgebra's routine can pair eigenvectors with the
/// wrong eigenvalues.
fn axes_of(x: &DMatrix<f64>) -> SymmetricEigen<f64, Dyn> {
    let n = x.nrows();
    let axes = faer::Mat::from_fn(n, n, |i, j| x[(i, j)])
        .self_adjoint_eigen(faer::Side::Lower)
        .unwrap();
    SymmetricEigen {
        eigenvectors: DMatrix::from_fn(n, n, |i, j| axes.U()[(i, j)]),
        eigenvalues: DVector::from_fn(n, |i, _| axes.S()[i]),
    }
}

/// `factors` gives the covariances over space and over time.
fn separable(
    spec: Value,
    (priors, size): ((Priors, usize), usize),
    factors: impl Fn(&Values) -> [DMatrix<f64>; 2] + Sync + 'static,
) -> Term {
    let spec = with(with(spec, "areas", AREAS as f64), "times", TIMES as f64);
    let axes = move |x: &Values| {
        let [space, time] = factors(x).map(|x| axes_of(&x));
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
fn space_covariance(field: &Field, both: bool, x: &Values) -> DMatrix<f64> {
    let (precision, iid_variance) = (field.gaussian)(x);
    let (least, nodes) = (1e-11 * precision.amax(), AREAS * (1 + usize::from(both)));
    let mut u = axes_of(&precision);
    u.eigenvalues
        .apply(|x| *x = if *x > least { x.recip() } else { 0.0 });
    let u = u.recompose();
    DMatrix::from_fn(nodes, nodes, |i, j| {
        u[(i % AREAS, j % AREAS)] + iid_variance * f64::from(i == j && i < AREAS)
    })
}

fn ar_covariance(times: usize, ar: f64) -> DMatrix<f64> {
    let power = |t: usize, k: usize| f64::from(t >= k) * ar.powi(t.abs_diff(k) as i32);
    let root = DMatrix::from_fn(times, times, power);
    &root * root.transpose()
}

pub fn autoregression(field: Field, both: bool) -> Term {
    let described = with(with(named("separable", &[]), "series", "ar"), "ar", "ar");
    let priors = [field.priors.clone(), vec![("ar", Uniform(0.0, 1.0))]].concat();
    separable(
        with(described, "space", field.spec.clone()),
        ((priors, 0), CELLS * (1 + usize::from(both))),
        move |x| {
            [
                space_covariance(&field, both, x),
                ar_covariance(TIMES, x["ar"]),
            ]
        },
    )
}

/// Three outcomes, with an autoregression if there are several `times`. The `field` must have the
/// scale `sigma`, which is fixed at 1.
pub fn outcomes(field: Field, both: bool, times: usize) -> Term {
    let (sds, cors) = (
        ["sigma_a", "sigma_b", "sigma_c"],
        ["cor_a_b", "cor_a_c", "cor_b_c"],
    );
    let mut priors =
        Vec::from_iter(
            sds.into_iter()
                .zip([PcSd(1.5, 0.02), HalfNormal(0.5), Gamma(3.0, 6.0)]),
        );
    priors.extend(
        field
            .priors
            .iter()
            .filter(|prior| prior.0 != "sigma")
            .cloned(),
    );
    priors.push(("sigma", Fixed(1.0)));
    priors.extend((times > 1).then_some(("ar", Uniform(0.0, 1.0))));
    priors.extend(cors.map(|name| (name, Lkj(1.5))));
    let described = with(
        named("separable", &[]),
        "series",
        if times > 1 { "ar" } else { "independent" },
    );
    let described = with(with(described, "ar", "ar"), "space", field.spec.clone());
    let described = with(
        with(described, "cor", texts(&cors)),
        "rank",
        vec![2.0, 0.0, 1.0],
    );
    let size = CELLS * times * (1 + usize::from(both));
    let factors = move |x: &Values| {
        let between = DMatrix::from_fn(3, 3, |i, j| {
            x[sds[i]] * x[sds[j]] * if i == j { 1.0 } else { x[cors[i + j - 1]] }
        });
        let series = between.kronecker(&ar_covariance(times, *x.get("ar").unwrap_or(&0.0)));
        [space_covariance(&field, both, x), series]
    };
    let nodes: [usize; 10] = std::array::from_fn(|j| loading()[0].0[j] * times + j % times);
    let term = separable(described, ((priors, 3), size), factors);
    Term {
        spec: with(
            with(term.spec, "times", times as f64),
            "node",
            nodes.map(|k| k as f64).to_vec(),
        ),
        design: DMatrix::from_fn(10, size, |j, k| f64::from(k == nodes[j])),
        ..term
    }
}

/// Independent cell effects. With heavy tails, the covariance is that of each effect times its √ψ.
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
