//! A fit whose search and rule use a cheap stand-in for the likelihood.
//!
//! The model itself is evaluated at the highest mode, where the stand-in's gradient is corrected to its own; and at a
//! few points that have the rule's moments, which give the outputs. If the two densities differ at those points by more
//! than a constant, the stand-in is given up.

use super::marginal::moments;
use super::options::{INTEGRATION, STAND_IN};
use super::recombination::recombine;
use super::{Integration, Posterior, Settings, defaults, fit_from};
use crate::laplace::{Differenced, Evaluation, Evaluator, Request, StandIn, Start, Strategy, Wanted};
use crate::linalg::dense::{add_scaled, quadratic};
use crate::summary::{Deviations, Mixtures};
use crate::{Error, Result};

const WANTED: Wanted = Wanted { marginals: true, ..Wanted::density(INTEGRATION.point_tolerance) };

/// The posterior, or `None` if the stand-in does not serve.
pub fn fit(exact: &Evaluator, series: &Differenced, settings: &Settings) -> Result<Option<Posterior>> {
    match try_fit(exact, series, settings) {
        Err(error) if error != Error::Interrupted => Ok(None),
        result => result,
    }
}

fn try_fit(exact: &Evaluator, series: &Differenced, settings: &Settings) -> Result<Option<Posterior>> {
    let (mut stand_in, mut starts) = (StandIn { series, corrections: Vec::new() }, settings.starts.to_vec());
    for _ in 0..STAND_IN.max_rounds {
        let cheap = exact.with_stand_in(stand_in.clone());
        let (flattened, modes) = defaults::search(&cheap, &starts, settings.defaults)?;
        let (cheap, exact) = (cheap.with_priors(&flattened), exact.with_priors(&flattened));
        let request = Request::new(modes[0].theta.clone(), Start::Cold);
        let top = exact.evaluate_one(request.clone(), Wanted { mode: true, ..WANTED })??;
        let missed = add_scaled(&top.gradient, -1.0, &cheap.evaluate_one(request, WANTED)??.gradient);
        if quadratic(&modes[0].curvature.inverse(), &missed).sqrt() < STAND_IN.max_shift {
            let posterior = fit_from(&cheap, modes, Integration::Auto, None)?;
            return with_outputs(&exact, &cheap, top, Posterior { flattened, ..posterior });
        }
        stand_in.corrections.push((modes[0].theta.clone(), missed));
        starts = modes.into_iter().map(|mode| mode.theta).chain(settings.starts.iter().cloned()).collect();
    }
    Ok(None)
}

/// The `posterior` of a stand-in with the outputs of the model, if the two agree.
fn with_outputs(
    exact: &Evaluator,
    cheap: &Evaluator,
    top: Evaluation,
    posterior: Posterior,
) -> Result<Option<Posterior>> {
    let (points, weights) = few_points(&posterior.points, &posterior.mixtures.weights());
    let requests: Vec<_> = points.iter().map(|theta| Request::new(theta.clone(), Start::at(&top.mode))).collect();
    let digest = |own: Evaluation| (own.log_density, Deviations::new(&own.marginals, &top.marginals));
    let (mut differences, mut components) = (Vec::new(), Vec::new());
    let pairs = exact.evaluate_into(&requests, WANTED, digest)?.into_iter().zip(cheap.evaluate(&requests, WANTED)?);
    for ((own, other), &weight) in pairs.zip(&weights) {
        let (log_density, deviations) = own?;
        differences.push(log_density - other?.log_density);
        components.push((weight, deviations));
    }
    // A density that is off by this sd moves no mean by more than as many of its sds.
    let (constant, error) = moments(differences.into_iter(), &weights);
    Ok((error < STAND_IN.max_error).then(|| Posterior {
        points,
        mixtures: Mixtures::new(top.marginals, components, Strategy::Gaussian),
        log_evidence: posterior.log_evidence.map(|own| own + constant),
        error: posterior.error.hypot(error),
        ..posterior
    }))
}

/// Points and weights under which the sds have the same means and covariances as under a rule of log precisions, and
/// those that are uncertain have the same third and fourth moments too.
fn few_points(points: &[Vec<f64>], weights: &[f64]) -> (Vec<Vec<f64>>, Vec<f64>) {
    let sd = |theta: f64| (-theta / 2.0).exp();
    let of_axis = |axis: usize| moments(points.iter().map(|point| sd(point[axis])), weights);
    let scales: Vec<(f64, f64)> = (0..points[0].len()).map(of_axis).collect();
    let features = |point: &Vec<f64>| {
        let z: Vec<f64> = point.iter().zip(&scales).map(|(&own, (mean, spread))| (sd(own) - mean) / spread).collect();
        let mut all = z.clone();
        for (i, (mean, spread)) in scales.iter().enumerate() {
            all.extend(z[..=i].iter().map(|other| z[i] * other));
            all.extend([z[i].powi(3), z[i].powi(4)].into_iter().filter(|_| *spread > STAND_IN.uncertain * mean));
        }
        all
    };
    let reachable = |point: &[f64]| {
        point.iter().zip(&scales).map(|(own, (mean, _))| own.min(-2.0 * (STAND_IN.least_sd * mean).ln())).collect()
    };
    let kept = recombine(&points.iter().map(features).collect::<Vec<_>>(), weights);
    kept.into_iter().map(|(k, weight)| (reachable(&points[k]), weight)).unzip()
}
