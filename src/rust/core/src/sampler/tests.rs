//! Tests of the sampler's guards against rounding, and of moves whose faults the rest of a sweep
//! would hide. The whole sampler's distribution is tested in `tests/joint`.

use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;

use super::adapt::start;
use super::chain::Chain;
use super::moves::area::{AreaState, Glide};
use super::moves::hyper::{Gaussian, Proposal};
use super::moves::Kernel;
use crate::model::mixing::Mixing;
use crate::model::precision::Precision;
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::numeric::math::{fill_normal, mean, squared_length, variance, Random};
use crate::value::Value;
use crate::whitening::{Partition, Scheme};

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
/// then so large that eta is rounding error. Its distance from the sites raises R, which must not
/// be mistaken for a good fit.
#[test]
fn an_absurd_variance_never_looks_probable() {
    let (spec, monitor) = (poisson_bym(30), Monitor::default());
    let model = Model::read(&spec, &Design::read(&spec).unwrap(), &monitor).unwrap();
    let scheme = Scheme::exact(&model, Partition::new(&model, 0)).unwrap();
    let mut chain = Chain::new(&scheme, Random::seed_from_u64(1));
    let mut kernel = Kernel::new(&scheme, &chain, true);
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

/// Returns `spec`, with these `changes` in place of its entries of the same names.
fn with<const N: usize>(spec: &Value, changes: [(&str, Value); N]) -> Value {
    let kept = (spec.entries().iter()).filter(|old| changes.iter().all(|new| new.0 != old.0));
    let mut entries = Vec::from_iter(kept.cloned());
    entries.extend(changes.map(|(name, value)| (name.to_owned(), value)));
    Value::Record(entries)
}

/// BYM with area mixing and no data. nu and both variances are Gamma(4, 1).
fn mixing_without_data(tails: &str, areas: usize) -> Value {
    let (spec, none) = (poisson_bym(areas), Value::Numbers(Vec::new()));
    let part = |name: &str| spec.get(name).unwrap();
    let gamma = Value::record([
        ("name", "gamma".into()),
        ("shape", 4.0.into()),
        ("rate", 1.0.into()),
    ]);
    let normal = [
        ("name", "normal".into()),
        ("mean", 0.0.into()),
        ("sd", 1.0.into()),
    ];
    let priors = [
        ("b", Value::record(normal)),
        ("nu", gamma.clone()),
        ("sigma2_u", gamma.clone()),
        ("sigma2_v", gamma),
    ];
    let field = [("tails", tails.into()), ("mixing", "area".into())];
    let family = [("y", none.clone()), ("offset", none.clone())];
    with(
        &spec,
        [
            ("observed", none),
            ("field", with(part("field"), field)),
            ("family", with(part("family"), family)),
            ("priors", Value::record(priors)),
        ],
    )
}

fn assert_batch_mean(batches: &[f64], exact: f64) {
    let error = (variance(batches) / batches.len() as f64).sqrt();
    let gap = mean(batches) - exact;
    assert!(gap.abs() < 4.5 * error && error < 0.15, "{gap}, {error}");
}

/// The proposal is wrong on purpose, so that most leaps miss and the ellipse makes most moves.
#[test]
fn a_block_alone_keeps_the_prior_however_poor_its_proposal() {
    let spec = mixing_without_data("normal", 6);
    let model = Model::read(&spec, &Design::read(&spec).unwrap(), &Monitor::default()).unwrap();
    let scheme = Scheme::exact(&model, Partition::new(&model, 0)).unwrap();
    let mut chain = Chain::new(&scheme, Random::seed_from_u64(1));
    let mut kernel = Kernel::new(&scheme, &chain, true);
    start(&mut chain, &mut kernel, &Monitor::default()).unwrap();
    let (block, batches, size) = (&mut kernel.blocks[0], 50, 2000);
    let centre = &block.proposal.shape().centre + DVector::from_vec(vec![1.5, -1.5]);
    let poor = Gaussian::new(centre, DMatrix::identity(2, 2) * 0.25).unwrap();
    block.proposal = Proposal::around(poor);
    let (mut means, mut leaps) = ([(); 2].map(|()| vec![0.0; batches]), 0.0);
    for k in 0..batches * size {
        leaps += block.step(&mut chain).unwrap().acceptance / (batches * size) as f64;
        for (means, &handle) in means.iter_mut().zip(block.parameters()) {
            means[k / size] += chain.current.theta[handle] / size as f64;
        }
    }
    assert!(leaps < 0.1, "{leaps}");
    means.iter().for_each(|x| assert_batch_mean(x, 4.0));
}

#[test]
fn the_glide_alone_keeps_the_prior() {
    let (batches, size, areas) = (50, 1000, 6);
    for tails in ["student", "slash"] {
        let spec = mixing_without_data(tails, areas);
        let model = Model::read(&spec, &Design::read(&spec).unwrap(), &Monitor::default()).unwrap();
        let Mixing::Area(mixing) = &model.mixing else {
            panic!("no area mixing");
        };
        let (rng, mut theta) = (&mut Random::seed_from_u64(1), model.parameters.origin());
        mixing.initialise(&mut theta, rng);
        let [zeros, mut ln_psi, mut loading, mut structured, mut effect] =
            [(); 5].map(|()| vec![0.0; areas]);
        mixing.restore(&theta, &mut ln_psi, &mut loading);
        let field = &model.field;
        let handles = [
            mixing.nu,
            field.spread().unwrap().parameter,
            field.local_variance().unwrap().parameter,
        ];
        let mut means = [(); 3].map(|()| vec![0.0; batches]);
        for k in 0..batches * size {
            let mut state = AreaState {
                model: &model,
                theta: &theta,
                precision: &Precision::default(),
                iid_variance: field.iid_variance(&theta),
                weight: &zeros,
                residual: &zeros,
                eta: &[],
                ln_psi: &mut ln_psi,
                loading: &mut loading,
                structured: &mut structured,
                effect: &mut effect,
            };
            // The mean and the standard deviation that the glide is given are wrong on purpose.
            theta = Glide((0.8, 0.8)).run(mixing, &mut state, rng);
            (0..3).for_each(|p| means[p][k / size] += theta[handles[p]] / size as f64);
        }
        means.iter().for_each(|x| assert_batch_mean(x, 4.0));
    }
}

/// With normal data the sites equal the likelihood. So if the field's whitening is exact, R does
/// not depend on the field's part of z. If it were not exact, the field's θ would linger wherever a
/// variance is small.
#[test]
fn by_modes_the_field_is_exact_given_the_rest_however_uneven_the_cells() {
    let (areas, times) = (6, 5);
    let by_cell = |f: &dyn Fn(usize) -> f64| Value::Numbers((0..areas * times).map(f).collect());
    let spec = poisson_bym(areas);
    let family = Value::record([
        ("name", "normal".into()),
        ("link", "identity".into()),
        ("y", by_cell(&|k| (k as f64).sin())),
        ("offset", by_cell(&|_| 0.0)),
        ("se", by_cell(&|k| if k % 7 == 0 { 0.05 } else { 2.0 })),
    ]);
    let term = Value::record([
        ("name", "separable".into()),
        ("series", "walk".into()),
        ("areas", (areas as f64).into()),
        ("times", (times as f64).into()),
        ("size", ((areas * times) as f64).into()),
        ("sd", "sd".into()),
        ("scale", 1.0.into()),
        ("node", by_cell(&|k| k as f64)),
        ("weight", by_cell(&|_| 1.0)),
    ]);
    let priors = spec.get("priors").unwrap();
    let sd = priors.get("sigma2_u").unwrap().clone();
    let spec = with(
        &spec,
        [
            ("area", by_cell(&|k| (k / times) as f64)),
            ("observed", by_cell(&|k| k as f64)),
            ("x", by_cell(&|k| (k as f64).cos())),
            ("family", family),
            ("terms", Value::record([("interaction", term)])),
            ("priors", with(priors, [("sd", sd)])),
        ],
    );
    let model = Model::read(&spec, &Design::read(&spec).unwrap(), &Monitor::default()).unwrap();
    let scheme = Scheme::by_modes(&model, Partition::new(&model, usize::MAX))
        .unwrap()
        .unwrap();
    let mut chain = Chain::new(&scheme, Random::seed_from_u64(1));
    fill_normal(&mut chain.rng, &mut chain.state.z);
    assert!(chain.consider(model.parameters.origin()).is_finite());
    chain.adopt();
    let mut force = chain.state.z.clone();
    chain.current.gradient(&chain.state, &mut force);
    let (others, field) = force.split_at(force.len() - 2 * areas);
    assert!(squared_length(others) > 1.0, "{others:?}");
    assert!(squared_length(field) < 1e-12, "{field:?}");
}
