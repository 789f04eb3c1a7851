//! Gibbs steps for the parts of a vector autoregression, given its states (McCausland and Lgui
//! 2007, section 4): a normal for the coefficients, and a Wishart for the precision.

use super::options::GIBBS;
use crate::linalg::dense::{add_scaled, apply, dot, gather, whitener};
use crate::model::autoregression::{Autoregression, log_det};
use crate::random::Generator;
use faer::Mat;
use rand::RngExt;
use rand_distr::{ChiSquared, Exp1, StandardNormal};

#[derive(Clone)]
pub struct Conjugate {
    /// Its hyperparameters' places among all of the model's.
    pub hypers: Vec<usize>,
    /// The first output of each state. Each has one for each cell.
    pub states: Vec<usize>,
    /// The cells that have an equation, and those with the stationary distribution.
    pub later: Vec<usize>,
    pub firsts: Vec<usize>,
    /// Like `states` and `later`, for what each equation regresses on.
    pub sources: Vec<usize>,
    pub earlier: Vec<usize>,
    pub stationary: bool,
    /// The coefficients' prior, by column. An sd of zero fixes one.
    pub means: Vec<f64>,
    pub sds: Vec<f64>,
    /// Unless the precision is fixed, its prior's degrees of freedom and the inverse of its scale.
    pub wishart: Option<(f64, Vec<Vec<f64>>)>,
}

impl Conjugate {
    /// Replaces its own entries of `theta`, which holds all the hyperparameters.
    pub fn update(&self, theta: &mut [f64], outputs: &[f64], random: &mut Generator) {
        let (size, steps) = (self.states.len(), self.later.len());
        let mut own = Autoregression::new(size, &gather(theta, &self.hypers));
        let now = Mat::from_fn(size, steps, |i, t| outputs[self.states[i] + self.later[t]]);
        let before =
            Mat::from_fn(
                size + 1,
                steps,
                |i, t| if i == 0 { 1.0 } else { outputs[self.sources[i - 1] + self.earlier[t]] },
            );
        let mut level = self.first_states_log_density(&own, outputs);
        for step in 0..2 * if self.stationary { GIBBS.stationary_tries } else { 1 } {
            let errors = &now - &own.coefficients * &before;
            let proposal = match step % 2 {
                0 => self.draw_coefficients(&own, &errors, &before, random),
                _ => self.draw_covariance(&own, &errors, random),
            };
            // The conditionals leave out the first states, so those decide.
            let Some(proposal) = proposal else { continue };
            let proposed = self.first_states_log_density(&proposal, outputs);
            if proposed - level > -random.sample::<f64, _>(Exp1) {
                (own, level) = (proposal, proposed);
            }
        }
        self.hypers.iter().zip(own.theta()).for_each(|(&k, value)| theta[k] = value);
    }

    /// The log prior of its own entries of `theta`, up to a constant.
    pub fn log_prior(&self, theta: &[f64]) -> f64 {
        let (size, theta) = (self.states.len(), gather(theta, &self.hypers));
        let own = Autoregression::new(size, &theta);
        let Some(white) = whitener(&own.covariance).filter(|_| !self.stationary || own.stationary().is_some()) else {
            return f64::NEG_INFINITY;
        };
        let free = (0..self.sds.len()).filter(|&k| self.sds[k] > 0.0);
        let normal: f64 = free.map(|k| -0.5 * ((theta[k] - self.means[k]) / self.sds[k]).powi(2)).sum();
        let Some((freedom, inverse_scale)) = &self.wishart else { return normal };
        let (precision, rank) = (white.transpose() * &white, size as f64 + 1.0);
        let trace: f64 = (0..size).map(|j| dot(precision.col_as_slice(j), &inverse_scale[j])).sum();
        let (logs, correlations) = theta[self.sds.len()..].split_at(size);
        let slopes: f64 = correlations.iter().map(|own| -2.0 * (own / 2.0).cosh().ln()).sum();
        normal + (freedom + rank) * log_det(&white) - 0.5 * (trace + rank * logs.iter().sum::<f64>()) + slopes
    }

    /// The log density of the first states, which is minus infinity if it must be stationary and is not.
    fn first_states_log_density(&self, own: &Autoregression, outputs: &[f64]) -> f64 {
        if !self.stationary {
            return 0.0;
        }
        let Some(normal) = own.stationary() else { return f64::NEG_INFINITY };
        let of_cell = |cell: &usize| {
            let state: Vec<f64> = self.states.iter().map(|first| outputs[first + cell]).collect();
            let white = apply(&normal.whitener, &add_scaled(&state, -1.0, &normal.mean));
            log_det(&normal.whitener) - 0.5 * dot(&white, &white)
        };
        self.firsts.iter().map(of_cell).sum()
    }

    fn draw_coefficients(
        &self,
        own: &Autoregression,
        errors: &Mat<f64>,
        before: &Mat<f64>,
        random: &mut Generator,
    ) -> Option<Autoregression> {
        let (size, white) = (self.states.len(), whitener(&own.covariance)?);
        let precision = white.transpose() * &white;
        let (squares, slopes) = (before * before.transpose(), &precision * errors * before.transpose());
        let free: Vec<usize> = (0..self.sds.len()).filter(|&k| self.sds[k] > 0.0).collect();
        let (cell, prior) = (|k: usize| (k % size, k / size), |k: usize| self.sds[k].powi(-2));
        let root = whitener(&Mat::from_fn(free.len(), free.len(), |a, b| {
            let ((i, c), (j, d)) = (cell(free[a]), cell(free[b]));
            precision[(i, j)] * squares[(c, d)] + if a == b { prior(free[a]) } else { 0.0 }
        }))?;
        let gradient = |&k: &usize| slopes[cell(k)] + prior(k) * (self.means[k] - own.coefficients[cell(k)]);
        let mut standard = apply(&root, &free.iter().map(gradient).collect::<Vec<_>>());
        standard.iter_mut().for_each(|value| *value += random.sample::<f64, _>(StandardNormal));
        let mut next = own.clone();
        (0..free.len()).for_each(|a| next.coefficients[cell(free[a])] += dot(root.col_as_slice(a), &standard));
        Some(next)
    }

    /// By Bartlett's decomposition.
    fn draw_covariance(
        &self,
        own: &Autoregression,
        errors: &Mat<f64>,
        random: &mut Generator,
    ) -> Option<Autoregression> {
        let ((freedom, inverse_scale), size) = (self.wishart.as_ref()?, self.states.len());
        let mut triangle = Mat::from_fn(size, size, |i, j| if i > j { random.sample(StandardNormal) } else { 0.0 });
        for k in 0..size {
            triangle[(k, k)] =
                random.sample(ChiSquared::new(freedom + (errors.ncols() as f64 - k as f64)).ok()?).sqrt();
        }
        let inverse_scale = Mat::from_fn(size, size, |i, j| inverse_scale[i][j]);
        let root = whitener(&(inverse_scale + errors * errors.transpose()))?.transpose() * triangle;
        let inverse = whitener(&(&root * root.transpose()))?;
        Some(Autoregression { coefficients: own.coefficients.clone(), covariance: inverse.transpose() * &inverse })
    }
}
