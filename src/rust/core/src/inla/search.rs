//! The search for the modes of the hyperparameters' posterior.
//!
//! BFGS searches from all the starts advance together, so that they share lanes. One ends when it converges, joins a
//! higher one, or can no longer reach a height that matters.

use super::bfgs::Bfgs;
use super::options::SEARCH;
use crate::laplace::{Evaluation, Evaluator, Request, Start, Wanted};
use crate::linalg::dense::{SymmetricEigen, add_scaled, dot, largest, quadratic};
use crate::simd::math::LN_2PI;
use crate::{Error, Result};
use faer::Mat;

const WANTED: Wanted = Wanted { mode: true, ..Wanted::density(1e-2) };
/// Curvature is measured from differences, which need a closer mode.
const WANTED_CLOSELY: Wanted = Wanted { tolerance: 1e-3, ..WANTED };

/// A mode of the posterior.
pub struct Mode {
    pub theta: Vec<f64>,
    pub log_density: f64,
    /// The negative Hessian.
    pub curvature: SymmetricEigen,
    /// The latent mode, and its derivative in each hyperparameter.
    pub latent_mode: Vec<f64>,
    pub slopes: Vec<Vec<f64>>,
    pub converged: bool,
}

impl Mode {
    /// How far to follow each slope towards `theta`: not far, since the latent mode levels off as a hyperparameter grows.
    pub fn distances(&self, theta: &[f64]) -> Vec<f64> {
        theta.iter().zip(&self.theta).map(|(to, from)| 2.0 * ((to - from) / 2.0).tanh()).collect()
    }

    /// A request that starts from this mode's guess.
    pub fn request(&self, theta: Vec<f64>) -> Request<'_> {
        let distances = self.distances(&theta);
        Request::new(theta, Start::Near { mode: &self.latent_mode, slopes: &self.slopes, distances })
    }

    /// The log mass of a Gaussian of this height and curvature.
    pub fn log_mass(&self) -> f64 {
        self.log_density + self.curvature.values.iter().map(|value| 0.5 * (LN_2PI - value.ln())).sum::<f64>()
    }
}

/// The modes that have mass, highest first.
pub fn find_modes(evaluator: &Evaluator, starts: &[Vec<f64>]) -> Result<Vec<Mode>> {
    Ok(drop_light_modes(all_modes(evaluator, starts)?))
}

/// Those of some modes that have mass.
pub fn drop_light_modes(mut modes: Vec<Mode>) -> Vec<Mode> {
    let heaviest = modes.iter().map(Mode::log_mass).fold(f64::NEG_INFINITY, f64::max);
    modes.retain(|mode| mode.log_mass() >= heaviest + SEARCH.min_mode_share.ln());
    modes
}

/// A request that starts from the nearest of some modes.
pub fn nearest_request(modes: &[Mode], theta: Vec<f64>) -> Request<'_> {
    let distance = |mode: &Mode| largest(&add_scaled(&theta, -1.0, &mode.theta));
    modes.iter().fold(&modes[0], |best, mode| if distance(mode) < distance(best) { mode } else { best }).request(theta)
}

/// The modes that are within reach of the highest, which is first.
pub fn all_modes(evaluator: &Evaluator, starts: &[Vec<f64>]) -> Result<Vec<Mode>> {
    let mut searches = start_searches(evaluator, starts)?;
    let mut modes: Vec<Mode> = Vec::new();
    for restart in 1..=SEARCH.max_restarts {
        advance(evaluator, &mut searches)?;
        for mut search in std::mem::take(&mut searches) {
            let known = |mode: &Mode| {
                let apart = add_scaled(&search.theta, -1.0, &mode.theta);
                quadratic(&mode.curvature.matrix(), &apart) < 2.0
            };
            let best = modes.iter().map(|mode| mode.log_density).fold(f64::NEG_INFINITY, f64::max);
            if modes.iter().any(known) || search.at.log_density < best - SEARCH.out_of_reach {
                continue;
            }
            // The measured curvature may show that the search stopped short.
            let (curvature, slopes) = measure_curvature(evaluator, &search)?;
            let converged = search.restart(curvature.matrix());
            if converged || restart == SEARCH.max_restarts {
                let Evaluation { log_density, mode, .. } = search.at;
                let converged = converged && slopes.len() == search.theta.len();
                modes.push(Mode { theta: search.theta, log_density, curvature, latent_mode: mode, slopes, converged });
            } else {
                searches.push(search);
            }
        }
    }
    modes.sort_by(|a, b| b.log_density.total_cmp(&a.log_density));
    Ok(modes)
}

/// A search from each start that can be evaluated; if none can, the first one's error.
fn start_searches(evaluator: &Evaluator, starts: &[Vec<f64>]) -> Result<Vec<Bfgs>> {
    let valid = |start: &Vec<f64>| start.len() == evaluator.dimension() && start.iter().all(|x| x.is_finite());
    crate::error::ensure(!starts.is_empty() && starts.iter().all(valid), "A starting point is malformed.")?;
    let requests: Vec<_> = starts.iter().map(|theta| Request::new(theta.clone(), Start::Cold)).collect();
    let (mut searches, mut failure) = (Vec::new(), None);
    for (request, result) in requests.iter().zip(evaluator.evaluate(&requests, WANTED)?) {
        match result {
            Ok(at) => searches.push(Bfgs::new(request.theta.clone(), at)),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    failure.filter(|_| searches.is_empty()).map_or(Ok(searches), Err)
}

/// Advances all the searches until none is left to move, and leaves them sorted, highest first.
fn advance(evaluator: &Evaluator, searches: &mut Vec<Bfgs>) -> Result<()> {
    for round in 0..=SEARCH.max_rounds {
        searches.sort_by(|a, b| b.at.log_density.total_cmp(&a.at.log_density));
        for search in std::mem::take(searches) {
            let hopeless = searches.first().is_some_and(|best| search.is_hopeless(best.at.log_density));
            if !hopeless && !searches.iter().any(|higher| search.joins(higher)) {
                searches.push(search);
            }
        }
        let moving = (0..searches.len()).filter(|&k| !searches[k].has_converged());
        let steps: Vec<_> = moving.map(|k| (k, searches[k].next_step().0)).collect();
        if steps.is_empty() || round == SEARCH.max_rounds {
            break;
        }
        let request = |(k, step): &(usize, Vec<f64>)| {
            let Bfgs { theta, at, .. } = &searches[*k];
            let slack = slack(evaluator, dot(step, &at.gradient));
            Request { slack, ..Request::new(add_scaled(theta, 1.0, step), Start::at(&at.mode)) }
        };
        let results = evaluator.evaluate(&steps.iter().map(request).collect::<Vec<_>>(), WANTED)?;
        steps.iter().zip(results).for_each(|((k, step), result)| searches[*k].update(step, result));
    }
    Ok(())
}

/// How roughly the latent mode may be found after a step that promises this `gain` in log density. The error that it
/// leaves is about its fourth power for each row, which must be small beside that gain.
fn slack(evaluator: &Evaluator, gain: f64) -> f64 {
    let system = evaluator.system();
    let rough = (SEARCH.error_share * gain / system.size() as f64).powf(0.25).min(SEARCH.max_slack);
    if system.is_concave() && gain > SEARCH.min_rough_gain { rough } else { 0.0 }
}

/// The curvature and the latent mode's slopes, by central differences of the exact gradient.
fn measure_curvature(evaluator: &Evaluator, search: &Bfgs) -> Result<(SymmetricEigen, Vec<Vec<f64>>)> {
    let d = search.theta.len();
    let steps: Vec<f64> = (0..d).map(|i| (0.5 / search.curvature[(i, i)].sqrt()).clamp(0.01, 0.2)).collect();
    let request = |k: usize| {
        let mut theta = search.theta.clone();
        theta[k / 2] += [1.0, -1.0][k % 2] * steps[k / 2];
        Request::new(theta, Start::at(&search.at.mode))
    };
    let results = evaluator.evaluate(&(0..2 * d).map(request).collect::<Vec<_>>(), WANTED_CLOSELY)?;
    let not_finite = || Error::Numerical("The curvature of the posterior is not finite at its mode.".to_owned());
    let floored = |mut curvature: SymmetricEigen| {
        curvature.values.iter_mut().for_each(|value| *value = value.abs().max(SEARCH.min_curvature));
        curvature
    };
    // At the edge of where the model can be solved, the search's own estimate must serve.
    let Ok(sides) = results.into_iter().collect::<Result<Vec<Evaluation>>>() else {
        return Ok((floored(SymmetricEigen::new(&search.curvature).ok_or_else(not_finite)?), Vec::new()));
    };
    let hessian = |i: usize, j: usize| (sides[2 * i + 1].gradient[j] - sides[2 * i].gradient[j]) / (2.0 * steps[i]);
    let curvature = SymmetricEigen::new(&Mat::from_fn(d, d, |i, j| (hessian(i, j) + hessian(j, i)) / 2.0));
    let curvature = floored(curvature.ok_or_else(not_finite)?);
    let slope = |i: usize| {
        let pairs = sides[2 * i].mode.iter().zip(&sides[2 * i + 1].mode);
        pairs.map(|(above, below)| (above - below) / (2.0 * steps[i])).collect()
    };
    Ok((curvature, (0..d).map(slope).collect()))
}
