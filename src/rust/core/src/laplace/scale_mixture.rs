//! Heavy-tailed penalties, given the gamma multipliers of their weights (Shephard 1994).
//!
//! A multiplier is held as a *score* `z`, where `log(lambda) = -1 / nu + z sqrt(2 / nu + 2 / nu^2)`. Scores are nearly
//! standard whatever the degrees of freedom `nu`, so a chain can move those without the multipliers holding them back.

use super::Request;
use super::workspace::Workspace;
use crate::linalg::Factor;
use crate::model::{HeavyTails, Hyper};
use crate::random::{Generator, seeded_by};
use crate::simd::Lanes;
use crate::simd::special::log_gamma_deficit;
use rand::RngExt;
use rand_distr::Gamma;

/// The location and the scale that turn a score into the log of a multiplier.
fn standardisation(nu: f64) -> (f64, f64) {
    (-1.0 / nu, (2.0 / nu + 2.0 / (nu * nu)).sqrt())
}

/// Draws a score given its penalty's value `u`, or from its prior if that is NaN. With `p` the precision of the t's
/// scale, the multiplier is then gamma with shape `(nu + 1) / 2` and rate `(nu + p u^2) / 2`.
fn draw_score(tails: &HeavyTails, theta: &[f64], u: f64, random: &mut Generator) -> f64 {
    let (nu, multiple) = tails.shape(theta);
    let (shape, rate) = match u.is_nan() {
        true => (nu, nu),
        false => (nu + 1.0, nu + multiple * theta[tails.hypers[0]].exp() * u * u),
    };
    let multiplier = Gamma::new(shape / 2.0, 2.0 / rate).map_or(1.0, |gamma| random.sample(gamma));
    let (location, scale) = standardisation(nu);
    (multiplier.max(1e-30).ln() - location) / scale
}

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Draws every score, given all the hyperparameters of each lane and `value(place, row)` of each penalty.
    pub(super) fn draw_scores(
        &mut self,
        thetas: &[Vec<f64>],
        value: impl Fn(&Self, usize, usize) -> V,
        random: &mut [Generator],
    ) {
        let all = self.system.model.heavy_tails.iter().flat_map(|own| own.rows.clone().map(move |row| (own, row)));
        let draw = |(place, (tails, row)): (usize, (&HeavyTails, usize))| {
            let u = value(self, place, row);
            Lanes::from_fn(|lane| draw_score(tails, &thetas[lane], u.lane(lane), &mut random[lane]))
        };
        self.scores = all.enumerate().map(draw).collect();
    }

    /// Draws the scores given the requests' innovations, which they must all have or all lack. The same innovations get
    /// the same scores in any batch.
    pub(super) fn set_scores(&mut self, requests: &[&Request]) {
        self.scores.clear();
        if requests[0].innovations.is_empty() {
            return;
        }
        let mut random: Vec<Generator> = requests.iter().map(|own| seeded_by(own.innovations, 1)).collect();
        let thetas: Vec<_> =
            requests.iter().map(|own| Hyper::complete(&self.system.model.hypers, &own.theta)).collect();
        let value = |_: &Self, place: usize, _| V::from_fn(|lane| requests[lane].innovations[place]);
        self.draw_scores(&thetas, value, &mut random);
    }

    /// Multiplies the weights, if there are scores. Returns what that adds to the log density, with the scores' own.
    pub(super) fn apply_scores(&mut self) -> V::Narrow {
        let (mut sum, mut scores) = (V::Narrow::zero(), self.scores.iter());
        for tails in self.system.model.heavy_tails.iter().filter(|_| !self.scores.is_empty()) {
            let lanes = |of: fn(f64, f64) -> f64| {
                V::Narrow::from_fn(|lane| {
                    let (nu, multiple) = tails.shape(&self.thetas[lane]);
                    of(nu, multiple)
                })
            };
            let (location, scale) = (lanes(|nu, _| standardisation(nu).0), lanes(|nu, _| standardisation(nu).1));
            let (shape, multiple) = (lanes(|nu, _| nu / 2.0), lanes(|_, multiple| multiple));
            let each =
                lanes(|nu, multiple| log_gamma_deficit(nu / 2.0) + (standardisation(nu).1 * multiple.sqrt()).ln());
            let weights = &mut self.weights[self.system.observed..][tails.rows.clone()];
            V::run(
                #[inline(always)]
                || {
                    for (weight, &score) in weights.iter_mut().zip(scores.by_ref()) {
                        let log = location + scale * score;
                        let multiplier = log.exp();
                        *weight = *weight * V::widen(multiple * multiplier);
                        sum += each + log.scale(0.5) + shape * (log - multiplier + Lanes::one());
                    }
                },
            );
        }
        sum
    }
}
