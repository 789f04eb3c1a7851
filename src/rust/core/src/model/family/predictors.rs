//! The layout of an observation with several predictors: a row for each, and then one for each pair.

use crate::simd::Lanes;

/// The most predictors that an observation may have.
pub const MAX_PREDICTORS: usize = 15;

/// The pairs of predictors, in the order of their rows, each with its row.
#[inline(always)]
pub fn pairs(predictors: usize) -> impl Iterator<Item = ((usize, usize), usize)> {
    (0..predictors).flat_map(move |i| (i + 1..predictors).map(move |j| (i, j))).zip(predictors..)
}

/// The covariance of the predictors, by rows, given the variance of each of their rows.
pub fn covariance<V: Lanes>(count: usize, variance: impl Fn(usize) -> V) -> Vec<V> {
    let mut matrix = vec![V::zero(); count * count];
    (0..count).for_each(|k| matrix[k * count + k] = variance(k));
    for ((i, j), row) in pairs(count) {
        matrix[i * count + j] = (matrix[i * count + i] + matrix[j * count + j] - variance(row)).scale(0.5);
        matrix[j * count + i] = matrix[i * count + j];
    }
    matrix
}
