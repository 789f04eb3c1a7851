//! The entry points of the Laplace approximation, and of the questions that are put to it.

use crate::fields::Fields;
use crate::host::{Rotation, with_evaluator, with_model};
use crate::names::{INTEGRATIONS, STRATEGIES};
use crate::output::{self, answer};
use crate::query::Query;
use crate::value::{Value, record};
use dynla_core::Result;
use dynla_core::error::ensure;
use dynla_core::filter::{Timing, filter};
use dynla_core::inla::{self, Point};
use dynla_core::laplace::{Diagnostics, Differenced, Draws, Evaluation, Marginals, Start, Sums, Wanted};
use dynla_core::linalg::Lists;
use extendr_api::prelude::*;

/// Integrates over the hyperparameters, searching from the rows of `starts`, and answers `query`.
#[extendr]
fn fit_(request: Robj) -> Robj {
    answer(&request, |request| {
        let (starts, defaults) = (request.rows("starts")?, request.indices("defaults")?);
        let query = Query::read(&request.list("query")?)?;
        let integration = INTEGRATIONS.read(request, "integration")?;
        let strategy = STRATEGIES.read(request, "wanted_strategy")?;
        let series = |own: Fields| Differenced::new(own.vectors("columns")?, own.vectors("autocovariances")?);
        let series = request.optional("differenced", Fields::list)?.map(series).transpose()?;
        let settings = inla::Settings {
            starts: &starts,
            integration,
            strategy,
            defaults: &defaults,
            differenced: series.as_ref(),
        };
        with_evaluator(request, Rotation::Allowed, |evaluator| {
            let mut posterior = inla::fit(evaluator, &settings)?;
            let flattened = posterior.flattened.iter().map(|(k, own)| record!(axis = k + 1, param = own.parameters()));
            Ok(record!(
                answer = query.answer(evaluator, &mut posterior.mixtures, &posterior.points)?,
                posterior = output::posterior(&posterior, evaluator.monitor().evaluations()),
                flattened = flattened.collect::<Value>()
            ))
        })
    })
}

/// The `points` of an earlier fit, each with its row of the predictors that are `given` and of the `innovations`, if
/// there are any.
fn points(request: &Fields) -> Result<Vec<Point>> {
    let rows = |name: &str| -> Result<_> { Ok(request.optional(name, Fields::rows)?.unwrap_or_default().into_iter()) };
    let (mut given, mut innovations) = (rows("given")?, rows("innovations")?);
    let point = |theta: Vec<f64>| Point {
        theta,
        given: given.next().unwrap_or_default(),
        innovations: innovations.next().unwrap_or_default(),
    };
    Ok(request.rows("points")?.into_iter().map(point).collect())
}

/// Answers `query` from the `top` mode, `points` and `weights` of an earlier fit.
#[extendr]
fn revisit_(request: Robj) -> Robj {
    answer(&request, |request| {
        let (mode, points, weights) = (request.vector("top")?, points(request)?, request.vector("weights")?);
        let query = Query::read(&request.list("query")?)?;
        with_evaluator(request, Rotation::Allowed, |evaluator| {
            let mut mixtures = inla::reevaluate(evaluator, &mode, &points, &weights, query.needs_shapes())?;
            let thetas: Vec<_> = points.iter().map(|point| point.theta.clone()).collect();
            query.answer(evaluator, &mut mixtures, &thetas)
        })
    })
}

/// Answers `query` given only the past, at the `points` and `weights` of an earlier fit.
#[extendr]
fn filter_(request: Robj) -> Robj {
    answer(&request, |request| {
        let (points, weights) = (request.rows("points")?, request.vector("weights")?);
        let query = Query::read(&request.list("query")?)?;
        let timing = Timing {
            times: request.vector("times")?,
            predictors: request.count("predictors")?,
            differences: request.count("differences")?,
            shaped: request.indices("shaped")?,
        };
        with_model(request, Rotation::Allowed, |model, monitor| {
            let (mixtures, diffuse) = filter(&model, &timing, &points, &weights, monitor)?;
            Ok(record!(tables = query.tables(&mixtures, monitor)?, diffuse = diffuse))
        })
    })
}

/// Joint draws of the outputs, with a column for each: `counts` of them at each of `points`, from `seeds`.
#[extendr]
fn draw_(request: Robj) -> Robj {
    answer(&request, |request| {
        let pairs = request.vector("counts")?.into_iter().zip(request.vector("seeds")?);
        let draws: Vec<_> = pairs.map(|(count, seed)| Draws { count: count as usize, seed: seed as u64 }).collect();
        let (points, columns) = (points(request)?, draws.iter().map(|own| own.count).sum::<usize>());
        let values = with_evaluator(request, Rotation::Allowed, |evaluator| inla::draw(evaluator, &points, &draws))?;
        Ok(Value::from_columns(columns, values.len() / columns.max(1), values))
    })
}

/// The Laplace approximation at each row of `points`. Diagnostics are of the real observations, so allow no rotation.
fn evaluate(request: &Fields, diagnostics: Diagnostics, tolerance: f64) -> Result<Vec<Evaluation>> {
    let points = points(request)?;
    let points: Vec<_> = points.iter().map(|point| point.request(Start::Cold)).collect();
    let rotation = if matches!(diagnostics, Diagnostics::None) { Rotation::Allowed } else { Rotation::Forbidden };
    let marginals = matches!(diagnostics, Diagnostics::Sums(_));
    let wanted = Wanted { diagnostics, marginals, ..Wanted::density(tolerance) };
    let digest = |one| Evaluation { marginals: Marginals::default(), ..one };
    with_evaluator(request, rotation, |evaluator| evaluator.evaluate_into(&points, wanted, digest))?
        .into_iter()
        .collect()
}

/// `log p(y, theta)` and its gradient.
#[extendr]
fn density_(request: Robj) -> Robj {
    answer(&request, |request| {
        let found = evaluate(request, Diagnostics::None, 1e-7)?;
        Ok(record!(
            log_density = found.iter().map(|one| one.log_density).collect::<Vec<f64>>(),
            gradient = Value::from_rows(found.iter().map(|one| &one.gradient[..]))
        ))
    })
}

/// What the criteria need, each as a matrix with a row for each point and a column for each noisy observation: the
/// normal of its predictor without it (the cavity), and its density under that; then, given all the data, the mean and
/// the variance of its log-likelihood, and the log of its mean likelihood.
#[extendr]
fn criteria_(request: Robj) -> Robj {
    const NAMES: [&str; 6] = ["mean", "sd", "log_predictive", "log_likelihood", "variance", "log_mean_likelihood"];
    answer(&request, |request| {
        let found = evaluate(request, Diagnostics::Criteria, 1e-3)?;
        let count = found.first().map_or(0, |one| one.diagnostics.len() / NAMES.len());
        let part = |k: usize| Value::matrix(found.len(), count, |i, j| found[i].diagnostics[NAMES.len() * j + k]);
        Ok(Value::Record(NAMES.into_iter().enumerate().map(|(k, name)| (name, part(k))).collect()))
    })
}

/// The log importance weights of some `draws` at one point, with a column for each of the observations' `blocks`.
#[extendr]
fn log_weights_(request: Robj) -> Robj {
    answer(&request, |request| {
        let blocks = request.short_indices("blocks")?;
        let count = blocks.iter().max().map_or(1, |&last| last as usize + 1);
        let found = evaluate(request, Diagnostics::LogWeights(&blocks, request.count("draws")?), 1e-7)?;
        Ok(Value::from_rows(found.iter().flat_map(|one| one.diagnostics.chunks(count))))
    })
}

/// The `mean` and the `variance` of some sums, with a row for each point. Each of `outputs` is in one of `sums`, and
/// has one of `multipliers`. A sum that is `running` also holds the one before it.
#[extendr]
fn sums_(request: Robj) -> Robj {
    answer(&request, |request| {
        let running: Vec<_> = request.vector("running")?.into_iter().map(|flag| flag != 0.0).collect();
        let (count, owners) = (running.len(), request.indices("sums")?);
        ensure(owners.iter().all(|&sum| sum < count), "A sum is unknown.")?;
        let (outputs, multipliers) = (request.short_indices("outputs")?, request.vector("multipliers")?);
        let terms = Lists::group(count, owners.into_iter().zip(outputs.into_iter().zip(multipliers)));
        let found = evaluate(request, Diagnostics::Sums(&Sums { terms, running }), 1e-5)?;
        let part = |k: usize| Value::matrix(found.len(), count, |i, j| found[i].diagnostics[2 * j + k]);
        Ok(record!(mean = part(0), variance = part(1)))
    })
}

extendr_module! {
    mod laplace;
    fn fit_;
    fn revisit_;
    fn filter_;
    fn draw_;
    fn density_;
    fn criteria_;
    fn log_weights_;
    fn sums_;
}
