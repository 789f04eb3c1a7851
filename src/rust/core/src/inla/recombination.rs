//! Recombination: a few of a rule's points, with new weights that keep the means of some features.
//!
//! By Caratheodory's theorem, one point more than there are features is enough.

use faer::Mat;

/// The places of those points, with their weights. Each point has a weight and its `features`.
pub fn recombine(features: &[Vec<f64>], weights: &[f64]) -> Vec<(usize, f64)> {
    let (count, mut kept) = (features[0].len() + 1, Vec::new());
    for next in weights.iter().copied().enumerate() {
        kept.push(next);
        if kept.len() <= count {
            continue;
        }
        // Weight can move along this direction without changing its sum or any mean, until some point has none.
        let matrix = Mat::from_fn(count + 1, count, |i, j| features[kept[i].0].get(j).copied().unwrap_or(1.0));
        let basis = matrix.qr().compute_Q();
        let direction = basis.col_as_slice(count);
        let room = |k: usize| kept[k].1 / direction[k];
        let first = (0..=count).fold(0, |best, k| if room(k).abs() < room(best).abs() { k } else { best });
        let length = room(first);
        kept.iter_mut().zip(direction).for_each(|(point, change)| point.1 -= length * change);
        kept.remove(first);
    }
    kept.retain(|point| point.1 > 0.0);
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Generator;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn keeps_the_means_with_few_points_even_if_features_repeat() {
        let mut random = Generator::seed_from_u64(3);
        let weights: Vec<f64> = (0..200).map(|_| random.random::<f64>().powi(4)).collect();
        let point = |_| [random.random::<f64>(), random.random()];
        let features: Vec<_> = (0..200).map(point).map(|[x, y]| vec![x, y, x * y, x.exp(), 2.0 * x, 0.0]).collect();
        let kept = recombine(&features, &weights);
        assert!(kept.len() <= 7);
        for j in 0..=6 {
            let value = |(k, weight): (usize, f64)| weight * features[k].get(j).unwrap_or(&1.0);
            let all: f64 = weights.iter().copied().enumerate().map(value).sum();
            assert!((kept.iter().copied().map(value).sum::<f64>() - all).abs() < 1e-10);
        }
    }
}
