//! The generator behind every random draw, and normal draws on lanes.

use crate::simd::{Lanes, WIDE, math::sin_cos};
use rand::RngExt;
use std::f64::consts::PI;

/// ChaCha with 12 rounds. It is named because the algorithm behind rand's `StdRng` may change from
/// one version to the next, and a seed must keep giving the same draws.
pub type Generator = rand::rngs::ChaCha12Rng;

/// A generator whose stream depends only on some values and a `salt`, so that a draw gets the same noise in any batch.
pub fn seeded_by(values: &[f64], salt: u64) -> Generator {
    rand::SeedableRng::seed_from_u64(values.iter().fold(salt, |seed, x| seed.rotate_left(7) ^ x.to_bits()))
}

/// Fills `values` with standard normals, by Box and Muller's transform of 32-bit uniforms. A sweep of a chain takes
/// several for each row, and one at a time they would cost as much as its factorisations.
pub fn fill_normal<V: Lanes>(values: &mut [V], random: &mut Generator) {
    const RUN: usize = 32;
    let mut words = [0i32; RUN * WIDE];
    for values in values.chunks_mut(RUN) {
        let words = &mut words[..values.len().next_multiple_of(2) * V::WIDTH];
        random.fill(words);
        V::run(
            #[inline(always)]
            || {
                for (pair, words) in values.chunks_mut(2).zip(words.chunks_exact(2 * V::WIDTH)) {
                    // Both lie strictly between -1/2 and 1/2.
                    let (half, unit) = (V::Narrow::splat(0.5), 0.5f64.powi(32));
                    let first = (V::Narrow::from_fn(|lane| f64::from(words[lane])) + half).scale(unit);
                    let second = (V::Narrow::from_fn(|lane| f64::from(words[V::WIDTH + lane])) + half).scale(unit);
                    let (radius, (sin, cos)) = ((first + half).ln().scale(-2.0).sqrt(), sin_cos(second.scale(PI)));
                    // Twice that angle goes round the circle.
                    pair[pair.len() - 1] = V::widen(radius * (cos - sin) * (cos + sin));
                    pair[0] = V::widen(radius * (sin + sin) * cos);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Array, normal};
    use rand::SeedableRng;
    use rand_distr::{Exp1, StandardNormal};

    #[test]
    fn normals_on_lanes_are_normal_and_independent() {
        let mut lanes = vec![Array([0.0; 4]); 50_001];
        fill_normal(&mut lanes, &mut Generator::seed_from_u64(1));
        let mut all: Vec<f64> = lanes.iter().flat_map(|own| own.0).collect();
        let root = (all.len() as f64).sqrt();
        for (lag, power) in [(1, 1), (4, 1), (4, 2), (8, 2)] {
            let centred = |x: &f64| x.powi(power) - f64::from(power - 1);
            let sum: f64 = all.iter().zip(&all[lag..]).map(|(a, b)| centred(a) * centred(b)).sum();
            assert!(sum.abs() < 4.0 * f64::from(power) * root, "{lag} {power}");
        }
        all.sort_by(f64::total_cmp);
        let apart = |(k, &x): (usize, &f64)| (normal::cdf(x) - k as f64 / (root * root)).abs();
        assert!(root * all.iter().enumerate().map(apart).fold(0.0, f64::max) < 1.95, "Kolmogorov and Smirnov");
    }

    /// If this fails after an update of rand or rand_distr, every seeded result has changed.
    #[test]
    fn a_seed_keeps_its_stream() {
        let mut random = Generator::seed_from_u64(1);
        let words: [u64; 3] = std::array::from_fn(|_| random.random());
        assert_eq!(words, [17_971_643_333_364_160_609, 12_751_046_405_260_142_922, 7_894_741_264_938_617_306]);
        let variates: [f64; 3] = [random.sample(StandardNormal), random.sample(Exp1), random.random()];
        assert_eq!(variates, [-0.613180441250226, 0.5871202926466593, 0.962602779622632]);
    }
}
