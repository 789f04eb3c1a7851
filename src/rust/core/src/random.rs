//! The generator behind every random draw.

/// ChaCha with 12 rounds. It is named because the algorithm behind rand's `StdRng` may change from
/// one version to the next, and a seed must keep giving the same draws.
pub type Generator = rand::rngs::ChaCha12Rng;

/// A generator whose stream depends only on some values and a `salt`, so that a draw gets the same noise in any batch.
pub fn seeded_by(values: &[f64], salt: u64) -> Generator {
    rand::SeedableRng::seed_from_u64(values.iter().fold(salt, |seed, x| seed.rotate_left(7) ^ x.to_bits()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_distr::{Exp1, StandardNormal};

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
