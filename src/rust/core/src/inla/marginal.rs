//! The marginal densities of the hyperparameters.
//!
//! The slope of a log marginal at `t` is the mean, among points with `u_i = t`, of the joint
//! gradient along any direction with a unit `i`th coordinate. That slope is smoothed over the
//! points of a rule and integrated, and the result is tilted to the rule's own moments.
//! Those are taken in `u`, since in `theta` a long tail on one side would decide them.

use super::density::{Density, interpolate};
use super::options::MARGINALS;
use super::rule::{Layout, Point, Rule};
use super::stein::tilted;
use crate::linalg::dense::{add_scaled, dot, largest, log_sum_exp, normalise};

/// The mean and the standard deviation of `values`, with weights that sum to one.
pub fn moments(values: impl Iterator<Item = f64> + Clone, weights: &[f64]) -> (f64, f64) {
    let mean: f64 = values.clone().zip(weights).map(|(value, weight)| value * weight).sum();
    (mean, values.zip(weights).map(|(value, weight)| (value - mean).powi(2) * weight).sum::<f64>().sqrt())
}

/// One point's evidence on the marginal, in the axis's normal score `y`.
struct Sample {
    y: f64,
    log_weight: f64,
    /// The slope of the log density of `y`, less that of a standard normal.
    excess: f64,
}

/// The marginal of hyperparameter `axis` within one region.
pub fn of_region(rule: &Rule, axis: usize) -> Density {
    let (margin, weights) = (&rule.transport.margins[axis], rule.weights());
    let samples = if rule.points.len() > 1 { samples(rule, &weights, axis) } else { Vec::new() };

    let (low, high) = samples
        .iter()
        .fold((-MARGINALS.table_reach, MARGINALS.table_reach), |(low, high), s| (low.min(s.y), high.max(s.y)));
    let knots = ((high - low) / (MARGINALS.table_step * MARGINALS.knot_every as f64)).ceil() as usize;
    let ys: Vec<f64> = (0..=knots * MARGINALS.knot_every).map(|k| low + k as f64 * MARGINALS.table_step).collect();
    let knot_ys: Vec<f64> = ys.iter().copied().step_by(MARGINALS.knot_every).collect();
    let excesses: Vec<f64> = match rule.layout {
        Layout::Scattered => knot_ys.iter().map(|&y| smooth(&samples, y, 0.55)).collect(),
        Layout::Lattice(spacing) => knot_ys.iter().map(|&y| smooth(&samples, y, 0.55 * spacing)).collect(),
        Layout::Cubature => knot_ys.iter().map(|y| y.clamp(-3.0, 3.0)).map(parabola(&samples)).collect(),
    };
    // Past the points that have weight, the slope is a guess, and must lead down.
    let heavy = samples.iter().filter(|sample| sample.log_weight > MARGINALS.min_weight.ln());
    let firm = heavy.fold((-1.0, 1.0), |(low, high): (f64, f64), sample| (low.min(sample.y), high.max(sample.y)));
    let mut log_masses = vec![0.0; ys.len()];
    for k in 1..ys.len() {
        let middle = ys[k] - MARGINALS.table_step / 2.0;
        let slope = interpolate(&knot_ys, |k| excesses[k], middle) - middle;
        let (least, most) =
            (if middle < firm.0 { 0.5 } else { f64::MIN }, if middle > firm.1 { -0.5 } else { f64::MAX });
        log_masses[k] = log_masses[k - 1] + MARGINALS.table_step * slope.max(least).min(most);
    }
    let features = features(rule, &weights, axis);
    let add = |sum: Vec<f64>, (point, &weight): (&Point, &f64)| add_scaled(&sum, weight, &features(point.u[axis]));
    let target = rule.points.iter().zip(&weights).fold(vec![0.0; features(0.0).len()], add);
    let excesses: Vec<Vec<f64>> = ys.iter().map(|&y| add_scaled(&features(y), -1.0, &target)).collect();
    let masses = match samples.len() > 3 {
        true => matched(&log_masses, || kernel_estimate(&samples, rule.layout, &ys), &excesses),
        false => normalise(&log_masses),
    };
    let mapped: Vec<_> = ys.iter().map(|&y| margin.at(y)).collect();
    Density {
        x: mapped.iter().map(|at| at.theta).collect(),
        y: mapped.iter().zip(&masses).map(|(at, mass)| mass / (MARGINALS.table_step * at.log_slope.exp())).collect(),
    }
}

/// Masses under which each feature has mean zero. One light point with a wild slope can pile all the `log_masses` up in
/// a tail, beyond the reach of any tilt. Those from `instead` then take their place, if they do better.
fn matched(log_masses: &[f64], instead: impl Fn() -> Vec<f64>, features: &[Vec<f64>]) -> Vec<f64> {
    let miss = |masses: &[f64]| {
        let zeros = vec![0.0; features[0].len()];
        largest(&features.iter().zip(masses).fold(zeros, |sum, (own, &mass)| add_scaled(&sum, mass, own)))
    };
    let masses = tilted(log_masses, features);
    if miss(&masses) <= MARGINALS.max_miss {
        return masses;
    }
    let other = tilted(&instead(), features);
    if miss(&masses) < miss(&other) { masses } else { other }
}

/// The log density at each of `ys`, less a constant, from the points' weights alone.
fn kernel_estimate(samples: &[Sample], layout: Layout, ys: &[f64]) -> Vec<f64> {
    let bandwidth = match layout {
        Layout::Scattered => MARGINALS.bandwidth,
        Layout::Lattice(spacing) => 0.55 * spacing,
        Layout::Cubature => 1.0,
    };
    let kernels = |y: f64| samples.iter().map(move |own| own.log_weight - ((own.y - y) / bandwidth).powi(2) / 2.0);
    ys.iter().map(|&y| log_sum_exp(&kernels(y).collect::<Vec<_>>())).collect()
}

/// The functions of `u` to whose means under the rule a marginal is tilted, since the rule knows those better than
/// its gradients do. They are three moments for a lattice, and two for a few points. For a large quasi-random rule
/// they are smoothed indicators of some quantiles.
fn features(rule: &Rule, weights: &[f64], axis: usize) -> impl Fn(f64) -> Vec<f64> + use<> {
    let (mut steps, mut count) = (Vec::new(), if matches!(rule.layout, Layout::Lattice(_)) { 3 } else { 2 });
    if matches!(rule.layout, Layout::Scattered) && dot(weights, weights) < 1.0 / MARGINALS.large_sample {
        let mut sorted: Vec<(f64, f64)> = rule.points.iter().map(|point| point.u[axis]).zip(weights.to_vec()).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut below = 0.0;
        for (u, weight) in sorted {
            below += weight;
            steps.extend(MARGINALS.quantile_levels.get(steps.len()).filter(|&&level| below >= level).map(|_| u));
        }
        count = 0;
    }
    move |y| {
        let powers = (1..=count).map(|k| (MARGINALS.soft_limit * (y / MARGINALS.soft_limit).tanh()).powi(k));
        powers.chain(steps.iter().map(|at| ((y - at) / MARGINALS.quantile_smoothing).tanh())).collect()
    }
}

fn samples(rule: &Rule, weights: &[f64], axis: usize) -> Vec<Sample> {
    // Along the regression on this axis, a normal's gradient depends on this axis alone.
    let own_mean = moments(rule.points.iter().map(|point| point.u[axis]), weights).0;
    let covariance = |j: usize| {
        let product = |(point, weight): (&Point, &f64)| weight * (point.u[axis] - own_mean) * point.u[j];
        rule.points.iter().zip(weights).map(product).sum::<f64>()
    };
    let covariances: Vec<f64> = (0..rule.transport.dimension()).map(covariance).collect();
    let sample = |(point, &weight): (&Point, &f64)| {
        let (y, slope) = (point.u[axis], dot(&covariances, &point.gradient) / covariances[axis]);
        let usable = weight > 1e-9 && y.abs() < 20.0 && slope.is_finite();
        usable.then(|| Sample { y, log_weight: weight.ln(), excess: slope + y })
    };
    rule.points.iter().zip(weights).filter_map(sample).collect()
}

/// The least-squares parabola of the excess, which gives the marginal its skewness.
fn parabola(samples: &[Sample]) -> impl Fn(f64) -> f64 {
    let mean = |value: &dyn Fn(&Sample) -> f64| samples.iter().map(|s| s.log_weight.exp() * value(s)).sum::<f64>();
    let centre = mean(&|s| s.y);
    let [variance, third] = [2, 3].map(|power| mean(&|s| (s.y - centre).powi(power)));
    // Polynomials that are orthogonal under the weights.
    let basis = move |at: f64| [1.0, at - centre, (at - centre) * (at - centre - third / variance) - variance];
    let fit = |k: usize| mean(&|s| basis(s.y)[k] * s.excess) / mean(&|s| basis(s.y)[k].powi(2));
    let coefficients = [0, 1, 2].map(fit);
    move |y| basis(y).iter().zip(coefficients).map(|(at, by)| at * by).filter(|term| term.is_finite()).sum()
}

/// The local linear regression of the excess at `y`. It levels off beyond the samples.
fn smooth(samples: &[Sample], y: f64, bandwidth: f64) -> f64 {
    let Some(nearest) = samples.iter().map(|s| s.y).min_by(|a, b| (a - y).abs().total_cmp(&(b - y).abs())) else {
        return 0.0;
    };
    let y = y.clamp(nearest - 2.0 * bandwidth, nearest + 2.0 * bandwidth);
    // Dividing by a normal's weights keeps the window centred in the tails.
    let log_kernel = |s: &Sample| s.log_weight - ((s.y - y) / bandwidth).powi(2) / 2.0 + y.clamp(-3.0, 3.0) * s.y;
    let top = samples.iter().map(log_kernel).fold(f64::NEG_INFINITY, f64::max);
    let [mut total, mut offset, mut square, mut value, mut product] = [0.0; 5];
    for sample in samples.iter().filter(|sample| log_kernel(sample) > top - 12.0) {
        let (weight, apart) = ((log_kernel(sample) - top).exp(), sample.y - y);
        total += weight;
        offset += weight * apart;
        square += weight * apart * apart;
        value += weight * sample.excess;
        product += weight * apart * sample.excess;
    }
    let [offset, square, value, product] = [offset, square, value, product].map(|sum| sum / total);
    value - offset * (product - offset * value) / (square - offset * offset + 0.02 * bandwidth * bandwidth)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_that_a_wild_slope_has_piled_up_gives_way_to_the_points() {
        let ys: Vec<f64> = (-80..=80).map(|k| f64::from(k) * 0.08).collect();
        let samples: Vec<Sample> = ys.iter().map(|&y| Sample { y, log_weight: -y * y / 2.0, excess: 0.0 }).collect();
        let features: Vec<Vec<f64>> = ys.iter().map(|y| vec![*y, y * y - 1.0]).collect();
        let piled: Vec<f64> = ys.iter().map(|&y| if y > 6.0 { 1e6 } else { -y * y / 2.0 }).collect();
        let masses = matched(&piled, || kernel_estimate(&samples, Layout::Scattered, &ys), &features);
        let above: f64 = ys.iter().zip(&masses).filter(|(y, _)| **y > 1.96).map(|(_, mass)| mass).sum();
        assert!((above - 0.025).abs() < 0.001, "{above}");
    }
}
