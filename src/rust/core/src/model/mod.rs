//! A latent Gaussian model, as rows.
//!
//! A *row* is a sparse linear form `u = offset + g'x` in the latent nodes `x`. The model's log
//! density is a sum of functions of single rows:
//! - an observation gives one output row the log-likelihood of its [`Family`];
//! - a *penalty* gives one row `-weight * u^2 / 2`, and the penalties together are the prior.
//!
//! Any entry or weight is a constant times a *parameter*. Parameter 0 is one; the others are functions
//! of the hyperparameters, computed by the [`Parametrisation`]s in their order.

pub mod arithmetic;
pub mod autoregression;
mod differences;
mod elementary;
mod exact;
pub mod family;
mod heavy_tails;
mod link;
pub mod nonlinear;
pub mod parametrisation;
mod prior;
mod rotation;

pub use family::{Family, Observation};
pub use heavy_tails::HeavyTails;
pub use link::Link;
pub use parametrisation::Parametrisation;
pub use prior::Prior;
pub use rotation::Rotation;

use crate::error::ensure;
use crate::linalg::{Lists, Pattern, dense::gather};
use crate::{Error, Result};
use family::Parameters;

/// The constant `value` times parameter number `parameter`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scaled {
    pub value: f64,
    pub parameter: u32,
}

impl Scaled {
    /// A value that does not depend on the hyperparameters.
    pub fn constant(value: f64) -> Self {
        Self { value, parameter: 0 }
    }
}

/// The coefficient of `node` in `row`.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub row: u32,
    pub node: u32,
    pub coefficient: Scaled,
}

/// Linear forms in the nodes. Entries come in any order, and repeated ones add up.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// The constant of each row.
    pub offsets: Vec<f64>,
    pub entries: Vec<Entry>,
}

/// The nodes and coefficients of some rows, row by row.
pub type Terms = Lists<(u32, Scaled)>;

impl Rows {
    pub fn count(&self) -> usize {
        self.offsets.len()
    }

    /// Appends a row.
    pub fn push(&mut self, offset: f64, terms: impl IntoIterator<Item = (usize, Scaled)>) {
        let row = self.count() as u32;
        self.entries.extend(terms.into_iter().map(|(node, coefficient)| Entry { row, node: node as u32, coefficient }));
        self.offsets.push(offset);
    }

    /// The nodes of each row.
    pub fn nodes(&self) -> Pattern {
        Lists::group(self.count(), self.entries.iter().map(|entry| (entry.row as usize, entry.node)))
    }

    /// The nodes and coefficients of each row, without those that are always zero.
    pub fn terms(&self) -> Terms {
        let used = self.entries.iter().filter(|entry| entry.coefficient.value != 0.0);
        Lists::group(self.count(), used.map(|entry| (entry.row as usize, (entry.node, entry.coefficient))))
    }

    fn validate(&self, nodes: usize, parameters: usize) -> Result<()> {
        ensure(self.offsets.iter().all(|offset| offset.is_finite()), "An offset is not finite.")?;
        let inside = |entry: &Entry| (entry.row as usize) < self.count() && (entry.node as usize) < nodes;
        ensure(self.entries.iter().all(inside), "An entry lies outside its matrix.")?;
        validate_scaled(self.entries.iter().map(|entry| entry.coefficient), parameters)
    }
}

fn validate_scaled(mut values: impl Iterator<Item = Scaled>, parameters: usize) -> Result<()> {
    let valid = values.all(|scaled| scaled.value.is_finite() && (scaled.parameter as usize) < parameters);
    ensure(valid, "A coefficient is not finite or names an unknown parameter.")
}

/// A hyperparameter, on its unbounded internal scale.
#[derive(Clone, Debug)]
pub enum Hyper {
    Fixed(f64),
    Free(Prior),
}

impl Hyper {
    pub fn is_free(&self) -> bool {
        matches!(self, Self::Free(_))
    }

    /// The values of all of `hypers`, given those of the free ones.
    pub fn complete(hypers: &[Self], free: &[f64]) -> Vec<f64> {
        let mut free = free.iter().copied();
        let value = |hyper: &Self| match hyper {
            Self::Fixed(value) => *value,
            Self::Free(_) => free.next().unwrap_or(f64::NAN),
        };
        hypers.iter().map(value).collect()
    }
}

/// A parametrisation, and the hyperparameters that it reads.
pub struct Block {
    pub parametrisation: Box<dyn Parametrisation>,
    pub hypers: Vec<usize>,
}

/// The observations of one family.
pub struct Likelihood {
    pub family: Family,
    pub hypers: Vec<usize>,
    /// The output row of each observation.
    pub rows: Vec<u32>,
    pub observations: Vec<Observation>,
    /// If the observations have no error: a weight like that of the penalties around them.
    pub exact: Option<f64>,
}

impl Likelihood {
    /// The family's parameters, given all the hyperparameters.
    pub fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        self.family.parameters(&gather(theta, &self.hypers))
    }

    /// For each of its rows, the output that users know as its predictor.
    pub fn predictor_outputs(&self) -> impl Iterator<Item = u32> {
        self.rows.iter().zip(&self.observations).map(|(&row, &observation)| {
            self.family.composite().map_or(row, |own| own.nonlinear.outputs[own.open(observation).0])
        })
    }

    /// The part of the log-likelihood that depends on the hyperparameters but not the predictors.
    pub fn normaliser(&self, theta: &[f64]) -> f64 {
        self.family.normaliser(&self.observations, &self.parameters(theta))
    }
}

/// Everything that an engine knows about a model.
#[derive(Default)]
pub struct Model {
    /// The number of latent nodes.
    pub nodes: usize,
    pub hypers: Vec<Hyper>,
    pub blocks: Vec<Block>,
    pub likelihoods: Vec<Likelihood>,
    /// The linear predictors, and every other quantity whose marginal is wanted.
    pub outputs: Rows,
    /// How many of the last outputs serve only a likelihood, and are never reported.
    pub hidden: usize,
    pub penalties: Rows,
    /// The weight of each penalty.
    pub weights: Vec<Scaled>,
    /// The penalties that hold exactly. Their weights are constant, and only set a scale.
    pub exact: Vec<usize>,
    /// The penalties that are Student's t.
    pub heavy_tails: Vec<HeavyTails>,
    /// How many of the last nodes are Lagrange multipliers; see [`Self::with_multipliers`].
    pub multipliers: usize,
    /// Rows with constant coefficients and no offset that are exactly zero.
    pub constraints: Rows,
    /// The part of the prior's log normalising constant that no parametrisation gives.
    pub log_constant: f64,
    /// If the outputs are those of a graph's eigenvectors, the way back; see [`Self::rotated`].
    pub rotation: Option<Rotation>,
    /// The most bytes that its Cholesky factors and workspaces may take, if there is a limit.
    pub memory_limit: Option<f64>,
}

impl Model {
    /// The number of parameters, counting the constant one.
    pub fn parameters(&self) -> usize {
        1 + self.blocks.iter().map(|block| block.parametrisation.parameters()).sum::<usize>()
    }

    /// The places of the free hyperparameters among them all.
    pub fn free_indices(&self) -> Vec<usize> {
        (0..self.hypers.len()).filter(|&k| self.hypers[k].is_free()).collect()
    }

    /// Writes all the parameters but the first, and returns the parametrisations' log normalising constants.
    pub fn evaluate_parametrisations(&self, theta: &[f64], parameters: &mut [f64]) -> f64 {
        let (mut first, mut sum) = (1, 0.0);
        for block in &self.blocks {
            sum += block.parametrisation.evaluate(
                &gather(theta, &block.hypers),
                &mut parameters[first..][..block.parametrisation.parameters()],
            );
            first += block.parametrisation.parameters();
        }
        sum
    }

    /// Refuses a need for more `bytes` than the limit, and advises `fewer` of something.
    pub fn check_memory(&self, bytes: f64, fewer: &str) -> Result<()> {
        let Some(limit) = self.memory_limit.filter(|&limit| bytes > limit) else { return Ok(()) };
        Err(Error::Limit(format!(
            "The model needs about {:.2} GB of memory, and the limit is {:.2} GB. Use fewer {fewer}, or raise `memory` \
             in `dynla_control()`.",
            bytes / 1e9,
            limit / 1e9
        )))
    }

    /// Checks every index and length, so that the kernels need not.
    pub fn validate(&self) -> Result<()> {
        ensure(self.nodes > 0, "The model has no latent nodes.")?;
        let parameters = self.parameters();
        self.outputs.validate(self.nodes, parameters)?;
        self.penalties.validate(self.nodes, parameters)?;
        self.constraints.validate(self.nodes, 1)?;
        ensure(self.constraints.offsets.iter().all(|&offset| offset == 0.0), "A constraint has an offset.")?;
        ensure(self.weights.len() == self.penalties.count(), "Each penalty needs one weight.")?;
        validate_scaled(self.weights.iter().copied(), parameters)?;
        let scale_only =
            |&row: &usize| self.weights.get(row).is_some_and(|weight| weight.parameter == 0 && weight.value > 0.0);
        ensure(self.exact.iter().all(scale_only), "An exact penalty needs a constant, positive weight.")?;
        let known = |hypers: &[usize], count: usize| {
            let valid = hypers.len() == count && hypers.iter().all(|&h| h < self.hypers.len());
            ensure(valid, "A parametrisation or family has the wrong hyperparameters.")
        };
        for block in &self.blocks {
            known(&block.hypers, block.parametrisation.hypers())?;
        }
        for tails in &self.heavy_tails {
            known(&tails.hypers, 2)?;
            ensure(tails.rows.end <= self.penalties.count(), "A heavy-tailed penalty is unknown.")?;
        }
        let mut observed = vec![false; self.outputs.count()];
        for likelihood in &self.likelihoods {
            known(&likelihood.hypers, likelihood.family.hypers())?;
            ensure(likelihood.rows.len() == likelihood.observations.len(), "Each observation needs one row.")?;
            for &row in &likelihood.rows {
                let fresh = observed.get_mut(row as usize).is_some_and(|seen| !std::mem::replace(seen, true));
                ensure(fresh, "An observation's row is unknown or taken.")?;
            }
        }
        Ok(())
    }
}
