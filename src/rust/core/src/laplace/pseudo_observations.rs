//! Conditioning on a chain's draw of the predictors.
//!
//! A *pseudo-observation* is a drawn predictor plus a small normal error, taken as one more Gaussian observation. It
//! confines the predictor to a range in which the likelihood is quadratic, so the Gaussian approximation is all but
//! exact. The mixture of those Gaussians over a chain's draws is the posterior of any output, even one that the chain
//! did not record.

use super::Request;
use super::options::PSEUDO_OBSERVATIONS;
use super::workspace::Workspace;
use crate::linalg::Factor;
use crate::random::{Generator, seeded_by};
use crate::simd::Lanes;
use rand::RngExt;
use rand_distr::StandardNormal;

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Makes the pseudo-observations of the requests, which must all have a draw or all have none.
    pub(super) fn set_pseudo_observations(&mut self, requests: &[&Request]) {
        self.pseudo_observations.clear();
        if requests[0].given.is_empty() {
            return;
        }
        let mut random: Vec<Generator> = requests.iter().map(|request| seeded_by(request.given, 0)).collect();
        for (likelihood, parameters) in self.system.model.likelihoods.iter().zip(&self.parameters) {
            let root = V::widen(likelihood.family.inverse_length(parameters)).scale(1.0 / PSEUDO_OBSERVATIONS.noise);
            for &output in &likelihood.rows {
                if output as usize >= self.system.outputs() {
                    self.pseudo_observations.push([V::zero(); 2]);
                    continue;
                }
                let draw = V::from_fn(|lane| requests[lane].given[output as usize]);
                let noise = V::from_fn(|lane| random[lane].sample(StandardNormal));
                self.pseudo_observations.push([root, root * draw + noise]);
            }
        }
    }

    /// Adds the pseudo-observations to the slopes and weights of the lanes in which `chosen` is one. Returns their
    /// log density, `-sum((value - predictor)^2 / sd^2) / 2`.
    pub(super) fn add_pseudo_observations(&mut self, chosen: V) -> V {
        V::run(
            #[inline(always)]
            || {
                let mut value = V::zero();
                for (row, &[root, scaled]) in self.pseudo_observations.iter().enumerate() {
                    let residual = scaled - root * self.predictors[row];
                    self.slopes[row] += chosen * root * residual;
                    self.weights[row] += chosen * root * root;
                    value -= (residual * residual).scale(0.5);
                }
                value
            },
        )
    }
}
