//! The choice of the cheapest strategy that is accurate enough, and the error that it may leave.
//!
//! Errors are those of the ends of a 95% interval, in posterior sds. The multipliers that turn a
//! skewness into an error were measured against the exact sampler, by `inst/agreement.R`.

use super::options::{INTEGRATION, STRATEGY};
use super::search::Mode;
use crate::Result;
use crate::laplace::{Evaluation, Evaluator, Marginals, Request, Start, Strategy, Wanted};
use crate::linalg::dense::{add_scaled, apply, largest};
use crate::summary::Mixtures;

/// What is known of the Gaussian strategy's error, beside its skewness.
#[derive(Clone, Copy, PartialEq)]
pub enum Check {
    /// The next strategy would change nothing.
    Checked,
    Unchecked,
    /// The next strategy failed.
    Failed,
}

/// The evaluation of a mode, with its outputs' marginals and their shapes.
pub fn evaluate_mode(evaluator: &Evaluator, mode: &Mode, tolerance: f64, shapes: bool) -> Result<Result<Evaluation>> {
    let wanted = Wanted { marginals: true, shapes, ..Wanted::density(tolerance) };
    evaluator.evaluate_one(Request::new(mode.theta.clone(), Start::at(&mode.latent_mode)), wanted)
}

/// Chooses, given the Gaussian strategy's evaluation of the highest mode.
pub fn choose(evaluator: &Evaluator, mode: &Mode, plain: &Evaluation) -> Result<(Strategy, Check)> {
    let evaluator = evaluator.with_strategy(Strategy::Simplified);
    // The length scales of several arguments are only a guess, so their corrections are always heeded.
    if plain.nonlinearity < STRATEGY.min_nonlinearity && !evaluator.system().has_arguments() {
        return Ok((Strategy::Gaussian, Check::Checked));
    } else if evaluator.strategy() == Strategy::Gaussian {
        return Ok((Strategy::Gaussian, Check::Unchecked));
    } else if plain.skewness > STRATEGY.max_skewness {
        return Ok((Strategy::Simplified, Check::Unchecked));
    }
    let Ok(better) = evaluate_mode(&evaluator, mode, INTEGRATION.point_tolerance, false)? else {
        return Ok((Strategy::Gaussian, Check::Failed));
    };
    let first = first_linear(&evaluator);
    let (old, new) = (&plain.marginals, &better.marginals);
    let covariance = mode.curvature.inverse();
    let shift = apply(&covariance, &add_scaled(&better.gradient, -1.0, &plain.gradient));
    let shift: Vec<f64> = shift.iter().enumerate().map(|(i, shift)| shift / covariance[(i, i)].sqrt()).collect();
    let errors = [
        worst(first, new, |k| new.means[k] - old.means[k]),
        worst(first, new, |k| new.sds[k] - old.sds[k]),
        largest(&shift),
    ];
    let enough = errors.iter().zip(STRATEGY.limits).all(|(error, limit)| *error < limit);
    Ok(if enough { (Strategy::Gaussian, Check::Checked) } else { (Strategy::Simplified, Check::Unchecked) })
}

/// The first output that is no nonlinear predictor. Those come first, and are as good as their arguments.
fn first_linear(evaluator: &Evaluator) -> usize {
    evaluator.system().model().composites().map(|own| own.nonlinear.outputs.len()).sum()
}

/// The largest of some value of each output from the `first` on, in its standard deviations.
fn worst(first: usize, marginals: &Marginals, value: impl Fn(usize) -> f64) -> f64 {
    let Marginals { means, sds, .. } = marginals;
    (first..sds.len()).map(|k| value(k).abs() / sds[k].max(1e-9 * means[k].abs())).fold(0.0, f64::max)
}

/// The error that a strategy may have left in some mixtures, whose baseline has this largest skewness and nonlinearity.
///
/// Shapes are measured at the highest mode, and grow as the other points widen the outputs.
pub fn error(evaluator: &Evaluator, check: Check, [skewness, nonlinearity]: [f64; 2], mixtures: &Mixtures) -> f64 {
    let (baseline, first) = (&mixtures.baseline, first_linear(evaluator));
    let wrapped = || evaluator.system().model().likelihoods.iter().filter_map(|own| own.family.wrapped());
    let at_mode = match (evaluator.strategy(), check) {
        (Strategy::Laplace, _) => STRATEGY.per_skewness[2] * skewness,
        (Strategy::Simplified, _) => STRATEGY.per_skewness[1] * skewness,
        (_, Check::Checked) => STRATEGY.per_skewness[0] * skewness,
        // Only under normal errors is the information on a dispersion exact.
        (_, Check::Unchecked) if wrapped().any(|own| own.adjusted && !own.is_normal()) => return STRATEGY.failed_error,
        (_, Check::Unchecked) if evaluator.system().is_adjusted() => STRATEGY.per_nonlinearity * nonlinearity,
        (_, Check::Unchecked) if evaluator.system().has_arguments() => {
            (STRATEGY.per_bend * nonlinearity).max(worst(first, baseline, |k| baseline.corrections[k]))
        }
        // The correction to the means is of first order, and what it leaves out is about as large.
        (_, Check::Unchecked) => {
            (STRATEGY.per_skewness[0] * skewness).max(worst(first, baseline, |k| baseline.corrections[k]))
        }
        (_, Check::Failed) => return STRATEGY.failed_error,
    };
    // Where nothing has checked the approximation, its error at the mode says less of points that move the means far.
    let blind = matches!((evaluator.strategy(), check), (Strategy::Gaussian, Check::Unchecked));
    let growth = if blind { Mixtures::max_sd_ratio } else { Mixtures::max_widening };
    if at_mode > 0.0 { (at_mode * growth(mixtures, first)).min(STRATEGY.failed_error) } else { 0.0 }
}
