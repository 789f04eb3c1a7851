//! The chain rule for a [`Wrapped`] family that has sides, which are the last arguments of its nonlinear predictor.

use super::cubic::{MEAN, Square};
use super::wrapped::{Setting, Wrapped};
use super::{Expansion, MAX_PREDICTORS, Observation, pairs};
use crate::model::arithmetic::Jet;
use crate::simd::Lanes;

/// The predictor of one observation.
pub(super) enum Predictor<V> {
    /// Its value, and its slope in the first argument, which is its only one.
    Linear(V, f64),
    Curved(Jet<V>),
}

/// Such a family at given hyperparameters, with so many arguments.
pub(super) struct Sided<'a, V> {
    pub family: &'a Wrapped,
    pub setting: Setting<V>,
    pub count: usize,
    pub scoring: bool,
}

impl<V: Lanes> Sided<'_, V> {
    /// Expands the rows of one observation, as [`super::Family::expand_jointly`] does, given the covariance of its
    /// arguments as `spread`. `arithmetic.rs` has the notation; a side's own `g` is a unit vector.
    #[inline(never)]
    pub fn expand(
        &self,
        observation: Observation,
        predictor: &Predictor<V>,
        (etas, spread): (&[V], Option<&[V]>),
        rows: &mut [Expansion<V>],
    ) {
        let Self { family, ref setting, count, scoring } = *self;
        V::run(
            #[inline(always)]
            || {
                // Each argument moves one axis, at some rate.
                let (mut axes, mut rates, mut at) =
                    ([MEAN; MAX_PREDICTORS], [V::one(); MAX_PREDICTORS], [V::zero(); 3]);
                let means = count - family.sides().len();
                for (&axis, k) in family.sides().iter().zip(means..) {
                    (axes[k], at[axis]) = (axis, etas[k]);
                }
                let jet = match predictor {
                    &Predictor::Linear(value, slope) => {
                        (at[MEAN], rates[0]) = (value, V::splat(slope));
                        None
                    }
                    Predictor::Curved(jet) => {
                        at[MEAN] = jet.value();
                        rates[..means].copy_from_slice(&jet.gradient()[..means]);
                        Some(jet)
                    }
                };
                let mut outer = family.expand::<V, 0>(observation, setting, at);
                if scoring {
                    outer.second = family.expected_curvature(observation, setting, at);
                }
                let pull = if scoring { V::zero() } else { outer.first[MEAN] };
                for (i, row) in rows.iter_mut().enumerate().take(count) {
                    *row = Expansion { slope: outer.first[axes[i]] * rates[i], ..Expansion::zero() };
                }
                rows[0].value = outer.value;
                for ((i, j), row) in (0..count).map(|i| ((i, i), i)).chain(pairs(count)) {
                    let mut bend = outer.second[axes[i]][axes[j]] * rates[i] * rates[j];
                    if let Some(jet) = jet {
                        bend += pull * jet.hessian()[i * count + j];
                    }
                    rows[i].weight -= bend;
                    if i != j {
                        rows[j].weight -= bend;
                        rows[row] = Expansion { weight: bend, ..Expansion::zero() };
                    }
                }
                let Some(spread) = spread else { return };
                let mut covariance: Square<V> = [[V::zero(); 3]; 3];
                for (entry, &own) in spread.iter().enumerate() {
                    let (j, k) = (entry / count, entry % count);
                    covariance[axes[j]][axes[k]] += rates[j] * rates[k] * own;
                }
                let slopes = family.trace_slopes(observation, setting, at, &covariance, scoring);
                for (i, row) in rows.iter_mut().enumerate().take(count) {
                    row.third = slopes[axes[i]] * rates[i];
                    if let Some(jet) = jet {
                        let pull_slope = if scoring { V::zero() } else { outer.second[MEAN][axes[i]] * rates[i] };
                        row.third += pull * jet.trace_gradient()[i];
                        for (entry, &own) in spread.iter().enumerate() {
                            let (j, k) = (entry / count, entry % count);
                            let turned = outer.second[MEAN][axes[k]] * jet.hessian()[i * count + j] * rates[k];
                            row.third += (pull_slope * jet.hessian()[entry] + turned.scale(2.0)) * own;
                        }
                    }
                    row.third = row.third.scale(0.5);
                }
            },
        );
    }
}
