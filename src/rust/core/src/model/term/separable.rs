//! A *separable* term: effects on the cells of a map over time or outcomes, whose precision is the
//! Kronecker product of a field's precision and a series' precision.
//!
//! The description can give the field as `space`. Otherwise the field has the scale `sd`, and is a
//! scaled intrinsic autoregression if there is a `graph`, or independent if there is none. The
//! field's nodes are the areas' whole effects u + v and then, if it has both parts, their
//! structured effects u. Element t of node i's series has the index i · `times` + t.
//!
//! The term can have hundreds of zero sums. So a joint factor uses free values in its place, and
//! the effects are differences of those values along the map and along time.

use super::differences::{pairs, Differences};
use super::series::Series;
use super::{Context, Differenced, Term};
use crate::error::{require, Breakdown, Result};
use crate::model::field::{self, Field, Intrinsic, FIELDS};
use crate::model::parameter::{Handle, Role, Theta};
use crate::model::precision::Precision;
use crate::numeric::math::axpy;
use crate::value::Value;

enum Space {
    Field(Box<dyn Field>),
    Scaled(Handle, Precision),
}

pub struct Separable {
    pub areas: usize,
    /// The length of one area's series, which is the number of times multiplied by the number of
    /// outcomes.
    pub times: usize,
    /// The number of the field's nodes. The next two entries are the field's edges and zero sums.
    pub nodes: usize,
    pub edges: Vec<(usize, usize)>,
    pub zero_sums: Vec<Vec<usize>>,
    space: Space,
    pub series: Series,
    links: Vec<(usize, usize)>,
    /// The differences along the map, and the differences along the series.
    differences: [Differences; 2],
    parameters: Vec<Handle>,
}

pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Box<dyn Term>> {
    Ok(Box::new(Separable::read(spec, context)?))
}

impl Separable {
    pub fn read(spec: &Value, context: &mut Context<'_>) -> Result<Self> {
        let areas = spec.count("areas")?;
        let before = context.table.with_role(Role::Active).len();
        let (space, mut edges, mut zero_sums) = read_space(spec, areas, context)?;
        let both = matches!(&space, Space::Field(x) if x.parts().structured && x.parts().iid);
        if both {
            (edges.iter_mut()).for_each(|(i, j)| (*i, *j) = (*i + areas, *j + areas));
            edges.extend((0..areas).map(|i| (i, i + areas)));
            zero_sums.iter_mut().flatten().for_each(|i| *i += areas);
        }
        let nodes = areas * (1 + usize::from(both));
        let series = Series::read(spec, context)?;
        let times = series.size();
        require(
            nodes * times == context.size,
            "there is an effect for each cell",
        )?;
        let parameters = context.table.with_role(Role::Active).split_off(before);
        let (links, walks) = (series.links(), series.rank() < times);
        let over_time = Vec::from_iter(walks.then(|| Vec::from_iter(0..times)));
        Ok(Self {
            differences: [
                Differences::new(nodes, &edges, &zero_sums),
                Differences::new(times, &links, &over_time),
            ],
            areas,
            times,
            nodes,
            edges,
            zero_sums,
            space,
            links,
            series,
            parameters,
        })
    }

    /// Whether all the cells' effects are independent under the prior.
    pub fn is_independent(&self) -> bool {
        self.edges.is_empty() && self.series.is_independent()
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

    /// With several outcomes, returns the term's parameters in sets that are nearly independent in
    /// the posterior. Returns None for a single outcome.
    pub fn parameter_sets(&self) -> Option<Vec<Vec<Handle>>> {
        let mut sets = self.series.outcomes.as_ref()?.rows();
        let shared = self
            .parameters
            .iter()
            .filter(|h| !sets.iter().flatten().any(|x| x == *h));
        let shared = Vec::from_iter(shared.copied());
        let first = sets.remove(0);
        sets[0].extend(first);
        // The parameters that all outcomes share come last. Later sets follow earlier sets when
        // those move, and no set should follow the long tail of a share such as BYM2's φ.
        sets.push(shared);
        Some(sets)
    }

    pub fn modes(&self) -> usize {
        self.series.rank()
    }
}

impl Differenced for Separable {
    fn free_edges(&self) -> Vec<(usize, usize)> {
        Term::edges(self)
    }

    fn free_precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        self.precision(theta, out)
    }

    fn rank(&self) -> usize {
        self.differences[0].rank() * self.modes()
    }

    fn loadings(&self, cell: usize) -> Vec<(usize, f64)> {
        let [space, time] = &self.differences;
        let both = pairs(
            &space.loadings[cell / self.times],
            &time.loadings[cell % self.times],
        );
        both.map(|(&(i, x), &(t, y))| (i * time.rank() + t, x * y))
            .collect()
    }

    fn write_effects(&self, values: &[f64], effects: &mut [f64]) {
        let ([space, time], n) = (&self.differences, self.modes());
        let mut series = vec![0.0; n];
        for (loadings, effects) in space.loadings.iter().zip(effects.chunks_mut(self.times)) {
            series.fill(0.0);
            (loadings.iter()).for_each(|&(i, x)| axpy(x, &values[i * n..][..n], &mut series));
            for (effect, loadings) in effects.iter_mut().zip(&time.loadings) {
                *effect = loadings.iter().map(|&(t, x)| x * series[t]).sum();
            }
        }
    }

    fn free_values(&self, effects: &[f64]) -> Vec<f64> {
        let [space, time] = &self.differences;
        let series = space.values(effects, self.times);
        (series.chunks(self.times).flat_map(|x| time.values(x, 1))).collect()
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

impl Term for Separable {
    fn parameters(&self) -> Vec<Handle> {
        self.parameters.clone()
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        let ([space, time], n) = (&self.differences, self.modes());
        let later =
            |i: usize, j: usize| time.edges.iter().map(move |&(s, t)| (i * n + s, j * n + t));
        let mut edges: Vec<_> = (0..space.rank()).flat_map(|i| later(i, i)).collect();
        for &(i, j) in &space.edges {
            edges.extend((0..n).map(|t| (i * n + t, j * n + t)));
            edges.extend(later(i, j).chain(later(j, i)));
        }
        edges
    }

    fn precision(&self, theta: &Theta, out: &mut Precision) -> f64 {
        let Ok((space, ln_det)) = self.in_space(theta) else {
            (out.diagonal).resize(out.diagonal.len() + self.rank(), f64::NAN);
            return f64::NAN;
        };
        let (time, ln_series) = self.series.precision(theta, &self.links);
        let space = self.differences[0].precision(&space);
        let time = self.differences[1].precision(&time);
        (space.diagonal.iter()).for_each(|&q| out.extend_scaled(q, &time));
        for &q in &space.off_diagonal {
            for entries in [&time.diagonal, &time.off_diagonal, &time.off_diagonal] {
                out.off_diagonal.extend(entries.iter().map(|x| q * x));
            }
        }
        self.modes() as f64 * ln_det + space.diagonal.len() as f64 * ln_series
    }

    fn scaling(&self) -> f64 {
        self.series.scaling()
    }

    fn restate(&self, theta: &Theta) -> Vec<(Handle, f64)> {
        (self.series.outcomes.as_ref()).map_or_else(Vec::new, |outcomes| outcomes.restate(theta))
    }

    fn notes(&self) -> Vec<(&str, Value)> {
        match &self.space {
            Space::Field(field) => field.notes(),
            Space::Scaled(..) => Vec::new(),
        }
    }

    fn differenced(&self) -> Option<&dyn Differenced> {
        Some(self)
    }

    fn separable(&self) -> Option<&Separable> {
        Some(self)
    }
}
