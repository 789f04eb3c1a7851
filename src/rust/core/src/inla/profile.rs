//! A first guess at each hyperparameter's marginal: its profile density, along the ridge on which the others are at
//! their best.
//!
//! A profile is kept as its signed *root*, `r = sign * sqrt(2 (log p(mode) - log p))`, which for a normal is the
//! distance in sds, and so is a straight line.

use super::options::PROFILE;
use super::quantile_map::QuantileMap;
use super::region::Region;
use super::transport::TransportMap;
use crate::Result;
use crate::linalg::dense::{add_scaled, apply, dot, largest};
use faer::Mat;

/// The points of one hyperparameter's profile, on one side of the mode.
struct Walk {
    axis: usize,
    sign: f64,
    /// The last point on the ridge, and the ridge's change there for a unit of distance.
    from: Vec<f64>,
    direction: Vec<f64>,
    step: f64,
    /// The distance and the root of each point so far, starting with the mode.
    nodes: Vec<(f64, f64)>,
    corrections: usize,
    done: bool,
}

impl Walk {
    fn target(&self) -> Vec<f64> {
        add_scaled(&self.from, self.step, &self.direction)
    }

    /// The move of the other hyperparameters that the curvature at the mode says is best.
    fn correction(&self, gradient: &[f64], covariance: &Mat<f64>) -> Vec<f64> {
        let free = apply(covariance, gradient);
        let own = covariance.col_as_slice(self.axis);
        add_scaled(&free, -free[self.axis] / own[self.axis], own)
    }

    /// Takes in the drop in log density and the gradient at the target, if it could be evaluated. It then either
    /// records the point and sets the next step, or corrects the direction or shortens the step to try again.
    fn advance(&mut self, result: Option<(f64, Vec<f64>)>, covariance: &Mat<f64>, first: bool) {
        let (distance, last) = self.nodes[self.nodes.len() - 1];
        let Some((fall, gradient)) = result else {
            self.step *= 0.35;
            return;
        };
        let correction = self.correction(&gradient, covariance);
        let gain = 0.5 * dot(&correction, &gradient);
        let root = (2.0 * (fall - gain.min(PROFILE.ridge_tolerance))).max(0.0).sqrt().max(last + 0.02);
        if first {
            self.done = gain < PROFILE.ridge_tolerance && (root / PROFILE.first_probe - 1.0).abs() < 0.12;
            self.nodes.extend(self.done.then_some((self.step, root)));
            self.step *= PROFILE.stride / PROFILE.first_probe;
            return;
        }
        let shift = (1.5 / largest(&correction)).min(1.0) / (1.0 + self.corrections as f64);
        if gain > PROFILE.ridge_tolerance && self.corrections < 2 {
            self.direction = add_scaled(&self.direction, shift / self.step, &correction);
            self.corrections += 1;
        } else if root > last + 2.5 * PROFILE.stride {
            (self.step, self.corrections) = (0.4 * self.step, 0);
        } else {
            let reached = add_scaled(&self.target(), shift, &correction);
            // Half the last change, since a ridge levels off as a component vanishes.
            self.direction = reached.iter().zip(&self.from).map(|(to, from)| 0.5 * (to - from) / self.step).collect();
            self.direction[self.axis] = self.sign;
            self.nodes.push((distance + self.step, root));
            let steepness = (-self.sign * gradient[self.axis]).max(1e-3);
            let wanted = (PROFILE.stride * (root + PROFILE.stride / 2.0) / steepness)
                .min(1.5 * PROFILE.stride * self.step / (root - last));
            self.step = wanted.clamp(0.3 * self.step, 3.0 * self.step);
            (self.from, self.corrections, self.done) = (reached, 0, root > PROFILE.reach);
        }
    }
}

/// The transport map with the correlation at the region's mode, and the profile densities as its margins.
pub fn first_transport(region: &Region) -> Result<TransportMap> {
    let covariance = region.mode().curvature.inverse();
    Ok(TransportMap::new(&covariance, margins(region, &region.mode().theta, &covariance)?))
}

/// The quantile map of each axis, given the mode and the covariance there.
fn margins(region: &Region, mode: &[f64], covariance: &Mat<f64>) -> Result<Vec<QuantileMap>> {
    let sd = |axis: usize| covariance[(axis, axis)].sqrt();
    let start = |k: usize| {
        let (axis, sign) = (k / 2, [-1.0, 1.0][k % 2]);
        let direction = covariance.col_as_slice(axis).iter().map(|entry| sign * entry / sd(axis).powi(2)).collect();
        let (from, step) = (mode.to_vec(), PROFILE.first_probe * sd(axis));
        Walk { axis, sign, from, direction, step, nodes: vec![(0.0, 0.0)], corrections: 0, done: false }
    };
    let mut walks: Vec<Walk> = (0..2 * mode.len()).map(start).collect();
    for round in 0..PROFILE.max_rounds {
        let open: Vec<&mut Walk> = walks.iter_mut().filter(|walk| !walk.done).collect();
        let results = region.log_density_drops(open.iter().map(|walk| walk.target()).collect())?;
        open.into_iter().zip(results).for_each(|(walk, result)| walk.advance(result, covariance, round == 0));
    }
    let margin = |(axis, sides): (usize, &[Walk])| {
        let side = |walk: &Walk| {
            let found = if walk.nodes.len() > 1 { walk.nodes[1..].to_vec() } else { vec![(walk.step, PROFILE.reach)] };
            found.into_iter().map(|(distance, root)| (walk.sign * distance, walk.sign * root)).collect::<Vec<_>>()
        };
        let nodes: Vec<_> = side(&sides[0]).into_iter().rev().chain([(0.0, 0.0)]).chain(side(&sides[1])).collect();
        interpolated_margin(&nodes, mode[axis])
    };
    Ok(walks.chunks(2).enumerate().map(margin).collect())
}

/// The quantile map to the density whose root is the monotone cubic through `nodes`, carried a little
/// past their ends.
fn interpolated_margin(nodes: &[(f64, f64)], centre: f64) -> QuantileMap {
    let secants: Vec<f64> = nodes.windows(2).map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0)).collect();
    let last = secants.len() - 1;
    let inner = |k: usize| 2.0 / (1.0 / secants[k - 1] + 1.0 / secants[k]);
    let end = |secant: f64, next: f64| (1.5 * secant - 0.5 * next).max(0.3 * secant);
    let slope = |k: usize| match k {
        0 => end(secants[0], inner(1)),
        _ if k > last => end(secants[last], inner(last)),
        _ => inner(k),
    };
    let beyond = |k: usize, sign: f64| {
        (1..=PROFILE.subdivisions)
            .map(move |j| sign * j as f64 / PROFILE.subdivisions as f64)
            .map(move |more| (nodes[k].0 + more / slope(k), nodes[k].1 + more))
    };
    let within = (0..=(last + 1) * PROFILE.subdivisions).map(|j| {
        let k = (j / PROFILE.subdivisions).min(last);
        let (t, width) =
            ((j - k * PROFILE.subdivisions) as f64 / PROFILE.subdivisions as f64, nodes[k + 1].0 - nodes[k].0);
        let (left, right) = (slope(k) - secants[k], slope(k + 1) - secants[k]);
        (nodes[k].0 + t * width, nodes[k].1 + width * t * (secants[k] + (1.0 - t) * ((1.0 - t) * left - t * right)))
    });
    let table = beyond(0, -1.0).rev().chain(within).chain(beyond(last + 1, 1.0));
    let (x, log_y) = table.map(|(distance, root)| (centre + distance, -0.5 * root * root)).unzip();
    QuantileMap::new(x, log_y)
}
