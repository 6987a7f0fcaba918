//! Each field, defined by its dense precision on one small map with islands.

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use smnrf_core::Value;

use crate::priors::{gamma, named, with, Prior, Prior::*, Random, Values};

/// Areas 0, 1, 3, 4 and 7 are connected, 2 and 6 are a pair, and 5 and 8 have no neighbour.
pub const AREAS: usize = 9;
const COMPONENTS: [&[usize]; 2] = [&[0, 1, 3, 4, 7], &[2, 6]];
const LONE: [usize; 2] = [5, 8];
const EDGES: [(usize, usize, f64); 6] = [
    (0, 1, 1.0),
    (1, 3, 2.0),
    (0, 3, 1.0),
    (3, 4, 0.5),
    (4, 7, 1.0),
    (2, 6, 1.5),
];

/// The precision of u, and the variance of v. u is constrained to be orthogonal to that precision's
/// null space.
pub type Gaussian = (DMatrix<f64>, f64);

pub struct Field {
    pub spec: Value,
    pub priors: Vec<(&'static str, Prior)>,
    pub gaussian: Box<dyn Fn(&Values) -> Gaussian + Sync>,
}

impl Field {
    /// Gives the field heavy tails under "area" or "edge" mixing.
    pub fn mixed(mut self, tails: &str, mixing: &str, nu: Prior) -> Self {
        self.spec = with(with(self.spec, "tails", tails), "mixing", mixing);
        self.priors.push(("nu", nu));
        self
    }

    /// Gives each lone area a flat level, and under the "global" constraint each component too.
    pub fn flat_islands(self, constraint: &str) -> Self {
        let gaussian = move |x: &Values| {
            let (mut precision, iid_variance) = (self.gaussian)(x);
            LONE.iter().for_each(|&a| precision[(a, a)] = 0.0);
            (precision, iid_variance)
        };
        Self {
            spec: with(with(self.spec, "islands", "flat"), "constraint", constraint),
            priors: self.priors,
            gaussian: Box::new(gaussian),
        }
    }

    pub fn has_levels(&self) -> bool {
        self.spec.text("islands") == Ok("flat")
    }

    /// Returns the part of u that has a flat prior.
    pub fn levels_of(&self, u: &DVector<f64>) -> DVector<f64> {
        let mut levels = u * f64::from(self.has_levels());
        for areas in COMPONENTS {
            let mean = areas.iter().map(|&a| levels[a]).sum::<f64>() / areas.len() as f64;
            areas.iter().for_each(|&a| levels[a] = mean);
        }
        levels
    }

    pub fn mixing(&self) -> &str {
        match self.spec.text("tails").unwrap_or("normal") {
            "normal" => "none",
            _ => self.spec.text("mixing").unwrap_or("global"),
        }
    }

    /// `gaussian`, with each edge's weight times its ψ under edge mixing.
    pub fn given(&self, values: &Values, psi: &[f64]) -> Gaussian {
        let (mut precision, iid_variance) = (self.gaussian)(values);
        for (&(i, j, _), psi) in EDGES.iter().zip(psi).filter(|_| self.mixing() == "edge") {
            let change = precision[(i, j)] * (psi - 1.0);
            for (at, sign) in [((i, j), 1.0), ((j, i), 1.0), ((i, i), -1.0), ((j, j), -1.0)] {
                precision[at] += sign * change;
            }
        }
        (precision, iid_variance)
    }

    pub fn root_psi(&self, psi: &[f64]) -> DVector<f64> {
        DVector::from_fn(AREAS, |a, _| {
            if self.mixing() == "area" {
                psi[a].sqrt()
            } else {
                1.0
            }
        })
    }
}

/// Draws the edges' ψ from their prior. With u integrated out, they have the density Π p(ψ) √ψ /
/// √|Q(ψ)|. By the matrix-tree theorem, that is p alone for an edge that is a bridge. For the
/// triangle of the first three edges it leaves the factor 1 / √Σ (1 / wψ). That factor is at most
/// √(wψ) of the first edge, and this bound gives a rejection sampler.
pub fn draw_edge_psi(
    prior: impl Fn(&mut Random) -> f64,
    student: bool,
    nu: f64,
    rng: &mut Random,
) -> Vec<f64> {
    loop {
        let mut psi: Vec<f64> = EDGES.iter().map(|_| prior(rng)).collect();
        let shape = 0.5 * (nu + 1.0);
        psi[0] = if student {
            gamma(shape, 0.5 * nu, rng)
        } else {
            rng.random::<f64>().powf(1.0 / shape)
        };
        let resistance = |e: usize| 1.0 / (EDGES[e].2 * psi[e]);
        if rng.random::<f64>() < (resistance(0) / (0..3).map(resistance).sum::<f64>()).sqrt() {
            return psi;
        }
    }
}

pub fn spec(name: &str) -> Value {
    let graph = Value::record([
        ("areas", (AREAS as f64).into()),
        ("from", EDGES.map(|e| e.0 as f64).to_vec().into()),
        ("to", EDGES.map(|e| e.1 as f64).to_vec().into()),
        ("weight", EDGES.map(|e| e.2).to_vec().into()),
    ]);
    let spec = with(named(name, &[]), "graph", graph);
    with(with(spec, "tails", "normal"), "constraint", "component")
}

fn adjacency() -> DMatrix<f64> {
    let mut w = DMatrix::zeros(AREAS, AREAS);
    for (i, j, weight) in EDGES {
        (w[(i, j)], w[(j, i)]) = (weight, weight);
    }
    w
}

/// The row sums of W, with 1 for a lone area.
fn degrees() -> DMatrix<f64> {
    DMatrix::from_diagonal(
        &adjacency()
            .column_sum()
            .map(|d| if d > 0.0 { d } else { 1.0 }),
    )
}

pub fn intrinsic(scale: bool) -> DMatrix<f64> {
    let mut q = degrees() - adjacency();
    let covariance = q.clone().pseudo_inverse(1e-9).unwrap();
    for areas in COMPONENTS.iter().filter(|_| scale) {
        let product: f64 = areas.iter().map(|&i| covariance[(i, i)]).product();
        let factor = product.powf(1.0 / areas.len() as f64);
        areas.iter().for_each(|&i| q.row_mut(i).scale_mut(factor));
    }
    q
}

pub fn bym(tails: &str, scale: bool) -> Field {
    let q = intrinsic(scale);
    let mut priors = vec![
        ("sigma2_u", InvGamma(3.0, 0.8)),
        ("sigma2_v", Gamma(1.5, 10.0)),
    ];
    if tails != "normal" {
        priors.push(("nu", Gamma(8.0, 1.2)));
    }
    Field {
        spec: with(with(spec("bym"), "tails", tails), "scale", f64::from(scale)),
        priors,
        gaussian: Box::new(move |x| {
            (
                &q * (x.get("psi").unwrap_or(&1.0) / x["sigma2_u"]),
                x["sigma2_v"],
            )
        }),
    }
}

pub fn bym2() -> Field {
    let q = intrinsic(true);
    let eigenvalues = q
        .clone()
        .pseudo_inverse(1e-9)
        .unwrap()
        .symmetric_eigenvalues();
    let pc_phi = PcPhi(0.5, 0.5, eigenvalues.iter().map(|x| x.max(0.0)).collect());
    Field {
        spec: spec("bym2"),
        priors: vec![("sigma", PcSd(1.5, 0.02)), ("phi", pc_phi)],
        gaussian: Box::new(move |x| {
            let variance = x["sigma"].powi(2);
            (&q / (variance * x["phi"]), variance * (1.0 - x["phi"]))
        }),
    }
}

pub fn icar(tails: &str) -> Field {
    let (mut field, q) = (bym(tails, false), intrinsic(false));
    field.priors.retain(|prior| prior.0 != "sigma2_v");
    Field {
        spec: with(field.spec, "name", "icar"),
        priors: field.priors,
        gaussian: Box::new(move |x| (&q * (x.get("psi").unwrap_or(&1.0) / x["sigma2_u"]), 0.0)),
    }
}

pub fn iid() -> Field {
    Field {
        spec: spec("iid"),
        priors: vec![("sigma2_v", Gamma(1.5, 5.0))],
        gaussian: Box::new(|x| (DMatrix::zeros(AREAS, AREAS), x["sigma2_v"])),
    }
}

pub fn none() -> Field {
    Field {
        spec: spec("none"),
        priors: Vec::new(),
        gaussian: Box::new(|_| (DMatrix::zeros(AREAS, AREAS), 0.0)),
    }
}

/// `precision` gives σ² times the precision, from ρ.
fn proper(spec: Value, precision: impl Fn(f64) -> DMatrix<f64> + Sync + 'static) -> Field {
    Field {
        spec,
        priors: vec![("sigma", HalfNormal(0.5)), ("rho", Beta(1.5, 2.0))],
        gaussian: Box::new(move |x| (precision(x["rho"]) / x["sigma"].powi(2), 0.0)),
    }
}

pub fn leroux() -> Field {
    let q = DMatrix::from_diagonal(&adjacency().column_sum()) - adjacency();
    proper(spec("leroux"), move |rho| {
        &q * rho + DMatrix::identity(AREAS, AREAS) * (1.0 - rho)
    })
}

pub fn car() -> Field {
    proper(with(spec("car"), "variance", "neighbours"), |rho| {
        degrees() - adjacency() * rho
    })
}

pub fn constant_car() -> Field {
    let w = adjacency() / adjacency().symmetric_eigenvalues().max();
    let spec = with(spec("car"), "variance", "constant");
    proper(spec, move |rho| DMatrix::identity(AREAS, AREAS) - &w * rho)
}

/// Sites 2 and 6 nearly coincide. With `neighbours` above 0, each site is regressed on that many
/// earlier ones.
pub fn gp(kernel: &'static str, neighbours: usize) -> Field {
    let xs = [0.0, 1.0, 2.1, 0.4, 3.0, 1.7, 2.101, 2.6, 0.9];
    let ys = [0.0, 0.3, 1.0, 1.9, 2.7, 2.2, 1.0, 0.1, 1.2_f64];
    let d = DMatrix::from_fn(AREAS, AREAS, |i, j| {
        f64::hypot(xs[i] - xs[j], ys[i] - ys[j])
    });
    let numbers = [
        ("neighbours", neighbours as f64),
        ("spacing", 1.0),
        ("extent", 4.0),
    ];
    let spec = with(
        with(named("gp", &numbers), "kernel", kernel),
        "sites",
        [xs, ys, [0.0; 9]].concat(),
    );

    let (mut order, mut earlier) = (vec![0], vec![Vec::new()]);
    while order.len() < AREAS {
        let gap = |i: usize| order.iter().map(|&j| d[(i, j)]).fold(f64::MAX, f64::min);
        let next = (0..AREAS)
            .max_by(|&a, &b| gap(a).total_cmp(&gap(b)))
            .unwrap();
        let mut near = order.clone();
        near.sort_by(|&a, &b| d[(next, a)].total_cmp(&d[(next, b)]));
        near.truncate(if neighbours > 0 { neighbours } else { AREAS });
        order.push(next);
        earlier.push(near);
    }
    let gaussian = move |x: &Values| {
        let r = (&d * x["decay"]).map(|x| match kernel {
            "exponential" => (-x).exp(),
            "matern32" => (1.0 + x) * (-x).exp(),
            _ => (1.0 - 1.5 * x + 0.5 * x.powi(3)) * f64::from(x < 1.0),
        });
        let mut precision = DMatrix::zeros(AREAS, AREAS);
        for (&site, near) in order.iter().zip(&earlier) {
            for (sign, sites) in [(1.0, [&near[..], &[site]].concat()), (-1.0, near.clone())] {
                let inverse = r
                    .select_rows(&sites)
                    .select_columns(&sites)
                    .try_inverse()
                    .unwrap();
                for (k, entry) in inverse.iter().enumerate() {
                    precision[(sites[k % sites.len()], sites[k / sites.len()])] += sign * entry;
                }
            }
        }
        (precision / x["sigma2"], 0.0)
    };
    Field {
        spec,
        priors: vec![
            ("lambda", Gamma(8.0, 2.0)),
            ("sigma2", Exponential("lambda")),
            ("decay", LogUniform(0.3, 4.0)),
        ],
        gaussian: Box::new(gaussian),
    }
}
