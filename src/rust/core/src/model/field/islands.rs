//! How an intrinsic field treats the separate pieces of a map.

use super::FlatLevel;
use crate::numeric::graph::Graph;

/// The areas over which u sums to zero: each connected component, or the whole map.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SumOver {
    Component,
    Map,
}

impl SumOver {
    pub const WORDS: [(&'static str, Self); 2] =
        [("component", Self::Component), ("global", Self::Map)];
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LoneAreas {
    Independent,
    Flat,
}

impl LoneAreas {
    pub const WORDS: [(&'static str, Self); 2] =
        [("independent", Self::Independent), ("flat", Self::Flat)];
}

pub struct Islands {
    /// The connected components of two or more areas. `lone` lists the areas with no neighbour.
    pub components: Vec<Vec<usize>>,
    pub lone: Vec<usize>,
    /// Whether each component has a flat level, subject to one zero sum over all areas.
    pub global: bool,
    /// Whether a lone area has a flat level, in place of an independent normal effect.
    flat: bool,
}

impl Islands {
    pub fn new(graph: &Graph, sum_over: SumOver, lone_areas: LoneAreas) -> Self {
        let (components, lone): (Vec<_>, Vec<_>) = graph
            .components()
            .into_iter()
            .partition(|areas| areas.len() > 1);
        Self {
            components,
            lone: lone.concat(),
            global: sum_over == SumOver::Map,
            flat: lone_areas == LoneAreas::Flat,
        }
    }

    /// The sets of areas that sum to zero before the levels are added.
    pub fn zero_sums(&self) -> Vec<Vec<usize>> {
        let mut groups = self.components.clone();
        if self.flat {
            groups.extend(self.lone.iter().map(|&i| vec![i]));
        } else if self.global && !self.lone.is_empty() {
            groups.push(self.lone.clone());
        }
        groups
    }

    pub fn levels(&self, areas: usize) -> Vec<FlatLevel> {
        // A level that is 1 on the areas `raised`, and on the areas `lowered` is the constant that
        // makes its sum zero.
        let level = |raised: &[usize], lowered: &[usize], precision: f64| {
            let mut loading = vec![0.0; areas];
            raised.iter().for_each(|&i| loading[i] = 1.0);
            (lowered.iter())
                .for_each(|&i| loading[i] = -(raised.len() as f64) / lowered.len() as f64);
            FlatLevel { loading, precision }
        };
        let mut levels = Vec::new();
        let mut balance: &[usize] = &[];
        if self.global {
            balance = &self.components[0];
            levels.extend(self.components[1..].iter().map(|c| level(c, balance, 0.0)));
        }
        if self.flat {
            levels.extend(self.lone.iter().map(|&i| level(&[i], balance, 0.0)));
        } else if self.global && !self.lone.is_empty() {
            // This level is the mean of the lone areas' independent effects. The components shift
            // the other way, so that the whole map still sums to zero.
            levels.push(level(
                &self.lone,
                &self.components.concat(),
                self.lone.len() as f64,
            ));
        }
        levels
    }
}
