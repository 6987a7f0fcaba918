//! Effects that sum to zero, written as differences of free values along a spanning tree.
//!
//! Each node except the root has a free value, which is added to the node's own effect and
//! subtracted from its parent's. The effects then meet the constraint whatever those values are,
//! and the values' precision is still sparse.

use std::collections::HashMap;

use crate::model::precision::Precision;

pub struct Differences {
    /// By node: the free values whose sum is the node's effect, each with its sign.
    pub loadings: Vec<Vec<(usize, f64)>>,
    /// By free value: the node that owns it, and that node's parent if the node is in a zero sum.
    /// Parents come before their children.
    owners: Vec<(usize, Option<usize>)>,
    /// The edges of the free values' precision.
    pub edges: Vec<(usize, usize)>,
    /// Triples (to, from, x): entry `to` of the free values' precision gains x times entry `from`
    /// of the nodes' precision. Entries are numbered along the diagonal, and then by edge.
    transfers: Vec<(usize, usize, f64)>,
}

impl Differences {
    pub fn new(nodes: usize, edges: &[(usize, usize)], zero_sums: &[Vec<usize>]) -> Self {
        Self::with_owners(nodes, edges, span(nodes, edges, zero_sums))
    }

    /// Builds first differences, for one zero sum over all the nodes. Each node's parent is the
    /// node before it. If the free values sum to zero, the effects are also orthogonal to the
    /// linear trend.
    pub fn along_line(nodes: usize, edges: &[(usize, usize)]) -> Self {
        let owners = (1..nodes).map(|node| (node, Some(node - 1)));
        Self::with_owners(nodes, edges, owners.collect())
    }

    fn with_owners(
        nodes: usize,
        edges: &[(usize, usize)],
        owners: Vec<(usize, Option<usize>)>,
    ) -> Self {
        let mut loadings = vec![Vec::new(); nodes];
        for (value, &(node, parent)) in owners.iter().enumerate() {
            loadings[node].push((value, 1.0));
            parent.inspect(|&parent| loadings[parent].push((value, -1.0)));
        }
        let (mut numbers, mut own_edges, mut transfers) = (HashMap::new(), Vec::new(), Vec::new());
        let entries = (0..nodes).map(|i| (i, i)).chain(edges.iter().copied());
        for (entry, (i, j)) in entries.enumerate() {
            for (&(a, x), &(b, y)) in pairs(&loadings[i], &loadings[j]) {
                if a == b {
                    transfers.push((a, entry, x * y * if i == j { 1.0 } else { 2.0 }));
                } else if i != j || a < b {
                    let edge = *numbers.entry((a.min(b), a.max(b))).or_insert_with(|| {
                        own_edges.push((a, b));
                        own_edges.len() - 1
                    });
                    transfers.push((owners.len() + edge, entry, x * y));
                }
            }
        }
        Self {
            loadings,
            owners,
            edges: own_edges,
            transfers,
        }
    }

    /// The number of free values.
    pub fn rank(&self) -> usize {
        self.owners.len()
    }

    /// The free values' precision, from that of the nodes.
    pub fn precision(&self, of_nodes: &Precision) -> Precision {
        let given = [&of_nodes.diagonal[..], &of_nodes.off_diagonal].concat();
        let mut diagonal = vec![0.0; self.rank() + self.edges.len()];
        (self.transfers.iter()).for_each(|&(to, from, x)| diagonal[to] += x * given[from]);
        Precision {
            off_diagonal: diagonal.split_off(self.rank()),
            diagonal,
        }
    }

    /// The effects of these free `values`.
    pub fn effects(&self, values: &[f64]) -> Vec<f64> {
        let effect = |x: &Vec<(usize, f64)>| x.iter().map(|&(k, sign)| sign * values[k]).sum();
        self.loadings.iter().map(effect).collect()
    }

    /// The inverse of `effects`. Each effect, and each free value, is a block of `width` numbers.
    pub fn values(&self, effects: &[f64], width: usize) -> Vec<f64> {
        let mut sums = effects.to_vec();
        for &(node, parent) in self.owners.iter().rev() {
            let Some(parent) = parent else { continue };
            (0..width).for_each(|k| sums[parent * width + k] += sums[node * width + k]);
        }
        let own = |&(node, _): &(usize, _)| &sums[node * width..][..width];
        self.owners.iter().flat_map(own).copied().collect()
    }
}

/// Pairs every element of `a` with every element of `b`.
pub fn pairs<'a, T>(a: &'a [T], b: &'a [T]) -> impl Iterator<Item = (&'a T, &'a T)> {
    a.iter().flat_map(move |x| b.iter().map(move |y| (x, y)))
}

/// Builds a spanning tree for each zero sum, and returns the `owners`. The search is breadth first,
/// since a shallow tree loses the fewest digits.
fn span(
    nodes: usize,
    edges: &[(usize, usize)],
    zero_sums: &[Vec<usize>],
) -> Vec<(usize, Option<usize>)> {
    let (mut neighbours, mut waiting) = (vec![Vec::new(); nodes], vec![None; nodes]);
    for &(i, j) in edges {
        neighbours[i].push(j);
        neighbours[j].push(i);
    }
    for (set, members) in zero_sums.iter().enumerate() {
        members.iter().for_each(|&node| waiting[node] = Some(set));
    }
    let unconstrained = (0..nodes).filter(|&node| waiting[node].is_none());
    let mut owners = Vec::from_iter(unconstrained.map(|node| (node, None)));
    for (set, members) in zero_sums.iter().enumerate() {
        let (mut tree, mut next) = (Vec::new(), 0);
        for &member in members {
            // A member that the search has not reached by any edge becomes a child of the root.
            if waiting[member].take().is_some() {
                tree.push((member, Some(members[0])));
            }
            while let Some(&(node, _)) = tree.get(next) {
                for &other in &neighbours[node] {
                    if waiting[other].take_if(|own| *own == set).is_some() {
                        tree.push((other, Some(node)));
                    }
                }
                next += 1;
            }
        }
        owners.extend(tree.into_iter().skip(1));
    }
    owners
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::math::dot;

    #[test]
    fn the_free_values_meet_the_sums_and_keep_the_quadratic_form() {
        // The first zero sum has two connected parts, node 5 is alone in its sum, and node 6 is in
        // no sum.
        let edges = [(0, 1), (1, 2), (2, 0), (3, 4), (6, 2)];
        let tree = Differences::new(7, &edges, &[vec![1, 0, 2, 3, 4], vec![5]]);
        let values = [0.3, -1.1, 0.7, 2.0, -0.4];
        let effects = tree.effects(&values);
        assert!(effects[..5].iter().sum::<f64>().abs() < 1e-14 && effects[5] == 0.0);
        let back = tree.values(&effects, 1);
        assert!(back.len() == 5 && (back.iter().zip(values)).all(|(x, y)| (x - y).abs() < 1e-14));
        let of_nodes = Precision {
            diagonal: vec![3.0, 2.5, 4.0, 1.0, 1.5, 7.0, 2.0],
            off_diagonal: vec![-1.0, -0.5, -0.8, -0.9, 0.3],
        };
        let free = tree.precision(&of_nodes).times(&tree.edges, &values);
        let direct = dot(&effects, &of_nodes.times(&edges, &effects));
        assert!((dot(&values, &free) - direct).abs() < 1e-12);
    }
}
