//! The observed rows, in short runs that a family expands in one call.

use super::System;
use crate::model::Likelihood;
use crate::model::family::{Family, MAX_PREDICTORS, Observation};

/// The rows in a run, whose predictors and expansions stay in the fastest cache.
pub(super) const RUN: usize = 32;
/// A run holds whole observations, so one of a joint family may be this long.
pub(super) const LONG_RUN: usize = MAX_PREDICTORS * (MAX_PREDICTORS + 1) / 2;

pub(super) fn run_length(family: &Family) -> usize {
    family.rows() * (RUN / family.rows()).max(1)
}

/// Some observations of one likelihood, whose rows start at `first`.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub likelihood: &'a Likelihood,
    /// Which likelihood it is.
    pub index: usize,
    pub first: usize,
    pub observations: &'a [Observation],
}

impl Run<'_> {
    pub fn rows(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.observations.len()
    }
}

impl<'s> System<'s> {
    /// All the observed rows, in runs.
    pub(super) fn runs(&self) -> impl Iterator<Item = Run<'s>> + use<'s> {
        let mut first = 0;
        let likelihoods = self.model.likelihoods.iter().enumerate();
        let chunks = likelihoods.flat_map(|(index, own)| {
            own.observations.chunks(run_length(&own.family)).map(move |run| (index, own, run))
        });
        chunks.map(move |(index, likelihood, observations)| {
            first += observations.len();
            Run { likelihood, index, first: first - observations.len(), observations }
        })
    }
}
