//! A slope that varies over the map: a scaled intrinsic field, as BYM2's u*, times `sd`.

use super::{Context, Scaled, Term};
use crate::error::{require, Result};
use crate::model::field::Intrinsic;
use crate::model::precision::Precision;
use crate::numeric::linalg::Constraint;
use crate::value::Value;

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    let (mut field, mut structure) = (Intrinsic::read(spec)?, Precision::default());
    require(
        field.graph.areas == context.size,
        "a varying slope has a node for each area",
    )?;
    field.scale(context.monitor)?;
    field.precision(1.0, &mut structure);
    let components = field.islands.components.iter();
    Ok(Box::new(Scaled {
        sd: context.add_sd(spec)?,
        constraints: components
            .map(|areas| Constraint::zero_sum(areas))
            .collect(),
        edges: field.graph.edges,
        structure,
        scaling: field.scaling[0],
    }))
}
