//! The entry points of the point estimates.

use crate::fields::Fields;
use crate::host::with_evaluator;
use crate::output::{answer, matrix_of_rows};
use dynla_core::estimate::{Location, Minimum, cross_validate, expect_and_maximise, maximise, simulate};
use extendr_api::prelude::*;

/// Maximises the likelihood from `starts`; and goes on by `em`, or by `pairs` of draws from `seed`,
/// if either is given. A side is the sign of a boundary, zero inside, and NaN for any value.
#[extendr]
fn estimate_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let (starts, em) = (settings.rows("starts")?, settings.has("em"));
        let draws =
            if settings.has("pairs") { Some((settings.count("pairs")?, settings.number("seed")?)) } else { None };
        let (estimate, errors) = with_evaluator(&model, &settings, |evaluator| {
            let mut estimate = maximise(evaluator, &starts)?;
            if em {
                estimate = expect_and_maximise(evaluator, &estimate)?;
            }
            let errors =
                draws.map(|(pairs, seed)| simulate(evaluator, &mut estimate, pairs, seed as u64)).transpose()?;
            Ok((estimate, errors))
        })?;
        let side = |side: &Location| match *side {
            Location::Interior => 0.0,
            Location::Boundary(sign) => sign,
            Location::Unidentified => f64::NAN,
        };
        let errors = errors
            .map(|own| list!(log_likelihood = own.log_likelihood, theta = own.theta, efficiency = own.efficiency));
        Ok(list!(
            sides = estimate.locations.iter().map(side).collect::<Vec<f64>>(),
            covariance = matrix_of_rows((0..estimate.theta.len()).map(|j| estimate.covariance.col_as_slice(j))),
            theta = estimate.theta,
            log_likelihood = estimate.log_likelihood,
            converged = estimate.converged,
            errors = errors.map_or(r!(NULL), Robj::from)
        ))
    })
}

/// Every local minimum of generalised cross-validation, as the `axes` of `theta` go from `low` to `high`.
#[extendr]
fn validate_(model: Robj, settings: Robj) -> Robj {
    answer(|| {
        let settings = Fields::new(&settings)?;
        let ends = settings.numbers("low")?.iter().zip(settings.numbers("high")?);
        let ranges: Vec<_> =
            settings.indices("axes")?.into_iter().zip(ends).map(|(k, ends)| (k, *ends.0, *ends.1)).collect();
        let theta = settings.numbers("theta")?.to_vec();
        let found = with_evaluator(&model, &settings, |evaluator| cross_validate(evaluator, &theta, &ranges))?;
        let column = |value: fn(&Minimum) -> f64| found.minima.iter().map(value).collect::<Vec<f64>>();
        Ok(list!(
            theta = matrix_of_rows(found.minima.iter().map(|own| &own.theta[..])),
            gcv = column(|own| own.criterion),
            trace = column(|own| own.trace),
            dispersion = column(|own| own.dispersion),
            edge = column(|own| f64::from(own.on_boundary)),
            profiles = List::from_values(found.profiles.iter().map(|[x, y]| list!(x = x.clone(), y = y.clone())))
        ))
    })
}

extendr_module! {
    mod estimate;
    fn estimate_;
    fn validate_;
}
