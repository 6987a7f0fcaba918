//! The task `leave_out`, over all stored draws.

use rayon::prelude::*;

use crate::error::{require, zeros, Result};
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::posterior::leave_out::LeaveOut;
use crate::sampler::run::Draw;
use crate::value::Value;

const DRAWS_A_BLOCK: usize = 64;

pub fn leave_out(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let design = Design::read(spec)?;
    let model = Model::read(spec, &design, monitor)?;
    let (names, parameters) = (spec.texts("names")?, spec.numbers("parameters")?);
    let draws = parameters.len() / names.len().max(1);
    require(draws > 0, "there are no draws")?;
    let matrices = [
        parameters,
        spec.column("effect", draws * model.areas())?,
        spec.column("structured", draws * model.areas())?,
        spec.column("psi", draws * model.mixing.count())?,
        spec.column("term_effects", draws * model.predictor.nodes())?,
    ];
    let draw = |k: usize| {
        let [parameters, effect, structured, psi, terms] =
            matrices.map(|x| x.iter().skip(k).step_by(draws).copied().collect());
        Draw {
            parameters,
            effect,
            structured,
            psi,
            terms,
        }
    };
    let task = LeaveOut::new(&model, &design, names);

    let mut out = zeros(model.rows(), draws)?;
    let blocks = out
        .par_chunks_mut(model.rows().max(1) * DRAWS_A_BLOCK)
        .enumerate();
    blocks.try_for_each(|(block, out)| -> Result<()> {
        let mut factor = model.field.new_factor();
        for (k, out) in out.chunks_mut(model.rows()).enumerate() {
            monitor.check()?;
            task.one_draw(&draw(block * DRAWS_A_BLOCK + k), &mut *factor, out);
        }
        Ok(())
    })?;
    Ok(Value::Matrix(out, model.rows()))
}
