//! Effects on the cells of a map over time, whose precision is that of a field times that of a series.
//!
//! The field is `space`; or else has the scale `sd`, and is a scaled intrinsic one if there is a
//! `graph`. Its nodes are the areas' whole effects and then, if it has both parts, their structured
//! ones. The effect of node i at time t is at i · `times` + t.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::{Context, Term};
use crate::error::{require, Breakdown, Result};
use crate::model::field::{self, Field, Intrinsic, FIELDS};
use crate::model::parameter::{Guess, Handle, Role, Theta};
use crate::model::precision::Precision;
use crate::numeric::linalg::Constraint;
use crate::value::Value;

enum Space {
    Field(Box<dyn Field>),
    Scaled(Handle, Precision),
}

enum Series {
    Independent,
    /// A first-order walk that sums to zero, with what its precision is multiplied by.
    Walk(f64),
    /// Its first value is an innovation, so that it need not be stationary.
    Autoregression(Handle),
}

pub struct Separable {
    pub areas: usize,
    pub times: usize,
    /// The field's nodes, edges and zero sums.
    pub nodes: usize,
    pub edges: Vec<(usize, usize)>,
    pub zero_sums: Vec<Vec<usize>>,
    space: Space,
    series: Series,
    parameters: Vec<Handle>,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    Ok(Box::new(Separable::read(spec, context)?))
}

impl Separable {
    pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Self> {
        let (areas, times) = (spec.count("areas")?, spec.count("times")?);
        require(times > 1, "a series needs two times")?;
        let before = context.table.with_role(Role::Active).len();
        let (space, mut edges, mut zero_sums) = read_space(spec, areas, context)?;
        let both = matches!(&space, Space::Field(x) if x.parts().structured && x.parts().iid);
        if both {
            (edges.iter_mut()).for_each(|(i, j)| (*i, *j) = (*i + areas, *j + areas));
            edges.extend((0..areas).map(|i| (i, i + areas)));
            zero_sums.iter_mut().flatten().for_each(|i| *i += areas);
        }
        let nodes = areas * (1 + usize::from(both));
        require(
            nodes * times == context.size,
            "there is an effect for each cell",
        )?;
        let series = match spec.text("series")? {
            "independent" => Series::Independent,
            "walk" => Series::Walk(walk_scaling(times)),
            "ar" => Series::Autoregression((context.table).add(
                spec.text("ar")?,
                Role::Active,
                Guess::Near(0.6),
            )?),
            other => return Err(crate::error::Error::unknown("series", other)),
        };
        let parameters = context.table.with_role(Role::Active).split_off(before);
        Ok(Self {
            areas,
            times,
            nodes,
            edges,
            zero_sums,
            space,
            series,
            parameters,
        })
    }

    /// Whether no cell's effect says anything of another's.
    pub fn is_independent(&self) -> bool {
        self.edges.is_empty() && matches!(self.series, Series::Independent)
    }

    /// The field's precision, and its log-determinant up to a constant.
    pub fn in_space(&self, theta: &Theta) -> std::result::Result<(Precision, f64), Breakdown> {
        let mut out = Precision::default();
        let field = match &self.space {
            Space::Field(field) => field,
            Space::Scaled(sd, structure) => {
                let ln_tau = -2.0 * theta.point(*sd).ln;
                out.extend_scaled(ln_tau.exp(), structure);
                return Ok((out, (self.nodes - self.zero_sums.len()) as f64 * ln_tau));
            }
        };
        let mut factor = field.new_factor();
        let mut ln_det = factor.prior_ln_det(theta)?;
        factor.prior_precision(theta, &mut out);
        if field.parts().iid {
            let tau = field.iid_variance(theta).recip();
            out.off_diagonal.extend(out.diagonal.iter().map(|_| -tau));
            out.diagonal.splice(0..0, vec![0.0; self.areas]);
            out.diagonal.iter_mut().for_each(|q| *q += tau);
            ln_det += self.areas as f64 * tau.ln();
        }
        Ok((out, ln_det))
    }

    /// The rank of the series' covariance.
    pub fn modes(&self) -> usize {
        self.times - usize::from(matches!(self.series, Series::Walk(_)))
    }

    /// Whether `in_time` depends on θ.
    pub fn series_varies(&self) -> bool {
        matches!(self.series, Series::Autoregression(_))
    }

    /// A root S of the series' covariance, times × modes, and its left inverse.
    pub fn in_time(&self, theta: &Theta) -> (DMatrix<f64>, DMatrix<f64>) {
        let n = self.times;
        if let Series::Walk(scaling) = self.series {
            let at = |t: usize, k: usize, power: i32| {
                let (vector, root) = walk_mode(n, t, k + 1);
                vector * (root * scaling.sqrt()).powi(power)
            };
            return (
                DMatrix::from_fn(n, n - 1, |t, k| at(t, k, -1)),
                DMatrix::from_fn(n - 1, n, |k, t| at(t, k, 1)),
            );
        }
        let ar = self.carried(theta);
        (
            DMatrix::from_fn(
                n,
                n,
                |t, k| if t < k { 0.0 } else { ar.powi((t - k) as i32) },
            ),
            DMatrix::from_fn(n, n, |k, t| f64::from(k == t) - ar * f64::from(k == t + 1)),
        )
    }

    /// Each value is this times the last, plus an innovation.
    fn carried(&self, theta: &Theta) -> f64 {
        match self.series {
            Series::Independent => 0.0,
            Series::Walk(_) => 1.0,
            Series::Autoregression(ar) => theta[ar],
        }
    }

    /// How many pairs of successive times are tied.
    fn links(&self) -> usize {
        if matches!(self.series, Series::Independent) {
            0
        } else {
            self.times - 1
        }
    }
}

type Shape = (Space, Vec<(usize, usize)>, Vec<Vec<usize>>);

fn read_space(spec: &Value, areas: usize, context: &mut Context<'_>) -> Result<Shape> {
    if let Some(space) = spec.find("space") {
        let (table, monitor) = (&mut *context.table, context.monitor);
        let field = space.choose("name", FIELDS)?(
            space,
            &mut field::Context {
                table,
                heavy: None,
                monitor,
            },
        )?;
        require(
            field.levels().is_empty(),
            "a field over time has no flat level",
        )?;
        let (edges, zero_sums) = (field.edges(), field.zero_sums());
        return Ok((Space::Field(field), edges, zero_sums));
    }
    let (sd, mut structure) = (context.add_sd(spec)?, Precision::default());
    if spec.find("graph").is_none() {
        structure.diagonal = vec![1.0; areas];
        return Ok((Space::Scaled(sd, structure), Vec::new(), Vec::new()));
    }
    let mut field = Intrinsic::read(spec)?;
    field.scale(context.monitor)?;
    field.precision(1.0, &mut structure);
    Ok((
        Space::Scaled(sd, structure),
        field.graph.edges,
        field.islands.components,
    ))
}

/// Element t of the k-th eigenvector of a walk's precision, and the root of its eigenvalue.
fn walk_mode(n: usize, t: usize, k: usize) -> (f64, f64) {
    let angle = PI * k as f64 / n as f64;
    (
        (2.0 / n as f64).sqrt() * (angle * (t as f64 + 0.5)).cos(),
        2.0 * (0.5 * angle).sin(),
    )
}

fn walk_scaling(n: usize) -> f64 {
    let variance = |t: usize| {
        (1..n)
            .map(|k| walk_mode(n, t, k))
            .map(|(x, root)| (x / root).powi(2))
            .sum::<f64>()
    };
    ((0..n).map(|t| variance(t).ln()).sum::<f64>() / n as f64).exp()
}

impl Term for Separable {
    fn parameters(&self) -> Vec<Handle> {
        self.parameters.clone()
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        let (n, links) = (self.times, self.links());
        let later = |i: usize, j: usize| (0..links).map(move |t| (i * n + t, j * n + t + 1));
        let mut edges: Vec<_> = (0..self.nodes).flat_map(|i| later(i, i)).collect();
        for &(i, j) in &self.edges {
            edges.extend((0..n).map(|t| (i * n + t, j * n + t)));
            edges.extend(later(i, j).chain(later(j, i)));
        }
        edges
    }

    /// Under a walk, the sums over space at the first time follow from the rest.
    fn constraints(&self) -> Vec<Constraint> {
        let (n, first) = (self.times, self.times - self.modes());
        let over_time = |i: usize| Constraint::zero_sum(&Vec::from_iter(i * n..(i + 1) * n));
        let mut constraints: Vec<_> = (0..self.nodes * first).map(over_time).collect();
        for nodes in &self.zero_sums {
            let at =
                |t: usize| Constraint::zero_sum(&Vec::from_iter(nodes.iter().map(|i| i * n + t)));
            constraints.extend((first..n).map(at));
        }
        constraints
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        let (space, ln_det) = self
            .in_space(theta)
            .unwrap_or((Precision::default(), f64::NAN));
        let (n, carried, scaling) = (self.times, self.carried(theta), self.scaling());
        // A walk's first value has no prior of its own.
        let own = |t: usize| f64::from(t > 0 || self.modes() == n);
        let same: Vec<f64> = (0..n)
            .map(|t| scaling * (own(t) + carried * carried * f64::from(t + 1 < n)))
            .collect();
        let later = |q: f64, sides: usize| {
            std::iter::repeat_n(-q * scaling * carried, sides * self.links())
        };
        for &q in &space.diagonal {
            out.diagonal.extend(same.iter().map(|x| q * x));
            out.off_diagonal.extend(later(q, 1));
        }
        for &q in &space.off_diagonal {
            (out.off_diagonal).extend(same.iter().map(|x| q * x).chain(later(q, 2)));
        }
        self.modes() as f64 * ln_det
    }

    fn scaling(&self) -> f64 {
        if let Series::Walk(scaling) = self.series {
            scaling
        } else {
            1.0
        }
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        match &self.space {
            Space::Field(field) => field.notes(),
            Space::Scaled(..) => Vec::new(),
        }
    }

    fn separable(&self) -> Option<&Separable> {
        Some(self)
    }
}
