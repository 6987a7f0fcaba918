//! The nodes of a joint factor, and which of them each row uses. All chains share this.

use std::collections::HashMap;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::model::Model;
use crate::numeric::linalg::{Constraint, ProjectedPattern};
use crate::whitening::partition::Partition;

/// The most multiplications that the constraints may add to a factorisation.
const MOST_CONSTRAINT_WORK: f64 = 2e9;

/// One entry of the matrix A, which maps the nodes' values to the rows' eta.
#[derive(Clone, Copy)]
pub struct Entry {
    pub row: u32,
    pub node: u32,
    pub weight: f64,
}

pub struct JointPattern {
    pub(super) shape: ProjectedPattern,
    pub(super) nodes: usize,
    pub(super) edges: usize,
    /// The nodes of u, and the nodes of u + v (`whole`), which the rows use. Either range can be
    /// empty, and the two are the same if the field has no v.
    pub(super) structured: Range<usize>,
    pub(super) whole: Range<usize>,
    pub(super) field_edges: Vec<(usize, usize)>,
    /// For each sparse term: its nodes in this factor, and the range of its effects among those of
    /// all the terms.
    pub(super) terms: Vec<(Range<usize>, Range<usize>)>,
    /// The entries of A, with every ψ at 1. The field's entries come first, in the order of the
    /// rows.
    pub(super) entries: Vec<Entry>,
    /// Each pair of entries that share a row, with the index of the edge that joins their nodes.
    /// The priors' edges are numbered first.
    pub(super) pairs: Vec<[u32; 3]>,
}

impl JointPattern {
    pub fn new(model: &Model, partition: &Partition) -> Result<Self> {
        let (m, field_edges, zero_sums) = match partition.holds_field {
            true => (0, Vec::new(), Vec::new()),
            false => (model.areas(), model.field.edges(), model.field.zero_sums()),
        };
        let has_v = model.field.iid_variance(&model.parameters.origin()) > 0.0;
        let structured = 0..m * usize::from(model.field.parts().structured);
        let whole = if has_v {
            structured.end..structured.end + m
        } else {
            structured.clone()
        };
        let mut edges = field_edges.clone();
        edges.extend(structured.clone().zip(whole.clone()).filter(|_| has_v));
        let mut constraints: Vec<_> = (zero_sums.iter())
            .map(|x| Constraint::zero_sum(x))
            .collect();

        let entry = |row: usize, node: usize, weight: f64| Entry {
            row: row as u32,
            node: node as u32,
            weight,
        };
        let areas = model.predictor.area.iter().enumerate();
        let mut entries =
            Vec::from_iter(areas.filter_map(|(j, &a)| Some(entry(j, whole.clone().nth(a)?, 1.0))));
        let (mut terms, mut nodes) = (Vec::new(), whole.end);
        for &k in &partition.sparse {
            let (term, design) = (&model.terms[k], &model.predictor.terms[k]);
            let free = term.differenced();
            let own = free.map_or_else(|| term.edges(), |free| free.free_edges());
            edges.extend(own.iter().map(|&(i, j)| (nodes + i, nodes + j)));
            if free.is_none() {
                constraints.extend(term.constraints().iter().map(|c| c.shifted(nodes)));
            }
            for loading in &design.loadings {
                for (j, &weight) in loading.weights.iter().enumerate() {
                    let node = loading.node(j) - design.nodes.start;
                    match free {
                        Some(free) => entries.extend(
                            (free.loadings(node).iter())
                                .map(|(k, x)| entry(j, nodes + k, x * weight)),
                        ),
                        None => entries.push(entry(j, nodes + node, weight)),
                    }
                }
            }
            let size = free.map_or(design.nodes.len(), |free| free.rank());
            terms.push((nodes..nodes + size, design.nodes.clone()));
            nodes += size;
        }
        // A factor needs a node, even if nothing depends on it.
        nodes = nodes.max(1);

        let pairs = pair_up(&entries, &mut edges);
        let shape = ProjectedPattern::new(nodes, &edges, constraints)?;
        if 4.0 * nodes as f64 * (shape.depth as f64).powi(2) > MOST_CONSTRAINT_WORK {
            return Err(Error::Dense(2.0 * nodes as f64 * shape.depth as f64));
        }
        Ok(Self {
            shape,
            nodes,
            edges: edges.len(),
            structured,
            whole,
            field_edges,
            terms,
            entries,
            pairs,
        })
    }

    /// Roughly, the multiplications needed to factorise, and to apply Tᵀ to this many `columns`.
    pub fn work(&self, columns: f64) -> f64 {
        let (nodes, entries, depth) = (
            self.nodes as f64,
            self.shape.entries() as f64,
            self.shape.depth as f64,
        );
        self.shape.multiplications()
            + entries * (2.0 * depth + columns)
            + nodes * (4.0 * depth * depth + columns * (columns + 4.0 * depth))
    }

    /// Roughly, the memory of a chain's two factors, with Tᵀ applied to this many `columns` in
    /// each.
    pub fn chain_bytes(&self, columns: f64) -> f64 {
        let by_node = 32.0 * columns + 48.0 * self.shape.depth as f64 + 400.0;
        48.0 * self.shape.entries() as f64
            + self.nodes as f64 * by_node
            + 32.0 * (self.edges + self.entries.len()) as f64
    }
}

/// Returns the `pairs`, and appends to `edges` any edge that a pair needs and the priors lack.
fn pair_up(entries: &[Entry], edges: &mut Vec<(usize, usize)>) -> Vec<[u32; 3]> {
    let ordered = |(i, j): (usize, usize)| (i.min(j), i.max(j));
    let mut numbers: HashMap<_, u32> = edges.iter().map(|&edge| ordered(edge)).zip(0..).collect();
    let (mut by_row, mut pairs) = (Vec::from_iter(0..entries.len()), Vec::new());
    by_row.sort_by_key(|&k| entries[k].row);
    for row in by_row.chunk_by(|&a, &b| entries[a].row == entries[b].row) {
        for (a, b) in (0..row.len()).flat_map(|x| (0..x).map(move |y| (row[x], row[y]))) {
            let edge = ordered((entries[a].node as usize, entries[b].node as usize));
            let number = *numbers.entry(edge).or_insert_with(|| {
                edges.push(edge);
                edges.len() as u32 - 1
            });
            pairs.push([a as u32, b as u32, number]);
        }
    }
    pairs
}
