//! The gamma family.

use super::{Density, Edge, Expansion, Observation, Parameters, padded};
use crate::simd::incomplete::gamma_tails;
use crate::simd::special::log_gamma_deficit;
use crate::simd::{Lanes, math::exp_m1};

/// Mean `exp(eta)` and shape `size * phi`; the hyperparameter is `log phi`.
#[derive(Clone, Copy, Debug)]
pub struct Gamma;

impl Density for Gamma {
    const LOG_LINK: bool = true;

    fn hypers(&self) -> usize {
        1
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        padded([theta[0].exp()])
    }

    fn constant(&self, observation: Observation) -> f64 {
        -observation.y.ln()
    }

    fn normaliser(&self, observations: &[Observation], &[phi, ..]: &Parameters<f64>) -> f64 {
        let runs = observations.chunk_by(|a, b| a.size == b.size);
        runs.map(|run| run.len() as f64 * log_gamma_deficit(run[0].size * phi)).sum()
    }

    fn start(&self, observation: Observation) -> f64 {
        observation.y.ln()
    }

    fn edge(&self, Observation { y, size, .. }: Observation, &[phi, ..]: &Parameters<f64>) -> Option<Edge> {
        Some(Edge { at: y.ln(), width: (size * phi).sqrt().recip() })
    }

    fn log_tails(
        &self,
        Observation { y, size, .. }: Observation,
        &[phi, ..]: &Parameters<f64>,
        eta: f64,
    ) -> Option<[f64; 2]> {
        Some(gamma_tails(size * phi, size * phi * y * (-eta).exp()))
    }

    fn dispersion_information(&self, own: Observation, &[phi, ..]: &Parameters<f64>, _: f64) -> f64 {
        shape_information(own.size * phi)
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        Observation { y, size, .. }: Observation,
        &[phi, ..]: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (shape, log_ratio) = (phi.scale(size), V::splat(y).ln() - eta);
        let (excess, weight) = (exp_m1(log_ratio), shape * log_ratio.exp());
        Expansion { value: shape * (log_ratio - excess), slope: shape * excess, weight, third: weight }
    }
}

/// The expected information on the log of a gamma's shape, `a^2 trigamma(a) - a`, within 3%.
pub(super) fn shape_information(shape: f64) -> f64 {
    0.5 + 0.5 / (1.0 + 2.5 * shape)
}
