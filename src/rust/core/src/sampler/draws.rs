//! Storage for the kept draws of all chains.

use super::chain::Chain;
use super::Settings;
use crate::error::{zeros, Result};
use crate::math::column;
use crate::model::Model;
use crate::parameter::Handle;

/// Column-major matrices with a row per draw, chain after chain.
pub struct Draws {
    /// The coefficients, the other free parameters, and the field's derived quantities.
    pub names: Vec<String>,
    pub parameters: Vec<f64>,
    /// b and u, with a column per area.
    pub effect: Vec<f64>,
    pub structured: Vec<f64>,
    handles: Vec<Handle>,
    settings: Settings,
}

/// One chain's part of every column.
pub(super) struct Recorder<'a> {
    columns: Vec<&'a mut [f64]>,
    handles: &'a [Handle],
    next: usize,
    row: Vec<f64>,
}

impl Draws {
    pub fn new(model: &Model, coefficients: &[String], settings: &Settings) -> Result<Self> {
        let others = (model.parameters.reported())
            .filter(|(name, _)| !coefficients.iter().any(|c| c == name));
        let (others, handles): (Vec<&str>, Vec<Handle>) = others.unzip();
        let mut names = coefficients.to_vec();
        names.extend((others.iter().chain(model.field.derived_names())).map(|&s| s.to_owned()));
        let rows = settings.chains.saturating_mul(settings.draws);
        Ok(Self {
            parameters: zeros(rows, names.len())?,
            effect: zeros(rows, model.areas)?,
            structured: zeros(rows, model.areas)?,
            names,
            handles,
            settings: *settings,
        })
    }

    pub fn rows(&self) -> usize {
        self.settings.chains * self.settings.draws
    }

    pub fn parameter(&self, k: usize) -> &[f64] {
        column(&self.parameters, self.rows(), k)
    }

    pub(super) fn recorders(&mut self) -> Vec<Recorder<'_>> {
        let Settings { chains, draws, .. } = self.settings;
        let empty = |_| Recorder {
            columns: Vec::new(),
            handles: &self.handles,
            next: 0,
            row: Vec::new(),
        };
        let mut recorders: Vec<_> = (0..chains).map(empty).collect();
        for matrix in [&mut self.parameters, &mut self.effect, &mut self.structured] {
            for (k, part) in matrix.chunks_mut(draws).enumerate() {
                recorders[k % chains].columns.push(part);
            }
        }
        recorders
    }
}

impl Recorder<'_> {
    pub fn record(&mut self, chain: &Chain<'_>) {
        let (model, theta, state) = (chain.model, &chain.current.theta, &chain.state);
        self.row.clear();
        let beta = model.coefficients.latent(&state.gamma);
        model.coefficients.report(theta, &beta, &mut self.row);
        self.row.extend(self.handles.iter().map(|&h| theta[h]));
        model.field.derive(theta, &state.structured, &mut self.row);
        self.row.extend_from_slice(&state.effect);
        self.row.extend_from_slice(&state.structured);
        for (column, &x) in self.columns.iter_mut().zip(&self.row) {
            column[self.next] = x;
        }
        self.next += 1;
    }
}
