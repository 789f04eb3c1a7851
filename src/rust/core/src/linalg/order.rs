//! Fill-reducing orders of a graph.

use super::Pattern;
use crate::monitor::Monitor;
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

/// The cheaper of the band order and the minimum-degree order.
pub fn reduce_fill(graph: &Pattern, monitor: &Monitor) -> Result<Vec<u32>> {
    let band = band(graph);
    let band_work = envelope_work(graph, &band);
    // No order costs less than one that has no fill, and as many entries in every column.
    let (n, entries) = (graph.count() as f64, graph.items.len() as f64 / 2.0);
    let least = entries * (entries / n + 1.0) / 2.0;
    if band_work <= (6.0 * n).max(1.5 * least) || band_wins_at_first(graph, &band, band_work)? {
        return Ok(band);
    }
    // faer's ordering cannot be interrupted, but takes much less time than one factorisation in that order.
    monitor.check()?;
    let (minimum_degree, work) = minimum_degree(graph)?;
    Ok(if work < band_work { minimum_degree } else { band })
}

/// Whether the start of a long band is typical of it, and gains little from the other order.
fn band_wins_at_first(graph: &Pattern, band: &[u32], band_work: f64) -> Result<bool> {
    let work_a_column = band_work / graph.count() as f64;
    let count = 2048.max(128 * work_a_column.sqrt() as usize);
    if 8 * count > graph.count() {
        return Ok(false);
    }
    let (positions, mut start) = (positions(band), Pattern::default());
    for &node in &band[..count] {
        let neighbours = graph.get(node as usize).iter().map(|&other| positions[other as usize]);
        start.items.extend(neighbours.filter(|&position| (position as usize) < count));
        start.close();
    }
    let own_work = envelope_work(&start, &(0..count as u32).collect::<Vec<_>>());
    Ok(own_work > 0.7 * work_a_column * count as f64 && minimum_degree(&start)?.1 > 0.85 * own_work)
}

/// The place of each node in `order`.
pub fn positions(order: &[u32]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    for (position, &node) in order.iter().enumerate() {
        positions[node as usize] = position as u32;
    }
    positions
}

/// The approximate minimum-degree order, and its multiplications.
fn minimum_degree(graph: &Pattern) -> Result<(Vec<u32>, f64)> {
    let n = graph.count();
    // The graph is symmetric, so transposing it sorts it.
    let sorted = graph.transposed(n);
    let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
    let mut memory = MemBuffer::new(amd::order_scratch::<u32>(n, sorted.items.len()));
    let flops = amd::order(&mut order, &mut inverse, sorted.as_faer(), Default::default(), MemStack::new(&mut memory))
        .map_err(|cause| Error::Limit(format!("The model is too large to order: {cause}.")))?;
    Ok((order, flops.n_mult_subs_ldl))
}

/// Whether a node has far more neighbours than most, as a coefficient does.
pub fn is_hub(graph: &Pattern, node: usize) -> bool {
    graph.get(node).len() > 16.max(8 * graph.items.len() / graph.count().max(1))
}

/// The reverse breadth-first order from a far node of each component, with the hubs last. For a
/// dynamic model that is the order of time, followed by the coefficients.
fn band(graph: &Pattern) -> Vec<u32> {
    let n = graph.count();
    let is_hub = |node: usize| is_hub(graph, node);
    let mut placed: Vec<bool> = (0..n).map(is_hub).collect();
    let mut order = Vec::with_capacity(n);
    for root in 0..n {
        if placed[root] {
            continue;
        }
        let first = order.len();
        breadth_first(graph, root as u32, &mut placed, &mut order);
        let far = order[order.len() - 1];
        order.drain(first..).for_each(|node| placed[node as usize] = false);
        breadth_first(graph, far, &mut placed, &mut order);
        // Reversing each component alone keeps a panel's columns in the order of its rows in memory.
        order[first..].reverse();
    }
    order.extend((0..n).filter(|&node| is_hub(node)).map(|node| node as u32));
    order
}

fn breadth_first(graph: &Pattern, root: u32, placed: &mut [bool], order: &mut Vec<u32>) {
    let mut next = order.len();
    placed[root as usize] = true;
    order.push(root);
    while let Some(&node) = order.get(next) {
        for &other in graph.get(node as usize) {
            if !std::mem::replace(&mut placed[other as usize], true) {
                order.push(other);
            }
        }
        next += 1;
    }
}

/// The multiplications of a factorisation that fills the whole envelope: an upper bound.
fn envelope_work(graph: &Pattern, order: &[u32]) -> f64 {
    let positions = positions(order);
    let mut entering = vec![0u32; order.len()];
    for (node, &own) in positions.iter().enumerate() {
        let first = graph.get(node).iter().map(|&other| positions[other as usize]).fold(own, u32::min);
        entering[first as usize] += 1;
    }
    let (mut front, mut work) = (0.0, 0.0);
    for count in entering {
        front += f64::from(count) - 1.0;
        work += front * (front + 1.0) / 2.0;
    }
    work
}
