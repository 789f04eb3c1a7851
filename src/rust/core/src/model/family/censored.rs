//! The probability that a response of any family lies between two bounds.

use super::{Family, Observation, Parameters};
use crate::simd::{Array, incomplete::log_complement};

/// The step of the differences that give its derivatives, in widths of the likelihood.
const STEP: f64 = 0.03;

impl Family {
    /// The log probability of a response above the first bound and at most the second, with three derivatives in the
    /// predictor. `near` is an observation at or between them.
    pub(super) fn between(
        &self,
        near: Observation,
        bounds: [f64; 2],
        parameters: &Parameters<f64>,
        eta: f64,
    ) -> [f64; 4] {
        let log_probability = |eta: f64| {
            let tails = |y: f64, beyond: [f64; 2]| {
                let own = y.is_finite().then(|| self.log_tails(Observation { y, ..near }, parameters, eta));
                own.flatten().unwrap_or(beyond)
            };
            let (low, high) = (tails(bounds[0], [f64::NEG_INFINITY, 0.0]), tails(bounds[1], [0.0, f64::NEG_INFINITY]));
            let (larger, smaller) = if high[0] < low[1] { (high[0], low[0]) } else { (low[1], high[1]) };
            if smaller == f64::NEG_INFINITY { larger } else { larger + log_complement(smaller - larger) }
        };
        let step = STEP * self.width(near, parameters);
        let [a, b, c, d, e] = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| log_probability(eta + k * step));
        let second = (16.0 * (b + d) - 30.0 * c - (a + e)) / (12.0 * step * step);
        [
            c,
            (8.0 * (d - b) - (e - a)) / (12.0 * step),
            if self.has_concave_tails() { second.min(0.0) } else { second },
            ((e - a) - 2.0 * (d - b)) / (2.0 * step.powi(3)),
        ]
    }

    /// Whether that log probability is concave too. It is wherever the predictor moves a concave family along.
    pub(super) fn has_concave_tails(&self) -> bool {
        self.is_concave() && !matches!(self, Self::StochasticVolatility(_))
    }

    /// About the distance in the predictor over which the likelihood of an observation changes.
    pub(super) fn width(&self, own: Observation, parameters: &Parameters<f64>) -> f64 {
        let start = self.start_given(own, parameters).unwrap_or_else(|| self.start(own));
        let parameters = parameters.map(|one| Array([one]));
        let weight = self.expand_one(own, &parameters, Array([start]), true).weight.0[0];
        weight.sqrt().max(self.inverse_length(&parameters).0[0]).recip()
    }
}
