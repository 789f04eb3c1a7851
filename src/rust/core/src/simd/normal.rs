//! The standard normal distribution, and rules for expectations under it.

use super::Lanes;
use super::math::{LN_2PI, polynomial};
use statrs::distribution::{ContinuousCDF, Normal};
use std::f64::consts::SQRT_2;

/// The nodes and weights of Gauss and Hermite's rule of five points.
pub const HERMITE: [(f64, f64); 5] = [
    (-2.856_970_013_872_805_6, 0.011_257_411_327_720_69),
    (-1.355_626_179_974_265_7, 0.222_075_922_005_612_6),
    (1.355_626_179_974_265_7, 0.222_075_922_005_612_6),
    (2.856_970_013_872_805_6, 0.011_257_411_327_720_69),
    (0.0, 0.533_333_333_333_333_3),
];

/// The nodes and weights of the trapezoid rule with this `step`, out to `reach` each way.
pub fn trapezoid(step: f64, reach: f64) -> Vec<(f64, f64)> {
    let count = (reach / step) as i32;
    let nodes = (-count..=count).map(|k| f64::from(k) * step);
    let total: f64 = nodes.clone().map(|z| (-z * z / 2.0).exp()).sum();
    nodes.map(|z| (z, (-z * z / 2.0).exp() / total)).collect()
}

#[inline]
pub fn log_density(z: f64) -> f64 {
    -0.5 * (z * z + LN_2PI)
}

#[inline]
pub fn density(z: f64) -> f64 {
    log_density(z).exp()
}

/// The distribution function `Phi(z)`, accurate in the lower tail.
///
/// It uses libm's `erfc`, which is right to rounding. That of statrs is right to about ten digits.
#[inline]
pub fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// The inverse of [`cdf`], for a probability from zero to one.
pub fn quantile(probability: f64) -> f64 {
    Normal::standard().inverse_cdf(probability)
}

/// The log probabilities below `z` and above it.
pub fn log_tails(z: f64) -> [f64; 2] {
    let smaller = log_cdf(-z.abs());
    let larger = (-smaller.exp()).ln_1p();
    if z < 0.0 { [smaller, larger] } else { [larger, smaller] }
}

/// `log Phi(z)`, also where `Phi(z)` underflows, which statrs does not offer. There it is the asymptotic
/// series `Phi(z) = phi(z) (1 - 1 / z^2 + 3 / z^4 - 15 / z^6) / -z`.
pub fn log_cdf(z: f64) -> f64 {
    if z > -35.0 {
        return cdf(z).ln();
    }
    (-(1.0 - (3.0 - 15.0 / (z * z)) / (z * z)) / (z * z)).ln_1p() - (-z).ln() + log_density(z)
}

/// [`log_cdf`] on lanes, and its first three derivatives.
#[inline(always)]
pub fn expand_log_cdf<V: Lanes>(z: V) -> [V; 4] {
    let value = V::from_fn(|lane| log_cdf(z.lane(lane)));
    let first = ((z * z + V::splat(LN_2PI)).scale(-0.5) - value).exp();
    let second = -first * (z + first);
    [value, first, second, -second * (z + first + first) - first]
}

/// [`density`] on lanes.
#[inline(always)]
pub fn lane_density<V: Lanes>(z: V) -> V {
    ((z * z).scale(-0.5) - V::splat(0.5 * LN_2PI)).exp()
}

/// [`cdf`] on lanes, to within 8e-8, given the density at `z`
/// (Abramowitz and Stegun, 26.2.17). It serves the inner loop of the mixtures' quantiles.
#[inline(always)]
pub fn lane_cdf<V: Lanes>(z: V, density: V) -> V {
    let t = V::one() / (V::one() + z.abs().scale(0.231_641_9));
    let series = [0.0, 0.319_381_530, -0.356_563_782, 1.781_477_937, -1.821_255_978, 1.330_274_429];
    let tail = density * polynomial(t, series);
    z.if_less(V::zero(), tail, V::one() - tail)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_inverts_the_distribution_function() {
        for z in (-800..=100).map(|k| f64::from(k) / 100.0) {
            assert!((quantile(cdf(z)) - z).abs() < 1e-14, "{z}");
        }
    }
}
