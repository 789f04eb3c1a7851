//! One BFGS search for a mode of the hyperparameters' posterior, within a trust region.

use super::options::SEARCH;
use crate::Result;
use crate::laplace::Evaluation;
use crate::linalg::dense::{SymmetricEigen, add_scaled, apply, dot, largest, quadratic};
use faer::Mat;

/// The state of the search.
pub struct Bfgs {
    pub theta: Vec<f64>,
    pub at: Evaluation,
    /// The BFGS estimate of the negative Hessian.
    pub curvature: Mat<f64>,
    /// The furthest that the next step may move any coordinate.
    radius: f64,
    steps: usize,
    last_gain: f64,
}

impl Bfgs {
    pub fn new(theta: Vec<f64>, at: Evaluation) -> Self {
        // A log precision's curvature is about as large as its slope, so the first step is about 1.
        let d = theta.len();
        let curvature = Mat::from_fn(d, d, |i, j| if i == j { 1.0 + 0.7 * at.gradient[i].abs() } else { 0.0 });
        Self { theta, at, curvature, radius: SEARCH.first_radius, steps: 0, last_gain: f64::INFINITY }
    }

    /// Goes on afresh with a measured `curvature`. Returns whether that shows it to be at the top already.
    pub fn restart(&mut self, curvature: Mat<f64>) -> bool {
        (self.curvature, self.radius) = (curvature, SEARCH.first_radius);
        self.next_step().1 < 10.0 * SEARCH.gain_tolerance
    }

    /// The quasi-Newton step, damped to fit the radius, and the gain expected of the whole step.
    pub fn next_step(&self) -> (Vec<f64>, f64) {
        let gradient = &self.at.gradient;
        let Some(eigen) = SymmetricEigen::new(&self.curvature) else { return (vec![0.0; gradient.len()], 0.0) };
        let damped = |damping: f64| eigen.apply_mapped(|value| 1.0 / (value.max(1e-6) + damping), gradient);
        let mut step = damped(0.0);
        let expected = 0.5 * dot(&step, gradient);
        let mut damping = eigen.values.iter().copied().fold(f64::INFINITY, f64::min).max(1e-6) / 4.0;
        while largest(&step) > self.radius {
            step = damped(damping);
            damping *= 1.6;
        }
        (step, expected)
    }

    pub fn has_converged(&self) -> bool {
        self.next_step().1 < SEARCH.gain_tolerance || self.radius < 1e-4
    }

    /// Updates the curvature and the trust radius from the evaluation at `theta + step`, and moves there if it is
    /// higher.
    pub fn update(&mut self, step: &[f64], result: Result<Evaluation>) {
        self.steps += 1;
        let Ok(next) = result else {
            self.radius = largest(step) / 4.0;
            return;
        };
        let gain = next.log_density - self.at.log_density;
        let promised = dot(&self.at.gradient, step);
        // A step off a cliff says nothing about the curvature here.
        if gain > -10.0 * promised - 1.0 {
            self.update_curvature(step, add_scaled(&self.at.gradient, -1.0, &next.gradient));
            // That matches the mean curvature over the step. Far from a mode the curvature dies away
            // exponentially, and the cubic through both ends gives it at the new point.
            let left = dot(&next.gradient, step);
            if gain > 0.5 && left > 0.0 && left < promised {
                self.curvature *= ((6.0 * gain - 2.0 * promised - 4.0 * left) / (promised - left)).clamp(0.35, 1.0);
            }
        }
        if gain > 0.0 {
            if gain > 0.4 * promised {
                self.radius = self.radius.max(2.0 * largest(step)).min(6.0);
            }
            (self.theta, self.at, self.last_gain) = (add_scaled(&self.theta, 1.0, step), next, gain);
        } else {
            self.radius = largest(step) / 2.0;
        }
    }

    /// The BFGS update `B + y y' / s'y - B s s'B / s'B s`, for the step `s` and the fall `y` in the gradient.
    /// Powell's damping of `y` keeps `B` positive definite. If `B` proves too steep along the step, all of it is
    /// first scaled down.
    fn update_curvature(&mut self, step: &[f64], mut gradient_change: Vec<f64>) {
        let ratio = dot(step, &gradient_change) / quadratic(&self.curvature, step);
        if ratio > 0.0 {
            self.curvature *= ratio.clamp(0.5, 1.0);
        }
        let expected_change = apply(&self.curvature, step);
        let (expected, seen) = (dot(step, &expected_change), dot(step, &gradient_change));
        if seen < 0.2 * expected {
            let trust = 0.8 * expected / (expected - seen);
            gradient_change =
                add_scaled(&expected_change, trust, &add_scaled(&gradient_change, -1.0, &expected_change));
        }
        let seen = dot(step, &gradient_change);
        if expected > 0.0 && seen > 0.0 {
            let (d, old) = (step.len(), &self.curvature);
            let change = |i: usize, j: usize| {
                gradient_change[i] * gradient_change[j] / seen - expected_change[i] * expected_change[j] / expected
            };
            self.curvature = Mat::from_fn(d, d, |i, j| old[(i, j)] + change(i, j));
        }
    }

    /// Whether this search is on the slope of the higher one `other`.
    pub fn joins(&self, other: &Self) -> bool {
        let apart = add_scaled(&self.theta, -1.0, &other.theta);
        let heading = add_scaled(&apart, 1.0, &self.next_step().0);
        // On one concave hill, the tangent here promises more than the climb to the other, but not far more.
        let climb = (other.at.log_density - self.at.log_density) / -dot(&self.at.gradient, &apart);
        let leads_there = largest(&heading) < 0.4 * largest(&apart) || (0.35..0.95).contains(&climb);
        largest(&apart) < 0.5 || (self.steps > 1 && largest(&apart) < 2.0 && leads_there)
    }

    /// Whether even many more steps like the last ones would leave it far below `best`.
    pub fn is_hopeless(&self, best: f64) -> bool {
        let reach = 10.0 * (self.last_gain + self.next_step().1);
        self.steps >= 3 && self.at.log_density + reach < best - 1.5 * SEARCH.out_of_reach
    }
}
