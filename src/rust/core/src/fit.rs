//! The task `fit`: from a model's description to its draws and their diagnostics.

use crate::chains::{run, Settings};
use crate::error::{Error, Result};
use crate::gibbs::Gibbs;
use crate::job::Monitor;
use crate::math::{axpy, column};
use crate::model::{Model, Rows};
use crate::sampler::Whitened;
use crate::summary::diagnose;
use crate::value::Value;

pub fn fit(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (settings, rows) = (Settings::read(spec.get("settings")?)?, Rows::read(spec)?);
    let model = Model::read(spec, &rows, monitor)?;
    let (draws, tuning) = match spec.text("sampler")? {
        "auto" => run(&Whitened::new(&model, rows.names), &settings, monitor)?,
        "gibbs" => run(
            &Gibbs::read(spec, &model, &rows, monitor)?,
            &settings,
            monitor,
        )?,
        other => return Err(Error::unknown("sampler", other)),
    };

    let (len, named, effect) = (draws.rows(), draws.names.len(), &draws.matrices.effect);
    let parameter_or_eta = |k: usize, out: &mut [f64]| {
        let Some(row) = k.checked_sub(named) else {
            return out.copy_from_slice(draws.parameter(k));
        };
        if effect.is_empty() {
            out.fill(0.0);
        } else {
            out.copy_from_slice(column(effect, len, rows.area[row]));
        }
        (0..rows.names.len()).for_each(|c| axpy(rows.covariate(c)[row], draws.parameter(c), out));
    };
    let variables = named + rows.area.len();
    let diagnostics = diagnose(variables, settings.chains, len, parameter_or_eta, monitor)?;

    Ok(Value::record([
        ("names", Value::Text(draws.names)),
        ("parameters", Value::Matrix(draws.matrices.parameters, len)),
        ("field", Value::Matrix(draws.matrices.effect, len)),
        ("structured", Value::Matrix(draws.matrices.structured, len)),
        ("psi", Value::Matrix(draws.matrices.psi, len)),
        ("diagnostics", diagnostics),
        ("tuning", tuning),
        ("notes", Value::record(model.field.notes())),
    ]))
}
