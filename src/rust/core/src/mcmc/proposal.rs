//! Proposals for the hyperparameters, from their Laplace posterior.
//!
//! A chain moves in coordinates `u` in which each marginal is nearly standard normal.

use super::options::PROPOSAL;
use crate::inla::normal_mixture::{self, Component};
use crate::inla::{Density, QuantileMap};
use crate::linalg::dense::{add_scaled, correlation, log_sum_exp};
use crate::random::Generator;
use crate::simd::normal;
use crate::{Error, Result};
use faer::Mat;
use rand::RngExt;
use rand_distr::StandardNormal;

/// What is known of the hyperparameters' posterior.
#[derive(Clone)]
pub struct Approximation {
    pub densities: Vec<Density>,
    pub points: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
}

impl Approximation {
    /// The approximation with a kernel density estimate from the chains' draws mixed into each marginal, and those
    /// draws as its points. It serves where the Laplace posterior has proved a poor proposal.
    pub fn refitted(&self, draws: &[Vec<f64>]) -> Self {
        let points: Vec<Vec<f64>> =
            draws.iter().step_by(draws.len().div_ceil(PROPOSAL.refit_points)).cloned().collect();
        let weights = vec![1.0 / points.len() as f64; points.len()];
        let density = |(axis, old): (usize, &Density)| {
            let values = || points.iter().map(move |point| point[axis]);
            let width = PROPOSAL.bandwidth * crate::inla::moments(values(), &weights).1;
            if width < 1e-9 {
                return old.clone();
            }
            let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
            let x: Vec<f64> =
                (0..=80).map(|k| low - 3.0 * width + (high - low + 6.0 * width) * f64::from(k) / 80.0).collect();
            let height = |at: &f64| values().map(|value| normal::density((at - value) / width)).sum::<f64>();
            let y = x.iter().map(|at| height(at) * weights[0] / width).collect();
            Density::mix([(PROPOSAL.refit_share, &Density { x, y }), (1.0 - PROPOSAL.refit_share, old)].into_iter())
        };
        let densities = self.densities.iter().enumerate().map(density).collect();
        Self { densities, points, weights }
    }
}

pub struct ProposalDensity {
    margins: Vec<QuantileMap>,
    /// The values of each hyperparameter whose `u` is within reach.
    ranges: Vec<std::ops::Range<f64>>,
    /// A mixture in `u`, whose weights sum to one.
    parts: Vec<Component>,
    /// The steps of a random walk.
    steps: Component,
}

/// A place that a chain may take.
#[derive(Clone)]
pub struct Place {
    pub u: Vec<f64>,
    pub theta: Vec<f64>,
    /// The log of the volume in `theta` of a unit volume in `u`.
    pub log_volume: f64,
    /// The log density of the proposal's mixture.
    pub log_density: f64,
}

fn margin_with_tails(density: &Density) -> QuantileMap {
    let (x, last) = (&density.x, density.x.len() - 1);
    let masses: Vec<f64> = (0..=last).map(|k| density.y[k] * (x[(k + 1).min(last)] - x[k.saturating_sub(1)])).collect();
    let total: f64 = masses.iter().sum();
    let (mean, sd) =
        crate::inla::moments(x.iter().copied(), &masses.iter().map(|mass| mass / total).collect::<Vec<_>>());
    let beyond = (-20..=20).map(|k| mean + 0.5 * sd * f64::from(k)).filter(|&at| at < x[0] || at > x[last]);
    let mut points: Vec<f64> = beyond.chain(x.iter().copied()).collect();
    points.sort_by(f64::total_cmp);
    let mixed =
        |&at: &f64| (density.at(at) + PROPOSAL.tail_share * (-((at - mean) / sd).abs()).exp() / (2.0 * sd)).ln();
    let log_y = points.iter().map(mixed).collect();
    QuantileMap::new(points, log_y)
}

/// The `u` of some values.
fn normal_scores(margins: &[QuantileMap], theta: &[f64]) -> Vec<f64> {
    let of_axis = |(margin, &theta): (&QuantileMap, &f64)| margin.score(theta).clamp(-PROPOSAL.reach, PROPOSAL.reach);
    margins.iter().zip(theta).map(of_axis).collect()
}

fn normals(count: usize, random: &mut Generator) -> Vec<f64> {
    (0..count).map(|_| random.sample(StandardNormal)).collect()
}

impl ProposalDensity {
    /// The proposal that follows an approximation, given the covariance at the highest mode.
    pub fn new(approximation: &Approximation, covariance: &Mat<f64>) -> Result<Self> {
        let (d, margins): (usize, Vec<QuantileMap>) =
            (approximation.densities.len(), approximation.densities.iter().map(margin_with_tails).collect());
        let correlation = correlation(covariance);
        let normal = |weight: f64, variance: f64| {
            Component::new(weight, vec![0.0; d], &Mat::from_fn(d, d, |i, j| variance * correlation[(i, j)])).ok_or_else(
                || Error::Numerical("The posterior has no finite curvature to guide the chains.".to_owned()),
            )
        };
        let mut parts = vec![normal(1.0, PROPOSAL.inflation)?];
        if approximation.points.len() > 2 * d && d > 1 {
            let points: Vec<Vec<f64>> =
                approximation.points.iter().map(|theta| normal_scores(&margins, theta)).collect();
            parts = normal_mixture::fit(
                &points.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                &approximation.weights,
                PROPOSAL.inflation,
            );
        }
        let total: f64 = parts.iter().map(|part| part.weight).sum();
        parts.iter_mut().for_each(|part| part.weight *= (1.0 - PROPOSAL.defensive_component.0) / total);
        parts.push(normal(PROPOSAL.defensive_component.0, PROPOSAL.defensive_component.1)?);
        let ranges =
            margins.iter().map(|margin| margin.at(-PROPOSAL.reach).theta..margin.at(PROPOSAL.reach).theta).collect();
        Ok(Self { margins, ranges, parts, steps: normal(1.0, 1.0)? })
    }

    pub fn place(&self, u: Vec<f64>) -> Place {
        let mapped: Vec<_> = self.margins.iter().zip(&u).map(|(margin, &u)| margin.at(u)).collect();
        Place {
            theta: mapped.iter().map(|at| at.theta).collect(),
            log_volume: mapped.iter().map(|at| at.log_slope).sum(),
            log_density: log_sum_exp(&self.parts.iter().map(|part| part.log_density(&u)).collect::<Vec<_>>()),
            u,
        }
    }

    /// Whether [`Self::locate`] can find these hyperparameters.
    pub fn covers(&self, theta: &[f64]) -> bool {
        self.ranges.iter().zip(theta).all(|(range, theta)| range.contains(theta))
    }

    /// The `u` of these hyperparameters.
    pub fn scores(&self, theta: &[f64]) -> Vec<f64> {
        normal_scores(&self.margins, theta)
    }

    /// The place of these hyperparameters.
    pub fn locate(&self, theta: &[f64]) -> Place {
        Place { theta: theta.to_vec(), ..self.place(self.scores(theta)) }
    }

    /// An independent draw from the mixture.
    pub fn draw(&self, random: &mut Generator) -> Place {
        let mut uniform: f64 = random.random();
        let passes = |part: &Component| {
            uniform -= part.weight;
            uniform < 0.0
        };
        let chosen = self.parts.iter().position(passes).unwrap_or(0);
        self.place(self.parts[chosen].place(&normals(self.margins.len(), random)))
    }

    /// A symmetric step of about this length in each coordinate.
    pub fn step(&self, from: &Place, length: f64, random: &mut Generator) -> Place {
        self.place(add_scaled(&from.u, length, &self.steps.place(&normals(self.margins.len(), random))))
    }
}
