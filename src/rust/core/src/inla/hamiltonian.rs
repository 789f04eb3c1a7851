//! Hamiltonian Monte Carlo on the Laplace posterior of the hyperparameters, for dimensions that no rule can cover.
//!
//! In coordinates that are standard normal under the curvature at the mode, the Gaussian part of the dynamics is solved
//! exactly, as a rotation, and the rest of the exact gradient is added between rotations (Shahbaba et al. 2014). A
//! quarter turn then gives a nearly independent draw in a few steps, however many hyperparameters there are.

use super::density::Density;
use super::options::{HAMILTONIAN, INTEGRATION};
use super::search::Mode;
use crate::Result;
use crate::laplace::{Evaluation, Evaluator, Marginals, Wanted};
use crate::linalg::dense::{add_scaled, apply, dot, largest};
use crate::random::Generator;
use crate::simd::normal;
use crate::summary::Deviations;
use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use std::f64::consts::FRAC_PI_2;

/// Where a chain is.
#[derive(Clone)]
pub struct Position {
    pub theta: Vec<f64>,
    /// Minus infinity where there is no approximation.
    pub log_density: f64,
    /// In the standard coordinates: the place, and the gradient less that of a standard normal.
    place: Vec<f64>,
    force: Vec<f64>,
}

pub struct Dynamics<'a, 's> {
    evaluator: &'a Evaluator<'s>,
    mode: &'a Mode,
    /// The square root of the covariance at the mode, and its inverse.
    root: Mat<f64>,
    whitener: Mat<f64>,
    log_steps: f64,
}

impl<'a, 's> Dynamics<'a, 's> {
    pub fn new(evaluator: &'a Evaluator<'s>, mode: &'a Mode) -> Self {
        let [root, whitener] = [-0.5, 0.5].map(|power| mode.curvature.map(|value| value.powf(power)));
        Self { evaluator, mode, root, whitener, log_steps: 1.0 }
    }

    /// The mean number of evaluations in a move.
    pub fn steps(&self) -> f64 {
        self.log_steps.exp()
    }

    /// The positions at some hyperparameters.
    pub fn locate(&self, thetas: impl Iterator<Item = Vec<f64>>) -> Result<Vec<Position>> {
        let requests: Vec<_> = thetas.map(|theta| self.mode.request(theta)).collect();
        let found = self.evaluator.evaluate(&requests, Wanted::density(INTEGRATION.point_tolerance))?;
        let position = |(theta, found): (Vec<f64>, Result<Evaluation>)| {
            let apart = add_scaled(&theta, -1.0, &self.mode.theta);
            let place = apply(&self.whitener, &apart);
            let (log_density, force) = match found.ok().filter(|_| largest(&apart) < INTEGRATION.max_distance) {
                Some(at) => (at.log_density, add_scaled(&apply(&self.root, &at.gradient), 1.0, &place)),
                None => (f64::NEG_INFINITY, vec![0.0; place.len()]),
            };
            Position { theta, log_density, place, force }
        };
        Ok(requests.into_iter().map(|request| request.theta).zip(found).map(position).collect())
    }

    /// Moves each chain by a step that is reversible under the Laplace posterior, and tunes the number of steps at the
    /// rate `tuning`.
    pub fn advance(&mut self, chains: &mut [Position], tuning: f64, random: &mut [Generator]) -> Result<()> {
        let steps = (self.steps() + random[0].random::<f64>()).max(1.0) as usize;
        let turns: Vec<(f64, f64)> =
            random.iter_mut().map(|own| (FRAC_PI_2 / steps as f64 * own.random_range(0.9..1.3)).sin_cos()).collect();
        let normals = |own: &mut Generator| self.mode.theta.iter().map(|_| own.sample(StandardNormal)).collect();
        let mut velocities: Vec<Vec<f64>> = random.iter_mut().map(normals).collect();
        let energy = |at: &Position, velocity: &[f64]| 0.5 * dot(velocity, velocity) - at.log_density;
        let before: Vec<f64> = chains.iter().zip(&velocities).map(|(at, velocity)| energy(at, velocity)).collect();
        let mut reached = chains.to_vec();
        for _ in 0..steps {
            // This size of kick is exact for a force that is constant.
            let rotate = |((at, velocity), &(sin, cos)): ((&Position, &mut Vec<f64>), &(f64, f64))| {
                let kicked = add_scaled(velocity, sin / (1.0 + cos), &at.force);
                let mix = |a: f64, b: f64| at.place.iter().zip(&kicked).map(|(x, v)| a * x + b * v).collect::<Vec<_>>();
                *velocity = mix(-sin, cos);
                add_scaled(&self.mode.theta, 1.0, &apply(&self.root, &mix(cos, sin)))
            };
            reached = self.locate(reached.iter().zip(&mut velocities).zip(&turns).map(rotate))?;
            for ((velocity, at), (sin, cos)) in velocities.iter_mut().zip(&reached).zip(&turns) {
                *velocity = add_scaled(velocity, sin / (1.0 + cos), &at.force);
            }
        }
        let mut acceptance = 0.0;
        for (k, at) in reached.into_iter().enumerate() {
            let gain = Some(before[k] - energy(&at, &velocities[k])).filter(|gain| !gain.is_nan());
            acceptance += gain.map_or(0.0, |gain| gain.min(0.0).exp()) / chains.len() as f64;
            if gain.is_some_and(|gain| gain > -random[k].sample::<f64, _>(Exp1)) {
                chains[k] = at;
            }
        }
        self.log_steps =
            (self.log_steps + tuning * (HAMILTONIAN.rate - acceptance)).clamp(0.0, HAMILTONIAN.max_steps.ln());
        Ok(())
    }
}

/// Equally weighted points around a mode.
pub struct Simulation {
    pub points: Vec<(Vec<f64>, Deviations)>,
    pub densities: Vec<Density>,
    /// The standard error of an end of a hyperparameter's interval, in its sds.
    pub error: f64,
}

/// Runs chains with a fixed seed until they are accurate, or their work is spent.
pub fn simulate(evaluator: &Evaluator, mode: &Mode, baseline: &Marginals) -> Result<Simulation> {
    let mut dynamics = Dynamics::new(evaluator, mode);
    let mut random: Vec<Generator> = (1..=HAMILTONIAN.chains as u64).map(Generator::seed_from_u64).collect();
    let mut chains = dynamics.locate(random.iter().map(|_| mode.theta.clone()))?;
    for sweep in 0..HAMILTONIAN.warm_up {
        dynamics.advance(&mut chains, 3.0 / (4.0 + sweep as f64).powf(0.7), &mut random)?;
    }
    let (mut draws, mut error) = (Vec::<Vec<f64>>::new(), f64::INFINITY);
    let each = dynamics.steps() * evaluator.system().step_cost();
    let affordable = (HAMILTONIAN.budget / each).clamp(HAMILTONIAN.draws.0, HAMILTONIAN.draws.1) as usize;
    while error > HAMILTONIAN.error && draws.len() < affordable {
        for _ in 0..(HAMILTONIAN.draws.0 as usize).max(draws.len() / 2) / HAMILTONIAN.chains {
            dynamics.advance(&mut chains, 0.0, &mut random)?;
            draws.extend(chains.iter().map(|at| at.theta.clone()));
        }
        let least = (0..mode.theta.len()).map(|axis| effective_size(&draws, axis)).fold(f64::INFINITY, f64::min);
        error = HAMILTONIAN.end_error / least.sqrt();
    }
    let kept = (HAMILTONIAN.kept_values / baseline.means.len()).clamp(HAMILTONIAN.kept.0, HAMILTONIAN.kept.1);
    // An odd stride takes from every chain.
    let chosen = draws.iter().step_by((draws.len() / kept) | 1);
    let requests: Vec<_> = chosen.map(|theta| mode.request(theta.clone())).collect();
    let wanted = Wanted { marginals: true, ..Wanted::density(INTEGRATION.point_tolerance) };
    let found = evaluator.evaluate_into(&requests, wanted, |at| Deviations::new(&at.marginals, baseline))?;
    let points = requests.into_iter().zip(found).map(|(request, found)| Ok((request.theta, found?)));
    let densities = (0..mode.theta.len()).map(|axis| smoothed(&draws, axis)).collect();
    Ok(Simulation { points: points.collect::<Result<_>>()?, densities, error })
}

/// The mean and the sd of one hyperparameter's draws.
fn moments(draws: &[Vec<f64>], axis: usize) -> (f64, f64) {
    super::moments(draws.iter().map(|draw| draw[axis]), &vec![1.0 / draws.len() as f64; draws.len()])
}

/// The effective number of one hyperparameter's draws, in which the chains take turns, if each is an autoregression.
fn effective_size(draws: &[Vec<f64>], axis: usize) -> f64 {
    let (mean, sd) = moments(draws, axis);
    let products = draws.iter().zip(&draws[HAMILTONIAN.chains..]).map(|(a, b)| (a[axis] - mean) * (b[axis] - mean));
    let correlation = (products.sum::<f64>() / (draws.len() as f64 * sd * sd).max(1e-300)).clamp(0.0, 0.999);
    if sd > 0.0 { draws.len() as f64 * (1.0 - correlation) / (1.0 + correlation) } else { 1.0 }
}

/// A kernel density estimate whose draws are shrunk to their mean, so that it keeps their variance.
fn smoothed(draws: &[Vec<f64>], axis: usize) -> Density {
    let ((mean, sd), shrinkage) = (moments(draws, axis), (1.0 - HAMILTONIAN.bandwidth.powi(2)).sqrt());
    let width = HAMILTONIAN.bandwidth * sd.max(1e-6);
    let values: Vec<f64> = draws.iter().map(|draw| mean + shrinkage * (draw[axis] - mean)).collect();
    let low = values.iter().copied().fold(f64::MAX, f64::min) - 3.0 * width;
    let high = values.iter().copied().fold(f64::MIN, f64::max) + 3.0 * width;
    let x: Vec<f64> = (0..=100).map(|k| low + (high - low) * f64::from(k) / 100.0).collect();
    let height = |at: &f64| values.iter().map(|value| normal::density((at - value) / width)).sum::<f64>();
    Density { y: x.iter().map(|at| height(at) / (width * values.len() as f64)).collect(), x }
}
