//! Storage for the kept draws of all chains.

use crate::error::{zeros, Result};

/// Draws are written this many at a time, so that each column is visited less often.
const WAITING: usize = 16;

/// What each draw holds.
pub struct Layout {
    /// The coefficients, the other free parameters, and the field's derived quantities.
    pub names: Vec<String>,
    /// The lengths of b and of u. b is left out when it is zero, and u when it is zero or b.
    pub effect: usize,
    pub structured: usize,
    /// The number of local mixing variables: the field's, and then the cells'.
    pub psi: usize,
    /// How many of the terms' nodes are kept, from the first.
    pub terms: usize,
}

#[derive(Default)]
pub struct Draw {
    pub parameters: Vec<f64>,
    pub effect: Vec<f64>,
    pub structured: Vec<f64>,
    pub psi: Vec<f64>,
    pub terms: Vec<f64>,
}

/// Column-major matrices with a row per draw, chain after chain.
pub struct Draws {
    pub names: Vec<String>,
    pub matrices: Draw,
    chains: usize,
    /// In each chain.
    draws: usize,
}

/// One chain's part of every column.
#[derive(Default)]
pub(super) struct Recorder<'a> {
    columns: [Vec<&'a mut [f64]>; 5],
    next: usize,
    waiting: [Draw; WAITING],
}

impl Draw {
    pub(super) fn parts(&mut self) -> [&mut Vec<f64>; 5] {
        [
            &mut self.parameters,
            &mut self.effect,
            &mut self.structured,
            &mut self.psi,
            &mut self.terms,
        ]
    }
}

impl Draws {
    pub(super) fn new(layout: Layout, chains: usize, draws: usize) -> Result<Self> {
        let rows = chains.saturating_mul(draws);
        Ok(Self {
            matrices: Draw {
                parameters: zeros(rows, layout.names.len())?,
                effect: zeros(rows, layout.effect)?,
                structured: zeros(rows, layout.structured)?,
                psi: zeros(rows, layout.psi)?,
                terms: zeros(rows, layout.terms)?,
            },
            names: layout.names,
            chains,
            draws,
        })
    }

    pub fn rows(&self) -> usize {
        self.chains * self.draws
    }

    pub(super) fn recorders(&mut self) -> Vec<Recorder<'_>> {
        let (chains, draws) = (self.chains, self.draws);
        let mut recorders: Vec<_> = (0..chains).map(|_| Recorder::default()).collect();
        for (part, matrix) in self.matrices.parts().into_iter().enumerate() {
            for (k, column) in matrix.chunks_mut(draws).enumerate() {
                recorders[k % chains].columns[part].push(column);
            }
        }
        recorders
    }
}

impl Recorder<'_> {
    /// Takes from `draw` the parts that are kept.
    pub fn record(&mut self, draw: &mut Draw) {
        let parts = self.waiting[self.next % WAITING]
            .parts()
            .into_iter()
            .zip(draw.parts());
        for ((kept, part), columns) in parts.zip(&self.columns) {
            if !columns.is_empty() {
                std::mem::swap(kept, part);
            }
        }
        self.next += 1;
        if self.next % WAITING == 0 {
            self.flush();
        }
    }

    /// Must follow the last `record`.
    pub fn flush(&mut self) {
        let first = (self.next - 1) / WAITING * WAITING;
        for (part, columns) in self.columns.iter_mut().enumerate() {
            let waiting = self
                .waiting
                .each_mut()
                .map(|draw| draw.parts().map(|x| &x[..])[part]);
            for (k, column) in columns.iter_mut().enumerate() {
                for (x, draw) in column[first..self.next].iter_mut().zip(&waiting) {
                    *x = draw[k];
                }
            }
        }
    }
}
