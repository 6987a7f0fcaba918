//! The sampler's guards against rounding. Its distribution is tested in `tests/joint`.

use rand::SeedableRng;

use super::adapt::start;
use super::chain::Chain;
use super::moves::Kernel;
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::numeric::math::Random;
use crate::value::Value;
use crate::whitening::Scheme;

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
    let model = Model::read(&spec, &Design::read(&spec).unwrap(), &monitor).unwrap();
    let scheme = Scheme::new(&model, 0).unwrap();
    let mut chain = Chain::new(&scheme, Random::seed_from_u64(1));
    let mut kernel = Kernel::new(&scheme, None, chain.state.z.len());
    start(&mut chain, &mut kernel, &monitor).unwrap();
    let block = &kernel.blocks[0];
    for (k, ln_variance) in (0..2).flat_map(|k| (20..300).map(move |x| (k, x))) {
        let mut position = block.position(&chain);
        position[k] = f64::from(ln_variance);
        assert!(
            block.consider(&mut chain, &position) < block.ln_target(&chain) - 50.0,
            "{k}, {ln_variance}"
        );
    }
}

#[test]
fn an_unknown_word_is_an_error_even_where_it_would_not_matter() {
    for key in ["name", "tails", "mixing", "constraint", "islands"] {
        let Value::Record(mut entries) = poisson_bym(5) else {
            unreachable!()
        };
        let field = entries.iter_mut().find(|entry| entry.0 == "field");
        let Some((_, Value::Record(field))) = field else {
            unreachable!()
        };
        field.insert(0, (key.into(), "globl".into()));
        let spec = Value::Record(entries);
        let model = Model::read(&spec, &Design::read(&spec).unwrap(), &Monitor::default());
        assert_eq!(
            model.err().unwrap().to_string(),
            format!("unknown {key} `globl`")
        );
    }
}
