//! Summaries of draws, with the convergence diagnostics of Vehtari et al. (2021).
//!
//! The draws of one value come chain after chain, and every chain is split in two.

use crate::linalg::dense::{dot, sum_of};
use crate::simd::{normal, vectorised};

/// The mean and the variance of two or more values.
pub(super) fn moments(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let origin = if values[0].is_finite() { values[0] } else { 0.0 };
    let mean = origin + sum_of(values, |value| value - origin) / count;
    (mean, sum_of(values, |value| (value - mean).powi(2)) / (count - 1.0))
}

/// The quantile that lies between two order statistics, as R's default does. Reorders the values.
fn quantile(values: &mut [f64], probability: f64) -> f64 {
    let place = probability * (values.len() - 1) as f64;
    let (_, &mut low, above) = values.select_nth_unstable_by(place as usize, f64::total_cmp);
    // An infinite end is the quantile itself, unless it has no share in it.
    let high = above.iter().copied().reduce(f64::min).filter(|_| place.fract() > 0.0 && low.is_finite());
    high.map_or(low, |high| low + place.fract() * (high - low))
}

/// The mean, the standard deviation and some quantiles.
pub fn describe(values: &[f64], probabilities: &[f64]) -> Vec<f64> {
    let ((mean, variance), mut copy) = (moments(values), values.to_vec());
    // An overflow is an infinite spread, not an undefined one.
    let sd = if mean.is_infinite() { f64::INFINITY } else { variance.sqrt() };
    [mean, sd].into_iter().chain(probabilities.iter().map(|&own| quantile(&mut copy, own))).collect()
}

/// The first and the last half of each chain.
fn split_chains(values: &[f64], chains: usize) -> Vec<&[f64]> {
    let length = values.len() / chains;
    values.chunks(length).flat_map(|chain| [&chain[..length / 2], &chain[length - length / 2..]]).collect()
}

/// The mean variance within the split chains, and the estimate of the whole variance.
fn variances(split_chains: &[&[f64]]) -> (f64, f64) {
    let (means, variances): (Vec<f64>, Vec<f64>) = split_chains.iter().map(|chain| moments(chain)).unzip();
    let (within, length) = (moments(&variances).0, split_chains[0].len() as f64);
    (within, within * (length - 1.0) / length + moments(&means).1)
}

fn lagged_product(values: &[f64], lag: usize) -> f64 {
    vectorised(
        #[inline(always)]
        || dot(&values[lag..], &values[..values.len() - lag]),
    )
}

/// The effective size for a mean, by Geyer's initial monotone sequence. NaN for a constant.
pub fn effective_size(values: &[f64], chains: usize) -> f64 {
    let split_chains = split_chains(values, chains);
    let ((within, whole), length) = (variances(&split_chains), split_chains[0].len());
    if whole.sqrt() <= 1e-12 * values[0].abs() {
        return f64::NAN;
    }
    let centre = |chain: &&[f64]| {
        let mean = sum_of(chain, |value| value) / length as f64;
        chain.iter().map(|value| value - mean).collect()
    };
    let (centred, total): (Vec<Vec<f64>>, f64) =
        (split_chains.iter().map(centre).collect(), (split_chains.len() * length) as f64);
    let correlation = |lag: usize| match lag {
        0 => 1.0,
        _ => 1.0 - (within - centred.iter().map(|own| lagged_product(own, lag)).sum::<f64>() / total) / whole,
    };
    let (mut time, mut last) = (-1.0, f64::INFINITY);
    for pair in (0..length / 2).map(|k| correlation(2 * k) + correlation(2 * k + 1)).take_while(|&pair| pair > 0.0) {
        last = pair.min(last);
        time += 2.0 * last;
    }
    total / time.max(1.0 / total.log10())
}

/// Diagnoses values that each have the same number of draws.
pub struct Diagnostics {
    chains: usize,
    /// The normal score of each rank, and of each midpoint between ranks.
    scores: Vec<f64>,
}

impl Diagnostics {
    pub fn new(draws: usize, chains: usize) -> Self {
        // Blom's scores, `Phi^-1((rank - 3/8) / (draws + 1/4))`, at the ranks 1, 1.5, 2, ...
        let score = |twice: usize| normal::quantile((twice as f64 / 2.0 + 0.625) / (draws as f64 + 0.25));
        Self { chains, scores: (0..2 * draws - 1).map(score).collect() }
    }

    /// The normal scores of the values' ranks, which ties share.
    fn normalise(&self, values: &[f64]) -> Vec<f64> {
        let mut order: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut scores, mut below) = (vec![0.0; values.len()], 0);
        for tied in order.chunk_by(|a, b| a.0 == b.0) {
            tied.iter().for_each(|&(_, k)| scores[k] = self.scores[2 * below + tied.len() - 1]);
            below += tied.len();
        }
        scores
    }

    /// R-hat, the bulk effective size, and the Monte Carlo error of the mean. NaN for a constant.
    pub fn of(&self, values: &[f64]) -> [f64; 3] {
        let error = (moments(values).1 / effective_size(values, self.chains)).sqrt();
        if error.is_nan() {
            return [f64::NAN; 3];
        }
        let median = quantile(&mut values.to_vec(), 0.5);
        let folded: Vec<f64> = values.iter().map(|value| (value - median).abs()).collect();
        let scores = [self.normalise(values), self.normalise(&folded)];
        let ratios =
            scores.each_ref().map(|own| variances(&split_chains(own, self.chains))).map(|(within, all)| all / within);
        [ratios[0].max(ratios[1]).sqrt(), effective_size(&scores[0], self.chains), error]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_that_have_overflowed_leave_the_quantiles_below_them() {
        let inf = f64::INFINITY;
        let found = describe(&[inf, 2.0, 1.0, inf, 3.0], &[0.125, 0.5, 0.6, 0.9]);
        assert_eq!(found, [inf, inf, 1.5, 3.0, inf, inf]);
    }
}
