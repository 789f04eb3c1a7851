//! A model, analysed once and laid out for the kernels.

use super::budget::{self, Kernel};
use super::matrix::{Matrix, SparseRows};
use super::options::{KERNELS, PRECISION};
use super::rows::{Numbered, order_terms};
use super::table::Table;
use crate::Result;
use crate::linalg::{Analysis, FrontalPlan, Lists, SupernodalPlan};
use crate::model::{Family, Hyper, Likelihood, Model, Prior};
use crate::monitor::Monitor;
use crate::simd::{Lanes, math::LN_2PI};
use std::sync::OnceLock;

/// The rows of a model in one matrix `G`: first the observed outputs, family by family, then the
/// penalties, then the other outputs. The first two kinds are *weighted*, and the posterior
/// precision is `G' W G`.
pub struct System<'m> {
    pub(super) model: &'m Model,
    pub(super) analysis: Analysis,
    pub(super) table: Table,
    pub(super) rows: SparseRows,
    pub(super) offsets: Vec<f64>,
    /// Whether a weighted row has a coefficient that depends on the hyperparameters.
    pub(super) row_varies: Vec<bool>,
    pub(super) observed: usize,
    pub(super) weighted: usize,
    /// The place in the table of each penalty's weight.
    pub(super) weight_places: Vec<u32>,
    /// The row of each output.
    pub(super) output_rows: Vec<u32>,
    pub(super) hidden_rows: Vec<u32>,
    /// The constraints' entries in each column of the lower triangle.
    pub(super) border: Lists<(u32, f64)>,
    /// The free hyperparameters.
    pub(super) free: Vec<(usize, &'m Prior)>,
    /// All of the log density that depends on neither the nodes nor the hyperparameters.
    pub(super) log_constant: f64,
    /// The lanes of a batch in ordinary precision.
    pub(super) lanes: usize,
    pub(super) portable: bool,
    pub(super) supernodal: Option<SupernodalPlan>,
    frontal: OnceLock<Option<FrontalPlan>>,
}

impl<'m> System<'m> {
    pub fn new(model: &'m Model, kernel: Kernel, monitor: &Monitor) -> Result<Self> {
        Self::of_rows(model, Numbered::new(model)?, kernel, monitor)
    }

    /// Like [`Self::new`], but frees the entries of the model's rows, which nothing else reads.
    pub fn consuming_rows(model: &'m mut Model, kernel: Kernel, monitor: &Monitor) -> Result<Self> {
        let numbered = Numbered::new(model)?;
        (model.outputs.entries, model.penalties.entries) = Default::default();
        Self::of_rows(model, numbered, kernel, monitor)
    }

    fn of_rows(model: &'m Model, numbered: Numbered, kernel: Kernel, monitor: &Monitor) -> Result<Self> {
        let Numbered { entries, offsets, mut output_rows, observed } = numbered;
        let weighted = observed + model.penalties.count();
        let mut analysis = budget::analyse(model, &entries, kernel, monitor)?;

        let supernodal = kernel.is_supernodal(&analysis);
        let mut table = Table::new();
        let lay_out = || {
            let rows = order_terms(entries, &analysis.columns, &mut table);
            SparseRows::new(rows, weighted, analysis.size(), table.values.len())
        };
        let plan = || match (!supernodal).then(|| FrontalPlan::new(&analysis)).flatten() {
            Some(plan) => (OnceLock::from(Some(plan)), None),
            None => (OnceLock::new(), Some(SupernodalPlan::new(&analysis))),
        };
        let (rows, (frontal, supernodal)) = rayon::join(lay_out, plan);
        if supernodal.is_none() {
            analysis.forget_pattern();
        }
        let hidden_rows = output_rows.split_off(output_rows.len() - model.hidden);
        monitor.check()?;
        let varies = |row| rows.get(row).iter().any(|term| table.varies(term.place));
        let row_varies = (0..weighted).map(varies).collect();
        let free = model.hypers.iter().enumerate().filter_map(|(index, hyper)| match hyper {
            Hyper::Free(prior) => Some((index, prior)),
            Hyper::Fixed(_) => None,
        });
        Ok(Self {
            model,
            weight_places: model.weights.iter().map(|&weight| table.place(weight)).collect(),
            border: border(model, &analysis),
            free: free.collect(),
            log_constant: log_constant(model),
            lanes: kernel.lanes(&analysis, supernodal.is_some(), rows.count()),
            portable: kernel == Kernel::Portable,
            supernodal,
            frontal,
            analysis,
            table,
            rows,
            offsets,
            row_varies,
            observed,
            weighted,
            output_rows,
            hidden_rows,
        })
    }

    /// `G`, with these values of the table's coefficients.
    #[inline(always)]
    pub(super) fn matrix<'a, V: Lanes>(&'a self, table: &'a [V]) -> Matrix<'a, V> {
        Matrix::new(&self.rows, &self.offsets, table)
    }

    /// The number of free hyperparameters.
    pub fn dimension(&self) -> usize {
        self.free.len()
    }

    /// The prior of one of them.
    pub fn prior(&self, axis: usize) -> &'m Prior {
        self.free[axis].1
    }

    pub fn model(&self) -> &'m Model {
        self.model
    }

    /// The number of rows that have a weight, with which the cost of a pass grows.
    pub fn size(&self) -> usize {
        self.weighted
    }

    /// Roughly the multiplications that take as long as one evaluation. It stands in for a time,
    /// which would make results depend on the machine.
    pub fn cost(&self) -> f64 {
        let is_traced =
            |own: &&Likelihood| matches!(own.family, Family::Traced(_) | Family::Wrapped(_) | Family::Composite(_));
        let traced = self.model.likelihoods.iter().filter(is_traced);
        let arithmetic = KERNELS.arithmetic_cost * traced.map(|own| own.rows.len() as f64).sum::<f64>();
        3.0 * self.analysis.work() + 40.0 * (self.analysis.entries() + self.rows.entries() as f64) + arithmetic
    }

    /// [`Self::cost`], with that of the parametrisations and of setting up, which tell in a chain's many small steps.
    pub fn step_cost(&self) -> f64 {
        self.cost()
            + KERNELS.setup_cost
            + self.model.blocks.iter().map(|block| block.parametrisation.cost()).sum::<f64>()
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.output_rows.len()
    }

    /// The number of observed rows.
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

    /// Whether some observations stand for heavy-tailed innovations.
    pub fn has_student_rows(&self) -> bool {
        self.model.likelihoods.iter().any(|likelihood| likelihood.family.is_innovation())
    }

    /// Whether some nonlinear predictor has several arguments.
    pub fn has_arguments(&self) -> bool {
        self.model.composites().any(|composite| composite.nonlinear.count() > 1)
    }

    /// Whether it is approximated at its adjusted mode.
    pub fn is_adjusted(&self) -> bool {
        self.model.likelihoods.iter().any(|likelihood| likelihood.family.has_latent_dispersion())
    }

    /// Whether every strategy is exact.
    pub fn is_gaussian(&self) -> bool {
        self.model.likelihoods.iter().all(|likelihood| likelihood.family.is_gaussian())
    }

    /// Whether the factor is wide enough to be taken by supernodes.
    pub(super) fn is_supernodal(&self) -> bool {
        self.supernodal.is_some()
    }

    /// How many threads share a workspace.
    pub(super) fn threads_per_workspace(&self) -> usize {
        budget::threads_per_workspace(&self.analysis, self.is_supernodal())
    }

    /// About the bytes of one workspace.
    pub fn workspace_bytes(&self) -> f64 {
        budget::workspace_bytes(&self.analysis, self.is_supernodal(), self.rows.count(), self.lanes)
    }

    /// The plan of the lane kernel, unless that kernel would be too large or too slow.
    pub(super) fn frontal(&self) -> Option<&FrontalPlan> {
        let affordable = || self.analysis.work() <= PRECISION.max_extended_work;
        self.frontal.get_or_init(|| affordable().then(|| FrontalPlan::new(&self.analysis)).flatten()).as_ref()
    }
}

fn border(model: &Model, Analysis { columns, constraints, .. }: &Analysis) -> Lists<(u32, f64)> {
    let entries = (0..constraints.count()).flat_map(|row| {
        constraints.get(row).iter().map(move |&(node, value)| {
            let (multiplier, node) = (columns[model.nodes + row], columns[node as usize]);
            (multiplier.min(node) as usize, (multiplier.max(node), value))
        })
    });
    Lists::group(columns.len(), entries)
}

fn log_constant(model: &Model) -> f64 {
    let dimension = model.nodes as f64 - model.constraints.count() as f64;
    let likelihoods = model.likelihoods.iter().map(|likelihood| likelihood.family.constant(&likelihood.observations));
    model.log_constant + 0.5 * dimension * LN_2PI + likelihoods.sum::<f64>()
}
