//! The task `krige`: for each draw, the field at new locations given the field at the fitted ones.
//!
//! Each new location is drawn by itself. Draws whose decays are within 2% of each other share their
//! kriging weights, which saves all but a few hundred factorisations.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, Par};
use rand::SeedableRng;
use rayon::prelude::*;

use crate::error::{require, zeros, Result};
use crate::monitor::Monitor;
use crate::numeric::linalg::regress_last;
use crate::numeric::math::{column, dot, normal, Random};
use crate::numeric::points::{correlation_root, distance, Kernel, Locations, DIAGONAL};
use crate::value::Value;

const LN_DECAY_STEP: f64 = 0.02;

struct Kriging<'a> {
    locations: Locations,
    new: Locations,
    kernel: Kernel,
    /// Draws × locations.
    field: &'a [f64],
    draws: usize,
}

/// For some draws: their means, as draws × new locations, and each new location's variance at σ² = 1.
type Prediction = (Mat<f64>, Vec<f64>);

pub fn krige(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (locations, decay) = (Locations::read(spec, "sites")?, spec.numbers("decay")?);
    let (draws, sigma2) = (decay.len(), spec.column("sigma2", decay.len())?);
    let task = Kriging {
        field: spec.column("field", draws * locations.0.len())?,
        new: Locations::read(spec, "new")?,
        kernel: spec.choose("kernel", &Kernel::WORDS)?,
        locations,
        draws,
    };
    let neighbours = spec.count("neighbours")?;
    require(draws > 0, "there are no draws")?;
    let nearest = |place| {
        monitor.check().map(|()| {
            task.locations
                .nearest(place, neighbours, task.locations.0.len())
        })
    };
    let searched = if neighbours > 0 { &task.new.0[..] } else { &[] };
    let nearest: Vec<_> = searched.par_iter().map(nearest).collect::<Result<_>>()?;

    let band = |&d: &usize| (decay[d].ln() / LN_DECAY_STEP).floor() as i64;
    let mut order: Vec<usize> = (0..draws).collect();
    order.sort_by_key(band);
    let bands: Vec<&[usize]> = order.chunk_by(|a, b| band(a) == band(b)).collect();
    monitor.expect(bands.len());
    let condition = |rows: &&[usize]| {
        monitor.advance();
        monitor.check()?;
        let decay = rows.iter().map(|&d| decay[d]).sum::<f64>() / rows.len() as f64;
        if neighbours > 0 {
            task.local(rows, decay, &nearest)
        } else {
            task.exact(rows, decay)
        }
    };
    let predictions: Vec<_> = bands.par_iter().map(condition).collect::<Result<_>>()?;

    let mut out = zeros(draws, task.new.0.len())?;
    let (seed, first) = (spec.number("seed")? as i64 as u64, spec.count("first")?);
    for (j, out) in out.chunks_mut(draws).enumerate() {
        let rng = &mut Random::seed_from_u64(seed ^ ((first + j + 1) as u64) << 32);
        for (rows, (means, variances)) in bands.iter().zip(&predictions) {
            for (&d, mean) in rows.iter().zip(means.col_as_slice(j)) {
                out[d] = mean + (sigma2[d] * variances[j]).sqrt() * normal(rng);
            }
        }
    }
    Ok(Value::Matrix(out, draws))
}

impl Kriging<'_> {
    fn exact(&self, rows: &[usize], decay: f64) -> Result<Prediction> {
        let (locations, new) = (&self.locations.0, &self.new.0);
        let mut root = Mat::zeros(locations.len(), locations.len());
        correlation_root(&self.locations, self.kernel, decay, &mut root)?;
        let correlation =
            |i: usize, j: usize| self.kernel.at(decay * distance(&locations[i], &new[j]));
        let mut weights = Mat::from_fn(locations.len(), new.len(), correlation);
        solve_lower_triangular_in_place(root.as_ref(), weights.as_mut(), Par::Seq);
        let explained =
            (0..new.len()).map(|j| dot(weights.col_as_slice(j), weights.col_as_slice(j)));
        let variances = explained.map(|x| (DIAGONAL - x).max(0.0)).collect();
        solve_upper_triangular_in_place(root.transpose(), weights.as_mut(), Par::Seq);
        let field = Mat::from_fn(rows.len(), locations.len(), |r, i| {
            self.field[i * self.draws + rows[r]]
        });
        let mut means = Mat::zeros(rows.len(), new.len());
        matmul(&mut means, Accum::Replace, &field, &weights, 1.0, Par::Seq);
        Ok((means, variances))
    }

    fn local(&self, rows: &[usize], decay: f64, nearest: &[Vec<usize>]) -> Result<Prediction> {
        let (mut means, mut variances) = (Mat::zeros(rows.len(), nearest.len()), Vec::new());
        let n = nearest.first().map_or(0, Vec::len) + 1;
        let (mut matrix, mut weights) = (vec![0.0; n * n], vec![0.0; n]);
        for (location, near) in nearest.iter().enumerate() {
            let place = |k: usize| {
                near.get(k)
                    .map_or(&self.new.0[location], |&i| &self.locations.0[i])
            };
            for j in 0..n {
                matrix[j * n + j] = DIAGONAL;
                for i in j + 1..n {
                    matrix[j * n + i] = self.kernel.at(decay * distance(place(i), place(j)));
                }
            }
            variances.push(regress_last(&mut matrix, n, &mut weights)?);
            for (&i, weight) in near.iter().zip(&weights) {
                let (field, means) = (
                    column(self.field, self.draws, i),
                    means.col_as_slice_mut(location),
                );
                means
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(mean, &d)| *mean += weight * field[d]);
            }
        }
        Ok((means, variances))
    }
}
