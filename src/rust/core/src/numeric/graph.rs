//! A weighted neighbour graph and its connected components.

use crate::error::{require, Result};
use crate::value::Value;

/// A graph of areas, in which each pair of neighbours is listed once as an edge.
#[derive(Debug, Clone)]
pub struct Graph {
    pub areas: usize,
    pub edges: Vec<(usize, usize)>,
    pub weights: Vec<f64>,
}

impl Graph {
    /// Reads `areas`, `from`, `to` and `weight`.
    pub fn read(spec: &Value) -> Result<Self> {
        let areas = spec.count("areas")?;
        let (from, to) = (spec.indices("from", areas)?, spec.indices("to", areas)?);
        require(from.len() == to.len(), "`from` and `to` differ in length")?;
        let weights = spec.column("weight", from.len())?.to_vec();
        let edges: Vec<_> = from.into_iter().zip(to).collect();
        let mut pairs: Vec<_> = edges.iter().map(|&(i, j)| (i.min(j), i.max(j))).collect();
        pairs.sort_unstable();
        require(pairs.iter().all(|(i, j)| i != j), "an edge is a loop")?;
        require(pairs.windows(2).all(|p| p[0] != p[1]), "an edge repeats")?;
        let valid = |w: &f64| *w > 0.0 && w.is_finite();
        require(weights.iter().all(valid), "weights must be positive")?;
        Ok(Self {
            areas,
            edges,
            weights,
        })
    }

    /// The row sums of the weight matrix.
    pub fn degrees(&self) -> Vec<f64> {
        let mut degrees = vec![0.0; self.areas];
        for (&(i, j), w) in self.edges.iter().zip(&self.weights) {
            degrees[i] += w;
            degrees[j] += w;
        }
        degrees
    }

    /// The row sums of the weight matrix, with 1 for an area that has no neighbour.
    pub fn degrees_or_one(&self) -> Vec<f64> {
        let or_one = |degree: f64| if degree > 0.0 { degree } else { 1.0 };
        self.degrees().into_iter().map(or_one).collect()
    }

    /// The areas of each connected component, lone areas included, in order of first appearance.
    pub fn components(&self) -> Vec<Vec<usize>> {
        fn root(parent: &mut [usize], mut i: usize) -> usize {
            while parent[i] != i {
                parent[i] = parent[parent[i]];
                i = parent[i];
            }
            i
        }
        let mut parent: Vec<usize> = (0..self.areas).collect();
        for &(i, j) in &self.edges {
            let (a, b) = (root(&mut parent, i), root(&mut parent, j));
            parent[a.max(b)] = a.min(b);
        }
        let mut members = vec![Vec::new(); self.areas];
        for i in 0..self.areas {
            members[root(&mut parent, i)].push(i);
        }
        members.retain(|areas| !areas.is_empty());
        members
    }
}

impl Graph {
    pub fn unweighted(areas: usize, edges: &[(usize, usize)]) -> Self {
        Self {
            areas,
            edges: edges.to_vec(),
            weights: vec![1.0; edges.len()],
        }
    }

    #[cfg(test)]
    pub fn rook_grid(side: usize) -> Self {
        let cells = 0..side * side;
        let across = cells.clone().filter(|i| i % side > 0).map(|i| (i - 1, i));
        let down = cells.skip(side).map(|i| (i - side, i));
        Self::unweighted(side * side, &across.chain(down).collect::<Vec<_>>())
    }
}
