//! The symbolic analysis: an elimination order and the shape of its factor.

use super::echelon::{self, Constraints};
use super::order::{is_hub, positions, reduce_fill};
use super::{Lists, Pattern, tree};
use crate::Result;
use crate::monitor::Monitor;
use crate::parallel::LONG;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::simplicial::{self, EliminationTreeRef};

/// An elimination order for the matrix `[H C'; C 0]`, whose last nodes are the Lagrange
/// multipliers of the constraints `C`.
pub struct Analysis {
    /// The node that each column eliminates.
    pub order: Vec<u32>,
    /// The column of each node.
    pub columns: Vec<u32>,
    /// The sign that each column's pivot must have: negative for a multiplier.
    pub signs: Vec<f64>,
    /// `C`, in the echelon form that suits the order.
    pub constraints: Constraints,
    /// The upper triangle of the permuted matrix, with its diagonal.
    pub(super) upper: Pattern,
    /// The sums of the first three powers of the heights of the factor's columns.
    totals: [f64; 3],
    /// If the factor is long, the ends of two runs of columns that do not touch each other. The columns after both
    /// are their separator.
    pub(super) bisection: Option<[usize; 2]>,
}

impl Analysis {
    /// Analyses the graph of `H`, and the constraints. The graph's own
    /// nodes from `primal` on are multipliers too, of the rows that their neighbours make up.
    pub fn new(graph: &Pattern, primal: usize, constraints: &Constraints, monitor: &Monitor) -> Result<Self> {
        let long = graph.count() >= LONG;
        let order = reduce_fill(graph, monitor)?;
        monitor.check()?;
        let order = if long { tree::centre_root(graph, order) } else { order };
        let order = delay_multipliers(order, graph, primal);
        let reduced = echelon::reduce(constraints, &positions(&order));
        let constraints =
            &Pattern { starts: reduced.starts.clone(), items: reduced.items.iter().map(|entry| entry.0).collect() };
        let order = insert_multipliers(&order, constraints);
        monitor.check()?;
        let draft = upper_triangle(graph, constraints, &positions(&order));
        let (parents, counts) = tree::with_counts(&draft, monitor)?;
        let mut post = tree::postorder(&parents);
        let bisection = long.then(|| tree::bisect(&mut post, &parents, &counts)).flatten();
        let heights = counts.iter().map(|&count| f64::from(count));
        let totals = heights.fold([0.0; 3], |sums, x| [sums[0] + x, sums[1] + x * x, sums[2] + x * x * x]);
        let order: Vec<u32> = post.iter().map(|&j| order[j as usize]).collect();
        let columns = positions(&order);
        let signs = order.iter().map(|&node| if (node as usize) < primal { 1.0 } else { -1.0 }).collect();
        let upper = upper_triangle(graph, constraints, &columns);
        Ok(Self { order, columns, signs, constraints: reduced, upper, totals, bisection })
    }

    /// Frees the matrix's pattern, once no more plans are to be made.
    pub fn forget_pattern(&mut self) {
        self.upper = Pattern::default();
    }

    /// The number of columns.
    pub fn size(&self) -> usize {
        self.order.len()
    }

    /// Whether the lane kernel can give each of two subtrees to a thread.
    pub fn is_bisected(&self) -> bool {
        self.bisection.is_some()
    }

    /// The entries of the factor.
    pub fn entries(&self) -> f64 {
        self.totals[0]
    }

    /// The mean height of the columns, weighted by their multiplications.
    pub fn typical_height(&self) -> f64 {
        self.totals[2] / self.totals[1]
    }

    /// The multiplications of one factorisation.
    pub fn work(&self) -> f64 {
        self.totals[1] / 2.0
    }
}

/// Calls `use_tree` with the elimination tree and the column counts of `upper`.
pub(super) fn with_tree<R>(upper: &Pattern, use_tree: impl FnOnce(EliminationTreeRef<'_, u32>, &[u32]) -> R) -> R {
    let n = upper.count();
    let (mut parents, mut counts) = (vec![0i32; n], vec![0u32; n]);
    let mut memory = MemBuffer::new(simplicial::prefactorize_symbolic_cholesky_scratch::<u32>(n, upper.items.len()));
    let stack = MemStack::new(&mut memory);
    let tree = simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper.as_faer(), stack);
    use_tree(tree, &counts)
}

/// Moves each node from `primal` on to just after its last neighbour, where its pivot is negative.
/// It waits for hubs only if it has no other neighbours, since all that wait for one fill in.
fn delay_multipliers(order: Vec<u32>, graph: &Pattern, primal: usize) -> Vec<u32> {
    if primal == order.len() {
        return order;
    }
    let positions = positions(&order);
    let rank = |&other: &u32| (!is_hub(graph, other as usize), positions[other as usize]);
    let place = |node: usize| match graph.get(node).iter().map(rank).max() {
        Some((_, last)) if node >= primal => last as usize,
        _ => positions[node] as usize,
    };
    Lists::group(order.len(), (0..order.len()).map(|node| (place(node), node as u32))).items
}

/// Puts each multiplier just before the last node of its constraint (or after its only node).
///
/// The nodes before it then form a proper field even if the constraint alone identifies the
/// whole, so no pivot is zero and nothing has to be added to the diagonal.
fn insert_multipliers(order: &[u32], constraints: &Pattern) -> Vec<u32> {
    let n = order.len();
    let positions = positions(order);
    let place = |k: usize| {
        let nodes = constraints.get(k);
        let last = nodes.iter().map(|&node| positions[node as usize] as usize).max().unwrap_or(0);
        last + usize::from(nodes.len() == 1)
    };
    let multipliers = (0..constraints.count()).map(|k| (place(k), (n + k) as u32));
    Lists::group(n + 1, multipliers.chain(order.iter().copied().enumerate())).items
}

/// The sorted upper triangle of the bordered matrix, with node `i` in column `columns[i]`.
fn upper_triangle(graph: &Pattern, constraints: &Pattern, columns: &[u32]) -> Pattern {
    let edges = graph.pairs().filter(|(a, b)| a < b);
    let border = constraints.pairs().map(|(k, node)| (graph.count() + k, node));
    let diagonal = (0..columns.len()).map(|node| (node, node));
    let lower = edges.chain(border).chain(diagonal).map(|(a, b)| {
        let (a, b) = (columns[a], columns[b]);
        (a.min(b) as usize, a.max(b))
    });
    Lists::group(columns.len(), lower).transposed(columns.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_is_cut_in_the_middle_with_no_more_fill() {
        // Each node meets the next three, and the last node meets them all.
        let (n, mut cliques) = (5000, Pattern::default());
        for first in 0..n - 4 {
            cliques.items.extend((first..first + 4).chain([n - 1]));
            cliques.close();
        }
        let monitor = Monitor::default();
        let graph = cliques.join_cliques(n as usize, usize::MAX, &monitor).unwrap().unwrap();
        let analysis = Analysis::new(&graph, n as usize, &Constraints::default(), &monitor).unwrap();
        let [middle, end] = analysis.bisection.unwrap();
        assert!(middle.abs_diff(2500) < 5 && end >= 4995, "{middle} {end}");
        assert!(analysis.upper.pairs().all(|(j, i)| i >= middle || j < middle || j >= end));
        assert_eq!(analysis.entries(), 5.0 * f64::from(n) - 10.0);
        let by_faer = with_tree(&analysis.upper, |tree, counts| (tree.into_inner().to_vec(), counts.to_vec()));
        assert_eq!(tree::with_counts(&analysis.upper, &monitor), Ok(by_faer));
        monitor.cancel();
        assert!(tree::with_counts(&analysis.upper, &monitor).is_err());
    }
}
