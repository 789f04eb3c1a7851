//! A log-likelihood `l` of some arithmetic `f`, by the chain rule.
//!
//! The negative Hessian is `-l'' f' f'^T - l' f''`. Fisher scoring keeps only the first term (Fahrmeir and Wagenpfeil
//! 1997, section 5). Several arguments have the rows of a joint family, but some of their weights may be negative even
//! then.

use super::{Expansion, Family, Observation, Parameters, pairs, safe_weight};
use crate::model::arithmetic::{Arithmetic, BATCH, Jet};
use crate::simd::{Array, Lanes};

/// How much of an expansion is wanted.
#[derive(Clone, Copy)]
pub(super) enum Depth<'a, V> {
    Value,
    /// As [`Family::expand_jointly`], or without `variances` as [`Family::expand`].
    Whole {
        scoring: bool,
        variances: Option<&'a [V]>,
    },
}

impl<V> Depth<'_, V> {
    pub fn is_scoring(&self) -> bool {
        matches!(self, Self::Whole { scoring: true, .. })
    }
}

/// Some observations of a family whose predictor is arithmetic on its arguments.
pub(super) struct Chain<'a, V> {
    pub arithmetic: &'a Arithmetic,
    /// The known inputs of the arithmetic, by observation and by their place after the arguments.
    pub known: &'a dyn Fn(usize, usize) -> V,
    /// The family, or `None` if the arithmetic is the log-likelihood itself; and one over its length scale.
    pub inner: Option<&'a Family>,
    pub inverse_length: V,
    pub observations: &'a [Observation],
    pub parameters: &'a Parameters<V>,
}

impl<V: Lanes> Chain<'_, V> {
    pub fn expand(&self, etas: &[V], depth: Depth<V>, expansions: &mut [Expansion<V>]) {
        match (depth, self.observations.len() * V::WIDTH) {
            (Depth::Value, _) => self.write_values(etas, expansions),
            (Depth::Whole { scoring, variances }, 1) => {
                self.in_batches::<Array<1>>(etas, scoring, variances, expansions)
            }
            (Depth::Whole { scoring, variances }, _) => {
                self.in_batches::<Array<BATCH>>(etas, scoring, variances, expansions)
            }
        }
    }

    /// The lanes of some observations from the `first` on, side by side. The last observation fills what is left.
    #[inline(always)]
    fn pack<B: Lanes>(&self, first: usize, of: impl Fn(usize) -> V) -> B {
        let mut packed = [0.0; BATCH];
        for (k, lanes) in packed[..B::WIDTH].chunks_mut(V::WIDTH).enumerate() {
            let own = of((first + k).min(self.observations.len() - 1));
            lanes.iter_mut().enumerate().for_each(|(lane, value)| *value = own.lane(lane));
        }
        B::from_fn(|lane| packed[lane])
    }

    /// An input of the arithmetic, for the batch that starts at the `first` observation.
    #[inline(always)]
    fn input<B: Lanes>(&self, first: usize, etas: &[V], place: usize) -> B {
        let count = self.arithmetic.predictors;
        match place.checked_sub(count) {
            None => self.pack(first, |k| etas[k * count * (count + 1) / 2 + place]),
            Some(place) => self.pack(first, |k| (self.known)(k, place)),
        }
    }

    /// Writes only the value of each expansion, for one argument, which a quadrature needs at many points.
    #[inline(never)]
    fn write_values(&self, etas: &[V], expansions: &mut [Expansion<V>]) {
        let (total, each) = (self.observations.len(), BATCH / V::WIDTH);
        let batch = |first: usize| {
            let packed: Array<BATCH> = self.arithmetic.values(&|place| self.input(first, etas, place));
            (0..each.min(total - first)).map(move |k| V::from_fn(|lane| packed.lane(k * V::WIDTH + lane)))
        };
        let values: Vec<V> = (0..total).step_by(each).flat_map(batch).collect();
        match self.inner {
            Some(inner) => inner.unweighted_values(self.observations, self.parameters, &values, expansions),
            None => expansions.iter_mut().zip(values).for_each(|(own, value)| own.value = value),
        }
    }

    /// The covariance of the arguments of a batch. A single one's is one, which gives its third derivative.
    fn covariance<B: Lanes>(&self, first: usize, variances: Option<&[V]>) -> Option<Vec<B>> {
        let count = self.arithmetic.predictors;
        let Some(all) = variances else { return (count == 1).then(|| vec![B::one()]) };
        let variance = |row: usize| self.pack::<B>(first, |k| all[k * count * (count + 1) / 2 + row]);
        Some(super::predictors::covariance(count, variance))
    }

    #[inline(never)]
    fn in_batches<B: Lanes>(&self, etas: &[V], scoring: bool, variances: Option<&[V]>, out: &mut [Expansion<V>]) {
        let (count, total, each) = (self.arithmetic.predictors, self.observations.len(), (B::WIDTH / V::WIDTH).max(1));
        let rows = count * (count + 1) / 2;
        for first in (0..total).step_by(each) {
            let unpack = |packed: B, k: usize| V::from_fn(|lane| packed.lane(k * V::WIDTH + lane));
            let input = |place: usize| self.input::<B>(first, etas, place);
            let (covariance, own) = (self.covariance(first, variances), each.min(total - first));
            let predictor = self.arithmetic.jet(&input, covariance.as_deref());
            let inner = self.inner.map(|inner| {
                let mut values = [V::zero(); BATCH];
                (0..own).for_each(|k| values[k] = unpack(predictor.value(), k));
                let expand = |scoring: bool| {
                    let mut found = [Expansion::zero(); BATCH];
                    inner.expand_unweighted(
                        &self.observations[first..][..own],
                        self.parameters,
                        &values,
                        scoring,
                        &mut found,
                    );
                    found
                };
                let found = expand(false);
                let safe = if scoring && !inner.is_concave() { expand(true) } else { found };
                let part =
                    |of: fn(&Expansion<V>) -> V, all: &[Expansion<V>]| self.pack::<B>(first, |k| of(&all[k - first]));
                let slope = part(|one| one.slope, &found);
                let outer = [
                    part(|one| one.value, &found),
                    slope,
                    -part(|one| one.weight, &found),
                    part(|one| one.third, &found),
                ];
                (predictor.map(outer, covariance.as_deref()), slope, part(|one| one.weight, &safe))
            });
            let inverse_length = self.pack(first, |_| self.inverse_length);
            let whole: &Jet<B> = inner.as_ref().map_or(&predictor, |own| &own.0);
            let curvature = |i: usize, j: usize| match (&inner, scoring) {
                (_, false) => -whole.hessian()[i * count + j],
                (None, true) => safe_weight(whole.gradient()[0], -whole.hessian()[0], inverse_length),
                (Some((_, slope, weight)), true) => {
                    safe_weight(*slope, *weight, inverse_length) * predictor.gradient()[i] * predictor.gradient()[j]
                }
            };
            let mut write = |row: usize, [value, slope, weight, third]: [B; 4]| {
                for k in 0..own {
                    let [value, slope, weight, third] = [value, slope, weight, third].map(|part| unpack(part, k));
                    out[(first + k) * rows + row] = Expansion { value, slope, weight, third };
                }
            };
            for i in 0..count {
                let weight = (0..count).fold(B::zero(), |sum, j| sum + curvature(i, j));
                let third = whole.trace_gradient()[i].scale(if count > 1 { 0.5 } else { 1.0 });
                write(i, [if i == 0 { whole.value() } else { B::zero() }, whole.gradient()[i], weight, third]);
            }
            for ((i, j), row) in pairs(count) {
                write(row, [B::zero(), B::zero(), -curvature(i, j), B::zero()]);
            }
        }
    }
}
