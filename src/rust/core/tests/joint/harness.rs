//! Simulates data from a model, fits the model, and compares the posterior with the true values.

use nalgebra::DVector;
use rand::{Rng, SeedableRng};
use rayon::prelude::*;
use smnrf_core::{perform, Monitor, Value};

use crate::cells::CELLS;
use crate::families::{of_terms, Family};
use crate::fields::{draw_edge_psi, none, Field, AREAS};
use crate::priors::{gamma, named, normal, with, Prior, Random, Values};
use crate::terms::{texts, Term};

const DRAWS: usize = 30;
/// The largest mean error that passes, in standard errors. Over the 2,000 or so comparisons of all
/// cases, a correct sampler passes with a probability above 98%.
const TOLERANCE: f64 = 4.5;

/// The area of each row. Areas 0 and 3 have several rows, and areas 4 and 8 have none.
pub const AREA: [usize; 10] = [0, 1, 2, 3, 5, 6, 7, 0, 3, 3];
/// A flat level needs a row, so here area 8 has one.
const AREA_WITH_LEVELS: [usize; 10] = [0, 1, 2, 3, 5, 6, 7, 0, 3, 8];
pub const X: [f64; 10] = [0.3, -1.0, 1.2, 0.5, -0.4, 0.9, 0.0, 1.5, -0.8, 0.2];

pub struct Case {
    family: Family,
    field: Field,
    /// The priors, in the order in which they are drawn. A parent comes before the priors that
    /// depend on it.
    priors: Vec<(&'static str, Prior)>,
    /// Each row's area.
    area: [usize; 10],
    terms: Vec<Term>,
    /// The terms of the second predictor, which is the family's own formula.
    second: Vec<Term>,
    sampler: &'static str,
}

/// One value of all unknowns.
struct State {
    values: Values,
    u: DVector<f64>,
    b: DVector<f64>,
    /// The mixing variables: one for each area or edge under local mixing, and then one for each
    /// cell if the cells have heavy tails.
    psi: Vec<f64>,
    /// The effects of the first predictor's terms, and then those of the second predictor's.
    terms: Vec<DVector<f64>>,
}

fn draw_mixing(tails: &str, nu: f64, rng: &mut Random) -> f64 {
    match tails {
        "student" => gamma(0.5 * nu, 0.5 * nu, rng),
        _ => rng.random::<f64>().powf(2.0 / nu),
    }
}

fn heavy_tails(term: &Term) -> Option<&str> {
    term.spec
        .text("tails")
        .ok()
        .filter(|&tails| tails != "normal")
}

/// Returns √ψ for each node of the term, or 1 if the term has normal tails.
fn root_psi(term: &Term, psi: &[f64]) -> DVector<f64> {
    match heavy_tails(term) {
        Some(_) => DVector::from_row_slice(&psi[psi.len() - CELLS..]).map(f64::sqrt),
        None => DVector::repeat(term.design.ncols(), 1.0),
    }
}

impl Case {
    pub fn new(family: Family, field: Field) -> Self {
        let mut priors = vec![
            ("intercept", Prior::Normal(0.2, 0.5)),
            ("x", Prior::Normal(-0.1, 0.3)),
        ];
        priors.extend(field.priors.iter().chain(&family.priors).cloned());
        Self {
            area: if field.has_levels() {
                AREA_WITH_LEVELS
            } else {
                AREA
            },
            family,
            field,
            priors,
            terms: Vec::new(),
            second: Vec::new(),
            sampler: "auto",
        }
    }

    pub fn term(mut self, term: Term) -> Self {
        self.priors.extend(term.priors.iter().cloned());
        self.terms.push(term);
        self
    }

    pub fn second_term(mut self, term: Term) -> Self {
        self.priors.extend(term.priors.iter().cloned());
        self.second.push(term);
        self
    }

    fn all_terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().chain(&self.second)
    }

    /// Gives the terms' parameters the collapsed move, as when they are many.
    pub fn collapsed(self) -> Self {
        Self {
            sampler: "collapsed",
            ..self
        }
    }

    /// Puts the terms in the sparse factor, as large ones are.
    pub fn joint(self) -> Self {
        Self {
            sampler: "joint",
            ..self
        }
    }

    /// Gives each term a turn of its own. Every other one of those turns moves the field too.
    pub fn in_turns(self) -> Self {
        Self {
            sampler: "turns",
            ..self
        }
    }

    /// Whitens by temporal modes, however poorly they suit the data.
    pub fn by_modes(self) -> Self {
        Self {
            sampler: "modes",
            ..self
        }
    }

    /// Expands the field's factor, however poorly that suits so small a map.
    pub fn expanded(self) -> Self {
        Self {
            sampler: "expanded",
            ..self
        }
    }

    fn eta(&self, state: &State) -> Vec<f64> {
        let row =
            |j: usize| state.values["intercept"] + state.values["x"] * X[j] + state.b[self.area[j]];
        let terms = self.terms.iter().zip(&state.terms);
        let eta = terms.fold(DVector::from_fn(10, |j, _| row(j)), |eta, (term, x)| {
            eta + &term.design * x
        });
        eta.as_slice().to_vec()
    }

    pub fn prior(mut self, name: &'static str, prior: Prior) -> Self {
        self.priors.retain(|prior| prior.0 != name);
        self.priors.push((name, prior));
        self
    }

    fn draw_truth(&self, rng: &mut Random) -> State {
        let mut values = Values::new();
        for (name, prior) in &self.priors {
            values.insert(name.to_string(), prior.draw(&values, rng));
        }
        let (mixing, tails) = (
            self.field.mixing(),
            self.field.spec.text("tails").unwrap_or(""),
        );
        let nu = values.get("nu").copied().unwrap_or(f64::NAN);
        let draw_psi = |rng: &mut Random| draw_mixing(tails, nu, rng);
        if mixing == "global" {
            values.insert("psi".into(), draw_psi(rng));
        }
        let mut psi = match mixing {
            "area" => (0..AREAS).map(|_| draw_psi(rng)).collect(),
            "edge" => draw_edge_psi(draw_psi, tails == "student", nu, rng),
            _ => Vec::new(),
        };
        let (precision, iid_variance) = self.field.given(&values, &psi);
        let axes = precision.symmetric_eigen();
        let least = 1e-13 * axes.eigenvalues.max();
        let scores = (axes.eigenvalues).map(|x| {
            if x > least {
                normal(rng) / x.sqrt()
            } else {
                0.0
            }
        });
        let u = axes.eigenvectors * scores;
        let b = u.map(|u| u + iid_variance.sqrt() * normal(rng));
        let b = b.component_div(&self.field.root_psi(&psi));
        let terms: Vec<_> = self
            .all_terms()
            .map(|term| {
                let effects = term.draw(&mut values, rng);
                if let Some(tails) = heavy_tails(term) {
                    psi.extend((0..CELLS).map(|_| draw_mixing(tails, values["nu_cell"], rng)));
                }
                effects.component_div(&root_psi(term, &psi))
            })
            .collect();
        for (term, effects) in self.second.iter().zip(&terms[self.terms.len()..]) {
            for (j, x) in (&term.design * effects).iter().enumerate() {
                *values.entry(of_terms(j)).or_default() += x;
            }
        }
        State {
            values,
            u,
            b,
            psi,
            terms,
        }
    }

    fn posterior(&self, family: Value, truth: &State, seed: u64) -> Vec<State> {
        let numbers = |x: &[usize]| Value::Numbers(x.iter().map(|&i| i as f64).collect());
        let settings = [
            ("chains", 1.0),
            ("draws", DRAWS as f64),
            ("warmup", 150.0),
            ("thin", 1.0),
            ("seed", seed as f64),
        ];
        let shared = |terms: &[Term]| {
            let terms = terms.iter().map(|term| ("term", term.spec.clone()));
            let priors = self.priors.iter().map(|p| (p.0, p.1.spec()));
            Value::record([
                ("areas", (AREAS as f64).into()),
                ("area", numbers(&self.area)),
                ("observed", numbers(&Vec::from_iter(0..AREA.len()))),
                ("unit", 1.0.into()),
                ("terms", Value::record(terms)),
                ("priors", Value::record(priors)),
            ])
        };
        let mut spec = shared(&self.terms).joined(Value::record([
            ("coefficients", texts(&["intercept", "x"])),
            ("x", [[1.0; 10], X].concat().into()),
            ("sampler", self.sampler.into()),
            ("family", family.clone()),
            ("field", self.field.spec.clone()),
            ("settings", named("", &settings)),
        ]));
        if !self.second.is_empty() {
            let either = |a, b| family.find(a).or(family.find(b)).unwrap().clone();
            let second = shared(&self.second).joined(Value::record([
                ("coefficients", either("excess_terms", "terms")),
                ("x", either("excess", "z")),
                ("field", none().spec),
            ]));
            spec = with(spec, "second", second);
        }
        let fit = perform("fit", &spec, &Monitor::default()).unwrap();
        let row = |key: &str, k: usize| -> Vec<f64> {
            fit.numbers(key)
                .unwrap()
                .iter()
                .copied()
                .skip(k)
                .step_by(DRAWS)
                .collect()
        };
        let names = fit.texts("names").unwrap();
        for (name, prior) in &self.priors {
            assert!(matches!(prior, Prior::Fixed(_)) || names.iter().any(|n| n == name));
        }
        let state = |k: usize| {
            let mut values = truth.values.clone();
            values.extend(names.iter().cloned().zip(row("parameters", k)));
            // u is stored only when it is neither zero nor b.
            let b = DVector::from_vec(row("field", k)).resize_vertically(AREAS, 0.0);
            let u = match (row("structured", k), (self.field.gaussian)(&values).1) {
                (u, _) if !u.is_empty() => u.into(),
                (_, iid_variance) => &b * f64::from(iid_variance == 0.0),
            };
            let mut nodes = row("terms", k).into_iter().chain(row("second", k));
            let effects =
                |term: &Term| DVector::from_vec(nodes.by_ref().take(term.design.ncols()).collect());
            State {
                terms: self.all_terms().map(effects).collect(),
                values,
                u,
                b,
                psi: row("psi", k),
            }
        };
        (0..DRAWS).map(state).collect()
    }

    /// Returns the statistics that are compared. All have light tails, so that their means are
    /// close to normal.
    fn statistics(&self, state: &State, linked: &[f64]) -> Vec<(String, f64)> {
        let mut all = Vec::new();
        let mixed = state.values.contains_key("psi").then_some("psi");
        for name in self.priors.iter().map(|prior| prior.0).chain(mixed) {
            let x = state.values[name];
            let signed = |prior: &Prior| matches!(prior, Prior::Uniform(lower, _) if *lower < 0.0);
            let signed = self.priors.iter().any(|p| p.0 == name && signed(&p.1));
            let x = if signed
                || name.starts_with("cor")
                || name.starts_with("zero")
                || matches!(name, "intercept" | "x")
                || name.starts_with("precision_")
            {
                x.asinh()
            } else {
                x.ln()
            };
            all.extend([(name.to_string(), x), (format!("{name} squared"), x * x)]);
        }
        let (precision, iid_variance) = self.field.given(&state.values, &state.psi);
        // A flat level has no prior to be drawn from. But where the level only shifts the response,
        // any statistic that the shift leaves unchanged is calibrated at every true level.
        let levels = self.field.levels_of(&state.u);
        let (u, b) = (&state.u - &levels, &state.b - &levels);
        let v = b.component_mul(&self.field.root_psi(&state.psi)) - &u;
        let eta = self.eta(state);
        let at = |j: usize| (eta[j] - linked[j] * f64::from(self.field.has_levels())).asinh();
        let misfit = eta
            .iter()
            .zip(linked)
            .map(|(eta, y)| (eta - y).powi(2).ln_1p());
        let others = [
            ("roughness of u", (precision * &u).dot(&u)),
            (
                "size of v",
                if iid_variance > 0.0 {
                    v.norm_squared() / iid_variance
                } else {
                    0.0
                },
            ),
            ("misfit", misfit.sum()),
            ("eta with little data", at(0)),
            ("eta with much data", at(2)),
            ("eta of a lone area", at(4)),
            ("area with no row", b[4].abs().ln_1p()),
            ("last lone area", (1e-3 + b[8].abs()).ln()),
        ];
        for (k, psi) in state.psi.iter().enumerate() {
            all.push((format!("psi {k}"), psi.ln().asinh()));
        }
        let nu = state.values.get("nu").or(state.values.get("nu_cell"));
        if let Some(nu) = nu.filter(|_| !state.psi.is_empty()) {
            let spread: f64 = state
                .psi
                .iter()
                .map(|psi| (nu * psi.ln().powi(2)).ln_1p())
                .sum();
            all.push(("spread of psi for its nu".into(), spread));
        }
        for (term, effects) in self.all_terms().zip(&state.terms) {
            let (name, last) = (term.priors[0].0, effects[effects.len() - 1]);
            all.extend([
                (
                    format!("size under {name}"),
                    term.size_of(
                        &state.values,
                        &effects.component_mul(&root_psi(term, &state.psi)),
                    ),
                ),
                (format!("first under {name}"), effects[0].asinh()),
                (format!("last under {name}"), (1e-3 + last.abs()).ln()),
            ]);
        }
        all.extend(others.map(|(name, x)| (name.to_string(), x)));
        all
    }

    /// Posterior mean minus truth, for each statistic of one data set.
    fn errors(&self, seed: u64) -> Vec<(String, f64)> {
        let rng = &mut Random::seed_from_u64(u64::MAX - seed);
        let truth = self.draw_truth(rng);
        let data = (self.family.simulate)(&truth.values, &self.eta(&truth), rng);
        let at_truth = self.statistics(&truth, &data.linked);
        let mut errors: Vec<_> = at_truth.iter().map(|s| (s.0.clone(), 0.0)).collect();
        for draw in self.posterior(data.spec, &truth, seed) {
            for (k, (_, x)) in self.statistics(&draw, &data.linked).into_iter().enumerate() {
                errors[k].1 += (x - at_truth[k].1) / DRAWS as f64;
            }
        }
        errors
    }

    /// The number of data sets to simulate. It is smaller for the models that cost more, unless
    /// `SMNRF_DATA_SETS` gives it.
    fn data_sets(&self) -> u64 {
        let usual = match (self.sampler, self.all_terms().count()) {
            ("modes" | "turns", _) => 250,
            (_, 0) => 1000,
            _ => 500,
        };
        std::env::var("SMNRF_DATA_SETS").map_or(usual, |sets| sets.parse().unwrap())
    }

    pub fn check(&self) {
        let errors: Vec<_> = (0..self.data_sets())
            .into_par_iter()
            .map(|seed| self.errors(seed))
            .collect();
        let mut failures = Vec::new();
        for (k, (name, _)) in errors[0].iter().enumerate() {
            let x = DVector::from_iterator(errors.len(), errors.iter().map(|e| e[k].1));
            let standard_error = (x.variance() / errors.len() as f64).sqrt();
            if !x.mean().is_finite() || x.mean().abs() > TOLERANCE * standard_error {
                failures.push(format!("{name}: z = {:.1}", x.mean() / standard_error));
            }
        }
        assert!(failures.is_empty(), "{failures:?}");
    }
}
