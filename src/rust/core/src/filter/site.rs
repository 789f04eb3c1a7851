//! The Gaussian site that stands in for observations of one predictor.

use super::kalman::Kalman;
use super::options::SITE;
use super::remainder::Remainder;
use crate::model::Observation;
use crate::model::family::{Density, Family, Parameters, with_density};
use crate::simd::{Array, Lanes};

/// Whether a predictor's mean and variance have changed enough to match its site again. The site's error is of second
/// order: the squared change in the mean plus the change in the variance, over the likelihood's length scale.
pub fn has_moved(now: (f64, f64), then: (f64, f64), inverse_length: f64, tolerance: f64) -> bool {
    let sd = now.1.sqrt();
    ((now.0 - then.0).powi(2) + (now.1 - then.1).abs()) * inverse_length.min(1.0 / sd) > tolerance * sd
}

/// A family with one predictor, at given hyperparameters.
#[derive(Clone)]
pub struct Likelihood {
    pub family: Family,
    parameters: Parameters<Array<1>>,
    /// As [`Density::inverse_length`].
    pub inverse_length: f64,
}

impl Likelihood {
    pub fn new(family: Family, parameters: &Parameters<f64>) -> Self {
        let parameters = parameters.map(|value| Array([value]));
        Self { inverse_length: family.inverse_length(&parameters).lane(0), family, parameters }
    }

    pub fn start(&self, observation: Observation) -> f64 {
        self.family.start(observation)
    }

    /// The log-likelihood, its slope, and a weight that is not negative.
    #[inline(never)]
    pub fn expansion(&self, observation: Observation, eta: f64) -> [f64; 3] {
        fn expansion<D: Density>(
            density: &D,
            own: Observation,
            parameters: &Parameters<Array<1>>,
            eta: f64,
        ) -> [f64; 3] {
            let expansion = density.expansion(own, parameters, Array([eta]));
            let weight =
                if D::CONCAVE { expansion.weight } else { density.scoring_weight(own, parameters, Array([eta])) };
            [expansion.value, expansion.slope, weight].map(|value| own.weight * value.lane(0))
        }
        with_density!(&self.family, density => expansion(density, observation, &self.parameters, eta), _ => [0.0; 3])
    }
}

/// An observation whose predictor is `intercept + slope * eta` plus noise of the sd `residual_sd`, where
/// `eta` is its site's.
struct Member {
    observation: Observation,
    likelihood: Likelihood,
    intercept: f64,
    slope: f64,
    residual_sd: f64,
}

/// The site `exp(shift * eta - precision * eta^2 / 2)` on a predictor that the filter holds as `node`.
pub struct Site {
    pub node: usize,
    members: Vec<Member>,
    precision: f64,
    shift: f64,
    /// The predictor's mean and variance when the site last matched the likelihood.
    matched: (f64, f64),
    /// The third cumulant that the likelihood then gave the predictor.
    pub third: f64,
    remainder: Option<Remainder>,
    /// If it is that of a heavy-tailed innovation, [`super::jumps::Innovation::multiples`].
    pub multiples: Option<[f64; 5]>,
}

impl Site {
    /// A site that the filter has already taken in.
    pub fn new(node: usize, likelihood: Likelihood, observation: Observation, (precision, shift): (f64, f64)) -> Self {
        let members = vec![Member { observation, likelihood, intercept: 0.0, slope: 1.0, residual_sd: 0.0 }];
        Self {
            node,
            members,
            precision,
            shift,
            matched: (0.0, f64::INFINITY),
            third: 0.0,
            remainder: None,
            multiples: None,
        }
    }

    pub fn observations(&self) -> usize {
        self.members.len()
    }

    /// Its `multiples`, if no observation bears on its innovation yet.
    pub fn unobserved_multiples(&self, kalman: &Kalman) -> Option<[f64; 5]> {
        self.multiples.filter(|_| (1.0 - self.precision * kalman.moments(self.node).1).abs() < SITE.min_cavity_share)
    }

    pub fn inverse_length(&self) -> f64 {
        self.members[0].likelihood.inverse_length
    }

    /// Takes over the observations of another site, whose predictor is regressed on this one's.
    pub fn absorb(&mut self, other: Self, kalman: &Kalman) {
        let (own, theirs) = (kalman.moments(self.node), kalman.moments(other.node));
        let slope = kalman.covariance(self.node, other.node) / own.1;
        let (intercept, rest) = (theirs.0 - slope * own.0, (theirs.1 - slope * slope * own.1).max(0.0));
        self.precision += other.precision * slope * slope;
        self.shift += slope * (other.shift - other.precision * intercept);
        self.third += other.third * (slope * own.1 / theirs.1).powi(3);
        self.remainder = None;
        self.members.extend(other.members.into_iter().map(|member| Member {
            intercept: member.intercept + member.slope * intercept,
            slope: member.slope * slope,
            residual_sd: (member.residual_sd.powi(2) + member.slope.powi(2) * rest).sqrt(),
            ..member
        }));
    }

    /// As [`Likelihood::expansion`], summed over the observations and averaged over their residual noise.
    fn expansion(&self, eta: f64) -> [f64; 3] {
        let mut sums = [0.0; 3];
        for own in &self.members {
            let sides: &[f64] =
                if own.residual_sd * own.likelihood.inverse_length > 0.03 { &[-1.0, 1.0] } else { &[0.0] };
            for side in sides {
                let expansion =
                    own.likelihood.expansion(own.observation, own.intercept + own.slope * eta + side * own.residual_sd);
                (0..3).for_each(|order| {
                    sums[order] += expansion[order] * own.slope.powi(order as i32) / sides.len() as f64
                });
            }
        }
        sums
    }

    /// What the site leaves out of the likelihood.
    pub fn remainder(&mut self, kalman: &Kalman) -> &Remainder {
        let remainder = self.remainder.take().unwrap_or_else(|| {
            let (mean, variance) = kalman.moments(self.node);
            let slope = self.shift - self.precision * mean;
            let log_ratio =
                |change: f64| self.expansion(mean + change)[0] - change * (slope - 0.5 * self.precision * change);
            let centre = log_ratio(0.0);
            Remainder::new((mean, variance), |eta| (log_ratio(eta - mean) - centre).max(-700.0).exp().min(1e20))
        });
        self.remainder.insert(remainder)
    }

    /// How far the predictor's mean is from where the site alone would put it.
    pub fn misfit(&self, kalman: &Kalman) -> f64 {
        (self.shift / self.precision - kalman.moments(self.node).0).abs()
    }

    /// Gives every observation the weight that it would have if it were no outlier.
    pub fn restart(&mut self, kalman: &mut Kalman) {
        if self.multiples.is_some() {
            return;
        }
        let (mut precision, mut shift) = (0.0, 0.0);
        for own in &self.members {
            let start = own.likelihood.start(own.observation);
            let weight = own.likelihood.expansion(own.observation, start)[2] * own.slope;
            (precision, shift) = (precision + weight * own.slope, shift + weight * (start - own.intercept));
        }
        let (mean, variance) = kalman.moments(self.node);
        let (gained, pull) = (precision - self.precision, shift - self.shift);
        let spread = 1.0 / (1.0 / variance + gained);
        if spread > 0.0 {
            self.set_moments(kalman, spread * (pull - gained * mean), spread);
            self.matched = (0.0, f64::INFINITY);
        }
    }

    /// Changes the site so that its predictor's mean moves by `change`, and its variance is `spread`.
    fn set_moments(&mut self, kalman: &mut Kalman, change: f64, spread: f64) {
        let (mean, variance) = kalman.moments(self.node);
        let (gained, sd) = (1.0 / spread - 1.0 / variance, variance.sqrt());
        self.precision += gained;
        self.shift += change / spread + gained * mean;
        (self.matched, self.remainder) = ((mean + change, spread), None);
        kalman.replace_marginal(&[vec![(self.node, 1.0 / sd)]], &[change / sd], |_, _| spread / variance);
    }

    /// One step of expectation propagation, if the predictor has moved: changes the site so that the predictor has
    /// the mean and the variance of its cavity times the likelihood. Returns whether it did.
    pub fn rematch(&mut self, kalman: &mut Kalman) -> bool {
        let (mean, variance) = kalman.moments(self.node);
        if !has_moved((mean, variance), self.matched, self.inverse_length(), SITE.tolerance)
            || self.unobserved_multiples(kalman).is_some()
        {
            return false;
        }
        self.matched = (mean, variance);
        // The predictor without the site. Outliers of a heavy-tailed family can leave it no density.
        let (precision, slope) = (1.0 / variance - self.precision, self.precision * mean - self.shift);
        if precision * variance < -1e-6 {
            return false;
        }
        let tilted = |change: f64| {
            let ([value, first, weight], precision) = (self.expansion(mean + change), precision.max(0.0));
            [
                value + change * (slope - 0.5 * precision * change),
                first + slope - precision * change,
                weight + precision,
            ]
        };
        let own = &self.members[0];
        let edge = own.likelihood.start(own.observation) - mean;
        let [change, spread, third] = cumulants(&tilted, edge, &own.likelihood);
        if !(change.is_finite() && spread > 0.0 && spread.is_finite()) {
            return false;
        }
        let widest = self.multiples.map(|_| 1.0 / (precision.max(0.0) + self.least_precision(mean + change, spread)));
        self.set_moments(kalman, change, widest.map_or(spread, |widest| spread.min(widest)));
        self.third = third;
        true
    }

    /// The least precision of an innovation's site, given its tilted moments. That site is its only prior:
    /// with no precision it would be a pure tilt, and its mean would run off once a neighbour took the same jump.
    fn least_precision(&self, mean: f64, variance: f64) -> f64 {
        // The weight that a t gives an innovation of that size.
        let size = mean.abs() + 1e-3 * variance.sqrt();
        let weight = -self.expansion(size)[1] / size;
        (SITE.min_jump_shares.0 * weight).min(SITE.min_jump_shares.1 / variance)
    }
}

/// The first three cumulants of a density, given its log with a slope and a weight as
/// [`Likelihood::expansion`] has them. Its mass is near zero or near `edge`, where the likelihood bends.
fn cumulants(expansion: &dyn Fn(f64) -> [f64; 3], edge: f64, likelihood: &Likelihood) -> [f64; 3] {
    let log_density = |x: f64| expansion(x)[0].max(f64::NEG_INFINITY);
    let starts = [0.0, edge].map(|x| (x, expansion(x)));
    let (mut mode, mut top) = starts[usize::from(starts[1].1[0] > starts[0].1[0].max(f64::NEG_INFINITY))];
    for _ in 0..100 {
        let mut step = top[1] / top[2];
        while step * step * top[2] > 1e-2 && step.is_finite() && log_density(mode + step) < top[0] {
            step /= 2.0;
        }
        if step * step * top[2] <= 1e-2 || !step.is_finite() {
            break;
        }
        mode += step;
        top = expansion(mode);
    }
    let (sd, bend) = (top[2].sqrt().recip(), likelihood.inverse_length.recip());
    let smooth = likelihood.family.is_concave() && sd < 0.7 * bend;
    let inside = |x: f64| log_density(x) > top[0] - SITE.quadrature_depth;
    let [low, high] = [-1.0, 1.0].map(|side| {
        // A heavy tail may give each start a mode of its own.
        let modes = starts
            .iter()
            .filter(|own| !smooth && own.1[0] > top[0] - SITE.quadrature_depth)
            .map(|own| side * (own.0 - mode));
        let mut near = modes.fold(0.0, f64::max);
        let mut far = near + 6.5 * sd;
        while far < 1e6 * sd && inside(mode + side * far) {
            (near, far) = (far, 1.6 * far);
        }
        for _ in 0..if smooth { 0 } else { 8 } {
            let middle = 0.5 * (near + far);
            *if inside(mode + side * middle) { &mut near } else { &mut far } = middle;
        }
        mode + side * far
    });
    if !(high - low).is_finite() {
        return [f64::NAN; 3];
    }
    // The nodes spread as a hyperbolic sine, from where the density changes fastest.
    let (centre, width, step) =
        if smooth { (mode, 1.5 * sd, 0.25) } else { (edge.clamp(low, high), sd.min(bend), 0.16) };
    let [first, last] = [low, high].map(|end| ((end - centre) / width).asinh() / step);
    let mut sums = [0.0; 4];
    for k in first.floor() as i32..=last.ceil() as i32 {
        let rise = (f64::from(k) * step).exp();
        let change = centre - mode + 0.5 * width * (rise - 1.0 / rise);
        let mass = (log_density(mode + change) - top[0]).exp() * (rise + 1.0 / rise);
        (0..4).for_each(|power| sums[power] += mass * change.powi(power as i32));
    }
    let [_, mean, square, cube] = sums.map(|sum| sum / sums[0]);
    [mode + mean, square - mean * mean, cube - 3.0 * mean * square + 2.0 * mean.powi(3)]
}
