//! The R interface of dynla-core: plain lists in, plain arrays out.
//!
//! Every entry point returns a list. A failure is a list with an `error` field, which R turns into
//! a classed condition, so no R error ever unwinds through Rust.

mod fields;
mod model;
mod output;

use dynla_core::inla::{self, Integration};
use dynla_core::laplace::{Evaluator, Kernel, Request, Start, System, Wanted};
use dynla_core::linalg::Pattern;
use dynla_core::{Error, Result, runner};
use extendr_api::prelude::*;
use fields::Fields;
use output::{Query, answer, matrix_of_rows};

/// Runs `job` on the model, with the `threads`, `kernel` and `poll` function of `settings`.
fn with_evaluator<T: Send>(
    model: &Robj,
    settings: &Fields,
    job: impl FnOnce(&Evaluator) -> Result<T> + Send,
) -> Result<T> {
    let model = model::read(&Fields::new(model)?)?;
    let kernel = match settings.text("kernel")?.as_str() {
        "auto" => Kernel::Auto,
        "lanes" => Kernel::Lanes,
        "portable" => Kernel::Portable,
        "supernodal" => Kernel::Supernodal,
        other => return Err(Error::Input(format!("There is no kernel \"{other}\"."))),
    };
    let job = |monitor: &_| job(&Evaluator::new(&System::new(&model, kernel)?, monitor));
    runner::run(settings.count("threads")?, job, poller(settings)?)
}

/// Asks R whether to go on. An error in R, such as an interrupt, means no.
fn poller(settings: &Fields) -> Result<impl FnMut(usize) -> bool> {
    let poll: Function = settings.function("poll")?;
    Ok(move |evaluations: usize| poll.call(pairlist!(evaluations as f64)).is_ok_and(|go| go.as_bool() == Some(true)))
}

/// Integrates over the hyperparameters, searching from the rows of `starts`, and answers `query`.
#[extendr]
fn fit_(model: Robj, settings: Robj, query: Robj) -> Robj {
    answer(|| {
        let (settings, query) = (Fields::new(&settings)?, Query::read(&Fields::new(&query)?)?);
        let starts = settings.rows("starts")?;
        let integration = match settings.text("integration")?.as_str() {
            "auto" => Integration::Auto,
            "grid" => Integration::Grid,
            "ccd" => Integration::Design,
            "eb" => Integration::Mode,
            other => return Err(Error::Input(format!("There is no integration \"{other}\"."))),
        };
        let (posterior, tables, evaluations) = with_evaluator(&model, &settings, |evaluator| {
            let posterior = inla::fit(evaluator, &starts, integration)?;
            let tables = query.run(&posterior.mixtures, evaluator.monitor())?;
            Ok((posterior, tables, evaluator.monitor().evaluations()))
        })?;
        Ok(list!(posterior = output::posterior(&posterior, evaluations), tables = output::tables(tables)))
    })
}

/// Answers `query` from the `mode`, `points` and `weights` of an earlier fit.
#[extendr]
fn revisit_(model: Robj, settings: Robj, query: Robj) -> Robj {
    answer(|| {
        let (settings, query) = (Fields::new(&settings)?, Query::read(&Fields::new(&query)?)?);
        let (mode, points, weights) =
            (settings.numbers("mode")?, settings.rows("points")?, settings.numbers("weights")?);
        let (mode, weights) = (mode.to_vec(), weights.to_vec());
        let tables = with_evaluator(&model, &settings, |evaluator| {
            query.run(&inla::revisit(evaluator, &mode, &points, &weights)?, evaluator.monitor())
        })?;
        Ok(list!(tables = output::tables(tables)))
    })
}

/// The Laplace approximation to `log p(y, theta)` and its gradient at the rows of `points`.
#[extendr]
fn evaluate_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let requests: Vec<_> =
            settings.rows("points")?.into_iter().map(|theta| Request { theta, start: Start::Cold }).collect();
        let wanted = Wanted { tolerance: 1e-7, mode: false, marginals: false };
        let results = with_evaluator(&model, &settings, |evaluator| evaluator.evaluate(&requests, wanted))?;
        let evaluations = results.into_iter().collect::<Result<Vec<_>>>()?;
        let log_density: Vec<f64> = evaluations.iter().map(|one| one.log_density).collect();
        Ok(list!(log_density = log_density, gradient = matrix_of_rows(evaluations.iter().map(|one| &one.gradient[..]))))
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
fn panic_(settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        runner::run::<()>(settings.count("threads")?, |_| panic!("a deliberate panic"), poller(&settings)?)?;
        Ok(List::new(0))
    })
}

extendr_module! {
    mod dynla;
    fn fit_;
    fn revisit_;
    fn evaluate_;
    fn components_;
    fn panic_;
}
