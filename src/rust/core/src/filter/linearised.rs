//! The Gaussian site of an observation whose predictor is nonlinear.
//!
//! The predictor is replaced by its tangent, as in an iterated extended Kalman filter, and is linearised again whenever
//! later observations have moved its arguments.

use super::kalman::Kalman;
use super::options::SITE;
use super::site::has_moved;
use crate::linalg::dense::{add_scaled, dot, largest};
use crate::model::Observation;
use crate::model::family::{Composite, Parameters};
use crate::simd::Array;
use crate::simd::normal::HERMITE;

/// An observation `value` of the row `terms`, with an error of this `variance`.
struct Tangent {
    terms: Vec<(usize, f64)>,
    value: f64,
    variance: f64,
}

/// The site of arguments that the filter holds as `nodes`.
pub struct LinearisedSite<'a> {
    pub nodes: Vec<usize>,
    composite: &'a Composite,
    parameters: Parameters<f64>,
    /// Its row among the nonlinear predictors, and its observation as the inner family has it.
    row: usize,
    observation: Observation,
    /// The arguments at which it was linearised, whether that was as far as they had to go, and their means and
    /// variances then.
    point: Vec<f64>,
    has_arrived: bool,
    matched: Vec<(f64, f64)>,
    least_variance: Option<f64>,
    tangent: Option<Tangent>,
}

impl<'a> LinearisedSite<'a> {
    /// A site that says nothing until it is first matched.
    pub fn new(nodes: Vec<usize>, composite: &'a Composite, parameters: Parameters<f64>, own: Observation) -> Self {
        let (row, observation) = composite.open(own);
        let point = composite.nonlinear.starts[row].clone();
        Self {
            nodes,
            composite,
            parameters,
            row,
            observation,
            point,
            has_arrived: false,
            matched: Vec::new(),
            least_variance: None,
            tangent: None,
        }
    }

    /// The slope at `mean` and the weight of the quadratic that best follows the log-likelihood over a normal.
    fn quadratic(&self, mean: f64, variance: f64) -> (f64, f64) {
        let inner = &self.composite.inner;
        let inverse_length = inner.inverse_length(&self.parameters.map(|own| Array([own]))).0[0];
        let (centre, sd) = match self.tangent {
            Some(_) => (mean, variance.sqrt().min(SITE.max_averaged_sd / inverse_length)),
            None => (inner.start(self.observation), 0.0),
        };
        let (slope, weight) = HERMITE.iter().fold((0.0, 0.0), |sums, &(z, mass)| {
            let (derivatives, safe) = inner.derivatives(self.observation, &self.parameters, centre + z * sd);
            let weight = if inner.is_concave() { (-derivatives[2]).max(safe / 4.0) } else { safe };
            (sums.0 + mass * derivatives[1], sums.1 + mass * weight)
        });
        (slope + weight * (centre - mean), weight)
    }

    /// If the arguments have moved, puts a new tangent in the place of the old. Returns whether it did.
    pub fn rematch(&mut self, kalman: &mut Kalman) -> bool {
        let mut now = self.nodes.iter().map(|&node| kalman.moments(node)).zip(&self.matched);
        if self.has_arrived && !now.any(|(now, &then)| has_moved(now, then, 1.0, SITE.tolerance)) {
            return false;
        }
        self.matched = self.nodes.iter().map(|&node| kalman.moments(node)).collect();
        let (nonlinear, means): (_, Vec<f64>) =
            (&self.composite.nonlinear, self.matched.iter().map(|own| own.0).collect());
        let covariance: Vec<f64> = self
            .nodes
            .iter()
            .flat_map(|&a| self.nodes.iter().map(move |&b| (a, b)))
            .map(|(a, b)| kalman.covariance(a, b))
            .collect();
        let step = add_scaled(&nonlinear.tangent_point(self.row, &means, &covariance), -1.0, &self.point);
        // The first tangent is at the prediction. Later ones move by steps over which a tangent holds.
        let longest = if self.tangent.is_some() { (SITE.max_tangent_step / largest(&step)).min(1.0) } else { 1.0 };
        self.has_arrived = longest == 1.0;
        let at = |share: f64| {
            let point = add_scaled(&self.point, share * longest, &step);
            let own = nonlinear.tangent(self.row, &point, Composite::theta(&self.parameters));
            (own.value + own.gradient.iter().sum::<f64>()).is_finite().then_some((point, own))
        };
        let Some((point, own)) = [1.0, 0.3, 0.1, 0.0].into_iter().find_map(at) else { return false };
        let terms: Vec<(usize, f64)> = self.nodes.iter().copied().zip(own.gradient.iter().copied()).collect();
        let Some((along, variance)) = kalman.predict(&terms) else { return false };
        let (slope, weight) = self.quadratic(own.value + along - dot(&own.gradient, &point), variance.max(1e-300));
        if !(weight > 0.0 && (slope / weight).is_finite()) {
            return false;
        }
        // An observation that is all but exact could not be taken out again, so it is given a little error.
        let first =
            (SITE.min_error_shares.0 * variance).min(SITE.min_error_shares.1 * dot(&own.gradient, &own.gradient));
        let least = *self.least_variance.get_or_insert(first);
        let new = Tangent { terms, value: along + slope / weight, variance: weight.recip().max(least) };
        kalman.update(new.value, new.variance);
        // A negative variance takes an observation out. That is stable once the new one is in.
        if let Some(old) = self.tangent.replace(new) {
            kalman.predict(&old.terms);
            kalman.update(old.value, -old.variance);
        }
        self.point = point;
        true
    }
}
