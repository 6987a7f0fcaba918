//! The sampler's guards against rounding. Its distribution is tested in `tests/joint`.

use rand::SeedableRng;

use super::start::start;
use crate::job::Monitor;
use crate::math::Random;
use crate::model::{Model, Rows};
use crate::value::Value;

fn poisson_bym(areas: usize) -> Value {
    let numbers =
        |f: fn(f64) -> f64, n: usize| Value::Numbers((0..n).map(|i| f(i as f64)).collect());
    let graph = Value::record([
        ("areas", (areas as f64).into()),
        ("from", numbers(|i| i, areas - 1)),
        ("to", numbers(|i| i + 1.0, areas - 1)),
        ("weight", numbers(|_| 1.0, areas - 1)),
    ]);
    let field = [
        ("name", "bym".into()),
        ("tails", "normal".into()),
        ("constraint", "component".into()),
        ("graph", graph),
    ];
    let family = [
        ("name", "poisson".into()),
        ("y", numbers(|i| 20.0 + i * i % 17.0, areas)),
        ("offset", numbers(|_| 3.0, areas)),
    ];
    let vague = Value::record([
        ("name", "inv_gamma".into()),
        ("shape", 5e-4.into()),
        ("rate", 5e-4.into()),
    ]);
    let priors = [
        ("b", Value::record([("name", "flat".into())])),
        ("sigma2_u", vague.clone()),
        ("sigma2_v", vague),
    ];
    Value::record([
        ("areas", (areas as f64).into()),
        ("area", numbers(|i| i, areas)),
        ("observed", numbers(|i| i, areas)),
        ("coefficients", "b".into()),
        ("x", numbers(|_| 1.0, areas)),
        ("unit", 1.0.into()),
        ("field", Value::record(field)),
        ("family", Value::record(family)),
        ("priors", Value::record(priors)),
    ])
}

/// A heavy-tailed proposal reaches such variances now and then. The intercept and the effects are
/// then so large that eta is rounding error, and its distance from the sites must not pass for fit.
#[test]
fn an_absurd_variance_never_looks_probable() {
    let (spec, monitor) = (poisson_bym(30), Monitor::default());
    let model = Model::read(&spec, &Rows::read(&spec).unwrap(), &monitor).unwrap();
    let mut chain = start(&model, Random::seed_from_u64(1), &monitor).unwrap();
    for (k, ln_variance) in (0..2).flat_map(|k| (20..300).map(move |x| (k, x))) {
        let mut position = chain.position();
        position[k] = f64::from(ln_variance);
        assert!(
            chain.consider(&position) < chain.ln_target() - 50.0,
            "{k}, {ln_variance}"
        );
    }
}
