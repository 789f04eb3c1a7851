//! The Dirichlet family. Each predictor is the log of a share's concentration, `y` is that share,
//! and `size` a guess at the total concentration, from which Newton's method starts.

use super::predictors::{MAX_PREDICTORS, pairs};
use super::{Expansion, Observation};
use crate::simd::Lanes;
use crate::simd::special::log_gamma_terms;

/// Above this log concentration rounding would spoil the log-likelihood, which is made to plunge instead.
const HIGHEST: f64 = 28.0;

/// Expands `lgamma(A) + sum(a[k] log y[k] - lgamma(a[k]))`, where `a = exp(eta)` and `A = sum(a)`.
///
/// If `scoring`, the weights are the expected information: `a[k] (a[k] trigamma(a[k]) - A trigamma(A))` for predictor
/// `k`, and `a[i] a[j] trigamma(A)` for a difference. None is negative, since `x trigamma(x)` falls.
#[inline(always)]
pub fn expand<V: Lanes>(
    own: &[Observation],
    etas: &[V],
    scoring: bool,
    variances: Option<&[V]>,
    expansions: &mut [Expansion<V>],
) {
    let (count, mut shapes, mut total) = (own.len(), [V::zero(); MAX_PREDICTORS], V::zero());
    for k in 0..count {
        shapes[k] = etas[k].max(V::splat(-200.0)).min(V::splat(HIGHEST)).exp();
        total += shapes[k];
    }
    let [deficit, deficit_slope, trigamma, tetragamma] = log_gamma_terms(total);
    expansions[0].value = -deficit;
    // The slope, which only the observed weight holds, has a trigamma in its own derivative.
    let twice = if scoring { 1.0 } else { 2.0 };
    // The sums over the rows of the variances, each times the shapes in its weight.
    let (mut singles, mut doubles) = (V::zero(), V::zero());
    for k in 0..count {
        let (shape, parts) = (shapes[k], log_gamma_terms(shapes[k]));
        let log_ratio = (total.scale(own[k].y) / shape).ln();
        let slope = shape * (log_ratio + parts[1] - deficit_slope);
        let expected = (shape * (shape * parts[2] - total * trigamma)).max(V::zero());
        expansions[0].value += parts[0] + shape * log_ratio - (etas[k] - V::splat(HIGHEST)).max(V::zero()).scale(1e6);
        (expansions[k].slope, expansions[k].weight) = (slope, if scoring { expected } else { expected - slope });
        if let Some(variances) = variances {
            let rise = expansions[k].weight + shape * shape * (parts[2].scale(twice) + shape * parts[3]);
            expansions[k].third = (rise * variances[k]).scale(-0.5);
            singles += shape * variances[k];
        }
    }
    for ((i, j), row) in pairs(count) {
        expansions[row].weight = trigamma * shapes[i] * shapes[j];
        if let Some(variances) = variances {
            let half = (expansions[row].weight * variances[row]).scale(0.5);
            expansions[i].third -= half;
            expansions[j].third -= half;
            doubles += shapes[i] * shapes[j] * variances[row];
        }
    }
    let through_total = (singles * (total * tetragamma + trigamma.scale(twice)) - doubles * tetragamma).scale(0.5);
    for k in 0..count {
        expansions[k].third += shapes[k] * through_total;
    }
}
