//! A model, analysed once and laid out for the kernels.

use super::table::Table;
use crate::error::ensure;
use crate::linalg::{Analysis, FrontalPlan, Lists, Pattern, SupernodalPlan};
use crate::model::{Hyper, Model, Prior, Rows, Scaled};
use crate::monitor::Monitor;
use crate::simd::math::LN_2PI;
use crate::{Error, Result};
use std::sync::OnceLock;

/// Above this many multiplications a column, dense blocks beat lanes.
const WIDE_WORK: f64 = 4000.0;
/// Above this many multiplications, a wide factor is too slow in extended precision.
const MAX_EXTENDED_WORK: f64 = 2e8;
/// The most entries that a factor may have; indices are 32 bits.
const MAX_ENTRIES: f64 = 1e9;

/// Up to this many entries of the rows, the analysis is too quick to need interrupting.
const QUICK_ANALYSIS: usize = 100_000;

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

/// One entry of a row.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    pub column: u32,
    /// The place of its coefficient in the table.
    pub place: u32,
}

/// A row's use of a column: `terms[first..end]` are its terms from that column on.
#[derive(Clone, Copy, Default)]
pub(super) struct Incidence {
    pub row: u32,
    pub first: u32,
    pub end: u32,
}

/// The rows of a model in one matrix `G`: first the observed outputs, family by family, then the
/// penalties, then the other outputs. The first two kinds are *weighted*, and the posterior
/// precision is `G' W G`.
pub struct System<'m> {
    pub(super) model: &'m Model,
    pub(super) analysis: Analysis,
    pub(super) table: Table,
    /// Each row's terms, by increasing column.
    pub(super) rows: Lists<Term>,
    pub(super) offsets: Vec<f64>,
    /// Whether a weighted row has a coefficient that depends on the hyperparameters.
    pub(super) row_varies: Vec<bool>,
    pub(super) observed: usize,
    pub(super) weighted: usize,
    /// The place in the table of each penalty's weight.
    pub(super) weight_places: Vec<u32>,
    /// The row of each output.
    pub(super) output_rows: Vec<u32>,
    pub(super) weighted_incidences: Lists<Incidence>,
    pub(super) other_incidences: Lists<Incidence>,
    /// The constraints' entries in each column of the lower triangle.
    pub(super) border: Lists<(u32, f64)>,
    /// The free hyperparameters.
    pub(super) free: Vec<(usize, &'m Prior)>,
    /// All of the log density that depends on neither the nodes nor the hyperparameters.
    pub(super) log_constant: f64,
    pub(super) portable: bool,
    pub(super) supernodal: Option<SupernodalPlan>,
    frontal: OnceLock<Option<FrontalPlan>>,
}

impl<'m> System<'m> {
    pub fn new(model: &'m Model, kernel: Kernel, monitor: &Monitor) -> Result<Self> {
        model.validate()?;
        let has_exact =
            !model.exact.is_empty() || model.likelihoods.iter().any(|likelihood| likelihood.exact.is_some());
        ensure(!has_exact, "Exact rows need their multipliers.")?;
        let (mut output_rows, observed) = number_outputs(model);
        let weighted = observed + model.penalties.count();
        let mut offsets = vec![0.0; model.outputs.count() + model.penalties.count()];
        offsets[observed..weighted].copy_from_slice(&model.penalties.offsets);
        output_rows.iter().zip(&model.outputs.offsets).for_each(|(&row, &offset)| offsets[row as usize] = offset);

        let outputs = model.outputs.entries.iter().map(|entry| (output_rows[entry.row as usize] as usize, entry));
        let penalties = model.penalties.entries.iter().map(|entry| (observed + entry.row as usize, entry));
        let entries = outputs.chain(penalties).map(|(row, entry)| (row, (entry.node, entry.coefficient)));
        let entries = Lists::group(offsets.len(), entries.filter(|(_, (_, coefficient))| coefficient.value != 0.0));
        let analysis = analyse(model, &entries, monitor)?;

        let mut table = Table::new();
        let rows = order_terms(entries, &analysis.columns, &mut table);
        output_rows.truncate(output_rows.len() - model.hidden);
        monitor.check()?;
        let varies = |row| rows.get(row).iter().any(|term| table.varies(term.place));
        let row_varies = (0..weighted).map(varies).collect();
        let free = model.hypers.iter().enumerate().filter_map(|(index, hyper)| match hyper {
            Hyper::Free(prior) => Some((index, prior)),
            Hyper::Fixed(_) => None,
        });
        let mut system = Self {
            model,
            weight_places: model.weights.iter().map(|&weight| table.place(weight)).collect(),
            weighted_incidences: incidences(&rows, 0..weighted, analysis.size()),
            other_incidences: incidences(&rows, weighted..rows.count(), analysis.size()),
            border: border(model, &analysis.columns),
            free: free.collect(),
            log_constant: log_constant(model),
            portable: kernel == Kernel::Portable,
            supernodal: None,
            frontal: OnceLock::new(),
            analysis,
            table,
            rows,
            offsets,
            row_varies,
            observed,
            weighted,
            output_rows,
        };
        monitor.check()?;
        let wide = system.analysis.work() > WIDE_WORK * system.analysis.size() as f64;
        if kernel == Kernel::Supernodal || (kernel == Kernel::Auto && wide) || system.frontal().is_none() {
            system.supernodal = Some(SupernodalPlan::new(&system.analysis)?);
        }
        Ok(system)
    }

    /// The number of free hyperparameters.
    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    pub fn model(&self) -> &'m Model {
        self.model
    }

    /// The number of rows that have a weight, with which the cost of a pass grows.
    pub fn size(&self) -> usize {
        self.weighted
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.output_rows.len()
    }

    /// The number of observations.
    pub fn observations(&self) -> usize {
        self.observed
    }

    /// Whether the posterior of the nodes is log-concave.
    pub fn is_concave(&self) -> bool {
        self.model.likelihoods.iter().all(|likelihood| likelihood.family.is_concave())
    }

    /// Whether some family has several predictors an observation.
    pub fn is_joint(&self) -> bool {
        self.model.likelihoods.iter().any(|likelihood| likelihood.family.rows() > 1)
    }

    /// Whether it is approximated at its adjusted mode.
    pub(super) fn is_adjusted(&self) -> bool {
        self.model.likelihoods.iter().any(|likelihood| likelihood.family.sets_own_noise())
    }

    /// Whether every strategy is exact.
    pub fn is_gaussian(&self) -> bool {
        self.model.likelihoods.iter().all(|likelihood| likelihood.family.is_gaussian())
    }

    /// Whether the factor is wide enough to be taken by supernodes.
    pub fn is_supernodal(&self) -> bool {
        self.supernodal.is_some()
    }

    /// The plan of the lane kernel, unless that kernel would be too large or too slow.
    pub(super) fn frontal(&self) -> Option<&FrontalPlan> {
        let affordable = self.supernodal.is_none() || self.analysis.work() <= MAX_EXTENDED_WORK;
        self.frontal.get_or_init(|| affordable.then(|| FrontalPlan::new(&self.analysis)).flatten()).as_ref()
    }
}

/// The row of `G` of each output, and how many outputs are observed.
fn number_outputs(model: &Model) -> (Vec<u32>, usize) {
    let mut rows = vec![u32::MAX; model.outputs.count()];
    let mut observed = 0;
    for &output in model.likelihoods.iter().flat_map(|likelihood| &likelihood.rows) {
        rows[output as usize] = observed as u32;
        observed += 1;
    }
    let unobserved = rows.iter_mut().filter(|row| **row == u32::MAX);
    unobserved.zip(observed + model.penalties.count()..).for_each(|(row, next)| *row = next as u32);
    (rows, observed)
}

fn nodes_by_row(rows: &Rows) -> Pattern {
    Lists::group(rows.count(), rows.entries.iter().map(|entry| (entry.row as usize, entry.node)))
}

/// Every row is a clique, even one with no weight, so that the selected inverse holds its variance.
fn analyse(model: &Model, entries: &Lists<(u32, Scaled)>, monitor: &Monitor) -> Result<Analysis> {
    let cliques =
        Pattern { starts: entries.starts.clone(), items: entries.items.iter().map(|entry| entry.0).collect() };
    let (nodes, primal, constraints) = (model.nodes, model.nodes - model.multipliers, nodes_by_row(&model.constraints));
    let work = move || Analysis::new(&cliques.join_cliques(nodes), primal, &constraints);
    let analysis = if entries.items.len() > QUICK_ANALYSIS { monitor.detached(work)? } else { work()? };
    if analysis.entries() > MAX_ENTRIES {
        let entries = analysis.entries();
        return Err(Error::Limit(format!(
            "The factor would have {entries:.2e} entries; the limit is {MAX_ENTRIES:e}."
        )));
    }
    // A thin factor has four lanes; a wide one has its inverse beside it. Each row and column
    // has several vectors of lanes, and each output a mean and an sd at some hundreds of points.
    let entry = if analysis.work() > WIDE_WORK * analysis.size() as f64 { 20.0 } else { 36.0 };
    let workspace = entry * analysis.entries() + 128.0 * (analysis.size() + entries.count()) as f64;
    let free = model.hypers.iter().filter(|hyper| matches!(hyper, Hyper::Free(_))).count();
    let points = (4.0 * 3f64.powi(free as i32)).min(1000.0);
    let needed = workspace * rayon::current_num_threads() as f64 + 8.0 * points * model.outputs.count() as f64;
    match model.memory_limit {
        Some(limit) if needed > limit => Err(Error::Limit(format!(
            "The model needs about {:.2} GB of memory, and the limit is {:.2} GB. Use fewer threads, areas or times, or raise \
             `memory` in `dynla_control()`.",
            needed / 1e9,
            limit / 1e9
        ))),
        _ => Ok(analysis),
    }
}

/// Sorts each row by column, and adds up the entries that share one.
fn order_terms(mut entries: Lists<(u32, Scaled)>, columns: &[u32], table: &mut Table) -> Lists<Term> {
    entries.items.iter_mut().for_each(|entry| entry.0 = columns[entry.0 as usize]);
    let mut rows = Lists::default();
    rows.items.reserve_exact(entries.items.len());
    for row in 0..entries.count() {
        let range = entries.range(row);
        let row = &mut entries.items[range];
        row.sort_by_key(|entry| entry.0);
        for shared in row.chunk_by(|a, b| a.0 == b.0) {
            rows.items
                .push(Term { column: shared[0].0, place: table.place_of_sum(shared.iter().map(|entry| entry.1)) });
        }
        rows.close();
    }
    rows
}

fn incidences(rows: &Lists<Term>, range: std::ops::Range<usize>, columns: usize) -> Lists<Incidence> {
    let uses = range.flat_map(|row| {
        let end = rows.starts[row + 1];
        let incidence = move |first: usize| Incidence { row: row as u32, first: first as u32, end };
        rows.range(row).map(move |first| (rows.items[first].column as usize, incidence(first)))
    });
    Lists::group(columns, uses)
}

fn border(model: &Model, columns: &[u32]) -> Lists<(u32, f64)> {
    let entries = model.constraints.entries.iter().map(|entry| {
        let (multiplier, node) = (columns[model.nodes + entry.row as usize], columns[entry.node as usize]);
        (multiplier.min(node) as usize, (multiplier.max(node), entry.coefficient.value))
    });
    Lists::group(columns.len(), entries)
}

fn log_constant(model: &Model) -> f64 {
    let dimension = model.nodes as f64 - model.constraints.count() as f64;
    let likelihoods = model.likelihoods.iter().map(|likelihood| likelihood.family.constant(&likelihood.observations));
    model.log_constant + 0.5 * dimension * LN_2PI + likelihoods.sum::<f64>()
}
