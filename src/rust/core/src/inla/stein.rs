//! Stein's identities, `E[s] = 0` and `E[z s] = -1` for the score `s`, which check a rule and correct it.

use super::rule::{Point, Rule};
use crate::linalg::dense::{SymmetricEigen, add_scaled, apply, dot, largest, log_sum_exp, normalise};
use faer::Mat;

/// The largest failure of Stein's identities. For a normal, that is the error in a mean or in a
/// standard deviation; sharper features make it an overestimate.
pub fn error(rule: &Rule) -> f64 {
    let weights = rule.weights();
    let expect =
        |value: &dyn Fn(&Point) -> f64| rule.points.iter().zip(&weights).map(|(p, w)| w * value(p)).sum::<f64>();
    let of_axis = |i: usize| {
        let mean = expect(&|point| point.z[i]);
        let spread = expect(&|point| (point.z[i] - mean) * point.score[i]) + 1.0;
        expect(&|point| point.score[i]).abs().max(spread.abs() / 2.0)
    };
    (0..rule.points[0].z.len()).map(of_axis).fold(0.0, f64::max)
}

/// The rule with the weights of [`calibrate`], and the same mass.
pub fn calibrated(mut rule: Rule) -> Rule {
    let (log_mass, weights) = (rule.log_mass(), calibrate(&rule.points.iter().collect::<Vec<_>>()));
    rule.points.iter_mut().zip(weights).for_each(|(point, weight)| point.log_weight = log_mass + weight.ln());
    rule.points.retain(|point| point.log_weight.is_finite());
    rule
}

/// The weights nearest to the points' own, in relative entropy, under which `E[s] = 0` and
/// `E[z s] = -1` on each axis. The points' own, if Newton's method finds none.
pub fn calibrate(points: &[&Point]) -> Vec<f64> {
    let of_point = |point: &&Point| point.z.iter().zip(&point.score).flat_map(|(z, s)| [*s, z * s + 1.0]).collect();
    let features: Vec<Vec<f64>> = points.iter().map(of_point).collect();
    tilted(&points.iter().map(|point| point.log_weight).collect::<Vec<_>>(), &features)
}

/// Exponential tilting: the weights in proportion to `exp(own + t'features)` under which each feature has mean zero.
/// Newton's method finds `t` by minimising the log of their sum. If it fails, the weights are those of `t = 0`.
pub fn tilted(own: &[f64], features: &[Vec<f64>]) -> Vec<f64> {
    let m = features[0].len();
    let tilted = |tilt: &[f64]| own.iter().zip(features).map(|(own, f)| own + dot(tilt, f)).collect::<Vec<f64>>();
    let mut tilt = vec![0.0; m];
    for _ in 0..30 {
        let weights = normalise(&tilted(&tilt));
        let mean = features.iter().zip(&weights).fold(vec![0.0; m], |sum, (f, &w)| add_scaled(&sum, w, f));
        if largest(&mean) < 1e-4 {
            return weights;
        }
        let scaled = Mat::from_fn(own.len(), m, |k, i| weights[k].sqrt() * features[k][i]);
        let product = |i: usize, j: usize| dot(scaled.col_as_slice(i), scaled.col_as_slice(j));
        let Some(covariance) = SymmetricEigen::new(&Mat::from_fn(m, m, product)) else { break };
        let step = apply(&covariance.map(|value| 1.0 / value.max(1e-9)), &mean);
        let level = log_sum_exp(&tilted(&tilt));
        let mut lengths = (0..20).map(|halvings| add_scaled(&tilt, -(0.5f64).powi(halvings), &step));
        let Some(lower) = lengths.find(|tilt| log_sum_exp(&tilted(tilt)) < level) else { break };
        tilt = lower;
    }
    normalise(own)
}
