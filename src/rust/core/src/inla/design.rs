//! The design for many dimensions: quasi-random points with importance weights.
//!
//! The weights are then tilted until Stein's identities hold on every axis, which removes the
//! error in the means and variances of a normal and most of it near one. The design doubles until
//! its two halves agree.

use super::region::{Point, Region, Rule};
use crate::Result;
use crate::linalg::dense::{Spectrum, add_scaled, apply, dot, largest, log_sum_exp};
use crate::simd::math::LN_2PI;
use faer::Mat;
use std::f64::consts::TAU;

const TARGET_ERROR: f64 = 0.05;
const MAX_POINTS: usize = 4096;
const PRIMES: [u32; 24] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89];

pub fn integrate(region: &Region) -> Result<Rule> {
    let d = region.frame.dimension();
    // Wider than the target, by as much as costs about a fifth of the effective size.
    let spread = 1.0 + 0.45 / (d as f64).sqrt();
    let mut points: Vec<Point> = Vec::new();
    let (mut drawn, mut count) = (0, 16 * d.max(4));
    loop {
        let zs: Vec<Vec<f64>> =
            (drawn..count).map(|k| normal_point(k, d).iter().map(|z| z * spread).collect()).collect();
        for mut point in region.evaluate(&zs, true)?.into_iter().flatten() {
            point.log_weight +=
                dot(&point.z, &point.z) / (2.0 * spread * spread) + d as f64 * (spread.ln() + LN_2PI / 2.0);
            points.push(point);
        }
        if points.len() < 4 {
            return Err(Region::unusable());
        }
        let error = disagreement(&points);
        if error <= TARGET_ERROR * region.leeway() || 2 * count > MAX_POINTS {
            let log_mass = log_sum_exp(&log_weights(&points)) - (count as f64).ln();
            let weights = calibrate(&points);
            points.iter_mut().zip(weights).for_each(|(point, weight)| point.log_weight = log_mass + weight.ln());
            points.retain(|point| point.log_weight.is_finite());
            return Ok(Rule { points, spacing: 1.0, error });
        }
        (drawn, count) = (count, 2 * count);
    }
}

/// Point `k` of a standard normal sequence, in opposite pairs: multiples of the square roots of
/// primes, modulo one, through the Box-Muller map.
fn normal_point(k: usize, d: usize) -> Vec<f64> {
    let uniform = |axis: usize| ((k / 2 + 1) as f64 * f64::from(PRIMES[axis]).sqrt()).fract();
    let coordinate = |axis: usize| {
        let radius = (-2.0 * uniform(axis & !1).ln()).sqrt();
        let angle = TAU * uniform(axis | 1);
        [1.0, -1.0][k % 2] * radius * [angle.cos(), angle.sin()][axis % 2]
    };
    (0..d).map(coordinate).collect()
}

fn log_weights(points: &[Point]) -> Vec<f64> {
    points.iter().map(|point| point.log_weight).collect()
}

fn normalise(log_weights: &[f64]) -> Vec<f64> {
    let total = log_sum_exp(log_weights);
    log_weights.iter().map(|log_weight| (log_weight - total).exp()).collect()
}

/// The weights nearest to the points' own, in relative entropy, under which `E[s] = 0` and
/// `E[z s] = -1` on each axis. The points' own, if Newton's method finds none.
fn calibrate(points: &[Point]) -> Vec<f64> {
    let of_point = |point: &Point| point.z.iter().zip(&point.score).flat_map(|(z, s)| [*s, z * s + 1.0]).collect();
    let features: Vec<Vec<f64>> = points.iter().map(of_point).collect();
    let (own, m) = (log_weights(points), features[0].len());
    let tilted = |tilt: &[f64]| own.iter().zip(&features).map(|(own, f)| own + dot(tilt, f)).collect::<Vec<f64>>();
    let mut tilt = vec![0.0; m];
    for _ in 0..30 {
        let weights = normalise(&tilted(&tilt));
        let mean = features.iter().zip(&weights).fold(vec![0.0; m], |sum, (f, &w)| add_scaled(&sum, w, f));
        if largest(&mean) < 1e-4 {
            return weights;
        }
        let product = |i: usize, j: usize| features.iter().zip(&weights).map(|(f, w)| w * f[i] * f[j]).sum::<f64>();
        let Some(covariance) = Spectrum::new(&Mat::from_fn(m, m, product)) else { break };
        let step = apply(&covariance.map(|value| 1.0 / value.max(1e-9)), &mean);
        let level = log_sum_exp(&tilted(&tilt));
        let mut lengths = (0..20).map(|halvings| add_scaled(&tilt, -(0.5f64).powi(halvings), &step));
        let Some(lower) = lengths.find(|tilt| log_sum_exp(&tilted(tilt)) < level) else { break };
        tilt = lower;
    }
    normalise(&own)
}

/// Half the largest difference between the two halves of a design in a hyperparameter's mean or
/// standard deviation, in standard deviations.
fn disagreement(points: &[Point]) -> f64 {
    let (first, second) = points.split_at(points.len() / 4 * 2);
    let [first, second] = [first, second].map(|half| {
        let weights = calibrate(half);
        let of_axis = |i: usize| super::marginal::moments(half.iter().map(|point| point.theta[i]), &weights);
        (0..half[0].theta.len()).map(of_axis).collect::<Vec<_>>()
    });
    let apart = |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0).abs().max((a.1 - b.1).abs()) / (a.1 + b.1).max(1e-300);
    first.iter().zip(&second).map(apart).fold(0.0, f64::max)
}
