//! The task `leave_out` summarises each observed row's log-likelihood over all stored draws, for
//! DIC, WAIC and leave-one-out cross-validation.
//!
//! The task `unseen_areas` serves K-fold cross-validation from the same draws.
//!
//! Each log-likelihood is relative to the same row's value at the last draw, whose eta is
//! `last_eta`.

use rayon::prelude::*;

use crate::error::{require, zeros, Result};
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::numeric::math::{axpy, ln_sum_exp, mean};
use crate::posterior::diagnostics::{Convergence, NormalScores};
use crate::posterior::leave_out::LeaveOut;
use crate::posterior::moments::{LogMeans, Moments};
use crate::posterior::pareto::smoothed_leave_out;
use crate::sampler::run::Draw;
use crate::value::{Columns, Value, BLOCK};

/// The stored draws. Each of the terms has a matrix of its own.
struct Stored<'a> {
    parts: [Vec<Columns<'a>>; 6],
    len: usize,
}

impl<'a> Stored<'a> {
    fn read(spec: &'a Value, model: &Model, names: &[String]) -> Result<Self> {
        let draws = spec.get("draws")?;
        let [parameters, effect, structured, psi] =
            ["parameters", "field", "structured", "psi"].map(|key| draws.columns(key));
        let [terms, second] = ["terms", "second"].map(|key| {
            let terms = draws.find(key).map_or(&[][..], Value::entries);
            Vec::from_iter(terms.iter().filter_map(|term| term.1.as_columns()))
        });
        let parts = [
            vec![parameters?],
            vec![effect?],
            vec![structured?],
            vec![psi?],
            terms,
            second,
        ];
        let [parameters, effect, structured, psi, terms, second] = parts
            .each_ref()
            .map(|part| part.iter().map(|x| x.len()).sum::<usize>());
        let (len, field) = (parameters / names.len().max(1), model.field.parts());
        let whole = len > 0
            && effect == len * model.areas() * usize::from(field.structured || field.iid)
            && [0, effect].contains(&structured)
            && psi == len * model.mixing.count()
            && terms == len * model.predictor.nodes()
            && second == len * model.second_nodes();
        require(whole, "the draws do not match the model")?;
        Ok(Self { parts, len })
    }

    fn mean(&self) -> Draw {
        let (mut draw, mut column) = (Draw::default(), vec![0.0; self.len]);
        for (means, matrices) in draw.parts().into_iter().zip(&self.parts) {
            for matrix in matrices {
                means.extend((0..matrix.len() / self.len).map(|k| {
                    column.fill(0.0);
                    matrix.add(k, 1.0, &mut column);
                    mean(&column)
                }));
            }
        }
        draw
    }

    /// Fills `block` with the draws from `first` on.
    fn load(&self, first: usize, block: &mut [Draw]) {
        for (k, matrices) in self.parts.iter().enumerate() {
            let mut rows = Vec::from_iter(
                block
                    .iter_mut()
                    .filter_map(|x| x.parts().into_iter().nth(k)),
            );
            rows.iter_mut().for_each(|row| row.clear());
            matrices
                .iter()
                .for_each(|matrix| matrix.append_rows(first, self.len, &mut rows));
        }
    }
}

/// The task `leave_out`. With the flag `integrate`, it also gives each row's leave-one-out density.
/// With the flag `whole`, it also gives each row's integrated log-likelihood in every draw.
pub fn leave_out(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let design = Design::read(spec)?;
    let (model, names) = (Model::read(spec, &design, monitor)?, spec.texts("names")?);
    let (stored, chains) = (Stored::read(spec, &model, names)?, spec.count("chains")?);
    require(
        chains > 0 && stored.len % chains == 0,
        "chains differ in length",
    )?;
    let (task, integrate) = (
        LeaveOut::new(&model, &design, names),
        spec.flag("integrate")?,
    );
    let (rows, draws) = (model.rows(), stored.len / chains);
    monitor.expect(stored.len);

    let mut last = [Draw::default()];
    stored.load(stored.len - 1, &mut last);
    let anchor = task.one_draw(&last[0], None).given_eta;
    let mut matrix: Vec<f64> = zeros(stored.len, rows * usize::from(integrate))?;
    let mut columns = Vec::from_iter((0..chains).map(|_| Vec::new()));
    (matrix.chunks_mut(draws).enumerate()).for_each(|(k, x)| columns[k % chains].push(x));
    let one_chain = |(chain, mut columns): (usize, Vec<&mut [f64]>)| {
        let (mut moments, mut log_means) = (Moments::new(rows), LogMeans::new(rows));
        let (mut factor, mut block) = (model.field.new_factor(), <[Draw; BLOCK]>::default());
        for first in (0..draws).step_by(BLOCK) {
            let (block, mut left_out) = (&mut block[..BLOCK.min(draws - first)], Vec::new());
            stored.load(chain * draws + first, block);
            for draw in block {
                monitor.check()?;
                let mut found = task.one_draw(draw, integrate.then_some(&mut *factor));
                axpy(-1.0, &anchor, &mut found.given_eta);
                moments.add(&found.given_eta);
                log_means.add(&found.given_eta);
                left_out.push(found.left_out);
                monitor.advance();
            }
            for (j, column) in columns.iter_mut().enumerate() {
                (column[first..].iter_mut().zip(&left_out))
                    .for_each(|(x, draw)| *x = draw[j] - anchor[j]);
            }
        }
        Ok((moments.finish(), log_means.finish()))
    };
    let (moments, log_means): (Vec<_>, Vec<_>) =
        (columns.into_par_iter().enumerate().map(one_chain)).collect::<Result<_>>()?;
    let moments = Moments::pool(moments.iter().map(Ok))?;
    let log_mean = |j: usize| {
        ln_sum_exp(&Vec::from_iter(log_means.iter().map(|x| x[j]))) - (chains as f64).ln()
    };
    let smoothed = smooth(&matrix, chains, draws, monitor)?;
    let [left_out, k, efficiency] =
        [0, 1, 2].map(|k| Vec::from_iter(smoothed.iter().map(|x| x[k])));
    if !spec.flag("whole")? {
        matrix = Vec::new();
    }
    Ok(Value::record([
        (
            "mean",
            Value::Numbers(moments.iter().map(|m| m.mean).collect()),
        ),
        (
            "variance",
            Value::Numbers(moments.iter().map(|m| m.variance).collect()),
        ),
        (
            "log_mean",
            Value::Numbers((0..rows).map(log_mean).collect()),
        ),
        ("left_out", left_out.into()),
        ("k", k.into()),
        ("efficiency", efficiency.into()),
        ("draws", Value::Matrix(matrix, stored.len)),
        ("last_eta", eta_of(&design, &last[0]).into()),
        ("mean_eta", eta_of(&design, &stored.mean()).into()),
    ]))
}

/// The task `unseen_areas`, for the `unseen` areas, which have no observed row. For each draw and
/// area, `shift` is the effect's mean given the rest of the draw, less its drawn value, and `sd` is
/// its standard deviation.
pub fn unseen_areas(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let design = Design::read(spec)?;
    let (model, names) = (Model::read(spec, &design, monitor)?, spec.texts("names")?);
    let (stored, areas) = (
        Stored::read(spec, &model, names)?,
        spec.indices("unseen", model.areas())?,
    );
    let task = LeaveOut::new(&model, &design, names);
    let (mut shift, mut sd) = (
        zeros(stored.len, areas.len())?,
        zeros(stored.len, areas.len())?,
    );
    let (mut factor, mut block) = (model.field.new_factor(), <[Draw; BLOCK]>::default());
    for first in (0..stored.len).step_by(BLOCK) {
        let block = &mut block[..BLOCK.min(stored.len - first)];
        stored.load(first, block);
        for (row, draw) in (first..).zip(block) {
            monitor.check()?;
            for (k, law) in task
                .given_the_rest(draw, &mut *factor, &areas)
                .into_iter()
                .enumerate()
            {
                (shift[k * stored.len + row], sd[k * stored.len + row]) = law;
            }
        }
    }
    Ok(Value::record([
        ("shift", Value::Matrix(shift, stored.len)),
        ("sd", Value::Matrix(sd, stored.len)),
    ]))
}

/// For each column: the leave-one-out log density, the Pareto k, and the efficiency of its draws.
fn smooth(matrix: &[f64], chains: usize, draws: usize, monitor: &Monitor) -> Result<Vec<[f64; 3]>> {
    let scores = NormalScores::new(chains, draws);
    let one_row = |work: &mut Convergence<'_>, x: &[f64]| {
        monitor.check()?;
        let efficiency = Some(work.bulk_size(x) / x.len() as f64).filter(|x| !x.is_nan());
        // Pareto smoothing is faster on draws that are already sorted.
        let x = efficiency.and(work.sorted()).unwrap_or(x);
        let (left_out, k) = smoothed_leave_out(&mut x.to_vec(), efficiency.unwrap_or(1.0));
        Ok([left_out, k, efficiency.unwrap_or(1.0)])
    };
    let columns = matrix.par_chunks(chains * draws);
    columns
        .map_init(|| Convergence::new(&scores), one_row)
        .collect()
}

fn eta_of(design: &Design<'_>, draw: &Draw) -> Vec<f64> {
    let mut eta = vec![0.0; design.predictor.rows()];
    design.predictor.add_to(&[], draw.effects(), &mut eta);
    eta
}
