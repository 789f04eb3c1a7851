//! The Gaussian site of an observation of a joint family.

use super::kalman::Kalman;
use super::options::SITE;
use super::site::has_moved;
use crate::linalg::dense::{SymmetricEigen, apply, dot, largest, log_sum_exp, normalise};
use crate::model::Observation;
use crate::model::family::{Expansion, Joint, Kind, apply_weights, pairs};
use crate::simd::Array;
use faer::Mat;

/// The means and the covariance of the predictors.
#[derive(Clone)]
struct Normal {
    means: Vec<f64>,
    covariance: Vec<Vec<f64>>,
}

impl Normal {
    /// Takes in a site on predictor `i`, less predictor `j` if there is one.
    fn observe(&mut self, (i, j): (usize, Option<usize>), (value, variance): (f64, f64)) {
        let along = |values: &[f64]| values[i] - j.map_or(0.0, |j| values[j]);
        let cross: Vec<f64> = self.covariance.iter().map(|row| along(row)).collect();
        let (innovation, total) = (value - along(&self.means), along(&cross) + variance);
        for (k, row) in self.covariance.iter_mut().enumerate() {
            self.means[k] += cross[k] * innovation / total;
            row.iter_mut().zip(&cross).for_each(|(entry, other)| *entry -= cross[k] * other / total);
        }
    }
}

/// The predictor of each row, and the one that is taken from it.
fn ends(joint: Joint) -> Vec<(usize, Option<usize>)> {
    let count = joint.predictors;
    (0..count).map(|k| (k, None)).chain(pairs(count).map(|((i, j), _)| (i, Some(j)))).collect()
}

/// The value and the variance of a site for each row, from the mean and the variance of each.
/// They give the posterior's mode and curvature, with the mean corrected for skew.
fn first_sites(joint: Joint, own: &[Observation], moments: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let (count, ends) = (joint.predictors, ends(joint));
    let expand = |etas: &[f64], variances: Option<&[Array<1>]>| -> Vec<(f64, f64)> {
        let (lanes, mut expansions): (Vec<_>, _) =
            (etas.iter().map(|&eta| Array([eta])).collect(), vec![Expansion::zero(); own.len()]);
        joint.expand(own, &lanes, true, variances, &mut expansions);
        apply_weights(own, &mut expansions);
        let site = |(expansion, eta): (&Expansion<Array<1>>, &f64)| {
            let weight = expansion.weight.0[0].max(SITE.joint_min_weight);
            (eta + (expansion.slope.0[0] + expansion.third.0[0].clamp(-0.5, 0.5)) / weight, 1.0 / weight)
        };
        expansions.iter().zip(etas).map(site).collect()
    };
    let mut covariance: Vec<Vec<f64>> = (0..count).map(|k| vec![moments[k].1; count]).collect();
    for ((i, j), row) in pairs(count) {
        covariance[i][j] = (moments[i].1 + moments[j].1 - moments[row].1) / 2.0;
        covariance[j][i] = covariance[i][j];
    }
    let prior = Normal { means: moments[..count].iter().map(|own| own.0).collect(), covariance };
    let mut posterior = prior.clone();
    let mut etas: Vec<f64> = moments.iter().map(|own| own.0).collect();
    let mut starts = vec![0.0; own.len()];
    joint.starts(own, &mut starts);
    // While earlier rows leave a Dirichlet's shares free, its mode has them exact and no bound on the concentration.
    // A site from there would be too precise for any later row to move, so it is taken near the usual concentration.
    let restrain = |etas: &mut [f64]| {
        if matches!(joint.kind, Kind::Dirichlet) {
            let apart = log_sum_exp(&etas[..count]) - log_sum_exp(&starts[..count]);
            let excess = apart - apart.clamp(-SITE.concentration_reach, SITE.concentration_reach);
            etas[..count].iter_mut().for_each(|eta| *eta -= excess);
        }
    };
    restrain(&mut etas);
    for _ in 0..SITE.joint_max_steps {
        posterior.clone_from(&prior);
        ends.iter().zip(expand(&etas, None)).for_each(|(&row, site)| posterior.observe(row, site));
        let target = |&(i, j): &(usize, Option<usize>)| posterior.means[i] - j.map_or(0.0, |j| posterior.means[j]);
        let steps: Vec<f64> = ends.iter().map(target).zip(&etas).map(|(to, from)| to - from).collect();
        etas.iter_mut().zip(&steps).for_each(|(eta, step)| *eta += step / largest(&steps).max(1.0));
        restrain(&mut etas);
        if largest(&steps) < 1e-6 {
            break;
        }
    }
    let all = &posterior.covariance;
    let variance =
        |&(i, j): &(usize, Option<usize>)| Array([all[i][i] + j.map_or(0.0, |j| all[j][j] - 2.0 * all[i][j])]);
    expand(&etas, Some(&ends.iter().map(variance).collect::<Vec<_>>()))
}

/// A weighted point of a standard normal.
pub struct Point {
    place: Vec<f64>,
    weight: f64,
    log_weight: f64,
}

/// Quasi-random points in opposite pairs, whose covariance is exactly the identity. They come from a
/// wider normal, so as to reach the long tail that a one-sided likelihood leaves.
pub fn normal_points(dimension: usize) -> Vec<Point> {
    const PRIMES: [u8; 16] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53];
    let (count, widening) = (32 * dimension.max(4), 1.0 + 1.0 / dimension as f64);
    let uniform = |i: usize, k: usize| ((i as f64 + 0.5) * f64::from(PRIMES[k]).sqrt()).fract();
    // Box and Muller's transform.
    let raw = Mat::from_fn(count, dimension, |i, k| {
        let angle = std::f64::consts::TAU * (uniform(i, k | 1) + 0.25 * (k % 2) as f64);
        widening * (-2.0 * uniform(i, k & !1).ln()).sqrt() * angle.cos()
    });
    let square = |i: usize| (0..dimension).map(|k| raw[(i, k)].powi(2)).sum::<f64>();
    let weights = normalise(&(0..count).map(|i| 0.5 * square(i) * (widening.powi(-2) - 1.0)).collect::<Vec<_>>());
    let moment = |j: usize, k: usize| (0..count).map(|i| weights[i] * raw[(i, j)] * raw[(i, k)]).sum::<f64>();
    let covariance = SymmetricEigen::new(&Mat::from_fn(dimension, dimension, moment));
    let white = covariance.map_or(raw.clone(), |own| &raw * own.map(|value| value.powf(-0.5)));
    let point = |i: usize| Point {
        place: (0..dimension).map(|k| white[(i / 2, k)] * [1.0, -1.0][i % 2]).collect(),
        weight: weights[i / 2] / 2.0,
        log_weight: weights[i / 2].ln(),
    };
    (0..2 * count).map(point).collect()
}

/// The site `exp(shift' eta - eta' precision eta / 2)` on predictors that the filter holds as `nodes`.
pub struct JointSite<'a> {
    pub nodes: Vec<usize>,
    joint: Joint,
    observations: &'a [Observation],
    precision: Mat<f64>,
    shift: Vec<f64>,
    /// The predictors' means and variances when the site last matched the likelihood.
    matched: Vec<(f64, f64)>,
}

impl<'a> JointSite<'a> {
    /// Takes an observation into the filter, by the site of its mode.
    pub fn new(kalman: &mut Kalman, nodes: Vec<usize>, joint: Joint, observations: &'a [Observation]) -> Self {
        let (count, ends) = (joint.predictors, ends(joint));
        let row = |&(i, j): &(usize, Option<usize>)| [(i, 1.0)].into_iter().chain(j.map(|j| (j, -1.0))).collect();
        let rows: Vec<Vec<(usize, f64)>> = ends.iter().map(row).collect();
        let terms = |row: &[(usize, f64)]| row.iter().map(|&(k, sign)| (nodes[k], sign)).collect::<Vec<_>>();
        let prior: Vec<_> = rows.iter().map(|row| kalman.predict(&terms(row)).unwrap_or_default()).collect();
        let (mut precision, mut shift) = (Mat::<f64>::zeros(count, count), vec![0.0; count]);
        for (row, (value, variance)) in rows.iter().zip(first_sites(joint, observations, &prior)) {
            kalman.predict(&terms(row));
            kalman.update(value, variance);
            for &(i, sign) in row {
                shift[i] += sign * value / variance;
                row.iter().for_each(|&(j, other)| precision[(i, j)] += sign * other / variance);
            }
        }
        Self { nodes, joint, observations, precision, shift, matched: vec![(0.0, f64::INFINITY); count] }
    }

    /// If the predictors have moved, changes the site towards giving them the moments that the
    /// likelihood would. Those come from weighting `points` of their present normal. Returns whether
    /// it did.
    pub fn rematch(&mut self, kalman: &mut Kalman, points: &[Point]) -> bool {
        let now: Vec<_> = self.nodes.iter().map(|&node| kalman.moments(node)).collect();
        if !now.iter().zip(&self.matched).any(|(&now, &then)| has_moved(now, then, 1.0, SITE.joint_tolerance)) {
            return false;
        }
        let means: Vec<f64> = now.iter().map(|own| own.0).collect();
        self.matched = now;
        let count = means.len();
        let covariance = Mat::from_fn(count, count, |i, j| kalman.covariance(self.nodes[i], self.nodes[j]));
        let Some(covariance) = SymmetricEigen::new(&covariance) else { return false };
        // Predictors that share all their states have a singular covariance.
        let least = 1e-9 * self.matched.iter().fold(1e-200, |top: f64, own| top.max(own.1));
        let [root, whitener] =
            [0.5, -0.5].map(|power| covariance.map(|value| if value > least { value.powf(power) } else { 0.0 }));
        let slope: Vec<f64> = self.shift.iter().zip(apply(&self.precision, &means)).map(|(a, b)| a - b).collect();
        let (mut etas, mut expansions) =
            (vec![Array([0.0]); self.joint.rows()], vec![Expansion::zero(); self.joint.rows()]);
        let mut step = vec![0.0; count];
        let remainder = |point: &Point| {
            for i in 0..count {
                step[i] = (0..count).map(|j| root[(i, j)] * point.place[j]).sum();
                etas[i] = Array([means[i] + step[i]]);
            }
            self.joint.expand(self.observations, &etas, true, None, &mut expansions);
            let pull = |i: usize| (0..count).map(|j| self.precision[(i, j)] * step[j]).sum::<f64>();
            let site: f64 = (0..count).map(|i| step[i] * (slope[i] - 0.5 * pull(i))).sum();
            (self.observations[0].weight * expansions[0].value.0[0] - site + point.log_weight).max(-1e300)
        };
        let mut weights = normalise(&points.iter().map(remainder).collect::<Vec<_>>());
        // Moments that rest on a few points are only a direction in which to go.
        let share = (4.0 / (dot(&weights, &weights) * points.len() as f64)).clamp(0.3, 1.0);
        weights.iter_mut().zip(points).for_each(|(new, own)| *new = share * *new + (1.0 - share) * own.weight);
        let expect =
            |of: &dyn Fn(&[f64]) -> f64| points.iter().zip(&weights).map(|(z, w)| w * of(&z.place)).sum::<f64>();
        let mean: Vec<f64> = (0..count).map(|i| expect(&|z| z[i])).collect();
        let spread = Mat::from_fn(count, count, |i, j| expect(&|z| z[i] * z[j]) - mean[i] * mean[j]);
        let Some(matched) = SymmetricEigen::new(&spread).map(|own| own.inverse()) else { return false };
        // A Dirichlet's likelihood is not log-concave. A site with a negative precision could leave another's
        // cavity improper, and the variances would then grow with every round.
        let cavity = Mat::<f64>::identity(count, count) - &root * &self.precision * &root;
        let Some(site) = SymmetricEigen::new(&(&matched - &cavity)) else { return false };
        let inverse = cavity + site.map(|value| value.max(0.0));
        let Some(spread) = SymmetricEigen::new(&inverse).map(|own| own.inverse()) else { return false };
        let gained = &whitener * (&inverse - Mat::<f64>::identity(count, count)) * &whitener;
        let moved = apply(&whitener, &apply(&inverse, &mean));
        for (k, pull) in apply(&gained, &means).into_iter().enumerate() {
            self.shift[k] += moved[k] + pull;
        }
        self.precision += gained;
        let row = |i: usize| (0..count).map(|j| (self.nodes[j], whitener[(i, j)])).collect();
        kalman.replace_marginal(&(0..count).map(row).collect::<Vec<_>>(), &mean, |i, j| spread[(i, j)]);
        true
    }
}
