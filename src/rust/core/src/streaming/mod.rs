//! What is kept of the areas' draws under `keep = "summaries"`. Each chain fills a [`Tally`], and
//! [`pool`] joins them in the chains' order, wherever they ran.

mod histogram;
mod moments;

use crate::chains::{Draw, Observer};
use crate::error::{require, Result};
use crate::field::Factor;
use crate::job::Monitor;
use crate::leave_out::LeaveOut;
use crate::likelihood::inverse_link;
use crate::math::{axpy, ln_sum_exp, update};
use crate::model::{Model, Rows};
use crate::value::Value;
use histogram::Histograms;
use moments::{LogMeans, Mixing, Moments};

/// Integrating each area's effect out is costly, so only this many draws of a chain are used.
const LEAVE_OUT_DRAWS: usize = 64;

/// What all chains share.
pub struct Plan<'a> {
    model: &'a Model,
    rows: &'a Rows<'a>,
    names: &'a [String],
    draws: usize,
    leave_out: LeaveOut<'a>,
    /// Where areas have several rows: each row's group, and its share in the group's estimate.
    group: Vec<usize>,
    share: &'a [f64],
    inverse_link: fn(f64) -> f64,
}

impl<'a> Plan<'a> {
    pub fn read(
        spec: &'a Value,
        model: &'a Model,
        rows: &'a Rows<'a>,
        names: &'a [String],
        draws: usize,
    ) -> Result<Self> {
        let group = spec.indices("group", rows.areas)?;
        Ok(Self {
            model,
            rows,
            names,
            draws,
            leave_out: LeaveOut::new(model, rows, names),
            share: spec.column("share", group.len())?,
            group,
            inverse_link: inverse_link(spec.text("link")?)?,
        })
    }

    pub fn new_tally(&self) -> Tally<'_> {
        let (rows, observed) = (self.rows.area.len(), self.model.rows());
        Tally {
            plan: self,
            seen: 0,
            factor: self.model.field.new_factor(),
            eta: vec![0.0; rows],
            ln_likelihood: vec![0.0; observed],
            eta_histograms: Histograms::default(),
            group_histograms: Histograms::default(),
            effect_histograms: Histograms::default(),
            mixing: Mixing::new(rows, self.draws),
            high_effect: vec![0.0; self.model.areas],
            small_psi: vec![0.0; self.model.mixing.count()],
            ln_likelihood_moments: Moments::new(observed),
            likelihood: LogMeans::new(observed),
            left_out: LogMeans::new(observed),
        }
    }
}

pub struct Tally<'a> {
    plan: &'a Plan<'a>,
    seen: usize,
    factor: Box<dyn Factor + 'a>,
    /// At the last draw. The log-likelihood lacks a constant for each row.
    eta: Vec<f64>,
    ln_likelihood: Vec<f64>,
    eta_histograms: Histograms,
    group_histograms: Histograms,
    effect_histograms: Histograms,
    mixing: Mixing,
    /// The shares of the draws with b above zero, and with ψ below its prior mean.
    high_effect: Vec<f64>,
    small_psi: Vec<f64>,
    ln_likelihood_moments: Moments,
    likelihood: LogMeans,
    /// Of the inverse of the likelihood with the area's effect integrated out.
    left_out: LogMeans,
}

impl Tally<'_> {
    fn observe_estimates(&mut self, draw: &Draw) {
        let Plan {
            rows, group, share, ..
        } = self.plan;
        for (eta, &a) in self.eta.iter_mut().zip(&rows.area) {
            *eta = draw.effect[a];
        }
        (0..rows.names.len())
            .for_each(|k| axpy(draw.parameters[k], rows.covariate(k), &mut self.eta));
        self.eta_histograms.add(&self.eta);
        self.mixing.add(&self.eta);
        self.effect_histograms.add(&draw.effect);
        if let Some(last) = group.iter().max() {
            let mut means = vec![0.0; last + 1];
            for ((&g, share), &eta) in group.iter().zip(*share).zip(&self.eta) {
                means[g] += share * (self.plan.inverse_link)(eta);
            }
            self.group_histograms.add(&means);
        }
    }

    fn observe_left_out(&mut self, draw: &Draw) {
        let mut inverse = vec![0.0; self.ln_likelihood.len()];
        (self.plan.leave_out).one_draw(draw, &mut *self.factor, &mut inverse);
        update(&mut inverse, &self.ln_likelihood, |change, own| {
            -change - own
        });
        self.left_out.add(&inverse);
    }
}

impl Observer for Tally<'_> {
    fn observe(&mut self, draw: &Draw) {
        let Plan {
            model,
            names,
            draws,
            ..
        } = *self.plan;
        let theta = model.parameters.at_values(names, &draw.parameters);
        self.observe_estimates(draw);
        let (share, mean_psi) = (1.0 / draws as f64, model.mixing.mean(&theta));
        update(&mut self.high_effect, &draw.effect, move |sum, b| {
            sum + share * f64::from(b > 0.0)
        });
        update(&mut self.small_psi, &draw.psi, move |sum, psi| {
            sum + share * f64::from(psi < mean_psi)
        });

        let eta: Vec<f64> = model.observed.iter().map(|&j| self.eta[j]).collect();
        (model.likelihood).evaluate(&theta, &eta, &mut eta.clone(), &mut self.ln_likelihood);
        for (j, value) in self.ln_likelihood.iter_mut().enumerate() {
            *value += model.likelihood.row_constant(&theta, j);
        }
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
            ("mixing", self.mixing.finish()),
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

/// The diagnostics of eta, and the summaries. Those of the log-likelihood are relative to its value
/// at the last draw of the last chain, whose eta is `last_eta`.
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
    let (mean, last) = (&crate::math::mean, tallies[tallies.len() - 1]);
    let log_mean = |x: &[f64]| ln_sum_exp(x) - (x.len() as f64).ln();
    let anchor = last.numbers("last_log_lik")?;
    let relative = |mut x: Vec<f64>| {
        axpy(-1.0, anchor, &mut x);
        Value::from(x)
    };
    let mixing: Vec<_> = tallies
        .iter()
        .map(|t| t.get("mixing"))
        .collect::<Result<_>>()?;
    let eta = Moments::pool(
        mixing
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
    Ok((Mixing::pool(&mixing, draws)?, summaries))
}
