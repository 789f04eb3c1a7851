//! A skewed marginal as five normals, so that whatever summarises a mixture summarises it too.
//!
//! A standard normal is split into five by Gauss-Hermite nodes, and each part takes the mean and
//! the variance that it has after a cubic map. The cubic is tuned to the wanted moments.

use super::options::SKEWED;
use crate::simd::normal::HERMITE;

/// The weight of each part.
pub const WEIGHTS: [f64; 5] = [HERMITE[0].1, HERMITE[1].1, HERMITE[2].1, HERMITE[3].1, HERMITE[4].1];

/// The mean and the standard deviation of each part of a variable with mean zero, variance one,
/// and this skewness and excess kurtosis. A kurtosis of NaN is left to follow the skewness.
pub fn parts([skewness, kurtosis]: [f32; 2]) -> [(f64, f64); 5] {
    let skewness = f64::from(skewness).clamp(-SKEWED.max_skewness, SKEWED.max_skewness);
    let (mut square, mut extra) = (skewness / 5.04, 0.0);
    let mut found = standardised(square, extra);
    for _ in 0..4 {
        let (own_skewness, own_kurtosis) = (moment(&found, 3), moment(&found, 4) - 3.0);
        square += (skewness - own_skewness) / 5.5;
        if !kurtosis.is_nan() {
            extra =
                (extra + (f64::from(kurtosis) - own_kurtosis) / (22.0 + 25.0 * skewness * skewness)).clamp(-0.04, 0.1);
        }
        found = standardised(square, extra);
    }
    found
}

/// The parts of `z + square z^2 + cube z^3`, where the cube is an exponential's plus `extra`.
fn standardised(square: f64, extra: f64) -> [(f64, f64); 5] {
    let cube = 2.0 / 3.0 * square * square + extra;
    let parts = HERMITE.map(|(node, _)| {
        let z = node * (1.0 - SKEWED.within_share).sqrt();
        let (slope, bend) =
            (1.0 + 2.0 * square * z + 3.0 * cube * (z * z + SKEWED.within_share), square + 3.0 * cube * z);
        (
            z + (square + cube * z) * z * z + bend * SKEWED.within_share,
            (SKEWED.within_share * (slope * slope + 2.0 * bend * bend * SKEWED.within_share)).sqrt(),
        )
    });
    let mean = moment(&parts, 1);
    let sd = (moment(&parts, 2) - mean * mean).sqrt();
    parts.map(|part| ((part.0 - mean) / sd, part.1 / sd))
}

fn moment(parts: &[(f64, f64); 5], power: u8) -> f64 {
    let own = |&(mean, sd): &(f64, f64)| match (power, mean * mean, sd * sd) {
        (1, ..) => mean,
        (2, square, variance) => square + variance,
        (3, square, variance) => mean * (square + 3.0 * variance),
        (_, square, variance) => square * (square + 6.0 * variance) + 3.0 * variance * variance,
    };
    parts.iter().zip(WEIGHTS).map(|(part, weight)| weight * own(part)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_log_of_an_exponential() {
        let found = parts([-1.139_547, 2.4]);
        for probability in [0.025, 0.25, 0.5, 0.75, 0.975] {
            let quantile = ((-(1.0f64 - probability).ln()).ln() + 0.577_215_665) / 1.282_549_83;
            let below = |(mean, sd): (f64, f64)| crate::simd::normal::cdf((quantile - mean) / sd);
            let reached: f64 = found.iter().zip(WEIGHTS).map(|(&part, weight)| weight * below(part)).sum();
            assert!(
                (reached - probability).abs() < 0.012 * probability.min(1.0 - probability).sqrt(),
                "{probability}: {reached}"
            );
        }
    }
}
