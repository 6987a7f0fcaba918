//! Storage for the kept draws of all chains.

use crate::error::{zeros, Result};
use crate::model::predictor::Effects;
use crate::numeric::simd::wide;
use crate::value::Value;

/// Draws are written this many at a time, so that each column is visited less often.
const WAITING: usize = 32;
const TILE: usize = 64;
/// If the terms have at most this many nodes in all, their draws take little room, and stay in
/// double precision.
const FEW_NODES: usize = 64;

/// What each draw holds.
pub struct Layout {
    /// The coefficients, the other free parameters, and the field's derived quantities.
    pub names: Vec<String>,
    /// The stored lengths of b and of u. b is not stored if it is zero, and u is not stored if it
    /// is zero or equal to b.
    pub effect: usize,
    pub structured: usize,
    /// The number of local mixing variables: the field's, and then the cells'.
    pub psi: usize,
    /// The number of the terms' nodes whose draws are kept, counted from the first node.
    pub terms: usize,
    /// The number of nodes in the second predictor's terms. Their draws are always kept.
    pub second: usize,
}

#[derive(Default)]
pub struct Draw {
    pub parameters: Vec<f64>,
    pub effect: Vec<f64>,
    pub structured: Vec<f64>,
    pub psi: Vec<f64>,
    pub terms: Vec<f64>,
    pub second: Vec<f64>,
}

/// Column-major matrices with a row per draw, chain after chain.
pub struct Draws {
    pub names: Vec<String>,
    /// One matrix for each part of a `Draw`, in the same order.
    pub matrices: [Value; 6],
    chains: usize,
    /// The number of draws in each chain.
    draws: usize,
}

/// One chain's part of a column.
enum Column<'a> {
    Doubles(&'a mut [f64]),
    Singles(&'a mut [f32]),
}

/// One chain's part of every column.
#[derive(Default)]
pub(super) struct Recorder<'a> {
    columns: [Vec<Column<'a>>; 6],
    next: usize,
    waiting: [Draw; WAITING],
}

impl Draw {
    pub fn effects(&self) -> Effects<'_> {
        Effects {
            coefficients: &self.parameters,
            areas: &self.effect,
            terms: &self.terms,
        }
    }

    pub fn parts(&mut self) -> [&mut Vec<f64>; 6] {
        [
            &mut self.parameters,
            &mut self.effect,
            &mut self.structured,
            &mut self.psi,
            &mut self.terms,
            &mut self.second,
        ]
    }
}

impl Draws {
    /// Allocates the matrices. `singles` asks for the effects in single precision. The parameters
    /// are always in double precision.
    pub(super) fn new(layout: Layout, chains: usize, draws: usize, singles: bool) -> Result<Self> {
        let rows = chains.saturating_mul(draws);
        let matrix = |columns: usize, singles: bool| -> Result<Value> {
            Ok(if singles && columns > 0 {
                Value::Singles(zeros(rows, columns)?, rows)
            } else {
                Value::Matrix(zeros(rows, columns)?, rows)
            })
        };
        Ok(Self {
            matrices: [
                matrix(layout.names.len(), false)?,
                matrix(layout.effect, singles)?,
                matrix(layout.structured, singles)?,
                matrix(layout.psi, singles)?,
                matrix(layout.terms, singles && layout.terms > FEW_NODES)?,
                matrix(layout.second, false)?,
            ],
            names: layout.names,
            chains,
            draws,
        })
    }

    pub(super) fn recorders(&mut self) -> Vec<Recorder<'_>> {
        let (chains, draws) = (self.chains, self.draws);
        let mut recorders: Vec<_> = (0..chains).map(|_| Recorder::default()).collect();
        for (part, matrix) in self.matrices.iter_mut().enumerate() {
            let columns: Vec<_> = match matrix {
                Value::Matrix(x, _) => x.chunks_mut(draws).map(Column::Doubles).collect(),
                Value::Singles(x, _) => x.chunks_mut(draws).map(Column::Singles).collect(),
                _ => Vec::new(),
            };
            for (k, column) in columns.into_iter().enumerate() {
                recorders[k % chains].columns[part].push(column);
            }
        }
        recorders
    }
}

/// Rounds `x` to the nearest number in single precision that is finite, and that is zero only if
/// `x` is.
#[inline(always)]
pub fn single(x: f64) -> f32 {
    let size = (x as f32).abs().clamp(f32::MIN_POSITIVE, f32::MAX);
    if x == 0.0 {
        0.0
    } else {
        size.copysign(x as f32)
    }
}

impl Recorder<'_> {
    /// Records a draw. The parts that are kept are swapped out of `draw`, which then holds old
    /// values.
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

    /// Writes the waiting draws to the matrices. It must be called after the last `record`.
    pub fn flush(&mut self) {
        let first = (self.next - 1) / WAITING * WAITING;
        for (part, columns) in self.columns.iter_mut().enumerate() {
            let waiting = self
                .waiting
                .each_mut()
                .map(|draw| draw.parts().map(|x| &x[..])[part]);
            let rows = first..self.next;
            // The waiting draws are handled in tiles of columns. Each tile is rounded row by row,
            // and then written column by column.
            for (start, columns) in (0..).step_by(TILE).zip(columns.chunks_mut(TILE)) {
                let mut tile = [[0.0_f32; TILE]; WAITING];
                for (out, draw) in tile.iter_mut().zip(&waiting[..rows.len()]) {
                    let values = out.iter_mut().zip(&draw[start..]);
                    wide!(values.for_each(|(out, &x)| *out = single(x)));
                }
                for (k, column) in columns.iter_mut().enumerate() {
                    match column {
                        Column::Doubles(x) => (x[rows.clone()].iter_mut().zip(waiting))
                            .for_each(|(x, draw)| *x = draw[start + k]),
                        Column::Singles(x) => (x[rows.clone()].iter_mut().zip(&tile))
                            .for_each(|(x, draw)| *x = draw[k % TILE]),
                    }
                }
            }
        }
    }
}
