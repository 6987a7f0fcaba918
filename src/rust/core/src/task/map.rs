//! The tasks that describe a map, or a set of locations.

use rayon::prelude::*;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::numeric::graph::Graph;
use crate::numeric::linalg::factor_entries;
use crate::numeric::points::{squared_distance, Locations, Place};
use crate::value::Value;

/// The task `factor_entries`: the size of the sparse factor on the graph.
pub fn factor_size(spec: &Value, _: &Monitor) -> Result<Value> {
    let graph = Graph::read(spec)?;
    Ok(factor_entries(graph.areas, &graph.edges)?.into())
}

/// The task `components`: for each area, the index of its connected component.
pub fn components(spec: &Value, _: &Monitor) -> Result<Value> {
    let graph = Graph::read(spec)?;
    let mut labels = vec![0.0; graph.areas];
    for (label, areas) in graph.components().iter().enumerate() {
        areas.iter().for_each(|&i| labels[i] = label as f64);
    }
    Ok(labels.into())
}

/// The task `spacing`: each location's distance to its `nearest` and to its `furthest` other
/// location.
pub fn spacing(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let locations = Locations::read(spec, "sites")?.0;
    let extremes = |(i, location): (usize, &Place)| -> Result<(f64, f64)> {
        monitor.check()?;
        let others = locations[..i].iter().chain(&locations[i + 1..]);
        let (near, far) = others
            .map(|other| squared_distance(location, other))
            .fold((f64::INFINITY, 0.0_f64), |(near, far), d| {
                (near.min(d), far.max(d))
            });
        Ok((near.sqrt(), far.sqrt()))
    };
    let (nearest, furthest): (Vec<f64>, Vec<f64>) = locations
        .par_iter()
        .enumerate()
        .map(extremes)
        .collect::<Result<_>>()?;
    Ok(Value::record([
        ("nearest", nearest.into()),
        ("furthest", furthest.into()),
    ]))
}

/// The task `nearest`: for each location in turn, its `neighbours` nearest other locations.
pub fn nearest(spec: &Value, monitor: &Monitor) -> Result<Value> {
    let (locations, k) = (Locations::read(spec, "sites")?, spec.count("neighbours")?);
    let mut all = Vec::new();
    for (i, location) in locations.0.iter().enumerate() {
        monitor.check()?;
        let others = locations
            .nearest(location, k + 1, locations.0.len())
            .into_iter()
            .filter(|&j| j != i);
        all.extend(others.take(k).map(|j| j as f64));
    }
    Ok(all.into())
}
