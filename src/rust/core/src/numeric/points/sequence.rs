//! An order in which to draw a process at new locations, and the neighbours that each is drawn from.

use std::collections::BinaryHeap;

use rstar::primitives::GeomWithData;
use rstar::RTree;

use super::locations::Place;
use crate::error::Result;
use crate::monitor::Monitor;

/// Each location that was not known, in max-min order: it is the furthest from all before it.
/// Its list holds its nearest known or earlier locations, and then the location itself.
pub struct Sequence(pub Vec<Vec<u32>>);

impl Sequence {
    /// The first `known` of the `places` already have their values.
    pub fn new(
        places: &[Place],
        known: usize,
        neighbours: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        let entry = |i: usize| GeomWithData::new(places[i], i as u32);
        let mut tree = RTree::bulk_load((0..known).map(entry).collect());
        // A squared distance is not negative, so its bits sort as it does. A location's gap can
        // only shrink, so a stale gap need be renewed only when it reaches the top.
        let mut gaps = BinaryHeap::from_iter((known..places.len()).map(|i| (u64::MAX, i)));
        let mut steps = Vec::with_capacity(gaps.len());
        while let Some((stale, i)) = gaps.pop() {
            monitor.check()?;
            let mut near = tree
                .nearest_neighbor_iter_with_distance_2(places[i])
                .peekable();
            let gap = near.peek().map_or(0, |nearest| nearest.1.to_bits());
            if gap < stale {
                gaps.push((gap, i));
                continue;
            }
            let earlier = near.take(neighbours).map(|found| found.0.data);
            steps.push(earlier.chain([i as u32]).collect());
            tree.insert(entry(i));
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
