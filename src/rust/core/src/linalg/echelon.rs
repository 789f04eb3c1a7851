//! Constraints in echelon form, in which no two end at the same node.
//!
//! A multiplier is eliminated just before its constraint's last node. If two constraints shared that node, and they alone
//! identified two directions, the nodes before it would be singular, and rounding error would stand in for a pivot. So a
//! multiple of one is taken from the other, which changes neither the subspace nor the determinant.

use super::Lists;
use super::options::ECHELON;
use std::collections::BTreeMap;

/// The nodes and coefficients of each constraint.
pub type Constraints = Lists<(u32, f64)>;

/// The same constraints in echelon form, given each node's place in the order of elimination.
pub fn reduce(constraints: &Constraints, positions: &[u32]) -> Constraints {
    let mut rows: Vec<Vec<(u32, f64)>> = (0..constraints.count()).map(|k| constraints.get(k).to_vec()).collect();
    let last = |row: &[(u32, f64)]| row.iter().map(|&(node, _)| node).max_by_key(|&node| positions[node as usize]);
    let mut ending: BTreeMap<(u32, u32), Vec<usize>> = BTreeMap::new();
    let file = |ending: &mut BTreeMap<_, Vec<usize>>, k: usize, row: &[(u32, f64)]| {
        if let Some(node) = last(row) {
            ending.entry((positions[node as usize], node)).or_default().push(k);
        }
    };
    rows.iter().enumerate().for_each(|(k, row)| file(&mut ending, k, row));
    while let Some(((_, node), mut sharing)) = ending.pop_last() {
        if sharing.len() < 2 {
            continue;
        }
        let at_end = |row: &[(u32, f64)]| row.iter().filter(|entry| entry.0 == node).map(|entry| entry.1).sum::<f64>();
        // The one that leans most on that node keeps it, so that the others grow least.
        let share = |k: usize| at_end(&rows[k]).abs() / largest(&rows[k]);
        sharing.sort_by(|&a, &b| share(a).total_cmp(&share(b)).then(rows[b].len().cmp(&rows[a].len())));
        let Some(kept) = sharing.pop().map(|k| rows[k].clone()) else { continue };
        for k in sharing {
            rows[k] = without(&rows[k], at_end(&rows[k]) / at_end(&kept), &kept, node);
            file(&mut ending, k, &rows[k]);
        }
    }
    Lists::group(rows.len(), rows.iter().enumerate().flat_map(|(k, row)| row.iter().map(move |&entry| (k, entry))))
}

fn largest(row: &[(u32, f64)]) -> f64 {
    row.iter().map(|entry| entry.1.abs()).fold(0.0, f64::max)
}

/// `row - multiple * other`, without the `node` that this removes, or any other entry that cancels.
fn without(row: &[(u32, f64)], multiple: f64, other: &[(u32, f64)], node: u32) -> Vec<(u32, f64)> {
    let mut sums: BTreeMap<u32, (f64, f64)> = BTreeMap::new();
    for (own, value) in row.iter().copied().chain(other.iter().map(|&(own, value)| (own, -multiple * value))) {
        let (sum, size) = sums.entry(own).or_default();
        (*sum, *size) = (*sum + value, *size + value.abs());
    }
    let left = sums.into_iter().filter(|&(own, (sum, size))| own != node && sum.abs() > ECHELON.cancelled * size);
    left.map(|(own, (sum, _))| (own, sum)).collect()
}
