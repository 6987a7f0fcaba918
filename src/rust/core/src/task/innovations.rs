//! The task `innovations`: new draws of a separable term's field from its prior, for forecasts.

use rand::SeedableRng;

use crate::error::{zeros, Result};
use crate::model::read_parameters;
use crate::model::term::{Context, Separable};
use crate::monitor::Monitor;
use crate::numeric::linalg::{LaneFactor, LanePattern};
use crate::numeric::math::{fill_normal, Random};
use crate::numeric::simd::LANES;
use crate::value::Value;

/// Returns a matrix with a row for each draw of the `parameters`, and a column for each of `areas`
/// at each future time step.
pub fn innovations(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (described, mut table) = (spec.get("term")?, read_parameters(spec)?);
    let size = described.count("size")?;
    let term = Separable::read(
        described,
        &mut Context {
            table: &mut table,
            size,
            monitor,
        },
    )?;
    let (names, draws, steps) = (
        spec.texts("names")?,
        spec.count("draws")?,
        spec.count("steps")?,
    );
    let values = spec.column("parameters", draws * names.len())?;
    let shape = LanePattern::new(term.nodes, &term.edges, &term.zero_sums)?;
    let (mut factor, mut x) = (LaneFactor::new(&shape), vec![0.0; LANES * term.nodes]);
    let (mut areas, mut places) = (spec.indices("areas", term.areas)?, vec![0; term.nodes]);
    (shape.order().iter().enumerate()).for_each(|(place, &node)| places[node] = place);
    areas.iter_mut().for_each(|area| *area = places[*area]);
    let mut out = zeros(draws, areas.len() * steps)?;
    let mut rng = Random::seed_from_u64(spec.number("seed")? as i64 as u64);
    monitor.expect(draws);
    for draw in 0..draws {
        monitor.check()?;
        monitor.advance();
        let row = Vec::from_iter(values.iter().copied().skip(draw).step_by(draws));
        let space = term.in_space(&table.at_values(names, &row))?.0;
        factor.factorise((&space.diagonal, &space.off_diagonal), &[], &[0.0])?;
        // Each draw has its own random stream, so that asking for more steps leaves the earlier
        // steps as they were.
        let mut own = rng.clone();
        rng.jump();
        for step in 0..steps {
            if step % LANES == 0 {
                fill_normal(&mut own, &mut x);
                factor.apply(0, &mut x);
            }
            for (k, area) in areas.iter().enumerate() {
                out[(step * areas.len() + k) * draws + draw] = x[area * LANES + step % LANES];
            }
        }
    }
    Ok(Value::Matrix(out, draws))
}
