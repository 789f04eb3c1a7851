//! Which kernel a factor gets, and whether the memory allows it.

use super::options::KERNELS;
use crate::linalg::{Analysis, Constraints, Pattern};
use crate::model::{Model, Terms};
use crate::monitor::Monitor;
use crate::simd::{FEWEST, NARROW, WIDE, has_vectors};
use crate::{Error, Result};

/// Which factorisation to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Lanes for a thin factor, supernodes for a wide one.
    Auto,
    Lanes,
    /// Lanes without vector instructions.
    Portable,
    Supernodal,
}

impl Kernel {
    /// Whether it takes this factor by supernodes.
    pub(super) fn is_supernodal(self, analysis: &Analysis) -> bool {
        self == Self::Supernodal || (self == Self::Auto && is_wide(analysis))
    }

    /// The lanes of a batch, given the number of rows.
    pub(super) fn lanes(self, analysis: &Analysis, supernodal: bool, rows: usize) -> usize {
        match workspace_bytes(analysis, false, rows, NARROW) {
            _ if supernodal => 1,
            _ if self == Self::Portable || !has_vectors() => NARROW,
            bytes if bytes <= KERNELS.cached_bytes => WIDE,
            bytes if bytes > KERNELS.huge_bytes => FEWEST,
            _ => NARROW,
        }
    }
}

fn is_wide(analysis: &Analysis) -> bool {
    let work = analysis.work() / analysis.size() as f64;
    work > KERNELS.wide_work || (work > KERNELS.wide_work / 4.0 && analysis.typical_height() > KERNELS.wide_front)
}

/// How many threads share a workspace, because it is large and each can take a subtree.
pub(super) fn threads_per_workspace(analysis: &Analysis, supernodal: bool) -> usize {
    1 + usize::from(!supernodal && analysis.is_bisected() && analysis.entries() > KERNELS.shared_entries)
}

/// About the bytes of one workspace: its factor, and several vectors of lanes for each row and column.
pub(super) fn workspace_bytes(analysis: &Analysis, supernodal: bool, rows: usize, lanes: usize) -> f64 {
    let share = if supernodal { 1.0 } else { lanes as f64 / NARROW as f64 };
    let entry = if supernodal && is_wide(analysis) { KERNELS.block_bytes } else { KERNELS.lane_bytes };
    share * (entry * analysis.entries() + 128.0 * (analysis.size() + rows) as f64)
}

/// Analyses the model, unless it is too large. Every row is a clique, even one with no weight, so
/// that the selected inverse holds its variance.
pub(super) fn analyse(model: &Model, entries: &Terms, kernel: Kernel, monitor: &Monitor) -> Result<Analysis> {
    let (nodes, primal) = (model.nodes, model.nodes - model.multipliers);
    let used = model.constraints.entries.iter().filter(|entry| entry.coefficient.value != 0.0);
    let listed = used.map(|entry| (entry.row as usize, (entry.node, entry.coefficient.value)));
    let constraints = Constraints::group(model.constraints.count(), listed);
    // Each edge is an entry of the factor, and one long row can make more than would fit.
    let most = model.memory_limit.map_or(KERNELS.max_entries, |limit| {
        (limit / KERNELS.block_bytes).clamp(KERNELS.small_graph, KERNELS.max_entries)
    });
    let analysis = {
        let cliques =
            Pattern { starts: entries.starts.clone(), items: entries.items.iter().map(|entry| entry.0).collect() };
        let graph = cliques.join_cliques(nodes, most as usize, monitor)?.ok_or_else(|| too_dense(most))?;
        Analysis::new(&graph, primal, &constraints, monitor)?
    };
    if analysis.entries() > KERNELS.max_entries {
        let entries = analysis.entries();
        return Err(Error::Limit(format!(
            "The factor would have {entries:.2e} entries; the limit is {:e}.",
            KERNELS.max_entries
        )));
    }
    let supernodal = kernel.is_supernodal(&analysis);
    let workspaces = rayon::current_num_threads().div_ceil(threads_per_workspace(&analysis, supernodal)) as f64;
    // Each output has a mean and an sd at up to some hundreds of points.
    let points = (4.0 * 3f64.powi(model.free_indices().len() as i32)).min(1000.0);
    let mixtures = 8.0 * points * model.outputs.count() as f64;
    let lanes = kernel.lanes(&analysis, supernodal, entries.count());
    model.check_memory(
        workspaces * workspace_bytes(&analysis, supernodal, entries.count(), lanes) + mixtures,
        "threads, areas or times",
    )?;
    Ok(analysis)
}

fn too_dense(most: f64) -> Error {
    let remedy = if most < KERNELS.max_entries { ", or raise `memory` in `dynla_control()`" } else { "" };
    Error::Limit(format!(
        "The factor would have over {most:.2e} entries, the limit. Use fewer effects in each predictor{remedy}."
    ))
}
