//! The passes over the observed rows. Each hands the families a run of predictors at a time.

use super::options::NONLINEAR;
use super::runs::{RunBuffer, run_buffers, run_length};
use super::workspace::Workspace;
use crate::linalg::Factor;
use crate::model::family::{Expansion, Family, Observation, Parameters};
use crate::parallel::pass;
use crate::simd::Lanes;

/// The largest of `|change| * sqrt(weight)`: a change in sds of its own row's quadratic.
#[inline(always)]
pub(super) fn largest_relative<V: Lanes>(changes: &[V], weights: &[V]) -> V {
    let mut largest = V::zero();
    for (&change, &weight) in changes.iter().zip(weights) {
        largest = largest.max(change * change * weight);
    }
    largest.sqrt()
}

/// Gives each lane starts of its own, if they depend on the family's parameters.
#[inline(never)]
fn move_starts<V: Lanes>(family: &Family, observations: &[Observation], parameters: &Parameters<V>, etas: &mut [V]) {
    let lanes: Vec<Parameters<f64>> = (0..V::WIDTH).map(|lane| parameters.map(|own| own.lane(lane))).collect();
    let moving = observations.iter().take_while(|&&own| family.start_given(own, &lanes[0]).is_some());
    for (eta, &own) in etas.iter_mut().zip(moving) {
        *eta = V::from_fn(|lane| family.start_given(own, &lanes[lane]).unwrap_or_default());
    }
}

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Expands each observation's log-likelihood at `x`. Returns their sum, and the largest change
    /// in a predictor, in its family's length scales.
    pub(super) fn expand_observations(&mut self) -> (V, V) {
        let (system, x, scoring) = (self.system, &self.x, self.scoring);
        let matrix = system.matrix(&self.table);
        let (mut value, mut change, mut first_row) = (V::zero(), V::zero(), 0);
        for (likelihood, parameters) in system.model.likelihoods.iter().zip(&self.parameters) {
            let (family, length) = (&likelihood.family, run_length(&likelihood.family));
            let arrays =
                [&mut self.predictors, &mut self.changes, &mut self.slopes, &mut self.weights, &mut self.thirds];
            let (sum, largest) = pass::<V, _, _, 5>(
                (likelihood.observations.len(), length),
                arrays.map(|array| &mut array[first_row..]),
                #[inline(always)]
                |range, [predictors, changes, slopes, weights, thirds]| {
                    run_buffers!(etas, expansions, system);
                    let (mut sum, mut largest, skipped) = (V::zero(), V::zero(), first_row + range.start);
                    for (first, observations) in
                        (0..).step_by(length).zip(likelihood.observations[range].chunks(length))
                    {
                        let run = first..first + observations.len();
                        for (k, narrow) in run.clone().zip(&mut *etas) {
                            let eta = matrix.value(skipped + k, x);
                            changes[k] = eta - std::mem::replace(&mut predictors[k], eta);
                            largest = largest.max(changes[k].abs());
                            *narrow = eta.narrow();
                        }
                        if family.has_barrier() {
                            largest = largest.max(largest_relative(&changes[run.clone()], &weights[run.clone()]));
                        }
                        if family.composite().is_some() {
                            let relative = largest_relative(&changes[run.clone()], &weights[run.clone()]);
                            largest =
                                largest.max(relative.scale(NONLINEAR.per_sd).min(V::splat(NONLINEAR.max_unsettled)));
                        }
                        family.expand(observations, parameters, etas, scoring, expansions);
                        for (k, expansion) in run.zip(&*expansions) {
                            sum += V::widen(expansion.value);
                            slopes[k] = V::widen(expansion.slope);
                            weights[k] = V::widen(expansion.weight);
                            thirds[k] = V::widen(expansion.third);
                        }
                    }
                    (sum, largest)
                },
                |a, b| (a.0 + b.0, a.1.max(b.1)),
            );
            value += sum;
            change = change.max(largest * V::widen(family.inverse_length(parameters)));
            first_row += likelihood.observations.len();
        }
        (value, change)
    }

    /// For a joint family, the correction to the mean has a term for each row that is no product of a third
    /// derivative and a variance. This sets `thirds` so that `third * variance / 2` is that term, as it is for other
    /// families.
    pub(super) fn set_joint_thirds(&mut self) {
        for run in self.system.runs().filter(|run| run.likelihood.family.rows() > 1) {
            let (rows, mut expansions) = (run.rows(), vec![Expansion::zero(); run.observations.len()]);
            self.variances[rows.clone()].iter_mut().for_each(|own| *own = own.max(V::splat(1e-100)));
            let [etas, variances] = [&self.predictors, &self.variances]
                .map(|all| all[rows.clone()].iter().map(|own| own.narrow()).collect::<Vec<_>>());
            let (family, parameters) = (&run.likelihood.family, &self.parameters[run.index]);
            family.expand_jointly(run.observations, parameters, (&etas, &variances), self.scoring, &mut expansions);
            V::run(
                #[inline(always)]
                || {
                    for (row, expansion) in rows.zip(&expansions) {
                        self.thirds[row] = V::widen(expansion.third + expansion.third) / self.variances[row];
                    }
                },
            );
        }
    }

    /// In the cold lanes, expands each likelihood near its own observation instead, so that the
    /// first step is a weighted least-squares fit whatever the scale of the data. The arguments of a nonlinear
    /// predictor are fitted to their starts, where it is known to be defined.
    pub(super) fn expand_at_data(&mut self, cold: V) {
        self.replace_expansion(cold, true);
    }

    /// Gives each observation its family's safe weight, in the lanes where `chosen` is one.
    pub(super) fn use_scoring_weights(&mut self, chosen: V) {
        self.replace_expansion(chosen, false);
    }

    /// Adds a little weight to each argument of a nonlinear predictor, in the lanes where `chosen` is one. A scoring step
    /// then exists even where the predictor does not yet depend on one, as `a * b` does not on `a` while `b` is zero.
    pub(super) fn add_ridge(&mut self, chosen: V) {
        for run in self.system.runs().filter(|run| run.likelihood.family.composite().is_some()) {
            let family = &run.likelihood.family;
            for row in run.rows().filter(|row| (row - run.first) % family.rows() < family.predictors()) {
                self.weights[row] += chosen.scale(NONLINEAR.ridge);
            }
        }
    }

    /// Replaces the slopes and weights of the `chosen` lanes by those of a quadratic with the scoring weight `w`. It
    /// is taken at the predictor `eta`, or if `at_data` at the family's starting value `eta0`, and then its slope at
    /// `eta` is `l'(eta0) + w (eta0 - eta)`.
    fn replace_expansion(&mut self, chosen: V, at_data: bool) {
        V::run(
            #[inline(always)]
            || {
                run_buffers!(etas, expansions, self.system);
                let mut starts = RunBuffer::new(self.system, 0.0);
                let starts = starts.values();
                for run in self.system.runs() {
                    let (family, parameters) = (&run.likelihood.family, &self.parameters[run.index]);
                    if at_data {
                        family.starts(run.observations, starts);
                    }
                    for (k, row) in run.rows().enumerate() {
                        etas[k] = if at_data { Lanes::splat(starts[k]) } else { self.predictors[row].narrow() };
                    }
                    if at_data {
                        move_starts(family, run.observations, parameters, etas);
                    }
                    family.expand(run.observations, parameters, etas, true, expansions);
                    for k in (0..run.observations.len()).filter(|_| at_data && family.composite().is_some()) {
                        let weight = NONLINEAR.start_weight * f64::from(k % family.rows() < family.predictors());
                        expansions[k] = Expansion { weight: Lanes::splat(weight), ..Expansion::zero() };
                    }
                    for (row, (expansion, &eta)) in run.rows().zip(expansions.iter().zip(&*etas)) {
                        let weight = V::widen(expansion.weight);
                        let slope = V::widen(expansion.slope) + weight * (V::widen(eta) - self.predictors[row]);
                        self.slopes[row] = V::zero().if_less(chosen, slope, self.slopes[row]);
                        self.weights[row] = V::zero().if_less(chosen, weight, self.weights[row]);
                    }
                }
            },
        );
        self.add_pseudo_observations(chosen);
    }

    /// The value of `sum(l + l'' v / 2 + l' e)` over likelihood number `index` under the first of two sets of its
    /// parameters, less that under the second. The notation is that of `gradient.rs`, and `changes` holds `e`.
    pub(super) fn family_difference(&self, index: usize, sides: [Parameters<V::Narrow>; 2]) -> V::Narrow {
        V::run(
            #[inline(always)]
            || {
                run_buffers!(etas, highs, self.system);
                let mut lows = RunBuffer::new(self.system, Expansion::zero());
                let mut expansions = [highs, lows.values()];
                let mut difference = V::Narrow::zero();
                for run in self.system.runs().filter(|run| run.index == index) {
                    for (row, eta) in run.rows().zip(&mut *etas) {
                        *eta = self.predictors[row].narrow();
                    }
                    for (parameters, expansions) in sides.iter().zip(&mut expansions) {
                        run.likelihood.family.expand(run.observations, parameters, etas, false, expansions);
                    }
                    for (row, (high, low)) in run.rows().zip(expansions[0].iter().zip(&*expansions[1])) {
                        difference += (high.value - low.value) + (high.slope - low.slope) * self.changes[row].narrow()
                            - ((high.weight - low.weight) * self.variances[row].narrow()).scale(0.5);
                    }
                }
                difference
            },
        )
    }
}
