//! The Laplace approximation at given hyperparameters.
//!
//! One evaluation finds the latent mode, factorises the precision there and takes its selected
//! inverse. That gives the log posterior of the hyperparameters, its exact gradient, and the
//! corrected mean and the variance of every output. Engines use it through [`Evaluator`].

mod adjusted;
mod batch;
mod budget;
mod diagnostics;
mod differenced;
mod draws;
mod evaluator;
mod gradient;
mod matrix;
mod newton;
mod nonlinear;
mod observations;
mod options;
mod paths;
mod propagation;
mod pseudo_observations;
mod roots;
mod rows;
mod runs;
mod scale_mixture;
mod shapes;
mod sums;
mod sweeps;
mod system;
mod table;
mod tilt;
mod workspace;

pub use budget::Kernel;
pub use diagnostics::CRITERIA;
pub use differenced::{Differenced, StandIn};
pub use evaluator::Evaluator;
pub use nonlinear::Conditioning;
pub use paths::{Direction, Paths, Proposal, Sampler, Sweep};
pub use sums::Sums;
pub use system::System;

/// How the likelihood's departure from a Gaussian is treated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// The Gaussian at the mode, and a gradient that takes its weights as fixed.
    Mode,
    /// The Gaussian at the mode, with its mean corrected to first order.
    Gaussian,
    /// The Gaussian with every predictor's own mean and variance, and a skewness for each output.
    Simplified,
    /// That Gaussian, and each output's variance and shape from approximations of its own.
    Laplace,
}

/// Where Newton's method starts.
#[derive(Clone)]
pub enum Start<'a> {
    /// From the data.
    Cold,
    /// From `mode + sum_k distances[k] * slopes[k]`, where `mode` is that of an earlier evaluation.
    Near { mode: &'a [f64], slopes: &'a [Vec<f64>], distances: Vec<f64> },
}

impl<'a> Start<'a> {
    /// From the mode of an earlier evaluation.
    pub fn at(mode: &'a [f64]) -> Self {
        Self::Near { mode, slopes: &[], distances: Vec::new() }
    }
}

/// One point at which to evaluate.
#[derive(Clone)]
pub struct Request<'a> {
    /// The free hyperparameters.
    pub theta: Vec<f64>,
    pub start: Start<'a>,
    /// A tolerance for Newton's method that serves this point, if it is looser than the one that is wanted.
    pub slack: f64,
    pub draws: Draws,
    /// A chain's draw of the first outputs, to condition on, or nothing.
    pub given: &'a [f64],
    /// Its draw of each heavy-tailed penalty, with NaN for one that it did not have; or nothing.
    pub innovations: &'a [f64],
}

impl<'a> Request<'a> {
    /// A request without draws.
    pub fn new(theta: Vec<f64>, start: Start<'a>) -> Self {
        Self { theta, start, slack: 0.0, draws: Draws::default(), given: &[], innovations: &[] }
    }
}

/// How many joint draws of the outputs to make at a point, and from which seed.
#[derive(Clone, Copy, Default)]
pub struct Draws {
    pub count: usize,
    pub seed: u64,
}

/// What an evaluation should return, beside the log density and its gradient.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// Newton's method stops when its step moves no predictor further than this. The error left
    /// is about its square in the mode and the log density, and about itself in a variance.
    pub tolerance: f64,
    /// Whether to take extended precision where rounding could cost the log density even 1e-7.
    pub precise: bool,
    pub mode: bool,
    pub marginals: bool,
    /// Whether the marginals get the shapes of the strategy.
    pub shapes: bool,
    pub diagnostics: Diagnostics<'a>,
}

/// Which of the diagnostics in `diagnostics.rs` an evaluation should return.
#[derive(Clone, Copy)]
pub enum Diagnostics<'a> {
    None,
    Criteria,
    /// The Pearson statistic, and the trace of the smoother.
    Smoothing,
    /// For a single request: the block of each observation, and the number of draws.
    LogWeights(&'a [u32], usize),
    /// The mean and the variance of each of some sums, which needs the marginals.
    Sums(&'a Sums),
}

impl Wanted<'_> {
    /// Only the log density and its gradient.
    pub const fn density(tolerance: f64) -> Self {
        Self { tolerance, precise: false, mode: false, marginals: false, shapes: false, diagnostics: Diagnostics::None }
    }
}

/// The Laplace approximation at one point. Parts that were not wanted are empty.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    /// `log p(y, theta)`, with the priors of the free hyperparameters.
    pub log_density: f64,
    pub gradient: Vec<f64>,
    /// The latent mode, in elimination order.
    pub mode: Vec<f64>,
    pub marginals: Marginals,
    /// Each draw of all the outputs, one after another.
    pub draws: Vec<f64>,
    pub diagnostics: Vec<f64>,
    /// With marginals: the batch's largest standard deviation of a predictor, in units of the
    /// distance over which its likelihood's curvature changes.
    pub nonlinearity: f64,
    /// With shapes: about the largest skewness of any output, in the first lane.
    pub skewness: f64,
    /// Whether it took extended precision.
    pub extended: bool,
}

/// The marginals of the outputs.
#[derive(Clone, Debug, Default)]
pub struct Marginals {
    /// The mode, plus the correction for the likelihood's skewness.
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    /// That correction alone, if the request was alone in its batch.
    pub corrections: Vec<f64>,
    /// The skewness and the excess kurtosis (NaN if unknown) of each, unless all are normal.
    pub shapes: Vec<[f32; 2]>,
    /// By increasing output, those whose shape is given as five normals, in units of its own mean and sd.
    pub parts: Vec<(u32, [[f32; 2]; 5])>,
}
