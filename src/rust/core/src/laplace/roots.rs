//! The square root of the weights, through which noise reaches the rows.
//!
//! A row's root is that of its weight. But some scoring weights of a nonlinear predictor are negative, and only their
//! matrix on its arguments has a root. That is a Cholesky factor, whose entries off the diagonal are *cross roots*.

use super::System;
use crate::model::family::pairs;
use crate::simd::Lanes;

/// The noise of the row `source`, times `root`, reaches the row `target`.
pub(super) struct CrossRoot<V> {
    pub target: usize,
    pub source: usize,
    pub root: V,
}

impl System<'_> {
    /// Writes the root of each weighted row, and returns the cross roots.
    pub(super) fn write_roots<V: Lanes>(&self, weights: &[V], roots: &mut [V]) -> Vec<CrossRoot<V>> {
        V::run(
            #[inline(always)]
            || {
                for (root, weight) in roots.iter_mut().zip(weights) {
                    *root = weight.max(V::zero()).sqrt();
                }
            },
        );
        let mut crosses = Vec::new();
        for run in self.runs().take_while(|_| self.has_arguments()) {
            let Some(composite) = run.likelihood.family.composite() else { continue };
            let (count, rows) = (composite.nonlinear.count(), run.likelihood.family.rows());
            for first in run.rows().step_by(rows) {
                let lower = factorise(count, &weights[first..][..rows]);
                (0..count).for_each(|k| roots[first + k] = lower[k * count + k]);
                for ((i, j), row) in pairs(count) {
                    roots[first + row] = V::zero();
                    crosses.push(CrossRoot { target: first + j, source: first + i, root: lower[j * count + i] });
                }
            }
        }
        crosses
    }
}

/// The lower Cholesky factor, by rows, of the matrix that one observation's weights give. It may be singular.
fn factorise<V: Lanes>(count: usize, weights: &[V]) -> Vec<V> {
    let mut lower = vec![V::zero(); count * count];
    (0..count).for_each(|k| lower[k * count + k] = weights[k]);
    let mut least = V::splat(1e-300);
    for ((i, j), row) in pairs(count) {
        lower[j * count + i] = -weights[row];
        lower[i * count + i] += weights[row];
        lower[j * count + j] += weights[row];
        least = least.max(weights[row].abs().scale(1e-13));
    }
    for k in 0..count {
        let pivot = lower[k * count + k];
        let multiplier = least.if_less(pivot, V::one() / pivot.max(least).sqrt(), V::zero());
        (k..count).for_each(|i| lower[i * count + k] = lower[i * count + k] * multiplier);
        for (i, j) in (k + 1..count).flat_map(|i| (k + 1..=i).map(move |j| (i, j))) {
            lower[i * count + j] = lower[i * count + j] - lower[i * count + k] * lower[j * count + k];
        }
    }
    lower
}
