//! The R interface of dynla-core: plain lists in, plain arrays out.
//!
//! Every entry point returns a list. A failure is a list with an `error` field, which R turns into
//! a classed condition, so no R error ever unwinds through Rust.

#[cfg(target_os = "linux")]
mod allocator;
mod chains;
mod driven;
mod estimate;
mod fields;
mod host;
mod law;
mod model;
mod names;
mod output;
mod query;

use dynla_core::Result;
use dynla_core::filter::{Timing, filter};
use dynla_core::inla::{self, Point};
use dynla_core::laplace::{Diagnostics, Draws, Request, Start, Wanted};
use dynla_core::linalg::Pattern;
use dynla_core::model::Prior;
use extendr_api::prelude::*;
use fields::Fields;
use host::{with_evaluator, with_model};
use names::{INTEGRATIONS, STRATEGIES};
use output::{answer, matrix_of_rows};
use query::Query;

/// Integrates over the hyperparameters, searching from the rows of `starts`, and answers `query`.
#[extendr]
fn fit_(model: Robj, settings: Robj, query: Robj) -> Robj {
    answer(|| {
        let (settings, query) = (Fields::new(&settings)?, Query::read(&Fields::new(&query)?)?);
        let starts = settings.rows("starts")?;
        let integration = INTEGRATIONS.read(&settings, "integration")?;
        let strategy = STRATEGIES.read(&settings, "wanted_strategy")?;
        let defaults = settings.indices("defaults")?;
        let own = inla::Settings { starts: &starts, integration, strategy, defaults: &defaults };
        let (posterior, tables, evaluations) = with_evaluator(&model, &settings, |evaluator| {
            let posterior = inla::fit(evaluator, &own)?;
            evaluator.release();
            let tables = query.run(&posterior.mixtures, evaluator.monitor())?;
            Ok((posterior, tables, evaluator.monitor().evaluations()))
        })?;
        let flattened =
            posterior.flattened.iter().map(|(k, own)| list!(axis = *k as i32 + 1, param = own.parameters()));
        Ok(list!(
            posterior = output::posterior(&posterior, evaluations),
            tables = query::tables(tables),
            flattened = List::from_values(flattened)
        ))
    })
}

/// The `points` of an earlier fit, each with its row of `given` if there is one.
fn points(settings: &Fields) -> Result<Vec<Point>> {
    let mut given = if settings.has("given") { settings.rows("given")? } else { Vec::new() }.into_iter();
    let point = |theta: Vec<f64>| Point { theta, given: given.next().unwrap_or_default() };
    Ok(settings.rows("points")?.into_iter().map(point).collect())
}

/// Answers `query` from the `mode`, `points` and `weights` of an earlier fit.
#[extendr]
fn revisit_(model: Robj, settings: Robj, query: Robj) -> Robj {
    answer(|| {
        let (settings, query) = (Fields::new(&settings)?, Query::read(&Fields::new(&query)?)?);
        let (mode, weights) = (settings.numbers("mode")?.to_vec(), settings.numbers("weights")?.to_vec());
        let points = points(&settings)?;
        let tables = with_evaluator(&model, &settings, |evaluator| {
            query
                .run(&inla::reevaluate(evaluator, &mode, &points, &weights, query.needs_shapes())?, evaluator.monitor())
        })?;
        Ok(list!(tables = query::tables(tables)))
    })
}

/// Answers `query` given only the past, at the `points` and `weights` of an earlier fit.
#[extendr]
fn filter_(model: Robj, settings: Robj, query: Robj) -> Robj {
    answer(|| {
        let (settings, query) = (Fields::new(&settings)?, Query::read(&Fields::new(&query)?)?);
        let (points, weights) = (settings.rows("points")?, settings.numbers("weights")?.to_vec());
        let timing = Timing {
            times: settings.numbers("times")?.to_vec(),
            predictors: settings.count("predictors")?,
            differences: settings.count("differences")?,
        };
        let (tables, diffuse) = with_model(&model, &settings, |model, monitor| {
            let (mixtures, diffuse) = filter(&model, &timing, &points, &weights, monitor)?;
            Ok((query.run(&mixtures, monitor)?, diffuse))
        })?;
        Ok(list!(tables = query::tables(tables), diffuse = diffuse))
    })
}

/// Joint draws of the outputs: `counts` of them at each of `points`, from `seeds`.
#[extendr]
fn draw_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let pairs = settings.numbers("counts")?.iter().zip(settings.numbers("seeds")?);
        let draws: Vec<_> = pairs.map(|(&count, &seed)| Draws { count: count as usize, seed: seed as u64 }).collect();
        let points = points(&settings)?;
        Ok(list!(values = with_evaluator(&model, &settings, |evaluator| inla::draw(evaluator, &points, &draws))?))
    })
}

/// The log density of a hyperparameter's prior at `theta`.
#[extendr]
fn prior_(hyper: Robj) -> Robj {
    answer(|| {
        let hyper = Fields::new(&hyper)?;
        let prior = Prior::new(&hyper.text("prior")?, hyper.numbers("param")?)?;
        Ok(list!(
            log_density = hyper.numbers("theta")?.iter().map(|&theta| prior.log_density(theta)).collect::<Vec<_>>()
        ))
    })
}

/// The Laplace approximation to `log p(y, theta)` and its gradient at the rows of `points`, with
/// the diagnostics for the `criteria`, or the log weights of `draws` in `blocks`, if asked.
#[extendr]
fn evaluate_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let requests: Vec<_> =
            settings.rows("points")?.into_iter().map(|theta| Request::new(theta, Start::Cold)).collect();
        let blocks = if settings.has("blocks") { settings.short_indices("blocks")? } else { Vec::new() };
        let diagnostics = match (settings.has("blocks"), settings.has("criteria")) {
            (true, _) => Diagnostics::LogWeights(&blocks, settings.count("draws")?),
            (_, true) => Diagnostics::Criteria,
            _ => Diagnostics::None,
        };
        let wanted = Wanted { diagnostics, ..Wanted::density(if settings.has("criteria") { 1e-3 } else { 1e-7 }) };
        let results = with_evaluator(&model, &settings, |evaluator| evaluator.evaluate(&requests, wanted))?;
        let evaluations = results.into_iter().collect::<Result<Vec<_>>>()?;
        let log_density: Vec<f64> = evaluations.iter().map(|one| one.log_density).collect();
        Ok(list!(
            log_density = log_density,
            gradient = matrix_of_rows(evaluations.iter().map(|one| &one.gradient[..])),
            diagnostics = matrix_of_rows(evaluations.iter().map(|one| &one.diagnostics[..]))
        ))
    })
}

/// The first node of each node's connected component, in the graph with edges `from`-`to`.
#[extendr]
fn components_(graph: Robj) -> Robj {
    answer(|| {
        let graph = Fields::new(&graph)?;
        let (nodes, from, to) = (graph.count("nodes")?, graph.indices("from")?, graph.indices("to")?);
        dynla_core::error::ensure(from.iter().chain(&to).all(|&node| node < nodes), "An edge leaves the graph.")?;
        let edges = from.iter().zip(&to).flat_map(|(&a, &b)| [(a, b as u32), (b, a as u32)]);
        let labels: Vec<i32> = Pattern::group(nodes, edges).components().iter().map(|&root| root as i32 + 1).collect();
        Ok(list!(labels = labels))
    })
}

/// Panics on a worker thread, so that tests can check that the built library survives one.
#[extendr]
fn panic_(model: Robj, settings: Robj) -> Robj {
    answer(|| with_model(&model, &Fields::new(&settings)?, |_, _| panic!("a deliberate panic")).map(|()| List::new(0)))
}

extendr_module! {
    mod dynla;
    use chains;
    use driven;
    use estimate;
    fn fit_;
    fn revisit_;
    fn filter_;
    fn draw_;
    fn prior_;
    fn evaluate_;
    fn components_;
    fn panic_;
}
