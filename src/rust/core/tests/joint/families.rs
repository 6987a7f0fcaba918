//! How each family's data are simulated.

use rand::Rng;
use rand_distr as distr;
use smnrf_core::Value;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::harness::X;
use crate::priors::{self, named, normal, with, Prior, Prior::*, Random, Values};
use crate::terms::texts;

/// A function that simulates data from the parameters and each observed row's eta.
type Simulate = dyn Fn(&Values, &[f64], &mut Random) -> Data + Sync;

pub struct Family {
    pub priors: Vec<(&'static str, Prior)>,
    pub simulate: Box<Simulate>,
}

pub struct Data {
    pub spec: Value,
    /// Each row's response on the scale of eta, roughly.
    pub linked: Vec<f64>,
}

/// The name under which `Values` holds what the terms add to a row's second predictor.
pub fn of_terms(row: usize) -> String {
    format!("terms in row {row}")
}

fn added(x: &Values, row: usize) -> f64 {
    x.get(&of_terms(row)).copied().unwrap_or(0.0)
}

/// The logarithms of exposures from 0.5, where most counts are zero, to 32.
fn offsets(rows: usize) -> Vec<f64> {
    (0..rows)
        .map(|j| ((j * 3 % 7) as f64 - 1.0) * 2.0_f64.ln())
        .collect()
}

fn count_data(name: &str, y: Vec<f64>) -> Data {
    let offset = offsets(y.len());
    Data {
        linked: y
            .iter()
            .zip(&offset)
            .map(|(y, o)| (y + 0.5).ln() - o)
            .collect(),
        spec: with(with(named(name, &[]), "y", y), "offset", offset),
    }
}

fn counts(eta: &[f64], mut noise: impl FnMut(&mut Random) -> f64, rng: &mut Random) -> Vec<f64> {
    let draw = |(eta, offset): (&f64, f64)| {
        let mean = (eta + offset).exp() * noise(rng);
        rng.sample(distr::Poisson::new(mean.max(1e-300)).unwrap())
    };
    eta.iter().zip(offsets(eta.len())).map(draw).collect()
}

pub fn poisson() -> Family {
    Family {
        priors: Vec::new(),
        simulate: Box::new(|_, eta, rng| count_data("poisson", counts(eta, |_| 1.0, rng))),
    }
}

/// Poisson counts with 10,000 times the usual exposure, so that the data fix the effects almost
/// exactly.
pub fn large_counts() -> Family {
    let simulate = |_: &Values, eta: &[f64], rng: &mut Random| {
        let (y, offset) = (counts(eta, |_| 1e4, rng), offsets(eta.len()));
        let offset = Vec::from_iter(offset.iter().map(|x| x + 1e4_f64.ln()));
        Data {
            linked: (y.iter().zip(&offset))
                .map(|(y, o)| (y + 0.5).ln() - o)
                .collect(),
            spec: with(with(named("poisson", &[]), "y", y), "offset", offset),
        }
    };
    Family {
        priors: Vec::new(),
        simulate: Box::new(simulate),
    }
}

pub fn negbin() -> Family {
    Family {
        priors: vec![("size", Gamma(3.0, 0.6))],
        simulate: Box::new(|x, eta, rng| {
            count_data(
                "negbin",
                counts(eta, |rng| priors::gamma(x["size"], x["size"], rng), rng),
            )
        }),
    }
}

fn probability(link: &str, eta: f64) -> f64 {
    match link {
        "logit" => 1.0 / (1.0 + (-eta).exp()),
        "probit" => Normal::standard().cdf(eta),
        _ => 1.0 - (-eta.exp()).exp(),
    }
}

fn share_data(spec: Value, link: &str, y: Vec<f64>, shares: impl Iterator<Item = f64>) -> Data {
    Data {
        linked: shares.map(|p| (p / (1.0 - p)).ln() + 0.5).collect(),
        spec: with(
            with(with(spec, "link", link), "offset", vec![-0.5; y.len()]),
            "y",
            y,
        ),
    }
}

/// Each row's successes and trials. `vary` draws a row's probability about its mean.
fn successes(
    link: &str,
    eta: &[f64],
    rng: &mut Random,
    vary: impl Fn(f64, &mut Random) -> f64,
) -> (Vec<f64>, Vec<f64>) {
    let draw = |(eta, offset): (&f64, f64)| {
        let (trials, p) = (
            (2.0 * offset.exp()).round(),
            vary(probability(link, eta - 0.5), rng),
        );
        (
            rng.sample(distr::Binomial::new(trials as u64, p).unwrap()) as f64,
            trials,
        )
    };
    eta.iter().zip(offsets(eta.len())).map(draw).unzip()
}

fn trial_data(name: &str, link: &str, (y, trials): (Vec<f64>, Vec<f64>)) -> Data {
    let shares = y.iter().zip(&trials).map(|(y, n)| (y + 0.5) / (n + 1.0));
    share_data(
        with(named(name, &[]), "trials", trials.clone()),
        link,
        y.clone(),
        shares,
    )
}

pub fn binomial(link: &'static str) -> Family {
    Family {
        priors: Vec::new(),
        simulate: Box::new(move |_, eta, rng| {
            trial_data("binomial", link, successes(link, eta, rng, |p, _| p))
        }),
    }
}

pub fn betabinomial(link: &'static str) -> Family {
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let phi = 1.0 / x["icc"] - 1.0;
        let vary = |mean: f64, rng: &mut Random| {
            let mean = mean.clamp(1e-12, 1.0 - 1e-12);
            rng.sample(distr::Beta::new(mean * phi, (1.0 - mean) * phi).unwrap())
        };
        trial_data("betabinomial", link, successes(link, eta, rng, vary))
    };
    Family {
        priors: vec![("icc", LogitNormal(-2.0, 1.0))],
        simulate: Box::new(simulate),
    }
}

/// The sizes are whole numbers, since only then is the survey's likelihood a distribution.
pub fn survey() -> Family {
    let simulate = |_: &Values, eta: &[f64], rng: &mut Random| {
        let (y, size) = successes("logit", eta, rng, |p, _| p);
        let shares = Vec::from_iter(y.iter().zip(&size).map(|(y, n)| y / n));
        let data = trial_data("survey", "logit", (y, size.clone()));
        Data {
            spec: with(with(data.spec, "size", size), "y", shares),
            ..data
        }
    };
    Family {
        priors: Vec::new(),
        simulate: Box::new(simulate),
    }
}

/// Makes most of the counts zeros. Under a `hurdle` the rest are drawn until they are positive.
pub fn zeros(family: Family, hurdle: bool) -> Family {
    let names = ["zero_intercept", "zero_x"];
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let data = (family.simulate)(x, eta, rng);
        let mut y = data.spec.numbers("y").unwrap().to_vec();
        for (j, y) in y.iter_mut().enumerate() {
            if rng.random_bool(probability(
                "logit",
                x[names[0]] + x[names[1]] * X[j] + added(x, j),
            )) {
                *y = 0.0;
                continue;
            }
            while hurdle && *y == 0.0 {
                *y = (family.simulate)(x, eta, rng).spec.numbers("y").unwrap()[j];
            }
        }
        let spec = with(data.spec, "excess", [[1.0; 10], X].concat());
        let spec = with(
            with(spec, "excess_terms", texts(&names)),
            "hurdle",
            f64::from(hurdle),
        );
        Data {
            linked: count_data("", y.clone()).linked,
            spec: with(spec, "y", y),
        }
    };
    Family {
        priors: [
            family.priors,
            vec![
                (names[0], Prior::Normal(0.8, 0.7)),
                (names[1], Prior::Normal(0.0, 0.7)),
            ],
        ]
        .concat(),
        simulate: Box::new(simulate),
    }
}

/// A tied hurdle, which multiplies the odds of a zero by exp(d). Counts are drawn from the family,
/// and kept with a chance in proportion to exp(d) for a zero, and to 1 for any other.
pub fn tied(family: Family) -> Family {
    let (name, offset) = ("zero_intercept", X.map(|x| 0.5 * x));
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let data = (family.simulate)(x, eta, rng);
        let mut y = data.spec.numbers("y").unwrap().to_vec();
        for (j, y) in y.iter_mut().enumerate() {
            let odds = (x[name] + offset[j] + added(x, j)).exp();
            while !rng.random_bool(if *y == 0.0 { odds } else { 1.0 } / odds.max(1.0)) {
                *y = (family.simulate)(x, eta, rng).spec.numbers("y").unwrap()[j];
            }
        }
        let spec = with(data.spec, "excess", vec![1.0; y.len()]);
        let spec = with(spec, "excess_offset", offset.to_vec());
        let spec = with(spec, "excess_terms", texts(&[name]));
        let spec = with(with(spec, "hurdle", 1.0), "tied", 1.0);
        Data {
            linked: count_data("", y.clone()).linked,
            spec: with(spec, "y", y),
        }
    };
    Family {
        priors: [family.priors, vec![(name, Prior::Normal(0.8, 0.7))]].concat(),
        simulate: Box::new(simulate),
    }
}

/// Suppresses counts, by giving them as the ranges 1 to 4, 10 to 44, and 45 and over. Zero and the
/// counts from 5 to 9 stay exact.
pub fn suppressed(family: Family) -> Family {
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let spec = (family.simulate)(x, eta, rng).spec;
        let range = |(j, &y): (usize, &f64)| {
            let most = spec
                .numbers("trials")
                .map_or(f64::INFINITY, |trials| trials[j]);
            let ranges = [(1.0, 4.0), (10.0, 44.0), (45.0, f64::INFINITY)];
            let range = ranges.into_iter().find(|r| r.0 <= y && y <= r.1);
            range.map_or((y, y), |r| (r.0, r.1.min(most)))
        };
        let counts = spec.numbers("y").unwrap().iter();
        let (lower, upper): (Vec<f64>, Vec<f64>) = counts.enumerate().map(range).unzip();
        Data {
            linked: count_data("", lower.clone()).linked,
            spec: with(with(spec, "y", lower), "upper", upper),
        }
    };
    Family {
        priors: family.priors,
        simulate: Box::new(simulate),
    }
}

/// A family with a continuous response. `draw` takes the parameters, the row, and the row's eta
/// plus an offset of 0.3.
fn measured(
    spec: Value,
    priors: Vec<(&'static str, Prior)>,
    link: fn(f64) -> f64,
    draw: fn(&Values, usize, f64, &mut Random) -> f64,
) -> Family {
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let y: Vec<f64> = (eta.iter().enumerate())
            .map(|(j, eta)| draw(x, j, eta + 0.3, rng))
            .collect();
        Data {
            linked: y.iter().map(|&y| link(y) - 0.3).collect(),
            spec: with(with(spec.clone(), "offset", vec![0.3; y.len()]), "y", y),
        }
    };
    Family {
        priors,
        simulate: Box::new(simulate),
    }
}

pub fn fay_herriot() -> Family {
    let spec = with(
        with(named("normal", &[]), "link", "identity"),
        "se",
        X.map(|x| 0.3 * x.exp()).to_vec(),
    );
    measured(
        spec,
        Vec::new(),
        |y| y,
        |_, j, mean, rng| mean + 0.3 * X[j].exp() * normal(rng),
    )
}

/// Estimates that follow `fay_herriot` on the scale of a `link`. They and their standard errors are
/// transformed back to their own scale.
pub fn transformed(link: &'static str) -> Family {
    let plain = fay_herriot();
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let data = (plain.simulate)(x, eta, rng);
        let restate = |(&linked, se): (&f64, &f64)| match link {
            "log" => (linked.exp(), se * linked.exp()),
            _ => {
                let p = probability(link, linked);
                (p, se * p * (1.0 - p))
            }
        };
        let [y, se] = ["y", "se"].map(|key| data.spec.numbers(key).unwrap());
        let (y, se): (Vec<f64>, Vec<f64>) = y.iter().zip(se).map(restate).unzip();
        Data {
            spec: with(with(with(data.spec, "y", y), "se", se), "link", link),
            ..data
        }
    };
    Family {
        priors: Vec::new(),
        simulate: Box::new(simulate),
    }
}

pub fn gaussian() -> Family {
    let priors = vec![("sigma_y", PcSd(1.5, 0.02))];
    measured(
        named("gaussian", &[]),
        priors,
        |y| y,
        |x, _, mean, rng| mean + x["sigma_y"] * normal(rng),
    )
}

pub fn gamma() -> Family {
    measured(
        named("gamma", &[]),
        vec![("shape", Gamma(4.0, 0.6))],
        f64::ln,
        |x, _, eta, rng| priors::gamma(x["shape"], x["shape"], rng) * eta.exp(),
    )
}

/// With `varying`, the logarithm of the precision is linear in the covariate.
pub fn beta(link: &'static str, varying: bool) -> Family {
    let (mut spec, mut priors) = (named("beta", &[]), vec![("precision", Gamma(6.0, 0.15))]);
    if varying {
        let terms = Value::Text(vec!["precision_1".into(), "precision_x".into()]);
        spec = with(with(spec, "terms", terms), "z", [[1.0; 10], X].concat());
        priors = vec![
            ("precision_1", Prior::Normal(3.8, 0.4)),
            ("precision_x", Prior::Normal(0.2, 0.4)),
        ];
    }
    let simulate = move |x: &Values, eta: &[f64], rng: &mut Random| {
        let draw = |(j, eta): (usize, &f64)| {
            let varied = || (x["precision_1"] + x["precision_x"] * X[j] + added(x, j)).exp();
            let phi = x.get("precision").copied().unwrap_or_else(varied);
            let mean = probability(link, eta - 0.5).clamp(1e-12, 1.0 - 1e-12);
            let y = rng.sample(distr::Beta::new(mean * phi, (1.0 - mean) * phi).unwrap());
            y.clamp(1e-300, 1.0 - 1e-16)
        };
        let y: Vec<f64> = eta.iter().enumerate().map(draw).collect();
        share_data(spec.clone(), link, y.clone(), y.into_iter())
    };
    Family {
        priors,
        simulate: Box::new(simulate),
    }
}
