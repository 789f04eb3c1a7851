//! What goes back to R.

use crate::names::{INTEGRATIONS, STRATEGIES};
use dynla_core::inla::Posterior;
use dynla_core::{Error, Result};
use extendr_api::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The list that `body` gives, or one that describes its failure.
pub fn answer(body: impl FnOnce() -> Result<List>) -> Robj {
    let outcome =
        catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| Err(Error::from_panic(payload.as_ref())));
    let describe = |error: Error| {
        let (kind, index) = match error {
            Error::Input(_) => ("input", 0),
            Error::Singular { node } => ("singular", node + 1),
            Error::NoMode { row } => ("no_mode", row + 1),
            Error::Numerical(_) => ("numerical", 0),
            Error::Limit(_) => ("limit", 0),
            Error::Interrupted => ("interrupted", 0),
            Error::Internal(_) => ("internal", 0),
        };
        list!(error = kind, index = index as f64, message = error.to_string())
    };
    outcome.unwrap_or_else(describe).into()
}

pub fn matrix_of_rows<'a>(rows: impl Iterator<Item = &'a [f64]>) -> Robj {
    let rows: Vec<&[f64]> = rows.collect();
    RMatrix::new_matrix(rows.len(), rows.first().map_or(0, |row| row.len()), |i, j| rows[i][j]).into()
}

pub fn posterior(posterior: &Posterior, evaluations: usize) -> List {
    let densities = posterior.densities.iter().map(|density| list!(x = density.x.clone(), y = density.y.clone()));
    list!(
        modes = matrix_of_rows(posterior.modes.iter().map(|peak| &peak.theta[..])),
        masses = posterior.masses.clone(),
        points = matrix_of_rows(posterior.points.iter().map(|point| &point[..])),
        weights = posterior.mixtures.weights(),
        densities = List::from_values(densities),
        log_evidence = posterior.log_evidence.to_vec(),
        integration = INTEGRATIONS.name(posterior.integration),
        integration_error = posterior.error,
        converged = posterior.converged,
        strategy = STRATEGIES.name(Some(posterior.strategy)),
        strategy_error = posterior.strategy_error,
        cost = posterior.cost,
        evaluations = evaluations as f64
    )
}
