//! Running means and variances of many variables, and the diagnostics that they allow.

use crate::error::Result;
use crate::numeric::math::{mean, variance};
use crate::numeric::simd::{exp, wide};
use crate::value::Value;

/// Running means and sums of squares, by Welford's recurrence.
pub struct Moments {
    count: f64,
    means: Vec<f64>,
    squares: Vec<f64>,
}

impl Moments {
    pub fn new(variables: usize) -> Self {
        Self {
            count: 0.0,
            means: vec![0.0; variables],
            squares: vec![0.0; variables],
        }
    }

    pub fn add(&mut self, draw: &[f64]) {
        self.count += 1.0;
        let (share, all) = (
            1.0 / self.count,
            self.means.iter_mut().zip(&mut self.squares).zip(draw),
        );
        wide!(for ((mean, squares), x) in all {
            let step = x - *mean;
            *mean += share * step;
            *squares += step * (x - *mean);
        });
    }

    pub fn finish(self) -> Value {
        Value::record([
            ("count", self.count.into()),
            ("means", self.means.into()),
            ("squares", self.squares.into()),
        ])
    }

    fn read(stored: &Value) -> Result<Self> {
        let means = stored.numbers("means")?.to_vec();
        Ok(Self {
            count: stored.number("count")?,
            squares: stored.column("squares", means.len())?.to_vec(),
            means,
        })
    }

    /// Returns each variable's mean and variance over equally long `parts`, and the R-hat that
    /// compares those parts.
    pub fn pool<'a>(parts: impl Iterator<Item = Result<&'a Value>>) -> Result<Vec<PooledMoments>> {
        let parts: Vec<Self> = parts.map(|part| Self::read(part?)).collect::<Result<_>>()?;
        let (count, len) = (parts[0].count, parts.len() as f64);
        let pooled = |k: usize| {
            let means: Vec<f64> = parts.iter().map(|part| part.means[k]).collect();
            let between = if parts.len() > 1 {
                variance(&means)
            } else {
                0.0
            };
            let squares: f64 = parts.iter().map(|part| part.squares[k]).sum();
            PooledMoments {
                mean: mean(&means),
                variance: (squares + count * (len - 1.0) * between) / (count * len - 1.0),
                rhat: ((count - 1.0) * (len * between / squares + 1.0 / count)).sqrt(),
            }
        };
        Ok((0..parts[0].means.len()).map(pooled).collect())
    }
}

pub struct PooledMoments {
    pub mean: f64,
    pub variance: f64,
    pub rhat: f64,
}

/// The moments of a chain's two halves, and of its batches' means.
pub struct SplitMoments {
    draws: usize,
    seen: usize,
    halves: [Moments; 2],
    batch: Moments,
    batches: Moments,
}

fn batch_length(draws: usize) -> usize {
    draws.isqrt()
}

impl SplitMoments {
    pub fn new(variables: usize, draws: usize) -> Self {
        Self {
            draws,
            seen: 0,
            halves: [(); 2].map(|()| Moments::new(variables)),
            batch: Moments::new(variables),
            batches: Moments::new(variables),
        }
    }

    /// Adds a draw. A chain of odd length leaves its middle draw out of the halves.
    pub fn add(&mut self, draw: &[f64]) {
        if self.seen < self.draws / 2 {
            self.halves[0].add(draw);
        } else if self.seen >= self.draws.div_ceil(2) {
            self.halves[1].add(draw);
        }
        self.batch.add(draw);
        self.seen += 1;
        if self.seen % batch_length(self.draws) == 0 {
            self.batches.add(&self.batch.means);
            self.batch = Moments::new(draw.len());
        }
    }

    pub fn finish(self) -> Value {
        let [first, second] = self.halves.map(Moments::finish);
        Value::record([
            ("first", first),
            ("second", second),
            ("batches", self.batches.finish()),
        ])
    }

    /// Split R-hat, the batch-means ESS, and NaN for the tail ESS.
    pub fn pool(chains: &[&Value], draws: usize) -> Result<Vec<[f64; 3]>> {
        let halves = chains
            .iter()
            .flat_map(|chain| [chain.get("first"), chain.get("second")]);
        let batches = Moments::pool(chains.iter().map(|chain| chain.get("batches")))?;
        let total = (chains.len() * draws) as f64;
        let diagnose = |(halves, batches): (PooledMoments, PooledMoments)| {
            let size = total * halves.variance / (batch_length(draws) as f64 * batches.variance);
            let usable = draws >= 12 && size.is_finite();
            let size = size.min(total * total.log10());
            if usable {
                [halves.rhat, size, f64::NAN]
            } else {
                [f64::NAN; 3]
            }
        };
        Ok(Moments::pool(halves)?
            .into_iter()
            .zip(batches)
            .map(diagnose)
            .collect())
    }
}

/// The logarithm of each variable's mean of exp(x).
pub struct LogMeans {
    count: f64,
    tops: Vec<f64>,
    sums: Vec<f64>,
}

impl LogMeans {
    pub fn new(variables: usize) -> Self {
        Self {
            count: 0.0,
            tops: vec![f64::MIN; variables],
            sums: vec![0.0; variables],
        }
    }

    pub fn add(&mut self, draw: &[f64]) {
        self.count += 1.0;
        let all = self.tops.iter_mut().zip(&mut self.sums).zip(draw);
        wide!(for ((top, sum), &x) in all {
            let ratio = exp(-(x - *top).abs());
            (*top, *sum) = if x > *top {
                (x, *sum * ratio + 1.0)
            } else {
                (*top, *sum + ratio)
            };
        });
    }

    pub fn finish(self) -> Vec<f64> {
        let all = self.tops.iter().zip(self.sums);
        all.map(|(top, sum)| top + (sum / self.count).ln())
            .collect()
    }
}
