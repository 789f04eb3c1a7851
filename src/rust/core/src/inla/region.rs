//! One mode's share of the posterior.
//!
//! The shares are a smooth partition of unity, so the regions' integrals add up to the whole,
//! however the modes overlap.

use super::options::{INTEGRATION, STRATEGY};
use super::rule::{Layout, Point, Rule};
use super::search::Mode;
use super::transport::{Place, TransportMap};
use crate::laplace::{Evaluation, Evaluator, Strategy, Wanted};
use crate::linalg::dense::{add_scaled, apply, dot, log_sum_exp};
use crate::summary::Deviations;
use crate::{Error, Result};
use faer::Mat;

/// A region's log density at a point, its gradient, and the outputs' marginals there.
type Share = (f64, Vec<f64>, Deviations);

/// How far the log density is below the mode's, and its gradient.
pub type DensityDrop = (f64, Vec<f64>);

pub struct Region<'a, 's> {
    evaluator: &'a Evaluator<'s>,
    modes: &'a [Mode],
    curvatures: Vec<Mat<f64>>,
    index: usize,
    /// The evaluation of the highest mode.
    top: &'a Evaluation,
}

impl<'a, 's> Region<'a, 's> {
    /// The region of `modes[index]`.
    pub fn new(evaluator: &'a Evaluator<'s>, modes: &'a [Mode], index: usize, top: &'a Evaluation) -> Self {
        let curvatures = modes.iter().map(|mode| mode.curvature.matrix()).collect();
        Self { evaluator, modes, curvatures, index, top }
    }

    /// The mode around which it lies.
    pub fn mode(&self) -> &'a Mode {
        &self.modes[self.index]
    }

    /// An evaluator of the whole posterior, with one hyperparameter held at a value.
    pub fn holding(&self, axis: usize, value: f64) -> Evaluator<'s> {
        self.evaluator.with_strategy(Strategy::Gaussian).holding_also(axis, value)
    }

    /// How many times the usual error this region may have: a light one matters less.
    pub fn tolerance_scale(&self) -> f64 {
        let log_masses: Vec<f64> = self.modes.iter().map(Mode::log_mass).collect();
        (0.5 * (log_sum_exp(&log_masses) - log_masses[self.index])).exp()
    }

    /// About the work of one point. Expectation propagation takes several evaluations' worth.
    pub fn cost(&self) -> f64 {
        let rounds = if self.evaluator.strategy() == Strategy::Gaussian { 1.0 } else { 6.0 };
        self.evaluator.stand_in_cost().unwrap_or(rounds * self.evaluator.system().step_cost())
    }

    /// Whether the simplified strategy is so far off that many points would not make the fit accurate.
    pub fn is_rough(&self) -> bool {
        self.evaluator.strategy() == Strategy::Simplified && self.top.skewness > STRATEGY.rough_skewness
    }

    /// The rule of the mode alone, given its evaluation, with the mass of its Gaussian.
    pub fn mode_alone(&self, transport: TransportMap) -> Rule {
        let (mode, top, zeros) = (self.mode(), self.top, vec![0.0; transport.dimension()]);
        let point = Point {
            z: zeros.clone(),
            u: zeros.clone(),
            theta: mode.theta.clone(),
            log_density: top.log_density,
            log_weight: mode.log_mass() - mode.log_density + top.log_density,
            gradient: zeros.clone(),
            score: zeros,
            deviations: Deviations::new(&top.marginals, &top.marginals),
        };
        Rule { transport, points: vec![point], layout: Layout::Scattered, error: 0.0 }
    }

    /// Evaluates the points `zs` of a transport map. One that is out of reach or that cannot be evaluated
    /// gives `None`.
    pub fn evaluate(&self, transport: &TransportMap, zs: &[Vec<f64>]) -> Result<Vec<Option<Point>>> {
        let places: Vec<_> = zs.iter().map(|z| transport.place(z)).collect();
        let shapes = self.evaluator.strategy() == Strategy::Laplace;
        let wanted = Wanted { marginals: true, shapes, ..Wanted::density(INTEGRATION.point_tolerance) };
        let results = self.shares(places.iter().map(|place| place.theta.clone()).collect(), wanted)?;
        let point = |((z, place), result): ((&Vec<f64>, Place), Option<Share>)| {
            let (log_density, gradient, deviations) = result?;
            let (gradient, score) = transport.scores(&place, &gradient);
            let log_weight = log_density + place.log_jacobian;
            Some(Point {
                z: z.clone(),
                u: place.u,
                theta: place.theta,
                log_density,
                log_weight,
                gradient,
                score,
                deviations,
            })
        };
        Ok(zs.iter().zip(places).zip(results).map(point).collect())
    }

    /// How far the region's log density at each of `thetas` is below its mode's, and its gradient.
    pub fn log_density_drops(&self, thetas: Vec<Vec<f64>>) -> Result<Vec<Option<DensityDrop>>> {
        let mode = self.mode();
        let top = mode.log_density + self.share(&mode.theta).0;
        let results = self.shares(thetas, Wanted::density(0.05))?;
        Ok(results.into_iter().map(|result| result.map(|share| (top - share.0, share.1))).collect())
    }

    fn shares(&self, thetas: Vec<Vec<f64>>, wanted: Wanted) -> Result<Vec<Option<Share>>> {
        let mode = self.mode();
        let mut shares: Vec<Option<Share>> = thetas.iter().map(|_| None).collect();
        let (mut requests, mut asked) = (Vec::new(), Vec::new());
        for (k, theta) in thetas.into_iter().enumerate() {
            let apart = add_scaled(&theta, -1.0, &mode.theta);
            if apart.iter().all(|distance| distance.abs() <= INTEGRATION.max_distance) {
                requests.push(mode.request(theta));
                asked.push(k);
            }
        }
        let results = self.evaluator.evaluate_into(&requests, wanted, |evaluation| {
            (evaluation.log_density, evaluation.gradient, Deviations::new(&evaluation.marginals, &self.top.marginals))
        })?;
        for ((k, request), result) in asked.into_iter().zip(requests).zip(results) {
            shares[k] = result.ok().map(|(log_density, gradient, deviations)| {
                let (log_share, share_gradient) = self.share(&request.theta);
                (log_density + log_share, add_scaled(&gradient, 1.0, &share_gradient), deviations)
            });
        }
        Ok(shares)
    }

    /// The error for a region in which no point could be evaluated.
    pub fn unusable() -> Error {
        Error::Numerical("The posterior could not be evaluated around its mode.".to_owned())
    }

    /// The log of this region's share at `theta`, and its gradient. Each mode's share is in proportion to its density
    /// times `(dof + d'Cd)^(-(dof + dimension) / 2)`, where `d` is the distance from it and `C` its curvature.
    fn share(&self, theta: &[f64]) -> (f64, Vec<f64>) {
        let power = (INTEGRATION.partition_dof + theta.len() as f64) / 2.0;
        let log_kernel = |(mode, curvature): (&Mode, &Mat<f64>)| {
            let apart = add_scaled(theta, -1.0, &mode.theta);
            let slope = apply(curvature, &apart);
            let spread = INTEGRATION.partition_dof + dot(&apart, &slope);
            (mode.log_density - power * spread.ln(), slope.iter().map(|slope| -2.0 * power * slope / spread).collect())
        };
        let (log_kernels, gradients): (Vec<f64>, Vec<Vec<f64>>) =
            self.modes.iter().zip(&self.curvatures).map(log_kernel).unzip();
        let total = log_sum_exp(&log_kernels);
        let less = |sum: Vec<f64>, (log_kernel, other): (&f64, &Vec<f64>)| {
            add_scaled(&sum, -(log_kernel - total).exp(), other)
        };
        (log_kernels[self.index] - total, log_kernels.iter().zip(&gradients).fold(gradients[self.index].clone(), less))
    }
}
