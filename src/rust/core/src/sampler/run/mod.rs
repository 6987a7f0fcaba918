//! Runs the chains of any sampler in parallel, and stores their draws.

mod draws;

pub use draws::{single, Draw, Draws, Layout};

use rand::SeedableRng;
use rayon::prelude::*;

use crate::error::{require, Error, Result};
use crate::monitor::Monitor;
use crate::numeric::math::Random;
use crate::value::Value;

pub trait Sampler: Sync {
    fn layout(&self) -> Layout;

    /// Starts a chain and warms it up, advancing `monitor` once an iteration.
    fn warm_up(
        &self,
        rng: Random,
        iterations: usize,
        monitor: &Monitor,
    ) -> Result<Box<dyn Markov + '_>>;
}

/// Sees every kept draw of one chain.
pub trait Observer {
    fn observe(&mut self, draw: &Draw);

    fn finish(self: Box<Self>) -> Value;
}

/// Makes the observers whose summaries replace stored draws: those of the areas, and those of the
/// terms' nodes after the first `kept_nodes`.
pub trait Observers: Sync {
    fn new_observer(&self) -> Box<dyn Observer + '_>;

    fn kept_nodes(&self) -> usize;
}

/// One chain after its warm-up.
pub trait Markov {
    fn iterate(&mut self, monitor: &Monitor) -> Result<()>;

    /// Fills an empty `draw` with the current state, b and u included even where they are not kept.
    fn write(&self, draw: &mut Draw);

    /// Named figures that say how the chain was tuned, and how often its moves were accepted.
    fn report(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub chains: usize,
    /// The number of draws that each chain keeps.
    pub draws: usize,
    pub warmup: usize,
    pub thin: usize,
    pub seed: u64,
    /// The number of earlier chains that run in other processes. Their random streams are skipped.
    pub skipped: usize,
    /// Whether the effects may be kept in single precision.
    pub singles: bool,
}

impl Settings {
    pub fn read(spec: &Value) -> Result<Self> {
        let settings = Self {
            chains: spec.count("chains")?,
            draws: spec.count("draws")?,
            warmup: spec.count("warmup")?,
            thin: spec.count("thin")?,
            seed: spec.number("seed")? as i64 as u64,
            skipped: spec
                .find("skipped")
                .map_or(Ok(0), |_| spec.count("skipped"))?,
            singles: spec.flag("singles")?,
        };
        let valid = settings.chains.min(settings.draws).min(settings.thin) > 0;
        require(valid, "`chains`, `draws` and `thin` must be positive")?;
        Ok(settings)
    }

    /// Returns a chain's generator. Chain k takes the k-th block of 2¹²⁸ numbers, whichever thread
    /// runs it.
    fn generator(&self, chain: usize) -> Random {
        let mut rng = Random::seed_from_u64(self.seed);
        (0..self.skipped + chain).for_each(|_| rng.jump());
        rng
    }
}

/// Runs all chains on the current rayon pool. Returns the draws, the reports by chain, and what
/// each chain's observer made.
pub fn run(
    sampler: &dyn Sampler,
    settings: &Settings,
    observers: Option<&dyn Observers>,
    monitor: &Monitor,
) -> Result<(Draws, Value, Vec<Value>)> {
    let iterations = (settings.draws.saturating_mul(settings.thin)).saturating_add(settings.warmup);
    monitor.expect(iterations.saturating_mul(settings.chains));
    let run_chain = |(k, mut recorder): (usize, draws::Recorder<'_>)| {
        let mut chain = sampler.warm_up(settings.generator(k), settings.warmup, monitor)?;
        let mut observer = observers.map(Observers::new_observer);
        let mut draw = Draw::default();
        for _ in 0..settings.draws {
            for _ in 0..settings.thin {
                chain.iterate(monitor)?;
                monitor.advance();
            }
            draw.parts().into_iter().for_each(Vec::clear);
            chain.write(&mut draw);
            observer
                .iter_mut()
                .for_each(|observer| observer.observe(&draw));
            recorder.record(&mut draw);
        }
        recorder.flush();
        let report = chain.report();
        drop(chain);
        Ok((report, observer.map(Observer::finish)))
    };
    let mut layout = sampler.layout();
    if let Some(observers) = observers {
        layout.terms = observers.kept_nodes();
        (layout.effect, layout.structured, layout.psi) = (0, 0, 0);
    }
    let mut draws = Draws::new(layout, settings.chains, settings.draws, settings.singles)?;
    let results: Vec<Result<_>> = (draws.recorders().into_par_iter().enumerate())
        .with_max_len(1)
        .map(|chain| run_chain(chain).inspect_err(|_| monitor.cancel()))
        .collect();
    let mut errors = results.iter().filter_map(|result| result.as_ref().err());
    if let Some(cause) = errors.find(|&error| *error != Error::Cancelled) {
        return Err(cause.clone());
    }
    let (reports, observed): (Vec<_>, Vec<_>) = results.into_iter().collect::<Result<_>>()?;
    let by_chain = |k: usize| Value::Numbers(reports.iter().map(|report| report[k].1).collect());
    let entries = reports[0]
        .iter()
        .enumerate()
        .map(|(k, entry)| (entry.0, by_chain(k)));
    Ok((
        draws,
        Value::record(entries),
        observed.into_iter().flatten().collect(),
    ))
}
