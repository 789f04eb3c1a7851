//! Elimination trees, and the orders that they allow. A root's parent is -1.

use super::Pattern;
use super::options::FRONTS;
use super::order::positions;
use crate::Result;
use crate::monitor::Monitor;

/// The elimination tree of `graph` in `order`, by position.
fn of_order(graph: &Pattern, order: &[u32], positions: &[u32]) -> Vec<i32> {
    let (mut parents, mut highest) = (vec![-1; order.len()], vec![u32::MAX; order.len()]);
    for (j, &node) in (0..).zip(order) {
        for &other in graph.get(node as usize) {
            let mut i = positions[other as usize];
            while i < j {
                let next = std::mem::replace(&mut highest[i as usize], j);
                if next == u32::MAX {
                    parents[i as usize] = j as i32;
                }
                i = next;
            }
        }
    }
    parents
}

/// The elimination tree of the matrix with this `upper` triangle, and the entries in each column of its factor.
///
/// Row `j` of the factor holds the paths in the tree from the entries of column `j` of `upper` up to `j`.
/// Walking them takes a step for each entry of the factor. That is long for a model that is far too large, so
/// unlike faer's routine this one can be interrupted.
pub fn with_counts(upper: &Pattern, monitor: &Monitor) -> Result<(Vec<i32>, Vec<u32>)> {
    let n = upper.count();
    let (mut parents, mut counts, mut last_row) = (vec![-1i32; n], vec![1u32; n], vec![0u32; n]);
    for j in 0..n {
        monitor.check()?;
        last_row[j] = j as u32;
        for &start in upper.get(j) {
            let mut i = start as usize;
            while last_row[i] != j as u32 {
                last_row[i] = j as u32;
                counts[i] += 1;
                if parents[i] < 0 {
                    parents[i] = j as i32;
                }
                i = parents[i] as usize;
            }
        }
    }
    Ok((parents, counts))
}

/// The size of each subtree and each node's largest child, with one more node above all the roots.
fn sizes(parents: &[i32]) -> (Vec<u32>, Vec<usize>) {
    let n = parents.len();
    let (mut sizes, mut largest_child) = (vec![1u32; n + 1], vec![usize::MAX; n + 1]);
    for j in 0..n {
        let p = usize::try_from(parents[j]).unwrap_or(n);
        sizes[p] += sizes[j];
        if largest_child[p] == usize::MAX || sizes[j] > sizes[largest_child[p]] {
            largest_child[p] = j;
        }
    }
    (sizes, largest_child)
}

/// A postorder that takes each node's largest subtree first, which keeps few fronts open at once.
pub fn postorder(parents: &[i32]) -> Vec<u32> {
    let n = parents.len();
    let (sizes, largest_child) = sizes(parents);
    // Each subtree takes a range: the largest at the start of its parent's, the rest from the end.
    let (mut start, mut free_end) = (vec![0u32; n + 1], vec![n as u32; n + 1]);
    let mut order = vec![0; n];
    for j in (0..n).rev() {
        let p = usize::try_from(parents[j]).unwrap_or(n);
        if largest_child[p] == j {
            start[j] = start[p];
        } else {
            free_end[p] -= sizes[j];
            start[j] = free_end[p];
        }
        free_end[j] = start[j] + sizes[j] - 1;
        order[free_end[j] as usize] = j as u32;
    }
    order
}

/// An order with no more fill whose elimination tree has its root in the middle, so that a series is eliminated from
/// both ends.
///
/// The *trunk* is the path from the root through the nodes whose subtrees hold over half of all the nodes. Each trunk
/// node is in the front from when an earlier node first touches it until its own elimination. Eliminating the trunk
/// in the reverse of the order of those first touches therefore makes no front larger.
pub fn centre_root(graph: &Pattern, order: Vec<u32>) -> Vec<u32> {
    let (n, positions) = (order.len(), positions(&order));
    let parents = of_order(graph, &order, &positions);
    let (sizes, largest_child) = sizes(&parents);
    // The node of the trunk at which each node's subtree joins it.
    let mut joins = vec![u32::MAX; n];
    let trunk = std::iter::successors(Some(largest_child[n]), |&j| largest_child.get(j).copied());
    let mut trunk: Vec<usize> = trunk.take_while(|&j| j < n && sizes[j] as usize > n / 2).collect();
    trunk.iter().for_each(|&j| joins[j] = j as u32);
    for j in (0..n).rev() {
        if joins[j] == u32::MAX && parents[j] >= 0 {
            joins[j] = joins[parents[j] as usize];
        }
    }
    let enters = |j: usize| {
        let neighbours = graph.get(order[j] as usize).iter();
        neighbours.map(|&other| joins[positions[other as usize] as usize]).fold(j as u32, u32::min)
    };
    trunk.sort_by_cached_key(|&j| (std::cmp::Reverse(enters(j)), j));
    (0..n).filter(|&j| joins[j] != j as u32).chain(trunk).map(|j| order[j]).collect()
}

/// Rearranges a `postorder` into two sets of subtrees that do not touch, followed by their separator: the columns
/// that are ancestors of both. Returns where each set ends. It leaves the order alone unless two threads would save a
/// third of the time.
pub fn bisect(postorder: &mut Vec<u32>, parents: &[i32], counts: &[u32]) -> Option<[usize; 2]> {
    let (n, sizes) = (parents.len(), sizes(parents).0);
    let cost = |j: u32| (i64::from(counts[j as usize].min(1 << 16)) + 8).pow(2);
    // A cut before place `k` lies under each later column whose subtree starts before it.
    let start = |k: usize, j: u32| k + 1 - sizes[j as usize] as usize;
    let mut changes = vec![[0i64; 2]; n + 1];
    for (k, &j) in postorder.iter().enumerate() {
        for (place, sign) in [(start(k, j) + 1, 1), (k + 1, -1)] {
            changes[place] = [changes[place][0] + sign, changes[place][1] + sign * cost(j)];
        }
    }
    let total: i64 = postorder.iter().map(|&j| cost(j)).sum();
    let (mut before, mut shared, mut above, mut best) = (0, 0, 0, (total / 3 * 2, 0));
    for (k, &j) in postorder.iter().enumerate() {
        (shared, above) = (shared + changes[k][0], above + changes[k][1]);
        if shared <= FRONTS.max_separator {
            // Each shared column widens the fronts, which costs a little throughout.
            best = best.min((before.max(total - before - above) + above + shared * (total / 4096), k));
        }
        before += cost(j);
    }
    let cut = (best.1 > 0).then_some(best.1)?;
    let (second, top): (Vec<_>, Vec<_>) = (cut..n).map(|k| (k, postorder[k])).partition(|&(k, j)| start(k, j) >= cut);
    postorder.truncate(cut);
    postorder.extend(second.iter().chain(&top).map(|&(_, j)| j));
    Some([cut, cut + second.len()])
}
