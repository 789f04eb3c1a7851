//! Quasi-Monte Carlo, the rule for many dimensions: quasi-random points with importance weights.
//!
//! The weights are then tilted until Stein's identities hold on every axis, which removes the error in the means and
//! variances of a normal and most of it near one. Points are added until two interleaved subsets of them agree, and
//! the weights are even enough. While they are not, new points come first from the posterior's [`arms`], and then from
//! mixtures fitted to the old. Every point is weighted against all the proposals together.

use super::arms;
use super::normal_mixture::{self, Component};
use super::options::{ARMS, QUASI_MONTE_CARLO};
use super::region::Region;
use super::rule::{Layout, Point, Rule};
use super::stein;
use super::transport::TransportMap;
use crate::Result;
use crate::linalg::dense::{dot, log_sum_exp, normalise};
use faer::Mat;
use std::f64::consts::TAU;

const PRIMES: [u32; 24] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89];

/// Whether the rule can afford all the points that a thin arm needs.
pub fn is_cheap(region: &Region) -> bool {
    QUASI_MONTE_CARLO.min_points[1] * region.cost() <= QUASI_MONTE_CARLO.spare_work && !region.is_rough()
}

pub fn integrate(region: &Region, transport: TransportMap) -> Result<Rule> {
    integrate_up_to(region, transport, usize::MAX)
}

/// The same rule, which adds no points once it has the `most`.
pub fn integrate_up_to(region: &Region, transport: TransportMap, most: usize) -> Result<Rule> {
    let d = transport.dimension();
    // Wider than the target, by as much as costs about a fifth of the effective size.
    let inflation = (1.0 + 0.45 / (d as f64).sqrt()).powi(2);
    let plain = || Component::new(1.0, vec![0.0; d], &Mat::from_fn(d, d, |i, j| if i == j { inflation } else { 0.0 }));
    let mut next: Vec<Component> = plain().into_iter().collect();
    let (mut points, mut log_densities, mut used) = (Vec::<Point>::new(), Vec::new(), Vec::<Component>::new());
    let (mut drawn, mut uneven, mut count) = (0, false, 16 * d.max(4));
    let mut seeks_arms = (2..=ARMS.max_dimension).contains(&d) && is_cheap(region);
    loop {
        let zs = draw(&mut next, drawn, count, d);
        drawn += zs.len();
        used.append(&mut next);
        points.extend(region.evaluate(&transport, &zs)?.into_iter().flatten());
        if points.len() < 4 {
            return Err(Region::unusable());
        }
        log_densities.extend(points[log_densities.len()..].iter().map(|point| point.log_weight));
        for (point, log_density) in points.iter_mut().zip(&log_densities) {
            let proposed: Vec<f64> = used.iter().map(|part| part.log_density(&point.z)).collect();
            point.log_weight = log_density - log_sum_exp(&proposed);
        }
        let own = normalise(&points.iter().map(|point| point.log_weight).collect::<Vec<_>>());
        // The variance of a mean, beyond what a normal's weights would give.
        let excess = (dot(&own, &own) - 1.0 / (0.7 * drawn as f64)).max(0.0);
        let error = if excess > 0.1 { excess.sqrt() } else { split_half_error(&points).max(excess.sqrt()) };
        uneven |= excess * drawn as f64 > 0.2;
        let least = QUASI_MONTE_CARLO.min_points[usize::from(uneven && !region.is_rough())]
            .min(QUASI_MONTE_CARLO.spare_work / region.cost())
            / region.tolerance_scale().powi(2);
        let accurate = error <= QUASI_MONTE_CARLO.target_error * region.tolerance_scale();
        if ((accurate || drawn >= QUASI_MONTE_CARLO.max_points) && drawn as f64 >= least) || drawn >= most {
            return Ok(stein::calibrated(Rule { transport, points, layout: Layout::Scattered, error }));
        }
        count = drawn.min(QUASI_MONTE_CARLO.max_stage);
        if uneven && std::mem::take(&mut seeks_arms) {
            (next, count) = (arms::proposals(region, &transport, inflation)?, ARMS.points);
        } else if uneven {
            next = normal_mixture::fit(&points.iter().map(|point| &point.z[..]).collect::<Vec<_>>(), &own, inflation);
        }
        next.extend(plain().filter(|_| next.is_empty()));
    }
}

/// About `count` points, from number `first` of the sequence on. Each part's weight becomes the
/// number that it gave; light parts get more than their share, since they lie in the tails.
fn draw(parts: &mut [Component], first: usize, count: usize, d: usize) -> Vec<Vec<f64>> {
    let total: f64 = parts.iter().map(|part| part.weight.powf(0.7)).sum();
    let mut zs = Vec::new();
    for part in parts {
        part.weight = 2.0 * (count as f64 * part.weight.powf(0.7) / total / 2.0).round().max(1.0);
        let from = first + zs.len();
        zs.extend((from..from + part.weight as usize).map(|k| part.place(&normal_point(k, d))));
    }
    zs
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

/// The error in the hyperparameters' means and sds, in sds. It is estimated as half the largest difference between
/// two interleaved subsets of the points.
fn split_half_error(points: &[Point]) -> f64 {
    let [first, second] = [0, 1].map(|side| {
        // Every other pair, so that each half has its share of every proposal.
        let half: Vec<&Point> = points.chunks(2).skip(side).step_by(2).flatten().collect();
        let weights = stein::calibrate(&half);
        let of_axis = |i: usize| super::marginal::moments(half.iter().map(|point| point.theta[i]), &weights);
        (0..half[0].theta.len()).map(of_axis).collect::<Vec<_>>()
    });
    let apart = |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0).abs().max((a.1 - b.1).abs()) / (a.1 + b.1).max(1e-300);
    first.iter().zip(&second).map(apart).fold(0.0, f64::max)
}
