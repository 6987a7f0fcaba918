//! The order in which the nodes of a sparse symmetric matrix are eliminated.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::runs::WIDEST;
use super::symbolic::{compress, elimination_tree, multiplications, FEW, MOST_ENTRIES, TALL};
use crate::error::{Error, Result};

/// `sort_by_height` sorts within stretches of this many steps, so that the data stay in the cache.
const STRETCH: usize = 4000;

/// Returns each edge as the two steps that eliminate its ends, the earlier first.
pub(super) fn edges_by_step(order: &[usize], edges: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let mut step = vec![0; order.len()];
    for (k, &node) in order.iter().enumerate() {
        step[node] = k;
    }
    (edges.iter())
        .map(|&(i, j)| (step[i].min(step[j]), step[i].max(step[j])))
        .collect()
}

/// Reorders so that independent panels of the same shape are adjacent, which lets the processor
/// predict the branches of the loops over them. Children in the elimination tree still come before
/// their parents, so this adds no fill.
fn sort_by_height(order: &[usize], edges: &[(usize, usize)]) -> Vec<usize> {
    let nodes = order.len();
    let upper = compress(nodes, edges_by_step(order, edges).into_iter());
    let (mut parents, mut counts, mut height) = (vec![0; nodes], vec![0; nodes], vec![0; nodes]);
    elimination_tree(&upper, &mut parents, &mut counts);
    let steps: Vec<usize> = (0..nodes).collect();
    let nested = |&j: &usize, &k: &usize| parents[j] == k as isize && counts[j] == counts[k] + 1;
    let mut panels = Vec::new();
    for panel in steps.chunk_by(nested).flat_map(|run| run.chunks(WIDEST)) {
        let last = panel[panel.len() - 1];
        // A large factor's tall columns keep their order, which holds its blocks together.
        let least = if nodes > STRETCH && counts[panel[0]] > TALL {
            nodes
        } else {
            0
        };
        let own: usize = panel.iter().map(|&j| height[j]).fold(least, usize::max);
        if let Ok(parent) = usize::try_from(parents[last]) {
            height[parent] = height[parent].max(own + 1);
        }
        let shape = if own < nodes {
            (own, panel.len(), counts[last])
        } else {
            (nodes, 0, 0)
        };
        panels.push((panel[0] / STRETCH, shape, panel));
    }
    panels.sort_unstable();
    (panels.iter().flat_map(|panel| panel.2).map(|&j| order[j])).collect()
}

/// Returns the multiplications in a factorisation in this order, if each row of L fills from its
/// first entry to the diagonal.
fn band_work(order: &[usize], edges: &[(usize, usize)]) -> f64 {
    let (mut first, mut opened) = (Vec::from_iter(0..order.len()), vec![0; order.len()]);
    (edges_by_step(order, edges).into_iter()).for_each(|(j, i)| first[i] = first[i].min(j));
    first.iter().for_each(|&j| opened[j] += 1);
    let counts = opened.iter().scan(1, |open, new| {
        *open = *open + new - 1;
        Some(*open)
    });
    multiplications(counts)
}

/// Returns the reverse breadth-first order from one end of the graph, which gives a narrow band.
/// Hubs, which would widen the band, come last.
fn sweep_order(nodes: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); nodes];
    for &(i, j) in edges {
        neighbours[i].push(j);
        neighbours[j].push(i);
    }
    // A hub is a node with over twice the mean number of neighbours.
    let wide = 2 * (2 * edges.len()) / nodes;
    let is_hub = Vec::from_iter(neighbours.iter().map(|x| x.len() > wide));
    let search = |first: usize| {
        let (mut seen, mut order) = (is_hub.clone(), Vec::new());
        for root in std::iter::once(first).chain(0..nodes) {
            let mut next = order.len();
            if !std::mem::replace(&mut seen[root], true) {
                order.push(root);
            }
            while let Some(&node) = order.get(next) {
                let fresh = |&&k: &&usize| !std::mem::replace(&mut seen[k], true);
                order.extend(neighbours[node].iter().filter(fresh));
                next += 1;
            }
        }
        order
    };
    let mut order = search(search(nodes / 2).last().copied().unwrap_or(0));
    order.reverse();
    order.extend((0..nodes).filter(|&k| is_hub[k]));
    order
}

/// Orders the nodes by approximate minimum degree, or as a band if that needs less work. The nodes
/// of each group are then brought together, which adds no fill. Returns the order, and whether it
/// is a band.
pub(super) fn elimination_order(
    nodes: usize,
    edges: &[(usize, usize)],
    groups: &[Vec<usize>],
) -> Result<(Vec<usize>, bool)> {
    let upper = compress(nodes, edges.iter().map(|&(i, j)| (i.min(j), i.max(j))));
    let (mut order, mut inverse) = (vec![0; nodes], vec![0; nodes]);
    let scratch = amd::order_scratch::<usize>(nodes, nodes + edges.len());
    let mut buffer = MemBuffer::new(scratch);
    let (stack, control) = (MemStack::new(&mut buffer), amd::Control::default());
    let cost = amd::order(&mut order, &mut inverse, upper.as_ref(), control, stack)
        .map_err(|cause| Error::Internal(format!("could not order the graph: {cause}")))?;
    // The ordering's bound on the entries is loose, but counting so large a factor exactly would
    // itself be slow.
    if cost.n_div > 3.0 * MOST_ENTRIES {
        return Err(Error::Dense(cost.n_div));
    }
    // Minimum degree does badly on a long strip, such as a few areas over many times.
    let (by_degree, mut band) = (cost.n_mult_subs_ldl, false);
    if by_degree > FEW {
        let swept = sweep_order(nodes, edges);
        if band_work(&swept, edges) < by_degree {
            (order, band) = (swept, true);
        }
    }
    order = sort_by_height(&order, edges);
    let mut group_of = vec![groups.len(); nodes];
    for (g, group) in groups.iter().enumerate() {
        group.iter().for_each(|&node| group_of[node] = g);
    }
    order.sort_by_key(|&node| group_of[node]);
    Ok((order, band))
}
