//! The task `fit`: from a model's description to its draws and their diagnostics.

use crate::error::Result;
use crate::job::Monitor;
use crate::math::{axpy, column};
use crate::model::{Model, Rows};
use crate::sampler::{sample, Draws, Report, Settings};
use crate::summary::diagnose;
use crate::value::Value;

pub fn fit(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (settings, rows) = (Settings::read(spec.get("settings")?)?, Rows::read(spec)?);
    let model = Model::read(spec, &rows, monitor)?;
    let mut draws = Draws::new(&model, rows.names, &settings)?;
    let reports = sample(&model, &settings, &mut draws, monitor)?;

    let (len, named) = (draws.rows(), draws.names.len());
    let parameter_or_eta = |k: usize, out: &mut [f64]| match k.checked_sub(named) {
        None => out.copy_from_slice(draws.parameter(k)),
        Some(row) => {
            out.copy_from_slice(column(&draws.effect, len, rows.area[row]));
            (0..rows.names.len())
                .for_each(|c| axpy(rows.covariate(c)[row], draws.parameter(c), out));
        }
    };
    let variables = named + rows.area.len();
    let diagnostics = diagnose(variables, settings.chains, len, parameter_or_eta, monitor)?;

    let by_chain = |f: fn(&Report) -> f64| Value::Numbers(reports.iter().map(f).collect());
    let tuning = Value::record([
        ("hmc_steps", by_chain(|r| r.hmc_steps)),
        ("hmc_acceptance", by_chain(|r| r.hmc_acceptance)),
        ("theta_acceptance", by_chain(|r| r.theta_acceptance)),
        ("sweeps", by_chain(|r| r.sweeps)),
    ]);
    Ok(Value::record([
        ("names", Value::Text(draws.names)),
        ("parameters", Value::Matrix(draws.parameters, len)),
        ("field", Value::Matrix(draws.effect, len)),
        ("structured", Value::Matrix(draws.structured, len)),
        ("diagnostics", diagnostics),
        ("tuning", tuning),
        ("notes", Value::record(model.field.notes())),
    ]))
}
