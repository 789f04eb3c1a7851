//! Any family of one predictor, with what a row may add to it: censoring, a known error, extra zeros, or a dispersion
//! of its own.
//!
//! The last two have predictors, the *sides*, which reach it through [`super::Composite`].

use super::composite::INNER_PARAMETERS;
use super::cubic::{Cubic, DISPERSION, MEAN, Point, Square, ZERO, contract};
use super::{Density, Expansion, Family, Observation, PARAMETERS, Parameters};
use crate::Result;
use crate::error::ensure;
use crate::simd::math::{exp_m1, ln_1p, logistic};
use crate::simd::{Array, Lanes, WIDE};
use std::sync::Arc;

/// The least share of each direction's curvature that [`Wrapped::expected_curvature`] keeps.
const KEPT_CURVATURE: f64 = 0.1;
/// The step of the differences that give that curvature's derivatives.
const CURVATURE_STEP: f64 = 1e-6;

/// What is known of one response.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// If it is censored, a value at or between its bounds.
    pub observation: Observation,
    /// It is above the first and at most the second, if it is censored. Equal bounds leave only an extra zero.
    pub bounds: Option<[f64; 2]>,
    /// A variance to add to the family's own.
    pub variance: f64,
    /// Whether it could be an extra zero.
    pub zero: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zeros {
    None,
    /// Beside those that the family has, if any.
    Extra,
    /// In the place of those of a count.
    Hurdle,
}

#[derive(Debug)]
pub struct Wrapped {
    pub inner: Family,
    pub zeros: Zeros,
    /// The change in the first hyperparameter for a unit of the dispersion's predictor, or zero if there is none.
    pub multiplier: f64,
    /// Whether the model is approximated at its adjusted mode.
    pub adjusted: bool,
    /// Each with the [`Density::constant`] of its observation.
    responses: Vec<(Response, f64)>,
    censored: bool,
    has_variances: bool,
    /// A response with the median size and variance.
    typical: Response,
}

/// The inner family's hyperparameters, and its parameters in a row that does not change them.
pub struct Setting<V> {
    theta: [V; INNER_PARAMETERS],
    parameters: Parameters<V>,
}

/// A function of each lane, which depends on that lane of `inputs` alone. Lanes that pad a batch repeat the one before.
fn by_lane<V: Lanes, const N: usize>(inputs: &[&[V]], function: impl Fn(usize) -> [f64; N]) -> [V; N] {
    let mut all = [[0.0; N]; WIDE];
    for lane in 0..V::WIDTH {
        let repeats = lane > 0 && inputs.iter().copied().flatten().all(|own| own.lane(lane) == own.lane(lane - 1));
        all[lane] = if repeats { all[lane - 1] } else { function(lane) };
    }
    std::array::from_fn(|k| V::from_fn(|lane| all[lane][k]))
}

fn lane_of<V: Lanes, const N: usize>(values: &[V; N], lane: usize) -> [f64; N] {
    std::array::from_fn(|k| values[k].lane(lane))
}

/// `log(1 + exp(x))` with three derivatives.
#[inline(always)]
fn softplus<V: Lanes>(x: V) -> [V; 4] {
    let (p, q) = logistic(x);
    [x.max(V::zero()) - p.max(q).ln(), p, p * q, p * q * (q - p)]
}

impl Wrapped {
    /// The family, and its observations. The `size` of each counts its response, from one.
    pub fn family(
        inner: Family,
        responses: Vec<Response>,
        zeros: Zeros,
        (multiplier, adjusted): (f64, bool),
    ) -> Result<(Family, Vec<Observation>)> {
        let single = !matches!(inner, Family::Joint(_) | Family::Cumulative(_)) && inner.hypers() <= INNER_PARAMETERS;
        let censored = responses.iter().any(|own| own.bounds.is_some_and(|[lower, upper]| lower < upper));
        let (plain, has_variances) = (Observation::new(0.5, 1.0), responses.iter().any(|own| own.variance > 0.0));
        let has_tails = || inner.log_tails(plain, &inner.parameters(&[0.0; 4][..inner.hypers()]), 0.5).is_some();
        ensure(single && (!censored || has_tails()), "This family cannot be wrapped.")?;
        let median = |of: fn(&Response) -> f64| {
            let mut all: Vec<f64> = responses.iter().map(of).collect();
            all.sort_by(f64::total_cmp);
            all.get(all.len() / 2).copied().unwrap_or(1.0)
        };
        let (size, variance) = (median(|own| own.observation.size), median(|own| own.variance));
        let typical = Response { observation: Observation { size, ..plain }, bounds: None, variance, zero: false };
        let counted = responses.iter().zip(1u32..);
        let observations = counted.map(|(own, k)| Observation { size: f64::from(k), ..own.observation }).collect();
        let with_constant = |own: Response| {
            let observation = own.observation.unweighted();
            (Response { observation, ..own }, if own.bounds.is_none() { inner.constant(&[observation]) } else { 0.0 })
        };
        let responses = responses.into_iter().map(with_constant).collect();
        let own = Self { inner, zeros, multiplier, adjusted, responses, censored, has_variances, typical };
        Ok((Family::Wrapped(Arc::new(own)), observations))
    }

    /// The axes of its sides, in the order of their predictors.
    pub fn sides(&self) -> &'static [usize] {
        match (self.multiplier != 0.0, self.zeros != Zeros::None) {
            (true, true) => &[DISPERSION, ZERO],
            (true, false) => &[DISPERSION],
            (false, true) => &[ZERO],
            (false, false) => &[],
        }
    }

    /// Whether its responses are normal about their predictors, at given dispersions.
    pub fn is_normal(&self) -> bool {
        self.inner.is_gaussian() && !self.censored && self.zeros == Zeros::None
    }

    /// Whether each response's log-likelihood is concave in its predictor, but for any extra zeros.
    pub(super) fn is_inner_concave(&self) -> bool {
        if self.censored { self.inner.has_concave_tails() } else { self.inner.is_concave() }
    }

    /// Its setting, given its [`Density::parameters`].
    pub fn setting<V: Lanes>(&self, parameters: &Parameters<V>) -> Setting<V> {
        let theta = std::array::from_fn(|k| parameters[k]);
        Setting { theta, parameters: self.inner_parameters(&theta) }
    }

    #[inline(always)]
    fn inner_parameters<V: Lanes>(&self, theta: &[V; INNER_PARAMETERS]) -> Parameters<V> {
        match self.inner {
            Family::Gaussian(own) => own.lane_parameters(theta[0]),
            _ => by_lane::<V, PARAMETERS>(&[theta], |lane| {
                self.inner.parameters(&lane_of(theta, lane)[..self.inner.hypers()])
            }),
        }
    }

    /// Whether rows have parameters of their own. If not, its values leave out [`Density::normaliser`], which is
    /// nothing for a count of zero.
    fn is_varying(&self) -> bool {
        self.multiplier != 0.0 || self.has_variances
    }

    fn response(&self, observation: Observation) -> &(Response, f64) {
        &self.responses[observation.size as usize - 1]
    }

    #[inline(always)]
    fn row_parameters<V: Lanes>(&self, own: &Response, setting: &Setting<V>, dispersion: V) -> Parameters<V> {
        if !self.is_varying() {
            return setting.parameters;
        }
        let mut theta = setting.theta;
        theta[0] += dispersion.scale(self.multiplier);
        if own.variance > 0.0 {
            theta[0] = -(V::splat(own.variance) + (-theta[0]).exp()).ln();
        }
        self.inner_parameters(&theta)
    }

    /// The inner family's log-likelihood of a response, less its constant, with three derivatives in the predictor.
    /// The dispersion is moved by `change`.
    #[inline(never)]
    fn in_predictor<V: Lanes>(&self, own: &Response, setting: &Setting<V>, at: &Point<V>, change: f64) -> [V; 4] {
        V::run(
            #[inline(always)]
            || {
                let parameters = &self.row_parameters(own, setting, at[DISPERSION] + V::splat(change));
                let (observation, inputs) = (own.observation, &parameters[..INNER_PARAMETERS]);
                if let Some(bounds) = own.bounds {
                    let eta = at[MEAN];
                    // The commonest case needs no differences.
                    if let (Family::Gaussian(normal), true) = (&self.inner, (bounds[0] + bounds[1]).is_infinite()) {
                        let (y, side) = if bounds[1].is_finite() { (bounds[1], 1.0) } else { (bounds[0], -1.0) };
                        return normal.tail(Observation { y, ..observation }, side, parameters, eta);
                    }
                    let between =
                        |lane| self.inner.between(observation, bounds, &lane_of(parameters, lane), eta.lane(lane));
                    return by_lane(&[inputs, &[eta]], between);
                }
                let mut found = self.inner.expand_one(observation, parameters, at[MEAN], false);
                if self.is_varying() && !self.inner.is_gaussian() {
                    found.value +=
                        by_lane(&[inputs], |lane| [self.inner.normaliser(&[observation], &lane_of(parameters, lane))])
                            [0];
                }
                [found.value, found.slope, -found.weight, found.third]
            },
        )
    }

    /// The log probability of a response, if it is not an extra zero; `None` if it must be one. It has derivatives in
    /// the dispersion only if `dispersed`.
    #[inline(always)]
    fn unless_extra<V: Lanes, const THIRDS: usize>(
        &self,
        observation: Observation,
        (setting, at): (&Setting<V>, &Point<V>),
        dispersed: bool,
    ) -> Option<Cubic<V, THIRDS>> {
        let (own, constant) = self.response(observation);
        if own.bounds.is_some_and(|[lower, upper]| lower == upper) {
            return None;
        }
        let mut whole = Cubic::by_differences(|change| self.in_predictor(own, setting, at, change), dispersed);
        whole.value += V::splat(*constant);
        if self.zeros == Zeros::Hurdle {
            // A count of zero has no constant.
            let zero = Response { observation: Observation { y: 0.0, ..own.observation }, bounds: None, ..*own };
            let none = Cubic::by_differences(|change| self.in_predictor(&zero, setting, at, change), dispersed);
            let odds = V::one() / exp_m1((-none.value).max(V::splat(1e-90)).min(V::splat(700.0)));
            let bend = odds * (V::one() + odds);
            whole.add_function_of(&none, [ln_1p(odds), odds, bend, bend * (V::one() + odds.scale(2.0))]);
        }
        Some(whole)
    }

    /// The log-likelihood of an observation.
    #[inline(never)]
    pub fn expand<V: Lanes, const THIRDS: usize>(
        &self,
        observation: Observation,
        setting: &Setting<V>,
        at: Point<V>,
    ) -> Cubic<V, THIRDS> {
        V::run(
            #[inline(always)]
            || {
                let rest = self.unless_extra(observation, (setting, &at), self.multiplier != 0.0);
                // With `z` the logit and `r` the rest, the probability is `(exp(z) + exp(r)) / (1 + exp(z))`, or a part.
                let mut whole = match rest {
                    Some(rest) if self.zeros == Zeros::None => return rest,
                    Some(rest) if !self.response(observation).0.zero => rest,
                    _ => {
                        let (mut whole, logit) = (Cubic::zero(), [at[ZERO], V::one(), V::zero(), V::zero()]);
                        whole.add(1.0, ZERO, logit);
                        if let Some(mut odds) = rest {
                            odds.add(-1.0, ZERO, logit);
                            whole.add_function_of(&odds, softplus(odds.value));
                        }
                        whole
                    }
                };
                whole.add(-1.0, ZERO, softplus(at[ZERO]));
                whole
            },
        )
    }

    /// A second derivative that is never positive, and is near the log-likelihood's own or its expectation.
    #[inline(never)]
    pub fn expected_curvature<V: Lanes>(
        &self,
        observation: Observation,
        setting: &Setting<V>,
        at: Point<V>,
    ) -> Square<V> {
        V::run(
            #[inline(always)]
            || {
                let (own, mut matrix) = (&self.response(observation).0, [[V::zero(); 3]; 3]);
                if self.zeros != Zeros::None {
                    let (p, q) = logistic(at[ZERO]);
                    matrix[ZERO][ZERO] = -p * q;
                }
                let Some(rest) = self.unless_extra::<V, 0>(observation, (setting, &at), false) else { return matrix };
                let mixed = own.zero && self.zeros != Zeros::None;
                let (share, extra) = if mixed { logistic(rest.value - at[ZERO]) } else { (V::one(), V::zero()) };
                let (slope, mut weight) = (rest.first[MEAN], (-rest.second[MEAN][MEAN]).max(V::zero()));
                if !self.is_inner_concave() {
                    let parameters = self.row_parameters(own, setting, at[DISPERSION]);
                    weight = match own.bounds {
                        Some(_) => weight.max(slope * slope / (V::one() - rest.value)),
                        None => self.inner.expand_one(own.observation, &parameters, at[MEAN], true).weight,
                    };
                }
                matrix[MEAN][MEAN] = -share * weight;
                if self.multiplier != 0.0 {
                    matrix[DISPERSION][DISPERSION] = -share * self.dispersion_information(own, setting, &at);
                }
                if mixed {
                    // Doubt of where a zero came from takes some curvature away, but must not take it all.
                    let tiny = V::splat(1e-200);
                    let size = slope * slope / (tiny - matrix[MEAN][MEAN]) + V::one() / (tiny - matrix[ZERO][ZERO]);
                    let taken = (share * extra).min(V::splat(1.0 - KEPT_CURVATURE) / size);
                    matrix[MEAN][MEAN] += taken * slope * slope;
                    matrix[ZERO][ZERO] += taken;
                    (matrix[MEAN][ZERO], matrix[ZERO][MEAN]) = (-taken * slope, -taken * slope);
                }
                matrix
            },
        )
    }

    #[inline(always)]
    fn dispersion_information<V: Lanes>(&self, own: &Response, setting: &Setting<V>, at: &Point<V>) -> V {
        let mut rate = V::splat(self.multiplier);
        if own.variance > 0.0 {
            rate = rate * logistic(-setting.theta[0] - at[DISPERSION] * rate - V::splat(own.variance.ln())).0;
        }
        if self.inner.is_gaussian() {
            return (rate * rate).scale(0.5);
        }
        let (parameters, eta) = (self.row_parameters(own, setting, at[DISPERSION]), at[MEAN]);
        let of_lane =
            |lane| [self.inner.dispersion_information(own.observation, &lane_of(&parameters, lane), eta.lane(lane))];
        rate * rate * by_lane(&[&parameters[..INNER_PARAMETERS], &[eta]], of_lane)[0]
    }

    /// The gradient of the contraction of the second derivative with a `covariance`; if `scoring`, of the expected one.
    #[inline(never)]
    pub fn trace_slopes<V: Lanes>(
        &self,
        observation: Observation,
        setting: &Setting<V>,
        at: Point<V>,
        covariance: &Square<V>,
        scoring: bool,
    ) -> Point<V> {
        if !scoring {
            // Third derivatives are seldom needed, so they are compiled for one lane only.
            return by_lane(&[&at, &setting.theta, covariance.as_flattened()], |lane| {
                let narrow = |values: &Point<V>| lane_of(values, lane).map(|own| Array([own]));
                let (theta, parameters) = (lane_of(&setting.theta, lane), lane_of(&setting.parameters, lane));
                let setting =
                    Setting { theta: theta.map(|own| Array([own])), parameters: parameters.map(|own| Array([own])) };
                let third = self.expand::<Array<1>, 3>(observation, &setting, narrow(&at)).third;
                third.map(|own| contract(&own, &covariance.each_ref().map(narrow)).0[0])
            });
        }
        V::run(
            #[inline(always)]
            || {
                let (centre, mut slopes) = (self.expected_curvature(observation, setting, at), [V::zero(); 3]);
                for &axis in [MEAN].iter().chain(self.sides()) {
                    let width = V::one() / (V::splat(1e-200) - centre[axis][axis]).sqrt();
                    let (step, mut moved) = (width.min(V::one() + at[axis].abs()).scale(CURVATURE_STEP), at);
                    moved[axis] += step;
                    let reached = contract(&self.expected_curvature(observation, setting, moved), covariance);
                    slopes[axis] = (reached - contract(&centre, covariance)) / step;
                }
                slopes
            },
        )
    }

    /// As [`Family::expand`], if it has no sides.
    #[inline(never)]
    pub(super) fn expand_run<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        scoring: bool,
        expansions: &mut [Expansion<V>],
    ) {
        let setting = self.setting(parameters);
        V::run(
            #[inline(always)]
            || {
                for ((expansion, &observation), &eta) in expansions.iter_mut().zip(observations).zip(etas) {
                    let ((own, constant), at) = (self.response(observation), [eta, V::zero(), V::zero()]);
                    let [value, slope, mut second, third] = self.in_predictor(own, &setting, &at, 0.0);
                    if scoring && !self.is_inner_concave() {
                        second = self.expected_curvature(observation, &setting, at)[MEAN][MEAN];
                    }
                    *expansion = Expansion { value: value + V::splat(*constant), slope, weight: -second, third };
                }
            },
        );
    }

    /// As [`Family::start_given`].
    pub(super) fn start_given(&self, observation: Observation, parameters: &Parameters<f64>) -> Option<f64> {
        self.inner.start_given(self.response(observation).0.observation, parameters)
    }

    /// One over the length scale of its predictor, at a dispersion.
    #[inline(never)]
    pub fn inverse_length_at(&self, parameters: &Parameters<f64>, dispersion: f64) -> f64 {
        let setting = self.setting(&parameters.map(|own| Array([own])));
        let parameters = self.row_parameters(&self.typical, &setting, Array([dispersion]));
        match self.censored && self.inner.is_gaussian() {
            true => self.inner.width(self.typical.observation, &lane_of(&parameters, 0)).recip(),
            false => self.inner.inverse_length(&parameters).0[0],
        }
    }
}

impl Density for Arc<Wrapped> {
    const CONCAVE: bool = false;

    fn hypers(&self) -> usize {
        self.inner.hypers()
    }

    /// The hyperparameters themselves, since each row may change them.
    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        std::array::from_fn(|k| theta.get(k).copied().unwrap_or(0.0))
    }

    #[inline(always)]
    fn inverse_length<V: Lanes>(&self, parameters: &Parameters<V>) -> V {
        by_lane(&[parameters], |lane| [self.inverse_length_at(&lane_of(parameters, lane), 0.0)])[0]
    }

    fn constant(&self, _: Observation) -> f64 {
        0.0
    }

    fn normaliser(&self, observations: &[Observation], parameters: &Parameters<f64>) -> f64 {
        let responses = observations.iter().map(|&own| &self.response(own).0).take_while(|_| !self.is_varying());
        let exact: Vec<_> = responses.filter(|own| own.bounds.is_none()).map(|own| own.observation).collect();
        self.inner.normaliser(&exact, &self.inner.parameters(&parameters[..self.hypers()]))
    }

    fn start(&self, observation: Observation) -> f64 {
        self.inner.start(self.response(observation).0.observation)
    }

    fn expansion<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> Expansion<V> {
        let mut found = [Expansion::zero()];
        self.expand_run(&[observation], parameters, &[eta], false, &mut found);
        found[0]
    }

    fn scoring_weight<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> V {
        let mut found = [Expansion::zero()];
        self.expand_run(&[observation], parameters, &[eta], true, &mut found);
        found[0].weight
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Link;

    fn wrap(name: &str, link: Link, zeros: Zeros, responses: Vec<Response>) -> (Arc<Wrapped>, Vec<Observation>) {
        let inner = Family::new(name, link, 1).unwrap();
        let multiplier = if inner.hypers() > 0 { -0.8 } else { 0.0 };
        let Ok((Family::Wrapped(own), all)) = Wrapped::family(inner, responses, zeros, (multiplier, false)) else {
            unreachable!()
        };
        (own, all)
    }

    fn response(y: f64, bounds: Option<[f64; 2]>, zero: bool) -> Response {
        Response { observation: Observation::new(y, 6.0), bounds, variance: 0.0, zero }
    }

    /// Counts of zero, one, two to four, and more.
    fn counts(zeros: Zeros) -> Vec<Response> {
        let [some, many] = [[1.0, 4.0], [4.0, f64::INFINITY]].map(|bounds| response(4.0, Some(bounds), false));
        vec![response(0.0, (zeros == Zeros::Hurdle).then_some([0.0; 2]), true), response(1.0, None, false), some, many]
    }

    fn cases() -> Vec<(Arc<Wrapped>, Vec<Observation>)> {
        let mut cases = Vec::new();
        for (name, link) in [("poisson", Link::Log), ("nbinomial", Link::Log), ("binomial", Link::Probit)] {
            cases.extend([Zeros::None, Zeros::Extra, Zeros::Hurdle].map(|own| wrap(name, link, own, counts(own))));
        }
        let ranges = [[f64::NEG_INFINITY, 0.2], [0.2, 0.7], [0.7, f64::INFINITY]];
        let (real, positive) = (Link::Identity, Link::Log);
        for (name, link) in
            [("gaussian", real), ("t", real), ("gamma", positive), ("beta", Link::Logit), ("stochvol", positive)]
        {
            cases.push(wrap(name, link, Zeros::None, ranges.map(|own| response(0.5, Some(own), false)).to_vec()));
        }
        cases
    }

    const CENTRE: [f64; 3] = [-0.7, 0.3, -0.5];

    fn setting(own: &Wrapped) -> Setting<Array<1>> {
        own.setting(&[Array([0.4]); PARAMETERS])
    }

    #[test]
    fn probabilities_sum_to_one() {
        for (own, all) in cases() {
            let at =
                |&one: &Observation| own.expand::<_, 0>(one, &setting(&own), CENTRE.map(Array::splat)).value.0[0].exp();
            assert!((all.iter().map(at).sum::<f64>() - 1.0).abs() < 1e-10, "{:?} {:?}", own.inner, own.zeros);
        }
    }

    #[test]
    fn derivatives_match_finite_differences_and_the_expected_curvature_is_concave() {
        let close = |high: Array<1>, low: Array<1>, exact: Array<1>| {
            ((high - low).0[0] / 2e-3 - exact.0[0]).abs() < 3e-3 * (1.0 + exact.0[0].abs())
        };
        for (own, all) in cases() {
            for (&one, k) in all.iter().flat_map(|one| [MEAN, DISPERSION, ZERO].map(|k| (one, k))) {
                let moved = |by: f64| std::array::from_fn(|j| Array([CENTRE[j] + by * f64::from(j == k)]));
                let [low, at, high] = [-1e-3, 0.0, 1e-3].map(|by| own.expand::<_, 3>(one, &setting(&own), moved(by)));
                assert!(close(high.value, low.value, at.first[k]), "{:?}", own.inner);
                for (i, j) in (0..9).map(|cell| (cell / 3, cell % 3)) {
                    assert!(close(high.first[i], low.first[i], at.second[k][i]), "{:?}", own.inner);
                    assert!(close(high.second[i][j], low.second[i][j], at.third[k][i][j]), "{:?}", own.inner);
                }
                let matrix = own.expected_curvature(one, &setting(&own), moved(0.0)).map(|row| lane_of(&row, 0));
                assert!(matrix[k][k] <= 0.0 && matrix[MEAN][MEAN] * matrix[ZERO][ZERO] >= matrix[MEAN][ZERO].powi(2));
            }
        }
    }
}
