//! The task `fit`, which goes from a model's description to its draws and their diagnostics. With
//! the flag `part` it stops before the diagnostics. The task `pool` then finishes the fit, from
//! chains that ran in separate processes.

use crate::error::{require, reserve, Error, Result};
use crate::model::mixing::Mixing;
use crate::model::predictor::Effects;
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::posterior::diagnostics::{diagnose, diagnostics_table};
use crate::posterior::streaming::{self, Streaming};
use crate::sampler::run::{run, Observers, Sampler, Settings};
use crate::sampler::{choose_route, term_by_term, Gibbs, Whitened};
use crate::value::Value;
use crate::whitening::{Expanding, Partition, Scheme};

/// The bytes that a further turn needs for each row, for its sites, their running fit, and two
/// states.
const TURN_BYTES: f64 = 300.0;

#[derive(Clone, Copy)]
enum Method {
    Auto,
    Joint,
    Modes,
    Expanded,
    Collapsed,
    Turns,
    Gibbs,
}

/// The values of `sampler`. "joint" puts every term in the sparse factor, "modes" whitens by
/// temporal modes, "expanded" expands the field's factor, "collapsed" gives the small terms the
/// collapsed move, and "turns" gives each term a turn. These let a small model test each route.
const METHODS: [(&str, Method); 7] = [
    ("turns", Method::Turns),
    ("collapsed", Method::Collapsed),
    ("expanded", Method::Expanded),
    ("auto", Method::Auto),
    ("joint", Method::Joint),
    ("modes", Method::Modes),
    ("gibbs", Method::Gibbs),
];

pub fn fit(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (mut settings, design) = (Settings::read(spec.get("settings")?)?, Design::read(spec)?);
    let (method, model) = (
        spec.choose("sampler", &METHODS)?,
        Model::read(spec, &design, monitor)?,
    );
    settings.singles &= model.suits_singles();
    let all_dense = || Partition::new(&model, usize::MAX);
    let route = match method {
        Method::Auto => choose_route(&model, monitor)?,
        Method::Turns => term_by_term(&model)?,
        Method::Joint => vec![Scheme::exact(&model, Partition::new(&model, 0))?],
        Method::Collapsed => {
            let mut scheme = Scheme::exact(&model, all_dense())?;
            scheme.collapsing = true;
            vec![scheme]
        }
        Method::Modes => {
            let scheme = Scheme::by_modes(&model, all_dense())?;
            vec![scheme.ok_or_else(|| Error::unknown("sampler", "modes"))?]
        }
        Method::Expanded => {
            let mut route = choose_route(&model, monitor)?;
            require(
                matches!(model.mixing, Mixing::None) && model.second.is_none() && route.len() == 1,
                "this model cannot be expanded",
            )?;
            route[0].expanding = Expanding::Always;
            route
        }
        Method::Gibbs => Vec::new(),
    };
    let sampler: Box<dyn Sampler> = if route.is_empty() {
        Box::new(Gibbs::new(&model, &design)?)
    } else {
        // The caller's estimate of the memory could not include the terms' factors or the turns, so
        // they are added here.
        let running = rayon::current_num_threads().min(settings.chains) as f64;
        if !model.terms.is_empty() && spec.find("bytes").is_some() {
            let turns = TURN_BYTES * (model.rows() * (route.len() - 1)) as f64;
            let factors: f64 = route.iter().map(Scheme::term_bytes).sum();
            reserve(spec.number("bytes")? + running * (factors + turns))?;
        }
        Box::new(Whitened::new(route, design.names, monitor)?)
    };
    let names = sampler.layout().names;
    let streaming = |wanted| Streaming::read(wanted, &model, &design, &names, settings.draws);
    let streaming = spec.find("summaries").map(streaming).transpose()?;
    let observers = streaming.as_ref().map(|x| x as &dyn Observers);
    let (draws, tuning, mut tallies) = run(&*sampler, &settings, observers, monitor)?;

    let names = [
        "parameters",
        "field",
        "structured",
        "psi",
        "terms",
        "second",
    ];
    let kept = Value::record(names.into_iter().zip(draws.matrices));
    let joint: Vec<_> = tallies
        .iter_mut()
        .filter_map(|tally| tally.take("joint"))
        .collect();
    let tallies = Value::record(tallies.into_iter().map(|tally| ("chain", tally)));
    let mut result = if spec.flag("part")? {
        vec![("tallies", tallies)]
    } else {
        conclude(&design, &settings, &kept, &tallies, monitor)?
    };
    result.extend([
        ("names", Value::Text(draws.names)),
        ("term_scaling", scalings(Some(&model))),
        (
            "second_scaling",
            scalings(model.second.as_ref().map(|x| &x.model)),
        ),
        (
            "joint",
            Value::record(joint.into_iter().map(|x| ("chain", x))),
        ),
        ("tuning", tuning),
        (
            "notes",
            Value::record(
                model
                    .field
                    .notes()
                    .into_iter()
                    .chain(model.terms.iter().flat_map(|term| term.notes())),
            ),
        ),
    ]);
    Ok(Value::record(result).joined(kept))
}

fn scalings(model: Option<&Model>) -> Value {
    let terms = model.into_iter().flat_map(|model| &model.terms);
    Value::Numbers(terms.map(|term| term.scaling()).collect())
}

pub fn pool(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (settings, design) = (Settings::read(spec.get("settings")?)?, Design::read(spec)?);
    let (draws, tallies) = (spec.get("draws")?, spec.get("tallies")?);
    conclude(&design, &settings, draws, tallies, monitor).map(Value::record)
}

/// The diagnostics of the parameters and of eta, and the summaries if there are `tallies`. In
/// `draws`, the other parameters follow the coefficients.
fn conclude(
    design: &Design<'_>,
    settings: &Settings,
    draws: &Value,
    tallies: &Value,
    monitor: &Monitor,
) -> Result<Vec<(&'static str, Value)>> {
    let draws = Effects {
        coefficients: &draws.columns("parameters")?,
        areas: &draws.columns("field")?,
        terms: &draws.columns("terms")?,
    };
    let (len, predictor) = (settings.chains * settings.draws, &design.predictor);
    let tallies: Vec<&Value> = tallies.entries().iter().map(|entry| &entry.1).collect();
    let (named, rows) = (
        draws.coefficients.len() / len,
        predictor.rows() * usize::from(tallies.is_empty()),
    );
    let whole = named >= predictor.columns
        && [0, len * predictor.areas].contains(&draws.areas.len())
        && (rows == 0 || draws.terms.len() == len * predictor.nodes());
    require(whole, "the draws do not match the model")?;
    let parameter_or_eta = |k: usize, out: &mut [f64]| match k.checked_sub(named) {
        None => {
            out.fill(0.0);
            draws.coefficients.add(k, 1.0, out);
        }
        Some(row) => predictor.draws_of(row, draws, out),
    };
    let mut found = diagnose(
        named + rows,
        settings.chains,
        len,
        parameter_or_eta,
        monitor,
    )?;
    let mut result = Vec::new();
    if !tallies.is_empty() {
        let (of_eta, summaries) = streaming::pool(&tallies, settings.draws, monitor)?;
        found.extend(of_eta);
        result.push(("summaries", summaries));
    }
    result.push(("diagnostics", diagnostics_table(&found)));
    Ok(result)
}
