//! Decides how many sweeps a chain makes for each draw, from how well θ has mixed.

use crate::numeric::autocorrelation::Autocorrelation;
use crate::numeric::math::mean;
use crate::sampler::settings::{GOOD_ACCEPTANCE, WANTED_EFFICIENCY};

#[derive(Default)]
pub struct Effort {
    /// Each parameter's values, sweep by sweep.
    traces: Vec<Vec<f64>>,
    /// The first block's probability of accepting its first leap, for each sweep of this window.
    leaps: Vec<f64>,
}

impl Effort {
    pub fn add(&mut self, values: impl Iterator<Item = f64>, leap: Option<f64>) {
        for (k, x) in values.enumerate() {
            (self.traces).resize(self.traces.len().max(k + 1), Vec::new());
            self.traces[k].push(x);
        }
        self.leaps.extend(leap);
    }

    /// Ends a window. Returns the number of sweeps in which the slowest parameter gains
    /// `WANTED_EFFICIENCY` effective draws. Short traces seldom show how a chain lingers in a tail,
    /// so the number is raised if leaps are often rejected.
    pub fn sweeps_needed(&mut self) -> f64 {
        let mut work = Autocorrelation::default();
        let by_trace = self.traces.iter().map(|trace| {
            let efficiency = work.effective_size(&mut ranks(trace), 1) / trace.len() as f64;
            WANTED_EFFICIENCY / efficiency
        });
        let by_leaps = (GOOD_ACCEPTANCE / mean(&std::mem::take(&mut self.leaps))).powi(3);
        // A parameter that never moved gives NaN, which `max` ignores.
        by_trace.chain([by_leaps]).fold(0.0, f64::max)
    }
}

/// Returns the ranks of a trace. On ranks, one visit to a far tail does not decide the estimate of
/// the effective sample size.
fn ranks(trace: &[f64]) -> Vec<f64> {
    let mut sorted = trace.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let rank = |x: &f64| sorted.partition_point(|y| y < x) as f64;
    trace.iter().map(rank).collect()
}
