//! The likelihood by efficient importance sampling (Jung, Kukuk and Liesenfeld 2005).
//!
//! Every evaluation uses the same random numbers, so the estimate is smooth and can be differenced.
//! Its maximum is near the Laplace approximation's, whose information scales the steps.

use super::options::SIMULATED;
use super::{Estimate, Location};
use crate::Result;
use crate::laplace::{Evaluator, Request, Start, Wanted};
use crate::linalg::dense::{add_scaled, apply, dot, log_sum_exp};
use rayon::prelude::*;

/// The Monte Carlo errors of an estimate.
pub struct MonteCarloErrors {
    pub log_likelihood: f64,
    pub theta: Vec<f64>,
    /// The effective size of the importance weights, as a share of their number.
    pub efficiency: f64,
}

/// The log of some weights' mean, and each over that mean, given their logarithms.
fn standardise(log_weights: &[f64]) -> (f64, Vec<f64>) {
    let log_mean = log_sum_exp(log_weights) - (log_weights.len() as f64).ln();
    (log_mean, log_weights.iter().map(|own| (own - log_mean).exp()).collect())
}

/// Moves an estimate to the maximum of the simulated likelihood, from `pairs` opposite pairs of draws.
pub fn simulate(evaluator: &Evaluator, estimate: &mut Estimate, pairs: usize, seed: u64) -> Result<MonteCarloErrors> {
    let (d, count, mode) = (estimate.theta.len(), pairs as f64, estimate.mode.clone());
    let request = |theta: Vec<f64>| Request::new(theta, Start::at(&mode));
    let extended = evaluator.evaluate_one(request(estimate.theta.clone()), Wanted::density(0.1))??.extended;
    let inside: Vec<usize> = (0..d).filter(|&axis| estimate.locations[axis] == Location::Interior).collect();
    // Each pair has a weight and its logarithm at every request, and a vector of influences.
    let doubles = 2 * (2 * inside.len() + 1) + d + 5;
    evaluator.system().model().check_memory(8.0 * count * doubles as f64, "draws")?;
    let weigh = |requests: &[Request]| {
        evaluator.paths(extended, evaluator.width(extended)).estimates(
            &requests.iter().collect::<Vec<_>>(),
            pairs,
            seed,
            evaluator.monitor(),
        )
    };
    let (mut best, mut theta, mut step) = (None::<MonteCarloErrors>, estimate.theta.clone(), vec![0.0; d]);
    for _ in 0..SIMULATED.max_rounds {
        let moved = |axis: usize, by: f64| (0..d).map(|k| theta[k] + f64::from(k == axis) * by).collect();
        let ends =
            inside.iter().flat_map(|&axis| [moved(axis, SIMULATED.difference), moved(axis, -SIMULATED.difference)]);
        let requests: Vec<Request> = std::iter::once(theta.clone()).chain(ends).map(request).collect();
        let batches: Vec<_> = requests.par_chunks(evaluator.width(extended)).map(weigh).collect::<Result<_>>()?;
        let all: Vec<(f64, Vec<f64>)> = batches.iter().flatten().map(|own| standardise(own)).collect();
        if best.is_some() && all[0].0 < estimate.log_likelihood {
            step.iter_mut().for_each(|own| *own /= 3.0);
            theta = add_scaled(&estimate.theta, 1.0, &step);
            continue;
        }
        let slopes = |value: &dyn Fn(usize) -> f64| {
            let mut slopes = vec![0.0; d];
            (0..inside.len())
                .for_each(|k| slopes[inside[k]] = (value(2 * k + 1) - value(2 * k + 2)) / (2.0 * SIMULATED.difference));
            slopes
        };
        // Each pair's influence on the gradient gives its influence on the maximum.
        let influences: Vec<Vec<f64>> =
            (0..pairs).map(|j| apply(&estimate.covariance, &slopes(&|k| all[k].1[j]))).collect();
        let error = |axis: usize| influences.iter().map(|own| own[axis].powi(2)).sum::<f64>().sqrt() / count;
        let (square, gradient) = (dot(&all[0].1, &all[0].1) / count, slopes(&|k| all[k].0));
        let log_likelihood = ((square - 1.0).max(0.0) / (count - 1.0)).sqrt();
        best = Some(MonteCarloErrors { log_likelihood, theta: (0..d).map(error).collect(), efficiency: 1.0 / square });
        step = apply(&estimate.covariance, &gradient);
        (estimate.log_likelihood, estimate.converged) =
            (all[0].0, 0.5 * dot(&step, &gradient) < SIMULATED.gain_tolerance);
        (estimate.theta, theta) = (theta.clone(), add_scaled(&theta, 1.0, &step));
        if estimate.converged {
            break;
        }
    }
    estimate.covariance = super::maximum::covariance_at(evaluator, estimate)?;
    best.ok_or_else(|| crate::Error::Numerical("The simulated likelihood could not be evaluated.".to_owned()))
}
