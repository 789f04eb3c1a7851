//! The entry point of the observation-driven models. It is quick, so it runs on R's own thread.

use crate::fields::Fields;
use crate::names::RECURSIONS;
use crate::output::answer;
use dynla_core::Error;
use dynla_core::observation_driven::{Kind, Parameters, Response, Series};
use extendr_api::prelude::*;

/// The log-likelihood, its gradient and the predictors; or, given `paths`, that many from `from` on.
#[extendr]
fn driven_(series: Robj, parameters: Robj) -> Robj {
    answer(|| {
        let (fields, given) = (Fields::new(&series)?, Fields::new(&parameters)?);
        let kind = RECURSIONS.read(&fields, "kind")?;
        let lags = |name: &str| Ok::<Vec<usize>, Error>(fields.indices(name)?.iter().map(|lag| lag + 1).collect());
        let lags = [lags("input_lags")?, lags("state_lags")?];
        let (y, x, offsets) = (fields.numbers("y")?, fields.numbers("x")?, fields.numbers("offset")?);
        let series = Series { kind, y, x, offsets, start: fields.number("start")?, lags: [&lags[0], &lags[1]] };
        let part = |name: &str| given.numbers(name).map(<[f64]>::to_vec);
        let (coefficients, weights) = (part("coefficients")?, [part("inputs")?, part("states")?]);
        let at = Parameters { coefficients, constant: given.number("constant")?, weights, response: part("own")? };
        let response = match at.response[..] {
            _ if kind == Kind::Additive => {
                Response::Probit { thresholds: &at.response, excess: fields.number("excess")? }
            }
            [dispersion] => Response::NegativeBinomial(dispersion),
            _ => Response::Poisson,
        };
        if fields.has("paths") {
            let (from, paths, seed) = (fields.count("from")?, fields.count("paths")?, fields.number("seed")? as u64);
            let [predictors, counts] = series.simulate(&at, response, from, paths, seed)?;
            return Ok(list!(predictors = predictors, counts = counts));
        }
        let found = series.evaluate(&at, response)?;
        let Parameters { coefficients, constant, weights: [inputs, states], response: own } = found.gradient;
        Ok(list!(
            log_likelihood = found.log_likelihood,
            gradient = [coefficients, vec![constant], inputs, states, own].concat(),
            predictors = if fields.has("predictors") { found.predictors } else { Vec::new() }
        ))
    })
}

extendr_module! {
    mod driven;
    fn driven_;
}
