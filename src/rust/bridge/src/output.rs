//! What goes back to R.

use crate::fields::Fields;
use crate::names::{INTEGRATIONS, STRATEGIES};
use crate::value::{Value, record};
use dynla_core::inla::Posterior;
use dynla_core::{Error, Result};
use extendr_api::Robj;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The outcome of `body` for a `request`, as the variant that `raise_failure()` in `R/model-core.R` reads.
pub fn answer(request: &Robj, body: impl FnOnce(&Fields) -> Result<Value>) -> Robj {
    let outcome = catch_unwind(AssertUnwindSafe(|| body(&Fields::new(request)?)));
    let failure = |tag: &str, error: &Error| record!(tag = tag, message = error.to_string());
    let variant = match outcome.unwrap_or_else(|payload| Err(Error::from_panic(payload.as_ref()))) {
        Ok(value) => record!(tag = "ok", value = value),
        Err(Error::Singular { node }) => record!(tag = "singular", node = node + 1),
        Err(Error::NoMode { row }) => record!(tag = "no_mode", row = row + 1),
        Err(Error::Interrupted) => record!(tag = "interrupted"),
        Err(error @ Error::Input(_)) => failure("input", &error),
        Err(error @ Error::Numerical(_)) => failure("numerical", &error),
        Err(error @ Error::Limit(_)) => failure("limit", &error),
        Err(error @ Error::Internal(_)) => failure("internal", &error),
    };
    variant.to_r()
}

/// The mean, the sd and the quantiles of some quantities, from a row of them for each, in that order.
pub fn summary(rows: &[&[f64]], quantiles: usize) -> Vec<(&'static str, Value)> {
    vec![
        ("mean", column(rows, 0)),
        ("sd", column(rows, 1)),
        ("quantiles", Value::matrix(rows.len(), quantiles, |i, j| rows[i][2 + j])),
    ]
}

pub fn column(rows: &[&[f64]], j: usize) -> Value {
    Value::Numbers(rows.iter().map(|row| row[j]).collect())
}

pub fn posterior(posterior: &Posterior, evaluations: usize) -> Value {
    let densities = posterior.densities.iter().map(|density| record!(x = density.x.clone(), y = density.y.clone()));
    let [integrated, gaussian] = posterior.log_evidence;
    record!(
        modes = Value::from_rows(posterior.modes.iter().map(|mode| &mode.theta[..])),
        masses = posterior.masses.clone(),
        points = Value::from_rows(posterior.points.iter().map(|point| &point[..])),
        weights = posterior.mixtures.weights(),
        densities = densities.collect::<Value>(),
        log_evidence = integrated,
        gaussian_log_evidence = gaussian,
        integration = INTEGRATIONS.name(posterior.integration),
        integration_error = posterior.error,
        converged = posterior.converged,
        strategy = STRATEGIES.name(Some(posterior.strategy)),
        strategy_error = posterior.strategy_error,
        cost = posterior.cost,
        evaluations = evaluations
    )
}
