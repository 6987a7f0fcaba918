//! An order in which to draw a process at new locations, and the neighbours on which each location
//! is conditioned.

use std::collections::BinaryHeap;

use super::locations::Place;
use super::tree::Tree;
use crate::error::{require, Result};
use crate::monitor::Monitor;

/// A list for each new location, in max-min order, which means that each location is the furthest
/// from all those before it. A list holds the nearest known or earlier locations, and then the
/// location itself.
pub struct Sequence(pub Vec<Vec<u32>>);

impl Sequence {
    /// The first `known` of the `places` already have their values.
    pub fn new(
        places: &[Place],
        known: usize,
        neighbours: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        require(neighbours > 0, "a sequence needs neighbours")?;
        let mut tree = Tree::new(places);
        (0..known).for_each(|i| tree.switch_on(i));
        // A location's gap is its squared distance to the nearest known or earlier location. That
        // is not negative, so its bits sort as it does. A gap can only shrink, so an old value need
        // be recomputed only when it reaches the top of the heap.
        let mut gaps = BinaryHeap::from_iter((known..places.len()).map(|i| (u64::MAX, i)));
        let mut steps = Vec::with_capacity(gaps.len());
        while let Some((stale, i)) = gaps.pop() {
            monitor.check()?;
            let nearest = tree.nearest(&places[i], 1);
            let gap = nearest.first().map_or(0, |found| found.0.to_bits());
            if gap < stale {
                gaps.push((gap, i));
                continue;
            }
            let earlier = tree
                .nearest(&places[i], neighbours)
                .into_iter()
                .map(|found| found.1);
            steps.push(earlier.chain([i as u32]).collect());
            tree.switch_on(i);
        }
        Ok(Self(steps))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::points::squared_distance;

    #[test]
    fn each_location_is_the_furthest_left_and_has_its_nearest_predecessors() {
        let place = |i: usize| [(i as f64).sin(), (2.3 * i as f64).cos(), 0.0];
        let places = Vec::from_iter((0..200).map(place));
        let sequence = Sequence::new(&places, 3, 5, &Monitor::default()).unwrap();
        let mut before = vec![0, 1, 2];
        let between = |i: u32, j: u32| squared_distance(&places[i as usize], &places[j as usize]);
        for members in &sequence.0 {
            let (&own, near) = members.split_last().unwrap();
            before.sort_by(|&a, &b| between(a, own).total_cmp(&between(b, own)));
            assert_eq!(near, &before[..before.len().min(5)]);
            let gap = between(near[0], own);
            assert!((0..200).all(|i| before.iter().any(|&j| between(i, j) <= gap)));
            before.push(own);
        }
        assert_eq!(before.len(), 200);
    }
}
