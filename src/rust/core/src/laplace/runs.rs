//! The observed rows, in short runs that a family expands in one call.

use super::System;
use crate::model::Likelihood;
use crate::model::family::{Family, Observation};

/// The rows in a run, whose predictors and expansions stay in the fastest cache.
pub(super) const RUN: usize = 32;

/// Room for a value of each row in a run. It is on the stack, unless one observation has more rows than that holds.
pub(super) struct RunBuffer<T>([T; RUN], Vec<T>);

impl<T: Copy> RunBuffer<T> {
    #[inline(always)]
    pub fn new(system: &System, value: T) -> Self {
        let rows = system.model.likelihoods.iter().map(|own| own.family.rows()).filter(|&rows| rows > RUN).max();
        Self([value; RUN], vec![value; rows.unwrap_or(0)])
    }

    #[inline(always)]
    pub fn values(&mut self) -> &mut [T] {
        if self.1.is_empty() { &mut self.0 } else { &mut self.1 }
    }
}

/// Declares room for the predictors of a run, and for their expansions.
macro_rules! run_buffers {
    ($etas:ident, $expansions:ident, $system:expr) => {
        let mut $etas = $crate::laplace::runs::RunBuffer::new($system, V::Narrow::zero());
        let mut $expansions = $crate::laplace::runs::RunBuffer::new($system, Expansion::zero());
        let ($etas, $expansions) = ($etas.values(), $expansions.values());
    };
}
pub(super) use run_buffers;

/// A run holds whole observations.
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
