//! Heavy-tailed innovations in the filter.
//!
//! Each enters as a normal, and has a site that later observations may widen into a jump. Until they do, an output
//! that depends on it is a mixture over its gamma multiplier.

use super::kalman::Kalman;
use super::site::{Likelihood, Site};
use crate::model::HeavyTails;
use crate::model::family::Family;
use crate::model::nonlinear::Parts;
use crate::simd::normal::{self, HERMITE};
use statrs::distribution::{ContinuousCDF, Gamma, StudentsT};

/// The innovations of one [`HeavyTails`], at given hyperparameters.
#[derive(Clone)]
pub struct Innovation {
    pub likelihood: Likelihood,
    /// The variance of the normal that stands for one: its own, or if it has none, that with the same 95% interval.
    pub variance: f64,
    /// Its variance at the multiplier of each node of [`HERMITE`], as a multiple of that.
    pub multiples: [f64; 5],
}

impl Innovation {
    pub fn new(tails: &HeavyTails, theta: &[f64]) -> Self {
        let (family, (nu, multiple)) = (Family::Student(tails.student), tails.shape(theta));
        let parameters = family.parameters(&tails.hypers.map(|k| theta[k]));
        // Past this many degrees of freedom the quantiles lose their digits, and are a normal's.
        let nu = nu.min(1e4);
        let interval = || StudentsT::new(0.0, 1.0, nu).map_or(1.0, |t| t.inverse_cdf(0.975) / normal::quantile(0.975));
        let widening = if tails.student.has_sd { 1.0 } else { interval().powi(2) };
        // By bisection of its logarithm, since the lower tail spans many orders of magnitude.
        let multiplier = |z: f64| {
            let below = |log: f64| Gamma::new(nu / 2.0, nu / 2.0).is_ok_and(|own| own.cdf(log.exp()) < normal::cdf(z));
            (0..24).fold(0.0, |log, k| log + if below(log) { 16.0 } else { -16.0 } * 0.5f64.powi(k)).exp()
        };
        Self {
            likelihood: Likelihood::new(family, &parameters),
            variance: widening * (-theta[tails.hypers[0]]).exp(),
            multiples: HERMITE.map(|(z, _)| 1.0 / (multiplier(z) * multiple * widening)),
        }
    }
}

/// The parts of the row last predicted, as a mixture over the unobserved innovation that adds most to its variance.
pub fn parts(kalman: &Kalman, sites: &[Site], mean: f64, variance: f64) -> Parts {
    let share = |site: &Site| {
        let multiples = site.unobserved_multiples(kalman)?;
        Some((kalman.cross(site.node).powi(2) / kalman.moments(site.node).1, multiples))
    };
    let (own, multiples) = sites.iter().filter_map(share).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    multiples.map(|multiple| (mean, ((variance - own).max(0.0) + own * multiple).sqrt()))
}
