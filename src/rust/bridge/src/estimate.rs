//! The entry points of the point estimates.

use crate::fields::Fields;
use crate::host::{Rotation, with_evaluator};
use crate::output::answer;
use crate::value::{Value, record};
use dynla_core::Result;
use dynla_core::estimate::{Location, Minimum, cross_validate, expect_and_maximise, maximise, simulate};
use extendr_api::prelude::*;

/// Maximises the likelihood from `starts`. It goes on by EM if `em`, and by any `simulation`: `pairs` of draws from a
/// `seed`. A side is the sign of a boundary, zero inside, and NaN where any value fits as well.
#[extendr]
fn estimate_(request: Robj) -> Robj {
    answer(&request, |request| {
        let (starts, em) = (request.rows("starts")?, request.flag("em")?);
        let draws = |own: Fields| -> Result<_> { Ok((own.count("pairs")?, own.seed("seed")?)) };
        let draws = request.optional("simulation", Fields::list)?.map(draws).transpose()?;
        let (estimate, errors) = with_evaluator(request, Rotation::Allowed, |evaluator| {
            let mut estimate = maximise(evaluator, &starts)?;
            if em {
                estimate = expect_and_maximise(evaluator, &estimate)?;
            }
            let errors = draws.map(|(pairs, seed)| simulate(evaluator, &mut estimate, pairs, seed)).transpose()?;
            Ok((estimate, errors))
        })?;
        let side = |location: &Location| match *location {
            Location::Interior => 0.0,
            Location::Boundary(sign) => sign,
            Location::Unidentified => f64::NAN,
        };
        let errors = errors
            .map(|own| record!(log_likelihood = own.log_likelihood, theta = own.theta, efficiency = own.efficiency));
        Ok(record!(
            sides = estimate.locations.iter().map(side).collect::<Vec<f64>>(),
            covariance = Value::from_rows((0..estimate.theta.len()).map(|j| estimate.covariance.col_as_slice(j))),
            theta = estimate.theta,
            log_likelihood = estimate.log_likelihood,
            converged = estimate.converged,
            errors = errors
        ))
    })
}

/// Every local minimum of generalised cross-validation, as the `axes` of `theta` go from `low` to `high`.
#[extendr]
fn validate_(request: Robj) -> Robj {
    answer(&request, |request| {
        let ends = request.vector("low")?.into_iter().zip(request.vector("high")?);
        let ranges: Vec<_> = request.indices("axes")?.into_iter().zip(ends).map(|(k, (a, b))| (k, a, b)).collect();
        let theta = request.vector("theta")?;
        let found = with_evaluator(request, Rotation::Allowed, |evaluator| cross_validate(evaluator, &theta, &ranges))?;
        let column = |value: fn(&Minimum) -> f64| found.minima.iter().map(value).collect::<Vec<f64>>();
        Ok(record!(
            theta = Value::from_rows(found.minima.iter().map(|own| &own.theta[..])),
            gcv = column(|own| own.criterion),
            trace = column(|own| own.trace),
            dispersion = column(|own| own.dispersion),
            edge = found.minima.iter().map(|own| own.on_boundary).collect::<Vec<bool>>(),
            profiles = found.profiles.iter().map(|[x, y]| record!(x = x.clone(), y = y.clone())).collect::<Value>()
        ))
    })
}

extendr_module! {
    mod estimate;
    fn estimate_;
    fn validate_;
}
