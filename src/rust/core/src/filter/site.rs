//! The Gaussian observation that stands in for a real one.

use crate::model::Observation;
use crate::model::family::{Density, Parameters};
use crate::simd::{Array, Lanes};

/// Nodes each side of the mode. They spread as a hyperbolic sine, to follow a long tail.
const NODES: i32 = 12;
const NODE_STEP: f64 = 0.27;
/// A prior with a larger sd than this, in units of sharpness, counts as diffuse. A zero count would
/// cut it in half, and a normal with that half's moments would mislead all that follows.
const WIDEST: f64 = 30.0;

/// The value and the variance of a Gaussian observation of the predictor that gives it the same
/// mean and variance as the real one does, from the `prior` mean and variance (`None` if diffuse).
pub fn site<D: Density>(
    density: &D,
    observation: Observation,
    parameters: &Parameters<f64>,
    prior: Option<(f64, f64)>,
) -> (f64, f64) {
    let parameters = parameters.map(|value| Array([value]));
    let local = |eta: f64| density.local(observation, &parameters, Array([eta]));
    let weight = |eta: f64| density.safe_weight(observation, &parameters, Array([eta])).lane(0);
    let start = density.start(observation);
    let width = |prior: &(f64, f64)| prior.1.sqrt() * density.sharpness(&parameters).lane(0);
    let Some((mean, variance)) = prior.filter(|prior| width(prior) > 0.0 && width(prior) < WIDEST) else {
        return (start + local(start).slope.lane(0) / weight(start), 1.0 / weight(start));
    };
    let log_density = |eta: f64| local(eta).value.lane(0) - 0.5 * (eta - mean).powi(2) / variance;
    let mut mode = if log_density(start) > log_density(mean) { start } else { mean };
    let mut precision = 1.0 / variance;
    for _ in 0..50 {
        precision = weight(mode) + 1.0 / variance;
        let mut step = (local(mode).slope.lane(0) - (mode - mean) / variance) / precision;
        while step * step * precision > 1e-4 && log_density(mode + step) < log_density(mode) {
            step /= 2.0;
        }
        mode += step;
        if step * step * precision <= 1e-4 {
            break;
        }
    }
    let (top, mut sums) = (log_density(mode), [0.0; 3]);
    for k in -NODES..=NODES {
        let shift = (f64::from(k) * NODE_STEP).sinh() * 1.5 / precision.sqrt();
        let mass = (log_density(mode + shift) - top).exp() * (f64::from(k) * NODE_STEP).cosh();
        (0..3).for_each(|power| sums[power] += mass * shift.powi(power as i32));
    }
    let shift = sums[1] / sums[0];
    // An outlier can widen the predictor, and a site of no weight at all could not move its mean.
    let gained = 1.0 / (sums[2] / sums[0] - shift * shift) - 1.0 / variance;
    let gained = if gained.abs() * variance < 1e-9 { 1e-9 / variance } else { gained };
    (mode + shift + (mode + shift - mean) / (variance * gained), 1.0 / gained)
}
