//! Student's t family.

use super::{Density, Expansion, Observation, Parameters, padded};
use crate::simd::math::{LN_2PI, ln_1p};
use crate::simd::{Lanes, special::log_rising_ratio};
use crate::simd::{
    incomplete::{beta_tails, log_complement},
    normal::log_tails,
};

/// Centred on `eta`. The hyperparameters are `log tau`, and one for the degrees of freedom `nu`.
#[derive(Clone, Copy, Debug)]
pub struct Student {
    /// If so, the variance is `1 / (size * tau)` and the hyperparameter is `log(nu - 2)`. If not, that is the square of
    /// the scale, and the hyperparameter is `log nu`.
    pub has_sd: bool,
    /// Whether it leaves out the normalising constant of a normal with the precision `tau`.
    pub relative: bool,
}

impl Student {
    pub fn new(has_sd: bool) -> Self {
        Self { has_sd, relative: false }
    }

    /// The product of this density, centred on zero, with `exp(slope d - precision d^2 / 2)`, where `d` is the distance
    /// from `centre`. Returns the log of its integral over `sqrt(2 pi)`, and the mean and the variance of `d`.
    ///
    /// `(1 + spread x^2)^(-a)` is the mean of `exp(-g spread x^2)` over a gamma `g` with the shape `a`, so each node of
    /// a trapezoid rule in `log g` gives a normal. That serves however narrow the t is beside the other factor.
    pub fn tilted(&[spread, power, height, ..]: &Parameters<f64>, centre: f64, slope: f64, precision: f64) -> [f64; 3] {
        let shape = power / 2.0;
        let node = |k: usize| {
            let log = (0.8 * k as f64 - 32.0) / shape.sqrt();
            let own = 2.0 * spread * shape * log.exp();
            let (total, pull) = (precision + own, slope - own * centre);
            let prior = shape * (log - log.exp_m1());
            [prior, prior + 0.5 * (pull * pull / total - own * centre * centre - total.ln()), pull / total, 1.0 / total]
        };
        let nodes: [[f64; 4]; 47] = std::array::from_fn(node);
        let top = nodes.iter().fold(f64::NEG_INFINITY, |top, own| top.max(own[1]));
        let (masses, priors) =
            (nodes.map(|own| (own[1] - top).exp()), nodes.iter().map(|own| own[0].exp()).sum::<f64>());
        let total: f64 = masses.iter().sum();
        let expect = |of: &dyn Fn(&[f64; 4]) -> f64| {
            nodes.iter().zip(masses).map(|(own, mass)| mass * of(own)).sum::<f64>() / total
        };
        let mean = expect(&|own| own[2]);
        [height + top + (total / priors).ln(), mean, expect(&|own| own[3] + (own[2] - mean).powi(2))]
    }

    /// `nu`, and the precision of the scale as a multiple of `tau`, given the second hyperparameter.
    pub fn shape(&self, theta: f64) -> (f64, f64) {
        if self.has_sd { (2.0 + theta.exp(), 1.0 + 2.0 * (-theta).exp()) } else { (theta.exp(), 1.0) }
    }
}

impl Density for Student {
    const CONCAVE: bool = false;

    fn hypers(&self) -> usize {
        2
    }

    /// The precision of the scale over `nu`, `nu + 1`, and the log density at the centre.
    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        let (tau, excess) = (theta[0].exp(), theta[1].exp());
        let least = if self.has_sd { 2.0 } else { 0.0 };
        let widening = (least / excess).ln_1p();
        let height = if self.relative { widening } else { theta[0] + widening - LN_2PI };
        padded([tau / excess, excess + (least + 1.0), log_rising_ratio((excess + least) / 2.0, 0.5) + 0.5 * height])
    }

    #[inline(always)]
    fn inverse_length<V: Lanes>(&self, &[spread, ..]: &Parameters<V>) -> V {
        spread.sqrt().scale(2.0)
    }

    fn constant(&self, observation: Observation) -> f64 {
        0.5 * observation.size.ln()
    }

    fn start(&self, observation: Observation) -> f64 {
        observation.y
    }

    fn log_tails(
        &self,
        Observation { y, size, .. }: Observation,
        &[spread, power, ..]: &Parameters<f64>,
        eta: f64,
    ) -> Option<[f64; 2]> {
        let (nu, square) = (power - 1.0, spread * size * (y - eta).powi(2));
        // So many degrees of freedom would cost the beta's tails more digits than they change.
        if nu > 1e7 {
            return Some(log_tails((y - eta) * (spread * size * nu).sqrt()));
        }
        let outer =
            beta_tails([nu / 2.0, 0.5], [1.0 / (1.0 + square), square / (1.0 + square)])[0] - std::f64::consts::LN_2;
        Some(if y < eta { [outer, log_complement(outer)] } else { [log_complement(outer), outer] })
    }

    fn dispersion_information(&self, _: Observation, &[_, power, ..]: &Parameters<f64>, _: f64) -> f64 {
        0.5 * (power - 1.0) / (power + 2.0)
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        observation: Observation,
        &[spread, power, centre, ..]: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (spread, residual) = (spread.scale(observation.size), V::splat(observation.y) - eta);
        let square = spread * residual * residual;
        let q = V::one() / (V::one() + square);
        let reweighted = power * spread * q;
        Expansion {
            value: centre - (power * ln_1p(square)).scale(0.5),
            slope: reweighted * residual,
            weight: reweighted * q * (V::one() - square),
            third: (reweighted * q * q * spread * residual * (square - V::splat(3.0))).scale(2.0),
        }
    }

    /// The weight of iteratively reweighted least squares, whose steps never overshoot.
    #[inline(always)]
    fn scoring_weight<V: Lanes>(&self, observation: Observation, &[spread, power, ..]: &Parameters<V>, eta: V) -> V {
        let (spread, residual) = (spread.scale(observation.size), V::splat(observation.y) - eta);
        power * spread / (V::one() + spread * residual * residual)
    }
}
