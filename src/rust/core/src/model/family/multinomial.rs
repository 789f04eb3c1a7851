//! The multinomial family. Each predictor is the log odds of a category against the reference, `y`
//! is that category's count, and `size` the count of them all.

use super::predictors::{MAX_PREDICTORS, pairs};
use super::{Expansion, Observation};
use crate::simd::Lanes;
use libm::lgamma;

/// The count of the reference category.
pub fn reference(own: &[Observation]) -> f64 {
    own[0].size - own.iter().map(|part| part.y).sum::<f64>()
}

pub fn constant(own: &[Observation]) -> f64 {
    lgamma(own[0].size + 1.0) - lgamma(reference(own) + 1.0) - own.iter().map(|part| lgamma(part.y + 1.0)).sum::<f64>()
}

/// Expands `sum(y[k] eta[k]) - size * log(1 + sum(exp(eta)))`. With `p` the categories' probabilities and `p0` the
/// reference's, predictor `k` has the weight `size p[k] p0`, and the difference of `i` and `j` has `size p[i] p[j]`.
#[inline(always)]
pub fn expand<V: Lanes>(own: &[Observation], etas: &[V], variances: Option<&[V]>, expansions: &mut [Expansion<V>]) {
    let (count, size, mut top) = (own.len(), own[0].size, V::zero());
    for &eta in etas {
        top = top.max(eta);
    }
    let (mut chances, rest) = ([V::zero(); MAX_PREDICTORS], (-top).exp());
    let mut total = rest;
    for k in 0..count {
        chances[k] = (etas[k] - top).exp();
        total += chances[k];
    }
    expansions[0].value = (top + total.ln()).scale(-size);
    for k in 0..count {
        chances[k] = chances[k] / total;
        expansions[0].value += etas[k].scale(own[k].y);
        expansions[k].slope = V::splat(own[k].y) - chances[k].scale(size);
        expansions[k].weight = chances[k].scale(size) * rest / total;
    }
    for ((i, j), row) in pairs(count) {
        expansions[row].weight = chances[i].scale(size) * chances[j];
    }
    // A weight is a product of two chances, and `d log p_i / d eta_k` is `[i = k] - p_k`.
    let Some(variances) = variances else { return };
    let mut trace = V::zero();
    for row in 0..expansions.len() {
        trace += expansions[row].weight * variances[row];
    }
    for k in 0..count {
        expansions[k].third = chances[k] * trace - (expansions[k].weight * variances[k]).scale(0.5);
    }
    for ((i, j), row) in pairs(count) {
        let half = (expansions[row].weight * variances[row]).scale(0.5);
        expansions[i].third -= half;
        expansions[j].third -= half;
    }
}
