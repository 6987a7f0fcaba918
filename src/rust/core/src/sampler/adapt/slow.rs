//! Finds the rows whose eta mixes worst. An approximate whitening can take a direction to be far
//! narrower than it is, and a chain then drifts along it slowly, however well θ mixes.

/// How many rows are traced.
const WATCHED: usize = 8;

#[derive(Default)]
pub struct SlowRows {
    count: f64,
    rows: Vec<Steps>,
    /// The slowest rows of the last window, and their values in this one.
    watched: Vec<usize>,
    pub traces: Vec<Vec<f64>>,
}

#[derive(Clone, Default)]
struct Steps {
    last: f64,
    mean: f64,
    /// The sums of squares about the mean, and of the steps.
    spread: f64,
    jumps: f64,
}

impl SlowRows {
    pub fn add(&mut self, eta: &[f64]) {
        self.rows.resize(eta.len(), Steps::default());
        self.count += 1.0;
        let (share, moved) = (1.0 / self.count, f64::from(self.count > 1.0));
        for (row, &x) in self.rows.iter_mut().zip(eta) {
            let deviation = x - row.mean;
            row.mean += share * deviation;
            row.spread += deviation * (x - row.mean);
            row.jumps += moved * (x - row.last).powi(2);
            row.last = x;
        }
        (self.traces.iter_mut().zip(&self.watched)).for_each(|(trace, &j)| trace.push(eta[j]));
    }

    /// Begins a new window.
    pub fn turn(&mut self) {
        let rows = std::mem::take(&mut self.rows);
        let pace = |j: usize| rows[j].jumps / rows[j].spread;
        let mut watched = Vec::from_iter((0..rows.len()).filter(|&j| pace(j).is_finite()));
        watched.sort_unstable_by(|&a, &b| pace(a).total_cmp(&pace(b)));
        watched.truncate(WATCHED);
        *self = Self {
            traces: vec![Vec::new(); watched.len()],
            watched,
            ..Self::default()
        };
    }
}
