//! The negative binomial family.

use super::poisson::Poisson;
use super::{Density, Edge, Expansion, Observation, Parameters, padded};
use crate::simd::incomplete::beta_tails;
use crate::simd::special::log_gamma_deficit;
use crate::simd::{Lanes, math::ln_1p};

/// Past this predictor the mean could overflow, and the log-likelihood is a straight line.
const HIGHEST: f64 = 300.0;

/// Mean `mu = size * exp(eta)` and variance `mu + mu^2 / r`; the hyperparameter is `log r`.
/// The value is measured from that at `mu = y`, so that huge counts lose no digits.
#[derive(Clone, Copy, Debug)]
pub struct NegativeBinomial;

impl Density for NegativeBinomial {
    const LOG_LINK: bool = true;

    fn hypers(&self) -> usize {
        1
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        padded([theta[0].exp()])
    }

    fn constant(&self, Observation { y, .. }: Observation) -> f64 {
        if y > 0.0 { log_gamma_deficit(y) - y.ln() } else { 0.0 }
    }

    fn normaliser(&self, observations: &[Observation], &[r, ..]: &Parameters<f64>) -> f64 {
        // One small count, which a dispersion of its own asks for at every step, needs no gamma function.
        if let &[Observation { y, .. }] = observations {
            if y < 32.0 && y == y.floor() {
                let ratios = (0..y as u32).map(|k| (r + f64::from(k)) / (r + y));
                return if y > 0.0 { y - r * (y / r).ln_1p() + ratios.product::<f64>().ln() } else { 0.0 };
            }
        }
        let own = log_gamma_deficit(r);
        let term = |y: f64| own - log_gamma_deficit(y + r);
        // Small counts recur, so each is worked out once.
        let (mut repeats, mut sum) = ([0u32; 64], 0.0);
        for &Observation { y, .. } in observations {
            match repeats.get_mut(y as usize).filter(|_| y == y as usize as f64) {
                Some(count) => *count += 1,
                None => sum += term(y),
            }
        }
        let seen = (0..).zip(repeats).skip(1).filter(|(_, count)| *count > 0);
        sum + seen.map(|(y, count)| f64::from(count) * term(f64::from(y))).sum::<f64>()
    }

    fn start(&self, observation: Observation) -> f64 {
        Poisson.start(observation)
    }

    fn edge(&self, observation: Observation, parameters: &Parameters<f64>) -> Option<Edge> {
        let Edge { at, width } = Poisson.edge(observation, parameters)?;
        Some(Edge { at, width: (width * width + 1.0 / parameters[0]).sqrt() })
    }

    fn log_tails(
        &self,
        Observation { y, size, .. }: Observation,
        parameters @ &[r, ..]: &Parameters<f64>,
        eta: f64,
    ) -> Option<[f64; 2]> {
        let mean = size * eta.min(HIGHEST).exp();
        // So large a size would cost the beta's tails more digits than it changes.
        if r > 1e7 * (1.0 + mean) {
            return Poisson.log_tails(Observation::new(y, size), parameters, eta);
        }
        Some(beta_tails([r, y + 1.0], [r / (r + mean), mean / (r + mean)]))
    }

    /// It is exact in the limits of a large mean and of a large size.
    fn dispersion_information(&self, own: Observation, &[r, ..]: &Parameters<f64>, eta: f64) -> f64 {
        super::gamma::shape_information(r) / (1.0 + r * (-eta).exp() / own.size).powi(2)
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        Observation { y, size, .. }: Observation,
        &[r, ..]: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (eta, beyond) = (eta.min(V::splat(HIGHEST)), (eta - V::splat(HIGHEST)).max(V::zero()));
        let (mean, total) = (eta.exp().scale(size), V::splat(y) + r);
        let q = r / (r + mean);
        let weight = total * q * mean / (r + mean);
        let excess = (mean - V::splat(y)) / total;
        let log_ratio = excess.if_less(V::splat(-0.5), ((mean + r) / total).ln(), ln_1p(excess));
        let saturated = if y > 0.0 { (y / size).ln() } else { 0.0 };
        Expansion {
            value: (eta - V::splat(saturated)).scale(y) - total * log_ratio - r * beyond,
            slope: (V::splat(y) - mean) * q,
            weight,
            third: weight * (V::one() - q - q),
        }
    }
}
