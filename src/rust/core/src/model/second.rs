//! The second predictor d (see `likelihood/formula.rs`) as a model of its own. Given eta, a
//! family's formula is a regression with no field, so the sampler can move its coefficients and
//! terms just as it moves the first predictor's.

use super::likelihood::TwoSided;
use super::parameter::{Handle, Parameters};
use super::predictor::Effects;
use super::{Design, Model};
use crate::error::{require, Result};
use crate::monitor::Monitor;
use crate::value::Value;

/// A formula with no term and at most this many coefficients stays in θ, and gets no model of its
/// own.
const FEW_COEFFICIENTS: usize = 3;

pub struct Second {
    pub model: Model,
    pub coefficients: Vec<String>,
    /// The first model's copies of the parameters that the second model reports, in the order of
    /// that report.
    pub copies: Vec<Handle>,
}

impl Second {
    /// Returns the second predictor's description, if that predictor needs a model of its own.
    pub(super) fn find(spec: &Value) -> Result<Option<&Value>> {
        let Some(second) = spec.find("second") else {
            return Ok(None);
        };
        let has_terms = (second.find("terms")).is_some_and(|terms| !terms.entries().is_empty());
        let many = second.texts("coefficients")?.len() > FEW_COEFFICIENTS;
        Ok((has_terms || many).then_some(second))
    }

    pub(super) fn read(
        spec: &Value,
        family: &dyn TwoSided,
        table: &mut Parameters,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (design, mut copies) = (Design::read(spec)?, family.formula().coefficients.clone());
        require(
            design.names.len() == copies.len(),
            "the second predictor has the family's coefficients",
        )?;
        let model = Model::read_with(spec, &design, Some(family.turned()), monitor)?;
        copies.extend((model.others(design.names)).map(|(name, _)| table.add_copy(name)));
        Ok(Self {
            coefficients: design.names.to_vec(),
            model,
            copies,
        })
    }

    /// Returns what the second predictor's terms add to each observed row's d, given their
    /// `effects`.
    pub fn of_terms(&self, effects: &[f64]) -> Vec<f64> {
        let predictor = &self.model.predictor;
        let mut by_row = vec![0.0; predictor.rows() * usize::from(!effects.is_empty())];
        let effects = Effects::<[f64]> {
            coefficients: &vec![0.0; predictor.columns],
            areas: &[],
            terms: effects,
        };
        predictor.add_to(&[], effects, &mut by_row);
        by_row
    }
}
