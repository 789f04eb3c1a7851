//! Ordered categories, each with the probability `F(upper) - F(lower)`.

use super::{Density, Expansion, Observation, PARAMETERS, Parameters};
use crate::model::Link;
use crate::simd::Lanes;
use crate::simd::math::{LN_2PI, exp_m1, logistic};
use crate::simd::normal::expand_log_cdf;

/// Where the thresholds are nearer than this, or have crossed, the log-likelihood goes on falling
/// as a steep parabola, so that Newton's method can find its way back.
const LEAST_GAP: f64 = 1e-5;
/// This far from the other end, an end is as good as infinite.
const FAR: f64 = 300.0;

/// The log probability of an interval.
struct Interval<V> {
    value: V,
    /// Its derivative in the upper end, and minus that in the lower.
    hazards: [V; 2],
    /// The weights of the upper end, the lower end and their gap; and their derivatives in each end.
    weights: [V; 3],
    rises: [[V; 3]; 2],
}

/// `log(F(upper) - F(lower))` and its derivatives, where `F` is the inverse link.
#[inline(always)]
fn interval<V: Lanes>(link: Link, upper: V, lower: V) -> Interval<V> {
    let ends = [upper, lower];
    // At each end: the log density, its derivative and its second derivative.
    let (mut logs, mut slopes, mut bends) = ([V::zero(); 2], [-upper, -lower], [-V::one(); 2]);
    let value = if link == Link::Probit {
        // In the lower tail, the probabilities are accurate.
        let mirror = upper + lower;
        let near = expand_log_cdf(mirror.if_less(V::zero(), upper, -lower))[0];
        let far = expand_log_cdf(mirror.if_less(V::zero(), lower, -upper))[0];
        for k in 0..2 {
            logs[k] = (ends[k] * ends[k] + V::splat(LN_2PI)).scale(-0.5);
        }
        near + (-exp_m1(far - near)).ln()
    } else {
        let mut value = (-exp_m1(lower - upper)).ln() + upper.min(V::zero()) - lower.max(V::zero());
        for k in 0..2 {
            let (p, q) = logistic(ends[k]);
            let larger = p.max(q).ln();
            value += larger;
            (logs[k], slopes[k], bends[k]) = (larger + larger - ends[k].abs(), q - p, (p * q).scale(-2.0));
        }
        value
    };
    let (a, b) = ((logs[0] - value).exp(), (logs[1] - value).exp());
    let (above, below) = (a - b - slopes[0], slopes[1] + b - a);
    // The derivatives of `a` and of `b`, in each end.
    let (of_a, of_b) = ([a * (slopes[0] - a), a * b], [-a * b, b * (slopes[1] + b)]);
    let mut rises = [[V::zero(); 3]; 2];
    for k in 0..2 {
        let apart = of_a[k] - of_b[k];
        rises[k] = [of_a[k] * above + a * apart, of_b[k] * below - b * apart, of_a[k] * b + a * of_b[k]];
    }
    rises[0][0] -= a * bends[0];
    rises[1][1] += b * bends[1];
    Interval { value, hazards: [a, b], weights: [(a * above).max(V::zero()), (b * below).max(V::zero()), a * b], rises }
}

/// The joint family whose two predictors are the upper end and the lower.
#[inline(always)]
pub fn expand<V: Lanes>(link: Link, etas: &[V], variances: Option<&[V]>, expansions: &mut [Expansion<V>]) {
    let short = (V::splat(LEAST_GAP) - (etas[0] - etas[1])).max(V::zero());
    let Interval { value, hazards, weights, rises } =
        interval(link, etas[0] + short.scale(0.5), etas[1] - short.scale(0.5));
    expansions[0].value = value - (short * (hazards[0] + hazards[1] + weights[2] * short)).scale(0.5);
    for (row, slope) in [hazards[0], -hazards[1], weights[2] * short].into_iter().enumerate() {
        (expansions[row].slope, expansions[row].weight) = (slope, weights[row]);
    }
    if let Some(variances) = variances {
        for (expansion, rise) in expansions.iter_mut().zip(rises) {
            expansion.third = (rise[0] * variances[0] + rise[1] * variances[1] + rise[2] * variances[2]).scale(-0.5);
        }
    }
}

/// `P(y <= k) = F(threshold_k - eta)`, for `y` from 1. The hyperparameters are the first threshold
/// and the logarithms of the gaps that follow.
#[derive(Clone, Copy, Debug)]
pub struct Cumulative {
    pub link: Link,
    pub thresholds: usize,
}

impl Density for Cumulative {
    fn hypers(&self) -> usize {
        self.thresholds
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        let mut thresholds = [theta[0]; PARAMETERS];
        (1..self.thresholds).for_each(|k| thresholds[k] = thresholds[k - 1] + theta[k].exp().max(LEAST_GAP));
        thresholds
    }

    fn constant(&self, _: Observation) -> f64 {
        0.0
    }

    fn start(&self, _: Observation) -> f64 {
        0.0
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        Observation { y, .. }: Observation,
        thresholds: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (category, far) = ((y as usize).clamp(1, self.thresholds + 1), V::splat(FAR));
        let end = |k: usize| thresholds[k.clamp(1, self.thresholds) - 1];
        let upper = if category > self.thresholds { end(category).max(eta) + far } else { end(category) };
        let lower = if category == 1 { end(1).min(eta) - far } else { end(category - 1) };
        let Interval { value, hazards, weights, rises } = interval(self.link, upper - eta, lower - eta);
        let third = rises[0][0] + rises[0][1] + rises[1][0] + rises[1][1];
        Expansion { value, slope: hazards[1] - hazards[0], weight: weights[0] + weights[1], third }
    }
}
