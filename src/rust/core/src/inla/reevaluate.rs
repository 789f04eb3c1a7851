//! New answers from the points of an earlier fit.

use super::options::INTEGRATION;
use crate::laplace::{Draws, Evaluation, Evaluator, Request, Start, Strategy, Wanted};
use crate::summary::{Deviations, Mixtures};
use crate::{Error, Result};

/// A point of an earlier fit.
pub struct Point {
    pub theta: Vec<f64>,
    /// If a chain drew it, the predictors and the heavy-tailed innovations that it drew too.
    pub given: Vec<f64>,
    pub innovations: Vec<f64>,
}

impl Point {
    pub fn request<'a>(&'a self, start: Start<'a>) -> Request<'a> {
        Request { given: &self.given, innovations: &self.innovations, ..Request::new(self.theta.clone(), start) }
    }
}

/// The outputs' mixtures over the weighted points of an earlier fit, with their `shapes` or without.
pub fn reevaluate(
    evaluator: &Evaluator,
    mode: &[f64],
    points: &[Point],
    weights: &[f64],
    shapes: bool,
) -> Result<Mixtures> {
    let wanted = Wanted { mode: true, marginals: true, shapes, ..Wanted::density(INTEGRATION.exact_tolerance) };
    let top = evaluator.evaluate_one(Request::new(mode.to_vec(), Start::Cold), wanted)??;
    let requests: Vec<_> = points.iter().map(|point| point.request(Start::at(&top.mode))).collect();
    let tolerance = if points.len() == 1 { INTEGRATION.exact_tolerance } else { INTEGRATION.point_tolerance };
    let wanted = Wanted {
        marginals: true,
        shapes: shapes && evaluator.strategy() == Strategy::Laplace,
        ..Wanted::density(tolerance)
    };
    let deviations = evaluate_again(evaluator, &requests, wanted, |evaluation| {
        Deviations::new(&evaluation.marginals, &top.marginals)
    })?;
    // A far point that the fit could only just evaluate must not lose the whole answer.
    let rescue = |weight: f64, error: Error| {
        if weight < 1e-3 { Ok(Deviations::new(&top.marginals, &top.marginals)) } else { Err(error) }
    };
    let components = weights
        .iter()
        .zip(deviations)
        .map(|(&weight, result)| Ok((weight, result.or_else(|error| rescue(weight, error))?)));
    let components = components.collect::<Result<_>>()?;
    Ok(Mixtures::new(top.marginals, components, evaluator.strategy()))
}

/// Joint draws of the outputs at the points of an earlier fit, one after another.
pub fn draw(evaluator: &Evaluator, points: &[Point], draws: &[Draws]) -> Result<Vec<f64>> {
    let requests: Vec<_> =
        points.iter().zip(draws).map(|(point, &draws)| Request { draws, ..point.request(Start::Cold) }).collect();
    let wanted = Wanted::density(INTEGRATION.point_tolerance);
    let drawn = evaluate_again(evaluator, &requests, wanted, |evaluation| evaluation.draws)?;
    Ok(drawn.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// Evaluates points of an earlier fit. From another start, the correction of a likelihood that is
/// not concave may fail where it did not before; such a point does without it.
fn evaluate_again<T: Send>(
    evaluator: &Evaluator,
    requests: &[Request],
    wanted: Wanted,
    digest: impl Fn(Evaluation) -> T + Sync,
) -> Result<Vec<Result<T>>> {
    let mut results = evaluator.evaluate_into(requests, wanted, &digest)?;
    for (result, request) in results.iter_mut().zip(requests).filter(|(result, _)| result.is_err()) {
        let plain = evaluator.with_strategy(Strategy::Gaussian);
        *result = plain.evaluate_into(std::slice::from_ref(request), wanted, &digest)?.remove(0);
    }
    Ok(results)
}
