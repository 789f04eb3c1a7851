//! The shape of a filtered output, as a mixture of five normals.
//!
//! A run of zeros leaves a predictor a long tail below and a cliff above, and under a log link the
//! next count's mean depends on that cliff. So the output's normal is multiplied by the expectation,
//! given the output, of what each recent site leaves out of its likelihood.

use super::kalman::Kalman;
use super::options::SKEWNESS;
use super::remainder::{RULE, Remainder, score};
use super::site::Site;
use crate::simd::normal::{cdf, density};
use std::sync::LazyLock;

/// Gauss and Hermite's rule of five points.
pub const WEIGHTS: [f64; 5] =
    [0.011257411327721, 0.222075922005613, 0.533333333333332, 0.222075922005613, 0.011257411327721];
const NODES: [f64; 5] = [-2.856970013872806, -1.355626179974266, 0.0, 1.355626179974266, 2.856970013872806];
/// The parts of a normal output, which are all alike.
pub const NORMAL: [(f64, f64); 5] = [(0.0, 1.0); 5];

/// The probability below each node of that rule, within each part.
static LEVELS: LazyLock<[Vec<f64>; 5]> = LazyLock::new(|| {
    NODES.map(|node| {
        RULE.iter()
            .map(|own| cdf(SKEWNESS.between_share.sqrt() * node + (1.0 - SKEWNESS.between_share).sqrt() * own.0))
            .collect()
    })
});

/// Sites whose predictors move together. They are far from independent given an output, but nearly
/// so given the latest of them, which is `node`.
pub struct Cluster {
    node: usize,
    sites: Vec<usize>,
    /// The third cumulant that they give that predictor.
    third: f64,
    remainder: Option<Remainder>,
}

impl Cluster {
    pub fn gather(kalman: &Kalman, sites: &[Site]) -> Vec<Self> {
        let mut clusters: Vec<Self> = Vec::new();
        for (k, site) in sites.iter().enumerate().rev() {
            match clusters
                .iter_mut()
                .find(|own| kalman.squared_correlation(own.node, site.node) > SKEWNESS.cluster_correlation)
            {
                Some(own) => {
                    own.sites.push(k);
                    own.third +=
                        site.third * (kalman.covariance(own.node, site.node) / kalman.moments(site.node).1).powi(3);
                }
                None => clusters.push(Self { node: site.node, sites: vec![k], third: site.third, remainder: None }),
            }
        }
        clusters
    }

    fn remainder(&mut self, kalman: &Kalman, sites: &mut [Site]) -> &Remainder {
        self.remainder.get_or_insert_with(|| {
            let mut all = Remainder::new(kalman.moments(self.node), |_| 1.0);
            for &k in &self.sites {
                let node = sites[k].node;
                let slope = kalman.covariance(self.node, node) * SKEWNESS.table_step / all.step;
                sites[k].remainder(kalman).multiply(&mut all.ratios, kalman.moments(node), slope);
            }
            all
        })
    }
}

/// The predictor of a count.
#[derive(Clone, Copy)]
pub struct Count {
    pub mean: f64,
    /// Whether the count has an upper limit, so that a cliff may lie below its predictor too.
    pub limited: bool,
}

/// The mean and the sd of each part of the row last predicted, in units of its `sd`.
///
/// A count depends on how near a part comes to the cliff, which a normal would overshoot. So if the row
/// is a count's predictor, `count` has its mean, and the parts keep their exponentials' moments.
pub fn parts(
    kalman: &Kalman,
    clusters: &mut [Cluster],
    sites: &mut [Site],
    sd: f64,
    count: Option<Count>,
) -> [(f64, f64); 5] {
    let skew = |own: &Cluster| own.third * (kalman.cross(own.node) / (kalman.moments(own.node).1 * sd)).powi(3);
    let total: f64 = clusters.iter().map(skew).sum();
    let size: f64 = clusters.iter().map(|own| skew(own).abs()).sum();
    if !size.is_finite() || (total.abs() < SKEWNESS.min_skewness && size < 4.0 * SKEWNESS.min_skewness) {
        return NORMAL;
    }
    let mut masses: Vec<f64> = (0..=2 * SKEWNESS.table_steps).map(|k| density(score(k as f64))).collect();
    for own in clusters.iter_mut().filter(|own| skew(own).abs() > 0.002 * size) {
        let (moments, slope) = (kalman.moments(own.node), kalman.cross(own.node) / sd);
        own.remainder(kalman, sites).multiply(&mut masses, moments, slope);
    }
    let mut sum = 0.0;
    for mass in &mut masses {
        sum += *mass;
        *mass = sum;
    }
    if !(sum > 0.0 && sum.is_finite()) {
        return NORMAL;
    }
    let quantile = |level: &f64| {
        let cell = masses.partition_point(|&mass| mass < level * sum).min(2 * SKEWNESS.table_steps);
        let before = if cell > 0 { masses[cell - 1] } else { 0.0 };
        score(cell as f64 - 0.5 + (level * sum - before) / (masses[cell] - before))
    };
    LEVELS.each_ref().map(|levels| {
        let values: Vec<f64> = levels.iter().map(quantile).collect();
        let expect =
            |of: &dyn Fn(f64) -> f64| values.iter().zip(RULE.iter()).map(|(&x, own)| own.1 * of(x)).sum::<f64>();
        let mean = expect(&|x| x);
        let variance = expect(&|x| (x - mean).powi(2)).max(1e-6);
        let side = -total.signum();
        let Some(count) = count.filter(|count| side > 0.0 || count.limited) else { return (mean, variance.sqrt()) };
        let top = values.iter().fold(f64::NEG_INFINITY, |top, &x| top.max(side * x));
        let log_moment = |rate: f64| rate * top + expect(&|x| (rate * (side * x - top)).exp()).ln();
        if side * count.mean + sd * top < SKEWNESS.rare_predictor {
            let (first, second) = (log_moment(sd), log_moment(2.0 * sd));
            (side * (2.0 * first - 0.5 * second) / sd, (second - 2.0 * first).max(0.0).sqrt() / sd)
        } else {
            // Past this rate, the exponential's mean lies beyond the rule.
            let rate = sd.min(4.0 / variance.sqrt());
            let kept = log_moment(rate) / rate - 0.5 * rate * variance;
            (side * kept.min(side * mean), variance.sqrt())
        }
    })
}
