//! The task `krige`: for each draw, the field at new locations given the field at the fitted ones.
//!
//! The new locations are drawn jointly, in the `sequence` of the task `site_sequence`. The first
//! `dense` of them are spread over the whole region, and are drawn exactly, by dense algebra. Each
//! of the rest is drawn given its nearest fitted or earlier locations. Without the first step, a
//! location between two clusters of fitted ones would see only the nearer cluster.
//!
//! Draws whose decays are within 2% of each other form a *band*, and share the kriging weights of
//! their mean decay. So only a few hundred factorisations are needed.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, Par};
use rand::SeedableRng;
use rayon::prelude::*;

use crate::error::{require, zeros, Result};
use crate::monitor::Monitor;
use crate::numeric::math::{column, fill_normal, normal, Random};
use crate::numeric::points::{
    correlation_root, distance, regress, Kernel, Locations, Sequence, DIAGONAL,
};
use crate::numeric::simd::{wide, Lane, LANES};
use crate::value::Value;

const LN_DECAY_STEP: f64 = 0.02;

struct Kriging<'a> {
    /// The fitted locations, and then the new ones.
    locations: Locations,
    fitted: usize,
    kernel: Kernel,
    /// The field's draws, as a matrix of draws × fitted locations.
    field: &'a [f64],
    decay: &'a [f64],
    sigma2: &'a [f64],
    monitor: &'a Monitor,
}

/// The task `site_sequence`. Returns a matrix with a column for each new location, in the order in
/// which they are drawn. A column lists the location's neighbours and then the location, padded
/// with −1. Locations are numbered from 0, with the fitted ones first.
pub fn site_sequence(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (mut places, neighbours) = (Locations::read(spec, "sites")?.0, spec.count("neighbours")?);
    let fitted = places.len();
    places.extend(Locations::read(spec, "new")?.0);
    let sequence = Sequence::new(&places, fitted, neighbours, monitor)?;
    let mut out = zeros(neighbours + 1, sequence.0.len())?;
    for (out, members) in out.chunks_mut(neighbours + 1).zip(&sequence.0) {
        out.fill(-1.0);
        out.iter_mut()
            .zip(members)
            .for_each(|(x, &i)| *x = i.into());
    }
    Ok(Value::Matrix(out, neighbours + 1))
}

fn read_sequence(spec: &Value, fitted: usize, all: usize) -> Result<Sequence> {
    let numbers = spec.numbers("sequence")?;
    let size = numbers.len() / (all - fitted).max(1);
    let valid = size > 0 && numbers.chunks(size).all(|step| step[0] >= 0.0);
    require(
        valid && numbers.iter().all(|&i| i < all as f64),
        "the sequence does not match the sites",
    )?;
    let members = |step: &[f64]| {
        step.iter()
            .filter(|&&i| i >= 0.0)
            .map(|&i| i as u32)
            .collect()
    };
    Ok(Sequence(numbers.chunks(size).map(members).collect()))
}

pub fn krige(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (mut locations, decay) = (Locations::read(spec, "sites")?, spec.numbers("decay")?);
    let (draws, fitted) = (decay.len(), locations.0.len());
    require(draws > 0 && fitted > 0, "there are no draws")?;
    locations.0.extend(Locations::read(spec, "new")?.0);
    let task = Kriging {
        field: spec.column("field", draws * fitted)?,
        sigma2: spec.column("sigma2", draws)?,
        kernel: spec.choose("kernel", &Kernel::WORDS)?,
        locations,
        fitted,
        decay,
        monitor,
    };
    let seed = spec.number("seed")? as i64 as u64;
    let sequence = read_sequence(spec, fitted, task.locations.0.len())?;
    let (dense, rest) = sequence
        .0
        .split_at(spec.count("dense")?.min(sequence.0.len()));
    let dense = Vec::from_iter(
        dense
            .iter()
            .map(|members| members[members.len() - 1] as usize),
    );

    let band = |&d: &usize| (decay[d].ln() / LN_DECAY_STEP).floor() as i64;
    let mut order: Vec<usize> = (0..draws).collect();
    order.sort_by_key(band);
    let bands: Vec<&[usize]> = order.chunk_by(|a, b| band(a) == band(b)).collect();
    monitor.expect(bands.len().div_ceil(LANES));
    let out = std::sync::Mutex::new(zeros(draws, task.locations.0.len() - fitted)?);
    let draw = |(part, bands): (usize, &[&[usize]])| -> Result<()> {
        let rng = &mut Random::seed_from_u64(seed ^ ((part + 1) as u64) << 32);
        let rows = bands.concat();
        let mut values = task.fitted_values(&rows)?;
        if !dense.is_empty() {
            task.draw_exactly(bands, &dense, &mut values, rng)?;
        }
        task.draw_in_sequence(bands, rest, &mut values, rng)?;
        let new = values.chunks(rows.len()).skip(fitted);
        for (out, values) in out
            .lock()
            .expect("no holder panics")
            .chunks_mut(draws)
            .zip(new)
        {
            rows.iter().zip(values).for_each(|(&d, &x)| out[d] = x);
        }
        monitor.advance();
        Ok(())
    };
    bands.par_chunks(LANES).enumerate().try_for_each(draw)?;
    let out = out.into_inner().expect("no holder panics");
    Ok(Value::Matrix(out, draws))
}

/// In what follows, `values` is column-major, with a row for each draw of the `bands` in turn and a
/// column for each location.
impl Kriging<'_> {
    /// The `values` of the draws in `rows`, with zeros at the new locations.
    fn fitted_values(&self, rows: &[usize]) -> Result<Vec<f64>> {
        let mut values = zeros(rows.len(), self.locations.0.len())?;
        for (i, values) in values.chunks_mut(rows.len()).take(self.fitted).enumerate() {
            let field = column(self.field, self.decay.len(), i);
            values
                .iter_mut()
                .zip(rows)
                .for_each(|(x, &d)| *x = field[d]);
        }
        Ok(values)
    }

    fn mean_decay(&self, band: &[usize]) -> f64 {
        band.iter().map(|&d| self.decay[d]).sum::<f64>() / band.len() as f64
    }

    /// Draws the `new` locations exactly. With L the Cholesky factor of the correlations of the
    /// fitted and the new locations, a draw is Lz. The fitted values determine the first part of z,
    /// and the rest is drawn afresh.
    fn draw_exactly(
        &self,
        bands: &[&[usize]],
        new: &[usize],
        values: &mut [f64],
        rng: &mut Random,
    ) -> Result<()> {
        let (fitted, rows) = (self.fitted, values.len() / self.locations.0.len());
        let used = (0..fitted).chain(new.iter().copied());
        let locations = Locations(used.map(|i| self.locations.0[i]).collect());
        let (all, mut first) = (locations.0.len(), 0);
        let mut root = Mat::zeros(all, all);
        for band in bands {
            self.monitor.check()?;
            correlation_root(&locations, self.kernel, self.mean_decay(band), &mut root)?;
            (fitted..all).for_each(|j| root.col_as_slice_mut(j)[..j].fill(0.0));
            let mut z = Mat::zeros(all, band.len());
            for (k, &d) in band.iter().enumerate() {
                let (known, fresh) = z.col_as_slice_mut(k).split_at_mut(fitted);
                (known.iter_mut().enumerate()).for_each(|(i, x)| *x = values[i * rows + first + k]);
                fill_normal(rng, fresh);
                fresh.iter_mut().for_each(|z| *z *= self.sigma2[d].sqrt());
            }
            let known = z.as_mut().subrows_mut(0, fitted);
            solve_lower_triangular_in_place(root.get(..fitted, ..fitted), known, Par::Seq);
            let mut drawn = Mat::zeros(new.len(), band.len());
            matmul(
                &mut drawn,
                Accum::Replace,
                root.get(fitted.., ..),
                &z,
                1.0,
                Par::Seq,
            );
            for (j, &i) in new.iter().enumerate() {
                (0..band.len()).for_each(|k| values[i * rows + first + k] = drawn[(j, k)]);
            }
            first += band.len();
        }
        Ok(())
    }

    /// Draws each location of `steps` given its neighbours. The regressions of up to four bands are
    /// solved together, one in each vector lane.
    fn draw_in_sequence(
        &self,
        bands: &[&[usize]],
        steps: &[Vec<u32>],
        values: &mut [f64],
        rng: &mut Random,
    ) -> Result<()> {
        let decays = Lane(std::array::from_fn(|k| {
            self.mean_decay(bands[k % bands.len()])
        }));
        let sds = Vec::from_iter(bands.concat().iter().map(|&d| self.sigma2[d].sqrt()));
        let (mut drawn, mut regression) = (sds.clone(), Regression::default());
        for members in steps {
            self.monitor.check()?;
            let precision = regression.solve(self, members, decays)?;
            let (&own, near) = members.split_last().expect("a location is its own member");
            let mut first = 0;
            for (lane, band) in bands.iter().enumerate() {
                let (rows, spread) = (first..first + band.len(), precision.0[lane].sqrt().recip());
                let drawn = &mut drawn[rows.clone()];
                for (x, sd) in drawn.iter_mut().zip(&sds[rows.clone()]) {
                    *x = sd * spread * normal(rng);
                }
                wide!(for (&i, weight) in near.iter().zip(&regression.weights) {
                    let given = &column(values, sds.len(), i as usize)[rows.clone()];
                    for (x, value) in drawn.iter_mut().zip(given) {
                        *x += weight.0[lane] * value;
                    }
                });
                first = rows.end;
            }
            values[own as usize * sds.len()..][..sds.len()].copy_from_slice(&drawn);
        }
        Ok(())
    }
}

/// The regression of one location on its neighbours, at several decays.
#[derive(Default)]
struct Regression {
    /// The correlations below the diagonal, by columns.
    pairs: Vec<f64>,
    matrix: Vec<Lane>,
    weights: Vec<Lane>,
}

impl Regression {
    /// Sets the neighbours' `weights`, and returns the precision of the residual.
    fn solve(&mut self, task: &Kriging<'_>, members: &[u32], decays: Lane) -> Result<Lane> {
        let (n, place) = (members.len(), |i: u32| &task.locations.0[i as usize]);
        self.pairs.clear();
        for (j, &own) in members.iter().enumerate() {
            for &other in &members[j + 1..] {
                let scaled = decays * Lane::all(distance(place(own), place(other)));
                self.pairs.extend(scaled.0);
            }
        }
        task.kernel.fill(1.0, &mut self.pairs);
        self.matrix.resize(n * n, Lane::default());
        self.weights.resize(n, Lane::default());
        let mut left = Lane::view(&self.pairs);
        for (j, column) in self.matrix.chunks_exact_mut(n).enumerate() {
            let (below, rest) = left.split_at(n - j - 1);
            column[j] = Lane::all(DIAGONAL);
            column[j + 1..].copy_from_slice(below);
            left = rest;
        }
        Ok(wide!(regress(&mut self.matrix, &mut self.weights))?)
    }
}
