//! A k-d tree over fixed locations, which finds the nearest of those that have been switched on.
//!
//! An R-tree is far slower here. It splits by volume, and locations on a plane in three dimensions
//! have no volume.

use super::locations::{squared_distance, Place};

/// The middle node of a slice is the root of that slice's subtree.
pub struct Tree {
    nodes: Vec<Node>,
    /// Each location's index among the nodes.
    position: Vec<usize>,
}

struct Node {
    place: Place,
    location: u32,
    axis: u8,
    is_on: bool,
    /// Whether this node, or any node below it, is switched on.
    has_any: bool,
}

impl Tree {
    pub fn new(places: &[Place]) -> Self {
        let node = |(&place, location): (&Place, u32)| Node {
            place,
            location,
            axis: 0,
            is_on: false,
            has_any: false,
        };
        let mut nodes = Vec::from_iter(places.iter().zip(0..).map(node));
        split(&mut nodes);
        let mut position = vec![0; nodes.len()];
        (nodes.iter().enumerate()).for_each(|(k, node)| position[node.location as usize] = k);
        Self { nodes, position }
    }

    pub fn switch_on(&mut self, location: usize) {
        let (wanted, mut range) = (self.position[location], 0..self.nodes.len());
        self.nodes[wanted].is_on = true;
        while range.contains(&wanted) {
            let middle = range.start + range.len() / 2;
            self.nodes[middle].has_any = true;
            range = if wanted < middle {
                range.start..middle
            } else {
                middle + 1..range.end
            };
        }
    }

    /// Up to `count` locations with their squared distances from `place`, nearest first.
    pub fn nearest(&self, place: &Place, count: usize) -> Vec<(f64, u32)> {
        let mut found = Vec::with_capacity(count + 1);
        search(&self.nodes, place, count, &mut found);
        found
    }
}

/// Splits at the median of the axis on which the nodes are most spread out.
fn split(nodes: &mut [Node]) {
    if nodes.len() < 2 {
        return;
    }
    let spread = |axis: usize| {
        let values = || nodes.iter().map(|node| node.place[axis]);
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    };
    let spreads = [0, 1, 2].map(spread);
    let axis = (1..3).fold(
        0,
        |best, k| if spreads[k] > spreads[best] { k } else { best },
    );
    let along = |a: &Node, b: &Node| a.place[axis].total_cmp(&b.place[axis]);
    let (below, root, above) = nodes.select_nth_unstable_by(nodes.len() / 2, along);
    root.axis = axis as u8;
    split(below);
    split(above);
}

fn search(nodes: &[Node], place: &Place, count: usize, found: &mut Vec<(f64, u32)>) {
    let middle = nodes.len() / 2;
    let Some(root) = nodes.get(middle).filter(|root| root.has_any) else {
        return;
    };
    let worst = |found: &[(f64, u32)]| found.get(count - 1).map_or(f64::INFINITY, |last| last.0);
    let square = squared_distance(&root.place, place);
    if root.is_on && square < worst(found) {
        found.insert(
            found.partition_point(|x| x.0 <= square),
            (square, root.location),
        );
        found.truncate(count);
    }
    let gap = place[usize::from(root.axis)] - root.place[usize::from(root.axis)];
    let (below, above) = (&nodes[..middle], &nodes[middle + 1..]);
    let (near, far) = if gap < 0.0 {
        (below, above)
    } else {
        (above, below)
    };
    search(near, place, count, found);
    if gap * gap < worst(found) {
        search(far, place, count, found);
    }
}
