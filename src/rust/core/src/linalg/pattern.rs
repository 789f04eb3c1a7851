//! Sparsity patterns.

use crate::Result;
use crate::monitor::Monitor;
use faer::sparse::SymbolicSparseColMatRef;

/// Many lists, stored end to end.
#[derive(Clone, Debug)]
pub struct Lists<T> {
    /// List `i` is `items[starts[i]..starts[i + 1]]`.
    pub starts: Vec<u32>,
    pub items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// The number of lists.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn range(&self, i: usize) -> std::ops::Range<usize> {
        self.starts[i] as usize..self.starts[i + 1] as usize
    }

    #[inline(always)]
    pub fn get(&self, i: usize) -> &[T] {
        &self.items[self.range(i)]
    }

    /// Makes a list of the items pushed since the last one.
    pub fn close(&mut self) {
        self.starts.push(self.items.len() as u32);
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` pairs into `count` lists, keeping their order within each.
    pub fn group(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0u32; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list + 2] += 1);
        for i in 1..starts.len() {
            starts[i] += starts[i - 1];
        }
        let mut items = vec![T::default(); starts[count + 1] as usize];
        pairs.for_each(|(list, item)| {
            items[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }
}

/// The rows of each column of a square matrix.
pub type Pattern = Lists<u32>;

impl Pattern {
    /// Every `(list, item)` pair, in order.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.count()).flat_map(move |j| self.get(j).iter().map(move |&i| (j, i as usize)))
    }

    /// For each of `count` items, the lists that hold it, in increasing order.
    pub fn transposed(&self, count: usize) -> Self {
        Self::group(count, self.pairs().map(|(j, i)| (i, j as u32)))
    }

    /// The graph on `count` nodes that joins the members of each list, without loops; `None` once it
    /// has more than `most` edges.
    pub fn join_cliques(&self, count: usize, most: usize, monitor: &Monitor) -> Result<Option<Self>> {
        let cliques = self.transposed(count);
        let mut seen_from = vec![u32::MAX; count];
        let mut graph = Self::default();
        for node in 0..count {
            monitor.check()?;
            seen_from[node] = node as u32;
            for &clique in cliques.get(node) {
                for &other in self.get(clique as usize) {
                    if std::mem::replace(&mut seen_from[other as usize], node as u32) != node as u32 {
                        graph.items.push(other);
                    }
                }
            }
            if graph.items.len() / 2 > most {
                return Ok(None);
            }
            graph.close();
        }
        Ok(Some(graph))
    }

    /// For each node of this graph, the smallest node that it is connected to.
    pub fn components(&self) -> Vec<u32> {
        let mut labels = vec![u32::MAX; self.count()];
        for root in 0..self.count() {
            let mut open = vec![root as u32];
            while let Some(node) = open.pop() {
                if labels[node as usize] == u32::MAX {
                    labels[node as usize] = root as u32;
                    open.extend(self.get(node as usize));
                }
            }
        }
        labels
    }

    pub(super) fn as_faer(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let n = self.count();
        SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joining_counts_a_shared_edge_once_and_stops_past_its_limit() {
        let cliques = Pattern { starts: vec![0, 3, 6], items: vec![0, 1, 2, 1, 2, 3] };
        let monitor = Monitor::default();
        assert_eq!(cliques.join_cliques(4, 5, &monitor).unwrap().unwrap().items, [1, 2, 0, 2, 3, 0, 1, 3, 1, 2]);
        assert!(cliques.join_cliques(4, 4, &monitor).unwrap().is_none());
        monitor.cancel();
        assert!(cliques.join_cliques(4, 5, &monitor).is_err());
    }
}
