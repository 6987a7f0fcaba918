//! The task `fit`: from a model's description to its draws and their diagnostics. With the flag
//! `part` it stops before the diagnostics, and the task `pool` finishes chains that ran apart.

use crate::chains::{run, NewObserver, Observer, Sampler, Settings};
use crate::error::{require, Error, Result};
use crate::gibbs::Gibbs;
use crate::job::Monitor;
use crate::math::{axpy, column};
use crate::model::{Model, Rows};
use crate::sampler::Whitened;
use crate::streaming::{pool, Plan};
use crate::summary::{diagnose, diagnostics_table};
use crate::value::Value;

pub fn fit(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (settings, rows) = (Settings::read(spec.get("settings")?)?, Rows::read(spec)?);
    let model = Model::read(spec, &rows, monitor)?;
    let sampler: Box<dyn Sampler> = match spec.text("sampler")? {
        "auto" => Box::new(Whitened::new(&model, rows.names)),
        "gibbs" => Box::new(Gibbs::read(spec, &model, &rows, monitor)?),
        other => return Err(Error::unknown("sampler", other)),
    };
    let names = sampler.layout().names;
    let plan = |wanted| Plan::read(wanted, &model, &rows, &names, settings.draws);
    let (draws, tuning, tallies) = match spec.find("summaries").map(plan).transpose()? {
        Some(plan) => {
            let new_tally: NewObserver<'_> = &|| Box::new(plan.new_tally()) as Box<dyn Observer>;
            run(&*sampler, &settings, Some(new_tally), monitor)?
        }
        None => run(&*sampler, &settings, None, monitor)?,
    };

    let (len, kept) = (draws.rows(), draws.matrices);
    let tallies = Value::record(tallies.into_iter().map(|tally| ("chain", tally)));
    let mut result = if spec.flag("part")? {
        vec![("tallies", tallies)]
    } else {
        conclude(
            &rows,
            &settings,
            (&kept.parameters, &kept.effect),
            &tallies,
            monitor,
        )?
    };
    result.extend([
        ("names", Value::Text(draws.names)),
        ("parameters", Value::Matrix(kept.parameters, len)),
        ("field", Value::Matrix(kept.effect, len)),
        ("structured", Value::Matrix(kept.structured, len)),
        ("psi", Value::Matrix(kept.psi, len)),
        ("tuning", tuning),
        ("notes", Value::record(model.field.notes())),
    ]);
    Ok(Value::record(result))
}

pub fn pool_task(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (settings, rows) = (Settings::read(spec.get("settings")?)?, Rows::read(spec)?);
    let draws = (spec.numbers("parameters")?, spec.numbers("effect")?);
    conclude(&rows, &settings, draws, spec.get("tallies")?, monitor).map(Value::record)
}

/// The diagnostics of the parameters and of eta, and the summaries if there are `tallies`.
fn conclude(
    rows: &Rows<'_>,
    settings: &Settings,
    (parameters, effect): (&[f64], &[f64]),
    tallies: &Value,
    monitor: &Monitor,
) -> Result<Vec<(&'static str, Value)>> {
    let len = settings.chains * settings.draws;
    let named = parameters.len() / len;
    let whole = named >= rows.names.len() && [0, len * rows.areas].contains(&effect.len());
    require(whole, "the draws do not match the model")?;
    let parameter_or_eta = |k: usize, out: &mut [f64]| {
        let Some(row) = k.checked_sub(named) else {
            return out.copy_from_slice(column(parameters, len, k));
        };
        if effect.is_empty() {
            out.fill(0.0);
        } else {
            out.copy_from_slice(column(effect, len, rows.area[row]));
        }
        for c in 0..rows.names.len() {
            axpy(rows.covariate(c)[row], column(parameters, len, c), out);
        }
    };
    let tallies: Vec<&Value> = tallies.entries().iter().map(|entry| &entry.1).collect();
    let variables = named
        + if tallies.is_empty() {
            rows.area.len()
        } else {
            0
        };
    let mut found = diagnose(variables, settings.chains, len, parameter_or_eta, monitor)?;
    let mut result = Vec::new();
    if !tallies.is_empty() {
        let (of_eta, summaries) = pool(&tallies, settings.draws, monitor)?;
        found.extend(of_eta);
        result.push(("summaries", summaries));
    }
    result.push(("diagnostics", diagnostics_table(&found)));
    Ok(result)
}
