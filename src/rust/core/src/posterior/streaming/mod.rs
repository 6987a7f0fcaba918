//! The summaries that replace the areas' draws under `keep = "summaries"`. Each chain fills a
//! [`Tally`], and [`pool`] joins the tallies in the chains' order, in whatever process each chain
//! ran.

mod histogram;

use crate::error::{require, Result};
use crate::model::field::Factor;
use crate::model::likelihood::{InverseLink, INVERSE_LINKS};
use crate::model::{Design, Model};
use crate::monitor::Monitor;
use crate::numeric::math::{axpy, ln_sum_exp, update};
use crate::posterior::leave_out::LeaveOut;
use crate::posterior::moments::{LogMeans, Moments, SplitMoments};
use crate::sampler::run::{single, Draw, Observer, Observers};
use crate::value::Value;
use histogram::Histograms;

/// Integrating each area's effect out is costly, so only this many draws of a chain are used.
const LEAVE_OUT_DRAWS: usize = 64;

/// What all chains share.
pub struct Streaming<'a> {
    model: &'a Model,
    rows: &'a Design<'a>,
    names: &'a [String],
    draws: usize,
    leave_out: LeaveOut<'a>,
    /// Where areas have several rows: the group into which each row is pooled. `share` is the row's
    /// weight in that group's estimate.
    group: Vec<usize>,
    share: &'a [f64],
    inverse_link: InverseLink,
    /// The number of the terms' nodes that keep their draws. The next nodes get quantiles, one node
    /// for each entry of `added`. That entry names any coefficient to add to the node's effect.
    kept: usize,
    added: Vec<Option<usize>>,
    /// One draw in every `stride` is kept whole, with its u too if `structured` is true.
    stride: usize,
    structured: bool,
}

impl<'a> Streaming<'a> {
    pub fn read(
        spec: &'a Value,
        model: &'a Model,
        rows: &'a Design<'a>,
        names: &'a [String],
        draws: usize,
    ) -> Result<Self> {
        let group = spec.indices("group", model.areas())?;
        // In the description, coefficients are numbered from 1, and 0 means that none is added.
        let added = spec.indices("added", rows.names.len() + 1)?;
        let (kept, stride) = (spec.count("kept")?, spec.count("stride")?);
        require(
            kept + added.len() <= model.predictor.nodes() && stride > 0,
            "the summaries do not fit the model",
        )?;
        Ok(Self {
            kept,
            stride,
            structured: spec.flag("structured")?,
            added: added.iter().map(|k| k.checked_sub(1)).collect(),
            model,
            rows,
            names,
            draws,
            leave_out: LeaveOut::new(model, rows, names),
            share: spec.column("share", group.len())?,
            group,
            inverse_link: spec.choose("link", &INVERSE_LINKS)?,
        })
    }
}

impl Observers for Streaming<'_> {
    fn kept_nodes(&self) -> usize {
        self.kept
    }

    fn new_observer(&self) -> Box<dyn Observer + '_> {
        let (rows, observed) = (self.rows.predictor.rows(), self.model.rows());
        Box::new(Tally {
            shared: self,
            seen: 0,
            factor: self.model.field.new_factor(),
            eta: vec![0.0; rows],
            ln_likelihood: vec![0.0; observed],
            scratch: [(); 2].map(|()| vec![0.0; observed]),
            eta_histograms: Histograms::default(),
            group_histograms: Histograms::default(),
            effect_histograms: Histograms::default(),
            term_histograms: Histograms::default(),
            halves: SplitMoments::new(rows, self.draws),
            high_effect: vec![0.0; self.model.areas()],
            small_psi: vec![0.0; self.model.mixing.count() + self.model.mixed_cells()],
            joint: Vec::new(),
            ln_likelihood_moments: Moments::new(observed),
            likelihood: LogMeans::new(observed),
            left_out: LogMeans::new(observed),
        })
    }
}

struct Tally<'a> {
    shared: &'a Streaming<'a>,
    seen: usize,
    factor: Box<dyn Factor<'a> + 'a>,
    /// eta and the log-likelihood at the latest draw. The log-likelihood lacks a constant for each
    /// row.
    eta: Vec<f64>,
    ln_likelihood: Vec<f64>,
    scratch: [Vec<f64>; 2],
    eta_histograms: Histograms,
    group_histograms: Histograms,
    effect_histograms: Histograms,
    term_histograms: Histograms,
    halves: SplitMoments,
    /// The share of the draws in which each b is above zero. `small_psi` is the share in which each
    /// ψ is below its prior mean.
    high_effect: Vec<f64>,
    small_psi: Vec<f64>,
    ln_likelihood_moments: Moments,
    likelihood: LogMeans,
    /// The log mean of 1 / each row's likelihood, with its area's effect integrated out.
    left_out: LogMeans,
    /// The draws that are kept whole. Their values are in single precision, packed two to each
    /// `f64`.
    joint: Vec<Value>,
}

impl Tally<'_> {
    fn observe_estimates(&mut self, draw: &Draw) {
        let Streaming {
            rows, group, share, ..
        } = self.shared;
        rows.predictor.add_to(&[], draw.effects(), &mut self.eta);
        let nodes = draw.terms[self.shared.kept_nodes()..]
            .iter()
            .zip(&self.shared.added);
        let whole =
            |(x, added): (&f64, &Option<usize>)| x + added.map_or(0.0, |k| draw.parameters[k]);
        self.term_histograms.add(&Vec::from_iter(nodes.map(whole)));
        self.eta_histograms.add(&self.eta);
        self.halves.add(&self.eta);
        self.effect_histograms.add(&draw.effect);
        if let Some(last) = group.iter().max() {
            let mut means = vec![0.0; last + 1];
            for ((&g, share), &eta) in group.iter().zip(*share).zip(&self.eta) {
                means[g] += share * (self.shared.inverse_link)(eta);
            }
            self.group_histograms.add(&means);
        }
    }

    fn keep_whole(&mut self, draw: &Draw) {
        let (parts, areas) = (self.shared.model.field.parts(), draw.effect.len());
        let values = [
            &draw.effect[..areas * usize::from(parts.structured || parts.iid)],
            &draw.structured[..areas * usize::from(self.shared.structured)],
            &draw.terms[self.shared.kept..],
        ]
        .concat();
        let bits = |x: &f64| u64::from(single(*x).to_bits());
        let pack =
            |pair: &[f64]| f64::from_bits(bits(&pair[0]) | pair.get(1).map_or(0, bits) << 32);
        self.joint
            .push(Value::Numbers(values.chunks(2).map(pack).collect()));
    }

    fn observe_left_out(&mut self, draw: &Draw) {
        let mut inverse = (self.shared.leave_out)
            .one_draw(draw, Some(&mut *self.factor))
            .left_out;
        inverse.iter_mut().for_each(|x| *x = -*x);
        self.left_out.add(&inverse);
    }
}

impl Observer for Tally<'_> {
    fn observe(&mut self, draw: &Draw) {
        let Streaming {
            model,
            names,
            draws,
            ..
        } = *self.shared;
        let theta = model.theta_at(names, &draw.parameters, &draw.second);
        self.observe_estimates(draw);
        let (share, mean_psi) = (1.0 / draws as f64, model.mixing.mean(&theta));
        update(&mut self.high_effect, &draw.effect, move |sum, b| {
            sum + share * f64::from(b > 0.0)
        });
        let (heavy, own) = (model.cells().and_then(|x| x.1.heavy), model.mixing.count());
        for (k, (sum, &psi)) in self.small_psi.iter_mut().zip(&draw.psi).enumerate() {
            let of_cell = heavy
                .filter(|_| k >= own)
                .map(|(tails, nu)| tails.mean(theta[nu]));
            *sum += share * f64::from(psi < of_cell.unwrap_or(mean_psi));
        }
        if self.seen % self.shared.stride == 0 {
            self.keep_whole(draw);
        }

        let [eta, slope] = &mut self.scratch;
        (eta.iter_mut().zip(&model.observed)).for_each(|(x, &j)| *x = self.eta[j]);
        (model.likelihood).evaluate(&theta, eta, slope, &mut self.ln_likelihood);
        model.add_row_constants(&theta, &mut self.ln_likelihood);
        self.ln_likelihood_moments.add(&self.ln_likelihood);
        self.likelihood.add(&self.ln_likelihood);
        if self.seen % draws.div_ceil(LEAVE_OUT_DRAWS) == 0 && model.rows() > 0 {
            self.observe_left_out(draw);
        }
        self.seen += 1;
    }

    fn finish(self: Box<Self>) -> Value {
        Value::record([
            ("field", self.effect_histograms.medians().into()),
            ("eta", self.eta_histograms.finish().into()),
            ("areas", self.group_histograms.finish().into()),
            ("terms", self.term_histograms.finish().into()),
            ("halves", self.halves.finish()),
            (
                "joint",
                Value::record(self.joint.into_iter().map(|x| ("draw", x))),
            ),
            ("high_field", self.high_effect.into()),
            ("small_psi", self.small_psi.into()),
            ("log_lik", self.ln_likelihood_moments.finish()),
            ("likelihood", self.likelihood.finish().into()),
            ("left_out", self.left_out.finish().into()),
            ("last_eta", self.eta.into()),
            ("last_log_lik", self.ln_likelihood.into()),
        ])
    }
}

/// Joins the chains' tallies. Returns the diagnostics of eta, and the summaries. The summaries of
/// the log-likelihood are relative to its value at the last draw of the last chain, whose eta is
/// `last_eta`.
pub fn pool(tallies: &[&Value], draws: usize, monitor: &Monitor) -> Result<(Vec<[f64; 3]>, Value)> {
    let all = |key: &str| -> Result<Vec<&[f64]>> {
        let all: Vec<_> = tallies
            .iter()
            .map(|t| t.numbers(key))
            .collect::<Result<_>>()?;
        require(
            all.iter().all(|x| x.len() == all[0].len()),
            "the chains differ",
        )?;
        Ok(all)
    };
    let across = |key: &str, f: &dyn Fn(&[f64]) -> f64| -> Result<Vec<f64>> {
        let all = all(key)?;
        let of = |k: usize| f(&all.iter().map(|x| x[k]).collect::<Vec<_>>());
        Ok((0..all[0].len()).map(of).collect())
    };
    let (mean, last) = (&crate::numeric::math::mean, tallies[tallies.len() - 1]);
    let log_mean = |x: &[f64]| ln_sum_exp(x) - (x.len() as f64).ln();
    let anchor = last.numbers("last_log_lik")?;
    let relative = |mut x: Vec<f64>| {
        axpy(-1.0, anchor, &mut x);
        Value::from(x)
    };
    let halves: Vec<_> = tallies
        .iter()
        .map(|t| t.get("halves"))
        .collect::<Result<_>>()?;
    let eta = Moments::pool(
        halves
            .iter()
            .flat_map(|m| [m.get("first"), m.get("second")]),
    )?;
    let moments = Moments::pool(tallies.iter().map(|t| t.get("log_lik")))?;
    let log_lik = Value::record([
        ("mean", relative(moments.iter().map(|m| m.mean).collect())),
        (
            "variance",
            Value::Numbers(moments.iter().map(|m| m.variance).collect()),
        ),
        ("log_mean", relative(across("likelihood", &log_mean)?)),
        ("left_out", relative(across("left_out", &|x| -log_mean(x))?)),
    ]);
    let summaries = Value::record([
        ("eta", histogram::pool(&all("eta")?, monitor)?),
        ("areas", histogram::pool(&all("areas")?, monitor)?),
        ("terms", histogram::pool(&all("terms")?, monitor)?),
        (
            "mean_eta",
            Value::Numbers(eta.iter().map(|m| m.mean).collect()),
        ),
        ("field", across("field", mean)?.into()),
        ("high_field", across("high_field", mean)?.into()),
        ("small_psi", across("small_psi", mean)?.into()),
        ("log_lik", log_lik),
        ("last_eta", last.get("last_eta")?.clone()),
    ]);
    Ok((SplitMoments::pool(&halves, draws)?, summaries))
}
