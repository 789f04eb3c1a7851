//! The choice of the cheapest strategy that is accurate enough, and the error that it may leave.
//!
//! Errors are those of the ends of a 95% interval, in posterior sds. The factors that turn a
//! skewness into an error were measured against the exact sampler, by `inst/agreement.R`.

use super::POINT_TOLERANCE;
use super::search::Mode;
use crate::Result;
use crate::laplace::{Evaluation, Evaluator, Marginals, Request, Start, Strategy, Wanted};
use crate::linalg::dense::{add_scaled, apply, largest};
use crate::summary::Mixtures;

/// Below this roughness no correction reaches the limits that follow.
const SMOOTH: f64 = 0.12;
/// The largest errors that the Gaussian strategy may leave, in standard deviations: in an output's
/// mean, in its standard deviation, and in a hyperparameter.
const LIMITS: [f64; 3] = [0.035, 0.015, 0.07];
/// The most skewness that the Gaussian strategy serves.
const MAX_SKEWNESS: f64 = 0.15;
/// The error that each unit of skewness leaves: under a normal, by Cornish and Fisher's expansion, and
/// under the shapes of the simplified strategy and of the Laplace strategy.
const PER_SKEWNESS: [f64; 3] = [0.47, 0.3, 0.12];
/// An adjusted mode needs no correction, so its error is judged by its roughness.
const PER_ROUGHNESS: f64 = 0.6;
/// The error of a strategy that was needed and failed.
pub const FAILED: f64 = 1.0;

/// What is known of the Gaussian strategy's error, beside its skewness.
#[derive(Clone, Copy, PartialEq)]
pub enum Trust {
    /// The next strategy would change nothing.
    Checked,
    Unchecked,
    /// The next strategy failed.
    Failed,
}

/// The evaluation of a peak, with its outputs' marginals and their shapes.
pub fn evaluate_mode(evaluator: &Evaluator, mode: &Mode, tolerance: f64, shapes: bool) -> Result<Result<Evaluation>> {
    let wanted = Wanted { marginals: true, shapes, ..Wanted::density(tolerance) };
    evaluator.evaluate_one(Request::new(mode.theta.clone(), Start::at(&mode.latent_mode)), wanted)
}

/// Chooses, given the Gaussian strategy's evaluation of the highest peak.
pub fn choose(evaluator: &Evaluator, mode: &Mode, plain: &Evaluation) -> Result<(Strategy, Trust)> {
    let evaluator = evaluator.with_strategy(Strategy::Simplified);
    if plain.nonlinearity < SMOOTH {
        return Ok((Strategy::Gaussian, Trust::Checked));
    } else if evaluator.strategy() == Strategy::Gaussian {
        return Ok((Strategy::Gaussian, Trust::Unchecked));
    } else if plain.skewness > MAX_SKEWNESS {
        return Ok((Strategy::Simplified, Trust::Unchecked));
    }
    let Ok(better) = evaluate_mode(&evaluator, mode, POINT_TOLERANCE, false)? else {
        return Ok((Strategy::Gaussian, Trust::Failed));
    };
    let (old, new) = (&plain.marginals, &better.marginals);
    let covariance = mode.curvature.inverse();
    let shift = apply(&covariance, &add_scaled(&better.gradient, -1.0, &plain.gradient));
    let shift: Vec<f64> = shift.iter().enumerate().map(|(i, shift)| shift / covariance[(i, i)].sqrt()).collect();
    let errors =
        [worst(new, |k| new.means[k] - old.means[k]), worst(new, |k| new.sds[k] - old.sds[k]), largest(&shift)];
    let enough = errors.iter().zip(LIMITS).all(|(error, limit)| *error < limit);
    Ok(if enough { (Strategy::Gaussian, Trust::Checked) } else { (Strategy::Simplified, Trust::Unchecked) })
}

/// The largest of some value of each output, in its standard deviations.
fn worst(marginals: &Marginals, value: impl Fn(usize) -> f64) -> f64 {
    let Marginals { means, sds, .. } = marginals;
    (0..sds.len()).map(|k| value(k).abs() / sds[k].max(1e-9 * means[k].abs())).fold(0.0, f64::max)
}

/// The error that a strategy may have left in some mixtures, whose baseline has this largest skewness and roughness.
///
/// Shapes are measured at the highest mode, and grow as the other points widen the outputs.
pub fn error(evaluator: &Evaluator, trust: Trust, [skewness, nonlinearity]: [f64; 2], mixtures: &Mixtures) -> f64 {
    let baseline = &mixtures.baseline;
    let at_mode = match (evaluator.strategy(), trust) {
        (Strategy::Laplace, _) => PER_SKEWNESS[2] * skewness,
        (Strategy::Simplified, _) => PER_SKEWNESS[1] * skewness,
        (_, Trust::Checked) => PER_SKEWNESS[0] * skewness,
        (_, Trust::Unchecked) if evaluator.system().is_adjusted() => PER_ROUGHNESS * nonlinearity,
        // The correction to the means is of first order, and what it leaves out is about as large.
        (_, Trust::Unchecked) => (PER_SKEWNESS[0] * skewness).max(worst(baseline, |k| baseline.corrections[k])),
        (_, Trust::Failed) => return FAILED,
    };
    if at_mode > 0.0 { (at_mode * mixtures.max_sd_ratio()).min(FAILED) } else { 0.0 }
}
