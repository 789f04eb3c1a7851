//! The Gaussian site of an observation whose predictor is nonlinear.
//!
//! The predictor is replaced by its tangent, as in an iterated extended Kalman filter, and is linearised again whenever
//! later observations have moved its arguments. Each side of a wrapped family has a site of its own.

use super::kalman::Kalman;
use super::options::SITE;
use super::site::has_moved;
use crate::linalg::dense::{add_scaled, dot, largest};
use crate::model::Observation;
use crate::model::family::cubic::{DISPERSION, MEAN};
use crate::model::family::{Composite, Parameters, Wrapped};
use crate::simd::normal::HERMITE;
use crate::simd::{Array, Lanes};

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
    has_started: bool,
    /// By axis: that of the predictor, and those of the sides.
    tangents: [Option<Tangent>; 3],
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
            has_started: false,
            tangents: [None, None, None],
        }
    }

    /// The slope at `mean` and the weight of the quadratic that best follows the log-likelihood over a normal.
    fn quadratic(&self, mean: f64, variance: f64) -> (f64, f64) {
        let inner = &self.composite.inner;
        let inverse_length = inner.inverse_length(&self.parameters.map(|own| Array([own]))).0[0];
        let (centre, sd) = match self.has_started {
            true => (mean, variance.sqrt().min(SITE.max_averaged_sd / inverse_length)),
            false => (inner.start(self.observation), 0.0),
        };
        let (slope, weight) = HERMITE.iter().fold((0.0, 0.0), |sums, &(z, mass)| {
            let (derivatives, safe) = inner.derivatives(self.observation, &self.parameters, centre + z * sd);
            let weight = if inner.is_concave() { (-derivatives[2]).max(safe / 4.0) } else { safe };
            (sums.0 + mass * derivatives[1], sums.1 + mass * weight)
        });
        (slope + weight * (centre - mean), weight)
    }

    /// The same along each axis of a family with sides, given the mean and the variance on each.
    fn quadratics(&self, family: &Wrapped, moments: [(f64, f64); 3]) -> [(f64, f64); 3] {
        let (setting, sides) = (family.setting(&self.parameters.map(Array::<1>::splat)), family.sides());
        let inverse_lengths = [family.inverse_length_at(&self.parameters, moments[DISPERSION].0), 1.0, 1.0];
        let mut centre = moments.map(|own| own.0);
        let mut sds = [0, 1, 2].map(|axis| moments[axis].1.sqrt().min(SITE.max_averaged_sd / inverse_lengths[axis]));
        if !self.has_started {
            (centre[MEAN], sds) = (self.composite.inner.start(self.observation), [0.0; 3]);
        }
        // Gauss and Hermite's three nodes on each axis.
        let mut sums = [[0.0; 2]; 3];
        for node in 0..3usize.pow(1 + sides.len() as u32) {
            let (mut at, mut mass) = (centre, 1.0);
            for (&axis, place) in [MEAN].iter().chain(sides).zip([1, 3, 9]) {
                let z = (node / place % 3) as f64 - 1.0;
                at[axis] += 3f64.sqrt() * z * sds[axis];
                mass *= if z == 0.0 { 2.0 / 3.0 } else { 1.0 / 6.0 };
            }
            let own = family.expand::<_, 0>(self.observation, &setting, at.map(Array::splat));
            for (axis, sum) in sums.iter_mut().enumerate() {
                *sum = [sum[0] + mass * own.first[axis].0[0], sum[1] - mass * own.second[axis][axis].0[0]];
            }
        }
        let expected = family.expected_curvature(self.observation, &setting, centre.map(Array::splat));
        [0, 1, 2].map(|axis| {
            let [slope, weight] = sums[axis];
            let weight = weight.max(-expected[axis][axis].0[0] / 4.0).max(slope.abs() * inverse_lengths[axis] / 2.0);
            let slope = slope + weight * (centre[axis] - moments[axis].0);
            (self.observation.weight * slope, self.observation.weight * weight)
        })
    }

    /// Takes in a tangent on an axis, in the place of any earlier one.
    fn replace(&mut self, kalman: &mut Kalman, axis: usize, new: Tangent) {
        kalman.predict(&new.terms);
        kalman.update(new.value, new.variance);
        // A negative variance takes an observation out. That is stable once the new one is in.
        if let Some(old) = self.tangents[axis].replace(new) {
            kalman.predict(&old.terms);
            kalman.update(old.value, -old.variance);
        }
    }

    /// Matches the sites of the sides, once the predictor has one. Returns [`Self::quadratic`] of the predictor.
    fn match_sides(&mut self, kalman: &mut Kalman, family: &Wrapped, predictor: (f64, f64)) -> (f64, f64) {
        let sides = || family.sides().iter().copied().zip(self.composite.nonlinear.count() - family.sides().len()..);
        let mut moments = [predictor, (0.0, 0.0), (0.0, 0.0)];
        sides().for_each(|(axis, place)| moments[axis] = self.matched[place]);
        let quadratics = self.quadratics(family, moments);
        self.has_arrived &= self.has_started;
        for (axis, place) in sides() {
            let (slope, weight) = quadratics[axis];
            if self.has_started && weight > 1e-12 && slope.is_finite() {
                let (terms, value) = (vec![(self.nodes[place], 1.0)], moments[axis].0 + slope / weight);
                self.replace(kalman, axis, Tangent { terms, value, variance: weight.recip() });
            }
        }
        // A zero may say nothing of the predictor, yet its site must be able to take the place of one that did.
        self.has_started = true;
        (quadratics[MEAN].0, quadratics[MEAN].1.max(1e-9 / predictor.1))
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
        let longest = if self.has_started { (SITE.max_tangent_step / largest(&step)).min(1.0) } else { 1.0 };
        self.has_arrived = longest == 1.0;
        let at = |share: f64| {
            let point = add_scaled(&self.point, share * longest, &step);
            let own = nonlinear.tangent(self.row, &point, Composite::theta(&self.parameters));
            (own.value + own.gradient.iter().sum::<f64>()).is_finite().then_some((point, own))
        };
        let Some((point, own)) = [1.0, 0.3, 0.1, 0.0].into_iter().find_map(at) else { return false };
        let terms: Vec<(usize, f64)> = self.nodes.iter().copied().zip(own.gradient.iter().copied()).collect();
        let Some((along, variance)) = kalman.predict(&terms) else { return false };
        let predictor = (own.value + along - dot(&own.gradient, &point), variance.max(1e-300));
        let (slope, weight) = match self.composite.sided() {
            Some(family) => self.match_sides(kalman, family, predictor),
            None => self.quadratic(predictor.0, predictor.1),
        };
        if !(weight > 0.0 && (slope / weight).is_finite()) {
            return false;
        }
        // An observation that is all but exact could not be taken out again, so it is given a little error.
        let first =
            (SITE.min_error_shares.0 * variance).min(SITE.min_error_shares.1 * dot(&own.gradient, &own.gradient));
        let least = *self.least_variance.get_or_insert(first);
        let new = Tangent { terms, value: along + slope / weight, variance: weight.recip().max(least) };
        self.replace(kalman, MEAN, new);
        (self.point, self.has_started) = (point, true);
        true
    }
}
