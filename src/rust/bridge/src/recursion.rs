//! The entry point of the observation-driven models. It is quick, so it runs on R's own thread.

use crate::fields::{Fields, unknown};
use crate::names::RECURSIONS;
use crate::output::answer;
use crate::value::{Value, record};
use dynla_core::Result;
use dynla_core::observation_driven::{Parameters, Response, Series};
use extendr_api::prelude::*;

/// Runs the recursion of a `series` at some `parameters`. The `task` is its `likelihood` with the gradient, its
/// `predictors`, or a `simulation` of some `paths` that begin after `from`.
#[extendr]
fn recursion_(request: Robj) -> Robj {
    answer(&request, |request| {
        let (fields, given, task) = (request.list("series")?, request.list("parameters")?, request.list("task")?);
        let lags = [lags(&fields, "input_lags")?, lags(&fields, "state_lags")?];
        let (y, x, offsets) = (&fields.numbers("y")?, &fields.numbers("x")?, &fields.numbers("offset")?);
        let (kind, start) = (RECURSIONS.read(&fields, "kind")?, fields.number("start")?);
        let series = Series { kind, y, x, offsets, start, lags: [&lags[0], &lags[1]] };
        let at = Parameters {
            coefficients: given.vector("coefficients")?,
            constant: given.number("constant")?,
            weights: [given.vector("inputs")?, given.vector("states")?],
            response: given.vector("response")?,
        };
        let response = match (fields.text("family")?, &at.response[..]) {
            ("poisson", []) => Response::Poisson,
            ("nbinomial", &[dispersion]) => Response::NegativeBinomial(dispersion),
            ("acop", thresholds) => Response::Probit { thresholds, excess: fields.number("excess")? },
            (family, _) => return Err(unknown("family with these parameters named", family)),
        };
        match task.tag()? {
            "likelihood" => {
                let found = series.evaluate(&at, response)?;
                let Parameters { coefficients, constant, weights: [inputs, states], response } = found.gradient;
                let gradient = record!(
                    coefficients = coefficients,
                    constant = constant,
                    inputs = inputs,
                    states = states,
                    response = response
                );
                Ok(record!(log_likelihood = found.log_likelihood, gradient = gradient))
            }
            "predictors" => Ok(series.evaluate(&at, response)?.predictors.into()),
            "simulation" => {
                let (from, paths) = (task.count("from")?, task.count("paths")?);
                let drawn = series.simulate(&at, response, from, paths, task.seed("seed")?)?;
                let [predictors, counts] =
                    drawn.map(|values| Value::from_columns(paths, values.len() / paths.max(1), values));
                Ok(record!(predictors = predictors, counts = counts))
            }
            tag => Err(unknown("task", tag)),
        }
    })
}

fn lags(series: &Fields, name: &str) -> Result<Vec<usize>> {
    Ok(series.indices(name)?.iter().map(|lag| lag + 1).collect())
}

extendr_module! {
    mod recursion;
    fn recursion_;
}
